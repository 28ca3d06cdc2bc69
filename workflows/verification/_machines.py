"""Benchmarks of the picker, the net wrapper and the knotter. None rests on a calibrated input."""

import math

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar
from scipy.spatial.transform import Rotation

from ...cases.reading import bundled_path, read_toml
from ._problem import ROUNDING, Problems, Run, Target

PROBLEMS = Problems()


def _in_flank(rake: float, groove: float) -> float:
    """The part of the fibre's tension and the net pressure that lies in a tooth's flank."""
    normal = Rotation.from_euler("xz", [groove, rake], degrees=True).apply([0, 0, 1])
    return float(np.linalg.norm(np.cross([0, 1, 1.2 - 0.4], normal)))


@PROBLEMS.add(
    "teeth",
    Target("Grip at 60° rake and 50° groove", "vector geometry", _in_flank(60, 50), "N", ROUNDING),
    Target(
        "Groove angle of the greatest grip",
        "numerical search",
        minimize_scalar(lambda groove: -_in_flank(60, groove), bounds=(0, 90)).x,  # pyright: ignore[reportAttributeAccessIssue]
        "°",
        1e-4,
    ),
)
def _teeth(run: Run) -> list[float]:
    case = {
        "picking": {"fibre_tension": 1, "spindle_reaction": 1.2, "plant_pressure": 0.4},
        "doffing": {"axial_force": 2, "pressure": 3, "friction_coefficient": 0.3},
        "choice": {"rake_angle": [60, 60], "groove_angle": [50, 50]},
        "part": {"shape": "spindle", "teeth": {"count": 1}},
    }
    results = run(case).results
    return [results["picking_grip"], results["stationary"]["picking_groove_angle"]["angle"]]


# Without a cam the tip runs on a trochoid, and moves straight back as it passes the row.
@PROBLEMS.add(
    "picker-path",
    Target(
        "No cam: least speed of the tip",
        "trochoid",
        (110 + 90) * 140 * math.pi / 30 - 1600,
        "mm/s",
        ROUNDING,
    ),
    Target(
        "No cam: gap between bars", "geometry", 220 * math.sin(math.pi / 12) - 32, "mm", ROUNDING
    ),
)
def _trochoid(run: Run) -> list[float]:
    picker = {
        "travel_speed": "1.6 m/s",
        "drum_speed": "140 rpm",
        "drum_radius": 110,
        "spindle_speed": "3000 rpm",
        "bars": 12,
        "bar_diameter": 32,
        "reach": 90,
        "root_diameter": 12,
        "tip_diameter": 5,
        "cam": [[0, 0]],
    }
    results = run({"picker": picker, "phase": {"name": "row", "angles": [-15, 15]}}).results
    return [results["phases"]["row"]["least_tip_speed"], results["least_clearance"]]


# On weightless bars the knife is a pendulum with friction. It falls from 22° below the level to a
# net 160 mm under its shaft.
_RELEASE, _CUT = math.radians(58 - 36), math.asin(160 / 220)


def _swing_rate(angle: float) -> float:
    work = 6 * 9.80665 * 0.15 * (math.sin(angle) - math.sin(_RELEASE)) - 0.3 * (angle - _RELEASE)
    return math.sqrt(2 * work / 0.17)


@PROBLEMS.add(
    "net-wrapper",
    Target("Falling knife: speed at the net", "energy", 220 * _swing_rate(_CUT), "mm/s", ROUNDING),
    Target(
        "Falling knife: time to the net",
        "pendulum",
        quad(lambda angle: 1 / _swing_rate(angle), _RELEASE, _CUT)[0],
        "s",
        1e-4,
    ),
)
def _falling_knife(run: Run) -> list[float]:
    case = read_toml(bundled_path("net-wrapper"))
    case["bar_section"] = "1e-9 mm^2"
    case["knife"] |= {
        "shaft": [480, -170],
        "net": [[420, -330], [800, -330]],
        "tip_radius": 220,
        "tip_angle": -58,
        "count_lift": 36,
        "mass": "6 kg",
        "centre_radius": 150,
        "inertia": "0.17 kg*m^2",
        "friction_torque": "0.3 N*m",
    }
    results = run(case).results
    return [results["knife_speed"], results["fall_time"]]


# Equations 4 and 5 of Zhang et al. 2018 (DOI 10.6041/j.issn.1000-1298.2018.08.012), with that
# paper's dimensions. The study reaches the same figures through its frames in space.
_LEAN = math.radians(8)
_PAPER = "Zhang et al. 2018, eq."


def _needle_gap(lean: float) -> float:
    return (22 + 39 * math.tan(lean)) * math.cos(lean) - 16 / math.cos(lean) - 20 / 2


@PROBLEMS.add(
    "knotter",
    Target("Needle's clearance", f"{_PAPER} 4", _needle_gap(_LEAN), "mm", ROUNDING),
    Target(
        "Least lean of the hook",
        f"{_PAPER} 4",
        math.degrees(brentq(_needle_gap, 0, _LEAN)),  # pyright: ignore[reportArgumentType]
        "°",
        1e-4,
    ),
    Target(
        "Disc offset that lays the twine",
        f"{_PAPER} 5",
        30 * math.sin(math.radians(15)) + 22 * math.cos(_LEAN) + (142 + 39) * math.sin(_LEAN),
        "mm",
        ROUNDING,
    ),
)
def _knotter(run: Run) -> list[float]:
    case = {
        "checks": ["needle_clearance"],
        "knotter": {"hook_lean": 8, "hook_swing": 25},
        "vary": {"hook_lean": [4, 12]},
    }
    results = run(case).results
    return [
        results["margins"]["needle_clearance"]["margin"],
        results["bounds"]["hook_lean"]["needle_clearance"][0],
        results["laying_disc_offset"],
    ]
