"""The keywords, options and data lines of an Abaqus or CalculiX deck."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..mesh import Floats, Indices
from ._includes import KEYWORD_LINE
from ._raw_mesh import FieldError, integer, real

_SOLID = r"(?:DC|AC|EMC|Q|C)3D"
_FLAT = r"(?:CPS|CPEG?|CAX|DC2D|D?S|M3D|R3D|SFM3D|STRI)"
# The kind of element, and its count of nodes where that is fixed, by the start of its type.
_KINDS = {
    rf"{_SOLID}4(?!\d)": ("tetra", 4),
    rf"{_SOLID}10": ("tetra", 10),
    rf"{_FLAT}3(?!\d)": ("triangle", 3),
    rf"{_FLAT}6": ("triangle", 6),
    r"T[23]D2|B31": ("line", 2),
    r"T[23]D3|B32": ("line", 3),
    rf"(?:{_SOLID}|DCC3D|COH3D|GK3D|SC|CSS)8": ("hexahedra", 8),
    rf"{_SOLID}20": ("hexahedra", 20),
    rf"{_SOLID}27|CCL": ("hexahedra", None),
    rf"(?:{_SOLID}|COH3D|GK3D|SC)6": ("wedges", 6),
    rf"{_SOLID}15V": ("wedges", None),
    rf"{_SOLID}15": ("wedges", 15),
    rf"{_SOLID}5": ("pyramids", 5),
}


class ShortElementError(FieldError):
    """The last element of a block lacks some nodes."""


@dataclass
class Card:
    """A keyword in capitals and without blanks, with its options and the text of its data."""

    keyword: str
    options: dict[str, str]
    data: str
    line: int

    @cached_property
    def lines(self) -> list[str]:
        stripped = (line.strip() for line in self.data.split("\n"))
        return [line for line in stripped if line and not line.startswith("**")]

    def rows(self) -> Iterator[list[str]]:
        return (_split(line.rstrip(", \t")) for line in self.lines)

    def option(self, name: str) -> str:
        if not self.options.get(name):
            raise FieldError(f"no {name}=")
        return self.options[name]

    def reals(self, width: int) -> Floats:
        """The first numbers of each line, with 0 for those that are left out."""
        rows = [[*map(real, row[:width]), *[0.0] * (width - len(row))] for row in self.rows()]
        return np.array(rows).reshape(-1, width)

    def elements(self) -> Iterator[tuple[str, Indices]]:
        """Blocks of one kind, with each element's number and then its nodes."""
        title = "".join(self.option("TYPE").upper().split())
        known = (kind for start, kind in _KINDS.items() if re.match(start, title))
        kind, count = next(known, (f"{title} elements", None))
        if count:
            numbers = np.array([integer(word) for row in self.rows() for word in row], np.int64)
            if len(numbers) % (count + 1):
                raise ShortElementError(f"a {title} element without its {count} nodes")
            yield kind, numbers.reshape(-1, count + 1)
            return
        by_length: dict[int, list[list[int]]] = {}
        for line in "\n".join(self.lines).replace(",\n", ",").splitlines():
            # A connector may name the nodes of instances, which are of no use here.
            row = [integer(word) for word in line.split(",") if word.strip().isdecimal()] or [0]
            by_length.setdefault(len(row), []).append(row)
        for rows in by_length.values():
            yield kind, np.array(rows, np.int64)


def _split(line: str) -> list[str]:
    """At the commas outside quotation marks."""
    if '"' not in line:
        return line.split(",")
    return [word.replace('"', "") for word in re.split(r',(?=(?:[^"]*"[^"]*")*[^"]*$)', line)]


def cards(text: str) -> Iterator[Card]:
    titles, line, counted = list(KEYWORD_LINE.finditer(text)), 1, 0
    ends = [title.start() for title in titles[1:]] + [len(text)]
    for title, end in zip(titles, ends, strict=False):
        line, counted = line + text.count("\n", counted, title.start()), title.start()
        keyword, *options = _split(re.sub(r"\n(?:[ \t]*\*\*.*\n)*", "", title[1]))
        pairs = (option.partition("=") for option in options)
        yield Card(
            "".join(keyword.upper().split()),
            {"".join(key.upper().split()): value.strip() for key, _, value in pairs},
            text[title.end() : end],
            line,
        )
