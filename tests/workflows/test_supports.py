"""Real supports and loads as whole jobs, against statics, beam theory and CalculiX."""

import math
import subprocess
from pathlib import Path

import cad
import calculix
import gmsh
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from agrifem.cases import CaseError
from agrifem.workflows import check, export, run

E, RHO = 210e3, 7.85e-9
STEEL = {
    "name": "steel",
    "youngs_modulus": "210 GPa",
    "poisson_ratio": 0.3,
    "density": "7850 kg/m^3",
    "yield_strength": "235 MPa",
}
TILTED = Rotation.from_rotvec([0.3, 0.5, -0.6])


def case_of(build, size, **keys):
    return {
        "study": "static",
        "part": {"file": str(cad.write("a.step", build))},
        "material": STEEL,
        "mesh": {"size": size},
    } | keys


def solved(case):
    return run(case, report=False)


def failed(result):
    return {
        check["code"]: check["detail"] for check in result.summary["checks"] if not check["passed"]
    }


def forces(result):
    return np.array([support["force"] for support in result.results["supports"]])


def shaft(turn=None, **keys):
    """Ø20, with seats 10 long at each end and in the middle: 400 between their centres."""
    turn = turn or Rotation.identity()

    def build(occ):
        pieces = [
            (3, occ.addCylinder(x, 0, 0, n, 0, 0, 10))
            for x, n in ((-5, 10), (5, 190), (195, 10), (205, 190), (395, 10))
        ]
        gmsh.option.setNumber("Geometry.OCCUnionUnify", 0)  # Each seat stays a face of its own.
        occ.fuse(pieces[:1], pieces[1:])
        if turn.magnitude():
            occ.rotate(occ.getEntities(3), 0, 0, 0, *turn.as_rotvec(), turn.magnitude())

    def at(x):
        return {"near": turn.apply([x, 0, 10]).tolist()}

    bearings = [{"on": at(x), "type": "bearing"} for x in (0, 400)]
    load = {"on": at(200), "force": turn.apply([0, -1000, 0]).tolist()}
    return case_of(build, 8, support=bearings, load=load) | keys, at


AREA, INERTIA = math.pi * 100, math.pi * 20**4 / 64
SAG = 1000 * 400**3 / (48 * E * INERTIA)
FREQUENCY = math.pi / (2 * 400**2) * math.sqrt(E * INERTIA / (RHO * AREA))


@pytest.mark.parametrize("turn", [Rotation.identity(), TILTED], ids=["upright", "inclined"])
def test_a_shaft_on_bearings_is_a_simply_supported_beam(turn):
    case, _ = shaft(turn, probe={"name": "quarter", "at": turn.apply([100, -10, 0]).tolist()})
    result = solved(case)
    assert forces(result) == pytest.approx(np.tile(turn.apply([0, 500, 0]), (2, 1)), abs=0.1)
    assert np.abs([support["moment"] for support in result.results["supports"]]).max() < 1
    assert result.results["max_displacement"] == pytest.approx(SAG, rel=0.01)
    assert result.results["probes"]["quarter"]["von_mises"] == pytest.approx(
        500 * 100 * 10 / INERTIA, rel=0.02
    )
    assert "rigid-body-removed" in result.summary["warning_codes"]
    modes = solved(
        case | {"study": "modal", "load": None, "probe": None, "modal": {"count": 2}}
    ).results
    assert modes["frequencies"] == pytest.approx([FREQUENCY] * 2, rel=0.01)


def test_three_bearings_soft_bearings_and_a_torque():
    case, at = shaft()
    case["support"][0] |= {"torque": True, "axial": True}
    soft = {"on": at(200), "type": "bearing", "stiffness": f"{1000 / SAG} N/mm"}
    twist = {"on": at(400), "torque": "50 N*m", "force": [300, 0, 0]}
    result = solved(case | {"support": [*case["support"], soft], "load": [case["load"], twist]})
    assert forces(result) == pytest.approx(
        np.array([[-300, 250, 0], [0, 250, 0], [0, 500, 0]]), abs=3
    )
    assert result.results["supports"][0]["moment"] == pytest.approx([-5e4, 0, 0], abs=5)
    assert not failed(result).keys() - {"mesh"}


