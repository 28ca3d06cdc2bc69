"""The (r, z) section of a body under a circular contact, graded to the contact's edge."""

import math
from collections.abc import Sequence
from itertools import pairwise, product

import numpy as np

from ._mesh import Floats, Indices
from ._session import gmsh_session

_QUADRANGLE = 3
_WIDEST = 0.08  # Of an element inside the contact, so that its pressure is smooth.
_INWARD, _NEAR, _FAR = 1.25, 1.2, 1.6  # Growth of the elements, from one to the next.


def contact_section(
    edge_size: float, reach: float, radius: float, depths: Sequence[float]
) -> tuple[Floats, Indices]:
    """Rectangles over 0 ≤ r ≤ `radius`, from the surface z = 0 down to the last of `depths`.

    Lengths are in contact radii. Elements grow from `edge_size` at r = 1, slowly out to `reach`,
    and each depth is a line of the mesh. A structured grid spans the seven or more decades from the
    edge to the far field, and any thin layer, where an unstructured one would not.
    """
    inward = _band(0, 1, edge_size, _INWARD)
    inward = inward[np.diff(inward, prepend=0) < _WIDEST]
    rest = np.linspace(inward[-1], 1, math.ceil((1 - inward[-1]) / _WIDEST) + 1)
    across = [-np.concatenate([inward[:-1], rest])[::-1]]
    radii = [0.0, 1.0]
    if reach > 1:
        across.append(_band(0, reach - 1, edge_size, _NEAR))
        radii.append(reach)
    across.append(_band(radii[-1] - 1, radius - 1, edge_size, _FAR))
    radii.append(radius)
    levels = [0.0, *depths]
    down = [_band(top, bottom, edge_size, _FAR) for top, bottom in pairwise(levels)]
    with gmsh_session() as gmsh:
        # Gmsh spaces nodes by a quadrature that fails over so many decades. So it grids each
        # band as a unit square, which is then stretched to the graded distances.
        geo = gmsh.model.geo
        corners = {
            (i, j): geo.addPoint(i, -j, 0)
            for i, j in product(range(len(radii)), range(len(levels)))
        }
        lines = {}
        for (i, j), start in corners.items():
            for step, bands, index in (((1, 0), across, i), ((0, 1), down, j)):
                if index < len(bands):
                    lines[i, j, step] = geo.addLine(start, corners[i + step[0], j + step[1]])
                    geo.mesh.setTransfiniteCurve(lines[i, j, step], len(bands[index]))
        for i, j in product(range(len(across)), range(len(down))):
            right, below = (1, 0), (0, 1)
            loop = [lines[i, j, below], lines[i, j + 1, right], -lines[i + 1, j, below]]
            surface = geo.addPlaneSurface([geo.addCurveLoop([*loop, -lines[i, j, right]])])
            geo.mesh.setTransfiniteSurface(surface)
            geo.mesh.setRecombine(2, surface)
        geo.synchronize()
        gmsh.model.mesh.generate(2)
        tags, coordinates, _ = gmsh.model.mesh.getNodes()
        corner_tags = gmsh.model.mesh.getElementsByType(_QUADRANGLE)[1]
    order = np.argsort(tags)
    even = coordinates.reshape(-1, 3)[order]
    r = 1 + _stretch(even[:, 0], across)
    z = -_stretch(-even[:, 1], down)
    return np.column_stack([r, z]), np.searchsorted(tags[order], corner_tags).reshape(-1, 4)


def _band(near: float, far: float, size: float, growth: float) -> Floats:
    """Distances from the edge, which grow geometrically from elements of `size` at it."""
    offset = size / (growth - 1)
    count = max(2, math.ceil(math.log((far + offset) / (near + offset), growth)))
    distances = np.geomspace(near + offset, far + offset, count + 1) - offset
    distances[[0, -1]] = near, far
    return distances


def _stretch(even: Floats, bands: Sequence[Floats]) -> Floats:
    """Carry coordinates that run from 0 to 1 in each band onto that band's distances."""
    band = np.minimum((even + 1e-6).astype(int), len(bands) - 1)
    counts = np.array([len(band) - 1 for band in bands])
    starts = np.cumsum([0, *(counts + 1)])
    return np.concatenate(bands)[starts[band] + np.rint((even - band) * counts[band]).astype(int)]
