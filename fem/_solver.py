"""Solve K u = f, and prove it by the true residual."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import bsr_array
from threadpoolctl import threadpool_limits

from ..geometry._mesh import Floats, Mesh
from . import _blocks
from ._cholesky import Cholesky
from ._errors import SolveError
from ._threads import in_parallel, split
from ._two_level import TwoLevel

Progress = Callable[[str], None]

TOLERANCE = 1e-8  # Of the residual, relative to the load.
# Rounding alone leaves more than TOLERANCE in a very slender part. Past this, nothing is trusted.
WORST_RESIDUAL = 1e-5
DIRECT_BELOW = 6_000  # Unknowns.
DIRECT_AT_MOST = 600_000  # Unknowns: a larger factor may not fit in memory.
PATIENCE = 250  # Iterations, after which factoring is the quicker way.


def silent(_message: str) -> None:
    """The progress callback that shows nothing."""


@dataclass(frozen=True)
class SolverRecord:
    """Which method gave a solution, and the true residual that it left, relative to the load."""

    method: str
    iterations: int
    residual: float


def product(matrix: bsr_array, vector: Floats) -> Floats:
    """K u, for u with one row a node."""
    out = np.empty_like(vector)
    in_parallel(
        _blocks.multiply, split(len(out)), matrix.indptr, matrix.indices, matrix.data, vector, out
    )
    return out


def solve(
    mesh: Mesh, matrix: bsr_array, load: Floats, free: Floats, progress: Progress = silent
) -> tuple[Floats, SolverRecord]:
    """The displacements, zero where not `free`, that balance `load` where free."""
    load = load * free
    if not load.any():
        return np.zeros_like(load), SolverRecord("no load", 0, 0.0)
    if load.size >= DIRECT_BELOW:
        patience = PATIENCE if load.size <= DIRECT_AT_MOST else 20 * PATIENCE
        cycle = TwoLevel(mesh, matrix, free)
        solution, steps, residual = _iterate(matrix, load, free, cycle, patience, progress)
        if residual <= WORST_RESIDUAL and steps < patience:
            return solution, SolverRecord("two-level conjugate gradients", steps, residual)
        if load.size > DIRECT_AT_MOST:
            raise _failure(residual)
        del cycle
    progress("factoring")
    factor = Cholesky(matrix, free)

    def inverse(remainder: Floats) -> Floats:
        return factor.solve(remainder.ravel()).reshape(-1, 3)

    solution, steps, residual = _iterate(matrix, load, free, inverse, 10, silent)
    if not residual <= WORST_RESIDUAL:
        raise _failure(residual)
    return solution, SolverRecord("sparse Cholesky", steps, residual)


def _failure(residual: float) -> SolveError:
    return SolveError(
        f"the solve did not converge (relative residual {residual:.1e}): the part is too slender "
        "for solid elements, or nearly free to move"
    )


def _iterate(
    matrix: bsr_array,
    load: Floats,
    free: Floats,
    precondition: Callable[[Floats], Floats],
    patience: int,
    progress: Progress,
) -> tuple[Floats, int, float]:
    """Conjugate gradients. Return the solution, the steps taken and the true residual."""
    scale = np.linalg.norm(load)
    solution, direction, remainder = np.zeros_like(load), np.zeros_like(load), load / scale
    image, curvature, step = direction, 1.0, 0
    with threadpool_limits(1):  # BLAS threads would spin while ours work.
        while step < patience and (size := np.linalg.norm(remainder)) > TOLERANCE:
            progress(f"iteration {step}, residual {size:.0e}")
            smoothed = precondition(remainder)
            # The flexible form, which tolerates the preconditioner's rounding.
            direction = smoothed - np.vdot(smoothed, image) / curvature * direction
            image = product(matrix, direction) * free
            curvature = np.vdot(direction, image)
            length = np.vdot(direction, remainder) / curvature
            solution += length * direction
            remainder -= length * image
            step += 1
        solution *= scale
        residual = np.linalg.norm(load - product(matrix, solution) * free) / scale
    return solution, step, float(residual)
