import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agrifem.cases import CaseError
from agrifem.fem.analytic import _beams
from agrifem.fem.analytic._taper import TaperedBeam
from agrifem.geometry.mesh._session import gmsh_session
from agrifem.workflows import run


def scanned(root, tip, length, force):
    x = np.linspace(0, length, 20001)
    return (32 * force * x / (math.pi * (tip + (root - tip) * x / length) ** 3)).max()


@given(st.floats(5, 30), st.floats(20, 200), st.floats(0.02, 0.999))
def test_beam_sizes_are_the_smallest_that_hold(size, length, load):
    force = load * 400 * math.pi * size**3 / (32 * length)
    tip = _beams.smallest_tip(size, length, force, 400)
    assert scanned(size, tip, length, force) == pytest.approx(400, rel=1e-5)
    assert scanned(size, 0.99 * tip, length, force) > 400
    assert _beams.smallest_tip(size, length, 1.001 * force / load, 400) is None
    root = _beams.smallest_root(size / 4, length, force, 400)
    assert scanned(root, size / 4, length, force) == pytest.approx(400, rel=1e-5)


def case(**taper):
    given = {"length": 70, "force": 300, "safety_factor": 2} | taper
    return {"study": "taper", "taper": given, "material": {"name": "20CrMnTi"}}


@pytest.mark.parametrize(
    ("given", "above"),
    [
        ({"root_diameter": 12}, True),
        ({"root_diameter": 12, "force": 20}, True),
        ({"root_diameter": 8.01}, True),
        ({"tip_diameter": 4}, True),
        ({"tip_diameter": 6.5}, False),
        ({"root_diameter": 12, "fillet_radius": 1.5}, True),
    ],
    ids=str,
)
@pytest.mark.slow
def test_the_sized_cone_has_the_asked_safety_factor_as_a_static_case(given, above):
    sized = run(case(**given), report=False)
    root, tip = sized.results["root_diameter"], sized.results["tip_diameter"]
    assert (root / tip > 1.5) == above
    assert sized.results["taper"] == pytest.approx((root - tip) / 70)
    assert sized.results["critical_section"] == pytest.approx(
        35 * tip / (root - tip) if above else 70
    )
    again = run(sized.folder / "sized.toml", overrides={"mesh.size": 1.3}, report=False).results
    assert again["safety_factor"] == pytest.approx(2, rel=0.02)
    with gmsh_session() as gmsh:
        (solid,) = gmsh.model.occ.importShapes(str(sized.folder / "spindle.step"))
        assert gmsh.model.occ.getMass(*solid) == pytest.approx(again["volume"], rel=2e-3)


@pytest.mark.parametrize(
    "extra",
    [{}, pytest.param({"fillet_radius": 0.5, "root_diameter": 8.5}, marks=pytest.mark.slow)],
    ids=str,
)
def test_the_root_that_the_message_asks_for_is_enough(extra):
    with pytest.raises(CaseError, match=r"taper\.root_diameter: no tip is enough") as raised:
        run(case(**{"root_diameter": 7} | extra))
    least = float(str(raised.value).split("at least ")[1].split()[0])
    assert run(case(**extra | {"root_diameter": least}), report=False).passed


@pytest.mark.slow
def test_teeth_count_in_the_size():
    results = run("spindle-taper").results
    assert results["safety_factor"] == pytest.approx(1.5, rel=0.02)
    assert 2 < results["stress_concentration"] < 2.6
    assert results["tip_diameter"] > 1.5 * results["beam_tip_diameter"]
    assert results["materials"]["20Mn"]["tip_diameter"] is None


def test_a_toothed_beam_is_sized_at_its_last_tooth():
    ends = TaperedBeam(70, 100, root_diameter=12, teeth=(5, 10)).ends(300, 3)
    diameter = ends.tip + (12 - ends.tip) * 10 / 70
    assert 3 * 32 * 100 * 10 / (math.pi * diameter**3) == pytest.approx(300, rel=3e-3)
