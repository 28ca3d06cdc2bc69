"""The study `material-comparison`: one part and one mesh in several materials, ranked."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from ...cases import CaseError
from ...cases.reading import MaterialChoice, OneOrMore, require_distinct
from ...cases.structural import DEFAULT_TOLERANCE, DrivenOrStruckCase
from ...fem import Material
from ...fem.linalg import Progress
from ...geometry import Spindle
from ...results.findings import Findings, Plot, Table
from . import _solid_findings as found
from ._assembled import assemble, with_clearance
from ._published import PublishedTable, calibration, calibration_warning, published_table
from ._solid import Analysis, analyse, check_solid


class StudyCase(DrivenOrStruckCase):
    materials: Annotated[OneOrMore[MaterialChoice], Field(min_length=1, max_length=100)]
    published: PublishedTable | None = None

    @model_validator(mode="after")
    def _rankable(self) -> Self:
        require_distinct(self.materials, "materials")
        for index, table in enumerate(self.materials):
            if table.yield_strength is None:
                raise CaseError(
                    'missing, and the ranking rests on it: add, say, "355 MPa"',
                    f"materials.{index}.yield_strength",
                )
        return self

    def by_key(self) -> dict[str, Material]:
        return {f"materials.{index}": table.material for index, table in enumerate(self.materials)}


def check(case: StudyCase, progress: Progress) -> None:
    check_solid(case, case.by_key(), progress)


def run(case: StudyCase, progress: Progress) -> Findings:
    analyses, passes = analyse(case, case.by_key(), progress)
    ranked = sorted(analyses, key=lambda each: -(each.safety_factor or math.inf))
    results = found.mesh_results(analyses[0].solution.mesh)
    findings = assemble(case, ranked, analyses[0], passes)
    ours = {_name(each): findings.results[_name(each)] for each in analyses}
    results |= {"materials": ours, "ranking": [_name(each) for each in ranked]}
    tables, warnings = (
        [_ranking_table(ranked, ours)],
        [*findings.warnings, *_near_ties(case, ranked)],
    )
    if case.published:
        tables.append(published_table(case.published, ours))
        if fit := calibration(case.published, ours):
            results["calibration"] = fit
            warnings.insert(0, calibration_warning(fit))
    if isinstance(case.part, Spindle) and not case.part.teeth:
        warnings.append("This spindle is smooth. Teeth about double the peak stress.")
    findings = replace(
        findings,
        headline=_headline(case, ranked) + findings.headline,
        results=results,
        units={**findings.units, "target": "MPa", "residual": "", "load_factor": ""},
        warnings=warnings,
        tables=[*tables, *findings.tables],
        plots=[_strength_plot(ranked), *findings.plots],
    )
    return with_clearance(case, findings, ranked[0].solution.material, progress)


def _name(analysis: Analysis) -> str:
    return analysis.solution.material.name


def _headline(case: StudyCase, ranked: Sequence[Analysis]) -> str:
    best, required = ranked[0], case.required_safety_factor
    if best.safety_factor is None:
        return "Nothing is stressed, so the materials cannot be ranked."
    enough = sum((each.safety_factor or 0) >= required for each in ranked)
    goal = "below yield" if required == 1 else f"above the required {required:g}"
    others = {0: f"No material stays {goal}", 1: f"It alone stays {goal}"}
    return (
        f"{_name(best)} ranks first, with a safety factor of {best.safety_factor:.3g} at "
        f"{best.peak.assessed:.4g} MPa "
        f"{found.place(best.solution.mesh, best.peak.assessed_node)}. "
        f"{others.get(enough, f'{enough} of {len(ranked)} materials stay {goal}')}."
    )


def _near_ties(case: StudyCase, ranked: Sequence[Analysis]) -> list[str]:
    margin = 1 + (case.mesh.tolerance or DEFAULT_TOLERANCE)
    return [
        f"{_name(a)} and {_name(b)} differ by less than the mesh can tell: take them as equal."
        for a, b in pairwise(ranked)
        if a.safety_factor and b.safety_factor and a.safety_factor < margin * b.safety_factor
    ]


def _ranking_table(ranked: Sequence[Analysis], ours: dict[str, Any]) -> Table:
    keys = ("safety_factor", "assessed_stress", "max_displacement", "mass")
    rows = []
    for rank, each in enumerate(ranked, 1):
        factor, stress, *rest = (ours[_name(each)][key] for key in keys)
        rows.append(
            (rank, _name(each), factor, stress, each.solution.material.yield_strength, *rest)
        )
    columns = ("Rank", "Material", "Safety factor", "Stress (MPa)", "Yield (MPa)")
    return Table("ranking", "Ranking", (*columns, "Displacement (mm)", "Mass (kg)"), rows, "answer")


def _strength_plot(ranked: Sequence[Analysis]) -> Plot:
    def draw(axes: Any) -> None:
        places = range(len(ranked))
        stresses = [each.peak.assessed for each in ranked]
        strengths = [each.solution.material.yield_strength for each in ranked]
        for shift, values, label in (
            (-0.2, stresses, "stress"),
            (0.2, strengths, "yield strength"),
        ):
            bars = axes.bar([x + shift for x in places], values, 0.38, label=label)
            axes.bar_label(bars, fmt="%.0f")
        axes.set_xticks(places, [_name(each) for each in ranked])
        axes.set_ylabel("MPa")
        axes.margins(y=0.15)
        axes.legend()

    return Plot("Stress against strength", draw)
