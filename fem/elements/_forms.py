"""The weak forms of 3D elasticity, as scikit-fem forms.

They act on the scalar basis, one displacement component at a time: the test function is v·eᵢ and
the trial function u·eⱼ. That costs a small part of what the vector basis does. The compiled
kernels compute the same integrals.
"""

from typing import Any

from skfem import BilinearForm, LinearForm
from skfem.helpers import dot, mul


def _shear(u: Any, v: Any, i: int, j: int) -> Any:
    """2 ε(v eᵢ) : ε(u eⱼ)."""
    crossed = v.grad[j] * u.grad[i]
    return crossed + dot(v.grad, u.grad) if i == j else crossed


def _dilatation(u: Any, v: Any, i: int, j: int) -> Any:
    """div(v eᵢ) div(u eⱼ)."""
    return v.grad[i] * u.grad[j]


@BilinearForm
def stiffness_form(u: Any, v: Any, w: Any) -> Any:
    """∫ λ div v div u + 2μ ε(v) : ε(u)."""
    return w.lam * _dilatation(u, v, w.i, w.j) + w.mu * _shear(u, v, w.i, w.j)


@BilinearForm
def mass_form(u: Any, v: Any, w: Any) -> Any:
    """∫ ρ v u, the same for each component."""
    return w.rho * v * u


@LinearForm
def load_form(v: Any, w: Any) -> Any:
    """∫ fᵢ v, for a body force over elements or a traction over facets."""
    return w.f[w.i] * v


@LinearForm
def internal_force_form(v: Any, w: Any) -> Any:
    """∫ σ : ε(v)."""
    return dot(w.stress[w.i], v.grad)


@BilinearForm
def plastic_tangent_form(u: Any, v: Any, w: Any) -> Any:
    """What von Mises flow adds to the elastic stiffness, to give the consistent tangent.

    −∫ 2Δμ dev ε(v) : dev ε(u) + Δh (n : ε(v)) (n : ε(u)), where n is the flow direction.
    """
    deviatoric = _shear(u, v, w.i, w.j) - 2 / 3 * _dilatation(u, v, w.i, w.j)
    along_flow = mul(w.direction, v.grad)[w.i] * mul(w.direction, u.grad)[w.j]
    return -w.shear_loss * deviatoric - w.flow_loss * along_flow
