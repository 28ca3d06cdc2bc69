"""Linkages with change points or redundant links, and dead points at the ends of a cycle."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agrifem.cases import CaseError
from agrifem.kinematics import Applied, Link, Linkage, Slider, joint_forces, trace
from agrifem.kinematics.planar._extremes import least, zeros
from agrifem.kinematics.planar._series import steady, turn
from agrifem.workflows import run
from agrifem.workflows._studies import load_case

G = 9.80665
OFFSETS = np.array([0, 1e-12, -1e-9, 1e-6, -1e-3, 0.1, -1, 3, -5, 8])


def reel(pivots, radius=80, angle=0, mass=0, load=None, **drive):
    """A bar on parallel cranks. Crank k joins the pivot Ok to the pin Pk."""
    crank, points = radius * np.exp(1j * np.radians(angle)), {}
    for k, pivot in enumerate(map(complex, pivots)):
        points[f"O{k}"] = [pivot.real, pivot.imag]
        points[f"P{k}"] = [float((pivot + crank).real), float((pivot + crank).imag)]
    numbers = range(len(pivots))
    links = [{"name": f"crank{k}", "points": [f"O{k}", f"P{k}"]} for k in numbers]
    return {
        "study": "linkage",
        "ground": [f"O{k}" for k in numbers],
        "points": points,
        "link": [
            *links,
            {"name": "bar", "points": [f"P{k}" for k in numbers], "mass": f"{mass} kg"},
        ],
        "drive": {"link": "crank0", "speed": "60 rpm", **drive},
        "load": [load] if load else [],
    }


def cycle_of(case):
    return load_case(case, None)[2].cycle()


def four_bar(a, b, c, d):
    links = Link("crank", "AB"), Link("coupler", "BC"), Link("rocker", "DC")
    return Linkage({"A": a, "B": b, "C": c, "D": d}, "AD", links, "crank")


def column(result, table, name):
    return np.array([float(row[name]) for row in result.table(table)])


@settings(max_examples=6)
@given(
    st.integers(-180, 180),
    st.sampled_from([0.01, -0.5, 4, 60, -100, 179.9]),
    st.sampled_from([15, 80, 199, 200, 500]),
    st.sampled_from([0, -90, 33.3]),
    st.sampled_from([[0, 1], [0, 1, 2.5]]),
)
def test_a_parallelogram_stays_one(heading, sketched, radius, start, spacing):
    pivots = 200 * np.exp(1j * np.radians(heading)) * np.array(spacing)
    low = heading + start
    branch = cycle_of(reel(pivots, radius, heading + sketched, range=[low, low + 360])).branch
    flat = [at for at in heading + 180 * np.arange(-1, 4) if low - 1e-9 <= at <= low + 360 + 1e-9]
    angles = np.r_[np.add.outer(flat, OFFSETS).ravel(), low + np.arange(0, 361, 7.5)]
    drive = steady(angles.clip(low, low + 360), -np.degrees(1))
    drive[2:] = [[20], [-50]]
    error = branch.motion(drive).point("P1") - radius * turn(np.radians(drive))
    error[0] -= pivots[1]
    assert (np.abs(error).max(axis=1) / radius < [1e-10, 1e-8, 1e-6, 1e-4]).all()
    assert all(np.abs(np.subtract(branch.change_points, at)).min() < 1e-6 for at in flat)


def mirrored(point, first, second):
    return first + (second - first) * np.conj((point - first) / (second - first))


def antiparallelogram(angle, crank):
    pin = crank * np.exp(1j * angle)
    return pin, mirrored(pin + 100, pin, 100)


def kite(angle, crank):
    """The coupler is as long as the crank, and the rocker as long as the ground."""
    pin = crank * np.exp(1j * angle)
    return pin, mirrored(0, pin, 100)


def galloway(angle, coupler):
    """A kite whose crank is as long as its ground. It repeats after two turns."""
    reach = 100 * np.cos(angle / 2) + np.sqrt(coupler**2 - (100 * np.sin(angle / 2)) ** 2)
    return 100 * np.exp(1j * angle), reach * np.exp(0.5j * angle)


@pytest.mark.parametrize(
    ("shape", "length", "points"),
    [
        (antiparallelogram, 40, [0, 180, 360]),
        (antiparallelogram, 90, [0, 180, 360]),
        (kite, 40, [0, 180, 360]),
        (galloway, 170, [0, 360]),
    ],
)
def test_other_change_point_linkages_follow_their_closed_form(shape, length, points):
    branch = trace(four_bar(0j, *shape(2.0, length), 100), -10, 370)
    assert branch.change_points == pytest.approx(points, abs=1e-6)
    angles, step = np.add.outer(points, OFFSETS).ravel(), 2e-3
    near = np.array([shape(np.radians(angles) + k * step, length)[1] for k in range(-2, 3)])
    stencils = [0, 0, 12, 0, 0], [1, -8, 0, 8, -1], [-1, 16, -30, 16, -1]
    found = branch.at(angles, np.degrees(1)).point("C")
    for order, stencil in enumerate(stencils):
        expected = stencil @ near / 12 / step**order
        assert np.abs(found[order] - expected).max() < 1e-5 * np.abs(expected).max()


def test_an_isosceles_slider_crank_passes_its_pivot():
    links = Link("crank", "OB"), Link("rod", "BP"), Link("block", "P")
    linkage = Linkage({"O": 0j, "B": 40 + 30j, "P": 80}, "O", links, "crank", [Slider("block")])
    drive = steady(np.r_[90 + OFFSETS, 270 + OFFSETS], np.degrees(1))
    found = trace(linkage).motion(drive).point("P")
    assert np.abs(found - 100 * turn(np.radians(drive)).real).max() < 1e-6


@pytest.mark.parametrize("apart", [0, 1, 4, 5.5, 7])
def test_two_loops_may_change_together_or_nearly_so(apart):
    far = 300 * np.exp(1j * np.radians(apart))
    sketch = {"A": 0j, "B": 50j, "D": -200, "C": 50j - 200, "F": far, "E": far + 50j}
    links = [Link(name, name) for name in ("AB", "BC", "DC", "BE", "FE")]
    branch = trace(Linkage(sketch, "ADF", links, "AB"), 20, 340)
    assert branch.change_points == pytest.approx(sorted({180, 180 + apart}), abs=1e-6)
    motion = branch.at(np.arange(20, 340, 0.5), np.degrees(1))
    for pin in "CE":
        assert np.abs(motion.point(pin)[1:] - motion.point("B")[1:]).max() < 1e-4


@pytest.mark.parametrize("ends", [[90, -270], [17.3, 377.3]])
def test_a_loaded_parallelogram_has_no_finite_peak(ends):
    load = {"link": "bar", "torque": "50 N*m"}
    found = run(reel([0, 200j], mass=10, load=load, range=ends), report=False)
    assert found.results["peak_drive_torque"] == pytest.approx(10 * G * 80)
    angles = np.radians(column(found, "forces", "Drive angle (deg)"))
    assert column(found, "forces", "Drive (N·mm)") == pytest.approx(
        10 * G * 80 * np.cos(angles), abs=1e-2
    )
    assert {joint["peak_force"] for joint in found.results["joints"].values()} == {None}
    assert "joint-forces" in [c["code"] for c in found.summary["checks"] if not c["passed"]]
    assert "unbounded" in found.summary["headline"]


def test_forces_near_and_on_a_change_point_match_the_hand_calculation():
    branch = cycle_of(reel([0, 200j])).branch
    angles = np.array([0, 60, 89, 89.99, 90])
    forces = joint_forces(branch.at(angles), [Applied("bar", "P0", -1000j, 5e4)])
    assert forces.at_pin("P1")[:-1] == pytest.approx(5e4 / 200 / np.cos(np.radians(angles[:-1])))
    assert np.isnan(forces.at_pin("P1")[-1])
    assert forces.drive == pytest.approx(8e4 * np.cos(np.radians(angles)), abs=1e-4)


def test_forces_that_stay_finite_at_a_change_point_are_given():
    case = reel([0, 200j], mass=10) | {"gravity": [0, 0]}  # Each crank pulls half of the bar.
    cycle = cycle_of(case)
    assert cycle.change_points == pytest.approx([90, 270])
    assert not cycle.unbounded
    pull = cycle.forces(cycle.motion(cycle.grid)).at_pin("P1")
    assert pull == pytest.approx(5 * 0.08 * (2 * np.pi) ** 2, rel=1e-5)
    torque = {"link": "bar", "torque": "10 N*m"}
    assert not cycle_of(reel([0, 200j], load=torque | {"during": [100, 260]})).unbounded
    assert list(cycle_of(reel([0, 200j], load=torque | {"during": [100, 270]})).unbounded) == [
        pytest.approx(270)
    ]


def test_a_start_from_rest_on_a_change_point_is_unbounded():
    """The acceleration grows as the cube root of the angle, and its lever as the angle itself."""
    cycle = cycle_of(reel([0, 200j], mass=10, range=[90, 200], law="cycloidal"))
    assert list(cycle.unbounded) == [pytest.approx(90)]


@pytest.mark.slow
def test_a_third_crank_carries_the_bar_through():
    found = run(reel([0, 200j, 200 + 100j], mass=10), report=False)
    assert found.passed
    assert found.results["peak_drive_torque"] == pytest.approx(10 * G * 80)
    assert found.results["redundant_constraints"] == 1
    assert found.results["change_points"] == []
    assert len(found.results["indeterminate_joints"]) == 6
    assert "indeterminate" in found.summary["warning_codes"]


def test_equally_stiff_cranks_share_a_moment_like_a_bolt_group():
    """Only the driven crank, in the middle, can push across itself. It takes none of a couple."""
    ring = 200 * np.exp(2j * np.pi * np.arange(6) / 6)
    cycle = cycle_of(reel([0, *ring], load={"link": "bar", "torque": "60 N*m"}))
    motion = cycle.motion(np.linspace(0, 1, 14))
    arms = (ring[:, None].conj() * np.exp(1j * np.radians(motion.drive[0]))).imag
    forces = np.array([cycle.forces(motion).at_pin(f"P{k}") for k in range(1, 7)])
    assert forces == pytest.approx(6e4 * np.abs(arms) / (arms**2).sum(axis=0), abs=1e-6)


def test_cranks_in_one_line_do_not_cure_the_change_point():
    assert len(
        cycle_of(reel([0, 200, 400], angle=50, load={"link": "bar", "torque": "1 N*mm"})).unbounded
    )


def test_exact_lengths_correct_a_rough_sketch_of_redundant_cranks():
    case = reel([0, 200, 100j], angle=30)
    case["points"] |= {"P1": [272, 37], "P2": [66, 143]}
    for link, length in zip(case["link"], (80, 80, 80, [200, 5e4**0.5, 100]), strict=True):
        link["length"] = length
    motion = cycle_of(case).motion(np.linspace(0, 1, 9))
    assert motion.point("P2")[0] - motion.point("P0")[0] == pytest.approx(100j)


@pytest.mark.parametrize(
    ("pivots", "points", "message"),
    [
        ([0, 200j, 200 + 100j], {"O2": [200, 160]}, "0 degrees of freedom"),
        ([0, 200j, 200 + 100j], {"O2": [200, 100.05]}, "0 degrees of freedom"),
        ([0, 200j, 200 + 100j], {"O2": [199.99, 100]}, "redundant links jam"),
        ([0, 200j], {"P1": [79.99, 200]}, "misses a change point by 0.01 mm"),
        ([0, 200], {}, "Sketch it in another pose"),
    ],
)
def test_what_does_not_fit_is_refused(pivots, points, message):
    case = reel(pivots)
    case["points"] |= points
    with pytest.raises(CaseError, match=message):
        run(case, report=False)


def part_of(mechanism):
    return {
        "study": "static",
        "material": "45",
        "mechanism": mechanism | {"body": "crank1"},
        "part": {"shape": "link"},
        "mesh": {"size": 8},
    }


def test_no_part_is_sized_for_unbounded_forces():
    with pytest.raises(CaseError, match="unbounded at a change point"):
        run(part_of(reel([0, 200j], load={"link": "bar", "torque": "1 N*mm"})), report=False)


@pytest.mark.slow
def test_a_parts_own_weight_can_make_the_forces_unbounded():
    with pytest.raises(CaseError, match="unbounded at a change point"):
        run(part_of(reel([0, 200], angle=60)), report=False)


@pytest.mark.slow
def test_a_stress_study_says_what_its_loads_assume():
    found = run(part_of(reel([0, 200j, 200 + 100j], mass=10)), report=False)
    assert "indeterminate" in found.summary["warning_codes"]
    assert found.results["imbalance"] < 1e-6


@pytest.mark.parametrize(
    ("ends", "expected"),
    [([0, 360], [0, 180]), ([360, 0], [180, 0]), ([-180, 180], [-180, 0]), ([0, 180], [0, 180])],
)
def test_a_dead_point_at_the_end_of_a_cycle_is_listed_once(ends, expected):
    case = {
        "study": "linkage",
        "ground": ["O"],
        "points": {"O": [0, 0], "B": [0, 50], "P": [190, 0]},
        "link": [{"name": name, "points": list(name)} for name in ("OB", "BP", "P")],
        "slider": [{"link": "P", "direction": 0}],
        "drive": {"link": "OB", "speed": "60 rpm", "range": ends},
    }
    found = run(case, report=False).results["outputs"]["P"]["dead_points"]
    assert found == pytest.approx(expected, abs=1e-6)


@given(st.sampled_from([0, 1e-13, -1e-13, 1e-4, -1e-4, 0.2, -0.2]), st.sampled_from([1, -1]))
def test_roots_and_extremes_beside_the_wrap_around(shift, sign):
    grid = np.linspace(0, 360, 721)
    roots = zeros(lambda at: sign * np.sin(np.radians(at - shift)), grid, periodic=True)
    assert roots == pytest.approx(sorted([round(shift, 9) % 360, 180 + shift]), abs=1e-8)
    value, place = least(lambda at: np.abs(np.sin(np.radians(at - shift) / 2)), grid)
    assert (value, (place - shift + 180) % 360) == pytest.approx((0, 180), abs=1e-6)
    assert not len(zeros(lambda at: 1 - np.cos(np.radians(at)), grid, periodic=True))
