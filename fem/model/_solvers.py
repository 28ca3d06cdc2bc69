"""Solve under all the constraints, given a solver for the reduced matrix.

Statics gives the couplings' forces, but for the redundant ones, each of which costs one more solve.
So a shaft on two bearings costs one solve, as if it were clamped.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import bsr_array, csr_array, vstack

from ...geometry.mesh import Floats
from ..linalg import Cholesky, condense, factored, require_factorable
from ._constraints import Constraints
from ._rigid_body import Gauge, mode_fields

Inner = Callable[[Floats], Floats]  # From Tᵀ f to q, at [load, node, axis].


class ConstrainedSolver:
    """u for any forces, with the rigid-body modes of the `gauge` removed."""

    def __init__(self, constraints: Constraints, gauge: Gauge, inner: Inner) -> None:
        self.constraints, self.gauge, self._inner = constraints, gauge, inner
        self._inverse, self._redundant, _ = constraints.coupled(constraints.matrix_modes)
        if self._is_bordered:
            self._modes = mode_fields(constraints.mesh, constraints.matrix_modes)
            self._influence = self._plain(self._spread(self._redundant.T))
            stretch = self._measure(self._influence) + self._redundant.T * constraints.compliances
            self._flexibility = stretch @ self._redundant

    @property
    def _is_bordered(self) -> bool:
        return bool(len(self.constraints.compliances))

    def _plain(self, forces: Floats) -> Floats:
        constraints = self.constraints
        return (
            constraints.expand(self._inner(constraints.restrict(forces))) if len(forces) else forces
        )

    def _spread(self, multipliers: Floats) -> Floats:
        return (multipliers @ self.constraints.couplings).reshape(-1, *self.constraints.free.shape)

    def _measure(self, fields: Floats) -> Floats:
        return (
            fields.reshape(len(fields), self.constraints.free.size) @ self.constraints.couplings.T
        )

    def solve(self, forces: Floats, gaps: Floats | float = 0.0) -> Floats:
        """For forces at [..., node, axis], without g. The couplings close these `gaps`."""
        loads = self.gauge.balanced(forces).reshape(-1, *self.constraints.free.shape)
        if not self._is_bordered:
            return self.gauge.centred(self._plain(loads)).reshape(forces.shape)
        compliances = self.constraints.compliances
        multipliers = -np.tensordot(loads, self._modes, ((1, 2), (1, 2))) @ self._inverse
        moved = self._plain(loads + self._spread(multipliers))
        if self._redundant.size:
            misfit = (gaps - self._measure(moved) - multipliers * compliances) @ self._redundant
            amounts = np.linalg.solve(self._flexibility.T, misfit.T).T
            moved += np.tensordot(amounts, self._influence, 1)
            multipliers += amounts @ self._redundant.T
        misfit = gaps - self._measure(moved) - multipliers * compliances
        moved += np.tensordot(misfit @ self._inverse.T, self._modes, 1)
        return self.gauge.centred(moved).reshape(forces.shape)


class Factor:
    """The Cholesky factor of a matrix under constraints. `lower` is the matrix's lower half."""

    def __init__(
        self, constraints: Constraints, gauge: Gauge, lower: bsr_array, changing: bool = False
    ) -> None:
        require_factorable(constraints.mesh)
        self._constraints, self._gauge, self._reduced = (
            constraints,
            gauge,
            constraints.reduce(lower),
        )
        self._use((Cholesky if changing else factored)(self._reduced, constraints.solved_dofs))

    def _use(self, cholesky: Cholesky) -> None:
        def inner(loads: Floats) -> Floats:
            columns = cholesky.solve(loads.reshape(len(loads), -1).T)
            return np.ascontiguousarray(columns.T).reshape(loads.shape)

        self._cholesky = cholesky
        self.solve = ConstrainedSolver(self._constraints, self._gauge, inner).solve

    def refactor(self, lower: bsr_array) -> None:
        """Factor another matrix with the same blocks, if this one was made for `changing`."""
        self._reduced, before = self._constraints.reduce(lower), self._reduced
        if np.array_equal(self._reduced.indices, before.indices):
            self._cholesky.refactor(self._reduced)
            self._use(self._cholesky)
        else:
            self._use(Cholesky(self._reduced, self._constraints.solved_dofs))


def coupled_compliance(constraints: Constraints, reduced: bsr_array, rows: csr_array) -> Floats:
    """B K⁻¹ Bᵀ for many sparse `rows` B, where the constraints leave no rigid-body mode."""
    couplings, count = constraints.couplings, len(rows.indptr) - 1
    if not len(constraints.compliances):
        return condense(reduced, constraints.free, constraints.restrict_rows(rows))
    both = csr_array(vstack([rows, couplings]))
    plain = condense(reduced, constraints.solved_dofs, constraints.restrict_rows(both))
    fields = mode_fields(constraints.mesh, constraints.matrix_modes)
    moved = both @ fields.reshape(-1, constraints.free.size).T
    border = np.hstack([plain[:count, count:], moved[:count]])
    flexibility = plain[count:, count:] + np.diag(constraints.compliances)
    saddle = np.block(
        [[flexibility, moved[count:]], [moved[count:].T, np.zeros((len(fields),) * 2)]]
    )
    return plain[:count, :count] - border @ np.linalg.solve(saddle, border.T)
