"""Weighted gaps between a face and a rigid shape or another face, on meshes that need not match.

Traction is linear between the corner nodes of the first face. Its weights are positive, which those
of a six-node facet's own corners are not. Facets are clipped against each other, so the integrals
are exact on flat faces and a uniform pressure passes from one mesh to the other unchanged.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.spatial import KDTree

from ...geometry import Mesh
from ...geometry.mesh import Floats, Indices, quadratic
from ..elements import TRIANGLE, gauss, surface_normals
from ..linalg import kernel

_RULE = gauss(TRIANGLE, 4)
_SHARES = np.column_stack([1 - _RULE.points.sum(axis=1), _RULE.points])
_FACING = -0.5  # The cosine between two normals, above which their facets cannot touch.


class RigidShape(Protocol):
    def distance(self, points: Floats) -> tuple[Floats, Floats]:
        """The signed distance from the surface, and its outward normal, at [..., axis]."""
        ...


@dataclass(frozen=True)
class Round:
    """A sphere; with an `axis` a cylinder; with no radius the plane normal to that axis."""

    centre: tuple[float, float, float]
    radius: float | None = None
    axis: tuple[float, float, float] | None = None

    def distance(self, points: Floats) -> tuple[Floats, Floats]:
        arms = points - self.centre
        axis = np.divide(self.axis, np.linalg.norm(self.axis)) if self.axis else np.zeros(3)
        if self.radius is None:
            return arms @ axis, np.broadcast_to(axis, arms.shape)
        arms = arms - (arms @ axis)[..., None] * axis
        reach = np.linalg.norm(arms, axis=-1)
        return reach - self.radius, arms / (reach[..., None] + 1e-300)


@dataclass(frozen=True, eq=False)
class Interface:
    """The first face's corner `nodes` that face the other body, with the area and gap of each.

    `axes` holds each one's outward normal and two tangents. The two matrices take each body's nodal
    displacements to their integrals against the nodes' linear shapes.
    """

    nodes: Indices
    areas: Floats
    gaps: Floats
    axes: Floats
    first: csr_array
    second: csr_array | None

    @property
    def sides(self) -> list[csr_array]:
        """Signed, so that they add up to the separation."""
        return [-self.first, *([] if self.second is None else [self.second])]


@kernel
def _clip(corners: Floats, out: Floats, counts: Indices) -> None:
    """Cut each triangle, given in barycentric coordinates, down to where none is negative."""
    for pair in range(len(corners)):
        polygon, count = np.zeros((9, 3)), 3
        polygon[:3] = corners[pair]
        for axis in range(3):
            cut, kept = np.zeros((9, 3)), 0
            for index in range(count):
                here, onward = polygon[index], polygon[(index + 1) % count]
                if here[axis] >= 0:
                    cut[kept], kept = here, kept + 1
                if here[axis] * onward[axis] < 0:
                    cut[kept] = here + (onward - here) * (here[axis] / (here[axis] - onward[axis]))
                    kept += 1
            polygon, count = cut, kept
        out[pair], counts[pair] = polygon, count


def _flat(mesh: Mesh, facets: Indices) -> tuple[Floats, Floats, Floats, Floats]:
    """Corners, centres, normals and radii of facets."""
    corners = mesh.points[mesh.facets[facets, :3]]
    normals, centres = (
        np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]),
        corners.mean(axis=1),
    )
    radii = np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1)
    return corners, centres, normals / np.linalg.norm(normals, axis=1, keepdims=True), radii


def _overlaps(
    mesh: Mesh, facets: Indices, other: Mesh, others: Indices
) -> tuple[Indices, Indices, Floats, Floats, Floats]:
    """Triangles where facets overlap: the two facets, the points in each, and the area's share."""
    corners, centres, normals, radii = _flat(mesh, facets)
    far_corners, far_centres, far_normals, far_radii = _flat(other, others)
    tree = KDTree(far_centres)
    apart = np.asarray(tree.query(centres)[0])
    # A facet can only touch if it is about as near as the nearest, give or take its own size.
    near = np.flatnonzero(
        apart <= 1.5 * apart.min() + 3 * radii + 0.05 * min(mesh.extent, other.extent)
    )
    pairs = []
    for size in np.unique(
        levels := np.ceil(np.log2(far_radii))
    ):  # Large facets need a wide search.
        group = np.flatnonzero(levels == size)
        found = KDTree(far_centres[group]).query_ball_point(
            centres[near], 1.3 * apart[near] + radii[near] + 2.0**size
        )
        pairs.append(
            [
                np.repeat(near, [len(each) for each in found]),
                group[np.concatenate(found).astype(int)],
            ]
        )
    own, far = np.concatenate(pairs, axis=1)
    aside = np.linalg.norm(np.cross(far_centres[far] - centres[own], normals[own]), axis=1)
    kept = ((normals[own] * far_normals[far]).sum(axis=1) < _FACING) & (
        aside < radii[own] + far_radii[far]
    )
    own, far = own[kept], far[kept]
    inverse = np.linalg.pinv(corners[:, 1:] - corners[:, :1])
    seen = (far_corners[far] - corners[own, :1]) @ inverse[own]
    seen = np.concatenate([1 - seen.sum(axis=2, keepdims=True), seen], axis=2)
    polygons, counts = np.zeros((len(own), 9, 3)), np.zeros(len(own), np.int64)
    _clip(seen, polygons, counts)
    pair, step = np.nonzero(np.arange(2, 9) < counts[:, None])
    pieces = np.stack(
        [polygons[pair, 0], polygons[pair, step + 1], polygons[pair, step + 2]], axis=1
    )
    here = _SHARES @ pieces
    return (
        facets[own[pair]],
        others[far[pair]],
        here,
        here @ np.linalg.inv(seen)[pair],
        np.abs(np.linalg.det(pieces)),
    )


