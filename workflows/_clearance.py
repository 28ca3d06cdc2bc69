"""The study `clearance`: the gaps between a mechanism's real solids over its cycle."""

from collections.abc import Callable, Mapping
from itertools import combinations
from typing import Any

import numpy as np

from ..cases._driven import ClearanceCase, ClearanceTable, loaded_faces
from ..cases._errors import CaseError, blame
from ..cases._mechanism import Mechanism
from ..fem import Material
from ..fem._progress import Progress
from ..geometry import mesh_part, select
from ..geometry._clearance import CHORD, Closest, closest, gap, overlap, skin
from ..geometry._mesh import Floats, Indices
from ..results._findings import Findings
from ._clearance_findings import Solid, gap_findings
from ._driven import transfer

StudyCase = ClearanceCase
_DEFLECTED_TRIALS = 8


def check(case: ClearanceCase, progress: Progress) -> None:
    for part, _ in case.clearance.parts(case.mechanism, {}).values():
        mesh_part(part)


def _solid(
    mechanism: Mechanism,
    name: str,
    part: Any,
    offset: float,
    material: Material | None,
    progress: Progress,
) -> Solid:
    progress(f"meshing the {name}")
    mesh = mesh_part(part)
    if not material:
        return Solid(mesh, offset, skin(mesh))
    with blame("clearance.deflect"):
        moved = transfer(
            mechanism, name, loaded_faces(mechanism, name, part, False), mesh, material
        )
    if moved.loads.label != mechanism.bodies.path()[0]:
        raise CaseError(
            "this mechanism passes each pose twice with other loads: remove it", "clearance.deflect"
        )
    response = moved.solve(mesh, material, lambda step: progress(f"deflecting the {name}: {step}"))
    positions, corners = moved.loads.positions, np.unique(mesh.facets[:, :3])
    sizes = np.linalg.norm(
        np.tensordot(response.weights, response.displacements[:, corners], 1), axis=2
    ).max(axis=1)

    def bend(position: float) -> Floats:
        return np.tensordot(
            response.weights[np.abs(positions - position).argmin()], response.displacements, 1
        )

    order = np.argsort(positions)
    return Solid(mesh, offset, skin(mesh), bend, (positions[order], sizes[order]))


def _deflected(
    pair: list[Solid],
    facets: list[Indices | None],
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
            skin(each.mesh, own, each.bend(position) if each.bend else 0.0)
            for each, own in zip(pair, facets, strict=True)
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


def clearance_findings(
    mechanism: Mechanism,
    table: ClearanceTable,
    own: Mapping[str, Any],
    material: Material | None,
    progress: Progress,
) -> Findings:
    parts, (label, positions, path) = table.parts(mechanism, own), mechanism.bodies.path()
    bends, left_out = table.deflected(parts), table.left_out(mechanism, parts)
    solids = {
        name: _solid(mechanism, name, *part, material if name in bends else None, progress)
        for name, part in parts.items()
    }

    def placed(at: Floats) -> dict[str, Floats]:
        poses = path(at)
        return {
            name: poses[name] @ (np.eye(4) + each.offset * np.eye(4, k=1) * [0, 0, 0, 1])
            for name, each in solids.items()
        }

    rigid, final = {}, {}
    for pair in combinations(solids, 2):
        rules = [dict(rule) for rule in left_out if {body for body, _ in rule} == set(pair)]
        if any(not any(rule.values()) for rule in rules):
            continue
        progress(f"measuring gaps: {' and '.join(pair)}")
        both, facets = [solids[name] for name in pair], []
        for name, each in zip(pair, both, strict=True):
            faces = [face for rule in rules if (face := rule[name])]
            facets.append(
                np.setdiff1d(np.arange(len(each.mesh.facets)), select(each.mesh, faces))
                if faces
                else None
            )
        first, second = (
            each.skin if kept is None else skin(each.mesh, kept)
            for each, kept in zip(both, facets, strict=True)
        )

        def relative(at: Floats, pair: tuple[str, str] = pair) -> Floats:
            poses = placed(at)
            return np.linalg.solve(poses[pair[0]], poses[pair[1]])

        rigid[pair] = final[pair] = closest(
            first, second, relative, positions, (both[0].skin, both[1].skin) if rules else None
        )
        if set(pair) & set(bends) and rigid[pair].gap > 0:
            final[pair] = _deflected(both, facets, relative, rigid[pair])
    if not final:
        raise CaseError(
            "every pair is meant to touch, so nothing is left to measure: give fewer",
            "clearance.meant",
        )
    return gap_findings(mechanism, table, solids, placed, label, rigid, final)


def run(case: ClearanceCase, progress: Progress) -> Findings:
    material = case.clearance.material and case.clearance.material.material
    return clearance_findings(case.mechanism, case.clearance, {}, material, progress)
