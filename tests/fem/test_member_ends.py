"""The assessed stress at grooves, pads and the ends of thin-walled members, against statics."""

import math

import cad
import numpy as np
import pytest

from agrifem.fem import Force, Material, Moment, Support, System, solve_static
from agrifem.fem.post._linearisation import hinge_stresses
from agrifem.fem.post._peaks import find_peak, singular_zone
from agrifem.geometry import Block, CadFile, mesh_part, select
from agrifem.geometry.mesh._part import revolve_profile
from agrifem.workflows import run

STEEL = Material(210e3, 0.3)
ROOT, TIP = {"x": "min"}, {"x": "max"}


def meshed(build, size=None):
    return mesh_part(CadFile(cad.write("a.step", build)), size)


def solved(mesh, *loads, fix="xyz"):
    supports = [Support(ROOT, fix)]
    return solve_static(mesh, STEEL, supports, loads), singular_zone(System(mesh, STEEL, supports))


def box(length, width, wall, open_side=False):
    def build(occ):
        inner = width - 2 * wall
        bore = occ.addBox(0, wall, wall, length, inner, width if open_side else inner)
        occ.cut([(3, occ.addBox(0, 0, 0, length, width, width))], [(3, bore)])

    return build


def test_a_shallow_groove_has_the_section_of_its_circle():
    def shaft(occ):
        groove = [(40, 20), (40, 19.3), (42, 19.3), (42, 20)]
        revolve_profile(occ, [(0, 0), (0, 20), *groove, (200, 20), (200, 0)], {})

    solution, zone = solved(meshed(shaft), Force(TIP, (0, -4e3, 0)))
    areas = sorted(section.area for section in zone.sections)
    assert areas == pytest.approx(math.pi * np.array([19.3, 19.3, 20]) ** 2, rel=0.002)
    assert find_peak(solution, zone).assessed == pytest.approx(8e5 / (math.pi * 2e3), rel=0.005)


def test_a_hexagon_keeps_its_flats():
    def bar(occ):
        turns = np.arange(6) * math.pi / 3
        corners = [occ.addPoint(0, 10 * math.cos(turn), 10 * math.sin(turn)) for turn in turns]
        loop = occ.addCurveLoop([occ.addLine(corners[i - 1], corners[i]) for i in range(6)])
        occ.extrude([(2, occ.addPlaneSurface([loop]))], 60, 0, 0)
        occ.cut([(3, 1)], [(3, occ.addCylinder(40, 0, -20, 0, 0, 40, 3))])

    zone = singular_zone(System(meshed(bar, 12), STEEL, [Support(ROOT)]))
    assert zone.sections[0].area == pytest.approx(150 * math.sqrt(3))


def test_a_clamp_adds_nothing_to_a_tubes_uniform_tension():
    peak = find_peak(*solved(meshed(box(80, 30, 3), 4), Force(TIP, (32400, 0, 0))))
    assert peak.stress > 130
    assert 100 <= peak.assessed < 105


def test_a_tube_cantilever_is_judged_at_its_root():
    solution, zone = solved(meshed(box(150, 30, 2), 5), Force(TIP, (0, -1e3, 0)))
    by_hand, peak = 150e3 * 15 * 12 / (30**4 - 26**4), find_peak(solution, zone)
    assert peak.stress > 1.2 * by_hand
    assert 0.999 * by_hand < peak.assessed < 1.05 * by_hand
    assert solution.mesh.points[peak.assessed_node, 0] == pytest.approx(0)


def test_a_twisted_channel_keeps_its_warping_stress():
    solution, zone = solved(meshed(box(80, 30, 2, True), 6), Moment(TIP, (1e4, 0, 0)))
    peak = find_peak(solution, zone)
    assert peak.ends is None or not peak.ends[solution.mesh.points[:, 0] < 1].any()
    assert peak.assessed > 0.9 * solution.von_mises[zone.trusted].max()


@pytest.mark.parametrize(
    ("load", "by_hand"), [(Force("tip", (4e3, 0, 0)), 100), (Moment("tip", (0, 4e3, 0)), 100)]
)
def test_a_wall_forms_a_hinge_at_its_plastic_moment(load, by_hand):
    mesh = mesh_part(Block(60, 10, 4), 4)
    solution = solve_static(mesh, STEEL, [Support("root")], [load])
    top = select(mesh, "top")
    middle = top[np.abs(mesh.points[mesh.facets[top], 0].mean(axis=1) - 30) < 10]
    assert hinge_stresses(solution, middle, 10) == pytest.approx(by_hand, rel=0.01)


@pytest.mark.slow
def test_walls_that_collapse_under_the_load_still_govern():
    case = {
        "study": "static",
        "material": "Q235",
        "part": {"file": str(cad.write("a.step", box(90, 50, 1.5)))},
        "support": {"on": ROOT},
        "load": {"on": TIP, "force": [0, -2e3, 0]},
        "mesh": {"size": 7},
    }
    results = run(case | {"plasticity": True}, "out", report=False).results
    at_root = 2e3 * 90 * 6 * 50 / (50**4 - 47**4)
    at_collapse = 235 / results["plasticity"]["limit_load_factor"]
    assert at_root < at_collapse < results["assessed_stress"]


def padded_bar(width):
    def build(occ):
        pad = occ.addBox(140, 0, 16, 20, width, 2)
        occ.fuse([(3, occ.addBox(0, 0, 0, 300, width, 16))], [(3, pad)])

    return build


def test_a_pad_on_a_beam_has_the_beams_stress():
    mesh = meshed(padded_bar(30), 9)
    loads = Force({"z": "max"}, (0, 0, -2e3)), Force(TIP, (0, 0, 1e3))
    by_hand = 1e3 * 140 / (30 * 16**2 / 6)
    assert 0.999 * by_hand < find_peak(*solved(mesh, *loads)).assessed < 1.04 * by_hand


def test_a_beams_stress_is_not_put_down_to_the_load_on_its_pad():
    case = {
        "study": "static",
        "material": "Q235",
        "part": {"file": str(cad.write("a.step", padded_bar(30)))},
        "support": {"on": ROOT},
        "load": [{"on": {"z": "max"}, "force": [0, 0, -2e3]}, {"on": TIP, "force": [0, 0, 1e3]}],
        "mesh": {"tolerance": "1 %"},
    }
    result = run(case, "out", report=False)
    assert "peak-beside-load" not in result.summary["warning_codes"]


def test_a_crushed_pad_still_governs():
    def build(occ):
        occ.fuse([(3, occ.addBox(0, 0, 0, 40, 30, 30))], [(3, occ.addBox(18, 13, 30, 4, 4, 2))])

    peak = find_peak(*solved(meshed(build, 8), Force({"z": "max"}, (0, 0, -6400))))
    assert peak.assessed > 0.999 * 6400 / 16
