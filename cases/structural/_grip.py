"""The case of the study `grip`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ...fem import Material
from ...fem.contact import WrappedCone
from ...geometry import Cone, Spindle
from ..machines import CottonTable
from ..reading import Case, CaseError, Count, MaterialChoice, OneOrMore, require_distinct
from ._parts import PartTable


class GripCase(Case):
    part: PartTable
    materials: Annotated[OneOrMore[MaterialChoice], Field(min_length=1, max_length=50)]
    cotton: CottonTable = Field(default={}, validate_default=True)  # pyright: ignore
    stations: Annotated[Count, Field(ge=2, le=200)] = 8

    @model_validator(mode="after")
    def _valid(self) -> Self:
        if not isinstance(self.part, Cone | Spindle):
            raise CaseError('cotton winds on a cone: give "cone" or "spindle"', "part.shape")
        require_distinct(self.materials, "materials")
        return self

    def build(self, steel: Material) -> WrappedCone:
        self.cotton.require_few_turns(min(self.part.tip_diameter, self.part.root_diameter) / 2)
        return WrappedCone(self.part, steel, self.cotton.build(), self.cotton.material.material)
