"""Bonds, gaps and near misses between the solids of a CAD file."""

import math
from functools import partial
from pathlib import Path

import cad
import numpy as np
import pytest
from cad import box, cylinder
from hypothesis import given, settings
from hypothesis import strategies as st

from agrifem.cases import CaseError
from agrifem.geometry import CadFile, GeometryError, mesh_part
from agrifem.workflows import inspect, run

STEEL = {"name": "s", "youngs_modulus": "200 GPa", "poisson_ratio": 0, "density": "8 g/cm^3"}


def fork(occ, gap, tilt=0.0):
    """A head on two posts of 10 × 10 × 40 mm. Solid 3, the second post, is `gap` short."""
    box(occ, 0, 0, 40, 60, 10, 10)
    box(occ, 0, 0, 0, 10, 10, 40)
    knife = box(occ, 30, -10, 40 - gap, 50, 30, 30)
    occ.rotate(knife, 50, 0, 40 - gap, 0, 1, 0, tilt)
    occ.cut(box(occ, 50, 0, 0, 10, 10, 45), knife)
    box(occ, 0, 0, -10, 60, 10, 10)


def pin(occ, clearance, offset=0.0):
    """A hub of 30 mm length on a Ø20 shaft along x."""
    bore = cylinder(occ, 0, 0, 0, 100, 0, 0, 10 + clearance)
    occ.cut(cylinder(occ, 30, 0, 0, 30, 0, 0, 25), bore)
    cylinder(occ, 0, offset, 0, 100, 0, 0, 10)


def assembly(build, *values, **keys):
    return CadFile(cad.write("a.step", lambda occ: build(occ, *values)), "all", **keys)


def case_of(gap, **keys):
    part = {"file": str(cad.write("a.step", partial(fork, gap=gap))), "solids": "all"} | keys
    return {
        "study": "static",
        "part": part,
        "material": "Q235",
        "mesh": {"size": 6},
        "support": {"on": {"z": "min"}},
        "load": {"on": {"z": "max"}, "force": [0, 0, -100]},
    }


def joints_check(result):
    return next(check for check in result.summary["checks"] if check["code"] == "joints")


@pytest.mark.parametrize(("gap", "keys"), [(0.05, {}), (1.0, {"gap_tolerance": "1 mm"})])
def test_bars_with_a_closed_gap_stretch_as_one(gap, keys):
    cad.write(
        "a.step", lambda occ: (box(occ, 0, 0, 0, 40 - gap, 10, 10), box(occ, 40, 0, 0, 40, 10, 10))
    )
    case = {"study": "static", "part": {"file": "a.step", "solids": "all"} | keys}
    case |= {"material": STEEL, "mesh": {"size": 5}, "support": {"on": {"x": "min"}}}
    result = run(case | {"load": {"on": {"x": "max"}, "force": [1e4, 0, 0]}}, "out", report=False)
    assert result.results["max_displacement"] == pytest.approx(1e4 * 80 / 100 / 200e3, rel=1e-3)
    assert result.results["bonds"] == [
        {"file": "a.step", "solids": [1, 2], "bonded_area": pytest.approx(100)}
    ]
    assert any(f"gap of {gap:g} mm between solids 1 and 2" in w for w in result.summary["warnings"])
    assert joints_check(result)["passed"]
    assert joints_check(run("out/resolved-case.toml", "again", report=False))["passed"]


@settings(max_examples=5, derandomize=True, deadline=None)
@given(st.floats(1e-4, 1.5), st.sampled_from([0, 1e-3, 0.02]))
def test_a_gap_is_either_closed_or_a_near_miss(gap, tilt):
    joints, widest = assembly(fork, gap, tilt).joints, gap + 10 * tilt
    (found,) = [*joints.closed, *joints.near_misses]
    assert found.solids == (1, 3)
    assert (found.widest, found.area) == pytest.approx((widest, 100), rel=0.01)
    assert bool(joints.closed) == (found.widest <= 0.1) == ((1, 3) in joints.bonds)


def test_a_wedge_that_touches_along_a_line_is_a_near_miss_until_it_is_closed():
    joints = assembly(fork, 0, 0.05).joints
    assert [(gap.least, round(gap.widest, 1)) for gap in joints.near_misses] == [(0, 0.5)]
    closed = assembly(fork, 0, 0.05, gap_tolerance=0.6).joints
    assert (closed.bonds[1, 3], closed.near_misses) == (pytest.approx(100, rel=0.01), [])


