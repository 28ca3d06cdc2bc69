"""Contact between two meshed bodies, or one and a rigid shape, condensed onto their interface."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.sparse import bsr_array, csr_array, kron

from ...geometry import Mesh, select
from ...geometry.mesh import Floats, Indices, Mask, Selector, overlap, skin
from .._errors import ModelError, SolveError
from ..analyses import joined, static_state
from ..elements import Materials
from ..linalg import Progress, require_factorable, silent
from ..model import BoundaryCondition, Load, System
from ..post import StaticSolution
from ._friction import Condensed, Law, State
from ._mortar import Interface, RigidShape, interface

_DEEP = 0.02  # Of the smaller body's thinnest way: more overlap is no press fit.
_FEWEST = 150


@dataclass(frozen=True, eq=False)
class Body:
    mesh: Mesh
    material: Materials
    face: Selector
    supports: Sequence[BoundaryCondition]
    loads: Sequence[Load] = ()


@dataclass(frozen=True, eq=False)
class Step:
    """The force on the other body along each `forced` axis, and its shift along the rest."""

    target: Floats
    forced: Mask
    increments: int = 1


@dataclass(frozen=True, eq=False)
class ContactSolution:
    """`states` holds the end of each increment, for the interface's `nodes` of the first body.

    `bodies` are solved for the last of them, and `stresses` solves them for any other.
    """

    systems: list[System]
    bodies: list[StaticSolution]
    interface: Interface
    chosen: Indices
    problem: Condensed
    states: list[State]
    step_ends: list[State]
    stresses: Callable[[State], list[StaticSolution]]

    @property
    def nodes(self) -> Indices:
        return self.interface.nodes[self.chosen]

    @property
    def state(self) -> State:
        return self.states[-1]

    @property
    def touched(self) -> Mask:
        """The nodes that carry anything at any time."""
        return np.any(
            [(each.repulsion[:, 0] > 0) | (each.pull > 0) for each in self.states], axis=0
        )


def most_nodes(law: Law) -> int:
    """Of the dense problem, which has three unknowns at each node with friction and one without."""
    return 1200 if law.friction_coefficient else 3000


def body_system(body: Body) -> System:
    system = System(body.mesh, body.material, body.supports, body.loads)
    require_factorable(body.mesh)
    system.constraints.require_held()
    return system


def require_apart(body: Body, other: Body | RigidShape) -> None:
    """Refuse bodies that start deep inside each other."""
    meshes = [each.mesh for each in (body, other) if isinstance(each, Body)]
    if isinstance(other, Body):
        depth = overlap(skin(body.mesh, finest=2), skin(other.mesh, finest=2), np.eye(4))[0]
    else:
        depth = -float(other.distance(body.mesh.points)[0].min())
    limit = _DEEP * min(np.ptp(mesh.points, axis=0).min() for mesh in meshes)
    if depth > limit:
        raise ModelError(
            f"the bodies start {depth:.3g} mm inside each other, and a press fit may be "
            f"{limit:.2g} mm at most: move this one out, or check its axis or turn",
        )


def _operator(integrals: csr_array, axes: Floats) -> csr_array:
    count, parts = axes.shape[:2]
    turn = bsr_array(
        (axes, np.arange(count), np.arange(count + 1)), shape=(count * parts, 3 * count)
    )
    return csr_array(turn @ kron(integrals, np.eye(3)))


def _condensed(
    systems: Sequence[System], found: Interface, chosen: Indices, law: Law
) -> tuple[Condensed, list[csr_array]]:
    """With it, the matrix for each body that takes its displacements to the weighted separation."""
    parts = 3 if law.friction_coefficient else 1
    areas, axes = found.areas[chosen], found.axes[chosen, :parts]
    operators = [_operator(csr_array(each[chosen]), axes) for each in found.sides]
    per_area = 1 / np.repeat(areas, parts)
    compliance, start = np.zeros((len(per_area),) * 2), np.zeros(len(per_area))
    for system, operator in zip(systems, operators, strict=True):
        compliance += per_area[:, None] * system.compliance(operator)
        start += per_area * (operator @ system.solve()[0].ravel())
    start = start.reshape(-1, parts) + np.outer(found.gaps[chosen], np.eye(parts)[0])
    return Condensed(start, compliance, axes, areas, law), operators


def _history(problem: Condensed, steps: Sequence[Step], progress: Progress) -> list[State]:
    states = [problem.unloaded()]
    for number, step in enumerate(steps, 1):
        first = np.where(step.forced, states[-1].force, states[-1].shift)
        for share in np.linspace(0, 1, step.increments + 1)[1:]:
            progress(f"step {number}, at {share:.0%}")
            try:
                states.append(
                    problem.advance(states[-1], first + share * (step.target - first), step.forced)
                )
            except SolveError as error:
                raise SolveError(f"in step {number}, {error}", code=error.code) from None
    return states[1:]


def _solutions(
    systems: Sequence[System], operators: Sequence[csr_array], state: State
) -> list[StaticSolution]:
    solutions = []
    for index, (system, operator) in enumerate(zip(systems, operators, strict=True)):
        contact = (operator.T @ state.traction.ravel()).reshape(-1, 3)
        solution = static_state(system, forces=system.forces + contact)
        shift = state.shift if index else 0.0
        moved = [replace(p, displacement=p.displacement + shift) for p in solution.pieces]
        solutions.append(joined(moved))
    return solutions


def solve_contact(
    body: Body,
    other: Body | RigidShape,
    law: Law,
    steps: Sequence[Step],
    likely_gap: float = np.inf,
    progress: Progress = silent,
) -> ContactSolution:
    """The first body's supports stand still, and the other's move with the steps.

    Nodes that start within `likely_gap` of the nearest are tried first, and more if those fall
    short.
    """
    opposite = (other.mesh, select(other.mesh, other.face)) if isinstance(other, Body) else other
    found = interface(body.mesh, select(body.mesh, body.face), opposite)
    if len(found.nodes) < 3:
        raise ModelError(
            "the two faces do not face each other: choose others, or move a body", "body.face"
        )
    systems = [body_system(each) for each in (body, other) if isinstance(each, Body)]
    count = max(int((found.gaps <= found.gaps.min() + likely_gap).sum()), _FEWEST)
    while True:
        chosen = np.sort(np.argsort(found.gaps)[: min(count, most_nodes(law))])
        progress(f"condensing onto {len(chosen):,} nodes")
        problem, operators = _condensed(systems, found, chosen, law)
        states = _history(problem, steps, progress)
        progress("recovering stresses")
        stresses, shift = partial(_solutions, systems, operators), states[-1].shift
        ends = [states[end - 1] for end in np.cumsum([step.increments for step in steps])]
        solutions = stresses(states[-1])
        solution = ContactSolution(
            systems, solutions, found, chosen, problem, states, ends, stresses
        )
        motion = sum(
            each @ own.displacement for each, own in zip(found.sides, solutions, strict=True)
        )
        motion = motion / found.areas[:, None] + shift * (len(systems) == 1)
        gaps = found.gaps + (motion * found.axes[:, 0]).sum(axis=1)
        # An earlier step may have spread wider than the last, and then reached the outermost nodes.
        spread = (
            found.gaps[chosen[solution.touched]].max(initial=-np.inf) >= found.gaps[chosen].max()
        )
        if len(chosen) == len(gaps) or not (
            spread or (np.delete(gaps, chosen) < 1.3 * law.reach).any()
        ):
            return solution
        if count >= most_nodes(law):
            raise SolveError(
                f"more than {len(chosen):,} nodes are in contact, which is the limit: give a "
                "larger size",
                code="too-large",
            )
        count *= 2
