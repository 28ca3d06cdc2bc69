"""Other programs' mesh files, each read into the same plain lists."""

import tempfile
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ._files import bad_file, cut_short, plain_bytes, plain_copy
from ._mesh import SIDES, Floats, Indices
from ._session import gmsh_session

# Arrays in agrifem's own VTU files. Field data called "face NAME" and "solid NAME" name the
# numbers.
SIDE_FACES, SOLID = "side_faces", "solid"
_TAGS = ("gmsh:physical", "CellEntityIds", "MaterialIds", "MaterialID", "nastran:ref")
_WORDS = {"hexahedr": "hexahedra", "wedge": "wedges", "prism": "wedges", "pyramid": "pyramids"}


@dataclass
class RawMesh:
    """Blocks of tetrahedra, with `solids` as their indices and `faces` as corner nodes in threes.

    `patches` are sets of such triangles that the file keeps apart without naming them, and `others`
    counts the elements that are no tetrahedra by their kind. `markers` are the blocks of triangles
    and lines among those, which as a rule only mark faces and edges.
    """

    points: Floats
    blocks: list[Indices] = field(default_factory=list)
    faces: dict[str, list[Indices]] = field(default_factory=dict)
    solids: dict[str, list[Indices]] = field(default_factory=dict)
    node_sets: dict[str, Indices] = field(default_factory=dict)
    patches: list[Indices] = field(default_factory=list)
    others: Counter[str] = field(default_factory=Counter)
    markers: list[Indices] = field(default_factory=list)

    def add(self, kind: str, nodes: Indices, groups: dict[str, Indices]) -> None:
        """Add a block of one kind of element. `groups` index its rows."""
        kind, start = kind.lower(), sum(map(len, self.blocks))
        if kind.startswith("tetra") and nodes.shape[1] in (4, 10):
            self.blocks.append(nodes)
        else:
            word = next((word for stem, word in _WORDS.items() if stem in kind), kind)
            self.others[word] += len(nodes)
            if kind.startswith(("triangle", "line")):
                self.markers.append(nodes)
        for name, rows in groups.items():
            if not len(rows):
                continue
            if kind.startswith("tetra"):
                self.solids.setdefault(name, []).append(start + np.asarray(rows))
            elif kind.startswith("triangle"):
                self.faces.setdefault(name, []).append(nodes[rows, :3])
            elif kind.startswith(("line", "vertex", "point")):
                self.node_sets[name] = np.union1d(self.node_sets.get(name, nodes[:0]), nodes[rows])


def read_gmsh(path: Path) -> RawMesh:
    """By Gmsh itself: meshio loses the groups of some of these files, and fails on others."""
    data = plain_bytes(path)
    if not data.lstrip().startswith(b"$MeshFormat"):  # Gmsh would run anything else as a script.
        raise bad_file(path, "is no Gmsh mesh of format 2 or 4: export it again from Gmsh")
    if b"$EndElements" not in data:
        raise cut_short(path)
    with gmsh_session() as gmsh, tempfile.TemporaryDirectory() as folder:
        Path(folder, "part.msh").write_bytes(data.lstrip())
        gmsh.merge(str(Path(folder, "part.msh")))
        model = gmsh.model
        tags, coordinates, _ = model.mesh.getNodes()
        order = np.argsort(tags)
        raw = RawMesh(coordinates.reshape(-1, 3)[order])
        for dimension, entity in model.getEntities():
            names = [
                model.getPhysicalName(dimension, group) or f"group{group}"
                for group in model.getPhysicalGroupsForEntity(dimension, entity)
            ]
            for kind, _, listed in zip(*model.mesh.getElements(dimension, entity), strict=True):
                title, _, _, count, *_ = model.mesh.getElementProperties(kind)
                nodes = np.searchsorted(tags[order], listed).reshape(-1, count)
                raw.add(title, nodes, dict.fromkeys(names, np.arange(len(nodes))))
                if title.startswith("Triangle"):
                    raw.patches.append(nodes[:, :3])
    return raw


def read_by_meshio(path: Path) -> RawMesh:
    import meshio  # Here, because it is slow to load.

    suffix = path.suffix.lower()
    with plain_copy(path) as copy:
        if suffix in (".bdf", ".nas"):
            Path(copy).write_text(_bulk_data(path), "ascii", "replace")
        source = {".med": meshio.med, ".vtu": meshio.vtu}.get(suffix, meshio.nastran).read(copy)
    if np.any(source.point_data.get("nastran:ref", 0)):
        raise bad_file(path, "has grid points in local axes: export them in the basic system")
    raw = RawMesh(np.asarray(source.points, float))
    for index, block in enumerate(source.cells):
        data = {name: np.asarray(own[index]) for name, own in source.cell_data.items()}
        groups = _families(getattr(source, "cell_tags", {}), data.get("cell_tags"))
        for tags in (data[name].ravel() for name in _TAGS if name in data):
            groups |= {f"group{tag:g}": np.flatnonzero(tags == tag) for tag in np.unique(tags)}
        for title, numbers in source.field_data.items():
            kind, _, name = title.partition(" ")
            if kind == SOLID and SOLID in data:
                groups[name] = np.flatnonzero(np.isin(data[SOLID], numbers))
            elif kind == "face" and SIDE_FACES in data:
                sides = block.data[:, SIDES[:, :3]]
                raw.faces.setdefault(name, []).append(sides[np.isin(data[SIDE_FACES], numbers)])
            elif kind == "nodes":
                raw.node_sets[name] = np.ravel(numbers).astype(int)
        raw.add(block.type, np.asarray(block.data), groups)
    raw.node_sets |= _families(
        getattr(source, "point_tags", {}), source.point_data.get("point_tags")
    )
    return raw


def _families(names: dict[int, list[str]], tags: Indices | None) -> dict[str, Indices]:
    """MED gives each item one family, and each family the names of its groups."""
    groups = {name for own in names.values() for name in own} if tags is not None else ()
    return {
        name: np.flatnonzero(np.isin(tags, [tag for tag, own in names.items() if name in own]))  # pyright: ignore
        for name in sorted(groups)
    }


def _bulk_data(path: Path) -> str:
    """A Nastran deck as meshio needs it."""
    lines = plain_bytes(path).decode("latin-1").upper().splitlines()
    lines = [line.partition("$")[0].expandtabs(8) for line in lines]
    if any(line.startswith(("INCLUDE", "GRDSET")) for line in lines):
        raise bad_file(path, "has INCLUDE or GRDSET cards: export the mesh as one plain file")
    if not any(line.strip().startswith("ENDDATA") for line in lines):
        raise bad_file(path, "is truncated, as it has no ENDDATA: copy or export it again")
    starts = [n for n, line in enumerate(lines) if line.strip().startswith("BEGIN BULK")]
    bulk = [line for line in lines[starts[0] + 1 if starts else 0 :] if line.strip()]
    # meshio sees that a card goes on only if its line is filled to the last field.
    padded = [line if "," in line else line.ljust(80) for line in bulk]
    return "\n".join(["BEGIN BULK", *padded, "ENDDATA\n"])
