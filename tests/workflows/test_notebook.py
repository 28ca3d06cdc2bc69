"""Models built from objects, and the package extended from outside with its public names alone."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import eye_array, kron

from agrifem.cases import load_material
from agrifem.fem import (
    Analysis,
    Contribution,
    Cycle,
    Force,
    Impact,
    Material,
    Modal,
    Model,
    Plastic,
    Solution,
    Strike,
    Support,
    superpose,
)
from agrifem.geometry import Block, Cone, select
from agrifem.kinematics import Link, Linkage, LinkBody, trace
from agrifem.workflows import compare, run, solve

STEEL = Material(210e3, 0.3, 7850, 355, name="steel")
ALUMINIUM = Material(70e3, 0.33, 2700, 200, name="aluminium")
CONE = Model(Cone(12, 5, 70), STEEL, [Support("root")], [Force("tip", (0, -100, 0))], size=4)


@dataclass
class Guide:
    """A new support: the face may move along y, as a whole, and in no other way."""

    on: str

    def contribution(self, mesh, material):
        facets = select(mesh, self.on)
        nodes = mesh.nodes_of(facets)
        picks = eye_array(len(mesh.points), format="csr")[nodes]
        same_y = kron(picks[1:] - picks[[0] * (len(nodes) - 1)], [[0, 1, 0]])
        return Contribution(facets, "xyz", np.r_[3 * nodes, 3 * nodes + 2], equations=same_y)


@dataclass
class Push:
    """A new load: a force along y, shared equally by the nodes of a face."""

    on: str
    force: float

    def nodal_forces(self, mesh, material):
        nodes, forces = mesh.nodes_of(select(mesh, self.on)), np.zeros(mesh.points.shape)
        forces[nodes, 1] = self.force / len(nodes)
        return forces


class SpringRate(Analysis):
    """A new analysis: the force over the deflection that it works on."""

    def solve(self, system, progress):
        moved, _ = system.solve(progress=progress)
        rate = np.linalg.norm(system.forces.sum(axis=0)) ** 2 / np.vdot(system.forces, moved)
        return Solution(system, {"rate": rate}, {"rate": "N/mm"}, {"displacement": moved})


GUIDED = Model(
    Block(100, 4, 4),
    STEEL,
    [Support("root"), Guide("tip")],
    [Push("tip", 10)],
    size=6,
    tolerance=0.005,
)


def test_a_new_support_load_and_analysis_refine_and_compare_materials():
    result = compare(GUIDED, [ALUMINIUM, STEEL], SpringRate(), rank_by="rate", prefer="highest")
    assert result.results["ranking"] == ["steel", "aluminium"]
    for material in (STEEL, ALUMINIUM):
        guided_beam = 12 * material.youngs_modulus * 4**4 / 12 / 100**3
        assert result.results["materials"][material.name]["rate"] == pytest.approx(
            guided_beam, rel=0.015
        )
    meshes = result.table("convergence")
    assert len(meshes) > 1
    assert meshes[-1]["DOFs"] > meshes[0]["DOFs"]
    assert meshes[-1]["Change (%)"] <= 0.5
    assert [(check.code, check.passed) for check in result.checks] == [("mesh", True)]
    assert result.to_pyvista("aluminium")["displacement"][:, 1].max() == pytest.approx(
        10 / result.results["materials"]["aluminium"]["rate"], rel=1e-3
    )


def test_the_new_support_and_load_work_in_the_analyses_that_exist():
    model = replace(GUIDED, tolerance=None, size=3)
    bent = solve(model)
    assert bent.results["assessed_stress"] == pytest.approx(10 * 50 / (4**3 / 6), rel=0.03)
    root, guide = bent.table("supports")
    assert (root["Fy (N)"], guide["Fy (N)"]) == pytest.approx((-10, 0), abs=1e-4)
    assert (root["Mz (N·mm)"], guide["Mz (N·mm)"]) == pytest.approx((-500, -500), rel=1e-3)
    by_beam_theory = 2.36502**2 / (2 * math.pi * 100**2) * math.sqrt(210e3 * 4**2 / 12 / 7.85e-9)
    lowest = solve(model, Modal(1)).results["lowest_frequency"]
    assert lowest == pytest.approx(by_beam_theory, rel=0.01)


def test_one_mesh_without_an_error_estimate_does_not_pass():
    assert not solve(replace(GUIDED, tolerance=None), SpringRate()).passed


class Reversed(Analysis):
    """A new analysis of stress, whose load swings from -2 to 1 times the model's."""

    def solve(self, system, progress):
        return superpose(system, [system.forces], [[1], [0], [-2]])


