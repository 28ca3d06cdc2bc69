"""Finite elements on scikit-fem, in mm, N and MPa."""

from ._errors import ModelError, SolveError
from ._loads import Force, Gravity, Moment, Pressure, Spin
from ._material import Material
from ._static import StaticSolution, solve_static
from ._supports import Support

__all__ = [
    "Force",
    "Gravity",
    "Material",
    "ModelError",
    "Moment",
    "Pressure",
    "SolveError",
    "Spin",
    "StaticSolution",
    "Support",
    "solve_static",
]
