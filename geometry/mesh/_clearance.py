"""The least gap between two moving solids, from their surfaces as fine triangles."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import scipy

from ._mesh import Floats, Indices, Mesh

CHORD = 0.005  # The most, in mm, by which a triangle leaves the curved facet that it stands for.
_FINEST = 8  # Triangles along one edge of a facet.
_SAME = 1e-9


def lattice(count: int) -> tuple[Floats, Indices]:
    """A triangle cut into count² of them: the barycentric points, and their corners."""
    steps = [(i, j) for i in range(count + 1) for j in range(count + 1 - i)]
    at = {step: index for index, step in enumerate(steps)}
    up = [(at[i, j], at[i + 1, j], at[i, j + 1]) for i, j in steps if i + j < count]
    down = [(at[i + 1, j], at[i + 1, j + 1], at[i, j + 1]) for i, j in steps if i + j < count - 1]
    return np.array([(count - i - j, i, j) for i, j in steps]) / count, np.array(up + down)


def quadratic(shares: Floats) -> Floats:
    """The weights of a facet's six nodes at barycentric points."""
    return np.concatenate([shares * (2 * shares - 1), 4 * shares * np.roll(shares, -1, -1)], -1)


@dataclass(frozen=True, eq=False)
class Skin:
    """Flat triangles at [triangle, corner, axis], facing outward, true to within `error`."""

    corners: Floats
    error: float

    @cached_property
    def shape(self) -> Any:
        import fcl  # Here, so that nothing else waits for it.

        model, count = fcl.BVHModel(), len(self.corners)
        model.beginModel(3 * count, count)
        model.addSubModel(self.corners.reshape(-1, 3), np.arange(3 * count).reshape(-1, 3))
        model.endModel()
        return model

    @cached_property
    def _tree(self) -> Any:
        return scipy.spatial.KDTree(self.corners.mean(axis=1))

    def holds(self, points: Floats) -> Any:
        """Which points are inside, by the solid angle that the surface makes round each."""
        inside = []
        for point in points:
            a, b, c = (self.corners - point).swapaxes(0, 1)
            lengths = [np.linalg.norm(vector, axis=1) for vector in (a, b, c)]
            dots = [(u * v).sum(axis=1) for u, v in ((b, c), (c, a), (a, b))]
            below = np.prod(lengths, axis=0) + (np.array(dots) * lengths).sum(axis=0)
            inside.append(np.arctan2((a * np.cross(b, c)).sum(axis=1), below).sum() > np.pi)
        return np.array(inside, bool)

    def depth(self, points: Floats) -> tuple[float, Floats | None]:
        """How far the deepest of some points lies inside, and that point."""
        low, high = self.corners.min(axis=(0, 1)), self.corners.max(axis=(0, 1))
        points = points[((low < points) & (points < high)).all(axis=1)]
        if not len(points):
            return 0.0, None
        near = self.corners[self._tree.query(points)[1]]
        normals = np.cross(near[:, 1] - near[:, 0], near[:, 2] - near[:, 0])
        under = ((near[:, 0] - points) * normals).sum(axis=1) / np.linalg.norm(normals, axis=1)
        # Beside an edge the nearest triangle's plane can mislead, so each is put to the proof.
        order = np.argsort(-under)[: (under > 0).sum()]
        for index in (
            order[np.unique(np.geomspace(1, len(order) + 1, 12, endpoint=False).astype(int) - 1)]
            if len(order)
            else ()
        ):
            if self.holds(points[index : index + 1])[0]:
                return float(under[index]), points[index]
        return 0.0, None


def skin(
    mesh: Mesh, facets: Indices | None = None, moved: Floats | float = 0.0, finest: int = _FINEST
) -> Skin:
    """Of the whole boundary, or of some `facets`, after a displacement."""
    chosen = mesh.facets if facets is None else mesh.facets[facets]
    undeformed, nodes = mesh.points[chosen], (mesh.points + moved)[chosen]
    # Inside a facet the three edges' bulges add up to at most 4/3 of the largest.
    sags = (
        4
        / 3
        * np.linalg.norm(
            undeformed[:, 3:] - (undeformed[:, :3] + undeformed[:, [1, 2, 0]]) / 2, axis=2
        ).max(axis=1)
    )
    counts = np.ceil(np.sqrt(sags / CHORD)).clip(1, finest).astype(int)
    patches = []
    for count in np.unique(counts).tolist():
        shares, triangles = lattice(count)
        patches.append((quadratic(shares) @ nodes[counts == count])[:, triangles].reshape(-1, 3, 3))
    return Skin(np.concatenate(patches), float((sags / counts**2).max()))


def _moved(pose: Floats, points: Floats) -> Floats:
    return points @ pose[:3, :3].T + pose[:3, 3]


def overlap(first: Skin, second: Skin, pose: Floats) -> tuple[float, Floats | None]:
    """The depth of the deepest corner of either inside the other, and its place on the first.

    `pose` takes the second's points to the first's axes.
    """
    here = first.depth(_moved(pose, second.corners[:, 0]))
    depth, point = second.depth(_moved(np.linalg.inv(pose), first.corners[:, 0]))
    return (depth, _moved(pose, point)) if point is not None and depth > here[0] else here


