"""The four-bar in closed form."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import MechanismError
from ._linkage import Link, Linkage
from ._series import Array

JOINTS = ("crank_pivot", "crank_pin", "rocker_pin", "rocker_pivot", "tracer")


def grashof(crank: float, coupler: float, rocker: float, ground: float) -> str:
    """The class of a four-bar, named from the side of its input.

    >>> grashof(40, 120, 80, 100)
    'crank-rocker'
    """
    lengths = np.array([crank, coupler, rocker, ground])
    excess = 2 * (lengths.min() + lengths.max()) - lengths.sum()
    if abs(excess) <= 1e-9 * lengths.sum():
        return "change point"
    kinds = "crank-rocker", "Grashof double rocker", "rocker-crank", "double crank"
    return "triple rocker" if excess > 0 else kinds[lengths.argmin()]


def elbow(start: Any, end: Any, first: Any, second: Any, branch: Any) -> Array:
    """The joint that is `first` from `start` and `second` from `end`; to the left for branch 1.

    Where the links cannot meet, they are left in line.
    """
    span = np.abs(end - start) + 1e-300
    cosine = np.clip((first**2 + span**2 - second**2) / (2 * first * span), -1, 1)
    return start + first * (end - start) / span * (cosine + 1j * branch * np.sqrt(1 - cosine**2))


@dataclass(frozen=True)
class FourBar:
    """A four-bar linkage.

    Parameters
    ----------
    crank_pivot, rocker_pivot
        The fixed pivots, as x + iy in mm.
    crank, coupler, rocker
        The links' lengths, in mm.
    branch
        1 if the rocker pin is left of the line from the crank pin to the rocker pivot, else −1.
    tracer
        A point as x + iy in mm, in the coupler's axes: from the crank pin, x toward the rocker pin.
    """

    crank_pivot: complex
    rocker_pivot: complex
    crank: float
    coupler: float
    rocker: float
    branch: int = 1
    tracer: complex = 0j

    @property
    def ground(self) -> float:
        return abs(self.rocker_pivot - self.crank_pivot)

    @property
    def grashof(self) -> str:
        return grashof(self.crank, self.coupler, self.rocker, self.ground)

    def _cosine(self, angles: Any) -> Array:
        pin = self.crank_pivot + self.crank * np.exp(1j * np.radians(angles))
        across = np.abs(self.rocker_pivot - pin) ** 2
        return (self.coupler**2 + self.rocker**2 - across) / (2 * self.coupler * self.rocker)

    def joints(self, angles: Any) -> Array:
        """Crank pivot, crank pin, rocker pin, rocker pivot and tracer, at [joint, crank angle]."""
        angles = np.asarray(angles, float)
        if (apart := np.abs(self._cosine(angles)) > 1 + 1e-12).any():
            raise MechanismError(
                f"the four-bar cannot assemble with its crank at {angles[apart].flat[0]:.1f}°: "
                "change its lengths",
                code="cannot-assemble",
            )
        pin = self.crank_pivot + self.crank * np.exp(1j * np.radians(angles))
        far = elbow(pin, self.rocker_pivot, self.coupler, self.rocker, self.branch)
        tracer = pin + self.tracer * (far - pin) / self.coupler
        return np.stack(np.broadcast_arrays(self.crank_pivot, pin, far, self.rocker_pivot, tracer))

    def rocker_angle(self, angles: Any) -> Array:
        return np.degrees(np.angle(self.joints(angles)[2] - self.rocker_pivot))

    def least_transmission_angle(self, low: float = 0.0, high: float = 360.0) -> float:
        """Over a range of the crank, in degrees; 0 if it locks there."""
        level = np.degrees(np.angle(self.rocker_pivot - self.crank_pivot))
        low, high = sorted((low, high))
        in_line = level + 180 * np.arange(np.ceil((low - level) / 180), (high - level) / 180)
        cosine = np.abs(self._cosine(np.r_[low, high, in_line])).max()
        return float(np.degrees(np.arccos(min(cosine, 1.0))))

    def linkage(self, angle: float = 0.0) -> Linkage:
        """The same four-bar as a massless `Linkage`, sketched at a crank angle.

        Its points are A to D round the loop from the crank pivot, and E for a tracer off the pins.
        """
        sketch = dict(zip("ABCDE", map(complex, self.joints(angle)), strict=True))
        if min(abs(self.tracer), abs(self.tracer - self.coupler)) < 1e-9 * self.coupler:
            del sketch["E"]
        coupler = [name for name in "BCE" if name in sketch]
        links = Link("crank", ["A", "B"]), Link("coupler", coupler), Link("rocker", ["D", "C"])
        return Linkage(sketch, ["A", "D"], links, "crank")
