"""A round baler's net wrapper: one cam follower works the belt tensioner and the knife.

The cam's axis is the origin and y is up. The follower's `swing` is in degrees, clockwise from rest.
Raised, it tightens the belt that feeds the net, and lifts the knife. On the cam's return a beak on
the knife's arm lands in the counting screw and holds the whole linkage off the cam. When the beak
runs off the screw's end, the knife falls through the net.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import scipy

from .._errors import MechanismError
from ..planar import (
    Applied,
    Array,
    Branch,
    Cam,
    FourBar,
    Link,
    Linkage,
    LinkageMotion,
    MassProperties,
    at_rate,
    constant,
    cross,
    crossings,
    joint_forces,
    trace,
    with_masses,
)
from ..synthesis import wrapped
from ._belt import Belt


@dataclass(frozen=True)
class Loop:
    """A four-bar, and its input's angle at rest."""

    four_bar: FourBar
    rest: float

    def turned(self, by: Array) -> Array:
        """How far the output turns for a turn of the input, both counterclockwise."""
        return wrapped(
            self.four_bar.rocker_angle(self.rest + by) - self.four_bar.rocker_angle(self.rest)
        )

    @property
    def pins(self) -> list[complex]:
        return [complex(pin) for pin in self.four_bar.joints(self.rest)[1:3]]


@dataclass(frozen=True)
class Feed:
    """Follower → bent lever → tensioner, whose `idler` is given where it rests."""

    lever: Loop
    tensioner: Loop
    idler: complex
    belt: Belt

    def idler_at(self, swing: Array) -> Array:
        pivot, turned = self.belt.driven, self.tensioner.turned(self.lever.turned(-swing))
        return pivot + (self.idler - pivot) * np.exp(1j * np.radians(turned))

    def swing_for(self, torque: float) -> float:
        """The least swing at which the belt can drive a torque."""
        rest = self.idler_at(np.zeros(1))
        if self.belt.stretch(rest)[0] > 0:
            raise MechanismError("the belt is tight at rest: give it more", "belt.slack")
        swing = _first_swing(lambda at: self.belt.torque(self.idler_at(at)) - torque)
        if swing is None:
            raise MechanismError(
                "the feed linkage locks, or swings 90°, before the belt grips: shorten the slack, "
                "or let the tensioner swing toward the belt",
                "belt.slack",
                code="locks",
            )
        return swing


def _first_swing(margin: Callable[[Array], Array]) -> float | None:
    """Where a margin first turns positive, short of 90° and of any loop's locking."""
    for swing in np.arange(0.25, 90.1, 0.25):
        try:
            if margin(np.array([swing]))[0] > 0:
                return float(crossings(margin, np.array([swing - 0.25, swing]))[0])
        except MechanismError:
            break
    return None


@dataclass(frozen=True)
class Knife:
    """The knife on its shaft. `tip` and `centre` are given at rest, and `inertia` about the shaft.

    The net runs straight between its two points. `friction` is a torque on the shaft.
    """

    loop: Loop
    tip: complex
    centre: complex
    mass: float
    inertia: float
    friction: float
    net: tuple[complex, complex]

    @property
    def shaft(self) -> complex:
        return self.loop.four_bar.rocker_pivot

    def swing_for(self, lift: float, key: str) -> float:
        """The swing that turns the knife by an angle from rest."""
        swing = _first_swing(lambda at: self.loop.turned(-at) / lift - 1)
        if swing is None:
            raise MechanismError("the knife's linkage cannot turn it so far: give less", key)
        return swing

    def _seen(self, swing: Array) -> Array:
        """The tip from the net's start, with x along the net and y toward the shaft."""
        start, end = self.net
        turned = np.exp(1j * np.radians(self.loop.turned(-swing)))
        seen = (self.shaft + (self.tip - self.shaft) * turned - start) / (end - start)
        return abs(end - start) * (
            seen if cross(end - start, self.shaft - start) > 0 else seen.conj()
        )

    def height(self, swing: Array) -> Array:
        """Of the tip above the net's line."""
        return self._seen(swing).imag

    def meets(self, held_angle: float) -> Array:
        """The swing at which a tip that falls from above the net strikes it, if it does."""
        roots = crossings(self.height, np.linspace(held_angle, 0, 100))[:1]
        along, above = self._seen(roots).real, self.height(np.array([held_angle]))[0] > 0
        return roots[above & (along >= 0) & (along <= abs(self.net[1] - self.net[0]))]


