"""The nearest points on a surface of triangles, or on its creases."""

from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from ..mesh import Floats, Indices, Mask, dots, normals_and_areas


def _nearest_on(corners: Floats, normals: Floats, points: Floats) -> Floats:
    """The point of each triangle that is nearest to its own one of the points."""
    sides, spokes = np.roll(corners, -1, axis=1) - corners, points[:, None] - corners
    along = (dots(spokes, sides) / dots(sides, sides).clip(1e-300)).clip(0, 1)
    offsets = spokes - along[..., None] * sides
    to_rim = offsets[np.arange(len(points)), dots(offsets, offsets).argmin(axis=1)]
    above = dots(np.cross(sides, spokes), normals[:, None]).min(axis=1) > 0
    return points - np.where(above[:, None], dots(spokes[:, 0], normals)[:, None] * normals, to_rim)


class _Triangles:
    """Each triangle is covered by small balls, so that a tree finds even a long one exactly."""

    def __init__(self, corners: Floats, spacing: float) -> None:
        self.corners, (self.normals, areas) = corners, normals_and_areas(corners)
        sides, rows = np.roll(corners, -1, axis=1) - corners, np.arange(len(corners))
        longest = dots(sides, sides).argmax(axis=1)
        base = sides[rows, longest]
        lengths = np.linalg.norm(base, axis=1)
        heights = 2 * areas / lengths
        across = np.cross(self.normals, base) * (heights / lengths)[:, None]
        columns, layers = (np.ceil(v / spacing).astype(int).clip(min=1) for v in (lengths, heights))
        counts = columns * layers
        owner = np.repeat(rows, counts)
        cell = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
        layer, column = np.divmod(cell, columns[owner])
        centres = corners[rows, longest][owner]
        centres += ((column + 0.5) / columns[owner])[:, None] * base[owner]
        centres += ((layer + 0.5) / layers[owner])[:, None] * across[owner]
        radii = np.hypot(lengths / columns, heights / layers)[owner] / 2
        ranks = np.log2(spacing / radii).astype(int).clip(max=6)
        self.trees = [
            (KDTree(centres[ranks == rank]), owner[ranks == rank], radii[ranks == rank].max())
            for rank in np.unique(ranks)
        ]

    def nearest(self, points: Floats) -> Floats:
        nearest, distances = points.copy(), np.full(len(points), np.inf)

        def improve(rows: Indices, triangles: Indices) -> None:
            projected = _nearest_on(self.corners[triangles], self.normals[triangles], points[rows])
            gaps = np.linalg.norm(projected - points[rows], axis=1)
            np.minimum.at(distances, rows, gaps)
            best = gaps == distances[rows]
            nearest[rows[best]] = projected[best]

        for tree, owner, _ in self.trees:
            improve(np.arange(len(points)), owner[tree.query(points)[1]])
        for tree, owner, radius in self.trees:
            rows = np.flatnonzero(distances > 1e-9 * radius)
            balls = tree.query_ball_point(points[rows], distances[rows] + radius)
            rows = np.repeat(rows, np.fromiter(map(len, balls), int))
            triangles = owner[np.fromiter(chain.from_iterable(balls), int)]
            heights = dots(points[rows] - self.corners[triangles, 0], self.normals[triangles])
            closer = np.abs(heights) < distances[rows]
            improve(rows[closer], triangles[closer])
        return nearest


class Projection:
    """`creases` are pairs of points, and `size` is that of the elements that will be made."""

    def __init__(self, points: Floats, triangles: Indices, creases: Indices, size: float) -> None:
        self.surface = _Triangles(points[triangles], size / 2)
        self.creases = _Triangles(points[creases[:, [0, 1, 1]]], size / 2)

    def __call__(self, points: Floats, on_crease: Mask) -> Floats:
        nearest = points.copy()
        for target, chosen in ((self.surface, ~on_crease), (self.creases, on_crease)):
            for rows in np.array_split(np.flatnonzero(chosen), len(points) // 4000 + 1):
                nearest[rows] = target.nearest(points[rows])
        return nearest
