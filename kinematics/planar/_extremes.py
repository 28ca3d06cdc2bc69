"""Least values and zeros over a cycle, found between the samples as well as at them."""

from collections.abc import Callable

import numpy as np

from ._series import Array

Curve = Callable[[Array], Array]
_ZOOM = np.linspace(0, 1, 17)


def least_of_each(
    curve: Curve, grid: Array, dips: int = 12, rounds: int = 7, zoom: int = 17
) -> tuple[Array, Array]:
    """The least values of curves, and where they are. Both places and values are [curve, sample].

    Dips are ranked by how far their slopes could carry them down between two samples, so that a
    brief, steep dip is followed even where its samples are not the lowest.
    """
    values = curve(grid)
    grid, padded = np.broadcast_to(grid, values.shape), np.pad(values, ((0, 0), (1, 1)), "edge")
    rows, lowest = np.arange(len(values)), values.argmin(axis=1)
    is_dip = values <= np.minimum(padded[:, :-2], padded[:, 2:])
    floors = np.where(is_dip, 2 * values - np.maximum(padded[:, :-2], padded[:, 2:]), np.inf)
    floors[rows, lowest] = -np.inf
    picks = np.argsort(floors)[:, : min(dips, is_dip.sum(axis=1).max())]
    low, high = (grid[rows[:, None], (picks + k).clip(0, grid.shape[1] - 1)] for k in (-1, 1))
    best, where = values[rows, lowest], grid[rows, lowest]
    for _ in range(rounds):
        places = np.linspace(low, high, zoom, axis=-1).reshape(len(rows), -1)
        sampled = curve(places)
        better = sampled.min(axis=1) < best - 1e-13 * np.abs(best)
        best = np.where(better, sampled.min(axis=1), best)
        where = np.where(better, places[rows, sampled.argmin(axis=1)], where)
        middle = sampled.reshape(*low.shape, zoom).argmin(axis=-1).clip(1, zoom - 2)
        step = (high - low) / (zoom - 1)
        low, high = low + step * (middle - 1), low + step * (middle + 1)
    return best, where


def least(curve: Curve, grid: Array, rounds: int = 7) -> tuple[float, float]:
    """The least value of one vectorised curve, and where it is."""
    value, place = least_of_each(lambda at: curve(at[0])[None], grid[None], rounds=rounds)
    return float(value[0]), float(place[0])


def greatest(curve: Curve, grid: Array, rounds: int = 7) -> tuple[float, float]:
    value, place = least(lambda at: -curve(at), grid, rounds)
    return 0.0 - value, place


def crossings(curve: Curve, grid: Array, rounds: int = 10) -> Array:
    """Every place where a curve passes between positive and not positive."""
    above = curve(grid) > 0
    steps = np.flatnonzero(above[1:] != above[:-1])
    low, high, rows = grid[steps], grid[steps + 1], np.arange(len(steps))
    for _ in range(rounds if len(steps) else 0):
        places = low[:, None] + (high - low)[:, None] * _ZOOM
        changed = (curve(places.ravel()).reshape(places.shape) > 0) != above[steps, None]
        changed[:, 0], changed[:, -1] = False, True
        first = changed.argmax(axis=1)
        low, high = places[rows, first - 1], places[rows, first]
    return (low + high) / 2


def zeros(curve: Curve, grid: Array, periodic: bool = False) -> Array:
    """Where a smooth curve changes its sign, or is zero at an end, in the order of an even grid.

    The ends of a `periodic` curve are one place, which is given as the lower of the two.
    """
    values, low = curve(grid), min(grid[0], grid[-1])
    clear = np.abs(values) > 1e-9 * np.abs(values).max()  # Elsewhere, rounding picks the sign.
    if not clear.any():
        return np.array([])
    roots = crossings(curve, grid[clear])
    ends = grid[[0, -1]][~clear[[0, -1]]]
    if periodic:
        first, last = values[clear][[0, -1]]
        ends = [low] if first * last < 0 else []
    roots = np.sort(np.r_[roots, ends])
    return roots if grid[0] < grid[-1] else roots[::-1]
