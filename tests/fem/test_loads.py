import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agrifem.fem import Force, Gravity, ModelError, Moment, Pressure, Spin, Support, solve_static
from agrifem.fem.elements._probes import locate
from agrifem.geometry import Cone, mesh_part

vectors = st.tuples(*[st.integers(-1000, 1000)] * 3).filter(any)
CLAMP = [Support("root")]


@pytest.fixture(scope="module")
def rod():
    return mesh_part(Cone(10, 10, 60), 2)


@pytest.fixture(scope="module")
def fine_rod():
    return mesh_part(Cone(10, 10, 34), 0.8)


@settings(max_examples=10)
@given(vectors, vectors, st.sampled_from(["tip", "side", ["tip", "root"]]))
def test_reactions_balance_any_load(rod, steel, force, moment, on):
    solution = solve_static(rod, steel, CLAMP, [Force("tip", force), Moment(on, moment)])
    scale = np.linalg.norm(force) + np.linalg.norm(moment) / 60
    assert solution.reactions.sum(axis=0) == pytest.approx(-np.array(force), abs=1e-6 * scale)
    about_root = np.cross(rod.points, solution.reactions).sum(axis=0)
    assert -about_root == pytest.approx(np.cross([60, 0, 0], force) + moment, abs=60e-6 * scale)


def test_sliding_supports_give_uniform_stress(bar, steel):
    supports = [Support("root", "x"), Support("front", "y"), Support("bottom", "Z")]
    solution = solve_static(bar, steel, supports, [Pressure("tip", -50), Pressure("top", 20)])
    assert np.abs(solution.stress - [50, 0, -20, 0, 0, 0]).max() < 1e-4
    assert solution.probe((100, 3, 4)).displacement[0] == pytest.approx(100 * 56 / 210e3)


def test_pressure_on_a_curved_face(rod, steel):
    probe = solve_static(rod, steel, CLAMP, [Pressure("side", 10)]).probe((40, 1, 2))
    assert probe.stress == pytest.approx([0, -10, -10, 0, 0, 0], abs=1e-3)


def test_torsion_of_a_rod(fine_rod, steel):
    probe = solve_static(fine_rod, steel, CLAMP, [Moment("tip", (1e4, 0, 0))]).probe((30, 5, 0))
    shear = 16e4 / (math.pi * 10**3)
    assert probe.stress == pytest.approx([0, 0, 0, 0, 0, shear], abs=0.003 * shear)
    assert probe.displacement[2] == pytest.approx(30 * shear / steel.shear_modulus, rel=1e-3)


def test_pure_bending(bar, steel):
    probe = solve_static(bar, steel, CLAMP, [Moment("tip", (0, 0, 1e3))]).probe((60, 0, 5))
    assert probe.stress[0] == pytest.approx(6, rel=1e-4)


def test_a_hanging_bar_carries_its_weight(bar, steel):
    solution = solve_static(bar, steel, CLAMP, [Gravity((9810, 0, 0))])
    assert solution.reactions.sum(axis=0)[0] == pytest.approx(-7850 * 1e-5 * 9.81)
    assert solution.probe((50, 5, 5)).stress[0] == pytest.approx(7850 * 9.81 * 0.05e-6, rel=1e-3)


def test_a_spinning_rod_has_the_plane_strain_stress(fine_rod, steel):
    probe = solve_static(fine_rod, steel, CLAMP, [Spin(3000)]).probe((17, 0, 0))
    centre = (3 - 2 * 0.3) / (8 * 0.7) * 7850 * (100 * math.pi * 0.005) ** 2 / 1e6
    assert probe.stress[1:3] == pytest.approx([centre, centre], rel=0.01)


def test_spin_about_another_axis_pulls_outward(bar, steel):
    forces = Spin(600, axis=(0, 0, 2), through=(-50, 5, 77)).nodal_forces(bar, steel)
    assert forces.sum(axis=0) == pytest.approx([0.0785 * (20 * math.pi) ** 2 * 0.1, 0, 0], abs=1e-9)


@pytest.mark.parametrize(
    ("supports", "motions"),
    [
        ([Support("root", "x")], "translation along y, translation along z, rotation about x"),
        ([Support("root", "yz")], "translation along x, rotation about y, rotation about z"),
        ([Support("root", "xy")], "translation along z"),
        ([Support("root", "y"), Support("front", "x"), Support("top", "z")], "rotation about z"),
    ],
)
def test_free_motions_are_named(bar, steel, supports, motions):
    with pytest.raises(ModelError, match=rf"\({motions}\)"):
        solve_static(bar, steel, supports, [Force("tip", (1, 2, 3)), Moment("tip", (70, 50, 30))])


@settings(max_examples=25)
@given(st.floats(0, 20), st.floats(0, 1), st.floats(0, 7))
def test_a_probe_lands_where_it_is_asked(curved_mesh, x, share, angle):
    radius = share * (6 - x / 8)
    point = [x, radius * math.cos(angle), radius * math.sin(angle)]
    place = locate(curved_mesh, point)
    assert place.sample(curved_mesh.points) == pytest.approx(
        point, abs=1e-9 if share < 0.99 else 5e-3
    )
