"""A part that comes as another program's mesh of tetrahedra."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from ._deck_reader import read_deck
from ._errors import GeometryError, MeshingError
from ._files import MESH_SUFFIXES, MILLIMETRES, Solids, bad_file, fingerprint, require_unit
from ._foreign_mesh import adopt
from ._isolation import isolated
from ._mesh import Mesh
from ._mesh_sources import read_by_meshio, read_gmsh


@dataclass(frozen=True)
class MeshFile:
    """A mesh of tetrahedra in a .msh, .inp, .bdf, .med or .vtu `file`, with its `unit` of length.

    Its faces have the file's names, and are also face1, face2 and so on. `solids` picks some of its
    groups of elements; by default all are taken.
    """

    file: str | Path
    unit: str
    solids: Solids = None
    checksum: str = field(init=False, repr=False)

    def __post_init__(self) -> None:
        settled = {"file": Path(self.file).absolute(), "checksum": fingerprint(Path(self.file))}
        settled["solids"] = tuple(self.solids) if isinstance(self.solids, list) else self.solids
        for key, value in (settled | {"unit": require_unit(self.unit)}).items():
            object.__setattr__(self, key, value)
        if self.path.suffix.lower() not in MESH_SUFFIXES:
            raise bad_file(self.path, "is a CAD file, and no mesh: use CadFile")

    @property
    def path(self) -> Path:
        return Path(self.file)

    @property
    def mesh(self) -> Mesh:
        return _loaded(self)[0]

    @property
    def notes(self) -> Sequence[str]:
        return _loaded(self)[1]

    @property
    def face_names(self) -> tuple[str, ...]:
        return (*self.mesh.faces, *self.mesh.node_sets)

    @property
    def solid_names(self) -> dict[str, list[int]]:
        return {name: list(own) for name, own in self.mesh.solids.items()}


@lru_cache(2)
def _loaded(part: MeshFile) -> tuple[Mesh, list[str]]:
    return isolated(_load, part)


def _load(part: MeshFile) -> tuple[Mesh, list[str]]:
    path = part.path
    reader = {".msh": read_gmsh, ".inp": read_deck}.get(path.suffix.lower(), read_by_meshio)
    try:
        raw = reader(path)
    except GeometryError:
        raise
    except (Exception, SystemExit) as error:  # The readers raise many kinds, and meshio may exit.
        if isinstance(error, MeshingError) and "cannot load" in str(error):
            raise
        reason = f" ({str(error)[:80]})" if str(error) else ""
        raise bad_file(path, f"is damaged or truncated{reason}: export it again") from None
    return adopt(raw, path, MILLIMETRES[part.unit], part.solids)
