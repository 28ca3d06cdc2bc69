"""The forces on cotton in a spindle's groove, after Liu et al. 2024, equations 1 to 22.

Angles are in degrees: `rake` is ρ and `groove` is ζ. Both may be arrays.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Stationary:
    """An angle at which a force stops changing, and whether that is a maximum or a minimum."""

    angle: float
    kind: str


@dataclass(frozen=True)
class Picking:
    """`fibre_tension` is F₁₁. `net_pressure` is F₁₇ − F′₁₇, the spindle's less the plant's."""

    fibre_tension: float
    net_pressure: float

    def grip(self, rake: Any, groove: Any) -> Any:
        """F₁₄, the static friction that the working flank carries (eq. 10)."""
        rho, zeta = np.radians(rake), np.radians(groove)
        up_flank = (
            np.cos(zeta) * np.cos(rho) * self.fibre_tension + np.sin(zeta) * self.net_pressure
        )
        return np.hypot(np.sin(rho) * self.fibre_tension, up_flank)

    def stationary_groove(self, rake: float) -> Stationary | None:
        """ζ₁, if one lies between 0° and 90°."""
        across = self.fibre_tension * math.cos(math.radians(rake))
        if self.net_pressure == 0 or rake >= 90:
            return None
        if self.net_pressure > 0:
            return Stationary(math.degrees(math.atan2(self.net_pressure, across)), "maximum")
        # Here the two terms along the flank cancel.
        return Stationary(math.degrees(math.atan2(across, -self.net_pressure)), "minimum")

    def stationary_rake(self, groove: float) -> Stationary | None:
        """ρ₁, if one lies between 0° and 90°. F₁₄² is concave in cos ρ, so it is a maximum."""
        cosine = self.net_pressure / (self.fibre_tension * math.tan(math.radians(groove)))
        return (
            Stationary(math.degrees(math.acos(cosine)), "maximum") if 1e-12 < cosine < 1 else None
        )


@dataclass(frozen=True)
class Doffing:
    """The doffer pulls with `axial_force` (F₂₁) and presses with `pressure` (F₂₆)."""

    axial_force: float
    pressure: float
    friction_coefficient: float

    def drag(self, rake: Any, groove: Any) -> Any:
        """F₂₈, the sliding friction that holds the cotton back (eq. 20)."""
        rho, zeta = np.radians(rake), np.radians(groove)
        normal = np.sin(zeta) * np.sin(rho) * self.axial_force + np.cos(zeta) * self.pressure
        return self.friction_coefficient * normal

    def stationary_groove(self, rake: float) -> Stationary:
        """ζ₂ (eq. 22). The drag is one arch of a sine in ζ, so this is the worst angle."""
        across = math.sin(math.radians(rake)) * self.axial_force
        return Stationary(math.degrees(math.atan2(across, self.pressure)), "maximum")


def pareto_set(gain: Any, cost: Any) -> Any:
    """The indices of the designs that no other beats on both counts, by rising cost."""
    order = np.lexsort((-gain, cost))
    best_before = np.maximum.accumulate(np.concatenate([[-np.inf], gain[order][:-1]]))
    return order[gain[order] > best_before]