def gap(first: Skin, second: Skin, pose: Floats) -> tuple[float, Floats]:
    """The distance between the surfaces, 0 if they cross, and its place in the first's axes."""
    import fcl

    bodies = (
        fcl.CollisionObject(first.shape),
        fcl.CollisionObject(second.shape, fcl.Transform(pose[:3, :3], pose[:3, 3])),
    )
    result: Any = fcl.DistanceResult()
    distance = fcl.distance(*bodies, fcl.DistanceRequest(enable_nearest_points=True), result)
    if distance > 0:
        return float(distance), np.mean(result.nearest_points, axis=0)
    contacts = fcl.CollisionResult()
    fcl.collide(*bodies, fcl.CollisionRequest(enable_contact=True), contacts)
    return 0.0, np.array(
        contacts.contacts[0].pos if contacts.contacts else result.nearest_points[0]
    )


@dataclass(frozen=True, eq=False)
class Closest:
    """The least gap, negative for a collision, and the `samples` of position and gap."""

    gap: float
    position: float
    place: Floats
    samples: Floats


def _travel(first: Skin, second: Skin, poses: Floats) -> Floats:
    """A bound, at each pose, on how far any point of one has come as seen from the other."""
    steps = []
    for body, seen in ((second, poses), (first, np.linalg.inv(poses))):
        low, high = body.corners.min(axis=(0, 1)), body.corners.max(axis=(0, 1))
        box = np.array([[*np.where(corner, high, low), 1] for corner in np.ndindex(2, 2, 2)])
        steps.append(np.linalg.norm(np.diff(seen, axis=0) @ box.T, axis=1).max(axis=1))
    return np.r_[0, np.cumsum(np.minimum(*steps))]


def closest(
    first: Skin,
    second: Skin,
    poses: Callable[[Floats], Floats],
    positions: Floats,
    solids: tuple[Skin, Skin] | None = None,
    apart: float = -np.inf,
) -> Closest:
    """Over a motion, whose poses are smooth between the closely spaced `positions`.

    No point travels further between two samples than their gaps allow, so no collision is missed.
    `solids` are the closed surfaces, if faces were left out of the two skins. `apart` is a
    distance that the solids are known to keep, as links in two planes do.
    """
    travel, samples = _travel(first, second, poses(positions)), {}

    def measure(position: float) -> float:
        if position not in samples:
            samples[position] = gap(first, second, poses(np.array([position]))[0])
        return samples[position][0]

    def way(position: float) -> float:
        return float(np.interp(position, positions, travel))

    even = np.interp(
        np.linspace(0, travel[-1], 25), travel + _SAME * np.arange(len(travel)), positions
    )
    stops = np.unique(np.r_[positions[0], even, positions[-1]]).tolist()
    spans, least = list(pairwise(stops)), min(map(measure, stops))
    while spans and least > 0:
        low, high = spans.pop()
        # Between two samples the gap cannot fall below half of what their sum exceeds the travel
        # by.
        floor = (measure(low) + measure(high) - way(high) + way(low)) / 2
        if max(floor, apart) < 0.5 * least and way(high) - way(low) > 4 * CHORD:
            least = min(least, measure((low + high) / 2))
            spans += [(low, (low + high) / 2), ((low + high) / 2, high)]
    stops = sorted(samples)
    gaps = np.array([samples[stop][0] for stop in stops])
    dips = np.flatnonzero(
        (gaps <= np.r_[np.inf, gaps[:-1]]) & (gaps <= np.r_[gaps[1:], np.inf]) & (gaps < 2 * least)
    )
    for dip in dips[np.argsort(gaps[dips])[:4]]:
        low, high = stops[max(dip - 1, 0)], stops[min(dip + 1, len(stops) - 1)]
        scipy.optimize.minimize_scalar(
            measure, bounds=(low, high), method="bounded", options={"xatol": 2e-3 * (high - low)}
        )
    for _ in range(2):  # A brief collision has one sample so far, which may only graze.
        stops = sorted(samples)
        hits = [k for k, stop in enumerate(stops) if not samples[stop][0]]
        if 0 < len(hits) < 8:
            for position in np.linspace(
                stops[max(hits[0] - 1, 0)], stops[min(hits[-1] + 1, len(stops) - 1)], 13
            ):
                measure(float(position))
    touching = [position for position in sorted(samples) if not samples[position][0]]
    # One solid may lie wholly inside the other, with no surfaces crossing.
    trials = touching[:: len(touching) // 12 + 1] or ([] if solids else stops[:1])
    for position in trials if apart < 0 else ():
        depth, place = overlap(*(solids or (first, second)), poses(np.array([position]))[0])
        if touching or place is not None:
            samples[position] = -max(depth, CHORD), samples[position][1] if place is None else place
    best = min(sorted(samples), key=lambda position: round(samples[position][0], 9))
    return Closest(
        samples[best][0],
        best,
        samples[best][1],
        np.array([(position, samples[position][0]) for position in sorted(samples)]),
    )
