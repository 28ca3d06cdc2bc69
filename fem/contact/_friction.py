"""The dense contact problem: no penetration, Coulomb's law, and a cohesive pull.

At each node the other body's traction is −pressure·normal + shear, and the separation is the mean
motion of the other body less that of the first, in the node's own axes.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...geometry.mesh import Floats, Mask
from .._errors import SolveError

_NEWTON_STEPS, _PICARD_STEPS, _HALVINGS = 40, 400, 5
_TOLERANCE = 1e-9
# The pull fades over this share of its reach, evenly on both sides, which keeps its work the same.
_FADE = 0.6


@dataclass(frozen=True)
class Law:
    """Dugdale's pull is `cohesive_stress` until it has done the work of adhesion."""

    friction_coefficient: float = 0.0
    work_of_adhesion: float = 0.0
    cohesive_stress: float = 0.0

    @property
    def reach(self) -> float:
        return self.work_of_adhesion / self.cohesive_stress if self.work_of_adhesion else 0.0

    def pull(self, gaps: Floats) -> Floats:
        if not self.reach:
            return np.zeros_like(gaps)
        return self.cohesive_stress * np.clip(0.5 + (1 - gaps / self.reach) / _FADE, 0, 1)


@dataclass(frozen=True, eq=False)
class State:
    """`repulsion` is the pressure and the two shears with which the bodies resist, at [node, part].

    `separation` has the gap and the two tangential motions, and `slip` the length slid so far.
    """

    repulsion: Floats
    pull: Floats
    separation: Floats
    shift: Floats
    force: Floats
    slip: Floats
    sticks: Mask

    @property
    def traction(self) -> Floats:
        """On the other body, in each node's axes."""
        return self.repulsion - np.outer(self.pull, np.eye(self.repulsion.shape[1])[0])


