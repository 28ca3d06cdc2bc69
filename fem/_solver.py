"""Solve K u = f, and prove it by the true residual."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import bsr_array
from threadpoolctl import threadpool_limits

from ..geometry._mesh import Floats, Mesh
from . import _blocks
from ._cholesky import Cholesky
from ._errors import ModelError, SolveError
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


def load_kernels() -> None:
    """Start Numba by a first call. That takes half a second, which can pass while Gmsh meshes."""
    product(bsr_array(np.eye(3), blocksize=(3, 3)), np.zeros((1, 3)))


def require_factorable(mesh: Mesh) -> None:
    """Refuse a mesh too large for the analyses that need a whole Cholesky factor."""
    if mesh.points.size > DIRECT_AT_MOST:
        raise ModelError(
            f"the mesh has {mesh.points.size:,} unknowns, and modes, impact and plasticity take "
            f"{DIRECT_AT_MOST:,} at most: give a larger size or tolerance",
            "mesh",
        )


class Solver:
    """Solves on one mesh with one set of held unknowns, for any number of matrices and loads.

    The preconditioner of the first matrix serves the later ones, which is worth while for materials
    of about the same Poisson's ratio, and the last solution is the next one's first guess.
    """

    def __init__(self, mesh: Mesh, free: Floats) -> None:
        self.mesh, self.free = mesh, free
        self._cycle: TwoLevel | None = None
        self._last = np.zeros(free.shape)

    def solve(
        self, matrix: bsr_array, load: Floats, progress: Progress = silent
    ) -> tuple[Floats, SolverRecord]:
        """The displacements, zero where held, that balance `load` where free."""
        load = load * self.free
        if not load.any():
            return np.zeros_like(load), SolverRecord("no load", 0, 0.0)
        if load.size >= DIRECT_BELOW:
            patience = PATIENCE if load.size <= DIRECT_AT_MOST else 20 * PATIENCE
            self._cycle = self._cycle or TwoLevel(self.mesh, matrix, self.free)
            solution, steps, residual = self._iterate(matrix, load, self._cycle, patience, progress)
            if residual <= WORST_RESIDUAL and steps < patience:
                self._last = solution
                return solution, SolverRecord("two-level conjugate gradients", steps, residual)
            if load.size > DIRECT_AT_MOST:
                raise _failure(residual)
            self._cycle = None
        progress("factoring")
        factor = Cholesky(matrix, self.free)

        def inverse(remainder: Floats) -> Floats:
            return factor.solve(remainder.ravel()).reshape(-1, 3)

        solution, steps, residual = self._iterate(matrix, load, inverse, 10, silent)
        if not residual <= WORST_RESIDUAL:
            raise _failure(residual)
        return solution, SolverRecord("sparse Cholesky", steps, residual)

    def _iterate(
        self,
        matrix: bsr_array,
        load: Floats,
        precondition: Callable[[Floats], Floats],
        patience: int,
        progress: Progress,
    ) -> tuple[Floats, int, float]:
        """Conjugate gradients. Return the solution, the steps taken and the true residual."""
        scale = np.linalg.norm(load)
        solution, remainder = np.zeros_like(load), load / scale
        direction, image, curvature, step = self._last, np.zeros_like(load), 1.0, 0

        def advance() -> None:
            nonlocal image, curvature, solution, remainder
            image = product(matrix, direction) * self.free
            curvature = np.vdot(direction, image)
            length = np.vdot(direction, remainder) / curvature
            solution += length * direction
            remainder -= length * image

        with threadpool_limits(1):  # BLAS threads would spin while ours work.
            if direction.any():
                advance()
                image = np.zeros_like(load)
            while step < patience and (size := np.linalg.norm(remainder)) > TOLERANCE:
                progress(f"iteration {step}, residual {size:.0e}")
                smoothed = precondition(remainder)
                # The flexible form, which tolerates the preconditioner's rounding.
                direction = smoothed - np.vdot(smoothed, image) / curvature * direction
                advance()
                step += 1
            solution *= scale
            residual = np.linalg.norm(load - product(matrix, solution) * self.free) / scale
        return solution, step, float(residual)


def _failure(residual: float) -> SolveError:
    return SolveError(
        f"the solve did not converge (relative residual {residual:.1e}): the part is too slender "
        "for solid elements, or nearly free to move"
    )
