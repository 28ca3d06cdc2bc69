"""Search for the best design with SciPy's optimisers. They work on shares of each range."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.optimize import Bounds, NonlinearConstraint, differential_evolution, minimize

from ...cases.reading import OptimiseTable, Varied, in_unit
from ...results.findings import Check
from ._campaign import Campaign, Point

_MARGIN = 1e-3  # Aim this far inside each constraint, so that the search ends on its good side.
_FINEST = 1e-3  # Of each range.
_WIDE = 0.2  # A value under this share of its range is searched more finely.
_POPULATION = 10  # For each key.


class _Spent(Exception):
    """The runs that were allowed are used up."""


def first_shares(plan: OptimiseTable) -> Any:
    """The middle, and a spread of points to choose a start from."""
    count = len(plan.varied)
    spread = plan.hypercube(min(2 * count + 1, (plan.max_runs or 999) // 2))
    return np.vstack([np.full(count, 0.5), spread])


class _Search:
    def __init__(
        self, campaign: Campaign, solve: Callable[[Sequence[Point]], list[Point]], runs: int
    ) -> None:
        self.campaign, self._solve, self.runs = campaign, solve, runs
        self.ends_on: list[str] = []  # The checks that the last design fails.
        self._seen: dict[str, Point] = {}

    def points(self, shares: Any) -> list[Point]:
        designs = [self.campaign.plan.at(own) for own in np.clip(shares, 0, 1)]
        new = {repr(own): own for own in designs if repr(own) not in self._seen}
        allowed = list(new)[: self.runs - len(self._seen)]
        solved = self._solve(self.campaign.prepared([new[name] for name in allowed]))
        self._seen |= dict(zip(allowed, solved, strict=True))
        if len(allowed) < len(new):
            raise _Spent
        return [self._seen[repr(own)] for own in designs]

    def scores(self, shares: Any) -> Any:
        """A row for each design: the cost, then each constraint's slack. NaN stands for none."""
        points, ((goal, sign),) = self.points(shares), self.campaign.plan.objectives()
        limits = self.campaign.limits() if any(own.outcome.values for own in points) else []
        rows = np.full((len(points), 1 + len(self.campaign.plan.constraints)), math.nan)
        for row, point in zip(rows, points, strict=True):
            values = np.array(
                [point.value(key) for key in (goal, *(own[0] for own in limits))], float
            )
            row[0] = sign * values[0]
            for index, (_, bound, side) in enumerate(limits, 1):
                row[index] = side * (values[index] - bound) / (abs(bound) or 1) - _MARGIN * bool(
                    bound
                )
        return rows


def optimise(campaign: Campaign, solve: Callable[[Sequence[Point]], list[Point]]) -> Check:
    """Add the points of a search to the campaign. The check says whether it came to rest."""
    plan = campaign.plan
    assert isinstance(plan, OptimiseTable)
    stepped = any(own.is_discrete for own in plan.varied)
    evolves = plan.method == "differential-evolution" or stepped
    search = _Search(campaign, solve, plan.max_runs or (300 if evolves else 40) * len(plan.varied))
    settled = False
    with suppress(_Spent):
        first = first_shares(plan)
        scores = search.scores(first)
        settled = _evolve(search, plan) if evolves else _descend(search, first, scores)
    method = "differential evolution" if evolves else "COBYQA"
    detail = f"{method} came to rest after {len(campaign.points)} runs"
    if not settled:
        detail = f"{method} had not come to rest after {len(campaign.points)} of {search.runs} runs"
        detail += ", so a better design may exist: raise max_runs, or narrow the ranges"
    if search.ends_on:
        detail += (
            f', but on a design that fails the check "{search.ends_on[0]}". The answer is only the '
            "best that it tried on the way: give a constraint for that check"
        )
    return Check("search", "Search", settled and not search.ends_on, detail)


def _descend(search: _Search, first: Any, scores: Any) -> bool:
    valid = np.isfinite(scores).all(axis=1)
    if not valid.any():
        return False
    shortfall = np.where(valid, (-scores[:, 1:]).clip(0).sum(axis=1), np.inf)
    start = first[np.lexsort((scores[:, 0], shortfall))[0]]
    low, spread = scores[valid, 0].min(), np.ptp(scores[valid, 0]) or 1.0

    def scored(shares: Any) -> Any:
        row = search.scores([shares])[0]
        if not np.isfinite(row).all():  # A wall that the quadratic models can still fit.
            return np.r_[2.0, -np.ones(len(row) - 1)]
        return np.r_[(row[0] - low) / spread, row[1:]]

    slack = NonlinearConstraint(lambda shares: scored(shares)[1:], 0, np.inf)

    def descent(start: Any, widest: float, finest: float) -> Any:
        radii = {"initial_tr_radius": widest, "final_tr_radius": finest}
        return minimize(
            lambda shares: scored(shares)[0],
            start,
            method="COBYQA",
            bounds=Bounds(0, 1),
            constraints=[slack] * (scores.shape[1] > 1),
            options=radii | {"maxfev": 10 * search.runs},
        )

    found = descent(start, 0.15, _FINEST)
    if (size := _least_size(search.campaign.plan.varied, found.x)) < _WIDE:
        found = descent(found.x, 2 * _FINEST, _FINEST * max(size, 0.01))
    (last,) = search.points([found.x])
    search.ends_on = search.campaign.barring_checks(last)
    return found.status == 0


def _least_size(varied: Sequence[Varied], shares: Any) -> float:
    """The least of a design's values, as a share of its range. One through zero has no size."""
    sizes = [
        abs(in_unit(own.at(float(share)), own.unit) / (own.span[1] - own.span[0]))
        for own, share in zip(varied, np.clip(shares, 0, 1), strict=True)
        if own.span and not own.log and own.span[0] * own.span[1] > 0
    ]
    return min(sizes, default=1.0)


def _evolve(search: _Search, plan: OptimiseTable) -> bool:
    """A generation is solved side by side."""
    count = len(plan.varied)

    def scored(columns: Any) -> Any:
        shares = np.reshape(columns, (count, -1)).T
        rows = search.scores(shares)
        refused = [bool(search.campaign.barring_checks(point)) for point in search.points(shares)]
        rows = np.column_stack([rows, -np.array(refused, float)])
        rows[~np.isfinite(rows).all(axis=1)] = np.r_[np.inf, np.full(rows.shape[1] - 1, -1e6)]
        return rows.T

    found = differential_evolution(
        lambda columns: scored(columns)[0],
        [(0, 1)] * count,
        constraints=NonlinearConstraint(
            lambda own: scored(own)[1:].reshape(-1, *own.shape[1:]) if own.size else own[:0],
            0,
            np.inf,
        ),
        init=plan.hypercube(_POPULATION * count),
        rng=plan.seed,
        tol=0.005,  # pyright: ignore[reportArgumentType]
        polish=False,
        updating="deferred",
        vectorized=True,
    )
    return bool(found.success)
