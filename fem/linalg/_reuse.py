"""Meshes and factors that are kept from one point of a sweep to the next.

Only what follows from its key alone is kept, so no answer depends on the order of the points.
"""

import hashlib
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

_BUDGET = 1_000_000_000  # Bytes, besides the latest item.

_Item = TypeVar("_Item")
_kept: OrderedDict[Hashable, tuple[Any, float]] = OrderedDict()
_active = False


@contextmanager
def reusing(active: bool) -> Iterator[None]:
    global _active
    before, _active = _active, active
    try:
        yield
    finally:
        _active = before


def is_reusing() -> bool:
    return _active


def _summed(part: Any) -> Hashable:
    is_array = isinstance(part, np.ndarray)
    return hashlib.sha1(np.ascontiguousarray(part).data).digest() if is_array else part


def reused(
    key: tuple[Any, ...], make: Callable[[], _Item], size: Callable[[_Item], float]
) -> _Item:
    """What `make` gives, or gave for the same key. `size` estimates its bytes."""
    if not _active:
        return make()
    key = tuple(map(_summed, key))
    if key not in _kept:
        item = make()
        while _kept and sum(nbytes for _, nbytes in _kept.values()) + size(item) > _BUDGET:
            _kept.popitem(last=False)
        _kept[key] = item, size(item)
    _kept.move_to_end(key)
    return _kept[key][0]
