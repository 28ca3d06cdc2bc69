"""Where a knotter's parts are at each angle of its drive disc."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._errors import MechanismError
from ..planar import Array
from ._distances import Ends, line_distance
from ._frames import WORLD, Frame, X, Y, Z, inner, outer, unit
from ._knotter_dimensions import Dimensions, Timing

DISC_TURN = 90.0  # Degrees for each knot.


def _arcsin(ratio: Any) -> Array:
    return np.degrees(np.arcsin(np.clip(ratio, -1, 1)))


@dataclass(frozen=True, eq=False)
class Knotter:
    """One design, or a column of them. Frames and points come at [design, sample]."""

    size: Dimensions
    timing: Timing

    def varied(self, **changes: Any) -> "Knotter":
        """With some dimensions changed, each to a number or to a list with one for each design."""
        columns = {k: np.reshape(v, (-1, 1)) if np.ndim(v) else v for k, v in changes.items()}
        return Knotter(replace(self.size, **columns), self.timing)

    @cached_property
    def upright(self) -> Frame:
        """Turned about the main shaft until the hook's shaft lies in its x–z plane."""
        return WORLD.turned(X, -self.size.hook_swing)

    @cached_property
    def hook_seat(self) -> Frame:
        size = self.size
        leaning = self.upright.moved(0, 0, -size.hook_lean_drop).turned(Y, -size.hook_lean)
        return leaning.moved(0, 0, -size.hook_drop)

    @cached_property
    def disc_seat(self) -> Frame:
        """At the middle of the disc's face, with y along its shaft and away from the hook."""
        size = self.size
        tilted = WORLD.moved(size.disc_offset, 0, -size.disc_drop).turned(X, -size.disc_tilt)
        return tilted.moved(0, -size.disc_face, size.disc_tilt_offset)

    @cached_property
    def arm_seat(self) -> Frame:
        size = self.size
        return self.upright.moved(size.arm_pivot_offset, -size.arm_pivot_side, -size.arm_pivot_drop)

    @cached_property
    def worm_mesh(self) -> Array:
        """The point of the worm's axis that is nearest the worm wheel."""
        return self.disc_seat.place(-self.size.worm_distance, self.size.worm_wheel_offset, 0)

    def shafts(self) -> dict[str, Ends]:
        """For each of the frame's five bores, a point of its axis and its direction."""
        return {
            "main": (WORLD.origin, WORLD.axes[X]),
            "hook": (self.hook_seat.origin, self.hook_seat.axes[Z]),
            "disc": (self.disc_seat.origin, self.disc_seat.axes[Y]),
            "arm": (self.arm_seat.origin, self.arm_seat.axes[Y]),
            "worm": (self.worm_mesh, -unit(self.worm_mesh)),
        }

    def hook_angle(self, drive: Array) -> Array:
        return 360 * self.timing.share(self.timing.hook, drive)

    def drive_at_hook(self, hook_angle: Any) -> Array:
        return np.atleast_2d(self.timing.drive_at(self.timing.hook, np.divide(hook_angle, 360)))

    def hook(self, drive: Array) -> Frame:
        """It turns clockwise, seen from above, and points at the disc after 270°."""
        return self.hook_seat.turned(Z, -self.hook_angle(drive))

    def jaw(self, drive: Array) -> Frame:
        size, angles = self.size, (*self.timing.jaw_opens, *self.timing.jaw_closes)
        opening = size.jaw_opening * np.interp(self.hook_angle(drive), angles, (0, 1, 1, 0))
        return (
            self.hook(drive)
            .moved(-size.jaw_pivot_back, 0, -size.jaw_pivot_depth)
            .turned(Y, -opening)
        )

    def jaw_tip(self, drive: Array) -> Array:
        return self.jaw(drive).place(self.size.jaw_length, 0, self.size.jaw_tip_rise)

    def bill_tip(self, drive: Array) -> Array:
        return self.hook(drive).place(self.size.bill_reach, 0, -self.size.bill_depth)

    def disc(self, drive: Array) -> Frame:
        return self.disc_seat.turned(Y, -DISC_TURN * self.timing.share(self.timing.disc, drive))

    def disc_exit(self, drive: Array) -> Array:
        """Where the twine leaves the disc."""
        size = self.size
        return (
            self.disc(drive)
            .turned(Y, -size.notch_angle - size.twine_lead)
            .place(0, 0, size.notch_radius)
        )

    def winding_twine(self, drive: Array) -> Ends:
        size = self.size
        return self.disc_exit(drive), self.hook(drive).place(
            size.wind_reach, size.wind_side, -size.wind_depth
        )

    def side_edge(self, drive: Array) -> Ends:
        size, hook = self.size, self.hook(drive)
        top = hook.place(0, size.edge_top_radius, -size.edge_top_depth)
        return top, hook.place(0, size.edge_bottom_radius, -size.edge_bottom_depth)

    def biting_twine(self, drive: Array) -> Ends:
        size = self.size
        return self.disc_exit(drive), self.hook(drive).place(
            size.loop_reach, -size.loop_radius, -size.loop_depth
        )

    @cached_property
    def grip(self) -> Array:
        """Where the closed jaws hold the twine."""
        size = self.size
        along = (size.grip_reach + size.jaw_pivot_back) / size.jaw_length
        return self.hook_seat.place(
            size.grip_reach, 0, along * size.jaw_tip_rise - size.jaw_pivot_depth
        )

    @cached_property
    def bitten(self) -> Array:
        """The drive's angle when the jaws have closed."""
        return self.drive_at_hook(self.timing.jaw_closes[1])

    def bitten_twine(self, drive: Array) -> Ends:
        """From the disc to the closed jaws. Before the bite it is taken where it will be then."""
        return self.disc_exit(np.maximum(drive, self.bitten)), self.grip

    @cached_property
    def _roller_heights(self) -> tuple[Array, Array]:
        """Above the arm's pivot, on the cam's base circle and on its top."""
        size = self.size
        base, top = (
            size.arm_pivot_drop - np.sqrt(np.maximum(radius**2 - size.roller_side**2, 0))
            for radius in (size.cam_base_radius, size.cam_top_radius)
        )
        return base, top

    @cached_property
    def rest_angle(self) -> Array:
        """γ₁: the arm's turn on the base circle. At 0 its x axis lies along the main shaft."""
        radius = self.size.lever_radius
        return _arcsin(self.size.lever_rise / radius) - _arcsin(self._roller_heights[0] / radius)

    @cached_property
    def stroke(self) -> Array:
        """γ₂: the arm's swing for the cam's whole lift."""
        base, top = (_arcsin(height / self.size.lever_radius) for height in self._roller_heights)
        return base - top

    def swing(self, drive: Array) -> Array:
        timing = self.timing
        return self.stroke * (
            timing.share(timing.arm, drive) - timing.share(timing.arm_return, drive)
        )

    def arm_at(self, swing: Array) -> Frame:
        """Its x axis is the way that the groove moves, and y its shaft."""
        return self.arm_seat.turned(Y, -self.rest_angle - swing)

    def arm(self, drive: Array) -> Frame:
        return self.arm_at(self.swing(drive))

    @property
    def groove(self) -> tuple[Any, Any, Any]:
        """The groove's lowest point in the arm's axes. It keeps its reach as its offset changes."""
        size = self.size
        depth = np.sqrt(np.maximum(size.groove_reach**2 - size.groove_offset**2, 0))
        return -size.groove_offset, size.arm_pivot_side, -depth

    @property
    def roller(self) -> tuple[Any, Any, Any]:
        size = self.size
        back = np.sqrt(np.maximum(size.lever_radius**2 - size.lever_rise**2, 0))
        return -back, size.arm_pivot_side + size.roller_side, size.lever_rise

    def knife(self, arm: Frame) -> Frame:
        """The knife's seat, which goes with the groove. The blade lies in its x–z plane."""
        size, (x, _, z) = self.size, self.groove
        return arm.moved(x, size.knife_offset, z + size.knife_height).turned(X, size.knife_tilt)

    def blade(self, arm: Frame, tip: Any = None) -> Ends:
        """The edge, from its leading end M to its trailing end N."""
        size, knife, tip = self.size, self.knife(arm), self.blade_tip if tip is None else tip
        return knife.place(tip, 0, 0), knife.place(
            tip - size.blade_width, 0, size.blade_slope * size.blade_width
        )

    def ahead_of_blade(self, swing: Array, tip: Any = None) -> Array:
        """l₂: from the blade's line to the bitten twine's; negative once it has passed."""
        arm, twine = self.arm_at(swing), self.bitten_twine(self.drive_at_swing(swing))
        blade = self.blade(arm, tip)
        forward = inner(outer(blade[1] - blade[0], twine[1] - twine[0]), arm.axes[X])
        return line_distance(blade, twine) * np.where(forward < 0, -1, 1)

    def swing_to(self, point: Array) -> Array:
        """The swing, within the stroke, that brings the groove level with a point in x."""
        size = self.size
        ahead = _arcsin((point[X] - size.arm_pivot_offset) / size.groove_reach)
        return np.clip(
            ahead + _arcsin(size.groove_offset / size.groove_reach) - self.rest_angle,
            0,
            self.stroke,
        )

    def drive_at_swing(self, swing: Array) -> Array:
        return self.timing.drive_at(self.timing.arm, swing / np.maximum(self.stroke, 1e-9))

    @cached_property
    def loop(self) -> Array:
        """Where the groove meets the loop of twine, under the bill."""
        return self.hook_seat.place(self.size.strip_reach, 0, -self.size.heel_depth)

    @cached_property
    def order_swings(self) -> tuple[Array, Array]:
        """The arm's swing when the jaws have bitten, and when stripping starts."""
        return self.swing(self.bitten), self.swing_to(self.loop)

    def blade_tip_limits(self) -> tuple[Array, Array]:
        """The tips that cut just as stripping starts, and just as the jaws have bitten."""
        limits = []
        for swing in self.order_swings[::-1]:  # The distance is linear in the tip.
            near, far = self.ahead_of_blade(swing, 0.0), self.ahead_of_blade(swing, 1.0)
            limits.append(near / np.maximum(near - far, 1e-9))
        return limits[0], limits[1]

    @cached_property
    def blade_tip(self) -> Array:
        return (
            sum(self.blade_tip_limits()) / 2 if self.size.blade_tip is None else self.size.blade_tip
        )

    def assembly_margins(self) -> dict[tuple[str, str], Array]:
        """By its key and its cure, each condition without which the parts do not fit together."""
        size, (base, top) = self.size, self._roller_heights
        reach = (
            "the arm's lever cannot reach the roller there: bring this radius nearer to "
            "arm_pivot_drop, or lengthen lever_radius"
        )
        return {
            (
                "cam_top_radius",
                "the cam has no lift: give more than cam_base_radius",
            ): size.cam_top_radius - size.cam_base_radius,
            ("roller_side", "give less than cam_base_radius"): size.cam_base_radius
            - abs(size.roller_side),
            ("cam_base_radius", reach): size.lever_radius - abs(base),
            ("cam_top_radius", reach): size.lever_radius - abs(top),
            ("lever_rise", "give less than lever_radius"): size.lever_radius - abs(size.lever_rise),
            ("groove_offset", "give less than groove_reach"): size.groove_reach
            - size.groove_offset,
            ("edge_bottom_depth", "give more than edge_top_depth"): size.edge_bottom_depth
            - size.edge_top_depth,
            **{
                (key, "lies beyond the bill: give less than bill_reach"): size.bill_reach
                - getattr(size, key)
                for key in ("strip_reach", "grip_reach", "loop_reach")
            },
            ("blade_slope", "the edge must slope back and down: give -0.1 or less"): -0.099
            - size.blade_slope,
            ("hook_lean", "give an angle within ±45°"): 45 - abs(size.hook_lean),
            ("knife_tilt", "give an angle within ±60°"): 60 - abs(size.knife_tilt),
            ("jaw_opening", "give an angle above 0° and below 90°"): 45
            - abs(size.jaw_opening - 45),
        }

    def require_assembled(self) -> None:
        for (key, cure), margin in self.assembly_margins().items():
            if np.min(margin) <= 0:
                raise MechanismError(cure, key)
