"""3D contact as an analysis: from Python, with several materials, and in a comparison."""

from dataclasses import replace

import cad
import numpy as np
import pytest
import tomli_w

from agrifem.cases import CaseError
from agrifem.fem import (
    Contact,
    ContactBody,
    ContactStep,
    Force,
    Material,
    Model,
    ModelError,
    RigidShape,
    SolveError,
    Support,
)
from agrifem.geometry import Block, Dome, mesh_part
from agrifem.workflows import check, compare, run, solve

# Equal ν/E, so that bonded layers spread alike and the stress stays uniaxial.
HARD = Material(210e3, 0.3, density=8000, yield_strength=600, name="hard")
SOFT = Material(70e3, 0.1, density=2000, yield_strength=150, name="soft")
FIXES = (("root", "x"), ("front", "y"), ("bottom", "z"))
CUBE = Model(mesh_part(Block(10, 10, 10), 5), HARD, [Support(on, fix) for on, fix in FIXES])
PLANE = RigidShape((10, 0, 0), axis=(-1, 0, 0))
PRESS = [ContactStep(force={"x": -1e4})]


def table(material):
    return {
        "name": material.name,
        "youngs_modulus": f"{material.youngs_modulus} MPa",
        "poisson_ratio": material.poisson_ratio,
        "density": f"{material.density} kg/m^3",
        "yield_strength": f"{material.yield_strength} MPa",
    }


BODY = {
    "part": {"shape": "block", "length": 10, "width": 10, "height": 10},
    "face": "tip",
    "size": 5,
    "support": [{"on": on, "fix": fix} for on, fix in FIXES],
}
PRESSED = {
    "rigid": {"shape": "plane", "centre": [10, 0, 0], "axis": [-1, 0, 0]},
    "step": {"x": "-10 kN"},
    "mesh": {"elements": 0},
}
CASE = PRESSED | {"study": "contact", "body": BODY | {"material": table(HARD)}}
COMPARISON = PRESSED | {
    "study": "material-comparison",
    "body": BODY,
    "materials": [table(SOFT), table(HARD)],
}


@pytest.fixture
def layers():
    """6 mm of the main material, and then 4 mm of solid 2."""
    boxes = (0, 0, 0, 6, 10, 10), (6, 0, 0, 4, 10, 10)
    path = cad.write("layers.step", lambda occ: [occ.addBox(*box) for box in boxes])
    return {
        "part": {"file": str(path), "solids": "all"},
        "face": {"x": "max"},
        "size": 5,
        "support": [{"on": {axis: "min"}, "fix": axis} for axis in "xyz"],
    }


@pytest.mark.parametrize("engine", ["compiled", "scikit-fem"])
def test_two_cubes_in_series(engine):
    other = ContactBody(replace(CUBE, material=SOFT), "tip", turn=(0, 0, 180), move=(20.5, 10, 0))
    model = replace(CUBE, probes={"middle": (5, 5, 5)})
    result = solve(model, Contact("tip", other, PRESS), engine=engine)
    results = result.results
    assert results["shift"][0] == pytest.approx(-0.5 - 1000 / 210e3 - 1000 / 70e3, rel=1e-6)
    assert results["body"]["safety_factor"] == pytest.approx(6, rel=1e-5)
    assert result.safety_factor == results["safety_factor"] == pytest.approx(1.5, rel=1e-5)
    assert results["body"]["probes"]["middle"]["displacement"][0] == pytest.approx(-500 / 210e3)
    assert result.to_pyvista("other")["displacement"][:, 0].min() == pytest.approx(
        results["shift"][0]
    )
    assert result.to_pyvista().bounds[:2] == pytest.approx((0, 10))
    pushes = {row["Body"]: row["Fx (N)"] for row in result.table("supports") if not row["Support"]}
    assert pushes == pytest.approx({"body": 1e4, "other": -1e4})


def test_the_study_and_the_analysis_agree():
    model = replace(CUBE, part=Block(10, 10, 10), size=5)
    result = solve(model, Contact("tip", PLANE, PRESS, elements=0), required_safety_factor=7)
    study = run(CASE | {"required_safety_factor": 7}, report=False)
    assert study.results["body"]["safety_factor"] == pytest.approx(result.safety_factor)
    assert study.results["dofs"] == result.results["dofs"]
    verdicts = {check.name: check.passed for check in result.checks}
    assert verdicts == {check["name"]: check["passed"] for check in study.summary["checks"]}
    assert not verdicts["Strength of the body"]


def test_bonded_layers_in_uniform_compression(layers):
    body = layers | {"material": table(HARD), "solid_materials": {"2": table(SOFT)}}
    result = run(CASE | {"body": body, "step": [{"x": "-20 kN"}, {"x": "-10 kN"}]}, report=False)
    assert result.results["shift"][0] == pytest.approx(-600 / 210e3 - 400 / 70e3, rel=1e-6)
    regions = result.results["body"]["materials"]
    factors = {name: region["safety_factor"] for name, region in regions.items()}
    assert factors == pytest.approx({"hard": 3, "soft": 0.75}, rel=1e-5)
    assert result.results["safety_factor"] == factors["soft"]
    checks = [check for check in result.summary["checks"] if check["code"] == "strength"]
    assert {check["name"]: check["passed"] for check in checks} == {
        "Strength of the body's hard": True,
        "Strength of the body's soft": False,
    }
    grid = result.dataset("body")
    assert np.allclose(grid["von_mises"], 100, rtol=1e-5)
    assert np.unique(grid["utilisation"].round(3)) == pytest.approx([0.167, 0.667])


