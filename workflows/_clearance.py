"""The study `clearance`: the gaps between a mechanism's real solids over its cycle."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from ..cases._driven import ClearanceCase, ClearanceTable, loaded_faces
from ..cases._errors import CaseError, blame
from ..cases._mechanism import Mechanism
from ..fem import Material
from ..fem._progress import Progress
from ..geometry import Mesh, mesh_part, select
from ..geometry._clearance import CHORD, Closest, Skin, closest, gap, overlap, skin
from ..geometry._mesh import Floats, Indices
from ..kinematics._knotter_checks import CONDITIONS
from ..results._findings import Check, Field, Findings, Plot, Table
from ._curves import position_text, unit_of
from ._driven import transfer

StudyCase = ClearanceCase
# The papers' key-point checks that stand for each pair of the knotter's solids.
_KEY_POINTS = {
    ("hook", "disc"): ("jaw_to_disc",),
    ("jaw", "disc"): ("jaw_to_disc",),
    ("hook", "arm"): ("groove_to_bill", "knife_to_bill", "groove_to_heel"),
    ("jaw", "arm"): ("groove_to_jaw", "knife_to_jaw"),
    ("disc", "arm"): ("knife_to_disc",),
}
_DEFLECTED_TRIALS = 8


@dataclass(frozen=True, eq=False)
class _Solid:
    """`bend` gives the displacement at a position, and `bends` its size at the loads' positions."""

    mesh: Mesh
    offset: float
    skin: Skin
    bend: Callable[[float], Floats] | None = None
    bends: tuple[Floats, Floats] | None = None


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
) -> _Solid:
    progress(f"meshing the {name}")
    mesh = mesh_part(part)
    if not material:
        return _Solid(mesh, offset, skin(mesh))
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
    return _Solid(mesh, offset, skin(mesh), bend, (positions[order], sizes[order]))


def _deflected(
    pair: list[_Solid],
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


def _field(
    solids: Mapping[str, _Solid], poses: Mapping[str, Floats], place: Floats, caption: str
) -> Field:
    """All the solids at one position, coloured by body."""
    starts = np.cumsum([0, *(len(each.mesh.points) for each in solids.values())])
    points = np.concatenate(
        [
            each.mesh.points @ poses[name][:3, :3].T + poses[name][:3, 3]
            for name, each in solids.items()
        ]
    )
    cells, facets = (
        np.concatenate(
            [
                getattr(each.mesh, key) + start
                for each, start in zip(solids.values(), starts, strict=False)
            ]
        )
        for key in ("cells", "facets")
    )
    body = np.repeat(np.arange(1.0, len(solids) + 1), np.diff(starts))
    data = {"body": body, "distance_from_the_least_gap": np.linalg.norm(points - place, axis=1)}
    return Field(
        "assembly",
        points,
        cells,
        facets,
        data,
        {"body": "", "distance_from_the_least_gap": "mm"},
        caption=caption,
    )


def _gap_plot(label: str, found: Mapping[tuple[str, str], Closest]) -> Plot:
    def draw(axes: Any) -> None:
        lines = [axes.plot(*each.samples.T, linewidth=1.2)[0] for each in found.values()]
        axes.axhline(0, color="black", linewidth=0.8)
        least = sorted(each.gap for each in found.values())
        axes.set(
            xlabel=label,
            ylabel="Gap (mm)",
            ylim=(min(1.2 * least[0], 0), 3 * max(least[len(least) // 2], 1)),
        )
        axes.figure.legend(lines, [" – ".join(pair) for pair in found], loc="outside right upper")

    return Plot("Gaps between the rigid solids", draw)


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
    return _findings(mechanism, table, solids, placed, label, rigid, final)


def _findings(
    mechanism: Mechanism,
    table: ClearanceTable,
    solids: Mapping[str, _Solid],
    placed: Callable[[Floats], dict[str, Floats]],
    label: str,
    rigid: Mapping[tuple[str, str], Closest],
    final: Mapping[tuple[str, str], Closest],
) -> Findings:
    knotter, unit = getattr(mechanism.bodies, "knotter", None), unit_of(label)
    pairs, rows = {}, []
    for pair, found in sorted(final.items(), key=lambda each: each[1].gap):
        place = (placed(np.array([found.position]))[pair[0]][0] @ [*found.place, 1])[:3]
        pairs[" – ".join(pair)] = {
            "gap": found.gap,
            "rigid_gap": rigid[pair].gap,
            "angle": found.position,
            "place": place,
        }
        row = [
            " – ".join(pair),
            found.gap,
            *[rigid[pair].gap] * bool(table.deflect),
            round(found.position, 2),
            *place.round(2).tolist(),
        ]
        if knotter:
            margins = [
                (float(CONDITIONS[name].margin(knotter)[0][0]), name)
                for name in _KEY_POINTS.get(pair, ())
            ]
            row += min(margins, default=(None, ""))
        rows.append(row)
    name, worst = next(iter(pairs.items()))
    error = 2 * max(each.skin.error for each in solids.values())
    when = position_text(worst["angle"], unit)
    verb = (
        f"clear each other by {worst['gap']:.3g} mm"
        if worst["gap"] > 0
        else f"collide, by about {-worst['gap']:.2g} mm"
    )
    sentence = f"The solids {verb}, at worst between {name.replace(' – ', ' and ')} at {when}."
    columns = [
        "Pair",
        "Least gap (mm)",
        *["Rigid (mm)"] * bool(table.deflect),
        f"At ({unit})",
        "x (mm)",
        "y (mm)",
        "z (mm)",
    ]
    columns += ["At key points (mm)", "By the check"] * bool(knotter)
    skipped = [" and ".join(pair) for pair in combinations(solids, 2) if pair not in final]
    note = (
        f"The triangles depart from the meshed surfaces by at most {error:.2g} mm in a gap. "
        "Places are in the fixed axes."
    )
    warnings = [f"Not measured, as they are meant to touch: {'; '.join(skipped)}."] * bool(skipped)
    for pair in combinations(solids, 2):
        spans = [solids[body].mesh.points[:, 2] + solids[body].offset for body in pair]
        shared = min(each.max() for each in spans) - max(each.min() for each in spans)
        if mechanism.bodies.planar and pair not in final and shared > CHORD:
            warnings.append(
                f"{pair[0]} and {pair[1]} share {shared:.3g} mm along z, so they overlap at "
                "their pin unless one is forked: check their offsets."
            )
    poses = {body: pose[0] for body, pose in placed(np.array([worst["angle"]])).items()}
    caption = f"at {when}: " + ", ".join(f"{k} {body}" for k, body in enumerate(solids, 1))
    return Findings(
        sentence,
        {"least_gap": worst["gap"], "gaps": pairs},
        dict.fromkeys(("least_gap", "gap", "rigid_gap", "place"), "mm") | {"angle": unit},
        [
            Check(
                "Solid clearance",
                worst["gap"] > table.least_gap,
                f"{worst['gap']:.3g} mm, {name}, at {when}; required {table.least_gap:g} mm",
            )
        ],
        warnings,
        tables=[Table("gaps", "Clearance between the solids", columns, rows, "answer", note)],
        plots=[_gap_plot(label, rigid)],
        fields=[_field(solids, poses, worst["place"], caption)],
    )


def run(case: ClearanceCase, progress: Progress) -> Findings:
    material = case.clearance.material and case.clearance.material.material
    return clearance_findings(case.mechanism, case.clearance, {}, material, progress)
