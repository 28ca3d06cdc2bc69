"""First guesses for path synthesis, from a generated atlas of Fourier descriptors.

A crank-rocker's shape is three numbers: its least and greatest angle between coupler and rocker,
and the logarithm of coupler over rocker. Any such three give a crank that turns fully, so
Grashof's condition holds by construction.
"""

from typing import Any

import numpy as np
import scipy

from ..planar import Array, elbow

TURN = 2 * np.pi
_SAMPLES, _HARMONICS = 64, np.r_[-8:0, 1:9]


def proportions(shape: Array) -> tuple[Array, Array, Array]:
    """Coupler, rocker and ground in cranks, for shapes at [..., 3]."""
    coupler = np.exp(shape[..., 2].clip(-8, 8))
    # The crank pin's distances from the rocker pivot are ground ∓ crank.
    diagonals = np.sqrt(
        coupler[..., None] * (coupler[..., None] - 2 * np.cos(shape[..., :2])) + 1.0
    )
    crank = np.abs(diagonals[..., 1] - diagonals[..., 0]) / 2 + 1e-9
    return coupler / crank, 1 / crank, diagonals.sum(-1) / 2 / crank


def coupler_direction(shape: Array, branch: Any, angles: Array) -> Array:
    """At [..., angle], for crank angles in radians from the line of the pivots."""
    coupler, rocker, ground = (ratio[..., None] for ratio in proportions(shape))
    pin = np.exp(1j * angles)
    return (elbow(pin, ground, coupler, rocker, np.asarray(branch)[..., None]) - pin) / coupler


def shapes(count: int, least_angle: float, ratio: float, rng: np.random.Generator) -> Array:
    """Shapes within a transmission angle in radians and a link ratio; fewer if those are tight."""
    angles = np.sort(rng.uniform(least_angle, np.pi - least_angle, (30 * count, 2)))
    # Tight ratios are met only near the limits of the transmission angle.
    angles[::5, 0], angles[::10, 1] = least_angle, np.pi - least_angle
    trial = np.column_stack([angles, rng.normal(0, 0.6, len(angles))])
    longest = np.max(proportions(trial), axis=0)
    within = trial[longest <= ratio][:count]
    return within if len(within) >= 50 else trial[np.argsort(longest)[:50]]


def key_spline(points: Array) -> tuple[Any, Array]:
    """The periodic cubic spline through points by chord length, and its parameter at each."""
    closed = np.r_[points, points[0]]
    knots = np.r_[0, np.cumsum(np.abs(np.diff(closed)))]
    spline = scipy.interpolate.CubicSpline(knots / knots[-1], closed, bc_type="periodic")
    return spline, knots[:-1] / knots[-1]


def timed_guesses(
    points: Array, steps: Array, atlas: Array, count: int
) -> tuple[Array, Array, Array]:
    """The best shapes, their branches and their crank angles, for points at given crank steps.

    Place, crank and tracer enter a path linearly, so only the coupler's rotation is looked up.
    """
    branch = np.resize([1, -1], len(atlas))
    turn = np.arange(_SAMPLES) * TURN / _SAMPLES
    descriptors = np.fft.fft(coupler_direction(atlas, branch, turn))[:, _HARMONICS] / _SAMPLES
    plain, _ = np.linalg.qr(np.column_stack([np.ones(len(steps)), np.exp(1j * steps)]))
    waves = np.exp(1j * np.outer(steps, _HARMONICS))
    waves -= plain @ (plain.conj().T @ waves)
    shifted = descriptors[:, None] * np.exp(1j * np.outer(turn[::2], _HARMONICS))
    power = ((shifted @ (waves.T @ waves.conj())) * shifted.conj()).sum(-1).real
    explained = np.abs(shifted @ (waves.T @ points.conj())) ** 2 / (power + 1e-12)
    best = np.argsort(-explained.max(axis=1))[:count]
    return atlas[best], branch[best], turn[::2][explained[best].argmax(axis=1), None] + steps


def _interpolate(at: Array, known: Array, values: Array) -> Array:
    """Row by row, for rows of `known` that rise from 0 to 1."""
    rows = 2 * np.arange(len(known))[:, None]
    values = np.broadcast_to(values, known.shape)
    return np.interp(at + rows, (known + rows).ravel(), values.ravel())


def _by_length(curves: Array) -> tuple[Array, Array]:
    """The descriptors of closed curves over their arc length, and each sample's share of it."""
    closed = np.column_stack([curves, curves[:, 0]])
    share = np.column_stack([np.zeros(len(curves)), np.abs(np.diff(closed)).cumsum(axis=1)])
    share /= share[:, -1:]
    even = _interpolate(np.arange(_SAMPLES) / _SAMPLES, share, closed)
    descriptors = np.fft.fft(even)[:, _HARMONICS]
    return descriptors / np.linalg.norm(descriptors, axis=1, keepdims=True), share


def untimed_guesses(
    points: Array, sense: int, atlas: Array, count: int, ratio: float, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """The same for free timing: whole coupler curves are matched to the points' spline."""
    branch = np.resize([1, -1], len(atlas))
    turn = sense * np.arange(_SAMPLES + 1) * TURN / _SAMPLES
    reach = np.exp(rng.uniform(np.log(0.3), np.log(min(ratio, 12)), len(atlas)))
    tracer = (reach * np.exp(1j * rng.uniform(0, TURN, len(atlas))))[:, None]
    curves = np.exp(1j * turn[:-1]) + tracer * coupler_direction(atlas, branch, turn[:-1])
    descriptors, shares = _by_length(curves)
    spline, knots = key_spline(points)
    wanted, arc_parameters = _by_length(spline(np.arange(256) / 256)[None])
    starts = np.arange(_SAMPLES) / _SAMPLES
    likeness = np.abs(
        (descriptors * wanted.conj()) @ np.exp(1j * TURN * np.outer(_HARMONICS, starts))
    )
    best = np.argsort(-likeness.max(axis=1))[:count]
    along = np.interp(knots, np.linspace(0, 1, 257), arc_parameters[0])
    along = along + starts[likeness[best].argmax(axis=1), None]
    angles = _interpolate(along % 1, shares[best], turn) + sense * TURN * (along // 1)
    return atlas[best], branch[best], angles
