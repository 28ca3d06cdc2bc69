"""The study `linkage`: motion, joint forces and clearance of a planar linkage over its cycle."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..cases._linkage import LinkageCase
from ..fem._solver import Progress
from ..kinematics import JointForces, LinkageMotion, Zone
from ..kinematics._branch import limits
from ..kinematics._cycle import Cycle
from ..kinematics._extremes import crossings, greatest
from ..kinematics._linkage import sides
from ..kinematics._series import Array
from ..kinematics._transmission import four_bar_loops, transmission_angles
from ..results._animation import Animation, Stroke
from ..results._findings import Check, Findings, Table, merged
from ._curves import DARK, GREY, curves
from ._linkage_pictures import FRAMES, linkage_strokes

StudyCase = LinkageCase
_DERIVATIVES = ("velocity", "/s"), ("acceleration", "/s²"), ("jerk", "/s³")


def check(case: LinkageCase, progress: Progress) -> None:
    case.cycle()


@dataclass(frozen=True)
class _Run:
    """A cycle, sampled."""

    case: LinkageCase
    cycle: Cycle

    @cached_property
    def motion(self) -> LinkageMotion:
        return self.cycle.motion(self.cycle.grid)

    @cached_property
    def forces(self) -> JointForces:
        return self.cycle.forces(self.motion)

    @property
    def unit(self) -> str:
        return "mm" if self.motion.linkage.slides else "deg"

    @property
    def across(self) -> tuple[str, Array]:
        what = "travel" if self.motion.linkage.slides else "angle"
        return f"Drive {what} ({self.unit})", self.motion.drive[0]

    def where(self, drive: float) -> str:
        return f"{round(drive, 1) + 0.0:g}{self.unit.replace('deg', '°').replace('mm', ' mm')}"

    def peak(
        self, quantity: Callable[[LinkageMotion], Array], sign: int = 1
    ) -> tuple[float, float]:
        """The greatest of a quantity, or with sign −1 the least, and the drive's value there."""

        def curve(phases: Array) -> Array:
            known = np.array_equal(phases, self.cycle.grid)
            return sign * quantity(self.motion if known else self.cycle.motion(phases))

        value, phase = greatest(curve, self.cycle.grid, 5)
        return sign * value + 0.0, float(self.cycle.drive(np.array([phase]))[0, 0])

    def peak_force(self, quantity: Callable[[JointForces], Array]) -> tuple[float, float]:
        return self.peak(
            lambda m: quantity(self.forces if m is self.motion else self.cycle.forces(m))
        )

    @property
    def tracers(self) -> list[str]:
        """The moving points that are no joints."""
        linkage = self.motion.linkage
        return [
            n for n in linkage.sketch if len(linkage.holders(n)) == 1 and n not in linkage.ground
        ]

    @cached_property
    def outputs(self) -> dict[str, tuple[str, Callable[[LinkageMotion], Array]]]:
        """The links that turn about a fixed pivot or slide: the unit and the motion of each."""
        linkage, found = self.motion.linkage, {}
        for link in linkage.links:
            if set(link.points) & set(linkage.ground):
                found[link.name] = "deg", lambda motion, name=link.name: motion.angle(name)
        for slider in linkage.sliders:
            name = f"{slider.link} (travel)" if slider.link in found else slider.link
            found[name] = "mm", lambda motion, slider=slider: motion.travel(slider)
        driven = f"{linkage.drive} (travel)" if linkage.slides else ""
        found.pop(driven if driven in found else linkage.drive, None)
        return found