def test_a_comparison_ranks_the_materials_of_the_body():
    result = run(COMPARISON, report=False)
    assert result.results["ranking"] == ["hard", "soft"]
    for material in (HARD, SOFT):
        results = result.results["materials"][material.name]
        assert results["safety_factor"] == pytest.approx(material.yield_strength / 100, rel=1e-5)
        assert results["shift"][0] == pytest.approx(-1000 / material.youngs_modulus, rel=1e-6)
    assert result.dataset("soft")["utilisation"].max() == pytest.approx(100 / 150, rel=1e-5)
    again = run(result.folder / "resolved-case.toml", overrides={"rank_by": "mass"}, report=False)
    assert again.results["ranking"] == ["soft", "hard"]


@pytest.mark.slow
def test_each_compared_material_is_refined_for_its_own_contact():
    plastic = Material(3e3, 0.35, yield_strength=60, name="plastic")
    ball = Model(Dome(radius=10), HARD, [Support("root")])
    contact = Contact("round", PLANE, [ContactStep(force={"x": -30})], elements=6)
    result = compare(ball, [HARD, plastic], contact, rank_by="max_pressure")
    assert result.results["ranking"] == ["plastic", "hard"]
    for material in (HARD, plastic):
        modulus = material.youngs_modulus / (1 - material.poisson_ratio**2)
        peak = (6 * 30 * modulus**2 / (np.pi**3 * 10**2)) ** (1 / 3)
        assert result.results["materials"][material.name]["max_pressure"] == pytest.approx(
            peak, rel=0.03
        )
    assert [check.passed for check in result.checks if check.code == "mesh"] == [True, True]


def test_a_slender_body_gets_the_cautions_of_a_static_run():
    strut = Model(mesh_part(Block(200, 4, 4), 4), HARD, [Support("root")])
    plane = RigidShape((200, 0, 0), axis=(-1, 0, 0))
    result = solve(strut, Contact("tip", plane, [ContactStep(force={"x": -400})]))
    assert "may-buckle" in {warning.code for warning in result.warnings}  # Euler's load is 276 N.
    assert not next(check for check in result.checks if check.code == "buckling").passed


@pytest.mark.parametrize("friction", [0, 1.5])
@pytest.mark.parametrize("command", ["check", "run"])
def test_a_pull_with_no_adhesion_is_bad_input(command, friction, cli, tmp_path):
    steps = [{"x": "-1 kN"}, {"x": "5 N", "y": "100 N"}]
    case = CASE | {"step": steps, "interface": {"friction_coefficient": friction}}
    (tmp_path / "pull.toml").write_text(tomli_w.dumps(case))
    status, *output = cli(command, "pull.toml")
    assert status == 2
    assert "step.1" in "".join(output)


def test_a_pull_on_a_rough_ball_is_bad_input_and_a_slide_is_not():
    ball = Model(mesh_part(Dome(radius=10), 4), HARD, [Support("root")])
    pull = Contact("round", PLANE, [ContactStep(force={"x": 5})], friction_coefficient=1.5)
    with pytest.raises(ModelError) as caught:
        solve(ball, pull)
    assert caught.value.code == "pull-without-adhesion"
    slide = [ContactStep(force={"x": -100, "y": 50})]
    with pytest.raises(SolveError):
        solve(CUBE, Contact("tip", PLANE, slide, friction_coefficient=0.1))


@pytest.mark.parametrize(
    ("case", "overrides", "key"),
    [
        (CASE, {"body.face": {"x": 77}}, "body.face"),
        (CASE, {"body.support.0.on": {"x": 77}}, "body.support.0.on"),
        (CASE, {"body.support": {"on": "root", "fix": "x"}}, "body.support"),
        (CASE, {"body.solid_materials": {"2": "45"}}, "body.solid_materials.2"),
        (CASE, {"rigid.centre": [5, 0, 0]}, "rigid.centre"),
        (CASE, {"rigid": None, "other": CASE["body"] | {"move": [5, 0, 0]}}, "other.move"),
        (CASE, {"rigid": None, "other": CASE["body"] | {"face": {"x": 77}}}, "other.face"),
        (COMPARISON, {"body.material": "45"}, "body.material"),
        (COMPARISON, {"rank_by": "frequencies"}, "rank_by"),
        (COMPARISON, {"materials.1.yield_strength": None}, "materials.1.yield_strength"),
    ],
)
def test_bad_cases_name_their_key(case, overrides, key):
    with pytest.raises(CaseError) as caught:
        check(case, overrides=overrides)
    assert caught.value.key == key


@pytest.mark.parametrize(
    ("make", "key"),
    [
        (lambda: ContactStep(force=(1, 0, 0)), "force"),
        (lambda: ContactStep(force={"x": 1}, displacement={"x": 0}), "displacement"),
        (lambda: RigidShape((0, 0, 0)), "radius"),
        (lambda: RigidShape((0, 0), radius=1), "centre"),
        (lambda: Contact("tip", CUBE), "other"),
        (lambda: Contact("tip", PLANE, work_of_adhesion=1), "cohesive_stress"),
        (lambda: Contact("tip", PLANE, names=("force", "cam")), "names"),
        (lambda: solve(CUBE, Contact("root", PLANE)), "face"),
        (lambda: solve(replace(CUBE, tolerance=0.01), Contact("tip", PLANE)), "tolerance"),
        (
            lambda: solve(
                CUBE,
                Contact(
                    "tip", ContactBody(replace(CUBE, loads=[Force({"x": 77}, (1, 0, 0))]), "tip")
                ),
            ),
            "other.loads.0.on",
        ),
    ],
)
def test_bad_arguments_name_their_key(make, key):
    with pytest.raises(ValueError) as caught:
        make()
    assert caught.value.key == key
