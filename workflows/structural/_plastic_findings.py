"""The numbers, checks and pictures that come of loading past yield."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...fem import PlasticSolution
from ...results.findings import Check, Field, Plot, Table
from ._solid import Analysis

UNITS = {"permanent_set": "mm", "plastic_volume": "mm^3", "max_plastic_strain": ""}
UNITS |= {"force": "N", "load_factor": "", "limit_load_factor": ""}
_LARGE_STRAIN = 0.05


def _each(analyses: Sequence[Analysis]) -> list[tuple[str, PlasticSolution]]:
    return [(a.solution.material.name, a.plastic) for a in analyses if a.plastic]


def _set(plastic: PlasticSolution) -> float | None:
    if plastic.permanent_set is None:
        return None
    return (
        float(np.linalg.norm(plastic.permanent_set, axis=1).max())
        if plastic.plastic_volume
        else 0.0
    )


def _greatest(plastic: PlasticSolution) -> float:
    return float(np.linalg.norm(plastic.displacement, axis=1).max())


def results_of(analysis: Analysis) -> dict[str, Any]:
    plastic = analysis.plastic
    assert plastic
    return {
        "force": analysis.blow and abs(analysis.blow.quasi_static_force),
        "collapsed": plastic.collapsed,
        "load_factor": plastic.load_factor,
        "limit_load_factor": plastic.limit_factor,
        "permanent_set": _set(plastic),
        "plastic_volume": plastic.plastic_volume,
        "max_plastic_strain": float(plastic.plastic_strain.max()),
        "max_displacement": _greatest(plastic),
        "max_von_mises": float(plastic.von_mises.max()),
    }


def _outcome(plastic: PlasticSolution) -> str:
    if plastic.collapsed:
        return (
            f"collapses: the last converged load is {plastic.load_factor:.3g} times the given one"
        )
    return f"keeps a set of {_set(plastic):.3g} mm" if plastic.plastic_volume else "springs back"


def sentence(analyses: Sequence[Analysis]) -> str:
    outcomes = "; ".join(f"{name} {_outcome(plastic)}" for name, plastic in _each(analyses))
    return (
        f" With the force applied slowly, {outcomes}."
        if analyses[0].blow
        else f" With plasticity, {outcomes}."
    )


def checks(analyses: Sequence[Analysis]) -> list[Check]:
    return [
        Check(f"No collapse in {name}", not plastic.collapsed, f"it {_outcome(plastic)}")
        for name, plastic in _each(analyses)
    ]


def warnings(analyses: Sequence[Analysis]) -> list[str]:
    found = [
        f"The plastic strain in {name} passes {_LARGE_STRAIN:.0%}, where small-strain theory is "
        "only a guide and the part may crack."
        for name, plastic in _each(analyses)
        if not plastic.collapsed and plastic.plastic_strain.max() > _LARGE_STRAIN
    ]
    if any(plastic.plastic_volume or plastic.limit_factor for _, plastic in _each(analyses)):
        found.append(
            "The Mesh check covers the elastic stress only. A coarse mesh overstates the limit "
            "load and understates the set, most of all with a hinge at a clamp: confirm them "
            "with a smaller mesh.size. Neither covers buckling."
        )
    if analyses[0].blow:
        found.append(
            "The permanent set is quasi-static: the elastic blow's peak force is applied slowly "
            "and removed. Where the force that gives the blow's stress at rest is greater, or "
            "nothing yields, that force is used instead."
        )
    return found


def tables(analyses: Sequence[Analysis]) -> list[Table]:
    keys = (
        "permanent_set",
        "plastic_volume",
        "max_plastic_strain",
        "load_factor",
        "limit_load_factor",
    )
    columns = ["Permanent set (mm)", "Plastic zone (mm³)", "Greatest plastic strain"]
    if analyses[0].blow:
        keys, columns = ("force", *keys), ["Force applied (N)", *columns]
    rows = [(a.solution.material.name, *map(results_of(a).get, keys)) for a in analyses]
    curves = [(name, *row) for name, plastic in _each(analyses) for row in plastic.loading.tolist()]
    return [
        Table(
            "plasticity",
            "Past yield",
            ("Material", *columns, "Load factor reached", "Limit load factor"),
            rows,
            "answer",
        ),
        Table(
            "loading",
            "Load against displacement",
            ("Material", "Load factor", "Displacement (mm)"),
            curves,
            "",
        ),
    ]


def plots(analyses: Sequence[Analysis]) -> list[Plot]:
    def draw(axes: Any) -> None:
        for name, plastic in _each(analyses):
            (line,) = axes.plot(*plastic.loading.T[::-1], ".-", label=name)
            if plastic.plastic_volume and not plastic.collapsed:
                axes.plot([_greatest(plastic), _set(plastic)], [1, 0], "--", color=line.get_color())
        axes.set(xlabel="Greatest displacement (mm)", ylabel="Load factor")
        axes.legend()

    return [Plot("Loading past yield, and unloading (dashed)", draw)]


def with_plasticity(field: Field, plastic: PlasticSolution) -> Field:
    data = {
        "plastic_strain": plastic.plastic_strain,
        "elastoplastic_von_mises": plastic.von_mises,
        "elastoplastic_displacement": plastic.displacement,
    }
    if plastic.permanent_set is not None and plastic.residual_stress is not None:
        data |= {"permanent_set": plastic.permanent_set, "residual_stress": plastic.residual_stress}
    units = {
        name: "" if name == "plastic_strain" else "mm" if values.ndim == 2 else "MPa"
        for name, values in data.items()
    }
    return replace(field, point_data={**field.point_data, **data}, units={**field.units, **units})
