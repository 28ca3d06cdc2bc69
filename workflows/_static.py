"""The study `static`: one part in one material."""

from dataclasses import replace
from typing import Self

from pydantic import model_validator

from ..cases._driven import DrivenCase
from ..cases._errors import CaseError
from ..cases._materials import MaterialChoice
from ..fem._solver import Progress
from ..results._findings import Findings, Table
from . import _solid_findings as found
from ._assembled import assemble, with_clearance
from ._solid import analyse, check_solid


class OneMaterial(DrivenCase):
    material: MaterialChoice

    @model_validator(mode="after")
    def _checkable(self) -> Self:
        needs = "plasticity" if self.plasticity else "required_safety_factor"
        wanted = self.plasticity or self.required_safety_factor != 1
        if wanted and self.material.yield_strength is None:
            raise CaseError(
                f'missing, and {needs} needs it: add, say, "355 MPa"', "material.yield_strength"
            )
        return self


StudyCase = OneMaterial


def check(case: OneMaterial, progress: Progress) -> None:
    check_solid(case, {"material": case.material.material}, progress)


def run(case: OneMaterial, progress: Progress) -> Findings:
    analyses, passes = analyse(case, {"material": case.material.material}, progress)
    (analysis,) = analyses
    mesh, peak, factor = analysis.solution.mesh, analysis.peak, analysis.safety_factor
    findings = assemble(case, analyses, analysis, passes)
    results = found.mesh_results(mesh) | findings.results[case.material.material.name]

    stress = f"{peak.assessed:.4g} MPa {found.place(mesh, peak.assessed_node)}"
    if factor is None:
        headline = f"The stress reaches {stress}."
    else:
        verdict = "holds" if factor >= 1 else "yields"
        if 1 <= factor < case.required_safety_factor:
            verdict = f"falls short of the required {case.required_safety_factor:g}"
        headline = (
            f"In {case.material.name} the part {verdict}, with a safety factor of {factor:.3g}: "
            f"the stress reaches {stress}."
        )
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
