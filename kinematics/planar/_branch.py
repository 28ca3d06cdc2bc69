"""Follow a linkage along one branch by Newton–Raphson, and differentiate its motion exactly."""

from dataclasses import dataclass

import numpy as np

from .._errors import MechanismError
from ._change_points import Bridge, bridge_over
from ._linkage import EXACT_FIT, Linkage, Slider, locate
from ._loops import near_change_points
from ._newton import (
    SINGULAR,
    change,
    crosses_singularity,
    derivatives,
    drive_target,
    fits,
    least_singular_value,
    pace,
    singularities,
    solve_pose,
)
from ._series import Array, chain, steady

_STRIDE = 0.05  # The most that a link moves in a step, in radians or as a share of the size.
_FINEST = 1e-7  # The least that the drive moves in a step, likewise.


@dataclass(frozen=True, eq=False)
class LinkageMotion:
    """Position, velocity, acceleration and jerk along axis 0, and the samples along axis 1.

    Parameters
    ----------
    linkage
        The linkage that moves.
    drive
        The drive in degrees or mm, and its derivatives by time in s.
    poses
        Every body's x and y in mm and its angle in radians, and their derivatives by time in s.
    slopes
        The poses' derivatives by the drive, kept if a sample is near a change point.
    """

    linkage: Linkage
    drive: Array
    poses: Array
    slopes: Array | None = None

    def point(self, name: str) -> Array:
        """A point's motion as x + iy, in mm and s."""
        body = self.linkage.holders(name)[0]
        return locate(self.poses, body, self.linkage.shapes[body][name])

    def angle(self, link: str) -> Array:
        """The direction from a link's first point to its second, in degrees and s."""
        return np.degrees(self.poses[..., self.linkage.names.index(link), 2])

    def travel(self, slider: Slider) -> Array:
        """A slider's distance along its line, in mm and s."""
        return self.linkage.slide(self.poses, slider).real

    @property
    def closure(self) -> float:
        """The largest gap in any joint, in mm."""
        return float(np.abs(self.linkage.equations(self.poses[:1])[..., :-1]).max())


def _follow(
    linkage: Linkage, pose: Array, shift: Array, drive: float | None = None
) -> tuple[list[tuple[float, Array, Array]], list[Bridge]]:
    """Move the equations' values by `shift`, as far as the branch goes.

    Returns the share of the way, the pose and its slope at each step. A step counts only if it
    lands near its prediction and passes no singular pose, so no step changes the branch. If the
    shift is that of the `drive` alone, change points are bridged, even a little beyond its end.
    """
    start = linkage.equations(pose[None])[0] if drive is None else drive_target(linkage, drive)
    jacobian, direction = linkage.jacobian(pose), shift[-1] / linkage.drive_scale
    steps, bridges, step = [(0.0, pose, change(jacobian, shift))], [], np.inf
    arrived = True
    while steps[-1][0] < 1:
        done, pose, slope = steps[-1]
        speed = pace(linkage, slope)
        if arrived and drive is not None:
            distances = singularities(linkage, pose, slope)
            ahead = distances[distances > 0].min(initial=np.inf)
            if ahead < 2 * _STRIDE / speed and (
                bridge := bridge_over(linkage, drive + done * direction, pose, ahead * direction)
            ):
                end = bridge.high if direction > 0 else bridge.low
                pose = bridge.poses(np.array([end]))[0, 0]
                jacobian = linkage.jacobian(pose)
                steps.append(((end - drive) / direction, pose, change(jacobian, shift)))
                bridges.append(bridge)
                continue
            step = min(step, ahead / 2)
        step = min(step, _STRIDE / speed)
        if step * np.abs(shift).max() < _FINEST * linkage.size and done + step < 1:
            break
        share = min(done + step, 1.0)
        guess, target = pose + (share - done) * slope, start + share * shift
        solution, converged = solve_pose(linkage, guess, target)
        there = linkage.jacobian(solution)
        arrived = (
            converged
            and pace(linkage, solution - guess) <= 0.1 * (share - done) * speed + 1e-10
            and (drive is None or fits(linkage, solution, target))
            and least_singular_value(linkage, there) > SINGULAR
            and not crosses_singularity(jacobian, there)
        )
        if arrived:
            jacobian = there
            steps.append((share, solution, change(jacobian, shift)))
            step *= 1.4
        elif step < 1e-12:
            break
        else:
            step = (share - done) / 2
    return steps, bridges


