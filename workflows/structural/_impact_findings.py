"""The numbers, checks, evidence and pictures that come of a blow."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...cases.structural import StruckCase
from ...fem import hertz
from ...fem.analyses import DEFLECTION, FORCE, SETTLED, STORED, SUPPLIED, TIME, Strike
from ...fem.elements import locate
from ...results.findings import DURATION_CHECK, MODES_CHECK, Check, Field, Plot, Table
from ._methods import Blow
from ._solid import Analysis

QUANTITIES = {
    "peak_force": ("Peak force", "N"),
    "max_deflection": ("Deflection under the blow", "mm"),
    "hits": ("Hits", ""),
    "dynamic_factor": ("Dynamic factor", ""),
    "yield_speed": ("Speed at first yield", "mm/s"),
    "contact_pressure": ("Pressure under the striker", "MPa"),
}
UNITS = {key: unit for key, (_, unit) in QUANTITIES.items()}
UNITS |= {"energy_error": "", "modes": "", "time_step": "s", "duration": "s", "peak_time": "s"}
UNITS |= {"energy_method_deflection": "mm", "energy_method_force": "N", "contact_radius": "mm"}
_ENERGY, _GRAVITY = 0.01, 9.80665
_CSV_ROWS = 4000


def _blow(analysis: Analysis) -> Blow:
    assert analysis.blow
    return analysis.blow


def results_of(case: StruckCase, analysis: Analysis) -> dict[str, Any]:
    """These replace the static keys of the same names with the greatest values over time."""
    assert case.impact
    blow, load, mesh = _blow(analysis), case.impact.build(), analysis.solution.mesh
    response, motion = blow.response, blow.response.motion
    compliance, deflection = response.modes.compliance, float(response.figures()[1])
    node = int(response.envelope.argmax())
    peak = float(response.envelope[node])
    places = {table.name: locate(mesh, table.at) for table in case.probe}
    results = {
        "peak_force": motion.peak_force,
        "max_deflection": deflection,
        "max_displacement": float(response.reach.max()),
        "max_von_mises": peak,
        "max_strain": peak / analysis.solution.material.youngs_modulus,
        "peak_location": mesh.points[node],
        "peak_time": float(motion.rows[response.stress.argmax(), TIME]),
        "energy_error": motion.energy_error,
        "dynamic_factor": deflection / (compliance * motion.peak_force),
        "modes": len(response.modes.rates),
        "time_step": motion.step,
        "duration": float(motion.rows[-1, TIME]),
        "probes": {
            name: {
                "at": place.point,
                "max_displacement": float(place.sample(response.reach)),
                "max_von_mises": float(place.sample(response.envelope)),
            }
            for name, place in places.items()
        },
    }
    if isinstance(load, Strike) and blow.hertz:
        estimate = float(np.linalg.norm(load.velocity)) * math.sqrt(load.mass / 1e3 * compliance)
        a = hertz(*blow.hertz, motion.peak_force).contact_radius
        results |= {
            "hits": motion.hits,
            "dynamic_factor": deflection / (compliance * load.mass * _GRAVITY),
            "yield_speed": blow.yield_speed,
            "contact_radius": a,
            "contact_pressure": 1.5 * motion.peak_force / (math.pi * a * a),
            "energy_method_deflection": estimate,
            "energy_method_force": estimate / compliance,
        }
    return results


def _changes(blow: Blow) -> Any:
    return np.abs(blow.trials[-2][1] / blow.trials[-1][1] - 1)


def checks(analyses: Sequence[Analysis]) -> list[Check]:
    blows = [*map(_blow, analyses)]
    change = max(float(_changes(each)[1:].max()) for each in blows)
    error = max(each.response.motion.energy_error for each in blows)
    detail = f"more modes moved the answer by {100 * change:.2g} % (limit {SETTLED:.0%})"
    finished = all(each.response.motion.finished for each in blows)
    span = "outlasts the blow and one period" if finished else "is too short: raise impact.duration"
    return [
        Check(DURATION_CHECK, finished, f"the run {span}"),
        Check(MODES_CHECK, change <= SETTLED, detail),
        Check(
            "Energy balance",
            error <= _ENERGY,
            f"closes to {100 * error:.2g} % (limit {_ENERGY:.0%})",
        ),
    ]


def warnings(analyses: Sequence[Analysis], ours: dict[str, Any]) -> list[str]:
    blows, found = [*map(_blow, analyses)], []
    if (change := max(_changes(each)[0] for each in blows)) > SETTLED:
        found.append(
            f"The peak force is one spike among many hits, and moved by {change:.0%} with the "
            "number of modes. Deflection and stress are much less sensitive."
        )
    if any(
        not each.response.motion.rows[each.response.stress.argmax() :, FORCE].any()
        for each in blows
    ):
        found.append(
            "The worst stress comes as the part rings after the blow. Nothing damps it here, so "
            "its modes can drift into step, and a longer duration may give a higher stress."
        )
    dented = [
        each.solution.material.name
        for each in analyses
        if ours[each.solution.material.name].get("contact_pressure", 0)
        > 1.6 * (each.solution.material.yield_strength or math.inf)
    ]
    if dented:
        found.append(
            f"Right under the striker, {', '.join(dented)} will dent unless the striker crushes "
            "first. That local stress is not in the safety factor; either would soften the blow."
        )
    first, patch = analyses[0], blows[0].patch
    point = first.solution.mesh.points[first.peak.assessed_node]
    if patch and np.linalg.norm(point - patch.centre) < 0.5 * patch.radius:
        found.append(
            f"The assessed stress lies under the blow, which is spread over a radius of "
            f"{patch.radius:.2g} mm for the structure's stress. It depends on that spread."
        )
    return found


def tables(case: StruckCase, analyses: Sequence[Analysis], ours: dict[str, Any]) -> list[Table]:
    first, blow = analyses[0].solution.material.name, _blow(analyses[0])
    keys = [key for key in QUANTITIES if key in ours[first]]
    titles = [
        f"{words} ({unit})" if unit else words for words, unit in map(QUANTITIES.__getitem__, keys)
    ]
    basis = "the striker's weight" if blow.hertz else "the peak force"
    found = [
        Table(
            "blow",
            "The blow",
            ("Material", *titles),
            [(name, *(own[key] for key in keys)) for name, own in ours.items()],
            "answer",
            f"The dynamic factor is the deflection over the static one under {basis}. The part is "
            "elastic and undamped.",
        ),
        Table(
            "mode-count",
            f"Number of modes ({first})",
            ("Modes", "Peak force (N)", "Deflection (mm)", "Assessed stress (MPa)"),
            [(count, *figures.tolist()) for count, figures in blow.trials],
            note=f"The time step is {blow.response.motion.step:.2g} s.",
        ),
    ]
    if blow.hertz:
        pairs = ("energy_method_deflection", "max_deflection", "energy_method_force", "peak_force")
        found.append(
            Table(
                "energy-method",
                "The energy method beside the solution in time",
                (
                    "Material",
                    "Estimated deflection (mm)",
                    "Deflection (mm)",
                    "Estimated force (N)",
                    "Peak force (N)",
                ),
                [(name, *(own[key] for key in pairs)) for name, own in ours.items()],
                note="The estimate puts all the striker's energy into a spring without mass. It "
                "suits a striker much heavier than the part.",
            )
        )
    if case.probe:
        rows = [
            (probe, name, values["max_displacement"], values["max_von_mises"])
            for name, own in ours.items()
            for probe, values in own["probes"].items()
        ]
        columns = ("Probe", "Material", "Displacement (mm)", "von Mises (MPa)")
        found.append(Table("probes", "Probes: the greatest over time", columns, rows, "answer"))
    series = []
    for each in analyses:
        response = _blow(each).response
        values = np.column_stack(
            [response.motion.rows[:, [TIME, FORCE, DEFLECTION, STORED, SUPPLIED]], response.stress]
        )
        series += [
            (each.solution.material.name, *row)
            for row in values[:: len(values) // _CSV_ROWS + 1].tolist()
        ]
    columns = ("Material", "Time (s)", "Force (N)", "Deflection (mm)", "Energy stored (mJ)")
    return [
        *found,
        Table(
            "history", "Over time", (*columns, "Energy supplied (mJ)", "Stress (MPa)"), series, ""
        ),
    ]


def plots(analyses: Sequence[Analysis]) -> list[Plot]:
    def over_time(column: int | None, label: str) -> Any:
        def draw(axes: Any) -> None:
            for each in analyses:
                response = _blow(each).response
                values = response.stress if column is None else response.motion.rows[:, column]
                axes.plot(
                    1e3 * response.motion.rows[:, TIME],
                    values,
                    linewidth=1,
                    label=each.solution.material.name,
                )
            axes.set(xlabel="Time (ms)", ylabel=label)
            axes.legend()

        return draw

    def energy(axes: Any) -> None:
        rows = _blow(analyses[0]).response.motion.rows
        axes.plot(
            1e3 * rows[:, TIME],
            rows[:, SUPPLIED],
            linewidth=3,
            alpha=0.4,
            label="supplied by the blow",
        )
        axes.plot(
            1e3 * rows[:, TIME],
            rows[:, STORED],
            "k",
            linewidth=1,
            label="stored in part and contact",
        )
        axes.set(xlabel="Time (ms)", ylabel="Energy (mJ)")
        axes.legend()

    return [
        Plot("Force", over_time(FORCE, "Force (N)")),
        Plot("Deflection under the blow", over_time(DEFLECTION, "Deflection (mm)")),
        Plot("Stress at the worst place", over_time(None, "von Mises stress (MPa)")),
        Plot("Energy balance", energy, "evidence"),
    ]


def with_envelope(field: Field, analysis: Analysis, animated: bool) -> Field:
    """Colour by the greatest stress over time. The other arrays stay those of the worst instant."""
    blow, material = _blow(analysis), analysis.solution.material
    envelope = blow.response.envelope
    data = {"von_mises": envelope, "equivalent_strain": envelope / material.youngs_modulus}
    if material.yield_strength:
        data["utilisation"] = envelope / material.yield_strength
    return replace(
        field,
        point_data={**field.point_data, **data},
        peak=int(envelope.argmax()),
        caption=f"{field.caption}   greatest over time",
        frames=blow.frames if animated else None,
    )