def test_a_pulley_adds_its_weight_and_lowers_the_frequency():
    case, at = shaft(load={"gravity": [0, "-10 m/s^2", 0]})
    case |= {"mass": {"on": at(200), "mass": "10 kg"}}
    own_mass = RHO * AREA * 410
    assert forces(solved(case))[:, 1] == pytest.approx((0.01 + own_mass) * 1e4 / 2, rel=1e-3)
    by_rayleigh = math.sqrt(1000 / SAG / (0.01 + 17 / 35 * RHO * AREA * 400)) / (2 * math.pi)
    modes = solved(case | {"study": "modal", "load": None, "modal": {"count": 2}}).results
    assert modes["frequencies"][0] == pytest.approx(by_rayleigh, rel=0.01)


def test_a_flywheel_has_its_torsional_frequency():
    case, at = shaft(study="modal", load=None, modal={"count": 1})
    case["support"][0]["torque"] = True
    wheel = {"on": at(400), "mass": "5 kg", "inertia": ["0.2 kg*m^2", "0.1 kg*m^2", "0.1 kg*m^2"]}
    by_hand = math.sqrt(E / 2.6 * 2 * INERTIA / 400 / 200) / (2 * math.pi)
    assert solved(case | {"mass": wheel}).results["frequencies"][0] == pytest.approx(
        by_hand, rel=0.01
    )


def test_clamped_journals_fail_the_check_if_bearings_change_the_verdict():
    case, at = shaft()
    case |= {
        "support": [{"on": at(0)}, {"on": at(400)}],
        "load": case["load"] | {"force": [0, -2400, 0]},
    }
    result = solved(case)
    assert (
        result.results["safety_factor"] > 1 > result.results["realistic_supports"]["safety_factor"]
    )
    assert 'support.1: type = "bearing"' in failed(result)["supports"]
    assert result.summary["headline"].startswith("The verdict depends on the supports")
    meant = solved(case | {"support": [support | {"type": "fixed"} for support in case["support"]]})
    assert "supports" not in [check["code"] for check in meant.summary["checks"]]
    assert meant.results["safety_factor"] == result.results["safety_factor"]
    critical = {
        "study": "modal",
        "load": None,
        "modal": {"count": 3, "running_speed": f"{60 * FREQUENCY} rpm"},
    }
    assert "supports" in failed(solved(case | critical))


def test_load_cases_have_their_own_results_and_an_envelope():
    case, at = shaft(load={"gravity": [0, 0, 0]})
    loads = {"work": [0, -1000, 0], "transport": [0, 0, 1500]}
    case["load_case"] = [
        {"name": name, "load": {"on": at(200), "force": force}} for name, force in loads.items()
    ]
    result = solved(case)
    results, grid = result.results, result.dataset()
    assert results["governing_load_case"] == "transport"
    assert results["safety_factor"] == results["load_cases"]["transport"]["safety_factor"]
    assert results["load_cases"]["work"]["max_displacement"] == pytest.approx(SAG, rel=0.01)
    assert results["max_displacement"] == pytest.approx(1.5 * SAG, rel=0.01)
    assert np.array_equal(grid["von_mises"], np.maximum(grid["von_mises_1"], grid["von_mises_2"]))
    assert set(grid["load_case"]) == {1, 2}
    assert run(result.folder / "resolved-case.toml", "again", report=False).results == results


BLOCK = {
    "study": "static",
    "material": STEEL,
    "mesh": {"size": 8},
    "part": {"shape": "block", "length": 400, "width": 32, "height": 10},
}
RIGIDITY = E * 32 * 10**3 / 12


def test_a_tine_that_is_pushed_aside_gives_its_force():
    tip = {"on": "tip", "type": "remote", "fix": "z", "displacement": [0, 0, -3]}
    result = solved(BLOCK | {"support": [{"on": "root"}, tip]})
    assert forces(result)[1] == pytest.approx(
        [0, 0, -3 * 3 * RIGIDITY / 400**3], rel=0.012, abs=1e-4
    )
    assert "realistic_supports" not in result.results
    stretched = {"on": "tip", "type": "fixed", "fix": "x", "displacement": [0.1, 0, 0]}
    result = solved(BLOCK | {"support": [{"on": "root", "type": "frictionless"}, stretched]})
    assert forces(result)[1, 0] == pytest.approx(E * 320 * 0.1 / 400, rel=1e-6)
    assert result.passed


def test_a_slight_torque_does_not_excuse_the_clamps_at_both_ends():
    load = {"on": "top", "force": [0, 0, -100], "at": [200, 17, 0]}
    result = solved(BLOCK | {"support": [{"on": ["root", "tip"]}], "load": [load]})
    hinged = result.results["realistic_supports"]["max_displacement"]
    assert hinged == pytest.approx(5 * 100 * 400**3 / (384 * RIGIDITY), rel=0.02)
    assert 'fix_rotation = "x" on one of them' in str(result.summary["checks"])


