from dataclasses import replace

import ezdxf
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from agrifem.fem.analytic._contact_theory import hertz_line, line_stress_ratio
from agrifem.kinematics import Cam, Segment
from agrifem.kinematics.machines._belt import Belt
from agrifem.kinematics.machines._wrap_timing import Interlock
from agrifem.kinematics.planar._cam import smallest_base_circle
from agrifem.kinematics.planar._follower import Follower
from agrifem.kinematics.planar._laws import LAWS
from agrifem.kinematics.planar._linkage import locate
from agrifem.workflows import run
from agrifem.workflows._studies import load_case

PEAKS = {  # Of velocity and acceleration, as the handbooks list them.
    "harmonic": (1.5708, 4.9348),
    "cycloidal": (2, 6.2832),
    "3-4-5": (1.875, 5.7735),
    "modified sine": (1.7596, 5.528),
    "modified trapezoid": (2, 4.8881),
}
SWINGING = {
    "follower.offset": None, "follower.arm": 90, "follower.pivot_distance": 110,
    "segment.0.lift": None, "segment.0.swing": 18,
}  # fmt: skip


@pytest.mark.parametrize("law", PEAKS)
def test_laws(law):
    x = np.linspace(0, 1, 8001)
    series = LAWS[law](x)
    assert series[:2, [0, -1]].ravel() == pytest.approx([0, 1, 0, 0], abs=1e-12)
    assert np.abs(series[1:3]).max(axis=1) == pytest.approx(PEAKS[law], abs=1e-4)
    for order in range(3):
        slope = np.gradient(series[order], x)[1:-1]
        assert np.abs(slope - series[order + 1, 1:-1]).max() < 2e-3 * np.abs(slope).max()


def roll(outline, centre_at, low, high, radius):
    """Lower a roller onto a closed polyline, by bisection."""
    along = np.roll(outline, -1) - outline
    for _ in range(32):
        centre = centre_at((low + high) / 2)
        share = np.clip(((centre - outline) / along).real, 0, 1)
        cuts = np.abs(outline + share * along - centre).min() < radius
        low, high = ((low + high) / 2, high) if cuts else (low, (low + high) / 2)
    return low


@pytest.mark.parametrize("clockwise", [False, True])
@pytest.mark.parametrize("swings", [False, True])
def test_a_roller_on_the_exported_cam_follows_the_law(swings, clockwise):
    law = list(PEAKS)[2 * swings + clockwise + 1]
    changes = {"cam.clockwise": clockwise, "segment.0.law": law, "segment.2.law": "harmonic"}
    result = run("gate-cam", overrides=changes | (SWINGING if swings else {}), report=False)
    drawing = ezdxf.readfile(result.folder / "cam-profile.dxf")
    (line,) = drawing.modelspace().query("LWPOLYLINE")
    outline = np.array([complex(*point) for point in line.get_points("xy")])
    listed = [complex(float(r["x (mm)"]), float(r["y (mm)"])) for r in result.table("cam-profile")]
    assert line.closed
    assert drawing.units == ezdxf.units.MM
    assert np.abs(outline - listed).max() < 1e-9
    assert result.results["soft_shocks"] == [180, 280]
    stroke, rest = (
        np.radians(18) * 90 if swings else 25,
        np.arccos((90**2 + 110**2 - 57**2) / (2 * 90 * 110)),
    )

    def centre(lift):
        return (
            110 - 90 * np.exp(-1j * (rest + lift / 90))
            if swings
            else 5 + 1j * (np.sqrt(57**2 - 25) + lift)
        )

    for angle in np.arange(0.37, 360, 2.93):
        rise, back = (
            LAWS[law](np.clip([angle / 120], 0, 1))[0, 0],
            np.clip((angle - 180) / 100, 0, 1),
        )
        wanted = stroke * (rise - (1 - np.cos(np.pi * back)) / 2)
        turned = outline * np.exp(1j * np.radians(-angle if clockwise else angle))
        assert roll(turned, centre, wanted - 1, wanted + 1, 12) == pytest.approx(wanted, abs=1e-3)


