"""The numbers, checks, evidence and fields that come of a solved part."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...cases.structural import SolidCase
from ...fem import StaticSolution
from ...fem.analyses import Pass, peak_error
from ...fem.elements import volume_weights
from ...fem.post import reading_distances
from ...geometry import Mesh, MeshFile
from ...geometry.mesh import Floats
from ...results.findings import MESH_CHECK, Check, Field, Plot, Table
from ._cautions import buckling, support_tables
from ._solid import Analysis

UNITS = {
    "dofs": "",
    "elements": "",
    "volume": "mm^3",
    "mass": "kg",
    "max_displacement": "mm",
    "max_von_mises": "MPa",
    "max_strain": "",
    "peak_location": "mm",
    "assessed_stress": "MPa",
    "assessed_location": "mm",
    "safety_factor": "",
    "reaction": "N",
    "reaction_moment": "N*mm",
    "error_estimate": "",
    "at": "mm",
    "displacement": "mm",
    "stress": "MPa",
    "von_mises": "MPa",
}
BALANCE = 1e-6
# The estimated error at the peak, and over the part, beyond which one mesh is not enough.
_LOCAL_ERROR, _GLOBAL_ERROR = 0.02, 0.15
_STEEPEST = 5.0  # The most that a singular peak may be, over the assessed stress.
_LARGE_DEFLECTION = 0.05  # Of the part's diagonal.


def mesh_results(mesh: Mesh) -> dict[str, Any]:
    volume = float(volume_weights(mesh).sum())
    return {"dofs": mesh.points.size, "elements": len(mesh.cells), "volume": volume}


def material_results(case: SolidCase, analysis: Analysis, volume: float) -> dict[str, Any]:
    solution, peak = analysis.solution, analysis.peak
    mesh, material = solution.mesh, solution.material
    reaction = _resultant(mesh, solution.reactions)
    return {
        "mass": material.density and material.density * volume * 1e-9,
        "max_displacement": float(np.linalg.norm(solution.displacement, axis=1).max()),
        "max_von_mises": peak.stress,
        "max_strain": peak.stress / material.youngs_modulus,
        "peak_location": mesh.points[peak.node],
        "singular": peak.singular,
        "assessed_stress": peak.assessed,
        "assessed_location": mesh.points[peak.assessed_node],
        "safety_factor": analysis.safety_factor,
        "reaction": reaction[:3],
        "reaction_moment": reaction[3:],
        "error_estimate": solution.error_estimate,
        "solver": vars(solution.solver),
        "probes": probe_results(case, solution),
    }


def probe_results(case: SolidCase, solution: StaticSolution) -> dict[str, Any]:
    probes = {table.name: solution.probe(table.at) for table in case.probe}
    return {
        name: {
            "at": probe.point,
            "displacement": probe.displacement,
            "stress": probe.stress,
            "von_mises": probe.von_mises,
        }
        for name, probe in probes.items()
    }


def _resultant(mesh: Mesh, forces: Floats) -> Floats:
    """The total force, then the total moment about the origin."""
    return np.concatenate([forces.sum(axis=0), np.cross(mesh.points, forces).sum(axis=0)])


def place(mesh: Mesh, node: int) -> str:
    x, y, z = mesh.points[node].round(2) + 0.0
    face = mesh.face_at(node)
    where = f'on face "{face}"' if face else "inside the part"
    return f"{where} at ({x:g}, {y:g}, {z:g}) mm"


def verdict(case: SolidCase, analysis: Analysis, subject: str) -> str:
    solution, peak, factor = analysis.solution, analysis.peak, analysis.safety_factor
    stress = f"{peak.assessed:.4g} MPa {place(solution.mesh, peak.assessed_node)}"
    if peak.singular and peak.stress > peak.assessed:
        stress += ", leaving out a singular peak"
    if factor is None:
        return f"The stress reaches {stress}."
    outcome = "holds" if factor >= 1 else "yields"
    if 1 <= factor < case.required_safety_factor:
        outcome = f"falls short of the required {case.required_safety_factor:g}"
    if buckling([analysis], case.required_safety_factor)[1]:
        outcome = f"may buckle. Against yield it {outcome.replace('yields', 'fails')}"
    return (
        f"In {solution.material.name} {subject} {outcome}, with a safety factor of {factor:.3g}: "
        f"the stress reaches {stress}."
    )


def strength_checks(case: SolidCase, analyses: Sequence[Analysis]) -> list[Check]:
    required = case.required_safety_factor
    return buckling(analyses, required)[1] + [
        Check(
            f"Strength of {each.solution.material.name}",
            each.safety_factor >= required,
            f"{each.peak.assessed:.4g} MPa against a yield strength of "
            f"{each.solution.material.yield_strength:g} MPa: safety factor "
            f"{each.safety_factor:.3g}, required {required:g}",
        )
        for each in analyses
        if each.safety_factor is not None
    ]


def _imbalance(analysis: Analysis) -> float:
    solution = analysis.solution
    left = _resultant(solution.mesh, solution.applied + solution.reactions)
    left[3:] /= np.linalg.norm(solution.mesh.points, axis=1).max()
    total = np.linalg.norm(solution.applied, axis=1).sum()
    return float(np.abs(left).max() / total) if total else 0.0


def balance_check(analyses: Sequence[Analysis]) -> Check:
    imbalance = max(map(_imbalance, analyses))
    limit = max(BALANCE, *(each.solution.solver.residual for each in analyses))
    detail = f"reactions match the loads to {imbalance:.0e} (limit {limit:.0e})"
    return Check("Force balance", imbalance <= limit, detail)


def mesh_check(case: SolidCase, analyses: Sequence[Analysis], passes: Sequence[Pass]) -> Check:
    if passes[-1].change is not None:
        settled = True  # A refinement that does not settle is an error, and never gets here.
        detail = (
            f"the last of {len(passes)} meshes moved the stress by {100 * passes[-1].change:.2f} %"
        )
        if passes[-1].change > (case.tolerance or 0):
            detail = (
                f"on the last of {len(passes)} meshes, no estimated error comes near the stress"
            )
    else:
        local = max(peak_error(each.solution, each.zone, each.peak) for each in analyses)
        overall = max(each.solution.error_estimate for each in analyses)
        settled = local <= _LOCAL_ERROR and overall <= _GLOBAL_ERROR
        detail = (
            f"on one mesh, the estimated error is {100 * local:.1f} % where it governs and "
            f"{100 * overall:.1f} % overall (limits {_LOCAL_ERROR:.0%} and {_GLOBAL_ERROR:.0%})"
        )
        if not settled:
            cure = 'set tolerance = "1 %" under [mesh]'
            if isinstance(case.part, MeshFile):
                finer = "a smaller size under [mesh]" if case.part.is_surface else "a finer mesh"
                cure = f"give {finer}, or the CAD file"
            detail += f". The true stress may be much higher or lower: {cure}"
    for peak in (
        each.peak for each in analyses if each.peak.stress > _STEEPEST * each.peak.assessed
    ):
        settled = False
        detail += (
            f". A singular peak is {peak.stress / peak.assessed:.2g} times the assessed stress, so "
            "a small feature there may be overloaded: model its fillet, or judge it by hand"
        )
        break
    return Check(MESH_CHECK, settled, detail)


def solution_warnings(analyses: Sequence[Analysis]) -> list[str]:
    mesh, warnings = analyses[0].solution.mesh, []
    screened = [each for each in analyses if each.peak.singular or each.peak.basis != "node"]
    # Materials that are compared share one mesh, and so one warning.
    firsts = {each.solution.mesh: each for each in reversed(screened)}
    warnings += [_singular_warning(each) for each in reversed(firsts.values())]
    yielded = [each.solution.material.name for each in analyses if (each.safety_factor or 1) < 1]
    if yielded and not analyses[0].plastic:
        warnings.append(
            f"The stress passes the yield strength of {' and '.join(yielded)}. A linear result "
            "shows that the part yields there, but not the true stress or the permanent set: add "
            "[plasticity] for those."
        )
    for each in analyses:
        solution, name = each.solution, each.solution.material.name
        if solution.material.yield_strength is None:
            warnings.append(f"{name} has no yield_strength, so there is no safety factor.")
        if np.linalg.norm(solution.displacement, axis=1).max() > _LARGE_DEFLECTION * mesh.extent:
            warnings.append(
                f"In {name} the part moves by over {_LARGE_DEFLECTION:.0%} of its size, which is "
                "beyond linear theory: check the load and the units."
            )
        warnings += buckling([each], 1.0)[0]
        if solution.material.poisson_ratio > 0.45:
            warnings.append(f"{name} is nearly incompressible: trust its von Mises stress only.")
    if (overall := analyses[0].solution.error_estimate) > _GLOBAL_ERROR:
        warnings.append(
            f"Over the whole part the estimated error is {overall:.0%}, so displacements may be "
            f"low by about {overall**2:.0%}: a smaller mesh.size brings them closer."
        )
    if not analyses[0].peak.stress:
        warnings.append("Nothing is stressed: the loads are zero, or act only on supported faces.")
    return warnings


def _singular_warning(analysis: Analysis) -> str:
    mesh, peak = analysis.solution.mesh, analysis.peak
    cause = analysis.zone.cause(mesh, peak.node if peak.singular else peak.assessed_node)
    if peak.basis in ("section", "ligament"):
        basis = "from the force and moment on the section there"
    elif peak.reading:
        basis = "extrapolated to that edge from {:.2g} and {:.2g} mm away".format(
            *reading_distances(analysis.zone, peak)
        )
    elif peak.assessed_node == peak.node:
        basis = "this very peak, as the part is too short to read the stress further away"
    else:
        basis = f"the greatest stress clear of such edges, {place(mesh, peak.assessed_node)}"
    opening = (
        f"The peak of {peak.stress:.4g} MPa, {place(mesh, peak.node)}, is singular: at"
        if peak.singular
        else "At"
    )
    return (
        f"{opening} {cause}, stress grows without limit as "
        f"the mesh is refined. The safety factor rests on {peak.assessed:.4g} MPa, {basis}. For "
        "fatigue or a brittle material, model the real fillet."
    )


def convergence_table(analysis: Analysis, passes: Sequence[Pass]) -> Table:
    first = analysis.solution
    mesh = first.mesh
    return Table(
        "convergence",
        f"Mesh and error estimate ({first.material.name})",
        ("Unknowns", "Peak (MPa)", "Assessed stress (MPa)", "Change (%)", "Error estimate (%)"),
        [
            (p.unknowns, p.peak, p.assessed, p.change and 100 * p.change, 100 * p.error_estimate)
            for p in passes
        ],
        note=f"The last mesh has {passes[-1].elements:,} ten-node tetrahedra, all proved valid; "
        f"{len(mesh.repaired)} surface nodes were eased to keep them so. It was solved by "
        f"{first.solver.method} to a relative residual of {first.solver.residual:.0e}. The error "
        "estimate is in energy norm, over the whole part. The change is the greatest among the "
        "assessed stress and the probes.",
    )


def evidence_tables(
    case: SolidCase, analyses: Sequence[Analysis], passes: Sequence[Pass]
) -> list[Table]:
    first = analyses[0].solution
    mesh = first.mesh
    convergence = convergence_table(analyses[0], passes)
    titles = [f"F{axis} (N)" for axis in "xyz"] + [f"M{axis} (N·mm)" for axis in "xyz"]
    rows = np.array([_resultant(mesh, first.applied), _resultant(mesh, first.reactions)])
    noise = BALANCE * np.abs(first.applied).sum() * np.repeat([1, mesh.extent], 3)
    loads, reactions = np.where(np.abs(rows) < noise, 0.0, rows).tolist()
    balance = Table(
        "balance",
        f"Force balance, with moments about the origin ({first.material.name})",
        ("Total", *titles),
        [("Loads", *loads), ("Reactions", *reactions)],
    )
    probes = [probe_table(case, analyses)] if case.probe else []
    return [convergence, balance, *support_tables(case, analyses[0]), *probes]


def probe_table(case: SolidCase, analyses: Sequence[Analysis]) -> Table:
    rows = []
    for each in analyses:
        for table in case.probe:
            probe = each.solution.probe(table.at)
            name = each.solution.pieces[each.solution.place_of(table.at)[0]].material.name
            moved = float(np.linalg.norm(probe.displacement))
            rows.append(
                (table.name, name, *(probe.point.round(6)).tolist(), moved, probe.von_mises)
            )
    columns = ("Probe", "Material", "x (mm)", "y (mm)", "z (mm)", "Displacement (mm)")
    return Table("probes", "Probes", (*columns, "von Mises (MPa)"), rows, "answer")


def convergence_plots(case: SolidCase, passes: Sequence[Pass]) -> list[Plot]:
    def draw(axes: Any) -> None:
        unknowns = [each.unknowns / 1000 for each in passes]
        axes.plot(unknowns, [each.assessed for each in passes], "o-", label="assessed stress")
        if any(each.peak > each.assessed for each in passes):
            axes.plot(unknowns, [each.peak for each in passes], "s--", label="singular peak")
        for index, probe in enumerate(case.probe[:6]):
            axes.plot(
                unknowns, [each.probes[index] for each in passes], ".:", label=f"probe {probe.name}"
            )
        axes.set(xlabel="Unknowns (thousands)", ylabel="von Mises stress (MPa)")
        axes.legend()

    return [Plot("Convergence with the mesh", draw, "evidence")] if len(passes) > 1 else []


def field_of(analysis: Analysis) -> Field:
    solution, factor = analysis.solution, analysis.safety_factor
    mesh, material = solution.mesh, solution.material
    data = {"von_mises": solution.von_mises}
    if material.yield_strength:
        data["utilisation"] = solution.von_mises / material.yield_strength
    data |= {
        "displacement": solution.displacement,
        "equivalent_strain": solution.von_mises / material.youngs_modulus,
        "stress": solution.stress,
        "strain": solution.strain,
    }
    units = {"von_mises": "MPa", "displacement": "mm", "stress": "MPa", "stress_error": "MPa"}
    caption = f"safety factor {factor:.3g}" if factor else ""
    return Field(
        material.name,
        mesh.points,
        mesh.cells,
        mesh.facets,
        data,
        dict.fromkeys(data, "") | units,
        {"stress_error": solution.stress_error},
        analysis.peak.node,
        caption + ("   (the peak is singular)" if analysis.peak.singular else ""),
    )
