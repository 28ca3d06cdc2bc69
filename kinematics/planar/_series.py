"""Exact derivatives. A series holds a quantity and its first derivatives along axis 0."""

from math import comb
from typing import Any

import numpy as np

# A NumPy array of numbers, or of points of a plane as x + iy. NumPy's own hints cannot say that an
# array may be either, and refuse `.real` on one that is left open.
Array = Any


def product(first: Array, second: Array) -> Array:
    """Leibniz's rule."""
    return np.stack(
        [
            sum(comb(order, k) * first[k] * second[order - k] for k in range(order + 1))
            for order in range(len(first))
        ]  # pyright: ignore[reportArgumentType]
    )


def turn(angle: Array) -> Array:
    """exp(i·angle) for a series in radians, from e′ = i·angle′·e."""
    terms = [np.exp(1j * angle[0])]
    for order in range(len(angle) - 1):
        terms.append(
            1j * sum(comb(order, k) * angle[k + 1] * terms[order - k] for k in range(order + 1))
        )
    return np.stack(terms)


def constant(value: Any, like: Array) -> Array:
    """A value that does not change, shaped to be added to `like`."""
    series = np.zeros(like.shape, np.result_type(value, like))
    series[0] = value
    return series


def steady(values: Any, rate: float = 1.0) -> Array:
    """Values passed at a constant rate, up to the third derivative."""
    values = np.atleast_1d(np.asarray(values, float))
    return np.stack([values, np.full_like(values, rate), 0 * values, 0 * values])


def at_rate(series: Array, rate: float) -> Array:
    """Derivatives by a variable that grows at a constant `rate`, as derivatives by time."""
    return np.stack([term * rate**order for order, term in enumerate(series)])


def chain(outer: Array, inner: Array) -> Array:
    """Faà di Bruno's chain rule. `outer` has its derivatives by `inner`."""
    terms, power, shift = constant(outer[0], outer), constant(1.0, inner), inner.copy()
    shift[0] = 0
    for order in range(1, len(inner)):
        power = product(power, shift) / order
        terms += outer[order] * power
    return terms


def cross(first: Any, second: Any) -> Any:
    return (np.conj(first) * second).imag


def dot(first: Any, second: Any) -> Any:
    return (np.conj(first) * second).real
