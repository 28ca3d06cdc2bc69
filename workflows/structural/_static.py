"""The study `static`: one part in one material."""

from dataclasses import replace
from typing import Self

from pydantic import model_validator

from ...cases import CaseError
from ...cases.structural import BondedCase, DrivenCase
from ...fem.linalg import Progress
from ...results.findings import Findings, Table
from . import _solid_findings as found
from ._assembled import assemble, with_clearance
from ._bonded_findings import bonded_findings
from ._solid import analyse, check_solid


class OneMaterial(DrivenCase, BondedCase):
    @model_validator(mode="after")
    def _checkable(self) -> Self:
        needs = "plasticity" if self.plasticity else "required_safety_factor"
        wanted = self.plasticity or self.required_safety_factor != 1
        for key, material in self.by_key().items():
            if wanted and material.yield_strength is None:
                raise CaseError(
                    f'missing, and {needs} needs it: add, say, "355 MPa"', f"{key}.yield_strength"
                )
        return self


StudyCase = OneMaterial


def check(case: OneMaterial, progress: Progress) -> None:
    check_solid(case, case.by_key(), progress)


def run(case: OneMaterial, progress: Progress) -> Findings:
    analyses, passes = analyse(case, case.by_key(), progress)
    if len(analyses) > 1:
        return bonded_findings(case, analyses, passes)
    (analysis,) = analyses
    mesh = analysis.solution.mesh
    findings = assemble(case, analyses, analysis, passes)
    results = found.mesh_results(mesh) | findings.results[analysis.solution.material.name]

    headline = found.verdict(case, analysis, "the part")
    labels = {
        "max_von_mises": "Peak von Mises stress (MPa)",
        "assessed_stress": "Assessed stress (MPa)",
        "safety_factor": "Safety factor",
        "max_displacement": "Greatest displacement (mm)",
        "mass": "Mass (kg)",
    }
    rows = [(label, results[key]) for key, label in labels.items()]
    if analysis.blow:
        headline += f" The force peaks at {results['peak_force']:.4g} N."
    table = Table(
        "results",
        "Elastic results" if analysis.plastic else "Results",
        ("Quantity", "Value"),
        rows,
        "answer",
    )
    findings = replace(
        findings,
        headline=headline + findings.headline,
        results=results,
        tables=[table, *findings.tables],
    )
    return with_clearance(case, findings, case.material.material, progress)
