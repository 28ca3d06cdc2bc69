"""A cotton picker's drum, seen from above.

The machine travels along +x with the row of plants on its +y side. The drum's angle is 0 when the
bar is nearest the row, and grows anticlockwise, so that the bar then moves against the travel.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import scipy  # Its subpackages load on first use, which spares other studies half a second.

from .._errors import MechanismError

_SAMPLING = 0.1  # Degrees.


@dataclass(frozen=True)
class BodyMotion:
    """A spindle's motion in its own axes (x along it, z up), in mm/s², r/min and degrees/s²."""

    acceleration: tuple[float, float, float]
    angular_velocity: tuple[float, float, float]
    angular_acceleration: tuple[float, float, float]


@dataclass(frozen=True)
class Picker:
    """Bars on a drum, each swung by a cam, with a spindle that reaches out from its axis.

    Lengths are in mm, `travel_speed` in mm/s and the other speeds in r/min. `cam` pairs drum angles
    with the bar's swing from radial, in degrees, and a periodic cubic spline joins them.
    """

    travel_speed: float
    drum_speed: float
    spindle_speed: float
    drum_radius: float
    bars: int
    bar_diameter: float
    reach: float
    root_diameter: float
    tip_diameter: float
    cam: Sequence[tuple[float, float]]

    def __post_init__(self) -> None:
        if not 2 <= self.bars <= 60:
            raise MechanismError(
                f"{self.bars} is out of range: give 2 to 60", "bars", code="out-of-range"
            )
        shortest = self.bar_diameter / 2 + max(self.root_diameter, self.tip_diameter)
        if self.reach <= shortest:
            raise MechanismError(
                f"the spindle hardly leaves its bar: give over {shortest:g} mm", "reach"
            )
        angles = [angle for angle, _ in self.cam]
        if not angles or any(b <= a for a, b in pairwise([*angles, angles[0] + 360])):
            raise MechanismError(
                "give [drum angle, swing] pairs with rising angles, within less than one turn",
                "cam",
            )

    @cached_property
    def _swing(self) -> "scipy.interpolate.CubicSpline":
        angles, swings = np.radians([*self.cam, (self.cam[0][0] + 360, self.cam[0][1])]).T
        return scipy.interpolate.CubicSpline(angles, swings, bc_type="periodic")

    @property
    def _rate(self) -> float:
        return self.drum_speed * math.pi / 30

    def _heading(self, angle: Any) -> tuple[Any, Any, Any]:
        """The spindle's direction in radians from +y, and its first two derivatives in time."""
        theta, rate = np.radians(angle), self._rate
        swing = self._swing
        return theta + swing(theta), rate * (1 + swing(theta, 1)), rate**2 * swing(theta, 2)

    def on_machine(self, angle: Any, along: Any) -> Any:
        """The point `along` the spindle from the bar's axis, as x + iy from the drum's centre."""
        pivot = self.drum_radius * np.exp(1j * np.radians(angle))
        return 1j * (pivot + along * np.exp(1j * self._heading(angle)[0]))

    def position(self, angle: Any, along: Any) -> Any:
        """The same point over the ground."""
        return self.on_machine(angle, along) + self.travel_speed * np.radians(angle) / self._rate

    def velocity(self, angle: Any, along: Any) -> Any:
        """Its velocity relative to the plant."""
        heading, turning, _ = self._heading(angle)
        carried = self.drum_radius * self._rate * np.exp(1j * np.radians(angle))
        return self.travel_speed - carried - along * turning * np.exp(1j * heading)

    def acceleration(self, angle: Any, along: Any) -> Any:
        """Its acceleration, as (along the spindle) + i (across it)."""
        heading, turning, angular_acceleration = self._heading(angle)
        pivot = -self.drum_radius * self._rate**2 * np.exp(1j * (np.radians(angle) - heading))
        return pivot + along * (1j * angular_acceleration - turning**2)

    def worst_angle(self, angles: Any, side_force: float) -> float:
        """Among drum `angles`, where inertia and a force along its y bend a spindle most."""
        across = self.acceleration(angles, 0.6 * self.reach).imag
        bending = -across * np.sign(side_force) if side_force else np.abs(across)
        return float(angles[bending.argmax()])

    def body_motion(self, angle: float) -> BodyMotion:
        _, turning, angular_acceleration = map(float, self._heading(angle))
        pivot = complex(self.acceleration(angle, 0))
        # Swinging a spinning spindle round gives it a gyroscopic acceleration about y.
        gyroscopic = turning * self.spindle_speed * math.pi / 30
        return BodyMotion(
            (pivot.real, pivot.imag, 0.0),
            (self.spindle_speed, 0.0, turning * 30 / math.pi),
            (0.0, math.degrees(gyroscopic), math.degrees(angular_acceleration)),
        )

    def _gap(self, angle: Any, other: Any) -> Any:
        """From the bar at `other` and the ends of its spindle, to the bar and spindle here."""
        start, end = self.bar_diameter / 2, self.reach - self.tip_diameter / 2
        radii = self.bar_diameter / 2, self.root_diameter / 2, self.tip_diameter / 2
        slope, pivot = (radii[2] - radii[1]) / (end - start), self.on_machine(angle, 0)
        outward = self.on_machine(angle, 1) - pivot
        discs = [(self.on_machine(other, along) - pivot) / outward for along in (0, start, end)]
        gaps = []
        for disc, radius in zip(discs, radii, strict=True):
            nearest = np.clip(
                disc.real + np.abs(disc.imag) * slope / math.sqrt(1 - slope**2), start, end
            )
            to_spindle = np.abs(disc - nearest) - radii[1] - slope * (nearest - start)
            gaps.append(np.minimum(to_spindle, np.abs(disc) - radii[0]) - radius)
        # Two spindles that cross in the middle have every end clear of the other.
        _, root, tip = discs
        astride = root.imag * tip.imag < 0
        share = root.imag / np.where(astride, root.imag - tip.imag, 1)
        at = (root + share * (tip - root)).real
        depth = 2 * radii[1] + slope * (at - start + share * (end - start))
        gaps.append(np.where(astride & (start < at) & (at < end), -depth, np.inf))
        return np.min(gaps, axis=0)

    def clearance(self, angle: Any) -> Any:
        """The least gap from a bar and its spindle to those ahead; negative in a collision."""
        ours = np.asarray(angle, float)[..., None]
        ahead = ours + 360 / self.bars * np.arange(1, self.bars // 2 + 1)
        return np.minimum(self._gap(ours, ahead), self._gap(ahead, ours)).min(axis=-1)

    def least_clearance(self) -> tuple[float, float]:
        """The least gap over a turn and its drum angle, refined between samples."""
        angles = np.arange(0, 360, _SAMPLING)
        gaps = self.clearance(angles)
        dips = np.flatnonzero((gaps <= np.roll(gaps, 1)) & (gaps <= np.roll(gaps, -1)))
        dips = angles[dips[np.argsort(gaps[dips])[:8]]]
        optima: list[Any] = [
            scipy.optimize.minimize_scalar(
                self.clearance, bounds=(at - _SAMPLING, at + _SAMPLING), method="bounded"
            )
            for at in dips
        ]
        best = min(optima, key=lambda optimum: optimum.fun)
        return float(best.fun), float(best.x) % 360
