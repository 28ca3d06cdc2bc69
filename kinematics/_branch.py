"""Follow a linkage along one branch by Newton–Raphson, and differentiate its motion exactly."""

from dataclasses import dataclass

import numpy as np

from ._errors import MechanismError
from ._linkage import Linkage, Slider, locate
from ._series import Array, steady

_STRIDE = 0.05  # The most that a link moves in a step, in radians or as a share of the size.
_FINEST = 1e-7  # The least that the drive moves in a step, likewise.
_SINGULAR = 1e-6  # Of the scaled Jacobian's least singular value.


@dataclass(frozen=True, eq=False)
class LinkageMotion:
    """Position, velocity, acceleration and jerk along axis 0, and the samples along axis 1."""

    linkage: Linkage
    drive: Array
    poses: Array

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


def _change(jacobian: Array, wanted: Array) -> Array:
    """The change of pose, the ground's included, that changes the equations by `wanted`."""
    step = np.linalg.solve(jacobian, wanted[..., None]).reshape(*wanted.shape[:-1], -1, 3)
    return np.concatenate([np.zeros_like(step[..., :1, :]), step], -2)


def _settle(linkage: Linkage, pose: Array, target: Array) -> tuple[Array, bool]:
    floor = 3e-15 * max(np.abs(target).max(), np.abs(pose).max(), linkage.size)
    worst = np.inf
    for _ in range(9):
        miss = target - linkage.equations(pose[None])[0]
        before, worst = worst, np.abs(miss).max()
        if worst <= 10 * floor:
            return pose, True
        if not worst < before:
            break
        try:
            pose = pose + _change(linkage.jacobian(pose), miss)
        except np.linalg.LinAlgError:
            break
    return pose, False


def _sense(linkage: Linkage, jacobian: Array) -> float:
    """The sign of the determinant, which names the branch; 0 where the linkage is singular."""
    scaled = jacobian / np.tile([1, 1, linkage.size], len(linkage.links))
    regular = np.linalg.svd(scaled, compute_uv=False)[-1] > _SINGULAR
    return float(np.linalg.slogdet(scaled)[0]) * regular


def _follow(linkage: Linkage, pose: Array, shift: Array) -> list[tuple[float, Array, Array]]:
    """Move the equations' values by `shift`, as far as the branch goes.

    Returns the share of the way, the pose and its slope at each step. A step counts only if it
    keeps the determinant's sign and lands near its prediction, so no step changes the branch.
    """
    start, scale = linkage.equations(pose[None])[0], np.array([linkage.size, linkage.size, 1])
    jacobian = linkage.jacobian(pose)
    sense, steps, step = _sense(linkage, jacobian), [(0.0, pose, _change(jacobian, shift))], 1.0
    while steps[-1][0] < 1:
        done, pose, slope = steps[-1]
        pace = np.abs(slope / scale).max() + 1e-300
        step = min(step, _STRIDE / pace)
        if step * np.abs(shift).max() < _FINEST * linkage.size and done + step < 1:
            break
        share = min(done + step, 1.0)
        guess = pose + (share - done) * slope
        found, closed = _settle(linkage, guess, start + share * shift)
        near = np.abs((found - guess) / scale).max() <= 0.1 * (share - done) * pace + 1e-10
        if closed and near and _sense(linkage, jacobian := linkage.jacobian(found)) == sense:
            steps.append((share, found, _change(jacobian, shift)))
            step *= 1.4
        elif step < 1e-12:
            break
        else:
            step = (share - done) / 2
    return steps


def _target(linkage: Linkage, drive: Array | float) -> Array:
    return np.multiply.outer(drive, linkage.drive_scale * np.eye(3 * len(linkage.links))[-1])


def _assemble(linkage: Linkage, near: float) -> tuple[float, Array]:
    """The drive's value in the sketch, and the pose there with every link at its true size."""
    pose, drive = linkage.sketched.copy(), 0.0
    if not linkage.slides:
        angle = pose[linkage.names.index(linkage.drive), 2]
        drive = float(np.degrees(angle))
    where = "as sketched" if linkage.slides else f'with "{linkage.drive}" at {drive:.1f}°'
    if not _sense(linkage, linkage.jacobian(pose)):
        raise MechanismError(
            f"the drive does not fix the linkage's pose {where}: it is at a dead point, or one "
            "part is rigid while another is loose. Sketch it in another pose, or check the joints",
            "points",
        )
    miss = _target(linkage, drive) - linkage.equations(pose[None])[0]
    share, pose, _ = _follow(linkage, pose, miss)[-1]
    if share < 1:
        raise MechanismError(
            f"the links cannot assemble {where}: their lengths do not close a loop there. Check "
            "the lengths, or sketch a pose that they can reach",
            "link",
        )
    if not linkage.slides:
        turns = round((near - drive) / 360)
        # Links that slide on the driven one keep their angle to it, so all turn alike.
        turning = {linkage.drive}
        for _ in linkage.sliders:
            for each in linkage.sliders:
                if turning & {each.link, each.on}:
                    turning |= {each.link, each.on}
        pose[[linkage.names.index(name) for name in turning], 2] += 2 * np.pi * turns
        drive += 360 * turns
    return drive, pose


