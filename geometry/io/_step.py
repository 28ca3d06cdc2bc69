"""A part as a STEP file."""

import tempfile
from pathlib import Path

from ..mesh import Part, gmsh_session, isolated


def step_file(part: Part) -> bytes:
    """The content of a STEP file of the solid, in mm."""
    return isolated(_written, part)


def _written(part: Part) -> bytes:
    with gmsh_session() as gmsh, tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        part.build(gmsh.model)
        gmsh.write(str(Path(folder, "part.step")))
        return Path(folder, "part.step").read_bytes()
