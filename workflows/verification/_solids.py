"""Benchmarks of stress and strength. Those whose solid no case file names call the solver."""

import math
from typing import Any

import numpy as np

from ...cases.reading import read_toml
from ...fem import Force, Material, Model, Pressure, Static, Support, solve_plastic, solve_static
from ...fem.analyses import converge
from ...fem.model import FixedDofs
from ...geometry import mesh_part, select
from ._parts import EllipticPlate, HoledStrip, ThickCylinder
from ._problem import STEEL, Problems, Run, Target

PROBLEMS = Problems()
_STEEL = Material(210e3, 0.3, yield_strength=240)
_SYMMETRY = [Support(axis, axis) for axis in "xyz"]
_BENT_CONE = {
    "part": {"shape": "cone", "root_diameter": 12, "tip_diameter": 5, "length": 70},
    "mesh": {"size": 1.5},
    "support": {"on": "root"},
    "load": {"on": "tip", "force": [0, -100, 0]},
}


def _cone_stress(root: float, tip: float, force: float) -> float:
    """Beam theory's greatest stress along a cone of 70 mm."""
    x = np.linspace(0, 70, 20_001)
    return float((32 * force * x / (math.pi * (tip + (root - tip) * x / 70) ** 3)).max())


@PROBLEMS.add(
    "static",
    Target("Bent cone: stress at the neck", "beam theory", _cone_stress(12, 5, 100), "MPa", 0.02),
)
def _bent_cone(run: Run) -> list[float]:
    case = _BENT_CONE | {"material": STEEL, "probe": {"name": "neck", "at": [45, 3.75, 0]}}
    return [run(case).results["probes"]["neck"]["von_mises"]]


@PROBLEMS.add("static", Target("Elliptic membrane: edge stress", "NAFEMS LE1", 92.7, "MPa", 0.002))
def _le1(_: Run) -> list[float]:
    supports = [*_SYMMETRY[:2], Support("bottom", "z")]
    mesh = mesh_part(EllipticPlate(50), 50)
    solution = solve_static(mesh, _STEEL, supports, [Pressure("outer", -10)])
    return [solution.probe((2000, 0, -25)).stress[1]]


@PROBLEMS.add("static", Target("Thick plate: edge stress", "NAFEMS LE10", -5.38, "MPa", 0.01))
def _le10(_: Run) -> list[float]:
    mesh = mesh_part(EllipticPlate(600, mid_line=True), 90)
    outer, mid_line = mesh.nodes_of(select(mesh, "outer")), np.zeros(mesh.points.shape, bool)
    mid_line[outer[np.abs(mesh.points[outer, 2]) < 1e-6], 2] = True
    supports = [*_SYMMETRY[:2], Support("outer", "xy"), FixedDofs(mid_line)]
    solution = solve_static(mesh, _STEEL, supports, [Pressure("top", 1)])
    return [solution.probe((2000, 0, 300)).stress[1]]


@PROBLEMS.add(
    "static", Target("Strip with a hole: refined peak stress", "Howland", 303.6, "MPa", 0.015)
)
def _hole(_: Run) -> list[float]:
    loads = [Force("end", (1500, 0, 0))]
    model = Model(HoledStrip(), _STEEL, _SYMMETRY, loads, size=2.5, tolerance=0.01)
    last: Any = converge(model, Static()).passes[-1]
    return [last.peak]


@PROBLEMS.add(
    "static",
    Target(
        "Plastic thick cylinder: limit pressure",
        "closed form",
        2 / math.sqrt(3) * 240 * math.log(2),
        "MPa",
        0.003,
    ),
)
def _thick_cylinder(_: Run) -> list[float | None]:
    mesh = mesh_part(ThickCylinder(), 15)
    factor = solve_plastic(mesh, _STEEL, _SYMMETRY, [Pressure("inner", 100)]).limit_factor
    return [factor and 100 * factor]


_STRENGTHS = {"steel": 355, "aluminium": 200}


@PROBLEMS.add(
    "material-comparison",
    *(
        Target(
            f"Bent cone in {name}: safety factor",
            "beam theory",
            strength / _cone_stress(12, 5, 100),
            "",
            0.02,
        )
        for name, strength in _STRENGTHS.items()
    ),
)
def _two_materials(run: Run) -> list[float]:
    elastic = {"steel": STEEL, "aluminium": {"youngs_modulus": "70 GPa", "poisson_ratio": 0.33}}
    materials = [
        {"name": name, "yield_strength": f"{strength} MPa", **elastic[name]}
        for name, strength in _STRENGTHS.items()
    ]
    results = run(_BENT_CONE | {"materials": materials}).results["materials"]
    return [results[name]["safety_factor"] for name in _STRENGTHS]


@PROBLEMS.add(
    "taper",
    Target("Sized cone: safety factor by beam theory", "as asked", 2, "", 0.02),
    Target("Sized cone: safety factor refined from another mesh", "as asked", 2, "", 0.02),
)
def _sized_cone(run: Run) -> list[float]:
    taper = {"root_diameter": 12, "length": 70, "force": 300, "safety_factor": 2}
    material = STEEL | {"density": "7850 kg/m^3", "yield_strength": "835 MPa"}
    sized = run({"taper": taper, "material": material})
    static = read_toml(sized.folder / "sized.toml")
    static["mesh"]["size"] = 1.3
    by_hand = 835 / _cone_stress(12, sized.results["tip_diameter"], 300)
    return [by_hand, run(static).results["safety_factor"]]
