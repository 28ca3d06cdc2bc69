import subprocess
import sys
import tomllib
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
from helpers import PROJECT
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from scipy.stats import norm

from agrifem.cases.machines._knotter import calibration
from agrifem.kinematics.machines._distances import (
    line_distance,
    passing,
    segment_distance,
    through_triangle,
)
from agrifem.kinematics.machines._frames import WORLD, vector
from agrifem.kinematics.machines._knotter_checks import CONDITIONS, margins
from agrifem.kinematics.machines._knotter_design import best_design, feasible_range, machined
from agrifem.kinematics.machines._knotter_dimensions import Dimensions, Timing
from agrifem.kinematics.planar._body_loads import MassProperties
from agrifem.kinematics.planar._extremes import least_of_each
from agrifem.workflows import run
from agrifem.workflows._studies import load_case

seeds = st.integers(0, 10**6)


@pytest.fixture(scope="module")
def case():
    return load_case({"study": "knotter"}, {})[2]


@pytest.fixture(scope="module")
def knotter(case):
    return case.build()


@given(seeds)
@settings(max_examples=30)
def test_frames_and_distances_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    angles, shift, a, b, c, d = rng.uniform(-90, 90, (6, 3))
    frame = WORLD.moved(*shift).turned(0, angles[0]).turned(1, angles[1]).turned(2, angles[2])
    assert frame.place(*a).ravel() == pytest.approx(
        shift + Rotation.from_euler("XYZ", angles, True).apply(a)
    )
    assert frame.see(frame.place(*a)).ravel() == pytest.approx(a)
    assert (frame.matrices()[0] @ [*a, 1])[:3] == pytest.approx(frame.place(*a).ravel())
    first, second = (vector(*a), vector(*b)), (vector(*c), vector(*d))
    sampled = np.linalg.norm(
        np.linspace(a, b, 400)[:, None] - np.linspace(c, d, 400), axis=-1
    ).min()
    found = segment_distance(first, second).item()
    assert sampled - 0.5 <= abs(found) <= sampled + 1e-9
    assert np.sign(found) == np.sign(np.linalg.det([b - a, d - c, c - a]))
    assert line_distance(first, second[::-1]).item() == pytest.approx(
        -line_distance(first, second).item()
    )


def test_a_segment_through_a_triangle_and_over_an_edge():
    corners = vector(0, 0, 0), vector(4, 0, 0), vector(0, 3, 0)
    x = np.array([[1.0, -2.0]])
    assert through_triangle((vector(x, 1, -1), vector(x, 1, 1)), corners)[0] == pytest.approx(
        [1, -2]
    )
    assert through_triangle((vector(1, 1, 0.5), vector(1, 1, 2)), corners).item() == pytest.approx(
        -0.5
    )
    where = np.array([[1.0], [5.0]])
    margin, at = passing(
        lambda t: ((vector(where, t - 2.3, -1), vector(where, t - 2.3, 1)), corners[:2]),
        np.arange(6.0)[None],
    )
    assert margin == pytest.approx([1, -1])
    assert at == pytest.approx(2.3)


def test_a_brief_collision_is_found_for_each_design():
    at = np.array([[3.5], [7.25]])
    found = least_of_each(
        lambda x: np.minimum(2 + 0.01 * x, 4 * np.abs(x - at) - 0.1), np.arange(11.0)[None], 2, 9, 7
    )
    assert found[0] == pytest.approx(-0.1, abs=1e-3)


def test_refined_margins_match_dense_sampling(knotter):
    rng = np.random.default_rng(0)
    many = knotter.varied(
        hook_swing=rng.uniform(20, 32, 30),
        groove_offset=rng.uniform(15, 40, 30),
        jaw_length=rng.uniform(30, 50, 30),
    )
    for name, own in CONDITIONS.items():
        if own.gap:
            dense = own.gap(many, np.linspace(*getattr(many.timing, own.during), 6001)[None])
            assert margins(many, [name])[0] == pytest.approx(dense.min(axis=1), abs=0.02)


def test_the_timing_is_smooth_and_inverts():
    timing, drive = Timing(), np.linspace(170, 245, 7501)
    share, rates = timing.share(timing.hook, drive), timing.rates(timing.hook, drive)
    assert share[[0, -1]] == pytest.approx([0, 1])
    assert np.gradient(share, drive) == pytest.approx(rates[0], abs=1e-4)
    assert np.cumsum(rates[1]) * 0.01 == pytest.approx(rates[0], abs=2e-4)
    assert timing.drive_at(timing.hook, share) == pytest.approx(drive.clip(178, 238), abs=1e-5)


