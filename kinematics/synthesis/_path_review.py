"""Second looks at a path: a point that spoils the fit, and another's linkage."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..planar import Array
from ._path_fit import Designs, PathFit
from ._path_synthesis import PathDesign, PathLimits, path_size, synthesise_path


@dataclass(frozen=True)
class Outlier:
    """A point that a fit to all the others misses by far, and where that fit passes instead."""

    index: int
    expected: complex
    rms_without: float


def find_outlier(
    best: PathDesign, timed: bool, limits: PathLimits, seed: int = 0
) -> Outlier | None:
    """Leave the worst point out, and see whether it alone spoils the fit."""
    points, index = best.points, int(best.misses.argmax())
    if len(points) < (8 if timed else 12) or best.misses[index] < 0.05 * path_size(points):
        return None
    kept = np.arange(len(points)) != index
    rest = synthesise_path(
        points[kept], best.angles[kept] if timed else None, limits, count=1, seed=seed
    )[0]
    if timed:
        sense = 1 if rest.clockwise == best.clockwise else -1
        angles = rest.angles[:1] + sense * (best.angles[index] - best.angles[kept][0])
    else:
        ring = np.r_[rest.angles[-1] + (360 if rest.clockwise else -360), rest.angles]
        before = index % len(rest.angles)
        angles = np.linspace(ring[before], ring[before + 1], 200)
    passes = rest.four_bar.joints(angles)[4]
    expected = complex(passes[np.abs(passes - points[index]).argmin()])
    alone = (
        best.rms_error > 3 * rest.rms_error and abs(expected - points[index]) > 10 * rest.rms_error
    )
    return Outlier(index, expected, rest.rms_error) if alone else None


def place_linkage(lengths: Sequence[float], points: Array, crank_angles: Array) -> PathDesign:
    """The best scale, place, phase and tracer for given crank, coupler, rocker and ground."""
    crank, coupler, rocker, ground = lengths
    diagonals = np.array([ground - crank, ground + crank])
    angles = np.arccos((coupler**2 + rocker**2 - diagonals**2) / (2 * coupler * rocker))
    shape, steps = (
        np.r_[angles, np.log(coupler / rocker)],
        np.radians(np.abs(crank_angles - crank_angles[0])),
    )
    fit, starts = (
        PathFit(points, steps, 0, 1, (None, None), ()),
        np.radians(np.arange(0, 360, 0.05)),
    )
    shapes, ones = np.tile(shape, (len(starts), 1)), np.ones(len(starts), int)
    designs = Designs.joined(
        [
            fit.place(shapes, branch * ones, sense, starts[:, None] + sense * steps)
            for branch in (1, -1)
            for sense in (1, -1)
        ]
    )
    best = int((fit.evaluate(designs)[0] ** 2).sum(-1).argmin())
    return PathDesign(*fit.four_bar(designs[best : best + 1], 0j, 1.0), points)
