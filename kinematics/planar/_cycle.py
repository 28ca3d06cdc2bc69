"""A linkage at work: how its drive moves, and what loads it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ._branch import Branch, LinkageMotion
from ._extremes import crossings, zeros
from ._joint_forces import (
    GRAVITY,
    NEWTON,
    Applied,
    JointForces,
    Spring,
    guide_name,
    indeterminate_joints,
    joint_forces,
)
from ._laws import DRIVE_LAWS, shock
from ._newton import least_singular_value
from ._series import Array, at_rate, constant

_STEPS = 720
_BESIDE = 2e-5  # How near to a change point forces are found, in radians or shares of the size.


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
        return springs + [load.load(motion, self.gravity, self.sense) for load in self.loads]

    def _forces(self, motion: LinkageMotion) -> JointForces:
        return joint_forces(motion, self.applied(motion), self.gravity)

    def forces(self, motion: LinkageMotion) -> JointForces:
        """On a change point the joints' forces are their limits, or NaN if those are infinite."""
        forces, beside = self._forces(motion), self.beside_change_points(motion)
        if beside is motion:
            return forces
        limits = replace(self._forces(beside), drive=forces.drive)
        for drive, joints in self.unbounded.items():
            on = np.abs(motion.drive[0] - drive) < self._margin
            for pins in limits.pins.values():
                for point in pins.keys() & joints:
                    pins[point][on] = complex(np.nan, np.nan)
            for link, (force, moment) in limits.sliders.items():
                if guide_name(link) in joints:
                    force[on], moment[on] = complex(np.nan, np.nan), np.nan
        return limits

    @property
    def closes(self) -> bool:
        """Whether it ends in the pose that it starts from."""
        return self.branch.same_pose(self.start, self.end)

    @property
    def _margin(self) -> float:
        return _BESIDE * self.branch.linkage.size / self.branch.linkage.drive_scale

    @cached_property
    def change_points(self) -> list[float]:
        """The drive's value at each change point that the cycle meets, its ends included."""
        low, high = sorted((self.start, self.end))
        points = self.branch.change_points
        return [at for at in points if low - self._margin < at < high + self._margin]

    def _phase(self, drive: float) -> float:
        roots = crossings(lambda phases: self.drive(phases)[0] - drive, np.array([0.0, 1.0]))
        return float(roots[0]) if len(roots) else 0.0

    def _sides(self, change_point: float) -> list[float]:
        """The short steps from a change point that lead into the cycle."""
        low, high = sorted((self.start, self.end))
        steps = [step for step in (self._margin, -self._margin) if low < change_point + step < high]
        return steps or [self._margin]

    def beside_change_points(self, motion: LinkageMotion) -> LinkageMotion:
        """The same motion, with samples on a change point moved just off it, for their forces."""
        drive = motion.drive.copy()
        for at in self.change_points:
            on, sides = np.abs(drive[0] - at) < self._margin, self._sides(at)
            drive[0, on] = at + np.where(drive[0, on] >= at, sides[0], sides[-1])
        return motion if np.array_equal(drive, motion.drive) else self.branch.motion(drive)

    @cached_property
    def unbounded(self) -> dict[float, list[str]]:
        """The joints whose force grows without limit, for each change point that has any."""
        if not self.change_points:
            return {}
        linkage, drives, joints_at = self.branch.linkage, self.drive(self.grid), {}
        distances = np.abs(drives[0, :, None] - self.change_points).min(axis=1)
        away = self._forces(self.branch.motion(drives[:, distances > distances.max() / 20]))
        effort = np.abs(away.drive) / (1 if linkage.slides else linkage.size)
        typical = np.max([effort, *away.by_joint().values()])
        for at in self.change_points:
            steps = np.outer(self._sides(at), [1, 2]).ravel()
            drive = self.drive(np.array([self._phase(at + step) for step in steps]))
            drive[0] = at + steps
            forces = self._forces(self.branch.motion(drive))
            sizes = forces.by_joint()
            for link, (_, moment) in forces.sliders.items():
                sizes[guide_name(link)] += np.abs(moment) / linkage.size
            # A force R/s + C, at a distance s from the change point, gives R from s and 2s.
            residues = {
                joint: 2 * _BESIDE * np.abs(size[::2] - size[1::2]).max()
                for joint, size in sizes.items()
            }
            if joints := [name for name, size in residues.items() if not size <= 1e-6 * typical]:
                joints_at[at] = sorted(joints)
        return joints_at

    @cached_property
    def indeterminate(self) -> list[str]:
        """The joints whose forces equilibrium does not fix, because constraints are redundant."""
        linkage = self.branch.linkage
        if not linkage.redundant_constraints:
            return []
        poses = self.branch.poses[:: len(self.branch.poses) // 7 + 1]
        regular = poses[least_singular_value(linkage, linkage.jacobian(poses)) > 1e-6]
        joints = (joint for pose in regular for joint in indeterminate_joints(linkage, pose))
        return sorted(set(joints))

    @cached_property
    def grid(self) -> Array:
        """Even phases, and one on each side of where a load starts or stops."""
        even, edges = np.linspace(0, 1, _STEPS + 1), []
        for edge in (edge for load in self.loads for edge in load.during or ()):

            def past(phases: Array, edge: float = edge) -> Array:
                ahead = self.drive(phases)[0] - edge
                return ahead if self.branch.linkage.slides else np.sin(np.radians(ahead))

            edges += [phase + side for phase in zeros(past, even) for side in (-1e-9, 1e-9)]
        return np.unique(np.clip(np.r_[even, edges], 0, 1))

    def shocks(self) -> list[tuple[str, float]]:
        """The kind and the drive's value of each jump in the links' velocity or acceleration.

        Clear of dead points, where the branch was traced, poses are smooth in the drive, also at
        change points. So only the drive can bring a jump: where it starts or comes to rest.
        """
        if self.law == "steady":
            return []
        scale = np.abs(self.drive(self.grid)).max(axis=1)
        ends = self.drive(np.array([0.0, 1.0])).T
        return [(kind, float(end[0])) for end in ends if (kind := shock(0 * end, end, scale))]
