import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agrifem.fem import SolveError, Support, solve_static
from agrifem.fem.elements._element import (
    TETRAHEDRON,
    TRIANGLE,
    surface_normals,
    tabulate,
    volume_weights,
)
from agrifem.geometry import (
    Block,
    Cone,
    GeometryError,
    MeshingError,
    Spindle,
    Teeth,
    mesh_part,
    select,
)
from agrifem.geometry.mesh import _sizing
from agrifem.geometry.mesh._mesh import EDGES
from agrifem.geometry.mesh._meshing import meshing
from agrifem.geometry.mesh._session import gmsh_session
from agrifem.geometry.mesh._validity import jacobian_quality, repair


def area(mesh, on):
    return np.linalg.norm(surface_normals(mesh, select(mesh, on)), axis=-1).sum()


def nodes(mesh, on):
    return mesh.points[mesh.nodes_of(select(mesh, on))]


@settings(max_examples=12)
@given(st.floats(4, 30), st.floats(0.3, 1.5), st.floats(1, 8), st.sampled_from([0, 7.0]))
def test_cone_has_its_volume_and_faces(root, ratio, slenderness, shank):
    tip, length = ratio * root, slenderness * root
    mesh = mesh_part(Cone(root, tip, length, shank), root / 4)
    volume = math.pi * (length * (root**2 + root * tip + tip**2) / 12 + shank * root**2 / 4)
    assert volume_weights(mesh).sum() == pytest.approx(volume, rel=1e-3)
    assert area(mesh, "tip") == pytest.approx(math.pi * tip**2 / 4, rel=2e-3)
    assert nodes(mesh, "side")[:, 0].min() == pytest.approx(shank)
    assert jacobian_quality(mesh.points, mesh.cells).min() > 0


def test_facets_face_outward(curved_mesh):
    every = np.arange(len(curved_mesh.facets))
    normals = surface_normals(curved_mesh, every).sum(axis=1)
    from_centre = curved_mesh.points[curved_mesh.facets].mean(axis=1) - [10, 0, 0]
    assert ((normals * from_centre).sum(axis=1) > 0).all()


def test_block_faces_by_name_plane_and_point():
    mesh = mesh_part(Block(30, 20, 10), 5)
    for name, plane, point, size in [
        ("root", {"x": "min"}, [0, 5, 5], 200),
        ("TIP", {"x": 30}, [30.5, 5, 5], 200),
        ("front", {"y": 0}, [3, 0.1, 5], 300),
        ("back", {"y": "max"}, [3, 20, 5], 300),
        ("bottom", {"z": "min"}, [3, 3, 0], 600),
        ("top", {"z": "max"}, [0.1, 0.1, 10], 600),
    ]:
        assert area(mesh, name) == pytest.approx(size)
        assert np.array_equal(select(mesh, name), select(mesh, plane))
        assert np.array_equal(select(mesh, name), select(mesh, {"near": point}))
    assert area(mesh, ["root", {"x": "min"}, "top"]) == pytest.approx(800)
    with pytest.raises(GeometryError, match="equally near"):
        select(mesh, {"near": [0, 0, 5]})


def test_plain_spindle_has_a_tangent_fillet_and_tip():
    mesh = mesh_part(Spindle(teeth=None))
    assert set(mesh.faces) == {"root", "shank", "shoulder", "fillet", "side", "tip"}
    assert mesh.points[:, 0].max() == pytest.approx(90)
    side = nodes(mesh, "side")
    assert np.hypot(side[:, 1], side[:, 2]) == pytest.approx(6 - (side[:, 0] - 20) / 20, abs=0.02)
    for name in ("fillet", "tip"):  # No kink where the face meets the cone.
        shared = np.intersect1d(*(mesh.facets[select(mesh, on)][:, 3:] for on in (name, "side")))
        facets = select(mesh, name)
        normals = surface_normals(mesh, facets, tabulate(TRIANGLE, TRIANGLE.doflocs[3:]))
        normals = normals[np.isin(mesh.facets[facets][:, 3:], shared)]
        tilt = np.median(normals[:, 0] / np.linalg.norm(normals, axis=1))
        assert tilt == pytest.approx(math.sin(math.atan(0.05)), abs=0.02)