def _motion(run: _Run) -> Findings:
    motion, linkage, cycle = run.motion, run.motion.linkage, run.cycle
    outputs, rows, plots = {}, [], []
    for name, (unit, of) in run.outputs.items():
        low, high = (run.peak(lambda m, of=of: of(m)[0], sign)[0] for sign in (-1, 1))
        turning = crossings(
            lambda at, of=of: of(cycle.branch.at(at))[1],
            np.linspace(cycle.start, cycle.end, 721),
        )
        turning = turning.tolist() if high - low > 1e-6 else []
        peaks = [run.peak(lambda m, of=of, k=k: np.abs(of(m)[k]))[0] for k in (1, 2, 3)]
        word = "angle" if unit == "deg" else "travel"
        outputs[name] = {f"least_{word}": low, f"greatest_{word}": high, "dead_points": turning}
        rows.append((name, unit, low, high, *peaks, ", ".join(map(run.where, turning)) or "none"))
    for unit, word in (("deg", "Angle"), ("mm", "Travel")):
        series = {name: of(motion) for name, (own, of) in run.outputs.items() if own == unit}
        for order, (label, per) in enumerate([(word, ""), *_DERIVATIVES] if series else []):
            title = f"Angular {label}" if order and unit == "deg" else label.capitalize()
            lines = {name: values[order] for name, values in series.items()}
            plots.append(curves(title, run.across, f"{title} ({unit}{per})", lines))
    tracers = {}
    for name in run.tracers:
        tracers[name] = {
            f"peak_{label}": run.peak(lambda m, name=name, k=k: np.abs(m.point(name)[k]))[0]
            for k, (label, _) in enumerate(_DERIVATIVES, 1)
        }
    for order, (label, per) in enumerate(_DERIVATIVES[:2] if tracers else [], 1):
        lines = {name: np.abs(motion.point(name)[order]) for name in tracers}
        plots.append(
            curves(f"Points' {label}", run.across, f"Size of the {label} (mm{per})", lines)
        )
    columns = {run.across[0]: motion.drive[0], "Time (s)": cycle.grid * cycle.duration}
    pers = ["", *(per for _, per in _DERIVATIVES)]
    for name in (n for n in linkage.sketch if linkage.holders(n) and n not in linkage.ground):
        for prefix, per, values in zip(("", "v", "a", "j"), pers, motion.point(name), strict=True):
            columns |= {
                f"{name} {prefix}x (mm{per})": values.real,
                f"{name} {prefix}y (mm{per})": values.imag,
            }
    for link in linkage.links:
        columns |= {
            f"{link.name} (deg{p})": v for p, v in zip(pers, motion.angle(link.name), strict=True)
        }
    for slider in linkage.sliders:
        columns |= {
            f"{slider.link} (mm{p})": v for p, v in zip(pers, motion.travel(slider), strict=True)
        }
    heads = (
        "Link",
        "Unit",
        "Least",
        "Greatest",
        "Peak speed (/s)",
        "Peak acceleration (/s²)",
        "Peak jerk (/s³)",
        "Dead points",
    )
    note = "At its dead points a link reverses, and could not drive the linkage."
    tables = [Table("outputs", "Motion", heads, rows, note=note)] if rows else []
    units = {
        "least_angle": "deg",
        "greatest_angle": "deg",
        "least_travel": "mm",
        "greatest_travel": "mm",
    }
    units |= {"dead_points": run.unit, "duration": "s", "closure_error": "mm"}
    units |= {"peak_velocity": "mm/s", "peak_acceleration": "mm/s^2", "peak_jerk": "mm/s^3"}
    results = {
        "duration": cycle.duration,
        "closure_error": motion.closure,
        "outputs": outputs,
        "tracers": tracers,
    }
    return Findings(
        "", results, units, tables=[*tables, column_table("motion", "Motion", columns)], plots=plots
    )


def column_table(name: str, title: str, columns: dict[str, Any]) -> Table:
    """A table for the CSV file alone."""
    return Table(name, title, list(columns), np.column_stack(list(columns.values())).tolist(), "")


def force_columns(forces: JointForces) -> dict[str, Array]:
    columns = {}
    for link, pins in forces.pins.items():
        for point, force in pins.items():
            columns |= {
                f"{point} on {link} x (N)": force.real,
                f"{point} on {link} y (N)": force.imag,
            }
    for link, (force, moment) in forces.sliders.items():
        columns |= {f"guide on {link} x (N)": force.real, f"guide on {link} y (N)": force.imag}
        columns[f"guide on {link} (N·mm)"] = moment
    return columns


