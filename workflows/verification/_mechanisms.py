"""Benchmarks of linkages, cams and the gaps between moving solids."""

import math

import numpy as np

from ._problem import ROUNDING, STEEL, Problems, Run, Target

PROBLEMS = Problems()


@PROBLEMS.add(
    "linkage",
    Target(
        "Slider-crank: peak force on the wrist pin",
        "mrω²(1 + r/l)",
        2 * 0.05 * (20 * math.pi) ** 2 * (1 + 50 / 200),
        "N",
        ROUNDING,
    ),
    Target(
        "Slider-crank: least transmission angle",
        "arccos r/l",
        math.degrees(math.acos(50 / 200)),
        "°",
        ROUNDING,
    ),
)
def _slider_crank(run: Run) -> list[float]:
    case = {
        "ground": ["O"],
        "gravity": [0, 0],
        "points": {"O": [0, 0], "B": [0, 50], "P": [190, 0]},
        "link": [
            {"name": "crank", "points": ["O", "B"]},
            {"name": "rod", "points": ["B", "P"], "length": 200},
            {"name": "piston", "points": ["P"], "mass": "2 kg"},
        ],
        "slider": [{"link": "piston", "direction": 0}],
        "drive": {"link": "crank", "speed": "600 rpm"},
    }
    results = run(case).results
    return [results["joints"]["P"]["peak_force"], results["min_transmission_angle"]]


@PROBLEMS.add(
    "linkage",
    Target("Ram under a boom: force", "moments", 1000 * 1000 / (300 * 400 / 500), "N", ROUNDING),
)
def _boom(run: Run) -> list[float]:
    case = {
        "ground": ["O", "F"],
        "points": {"O": [0, 0], "F": [0, -300], "R": [400, 0], "T": [1000, 0]},
        "link": [
            {"name": "boom", "points": ["O", "R", "T"]},
            {"name": "barrel", "points": ["F"]},
            {"name": "ram", "points": ["R"]},
        ],
        "slider": [{"link": "ram", "on": "barrel", "along": ["F", "R"]}],
        "drive": {"slider": "ram", "velocity": "1 mm/s", "stroke": [0, 50]},
        "load": [{"at": "T", "force": [0, -1000]}],
    }
    return [float(run(case).table("forces")[0]["Drive (N)"])]


# The lift is h(1 − cos θ)/2 with h = 20 mm, and the roller's centre starts at r = 40 mm. So tan α
# peaks at (h/2)/√(r² + rh), and the follower leaves at the top when mω²h/2 is the preload.
@PROBLEMS.add(
    "cam",
    Target(
        "Harmonic cam: greatest pressure angle",
        "closed form",
        math.degrees(math.atan(10 / math.sqrt(40**2 + 40 * 20))),
        "°",
        ROUNDING,
    ),
    Target(
        "Harmonic cam: lift-off speed",
        "closed form",
        math.sqrt(120 / (1.5 * 0.01)) * 30 / math.pi,
        "r/min",
        ROUNDING,
    ),
    Target("Roller on the exported profile: largest miss", "motion law", 0, "mm", 1e-3),
)
def _harmonic_cam(run: Run) -> list[float]:
    rise = {"motion": "rise", "angle": 180, "lift": 20, "law": "harmonic"}
    case = {
        "cam": {"speed": "240 rpm", "base_radius": 30, "width": 12, "material": STEEL},
        "follower": {"roller_radius": 10, "mass": "1.5 kg", "preload": 120, "stiffness": 0},
        "segment": [rise, rise | {"motion": "return"}],
    }
    result = run(case)
    rows = result.table("cam-profile")
    outline = np.array([complex(float(row["x (mm)"]), float(row["y (mm)"])) for row in rows])
    sides = np.roll(outline, -1) - outline
    # Where the law puts the roller, seen from the cam, it must just touch the outline.
    angles = np.radians(np.arange(0.37, 360, 2.93))[:, None]
    centres = 1j * (40 + 10 * (1 - np.cos(angles))) * np.exp(-1j * angles)
    nearest = outline + np.clip(((centres - outline) / sides).real, 0, 1) * sides
    miss = np.abs(np.abs(nearest - centres).min(axis=1) - 10).max()
    return [result.results["max_pressure_angle"], result.results["lift_off_speed"], miss]


# The crank's eye passes the rocker's fixed eye on the line of the pivots, between two samples.
@PROBLEMS.add(
    "clearance",
    Target("Two eyes that pass: least gap", "geometry", 100 - 70 - 28, "mm", 0.01 / 2),
)
def _passing_eyes(run: Run) -> list[float]:
    links = {"crank": "AB", "rod": "BC", "rocker": "DC"}
    mechanism = {
        "study": "linkage",
        "ground": ["A", "D"],
        "points": {"A": [0, 0], "B": [70, 0], "C": [160, 60], "D": [100, 0]},
        "link": [{"name": name, "points": list(points)} for name, points in links.items()],
        "drive": {"link": "crank", "speed": "10 rpm", "range": [-7.3, 9]},
    }
    solid = {"part": {"shape": "link", "eye_diameter": 28}}
    case = {"mechanism": mechanism, "clearance": {"solids": {"crank": solid, "rocker": solid}}}
    return [run(case).results["least_gap"]]
