"""Turn a closed surface of any triangles into one of even triangles, keeping its creases.

This is isotropic remeshing: split long edges, collapse short ones, flip toward Delaunay, and
smooth. Each step changes at once as many places as do not touch. Gmsh's remeshing maps each patch
onto a plane, and stalls on the long, thin triangles that CAD programs write.
"""

import math
from collections.abc import Callable

import numpy as np

from ..mesh import Floats, Indices, Mask, dots, normals_and_areas
from ._projection import Projection
from ._stl_reader import edge_ends, edge_keys

# Of the size that is wanted. A collapse may make the longest edge, so `refine` lets that stand.
_SHORT, _LONG, _LONGEST = 0.8, 1.4, 1.7
_CORNER = math.cos(math.radians(24))  # A crease that turns by more keeps its node.
_TILT = math.cos(math.radians(30))  # No step turns a triangle by more.
_FLAT, _NEARLY_FLAT = math.cos(math.radians(0.05)), math.cos(math.radians(2))
_LEVELS = 24


def _keys(first: Indices, second: Indices) -> Indices:
    return (np.minimum(first, second).astype(np.int64) << 32) + np.maximum(first, second)


def _lengths(vectors: Floats) -> Floats:
    return np.sqrt(dots(vectors, vectors))


def _shapes(corners: Floats) -> tuple[Floats, Floats]:
    """The normals of triangles, and their quality: 1 if equilateral, and 0 if flat."""
    normals, areas = normals_and_areas(corners)
    squares = ((corners - np.roll(corners, 1, axis=1)) ** 2).sum(axis=(1, 2))
    return normals, 4 * math.sqrt(3) * areas / np.maximum(squares, 1e-300)


