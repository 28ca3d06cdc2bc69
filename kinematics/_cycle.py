"""A linkage at work: how its drive moves, and what loads it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ._branch import Branch, LinkageMotion
from ._extremes import crossings
from ._joint_forces import GRAVITY, NEWTON, Applied, JointForces, Spring, joint_forces
from ._laws import DRIVE_LAWS, shock
from ._series import Array, at_rate, constant

_STEPS = 720


@dataclass(frozen=True)
class WorkingLoad:
    """A force, a torque or a carried mass at a point of a link, `during` a range of the drive."""

    link: str
    point: str
    force: complex = 0j
    torque: float = 0.0
    mass: float = 0.0
    during: tuple[float, float] | None = None

    def acts(self, drive: Array, sense: int) -> Array:
        """`sense` is 1 or −1 for a drive that turns that way, and 0 for one that slides."""
        if self.during is None:
            return np.ones(drive.shape, bool)
        start, end = self.during
        if not sense:
            return (min(start, end) <= drive) & (drive <= max(start, end))
        span = sense * (end - start)
        return (sense * (drive - start) + 1e-10) % 360 <= (span if span > 0 else span % 360) + 2e-10

    def load(self, motion: LinkageMotion, gravity: complex, sense: int) -> Applied:
        acts = self.acts(motion.drive[0], sense)
        carried = self.mass * (gravity - motion.point(self.point)[2]) / NEWTON
        return Applied(self.link, self.point, acts * (self.force + carried), acts * self.torque)


@dataclass(frozen=True, eq=False)
class Cycle:
    """The drive goes from `start` to `end` in a `duration`. A phase runs from 0 to 1 meanwhile."""

    branch: Branch
    start: float
    end: float
    duration: float
    law: str = "steady"
    springs: Sequence[Spring] = ()
    loads: Sequence[WorkingLoad] = ()
    gravity: complex = -1j * GRAVITY

    @property
    def sense(self) -> int:
        return 0 if self.branch.linkage.slides else 1 if self.end > self.start else -1

    def drive(self, phases: Array) -> Array:
        series = at_rate((self.end - self.start) * DRIVE_LAWS[self.law](phases), 1 / self.duration)
        return series + constant(self.start, series)

    def motion(self, phases: Array) -> LinkageMotion:
        return self.branch.motion(self.drive(phases))

    def applied(self, motion: LinkageMotion) -> list[Applied]:
        springs = [load for spring in self.springs for load in spring.loads(motion)]
        return springs + [each.load(motion, self.gravity, self.sense) for each in self.loads]

    def forces(self, motion: LinkageMotion) -> JointForces:
        return joint_forces(motion, self.applied(motion), self.gravity)

    @cached_property
    def grid(self) -> Array:
        """Even phases, and one on each side of where a load starts or stops."""
        even, edges = np.linspace(0, 1, _STEPS + 1), []
        for edge in (edge for load in self.loads for edge in load.during or ()):

            def past(phases: Array, edge: float = edge) -> Array:
                ahead = self.drive(phases)[0] - edge
                return ahead if self.branch.linkage.slides else np.sin(np.radians(ahead))

            edges += [phase + side for phase in crossings(past, even) for side in (-1e-9, 1e-9)]
        return np.unique(np.clip(np.r_[even, edges], 0, 1))

    def shocks(self) -> list[tuple[str, float]]:
        """The kind and the drive's value of each jump in the links' velocity or acceleration.

        Clear of dead points, where the branch was traced, poses are smooth in the drive. So only
        the drive can bring a jump: where it starts from rest or comes to rest.
        """
        if self.law == "steady":
            return []
        scale = np.abs(self.drive(self.grid)).max(axis=1)
        ends = self.drive(np.array([0.0, 1.0])).T
        return [(kind, float(end[0])) for end in ends if (kind := shock(0 * end, end, scale))]
