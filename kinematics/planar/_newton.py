"""Solve a linkage's equations for a pose and its derivatives. Some equations may be redundant."""

import numpy as np

from ._linkage import Linkage
from ._series import Array

SINGULAR = 1e-6  # Of the scaled Jacobian's least singular value.
FIT = 2e-8  # Lengths that differ by less than this share of the linkage's size count as equal.


def least_squares(jacobian: Array, wanted: Array) -> Array:
    """Solve for the columns of `wanted`, exactly if the Jacobian is square."""
    if jacobian.shape[-2] > jacobian.shape[-1]:
        basis, jacobian = np.linalg.qr(jacobian)
        wanted = basis.swapaxes(-1, -2) @ wanted
    return np.linalg.solve(jacobian, wanted)


def change(jacobian: Array, wanted: Array) -> Array:
    """The change of pose, the ground's included, that changes the equations by `wanted`."""
    step = least_squares(jacobian, wanted[..., None]).reshape(*wanted.shape[:-1], -1, 3)
    return np.concatenate([np.zeros_like(step[..., :1, :]), step], -2)


def drive_target(linkage: Linkage, drive: Array | float) -> Array:
    """The equations' values when all joints are closed."""
    count = 3 * len(linkage.links) + linkage.redundant_constraints
    return np.multiply.outer(drive, linkage.drive_scale * np.eye(count)[-1])


def solve_pose(linkage: Linkage, pose: Array, target: Array) -> tuple[Array, bool]:
    """Newton–Raphson, and whether it converged. Redundant equations get their best fit."""
    floor = 3e-15 * max(np.abs(target).max(), np.abs(pose).max(), linkage.size)
    worst = np.inf
    for _ in range(30 if linkage.redundant_constraints else 9):
        miss = removable = target - linkage.equations(pose[None])[0]
        if linkage.redundant_constraints:
            removable = miss[..., None, :] @ np.linalg.qr(linkage.jacobian(pose))[0]
        before, worst = worst, np.abs(removable).max()
        if worst <= 10 * floor:
            return pose, True
        if not worst < before:
            break
        try:
            pose = pose + change(linkage.jacobian(pose), miss)
        except np.linalg.LinAlgError:
            break
    return pose, False


def fits(linkage: Linkage, pose: Array, target: Array) -> bool:
    return bool(np.abs(target - linkage.equations(pose[None])[0]).max() <= FIT * linkage.size)


def derivatives(linkage: Linkage, pose: Array, targets: Array) -> Array:
    """The series of a pose that is not singular, for a series of the equations' values."""
    poses, jacobian = np.zeros((len(targets), *pose.shape)), linkage.jacobian(pose)
    poses[0] = pose
    for order in range(1, len(targets)):
        # Each derivative of the equations is linear in the same derivative of the pose.
        rest = linkage.equations(poses[: order + 1])[order]
        poses[order] = change(jacobian, targets[order] - rest)
    return poses


def least_singular_value(linkage: Linkage, jacobian: Array) -> Array:
    return np.linalg.svd(jacobian / linkage.coordinate_scales, compute_uv=False)[..., -1]


def pace(linkage: Linkage, move: Array) -> float:
    """The most that a change of pose moves a link, in radians or as a share of the size."""
    return float(np.abs(move / [linkage.size, linkage.size, 1]).max()) + 1e-300


def singularities(linkage: Linkage, pose: Array, slope: Array) -> Array:
    """The multiples of `slope` that would make the Jacobian singular, to first order."""
    step = 1e-6 / pace(linkage, slope)
    here, ahead = linkage.jacobian(np.stack([pose, pose + step * slope]))
    rates = np.linalg.eigvals(least_squares(here, here - ahead)).real / step
    return 1 / rates[rates != 0]


def crosses_singularity(before: Array, after: Array) -> bool:
    """Whether a singular Jacobian lies between two near ones.

    The determinant's sign would miss two loops that change at once, and needs a square matrix.
    """
    return bool(np.linalg.eigvals(least_squares(before, after)).real.min() <= 0)