def test_pressure_angle_curvature_and_base_circle_match_the_textbook():
    cam = Cam([Segment(100, 20, "harmonic"), Segment(260, -20)], 30, 10, offset=4)
    angles = np.linspace(1, 359, 50)
    lift = cam.lift(angles) * np.degrees(1) ** np.arange(4)[:, None]
    wanted = np.degrees(np.arctan(np.abs(lift[1] - 4) / (np.sqrt(40**2 - 16) + lift[0])))
    assert cam.contact(angles).pressure_angle == pytest.approx(wanted)
    cam, radius = replace(cam, offset=0), 40 + lift[0]
    bend = (radius**2 + 2 * lift[1] ** 2 - radius * lift[2]) / (radius**2 + lift[1] ** 2) ** 1.5
    assert cam.contact(angles).curvature == pytest.approx(bend)
    # For a harmonic rise, tan α peaks at (πh/2β) / √(r² + rh).
    prime = np.sqrt(100 + (18 / np.tan(np.radians(25))) ** 2) - 10
    assert smallest_base_circle(cam, 25, 70) == pytest.approx(prime - 10, abs=1e-5)


def test_an_undercut_cam_fails_and_gives_no_profile():
    changes = {
        "cam.base_radius": 4,
        "follower.roller_radius": 30,
        "segment.0.angle": 40,
        "segment.1.angle": 140,
    }
    result = run("gate-cam", overrides=changes)
    assert result.results["undercut"]
    assert result.results["max_contact_pressure"] is None
    assert not result.passed
    assert not list(result.folder.glob("cam-profile*"))


def test_forces_of_an_eccentric_motion():
    """With lift h(1 − cos θ)/2, the follower lifts off at the top, when m·ω²·h/2 is the preload."""
    rise = {"motion": "rise", "angle": 180, "lift": 20, "law": "harmonic"}
    changes = {
        "segment": [rise, rise | {"motion": "return"}],
        "follower.stiffness": 0,
        "follower.offset": 0,
    }
    result = run("gate-cam", overrides=changes, report=False)
    assert result.results["lift_off_speed"] == pytest.approx(np.sqrt(120 / 0.015) * 30 / np.pi)
    rows = result.table("cam-loads")
    angle, torque = (
        np.array([float(r[key]) for r in rows]) for key in ("Cam angle (deg)", "Cam torque (N·mm)")
    )
    push = 120 + 0.015 * (8 * np.pi) ** 2 * np.cos(np.radians(angle))
    assert torque == pytest.approx(push * 10 * np.sin(np.radians(angle)), abs=1e-6)
    assert not run("gate-cam", overrides=changes | {"cam.speed": "860 rpm"}, report=False).passed


def test_hertz_line_contact():
    assert hertz_line(35e3, 1 / 50, 1 / (0.91 / 210e3 + 0.91 / 70e3)) == pytest.approx(
        (6.21, 3585), rel=1e-3
    )
    assert 1 / line_stress_ratio(0.3) == pytest.approx(1.79, abs=0.005)  # Johnson, eq. 6.5.


@pytest.mark.parametrize("side", [1, -1])
def test_a_belt_pulls_as_its_length_changes(side):
    belt = Belt(0j, 400, 50, 50, 20, 5, 10, 0.4, side)
    idler = np.array([200 - 30j * side])
    span = np.sqrt(200**2 + 30**2 - 70**2)
    tilt = np.arctan2(70, span) - np.arctan2(30, 200)
    assert belt.stretch(idler) == pytest.approx(2 * span + 2 * 70 * tilt - 400 - 5)
    assert belt.stretch(idler - 50j * side) == -5
    for step in (1e-4, 1e-4j):
        at = idler + 30
        gain = (belt.stretch(at + step) - belt.stretch(at - step)) / 2
        assert -(belt.force(at) * np.conj(step)).real == pytest.approx(
            belt.tension(at) * gain, rel=1e-5
        )


@pytest.fixture(scope="module")
def wrapper():
    return load_case("net-wrapper", {})[2].sizing().wrapper