@dataclass(frozen=True, eq=False)
class Fall:
    """The follower's swing, speed and acceleration at some `times` after the beak lets go."""

    times: Array
    swing: Array
    cuts: bool  # Whether it ends at the net; otherwise it stalls, or stops short.


@dataclass(frozen=True, eq=False)
class NetWrapper:
    """`held` is the swing at which the beak rests in the screw, and `bar_mass` is in kg/mm."""

    cam: Cam
    feed: Feed
    knife: Knife
    held: float
    bar_mass: float
    masses: Mapping[str, MassProperties] = field(default_factory=dict)  # In place of the bars'.

    @cached_property
    def linkage(self) -> Linkage:
        feed, knife = self.feed, self.knife
        sketch = {
            "follower pivot": feed.lever.four_bar.crank_pivot,
            "lever pivot": feed.lever.four_bar.rocker_pivot,
            "feed roller": feed.belt.driven,
            "knife shaft": knife.shaft,
            "cam roller": complex(self.cam.follower(np.zeros((1, 1)))[0, 0]),
            "idler": feed.idler,
            "knife tip": knife.tip,
        }
        bars = {"feed rod": feed.lever, "spring link": feed.tensioner, "knife rod": knife.loop}
        for name, loop in bars.items():
            sketch |= dict(zip((f"{name} in", f"{name} out"), loop.pins, strict=True))

        def link(name: str, *points: str) -> Link:
            """Uniform bars that spread from the first point."""
            arms = np.array([sketch[point] - sketch[points[0]] for point in points[1:]])
            arms, masses = arms * abs(arms[0]) / arms[0], self.bar_mass * np.abs(arms)
            mass, moment = masses.sum(), masses @ arms / 2
            inertia = masses @ np.abs(arms) ** 2 / 3
            if name == "knife":
                tip = knife.tip - knife.shaft
                local_centre = (knife.centre - knife.shaft) * abs(tip) / tip
                mass, moment, inertia = knife.mass, knife.mass * local_centre, knife.inertia
            return Link(name, points, None, mass, moment / mass, inertia - abs(moment) ** 2 / mass)

        links = [
            link("follower", "follower pivot", "cam roller", "feed rod in", "knife rod in"),
            link("bent lever", "lever pivot", "feed rod out", "spring link in"),
            link("tensioner", "feed roller", "spring link out", "idler"),
            link("knife", "knife shaft", "knife tip", "knife rod out"),
            *(link(name, f"{name} in", f"{name} out") for name in bars),
        ]
        return with_masses(Linkage(sketch, list(sketch)[:4], links, "follower"), self.masses)

    @cached_property
    def _rest(self) -> float:
        return float(np.degrees(self.linkage.sketched[1, 2]))

    @cached_property
    def branch(self) -> Branch:
        return trace(self.linkage, self._rest - self.cam.stroke, self._rest)

    def motion(self, swing: Array) -> LinkageMotion:
        return self.branch.motion(constant(self._rest, swing) - swing)

    def _working(self, motion: LinkageMotion, sense: Array | float) -> list[Applied]:
        """The belt's push, and the shaft's friction for a follower that rises (1) or falls (−1)."""
        turning = -np.sign(self.branch.at(motion.drive[0]).angle("knife")[1]) * sense
        return [
            Applied("tensioner", "idler", self.feed.belt.force(motion.point("idler")[0])),
            Applied("knife", "knife shaft", torque=-self.knife.friction * turning),
        ]

    def effort(self, swing: Array, sense: Array | float) -> Array:
        """The clockwise torque on the follower that a motion needs."""
        motion = self.motion(swing)
        return -joint_forces(motion, self._working(motion, sense)).drive

    def cam_force(self, angles: Array, rate: float) -> Array:
        """The roller's contact force, with the cam turning at `rate` degrees a second."""
        lift = self.cam.lift(angles)
        return self.effort(at_rate(lift, rate), np.sign(lift[1])) / self.cam.contact(angles).lever

    def on_cam(self, angles: Array, rate: float) -> tuple[LinkageMotion, list[Applied]]:
        """The motion and every outside load, the cam's included."""
        lift = self.cam.lift(angles)
        motion, push = self.motion(at_rate(lift, rate)), self.cam_force(angles, rate)
        contact = Applied("follower", "cam roller", push * self.cam.contact(angles).normal)
        return motion, [*self._working(motion, np.sign(lift[1])), contact]

    def falling(self) -> tuple[LinkageMotion, list[Applied]]:
        motion = self.motion(self.fall.swing)
        return motion, self._working(motion, -1)

    def cutting(self, tension: float) -> tuple[LinkageMotion, list[Applied]]:
        """The knife in the net, as the force grows to its peak.

        The net is a taut string that takes up the knife's whole energy, and the teeth hold its
        whole tension meanwhile. A net that parts sooner loads the knife less.
        """
        share, (start, end) = np.linspace(0.1, 1, 10), self.knife.net
        swing = np.repeat(self.fall.swing[:, -1:], len(share), 1)
        swing[1] *= np.sqrt(1 - share**2)
        motion, along = self.motion(swing), (end - start) / abs(end - start)
        tip = motion.point("knife tip")[0, 0]
        spans = np.abs(tip - np.array([start, end])).clip(1e-3)
        push = np.sqrt(2 * tension * (1 / spans).sum() * self.strike()[2])
        up = 1j * along * np.sign(cross(along, self.knife.shaft - start))
        applied = [
            *self._working(motion, -1),
            Applied("knife", "knife tip", share * (push * up + tension * along)),
        ]
        # The effort is linear in the acceleration, and there is none while the roller is off the
        # cam.
        free, unit = (
            joint_forces(self.motion(np.stack([*swing[:2], gain + 0 * share])), applied).drive
            for gain in (0, 1)
        )
        return self.motion(np.stack([*swing[:2], -free / (unit - free)])), applied

    @cached_property
    def riding_angles(self) -> Array:
        """The cam angles at which the follower rides on it: until the beak lands."""
        return np.r_[self.cam.grid[self.cam.grid < self.landing], self.landing]

    @cached_property
    def landing(self) -> float:
        """The cam's angle when the beak lands in the screw."""
        span = np.linspace(self.cam.joins[2], self.cam.joins[3], 50)
        return float(crossings(lambda at: self.cam.lift(at)[0] - self.held, span)[0])

    @cached_property
    def fall(self) -> Fall:
        """From the work done on the whole linkage, as a rigid body of varying inertia."""
        meets = self.knife.meets(self.held)
        # With swing falling as the square of `share`, the time's integrand is finite at the start.
        share, drop = np.linspace(0, 1, 201), self.held - (meets[0] if len(meets) else 0.0)
        swing = self.held - drop * share**2
        weight, whirl, inertia = (
            self.effort(np.stack([swing, speed + 0 * swing, gain + 0 * swing]), -1)
            for speed, gain in ((0, 0), (1, 0), (0, 1))
        )
        whirl, inertia = whirl - weight, inertia - weight
        work = scipy.integrate.cumulative_simpson(weight * 2 * drop * share, x=share, initial=0)
        moving = int(np.argmin(np.r_[True, work[1:] > 0, False])) if weight[0] > 0 else 0
        if moving < 3:
            return Fall(np.zeros(1), np.array([[self.held], [0.0], [0.0]]), False)
        speed = np.sqrt(2 * work[:moving] / inertia[:moving])
        pace = np.r_[
            np.sqrt(2 * drop * inertia[0] / weight[0]), 2 * drop * share[1:moving] / speed[1:]
        ]
        times = scipy.integrate.cumulative_simpson(pace, x=share[:moving], initial=0)
        gain = -(weight[:moving] + whirl[:moving] * speed**2) / inertia[:moving]
        reached = bool(len(meets)) and moving == len(share)
        return Fall(times, np.stack([swing[:moving], -speed, gain]), reached)

    def strike(self) -> tuple[float, float, float]:
        """At the fall's end: the tip's speed, its part across the net, and the energy in N·mm."""
        last = self.fall.swing[:, -1:]
        velocity, (start, end) = self.motion(last).point("knife tip")[1, 0], self.knife.net
        inertia = self.effort(np.array([last[0], [0], [1]]), 0) - self.effort(
            last * [[1], [0], [0]], 0
        )
        energy = np.radians(inertia[0] * last[1, 0] ** 2 / 2)
        return abs(velocity), abs(cross(end - start, velocity)) / abs(end - start), float(energy)