@pytest.mark.parametrize(("rows", "rake", "groove"), [(3, 60, 65), (4, 50, 80)])
def test_teeth_have_their_rows_pitch_height_and_angles(rows, rake, groove):
    teeth = Teeth(rows, 3, 4.0, 0.6, rake, groove, 30, start=10)
    mesh = mesh_part(Spindle(10, 10, 30, 14, 5, teeth=teeth))
    assert (len(mesh.faces["grooves"]), len(mesh.faces["flanks"])) == (3 * rows, 6 * rows)
    roots = nodes(mesh, "grooves")
    assert np.hypot(roots[:, 1], roots[:, 2]).min() == pytest.approx(5 - 0.6, abs=0.02)
    flanks = {}
    for face in mesh.faces["flanks"]:
        facets = np.flatnonzero(mesh.facet_faces == face)
        normal = surface_normals(mesh, facets).sum(axis=(0, 1))
        points = mesh.points[mesh.nodes_of(facets)]
        if points[:, 1].min() > 4:  # The row that faces +y.
            flanks.setdefault(bool(normal[0] < 0), []).append((normal, points))
    for working, angle in ((True, groove), (False, 30)):
        normal = flanks[working][0][0] / np.linalg.norm(flanks[working][0][0])
        assert math.degrees(math.acos(normal[1])) == pytest.approx(angle, abs=0.01)
        assert math.degrees(math.atan(abs(normal[0] / normal[2]))) == pytest.approx(rake, abs=0.01)
        places = sorted(np.median(points @ normal) / normal[0] for _, points in flanks[working])
        assert np.diff(places) == pytest.approx([4, 4])
    near_teeth = np.isin(mesh.cells, mesh.nodes_of(select(mesh, "grooves"))).any(axis=1)
    assert np.median(mesh.cell_sizes[near_teeth]) < np.percentile(mesh.cell_sizes, 95) / 2


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_any_spindle_that_is_accepted_meshes(seed):
    random = np.random.default_rng(seed)
    while True:
        rows, *shape = random.uniform(
            [1, 2, 0.3, 20, 15, 15, 0.2, 4], [7, 8, 1.2, 90, 90, 80, 0.6, 9]
        )
        try:
            teeth = Teeth(int(rows), 2, *shape)
            part = Spindle(*random.uniform([9, 4, 25, 14, 4, 0.8], [14, 9, 40, 19, 8, 2]), teeth)
            break
        except GeometryError:
            continue
    mesh = mesh_part(part, 4)
    assert len(mesh.faces["grooves"]) == 2 * teeth.rows
    assert jacobian_quality(mesh.points, mesh.cells).min() > 0


def reference_element():
    return TETRAHEDRON.doflocs.copy(), np.arange(10)[None]


@given(st.integers(0, 10**6))
def test_quality_never_passes_an_inverted_element(seed):
    random = np.random.default_rng(seed)
    points, cells = reference_element()
    points[4:] += random.normal(0, 0.1, (6, 3))
    inside = random.dirichlet(np.full(4, 0.3), 300)[:, 1:]
    sampled = np.linalg.det(points.T @ tabulate(TETRAHEDRON, inside).gradients).min()
    assert sampled > 0 or jacobian_quality(points, cells)[0] <= 0
    mended, moved = repair(points, cells, cells)
    assert np.linalg.det(mended.T @ tabulate(TETRAHEDRON, inside).gradients).min() > 0
    assert np.array_equal(np.flatnonzero((mended != points).any(axis=1)), moved)


def test_repair_bends_inner_edges_and_keeps_the_surface():
    points, cells = reference_element()
    points[4] += [0, 0.2, 0.2]
    assert jacobian_quality(points, cells)[0] < 0.05
    mended, moved = repair(points, cells, np.array([0, 1, 2, 4, 5, 6]))
    assert jacobian_quality(mended, cells)[0] >= 0.05
    assert not len(moved)
    assert np.array_equal(mended[:7], points[:7])


def test_an_element_beyond_repair_is_refused():
    points, cells = reference_element()
    with pytest.raises(MeshingError, match="inverted"):
        repair(points * [1, 1, -1], cells, cells)


def test_an_inverted_mesh_is_never_solved(curved_mesh, steel):
    points, cell = curved_mesh.points.copy(), curved_mesh.cells[0]
    points[cell[4]] = points[cell[EDGES[0, 0]]]
    points[cell[5]] += 10
    with pytest.raises(SolveError, match="inverted"):
        solve_static(replace(curved_mesh, points=points), steel, [Support("root")], [])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("part", "size"),
    [(Block(40, 30, 20), 2), (Cone(12, 5, 70), 1.2), (Spindle(teeth=Teeth(count=3)), 2.5)],
)
def test_the_estimate_of_elements_is_within_a_factor_of_two(part, size, monkeypatch):
    count = len(mesh_part(part, size).cells)
    monkeypatch.setattr(_sizing, "MOST_ELEMENTS", 2 * count)
    with meshing(part, size, None, False):
        pass
    monkeypatch.setattr(_sizing, "MOST_ELEMENTS", count // 2)
    with pytest.raises(GeometryError, match="the limit is"), meshing(part, size, None, False):
        pass


def test_meshing_repeats_and_works_off_the_main_thread(curved_mesh):
    with ThreadPoolExecutor(2) as pool:
        for again in pool.map(lambda _: mesh_part(Cone(12, 7, 20), 4), range(2)):
            assert np.array_equal(again.points, curved_mesh.points)


def test_a_gmsh_session_that_is_open_is_left_alone():
    with gmsh_session() as gmsh:
        assert len(mesh_part(Block(1, 1, 1), 1).cells)
        with (
            pytest.raises(MeshingError, match="already in use"),
            meshing(Block(1, 1, 1), 1, None, False),
        ):
            pass
        assert gmsh.isInitialized()
