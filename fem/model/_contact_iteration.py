"""Find which points of the push-only supports are closed, by a semismooth Newton method."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import brentq, nnls
from scipy.sparse import csr_array

from ...geometry.mesh import Floats
from .._errors import ModelError, SolveError
from ..linalg import Progress, Symmetric
from ._constraints import Constraints
from ._rigid_body import mode_fields
from ._unilateral import point_springs

_TOLERANCE, _FRICTION_TOLERANCE = 1e-7, 1e-4  # Of the residual, relative to the forces.
_INEXACT = 1e-2  # The tolerance of a step's linear solve while points still open and close.
_MAX_ITERATIONS = 150
_SLIDING = 0.05  # Of the secant stiffness, the most that a sliding point keeps along its slip.
_WEAK = 1e-6  # Of the penalty. Open points keep this in the matrix if it would be singular.
_LIFTS = 1e-3  # The share of the load's resultant that may be left uncarried.

# From a contact stiffness and a tolerance to a solver. With a second argument it prescribes too.
Linear = Callable[[csr_array, float], Callable[[Floats, bool], Floats]]


def require_seated(constraints: Constraints, forces: Floats) -> None:
    """Refuse a load that no pressure on the push-only supports can balance."""
    modes = constraints.coupled(constraints.modes_of_matrix([]))[2]
    fields = mode_fields(constraints.mesh, modes)
    resultant = np.tensordot(fields, forces, 2)
    if not np.linalg.norm(resultant) > 1e-6 * np.abs(forces).sum():
        return
    works = []
    for contact in constraints.contacts:
        moved = np.array([contact.shapes @ field for field in fields])
        works += [(moved * direction).sum(axis=2) for direction in contact.force_directions()]
    if nnls(np.hstack(works), -resultant)[1] > _LIFTS * np.linalg.norm(resultant):
        raise ModelError(
            "the part lifts off, tips over or slides off the supports that only push: reverse the "
            'load, add its weight, or give type = "remote" or "fixed" where it is bolted down',
            "support",
            "lifts-off",
        )


def solve_contacts(
    constraints: Constraints,
    stiffness: Symmetric,
    forces: Floats,
    linear: Linear,
    progress: Progress,
) -> tuple[Floats, int, float]:
    """The displacements, the number of iterations and the relative residual."""
    require_seated(constraints, forces)
    contacts = constraints.contacts
    rough = any(contact.friction for contact in contacts)
    closed = _matrix(constraints, [contact.closed_blocks() for contact in contacts])
    displacement = linear(closed, _INEXACT)(forces, True)
    # The first step closes the gaps of the points that were pressed while there were none.
    states = [contact.without_gap().split(displacement)[0] > 0 for contact in contacts]
    step = linear(
        _matrix(constraints, [c.closed_blocks(s) for c, s in zip(contacts, states, strict=True)]),
        _INEXACT,
    )
    preload = sum(
        c.shapes.T @ ((c.stiffness * s * c.gap)[:, None] * c.normals)
        for c, s in zip(contacts, states, strict=True)
    )
    displacement, residual = step(forces + preload, True), np.inf
    for iteration in range(2, _MAX_ITERATIONS):
        linear_forces = forces - stiffness @ displacement
        linear_forces += constraints.spring_forces(displacement, contacts=False)
        pushing = sum(contact.forces(displacement) for contact in contacts)
        unbalanced = constraints.unsupported(linear_forces + pushing)
        scale = float(np.linalg.norm(forces) + np.linalg.norm(pushing))
        before, residual = residual, float(np.linalg.norm(unbalanced)) / (scale or 1)
        previous, states = states, [contact.split(displacement)[0] > 0 for contact in contacts]
        same = all(map(np.array_equal, states, previous))
        # In a slender part, rounding stops the residual short of the tolerance.
        stalled = same and not rough and before / 2 < residual < 1e-4
        if residual <= (_FRICTION_TOLERANCE if rough else _TOLERANCE) or stalled:
            return displacement, iteration, residual
        progress(f"contact iteration {iteration}, residual {residual:.0e}")
        if rough or not same:
            sliding = min(_SLIDING, residual)
            blocks = [contact.tangent_blocks(displacement, sliding) for contact in contacts]
            step = linear(_matrix(constraints, blocks), _INEXACT)
        change = step(unbalanced, False)
        displacement = displacement + change * _step_length(
            constraints, stiffness, displacement, change, linear_forces
        )
    raise SolveError(
        "the contact at the supports that only push did not converge: the part may be about to "
        'tip or slide. Check its loads, or give type = "remote"',
        "supports",
    )


def _matrix(constraints: Constraints, blocks: Sequence[Floats]) -> csr_array:
    """The contacts' stiffness, which resists every rigid-body mode that closed contacts do."""
    contacts = constraints.contacts
    matrices = [point_springs(c.shapes, b) for c, b in zip(contacts, blocks, strict=True)]
    if constraints.modes_of_matrix(matrices).shape[1] > constraints.matrix_modes.shape[1]:
        matrices += [point_springs(c.shapes, c.closed_blocks(_WEAK)) for c in contacts]
    return sum(matrices[1:], matrices[0])


def _step_length(
    constraints: Constraints,
    stiffness: Symmetric,
    start: Floats,
    change: Floats,
    linear_forces: Floats,
) -> float:
    """The whole step, unless the energy has risen steeply by then. It is convex along the step."""
    springs = constraints.spring_forces(start + change, False) - constraints.spring_forces(
        start, False
    )
    curvature, work = np.vdot(change, stiffness @ change - springs), np.vdot(change, linear_forces)
    limits = [contact.pushes(start) for contact in constraints.contacts]

    def slope(length: float) -> float:
        moved = start + length * change
        pairs = zip(constraints.contacts, limits, strict=True)
        return float(
            length * curvature - work - sum(np.vdot(change, c.forces(moved, p)) for c, p in pairs)
        )

    first = slope(0)
    if first >= 0 or slope(1) <= -first:
        return 1.0
    return float(brentq(slope, 0, 1, xtol=1e-14, rtol=1e-3))  # pyright: ignore