def _forces(run: _Run) -> Findings:
    linkage, forces, cycle = run.motion.linkage, run.forces, run.cycle
    word, unit = ("force", "N") if linkage.slides else ("torque", "N·mm")
    sizes: dict[str, Callable[[JointForces], Array]] = {
        point: lambda found, point=point: found.at_pin(point) for point, *_ in linkage.pins
    }
    for name in forces.sliders:
        sizes[f"guide of {name}"] = lambda found, name=name: np.abs(found.sliders[name][0])
    joints = {name: run.peak_force(size) for name, size in sizes.items()}
    effort, at = run.peak_force(lambda found: np.abs(found.drive))
    power = (
        forces.drive
        * (run.motion.drive[1] if linkage.slides else np.radians(run.motion.drive[1]))
        / 1e3
    )
    results: dict[str, Any] = {
        f"peak_drive_{word}": effort,
        "peak_drive_at": at,
        f"rms_drive_{word}": float(np.sqrt(np.trapezoid(forces.drive**2, cycle.grid))),
        "peak_power": float(np.abs(power).max()),
        "joints": {
            name: {"peak_force": force, "at": place} for name, (force, place) in joints.items()
        },
    }
    units: dict[str, str] = dict.fromkeys(
        (f"peak_drive_{word}", f"rms_drive_{word}"), unit.replace("·", "*")
    )
    units |= {"peak_drive_at": run.unit, "peak_power": "W", "peak_force": "N", "at": run.unit}
    moments = {
        f"guide of {name}": run.peak_force(lambda found, name=name: np.abs(found.sliders[name][1]))[
            0
        ]
        for name in forces.sliders
    }
    for name, moment in moments.items():
        results["joints"][name]["peak_moment"] = moment
    units["peak_moment"] = "N*mm"
    worst = max(joints, key=lambda name: joints[name][0])
    headline = (
        f"The drive needs up to {effort if linkage.slides else effort / 1e3:.4g} "
        f"{unit.replace('mm', 'm')}, and the most loaded joint is {worst}, with "
        f"{joints[worst][0]:.4g} N."
    )
    columns = {run.across[0]: run.across[1], f"Drive ({unit})": forces.drive} | force_columns(
        forces
    )
    rows = [(name, *each, moments.get(name)) for name, each in joints.items()]
    tables = [
        Table(
            "joints",
            "Joint forces",
            ("Joint", "Peak force (N)", f"At ({run.unit})", "Peak moment (N·mm)"),
            rows,
            note="Joints are frictionless and have no play.",
        ),
        column_table("forces", "Forces in the fixed axes", columns),
    ]
    plots = [
        curves(f"Drive {word}", run.across, f"{word.capitalize()} ({unit})", {"": forces.drive}),
        curves(
            "Joint forces",
            run.across,
            "Force (N)",
            {name: size(forces) for name, size in sizes.items()},
        ),
    ]
    return Findings(headline, results, units, tables=tables, plots=plots)


def _quality(run: _Run) -> Findings:
    linkage, cycle, needed = run.motion.linkage, run.cycle, run.case.min_transmission_angle
    angles, complete = transmission_angles(linkage)
    least = {name: run.peak(angle, -1) for name, angle in angles.items()}
    locks, shocks, loops = (
        (None, None) if cycle.branch.repeats else limits(linkage, (cycle.start + cycle.end) / 2),
        cycle.shocks(),
        four_bar_loops(linkage),
    )
    results = {
        "min_transmission_angle": min((value for value, _ in least.values()), default=None),
        "grashof": loops,
        "drive_limits": locks,
        "shocks": [kind for kind, _ in shocks],
    }
    checks, plots, warnings = [], [], []
    if least:
        name = min(least, key=lambda name: least[name][0])
        value, at = least[name]
        detail = f"least {value:.1f}° at joint {name}, with the drive at {run.where(at)}"
        if needed:
            checks.append(
                Check("Transmission angle", value >= needed, f"{detail}; required {needed:g}°")
            )
        elif value < 40:
            warnings.append(
                f"The transmission angle is poor: {detail}. Below 40° joint forces and the effect "
                "of play grow fast; set min_transmission_angle to keep it."
            )
        lines = {name: angle(run.motion) for name, angle in angles.items()}
        plots.append(
            curves("Transmission angle", run.across, "Angle (deg)", lines, [needed] * bool(needed))
        )
    if not complete:
        warnings.append(
            "Part of this linkage is not made of two-link groups and has no transmission angle: "
            "judge it by its joint forces."
        )
    found = "; ".join(f"a {kind} shock at {run.where(at)}" for kind, at in shocks)
    if cycle.law == "steady":
        smooth = (
            "none while the drive runs steadily clear of dead points; its start and stop are "
            "not judged"
        )
    else:
        smooth = "velocity and acceleration are continuous from rest to rest"
    cure = (
        " (rigid: velocity jumps, with a force that is not in these results; soft: "
        "acceleration jumps)"
    )
    checks.append(Check("Shocks", not shocks, found + cure if shocks else smooth))
    rows = [(f"Loop {name}", kind) for name, kind in loops.items()]
    rows.append(
        (
            "The drive locks at",
            " and ".join(run.where(e) for e in locks if e is not None) or "no point",
        )
    )
    rows.append(("Largest gap in a joint", f"{run.motion.closure:.1e} mm"))
    units = {"min_transmission_angle": "deg", "drive_limits": run.unit}
    table = Table("mobility", "Grashof class and dead points", ("What", "Is"), rows)
    return Findings("", results, units, checks, warnings, [table], plots)


