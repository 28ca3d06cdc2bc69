"""A bar of tetrahedra, and its lines in other programs' formats."""

from itertools import permutations, product
from pathlib import Path

import numpy as np

from agrifem.fem.elements._element import surface_normals, volume_weights
from agrifem.geometry import MeshFile, select

EDGES = [(0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3)]


def blocks(places, side=10.0, order=2):
    """Cubes of six tetrahedra at some places of a grid. Node numbers start at 1."""
    numbers, cells = {}, []
    for start, axes in product(places, permutations(range(3))):
        corners = np.cumsum([start, *np.eye(3)[list(axes)]], axis=0)
        if np.linalg.det(corners[1:] - corners[0]) < 0:
            corners = corners[[0, 2, 1, 3]]
        middles = [(corners[a] + corners[b]) / 2 for a, b in EDGES] if order == 2 else []
        cells.append([numbers.setdefault(tuple(p), len(numbers) + 1) for p in [*corners, *middles]])
    return side * np.array(list(numbers)), np.array(cells)


def bar(order=2):
    """40 × 10 × 10."""
    return blocks([(x, 0, 0) for x in range(4)], order=order)


def at(points, x):
    return np.flatnonzero(points[:, 0] == x) + 1


def rows(table):
    return "".join(", ".join(map(str, row)) + "\n" for row in table)


def numbered(table, first=1):
    return rows([number, *row] for number, row in enumerate(table.tolist(), first))


def inp(points, cells, options=""):
    return (
        f"*Node\n{numbered(points)}*Element, type=C3D{cells.shape[1]}{options}\n{numbered(cells)}"
    )


def part(name, text, unit="mm", encoding="utf-8", **keys):
    Path(name).write_bytes(text.encode(encoding))
    return MeshFile(name, unit, **keys)


def volume(mesh):
    return volume_weights(mesh).sum()


def area(mesh, on):
    return np.linalg.norm(surface_normals(mesh, select(mesh, on)), axis=-1).sum()


def box(mesh, on=None):
    """The least and greatest coordinates of a mesh or its face, as one list."""
    points = mesh.points if on is None else mesh.points[mesh.nodes_of(select(mesh, on))]
    return (np.r_[points.min(axis=0), points.max(axis=0)].round(5) + 0.0).tolist()


WHOLE, ROOT, TIP = [0, 0, 0, 40, 10, 10], [0, 0, 0, 0, 10, 10], [40, 0, 0, 40, 10, 10]
