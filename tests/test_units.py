import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agrifem.cases import CaseError
from agrifem.cases._units import KINDS, format_quantity, parse_quantity, pint_factor


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        (12, "length", 12),
        ("0.5 in", "length", 12.7),
        ("12MM", "length", 12),
        ("１２．５\u3000ｍｍ", "length", 12.5),
        ("1,5 cm", "length", 15),
        ("0,125 m", "length", 125),
        ("40 µm", "length", 0.04),
        ("−2 kN", "force", -2000),
        ("5 mN", "force", 0.005),
        ("5 MN", "force", 5e6),
        ("1 kgf", "force", 9.80665),
        ("2.1e11 Pa", "stress", 210e3),
        ("235 N/mm²", "stress", 235),
        ("235 N/mm2", "stress", 235),
        ("235 Mpa", "stress", 235),
        ("7.85 g/cm³", "density", 7850),
        ("7850 kg m^-3", "density", 7850),
        ("7.85e-9 t/mm^3", "density", 7850),
        ("5 N·m", "moment", 5000),
        ("5 Nm", "moment", 5000),
        ("3000 r/min", "rotational speed", 3000),
        ("50 Hz", "rotational speed", 3000),
        ("3000 1/min", "rotational speed", 3000),
        ("10 rad/s", "rotational speed", 300 / math.pi),
        ("60°", "angle", 60),
        ("1 rad", "angle", 180 / math.pi),
        ("1 %", "fraction", 0.01),
        (0, "acceleration", 0),
    ],
)
def test_quantities_as_people_write_them(text, kind, value):
    assert parse_quantity(text, KINDS[kind]) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "kind", "message"),
    [
        (210000, "stress", "needs a unit"),
        ("210", "stress", "needs a unit"),
        ("210 mPa", "stress", "MPa"),
        ("100 kg", "force", "not a unit of force"),
        ("1 g", "acceleration", "not a unit of acceleration"),
        ("60 %", "angle", "not a unit of angle"),
        ("1,250 N", "force", "ambiguous"),
        ("1 250 N", "force", "not a known unit"),
        ("1 m**9**9**9", "length", "not a known unit"),
        ("__import__('os')", "length", "not a number"),
        (math.nan, "length", "not a number"),
        ("1e400 mm", "length", "beyond any real"),
        (True, "length", "give one length"),
    ],
)
def test_quantities_that_are_refused(text, kind, message):
    with pytest.raises(CaseError, match=message):
        parse_quantity(text, KINDS[kind])


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_the_shortcuts_agree_with_pint(kind):
    for unit, factor in kind.common.items():
        spelled = unit.replace("n", "N").replace("pa", "Pa").replace("mP", "MP").replace("gP", "GP")
        spelled = {"°": "degree", "%": "percent", "hz": "Hz"}.get(unit, spelled.replace("j", "J"))
        assert pint_factor(spelled, kind, unit) == pytest.approx(factor)


@given(st.floats(1e-9, 1e9), st.sampled_from(list(KINDS.values())))
def test_what_is_written_reads_back(value, kind):
    assert parse_quantity(format_quantity(value, kind), kind) == pytest.approx(value, rel=1e-14)


@given(st.text("0123456789.,e-+ */^()mNkgs%°²", max_size=12), st.sampled_from(list(KINDS.values())))
def test_any_text_gives_a_number_or_a_message(text, kind):
    try:
        assert math.isfinite(parse_quantity(text, kind))
    except CaseError as error:
        assert error.message
