"""What a cycle adds to a part's findings: the worst position, stress range and misalignment."""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from ...fem.analyses import Envelope
from ...fem.analytic import euler_load
from ...fem.post import SingularZone
from ...geometry.mesh import Floats, Indices
from ...results.findings import Check, Field, Findings, Table
from ..mechanisms import Transfer, column_table, curves, position_text, unit_of

BALANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Cycle:
    """A solved cycle: `worst` is each node's sample, `peaks` each sample's stress."""

    transfer: Transfer
    envelope: Envelope
    worst: Indices
    peaks: Floats

    @property
    def position(self) -> float:
        return float(self.transfer.loads.positions[self.envelope.worst])

    @property
    def unit(self) -> str:
        return unit_of(self.transfer.loads.label)

    @property
    def when(self) -> str:
        return position_text(self.position, self.unit)


def _buckling(cycle: Cycle, required: float) -> list[Check]:
    """Between the two joints that come nearest to Euler's load, if any come within a tenth."""
    transfer, envelope, found = cycle.transfer, cycle.envelope, []
    joints = [name for name, face in transfer.faces.items() if face in transfer.joints]
    for pair in combinations(joints, 2):
        start, end = (transfer.faces[name].centre for name in pair)
        if length := np.linalg.norm(end - start):
            first, second = (
                transfer.loads.wrenches[name].force @ (end - start) / length for name in pair
            )
            push = float(((first - second) / 2).max())
            euler = euler_load(envelope.mesh, envelope.material.youngs_modulus, start, end)
            detail = (
                f"{push:.4g} N between {pair[0]} and {pair[1]}; with pinned ends it buckles at "
                f"about {euler:.3g} N"
            )
            found.append((push / euler, detail))
    share, detail = max(found, default=(0.0, ""))
    return [Check(f"Buckling in {envelope.material.name}", share * required < 1, detail)] * (
        share > 0.1
    )


def _off_centre(transfer: Transfer) -> list[str]:
    warnings = []
    for name, face in transfer.faces.items():
        arm = np.atleast_2d(transfer.loads.wrenches[name].point)[0] - face.centre
        aside = float(np.linalg.norm(arm[:2]))
        if face in transfer.joints and not face.bore and aside > 0.05 * np.sqrt(face.areas.sum()):
            warnings.append(
                f'"{name}" acts {aside:.3g} mm from the middle of its face in x and y, and bends '
                "the part by that much."
            )
    return warnings


def cycle_findings(cycle: Cycle, zone: SingularZone, field: Field, required: float) -> Findings:
    """Its one field is the given one, with the cycle's arrays added."""
    transfer, response = cycle.transfer, cycle.envelope.response
    loads, mesh, name = transfer.loads, response.mesh, response.material.name
    across, ranges = (loads.label, loads.positions), response.stress_range(zone)
    node = int((ranges * zone.trusted).argmax())
    bores = {own: face for own, face in transfer.faces.items() if face.bore}
    bores = dict(sorted(bores.items(), key=lambda each: each[1] not in transfer.joints[:1]))
    apart = response.misalignment(bores) if len(bores) > 1 else {}
    forces = {own: np.linalg.norm(loads.wrenches[own].force, axis=1) for own in transfer.faces}
    results: dict[str, Any] = {
        "worst_angle": cycle.position,
        "max_displacement": response.greatest_displacement,
        "stress_range": float(ranges[node]),
        "stress_range_location": mesh.points[node],
        "samples": len(loads.positions),
        "unit_load_cases": len(response.strains),
        "misalignment": {
            own: {"tilt": float(tilt.max()), "shift": float(shift.max())}
            for own, (tilt, shift) in apart.items()
        },
    }
    units = {
        "worst_angle": cycle.unit,
        "stress_range": "MPa",
        "stress_range_location": "mm",
        "tilt": "deg",
        "shift": "mm",
    }
    checks, warnings = _buckling(cycle, required), [*loads.warnings, *_off_centre(transfer)]
    if not transfer.supports:
        imbalance = results["imbalance"] = transfer.load.imbalance(mesh)
        detail = (
            f"over the cycle the joint forces balance the part's inertia to {imbalance:.0e} "
            f"(limit {BALANCE:.0e})"
        )
        checks.append(Check(f"Balance in {name}", imbalance <= BALANCE, detail))
    elif left := [own for own in loads.wrenches if own not in transfer.faces]:
        warnings.append(
            "The part is held by its supports and moves with its body. These loads of the "
            "body have "
            f"no face on it, and are taken to pass it by: {', '.join(left)}."
        )
    rows = [
        (
            own,
            "pressed half of a bore" if face.bore else "whole face",
            float(forces[own].max()),
            float(forces[own][cycle.envelope.worst]),
        )
        for own, face in transfer.faces.items()
    ]
    note = (
        f"{len(loads.positions)} positions come from {len(response.strains)} solved patterns "
        "of load."
    )
    columns = {
        loads.label: loads.positions,
        "Peak stress clear of sharp corners (MPa)": cycle.peaks,
    }
    for own in transfer.faces:
        columns |= {
            f"{own} F{axis} (N)": loads.wrenches[own].force[:, k] for k, axis in enumerate("xyz")
        }
    tables = [
        Table(
            "transferred",
            f"Loads from the mechanism ({name})",
            ("Load", "Spread over", "Peak (N)", f"At {cycle.when} (N)"),
            rows,
            note=note,
        ),
        column_table("cycle", "The cycle, in the part's own axes", columns),
    ]
    plots = [
        curves(
            f"Peak stress over the cycle, clear of sharp corners ({name})",
            across,
            "von Mises stress (MPa)",
            {"": cycle.peaks},
        ),
        curves("Loads over the cycle", across, "Force (N)", forces),
    ]
    if apart:
        rows = [(own, *each.values()) for own, each in results["misalignment"].items()]
        title = f"Misalignment of the bores against {next(iter(bores))} ({name})"
        tables.append(
            Table(
                "misalignment",
                title,
                ("Bore", "Greatest tilt (deg)", "Greatest sideways shift (mm)"),
                rows,
                "answer",
            )
        )
        plots.append(
            curves(title, across, "Tilt (deg)", {own: tilt for own, (tilt, _) in apart.items()})
        )
    field = replace(
        field,
        point_data={
            **field.point_data,
            "stress_range": ranges,
            "worst_angle": loads.positions[cycle.worst],
        },
        units={**field.units, "stress_range": "MPa", "worst_angle": cycle.unit},
        caption=f"{field.caption}   envelope; worst at {cycle.when}",
    )
    headline = (
        f" The worst of the cycle is at {cycle.when}, and the stress ranges over "
        f"{ranges[node]:.3g} MPa."
    )
    if buckles := next(
        (each for each in checks if not each.passed and "Buckling" in each.name), None
    ):
        headline = f" But it may buckle: {buckles.detail}.{headline}"
    return Findings(headline, results, units, checks, warnings, tables, plots, [field])
