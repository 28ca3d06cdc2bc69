"""The study `doffer`: a doffing arm for key points and for timed points, beside a published one."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ..cases._case import Case
from ..cases._errors import CaseError, blame
from ..cases._linkage import LinkageCase
from ..cases._schema import Count, Length, OneOrMore, Point, Positive, Table, one_of
from ..cases._synthesis import Duty, PathTable
from ..fem._solver import Progress
from ..kinematics import PathDesign
from ..kinematics._four_bar import grashof
from ..kinematics._path_synthesis import place_linkage, require_clear, require_path
from ..results import _findings
from ..results._findings import Findings, merged
from ._path_synthesis import (
    DESIGN_COLUMNS,
    UNITS,
    design_case,
    design_findings,
    design_results,
    design_row,
    outlier_warnings,
    path_plot,
    synthesise,
)


class CorrectionTable(Table):
    point: Annotated[Count, Field(ge=1)]
    to: Point


class PublishedTable(Table):
    crank: Positive[Length]
    coupler: Positive[Length]
    rocker: Positive[Length]
    ground: Positive[Length]

    @property
    def lengths(self) -> tuple[float, float, float, float]:
        return self.crank, self.coupler, self.rocker, self.ground

    @model_validator(mode="after")
    def _turns_fully(self) -> Self:
        if (kind := grashof(*self.lengths)) != "crank-rocker":
            raise CaseError(f"these lengths make a {kind}: give a crank-rocker's")
        return self


class StudyCase(Case):
    build_for: Annotated[str, one_of("timed", "key_points")] = "timed"
    key_points: PathTable
    timed: PathTable
    correction: OneOrMore[CorrectionTable] = Field(default_factory=list)
    published_linkage: PublishedTable | None = None
    duty: Duty

    @model_validator(mode="after")
    def _valid(self) -> Self:
        if not self.timed.timed:
            raise CaseError("missing: give the crank's turn between points", "timed.crank_step")
        for index, each in enumerate(self.correction):
            if each.point > len(self.timed.points):
                raise CaseError(f"give 1 to {len(self.timed.points)}", f"correction.{index}.point")
        with blame("correction"):
            require_path(self.paths["timed"].key_points, None)
        return self

    @property
    def paths(self) -> dict[str, PathTable]:
        """Both tables, with the corrections made."""
        points = list(self.timed.points)
        for each in self.correction:
            points[each.point - 1] = each.to
        return {
            "key_points": self.key_points,
            "timed": self.timed.model_copy(update={"points": points}),
        }

    def linkage_case(self) -> LinkageCase:
        path = self.paths[self.build_for]
        with blame(self.build_for):
            return design_case(synthesise(path)[0], path, self.duty)


def check(case: StudyCase, progress: Progress) -> None:
    for key, path in case.paths.items():
        with blame(key):
            require_clear(path.targets, path.limits())


def _as_given(case: StudyCase, designs: dict[str, PathDesign]) -> list[str]:
    """Fit the timed points without their corrections too, and say what those change."""
    with blame("timed"):
        designs["timed_as_given"] = synthesise(case.timed)[0]
        warnings = outlier_warnings(designs["timed_as_given"], case.timed, "the timed table")
    for each in case.correction:
        old, new = (f"({x:g}, {y:g})" for x, y in (case.timed.points[each.point - 1], each.to))
        warnings.append(
            f"[[correction]] moves timed point {each.point} from {old} to {new}. The fit to the "
            "table as given stands beside the corrected one; remove the correction to build for it."
        )
    return warnings


def run(case: StudyCase, progress: Progress) -> Findings:
    paths, designs, warnings = case.paths, {}, []
    for key, path in paths.items():
        progress(f"synthesis for {key.replace('_', ' ')}")
        with blame(key):
            designs[key] = synthesise(path)[0]
            warnings += outlier_warnings(designs[key], path, f"[{key}]")
    if case.correction:
        progress("synthesis without the corrections")
        warnings += _as_given(case, designs)
    timed, chosen = paths["timed"], designs[case.build_for]
    labels = {
        "key_points": "Ours, key points",
        "timed": "Ours, timed points" + " as corrected" * bool(case.correction),
        "timed_as_given": "Ours, timed points as given",
        "published": "As published, best placed",
    }
    headline = (
        f"The arm passes the timed points{' as corrected' * bool(case.correction)} within "
        f"{designs['timed'].rms_error:.3g} mm RMS, and another passes the key points within "
        f"{designs['key_points'].rms_error:.3g} mm."
    )
    if case.published_linkage and timed.timing is not None:
        theirs = place_linkage(case.published_linkage.lengths, timed.key_points, timed.timing)
        designs["published"], least = theirs, theirs.four_bar.least_transmission_angle()
        headline += f" The published linkage misses the timed points by {theirs.rms_error:.3g} mm."
        if least < (timed.min_transmission_angle or 0):
            warnings.append(
                f"The published linkage's transmission angle falls to {least:.1f}°, below the "
                f"limit of {timed.min_transmission_angle:g}°."
            )
    table = _findings.Table(
        "designs",
        "Designs",
        ("Linkage", *DESIGN_COLUMNS),
        [(labels[key], *design_row(each)) for key, each in designs.items()],
        "answer",
        "The published linkage keeps its link ratios, and is given the scale, place and "
        "tracer that "
        "suit it best. Motion, forces and dimensions below are those of: "
        f"{labels[case.build_for]}.",
    )
    beside = {labels[key]: designs[key] for key in ("timed", "published") if key in designs}
    plots = [
        path_plot("Key points, with free timing", case.key_points, {"Ours": designs["key_points"]}),
        path_plot("Timed points", timed, beside),
    ]
    results = design_results(chosen) | {key: design_results(each) for key, each in designs.items()}
    own = Findings("", results, UNITS, (), warnings, [table], plots)
    return merged(headline, own, design_findings(chosen, paths[case.build_for], case.duty))
