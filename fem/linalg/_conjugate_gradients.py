"""Conjugate gradients in the flexible form, which tolerates a preconditioner's rounding."""

from collections.abc import Callable

import numpy as np

from ...geometry.mesh import Floats
from ._symmetric import Symmetric, padded
from ._threads import in_parallel, kernel

TOLERANCE = 1e-8  # Of the residual, relative to the load.


def iterate(
    matrix: Symmetric,
    load: Floats,
    free: Floats,
    precondition: Callable[[Floats], Floats],
    guess: Floats | None,
    patience: int,
    progress: Callable[[str], None],
) -> tuple[Floats, int, float]:
    """The solution, the steps taken and the true residual. The first step is along the `guess`."""
    scale, ranges = float(np.sqrt((load**2).sum())), matrix.ranges
    solution, remainder = np.zeros(load.shape), load / scale
    direction, image = padded(0 * load if guess is None else guess), np.zeros((len(load), 4))
    single, size, curvature, step = padded(remainder, np.float32), 1.0, 1.0, 0

    def advance() -> None:
        nonlocal size, curvature
        matrix.multiply(direction, image)
        curvature, slope = np.sum(in_parallel(_along, ranges, direction, image, remainder), axis=0)
        vectors = direction, image, free, solution, remainder, single
        size = np.sqrt(sum(in_parallel(_advance, ranges, slope / curvature, 1 / size, *vectors)))

    if direction.any():
        advance()
        direction[:] = 0
    while step < patience and size > TOLERANCE:
        progress(f"iteration {step}, residual {size:.0e}")
        smoothed = precondition(single)
        overlap = sum(in_parallel(_overlap, ranges, smoothed, image))
        in_parallel(_turn, ranges, smoothed, -overlap / curvature, direction)
        advance()
        step += 1
    solution *= scale
    return solution, step, float(np.sqrt(((load - (matrix @ solution) * free) ** 2).sum()) / scale)


@kernel
def _along(start: int, stop: int, way: Floats, image: Floats, left: Floats) -> tuple[float, float]:
    curvature = slope = 0.0
    for row in range(np.uint64(start), np.uint64(stop)):
        for i in range(3):
            curvature += way[row, i] * image[row, i]
            slope += way[row, i] * left[row, i]
    return curvature, slope


@kernel
def _advance(
    start: int,
    stop: int,
    length: float,
    gain: float,
    way: Floats,
    image: Floats,
    free: Floats,
    solution: Floats,
    left: Floats,
    single: Floats,
) -> float:
    """Step, and return the squared remainder. `single` gets that remainder near unit size."""
    squares = 0.0
    for row in range(np.uint64(start), np.uint64(stop)):
        for i in range(3):
            solution[row, i] += length * way[row, i]
            left[row, i] = own = left[row, i] - length * image[row, i] * free[row, i]
            single[row, i] = gain * own
            squares += own * own
    return squares


@kernel
def _overlap(start: int, stop: int, smoothed: Floats, image: Floats) -> float:
    total = 0.0
    for row in range(np.uint64(start), np.uint64(stop)):
        for i in range(3):
            total += smoothed[row, i] * image[row, i]
    return total


@kernel
def _turn(start: int, stop: int, smoothed: Floats, share: float, way: Floats) -> None:
    for row in range(np.uint64(start), np.uint64(stop)):
        for i in range(3):
            way[row, i] = smoothed[row, i] + share * way[row, i]