class Remesher:
    """Triangles with the number of the face of each, and the keys of the edges that are creases."""

    def __init__(
        self,
        points: Floats,
        triangles: Indices,
        faces: Indices,
        creases: Indices,
        size_at: Callable[[Floats], Floats],
    ) -> None:
        self.points, self.triangles, self.faces = points.copy(), triangles.copy(), faces
        self.creases, self.size_at, self.sizes = creases, size_at, size_at(points)
        self.random = np.random.default_rng(0)

    def refine(self, most: int, project: Projection | None) -> bool:
        """Shorten the edges, the longest first. False if that takes over `most` triangles.

        With no projection, the shape stays exactly as it is, and so do narrow strips.
        """
        for _ in range(_LEVELS):
            if project:
                self._coarsen(_NEARLY_FLAT, 50)
            if not self._split(project, _LONGEST, 0.5):
                break
            if len(self.triangles) > most:
                return False
            for _ in range(4):
                if self._flip(_NEARLY_FLAT if project else _FLAT) <= len(self.triangles) // 200:
                    break
        self._drop_unused()
        return True

    def _coarsen(self, tilt: float, stop_ratio: int) -> None:
        """Collapse edges until a round changes under one triangle in `stop_ratio`."""
        for _ in range(40):
            if self._collapse() <= len(self.triangles) // stop_ratio:
                break
            self._flip(tilt)

    def even_out(self, project: Projection) -> None:
        for step in range(5):
            if 0 < step < 4:
                self._split(project, _LONG, 0)
            self._coarsen(_TILT, 300 if step < 3 else 2000)
            for _ in range(10):
                if not self._flip(_TILT):
                    break
            self._drop_unused()
            self._smooth(project)
        self._flip(_TILT)

    def _stretch(self, first: Indices, second: Indices) -> Floats:
        """The lengths between nodes, over the size that is wanted there."""
        sizes = self.sizes[first] + self.sizes[second]
        return 2 * _lengths(self.points[first] - self.points[second]) / sizes

    def _drop_unused(self) -> None:
        used, triangles = np.unique(self.triangles, return_inverse=True)
        self.creases = _keys(*np.searchsorted(used, edge_ends(self.creases)).T)
        self.points, self.sizes = self.points[used], self.sizes[used]
        self.triangles = triangles.reshape(-1, 3)

    def _split(self, project: Projection | None, limit: float, share: float) -> int:
        """Halve the edges whose stretch is over the `limit`, and a `share` of the greatest."""
        keys = np.unique(edge_keys(self.triangles))
        stretch = self._stretch(*edge_ends(keys).T)
        chosen = stretch > max(limit, share * stretch.max())
        if not chosen.any():
            return 0
        keys, stretch = keys[chosen], stretch[chosen]
        ends, on_crease = edge_ends(keys), np.isin(keys, self.creases)
        middles, places = len(self.points) + np.arange(len(keys)), self.points[ends].mean(axis=1)
        places = project(places, on_crease) if project else places
        self.points = np.vstack([self.points, places])
        self.sizes = np.r_[self.sizes, self.size_at(places)]
        halves = (_keys(ends[on_crease, end], middles[on_crease]) for end in (0, 1))
        self.creases = np.concatenate([np.setdiff1d(self.creases, keys), *halves])
        for _ in range(3):  # Each pass halves the longest chosen edge of each triangle.
            triangle_keys = edge_keys(self.triangles)
            edges = np.searchsorted(keys, triangle_keys).clip(max=len(keys) - 1)
            marked = np.where(keys[edges] == triangle_keys, stretch[edges], 0)
            rows = np.flatnonzero(marked.any(axis=1))
            side = marked[rows].argmax(axis=1)
            a, b, c = (self.triangles[rows, (side + turn) % 3] for turn in range(3))
            middle = middles[edges[rows, side]]
            self.triangles[rows] = np.column_stack([a, middle, c])
            self.triangles = np.vstack([self.triangles, np.column_stack([middle, b, c])])
            self.faces = np.r_[self.faces, self.faces[rows]]
        return len(keys)

    def _flip(self, tilt: float) -> int:
        """Swap the diagonal a-b of two triangles for c-d, where the angles at c and d pass 180°."""
        points, triangles = self.points, self.triangles
        order = np.argsort(keys := edge_keys(triangles).ravel())
        keys, (rows, sides) = keys[order[::2]], np.divmod(order.reshape(-1, 2), 3)
        a, b, c = (triangles[rows[:, 0], (sides[:, 0] + turn) % 3] for turn in range(3))
        d = triangles[rows[:, 1], (sides[:, 1] + 2) % 3]
        spokes = [(points[a] - points[tip], points[b] - points[tip]) for tip in (c, d)]
        cosines = sum(dots(u, v) / (_lengths(u) * _lengths(v)).clip(1e-300) for u, v in spokes)
        wanted = np.flatnonzero(cosines < -1e-9)
        new_keys = _keys(c[wanted], d[wanted])
        wanted = wanted[~np.isin(keys[wanted], self.creases) & ~np.isin(new_keys, keys)]
        rows, new = rows[wanted], np.array([[a, d, c], [d, b, c]])[..., wanted].transpose(2, 0, 1)
        (before, areas), after = (
            normals_and_areas(points[connectivity]) for connectivity in (triangles[rows], new)
        )
        mean = (before * areas[..., None]).sum(axis=1)
        good = (dots(after[0], mean[:, None]) > tilt * _lengths(mean)[:, None]).all(axis=1)
        good &= after[1].min(axis=1) > 1e-6 * areas.min(axis=1)
        rows, new = rows[good], new[good]
        ranks, best = self.random.permutation(len(rows)), np.full(len(triangles), len(rows))
        np.minimum.at(best, rows, ranks[:, None])
        won = np.flatnonzero((best[rows] == ranks[:, None]).all(axis=1))
        won = won[np.unique(_keys(new[won, 0, 1], new[won, 0, 2]), return_index=True)[1]]
        triangles[rows[won]] = new[won]
        return len(won)

    def _crease_nodes(self) -> tuple[Mask, Mask]:
        """The nodes on creases, and those among them where creases end, meet or turn."""
        ends = edge_ends(self.creases)
        along = self.points[ends[:, 1]] - self.points[ends[:, 0]]
        along /= _lengths(along)[:, None]
        counts, pull = np.bincount(ends.ravel(), minlength=len(self.points)), 0 * self.points
        np.add.at(pull, ends, np.stack([along, -along], axis=1))
        return counts > 0, (counts > 0) & ((counts != 2) | (1 - dots(pull, pull) / 2 < _CORNER))

    def _collapse(self) -> int:
        """Merge a node into its neighbour across a short edge."""
        points, triangles, count = self.points, self.triangles, len(self.points)
        starts, ends = triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()
        keys, stretch = _keys(starts, ends), self._stretch(starts, ends)
        on_crease, is_corner = self._crease_nodes()
        free = ~on_crease[starts] | (np.isin(keys, self.creases) & ~is_corner[starts])
        short = np.flatnonzero(free & (stretch < _SHORT))
        # Chance picks among the shorter edges, so that one that cannot go blocks no other.
        short = short[np.argsort(stretch[short] * self.random.uniform(1, 3, len(short)))]
        short = short[np.unique(starts[short], return_index=True)[1]]
        target = np.full(count, -1)
        target[starts[short]] = ends[short]

        # One row for each triangle round each node that may go.
        rows, sides = np.nonzero(target[triangles] >= 0)
        node, left, right = (triangles[rows, (sides + turn) % 3] for turn in range(3))
        into = target[node]
        stays = (left != into) & (right != into)
        (before, old), (after, new) = (
            _shapes(points[np.column_stack([first, left, right])]) for first in (node, into)
        )
        worst = np.full(count, 0.3)
        np.minimum.at(worst, node, old)
        spoils = (dots(before, after) < np.where(old < 0.01, 0, _TILT)) | (new < 0.7 * worst[node])
        longest = np.maximum(_LONGEST, 1.05 * self._stretch(node, left))
        spoils |= (self._stretch(into, left) > longest) | (new < 1e-6)
        good = (target >= 0) & (np.bincount(node, spoils & stays, count) == 0)
        # The surface stays whole only if the two nodes have just two neighbours in common.
        good &= np.bincount(node, np.isin(_keys(into, left), keys), count) == 2

        ranks, best = self.random.permutation(count), np.full(count, count)
        for claimed in (node, left):
            np.minimum.at(best, claimed[good[node]], ranks[node[good[node]]])
        won = good & (best == ranks) & (best[target] == ranks)
        renamed = np.where(won, target, np.arange(count))
        triangles, creases = renamed[triangles], renamed[edge_ends(self.creases)]
        kept = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
        self.triangles, self.faces = triangles[kept], self.faces[kept]
        self.creases = _keys(*creases[creases[:, 0] != creases[:, 1]].T)
        return int(won.sum())

    def _smooth(self, project: Projection) -> None:
        """Move each node that is on no crease toward the middle of its triangles."""
        points, triangles = self.points, self.triangles
        normals, areas = normals_and_areas(points[triangles])
        weights = areas / self.sizes[triangles].mean(axis=1) ** 2
        columns = np.column_stack([points[triangles].mean(axis=1), normals, np.ones(len(areas))])
        sums = np.zeros((len(points), 7))
        np.add.at(sums, triangles, (weights[:, None] * columns)[:, None])
        steps, up = sums[:, :3] / sums[:, 6:] - points, sums[:, 3:6]
        steps -= up * (dots(steps, up) / dots(up, up).clip(1e-300))[:, None]
        free, moved = ~self._crease_nodes()[0], points.copy()
        moved[free] = project((points + steps)[free], np.zeros(free.sum(), bool))
        least = np.minimum(_shapes(points[triangles])[1], 0.3)
        while True:
            after, quality = _shapes(moved[triangles])
            spoilt = triangles[(dots(after, normals) < _TILT) | (quality < least)]
            if np.array_equal(moved[spoilt], points[spoilt]):
                break
            moved[spoilt] = points[spoilt]
        self.points, self.sizes = moved, self.size_at(moved)
