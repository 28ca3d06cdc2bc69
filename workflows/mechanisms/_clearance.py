"""The study `clearance`: the gaps between a mechanism's real solids over its cycle."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np

from ...cases import CaseError
from ...cases.reading import blame, renamed
from ...cases.structural import ClearanceCase, ClearanceTable, Mechanism, loaded_faces
from ...fem import Cycle, Material, System
from ...fem.linalg import Progress
from ...geometry import mesh_part
from ...geometry.mesh import (
    Floats,
    MovingSolid,
    Skin,
    other_facets,
    pair_gap,
    skin,
)
from ...results.findings import Findings
from ._clearance_findings import gap_findings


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
) -> MovingSolid:
    """With a `material` it deflects. A `solution` of its cycle is used if there is one."""
    progress(f"meshing the {name}")
    mesh = mesh_part(part)
    if not material:
        return MovingSolid(mesh, offset, skin(mesh))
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
            solved, other_facets(solved, left_out), history.displacement(instants=nearest)[0]
        )

    order = np.argsort(positions)
    return MovingSolid(mesh, offset, skin(mesh), bend, (positions[order], sizes[order]))


def clearance_findings(
    mechanism: Mechanism,
    table: ClearanceTable,
    given_parts: Mapping[str, Any],
    material: Material | None,
    progress: Progress,
    solved: Mapping[str, Any] | None = None,
) -> Findings:
    """`solved` has the cycles of bodies that are solved already."""
    parts, (label, positions, path) = table.parts(mechanism, given_parts), mechanism.bodies.path()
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
            name: poses[name] @ (np.eye(4) + solid.offset * np.eye(4, k=1) * [0, 0, 0, 1])
            for name, solid in solids.items()
        }

    rigid, final, radii = {}, {}, {}
    hinges = mechanism.bodies.hinges if table.meant is None else []
    for pair in combinations(solids, 2):
        rules = [dict(rule) for rule in left_out if {body for body, _ in rule} == set(pair)]
        if any(not any(rule.values()) for rule in rules):
            continue
        progress(f"measuring gaps: {' and '.join(pair)}")
        meant = [[face for rule in rules if (face := rule[name])] for name in pair]
        both = {name: solids[name] for name in pair}
        gaps = pair_gap(both, meant, hinges, placed, positions, mechanism.bodies.planar)
        if gaps.pin_radius is not None:
            radii[pair] = gaps.pin_radius
        if gaps.rigid and gaps.deflected:
            rigid[pair], final[pair] = gaps.rigid, gaps.deflected
    if not final:
        raise CaseError(
            "every pair is meant to touch, so nothing is left to measure: give fewer",
            "clearance.meant",
        )
    return gap_findings(mechanism, table, solids, placed, label, rigid, final, radii)


def run(case: ClearanceCase, progress: Progress) -> Findings:
    material = case.clearance.material and case.clearance.material.material
    return clearance_findings(case.mechanism, case.clearance, {}, material, progress)
