"""u = T q + g, against Lagrange multipliers and closed forms."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import block_array, csr_array, diags_array, eye_array, kron, vstack
from scipy.sparse.linalg import spsolve
from scipy.spatial.transform import Rotation

from agrifem.fem import (
    Contribution,
    Force,
    ForceHistory,
    Impact,
    ModelError,
    Pressure,
    Support,
    System,
    solve_modal,
    solve_plastic,
    solve_static,
    using_engine,
)
from agrifem.fem.linalg._sparse import mirrored
from agrifem.fem.post._reactions import area_reactions
from agrifem.geometry import Block, mesh_part, select


@dataclass
class Given:
    given: Contribution

    def contribution(self, mesh, material):
        return self.given


@dataclass
class Roller:
    """Holds a flat face along its normal, at any inclination."""

    on: str
    normal: np.ndarray

    def contribution(self, mesh, material):
        facets = select(mesh, self.on)
        nodes = eye_array(len(mesh.points), format="csr")[mesh.nodes_of(facets)]
        return Contribution(facets, "n", equations=kron(nodes, self.normal[None]))


@pytest.fixture(scope="module")
def cube():
    return mesh_part(Block(10, 10, 10), 6)


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_any_constraints_and_springs_agree_with_lagrange_multipliers(cube, steel, seed):
    random, size = np.random.default_rng(seed), cube.points.size
    fixed = Support("root").contribution(cube, steel).fixed
    values = random.normal(0, 1e-4, len(fixed))
    columns = random.choice(np.arange(size), 60, replace=False)
    rows = np.zeros((12, size))
    for row in rows:
        row[random.choice(columns, 6)] = random.normal(size=6)
        row[random.choice(np.setdiff1d(np.arange(size), fixed))] += 1
    rows, right = csr_array(rows), random.normal(0, 1e-4, 12)
    springs = diags_array(random.uniform(0, 1e5, size) * (random.random(size) < 0.1))
    repeated = vstack([rows[:6], rows[[0]] - 2 * rows[[1]]])  # The last follows from the others.
    supports = [
        Given(Contribution(fixed=fixed, values=values)),
        Given(Contribution(equations=rows[6:], right_sides=right[6:], stiffness=springs)),
        Given(
            Contribution(equations=repeated, right_sides=np.r_[right[:6], right[0] - 2 * right[1]])
        ),
    ]
    system = System(cube, steel, supports, [Force("tip", (50, -100, 7))])
    every = vstack([eye_array(size, format="csr")[fixed], rows[6:], rows[:6]], format="csr")
    saddle = block_array(
        [[mirrored(system.stiffness.lower) + springs, 1e6 * every.T], [1e6 * every, None]]
    )
    known = np.r_[system.forces.ravel(), 1e6 * np.r_[values, right[6:], right[:6]]]
    exact, multipliers = np.split(spsolve(saddle.tocsc(), known), [size])
    moved, _ = system.solve()
    assert moved.ravel() == pytest.approx(exact, abs=1e-8 * np.abs(exact).max())
    shares = system.constraints.shares(moved, system.reactions(moved, system.forces))
    spans = slice(len(fixed)), slice(len(fixed), len(fixed) + 6), slice(len(fixed) + 6, None)
    expected = [-1e6 * every[span].T @ multipliers[span] for span in spans]
    expected[1] -= springs @ exact
    for share, force in zip(shares, expected, strict=True):
        assert share.ravel() == pytest.approx(force, abs=1e-6 * np.abs(expected).max())


def test_supports_that_contradict_each_other_are_refused(cube, steel):
    moved = replace(Support("root", "x").contribution(cube, steel), values=0.1)
    row = eye_array(cube.points.size, format="csr")[moved.fixed[:1]]
    for other in (moved, Contribution(equations=row, right_sides=0.1)):
        with pytest.raises(ModelError) as caught:
            System(cube, steel, [Support("root"), Given(other)])
        assert caught.value.code == "conflicting-supports"


TURN = Rotation.from_euler("xyz", [20, 35, -50], degrees=True).as_matrix()
PLANES = {"root": 0, "front": 1, "bottom": 2}


def turned(mesh):
    """The mesh at an inclination, and rollers on three of its faces."""
    return replace(mesh, points=mesh.points @ TURN.T), [
        Roller(k, TURN[:, i]) for k, i in PLANES.items()
    ]


@pytest.mark.parametrize("engine", ["compiled", "scikit-fem"])
def test_inclined_rollers_leave_a_bar_in_uniform_tension(bar, steel, engine):
    mesh, rollers = turned(bar)
    with using_engine(engine):
        solution = solve_static(mesh, steel, rollers, [Pressure("tip", -100)])
    assert solution.von_mises == pytest.approx(100, rel=1e-5)
    assert (solution.displacement @ TURN[:, 0]).max() == pytest.approx(100 * 100 / 210e3, rel=1e-6)
    assert "gradients" in solution.solver.method or engine == "scikit-fem"
    areas = area_reactions(
        System(mesh, steel, rollers).constraints, solution.displacement, solution.reactions
    )
    assert areas[0].force == pytest.approx(-1e4 * TURN[:, 0], rel=1e-5)
    assert np.abs([areas[1].force, areas[2].force]).max() < 0.01


def test_every_analysis_gives_the_same_answer_on_inclined_rollers(cube, steel):
    upright = cube, [Support(face, "xyz"[axis]) for face, axis in PLANES.items()]
    answers = []
    for (mesh, supports), axes in ((upright, np.eye(3)), (turned(cube), TURN)):
        pulse = ForceHistory("tip", [0, 2e-6, 4e-6], [0, 1e3, 0], axes @ [1, 0.2, 0])
        struck = Impact(pulse).solve(System(mesh, steel, supports))
        bent = solve_plastic(mesh, steel, supports, [Pressure("tip", -400)])
        frequencies = solve_modal(mesh, steel, supports, 3).frequencies
        reaction = struck.state.reactions.sum(axis=0) @ axes
        answers.append([*frequencies, *struck.response.figures(), *reaction[:2], bent.limit_factor])
    assert answers[1] == pytest.approx(answers[0], rel=1e-4)
    assert answers[1][-1] == pytest.approx(500 / 400, rel=1e-4)


def test_rollers_that_leave_a_slide_are_refused_only_if_a_load_drives_it(cube, steel):
    mesh, rollers = turned(cube)
    with pytest.raises(ModelError, match=r"translation along \(0.\d+, "):
        solve_static(mesh, steel, rollers[:2], [Pressure("top", 1)])
    pulled = solve_static(mesh, steel, rollers[:2], [Pressure("tip", -100)])
    assert pulled.von_mises == pytest.approx(100)
