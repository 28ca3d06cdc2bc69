"""Compiled kernels, run side by side on ranges of rows or elements.

Plain threads over kernels that release the interpreter lock leave no idle thread spinning, so they
do not compete with BLAS or with other processes.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from itertools import pairwise
from typing import Any, TypeVar

import numba
import numpy as np

from ...geometry.mesh import Indices

_Value = TypeVar("_Value")


def kernel(function: Callable[..., Any], inline: str = "never") -> Callable[..., Any]:
    """Compile a function, and keep the machine code on disk where there is a place for it."""
    options: dict[str, Any] = {
        "nogil": True,
        "inline": inline,
        "fastmath": {"reassoc", "contract", "nsz"},
    }
    try:
        return numba.njit(cache=True, error_model="numpy", **options)(function)
    except RuntimeError:  # Neither the package's folder nor the home folder is writable.
        return numba.njit(error_model="numpy", **options)(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel for the inner loops of others, where a call would cost more than its work."""
    return kernel(function, "always")


def thread_count() -> int:
    """The cores that this process may use, or `NUMBA_NUM_THREADS` when that is set."""
    return int(getattr(numba.config, "NUMBA_NUM_THREADS", 1))  # pyright: ignore


@cache
def _pool(_process: int) -> ThreadPoolExecutor:  # A forked child needs a pool of its own.
    return ThreadPoolExecutor(thread_count())


def split(count: int, parts: int | None = None) -> Indices:
    """The bounds of equal ranges that cover `count` items: one for each thread, unless told."""
    return np.linspace(0, count, (parts or thread_count()) + 1).astype(np.int64)


def in_parallel(function: Callable[..., Any], bounds: Indices, *arguments: Any) -> list[Any]:
    """Call `function(start, stop, *arguments)` for each range, and return what each gave."""
    first, *others = pairwise(bounds.tolist())
    if thread_count() == 1:
        return [function(*span, *arguments) for span in (first, *others)]
    if len(others) >= thread_count():
        jobs = [_pool(os.getpid()).submit(function, *span, *arguments) for span in (first, *others)]
        return [job.result() for job in jobs]
    jobs = [_pool(os.getpid()).submit(function, *span, *arguments) for span in others]
    return [function(*first, *arguments), *(job.result() for job in jobs)]


def beside(function: Callable[..., _Value], *arguments: Any) -> Callable[[], _Value]:
    """Start a call in a thread of its own if there is a core for it. The result gives its value."""
    if thread_count() == 1:
        return partial(function, *arguments)
    executor = ThreadPoolExecutor(1)
    job = executor.submit(function, *arguments)
    executor.shutdown(wait=False)
    return job.result