@dataclass(frozen=True, eq=False)
class Branch:
    """A linkage's poses over a range of its drive, in degrees or mm."""

    linkage: Linkage
    drives: Array
    poses: Array
    slopes: Array

    @property
    def repeats(self) -> bool:
        """Whether a whole turn of the drive brings every link back to its pose."""
        start, end = self.span
        if self.linkage.slides or end - start < 360 - 1e-9:
            return False
        change = np.diff(self.at(np.array([start, start + 360])).poses[0], axis=0)[0]
        moved = np.abs(change[:, :2]).max() / self.linkage.size
        return max(moved, np.abs(np.sin(change[:, 2] / 2)).max()) < 1e-6

    @property
    def span(self) -> tuple[float, float]:
        return float(self.drives[0]), float(self.drives[-1])

    def motion(self, drive: Array) -> LinkageMotion:
        """The motion for a drive given with its derivatives, at [derivative, sample]."""
        linkage, values = self.linkage, drive[0]
        if values.min() < self.drives[0] - 1e-7 or values.max() > self.drives[-1] + 1e-7:
            raise MechanismError("the drive leaves the range that was traced: trace more", "drive")
        left = np.searchsorted(self.drives, values).clip(1, len(self.drives) - 1) - 1
        width = np.diff(self.drives)[left, None, None]
        t = (values - self.drives[left])[:, None, None] / width
        guess = (1 - t) ** 2 * ((1 + 2 * t) * self.poses[left] + t * width * self.slopes[left])
        guess += t**2 * (
            (3 - 2 * t) * self.poses[left + 1] - (1 - t) * width * self.slopes[left + 1]
        )
        targets = _target(linkage, drive)
        pose, closed = _settle(linkage, guess, targets[0])
        if not closed:
            raise MechanismError("the linkage is too near a dead point: shorten the range", "drive")
        poses, jacobian = np.zeros((len(drive), *pose.shape)), linkage.jacobian(pose)
        poses[0] = pose
        for order in range(1, len(drive)):
            # Each derivative of the equations is linear in the same derivative of the pose.
            rest = linkage.equations(poses[: order + 1])[order]
            poses[order] = _change(jacobian, targets[order] - rest)
        return LinkageMotion(linkage, drive, poses)

    def at(self, drives: Array, rate: float = 1.0) -> LinkageMotion:
        """The motion at a steady `rate` of the drive, in degrees or mm each second."""
        return self.motion(steady(drives, rate))


def reach(linkage: Linkage, low: float, high: float, near: float | None = None) -> Branch:
    """As much of a range as the linkage reaches from its sketch, the way there included."""
    start, pose = _assemble(linkage, (low + high) / 2 if near is None else near)
    nodes = {}
    for way in (min(low - start, -1e-6), max(high - start, 1e-6)):
        for share, found, slope in _follow(linkage, pose, _target(linkage, way)):
            nodes[start + share * way] = found, slope / way
    drives = sorted(nodes)
    poses, slopes = zip(*(nodes[drive] for drive in drives), strict=True)
    return Branch(linkage, np.array(drives), np.array(poses), np.array(slopes))


def limits(linkage: Linkage, near: float) -> tuple[float | None, float | None]:
    """The dead points at which the drive locks; None where it does not."""
    far = 20 * linkage.size if linkage.slides else 541.0
    low, high = reach(linkage, near - far, near + far).span
    return (low if low > near - far + 1e-6 else None, high if high < near + far - 1e-6 else None)


def trace(linkage: Linkage, low: float = 0.0, high: float = 360.0) -> Branch:
    """The branch of the sketch, over a range of the drive. A linkage that locks is an error."""
    branch = reach(linkage, low, high)
    first, last = branch.span
    if first <= low + 1e-9 and last >= high - 1e-9:
        return branch
    unit, ends = " mm" if linkage.slides else "°", limits(linkage, (low + high) / 2)
    free = " and ".join(f"{end:.2f}{unit}" for end in ends if end is not None)
    raise MechanismError(
        f"the linkage locks at {last if last < high - 1e-9 else first:.2f}{unit} of the drive, "
        f"where links fall into line. Its dead points are at {free}: keep the range clear of "
        "them and on the sketch's side, or change the lengths",
        "drive.range",
    )
