"""Carry a linkage's motion across a change point, where two of its branches cross.

The Jacobian is singular there, and near it Newton's method and the derivatives lose their digits.
The branch itself is smooth, so it is interpolated between a regular pose on each side.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from ._extremes import least
from ._linkage import Linkage
from ._newton import (
    derivatives,
    drive_target,
    fits,
    least_singular_value,
    pace,
    singularities,
    solve_pose,
)
from ._series import Array

_ORDERS = 6  # The pose and its derivatives that are matched at each end.
_RANK_LOST = 1e-5  # Of the scaled Jacobian's least singular value.


@dataclass(frozen=True, eq=False)
class Bridge:
    """The poses from `low` to `high` of the drive, as a Chebyshev series."""

    low: float
    high: float
    coefficients: Array
    change_points: tuple[float, ...] = ()

    def poses(self, drives: Array, orders: int = 1) -> Array:
        """The pose and its derivatives by the drive, at [derivative, sample]."""
        half = (self.high - self.low) / 2
        places = (drives - self.low) / half - 1
        terms = (chebyshev.chebder(self.coefficients, k, 1 / half) for k in range(orders))
        return np.stack([np.moveaxis(chebyshev.chebval(places, term), -1, 0) for term in terms])


@cache
def _hermite() -> Array:
    """Each Chebyshev polynomial's derivatives at −1 and then at 1, at [derivative, degree]."""
    basis = np.eye(2 * _ORDERS)
    return np.array(
        [
            chebyshev.chebval(end, chebyshev.chebder(basis, order))
            for end in (-1.0, 1.0)
            for order in range(_ORDERS)
        ]
    )


def _series(linkage: Linkage, pose: Array, rate: float) -> Array:
    return derivatives(linkage, pose, drive_target(linkage, rate * np.eye(_ORDERS)[1]))


def _change_points(linkage: Linkage, bridge: Bridge) -> tuple[float, ...]:
    def margin(drives: Array) -> Array:
        return least_singular_value(linkage, linkage.jacobian(bridge.poses(drives)[0]))

    grid = np.linspace(bridge.low, bridge.high, 65)
    values = margin(grid)
    dips = np.flatnonzero((values[1:-1] < values[:-2]) & (values[1:-1] <= values[2:]))
    minima = (least(margin, grid[dip : dip + 3], 10) for dip in dips)
    return tuple(round(drive, 9) + 0.0 for value, drive in minima if value < _RANK_LOST)


def bridge_over(linkage: Linkage, drive: float, pose: Array, distance: float) -> Bridge | None:
    """From a pose, over the singularity that is about `distance` of the drive away.

    None if no smooth motion closes the joints all the way: then it is a dead point, or a sharp
    bend of a linkage that only comes near to having a change point.
    """
    for stretch in (1.0, 1.3, 1.6, 1.9):  # The far end must be clear of other change points.
        half = stretch * distance
        start, end = _series(linkage, pose, half), drive + 2 * half
        guess = start[0] + 2 * start[1] + 2 * start[2] + 4 / 3 * start[3]
        solution, converged = solve_pose(linkage, guess, drive_target(linkage, end))
        if not converged or pace(linkage, solution - guess) > 0.1 * pace(linkage, start[1]):
            continue
        if least_singular_value(linkage, linkage.jacobian(solution)) < _RANK_LOST:
            continue
        finish = _series(linkage, solution, half)
        if np.abs(singularities(linkage, solution, finish[1])).min(initial=np.inf) > 0.25:
            break
    else:
        return None
    known = np.concatenate([start, finish])
    known[[0, _ORDERS]] -= pose  # Rounding then scales with the move, and not with the pose.
    coefficients = np.linalg.solve(_hermite(), known.reshape(len(known), -1)).reshape(known.shape)
    coefficients[0] += pose
    if half < 0:
        coefficients[1::2] *= -1
    low, high = sorted((drive, end))
    bridge, drives = Bridge(low, high, coefficients), np.linspace(low, high, 33)
    if not fits(linkage, bridge.poses(drives)[0], drive_target(linkage, drives)):
        return None
    points = _change_points(linkage, bridge)
    return Bridge(low, high, coefficients, points) if points else None
