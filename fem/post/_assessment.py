"""The stress in one material against its yield strength."""

import math
from dataclasses import dataclass
from functools import cached_property

from ...geometry.mesh import Floats
from ..elements import Material
from ._peaks import Peak, SingularZone, find_peak
from ._state import StaticSolution


@dataclass(frozen=True, eq=False)
class Assessment:
    """One material region at its worst: the `state`, and the peak that a safety factor rests on.

    `envelope` is the greatest von Mises stress that each node has at any time.
    """

    state: StaticSolution
    zone: SingularZone
    envelope: Floats

    @property
    def material(self) -> Material:
        return self.state.material

    @cached_property
    def peak(self) -> Peak:
        return find_peak(self.state, self.zone)

    @property
    def safety_factor(self) -> float | None:
        strength = self.material.yield_strength
        return strength / self.peak.assessed if strength and self.peak.assessed else None


def severity(material: Material, stress: float) -> tuple[float, float]:
    """A key that sorts the least safe material first. Those with no yield strength come last."""
    strength = material.yield_strength
    return (strength / stress if strength and stress else math.inf), -stress