def test_a_new_analysis_of_stress_gets_a_safety_factor_and_is_refined_at_its_peak():
    result = compare(replace(CONE, tolerance=0.02), [ALUMINIUM, STEEL], Reversed())
    assert result.results["ranking"] == ["steel", "aluminium"]
    assert result.safety_factor == pytest.approx(355 / (2 * 60.4), rel=0.02)
    assert len(result.table("convergence")) > 1
    history = solve(CONE, Reversed()).solution.history
    assert history.stress_range().max() == pytest.approx(
        1.5 * history.envelope()[0].max(), rel=1e-5
    )


def test_a_model_gives_what_its_case_gives_and_writes_nothing(case_file):
    model = replace(
        CONE, material=load_material("20CrMnTi"), probes={"neck": (45, 3.75, 0)}, tolerance=0.02
    )
    result = solve(model, required_safety_factor=20)
    assert list(Path().iterdir()) == [Path(case_file.name)]
    stored = run(
        case_file, overrides={"mesh.tolerance": 0.02, "required_safety_factor": 20}, report=False
    )
    assert result.results == stored.results
    assert result.headline == stored.summary["headline"]
    assert [vars(check) for check in result.checks] == stored.summary["checks"]
    assert list(result.warnings) == stored.summary["warnings"]
    assert not result.passed
    assert np.array_equal(result.to_pyvista()["von_mises"], stored.dataset()["von_mises"])
    assert "FAILED  Strength of 20CrMnTi" in repr(result)
    assert "<td>Safety factor</td>" in result._repr_html_()


def test_a_whirling_link_from_objects_has_the_stress_of_a_rotating_bar():
    linkage = Linkage({"O": 0j, "T": 100 + 0j}, ["O"], [Link("arm", ["O", "T"])], "arm")
    motion = trace(linkage, 0, 360).at(np.arange(0, 360, 30), rate=18_000)
    model = Model(Cone(10, 10, 100), STEEL, probes={"middle": (50, 0, 0)}, size=5)
    results = solve(model, Cycle(LinkBody(motion, "arm"), {"O": "root"})).results
    by_hand = 7.85e-9 * (100 * math.pi) ** 2 * (100**2 - 50**2) / 2
    assert results["probes"]["middle"]["von_mises"] == pytest.approx(by_hand, rel=0.01)


def test_an_impact_with_plasticity_from_objects_is_that_of_its_case(case_file):
    stone = Strike("tip", 0.002, (0, -1000, 0), load_material("granite"))
    model = replace(CONE, material=load_material("20CrMnTi"), loads=[], size=8)
    keys = {
        "study": "impact",
        "load": None,
        "probe": None,
        "mesh.size": 8,
        "plasticity.limit_load": False,
    }
    keys["impact"] = {"on": "tip", "mass": "2 g", "velocity": [0, "-1 m/s", 0]}
    result = solve(model, Plastic(Impact(stone), find_limit=False))
    assert result.results == run(case_file, overrides=keys, report=False).results


@pytest.mark.parametrize(
    ("call", "key"),
    [
        (lambda: replace(CONE, material="steel"), "material"),
        (lambda: replace(CONE, supports=Support("root")), "supports"),
        (lambda: replace(CONE, loads=[Support("root")]), "loads.0"),
        (lambda: replace(CONE, tolerance=2), "tolerance"),
        (lambda: solve(replace(CONE, loads=[Force("tipp", (1, 0, 0))])), "loads.0.on"),
        (lambda: solve(replace(CONE, probes={"far": (500, 0, 0)})), "probes.0.at"),
        (lambda: solve(CONE, Modal), "analysis"),
        (
            lambda: solve(replace(CONE, material=Material(1e3, 0.3)), required_safety_factor=2),
            "yield_strength",
        ),
        (lambda: compare(CONE, [STEEL, STEEL]), "materials"),
        (lambda: compare(CONE, [STEEL], rank_by="weight"), "rank_by"),
        (lambda: compare(CONE, [STEEL], SpringRate(), rank_by="rate"), "prefer"),
    ],
)
def test_a_fault_names_its_argument(call, key):
    with pytest.raises(ValueError) as caught:
        call()
    assert caught.value.key == key
