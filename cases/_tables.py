"""Tables of numbers, from CSV and xlsx files as people and spreadsheets save them."""

import csv
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from ._errors import CaseError
from ._text import LARGEST_FILE, PLAIN, read_text
from ._units import KINDS, parse_quantity

MOST_ROWS = 200_000
_STARTS_A_NUMBER = re.compile(r"[+-]?[.,]?\d")
_UNIT_IN_TITLE = re.compile(r"[(\[/_]\s*([^()\[\]/_]+?)\s*[)\]]?$")
_STATED_UNIT = r"(?:\bunits?|\bin|单位|\()[\s:=,;]*(mm|cm|m|inch(?:es)?|in|kn|lbf)\b"
_LABEL = r"no\b|nr\b|num|#|i\b|id\b|index|point|name|label|note|comment|.*点|序|编号|备注"
_UNITS = {"s", "ms", "us", "µs", "mm", "cm", "m", "in", "inch"}


@dataclass(frozen=True)
class Column:
    """A quantity of some `kind`, under a title that starts as the `pattern` does."""

    title: str
    kind: str
    pattern: str
    optional: bool = False


def _sheet(path: Path) -> list[list[str]]:
    import openpyxl  # Here, because it is slow to load.

    if path.stat().st_size > LARGEST_FILE:
        raise CaseError(f"is over the limit of {LARGEST_FILE // 10**6} MB for tables", file=path)
    try:
        with warnings.catch_warnings(action="ignore"), path.open("rb") as stream:
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            sheets = [
                [
                    ["" if cell is None else str(cell).translate(PLAIN).strip() for cell in row]
                    for row in islice(sheet.iter_rows(max_col=50, values_only=True), MOST_ROWS + 99)
                ]
                for sheet in book.worksheets
            ]
    except Exception:  # A damaged archive raises many kinds.
        raise CaseError("is no readable workbook: save it again, or as CSV", file=path) from None
    filled = [rows for rows in sheets if any(map(_is_data, rows))]
    if len(filled) > 1:
        raise CaseError("has numbers on several sheets: keep one, or save it as CSV", file=path)
    return filled[0] if filled else []


def _rows(path: Path) -> list[list[str]]:
    """Text is split by the separator of its last row, since a title above may hold any."""
    if path.suffix.lower() in (".xlsx", ".xlsm") and path.is_file():
        return _sheet(path)
    # A spreadsheet's #N/A is a fault to name, and no comment.
    lines = read_text(path).translate(PLAIN).split("\n")
    lines = ["" if re.match(r"\s*#(?![A-Z/0]+[!?,;\t])", line) else line for line in lines]
    last = next((line for line in reversed(lines) if re.search(r"\d", line)), "")
    separator = next((mark for mark in "\t;|," if mark in last), None)
    if separator is None:
        return [re.split(r"\s+(?![(\[])", line.strip()) for line in lines]
    try:
        rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        return [[cell.strip() for cell in row] for row in rows]
    except csv.Error as error:
        raise CaseError(f"is no table ({error}): save it as CSV", file=path) from None


def _is_data(row: list[str]) -> bool:
    """Two numbers, or one beside a gap: that is a fault to name, and no title to pass over."""
    numbers = sum(bool(_STARTS_A_NUMBER.match(cell)) for cell in row)
    return numbers >= 2 or (len(row) > 1 and any(re.fullmatch(r"[-+.,\deE]*\d", c) for c in row))


def _example(columns: Sequence[Column]) -> str:
    return ", ".join(column.title for column in columns if not column.optional)


def _places(header: list[str], columns: Sequence[Column], path: Path) -> dict[Column, int]:
    """Where each column is. Two whose titles say nothing are taken in order."""
    named, needed = (
        [k for k, title in enumerate(header) if title],
        [c for c in columns if not c.optional],
    )
    places = {
        column: [index for index in named if re.match(column.pattern, header[index], re.IGNORECASE)]
        for column in columns
    }
    if all(len(places[each]) == 1 or (each.optional and not places[each]) for each in columns):
        return {column: found[0] for column, found in places.items() if found}
    in_order = dict(zip(needed, named, strict=False))
    if len(named) != len(needed) or any(
        found not in ([], [in_order.get(each)]) for each, found in places.items()
    ):
        raise CaseError(
            f'needs a header with two columns, such as "{_example(columns)}"', file=path
        )
    return in_order


