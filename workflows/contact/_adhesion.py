"""The study `adhesion`: a sphere on a flat, with adhesion, by axisymmetric finite elements."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any, Self

from pydantic import WrapSerializer, WrapValidator, model_validator

from ... import fem
from ...cases import CaseError
from ...cases.reading import (
    Case,
    Force,
    Length,
    MaterialChoice,
    NotNegative,
    Number,
    Positive,
    Stress,
    SurfaceEnergy,
    Table,
)
from ...fem.analytic import friction_force
from ...fem.contact import require_pressed
from ...fem.linalg import Progress
from ...results.findings import Findings
from . import _adhesion_findings as found

_KEYS = {
    "force": "contact.force",
    "indenter": "indenter.material",
    "substrate": "substrate.material",
    "coating": "substrate.coating.material",
    "thickness": "substrate.thickness",
    "coating_thickness": "substrate.coating.thickness",
    "cohesive_stress": "interface.cohesive_stress",
}


def _or_rigid(value: Any, handler: Any) -> Any:
    return (
        "rigid" if isinstance(value, str) and value.strip().lower() == "rigid" else handler(value)
    )


class IndenterTable(Table):
    radius: Positive[Length]
    material: Annotated[
        MaterialChoice, WrapValidator(_or_rigid), WrapSerializer(_or_rigid)
    ]  # Or the word "rigid".


class CoatingTable(Table):
    material: MaterialChoice
    thickness: Positive[Length]


class SubstrateTable(Table):
    material: MaterialChoice
    thickness: Positive[Length] | None = None
    coating: CoatingTable | None = None


class AdhesiveInterfaceTable(Table):
    work_of_adhesion: NotNegative[SurfaceEnergy]
    shear_strength: NotNegative[Stress]
    cohesive_stress: Positive[Stress] | None = None
    friction_coefficient: NotNegative[Number] = 0.0
    equilibrium_spacing: Positive[Length] = found.EQUILIBRIUM_SPACING


class ContactTable(Table):
    force: Force


@contextmanager
def _case_keys() -> Iterator[None]:
    try:
        yield
    except fem.ModelError as error:
        raise CaseError(str(error), _KEYS.get(error.key, error.key), code=error.code) from None


class StudyCase(Case):
    indenter: IndenterTable
    substrate: SubstrateTable
    interface: AdhesiveInterfaceTable
    contact: ContactTable

    @model_validator(mode="after")
    def _possible(self) -> Self:
        with _case_keys():
            require_pressed(self.build(), self.contact.force)
        return self

    def build(self) -> fem.AdhesiveContact:
        coating = self.substrate.coating
        return fem.AdhesiveContact(
            self.indenter.radius,
            getattr(self.indenter.material, "material", None),
            self.substrate.material.material,
            self.interface.work_of_adhesion,
            self.interface.cohesive_stress,
            self.substrate.thickness,
            coating.material.material if coating else None,
            coating.thickness if coating else None,
        )


def check(case: StudyCase, progress: Progress) -> None:
    """A layer's pull-off has no closed form, so only a run can hold the force against it."""
    if not case.build().layered:
        with _case_keys():
            found.closed_form(case.build(), case.contact.force)


def run(case: StudyCase, progress: Progress) -> Findings:
    contact, force, interface = case.build(), case.contact.force, case.interface
    with _case_keys():
        solution = fem.solve_adhesion(contact, force, progress=progress)
    a = solution.contact_radius
    friction = friction_force(interface.shear_strength, interface.friction_coefficient, a, force)
    results = {
        "contact_radius": a,
        "indentation": solution.indentation,
        "pull_off_force": solution.pull_off_force,
        "friction_force": friction,
        "contact_area": math.pi * a**2,
        "mean_pressure": force / (math.pi * a**2),
        "centre_pressure": float(solution.pressure[0]),
        "cohesive_radius": solution.zone_radius,
        "contact_modulus": contact.modulus,
        "tabor_number": found.tabor_number(contact, interface.equilibrium_spacing),
    }
    headline = (
        f"Under {force:.4g} N the contact has a radius of {a:.4g} mm and slides at "
        f"{friction:.4g} N. It takes a pull of {solution.pull_off_force:.4g} N to part the bodies."
    )
    return Findings(
        headline,
        results,
        {key: found.QUANTITIES[key][1] for key in results},
        found.solution_checks(contact, solution, force),
        found.validity_warnings(contact, solution, results["tabor_number"]),
        [found.results_table(results), *found.evidence_tables(contact, solution, force)],
        [found.curve_plot(contact, solution, force), found.pressure_plot(contact, solution)],
        [found.field_of(contact, solution, "contact")],
    )
