"""Seed cotton as it meets a spindle."""

import math

from pydantic import Field

from ...fem.analytic import FibreBundle
from ..reading import (
    Area,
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

_MOST_TURNS = 30


class CottonTable(Table):
    """The defaults are those of the bundled `spindle-grip`."""

    material: MaterialChoice = Field(default="seed-cotton", validate_default=True)  # pyright: ignore
    bundle_diameter: Positive[Length] = 1.0
    wound_length: Positive[Length] = 28.0
    pressure: Positive[Stress] = 0.006189
    pressed_area: Positive[Area] = 20.0
    work_of_adhesion: NotNegative[SurfaceEnergy] = 7e-5
    shear_strength: Positive[Stress] = 20.0
    friction_coefficient: NotNegative[Number] = 0.0
    boll_force: Positive[Force] = 0.98

    @property
    def normal_force(self) -> float:
        return self.pressure * self.pressed_area

    def build(self) -> FibreBundle:
        return FibreBundle(
            self.bundle_diameter,
            self.wound_length,
            self.normal_force,
            self.work_of_adhesion,
            self.shear_strength,
            self.friction_coefficient,
        )

    def require_few_turns(self, section_radius: float) -> None:
        if self.wound_length > _MOST_TURNS * 2 * math.pi * section_radius:
            raise CaseError(
                f"this is over {_MOST_TURNS} turns on a radius of {section_radius:g} mm: check the "
                "unit; a staple is about 28 mm",
                "cotton.wound_length",
            )