def test_a_remote_force_and_a_varying_pressure_have_their_resultants():
    remote = {"on": "tip", "force": [0, 0, -10], "at": [650, 100, 5]}
    grain = {
        "on": "top",
        "pressure_profile": {"along": [1, 0, 0], "values": [[0, "10 kPa"], [400, 0]]},
    }
    (root,) = solved(BLOCK | {"support": {"on": "root"}, "load": [remote, grain]}).results[
        "supports"
    ]
    assert root["force"] == pytest.approx([0, 0, 10 + 64], abs=1e-3)
    assert root["moment"] == pytest.approx([10 * 84, -10 * 650 - 64 * 400 / 3, 0], abs=0.1)


def test_inertia_relief_gives_the_stress_of_an_accelerating_bar():
    push = {
        "load": {"on": "tip", "force": [3200, 0, 0]},
        "probe": {"name": "quarter", "at": [100, 16, 5]},
    }
    result = solved(BLOCK | push | {"inertia_relief": True})
    assert result.results["probes"]["quarter"]["von_mises"] == pytest.approx(2.5, rel=1e-3)
    with pytest.raises(CaseError, match=r"free to move \(translation along x\).*inertia_relief"):
        check(BLOCK | push)


def test_a_free_bar_recoils_from_a_striker():
    """A slow, soft impact is Hertz's between two rigid masses."""
    rubber = {
        "name": "rubber",
        "youngs_modulus": "5 MPa",
        "poisson_ratio": 0.4,
        "density": "1000 kg/m^3",
    }
    ball = {
        "on": "tip",
        "mass": "1 kg",
        "velocity": ["-0.1 m/s", 0, 0],
        "material": rubber,
        "radius": 20,
    }
    part = {"shape": "block", "length": 40, "width": 20, "height": 20}
    result = solved(
        BLOCK
        | {
            "study": "impact",
            "part": part,
            "impact": ball,
            "inertia_relief": True,
            "mesh": {"size": 15},
        }
    )
    reduced, stiffness = 1 / (1e3 + 1 / (RHO * 16000)), 4 / 3 * 5 / 0.84 * math.sqrt(20)
    assert result.results["peak_force"] == pytest.approx(
        stiffness**0.4 * (1.25 * reduced * 100**2) ** 0.6, rel=0.01
    )


def disc(occ):
    occ.cut(
        [(3, occ.addCylinder(0, 0, 0, 6, 0, 0, 100))], [(3, occ.addCylinder(0, 0, 0, 6, 0, 0, 25))]
    )


@pytest.mark.parametrize("kind", ["bearing", "pin", None])
def test_a_spinning_disc_expands_off_its_bore(kind):
    support = kind and {"on": {"near": [3, 25, 0]}, "type": kind}
    result = solved(
        case_of(
            disc,
            10,
            support=support,
            load={"spin": "10000 rpm"},
            probe={"name": "bore", "at": [3, 25, 0]},
        )
    )
    closed_form = RHO * (1000 * math.pi / 3) ** 2 / 4 * (3.3 * 100**2 + 0.7 * 25**2)
    assert result.results["probes"]["bore"]["von_mises"] == pytest.approx(closed_form, rel=0.02)


def sector(occ):
    outer, inner = (occ.addCylinder(0, 0, 0, 0, 0, 10, r, angle=math.pi / 6) for r in (50, 40))
    occ.cut([(3, outer)], [(3, inner)])


SECTOR = {
    "support": [{"on": [{"y": "min"}, {"near": [38.97, 22.5, 5]}], "type": "frictionless"}],
    "load": {"on": {"near": [38.64, 10.35, 5]}, "pressure": "20 MPa"},
}


def test_a_sector_between_frictionless_faces_is_lames_cylinder():
    hoop = 20 * (50**2 + 40**2) / (50**2 - 40**2)
    result = solved(case_of(sector, 3, **SECTOR))
    assert result.results["assessed_stress"] == pytest.approx(
        math.sqrt(hoop**2 + 20 * hoop + 400), rel=0.005
    )


def test_a_frictionless_cone_carries_no_torque():
    cone = BLOCK | {
        "part": {"shape": "cone", "root_diameter": 30, "tip_diameter": 15, "length": 30}
    }
    cone |= {"support": {"on": "side", "type": "frictionless"}, "mesh": {"size": 5}}
    assert forces(solved(cone | {"load": {"on": "root", "force": [1000, 0, 0]}}))[
        0
    ] == pytest.approx([-1000, 0, 0], abs=0.5)
    with pytest.raises(CaseError, match="rotation about"):
        check(cone | {"load": {"on": "root", "torque": "1 N*m"}})


