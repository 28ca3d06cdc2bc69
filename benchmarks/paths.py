"""The tasks of path synthesis that the tests and the benchmark share."""

import tomllib

import numpy as np

from agrifem.cases.reading._bundled import bundled_path
from agrifem.kinematics import PathLimits


def _points(study: str, table: str) -> np.ndarray:
    rows = tomllib.loads(bundled_path(study).read_text("utf-8"))[table]["points"]
    return np.array([complex(*row) for row in rows])


_TIMED = _points("doffer-linkage", "timed")
_TIMED[3] = 95.6 + 295.9j
# Points, crank angles, limits, and the RMS error to reach.
TASKS = {
    "doffer, timed": (_TIMED, 30.0 * np.arange(12), PathLimits(40, 5), 7.0),
    "doffer, untimed": (_points("doffer-linkage", "key_points"), None, PathLimits(40, 5), 1.6),
    "18 points": (
        _points("coupler-path", "path") / 100,
        20.0 * np.arange(18),
        PathLimits(),
        (0.00904 / 18) ** 0.5,
    ),
}
