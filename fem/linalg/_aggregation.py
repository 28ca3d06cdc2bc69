"""A level below the linear elements, by smoothed aggregation after Vaněk, Mandel and Brezina.

Each aggregate of nodes moves as a rigid body. One Jacobi step then smooths the prolongation.
"""

import math

import numpy as np
from scipy.sparse import bsr_array

from ...geometry.mesh import Floats, Indices
from ._sparse import mirrored
from ._threads import kernel

MAX_AGGREGATES = 2_000  # The cost of their factor grows as the square of their number.


def aggregated(lower: bsr_array, points: Floats, free: Floats) -> tuple[bsr_array, bsr_array]:
    """The prolongation from each aggregate's six rigid-body modes, and the coarse matrix."""
    matrix, count = mirrored(lower), len(points)
    rows = np.repeat(np.arange(count), np.diff(matrix.indptr))
    constrained = free.min(axis=1) == 0
    partly = np.flatnonzero(constrained[rows] | constrained[matrix.indices])
    matrix.data[partly] *= free[rows[partly], :, None] * free[matrix.indices[partly], None, :]
    aggregates = _aggregate_nodes(matrix.indptr, matrix.indices, points)
    for _ in range(math.ceil(math.log2((aggregates.max() + 1) / MAX_AGGREGATES))):
        aggregates = _paired(aggregates, rows, matrix.indices)
    sizes = np.bincount(aggregates)
    centres = np.column_stack(
        [np.bincount(aggregates, coordinate) / sizes for coordinate in points.T]
    )
    arms = points - centres[aggregates]
    arms /= np.sqrt(np.bincount(aggregates, (arms**2).sum(axis=1)) / sizes)[aggregates, None].clip(
        1e-30
    )
    turns = np.stack([np.cross(axis, arms) for axis in np.eye(3)], axis=-1)
    motions = np.stack([np.broadcast_to(np.eye(3), turns.shape), turns], axis=1)
    pairs = (2 * aggregates[:, None] + np.arange(2, dtype=np.int32)).ravel()
    starts = np.arange(0, 2 * count + 1, 2, dtype=np.int32)
    rigid = bsr_array(((motions * free[:, None, :, None]).reshape(-1, 3, 3), pairs, starts))

    diagonal = matrix.data[matrix.indices == rows] + np.eye(3) * (1 - free)[:, None]
    indices = np.arange(count + 1, dtype=np.int32)
    inverse = bsr_array((np.linalg.inv(diagonal), indices[:-1], indices))
    trial, greatest = np.random.default_rng(0).normal(size=3 * count), 1.0
    for _ in range(8):
        trial = inverse @ (matrix @ (trial / np.linalg.norm(trial)))
        greatest = np.linalg.norm(trial)
    prolong = bsr_array(rigid - (4 / 3 / greatest * inverse) @ (matrix @ rigid))
    coarse = bsr_array(prolong.T @ (matrix @ prolong))
    # An aggregate that is nearly all constrained has fewer than six rigid-body modes.
    on_diagonal = coarse.indices == np.repeat(np.arange(2 * len(sizes)), np.diff(coarse.indptr))
    scale = np.einsum("nii->ni", coarse.data[on_diagonal])
    coarse.data[on_diagonal] += np.eye(3) * np.where(scale > 0, 1e-13 * scale, 1.0)[:, None]
    return prolong, coarse


def _paired(aggregates: Indices, rows: Indices, columns: Indices) -> Indices:
    """Join the aggregates two by two, starting with those that touch most."""
    count, across = int(aggregates.max()) + 1, aggregates[rows] > aggregates[columns]
    links = aggregates[rows[across]].astype(np.int64) * count + aggregates[columns[across]]
    links, strengths = np.unique(links, return_counts=True)
    joined, taken = np.arange(count), set()
    for a, b in (
        divmod(link, count) for link in links[np.argsort(-strengths, kind="stable")].tolist()
    ):
        if a not in taken and b not in taken:
            joined[a] = b
            taken |= {a, b}
    return np.unique(joined, return_inverse=True)[1].astype(np.int32)[aggregates]


@kernel
def _aggregate_nodes(rows: Indices, columns: Indices, points: Floats) -> Indices:
    """A node whose neighbours are all unclaimed starts an aggregate. The rest join the nearest."""
    aggregates, count = np.full(len(points), -1, np.int32), 0
    for row in range(len(points)):
        unclaimed = True
        for at in range(rows[row], rows[row + 1]):
            unclaimed &= aggregates[columns[at]] < 0
        if unclaimed:
            for at in range(rows[row], rows[row + 1]):
                aggregates[columns[at]] = count
            count += 1
    first = aggregates.copy()
    for row in range(len(points)):
        least = np.inf
        for at in range(rows[row], rows[row + 1] if first[row] < 0 else 0):
            gap = 0.0
            for i in range(3):
                gap += (points[columns[at], i] - points[row, i]) ** 2
            if first[columns[at]] >= 0 and gap < least:
                least, aggregates[row] = gap, first[columns[at]]
    return aggregates
