"""Find the element that holds a point."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from ...geometry import Mesh
from ...geometry.mesh import Floats, Indices
from .._errors import ModelError
from ._element import TETRAHEDRON, tabulate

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


_PLACES: WeakKeyDictionary[Mesh, dict[tuple[float, ...], Location]] = WeakKeyDictionary()


def locate(mesh: Mesh, at: Sequence[float]) -> Location:
    return require_near(mesh, nearest_place(mesh, at), at)


def require_near(mesh: Mesh, place: Location, at: Sequence[float]) -> Location:
    if (distance := math.dist(place.point, at)) > SNAP * mesh.extent:
        nearest = ", ".join(f"{value:.4g}" for value in place.point.round(6) + 0.0)
        raise ModelError(
            f"the point lies {distance:.3g} mm outside the part: move it in or onto the "
            f"part, such as to [{nearest}]",
            "at",
            code="out-of-range",
        )
    return place


def nearest_place(mesh: Mesh, at: Sequence[float]) -> Location:
    """Kept for as long as the mesh is, since a run asks for each probe several times."""
    known, key = _PLACES.setdefault(mesh, {}), tuple(map(float, at))
    if key not in known:
        known[key] = _search(mesh, key)
    return known[key]


def _search(mesh: Mesh, at: Sequence[float]) -> Location:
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
