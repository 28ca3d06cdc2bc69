"""Solve K u = f, and prove it by the true residual."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse import bsr_array
from threadpoolctl import threadpool_limits

from ...geometry import Mesh
from ...geometry.mesh import Floats
from .._errors import ModelError, SolveError
from ._cholesky import factored
from ._conjugate_gradients import iterate
from ._multigrid import Multigrid
from ._progress import Progress, silent
from ._sparse import mirrored
from ._symmetric import Symmetric, padded

# Rounding alone leaves more than the tolerance in a slender part. Between these two residuals, a
# solution stands only if what is left would move it by less than `_WORST_SHIFT` of its size.
_SMALL_RESIDUAL, _WORST_RESIDUAL = 1e-5, 1e-2
_WORST_SHIFT = 1e-4
DIRECT_BELOW = 6_000  # Unknowns.
DIRECT_AT_MOST = 600_000  # Unknowns: a larger factor may not fit in memory.
PATIENCE = 250  # Iterations, after which factoring is the quicker way.
_THREE_LEVEL_PATIENCE = 60  # After which the linear elements are factored.


@dataclass(frozen=True)
class SolverRecord:
    """Which method gave a solution, and the true residual that it left, relative to the load."""

    method: str
    iterations: int
    residual: float


def load_kernels() -> None:
    """Start Numba by a first call. That takes half a second, which can pass while Gmsh meshes."""
    mirrored(bsr_array(np.eye(3), blocksize=(3, 3)))


def require_factorable(mesh: Mesh) -> None:
    """Refuse a mesh too large for the analyses that need a whole Cholesky factor."""
    if mesh.points.size > DIRECT_AT_MOST:
        raise ModelError(
            f"the mesh has {mesh.points.size:,} DOFs, and this analysis or engine needs a Cholesky "
            f"factor, which takes {DIRECT_AT_MOST:,} at most: give a larger size or tolerance",
            "mesh",
            "too-large",
        )


def is_accurate(residual: float, solution: Floats, shift: Callable[[], Floats]) -> bool:
    """`shift` solves for the forces that the solution leaves out of balance."""
    if residual <= _SMALL_RESIDUAL or not residual <= _WORST_RESIDUAL:
        return residual <= _SMALL_RESIDUAL
    return bool(np.abs(shift()).max() <= _WORST_SHIFT * np.abs(solution).max())


class Solver:
    """Solves on one mesh with one set of held unknowns, for any number of matrices and loads.

    The preconditioner of the first matrix serves the later ones, which is worth while for materials
    of about the same Poisson's ratio, and the last solution is the next one's first guess.

    Given a `reference` matrix, the preconditioner is that one's and nothing is guessed. No answer
    then depends on those before it.
    """

    def __init__(
        self, mesh: Mesh, free: Floats, reference: Callable[[], Symmetric] | None = None
    ) -> None:
        self.mesh, self.free, self._reference = mesh, free, reference
        self._cycles: dict[bool, Multigrid] = {}
        self._last: Floats | None = None

    def _cycle(self, matrix: Symmetric, exact: bool) -> Multigrid:
        if exact not in self._cycles:
            source = self._reference() if self._reference else matrix
            self._cycles[exact] = Multigrid(self.mesh, source, self.free, exact)
        return self._cycles[exact]

    @threadpool_limits.wrap(1)  # BLAS threads would spin while ours work.
    def solve(
        self, matrix: Symmetric, load: Floats, progress: Progress = silent
    ) -> tuple[Floats, SolverRecord]:
        """The displacements, zero where held, that balance `load` where free."""
        load = load * self.free
        if not load.any():
            return np.zeros_like(load), SolverRecord("no load", 0, 0.0)
        guess, spent = self._last, 0
        for exact in (False, True) if load.size >= DIRECT_BELOW else ():
            if not exact and True in self._cycles and not self._reference:
                continue
            cycle = self._cycle(matrix, exact)
            patience = PATIENCE if load.size <= DIRECT_AT_MOST else 20 * PATIENCE
            if cycle.levels == 3:
                patience = min(patience, _THREE_LEVEL_PATIENCE * (1 + load.size // DIRECT_AT_MOST))
            guess, steps, residual = iterate(
                matrix, load, self.free, cycle, guess, patience, progress
            )
            spent += steps
            shift = partial(self._shift, matrix, load, guess, cycle, patience)
            if steps < patience and is_accurate(residual, guess, shift):
                self._last = None if self._reference else guess
                method = f"{'three' if cycle.levels == 3 else 'two'}-level conjugate gradients"
                return guess, SolverRecord(method, spent, residual)
            if cycle.levels == 2 and load.size > DIRECT_AT_MOST:
                raise unconverged(residual)
            if cycle.levels == 2:
                break
            guess = guess if np.isfinite(residual) else None
        self._cycles.clear()
        progress("factoring")
        factor = factored(matrix.lower, self.free)

        def inverse(remainder: Floats) -> Floats:
            return padded(factor.solve(remainder[:, :3].ravel()).reshape(-1, 3))

        solution, steps, residual = iterate(matrix, load, self.free, inverse, None, 10, silent)
        shift = partial(self._shift, matrix, load, solution, inverse, 10)
        if not is_accurate(residual, solution, shift):
            raise unconverged(residual)
        return solution, SolverRecord("sparse Cholesky", steps, residual)

    def _shift(
        self,
        matrix: Symmetric,
        load: Floats,
        solution: Floats,
        precondition: Callable[[Floats], Floats],
        patience: int,
    ) -> Floats:
        left = load - (matrix @ solution) * self.free
        return iterate(matrix, left, self.free, precondition, None, patience, silent)[0]


def unconverged(residual: float) -> SolveError:
    return SolveError(
        f"the solve did not converge (relative residual {residual:.1e}): the part is too slender "
        "for solid elements, or nearly free to move. Give a larger size, or support it better",
        "size",
    )
