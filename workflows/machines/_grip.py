"""The study `grip`: seed cotton against a spindle's cone, station by station."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import fem
from ...cases.structural import EQUILIBRIUM_SPACING, GripCase
from ...fem.contact import Station, tabor_number
from ...fem.linalg import Progress
from ...geometry.mesh import Notice
from ...results.findings import Check, Findings, Plot, Table
from ..contact import evidence_tables, field_of, solution_checks, validity_warnings

_COLUMNS = {
    "from_tip": ("From the tip", "mm"),
    "section_radius": ("Section radius", "mm"),
    "equivalent_radius": ("Equivalent radius", "mm"),
    "contact_radius": ("Contact radius", "mm"),
    "mean_pressure": ("Mean pressure", "MPa"),
    "friction_force": ("Friction", "N"),
    "wrap_angle": ("Wrap", "deg"),
    "wrap_grip": ("Wrap grip", "N"),
}
_MODEL = (
    "The bundle lies across the cone, so they touch as crossed cylinders. These are taken as a "
    "sphere on a flat, with the geometric mean of the two radii. The wound length touches once in "
    "each bundle diameter; its tension presses each contact, and each adds its friction. The teeth "
    "are left out."
)


def check(case: GripCase, progress: Progress) -> None:
    for table in case.materials:
        case.build(table.material).contact(case.part.tip_diameter / 2)


def run(case: GripCase, progress: Progress) -> Findings:
    steels, cotton = [table.material for table in case.materials], case.cotton
    stations: dict[str, list[Station]] = {}
    for steel in steels:
        progress(f"solving the contacts on {steel.name}")
        places = np.linspace(0, case.part.length, case.stations).tolist()
        stations[steel.name] = [case.build(steel).station(place) for place in places]
    first = stations[steels[0].name]
    tip, root = first[0], first[-1]
    contact = case.build(steels[0]).contact(tip.section_radius)
    solution = fem.solve_adhesion(contact, cotton.normal_force)
    tabor = tabor_number(contact, EQUILIBRIUM_SPACING)
    grips = np.array([[station.wrap_grip for station in series] for series in stations.values()])
    spread = float((np.ptp(grips, axis=0) / grips.min(axis=0)).max())
    holding = int((grips.min(axis=0) >= cotton.boll_force).sum())
    results = {
        "normal_force": cotton.normal_force,
        "boll_force": cotton.boll_force,
        "tabor_number": tabor,
        "materials": {
            name: {key: [getattr(station, key) for station in series] for key in _COLUMNS}
            for name, series in stations.items()
        },
    }
    headline = (
        f"The wrap holds {tip.wrap_grip:.3g} N at the tip and {root.wrap_grip:.3g} N at the root, "
        f"and frees cotton held by {cotton.boll_force:g} N at {holding} of "
        f"{case.stations} stations."
    )
    if len(steels) > 1:
        headline += f" The spindle's material changes this by {100 * spread:.2g} % at most."
    checks = [
        Check(
            "grip",
            f"Grip on {name}",
            bool(series.min() >= cotton.boll_force),
            f"{series.min():.3g} to {series.max():.3g} N against {cotton.boll_force:g} N from the "
            "boll",
        )
        for name, series in zip(stations, grips, strict=True)
    ]
    units = {key: unit for key, (_, unit) in _COLUMNS.items()}
    caution = Notice(
        "assumed-values",
        "The grip follows the shear strength, the bundle's size and the pressed area. Unless you "
        "have measured those, use the trend along the cone and not the forces themselves.",
    )
    return Findings(
        headline,
        results,
        units | {"normal_force": "N", "boll_force": "N", "tabor_number": ""},
        [*checks, *solution_checks(contact, solution, cotton.normal_force)],
        [caution, *validity_warnings(contact, solution, tabor)],
        [*_tables(stations), *evidence_tables(contact, solution, cotton.normal_force)],
        _plots(stations, cotton.boll_force),
        [field_of(contact, solution, "contact-at-tip")],
    )


def _as_published(stations: Sequence[Station]) -> list[float]:
    """Eq. 30 has the power −2/3 for +2/3, which turns the area over. Scaled to agree at the tip."""
    tip = stations[0]
    return [
        tip.friction_force * (tip.contact_radius / station.contact_radius) ** 2
        for station in stations
    ]


def _tables(stations: dict[str, list[Station]]) -> list[Table]:
    titles = [f"{words} ({unit})" for words, unit in _COLUMNS.values()]
    rows = {
        name: [
            (*(getattr(station, key) for key in _COLUMNS), printed)
            for station, printed in zip(series, _as_published(series), strict=True)
        ]
        for name, series in stations.items()
    }
    columns, first = (*titles, "Friction, as published (N)"), next(iter(rows))
    every = [(name, *row) for name, series in rows.items() for row in series]
    return [
        Table(
            "along-the-cone", f"Along the cone ({first})", columns, rows[first], "answer", _MODEL
        ),
        Table("stations", "Every material", ("Material", *columns), every, ""),
    ]


def _plots(stations: dict[str, list[Station]], boll_force: float) -> list[Plot]:
    first = next(iter(stations.values()))
    places = [station.from_tip for station in first]

    def along(key: str) -> Any:
        def draw(axes: Any) -> None:
            for (name, series), marker in zip(
                stations.items(), "ox+" * len(stations), strict=False
            ):
                axes.plot(
                    places, [getattr(station, key) for station in series], marker=marker, label=name
                )
            if key == "friction_force":
                axes.plot(places, _as_published(first), "k--", label="as published (scaled)")
            if key == "wrap_grip":
                axes.axhline(boll_force, color="C3", linestyle=":", label="force to leave the boll")
            axes.set(xlabel="From the tip (mm)", ylabel="{} ({})".format(*_COLUMNS[key]))
            axes.legend()

        return draw

    return [
        Plot(
            "Wrap grip", along("wrap_grip"), note="A thinner section takes more turns of the fibre."
        ),
        Plot(
            "Friction at one contact",
            along("friction_force"),
            note="Friction grows with the radius. The paper has it fall, because it prints the "
            "power −2/3 for +2/3.",
        ),
        Plot(
            "Contact pressure",
            along("mean_pressure"),
            note="It is the pressure that peaks at the tip.",
        ),
    ]