@pytest.mark.parametrize(("clearance", "offset"), [(0, 0), (0.05, 0), (0.04, 0.04)])
def test_a_shaft_is_bonded_in_its_hub_and_keeps_its_faces(clearance, offset):
    part = assembly(pin, clearance, offset)
    assert part.joints.bonds == {(1, 2): pytest.approx(600 * math.pi, rel=0.01)}
    assert len(part.joints.closed) == bool(clearance)
    mesh = mesh_part(part)
    spans = set()
    for tags in mesh.faces.values():
        x = mesh.points[mesh.facets[np.isin(mesh.facet_faces, tags)], 0]
        spans.add((round(x.min()), round(x.max()), len(tags)))
    flat = {(x, x, 1) for x in (0, 30, 60, 100)}
    assert spans == flat | {(30, 60, 1), (0, 100, 2)}


def test_a_coped_tube_is_bonded_across_its_gap():
    def tee(occ):
        cylinder(occ, -40, 0, 0, 80, 0, 0, 20)
        tube = occ.cut(*(cylinder(occ, 0, 0, 0, 0, 0, 60, radius) for radius in (10, 8)))[0]
        occ.cut(tube, cylinder(occ, -40, 0, 0, 80, 0, 0, 20.05))

    joints = assembly(tee).joints
    assert [gap.widest for gap in joints.closed] == [pytest.approx(0.05, rel=1e-3)]
    # The ring, which the chord's slope of up to 30° enlarges.
    assert 36 * math.pi < joints.bonds[1, 2] < 36 * math.pi / math.cos(math.pi / 6)


def test_a_rounded_corner_beside_a_bond_is_no_gap():
    def tube_on_plate(occ):
        box(occ, -20, -20, -5, 70, 70, 5)
        occ.extrude([(2, occ.addRectangle(0, 0, 0, 30, 30, roundedRadius=5))], 0, 0, 30)
        occ.rotate(occ.getEntities(3)[1:], 0, 15, 15, 1, 0, 0, math.pi / 2)

    joints = assembly(tube_on_plate).joints
    assert (joints.bonds, joints.notes()) == ({(1, 2): pytest.approx(600)}, [])


def test_a_gap_that_is_the_only_link_is_named_with_its_cure():
    with pytest.raises(GeometryError, match=r"0\.5 mm between solids 1 and 2.*gap_tolerance"):
        mesh_part(assembly(pin, 0.5))


def test_a_narrow_gap_stays_open_if_it_is_meant_to():
    joints = assembly(fork, 0.05, open_gaps=[[3, "solid1"]]).joints
    assert ((1, 3) in joints.bonds, len(joints.meant_open), joints.near_misses) == (False, 1, [])


def test_a_near_miss_fails_a_check_until_it_is_settled(cli):
    result = run(case_of(0.5), "out", report=False)
    check = joints_check(result)
    assert not check["passed"]
    assert "0.5 mm between solids 1 and 3" in check["detail"]
    assert "Some solids nearly touch" in result.summary["headline"]
    assert cli("run", "out/resolved-case.toml", "--strict", "--no-report")[0] == 3
    settled = run(case_of(0.5, open_gaps=[[1, 3]]), "out", report=False)
    assert joints_check(settled)["passed"]
    assert settled.results["max_displacement"] == pytest.approx(result.results["max_displacement"])
    assert "open_gaps" in Path("out/resolved-case.toml").read_text()


@pytest.mark.slow
def test_a_near_miss_fails_a_modal_study_and_a_sweep():
    modal = case_of(0.5) | {"study": "modal", "modal": {"count": 1}}
    del modal["load"]
    assert not joints_check(run(modal, "modal", report=False))["passed"]
    sweep = {"vary": {"part.gap_tolerance": ["0.1 mm", "0.6 mm"]}}
    result = run(case_of(0.5) | {"sweep": sweep}, "sweep", report=False, jobs=1)
    assert not joints_check(result)["passed"]
    assert ["Joints" in row["Failed checks"] for row in result.table("sweep")] == [True, False]


@pytest.mark.slow
def test_inspect_lists_bonds_and_near_misses():
    found = inspect(assembly(fork, 0.5).path)
    assert found.survey.joints.bonds == pytest.approx({(1, 2): 100, (2, 4): 100, (3, 4): 100})
    assert len(found.tables[-1].rows) == 3
    assert any("0.5 mm between solids 1 and 3" in note for note in found.survey.notes)


@pytest.mark.parametrize(
    ("key", "value"),
    [("gap_tolerance", "-1 mm"), ("open_gaps", [[1, 9]]), ("open_gaps", [1]), ("open_gaps", "a")],
)
def test_bad_gap_keys(key, value):
    with pytest.raises(CaseError) as caught:
        run(case_of(0.5, **{key: value}))
    assert caught.value.key == f"part.{key}"
