import re

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from agrifem.cases import CaseError
from agrifem.kinematics import (
    Applied,
    FourBar,
    Link,
    Linkage,
    MechanismError,
    Slider,
    Spring,
    Zone,
    joint_forces,
    trace,
)
from agrifem.kinematics.planar._branch import limits
from agrifem.kinematics.planar._extremes import least
from agrifem.kinematics.planar._four_bar import elbow, grashof
from agrifem.kinematics.planar._linkage import locate
from agrifem.kinematics.planar._transmission import four_bar_loops, transmission_angles
from agrifem.workflows import run

TURN = np.linspace(0, 360, 73)
G = 9806.65


def random_linkage(seed):
    """A crank-rocker with a dyad on its tracer, a slider on its rocker and a swinging block."""
    rng = np.random.default_rng(seed)
    while True:
        lengths, heading = rng.uniform(60, 200, 3), np.exp(2j * np.pi * rng.random())
        tracer = complex(*rng.uniform(20, 60, 2))
        bar = FourBar(0j, lengths[0] * heading, 30, *lengths[1:], rng.choice([1, -1]), tracer)
        if bar.grashof == "crank-rocker" and bar.least_transmission_angle() > 15:
            break
    a, b, c, d, e = bar.joints(rng.uniform(0, 360))
    f, way = e + 400 * np.exp(2j * np.pi * rng.random()), rng.uniform(0, 360)
    sketch = {
        "A": a,
        "B": b,
        "C": c,
        "D": d,
        "E": e,
        "F": f,
        "G": complex(elbow(e, f, 330, 300, 1)),
    }
    sketch |= {"H": c + 700 * np.exp(1j * np.radians(way + 10)), "K": -90 * heading}
    bodies = {
        "crank": "AB", "coupler": "BCE", "rocker": "DC", "fifth": "EG", "sixth": "FG",
        "rod": "CH", "ram": "H", "block": "B", "slotted": "K",
    }  # fmt: skip
    links = [
        Link(
            name,
            list(points),
            None,
            rng.uniform(0.1, 3),
            complex(*rng.normal(0, 20, 2)),
            rng.uniform(1e2, 1e4),
        )
        for name, points in bodies.items()
    ]
    sliders = (
        Slider("ram", direction=way),
        Slider("block", "slotted", np.degrees(np.angle(b - sketch["K"])) + 5),
    )
    return bar, Linkage(sketch, list("ADFK"), links, "crank", sliders)


def uneven(times):
    """A drive that speeds up and slows down."""
    return np.array(
        [180 + 150 * 3.0**k * np.sin(3 * times + k * np.pi / 2) - 180 * (k > 0) for k in range(4)]
    )


@settings(max_examples=12)
@given(st.integers(0, 10**6))
def test_random_linkages_close_and_keep_their_derivatives_and_energy(seed):
    bar, linkage = random_linkage(seed)
    branch, times, step = trace(linkage), np.linspace(0, 2, 40), 1e-5
    now, before, after = (branch.motion(uneven(times + shift)) for shift in (0, -step, step))
    for index, link in enumerate(linkage.links, 1):  # Each link's own idea of where its pins are.
        for name in link.points:
            own = locate(now.poses, index, linkage.shapes[index][name])
            assert np.abs(own[0] - now.point(name)[0]).max() < 1e-9
    assert now.closure < 1e-9
    assert np.abs(now.point("E")[0] - bar.joints(now.drive[0])[4]).max() < 1e-9
    for order in range(3):
        slope = (after.poses[order] - before.poses[order]) / (2 * step)
        assert np.abs(slope - now.poses[order + 1]).max() < 1e-6 * np.abs(slope).max()

    spring, push = Spring(("A", "G"), 0.3, 100), Applied("ram", "H", 40 - 25j, 700)

    def energy(motion):
        total = 0.15 * (np.abs(motion.point("G")[0]) - 100) ** 2
        for index, link in enumerate(linkage.links, 1):
            centre, spin = locate(motion.poses, index, link.centre), motion.poses[1, :, index, 2]
            own = link.mass * (np.abs(centre[1]) ** 2 / 2 + G * centre[0].imag)
            total = total + (own + link.inertia * spin**2 / 2) / 1e3
        return total

    forces = joint_forces(now, [*spring.loads(now), push])
    power = forces.drive * np.radians(now.drive[1]) + (np.conj(push.force) * now.point("H")[1]).real
    rate = (energy(after) - energy(before)) / (2 * step)
    assert np.abs(power - rate).max() < 1e-6 * np.abs(rate).max()
    for index, link in enumerate(linkage.links, 1):  # Newton's law for each link alone.
        total = sum(forces.pins[link.name].values())
        total = total + sum(
            each.force for each in (*spring.loads(now), push) if each.link == link.name
        )
        for slider in linkage.sliders:
            total = total + forces.sliders[slider.link][0] * (
                (slider.link == link.name) - (slider.on == link.name)
            )
        needed = link.mass * (locate(now.poses, index, link.centre)[2] + 1j * G) / 1e3
        assert np.abs(total - needed).max() < 1e-7


