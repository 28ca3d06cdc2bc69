"""Kernels on a sparse matrix of 3 × 3 blocks. Each works on rows `start` to `stop`.

`free[node, axis]` is 1 for an unknown and 0 for a held displacement. Masking with it leaves the
matrix whole, so the same matrix gives the reactions.
"""

import numpy as np

from ..geometry._mesh import Floats, Indices
from ._assembly import find_column
from ._threads import kernel


@kernel
def _row_product(
    low: int, high: int, columns: Indices, blocks: Floats, vector: Floats
) -> tuple[float, float, float]:
    a = b = c = 0.0
    for at in range(np.uint64(low), np.uint64(high)):  # Unsigned indices skip a sign test.
        column = np.uint64(columns[at])
        x, y, z = vector[column, 0], vector[column, 1], vector[column, 2]
        a += blocks[at, 0, 0] * x + blocks[at, 0, 1] * y + blocks[at, 0, 2] * z
        b += blocks[at, 1, 0] * x + blocks[at, 1, 1] * y + blocks[at, 1, 2] * z
        c += blocks[at, 2, 0] * x + blocks[at, 2, 1] * y + blocks[at, 2, 2] * z
    return a, b, c


@kernel
def multiply(
    start: int,
    stop: int,
    rows: Indices,
    columns: Indices,
    blocks: Floats,
    vector: Floats,
    out: Floats,
) -> None:
    """out = K vector."""
    for row in range(start, stop):
        product = _row_product(rows[row], rows[row + 1], columns, blocks, vector)
        out[row, 0], out[row, 1], out[row, 2] = product


@kernel
def prepare_sweeps(
    start: int,
    stop: int,
    rows: Indices,
    columns: Indices,
    blocks: Floats,
    marks: Indices,
    extra: Floats,
) -> None:
    """Mark where each row enters the range, meets the diagonal and leaves the range.

    `extra` gets a third of the row's absolute sum outside the range. Added to the diagonal, it
    damps the rows where ranges that are swept at the same time meet.
    """
    for row in range(start, stop):
        low = high = find_column(columns, rows[row], rows[row + 1], row)
        marks[row, 1] = low
        while low > rows[row] and columns[low - 1] >= start:
            low -= 1
        while high < rows[row + 1] and columns[high] < stop:
            high += 1
        marks[row, 0], marks[row, 2] = low, high
        for at in range(rows[row], rows[row + 1]):
            if not low <= at < high:
                for i in range(3):
                    for j in range(3):
                        extra[row, i] += abs(blocks[at, i, j]) / 3


@kernel
def _relax(row: int, inverses: Floats, a: float, b: float, c: float, out: Floats) -> None:
    for i in range(3):
        out[row, i] += inverses[row, i, 0] * a + inverses[row, i, 1] * b + inverses[row, i, 2] * c


@kernel
def sweep_forward(
    start: int,
    stop: int,
    matrix: tuple[Indices, Indices, Floats],
    marks: Indices,
    inverses: Floats,
    load: Floats,
    out: Floats,
    remainder: Floats,
) -> None:
    """Gauss–Seidel on `out`, from zero. `remainder` gets the load less the products made."""
    _, columns, blocks = matrix
    for row in range(start, stop):
        a, b, c = _row_product(marks[row, 0], marks[row, 1], columns, blocks, out)
        a, b, c = load[row, 0] - a, load[row, 1] - b, load[row, 2] - c
        remainder[row, 0], remainder[row, 1], remainder[row, 2] = a, b, c
        _relax(row, inverses, a, b, c, out)


@kernel
def finish_remainder(
    start: int,
    stop: int,
    matrix: tuple[Indices, Indices, Floats],
    marks: Indices,
    free: Floats,
    vector: Floats,
    remainder: Floats,
) -> None:
    """Subtract the part of K vector that `sweep_forward` did not read."""
    rows, columns, blocks = matrix
    for row in range(start, stop):
        before = _row_product(rows[row], marks[row, 0], columns, blocks, vector)
        after = _row_product(marks[row, 1], rows[row + 1], columns, blocks, vector)
        for i in range(3):
            remainder[row, i] = (remainder[row, i] - before[i] - after[i]) * free[row, i]


@kernel
def sweep_backward(
    start: int,
    stop: int,
    matrix: tuple[Indices, Indices, Floats],
    marks: Indices,
    inverses: Floats,
    load: Floats,
    old: Floats,
    out: Floats,
) -> None:
    """Gauss–Seidel on `out`, a copy of `old`. Other threads' rows are read from `old`."""
    rows, columns, blocks = matrix
    for row in range(stop - 1, start - 1, -1):
        a, b, c = _row_product(rows[row], marks[row, 1], columns, blocks, old)
        d, e, f = _row_product(marks[row, 1], marks[row, 2], columns, blocks, out)
        g, h, i = _row_product(marks[row, 2], rows[row + 1], columns, blocks, old)
        x, y, z = load[row, 0] - a - d - g, load[row, 1] - b - e - h, load[row, 2] - c - f - i
        _relax(row, inverses, x, y, z, out)


@kernel
def project(
    start: int,
    stop: int,
    matrix: tuple[Indices, Indices, Floats],
    free: Floats,
    prolong: tuple[Indices, Indices, Floats],
    restrict: tuple[Indices, Indices, Floats],
    coarse: tuple[Indices, Indices, Floats],
) -> None:
    """Fill the lower triangle of Pᵀ K P, where P has one weight for all three axes."""
    rows, columns, blocks = matrix
    place = np.empty(len(coarse[0]) - 1, np.int64)
    for row in range(start, stop):
        for at in range(coarse[0][row], coarse[0][row + 1]):
            place[coarse[1][at]] = at
        for r in range(restrict[0][row], restrict[0][row + 1]):
            a = restrict[1][r]
            for at in range(rows[a], rows[a + 1]):
                b = columns[at]
                for p in range(prolong[0][b], prolong[0][b + 1]):
                    if prolong[1][p] > row:
                        continue
                    target, weight = place[prolong[1][p]], restrict[2][r] * prolong[2][p]
                    for i in range(3):
                        for j in range(3):
                            coarse[2][target, i, j] += (
                                weight * free[a, i] * free[b, j] * blocks[at, i, j]
                            )
