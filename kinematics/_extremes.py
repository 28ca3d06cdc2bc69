"""Least values and zeros over a cycle, found between the samples as well as at them."""

from collections.abc import Callable

import numpy as np

from ._series import Array

Curve = Callable[[Array], Array]
_DIPS, _ZOOM = 12, np.linspace(0, 1, 17)


def least(curve: Curve, grid: Array, rounds: int = 7) -> tuple[float, float]:
    """The least value of a vectorised curve, and where it is.

    Dips are ranked by how far their slopes could carry them down between two samples, so that a
    brief, steep dip is followed even where its samples are not the lowest.
    """
    values = curve(grid)
    before, after = np.r_[values[0], values[:-1]], np.r_[values[1:], values[-1]]
    dips = np.flatnonzero((values <= before) & (values <= after))
    floors = 2 * values[dips] - np.maximum(before, after)[dips]
    dips = np.unique(np.r_[dips[np.argsort(floors)[:_DIPS]], values.argmin()])
    low, high = grid[np.maximum(dips - 1, 0)], grid[np.minimum(dips + 1, len(grid) - 1)]
    best, rows = (float(values.min()), float(grid[values.argmin()])), np.arange(len(dips))
    for _ in range(rounds):
        places = low[:, None] + (high - low)[:, None] * _ZOOM
        found = curve(places.ravel()).reshape(places.shape)
        if found.min() < best[0] - 1e-13 * abs(best[0]):
            best = float(found.min()), float(places.flat[found.argmin()])
        middle = found.argmin(axis=1).clip(1, len(_ZOOM) - 2)
        low, high = places[rows, middle - 1], places[rows, middle + 1]
    return best


def greatest(curve: Curve, grid: Array, rounds: int = 7) -> tuple[float, float]:
    value, place = least(lambda at: -curve(at), grid, rounds)
    return 0.0 - value, place


def crossings(curve: Curve, grid: Array) -> Array:
    """Every place where a curve passes between positive and not positive."""
    above = curve(grid) > 0
    steps = np.flatnonzero(above[1:] != above[:-1])
    low, high, rows = grid[steps], grid[steps + 1], np.arange(len(steps))
    for _ in range(10 if len(steps) else 0):
        places = low[:, None] + (high - low)[:, None] * _ZOOM
        changed = (curve(places.ravel()).reshape(places.shape) > 0) != above[steps, None]
        changed[:, 0], changed[:, -1] = False, True
        first = changed.argmax(axis=1)
        low, high = places[rows, first - 1], places[rows, first]
    return (low + high) / 2
