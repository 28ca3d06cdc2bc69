"""Two solids that share a pin: near it they may touch, but not run into each other."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from ._clearance import Skin
from ._mesh import Floats, Mesh

PLAY = 0.1  # The overlap at a pin, in mm, that is put down to the fit and to the facets.
_REACH = 1.5  # The neighbourhood's radius, over that of the smaller eye.
_LARGEST_EYE = 3.0  # Over the bore's radius. A bore in a wide plate has no eye of its own.
_FINENESS = 16  # The neighbourhood's radius, over the size of the triangles at its rim.
_CELLS = 1000


@dataclass(frozen=True, eq=False)
class Pivot:
    """A pin's axis in one body's own axes, and the radius of the cylinder that is left out."""

    point: Floats
    axis: Floats
    radius: float = 0.0

    def arms(self, points: Floats) -> Floats:
        """The vectors from the axis to the points, square to it."""
        arms = points - self.point
        return arms - (arms @ self.axis)[..., None] * self.axis

    def distances(self, points: Floats) -> Floats:
        return np.linalg.norm(self.arms(points), axis=-1)


def _normals(corners: Floats) -> Floats:
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


def _round_walls(skin: Skin, pivot: Pivot, facing: int) -> list[float]:
    """The radii of walls that go a quarter or more round the axis: 1 outer, −1 inner ones."""
    arms = pivot.arms(skin.corners.mean(axis=1))
    radii = np.linalg.norm(arms, axis=1)
    wall = facing * (arms * _normals(skin.corners)).sum(axis=1) > 0.95 * radii
    arms, radii = arms[wall], radii[wall]
    across = np.cross(pivot.axis, np.eye(3)[np.abs(pivot.axis).argmin()])
    angles = np.arctan2(arms @ across, arms @ np.cross(pivot.axis, across))
    sectors, rings = np.floor(np.degrees(angles) / 15), np.round(np.log(radii) / 0.02)
    return [
        float(np.median(radii[rings == ring]))
        for ring in np.unique(rings)
        if len(np.unique(sectors[rings == ring])) >= 6
    ]


def neighbourhood(skins: Sequence[Skin], pivots: Sequence[Pivot]) -> float:
    """The radius round a pin within which its two solids are meant to touch."""
    bores, eyes = (
        [r for pair in zip(skins, pivots, strict=True) for r in _round_walls(*pair, facing)]
        for facing in (-1, 1)
    )
    bore = min(bores, default=0.0)
    eyes = [radius for radius in eyes if radius > 1.1 * bore]
    if bore:
        eyes.append(_LARGEST_EYE * bore)
    return _REACH * min(eyes, default=0.0)


def _quartered(corners: Floats) -> Floats:
    nodes = np.concatenate([corners, (corners + np.roll(corners, -1, 1)) / 2], 1)
    return nodes[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]].reshape(-1, 3, 3)


def outside(skin: Skin, pivots: Sequence[Pivot]) -> Skin:
    """What is left of a skin without the pins' neighbourhoods. It may have no triangles."""
    corners = skin.corners
    for pivot in (pivot for pivot in pivots if pivot.radius):
        kept = [corners[:0]]
        while len(corners):
            arms = pivot.arms(corners)
            middles = arms.mean(axis=1)
            sizes = np.linalg.norm(arms - middles[:, None], axis=2).max(axis=1)
            beyond = np.linalg.norm(middles, axis=1) - pivot.radius
            on_rim = (np.abs(beyond) < sizes) & (sizes > pivot.radius / _FINENESS)
            kept.append(corners[~on_rim & (beyond > 0)])
            corners = _quartered(corners[on_rim])
        corners = np.concatenate(kept)
    return Skin(corners, skin.error) if pivots else skin


def inner_points(mesh: Mesh, skin: Skin, pivots: Sequence[Pivot]) -> Floats:
    """Points of a solid in the pins' neighbourhoods: just under its surface, and in its cells."""
    under = skin.corners.mean(axis=1) - PLAY * _normals(skin.corners)
    nodes = mesh.points[mesh.cells]
    points = np.concatenate([under, nodes[:, 4:].sum(axis=1) / 4 - nodes[:, :4].sum(axis=1) / 8])
    return points[np.any([pivot.distances(points) < pivot.radius for pivot in pivots], axis=0)]


def _may_cross(points: Floats, pivot: Pivot, skin: Skin, skin_pivot: Pivot) -> Floats:
    """Those points of one solid whose circles about the pin may meet the other's surface."""
    if not len(points):
        return points
    places = np.column_stack([pivot.distances(points), (points - pivot.point) @ pivot.axis])
    arms, heights = (
        skin_pivot.arms(skin.corners),
        (skin.corners - skin_pivot.point) @ skin_pivot.axis,
    )
    outward = arms.mean(axis=1, keepdims=True)
    outward /= np.linalg.norm(outward, axis=2, keepdims=True) + 1e-300
    low = np.column_stack([(arms * outward).sum(axis=2).min(axis=1), heights.min(axis=1)])
    high = np.column_stack([np.linalg.norm(arms, axis=2).max(axis=1), heights.max(axis=1)])
    # On a grid of radius and height, count the triangles whose bounds cover each cell.
    origin, size = places.min(axis=0), (np.ptp(places, axis=0) + PLAY) / _CELLS
    first, last, cells = (np.floor((at - origin) / size).astype(int) for at in (low, high, places))
    edges = (first.clip(0, _CELLS), 1), ((last + 1).clip(0, _CELLS), -1)
    counts = np.zeros((_CELLS + 1, _CELLS + 1), int)
    for (rows, row_sign), (columns, column_sign) in product(edges, edges):
        np.add.at(counts, (rows[:, 0], columns[:, 1]), row_sign * column_sign)
    return points[counts.cumsum(axis=0).cumsum(axis=1)[cells[:, 0], cells[:, 1]] > 0]


def overlaps_at_pin(
    skins: Sequence[Skin], points: Sequence[Floats], pivots: Sequence[Pivot], poses: Floats
) -> list[tuple[float, Floats | None]]:
    """At each pose, how deep either solid's `inner_points` lie in the other, and the place.

    The `poses` take the second's points to the first's axes, in which the place is given.
    """
    overlaps: list[tuple[float, Floats | None]] = []
    for pose in poses:
        rotation, shift = pose[:3, :3], pose[:3, 3]
        deepest = skins[0].depth(points[1] @ rotation.T + shift)
        depth, place = skins[1].depth((points[0] - shift) @ rotation)
        if place is not None and depth > deepest[0]:
            deepest = depth, rotation @ place + shift
        if not overlaps and not deepest[0]:  # All are outside, and most cannot get in.
            points = [_may_cross(points[k], pivots[k], skins[1 - k], pivots[1 - k]) for k in (0, 1)]
        overlaps.append(deepest)
    return overlaps