def lug(occ, half=False):
    """60 wide and 10 thick, with a Ø30 hole at the origin."""
    body, _ = occ.fuse(
        [(3, occ.addBox(-100, -30, 0, 100, 60, 10))], [(3, occ.addCylinder(0, 0, 0, 0, 0, 10, 30))]
    )
    tools = [(3, occ.addCylinder(0, 0, 0, 0, 0, 10, 15))]
    occ.cut(body, [*tools, (3, occ.addBox(-200, -100, -1, 400, 100, 12))] if half else tools)


BORE, PULL = {"near": [0, 15, 5]}, {"on": {"x": "min"}, "force": [-4e4, 0, 0]}


def test_a_clamped_bore_hides_the_lug_that_yields_on_its_pin():
    case = case_of(lug, 5, support={"on": BORE}, load=PULL)
    assert 'type = "pin"' in failed(solved(case))["supports"]
    snug, loose = (
        solved(case | {"support": {"on": BORE, "type": "pin", "clearance": c}}) for c in (0, 0.3)
    )
    assert forces(snug)[0] == pytest.approx([4e4, 0, 0], abs=1)
    assert 2.4 < snug.results["assessed_stress"] / (4e4 / 300) < 2.9  # Peterson gives about 2.6.
    assert loose.results["assessed_stress"] > snug.results["assessed_stress"]
    assert loose.results["max_displacement"] > snug.results["max_displacement"] + 0.15


def test_half_a_lug_takes_half_the_pins_force():
    end = {"on": {"x": "min"}, "type": "fixed"}
    whole = solved(case_of(lug, 4, support=end, load={"on": BORE, "pin_force": [4e4, 0, 0]}))
    half = case_of(lambda occ: lug(occ, True), 4, load={"on": BORE, "pin_force": [2e4, 0, 0]})
    result = solved(half | {"support": [end, {"on": {"y": "min"}, "fix": "y"}]})
    for key in ("assessed_stress", "max_displacement"):
        assert result.results[key] == pytest.approx(whole.results[key], rel=0.03)
    with pytest.raises(CaseError, match="symmetry"):
        check(half | {"support": end})


def test_a_reversing_load_on_a_pin_fails_the_contact_check():
    pulse = {"on": {"x": "min"}, "direction": [-1, 0, 0], "duration": "4 ms"}
    case = case_of(lug, 12, study="impact", support={"on": BORE, "type": "pin"})
    pulled = solved(
        case | {"impact": pulse | {"history": [["0 s", 0], ["2 ms", 4e4], ["4 ms", 0]]}}
    )
    static = solved(case | {"study": "static", "load": PULL})
    assert pulled.results["assessed_stress"] == pytest.approx(
        static.results["assessed_stress"], rel=0.02
    )
    assert "contact-state" not in failed(pulled)
    crank = {
        "study": "linkage",
        "body": "arm",
        "ground": ["O"],
        "gravity": [0, 0],
        "points": {"O": [0, 0], "T": [100, 0]},
    }
    crank |= {
        "link": [{"name": "arm", "points": ["O", "T"]}],
        "drive": {"link": "arm", "speed": "1 rpm"},
    }
    crank |= {"faces": {"T": {"x": "min"}}, "load": [{"at": "T", "force": [1000, 0]}]}
    guide = {"on": {"x": "min"}, "type": "remote", "fix": "y"}
    turning = solved(
        case | {"study": "static", "mechanism": crank, "support": [case["support"], guide]}
    )
    assert "contact-state" in failed(turning)


def bar_on_pads(occ):
    """20 × 10, with 180 between the inner edges of its pads."""
    occ.fuse(
        [(3, occ.addBox(0, 0, 0, 200, 20, 10))],
        [(3, occ.addBox(x, 0, -1, 10, 20, 1)) for x in (0, 190)],
    )


PADS = [{"near": [x, 10, -1]} for x in (5, 195)]


