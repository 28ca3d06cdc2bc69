"""The preconditioner: Gauss–Seidel on the quadratic elements, and the linear ones beneath.

The linear elements are factored, unless they are many and fill a bulky part. Their factor would
then cost more than all the rest, so they are smoothed too, above a level of rigid aggregates.
"""

import numpy as np
from scipy.sparse import bsr_array

from ...geometry import Mesh
from ...geometry.mesh import Floats
from .._errors import SolveError
from ._aggregation import aggregated
from ._cholesky import Cholesky
from ._linear_level import carry, linear_prolongation, projected
from ._symmetric import Smoother, Symmetric, padded
from ._threads import beside, in_parallel, split

FACTOR_BELOW = 3_000  # Corner nodes.
_BULKY = 0.35  # The share of the corner nodes that lie inside the part.


def _vectors(count: int, many: int) -> list[Floats]:
    return [np.zeros((count, 4), np.float32) for _ in range(many)]


class _Factored:
    def __init__(self, lower: bsr_array, free: Floats) -> None:
        self._factor = Cholesky(lower, free)

    def __call__(self, load: Floats) -> Floats:
        return padded(self._factor.solve(load[:, :3].ravel()).reshape(-1, 3), np.float32)


class _Aggregated:
    """Two sweeps each way round the correction, since they cost little here."""

    def __init__(self, lower: bsr_array, free: Floats, points: Floats) -> None:
        self._prolong, coarse = aggregated(lower, points, free)
        self._restrict, self._factor = bsr_array(self._prolong.T), Cholesky(coarse)
        self._smoother, self._work = Smoother(Symmetric(lower), free), _vectors(len(free), 4)

    def __call__(self, load: Floats) -> Floats:
        guess, step, first_residual, residual = self._work
        self._smoother.forward(load, guess, first_residual)
        self._smoother.forward(first_residual, step, residual)
        guess += step
        coarse = self._factor.solve(self._restrict @ residual[:, :3].astype(float).ravel())
        guess[:, :3] += (self._prolong @ coarse).reshape(-1, 3)
        for _ in range(2):
            self._smoother.backward(load, guess, residual)
        return guess


class Multigrid:
    """One symmetric cycle on padded vectors in single precision. `exact` always factors."""

    def __init__(self, mesh: Mesh, matrix: Symmetric, free: Floats, exact: bool = False) -> None:
        corners, prolong = linear_prolongation(mesh)
        self._free, self._coarse_free = free, np.ascontiguousarray(free[corners])
        lower = projected(mesh, matrix.lower, free, prolong)
        smoother = beside(Smoother, matrix, free)  # Setting up the rest takes one core only.
        inside = 1 - len(np.unique(mesh.facets[:, :3])) / len(corners)
        self.levels = 3 if len(corners) >= FACTOR_BELOW and inside > _BULKY and not exact else 2
        if self.levels == 3:
            try:
                self._coarse = _Aggregated(lower, self._coarse_free, mesh.points[corners])
            except SolveError:
                self.levels = 2
        if self.levels == 2:
            self._coarse = _Factored(lower, self._coarse_free)
        self._smoother, restrict = smoother(), prolong.T.tocsr()
        self._down, self._up = (
            (sparse.indptr, sparse.indices, sparse.data) for sparse in (restrict, prolong)
        )
        self._guess, self._residual, self._load = (
            *_vectors(len(free), 2),
            *_vectors(len(corners), 1),
        )
        self._constrained = np.flatnonzero(padded(1 - free))

    def smooth_with(self, matrix: Symmetric) -> None:
        """Follow a local change of the matrix. The levels beneath stay as they are."""
        self._smoother = Smoother(matrix, self._free)

    def __call__(self, load: Floats) -> Floats:
        """The result is overwritten by the next call."""
        guess, residual, coarse_load = self._guess, self._residual, self._load
        self._smoother.forward(load, guess, residual)
        residual.ravel()[self._constrained] = 0
        in_parallel(
            carry,
            split(len(coarse_load)),
            self._down,
            residual,
            self._coarse_free,
            0.0,
            coarse_load,
        )
        in_parallel(
            carry, split(len(guess)), self._up, self._coarse(coarse_load), self._free, 1.0, guess
        )
        self._smoother.backward(load, guess, residual)
        return guess
