"""Beam theory for a cone clamped at its root and pushed sideways at its tip."""

import math
from typing import Any


def cone_stress(root: float, tip: float, length: float, force: float, from_tip: Any) -> Any:
    """σ = 32 F x / (π d(x)³), at the distance x `from_tip`. `root` and `tip` are diameters."""
    diameter = tip + (root - tip) * from_tip / length
    return 32 * force * from_tip / (math.pi * diameter**3)


def weakest_section(root: float, tip: float, length: float) -> float:
    """The distance from the tip of the greatest stress: where d(x) = 1.5 d, or else the root."""
    return tip * length / (2 * (root - tip)) if root >= 1.5 * tip else length


def cone_deflection(root: float, tip: float, length: float, force: float, modulus: float) -> float:
    """The tip's deflection in bending, 64 F l³ / (3 π E D³ d)."""
    return 64 * force * length**3 / (3 * math.pi * modulus * root**3 * tip)
