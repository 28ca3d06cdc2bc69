"""Sparse Cholesky factors, by CHOLMOD."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import cvxopt
import numpy as np
from cvxopt import cholmod  # pyright: ignore[reportAttributeAccessIssue]
from pymetis import CSRAdjacency, nested_dissection
from scipy.linalg import cho_solve
from scipy.sparse import bsr_array, coo_array, csr_array

from ..geometry._mesh import Floats, Indices
from ._errors import SolveError


def _dissection(matrix: bsr_array) -> Indices:
    """METIS's elimination order, node by node. CVXOPT's own fills a solid's factor far more."""
    graph = csr_array((np.ones(len(matrix.indices), bool), matrix.indices, matrix.indptr))
    graph = graph + graph.T
    graph.setdiag(False)
    graph.eliminate_zeros()
    nodes, _ = nested_dissection(CSRAdjacency(graph.indptr, graph.indices))
    width = matrix.blocksize[0]
    return (width * np.asarray(nodes)[:, None] + np.arange(width)).ravel()


@contextmanager
def _options(**settings: Any) -> Iterator[None]:
    """CVXOPT takes its options from one global dictionary, which other code may use too."""
    before = dict(cholmod.options)
    cholmod.options.update(settings)
    try:
        yield
    finally:
        cholmod.options.clear()
        cholmod.options.update(before)


class Cholesky:
    """The factor of a symmetric positive definite matrix, of which the lower triangle is read.

    Unknowns where `free` is false are held at zero. Those in `last` are eliminated last, for
    `into_compliance`.
    """

    def __init__(self, matrix: Any, free: Any = None, last: Indices | None = None) -> None:
        blocks = bsr_array(matrix)
        entries = coo_array(blocks)  # In the order of the blocks' data, zeros included.
        self._free = np.ones(matrix.shape[0], bool) if free is None else np.ravel(free) > 0
        keep = (entries.row >= entries.col) & self._free[entries.row] & self._free[entries.col]
        number, size = np.cumsum(self._free) - 1, int(self._free.sum())
        self._lower = cvxopt.spmatrix(
            cvxopt.matrix(np.flatnonzero(keep).astype(float)),
            cvxopt.matrix(number[entries.row[keep]]),
            cvxopt.matrix(number[entries.col[keep]]),
            (size, size),
            "d",
        )
        self._sources = np.ravel(self._lower.V).astype(np.int64)
        del entries, keep
        order = _dissection(blocks)
        if last is not None:
            order = np.concatenate([order[~np.isin(order, last)], last])
            self._last = len(last)
        with _options(nmethods=1, postorder=last is None):
            kept = cvxopt.matrix(number[order[self._free[order]]])
            self._factor = cholmod.symbolic(self._lower, kept)
        self.refactor(blocks)

    def refactor(self, matrix: bsr_array) -> None:
        """Factor another matrix with the same blocks."""
        self._lower.V = cvxopt.matrix(matrix.data.ravel()[self._sources])
        try:
            cholmod.numeric(self._lower, self._factor)
        except ArithmeticError as error:
            raise SolveError(
                "the stiffness matrix is singular: some of the part is free to move"
            ) from error

    def solve(self, load: Floats) -> Floats:
        """Solve for one right-hand side, or for one in each column."""
        values = cvxopt.matrix(np.asarray(load[self._free], float))
        cholmod.solve(self._factor, values)
        out = np.zeros(load.shape)
        out[self._free] = np.asarray(values).reshape(-1, *load.shape[1:])
        return out

    def into_compliance(self) -> Floats:
        """The inverse's rows and columns for the unknowns in `last`. This uses the factor up.

        The factor's last corner is that of their Schur complement, so nothing is solved.
        """
        corner = cholmod.getfactor(self._factor)[-self._last :, -self._last :]
        del self._factor
        return cho_solve((np.array(cvxopt.matrix(corner)), True), np.eye(self._last))
