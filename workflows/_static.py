"""The study `static`: one part in one material."""

from typing import Self

from pydantic import model_validator

from ..cases._errors import CaseError
from ..cases._materials import MaterialChoice
from ..cases._solid import SolidCase
from ..fem._solver import Progress
from ..results._findings import Findings, Table
from . import _solid_findings as found
from ._beam_evidence import beam_evidence
from ._solid import analyse, check_solid


class StudyCase(SolidCase):
    material: MaterialChoice

    @model_validator(mode="after")
    def _checkable(self) -> Self:
        if self.required_safety_factor != 1 and self.material.yield_strength is None:
            raise CaseError(
                'missing, and required_safety_factor needs it: add, say, "355 MPa"',
                "material.yield_strength",
            )
        return self


def check(case: StudyCase, progress: Progress) -> None:
    check_solid(case, {"material": case.material.material}, progress)


def run(case: StudyCase, progress: Progress) -> Findings:
    analyses, passes = analyse(case, {"material": case.material.material}, progress)
    (analysis,) = analyses
    mesh, peak, factor = analysis.solution.mesh, analysis.peak, analysis.safety_factor
    results = found.mesh_results(mesh)
    results |= found.material_results(case, analysis, results["volume"])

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
    beam_tables, along = beam_evidence(case, analysis)
    return Findings(
        headline,
        results,
        found.UNITS,
        [*found.strength_checks(case, analyses), *found.solution_checks(analyses, passes)],
        found.solution_warnings(analyses),
        [
            Table("results", "Results", ("Quantity", "Value"), rows, "answer"),
            *found.evidence_tables(case, analyses, passes),
            *beam_tables,
        ],
        [along, *found.convergence_plots(passes)],
        [found.field_of(analysis)],
    )
