"""The two inner loops of every sweep and product, over blocks `low` to `high` of one matrix row.

A kernel that calls them gets the vector code of `_vector_lanes`. That rests on Numba's internals,
so if a release of Numba breaks it, the kernel gets the plain loops that are written here.
"""

import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from numba.extending import overload

from ...geometry.mesh import Floats, Indices


def gather(low: Any, high: Any, columns: Indices, blocks: Floats, vector: Floats) -> Any:
    """The three components of Σ B vector[column]."""
    a = b = c = blocks.dtype.type(0)
    for at in range(low, high):
        for j in range(3):
            value = vector[columns[at], j]
            a += blocks[at, 0, j] * value
            b += blocks[at, 1, j] * value
            c += blocks[at, 2, j] * value
    return a, b, c


def scatter(
    low: Any, high: Any, columns: Indices, blocks: Floats, out: Floats, a: float, b: float, c: float
) -> None:
    """Add Bᵀ (a, b, c) to each out[column]."""
    for at in range(low, high):
        for j in range(3):
            out[columns[at], j] += (
                blocks[at, 0, j] * a + blocks[at, 1, j] * b + blocks[at, 2, j] * c
            )


@cache
def _loops() -> tuple[Callable[..., Any], Callable[..., Any]]:
    """The vector loops if they compile and agree with the plain ones, and otherwise those."""
    try:
        from . import _vector_lanes as fast

        row = 0, 2, np.array([1, 0], np.int32), np.arange(27.0).reshape(3, 3, 3)
        expected, actual = np.arange(8.0).reshape(2, 4), np.arange(8.0).reshape(2, 4)
        scatter(*row, expected, 1.0, 2.0, 3.0)
        numba.njit(fast.scatter)(*row, actual, 1.0, 2.0, 3.0)
        if numba.njit(fast.gather)(*row, actual) == gather(*row, expected):
            return fast.gather, fast.scatter
        reason = "it gives wrong sums"
    except Exception as error:  # A change to Numba's internals can raise anything.
        reason = f"{error!r:.200}"
    warnings.warn(
        f"agrifem's vector code does not work with Numba {numba.__version__} ({reason}), so the "
        "solver uses slower loops. The results are the same",
        RuntimeWarning,
        stacklevel=1,
    )
    return gather, scatter


# Numba calls these only while it compiles a kernel, so kernels from its cache cost no trial.
@overload(gather, inline="always", strict=False)
def _choose_gather(*_: Any) -> Callable[..., Any]:
    return _loops()[0]


@overload(scatter, inline="always", strict=False)
def _choose_scatter(*_: Any) -> Callable[..., Any]:
    return _loops()[1]
