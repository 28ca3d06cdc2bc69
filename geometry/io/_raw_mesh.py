"""The plain lists that every reader of a mesh file fills, and what the readers share."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from .._errors import GeometryError
from ..mesh import Floats, Indices, Notice
from ._files import bad_file

ABSENT = -1  # In place of a midside node that the file leaves out.
_WORDS = {"hexahedr": "hexahedra", "wedge": "wedges", "prism": "wedges", "pyramid": "pyramids"}
_FORTRAN = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[DQ]([+-]?\d+)|([+-]\d+))", re.IGNORECASE)


@dataclass
class RawMesh:
    """Blocks of tetrahedra, with `solids` as their indices and `faces` as corner nodes in threes.

    `patches` are sets of such triangles that the file keeps apart without naming them, and `others`
    counts the elements that are no tetrahedra by their kind. `markers` are the blocks of triangles
    and lines among those, which as a rule only mark faces and edges. `unit` is the length in mm
    that the file states, and `notes` are the reader's warnings.
    """

    points: Floats
    blocks: list[Indices] = field(default_factory=list)
    faces: dict[str, list[Indices]] = field(default_factory=dict)
    solids: dict[str, list[Indices]] = field(default_factory=dict)
    node_sets: dict[str, Indices] = field(default_factory=dict)
    patches: list[Indices] = field(default_factory=list)
    others: Counter[str] = field(default_factory=Counter)
    markers: list[Indices] = field(default_factory=list)
    patches_are_faces: bool = False  # If not, they are split further at creases.
    unit: float | None = None
    notes: list[Notice] = field(default_factory=list)

    def add(self, kind: str, nodes: Indices, groups: Mapping[str, Indices]) -> None:
        """Add a block of one kind of element, corners first. `groups` index its rows."""
        kind, start = kind.lower(), sum(map(len, self.blocks))
        if not len(nodes):
            return
        if kind.startswith("tetra") and nodes.shape[1] in (4, 10):
            self.blocks.append(nodes)
        else:
            word = next((word for stem, word in _WORDS.items() if stem in kind), kind)
            if kind.startswith("tetra"):
                word = f"tetrahedra of {nodes.shape[1]} nodes"
            self.others[word] += len(nodes)
            if kind.startswith(("triangle", "line")):
                self.markers.append(nodes[:, :3])
        for name, rows in groups.items():
            if not len(rows):
                continue
            if kind.startswith("tetra"):
                self.solids.setdefault(name, []).append(start + np.asarray(rows))
            elif kind.startswith("triangle"):
                self.faces.setdefault(name, []).append(nodes[rows, :3])
            elif kind.startswith(("line", "vertex", "point")):
                self.add_nodes(name, nodes[rows])

    def add_nodes(self, name: str, nodes: Indices) -> None:
        known = self.node_sets.get(name, np.zeros(0, int))
        self.node_sets[name] = np.union1d(known, nodes[nodes != ABSENT])

    def unused_nodes(self) -> int:
        """How many nodes belong to no tetrahedron, triangle or line."""
        used = np.zeros(len(self.points) + 1, bool)
        for block in (*self.blocks, *self.markers):
            used[block] = True
        return int((~used[:-1]).sum())


class NodeTable:
    """A file's nodes in the order of their numbers, which start at `offset` in the whole mesh."""

    def __init__(self, path: Path, numbers: Sequence[int], points: Floats, offset: int = 0) -> None:
        points = np.asarray(points, float).reshape(-1, 3)
        self.numbers, first, same = np.unique(
            np.asarray(numbers, np.int64), return_index=True, return_inverse=True
        )
        self.path, self.points, self.offset = path, points[first], offset
        differs = (np.abs(self.points[same] - points) > 0).any(axis=1)
        if differs.any():
            raise bad_file(
                path,
                f"gives two nodes one number, {numbers[int(differs.argmax())]}: renumber its nodes",
            )

    def indices(self, numbers: Indices, corners: int | None = None) -> Indices:
        """Of the nodes of some elements. After the `corners`, 0 stands for an absent node."""
        absent = np.zeros(numbers.shape, bool)
        if corners is not None:
            absent[:, corners:] = (numbers[:, corners:] == 0) & (0 not in self.numbers[:1])
        unknown = ~(np.isin(numbers, self.numbers) | absent)
        if unknown.any():
            raise bad_file(
                self.path,
                f"uses node {numbers[unknown][0]}, which it does not define: export the nodes "
                "with the elements",
            )
        return np.where(absent, ABSENT, self.offset + np.searchsorted(self.numbers, numbers))

    def among(self, numbers: Indices | Sequence[int]) -> Indices:
        """The indices of those that exist, as a set may span gaps in the numbering."""
        return self.offset + np.flatnonzero(np.isin(self.numbers, numbers))


class FieldError(Exception):
    """A word in the file is not what its place asks for. The reader adds the line."""

    def at(self, path: Path, place: str) -> GeometryError:
        return bad_file(path, f"has {self} {place}: correct it, or export the mesh again")


def real(word: str) -> float:
    """A number as Fortran reads it: 1.5D-3 and 1.5-3 too, and a blank for 0."""
    try:
        return float(word)
    except ValueError:
        word = "".join(word.split())
        if match := _FORTRAN.fullmatch(word):
            return float(f"{match[1]}e{match[2] or match[3]}")
        if word:
            raise FieldError(f'"{word[:30]}" in place of a number') from None
        return 0.0


def integer(word: str) -> int:
    """A whole number, and a blank for 0."""
    try:
        if abs(number := int(word)) < 2**62:
            return number
    except ValueError:
        if not word.strip():
            return 0
    raise FieldError(f'"{word.strip()[:30]}" in place of a whole number')


def axes_through(first: Floats, second: Floats) -> Floats:
    """Unit vectors as rows: along `first`, toward `second` at a right angle, and the third."""
    third = np.cross(first, second)
    if not np.linalg.norm(third) > 1e-12 * np.linalg.norm(first) * np.linalg.norm(second):
        raise FieldError("a coordinate system whose three points lie on one line")
    axes = np.array([first, np.cross(third, first), third])
    return axes / np.linalg.norm(axes, axis=1, keepdims=True)


def from_cylindrical(points: Floats) -> Floats:
    """From radius, angle in degrees and height."""
    radius, angle, height = points.T
    angle = np.radians(angle)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), height])


def both_named(path: Path, name: str) -> Notice:
    return Notice(
        "renamed-set",
        f'{path.name} has a surface and a different set of nodes that are both called "{name}". '
        f'That name is the surface, and the set is "{name}_nodes".',
    )
