"""A force history, from a CSV file as people and spreadsheets save it."""

import csv
import re
from pathlib import Path

from ._errors import CaseError
from ._text import PLAIN, read_text
from ._units import KINDS, parse_quantity

MOST_ROWS = 200_000
_STARTS_A_NUMBER = re.compile(r"[+-]?[.,]?\d")
_UNIT_IN_TITLE = re.compile(r"[(\[/_]\s*([^()\[\]/_]+?)\s*[)\]]?$")
_TITLES = {"time": r"time|t\b|t_|时间", "force": r"force|load|f\b|f_|p\b|力|载荷"}


def _split(lines: list[str]) -> list[list[str]]:
    """By the separator of the last row, since a title above the table may hold any."""
    last = next((line for line in reversed(lines) if re.search(r"\d", line)), "")
    separator = next((mark for mark in "\t;|," if mark in last), None)
    if separator is None:
        return [re.split(r"\s+(?![(\[])", line.strip()) for line in lines]
    return [[cell.strip() for cell in row] for row in csv.reader(lines, delimiter=separator)]


def _is_data(row: list[str]) -> bool:
    """Two numbers, or one beside a gap: that is a fault to name, and no title to pass over."""
    numbers = sum(bool(_STARTS_A_NUMBER.match(cell)) for cell in row)
    return numbers >= 2 or (len(row) > 1 and any(re.fullmatch(r"[-+.,\deE]*\d", c) for c in row))


def _columns(header: list[str], path: Path) -> dict[str, tuple[int, str]]:
    """The place and the unit of time and of force. Unless the titles say, time comes first."""
    named = [index for index, title in enumerate(header) if title]
    places = {
        kind: [index for index in named if re.match(pattern, header[index], re.IGNORECASE)]
        for kind, pattern in _TITLES.items()
    }
    if [len(each) for each in places.values()] != [1, 1]:
        if len(named) != 2:
            raise CaseError(
                'needs a header with two columns, such as "time (ms), force (N)"', file=path
            )
        places = {"time": named[:1], "force": named[1:]}
    units = {kind: _UNIT_IN_TITLE.search(header[index]) for kind, (index,) in places.items()}
    return {kind: (places[kind][0], unit[1] if unit else "") for kind, unit in units.items()}


def read_history(path: Path) -> list[tuple[float, float]]:
    """Rows of time in s and force in N. Units stand in the header or beside each value."""
    lines = read_text(path).translate(PLAIN).split("\n")
    # A spreadsheet's #N/A is a fault to name, and no comment.
    lines = ["" if re.match(r"\s*#(?![A-Z/0]+[!?,;\t])", line) else line for line in lines]
    rows = [(number, row) for number, row in enumerate(_split(lines), 1) if any(row)]
    numeric = [_is_data(row) for _, row in rows]
    if not any(numeric) or len(rows) > MOST_ROWS:
        raise CaseError(f"needs 2 to {MOST_ROWS:,} rows of time and force", file=path)
    first = numeric.index(True)
    header = rows[first - 1][1] if first else ["time", "force"]
    units = [cell.strip("()[] ") for cell in header]
    if first > 1 and {"s", "ms", "us", "µs"} & set(units):  # A row of units under the titles.
        header = [
            f"{title} ({unit})" for title, unit in zip(rows[first - 2][1], units, strict=False)
        ]
    columns, history = _columns(header, path), []
    for number, row in rows[first:]:
        if any(row[len(header) :]) or len(row) <= max(index for index, _ in columns.values()):
            raise CaseError(
                f"has {len(row)} values under {len(header)} titles: with decimal commas, part the "
                "columns by semicolons",
                f"line {number}",
                path,
            )
        try:
            time, force = (
                _value(row[index], unit, kind) for kind, (index, unit) in columns.items()
            )
        except CaseError as error:
            cure = '. A unit may also stand in the header, as in "time (ms)"'
            raise CaseError(error.message + cure, f"line {number}", path) from None
        if history and time <= history[-1][0]:
            raise CaseError(backward(history[-1][0], time), f"line {number}", path)
        history.append((time, force))
    return history


def _value(cell: str, unit: str, kind: str) -> float:
    return parse_quantity(
        f"{cell} {unit}".strip() if cell[-1:].isdigit() or cell[-1:] == "." else cell, KINDS[kind]
    )


def backward(earlier: float, later: float) -> str:
    return f"time runs backward or stands still, from {earlier:g} s to {later:g} s: make it rise"
