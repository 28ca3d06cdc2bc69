"""Closed STL surfaces, with the long, thin triangles that CAD programs write."""

import math
from pathlib import Path

import numpy as np
import pytest
from decks import EDGES, area, box, volume
from helpers import STIFF, static

from agrifem.geometry import GeometryError, MeshFile, mesh_part
from agrifem.geometry.io._projection import Projection


def prism(outline, start, end):
    """The facets of a convex outline in y and z, drawn along x."""
    a, b = (np.column_stack([np.full(len(outline), x), outline]) for x in (start, end))
    facets = []
    for i in range(len(outline)):
        facets += [(a[i - 1], a[i], b[i]), (a[i - 1], b[i], b[i - 1])]
    for i in range(2, len(outline)):
        facets += [(a[0], a[i], a[i - 1]), (b[0], b[i - 1], b[i])]
    return np.array(facets, float)


def bar(length, side=10):
    return prism([(0, 0), (side, 0), (side, side), (0, side)], 0, length)


def polygon(radius, sides):
    angles = np.linspace(0, 2 * np.pi, sides, endpoint=False)
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


def stl(facets, binary=True):
    if binary:
        rows = (bytes(12) + facet.astype("<f4").tobytes() + bytes(2) for facet in facets)
        data = b"solid part".ljust(80) + len(facets).to_bytes(4, "little") + b"".join(rows)
    else:
        corners = ("".join(f"  vertex {x:e} {y:e} {z:e}\r\n" for x, y, z in f) for f in facets)
        rows = (
            f"facet normal 0 0 0\r\n outer loop\r\n{c} endloop\r\nendfacet\r\n" for c in corners
        )
        data = f"solid vertex 1\r\n{''.join(rows)}endsolid\r\n".encode()
    Path("a.stl").write_bytes(data)
    return MeshFile("a.stl", "mm")


def quality(mesh):
    """1 for a regular tetrahedron."""
    corners = mesh.points[mesh.cells[:, :4]]
    squares = (np.diff(corners[:, EDGES], axis=2) ** 2).sum(axis=-1).mean(axis=(1, 2))
    return math.sqrt(2) * np.linalg.det(corners[:, 1:] - corners[:, :1]) / squares**1.5


def test_a_cantilever_of_twelve_facets_matches_beam_theory():
    stl(bar(15, 1), binary=False)
    with pytest.raises(ValueError, match=r"part\.unit: missing"):
        static({"file": "a.stl"})
    result = static({"file": "a.stl", "unit": "cm"}, material=STIFF, mesh={"size": 5})
    bending, shear = 1e3 * 150**3 / (3 * 210e3 * 1e4 / 12), 1.2 * 1e3 * 150 / (105e3 * 100)
    assert result.results["max_displacement"] == pytest.approx(bending + shear, rel=0.005)
    assert result.results["max_von_mises"] == pytest.approx(1e3 * 150 / (1e3 / 6), rel=0.015)
    assert result.results["elements"] < len(MeshFile("a.stl", "cm").mesh.cells)
    assert "faceted" in result.summary["warning_codes"]


def test_a_rod_of_narrow_strips_gets_sound_elements():
    mesh = stl(prism(polygon(5, 72), 0, 40)).mesh
    section = 36 * 25 * math.sin(math.radians(5))
    assert volume(mesh) == pytest.approx(40 * section, rel=5e-4)
    assert (len(mesh.faces), area(mesh, "face1")) == (3, pytest.approx(section, rel=1e-3))
    assert quality(mesh).min() > 0.1


@pytest.mark.slow
def test_blunt_edges_between_broad_facets_are_kept():
    assert volume(mesh_part(stl(prism(polygon(10, 12), 0, 20)), 4)) == pytest.approx(20 * 300)


@pytest.mark.slow
def test_a_cavity_stays_empty_whichever_way_the_facets_face():
    facets = np.vstack([bar(20, 20), bar(10) + 5])
    facets[::3] = facets[::3, ::-1]
    mesh = stl(facets).mesh
    assert (volume(mesh), len(mesh.faces)) == (pytest.approx(7000), 12)


def test_facets_of_no_area_and_twins_are_harmless():
    (a, b, c), *rest = bar(20)
    middle = (b + c) / 2
    facets = [(a, b, middle), (a, middle, c), (b, c, middle), (a, a, b), rest[0], *rest]
    assert volume(stl(np.array(facets)).mesh) == pytest.approx(2000)


@pytest.mark.slow
def test_one_of_several_bodies_is_picked():
    with pytest.raises(GeometryError, match="2 pieces"):
        _ = stl(np.vstack([bar(10), bar(10) + 20])).mesh
    assert box(MeshFile("a.stl", "mm", "body2").mesh) == [20, 20, 20, 30, 30, 30]


@pytest.mark.parametrize(
    ("facets", "reason"),
    [
        (bar(20)[1:], "is an open surface: 3 edges"),
        (np.vstack([bar(20), bar(20) + np.array([0, 10, 10])]), "more than two facets"),
        (np.vstack([bar(20), bar(20) + 3]), "touch or overlap"),
    ],
)
def test_a_surface_that_bounds_no_solid_is_refused(facets, reason):
    with pytest.raises(GeometryError, match=reason):
        _ = stl(facets).mesh


@pytest.mark.parametrize("binary", [False, True])
def test_a_cut_file_is_refused(binary):
    path = stl(bar(20), binary).path
    path.write_bytes(path.read_bytes()[:-60])
    with pytest.raises(GeometryError, match="truncated"):
        _ = MeshFile(path, "mm").mesh


def test_points_are_projected_onto_the_nearest_wall_of_a_thin_tube():
    facets = np.vstack([prism(polygon(r, n), 0, 90)[: 2 * n] for r, n in ((10, 8), (9, 200))])
    corners = np.arange(3 * len(facets)).reshape(-1, 3)
    project = Projection(facets.reshape(-1, 3), corners, corners[:0, :2], 8)
    random = np.random.default_rng(0)
    outward = np.array([0, math.cos(math.pi / 8), math.sin(math.pi / 8)])
    on_wall = 10 * math.cos(math.pi / 8) * outward + random.uniform(1, 89, (50, 1)) * [1, 0, 0]
    points = on_wall + random.uniform(-0.1, 1, (50, 1)) * outward
    assert project(points, np.zeros(50, bool)) == pytest.approx(on_wall)