def _gap(case: LinkageCase, zone: Zone, links: list[str]) -> Callable[[LinkageMotion], Array]:
    def gap(motion: LinkageMotion) -> Array:
        gaps = []
        for link, table in zip(motion.linkage.links, case.link, strict=True):
            corners = [motion.point(name)[0] for name in link.points] if link.name in links else []
            gaps += [
                zone.gap(corners[a], corners[b]) - table.width / 2 for a, b in sides(len(corners))
            ]
            if len(corners) > 2:  # A zone that lies wholly within a plate touches no side.
                rays = np.array(corners) - (zone.low + zone.high) / 2
                within = np.abs(np.angle(np.roll(rays, -1, 0) * rays.conj()).sum(0)) > np.pi
                gaps.append(np.where(within, -np.abs(np.min(gaps[-len(corners) :], 0)), np.inf))
        return np.min(gaps, axis=0)

    return gap


def _clearance(run: _Run) -> Findings:
    gaps = [(name, _gap(run.case, zone, links)) for name, zone, links in run.case.obstacles()]
    if not gaps:
        return Findings("", {}, {})
    (gap, at), name = min((run.peak(each, -1), name) for name, each in gaps)
    needed = run.case.least_clearance
    detail = f"{gap:.3g} mm to {name} with the drive at {run.where(at)}; required {needed:g} mm"
    lines = {name: each(run.motion) for name, each in gaps}
    return Findings(
        "",
        {"least_clearance": gap, "least_clearance_at": at},
        {"least_clearance": "mm", "least_clearance_at": run.unit},
        [Check("Clearance", gap >= needed, detail)],
        plots=[curves("Clearance to the keep-out zones", run.across, "Gap (mm)", lines, [needed])],
    )


def _animation(run: _Run, extras: list[Stroke]) -> Animation:
    motion = run.cycle.motion(np.linspace(0, 1, FRAMES + 1))
    strokes = [
        Stroke(zone.outline(), "#b0413e", filled=True, label="keep out")
        for _, zone, _ in run.case.obstacles()
    ]
    strokes += [
        Stroke(run.motion.point(name)[0][::4], GREY, label=f"path of {name}")
        for name in run.tracers
    ]
    for spring in run.cycle.springs:
        start, end = (motion.point(name)[0][:, None] for name in spring.between)
        coils = np.r_[0, 0, np.resize([1, -1], 13), 0, 0] * motion.linkage.size / 40
        way = np.linspace(0, 1, len(coils)) + 1j * coils / np.abs(end - start)
        strokes.append(Stroke(start + (end - start) * way, DARK, label="spring"))
    strokes += linkage_strokes(motion, {table.name: table.width for table in run.case.link})
    return Animation([f"Drive at {run.where(at)}" for at in motion.drive[0]], strokes + extras)


def linkage_findings(case: LinkageCase, extras: list[Stroke] | None = None) -> Findings:
    """`extras` are drawn in the animation too."""
    run = _Run(case, case.cycle())
    forces, quality, clearance = _forces(run), _quality(run), _clearance(run)
    failed = [each.name.lower() for each in (*quality.checks, *clearance.checks) if not each.passed]
    headline = forces.headline + (f" It fails on {' and '.join(failed)}." if failed else "")
    moving = Findings("", {}, {}, animation=_animation(run, extras or []))
    return merged(headline, _motion(run), forces, quality, clearance, moving)


def run(case: LinkageCase, progress: Progress) -> Findings:
    progress("tracing the linkage")
    return linkage_findings(case)
