"""Sparse Cholesky factors, by CHOLMOD."""

from typing import Any

import cvxopt
import numpy as np
from cvxopt import cholmod
from scipy.sparse import coo_array

from ..geometry._mesh import Floats
from ._errors import SolveError


class Cholesky:
    """The factor of a symmetric positive definite matrix, of which the lower triangle is read.

    Unknowns where `free` is false are held at zero.
    """

    def __init__(self, matrix: Any, free: Any = None) -> None:
        entries = coo_array(matrix)
        self._free = np.ones(matrix.shape[0], bool) if free is None else np.ravel(free) > 0
        keep = (entries.row >= entries.col) & self._free[entries.row] & self._free[entries.col]
        number, size = np.cumsum(self._free) - 1, int(self._free.sum())
        lower = cvxopt.spmatrix(
            cvxopt.matrix(entries.data[keep]),
            cvxopt.matrix(number[entries.row[keep]]),
            cvxopt.matrix(number[entries.col[keep]]),
            (size, size),
            "d",
        )
        try:
            self._factor = cholmod.symbolic(lower)
            cholmod.numeric(lower, self._factor)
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
