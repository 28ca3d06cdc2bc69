"""How well a linkage passes force on: its dyads' transmission angles, and Grashof's classes."""

from collections.abc import Callable
from itertools import permutations

import numpy as np

from ._branch import LinkageMotion
from ._four_bar import grashof
from ._linkage import Linkage, Slider
from ._loops import loop_lengths
from ._series import Array

Angle = Callable[[LinkageMotion], Array]


def acute(first: Array, second: Array) -> Array:
    """The angle between two lines, from 0 to 90°."""
    ratio = first * np.conj(second)
    return np.degrees(np.arctan2(np.abs(ratio.imag), np.abs(ratio.real)))


def _between_pins(joint: str, first: str, second: str) -> Angle:
    def angle(motion: LinkageMotion) -> Array:
        here = motion.point(joint)[0]
        return acute(motion.point(first)[0] - here, motion.point(second)[0] - here)

    return angle


def _direction(motion: LinkageMotion, slider: Slider) -> Array:
    _, guide, _, direction = motion.linkage.guide(slider)
    return direction * np.exp(1j * motion.poses[0, :, guide, 2])


def _to_slide(joint: str, other: str, slider: Slider) -> Angle:
    return lambda motion: acute(
        motion.point(other)[0] - motion.point(joint)[0], 1j * _direction(motion, slider)
    )


def _between_slides(first: Slider, second: Slider) -> Angle:
    return lambda motion: acute(_direction(motion, first), _direction(motion, second))


def transmission_angles(linkage: Linkage) -> tuple[dict[str, Angle], bool]:
    """The transmission angle of each dyad by its middle joint, and whether dyads are all there is.

    Starting from the ground and the drive, a dyad is two links that each hang on what is already
    placed, and on each other.
    """
    groups = [{name} for name in linkage.names]
    sliders, placed = list(linkage.sliders), {linkage.names[0]}
    if linkage.slides:  # A ram and its barrel act as one link of a given length.
        ram = next(slider for slider in sliders if slider.link == linkage.drive)
        sliders.remove(ram)
        pair = {ram.link, ram.on}
        groups = [group for group in groups if not group & pair] + [pair]
        placed |= pair if pair & placed else set()
    elif set(linkage.ground) & set(linkage.shapes[linkage.names.index(linkage.drive)]):
        placed.add(linkage.drive)

    def points(names: set[str]) -> set[str]:
        return {point for name in names for point in linkage.shapes[linkage.names.index(name)]}

    def slides(first: set[str], second: set[str]) -> Slider | None:
        joins = (s for s in sliders if {s.link, s.on} & first and {s.link, s.on} & second)
        return next(joins, None)

    angles: dict[str, Angle] = {}
    for _ in groups:
        for first, second in permutations([group for group in groups if not group & placed], 2):
            known = points(placed)
            near, far = sorted(points(first) & known), sorted(points(second) & known)
            shared = sorted(points(first) & points(second) - known)
            guide, inner = slides(second, placed), slides(first, second)
            if near and shared and far:
                angles[shared[0]] = _between_pins(shared[0], near[0], far[0])
            elif near and shared and guide:
                angles[shared[0]] = _to_slide(shared[0], near[0], guide)
            elif near and inner and far:
                angles[f"{inner.link} on {inner.on}"] = _to_slide(near[0], far[0], inner)
            elif near and inner and guide:
                angles[f"{inner.link} on {inner.on}"] = _between_slides(inner, guide)
            else:
                continue
            placed |= first | second
            break
    return angles, len(placed) == len(linkage.names)


def four_bar_loops(linkage: Linkage) -> dict[str, str]:
    """Grashof's class of each loop of four pins that passes through the ground."""
    return {name: grashof(*lengths) for name, lengths in loop_lengths(linkage).items()}
