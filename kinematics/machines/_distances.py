"""Signed distances between segments and triangles, for the vectors of `_frames`."""

from collections.abc import Callable

import numpy as np

from ..planar import Array
from ._frames import inner, length, outer, unit

Ends = tuple[Array, Array]


def line_distance(first: Ends, second: Ends) -> Array:
    """From the first line to the second, along the cross product of their directions."""
    return inner(unit(outer(first[1] - first[0], second[1] - second[0])), second[0] - first[0])


def nearest_shares(first: Ends, second: Ends) -> tuple[Array, Array]:
    """Where each line comes nearest the other: 0 at its start and 1 at its end."""
    u, v, w = first[1] - first[0], second[1] - second[0], second[0] - first[0]
    normal = outer(u, v)
    square = inner(normal, normal) + 1e-300
    return inner(outer(w, v), normal) / square, inner(outer(w, u), normal) / square


def segment_distance(first: Ends, second: Ends) -> Array:
    """The gap between two segments, with the sign of `line_distance`."""
    u, v, w = first[1] - first[0], second[1] - second[0], second[0] - first[0]
    s = nearest_shares(first, second)[0].clip(0, 1)
    t = (inner(s * u - w, v) / (inner(v, v) + 1e-300)).clip(0, 1)
    s = (inner(w + t * v, u) / (inner(u, u) + 1e-300)).clip(0, 1)
    return np.copysign(length(w + t * v - s * u), line_distance(first, second))


def through_triangle(segment: Ends, corners: tuple[Array, Array, Array]) -> Array:
    """How far inside a triangle's edges a segment pierces it; negative if it misses."""
    normal = unit(outer(corners[1] - corners[0], corners[2] - corners[0]))
    start, end = (inner(normal, point - corners[0]) for point in segment)
    share = (start / np.where(start == end, 1e-300, start - end)).clip(0, 1)
    point = segment[0] + share * (segment[1] - segment[0])
    inside = [
        inner(unit(outer(normal, corners[k] - corners[k - 1])), point - corners[k])
        for k in range(3)
    ]
    depth, short = np.min(np.broadcast_arrays(*inside), 0), np.minimum(np.abs(start), np.abs(end))
    return np.where(start * end <= 0, depth, np.minimum(depth, 0) - short)


def passing(
    segments: Callable[[Array], tuple[Ends, Ends]], grid: Array, steps: int = 8
) -> tuple[Array, Array]:
    """When a moving cord first sweeps over the line of an edge, and how far within the edge's ends.

    `segments` gives cord and edge at [design, sample]. If the cord never gets there, the margin is
    minus their least gap.
    """
    cord, edge = segments(grid)
    gaps, share = segment_distance(cord, edge), nearest_shares(cord, edge)[0]
    grid, rows = np.broadcast_to(grid, gaps.shape), np.arange(len(gaps))
    within = (np.maximum(share[:, 1:], share[:, :-1]) >= 0) & (
        np.minimum(share[:, 1:], share[:, :-1]) <= 1
    )
    sweeps = (np.signbit(gaps[:, 1:]) != np.signbit(gaps[:, :-1])) & within
    first = sweeps.argmax(axis=1)
    low, high = grid[rows, first, None], grid[rows, first + 1, None]
    before, after = (line_distance(*segments(end)) for end in (low, high))
    for _ in range(steps):
        middle = line_distance(*segments((low + high) / 2))
        past = np.signbit(middle) != np.signbit(before)
        low, high = np.where(past, low, (low + high) / 2), np.where(past, (low + high) / 2, high)
        before, after = np.where(past, before, middle), np.where(past, middle, after)
    at = low + (high - low) * np.abs(before) / (np.abs(before) + np.abs(after) + 1e-300)
    cord, edge = segments(at)
    on_cord, on_edge = nearest_shares(cord, edge)
    margin = np.minimum(on_edge, 1 - on_edge) * length(edge[1] - edge[0])
    beyond = np.minimum(on_cord, 1 - on_cord) * length(cord[1] - cord[0])
    margin = np.where(beyond < 0, np.minimum(margin, beyond), margin)[:, 0]
    nearest, swept = np.abs(gaps).argmin(axis=1), sweeps.any(axis=1)
    missed = -np.abs(gaps[rows, nearest])
    return np.where(swept, margin, missed), np.where(swept, at[:, 0], grid[rows, nearest])
