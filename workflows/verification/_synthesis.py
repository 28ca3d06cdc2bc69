"""Benchmarks of synthesis. Most ask for a known four-bar back, from its own motion."""

import math
from typing import Any

import numpy as np

from ...kinematics.synthesis import path_size
from ._problem import ROUNDING, Problems, Run, Target

PROBLEMS = Problems()
_LENGTHS = {"crank": 30.0, "coupler": 90.0, "rocker": 70.0, "ground": 100.0}


def _joints(angles: Any) -> tuple[Any, Any, Any]:
    """The known four-bar's two pins and tracer, by the cosine rule and not by our kinematics."""
    crank, coupler, rocker, ground = _LENGTHS.values()
    pin = crank * np.exp(1j * np.radians(angles))
    span = np.abs(ground - pin)
    opening = np.arccos((coupler**2 + span**2 - rocker**2) / (2 * coupler * span))
    along = (ground - pin) / span * np.exp(1j * opening)
    return pin, pin + coupler * along, pin + (50 + 40j) * along


def _pairs(points: Any) -> list[list[float]]:
    return np.column_stack([points.real, points.imag]).tolist()


def _recovered(given: str, *links: str) -> list[Target]:
    return [
        Target(f"From {given}: {link}", "known four-bar", _LENGTHS[link], "mm", ROUNDING)
        for link in links
    ]


@PROBLEMS.add("function-synthesis", *_recovered("nine pairs of angles", "crank", "coupler"))
def _function(run: Run) -> list[float]:
    inputs = np.linspace(40, 160, 9)
    outputs = np.degrees(np.angle(_joints(inputs)[1] - 100))
    function = {"input": inputs, "output": outputs, "output_pivot": [100, 0]}
    four_bar = run({"function": function}).results["four_bar"]
    return [four_bar["crank"], four_bar["coupler"]]


@PROBLEMS.add("position-synthesis", *_recovered("three positions", "crank", "rocker"))
def _positions(run: Run) -> list[float]:
    pins, elbows, tracers = _joints(np.array([20, 80, 170]))
    turns = np.degrees(np.angle(elbows - pins)).tolist()
    positions = [{"at": at, "angle": turn} for at, turn in zip(_pairs(tracers), turns, strict=True)]
    case = {"position": positions, "crank_pin": _pairs(pins)[0], "rocker_pivot": [100, 0]}
    four_bar = run(case).results["four_bar"]
    return [four_bar["crank"], four_bar["rocker"]]


def _misses(design: dict[str, Any], points: Any) -> Any:
    """From the tracer's places, so that the study's own account of its error is not trusted."""
    return np.abs(np.array(design["poses"])[:, 4] @ [1, 1j] - points)


@PROBLEMS.add(
    "path-synthesis",
    Target(
        "18 timed points: sum of squares", "a separate search", 0.00903, "mm²", 0.00001 / 0.00903
    ),
)
def _eighteen_points(run: Run) -> list[float]:
    x = [50, 40, 30, 20, 10, 5, 2, 0, 0, 3, 10, 15, 20, 30, 40, 50, 60, 60]
    y = [110, 110, 110, 100, 90, 75, 60, 50, 40, 30, 25, 20, 30, 40, 50, 70, 90, 100]
    points = (np.array(x) + 1j * np.array(y)) / 100
    results = run({"path": {"points": _pairs(points), "crank_step": 20, "designs": 1}}).results
    return [(_misses(results, points) ** 2).sum()]


_PATH = _joints(10 + 30 * np.arange(12))[2]
_PAPERS_ARM = {"crank": 152.11, "coupler": 300.20, "rocker": 265.27, "ground": 247.42}


def _folded_angle(crank: float, coupler: float, rocker: float, ground: float) -> float:
    """The transmission angle with the crank along the ground link."""
    cosine = (coupler**2 + rocker**2 - (ground - crank) ** 2) / (2 * coupler * rocker)
    return math.degrees(math.acos(cosine))


@PROBLEMS.add(
    "doffer",
    *(
        Target(f"12 {kind} points: largest miss", "known four-bar", 0, "mm", path_size(_PATH) / 1e3)
        for kind in ("timed", "untimed")
    ),
    Target(
        "The paper's arm: least transmission angle",
        "cosine rule",
        _folded_angle(**_PAPERS_ARM),
        "°",
        ROUNDING,
    ),
)
def _doffer(run: Run) -> list[float]:
    path = {"points": _pairs(_PATH), "designs": 1}
    case = {
        "key_points": path,
        "timed": path | {"crank_step": 30},
        "published_linkage": _PAPERS_ARM,
    }
    results = run(case).results
    misses = [_misses(results[key], _PATH).max() for key in ("timed", "key_points")]
    return [*misses, results["published"]["min_transmission_angle"]]