@dataclass(frozen=True, eq=False)
class Condensed:
    """separation = start + compliance · traction + axes · shift, over [node, part] flattened.

    `shift` moves the other body's supports. Without friction a node has its normal part only.
    """

    start: Floats
    compliance: Floats
    axes: Floats
    areas: Floats
    law: Law

    def unloaded(self) -> State:
        zero = np.zeros(self.start.shape)
        return State(
            zero, zero[:, 0], self.start, np.zeros(3), np.zeros(3), zero[:, 0], zero[:, 0] > 0
        )

    def _newton(
        self, guess: State, before: State, pull: Floats, target: Floats, forced: Mask
    ) -> State | None:
        """Alart and Curnier's semi-smooth Newton method, on the nodes that touch."""
        count, parts = self.start.shape
        mu, axes, compliance = (
            self.law.friction_coefficient,
            self.axes.reshape(-1, 3),
            self.compliance,
        )
        weights = -(
            axes * np.repeat(self.areas, parts)[:, None]
        ).T  # To the force on the other body.
        stiff = 1 / np.diag(compliance).reshape(count, parts)[:, :1]
        adhesive = np.outer(pull, np.eye(parts)[0]).ravel()
        base, repulsion = self.start.ravel() - compliance @ adhesive, guess.repulsion
        shift, seen = np.where(forced, guess.shift, target), set()
        for step in range(_NEWTON_STEPS):
            separation = (base + compliance @ repulsion.ravel() + axes @ shift).reshape(
                count, parts
            )
            trial = repulsion - stiff * (separation - before.separation * (np.arange(parts) > 0))
            touches, size = trial[:, 0] > 0, np.linalg.norm(trial[:, 1:], axis=1) + 1e-300
            sticks = touches & (size <= mu * trial[:, 0]) & (parts > 1)
            wanted = trial * touches[:, None]
            wanted[:, 1:] *= np.minimum(mu * wanted[:, 0] / size, 1)[:, None]
            force = weights @ (repulsion.ravel() - adhesive)
            scale = max(np.abs(wanted).max(), pull.max(), before.repulsion.max(), 1e-300)
            miss = np.abs(force - target)[forced].max(initial=0)
            if np.abs(
                wanted - repulsion
            ).max() <= _TOLERANCE * scale and miss <= _TOLERANCE * scale * self.areas @ (
                touches | (pull > 0) | (before.repulsion[:, 0] > 0)
            ):
                slid = np.linalg.norm((separation - before.separation)[:, 1:], axis=1) * (
                    touches & ~sticks
                )
                return State(wanted, pull, separation, shift, force, before.slip + slid, sticks)
            if forced.any() and not touches.any():  # Bring the bodies together first.
                touches[np.argsort(separation[:, 0])[:3]] = True
            if not step and parts > 1:  # Sticking is the safe guess, as it holds every direction.
                sticks = touches
            # The slope of `wanted` by `trial`, for each node that touches.
            slope, slips = np.tile(np.eye(parts), (count, 1, 1)), touches & ~sticks & (parts > 1)
            goal = trial.copy()
            if slips.any():
                way = trial[slips, 1:] / size[slips, None]
                share = (mu * trial[slips, 0].clip(0) / size[slips])[:, None, None]
                slope[slips, 1:, 0] = mu * way
                slope[slips, 1:, 1:] = share * (np.eye(2) - way[:, :, None] * way[:, None])
                goal[slips] = wanted[slips]
            rows = np.flatnonzero(np.repeat(touches, parts))
            slope, free = slope[touches], np.flatnonzero(forced)
            dropped = repulsion.ravel().copy()
            dropped[rows] = 0
            block = np.column_stack(
                [compliance[np.ix_(rows, rows)], axes[rows][:, free], compliance[rows] @ dropped]
            )
            block = (
                ((slope * stiff[touches, None]) @ block.reshape(len(slope), parts, -1)).reshape(
                    len(rows), -1
                )
                if len(rows)
                else block
            )
            own = np.arange(len(rows)).reshape(-1, parts)
            block[own[:, :, None], own[:, None]] += np.eye(parts) - slope
            balance = np.column_stack([weights[free][:, rows], np.zeros((len(free), len(free)))])
            right = np.r_[
                (goal - repulsion).ravel()[rows] + block[:, -1],
                (target - force + weights @ dropped)[free],
            ]
            try:
                change = np.linalg.solve(np.vstack([block[:, :-1], balance]), right)
            except np.linalg.LinAlgError:
                return None
            if not np.isfinite(change).all():
                return None
            # A set of states that comes round again is left by a half step.
            key = touches.tobytes() + sticks.tobytes()
            damping = 0.5 if key in seen and step % 3 == 2 else 1.0
            seen.add(key)
            moved = -dropped
            moved[rows] = change[: len(rows)]
            repulsion, shift = repulsion + damping * moved.reshape(count, parts), shift.copy()
            shift[free] += damping * change[len(rows) :]
        return None

    def _settled(self, before: State, target: Floats, forced: Mask) -> State | None:
        """The pull follows the gaps by repeated substitution, which finds only stable states."""
        state: State | None = before
        pull = before.pull
        if self.law.reach and forced.any() and not pull.any():  # Under a force they start in touch.
            pull = self.law.cohesive_stress * (
                before.separation[:, 0] == before.separation[:, 0].min()
            )
        for _ in range(_PICARD_STEPS):
            if not (state := self._newton(state, before, pull, target, forced)):
                return None
            pull = self.law.pull(state.separation[:, 0])
            if self.areas @ np.abs(pull - state.pull) <= 1e-5 * (self.areas @ pull):
                return state
        return None

    def advance(self, before: State, target: Floats, forced: Mask, depth: int = 0) -> State:
        """To a force along each `forced` axis and a shift along the rest, in halves if need be."""
        if found := self._settled(before, target, forced):
            return found
        if depth == _HALVINGS:
            force = ", ".join(f"{each:.4g}" for each in before.force.round(12) + 0.0)
            raise SolveError(
                f"the contact did not converge beyond a force of ({force}) N. The bodies may slide "
                "or part there: give that axis a displacement instead of a force, or a "
                "smaller force"
            )
        middle = (np.where(forced, before.force, before.shift) + target) / 2
        return self.advance(
            self.advance(before, middle, forced, depth + 1), target, forced, depth + 1
        )

    def frictionless(self) -> "Condensed":
        parts = self.start.shape[1]
        return Condensed(
            self.start[:, :1],
            self.compliance[::parts, ::parts],
            self.axes[:, :1],
            self.areas,
            replace(self.law, friction_coefficient=0),
        )

    def pull_off(self, state: State, away: Floats) -> tuple[float, Floats]:
        """Draw the other body `away` without friction: the greatest pull, and the curve."""
        problem, free = self.frictionless(), np.zeros(3, bool)
        state = replace(state, repulsion=state.repulsion[:, :1], separation=state.separation[:, :1])
        first, state = state.shift, problem.advance(state, state.shift, free)
        stride, curve = self.law.reach / 4, [(0.0, float(state.force @ away))]
        pressed = (
            state.separation[:, 0] - self.start[:, 0] - problem.axes[:, 0] @ state.shift
        ).max()
        while len(curve) < 500:
            # Long strides while the bodies still press each other.
            travel = curve[-1][0] + (
                max(stride, (pressed - curve[-1][0]) / 6)
                if curve[-1][1] < 0
                else max(stride, abs(pressed) / 40)
            )
            state = problem.advance(state, first + travel * away, free)
            curve.append((travel, float(state.force @ away)))
            best = max(force for _, force in curve)
            if not state.pull.any() or curve[-1][1] < 0.9 * best > 0:
                return max(best, 0.0), np.array(curve)
        raise SolveError("the bodies did not part when they were drawn apart: check the adhesion")
