"""What every synthesis says of the four-bar that it found."""

from dataclasses import replace
from typing import Any

from ...cases.mechanisms import DutyTable, LinkageCase
from ...geometry.mesh import Notice
from ...kinematics import FourBar
from ...results.findings import Findings, Stroke, Table
from ._linkage import linkage_findings

_LENGTHS = ("crank", "coupler", "rocker", "ground")
FOUR_BAR_UNITS = dict.fromkeys((*_LENGTHS, "crank_pivot", "rocker_pivot", "tracer"), "mm") | {
    "min_transmission_angle": "deg",
    "branch": "",
}


def xy(point: complex) -> list[float]:
    return [float(point.real), float(point.imag)]


def describe(four_bar: FourBar) -> dict[str, Any]:
    points = {
        name: xy(getattr(four_bar, name)) for name in ("crank_pivot", "rocker_pivot", "tracer")
    }
    lengths = {name: getattr(four_bar, name) for name in _LENGTHS}
    return lengths | points | {"branch": four_bar.branch, "grashof": four_bar.grashof}


def duty_findings(
    four_bar: FourBar, case: LinkageCase, duty: DutyTable, extras: list[Stroke] | None = None
) -> Findings:
    """The four-bar at work, with its results under `linkage` and its case as a file."""
    working = linkage_findings(case, extras)
    rows: list[tuple[Any, ...]] = [
        (f"{name.capitalize()} {ends}", getattr(four_bar, name))
        for name, ends in zip(_LENGTHS, ("A–B", "B–C", "D–C", "A–D"), strict=True)
    ]
    points = {"Crank pivot A": four_bar.crank_pivot, "Rocker pivot D": four_bar.rocker_pivot}
    rows += [
        (f"{name}, {axis}", value)
        for name, at in points.items()
        for axis, value in zip("xy", xy(at), strict=True)
    ]
    if "E" in case.points:
        along, left = xy(four_bar.tracer)
        rows += [("Tracer E, from B toward C", along), ("Tracer E, to the left of that", left)]
    note = (
        f"Assemble it with C to the {'left' if four_bar.branch > 0 else 'right'} of the line "
        "from B to D."
    )
    sizes = Table("dimensions", "Dimensions", ("Dimension", "Value (mm)"), rows, note=note)
    load = "1 N downward at the tracer" if "E" in case.points else "1 N·m on the rocker"
    unit = Notice(
        "unit-load",
        f"No load was given under [duty], so the forces are those of massless links and {load}.",
    )
    return replace(
        working,
        results={"linkage": working.results},
        warnings=working.warnings if duty.is_loaded else [*working.warnings, unit],
        tables=[sizes, *working.tables],
        files={"linkage.toml": case.resolved_toml().encode()},
    )
