"""Find the element that holds a point."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..geometry._mesh import Floats, Indices, Mesh
from ._element import TETRAHEDRON, tabulate
from ._errors import ModelError

SNAP = 0.005  # Of the part's diagonal: a point no further outside moves onto the surface.
_CANDIDATES = 40


@dataclass(frozen=True, eq=False)
class Location:
    """A point of the mesh, with the nodes and weights that interpolate a field there."""

    point: Floats
    nodes: Indices
    weights: Floats

    def sample(self, field: Floats) -> Floats:
        return self.weights @ field[self.nodes]


def locate(mesh: Mesh, at: Sequence[float]) -> Location:
    """Invert the curved mapping of the elements round a point, and keep the best."""
    target = np.asarray(at, float)
    centres = mesh.points[mesh.cells[:, :4]].mean(axis=1)
    order = np.argsort(np.linalg.norm(centres - target, axis=1) / mesh.cell_sizes)
    cells = mesh.cells[order[:_CANDIDATES]]
    nodes, local = mesh.points[cells], np.full((len(cells), 3), 0.25)
    for _ in range(12):
        rule = tabulate(TETRAHEDRON, local)
        jacobians = np.einsum("cai,caj->cij", nodes, rule.gradients)
        miss = target - np.einsum("ca,cai->ci", rule.values, nodes)
        before = local
        local = _nearest_inside(jacobians, miss + np.einsum("cij,cj->ci", jacobians, local))
        nearest = np.linalg.norm(miss, axis=1).argmin()
        if np.abs(local - before).max() < 1e-2 and np.abs(local - before)[nearest].max() < 1e-10:
            break
    weights = tabulate(TETRAHEDRON, local).values
    places = np.einsum("ca,cai->ci", weights, nodes)
    distances = np.linalg.norm(places - target, axis=1)
    best = int(distances.argmin())
    if distances[best] > SNAP * mesh.extent:
        nearest = ", ".join(f"{value:.4g}" for value in places[best].round(6) + 0.0)
        raise ModelError(
            f"the point lies {distances[best]:.3g} mm outside the part: move it in or onto the "
            f"part, such as to [{nearest}]",
            "at",
        )
    return Location(places[best], cells[best], weights[best])


def _nearest_inside(jacobians: Floats, targets: Floats) -> Floats:
    """For each J and t, the ξ in the reference tetrahedron that brings J ξ nearest to t."""
    corners = np.vstack([np.zeros(3), np.eye(3)])
    best, least = np.zeros(targets.shape), np.full(len(targets), np.inf)
    for subset in range(1, 16):  # Every corner, edge and side, and the inside.
        origin, *others = corners[[bool(subset >> bit & 1) for bit in range(4)]]
        spans = (np.reshape(others, (-1, 3)) - origin).T
        steps = np.linalg.pinv(jacobians @ spans) @ (targets - jacobians @ origin)[..., None]
        local = origin + (spans @ steps)[..., 0]
        miss = np.linalg.norm((jacobians @ local[..., None])[..., 0] - targets, axis=1)
        better = (local.min(axis=1) > -1e-12) & (local.sum(axis=1) < 1 + 1e-12) & (miss < least)
        best[better], least[better] = local[better], miss[better]
    return best
