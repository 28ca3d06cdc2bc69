"""Which stress a safety factor rests on."""

import math
from dataclasses import dataclass

import pytest

from agrifem.fem import (
    Force,
    Material,
    Model,
    Moment,
    Pressure,
    SolveError,
    Static,
    Support,
    System,
    solve_static,
)
from agrifem.fem.analyses import _stress_convergence
from agrifem.fem.analyses._refinement import converge
from agrifem.fem.post._peaks import find_peak, singular_zone
from agrifem.geometry import Block, Cone, Spindle, Teeth, mesh_part, name_faces


def peak_of(mesh, material, supports, force):
    solution = solve_static(mesh, material, supports, [Force("tip", force)])
    return find_peak(solution, singular_zone(System(mesh, Material(1, 0.3), supports)))


def settle(part, material, supports, force, tolerance):
    model = Model(part, material, supports, [Force("tip", force)], size=2.5, tolerance=tolerance)
    return converge(model, Static())


@pytest.mark.parametrize(
    ("part", "nominal"),
    [(Block(100, 10, 10), 600), (Cone(12, 12, 70), 32e3 * 70 / math.pi / 12**3)],
)
def test_a_clamps_peak_grows_but_the_assessed_stress_is_the_beams(part, nominal, steel):
    coarse, fine = (
        peak_of(mesh_part(part, h), steel, [Support("root")], (0, 1e3, 0)) for h in (1.5, 1.1)
    )
    assert fine.singular
    assert fine.stress > 1.03 * coarse.stress
    assert [coarse.assessed, fine.assessed] == pytest.approx([nominal] * 2, rel=0.003)


@pytest.mark.parametrize(
    ("part", "clamps", "load", "by_hand"),
    [
        (Cone(10, 20, 40), "root", Force("tip", (0, -1e3, 0)), 32e3 * 40 / math.pi / 1e3),
        (Cone(5, 20, 30), "root", Moment("tip", (1e3, 0, 0)), math.sqrt(3) * 16e3 / math.pi / 125),
        (Cone(5, 20, 30, 10), "shank", Force("tip", (0, 60, 80)), 3200 * 30 / math.pi / 125),
        (Block(60, 10, 10), ["root", "tip"], Pressure("top", 20), 360),
        (Block(20, 10, 10), "root", Pressure("top", 1), 12),
        (Block(100, 5, 30), "root", Force("tip", (-300, 1e3, 500)), 2 + 800 + 200 / 3),
    ],
)
def test_stress_that_rises_steeply_to_a_clamp_is_not_understated(
    part, clamps, load, by_hand, steel
):
    mesh, supports = mesh_part(part, 2), [Support(clamps)]
    peak = find_peak(
        solve_static(mesh, steel, supports, [load]),
        singular_zone(System(mesh, Material(1, 0.3), supports)),
    )
    assert peak.assessed == pytest.approx(by_hand, rel=0.015)


@pytest.mark.slow
def test_a_plate_clamped_all_round(steel):
    mesh, supports = mesh_part(Block(100, 100, 5), 2.5), [Support(["root", "tip", "front", "back"])]
    solution = solve_static(mesh, steel, supports, [Pressure("top", 0.1)])
    edge = 6 * 0.0513 * 0.1 * 100**2 / 5**2 * math.sqrt(1 - 0.3 + 0.3**2)  # Timoshenko.
    # No section gives this stress, and its estimate errs on the safe side.
    assert (
        edge
        < find_peak(solution, singular_zone(System(mesh, Material(1, 0.3), supports))).assessed
        < 1.1 * edge
    )


def test_a_peak_clear_of_the_clamp_is_not_singular(steel):
    peak = peak_of(mesh_part(Cone(12, 5, 70), 2), steel, [Support("root")], (0, 100, 0))
    assert not peak.singular
    assert peak.assessed == peak.stress


def test_planes_of_symmetry_are_not_singular(bar):
    supports = [Support("root", "x"), Support("front", "y"), Support("bottom", "z")]
    assert singular_zone(System(bar, Material(1, 0.3), supports)).trusted.all()


def test_rounded_grooves_are_no_sharp_corners():
    mesh = mesh_part(Spindle(teeth=Teeth(count=3)), 4)
    assert singular_zone(System(mesh, Material(1, 0.3), [])).trusted.all()
    held = singular_zone(System(mesh, Material(1, 0.3), [Support("shank")]))
    assert held.trusted[mesh.facets[mesh.facet_faces == mesh.faces["fillet"][0]]].all()


@dataclass
class CutPlate:
    """A quarter of a plate 100 × 60 × 1 mm, with a round hole or a square one in the middle."""

    round_hole: bool
    face_names = ("root", "front", "bottom", "tip", "other")
    feature_sizes = {}  # noqa: RUF012

    def build(self, model):
        occ = model.occ
        hole = (
            occ.addCylinder(0, 0, -1, 0, 0, 3, 3)
            if self.round_hole
            else occ.addBox(0, 0, -1, 3, 3, 3)
        )
        occ.cut([(3, occ.addBox(0, 0, 0, 50, 30, 0.5))], [(3, hole)])

        def name(_kind, centroid):
            on_plane = [abs(value) < 1e-6 for value in (*centroid, centroid[0] - 50)]
            return self.face_names[[*on_plane, True].index(True)]

        return name_faces(model, name)


SYMMETRY = [Support("root", "x"), Support("front", "y"), Support("bottom", "z")]


def test_refinement_finds_the_stress_at_a_hole(steel):
    passes = settle(CutPlate(True), steel, SYMMETRY, (1500, 0, 0), 0.01).passes
    assert passes[-1].assessed == passes[-1].peak
    assert passes[-1].peak == pytest.approx(303.6, rel=0.015)  # Howland's strip, d/W = 0.1.


def test_a_sharp_inner_corner_is_singular(steel):
    assert peak_of(mesh_part(CutPlate(False), 1), steel, SYMMETRY, (1500, 0, 0)).singular


def test_refinement_that_does_not_settle_is_an_error(steel, monkeypatch):
    monkeypatch.setattr(_stress_convergence, "MAX_PASSES", 2)
    with pytest.raises(SolveError, match="did not converge"):
        settle(Spindle(teeth=None), steel, [Support("shank")], (0, 100, 0), 0.001)
