"""Quantities as people write them, turned into the package's units."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import cache
from typing import Any

from ._errors import CaseError
from ._text import PLAIN, with_point

LARGEST, SMALLEST = 1e15, 1e-30  # Beyond these, products of inputs overflow.


@dataclass(frozen=True)
class Kind:
    """A kind of quantity, the `unit` that it is held in, and whether a bare number means that."""

    name: str
    unit: str
    example: str
    bare: bool
    # Everyday units in lower case, with their factors. They spare the loading of Pint.
    common: dict[str, float]


_STRESSES = {"pa": 1e-6, "kpa": 1e-3, "mpa": 1, "gpa": 1e3, "n/mm^2": 1}
KINDS = {
    kind.name: kind
    for kind in (
        Kind("length", "mm", "12 mm", True, {"mm": 1, "cm": 10, "m": 1e3}),
        Kind("force", "N", "100 N", True, {"n": 1, "kn": 1e3}),
        Kind("angle", "deg", "60 deg", True, {"deg": 1, "°": 1}),
        Kind("fraction", "", "1 %", True, {"%": 0.01}),
        Kind("stress", "MPa", "210 MPa", False, _STRESSES),
        Kind("moment", "N*mm", "5 N*m", False, {"n*mm": 1, "n*m": 1e3}),
        Kind("density", "kg/m^3", "7850 kg/m^3", False, {"kg/m^3": 1, "g/cm^3": 1e3}),
        Kind("acceleration", "mm/s^2", "-9.81 m/s^2", False, {"mm/s^2": 1, "m/s^2": 1e3}),
        Kind("mass", "kg", "50 g", False, {"kg": 1, "g": 1e-3}),
        Kind("time", "s", "2 ms", False, {"s": 1, "ms": 1e-3}),
        Kind("area", "mm^2", "20 mm^2", False, {"mm^2": 1}),
        Kind("speed", "mm/s", "5.8 km/h", False, {"mm/s": 1, "m/s": 1e3}),
        Kind("surface energy", "N/mm", "50 mJ/m^2", False, {"n/mm": 1, "j/m^2": 1e-3}),
        Kind("angular acceleration", "deg/s^2", "100 rad/s^2", False, {"deg/s^2": 1}),
        Kind("stiffness", "N/mm", "5 N/mm", False, {"n/mm": 1, "n/m": 1e-3}),
        Kind("moment of inertia", "kg*mm^2", "0.02 kg*m^2", False, {"kg*mm^2": 1, "kg*m^2": 1e6}),
        Kind("rotational speed", "rpm", "3000 rpm", False, {"rpm": 1}),
    )
}
_SPELLINGS = {"r/min": "rpm", "rev/min": "rpm", "r/s": "rps", "rev/s": "rps", "º": "deg"}
_SPELLINGS |= {"Nm": "N*m", "Nmm": "N*mm", "kNm": "kN*m", "N.m": "N*m", "N.mm": "N*mm"}
_SPELLINGS |= {"r*min^-1": "rpm", "转/分": "rpm", "转/分钟": "rpm", "度": "deg", "弧度": "rad"}
_SPELLINGS |= {"毫米": "mm", "厘米": "cm", "米": "m", "牛": "N", "牛顿": "N", "千牛": "kN"}
_SPELLINGS |= {"秒": "s", "毫秒": "ms", "微秒": "us"}
# Symbols that mean one thing in any letter case. "mN" and "MN" do not.
_CASELESS = {
    symbol.lower(): symbol
    for symbols in (
        "mm cm km m in inch inches ft um μm s sec ms us μs min h Hz rpm kg g t lb",
        "N kN daN kgf lbf psi ksi bar J rad radian radians deg degree degrees",
    )
    for symbol in symbols.split()
}
_MOMENTS = {"nm": "N*m", "nmm": "N*mm", "knm": "kN*m", "n.m": "N*m", "n.mm": "N*mm"}
# Thousands that cannot be taken for decimals: the other mark follows, or a second group does.
GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?:(?:,\d{3})+\.\d+|(?:\.\d{3})+,\d+|(?:,\d{3}){2,}|(?:\.\d{3}){2,})"
    r"(?![\d.,])"
)
_NUMBER = re.compile(r"([+-]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][+-]?\d+)?)\s*(.*)", re.DOTALL)
_FACTOR = r"[^\W\d]+(?:\^-?\d)?"
_UNIT = re.compile(rf"(?:1|{_FACTOR})(?:[*/](?:{_FACTOR}|\({_FACTOR}(?:\*{_FACTOR})*\))){{0,5}}")


def parse_quantity(value: Any, kind: Kind) -> float:
    """A number, or text such as "12 mm", in the unit of its kind."""
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise CaseError(f'give one {kind.name}, such as "{kind.example}"')
    text = str(value).translate(PLAIN).replace("º", "°")
    match = _NUMBER.fullmatch(ungrouped(text.strip()))
    if not match:
        raise CaseError(f'"{value}" is not a number with a unit: write it like "{kind.example}"')
    if re.match(r"[.,']?\d{3}|[.,]\d", match[2]):
        raise CaseError(
            f'in "{value}", "{match[2]}" is not a known unit: write one number, with no space or '
            "mark between its thousands"
        )
    number, unit = float(with_point(match[1])), match[2]
    if unit:
        number = float(f"{number * _factor(unit, kind):.15g}")
    elif number and not kind.bare:
        raise CaseError(f'{value} needs a unit of {kind.name}: write it like "{kind.example}"')
    if number and not SMALLEST < abs(number) < LARGEST:
        raise CaseError(f'"{value}" is beyond any real {kind.name}: check the number and its unit')
    return number


def ungrouped(text: str) -> str:
    """Text that starts with a number such as 1.250,5, without the marks between its thousands."""
    if not (match := GROUPED.match(text)):
        return text
    mark = re.findall("[.,]", match[0])[0]
    return match[0].replace(mark, "").replace(",", ".") + text[match.end() :]


def format_quantity(value: float, kind: Kind) -> str | float:
    """The text that `parse_quantity` reads back as `value`."""
    return f"{value:.15g} {kind.unit}" if kind.unit else value


def _tidy(unit: str) -> str:
    unit = unicodedata.normalize("NFKC", unit).replace("**", "^").replace("−", "-")
    unit = re.sub(r"\s*([*/^])\s*", r"\1", re.sub("[·⋅×]", "*", unit))
    unit = re.sub(r"(?<=[^\W\d])(-?\d)", r"^\1", re.sub(r"\s+", "*", unit))
    return _SPELLINGS.get(unit, _SPELLINGS.get(unit.lower(), unit))


def _factor(written: str, kind: Kind) -> float:
    unit = _tidy(written)
    if kind.name == "moment":
        unit = _MOMENTS.get(unit.lower(), unit)
    slip = {"mPa": "MPa", "Mm": "mm"}.get(unit)
    if slip:
        raise CaseError(f'"{unit}" and "{slip}" differ by a factor of 10⁹: write "{slip}" if meant')
    if unit.lower() in kind.common:
        return kind.common[unit.lower()]
    unit = unit.replace("%", "percent").replace("°", "deg")
    unit = re.sub(r"[^\W\d]+", lambda word: _recased(word[0]), unit)
    return pint_factor(unit, kind, written)


def _recased(symbol: str) -> str:
    # "Mm", "Ms" and the like are real units with a prefix, which a change of case would lose.
    prefixed = symbol in ("Mm", "Ms")
    return symbol if prefixed else _CASELESS.get(symbol.lower(), symbol)


@cache
def _registry() -> Any:
    import pint  # Here, because most cases never need it.

    return pint.UnitRegistry()


def pint_factor(unit: str, kind: Kind, written: str) -> float:
    """How many of the kind's own unit make one `unit`."""
    cure = f'write it like "{kind.example}"'
    try:
        # The pattern keeps arithmetic, which Pint would evaluate, out of a case file.
        given, base = _registry().get_root_units(unit if _UNIT.fullmatch(unit) else "unreadable")
    except Exception:  # Pint's parser raises many kinds.
        raise CaseError(f'"{written}" is not a known unit: {cure}') from None
    own, own_base = _registry().get_root_units(kind.unit)
    if kind.name == "rotational speed" and base * _registry().radian == own_base:
        return 2 * math.pi * given / own  # Hz and 1/min count turns, where Pint takes radians.
    if base != own_base:
        raise CaseError(f'"{written}" is not a unit of {kind.name}: {cure}')
    return given / own
