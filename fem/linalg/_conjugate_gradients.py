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
    max_iterations: int,
    progress: Callable[[str], None],
    tolerance: float = TOLERANCE,
) -> tuple[Floats, int, float]:
    """The solution, the steps taken and the true residual. The first step is along the `guess`."""
    scale, ranges = float(np.sqrt((load**2).sum())), matrix.ranges
    solution, residual = np.zeros(load.shape), load / scale
    direction, A_p = padded(0 * load if guess is None else guess), np.zeros((len(load), 4))
    residual32, norm, curvature, step = padded(residual, np.float32), 1.0, 1.0, 0

    def advance() -> None:
        nonlocal norm, curvature
        matrix.multiply(direction, A_p)
        curvature, slope = np.sum(
            in_parallel(_line_search, ranges, direction, A_p, residual), axis=0
        )
        vectors = direction, A_p, free, solution, residual, residual32
        norm = np.sqrt(sum(in_parallel(_advance, ranges, slope / curvature, 1 / norm, *vectors)))

    if direction.any():
        advance()
        direction[:] = 0
    while step < max_iterations and norm > tolerance:
        progress(f"iteration {step}, residual {norm:.0e}")
        preconditioned = precondition(residual32)
        overlap = sum(in_parallel(_dot, ranges, preconditioned, A_p))
        in_parallel(_update_direction, ranges, preconditioned, -overlap / curvature, direction)
        advance()
        step += 1
    solution *= scale
    return solution, step, float(np.sqrt(((load - (matrix @ solution) * free) ** 2).sum()) / scale)


@kernel
def _line_search(
    start: int, stop: int, direction: Floats, A_p: Floats, residual: Floats
) -> tuple[float, float]:
    curvature = slope = 0.0
    for row in range(np.uint64(start), np.uint64(stop)):
        for i in range(3):
            curvature += direction[row, i] * A_p[row, i]
            slope += direction[row, i] * residual[row, i]
    return curvature, slope


@kernel
def _advance(
    start: int,
    stop: int,
    alpha: float,
    gain: float,
    direction: Floats,
    A_p: Floats,
    free: Floats,
    solution: Floats,
    residual: Floats,
    residual32: Floats,
) -> float:
    """Step, and return the squared norm of the residual. `residual32` gets it, times `gain`."""
    squares = 0.0
    for row in range(np.uint64(start), np.uint64(stop)):
        for i in range(3):
            solution[row, i] += alpha * direction[row, i]
            residual[row, i] = value = residual[row, i] - alpha * A_p[row, i] * free[row, i]
            residual32[row, i] = gain * value
            squares += value * value
    return squares


@kernel
def _dot(start: int, stop: int, preconditioned: Floats, A_p: Floats) -> float:
    total = 0.0
    for row in range(np.uint64(start), np.uint64(stop)):
        for i in range(3):
            total += preconditioned[row, i] * A_p[row, i]
    return total


@kernel
def _update_direction(
    start: int, stop: int, preconditioned: Floats, beta: float, direction: Floats
) -> None:
    for row in range(np.uint64(start), np.uint64(stop)):
        for i in range(3):
            direction[row, i] = preconditioned[row, i] + beta * direction[row, i]
