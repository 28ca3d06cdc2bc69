"""The thickness along edges, against a plate's dimensions and a search of all pairs."""

import numpy as np
import pytest

from agrifem.fem.post import _thickness
from agrifem.fem.post._peaks import edge_nodes
from agrifem.geometry import Block, Cone, mesh_part


def surface_edges(mesh):
    """Every edge of the boundary, with its two facets and their normals."""
    edges = edge_nodes(mesh).reshape(-1, 3)
    sides = np.argsort(edges[:, 2], kind="stable").reshape(-1, 2)
    a, b, c = mesh.points[mesh.facets[:, :3]].transpose(1, 0, 2)
    normals = np.cross(b - a, c - a)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return edges[sides[:, 0]], sides // 3, normals[sides // 3]


@pytest.mark.parametrize(("most", "expected"), [(5.0, 2.0), (1.5, 1.5)])
def test_a_plate_has_its_thickness_up_to_the_limit(most, expected):
    mesh = mesh_part(Block(60, 30, 2), size=4)
    edges, facets, normals = surface_edges(mesh)
    thickness = _thickness.thickness_at(
        mesh, edges, facets, normals, np.zeros(len(edges), bool), most
    )
    on_a_wide_face = np.abs(normals[..., 2]).max(axis=1) > 0.99
    assert thickness[on_a_wide_face] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("most", [3.0, 8.0, 40.0])
def test_the_spatial_index_misses_nothing(monkeypatch, most):
    mesh = mesh_part(Cone(16, 1, 40), size=3)
    edges, facets, normals = surface_edges(mesh)
    inner = np.random.default_rng(0).random(len(edges)) < 0.1
    monkeypatch.setattr(_thickness, "_BATCH", 4)  # Small batches search with the least slack.
    indexed = _thickness.thickness_at(mesh, edges, facets, normals, inner, most)
    monkeypatch.setattr(_thickness, "_within", lambda tree, *_: np.arange(tree.n))
    exhaustive = _thickness.thickness_at(mesh, edges, facets, normals, inner, most)
    assert exhaustive.max() > 2 * exhaustive.min()
    assert indexed == pytest.approx(exhaustive, rel=1e-12)
