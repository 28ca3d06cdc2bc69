"""Contact in 3D."""

from dataclasses import replace

import calculix
import contact_peer
import numpy as np
import pytest
import scipy

from agrifem.fem import Material, SolveError, Support, contact_modulus, hertz, maugis
from agrifem.fem.analytic._contact_theory import hertz_ellipse, maugis_parameter
from agrifem.fem.contact._friction import Law
from agrifem.fem.contact._pair import Body, Step, solve_contact
from agrifem.geometry import Block, mesh_part
from agrifem.workflows import run

STEEL = {"youngs_modulus": "210 GPa", "poisson_ratio": 0.3}
BALL = {
    "part": {"shape": "dome", "radius": 10},
    "material": STEEL,
    "face": "round",
    "support": {"on": "root"},
}
ON_RIGID = {
    "study": "contact",
    "body": BALL,
    "rigid": {"shape": "plane", "centre": [10, 0, 0], "axis": [-1, 0, 0]},
}
MODULUS = contact_modulus(Material(210e3, 0.3))


def blocks(poisson_ratio, fix):
    """One on the other along x, on meshes that do not match; a quarter if they may spread."""
    sides = [Support("front", "y"), Support("bottom", "z")] * (fix == "x")
    low, high = mesh_part(Block(6, 10, 8), 2.3), mesh_part(Block(4, 10, 8), 3.1)
    high = replace(high, points=high.points + np.array([6.01, 0, 0]))
    return (
        Body(low, Material(210e3, poisson_ratio), "tip", [Support("root", fix), *sides]),
        Body(high, Material(70e3, poisson_ratio / 3), "root", [Support("tip", fix), *sides]),
    )


@pytest.mark.parametrize("swapped", [False, True])
def test_the_patch_test_on_meshes_that_do_not_match(swapped):
    step = Step(np.array([8000.0 if swapped else -8000, 0, 0]), np.array([True, False, False]))
    solution = solve_contact(*blocks(0.3, "x")[:: -1 if swapped else 1], Law(), [step])
    assert solution.state.traction[:, 0] == pytest.approx(100, rel=1e-6)
    assert abs(solution.state.shift[0]) == pytest.approx(0.01 + 600 / 210e3 + 400 / 70e3, rel=1e-6)
    for body in solution.bodies:
        assert np.abs(body.stress - [-100, 0, 0, 0, 0, 0]).max() < 1e-3


def test_a_block_sticks_then_slides_at_mu_times_the_load():
    press, pair = np.array([True, False, False]), blocks(0.3, "xyz")
    steps = [
        Step(np.array([-8000.0, 0, 0]), press, 2),
        Step(np.array([-8000, 0.03, 0.04]), press, 5),
    ]
    states = solve_contact(*pair, Law(0.2), steps).states
    assert states[1].sticks.mean() > 0.5
    assert not states[-1].sticks.any()
    assert states[-1].force == pytest.approx([-8000, 960, 1280], rel=0.003)
    with pytest.raises(SolveError, match="did not converge"):
        solve_contact(
            *pair,
            Law(0.2),
            [steps[0], Step(np.array([-8000.0, 1700, 0]), np.array([True, True, False]))],
        )


def test_hertzs_ellipse():
    circle = hertz(10, 1e5, 200).contact_radius
    assert hertz_ellipse((0.1, 0.1), 1e5, 200)[:2] == pytest.approx([circle, circle])
    long, short, peak = hertz_ellipse((0.01, 0.1), 1e5, 200)
    k, e = (each(1 - (short / long) ** 2) for each in (scipy.special.ellipk, scipy.special.ellipe))
    assert ((long / short) ** 2 * e - k) / (k - e) == pytest.approx(10)  # Legendre's form.
    assert peak * short * (k - e) / (long**2 - short**2) / 1e5 == pytest.approx(0.005)


def test_a_ball_on_a_rigid_plane_gives_hertz():
    result = run(ON_RIGID | {"step": {"x": "-200 N"}})
    found, a = result.results, hertz(10, MODULUS, 200).contact_radius
    peak = 300 / (np.pi * a * a)
    assert found["contact_radius"] == pytest.approx(a, rel=0.03)
    assert found["max_pressure"] == pytest.approx(peak, rel=0.03)
    assert found["body"]["max_von_mises"] == pytest.approx(0.62 * peak, rel=0.03)
    assert found["body"]["peak_depth"] == pytest.approx(0.48 * a, rel=0.2)
    assert result.dataset("body")["contact_pressure"].max() == found["max_pressure"]
    assert result.passed


def test_a_coarse_contact_says_so():
    result = run(ON_RIGID | {"step": {"x": "-200 N"}, "mesh": {"elements": 0}}, report=False)
    assert result.summary["headline"].startswith("The mesh is too coarse")


@pytest.mark.slow
@pytest.mark.parametrize("lam", [0.3, 1.0])
def test_pull_off_matches_maugis(lam):
    work = 2e-2
    stress = lam / maugis_parameter(10, MODULUS, work, 1)
    interface = {"work_of_adhesion": f"{work} N/mm", "cohesive_stress": f"{stress} MPa"}
    result = run(ON_RIGID | {"interface": interface, "step": {"x": "0 N"}})
    wanted = maugis(10, MODULUS, work, 0, stress)
    assert result.results["pull_off_force"] == pytest.approx(wanted.pull_off_force, rel=0.02)


@pytest.mark.slow
def test_frictional_contact_agrees_with_calculix(program, tmp_path):
    program("ccx")
    pair = contact_peer.bodies()
    ours = contact_peer.ours(pair)
    calculix.solve(tmp_path, contact_peer.deck(pair))
    assert 0.3 < ours[1] / -ours[0] / contact_peer.FRICTION < 0.95  # It is in partial slip.
    normal, friction = contact_peer.theirs(tmp_path)[:2]
    assert ours[0] == pytest.approx(normal, rel=0.006)
    assert ours[1] == pytest.approx(friction, rel=0.016)


@pytest.mark.slow
@pytest.mark.parametrize("study", ["cam-contact", "bundle-contact"])
def test_bundled_contacts_agree_with_hertz(study):
    result = run(study)
    found = result.results
    assert found["max_pressure"] == pytest.approx(found["hertz"]["max_pressure"], rel=0.03)
    wanted = [250] if study == "cam-contact" else [3.004, 0.5]
    assert found["hertz"]["radii"][: len(wanted)] == pytest.approx(wanted, rel=0.01)
    assert result.passed


@pytest.mark.parametrize("friction", [0, 0.3])
def test_an_overload_counts_after_unloading(friction):
    cube = {
        "part": {"shape": "block", "length": 10, "width": 10, "height": 10},
        "material": "45",
        "face": "tip",
        "size": 3,
    }
    cube["support"] = [
        {"on": on, "fix": fix} for on, fix in (("root", "x"), ("front", "y"), ("bottom", "z"))
    ]
    steps = [{"x": "-50 kN"}, {"x": "0 N"}]
    result = run(
        ON_RIGID
        | {
            "body": cube,
            "step": steps,
            "mesh": {"elements": 0},
            "interface": {"friction_coefficient": friction},
        }
    )
    assert result.results["body"]["worst_step"] == 1
    assert result.results["body"]["safety_factor"] < 355 / 499
    assert result.results["max_pressure"] < 1e-3
