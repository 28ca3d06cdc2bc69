"""The numbers, checks and pictures of a solved 3D contact."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from ...fem import contact_modulus, hertz
from ...fem.analytic import hertz_ellipse
from ...fem.contact import ContactSolution, Extent, extent
from ...fem.post import find_peak, singular_zone
from ...geometry.mesh import Floats, Notice
from ...results.findings import Check, Findings, Table, merged
from ..mechanisms import curves
from ._contact_pictures import contact_fields, contact_map, stress_below

_RESOLVED = 4.5  # Elements across the contact's width, below which its figures are not trusted.
UNITS = dict.fromkeys(
    (
        "contact_radius",
        "stick_radius",
        "shift",
        "max_slip",
        "peak_depth",
        "peak_location",
        "semi_axes",
    ),
    "mm",
)
UNITS |= dict.fromkeys(("max_pressure", "max_von_mises", "assessed_stress"), "MPa")
UNITS |= dict.fromkeys(("force", "normal_force", "pull_off_force"), "N") | {
    "contact_area": "mm^2",
    "safety_factor": "",
}


def _local_axes(solution: ContactSolution) -> tuple[Floats, Floats]:
    """The middle of the contact, and as rows its long axis, its short one, and the normal."""
    state, points = solution.state, solution.bodies[0].mesh.points[solution.nodes]
    weights = solution.problem.areas * (state.repulsion[:, 0] + state.pull)
    weights = (
        weights / weights.sum()
        if weights.any()
        else np.eye(len(points))[state.separation[:, 0].argmin()]
    )
    centre, normal = weights @ points, weights @ solution.problem.axes[:, 0]
    if np.linalg.norm(normal) < 0.3:  # It goes right round, as a press fit does.
        centre, normal = points[weights.argmax()], solution.problem.axes[weights.argmax(), 0]
    normal = normal / np.linalg.norm(normal)
    across = np.linalg.svd(normal[None])[2][1:]
    flat = (points - centre) @ across.T
    long = np.linalg.eigh((weights * flat.T) @ flat)[1][:, 1] @ across
    return centre, np.array([long, np.cross(normal, long), normal])


def _hertz(
    solution: ContactSolution, centre: Floats, axes: Floats, force: float
) -> dict[str, Any] | None:
    """From the curvature of the unloaded gap, if that is an elliptic paraboloid."""
    marked = solution.state.repulsion[:, 0] > 0
    x, y, _ = ((solution.bodies[0].mesh.points[solution.nodes[marked]] - centre) @ axes.T).T
    gaps = solution.interface.gaps[solution.chosen[marked]]
    if len(gaps) < 20 or force <= 0:
        return None
    terms = np.column_stack([x * x / 2, x * y, y * y / 2, x, y, 1 + 0 * x])
    fit = np.linalg.lstsq(terms, gaps)[0]
    gentle, sharp = np.linalg.eigvalsh([fit[:2], fit[1:3]]).tolist()
    if gentle < 2e-3 * sharp or not np.std(terms @ fit - gaps) < 0.1 * np.std(gaps) > 1e-12:
        return None
    modulus = contact_modulus(*(each.material for each in solution.bodies))
    long, short, peak = hertz_ellipse((gentle, sharp), modulus, force)
    radius = (gentle * sharp) ** -0.5
    circle = hertz(radius, modulus, force).contact_radius
    return {
        "radii": [1 / gentle, 1 / sharp],
        "semi_axes": [long, short],
        "contact_area": np.pi * long * short,
        "max_pressure": peak,
        "equivalent_radius": radius,
        "equivalent_area": np.pi * circle**2,
    }


def _strength(solution: ContactSolution, names: Sequence[str]) -> Findings:
    """Each body at the end of the step that stresses it most."""
    results, rows, checks, warnings = {}, [], [], []
    zones = [singular_zone(system) for system in solution.systems]
    peaks = [
        [find_peak(own, zone) for own, zone in zip(bodies, zones, strict=True)]
        for bodies in chain(map(solution.stresses, solution.step_ends[:-1]), [solution.bodies])
    ]
    surface = solution.bodies[0].mesh.points[solution.nodes]
    for index, (name, own) in enumerate(zip(names, solution.bodies, strict=True)):
        step, peak = max(
            enumerate((each[index] for each in peaks), 1), key=lambda each: each[1].assessed
        )
        place, strength = own.mesh.points[peak.assessed_node], own.material.yield_strength
        arms = place + index * solution.step_ends[step - 1].shift - surface
        nearest = np.linalg.norm(arms, axis=1).argmin()
        depth = abs(float(arms[nearest] @ solution.problem.axes[nearest, 0]))
        factor = strength / peak.assessed if strength and peak.assessed else None
        results[name] = {
            "max_von_mises": peak.stress,
            "assessed_stress": peak.assessed,
            "singular": peak.singular,
            "peak_location": place,
            "peak_depth": depth,
            "worst_step": step,
            "safety_factor": factor,
        }
        rows.append((name, own.material.name, peak.assessed, step, depth, factor))
        if factor is not None:
            checks.append(
                Check(
                    "strength",
                    f"Strength of the {name}",
                    factor >= 1,
                    f"{peak.assessed:.4g} MPa against a yield strength of {strength:g} MPa",
                )
            )
        if peak.singular:
            warnings.append(
                Notice(
                    "singular-peak",
                    f"The {name}'s peak of {peak.stress:.4g} MPa, at a support's edge or a sharp "
                    f"corner, is singular. Its safety factor rests on {peak.assessed:.4g} MPa.",
                )
            )
    columns = (
        "Body",
        "Material",
        "von Mises (MPa)",
        "In step",
        "Below the contact (mm)",
        "Safety factor",
    )
    return Findings(
        "",
        results,
        {},
        checks,
        warnings,
        [Table("stresses", "Stress in the bodies", columns, rows, "answer")],
    )


def _at_an_edge(solution: ContactSolution) -> bool:
    """Whether the peak pressure lies where the overlap of the faces ends, and stands out there."""
    mesh, pressure = solution.bodies[0].mesh, solution.state.repulsion[:, 0]
    corners = mesh.facets[np.isin(mesh.facets[:, :3], solution.interface.nodes).all(axis=1)]
    middles, counts = np.unique(corners[:, 3:], return_counts=True)
    open_sides = np.isin(corners[:, 3:], middles[counts == 1])
    rim = np.isin(solution.nodes, corners[:, :3][open_sides | np.roll(open_sides, 1, axis=1)])
    inner = pressure[~rim & (pressure > 0)]
    return bool(
        pressure[rim].max(initial=0) > 1.15 * (np.percentile(inner, 90) if len(inner) else np.inf)
    )


def contact_findings(
    solution: ContactSolution,
    passes: Sequence[tuple[int, Extent, float]],
    names: Sequence[str],
) -> Findings:
    state, law, pressed = solution.state, solution.problem.law, passes[-1][1]
    centre, axes = _local_axes(solution)
    pressure, stuck = state.traction[:, 0], extent(solution, state.sticks)
    normal_force, edge = float(solution.problem.areas @ pressure), _at_an_edge(solution)
    results: dict[str, Any] = {
        "force": state.force,
        "shift": state.shift,
        "normal_force": normal_force,
        "contact_area": pressed.area,
        "contact_radius": pressed.radius,
        "max_pressure": float(pressure.max()),
        "singular": edge,
        "stick_radius": stuck.radius if law.friction_coefficient else None,
        "max_slip": float(state.slip.max()) if law.friction_coefficient else None,
        "hertz": None if edge or law.reach else _hertz(solution, centre, axes, normal_force),
    }
    headline = f"The bodies touch over {pressed.area:.3g} mm², at up to {pressure.max():.4g} MPa."
    warnings, tables, plots, checks = [], [], [], []
    if edge:
        headline = (
            f"The bodies touch over {pressed.area:.3g} mm², at a mean "
            f"{normal_force / pressed.area:.4g} MPa."
        )
        warnings.append(
            Notice(
                "edge-pressure",
                "The pressure peaks where a face ends. At a sharp edge it grows without limit as "
                "the "
                "mesh is refined, and so does the stress beside it: round or crown the edge.",
            )
        )
    if not pressed.area:
        headline = "The bodies do not touch at the end of the last step."
    elif law.friction_coefficient:
        headline += f" {100 * stuck.area / pressed.area:.0f} % of that area sticks."
    greatest = max(float(each.traction[:, 0].max()) for each in solution.states)
    if greatest > 1.001 * results["max_pressure"] and greatest > 0:
        headline += f" Earlier the pressure reaches {greatest:.4g} MPa."
    if (judged := pressed if pressed.area else extent(solution, solution.touched)).area:
        detail = (
            f"{judged.elements:.1f} elements span the contact's half-width of {judged.width:.3g} mm"
        )
        detail += f" (at least {_RESOLVED:g})" + ": raise mesh.elements" * (
            judged.elements < _RESOLVED
        )
        checks.append(Check("mesh", "Mesh", judged.elements >= _RESOLVED, detail))
    if state.slip.max() > 0.3 * pressed.width > 0:
        warnings.append(
            Notice(
                "large-slip",
                f"The surfaces slip by {state.slip.max():.3g} mm, which is not small beside the "
                "contact. They stay paired as at the start.",
            )
        )
    if law.reach and solution.touched.any():
        outer = extent(
            solution, (state.pull > law.cohesive_stress / 2) | (state.repulsion[:, 0] > 0)
        )
        across = (outer.radius - pressed.radius) / outer.size if outer.size else 0.0
        if pressed.area and across < 1.5 and not edge:
            checks[-1] = Check(
                "mesh",
                "Mesh",
                False,
                f"only {across:.1f} elements span the cohesive zone (at least 1.5): raise "
                'mesh.elements, or use study = "adhesion"',
            )
        results["pull_off_force"], curve = solution.problem.pull_off(state, axes[2])
        headline += f" They part under a pull of {results['pull_off_force']:.4g} N."
        plots.append(
            curves(
                "Drawn apart, without friction",
                ("Travel (mm)", curve[:, 0]),
                "Pull (N)",
                {"": curve[:, 1]},
            )
        )
    if theory := results["hertz"]:
        rows = [
            ("Contact area (mm²)", pressed.area, theory["contact_area"], theory["equivalent_area"]),
            (
                "Peak pressure (MPa)",
                results["max_pressure"],
                theory["max_pressure"],
                1.5 * normal_force / theory["equivalent_area"],
            ),
        ]
        note = (
            "The gap has radii of {:.4g} and {:.4g} mm".format(*theory["radii"])
            + "; the equivalent sphere has their geometric mean, "
            f"{theory['equivalent_radius']:.4g} mm. Hertz leaves out friction and the bodies' "
            "finite size."
        )
        tables.append(
            Table(
                "hertz",
                "Beside Hertz",
                ("Quantity", "Finite elements", "Hertz", "Equivalent sphere"),
                rows,
                "answer",
                note,
            )
        )
    steps = [
        (k, *each.force.tolist(), *each.shift.tolist(), float(each.traction[:, 0].max()))
        for k, each in enumerate(solution.states, 1)
    ]
    titles = [f"F{axis} (N)" for axis in "xyz"] + [f"Shift {axis} (mm)" for axis in "xyz"]
    rows = [(unknowns, own.elements, own.area, peak) for unknowns, own, peak in passes]
    tables += [
        Table(
            "increments",
            "Force on the other body, and its shift",
            ("Increment", *titles, "Peak pressure (MPa)"),
            steps,
        ),
        Table(
            "convergence",
            "Meshes",
            ("Unknowns", "Elements across", "Contact area (mm²)", "Peak pressure (MPa)"),
            rows,
        ),
    ]
    whole = extent(solution, solution.touched)
    reach = (
        2
        * np.linalg.norm(
            solution.bodies[0].mesh.points[solution.nodes[solution.touched]] - centre, axis=1
        ).max(initial=0)
        or np.inf
    )
    if whole.area:
        plots.append(contact_map("Contact pressure", solution, centre, axes, pressure, "MPa"))
        plots += [contact_map("Slip", solution, centre, axes, state.slip, "mm")] * bool(
            law.friction_coefficient
        )
        depths = np.linspace(0, 3 * whole.width, 16)
        lines = {
            name: stress_below(own, centre - k * state.shift, (2 * k - 1) * axes[2], depths)
            for k, (name, own) in enumerate(zip(names, solution.bodies, strict=True))
        }
        plots.append(
            curves(
                "Stress below the middle of the contact",
                ("Depth (mm)", depths),
                "von Mises stress (MPa)",
                lines,
            )
        )
    units = UNITS | {"radii": "mm", "equivalent_radius": "mm", "equivalent_area": "mm^2"}
    own = Findings(
        "",
        results,
        units,
        checks,
        warnings,
        tables,
        plots,
        contact_fields(
            solution,
            names,
            centre,
            axes,
            min(reach, 6 * whole.width + reach / 2) if whole.area else reach,
        ),
    )
    return merged(headline, own, _strength(solution, names))
