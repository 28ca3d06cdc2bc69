"""Refine many four-bars at once toward a path, within limits.

A design is a row: its shape (3); as x and y, the crank pivot, the crank, and the arm from crank pin
to tracer, both at the first point (6); and the crank's angle from the line of the pivots, in
radians, at the first point or, with free timing, at every point.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from ..planar import Array, FourBar, Zone
from ._atlas import TURN, coupler_direction, proportions

BARS = [(0, 1), (1, 2), (2, 3), (1, 4), (2, 4)]  # Between a four-bar's joints.
_LEAST_STEP = 1e-4  # Radians of the crank between points, which keeps their order.
_NUDGE = 1e-7


@dataclass(frozen=True, eq=False)
class Designs:
    rows: Array
    branch: Array
    sense: Array  # 1 for a crank that turns counterclockwise.

    def __getitem__(self, which: Array | slice) -> "Designs":
        return Designs(self.rows[which], self.branch[which], self.sense[which])

    @staticmethod
    def joined(groups: Sequence["Designs"]) -> "Designs":
        parts = zip(*((group.rows, group.branch, group.sense) for group in groups), strict=True)
        return Designs(*map(np.concatenate, parts))


@dataclass(frozen=True, eq=False)
class PathFit:
    """The points, scaled to a size near 1, with their crank `steps` if timed; and the limits."""

    points: Array
    steps: Array | None
    least_angle: float
    ratio: float
    regions: tuple[Zone | None, Zone | None]
    keep_out: Sequence[Zone]
    poses: int = 36  # At which the keep-out zones are tested.

    def angles(self, designs: Designs) -> Array:
        fitted = designs.rows[..., 9:]
        return fitted if self.steps is None else fitted + designs.sense[..., None] * self.steps

    def joints(self, designs: Designs, angles: Array) -> list[Array]:
        rows = designs.rows
        pivot, crank, arm = (rows[..., k, None] + 1j * rows[..., k + 1, None] for k in (3, 5, 7))
        coupler, _, ground = (ratio[..., None] for ratio in proportions(rows[..., :3]))
        first = rows[..., 9:10]
        angles = np.concatenate(
            [first, np.broadcast_to(angles, (*first.shape[:-1], angles.shape[-1]))], -1
        )
        direction = coupler_direction(rows[..., :3], designs.branch, angles)
        frame = crank * np.exp(-1j * first)
        pin = pivot + frame * np.exp(1j * angles[..., 1:])
        far, tracer = (
            pin + frame * coupler * direction[..., 1:],
            pin + arm * direction[..., 1:] / direction[..., :1],
        )
        return [pivot, pin, far, pivot + frame * ground, tracer]

    def place(self, shape: Array, branch: Array, sense: int, angles: Array) -> Designs:
        """Designs of given shapes and timing, each placed where it fits best."""
        direction = coupler_direction(shape, branch, angles)
        basis = np.stack(
            [
                1 + 0 * direction,
                np.exp(1j * (angles - angles[:, :1])),
                direction / direction[:, :1],
            ],
            -1,
        )
        adjoint = basis.conj().swapaxes(1, 2)
        linear = np.linalg.solve(adjoint @ basis + 1e-8 * np.eye(3), adjoint @ self.points[:, None])
        timing = angles if self.steps is None else angles[:, :1]
        rows = np.column_stack([shape, np.ascontiguousarray(linear[..., 0]).view(float), timing])
        return Designs(rows, branch, np.full(len(rows), sense))

    def evaluate(self, designs: Designs) -> tuple[Array, dict[str, Array]]:
        """The misses in x and y, and by its key the margins of each limit: positive where met."""
        angles, shape = self.angles(designs), designs.rows[..., :3]
        pivot, pin, far, other, tracer = self.joints(designs, angles)
        miss = tracer - self.points
        crank = np.abs(pin[..., :1] - pivot) + 1e-12
        arms = np.abs(tracer[..., :1] - np.concatenate([pin[..., :1], far[..., :1]], -1)) / crank
        lengths = np.concatenate([np.stack(proportions(shape), -1), arms], -1)
        margins = {
            "min_transmission_angle": np.concatenate(
                [shape[..., :2] - self.least_angle, np.pi - self.least_angle - shape[..., :2]], -1
            ),
            "max_link_ratio": np.log(self.ratio / (lengths + 1e-12)),
        }
        for key, region, point in zip(
            ("crank_pivot", "rocker_pivot"), self.regions, (pivot, other), strict=True
        ):
            if region:
                margins[key] = np.moveaxis(region.holds(point[..., 0]), 0, -1)
        if self.keep_out:
            margins["keep_out"] = self._gaps(designs)
        if self.steps is None:
            forward = designs.sense[..., None] * angles
            margins["order"] = np.diff(forward, append=forward[..., :1] + TURN) - _LEAST_STEP
        return np.concatenate([miss.real, miss.imag], -1), margins

    def _gaps(self, designs: Designs) -> Array:
        """Each bar's least gap to each zone. A nudged design has it at the same pose as its own."""
        nudged = designs.rows.ndim == 3
        plain = Designs(*(array[:, 0] for array in vars(designs).values())) if nudged else designs
        turn, (start, end) = np.arange(self.poses) * TURN / self.poses, np.array(BARS).T
        cycle, gaps = np.array(np.broadcast_arrays(*self.joints(plain, turn))), []
        for zone in self.keep_out:
            around = zone.gap(cycle[start], cycle[end])
            if not nudged:
                gaps.append(around.min(-1).T)
                continue
            worst = self.joints(designs, turn[around.argmin(-1).T][:, None])
            worst, bars = np.array(np.broadcast_arrays(*worst)), np.arange(len(BARS))
            gaps.append(
                np.moveaxis(zone.gap(worst[start, ..., bars], worst[end, ..., bars]), 0, -1)
            )
        return np.concatenate(gaps, -1)

    def _flat(self, designs: Designs) -> tuple[Array, Array]:
        miss, margins = self.evaluate(designs)
        return miss, np.concatenate(list(margins.values()), -1)

    def _slopes(self, designs: Designs) -> tuple[Array, Array, Array, Array]:
        """Misses and margins, and their derivatives at [design, equation, variable].

        The angle at a later point moves only that point and the steps on either side of it, so two
        nudges, of the odd and of the even points, serve for all of them.
        """
        width = designs.rows.shape[-1]
        nudges = np.zeros((min(width, 12) + 1, width))
        nudges[1:11, :10] = np.eye(10)
        for group in range(len(nudges) - 11):
            nudges[11 + group, 10 + group :: 2] = 1
        rows = designs.rows[:, None] + _NUDGE * nudges
        miss, margin = self._flat(Designs(rows, designs.branch[:, None], designs.sense[:, None]))
        column, point = np.r_[1:11, 11 + np.arange(width - 10) % 2], np.arange(1, width - 9)
        slopes = [
            ((v[:, 1:] - v[:, :1]) / _NUDGE)[:, column - 1].swapaxes(1, 2) for v in (miss, margin)
        ]
        if self.steps is None:
            count, step = len(self.points), np.arange(margin.shape[-1]) - margin.shape[-1]
            slopes[0][..., 10:] *= np.arange(2 * count)[:, None] % count == point
            step = step[:, None] + count
            slopes[1][..., 10:] *= (step == point) | (step == point - 1)
        return miss[:, 0], margin[:, 0], slopes[0], slopes[1]

    def cost(self, designs: Designs, weight: float) -> Array:
        miss, margin = self._flat(designs)
        return (miss**2).sum(-1) + ((weight * margin.clip(None, 0)) ** 2).sum(-1)

    def descend(self, designs: Designs, weight: float, rounds: int) -> Designs:
        """Levenberg–Marquardt, with broken limits as weighted misses. The best comes first."""
        cost, damping = self.cost(designs, weight), np.full(len(designs.rows), 1e-2)
        for _ in range(rounds):
            miss, margin, slopes, margin_slopes = self._slopes(designs)
            broken = weight * (margin < 0)
            jacobian = np.concatenate([slopes, broken[..., None] * margin_slopes], 1)
            residual = np.concatenate([miss, broken * margin], 1)[..., None]
            adjoint = jacobian.swapaxes(1, 2)
            normal = adjoint @ jacobian + damping[:, None, None] * np.eye(jacobian.shape[-1])
            step = -np.linalg.solve(normal, adjoint @ residual)
            # A second step with the same matrix follows a curved valley much farther.
            miss, margin = self._flat(replace(designs, rows=designs.rows + step[..., 0]))
            bend = (
                np.concatenate([miss, broken * margin], 1)[..., None] - residual - jacobian @ step
            )
            step -= np.linalg.solve(normal, adjoint @ bend)
            trial = replace(designs, rows=designs.rows + step[..., 0])
            better = (trial_cost := self.cost(trial, weight)) < cost
            designs = replace(designs, rows=np.where(better[:, None], trial.rows, designs.rows))
            cost = np.where(better, trial_cost, cost)
            damping = np.where(better, damping / 4, damping * 5).clip(1e-11, 1e6)
        return designs[np.argsort(cost)]

    def polish(self, design: Designs) -> Designs:
        """Meet the limits exactly by SLSQP, in variables whose Hessian is near the identity."""
        miss, _, slopes, _ = (slopes[0] for slopes in self._slopes(design))
        level = float(miss @ miss) + 1e-10
        values, vectors = np.linalg.eigh(2 * slopes.T @ slopes / level)
        stretch, known = vectors / np.sqrt(values.clip(0) + 3), {}

        def at(x: Array) -> list[Array]:
            if x.tobytes() not in known:
                moved = replace(design, rows=design.rows + stretch @ x)
                known.clear()
                known[x.tobytes()] = [slopes[0] for slopes in self._slopes(moved)]
            return known[x.tobytes()]

        optimum = scipy.optimize.minimize(
            lambda x: at(x)[0] @ at(x)[0] / level,
            np.zeros(len(values)),
            jac=lambda x: 2 * at(x)[0] @ at(x)[2] @ stretch / level,
            method="SLSQP",
            constraints={
                "type": "ineq",
                "fun": lambda x: at(x)[1],
                "jac": lambda x: at(x)[3] @ stretch,
            },
            options={"maxiter": 80, "ftol": 1e-9},
        )
        return replace(design, rows=design.rows + stretch @ np.nan_to_num(optimum.x))

    def four_bar(self, design: Designs, centre: complex, size: float) -> tuple[FourBar, Array]:
        """One design at its true size, and its crank's angles in degrees from x."""
        angles = self.angles(design)
        pivot, pin, far, other, tracer = (
            complex(centre + size * joint[0, 0]) for joint in self.joints(design, angles)
        )
        local_tracer = (tracer - pin) / (far - pin) * abs(far - pin)
        lengths = abs(pin - pivot), abs(far - pin), abs(other - far)
        first = np.angle(pin - pivot)
        four_bar = FourBar(pivot, other, *lengths, int(design.branch[0]), local_tracer)
        return four_bar, np.degrees(first + angles[0] - angles[0, 0])
