"""Which knotters tie: feasible ranges, maps, the best design and the effect of tolerances."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from .._errors import MechanismError
from ..planar import Array, crossings
from ._knotter import Knotter
from ._knotter_checks import margins

Ranges = Mapping[str, tuple[float, float]]
_BATCH = 1000  # Designs at once: more no longer fit the processor's cache.


def many_margins(knotter: Knotter, checks: Sequence[str], values: Mapping[str, Array]) -> Array:
    """At [check, design], for a list of values of each of some dimensions."""
    count = len(next(iter(values.values())))
    batches = (
        {name: samples[k : k + _BATCH] for name, samples in values.items()}
        for k in range(0, count, _BATCH)
    )
    return np.concatenate([margins(knotter.varied(**batch), checks) for batch in batches], 1)


@dataclass(frozen=True)
class Feasible:
    """The intervals that pass, nearest the design first, and each check's zeros."""

    intervals: list[tuple[float, float]]
    bounds: dict[str, list[float]]

    def check_at(self, value: float) -> str | None:
        return next((check for check, edges in self.bounds.items() if value in edges), None)


def feasible_range(
    knotter: Knotter, checks: Sequence[str], name: str, low: float, high: float
) -> Feasible:
    """Each check's zeros are found apart, so that a window narrower than the grid is not missed."""
    grid, bounds = np.linspace(low, high, 201), {}
    sampled = many_margins(knotter, checks, {name: grid})
    for check, samples in zip(checks, sampled, strict=True):
        if samples.min() <= 0 < samples.max():
            roots = crossings(
                lambda at, check=check: many_margins(knotter, [check], {name: at})[0], grid, 5
            )
            bounds[check] = roots.tolist()
    edges = np.unique([low, high, *(edge for edges in bounds.values() for edge in edges)])
    between = many_margins(knotter, checks, {name: (edges[1:] + edges[:-1]) / 2})
    intervals = [(float(edges[k]), float(edges[k + 1])) for k in np.flatnonzero(between.min(0) > 0)]
    if not intervals:
        best = sampled.min(axis=0).argmax()
        failing = [
            check for check, margin in zip(checks, sampled[:, best], strict=True) if margin <= 0
        ]
        raise MechanismError(
            f"no {name} from {low:g} to {high:g} passes. At best, with {grid[best]:.4g}, "
            f"{' and '.join(failing)} still {'fail' if failing[1:] else 'fails'}: widen the range, "
            "change another dimension, or remove the range to see the design's checks",
            code="no-design",
        )
    now = float(
        np.ravel(knotter.blade_tip if name == "blade_tip" else getattr(knotter.size, name))[0]
    )
    return Feasible(
        sorted(intervals, key=lambda interval: max(interval[0] - now, now - interval[1])), bounds
    )


def feasibility_map(
    knotter: Knotter, checks: Sequence[str], ranges: Ranges, steps: int
) -> tuple[list[Array], Array]:
    """The two dimensions' values at [y, x], and the margins at [check, y, x]."""
    grids = list(np.meshgrid(*(np.linspace(*ends, steps) for ends in ranges.values())))
    values = {name: grid.ravel() for name, grid in zip(ranges, grids, strict=True)}
    return grids, many_margins(knotter, checks, values).reshape(-1, steps, steps)


def best_design(
    knotter: Knotter, checks: Sequence[str], ranges: Ranges, seed: int
) -> tuple[dict[str, float], float]:
    """The design with the largest least margin, over the checks that the ranges can move."""
    low, high = np.array(list(ranges.values())).T
    trial = np.random.default_rng(seed).uniform(low, high, (50, len(low))).T
    moved = (
        np.ptp(many_margins(knotter, checks, dict(zip(ranges, trial, strict=True))), axis=1) > 1e-9
    )
    checks = [check for check, moves in zip(checks, moved, strict=True) if moves] or checks

    def found(values: Array) -> Array:
        return many_margins(
            knotter, checks, dict(zip(ranges, values.reshape(len(low), -1), strict=True))
        )

    def cost(values: Array) -> Array:
        trial_margins = found(values)
        return -trial_margins.min(axis=0) - 1e-3 * trial_margins.clip(max=10).mean(
            axis=0
        )  # The rest break ties.

    options = {"popsize": 40, "maxiter": 60, "tol": 1e-3, "polish": False, "updating": "deferred"}
    best = scipy.optimize.differential_evolution(
        cost, list(ranges.values()), rng=seed, vectorized=True, **options
    ).x
    return dict(zip(ranges, best.tolist(), strict=True)), float(found(best).min())


def machined(
    knotter: Knotter, checks: Sequence[str], tolerances: Mapping[str, float], count: int, seed: int
) -> Array:
    """The margins of knotters whose errors are normal, with each tolerance at three deviations."""
    ground = knotter.varied(blade_tip=float(np.ravel(knotter.blade_tip)[0]))  # One blade for all.
    rng = np.random.default_rng(seed)
    values = {
        name: rng.normal(getattr(ground.size, name), tolerance / 3, count)
        for name, tolerance in tolerances.items()
    }
    return many_margins(ground, checks, values)
