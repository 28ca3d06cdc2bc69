"""The grip of a fibre bundle wound round a spindle."""

import math
from collections.abc import Callable

from scipy.integrate import solve_ivp


def equivalent_radius(section_radius: float, bundle_radius: float) -> float:
    """The sphere that stands in for two crossed cylinders: the geometric mean of their radii."""
    return math.sqrt(section_radius * bundle_radius)


def wrap_grip(
    friction: Callable[[float], float], anchor: float, radius: float, spacing: float, length: float
) -> float:
    """The pull that a wound `length` holds, when its far end is held by the force `anchor`.

    The bundle touches once every `spacing`. A tension T presses each contact with T·spacing/radius,
    and each adds `friction` of that force. With friction μP this is a capstan: T = anchor·e^(μθ).
    """

    def growth(_along: float, tension: list[float]) -> list[float]:
        return [friction(max(tension[0], 0) * spacing / radius) / spacing]

    return float(solve_ivp(growth, (0, length), [anchor], rtol=1e-7, atol=1e-12).y[0, -1])