def _assemble(linkage: Linkage, near: float) -> tuple[float, Array]:
    """The drive's value in the sketch, and the pose there with every link at its true size."""
    pose, drive = linkage.sketched.copy(), 0.0
    if not linkage.slides:
        angle = pose[linkage.names.index(linkage.drive), 2]
        drive = float(np.degrees(angle))
    where = "as sketched" if linkage.slides else f'with "{linkage.drive}" at {drive:.1f}°'
    if least_singular_value(linkage, linkage.jacobian(pose)) <= SINGULAR:
        raise MechanismError(
            f"the drive does not fix the linkage's pose {where}: it is at a dead point or a change "
            "point, or one part is rigid while another is free to move. Sketch it in another "
            "pose (the drive may still start here), or check the joints",
            "points",
            code="locks",
        )
    target = drive_target(linkage, drive)
    share, pose, _ = _follow(linkage, pose, target - linkage.equations(pose[None])[0])[0][-1]
    if share < 1:
        raise MechanismError(
            f"the links cannot assemble {where}: their lengths do not close a loop there. Check "
            "the lengths, or sketch a pose that they can reach",
            "link",
            code="cannot-assemble",
        )
    linkage.require_mobility(pose)
    if not fits(linkage, pose, target):
        raise MechanismError(
            f"the links cannot assemble {where}: check their lengths. {EXACT_FIT}",
            "link",
            code="cannot-assemble",
        )
    if not linkage.slides:
        turns = round((near - drive) / 360)
        # Links that slide on the driven one keep their angle to it, so all turn alike.
        turning = {linkage.drive}
        for _ in linkage.sliders:
            for slider in linkage.sliders:
                if turning & {slider.link, slider.on}:
                    turning |= {slider.link, slider.on}
        pose[[linkage.names.index(name) for name in turning], 2] += 2 * np.pi * turns
        drive += 360 * turns
    return drive, pose


def _step_back(linkage: Linkage, drive: float, pose: Array) -> tuple[float, Array]:
    """Move away from a singular pose that is nearby, because a bridge needs room to start."""
    slope = change(linkage.jacobian(pose), drive_target(linkage, 1.0))
    room = _STRIDE / pace(linkage, slope)
    nearest = min(singularities(linkage, pose, slope), key=abs, default=np.inf)
    if abs(nearest) >= room:
        return drive, pose
    increment = -np.sign(nearest) * room
    share, pose, _ = _follow(linkage, pose, drive_target(linkage, increment), drive)[0][-1]
    return float(drive + share * increment), pose


@dataclass(frozen=True, eq=False)
class Branch:
    """A linkage's poses over a range of its drive. `trace` makes one.

    Parameters
    ----------
    linkage
        The linkage that was traced.
    drives
        Rising values of the drive, in degrees or mm.
    poses
        At each of those, every body's x and y in mm and its angle in radians.
    slopes
        The poses' derivatives by the drive, per degree or mm.
    bridges
        The stretches that pass a change point.
    """

    linkage: Linkage
    drives: Array
    poses: Array
    slopes: Array
    bridges: tuple[Bridge, ...] = ()

    @property
    def change_points(self) -> list[float]:
        """The drive's values at which another branch crosses this one."""
        return sorted(drive for bridge in self.bridges for drive in bridge.change_points)

    @property
    def repeats(self) -> bool:
        """Whether a whole turn of the drive brings every link back to its pose."""
        start, end = self.span
        if self.linkage.slides or end - start < 360 - 1e-9:
            return False
        return self.same_pose(start, start + 360)

    def same_pose(self, first: float, second: float) -> bool:
        move = np.diff(self.motion(np.array([[first, second]])).poses[0], axis=0)[0]
        moved = np.abs(move[:, :2]).max() / self.linkage.size
        return bool(max(moved, np.abs(np.sin(move[:, 2] / 2)).max()) < 1e-6)

    @property
    def span(self) -> tuple[float, float]:
        return float(self.drives[0]), float(self.drives[-1])

    def motion(self, drive: Array) -> LinkageMotion:
        """The motion for a drive given with its derivatives, at [derivative, sample]."""
        linkage, values = self.linkage, drive[0]
        if values.min() < self.drives[0] - 1e-7 or values.max() > self.drives[-1] + 1e-7:
            raise MechanismError("the drive leaves the range that was traced: trace more", "drive")
        spans = [
            (bridge, (bridge.low < values) & (values < bridge.high)) for bridge in self.bridges
        ]
        spans = [(bridge, within) for bridge, within in spans if within.any()]
        if not spans:
            return LinkageMotion(linkage, drive, self._solved(drive))
        poses = np.zeros((*drive.shape, *self.poses.shape[1:]))
        slopes, regular = np.zeros(poses.shape[1:]), np.ones(len(values), bool)
        for bridge, within in spans:
            series = bridge.poses(values[within], max(len(drive), 2))
            poses[:, within] = chain(series[: len(drive)], drive[:, within, None, None])
            slopes[within], regular[within] = series[1], False
        if regular.any():
            poses[:, regular] = self._solved(drive[:, regular])
            unit_drive = drive_target(linkage, np.ones(regular.sum()))
            slopes[regular] = change(linkage.jacobian(poses[0, regular]), unit_drive)
        return LinkageMotion(linkage, drive, poses, slopes)

    def _solved(self, drive: Array) -> Array:
        """The series of the poses, clear of change points."""
        linkage, values = self.linkage, drive[0]
        left = np.searchsorted(self.drives, values).clip(1, len(self.drives) - 1) - 1
        width = np.diff(self.drives)[left, None, None]
        t = (values - self.drives[left])[:, None, None] / width
        guess = (1 - t) ** 2 * ((1 + 2 * t) * self.poses[left] + t * width * self.slopes[left])
        guess += t**2 * (
            (3 - 2 * t) * self.poses[left + 1] - (1 - t) * width * self.slopes[left + 1]
        )
        targets = drive_target(linkage, drive)
        pose, converged = solve_pose(linkage, guess, targets[0])
        if not converged:
            raise MechanismError(
                "the linkage is too near a dead point: shorten the range", "drive", code="locks"
            )
        return derivatives(linkage, pose, targets)

    def at(self, drives: Array, rate: float = 1.0) -> LinkageMotion:
        """The motion at a steady `rate` of the drive, in degrees or mm each second."""
        return self.motion(steady(drives, rate))


