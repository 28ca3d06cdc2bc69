"""The least gap between two solids of a mechanism over its motion, rigid and deflected."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ._clearance import CHORD, Closest, Skin, closest, gap, overlap, skin
from ._mesh import Floats, Indices, Mesh
from ._pivots import PLAY, Pivot, inner_points, neighbourhood, outside, overlaps_at_pin
from ._selectors import select

_DEFLECTED_TRIALS = 8
_PIN_TRIALS = 25
# Two bodies that turn on each other, and a point and the direction of the axis in the first's axes.
Hinges = Sequence[tuple[str, str, Floats, Floats]]


@dataclass(frozen=True, eq=False)
class MovingSolid:
    """`bend` gives the deflected skin at a position, without some faces.

    `bends` has the loads' positions, and the greatest displacement at each.
    """

    mesh: Mesh
    offset: float
    skin: Skin
    bend: Callable[[float, list[str]], Skin] | None = None
    bends: tuple[Floats, Floats] | None = None


@dataclass(frozen=True, eq=False)
class PairGap:
    """`pin_radius` is how far round their shared pins two solids were searched only for overlap.

    The gaps are None if one solid lies wholly within that, as a bush does.
    """

    rigid: Closest | None
    deflected: Closest | None
    pin_radius: float | None


def other_facets(mesh: Mesh, faces: list[str]) -> Indices | None:
    return np.setdiff1d(np.arange(len(mesh.facets)), select(mesh, faces)) if faces else None


def _rigid_skin(solid: MovingSolid, left_out: list[str]) -> Skin:
    return skin(solid.mesh, other_facets(solid.mesh, left_out)) if left_out else solid.skin


def _deflected(
    pair: list[MovingSolid],
    left_out: list[list[str]],
    pivots: list[list[Pivot]],
    poses: Callable[[Floats], Floats],
    rigid: Closest,
) -> Closest:
    """Bend the parts where the rigid gap, less the most that they move, is least."""
    bent = [solid.bends for solid in pair if solid.bends]
    positions = np.unique(np.concatenate([[rigid.position], *(places for places, _ in bent)]))
    floors = np.interp(positions, *rigid.samples.T) - sum(
        np.interp(positions, *bends) for bends in bent
    )
    doubtful = positions[floors <= 0.98 * rigid.gap - CHORD]
    trials = [
        rigid.position,
        positions[floors.argmin()],
        *doubtful[:: len(doubtful) // _DEFLECTED_TRIALS + 1],
    ]
    results = []
    for position in dict.fromkeys(map(float, trials)):
        skins = [
            outside(solid.bend(position, faces) if solid.bend else _rigid_skin(solid, faces), pins)
            for solid, faces, pins in zip(pair, left_out, pivots, strict=True)
        ]
        pose = poses(np.array([position]))[0]
        distance, place = gap(skins[0], skins[1], pose)
        results.append(
            Closest(
                distance or -max(overlap(skins[0], skins[1], pose)[0], CHORD),
                position,
                place,
                rigid.samples,
            )
        )
    return min(results, key=lambda result: result.gap)


def _pivots(
    hinges: Hinges, solids: Mapping[str, MovingSolid], poses: Mapping[str, Floats]
) -> list[list[Pivot]]:
    """The neighbourhoods of the pins that two solids share, in the axes of each."""
    shared: list[list[Pivot]] = [[], []]
    for body, other, point, axis in hinges:
        if {body, other} == set(solids):
            frames = [np.linalg.solve(poses[name][0], poses[body][0]) for name in solids]
            axes = [Pivot((frame @ [*point, 1])[:3], frame[:3, :3] @ axis) for frame in frames]
            radius = neighbourhood([solid.skin for solid in solids.values()], axes)
            for pivots, pivot in zip(shared, axes, strict=True):
                pivots.append(replace(pivot, radius=radius))
    return shared


def _apart_along_z(pair: Sequence[MovingSolid]) -> float:
    """Negative by as much as the two share of the z axis."""
    spans = [solid.mesh.points[:, 2] + solid.offset for solid in pair]
    return round(float(max(map(np.min, spans)) - min(map(np.max, spans))), 6) + 0.0


def _collision_at_pins(
    pair: Sequence[MovingSolid],
    pivots: list[list[Pivot]],
    poses: Callable[[Floats], Floats],
    positions: Floats,
) -> Closest | None:
    trials = np.linspace(positions[0], positions[-1], _PIN_TRIALS)
    points = [
        inner_points(solid.mesh, solid.skin, pins) for solid, pins in zip(pair, pivots, strict=True)
    ]
    skins, shared = [solid.skin for solid in pair], [pins[0] for pins in pivots]
    overlaps = overlaps_at_pin(skins, points, shared, poses(trials))
    gaps = np.array([-max(depth, PLAY) if depth else 0.0 for depth, _ in overlaps])
    worst = int(gaps.argmin())
    if (place := overlaps[worst][1]) is None:
        return None
    return Closest(float(gaps[worst]), float(trials[worst]), place, np.column_stack([trials, gaps]))


def pair_gap(
    solids: Mapping[str, MovingSolid],
    left_out: list[list[str]],
    hinges: Hinges,
    poses: Callable[[Floats], Mapping[str, Floats]],
    positions: Floats,
    planar: bool,
) -> PairGap:
    """Measure two `solids`, without the faces of each that are `left_out`.

    `poses` gives each body's 4 × 4 matrices at any of the drive's `positions`.
    """
    names, pair = list(solids), list(solids.values())
    pivots = _pivots(hinges, solids, poses(positions[:1]))
    first, second = (
        outside(_rigid_skin(solid, faces), pins)
        for solid, faces, pins in zip(pair, left_out, pivots, strict=True)
    )

    def relative(at: Floats) -> Floats:
        matrices = poses(at)
        return np.linalg.solve(matrices[names[0]], matrices[names[1]])

    apart = _apart_along_z(pair) if planar else -np.inf
    results = []
    if len(first.corners) and len(second.corners):
        closed = (pair[0].skin, pair[1].skin) if any(left_out) or pivots[0] else None
        results.append(closest(first, second, relative, positions, closed, apart))
    if pivots[0] and apart < 0 and (hit := _collision_at_pins(pair, pivots, relative, positions)):
        # Links overlap by no more than they share along z, and have no gap worth plotting.
        samples = hit.samples.clip([-np.inf, min(apart, -PLAY)], None)
        results = [
            replace(result, gap=max(result.gap, min(apart, -PLAY)), samples=samples)
            for result in (*results, hit)
        ]
    rigid = deflected = min(results, key=lambda result: result.gap, default=None)
    if rigid and rigid.gap > 0 and any(solid.bend for solid in pair):
        deflected = _deflected(pair, left_out, pivots, relative, rigid)
    return PairGap(rigid, deflected, max((pivot.radius for pivot in pivots[0]), default=None))
