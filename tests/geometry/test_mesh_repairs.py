"""What is said about an imported mesh that had to be repaired, or whose joints are open."""

import numpy as np
import pytest
from decks import bar, blocks, inp, part, volume
from helpers import static


def failed(result):
    return [check["code"] for check in result.summary["checks"] if not check["passed"]]


def dented(depth):
    """A plate of 40 × 10 × 2, with a midside node of its top face pushed in."""
    points, cells = bar()
    points[:, 2] /= 5
    points[(points == [15, 5, 2]).all(axis=1), 2] -= depth
    return points, cells


def test_a_large_repair_is_measured_and_fails_a_check(cli):
    points, cells = dented(3)
    plate = part("a.inp", inp(points, cells))
    mesh = plate.mesh
    (node,) = mesh.repaired
    move = mesh.points[node, 2] + 1
    assert move > 1
    assert f"1 of them on the surface, by up to {move:.3g} mm at (15, 5, -1) mm" in plate.notes[0]
    assert "large for a wall" in plate.notes[0]
    result = static({"file": "a.inp", "unit": "mm"})
    assert "mesh-repair" in failed(result)
    assert plate.notes[0] in result.summary["warnings"]


def test_a_curved_element_that_is_valid_is_left_alone():
    plate = part("a.inp", inp(*dented(0.2)))
    assert (plate.notes, plate.distortion) == ([], None)


def ring(gap, shift=0.0):
    """A frame of cubes, cut through at x = 20 in its lower bar."""
    places = [(x, y, 0) for x in range(5) for y in (0, 2)] + [(0, 1, 0), (4, 1, 0)]
    points, cells = blocks(places, order=1)
    centres = points[cells - 1].mean(axis=1)
    beyond = (centres[:, 0] > 20) & (centres[:, 1] < 10)
    for node in np.flatnonzero((points[:, 0] == 20) & (points[:, 1] <= 10)):
        points = np.vstack([points, points[node] + [gap, shift, 0]])
        cells[beyond[:, None] & (cells == node + 1)] = len(points)
    return inp(points, cells)


@pytest.mark.parametrize(
    ("gap", "shift", "said"),
    [(0, 0, "no gap"), (0, 1, "no gap"), (-0.5, 0, "no gap"), (0.05, 0, "a gap of 0.05 mm")],
)
def test_an_open_joint_is_named_once(gap, shift, said):
    text = part("a.inp", ring(gap, shift)).open_joints
    assert f"{said} over 100 mm² at (" in text
    assert text.count("mm²") == 1


def test_a_wide_slot_is_no_open_joint():
    assert part("a.inp", ring(3)).open_joints is None


def test_an_open_joint_fails_a_check_until_it_is_meant():
    assert volume(part("a.inp", ring(0)).mesh) == pytest.approx(12e3)
    table = {"file": "a.inp", "unit": "mm"}
    assert "joints" in failed(static(table))
    settled = static(table | {"open_gaps": True})
    assert "joints" not in failed(settled)
    assert "open-joints" in settled.summary["warning_codes"]


def test_one_node_that_was_not_merged_is_found():
    points, cells = blocks(list(np.ndindex(2, 2, 2)), order=1)
    (middle,) = np.flatnonzero((points == 10).all(axis=1))
    beyond = points[cells - 1].mean(axis=1)[:, :1] > 10
    cells[beyond & (cells == middle + 1)] = len(points) + 1
    text = inp(np.vstack([points, points[middle]]), cells)
    assert "no gap over 300 mm² at (10, 10, 10) mm" in part("a.inp", text).open_joints
