"""A map of 10,000 knotters with every check, beside the same designs taken one at a time."""

import time
from collections.abc import Iterator
from pathlib import Path

from measure import Row

from agrifem.cases.machines._knotter import KnotterCase
from agrifem.cases.reading._schema import validate
from agrifem.kinematics.machines._knotter_checks import CONDITIONS, margins
from agrifem.kinematics.machines._knotter_design import feasibility_map


def rows(_folder: Path) -> Iterator[Row]:
    knotter, start = validate(KnotterCase, {"study": "knotter"}).build(), time.perf_counter()
    feasibility_map(
        knotter, list(CONDITIONS), {"hook_swing": (20, 32), "groove_offset": (20, 40)}, 100
    )
    middle = time.perf_counter()
    for swing in range(20):
        margins(knotter.varied(hook_swing=20 + swing / 2))
    seconds, singly = middle - start, (time.perf_counter() - middle) * 500
    yield Row("knotter: map of 10,000 designs", f"{seconds:.1f} s", "about 10 s", seconds <= 11)
    yield Row("knotter: one at a time (from 20), over the map", f"{singly / seconds:.0f}")
