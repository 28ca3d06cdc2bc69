"""The case of the study `adhesion`."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any, Self

from pydantic import WrapSerializer, WrapValidator, model_validator

from ... import fem
from ...fem.contact import require_pressed
from ..reading import (
    Case,
    CaseError,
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

EQUILIBRIUM_SPACING = 3e-7  # mm: about one atom.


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
    equilibrium_spacing: Positive[Length] = EQUILIBRIUM_SPACING


class ContactTable(Table):
    force: Force


@contextmanager
def adhesion_keys() -> Iterator[None]:
    try:
        yield
    except fem.ModelError as error:
        raise CaseError(str(error), _KEYS.get(error.key, error.key), code=error.code) from None


class AdhesionCase(Case):
    indenter: IndenterTable
    substrate: SubstrateTable
    interface: AdhesiveInterfaceTable
    contact: ContactTable

    @model_validator(mode="after")
    def _possible(self) -> Self:
        with adhesion_keys():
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
