"""What each support carries."""

from dataclasses import dataclass

import numpy as np

from ...geometry import Mesh
from ...geometry.mesh import Floats, Indices, patches
from ..model import System, face_of
from ._state import StaticSolution


@dataclass(frozen=True, eq=False)
class AreaReaction:
    """The force and moment on one connected area of a support, the moment about its `centre`."""

    support: int
    facets: Indices
    centre: Floats
    force: Floats
    moment: Floats


def resultant(mesh: Mesh, forces: Floats) -> Floats:
    """The total force, then the total moment about the origin."""
    return np.concatenate([forces.sum(axis=0), np.cross(mesh.points, forces).sum(axis=0)])


def area_reactions(system: System, displacement: Floats, reactions: Floats) -> list[AreaReaction]:
    """The nodes of a support that lie on none of its facets make one more area."""
    mesh, constraints, by_area = system.mesh, system.constraints, []
    shares = constraints.shares(displacement, reactions)
    for index, (support, forces) in enumerate(zip(constraints.contributions, shares, strict=True)):
        areas = [
            (facets, mesh.nodes_of(facets), face_of(mesh, facets).centre)
            for facets in patches(mesh, support.facets)
        ]
        if len(rest := np.setdiff1d(support.nodes, mesh.nodes_of(support.facets))):
            areas.append((support.facets[:0], rest, mesh.points[rest].mean(axis=0)))
        for facets, nodes, centre in areas:
            moment = np.cross(mesh.points[nodes] - centre, forces[nodes]).sum(axis=0)
            by_area.append(AreaReaction(index, facets, centre, forces[nodes].sum(axis=0), moment))
    return by_area


def imbalance(state: StaticSolution) -> float:
    """The resultant of the loads and reactions, as a share of the loads."""
    mesh = state.mesh
    unbalanced = resultant(mesh, state.applied + state.reactions)
    unbalanced[3:] /= np.linalg.norm(mesh.points, axis=1).max()
    total = (
        np.linalg.norm(state.applied, axis=1).sum() or np.linalg.norm(state.reactions, axis=1).sum()
    )
    return float(np.abs(unbalanced).max() / total) if total else 0.0
