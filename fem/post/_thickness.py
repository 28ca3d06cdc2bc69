"""How thick a part is along some edges: through each wall that meets there, and across necks."""

import numpy as np

from ...geometry import Mesh
from ...geometry.mesh import QUARTERS, Floats, Indices, Mask
from ..linalg import kernel

_FACING = 0.5  # The least cosine at which a line counts as passing through a face.
_ALONG = 0.4  # The greatest cosine between a neck's width and its edges.
_NECK = 0.5  # Stress dips between two inner corners, so their neck counts as this much thinner.
_SPREAD = 0.5  # How fast the thickness may grow along the edges.


def thickness_at(
    mesh: Mesh, edges: Indices, facets: Indices, normals: Floats, inner: Mask, most: float
) -> Floats:
    """For each edge, from its two `facets` and their `normals` there. It is `most` at most."""
    middles, centres = mesh.points[edges[:, 2]], mesh.points[mesh.facets[facets]].mean(axis=2)
    # Starting just inside each facet keeps a line from running along the next face.
    starts = (0.95 * middles[:, None] + 0.05 * centres).reshape(-1, 3)
    corners = mesh.points[mesh.facets[:, QUARTERS]].reshape(-1, 3, 3)
    spans = corners[:, 1:] - corners[:, :1]
    outward = np.cross(spans[:, 0], spans[:, 1])
    outward /= np.linalg.norm(outward, axis=1, keepdims=True)
    depths, origins = np.full(len(starts), most), np.ascontiguousarray(corners[:, 0])
    _cast(starts, -normals.reshape(-1, 3), origins, spans, outward, depths)
    tangents = mesh.points[edges[:, 1]] - mesh.points[edges[:, 0]]
    tangents /= np.linalg.norm(tangents, axis=1, keepdims=True)
    found = depths.reshape(-1, 2).min(axis=1)
    _narrow(middles, tangents, np.ascontiguousarray(normals), np.where(inner, _NECK, 1.0), found)
    return found


@kernel
def _dot(a: Floats, b: Floats) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def _cast(
    starts: Floats, ways: Floats, origins: Floats, spans: Floats, outward: Floats, depths: Floats
) -> None:
    """Shorten `depths` to where each ray leaves through a triangle."""
    hit = np.empty(3)
    for ray in range(len(starts)):
        for own in range(len(origins)):
            slope = _dot(ways[ray], outward[own])
            if slope < _FACING:
                continue
            depth = (_dot(origins[own], outward[own]) - _dot(starts[ray], outward[own])) / slope
            if not 0 < depth < depths[ray]:
                continue
            for i in range(3):
                hit[i] = starts[ray, i] + depth * ways[ray, i] - origins[own, i]
            a, b = spans[own, 0], spans[own, 1]
            aa, ab, bb, ha, hb = _dot(a, a), _dot(a, b), _dot(b, b), _dot(hit, a), _dot(hit, b)
            u, v, whole = bb * ha - ab * hb, aa * hb - ab * ha, aa * bb - ab * ab
            if min(u, v, whole - u - v) > -1e-6 * whole:
                depths[ray] = depth


@kernel
def _narrow(
    middles: Floats, tangents: Floats, normals: Floats, shares: Floats, found: Floats
) -> None:
    """Shorten `found` where two edges face each other through the material, and then spread it."""
    way = np.empty(3)
    for spreading in (False, True):
        for a in range(len(middles)):
            for b in range(len(middles)):
                for i in range(3):
                    way[i] = middles[b, i] - middles[a, i]
                gap = np.sqrt(_dot(way, way))
                if spreading:
                    found[a] = min(found[a], found[b] + _SPREAD * gap)
                elif (
                    0 < shares[a] * gap < found[a]
                    and max(abs(_dot(way, tangents[a])), abs(_dot(way, tangents[b]))) < _ALONG * gap
                    and min(_dot(way, normals[a, 0]), _dot(way, normals[a, 1])) < -_FACING * gap
                    and max(_dot(way, normals[b, 0]), _dot(way, normals[b, 1])) > _FACING * gap
                ):
                    found[a] = shares[a] * gap
