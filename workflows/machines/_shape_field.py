"""A turned part for the 3D view of a study that solves no stress on it."""

import numpy as np

from ...geometry import Part, mesh_part
from ...results.findings import Field


def shape_field(part: Part, caption: str) -> Field:
    mesh = mesh_part(part)
    nodes, triangles = np.unique(mesh.facets, return_inverse=True)
    points, triangles = mesh.points[nodes], triangles.reshape(-1, 6)
    radius = {"radius": np.hypot(points[:, 1], points[:, 2])}
    return Field("spindle", points, triangles, triangles, radius, {"radius": "mm"}, caption=caption)
