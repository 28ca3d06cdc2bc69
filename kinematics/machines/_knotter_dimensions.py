"""The dimensions and timing of a D-type knotter.

The origin is on the main shaft, in the face of the frame's hub. x runs along the shaft, away from
the drive disc, and z points away from the hook. The hook's axes start at its shoulder, with z up
its shaft and x along the bill; a depth is measured down from that shoulder.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from .._errors import MechanismError
from ..planar import Array

Size = Annotated[float, "length", "positive"]
Offset = Annotated[float, "length"]
Angle = Annotated[float, "angle"]
Slope = Annotated[float, "fraction"]


@dataclass(frozen=True, eq=False)
class Dimensions:
    """In mm and degrees. Each is a number, or a column of them with a row for each design."""

    disc_tilt: Angle
    hook_lean: Angle
    hook_swing: Angle
    disc_offset: Size
    hook_drop: Size
    hook_lean_drop: Offset
    disc_drop: Size
    disc_face: Offset
    disc_tilt_offset: Offset
    notch_radius: Size
    notch_angle: Angle
    twine_lead: Angle
    jaw_cam_radius: Size
    needle_thickness: Size
    lay_reach: Size
    lay_depth: Size
    laying_tolerance: Size
    edge_top_radius: Size
    edge_top_depth: Size
    edge_bottom_radius: Size
    edge_bottom_depth: Size
    wind_reach: Size
    wind_side: Offset
    wind_depth: Size
    jaw_pivot_back: Offset
    jaw_pivot_depth: Size
    jaw_length: Size
    jaw_tip_rise: Offset
    jaw_opening: Angle
    bill_reach: Size
    bill_depth: Size
    heel_back: Offset
    heel_depth: Size
    loop_reach: Offset
    loop_radius: Size
    loop_depth: Size
    strip_reach: Offset
    grip_reach: Size
    arm_pivot_offset: Offset
    arm_pivot_side: Offset
    arm_pivot_drop: Size
    groove_offset: Size
    groove_reach: Size
    groove_radius: Size
    knife_offset: Size
    knife_height: Offset
    knife_tilt: Angle
    blade_width: Size
    blade_slope: Slope
    tail_length: Size
    twine_diameter: Size
    cam_base_radius: Size
    cam_top_radius: Size
    roller_side: Offset
    lever_radius: Size
    lever_rise: Offset
    worm_distance: Size
    worm_wheel_offset: Size
    blade_tip: Offset | None = None  # None: midway between cutting too early and too late.


Interval = tuple[float, float]


@dataclass(frozen=True)
class Timing:
    """Intervals of the drive disc's angle, or for the jaw of the hook's, in degrees.

    Each motion is uniform, but for a `ramp` of the drive at each end.
    """

    needle: Interval = (100, 158)
    disc: Interval = (158, 238)
    hook: Interval = (178, 238)
    arm: Interval = (213, 273)
    needle_return: Interval = (273, 331)
    arm_return: Interval = (290, 350)
    jaw_opens: Interval = (150, 220)
    jaw_closes: Interval = (330, 360)
    ramp: float = 2.0

    def __post_init__(self) -> None:
        for key, interval in vars(self).items():
            if key != "ramp" and not 0 <= interval[0] < interval[1] <= 360:
                raise MechanismError("give a start and a later end, within 0° to 360°", key)
            if (
                not key.startswith(("ramp", "jaw"))
                and not 0 < 2 * self.ramp <= interval[1] - interval[0]
            ):
                raise MechanismError(f"give more than 0°, and at most half of {key}", "ramp")
        for key, later, earlier, what in (
            ("disc", self.disc[0], self.needle[1], "starts before the needle has laid the twine"),
            ("hook", self.hook[0], self.disc[0], "starts before the disc has gripped the twine"),
            ("arm", self.arm[0], self.hook[0], "starts before the hook"),
            ("arm", self.arm[1], max(self.hook[1], self.disc[1]), "ends before the hook and disc"),
            ("arm_return", self.arm_return[0], self.arm[1], "starts before the arm's stroke ends"),
            ("needle_return", self.needle_return[0], self.disc[0], "starts before the disc"),
            ("jaw_closes", self.jaw_closes[0], self.jaw_opens[1], "starts before the jaw is open"),
        ):
            if later < earlier:
                raise MechanismError(
                    f"out of order: at {later:g}° it {what} ({earlier:g}°). Make it later", key
                )

    def share(self, interval: Interval, drive: Array) -> Array:
        """How much of a motion is done, from 0 to 1."""
        (start, end), ramp = interval, self.ramp
        since = np.clip(drive, start, end) - start
        lost = np.maximum(ramp - since, 0) ** 2 - np.maximum(since + ramp - end + start, 0) ** 2
        return (since - ramp / 2 + lost / (2 * ramp)) / (end - start - ramp)

    def drive_at(self, interval: Interval, share: Array | float) -> Array:
        """The inverse of `share`."""
        (start, end), ramp = interval, self.ramp
        span = end - start - ramp
        done = np.clip(share, 0, 1) * span
        early, late = start + np.sqrt(2 * ramp * done), end - np.sqrt(2 * ramp * (span - done))
        even = start + ramp / 2 + done
        return np.where(done < ramp / 2, early, np.where(done > span - ramp / 2, late, even))

    def rates(self, interval: Interval, drive: Array) -> Array:
        """The first two derivatives of `share` by the drive's degrees, along axis 0."""
        (start, end), ramp = interval, self.ramp
        speed = np.clip(np.minimum(drive - start, end - drive) / ramp, 0, 1)
        gain = 1.0 * ((start <= drive) & (drive < start + ramp)) - (
            (end - ramp <= drive) & (drive < end)
        )
        return np.stack([speed, gain / ramp]) / (end - start - ramp)
