"""A part as a STEP file."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ._part import Part
from ._session import gmsh_session


@contextmanager
def _silenced() -> Iterator[None]:
    """OpenCASCADE prints statistics on the process's standard output, whatever Gmsh is told."""
    kept = os.dup(1)
    try:
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


def step_file(part: Part) -> bytes:
    """The content of a STEP file of the solid, in mm."""
    with gmsh_session() as gmsh, tempfile.TemporaryDirectory() as folder:
        part.build(gmsh.model)
        with _silenced():
            gmsh.write(str(Path(folder, "part.step")))
        return Path(folder, "part.step").read_bytes()
