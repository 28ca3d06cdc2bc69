"""Fixed regions of the plane, and signed distances from them."""

from dataclasses import dataclass
from typing import Any

import numba
import numpy as np

from ._series import Array


@numba.vectorize(cache=True)
def _box_gap(start: Any, end: Any, low: Any, high: Any) -> Any:
    # The separating axes are the box's sides and the bar's normal.
    depth = max(
        low.real - max(start.real, end.real),
        min(start.real, end.real) - high.real,
        low.imag - max(start.imag, end.imag),
        min(start.imag, end.imag) - high.imag,
    )
    along, left, right, apart = end - start, -np.inf, -np.inf, np.inf
    length = np.sqrt(along.real**2 + along.imag**2)
    direction = along / length if length else 1 + 0j
    for corner in (low, complex(high.real, low.imag), high, complex(low.real, high.imag)):
        seen = (corner - start) * direction.conjugate()
        left, right = max(left, seen.imag), max(right, -seen.imag)
        apart = min(apart, max(-seen.real, seen.real - length, 0) ** 2 + seen.imag**2)
    depth = max(depth, -left, -right)
    for point in (start, end):
        x = max(low.real - point.real, point.real - high.real, 0)
        apart = min(apart, x**2 + max(low.imag - point.imag, point.imag - high.imag, 0) ** 2)
    return depth if depth < 0 else np.sqrt(apart)


@dataclass(frozen=True)
class Zone:
    """A box between two corners, grown by `radius`. Equal corners give a circle.

    Parameters
    ----------
    low, high
        Opposite corners, as x + iy in mm.
    radius
        In mm.
    """

    low: complex
    high: complex
    radius: float = 0.0

    @property
    def corners(self) -> list[complex]:
        low, high = complex(self.low), complex(self.high)
        return [low, complex(high.real, low.imag), high, complex(low.real, high.imag)]

    def _beyond(self, point: Any) -> Array:
        """How far a point is past each of the box's four sides, along axis 0."""
        below, above = self.low - point, point - self.high
        return np.stack([below.real, above.real, below.imag, above.imag])

    def distance(self, point: Any) -> Array:
        """From a point: negative inside."""
        beyond = self._beyond(np.asarray(point))
        outside = np.sqrt((beyond.clip(0) ** 2).sum(0))
        return outside + np.minimum(beyond.max(0), 0) - self.radius

    def holds(self, point: Array) -> Array:
        """Smooth margins along axis 0, which are all positive for a point inside."""
        return -self.distance(point)[None] if self.radius else -self._beyond(point)

    def gap(self, start: Array, end: Array) -> Array:
        """From a bar: where it cuts in, minus the least move that would free it."""
        return _box_gap(start + 0j, end + 0j, complex(self.low), complex(self.high)) - self.radius

    def outline(self) -> Array:
        quarter = np.exp(0.5j * np.pi * np.linspace(0, 1, 13))
        return np.concatenate(
            [corner - self.radius * quarter * 1j**k for k, corner in enumerate(self.corners)]
        )