def slider_crank(**changes):
    case = {
        "study": "linkage",
        "ground": ["O"],
        "gravity": [0, 0],
        "points": {"O": [0, 0], "B": [0, 50], "P": [190, 0]},
        "link": [
            {"name": "crank", "points": ["O", "B"]},
            {"name": "rod", "points": ["B", "P"], "length": 200},
            {"name": "piston", "points": ["P"], "mass": "2 kg"},
        ],
        "slider": [{"link": "piston", "direction": 0}],
        "drive": {"link": "crank", "speed": "600 rpm"},
    }
    return run(case | changes, report=False).results


def test_a_slider_crank_matches_the_textbook():
    found = slider_crank(keep_out=[{"centre": [0, 80], "radius": 10}])
    assert found["joints"]["P"]["peak_force"] == pytest.approx(2 * 0.05 * (20 * np.pi) ** 2 * 1.25)
    assert found["min_transmission_angle"] == pytest.approx(np.degrees(np.arccos(0.25)))
    piston = found["outputs"]["piston"]
    assert piston["greatest_travel"] - piston["least_travel"] == pytest.approx(100)
    assert pytest.approx(180) in piston["dead_points"]
    assert found["least_clearance"] == pytest.approx(20)
    assert found["drive_limits"] == [None, None]


def test_a_load_briefer_than_a_step_is_not_missed():
    load = {"at": "P", "link": "piston", "force": [-1e6, 0], "during": [90.1, 90.15]}
    assert slider_crank(load=[load])["peak_drive_torque"] == pytest.approx(5e7, rel=2e-3)


@pytest.mark.parametrize(
    ("law", "shocks"), [("uniform", ["rigid"] * 2), ("harmonic", ["soft"] * 2), ("cycloidal", [])]
)
def test_starting_from_rest_brings_shocks(law, shocks):
    assert slider_crank(drive={"link": "crank", "speed": "60 rpm", "law": law})["shocks"] == shocks


def test_a_ram_lifts_a_boom_with_the_force_that_moments_give():
    case = {
        "study": "linkage",
        "ground": ["O", "F"],
        "points": {"O": [0, 0], "F": [0, -300], "R": [400, 0], "T": [1000, 0]},
        "link": [
            {"name": "boom", "points": ["O", "R", "T"]},
            {"name": "barrel", "points": ["F"]},
            {"name": "ram", "points": ["R"]},
        ],
        "slider": [{"link": "ram", "on": "barrel", "along": ["F", "R"]}],
        "drive": {"slider": "ram", "velocity": "1 mm/s", "stroke": [0, 50]},
        "load": [{"at": "T", "force": [0, -1000]}],
    }
    found = run(case, report=False)
    assert float(found.table("forces")[0]["Drive (N)"]) == pytest.approx(1000 * 1000 / 240)
    assert found.results["drive_limits"] == pytest.approx([-400, 200], abs=1e-3)
    at_end = np.degrees(np.arccos((400**2 + 550**2 - 300**2) / (2 * 400 * 550)))
    assert found.results["min_transmission_angle"] == pytest.approx(at_end)


