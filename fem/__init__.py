"""Finite elements on scikit-fem, in mm, N and MPa."""

from ._adhesion import AdhesionSolution, solve_adhesion
from ._contact_edge import AdhesiveContact
from ._contact_theory import ContactState, contact_modulus, dmt, hertz, jkr, maugis
from ._errors import ModelError, SolveError
from ._loads import Force, Gravity, Moment, Pressure, Spin
from ._material import Material
from ._modal import ModalSolution, solve_modal
from ._plasticity import PlasticSolution, solve_plastic
from ._static import StaticSolution, solve_static
from ._supports import Support

__all__ = [
    "AdhesionSolution",
    "AdhesiveContact",
    "ContactState",
    "Force",
    "Gravity",
    "Material",
    "ModalSolution",
    "ModelError",
    "Moment",
    "PlasticSolution",
    "Pressure",
    "SolveError",
    "Spin",
    "StaticSolution",
    "Support",
    "contact_modulus",
    "dmt",
    "hertz",
    "jkr",
    "maugis",
    "solve_adhesion",
    "solve_modal",
    "solve_plastic",
    "solve_static",
]
