"""Path synthesis beside pylinkage's differential evolution, on the same points and limits.

pylinkage varies a linkage's lengths, so each trial is scaled, turned and moved onto the points by
least squares. For the untimed task it is spared the order of the points.
"""

import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from measure import Row
from paths import TASKS
from pylinkage.actuators import Crank
from pylinkage.components import Ground
from pylinkage.dyads import FixedDyad, RRRDyad
from pylinkage.optimization import differential_evolution_optimization
from pylinkage.simulation import Linkage

from agrifem.kinematics import PathLimits, synthesise_path

POSES = 72
_BROKEN = 1e6


def _misses(locus: np.ndarray, points: np.ndarray, timed: bool) -> float:
    """The least RMS error over the crank's start, with the locus placed as well as it can be."""
    if timed:
        picks = np.arange(len(points)) * POSES // len(points)
        trials = locus[(np.arange(POSES)[:, None] + picks) % POSES]
    else:  # Start by arc length, and then slide each point to its nearest.
        along = np.r_[0, np.abs(np.diff(np.r_[locus, locus[0]])).cumsum()]
        knots = np.r_[0, np.abs(np.diff(np.r_[points, points[0]])).cumsum()]
        places = np.arange(24)[:, None] / 24 + knots[:-1] / knots[-1]
        trials = np.interp(places, along[:-1] / along[-1], locus, period=1)
        dense = np.interp(np.arange(720) / 720, along[:-1] / along[-1], locus, period=1)
    wanted, best = points - points.mean(), np.inf
    for _ in range(1 if timed else 4):
        middle = trials.mean(axis=1, keepdims=True)
        scale = (np.conj(trials - middle) @ wanted) / (np.abs(trials - middle) ** 2).sum(axis=1)
        errors = np.sqrt((np.abs(scale[:, None] * (trials - middle) - wanted) ** 2).mean(axis=1))
        pick, best = errors.argmin(), errors.min()
        if not timed:
            seen = wanted / scale[pick] + middle[pick]
            trials = dense[np.abs(dense - seen[:, None]).argmin(axis=1)][None]
    return float(best)


def _peer(points: np.ndarray, timed: bool, limits: PathLimits, side: int) -> float:
    pivot, other = Ground(0, 0), Ground(1, 0)
    crank = Crank(pivot, 0.3, 2 * np.pi / POSES)
    rocker = RRRDyad(crank.output, other, 1, 1, 0.5, side)
    tracer = FixedDyad(crank.output, rocker, 1, 0)
    linkage = Linkage([pivot, other, crank, rocker, tracer])

    def error(linkage: Linkage, lengths: Sequence[float], start: Any) -> float:
        a, b, c, arm, angle = lengths
        cosine = max(abs(b * b + c * c - (1 + sign * a) ** 2) / (2 * b * c) for sign in (1, -1))
        longest = max(1, b, c, arm, abs(arm * np.exp(1j * angle) - b))
        excess = max(
            cosine - np.cos(np.radians(limits.min_transmission_angle)),
            longest / a / limits.max_link_ratio - 1,
        )
        if excess > 0:
            return _BROKEN * (1 + excess)
        linkage.set_constraints(list(lengths))
        linkage.set_coords(start)
        locus = np.array([complex(*pose[-1]) for pose in linkage.step(iterations=POSES)])
        return _misses(locus, points, timed)

    bounds = [0.05, 0.05, 0.05, 0.01, -np.pi], [0.95, 3, 3, 3, np.pi]
    found = differential_evolution_optimization(error, linkage, bounds, min, seed=0, verbose=False)
    return float(found.top(1)[0].score)


def rows(_folder: Path) -> Iterator[Row]:
    for name, (points, angles, limits, wanted) in TASKS.items():
        start = time.perf_counter()
        ours = synthesise_path(points, angles, limits)[0].rms_error
        middle = time.perf_counter()
        theirs = min(_peer(points, angles is not None, limits, side) for side in (1, -1))
        seconds, peer = middle - start, time.perf_counter() - middle
        met = ours <= wanted and seconds <= 11
        yield Row(
            f"synthesis, {name}: agrifem",
            f"{ours:.5g} mm, {seconds:.1f} s",
            f"{wanted:.5g} mm in about 10 s",
            met,
        )
        yield Row(f"synthesis, {name}: pylinkage", f"{theirs:.5g} mm, {peer:.1f} s")
        yield Row(
            f"synthesis, {name}: pylinkage's time over ours",
            f"{peer / seconds:.1f}",
            "at least 1",
            peer >= seconds,
        )
