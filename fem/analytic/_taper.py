"""Sizing of a tapered cantilever by beam theory."""

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from ._beams import cone_stress, greatest_stress, smallest_root, smallest_tip, weakest_section


def round_up(length: float) -> float:
    """To four figures, on the safe side."""
    scale = 10.0 ** (3 - math.floor(math.log10(length)))
    return math.ceil(length * scale - 1e-9) / scale


@dataclass(frozen=True)
class Diameters:
    root: float
    tip: float


@dataclass(frozen=True)
class TaperedBeam:
    """A cone that is clamped at its root, with a sideways `force` at its tip, in mm and N.

    One of the two diameters is given, and the other is sized. `teeth` has the distances of the
    first and the last tooth from the tip.
    """

    length: float
    force: float
    root_diameter: float | None = None
    tip_diameter: float | None = None
    teeth: tuple[float, float] | None = None

    def beam_stress(self, ends: Diameters) -> float:
        return greatest_stress(ends.root, ends.tip, self.length, self.force)

    def nominal_stress(self, ends: Diameters) -> float:
        """The beam stress that a concentration multiplies: among the teeth, if there are any."""
        place = weakest_section(ends.root, ends.tip, self.length)
        if self.teeth:
            place = min(max(place, self.teeth[0]), self.teeth[1])
        return cone_stress(ends.root, ends.tip, self.length, self.force, place)

    def stress(self, ends: Diameters, concentration: float) -> float:
        raised = concentration * self.nominal_stress(ends)
        return max(raised, self.beam_stress(ends)) if self.teeth else raised

    def smooth_ends(self, allowed: float) -> Diameters | None:
        """The lightest cone whose bending stress is `allowed`, or None if the root is too thin."""
        if self.tip_diameter:
            root = smallest_root(self.tip_diameter, self.length, self.force, allowed)
            return Diameters(max(round_up(root), self.tip_diameter), self.tip_diameter)
        root = self.root_diameter or 0.0
        tip = smallest_tip(root, self.length, self.force, allowed)
        return Diameters(root, round_up(tip)) if tip else None

    def ends(self, allowed: float, concentration: float) -> Diameters | None:
        """The same with a stress concentration."""
        if not self.teeth:
            return self.smooth_ends(allowed / concentration)
        if self.tip_diameter:
            sizes = np.geomspace(self.tip_diameter, 20 * self.tip_diameter, 6000)
        else:
            sizes = np.geomspace((self.root_diameter or 0) / 100, self.root_diameter or 0, 6000)
        options = [
            Diameters(self.root_diameter or round_up(size), self.tip_diameter or round_up(size))
            for size in sizes.tolist()
        ]
        first = bisect_left(
            options, True, key=lambda ends: self.stress(ends, concentration) <= allowed
        )
        return options[first] if first < len(options) else None

    def least_root(self, allowed: float, concentration: float) -> float:
        """The root below which not even a cylinder holds."""
        return (self.stress(Diameters(1, 1), concentration) / allowed) ** (1 / 3)

    def safety_factor(
        self, ends: Diameters, strength: float, concentration: float, fillet: float
    ) -> float:
        """`concentration` is the stress concentration factor on the cone, `fillet` at its root."""
        at_root = fillet * cone_stress(ends.root, ends.tip, self.length, self.force, self.length)
        return strength / max(self.stress(ends, concentration), at_root)

    def volume(self, ends: Diameters) -> float:
        return math.pi * self.length * (ends.root**2 + ends.root * ends.tip + ends.tip**2) / 12
