"""The case of the study `grip`."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from ... import fem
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

    def contact(self, section_radius: float, steel: fem.Material) -> fem.AdhesiveContact:
        # Across the cone, the surface curves about the axis along its own normal.
        slope = (self.part.root_diameter - self.part.tip_diameter) / (2 * self.part.length)
        radius = self.cotton.radius_on(section_radius * math.hypot(1, slope))
        cotton = self.cotton.material.material
        return fem.AdhesiveContact(radius, steel, cotton, self.cotton.work_of_adhesion)
