"""Clearance between solids that share a pin."""

import numpy as np
import pytest

from agrifem.geometry import Block, Cone, EyedLink, mesh_part
from agrifem.geometry.mesh._clearance import skin
from agrifem.geometry.mesh._pivots import (
    Pivot,
    inner_points,
    neighbourhood,
    outside,
    overlaps_at_pin,
)
from agrifem.workflows import run

X, _, Z = np.eye(3)


def crank_and_rod(offset, ends, least_gap):
    """Links 8 mm thick. They fold over each other once in a turn, but not from 60° to 90°."""
    mechanism = {
        "study": "linkage",
        "ground": ["A", "D"],
        "points": {"A": [0, 0], "B": [0, 70], "C": [180, 150], "D": [210, 0]},
        "link": [{"name": name, "points": list(name)} for name in ("AB", "BC", "DC")],
        "drive": {"link": "AB", "speed": "10 rpm", "range": ends},
    }
    solids = {
        "AB": {"part": {"shape": "link"}},
        "BC": {"part": {"shape": "link"}, "offset": offset},
    }
    clearance = {"solids": solids, "least_gap": least_gap}
    return run({"study": "clearance", "mechanism": mechanism, "clearance": clearance}, report=False)


def test_a_pins_neighbourhood_is_cut_out_of_the_surface():
    pivot, link = Pivot(np.zeros(3), Z), skin(mesh_part(EyedLink(eye_diameter=30)))
    assert neighbourhood([link], [pivot]) == pytest.approx(1.5 * 15, rel=1e-3)
    left = outside(skin(mesh_part(Block(60, 60, 10), 30)), [Pivot(np.array([30, 30, 0]), Z, 20)])
    sides = left.corners[:, 1:] - left.corners[:, :1]
    area = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1).sum() / 2
    assert area == pytest.approx(2 * 3600 + 4 * 600 - 2 * np.pi * 20**2, rel=3e-3)


def test_an_overlap_at_a_pin_is_found_in_a_later_pose():
    """A peg beside the axis swings into a block that fills one quarter of the turn."""
    meshes = mesh_part(Block(20, 20, 20), 5), mesh_part(Cone(4, 4, 10), 2)
    skins = [skin(mesh) for mesh in meshes]
    pivots = Pivot(np.zeros(3), X, 30), Pivot(np.array([0, -10, 0]), X, 30)
    poses = np.tile(np.eye(4), (2, 1, 1))
    for pose, angle in zip(poses, np.radians([225, 45]), strict=True):
        pose[1:3, 1:3] = [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
        pose[:3, 3] = -pose[:3, :3] @ pivots[1].point
    points = [inner_points(m, s, [p]) for m, s, p in zip(meshes, skins, pivots, strict=True)]
    clear, inside = overlaps_at_pin(skins, points, pivots, poses)
    assert clear == (0, None)
    assert inside[0] > 5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("offset", "ends", "least_gap", "gap", "passed"),
    [(8, [0, 360], 0, 0, True), (10, [0, 360], 2, 2, True), (9, [0, 360], 2, 1, False)],
)
def test_stacked_links_are_as_far_apart_as_their_planes(offset, ends, least_gap, gap, passed):
    found = crank_and_rod(offset, ends, least_gap)
    assert found.results["least_gap"] == pytest.approx(gap, abs=1e-6)
    assert found.passed == passed


@pytest.mark.slow
def test_eyes_may_touch_where_the_shanks_keep_apart():
    assert crank_and_rod(8, [60, 90], 2).passed


@pytest.mark.slow
@pytest.mark.parametrize(("offset", "ends"), [(3, [0, 360]), (0, [60, 90]), (7.5, [60, 90])])
def test_links_that_overlap_collide_although_they_share_a_pin(offset, ends):
    found = crank_and_rod(offset, ends, 0)
    assert -(8 - offset) - 0.1 < found.results["least_gap"] < -0.4 * (8 - offset)
    assert not found.passed
