"""The study `picker-path`: a spindle's path, speed, clearance and loads over one turn."""

from typing import Any

import numpy as np

from ...cases.machines import PhaseTable, PickerCase
from ...fem.linalg import Progress
from ...kinematics.machines import Picker
from ...results.findings import Check, Findings, Plot, Table

UNITS = {
    "period": "s",
    "advance_per_turn": "mm",
    "speed_ratio": "",
    "least_clearance": "mm",
    "least_clearance_angle": "deg",
    "angles": "deg",
    "duration": "s",
    "spindle_turns": "",
    "least_tip_speed": "mm/s",
    "greatest_tip_speed": "mm/s",
    "load_angle": "deg",
    "force": "N",
    "torque": "N*mm",
    "acceleration": "mm/s^2",
    "angular_velocity": "rpm",
    "angular_acceleration": "deg/s^2",
}


def check(case: PickerCase, progress: Progress) -> None:
    """Reading the case has checked all of it."""


def _phase_results(picker: Picker, phase: PhaseTable) -> dict[str, Any]:
    speeds = np.abs(picker.velocity(phase.sweep(), picker.reach))
    duration = (phase.angles[1] - phase.angles[0]) / (6 * picker.drum_speed)
    angle = phase.worst_angle(picker)
    return {
        "angles": phase.angles,
        "duration": duration,
        "spindle_turns": abs(picker.spindle_speed) * duration / 60,
        "least_tip_speed": float(speeds.min()),
        "greatest_tip_speed": float(speeds.max()),
        "load_angle": angle,
        "force": phase.force,
        "torque": phase.torque,
        **vars(picker.body_motion(angle)),
    }


def run(case: PickerCase, progress: Progress) -> Findings:
    picker, period = case.picker.build(), 60 / case.picker.drum_speed
    gap, at = picker.least_clearance()
    phases = {phase.name: _phase_results(picker, phase) for phase in case.phase}
    bar_speed = 2 * np.pi * picker.drum_radius / period
    results = {
        "period": period,
        "advance_per_turn": picker.travel_speed * period,
        "speed_ratio": bar_speed / picker.travel_speed if picker.travel_speed else None,
        "least_clearance": gap,
        "least_clearance_angle": at,
        "phases": phases,
    }
    verb = "clear each other by" if gap >= 0 else "collide by"
    headline = f"Neighbouring bars and spindles {verb} {abs(gap):.3g} mm at worst."
    if in_row := [phases[phase.name] for phase in case.phase if phase.in_row]:
        slowest = min(row["least_tip_speed"] for row in in_row) / 1000
        fastest = max(row["greatest_tip_speed"] for row in in_row) / 1000
        turns = sum(row["spindle_turns"] for row in in_row)
        headline = (
            f"In the row the tip moves at {slowest:.2f} to {fastest:.2f} m/s relative to the "
            f"plant, and the spindle turns {turns:.1f} times. {headline}"
        )
    needed = case.picker.least_clearance
    steady = np.ptp(picker.clearance(_turn(case))) < 1e-9
    where = "at every angle" if steady else f"at a drum angle of {at:.1f}°"
    detail = f"{gap:.3g} mm {where}, required {needed:g} mm"
    return Findings(
        headline,
        results,
        UNITS,
        [Check("clearance", "Clearance between bars", gap > needed, detail)],
        tables=_tables(case, picker, phases),
        plots=_plots(case, picker, at),
    )


def _turn(case: PickerCase) -> Any:
    return case.phase[0].angles[0] + np.arange(361.0)


def _tables(case: PickerCase, picker: Picker, phases: dict[str, Any]) -> list[Table]:
    timing, loads = [], []
    for name, row in phases.items():
        speeds = row["least_tip_speed"] / 1000, row["greatest_tip_speed"] / 1000
        timing.append((name, *row["angles"], 1000 * row["duration"], row["spindle_turns"], *speeds))
        felt = abs(picker.acceleration(row["load_angle"], picker.reach)) / 1000
        loads.append((name, row["load_angle"], *row["force"], row["torque"], float(felt)))
    angles = _turn(case)
    tip, speed = picker.position(angles, picker.reach), picker.velocity(angles, picker.reach)
    path = [angles, tip.real, tip.imag, speed.real, speed.imag, picker.clearance(angles)]
    speed_titles = "Least tip speed (m/s)", "Greatest tip speed (m/s)"
    forces = [f"F{axis} (N)" for axis in "xyz"]
    return [
        Table(
            "phases",
            "Phases",
            ("Phase", "From (deg)", "To (deg)", "Time (ms)", "Spindle turns", *speed_titles),
            timing,
            "answer",
            "Speeds are relative to the plant.",
        ),
        Table(
            "load-cases",
            "Load cases, in the spindle's axes",
            ("Phase", "At (deg)", *forces, "Torque (N·mm)", "Tip acceleration (m/s²)"),
            loads,
            note="Each is taken where inertia and the working force bend the spindle most. A study "
            'of the spindle uses one as [[load]] with phase = "NAME" and motion = this case.',
        ),
        Table(
            "path",
            "The tip over the ground",
            ("Drum angle (deg)", "x (mm)", "y (mm)", "vx (mm/s)", "vy (mm/s)", "Clearance (mm)"),
            np.column_stack(path).tolist(),
            "",
        ),
    ]


def _plots(case: PickerCase, picker: Picker, tightest: float) -> list[Plot]:
    angles, reach = _turn(case), picker.reach

    def trace(axes: Any, where: Any, span: Any) -> None:
        axes.plot(where(span, reach).real, where(span, reach).imag, color="grey", linewidth=0.8)
        for phase in case.phase:
            tip = where(phase.sweep(), reach)
            axes.plot(tip.real, tip.imag, linewidth=2.5, label=phase.name)
        axes.set(xlabel="Along the travel (mm)", ylabel="Toward the row (mm)", aspect="equal")

    def over_ground(axes: Any) -> None:
        trace(axes, picker.position, np.linspace(angles[0] - 90, angles[-1] + 150, 600))
        axes.figure.legend(loc="outside lower center", ncols=3)

    def drum(axes: Any) -> None:
        trace(axes, picker.on_machine, angles)
        for angle in tightest + np.arange(picker.bars) * 360 / picker.bars:
            ends = picker.on_machine(angle, np.array([0, reach]))
            axes.plot(ends.real, ends.imag, "k-o", markevery=[0], markersize=8, linewidth=1.5)

    def over_turn(values: Any, label: str) -> Any:
        def draw(axes: Any) -> None:
            for index, phase in enumerate(case.phase):
                axes.axvspan(*phase.angles, color=f"C{index}", alpha=0.18, linewidth=0)
            axes.plot(angles, values, "k")
            axes.axhline(0, color="black", linewidth=0.6)
            axes.set(xlabel="Drum angle (degrees)", ylabel=label)

        return draw

    speed = np.abs(picker.velocity(angles, reach)) / 1000
    return [
        Plot("The tip's path over the ground", over_ground),
        Plot("The drum from above, at the least clearance", drum),
        Plot("Tip speed relative to the plant", over_turn(speed, "Speed (m/s)")),
        Plot("Clearance to the bars ahead", over_turn(picker.clearance(angles), "Gap (mm)")),
    ]