def test_a_bar_on_pads_spans_their_inner_edges_and_friction_thrusts():
    probe = {"name": "middle", "at": [100, 10, 0]}
    case = case_of(bar_on_pads, 5, load={"on": {"z": "max"}, "pressure": "1.2 MPa"}, probe=probe)
    resting = [{"on": on, "type": "resting"} for on in PADS]
    result = solved(case | {"support": resting})
    moment = 24 * (180**2 / 8 - 10**2 / 2)
    assert result.results["probes"]["middle"]["von_mises"] == pytest.approx(
        moment / (2000 / 6), rel=0.02
    )
    rough = solved(case | {"support": [pad | {"friction_coefficient": 0.2} for pad in resting]})
    assert forces(rough) == pytest.approx(np.array([[480, 0, 2400], [-480, 0, 2400]]), abs=15)
    clamped = solved(case | {"support": [{"on": PADS[0]}, {"on": PADS[1], "fix": "z"}]})
    assert clamped.results["realistic_supports"]["safety_factor"] < 1
    with pytest.raises(CaseError) as caught:
        check(case | {"support": resting, "load": {"on": {"z": "max"}, "pressure": "-1 MPa"}})
    assert (caught.value.key, caught.value.code) == ("support", "lifts-off")


ROOT, PUSH = {"on": "root"}, {"on": "tip", "force": [0, 0, -1]}


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ({"support": ROOT | {"type": "bearing"}}, "support.0.on"),
        ({"support": ROOT | {"type": "pin"}}, "support.0.on"),
        ({"support": ROOT | {"axial": True}}, "support.0.axial"),
        ({"support": ROOT | {"type": "spring", "stiffness": "5 N/mm"}}, "support.0.stiffness"),
        ({"support": ROOT | {"fix": "x", "displacement": [0, 1, 0]}}, "support.0.displacement"),
        ({"support": ROOT | {"type": "remote"}}, "support"),
        ({"support": [ROOT, ROOT | {"displacement": [1, 0, 0]}]}, "support"),
        ({"support": [ROOT, ROOT | {"type": "remote", "displacement": [1, 0, 0]}]}, "support"),
        ({"load": {"on": ["tip", "top"], "torque": "1 N*m"}}, "load.0.on"),
        (
            {"load_case": [{"name": "a", "load": [{"on": {"x": 7}, "force": [1, 0, 0]}]}]},
            "load_case.0.load.0.on",
        ),
        ({"mass": ROOT | {"mass": "1 kg", "inertia": ["1 kg*m^2", 0, 0]}}, "mass.0.inertia"),
    ],
)
def test_bad_supports_name_their_key(keys, key):
    with pytest.raises(CaseError) as caught:
        check(BLOCK | {"support": ROOT, "load": PUSH, "mesh": {"size": 20}} | keys)
    assert caught.value.key == key


def decks():
    def bearings():
        case, at = shaft(TILTED, mesh={"size": 14})
        case["support"][0] |= {"torque": True, "stiffness": "2 kN/mm"}
        return case | {"load": [case["load"], {"on": at(400), "torque": "50 N*m"}]}

    def moved():
        bed = {"on": "root", "type": "spring", "stiffness": ["1e6 N/mm", "1e5 N/mm", "2e3 N/mm"]}
        tip = {
            "on": "tip",
            "type": "remote",
            "fix": "z",
            "fix_rotation": "x",
            "displacement": [0, 0, -3],
        }
        return BLOCK | {
            "support": [bed, tip],
            "load": {"on": "top", "force": [0, 50, 0]},
            "mesh": {"size": 14},
        }

    def pinned():
        return case_of(lug, 12, support={"on": BORE, "type": "pin"}, load=PULL)

    return [bearings, moved, pinned, lambda: case_of(sector, 6, **SECTOR)]


@pytest.mark.parametrize("make", decks(), ids=["bearings", "spring", "pin", "frictionless"])
def test_an_exported_deck_gives_our_displacements_in_calculix(make, program):
    export(case := make(), "job.inp")
    subprocess.run([program("ccx"), "job"], check=True, capture_output=True)
    ours = solved(case).dataset()["displacement"]
    theirs = calculix.displacements(Path())[0][: len(ours)]
    assert np.abs(ours - theirs).max() < 1e-3 * np.abs(theirs).max()


def test_an_exported_deck_with_a_mass_gives_our_frequencies_in_calculix(program):
    case, at = shaft(study="modal", load=None, modal={"count": 3}, mesh={"size": 14})
    case["support"][0] |= {"torque": True, "axial": True}
    export(case := case | {"mass": {"on": at(200), "mass": "3 kg", "at": [200, 60, 0]}}, "job.inp")
    subprocess.run([program("ccx"), "job"], check=True, capture_output=True)
    rows = [line.split() for line in Path("job.dat").read_text().splitlines()]
    theirs = [float(row[3]) for row in rows if len(row) == 5 and row[0].isdigit()][:3]
    assert solved(case).results["frequencies"] == pytest.approx(theirs, rel=1e-3)