def test_the_knifes_fall_keeps_energy_and_matches_a_time_integration(wrapper):
    motion, _ = wrapper.falling()
    kinetic, height = 0, 0
    for body in range(1, 8):
        mass, centre, inertia = wrapper.linkage.mass_properties(body)
        at = locate(motion.poses, body, centre)
        kinetic += (mass * np.abs(at[1]) ** 2 + inertia * motion.poses[1, :, body, 2] ** 2) / 2e3
        height += mass * 9.80665 * at[0].imag
    rubbed = 300 * np.radians(np.ptp(motion.angle("knife")[0]))
    assert kinetic[-1] == pytest.approx(height[0] - height[-1] - rubbed, rel=1e-6)
    assert wrapper.strike()[2] == pytest.approx(kinetic[-1])

    def rates(_time, state):
        free, unit = (wrapper.effort(np.array([*state, gain])[:, None], -1)[0] for gain in (0, 1))
        return state[1], -free / (unit - free)

    end = solve_ivp(rates, (0, wrapper.fall.times[-1]), (wrapper.held, 0), rtol=1e-7).y[:, -1]
    assert end == pytest.approx(wrapper.fall.swing[:2, -1], rel=1e-4)
    assert wrapper.knife.height(end[:1]) == pytest.approx(0, abs=0.01)


def test_the_cam_gives_what_the_linkages_need(wrapper):
    motion, _ = wrapper.on_cam(np.array([0, wrapper.landing, 150]), 72)
    assert motion.angle("knife")[0] - motion.angle("knife")[0, 0] == pytest.approx([0, 36, 54])
    assert wrapper.feed.belt.torque(motion.point("idler")[0]) == pytest.approx(
        [0, 0, 1.3 * 250 * 50]
    )
    assert wrapper.cam.segments[1].angle == pytest.approx(72)


@pytest.mark.slow
def test_travel_and_turns_set_each_other():
    first = run("net-wrapper", overrides={"bale.crop": "Wheat_Straw"}, report=False)
    travel = first.results["screw_travel"]
    assert first.passed
    assert (first.results["turns"], first.results["success_rate"]) == pytest.approx((3, 0.95))
    # One more turn is π × 1200 mm of net: 12 turns of the roller, and 36 mm of the screw.
    assert run("net-wrapper", overrides={"counter.travel": travel + 36}, report=False).results[
        "turns"
    ] == pytest.approx(4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "failed"),
    [
        (
            {"control.latch": False, "counter.length": 50, "cam.dwell_angle": 10},
            {"interlock", "counting-screw", "net-feed"},
        ),
        (
            {"knife.count_share": 0.97, "knife.count_lift": 52.6, "knife.friction_torque": "9 N*m"},
            {"feed-before-count", "net-cut"},
        ),
        (
            {"bale.turns": 0.6, "knife.net.1": [430, -282]},
            {"net-turns", "count-before-cut", "net-cut"},
        ),
    ],
)
def test_each_check_of_the_sequence_can_fail(changes, failed):
    checks = run("net-wrapper", overrides=changes, report=False).summary["checks"]
    assert failed <= {check["code"] for check in checks if not check["passed"]}


@pytest.mark.parametrize("asked", [0, 3, 30, 340, 375, 800])
def test_the_interlock_matches_a_stepped_motor(asked):
    logic, angle, left = Interlock(False, False, 20, 6), -14.0, 0.0
    for step in range(20_000):
        runs = logic.motor(step / 10 < asked, False, angle % 360 >= 340)
        left = 6 if runs else left - 0.1
        angle += 0.1 * (left > 0)
    assert logic.cam_turns(asked) == (angle + 20) // 360


def test_a_cam_that_starts_part_way_up_leaves_room_for_its_shaft():
    rise = {"motion": "rise", "angle": 120, "lift": 1}
    segments = [rise, {"motion": "return", "angle": 120}, rise | {"lift": 2}]
    case = load_case(
        "gate-cam", {"segment": segments, "cam.base_radius": None, "cam.shaft_radius": 10}
    )[2]
    assert [each.lift for each in case.segments()] == [1, -3, 2]
    assert case.cam.build(case.segments(), case.follower)[0].base_radius == 13


def test_a_follower_lifts_off_where_its_deceleration_takes_the_whole_spring_force():
    cam = Cam([Segment(180, 20, "harmonic"), Segment(180, -20, "harmonic")], 40, 10)
    follower = Follower(mass=2, inertia=0, preload=50, stiffness=4, loads=[0, 0])
    omega = np.sqrt((50 + 4 * 20) / (2 * 0.010))  # At the top, m ω² h / 2 = F₀ + k h.
    assert follower.lift_off_speed(cam) == pytest.approx(omega * 30 / np.pi, rel=1e-6)
