"""The loads on a knotter's parts, from twine tension, cutting, stripping and inertia."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..planar import GRAVITY, MASSLESS, Array, BodyLoads, MassProperties, Wrench, crossings
from ._distances import nearest_shares
from ._frames import WORLD, Frame, X, Y, Z, inner, outer, unit, vector
from ._knotter import DISC_TURN, Knotter

LABEL = "Drive disc's angle (deg)"
_WHEEL_SHARE = 0.65  # Of the worm's centre distance, which is the worm wheel's pitch radius.


@dataclass(frozen=True)
class Duty:
    """In r/min, N, N·mm, mm and degrees. The twine runs from the hook to the bale along
    `twine_way`.
    """

    speed: float
    twine_tension: float
    twine_way: tuple[float, float, float]
    cutting_force: float
    stripping_force: float
    holder_torque: float
    pinion_radius: float
    pinion_distance: float
    worm_angle: float
    lug: tuple[float, float, float]


@dataclass(frozen=True, eq=False)
class KnotterLoads:
    """`masses` may hold those of hook, arm, disc and frame, each in its own axes."""

    knotter: Knotter
    duty: Duty
    masses: Mapping[str, MassProperties]

    def _swing_with_blade(self, past: float) -> float:
        """The arm's swing when the blade is so far past the twine's centre line."""
        stroke = float(np.ravel(self.knotter.stroke)[0])
        roots = crossings(
            lambda at: self.knotter.ahead_of_blade(at[None])[0] + past, np.linspace(0, stroke, 60)
        )
        reached = self.knotter.ahead_of_blade(np.zeros((1, 1)))[0, 0] + past <= 0
        return 0.0 if reached else float(roots[0]) if len(roots) else stroke

    @cached_property
    def events(self) -> dict[str, float]:
        """The drive's angle at each step of tying."""
        knotter, radius = self.knotter, self.knotter.size.twine_diameter / 2
        swings = {
            "cut_starts": self._swing_with_blade(-radius),
            "cut": self._swing_with_blade(0),
            "cut_ends": self._swing_with_blade(radius),
            "strip_starts": knotter.order_swings[1],
            "strip_ends": knotter.swing_to(knotter.bill_tip(np.array([[360.0]]))),
        }
        angles = {
            name: float(np.ravel(knotter.drive_at_swing(at))[0]) for name, at in swings.items()
        }
        bitten = float(knotter.bitten[0, 0])
        return {"laid": knotter.timing.needle[1], "bitten": bitten, **angles}

    @cached_property
    def drive(self) -> Array:
        """Every degree, and both sides of each jump of a load."""
        timing = self.knotter.timing
        edges = list(self.events.values())
        for start, end in (timing.disc, timing.hook, timing.arm, timing.arm_return):
            edges += [start, start + timing.ramp, end - timing.ramp, end]
        sides = np.add.outer(edges, [-1e-6, 1e-6]).ravel()
        return np.unique(np.clip(np.r_[np.arange(360.0), sides], 0, 360))[None]

    def _between(self, first: str, last: str) -> Array:
        return (self.events[first] <= self.drive) & (self.drive <= self.events[last])

    def _in_local(self, frame: Frame, of: Array) -> Array:
        return np.broadcast_to(frame.components(of)[:, 0].T, (self.drive.size, 3))

    def _wrench(
        self, frame: Frame, point: Array, force: Array, couple: Array | None = None
    ) -> Wrench:
        local_couple = 0.0 if couple is None else self._in_local(frame, couple)
        return Wrench(
            self._in_local(frame, point - frame.origin), self._in_local(frame, force), local_couple
        )

    def _body(
        self, frame: Frame, axis: int, rates: Array, wrenches: dict[str, Wrench]
    ) -> BodyLoads:
        """`rates` are its turn's first two derivatives, in degrees by the drive's degrees."""
        spin, gain = (
            np.outer(np.radians(rates[k]) * (6 * self.duty.speed) ** (k + 1), np.eye(3)[axis])
            for k in (0, 1)
        )
        return BodyLoads(
            LABEL, self.drive[0], wrenches, self._in_local(frame, vector(0, 0, GRAVITY)), spin, gain
        )

    def _pinion(self, frame: Frame, on_axis: Array, axis: Array) -> tuple[str, Array, Array]:
        """The drive disc's teeth push at the pinion's side that faces −x."""
        tangent = unit(outer(axis, WORLD.axes[X]))
        point = on_axis + self.duty.pinion_radius * outer(axis, tangent)
        return "pinion", self._in_local(frame, point - frame.origin), self._in_local(frame, tangent)

    @cached_property
    def _pull(self) -> tuple[Array, Array, Array]:
        """The twine's ends on disc and hook, and its pull on the hook."""
        grip, anchor = self.knotter.winding_twine(self.drive)
        return (
            grip,
            anchor,
            self.duty.twine_tension * self._between("laid", "cut_ends") * unit(grip - anchor),
        )

    @cached_property
    def _stripping(self) -> Array:
        """The groove's push on the loop."""
        knotter = self.knotter
        direction = unit(
            outer(
                knotter.arm(self.drive).place(*knotter.groove) - knotter.arm_seat.origin,
                knotter.arm_seat.axes[Y],
            )
        )
        return self.duty.stripping_force * self._between("strip_starts", "strip_ends") * direction

    @cached_property
    def hook(self) -> BodyLoads:
        knotter, duty, size = self.knotter, self.duty, self.knotter.size
        frame, (_, anchor, pull), seat = knotter.hook(self.drive), self._pull, knotter.hook_seat
        bale = (
            duty.twine_tension * self._between("laid", "strip_ends") * unit(vector(*duty.twine_way))
        )
        grip = frame.place(*seat.see(knotter.grip))
        wrenches = {
            "twine": self._wrench(frame, anchor, pull),
            "bale": self._wrench(frame, frame.place(size.loop_reach, 0, -size.loop_depth), bale),
            "stripping": self._wrench(frame, grip, self._stripping),
        }
        loads = self._body(
            frame, Z, -360 * knotter.timing.rates(knotter.timing.hook, self.drive), wrenches
        )
        pinion = self._pinion(frame, seat.place(0, 0, duty.pinion_distance), seat.axes[Z])
        return loads.hinged(
            self.masses.get("hook", MASSLESS), np.eye(3)[Z], ("bore", np.zeros(3)), pinion
        )

    @cached_property
    def _worm_contact(self) -> tuple[Array, Array]:
        """The point, and the direction of the force."""
        size, axis = self.knotter.size, self.knotter.shafts()["worm"][1]
        point = self.knotter.disc_seat.place(
            -_WHEEL_SHARE * size.worm_distance, size.worm_wheel_offset, 0
        )
        across, angle = (
            unit(outer(axis, point - self.knotter.worm_mesh)),
            np.radians(self.duty.worm_angle),
        )
        return point, np.cos(angle) * axis + np.sin(angle) * across

    @cached_property
    def disc(self) -> BodyLoads:
        knotter, (grip, _, pull) = self.knotter, self._pull
        frame, rates = (
            knotter.disc(self.drive),
            knotter.timing.rates(knotter.timing.disc, self.drive),
        )
        rubbing = self.duty.holder_torque * (rates[0] > 0) * frame.axes[Y]
        wrenches = {
            "twine": self._wrench(frame, grip, -pull),
            "holder": self._wrench(frame, frame.origin, 0 * pull, rubbing),
        }
        point, direction = self._worm_contact
        drive = (
            "worm",
            self._in_local(frame, point - frame.origin),
            self._in_local(frame, direction),
        )
        loads = self._body(frame, Y, -DISC_TURN * rates, wrenches)
        return loads.hinged(
            self.masses.get("disc", MASSLESS), np.eye(3)[Y], ("bore", np.zeros(3)), drive
        )

    def _in_world(self, frame: Frame, local_vector: Array) -> Array:
        return frame.direction(np.broadcast_to(local_vector, (self.drive.size, 3)).T[:, None])

    @cached_property
    def worm(self) -> BodyLoads:
        """In the frame's axes."""
        point, axis = self.knotter.shafts()["worm"]
        push = -self._in_world(self.knotter.disc(self.drive), self.disc.wrenches["worm"].force)
        loads = self._body(
            WORLD,
            X,
            np.zeros((2, self.drive.size)),
            {"wheel": self._wrench(WORLD, self._worm_contact[0], push)},
        )
        pinion = self._pinion(WORLD, point + self.duty.pinion_distance * axis, axis)
        return loads.hinged(MASSLESS, axis.ravel(), ("bore", point.ravel()), pinion)

    @cached_property
    def arm(self) -> BodyLoads:
        knotter, timing, drive = self.knotter, self.knotter.timing, self.drive
        frame, cutting = knotter.arm(drive), knotter.arm(np.array([[self.events["cut"]]]))
        edge = knotter.blade(cutting)
        share = nearest_shares(edge, knotter.bitten_twine(np.array([[self.events["cut"]]])))[
            0
        ].clip(0, 1)
        # The twine pushes square to the edge, in the blade's plane.
        square = cutting.components(unit(outer(edge[1] - edge[0], knotter.knife(cutting).axes[Y])))
        push = (
            -np.sign(square[X])
            * self.duty.cutting_force
            * self._between("cut_starts", "cut_ends")
            * frame.direction(square)
        )
        wrenches = {
            "blade": self._wrench(
                frame, frame.place(*cutting.see(edge[0] + share * (edge[1] - edge[0]))), push
            ),
            "groove": self._wrench(frame, frame.place(*knotter.groove), -self._stripping),
        }
        rates = -knotter.stroke * (
            timing.rates(timing.arm, drive) - timing.rates(timing.arm_return, drive)
        )
        # The cam's flank is square to the roller's path over the drive disc, which turns about +x.
        roller = frame.place(*knotter.roller)
        radial = unit(roller * vector(0, 1, 1))
        path = np.radians(rates[0]) * outer(frame.axes[Y], roller - frame.origin) - np.radians(
            1
        ) * outer(WORLD.axes[X], roller)
        normal = unit(outer(WORLD.axes[X], path))
        normal = normal * np.sign(inner(normal, radial))
        cam = "roller", self._in_local(frame, roller - frame.origin), self._in_local(frame, normal)
        loads = self._body(frame, Y, rates, wrenches)
        return loads.hinged(
            self.masses.get("arm", MASSLESS), np.eye(3)[Y], ("bore", np.zeros(3)), cam
        )

    @cached_property
    def frame(self) -> BodyLoads:
        """The frame hangs on the main shaft, and its lug keeps it from turning."""
        knotter, wrenches = self.knotter, {}
        for name, axes in (
            ("hook", knotter.hook(self.drive)),
            ("disc", knotter.disc(self.drive)),
            ("arm", knotter.arm(self.drive)),
            ("worm", WORLD),
        ):
            bore = getattr(self, name).wrenches["bore"]
            force, couple = (-self._in_world(axes, vector) for vector in (bore.force, bore.couple))
            if name == "disc":  # The twine holder is bolted to the frame.
                couple = couple - self._in_world(axes, self.disc.wrenches["holder"].couple)
            wrenches[f"{name}_bore"] = self._wrench(WORLD, knotter.shafts()[name][0], force, couple)
        lug = np.array(self.duty.lug)
        loads = self._body(WORLD, X, np.zeros((2, self.drive.size)), wrenches)
        across = np.cross(np.eye(3)[X], lug) / np.hypot(*lug[1:])
        return loads.hinged(
            self.masses.get("frame", MASSLESS),
            np.eye(3)[X],
            ("main_bore", np.zeros(3)),
            ("lug", lug, across),
        )
