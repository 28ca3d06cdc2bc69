"""The teeth's force models, and the picker's motion with the loads that it gives."""

import math
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from agrifem.geometry.mesh._session import gmsh_session
from agrifem.kinematics.machines._tooth_forces import Doffing, Picking, pareto_set
from agrifem.workflows import check, new, run
from agrifem.workflows._studies import load_case

forces, angles = st.floats(0.1, 5), st.floats(2, 88)


def assert_stationary(found, force):
    """Against the places where a central difference changes sign."""
    grid = np.linspace(0.001, 89.999, 9000)
    slopes = force(grid + 1e-4) - force(grid - 1e-4)
    changes = np.flatnonzero(np.diff(np.sign(slopes)))
    if found is None or not 0.05 < found.angle < 89.95:
        assert all(not 0.1 < grid[at] < 89.9 for at in changes)
        return
    (at,) = changes
    assert found.angle == pytest.approx(grid[at], abs=0.011)
    assert found.kind == ("maximum" if slopes[at] > 0 else "minimum")


@given(forces, forces, st.sampled_from([1, -1]), angles, angles)
def test_stationary_angles_agree_with_numerical_differentiation(tension, net, sign, rake, groove):
    picking, doffing = Picking(tension, sign * net), Doffing(tension, net, 0.3)
    assert_stationary(picking.stationary_groove(rake), lambda zeta: picking.grip(rake, zeta))
    assert_stationary(picking.stationary_rake(groove), lambda rho: picking.grip(rho, groove))
    assert_stationary(doffing.stationary_groove(rake), lambda zeta: doffing.drag(rake, zeta))


@given(forces, forces, angles, angles)
def test_grip_is_the_force_in_the_plane_of_the_flank(tension, net, rake, groove):
    normal = Rotation.from_euler("xz", [groove, rake], degrees=True).apply([0, 0, 1])
    total = np.array([0, tension, net])  # Axial, round the spindle, radial.
    expected = np.linalg.norm(np.cross(total, normal))
    assert Picking(tension, net).grip(rake, groove) == pytest.approx(expected)


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), min_size=1, unique=True))
def test_pareto_set_is_what_nothing_beats(points):
    unbeaten = {
        p for p in points if not any(q != p and q[0] >= p[0] and q[1] <= p[1] for q in points)
    }
    assert {points[index] for index in pareto_set(*np.transpose(points))} == unbeaten


@pytest.mark.slow
def test_the_chosen_angles_go_into_the_spindle():
    result = run("spindle-teeth", overrides={"part.teeth.count": 2})
    designs = [list(map(float, row.values())) for row in result.table("designs")]
    good = [row for row in designs if row[2] >= 0.99 * max(row[2] for row in designs)]
    rake, groove, *_ = min(good, key=lambda row: row[3])
    assert (result.results["rake_angle"], result.results["groove_angle"]) == (rake, groove)
    case = result.folder / "spindle-materials.toml"
    teeth = tomllib.loads(case.read_text())["part"]["teeth"]
    assert (teeth["rake_angle"], teeth["groove_angle"]) == (f"{rake:g} deg", f"{groove:g} deg")
    check(case)
    with gmsh_session() as gmsh:
        assert len(gmsh.model.occ.importShapes(str(result.folder / "spindle.step"))) == 1


@pytest.fixture(scope="module")
def picker():
    return load_case("picker-path", {})[2].picker.build()


@given(st.floats(-400, 400), st.floats(0, 90))
def test_velocity_and_acceleration_are_the_paths_derivatives(picker, angle, along):
    step = 0.01
    before, here, after = picker.position(angle + np.array([-step, 0, step]), along)
    seconds = step / (6 * picker.drum_speed)
    assert picker.velocity(angle, along) == pytest.approx(
        (after - before) / (2 * seconds), abs=0.05
    )
    outward = picker.position(angle, along + 1) - here
    in_own_axes = (after - 2 * here + before) / seconds**2 / outward
    assert picker.acceleration(angle, along) == pytest.approx(in_own_axes, abs=50)


