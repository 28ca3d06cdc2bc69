"""How soon the command answers, beside Python loading NumPy alone."""

import sys
from collections.abc import Iterator
from pathlib import Path

from measure import Row, agrifem, median, process


def rows(folder: Path) -> Iterator[Row]:
    numpy = median([process([sys.executable, "-c", "import numpy"], folder) for _ in range(7)])
    yield Row("python -c 'import numpy'", f"{numpy.seconds:.2f} s")
    for command in ("--help", "list"):
        seconds = median([agrifem(folder, command) for _ in range(7)]).seconds
        measured = f"{seconds:.2f} s, {seconds / numpy.seconds:.1f} times that"
        yield Row(f"agrifem {command}", measured, "about 0.5 s", seconds <= 0.55)