def reach(linkage: Linkage, low: float, high: float, near: float | None = None) -> Branch:
    """As much of a range as the linkage reaches from its sketch, the way there included."""
    start, pose = _assemble(linkage, (low + high) / 2 if near is None else near)
    start, pose = _step_back(linkage, start, pose)
    nodes, bridges = {}, []
    for increment in (min(low - start, -1e-6), max(high - start, 1e-6)):
        steps, crossed = _follow(linkage, pose, drive_target(linkage, increment), start)
        nodes |= {
            start + share * increment: (solution, slope / increment)
            for share, solution, slope in steps
        }
        bridges += crossed
    drives = sorted(nodes)
    poses, slopes = zip(*(nodes[drive] for drive in drives), strict=True)
    return Branch(linkage, np.array(drives), np.array(poses), np.array(slopes), tuple(bridges))


def limits(linkage: Linkage, near: float) -> tuple[float | None, float | None]:
    """The dead points at which the drive locks; None where it does not."""
    far = 20 * linkage.size if linkage.slides else 541.0
    low, high = reach(linkage, near - far, near + far).span
    return (low if low > near - far + 1e-6 else None, high if high < near + far - 1e-6 else None)


def trace(linkage: Linkage, low: float = 0.0, high: float = 360.0) -> Branch:
    """The branch of the sketch, over a range of the drive. A linkage that locks is an error.

    Parameters
    ----------
    linkage
        Its sketch picks the branch.
    low, high
        The range of the drive, in degrees, or in mm if it slides.
    """
    branch = reach(linkage, low, high)
    first, last = branch.span
    if first <= low + 1e-9 and last >= high - 1e-9:
        return branch
    unit, node = " mm" if linkage.slides else "°", -1 if last < high - 1e-9 else 0
    locks = f"the linkage locks at {branch.drives[node]:.2f}{unit} of the drive"
    # At a dead point the Jacobian is nearly singular. If it is not, the links do not fit.
    margin = least_singular_value(linkage, linkage.jacobian(branch.poses[node]))
    if linkage.redundant_constraints and margin > 1e-3:
        raise MechanismError(
            f"{locks}, where its redundant links jam: correct their dimensions, or remove one. "
            f"{EXACT_FIT}",
            "link",
            code="locks",
        )
    ends = limits(linkage, (low + high) / 2)
    free = " and ".join(f"{end:.2f}{unit}" for end in ends if end is not None)
    message = (
        f"{locks}, where links fall into line. Its dead points are at {free}: keep the range "
        "clear of them and on the sketch's side, or change the lengths"
    )
    raise MechanismError(
        ". ".join([message, *near_change_points(linkage)]), "drive.range", code="locks"
    )