def test_the_angles_paper():
    result = run("knotter-angles", overrides={"map": None, "machining": None}, report=False)
    found = result.results
    assert found["bounds"]["hook_lean"]["needle_clearance"] == pytest.approx([6.22], abs=0.005)
    assert found["margins"]["needle_clearance"]["margin"] == pytest.approx(1.056, abs=5e-4)
    assert found["laying_disc_offset"] == pytest.approx(54.74, abs=0.005)
    assert found["paper"]["winding_rms"] <= 1
    assert found["paper"]["jaw_rms"] <= 0.7
    assert found["paper"]["verdicts_met"] == 9
    assert found["paper"]["winding_left_out_rms"] > found["paper"]["winding_rms"]
    assert float(result.table("jaw")[-1]["Ours (mm)"]) == pytest.approx(14.2, abs=1.5)
    assert "knife_to_disc" in " ".join(result.summary["warnings"])


@pytest.mark.slow
def test_the_knife_arm_paper():
    result = run("knotter-knife-arm")
    limits = result.results["limits"]
    assert limits["groove_offset"] == pytest.approx([26.9, 35.1], abs=0.3)
    assert limits["knife_offset"] == pytest.approx([46.2, 53.1], abs=0.3)
    assert limits["blade_tip_at_27"] == pytest.approx([23.7, 29.8], abs=1)
    assert limits["blade_tip_at_35"] == pytest.approx([30, 40], abs=1)
    assert result.results["paper"]["trials_met"] == 11
    assert "consistency" in result.report.read_text("utf-8")
    rows = result.table("map-1")
    ties = np.array(
        [
            [float(value) for value in list(row.values())[:2]]
            for row in rows
            if row["Worst"] == "ties"
        ]
    )
    assert len(rows) == 10_000
    assert [ties[:, 0].min(), ties[:, 0].max()] == pytest.approx(limits["groove_offset"], abs=0.25)


def test_published_figures_do_not_rest_on_the_calibration(knotter):
    others = {name: value + 3 for name, value in calibration()["calibrated"].items()}
    names = ["needle_clearance", "twine_laying"]
    assert margins(knotter.varied(**others), names) == pytest.approx(margins(knotter, names))


def test_limits_move_as_hand_geometry_says(knotter):
    def limit(check, name, low, high, **changes):
        return feasible_range(knotter.varied(**changes), [check], name, low, high).bounds[check][0]

    size = knotter.size
    for check in (
        "knife_to_jaw",
        "knife_to_disc",
    ):  # The knife's offset counts from the arm's pivot.
        moved = limit(check, "knife_offset", 30, 70, arm_pivot_side=size.arm_pivot_side + 2)
        assert moved - limit(check, "knife_offset", 30, 70) == pytest.approx(2, abs=1e-4)
    # The disc's face is inclined to the arm's shaft by α₃ − α₁.
    moved = limit(
        "knife_to_disc", "knife_offset", 30, 70, disc_face=size.disc_face + 1, blade_tip=32
    )
    gain = moved - limit("knife_to_disc", "knife_offset", 30, 70, blade_tip=32)
    assert gain == pytest.approx(
        -1 / np.cos(np.radians(size.hook_swing - size.disc_tilt)), abs=1e-4
    )
    # The groove ends at x = reach·sin(turn − asin(d₁₀/reach)), and must go on by the longer tail.
    reach, turn = size.groove_reach, np.radians(knotter.rest_angle + knotter.stroke)
    end = reach * np.sin(turn - np.arcsin(limit("stripping", "groove_offset", 15, 50) / reach))
    wanted = reach * np.sin(turn - np.arcsin((end + 3) / reach))
    assert limit("stripping", "groove_offset", 15, 50, tail_length=23) == pytest.approx(
        wanted, abs=1e-4
    )


def test_the_cams_lift_moves_the_roller_between_its_two_radii(knotter):
    roller = knotter.arm(np.array([[0.0, 280]])).place(*knotter.roller)
    size = knotter.size
    assert np.hypot(*roller[1:, 0]) == pytest.approx([size.cam_base_radius, size.cam_top_radius])


def test_the_best_design_and_the_share_that_pass(knotter):
    checks = ["twine_laying", "needle_clearance"]
    design, margin = best_design(knotter, checks, {"disc_offset": (50, 60)}, 0)
    assert (design["disc_offset"], margin) == pytest.approx((54.74, 2), abs=0.01)
    first, second = (machined(knotter, checks, {"disc_offset": 3}, 20_000, 1) for _ in range(2))
    assert np.array_equal(first, second)
    assert (first.min(axis=0) > 0).mean() == pytest.approx(
        norm.cdf(2.74) - norm.cdf(-1.26), abs=0.006
    )


