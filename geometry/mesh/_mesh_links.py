"""Which elements of a mesh hang together, and the flat geometry of its facets."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ._mesh import Floats, Indices

CREASE = 40.0  # Degrees between facets, past which they lie on different faces.


def linked(keys: Indices) -> tuple[Indices, Indices]:
    """The pairs of rows that share a key."""
    order = np.argsort(keys.ravel(), kind="stable")
    equal = np.flatnonzero(np.diff(keys.ravel()[order]) == 0)
    return order[equal] // keys.shape[1], order[equal + 1] // keys.shape[1]


def components(first: Indices, second: Indices, count: int) -> Indices:
    """A number for each of `count` items, shared by those that the pairs connect."""
    links = coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return connected_components(links, directed=False)[1]


def dots(first: Floats, second: Floats) -> Floats:
    return np.einsum("...i,...i->...", first, second)


def normals_and_areas(corners: Floats) -> tuple[Floats, Floats]:
    """Of flat triangles, whose corners are along the last axis but one."""
    first = corners[..., 0, :]
    normals = np.cross(corners[..., 1, :] - first, corners[..., 2, :] - first)
    doubled = np.linalg.norm(normals, axis=-1)
    return normals / np.maximum(doubled, 1e-300)[..., None], doubled / 2


def place(point: Floats) -> str:
    return f"({', '.join(f'{round(float(value), 6) + 0.0:.4g}' for value in point)}) mm"