@given(st.floats(0, 360), st.tuples(*[st.floats(-8, 8)] * 3))
def test_body_motion_is_that_of_a_point_in_the_spinning_spindle(picker, angle, point):
    def place(seconds):
        now = angle + 6 * picker.drum_speed * seconds
        origin, ahead = picker.position(now, 0), picker.position(now, 1)
        turn = Rotation.from_euler(
            "xz", [picker.spindle_speed * math.pi / 30 * seconds, np.angle(ahead - origin)]
        )
        return turn.apply(point) + np.array([origin.real, origin.imag, 0]), turn

    (before, _), (here, turn), (after, _) = map(place, (-1e-5, 0, 1e-5))
    motion = picker.body_motion(angle)
    rate = np.multiply(motion.angular_velocity, math.pi / 30)
    ours = motion.acceleration + np.cross(np.radians(motion.angular_acceleration), point)
    ours += np.cross(rate, np.cross(rate, point))
    assert ours == pytest.approx(turn.inv().apply((after - 2 * here + before) / 1e-10), abs=50)


def test_without_a_cam_the_path_is_a_trochoid_and_the_bars_set_the_gap(picker):
    plain, theta = replace(picker, cam=[(0, 0)]), np.linspace(0, 7, 9)
    travelled = 5.8e6 / 3600 * theta / (140 * math.pi / 30)
    trochoid = travelled - 200 * np.sin(theta) + 200j * np.cos(theta)
    assert plain.position(np.degrees(theta), 90) == pytest.approx(trochoid)
    assert plain.least_clearance()[0] == pytest.approx(220 * math.sin(math.pi / 12) - 32)


@settings(max_examples=5)
@given(st.floats(50, 85), st.floats(0.3, 0.7))
def test_the_least_gap_is_found_between_samples(picker, swing, offset):
    sharp = replace(
        picker, cam=[(offset, 0), (10 + offset, swing), (20 + offset, 0), (90, 0), (270, 0)], bars=4
    )
    gap, at = sharp.least_clearance()
    assert gap <= sharp.clearance(np.arange(0, 360, 0.23)).min() + 1e-6
    assert sharp.clearance(at) == pytest.approx(gap)


@settings(max_examples=30)
@given(st.floats(0, 360), st.floats(-80, 80), st.floats(-80, 80))
def test_clearance_is_that_of_the_filled_outlines(picker, angle, first, second):
    swung = replace(picker, cam=[(0, first), (90, second), (200, 0)], bars=9)
    along, radii = np.r_[0, np.linspace(16, 87.5, 500)], np.r_[16, np.linspace(6, 2.5, 500)]
    ours = swung.on_machine(angle, along)[:, None]
    brute = min(
        (np.abs(ours - swung.on_machine(angle + 40 * n, along)) - radii[:, None] - radii).min()
        for n in range(1, 5)
    )
    assert swung.clearance(angle) == pytest.approx(brute, abs=0.005 if brute > 0 else 0.3)


def test_a_collision_fails_the_check():
    result = run("picker-path", overrides={"picker.cam": [[0, 85]]}, report=False)
    assert result.results["least_clearance"] < 0
    assert not result.passed


def test_a_study_takes_a_phase_as_its_load():
    phase = run("picker-path").results["phases"]["doffing"]
    rod = {"part.tip_diameter": 12, "mesh.size": 3, "probe": []}
    result = run("cone-cantilever", overrides=rod | {"load": {"phase": "Doffing"}}, report=False)
    picker = load_case("picker-path", {})[2].picker.build()
    centre = picker.acceleration(phase["load_angle"], 35)
    inertia = result.results["mass"] * 1e-3 * np.array([centre.real, centre.imag, 9806.65])
    assert result.results["reaction"] == pytest.approx(inertia - phase["force"], abs=1e-3)
    assert result.results["reaction_moment"][0] == pytest.approx(-phase["torque"], abs=0.05)

    Path("sub").mkdir()
    motion = new("picker-path", "sub/fast.toml")
    motion.write_text(motion.read_text().replace('"8 N"', '"80 N"'))
    case = load_case(
        new("cone-cantilever", "sub"), {"load": {"phase": "doffing", "motion": "fast.toml"}}
    )[2]
    assert case.load[0].force[0] == 80
