"""What a study hands over to be written, shown and reported."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...geometry.mesh import Floats, Indices
from ._animation import Animation

# When one of these fails, the headline says that the numbers are in doubt.
MESH_CHECK, MODES_CHECK, DURATION_CHECK = "Mesh", "Modes", "Duration"


@dataclass(frozen=True)
class Check:
    """A condition on the design or on the solution. A failed one is still a result."""

    name: str
    passed: bool
    detail: str


@dataclass(frozen=True)
class Table:
    """Rows for a CSV file and the report. Column titles carry their units in brackets.

    `section` is where the report shows it: "answer" (also on the terminal), "evidence", or "" for
    the CSV file alone.
    """

    name: str
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    section: str = "evidence"
    note: str = ""


@dataclass(frozen=True)
class Plot:
    """A chart for the report. `draw` gets Matplotlib axes, and runs only if a report is made."""

    title: str
    draw: Callable[[Any], None]
    section: str = "pictures"
    note: str = ""


@dataclass(frozen=True, eq=False)
class Frames:
    """A field's surface at some `times` in s, at [frame, node], with its nodes in rising order."""

    times: Floats
    displacement: Floats
    von_mises: Floats


@dataclass(frozen=True, eq=False)
class Field:
    """Values on a mesh of ten-node tetrahedra or six-node triangles, for one VTU file.

    `surface` lists the six-node triangles that are seen from outside, `units` has an entry for
    each array, and `peak` is the node to face, or None to mark no peak. `ceilings` end the colour
    scale of arrays that have a singular peak. `modes` gives titles to the arrays that are shapes
    of vibration. A field that is not `shown` is saved, but left out of the views.
    """

    label: str
    points: Floats
    cells: Indices
    surface: Indices
    point_data: Mapping[str, Floats]
    units: Mapping[str, str]
    cell_data: Mapping[str, Floats] = field(default_factory=dict)
    peak: int | None = None
    caption: str = ""
    ceilings: Mapping[str, float] = field(default_factory=dict)
    modes: Mapping[str, str] = field(default_factory=dict)
    frames: Frames | None = None
    shown: bool = True


@dataclass(frozen=True)
class Findings:
    """The outcome of a study. `units` has an entry for the last part of each key in `results`.

    `files` holds any other output by its file name.
    """

    headline: str
    results: Mapping[str, Any]
    units: Mapping[str, str]
    checks: Sequence[Check] = ()
    warnings: Sequence[str] = ()
    tables: Sequence[Table] = ()
    plots: Sequence[Plot] = ()
    fields: Sequence[Field] = ()
    files: Mapping[str, bytes] = field(default_factory=dict)
    animation: Animation | None = None


def merged(headline: str, *parts: Findings) -> Findings:
    """Several findings as one, in their order. The first animation is kept."""
    joined: dict[str, Any] = {}
    for name in ("results", "units", "files"):
        joined[name] = {key: value for part in parts for key, value in getattr(part, name).items()}
    for name in ("checks", "warnings", "tables", "plots", "fields"):
        joined[name] = [item for part in parts for item in getattr(part, name)]
    animation = next((part.animation for part in parts if part.animation), None)
    return Findings(headline, **joined, animation=animation)


def format_cell(value: Any) -> str:
    """A table entry for people to read: five significant figures, and a dash for none."""
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value + 0.0:.5g}" if abs(value) < 1e5 else f"{value:,.0f}"
    return f"{value:,}" if isinstance(value, int) else str(value)
