"""The nominal stress beside notches, against N/A + My/I by hand."""

import math
from dataclasses import replace

import cad
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from agrifem.fem import Force, Material, Support, System, solve_static
from agrifem.fem.post._peaks import find_peak, singular_zone
from agrifem.geometry import CadFile, mesh_part
from agrifem.workflows import run

STEEL = Material(210e3, 0.3)
ENDS = {"x": "min"}, {"x": "max"}


def cut(occ, body, *boxes):
    occ.cut([(3, body)], [(3, occ.addBox(*box)) for box in boxes])


def saw_cut(occ):
    cut(occ, occ.addBox(-35, 0, 0, 70, 30, 30), (-1, 4, -1, 2, 30, 40))


def two_notches(occ):
    cut(occ, occ.addBox(-35, 0, 0, 70, 30, 5), (-1, 20, -1, 2, 30, 9), (-1, -1, -1, 2, 11, 9))


def half_round(occ):
    cut(occ, occ.addCylinder(-40, 0, 0, 80, 0, 0, 10), (-1, 0, -20, 2, 30, 40))


def vee(occ):
    corners = [occ.addPoint(*at, -1) for at in ((0, 6), (9, 21), (-9, 21))]
    loop = occ.addCurveLoop([occ.addLine(corners[i - 1], corners[i]) for i in range(3)])
    wedge = occ.extrude([(2, occ.addPlaneSurface([loop]))], 0, 0, 12)[1]
    occ.cut([(3, occ.addBox(-35, 0, 0, 70, 20, 10))], [wedge])


def fork(occ):
    """Two prongs along x, of which the upper one is sawn into and reaches further."""
    gap, short = (-25, 10, -1, 90, 10, 12), (30, -1, -1, 30, 12, 12)
    cut(occ, occ.addBox(-35, 0, 0, 70, 30, 10), gap, short, (-1, 23, -1, 2, 9, 12))


def solved(build, force):
    mesh, supports = mesh_part(CadFile(cad.write("a.step", build))), [Support(ENDS[0])]
    return solve_static(mesh, STEEL, supports, [Force(ENDS[1], force)]), supports


def greatest(solution, supports):
    return max(
        singular_zone(System(solution.mesh, Material(1, 0.3), supports)).ligaments.stresses(
            solution, 0
        )
    )[0]


@pytest.mark.parametrize(
    ("build", "force", "by_hand"),
    [
        (saw_cut, (0, -1e3, 0), 6 * 36e3 / (30 * 4**2)),
        (saw_cut, (1e3, 0, 0), 1e3 / 120 + 6 * 13e3 / (30 * 4**2)),
        (two_notches, (1e4, 0, 0), 1e4 / 50),
        (vee, (0, -100, 0), 6 * 3500 / (10 * 6**2)),
        (fork, (0, -100, 0), 6 * 3600 / (10 * 3**2)),
        (
            half_round,
            (0, 1e3, 0),
            41e3 * 40 / (3 * math.pi) / (math.pi / 8 - 8 / 9 / math.pi) / 1e4,
        ),
    ],
)
def test_a_ligament_has_its_nominal_stress_on_the_first_mesh(build, force, by_hand):
    solution, supports = solved(build, force)
    assert greatest(solution, supports) == pytest.approx(by_hand, rel=0.003)
    assert (
        find_peak(
            solution, singular_zone(System(solution.mesh, Material(1, 0.3), supports))
        ).assessed
        > 0.995 * by_hand
    )


@pytest.mark.slow
def test_the_way_a_part_lies_does_not_matter():
    solution, _ = solved(saw_cut, (0, -1e3, 0))

    @given(st.integers(0, 999))
    def check(seed):
        turn = Rotation.random(rng=np.random.default_rng(seed)).as_matrix().T
        mesh = replace(solution.mesh, points=solution.mesh.points @ turn + 500)
        turned = replace(solution, mesh=mesh, displacement=solution.displacement @ turn)
        assert greatest(turned, []) == pytest.approx(450)

    check()


def test_each_bonded_layer_has_its_own_share_of_a_ligament():
    def layers(occ):
        for z in (0, 5):
            notches = (-1, 20, -1, 2, 30, 20), (-1, -1, -1, 2, 11, 20)
            cut(occ, occ.addBox(-35, 0, z, 70, 30, 5), *notches)

    case = {
        "study": "static",
        "part": {"file": str(cad.write("a.step", layers)), "solids": "all"},
        "material": "45",
        "solid_materials": {
            "2": {"name": "twin", "youngs_modulus": "210 GPa", "poisson_ratio": 0.3}
        },
        "support": {"on": ENDS[0]},
        "load": {"on": ENDS[1], "force": [1e4, 0, 0]},
        "mesh": {"size": 12},
    }
    for own in run(case, "out", report=False).results["materials"].values():
        assert 97 < own["assessed_stress"] < 125
