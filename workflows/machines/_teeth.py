"""The study `teeth`: choose the rake and groove angles for picking grip against doffing drag."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import tomli_w

from ...cases import CaseError
from ...cases.reading import (
    bundled_path,
    read_toml,
)
from ...cases.structural import TeethCase, part_table
from ...fem.linalg import Progress
from ...geometry import GeometryError, Spindle
from ...geometry.io import step_file
from ...geometry.mesh import Notice
from ...kinematics.machines import Stationary, pareto_set
from ...results.findings import Check, Findings, Plot
from ...results.findings import Table as ResultTable
from ._shape_field import shape_field

_STEP = 0.5  # Degrees between the designs tried.


@dataclass(frozen=True, eq=False)
class _Designs:
    """The designs in range that can be cut on the part."""

    rake: Any
    groove: Any
    grip: Any
    drag: Any


def _designs(case: TeethCase) -> _Designs:
    ranges = case.choice.rake_angle, case.choice.groove_angle
    rakes, grooves = (np.linspace(a, b, round((b - a) / _STEP) + 1).tolist() for a, b in ranges)
    fits, reason = [], ""
    for rake in rakes:
        for groove in grooves:
            try:
                case.with_angles(rake, groove)
                fits.append((rake, groove))
            except GeometryError as error:
                reason = f"at {rake:g}° and {groove:g}°, {error.key}: {error}"
    if not fits:
        raise CaseError(
            f"no angles in these ranges can be cut on the part ({reason})",
            "choice",
            code="no-design",
        )
    picking, doffing = case.models()
    rake, groove = np.transpose(fits)
    return _Designs(rake, groove, picking.grip(rake, groove), doffing.drag(rake, groove))


def check(case: TeethCase, progress: Progress) -> None:
    _designs(case)


def run(case: TeethCase, progress: Progress) -> Findings:
    designs, (picking, doffing) = _designs(case), case.models()
    front = pareto_set(designs.grip, designs.drag)
    chosen = front[designs.grip[front] >= case.choice.least_grip * designs.grip.max()][0]
    rake, groove, grip, drag = (float(values[chosen]) for values in vars(designs).values())
    stationary = {
        "picking_groove_angle": picking.stationary_groove(rake),
        "picking_rake_angle": picking.stationary_rake(groove),
        "doffing_groove_angle": doffing.stationary_groove(rake),
    }
    progress("building the spindle")
    spindle = case.with_angles(rake, groove)
    results = {
        "rake_angle": rake,
        "groove_angle": groove,
        "picking_grip": grip,
        "doffing_drag": drag,
        "stationary": {key: point and vars(point) for key, point in stationary.items()},
    }
    units = dict.fromkeys(("rake_angle", "groove_angle", "angle"), "deg")
    columns = ("Rake angle (deg)", "Groove angle (deg)", "Picking grip (N)", "Doffing drag (N)")
    rows = np.column_stack(list(vars(designs).values()))
    limits = {
        "rake": (rake, designs.rake),
        "groove": (groove, designs.groove[designs.rake == rake]),
    }
    warnings = [
        Notice(
            "end-of-range", f"The {name} angle is at the end of what the range and the part allow."
        )
        for name, (angle, tried) in limits.items()
        if np.ptp(tried) and angle in (tried.min(), tried.max())
    ]
    share = grip / designs.grip.max()
    return Findings(
        f"A rake angle of {rake:g}° and a groove angle of {groove:g}° keep {share:.0%} of the best "
        f"picking grip ({grip:.3g} N) with the least doffing drag ({drag:.3g} N).",
        results,
        units | {"picking_grip": "N", "doffing_drag": "N"},
        [
            Check(
                "doffing",
                "Doffing",
                drag < doffing.axial_force,
                f"a drag of {drag:.3g} N against the doffer's pull of {doffing.axial_force:g} N",
            )
        ],
        warnings,
        [
            _stationary_table(case, stationary, rake, groove),
            ResultTable("pareto", "The Pareto set", columns, rows[front].tolist(), ""),
            ResultTable("designs", "Every design that fits", columns, rows.tolist(), ""),
        ],
        _plots(case, designs, front, chosen),
        [shape_field(spindle, f"rake {rake:g}°, groove {groove:g}°")],
        {"spindle.step": step_file(spindle), "spindle-materials.toml": _strength_case(spindle)},
    )


def _strength_case(spindle: Spindle) -> bytes:
    """The bundled comparison of steels, on this spindle."""
    data = read_toml(bundled_path("spindle-materials")) | {"part": part_table(spindle)}
    del data["published"], data["provenance"]
    return tomli_w.dumps(data).encode()


def _stationary_table(
    case: TeethCase, stationary: dict[str, Stationary | None], rake: float, groove: float
) -> ResultTable:
    picking, doffing = case.models()
    summed = case.picking.spindle_reaction + case.picking.plant_pressure
    printed = replace(picking, net_pressure=summed)
    entries = [
        (f"ζ₁: picking grip, at ρ = {rake:g}°", printed.stationary_groove(rake)),
        (f"ρ₁: picking grip, at ζ = {groove:g}°", printed.stationary_rake(groove)),
        (f"ζ₂: doffing drag, at ρ = {rake:g}°", doffing.stationary_groove(rake)),
    ]
    rows = [
        (
            label,
            ours and ours.angle,
            ours.kind if ours else "none in range",
            theirs and theirs.angle,
        )
        for (label, theirs), ours in zip(entries, stationary.values(), strict=True)
    ]
    return ResultTable(
        "stationary-angles",
        "Stationary angles",
        ("Of", "Angle (deg)", "Is a", "As published (deg)"),
        rows,
        "answer",
        "The paper's ζ₁ and ρ₁ add the plant's pressure to the spindle's reaction; its own eq. 10 "
        "subtracts it. ζ₂ is the worst angle for doffing. The chosen spindle is in spindle.step, "
        "and spindle-materials.toml checks its strength.",
    )


def _plots(case: TeethCase, designs: _Designs, front: Any, chosen: int) -> list[Plot]:
    picking, doffing = case.models()

    def mark(axes: Any, x: Any, y: Any) -> None:
        axes.plot(x[front], y[front], ".", color="C3", markersize=4, label="Pareto set")
        axes.plot(
            x[chosen], y[chosen], "*", color="gold", mec="black", markersize=14, label="chosen"
        )
        axes.legend(loc="lower left")

    def force_map(force: Any, title: str) -> Plot:
        def draw(axes: Any) -> None:
            rake, groove = np.meshgrid(*[np.linspace(0, 90, 91)] * 2)
            filled = axes.contourf(rake, groove, force(rake, groove), 14, cmap="Blues")
            axes.figure.colorbar(filled, label=f"{title} (N)")
            axes.set(xlabel="Rake angle ρ (degrees)", ylabel="Groove angle ζ (degrees)")
            mark(axes, designs.rake, designs.groove)

        return Plot(title, draw)

    def trade(axes: Any) -> None:
        axes.plot(
            designs.drag,
            designs.grip,
            ".",
            color="lightgrey",
            rasterized=True,
            label="designs that fit",
        )
        axes.set(xlabel="Doffing drag (N)", ylabel="Picking grip (N)")
        mark(axes, designs.drag, designs.grip)

    maps = force_map(picking.grip, "Picking grip"), force_map(doffing.drag, "Doffing drag")
    return [Plot("Grip against drag", trade), *maps]
