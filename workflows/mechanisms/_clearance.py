"""The study `clearance`: the gaps between a mechanism's real solids over its cycle."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from ...cases import CaseError
from ...cases.machines import Hinge
from ...cases.reading import blame, renamed
from ...cases.structural import ClearanceCase, ClearanceTable, Mechanism, loaded_faces
from ...fem import Cycle, Material, System
from ...fem.linalg import Progress
from ...geometry import Mesh, mesh_part, select
from ...geometry.mesh import (
    CHORD,
    PLAY,
    Closest,
    Floats,
    Indices,
    Pivot,
    Skin,
    closest,
    gap,
    inner_points,
    neighbourhood,
    outside,
    overlap,
    overlaps_at_pin,
    skin,
)
from ...results.findings import Findings
from ._clearance_findings import Solid, gap_findings

_DEFLECTED_TRIALS = 8
_PIN_TRIALS = 25


def check(case: ClearanceCase, progress: Progress) -> None:
    for part, _ in case.clearance.parts(case.mechanism, {}).values():
        mesh_part(part)


def _solid(
    mechanism: Mechanism,
    name: str,
    part: Any,
    offset: float,
    material: Material | None,
    solution: Any,
    progress: Progress,
) -> Solid:
    """With a `material` it deflects. A `solution` of its cycle is used if there is one."""
    progress(f"meshing the {name}")
    mesh = mesh_part(part)
    if not material:
        return Solid(mesh, offset, skin(mesh))
    if not solution:
        with blame("clearance.deflect"), renamed({"analysis": "mechanism"}):
            faces = loaded_faces(mechanism, name, part, False)
            solution = Cycle(mechanism.moving_body(name, False), faces).solve(
                System(mesh, material), lambda step: progress(f"deflecting the {name}: {step}")
            )
    if solution.transfer.loads.label != mechanism.bodies.path()[0]:
        raise CaseError(
            "this mechanism passes each pose twice with other loads: remove it", "clearance.deflect"
        )
    solved, history = solution.mesh, solution.envelope.history
    positions, corners = history.times, np.unique(solved.facets[:, :3])
    sizes = np.linalg.norm(history.displacement(corners), axis=2).max(axis=1)

    def bend(position: float, left_out: list[str]) -> Skin:
        nearest = np.abs(positions - position).argmin(keepdims=True)
        return skin(
            solved, _other_facets(solved, left_out), history.displacement(instants=nearest)[0]
        )

    order = np.argsort(positions)
    return Solid(mesh, offset, skin(mesh), bend, (positions[order], sizes[order]))


def _other_facets(mesh: Mesh, faces: list[str]) -> Indices | None:
    return np.setdiff1d(np.arange(len(mesh.facets)), select(mesh, faces)) if faces else None


def _rigid_skin(solid: Solid, left_out: list[str]) -> Skin:
    return skin(solid.mesh, _other_facets(solid.mesh, left_out)) if left_out else solid.skin


def _deflected(
    pair: list[Solid],
    left_out: list[list[str]],
    pivots: list[list[Pivot]],
    poses: Callable[[Floats], Floats],
    rigid: Closest,
) -> Closest:
    """Bend the parts where the rigid gap, less the most that they move, is least."""
    bent = [each.bends for each in pair if each.bends]
    positions = np.unique(np.concatenate([[rigid.position], *(own for own, _ in bent)]))
    floors = np.interp(positions, *rigid.samples.T) - sum(
        np.interp(positions, *each) for each in bent
    )
    doubtful = positions[floors <= 0.98 * rigid.gap - CHORD]
    trials = [
        rigid.position,
        positions[floors.argmin()],
        *doubtful[:: len(doubtful) // _DEFLECTED_TRIALS + 1],
    ]
    found = []
    for position in dict.fromkeys(map(float, trials)):
        skins = [
            outside(solid.bend(position, faces) if solid.bend else _rigid_skin(solid, faces), pins)
            for solid, faces, pins in zip(pair, left_out, pivots, strict=True)
        ]
        pose = poses(np.array([position]))[0]
        distance, place = gap(skins[0], skins[1], pose)
        found.append(
            Closest(
                distance or -max(overlap(skins[0], skins[1], pose)[0], CHORD),
                position,
                place,
                rigid.samples,
            )
        )
    return min(found, key=lambda each: each.gap)


def _pivots(
    hinges: Sequence[Hinge], solids: Mapping[str, Solid], poses: Mapping[str, Floats]
) -> list[list[Pivot]]:
    """The neighbourhoods of the pins that two solids share, in the axes of each."""
    found: list[list[Pivot]] = [[], []]
    for body, other, point, axis in hinges:
        if {body, other} == set(solids):
            frames = [np.linalg.solve(poses[name][0], poses[body][0]) for name in solids]
            axes = [Pivot((frame @ [*point, 1])[:3], frame[:3, :3] @ axis) for frame in frames]
            radius = neighbourhood([solid.skin for solid in solids.values()], axes)
            for pivots, pivot in zip(found, axes, strict=True):
                pivots.append(replace(pivot, radius=radius))
    return found


def _apart_along_z(pair: Sequence[Solid]) -> float:
    """Negative by as much as the two share of the z axis."""
    spans = [solid.mesh.points[:, 2] + solid.offset for solid in pair]
    return round(float(max(map(np.min, spans)) - min(map(np.max, spans))), 6) + 0.0


def _collision_at_pins(
    pair: Sequence[Solid],
    pivots: list[list[Pivot]],
    poses: Callable[[Floats], Floats],
    positions: Floats,
) -> Closest | None:
    trials = np.linspace(positions[0], positions[-1], _PIN_TRIALS)
    points = [
        inner_points(solid.mesh, solid.skin, pins) for solid, pins in zip(pair, pivots, strict=True)
    ]
    skins, shared = [solid.skin for solid in pair], [pins[0] for pins in pivots]
    found = overlaps_at_pin(skins, points, shared, poses(trials))
    gaps = np.array([-max(depth, PLAY) if depth else 0.0 for depth, _ in found])
    worst = int(gaps.argmin())
    if (place := found[worst][1]) is None:
        return None
    return Closest(float(gaps[worst]), float(trials[worst]), place, np.column_stack([trials, gaps]))


def clearance_findings(
    mechanism: Mechanism,
    table: ClearanceTable,
    own: Mapping[str, Any],
    material: Material | None,
    progress: Progress,
    solved: Mapping[str, Any] | None = None,
) -> Findings:
    """`solved` has the cycles of bodies that are solved already."""
    parts, (label, positions, path) = table.parts(mechanism, own), mechanism.bodies.path()
    bends, left_out = table.deflected(parts), table.left_out(mechanism, parts)
    solids = {
        name: _solid(
            mechanism,
            name,
            *part,
            material if name in bends else None,
            (solved or {}).get(name),
            progress,
        )
        for name, part in parts.items()
    }

    def placed(at: Floats) -> dict[str, Floats]:
        poses = path(at)
        return {
            name: poses[name] @ (np.eye(4) + each.offset * np.eye(4, k=1) * [0, 0, 0, 1])
            for name, each in solids.items()
        }

    rigid, final, radii = {}, {}, {}
    hinges = mechanism.bodies.hinges if table.meant is None else []
    for pair in combinations(solids, 2):
        rules = [dict(rule) for rule in left_out if {body for body, _ in rule} == set(pair)]
        if any(not any(rule.values()) for rule in rules):
            continue
        progress(f"measuring gaps: {' and '.join(pair)}")
        both = [solids[name] for name in pair]
        meant = [[face for rule in rules if (face := rule[name])] for name in pair]
        pivots = _pivots(hinges, dict(zip(pair, both, strict=True)), placed(positions[:1]))
        first, second = (
            outside(_rigid_skin(solid, faces), pins)
            for solid, faces, pins in zip(both, meant, pivots, strict=True)
        )

        def relative(at: Floats, pair: tuple[str, str] = pair) -> Floats:
            poses = placed(at)
            return np.linalg.solve(poses[pair[0]], poses[pair[1]])

        apart = _apart_along_z(both) if mechanism.bodies.planar else -np.inf
        found = []
        if len(first.corners) and len(second.corners):
            closed = (both[0].skin, both[1].skin) if rules or pivots[0] else None
            found.append(closest(first, second, relative, positions, closed, apart))
        if pivots[0]:
            radii[pair] = max(pivot.radius for pivot in pivots[0])
            if apart < 0 and (hit := _collision_at_pins(both, pivots, relative, positions)):
                # Links overlap by no more than they share along z, and have no gap worth plotting.
                samples = hit.samples.clip([-np.inf, min(apart, -PLAY)], None)
                found = [
                    replace(result, gap=max(result.gap, min(apart, -PLAY)), samples=samples)
                    for result in (*found, hit)
                ]
        if not found:  # One lies wholly in the pin's neighbourhood, as a bush does.
            continue
        rigid[pair] = final[pair] = min(found, key=lambda result: result.gap)
        if set(pair) & set(bends) and rigid[pair].gap > 0:
            final[pair] = _deflected(both, meant, pivots, relative, rigid[pair])
    if not final:
        raise CaseError(
            "every pair is meant to touch, so nothing is left to measure: give fewer",
            "clearance.meant",
        )
    return gap_findings(mechanism, table, solids, placed, label, rigid, final, radii)


def run(case: ClearanceCase, progress: Progress) -> Findings:
    material = case.clearance.material and case.clearance.material.material
    return clearance_findings(case.mechanism, case.clearance, {}, material, progress)