def test_the_cams_power_drives_the_arm(case):
    """The arm's centre is off every axis, so all of Euler's terms count."""
    body = MassProperties(
        0.7, np.array([-10.0, 20, -40]), np.array([[900.0, 50, 20], [50, 700, 90], [20, 90, 500]])
    )
    loads = case.loads({"arm": body})
    arm, knotter, step = loads.arm, loads.knotter, 1e-3
    smooth = np.abs(arm.positions - arm.positions.round()) < 1e-9
    smooth &= ~np.isin(arm.positions, [213, 215, 271, 273, 290, 292, 348, 350])
    frames = [knotter.arm(loads.drive + k * step) for k in (-1, 0, 1)]
    places = [each.place(*body.centre)[:, 0].T for each in frames]
    needed = (
        body.mass
        * ((places[0] - 2 * places[1] + places[2]) * (540 / step) ** 2 + [0, 0, 9806.65])
        / 1e3
    )
    total = (
        frames[1].direction(sum(each.force for each in arm.wrenches.values()).T[:, None])[:, 0].T
    )
    assert total[smooth] == pytest.approx(needed[smooth], abs=0.05)
    power = sum((each.about(np.zeros(3)) * arm.spin).sum(axis=1) for each in arm.wrenches.values())
    inertia = body.inertia[1, 1] + body.mass * (10**2 + 40**2)
    climb = body.mass * 9.80665 * (places[2] - places[0])[:, 2] * 540 / (2 * step)
    assert power[smooth] == pytest.approx(
        (inertia * arm.spin[:, 1] * arm.spin_rate[:, 1] / 1e3 + climb)[smooth], abs=0.1
    )
    assert np.abs(arm.wrenches["bore"].couple[:, 1]).max() < 1e-6
    assert np.linalg.norm(arm.wrenches["blade"].force, axis=1).max() == pytest.approx(250)


def test_the_frame_carries_what_acts_on_the_whole_knotter(case):
    """Without mass, only the bale, the blade's twine, the pinions and the cam act from outside."""
    nothing = MassProperties(0, np.zeros(3), np.zeros((3, 3)))
    loads = case.loads(dict.fromkeys(("hook", "arm", "disc"), nothing))
    drive, knotter = loads.drive, loads.knotter
    outside = [
        (loads.hook, knotter.hook(drive), ("bale", "pinion")),
        (loads.arm, knotter.arm(drive), ("blade", "roller")),
    ]
    outside += [(loads.worm, WORLD, ("pinion",)), (loads.frame, WORLD, ("main_bore", "lug"))]
    total = sum(
        frame.direction(body.wrenches[name].force.T[:, None])
        for body, frame, names in outside
        for name in names
    )
    assert np.abs(total).max() < 1e-9
    assert np.abs(loads.frame.wrenches["lug"].force).max() > 100


def test_the_manual_names_every_dimension_and_check():
    manual = (PROJECT / "docs/knotter.md").read_text("utf-8")
    assert [
        name
        for name in (*(each.name for each in fields(Dimensions)), *CONDITIONS)
        if f"`{name}`" not in manual
    ] == []


@pytest.mark.slow
def test_the_calibration_script_gives_the_stored_geometry(tmp_path):
    subprocess.run(
        [sys.executable, PROJECT / "tools/calibrate_knotter.py", "again.toml"], check=True
    )
    again = tomllib.loads(Path("again.toml").read_text("utf-8"))
    for name, value in calibration()["calibrated"].items():
        assert again["calibrated"][name] == pytest.approx(
            value, abs=0.2 * calibration()["spread"][name]["prior"]
        )
    for group in ("winding", "jaw"):
        assert np.mean(again["left_out"][group]) == pytest.approx(
            np.mean(calibration()["left_out"][group]), rel=0.2
        )


@pytest.mark.parametrize(
    ("changes", "check"),
    [
        ({"timing.disc": [158, 270], "knotter.blade_tip": 31.75}, "bite_before_cut"),
        ({"knotter.heel_depth": 75}, "groove_to_underside"),
        ({"knotter.heel_depth": 20}, "groove_to_underside"),
    ],
)
def test_faults_that_must_not_pass(changes, check):
    assert margins(load_case({"study": "knotter"}, changes)[2].build(), [check])[0, 0] < -3


@pytest.mark.slow
def test_dimensions_that_tie_only_together_and_a_blade_that_follows():
    case = {"study": "knotter", "vary": {"groove_offset": [18, 42], "knife_offset": [42, 58]}}
    far = run(case | {"knotter": {"groove_offset": 40, "knife_offset": 56}}, report=False).results
    assert far["limits"] == {"groove_offset": None, "knife_offset": None}
    assert far["best"]["least_margin"] > 1
    assert "31.75 mm it is 28." in " ".join(run(case, report=False).summary["warnings"])


def test_an_edited_value_loses_the_papers_mark():
    marks = {"knotter.hook_lean": "published: Zhang et al. 2018", "knotter": "assumed: ours"}
    case = load_case({"study": "knotter", "knotter": {"hook_lean": 7.8}, "provenance": marks}, {})[
        2
    ]
    status = {key: mark for key, _, mark, _ in case.inputs()}
    assert [status[f"knotter.{key}"] for key in ("hook_lean", "hook_drop", "bill_reach")] == [
        "assumed",
        "published",
        "calibrated",
    ]
