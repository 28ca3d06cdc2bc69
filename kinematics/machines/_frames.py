"""Rigid frames for many designs at many angles.

A number is a scalar or an array at [design, sample], and a vector has x, y and z before those.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..planar import Array

X, Y, Z = 0, 1, 2


def vector(x: Any, y: Any, z: Any) -> Array:
    return np.stack(np.broadcast_arrays(*np.atleast_2d(x, y, z))).astype(float)


def inner(first: Array, second: Array) -> Array:
    return first[0] * second[0] + first[1] * second[1] + first[2] * second[2]


def outer(first: Array, second: Array) -> Array:
    """The cross product."""
    return np.stack([first[k - 2] * second[k - 1] - first[k - 1] * second[k - 2] for k in range(3)])


def length(of: Array) -> Array:
    return np.sqrt(inner(of, of))


def unit(of: Array) -> Array:
    return of / (length(of) + 1e-300)


@dataclass(frozen=True, eq=False)
class Frame:
    """An origin and three axes, given in the world."""

    origin: Array
    axes: tuple[Array, ...]

    def direction(self, components: Any) -> Array:
        """A vector that is given in these axes, in the world."""
        return sum(axis * part for axis, part in zip(self.axes, components, strict=True))

    def place(self, x: Any, y: Any, z: Any) -> Array:
        return self.origin + self.direction((x, y, z))

    def components(self, of: Array) -> Array:
        """A vector of the world, in these axes."""
        return vector(*(inner(axis, of) for axis in self.axes))

    def see(self, point: Array) -> Array:
        return self.components(point - self.origin)

    def height(self, point: Array, axis: int) -> Array:
        """The signed distance of a point from the plane across one of the axes."""
        return inner(self.axes[axis], point - self.origin)

    def moved(self, x: Any, y: Any, z: Any) -> "Frame":
        return Frame(self.place(x, y, z), self.axes)

    def turned(self, axis: int, degrees: Any) -> "Frame":
        """About one of its own axes, by the right hand."""
        cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
        axes, first, second = list(self.axes), self.axes[axis - 2], self.axes[axis - 1]
        axes[axis - 2], axes[axis - 1] = (
            cosine * first + sine * second,
            cosine * second - sine * first,
        )
        return Frame(self.origin, tuple(axes))

    def matrices(self) -> Array:
        """For one design, the 4 × 4 matrix that takes own points to the world, at [sample]."""
        columns = np.stack(np.broadcast_arrays(*self.axes, self.origin), -1)[:, 0].swapaxes(0, 1)
        return np.concatenate([columns, np.tile([0, 0, 0, 1.0], (len(columns), 1, 1))], 1)


WORLD = Frame(vector(0, 0, 0), (vector(1, 0, 0), vector(0, 1, 0), vector(0, 0, 1)))
