"""Seed cotton as it meets a spindle."""

import math
from collections.abc import Callable

from pydantic import Field

from ...fem.analytic import equivalent_radius, friction_force, wrap_grip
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

    def radius_on(self, section_radius: float) -> float:
        return equivalent_radius(section_radius, self.bundle_diameter / 2)

    def friction(self, contact_radius: float, force: float) -> float:
        """τ·A + μ·P."""
        return friction_force(self.shear_strength, self.friction_coefficient, contact_radius, force)

    def grip(self, section_radius: float, contact_radius: Callable[[float], float]) -> float:
        """The wrap's grip, where `contact_radius` gives one contact's size under a force."""

        def friction(force: float) -> float:
            return self.friction(contact_radius(force), force)

        if self.wound_length > _MOST_TURNS * 2 * math.pi * section_radius:
            raise CaseError(
                f"this is over {_MOST_TURNS} turns on a radius of {section_radius:g} mm: check the "
                "unit; a staple is about 28 mm",
                "cotton.wound_length",
            )
        anchor = friction(self.normal_force)
        return wrap_grip(friction, anchor, section_radius, self.bundle_diameter, self.wound_length)
