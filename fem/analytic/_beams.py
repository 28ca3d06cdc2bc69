"""Beam theory for a cone or a block that is clamped at its root and pushed sideways at its tip."""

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


def greatest_stress(root: float, tip: float, length: float, force: float) -> float:
    return cone_stress(root, tip, length, force, weakest_section(root, tip, length))


def least_root(length: float, force: float, allowed: float) -> float:
    """The root diameter below which no tip is enough."""
    return (32 * force * length / (math.pi * allowed)) ** (1 / 3)


def smallest_tip(root: float, length: float, force: float, allowed: float) -> float | None:
    """Solve 128 F l / (27 π d² (D − d)) = `allowed` for d. None if the root itself is too thin.

    A tip over two thirds of the root gains nothing, as the root is then the weakest section.
    """
    load = (least_root(length, force, allowed) / root) ** 3
    if load > 1 + 1e-12:
        return None
    # The cubic's smaller positive root, by the trigonometric formula.
    third = 2 / 3 * math.asin(math.sqrt(min(load, 1)))
    return root * (1 - math.cos(third) + math.sqrt(3) * math.sin(third)) / 3


def smallest_root(tip: float, length: float, force: float, allowed: float) -> float:
    """The least root diameter that holds with a given tip, and is no thinner than it."""
    at_root = least_root(length, force, allowed)
    return max(at_root, tip) if at_root <= 1.5 * tip else tip + 4 * at_root**3 / (27 * tip**2)


def block_stress(width: float, height: float, along_y: float, along_z: float, from_tip: Any) -> Any:
    """σ = 6 x (F_y / b + F_z / h) / (b h), at a corner of a rectangle b wide along y and h high."""
    return 6 * from_tip * (along_y / width + along_z / height) / (width * height)


def block_deflection(
    width: float, height: float, along_y: float, along_z: float, length: float, modulus: float
) -> float:
    """The tip's deflection in bending, F l³ / (3 E I) about each axis."""
    per_section = math.hypot(along_y / width**2, along_z / height**2) / (width * height)
    return 4 * length**3 * per_section / modulus