def _require_all_read(
    top: list[list[str]],
    header: list[str],
    places: dict[Column, int],
    columns: Sequence[Column],
    path: Path,
) -> None:
    """Where a unit or a column may be left out, one that was given must not be passed over.

    `top` holds the rows down to the first of numbers.
    """
    stated = re.search(_STATED_UNIT, " ".join(" ".join(row) for row in top[:-1]), re.IGNORECASE)
    if (
        stated
        and stated[1].lower() != "mm"
        and not _UNIT_IN_TITLE.search(header[places[columns[0]]])
    ):
        cure = f'put the unit in each column\'s header, as in "{columns[0].title}"'
        raise CaseError(f'a title says "{stated[0]}": {cure}', file=path)
    for index, (title, cell) in enumerate(zip(header, top[-1], strict=False)):
        unread = index not in places.values() and _STARTS_A_NUMBER.match(cell)
        if title and unread and not re.match(_LABEL, title, re.IGNORECASE):
            known = ", ".join(f'"{each.title}"' for each in columns)
            raise CaseError(
                f'the column "{title}" would not be read: remove it, or call it one of {known}',
                file=path,
            )


def read_table(path: Path, columns: Sequence[Column]) -> list[tuple[int, list[float | None]]]:
    """Each row's line, and its values in the package's units; None for an absent column.

    Units stand in the header, in a row under it, or beside each value.
    """
    rows = [(number, row) for number, row in enumerate(_rows(path), 1) if any(row)]
    numeric = [_is_data(row) for _, row in rows]
    if not any(numeric) or len(rows) > MOST_ROWS:
        names = " and ".join(each.title.split()[0] for each in columns if not each.optional)
        raise CaseError(f"needs 2 to {MOST_ROWS:,} rows of {names}", file=path)
    first = numeric.index(True)
    header = rows[first - 1][1] if first else []
    units = [cell.strip("()[]- ") for cell in header]
    if first > 1 and _UNITS & {unit.lower() for unit in units}:
        titles = zip(rows[first - 2][1], units + [""] * 50, strict=False)
        header = [f"{title} ({unit})" if unit else title for title, unit in titles]
    elif _UNITS & {unit.lower() for unit in units}:
        header = [unit and f"({unit})" for unit in units]
    if sum(map(bool, header)) < 2:  # None, or only a title.
        blank = next(k for k, cell in enumerate(rows[first][1]) if cell) * (len(rows[first][1]) > 2)
        header = [""] * blank + ["first", "second"]
    places, table = _places(header, columns, path), []
    if any(each.optional for each in columns):
        _require_all_read([row for _, row in rows[: first + 1]], header, places, columns, path)
    for number, row in rows[first:]:
        if any(row[len(header) :]) or len(row) <= max(places.values()):
            raise CaseError(
                f"has {len(row)} values under {len(header)} titles: give each column a title, and "
                "with decimal commas part the columns by semicolons",
                f"line {number}",
                path,
            )
        try:
            values = [
                _value(row[places[each]], header[places[each]], each) if each in places else None
                for each in columns
            ]
        except CaseError as error:
            cure = f'. A unit may also stand in the header, as in "{columns[0].title}"'
            raise CaseError(error.message + cure, f"line {number}", path) from None
        table.append((number, values))
    return table


def _value(cell: str, title: str, column: Column) -> float:
    unit = _UNIT_IN_TITLE.search(title) or re.search(rf"\s(?:in )?({'|'.join(_UNITS)})$", title)
    bare = cell[-1:].isdigit() or cell[-1:] == "."
    named = unit and not re.fullmatch(r"angle|coord\w*|pos\w*", unit[1], re.IGNORECASE)
    return parse_quantity(
        f"{cell} {unit[1]}" if bare and unit and named else cell, KINDS[column.kind]
    )


def read_history(path: Path) -> list[tuple[float, float]]:
    """Rows of time in s and force in N."""
    columns = (
        Column("time (ms)", "time", r"time|t\b|t_|时间"),
        Column("force (N)", "force", r"force|load|f\b|f_|p\b|力|载荷"),
    )
    history = []
    for number, (time, force) in read_table(path, columns):
        if history and time <= history[-1][0]:
            raise CaseError(backward(history[-1][0], time or 0.0), f"line {number}", path)
        history.append((time, force))
    return history


def backward(earlier: float, later: float) -> str:
    return f"time runs backward or stands still, from {earlier:g} s to {later:g} s: make it rise"


def read_points(path: Path) -> tuple[list[list[float | None]], list[float | None] | None]:
    """Points in mm, and the crank's angles in degrees if a column gives them."""
    columns = (
        Column("x (mm)", "length", r"x(?![a-z])|横坐标"),
        Column("y (mm)", "length", r"y(?![a-z])|纵坐标"),
        Column("crank angle (deg)", "angle", r".*(crank|angle|theta|phi|deg|[θφ°]|曲柄|角)", True),
    )
    rows = [values for _, values in read_table(path, columns)]
    return [row[:2] for row in rows], None if rows[0][2] is None else [row[2] for row in rows]
