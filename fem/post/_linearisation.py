"""Stress linearisation: the membrane and bending stress along lines through a wall."""

import numpy as np
from scipy.spatial import KDTree

from ...geometry.mesh import EDGES, QUARTERS, Floats, Indices
from ..elements import surface_normals, von_mises
from ._state import StaticSolution
from ._thickness import exit_depths

_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_CANDIDATES = 12  # The nearest elements, among which a point's element is sought.


def hinge_stresses(solution: StaticSolution, facets: Indices, most: float) -> Floats:
    """Under each facet, the yield strength at which the wall is plastic right through.

    With membrane stress m and bending stress b, that strength s has (m/s)² + b/(1.5 s) = 1.
    A wall counts as `most` thick at most.
    """
    mesh = solution.mesh
    inward = -surface_normals(mesh, facets).sum(axis=1)
    inward /= np.linalg.norm(inward, axis=1, keepdims=True)
    starts = mesh.points[mesh.facets[facets, 3:]].mean(axis=1)
    triangles = mesh.points[mesh.facets[:, QUARTERS]].reshape(-1, 3, 3)
    depths = exit_depths(starts, inward, triangles, most)
    places = starts[:, None] + np.outer(depths, (_ROOTS + 1) / 2)[..., None] * inward[:, None]
    stress = _stress_at(solution, places.reshape(-1, 3)).reshape(len(facets), len(_ROOTS), 6)
    membrane = von_mises(_WEIGHTS / 2 @ stress)
    bending = von_mises(1.5 * _WEIGHTS * _ROOTS @ stress)
    return bending / 3 + np.hypot(bending / 3, membrane)


def _stress_at(solution: StaticSolution, places: Floats) -> Floats:
    """The stress at many points, with each element taken as straight-sided."""
    mesh = solution.mesh
    corners = mesh.points[mesh.cells[:, :4]]
    count = min(_CANDIDATES, len(corners))
    near = np.reshape(KDTree(corners.mean(axis=1)).query(places, count)[1], (-1, count))
    inverses = np.linalg.inv(corners[:, 1:] - corners[:, :1])
    local = np.einsum("pci,pcij->pcj", places[:, None] - corners[near, 0], inverses[near])
    shares = np.concatenate([1 - local.sum(axis=2, keepdims=True), local], axis=2)
    best = np.arange(len(places)), shares.min(axis=2).argmax(axis=1)
    shares = shares[best].clip(min=0)
    shares /= shares.sum(axis=1, keepdims=True)
    shapes = np.hstack([shares * (2 * shares - 1), 4 * shares[:, EDGES].prod(axis=2)])
    return np.einsum("pn,pnk->pk", shapes, solution.stress[mesh.cells[near[best]]])