def interface(mesh: Mesh, facets: Indices, other: tuple[Mesh, Indices] | RigidShape) -> Interface:
    """Pair the surfaces as they stand, once and for all: sliding is small."""
    far = there = None
    if isinstance(other, tuple):
        own, far, here, there, shares = _overlaps(mesh, facets, *other)
    else:
        _, centres, normals, _ = _flat(mesh, facets)
        own = facets[(other.distance(centres)[1] * normals).sum(axis=1) < _FACING]
        here, shares = np.broadcast_to(_SHARES, (len(own), *_SHARES.shape)), np.ones(len(own))
    vectors = surface_normals(mesh, own).sum(axis=1)
    weights = (
        (shares * np.linalg.norm(vectors, axis=1))[:, None] * _RULE.weights / _RULE.weights.sum()
    )
    nodes, rows = np.unique(mesh.facets[own, :3], return_inverse=True)
    rows, shapes = rows.reshape(-1, 3), (here * weights[..., None]).swapaxes(1, 2)

    def integrals(of: Mesh, chosen: Indices, at: Floats) -> csr_array:
        where = np.repeat(rows, 6, axis=1).ravel(), np.tile(of.facets[chosen], 3).ravel()
        return coo_array(
            ((shapes @ quadratic(at)).ravel(), where), (len(nodes), len(of.points))
        ).tocsr()

    first, second = integrals(mesh, own, here), None
    areas = first.sum(axis=1)
    normals = np.zeros((len(nodes), 3))
    np.add.at(
        normals,
        rows,
        shapes.sum(axis=2)[..., None]
        * (vectors / np.linalg.norm(vectors, axis=1, keepdims=True))[:, None],
    )
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300
    if isinstance(other, tuple):
        assert far is not None
        second = integrals(other[0], far, np.asarray(there))
        gaps = ((second @ other[0].points - first @ mesh.points) * normals).sum(axis=1)
    else:
        distances = other.distance(quadratic(here) @ mesh.points[mesh.facets[own]])[0]
        gaps = np.bincount(rows.ravel(), (shapes @ distances[..., None]).ravel(), len(nodes))
    # A node with only a sliver of the other body opposite would make the equations singular.
    whole = np.bincount(
        mesh.facets[facets, :3].ravel(),
        np.repeat(np.linalg.norm(surface_normals(mesh, facets), axis=2).sum(axis=1) / 3, 3),
    )
    kept = np.flatnonzero(areas > 0.1 * whole[nodes])
    across = np.cross(
        normals[kept], np.eye(3)[np.abs(normals[kept].sum(axis=0)).argmin()] + [1e-9, 2e-9, 3e-9]
    )
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    axes = np.stack([normals[kept], across, np.cross(normals[kept], across)], axis=1)
    return Interface(
        nodes[kept],
        areas[kept],
        gaps[kept] / areas[kept],
        axes,
        first[kept],
        None if second is None else second[kept],
    )