@pytest.mark.slow
@settings(max_examples=4)
@given(st.tuples(*[st.floats(40, 150)] * 3))
def test_a_linkage_locks_where_the_cosine_rule_says(lengths):
    crank, coupler, rocker = lengths
    cosine = (crank**2 + 100**2 - (coupler + rocker) ** 2) / (200 * crank)
    assume(-0.98 < cosine < 0.9 and abs(100 - crank) > abs(coupler - rocker) + 2)
    linkage, lock = FourBar(0j, 100, *lengths).linkage(5), np.degrees(np.arccos(cosine))
    assert limits(linkage, 0) == pytest.approx((-lock, lock), abs=1e-3)
    with pytest.raises(MechanismError, match="locks at") as caught:
        trace(linkage)
    assert abs(float(re.search(r"at (\S+)°", str(caught.value))[1]) % 360 - 180) == pytest.approx(
        180 - lock, abs=0.01
    )


def test_a_linkage_near_a_change_point_keeps_its_branch():
    near = FourBar(0j, 100, 40, 100, 40.001)
    assert (
        np.abs(trace(near.linkage(60)).at(TURN).point("C")[0] - near.joints(TURN)[2]).max() < 1e-7
    )


def test_transmission_angles_and_classes():
    bar, linkage = random_linkage(3)
    angles, complete = transmission_angles(linkage)
    branch = trace(linkage)
    assert complete
    assert set(angles) == {"C", "G", "H", "block on slotted"}
    assert least(lambda at: angles["C"](branch.at(at)), TURN)[0] == pytest.approx(
        bar.least_transmission_angle()
    )
    assert four_bar_loops(linkage) == {"A–B–C–D": "crank-rocker"}
    kinds = [grashof(*np.roll([2, 7, 6, 5], k)) for k in range(4)]
    assert kinds == ["crank-rocker", "Grashof double rocker", "rocker-crank", "double crank"]
    assert grashof(4, 5, 5, 8) == "triple rocker"


places = st.complex_numbers(max_magnitude=10, allow_subnormal=False)


@given(places, places, st.floats(0, 2))
def test_a_bars_gap_to_a_zone_is_that_of_its_nearest_point(start, end, radius):
    zone = Zone(-1 - 2j, 3 + 1j, radius)
    sampled = zone.distance(np.linspace(start, end, 20001)).min()
    gap = zone.gap(np.array([start]), np.array([end]))[0]
    if sampled > 1e-3 - radius:
        assert gap == pytest.approx(sampled, abs=1e-3)
    else:
        assert gap <= sampled + 1e-9


def test_a_dip_between_samples_is_found():
    def sloped(x):
        return np.minimum(1 + 0.01 * np.sin(x), 7 * np.abs(x - 100.5) - 3)

    assert least(sloped, np.arange(361.0)) == pytest.approx((-3, 100.5), abs=1e-5)


def test_a_load_follows_a_clockwise_drive():
    case = {
        "study": "linkage",
        "ground": ["O"],
        "points": {"O": [0, 0], "T": [100, 0], "U": [0, 100]},
        "link": [{"name": "lever", "points": ["O", "T", "U"]}],
        "drive": {"link": "lever", "speed": "1 rpm", "range": [90, 0]},
        "load": [{"at": "T", "force": [0, -100], "during": [80, 60]}],
        "keep_out": [{"centre": [0, 20], "radius": 1}],
    }
    assert run(case, report=False).results["peak_drive_torque"] == pytest.approx(5000)
    assert run(case, report=False).results["least_clearance"] < -10  # It lies within the plate.
    for during in ([60, 80], [130, 120]):
        with pytest.raises(CaseError, match="goes from 90 to 0"):
            run(case, overrides={"load.0.during": during})


@pytest.mark.slow
def test_a_yokes_slot_angle_and_guide_moment():
    links = [
        {"name": n, "points": p}
        for n, p in (("crank", ["O", "B"]), ("block", ["B"]), ("yoke", ["P"]))
    ]
    sliders = [{"link": "yoke", "direction": 0}, {"link": "block", "on": "yoke", "direction": 90}]
    load = [{"at": "P", "force": [1e4, 0]}]
    found = slider_crank(link=links, slider=sliders, load=load)
    assert found["joints"]["guide of yoke"]["peak_moment"] == pytest.approx(5e5)
    sliders[1]["direction"] = 25
    assert slider_crank(link=links, slider=sliders)["min_transmission_angle"] == pytest.approx(25)
