"""Motion laws: a rise from 0 to 1 as x goes from 0 to 1, with its first three derivatives."""

from collections.abc import Callable, Sequence
from math import pi

import numpy as np
from numpy.polynomial import Polynomial

from ._series import Array, steady

Law = Callable[[Array], Array]


def _waves(pieces: Sequence[tuple[float, float, float]]) -> Law:
    """A law whose acceleration is sin(π·phase), with the phase running evenly within each piece.

    A piece is its width, and its first and last phase; equal phases hold the acceleration.
    """

    def within(piece: Sequence[float], t: Array, lift: float, speed: float) -> Array:
        width, first, last = piece
        rate, start = pi * (last - first) / width, pi * first
        if not rate:
            level = np.sin(start) + 0 * t
            return np.stack([lift + speed * t + level * t**2 / 2, speed + level * t, level, 0 * t])
        sine, cosine = np.sin(start + rate * t), np.cos(start + rate * t)
        drift = speed + np.cos(start) / rate
        position = lift + drift * t - (sine - np.sin(start)) / rate**2
        return np.stack([position, drift - cosine / rate, sine, rate * cosine])

    def law(x: Array) -> Array:
        series, start, lift, speed = np.zeros((4, *x.shape)), 0.0, 0.0, 0.0
        for piece in pieces:
            reached = (x >= start) | (start == 0)
            series = np.where(reached, within(piece, x - start, lift, speed), series)
            lift, speed = within(piece, np.array(piece[0]), lift, speed)[:2]
            start += piece[0]
        return series / lift

    return law


def _polynomial(x: Array) -> Array:
    return np.stack([Polynomial([0, 0, 0, 10, -15, 6]).deriv(order)(x) for order in range(4)])


LAWS: dict[str, Law] = {
    "harmonic": _waves([(1, 0.5, 1.5)]),
    "cycloidal": _waves([(1, 0, 2)]),
    "3-4-5": _polynomial,
    "modified sine": _waves([(1 / 8, 0, 0.5), (3 / 4, 0.5, 1.5), (1 / 8, 1.5, 2)]),
    "modified trapezoid": _waves(
        [(1 / 8, 0, 0.5), (1 / 4, 0.5, 0.5), (1 / 4, 0.5, 1.5), (1 / 4, 1.5, 1.5), (1 / 8, 1.5, 2)]
    ),
}
# A drive may also keep one speed, whether it starts from rest or is running already.
DRIVE_LAWS: dict[str, Law] = {"steady": steady, "uniform": steady, **LAWS}


def shock(before: Array, after: Array, scale: Array) -> str | None:
    """The kind of jump between two series: "rigid" in velocity, or "soft" in acceleration.

    `scale` holds the size of each derivative over the cycle.
    """
    jumps = np.abs(after - before)[1:3] > 1e-6 * scale[1:3]
    return "rigid" if jumps[0] else "soft" if jumps[1] else None
