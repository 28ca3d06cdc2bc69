"""Time and memory over a tenfold rise in DOFs, and the matrix product's use of bandwidth."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from measure import Row
from peers import MODELS, repeated, store

from agrifem.fem import Material
from agrifem.fem.elements._engines import engine
from agrifem.fem.linalg._symmetric import Symmetric
from agrifem.fem.linalg._threads import in_parallel, kernel, split

SIZES = (1.4, 0.605), (0.86, 0.379)  # About 55,000 and 550,000 DOFs; 200,000 and 2,000,000.


@kernel
def _read(start: int, stop: int, data: Any) -> float:
    total = 0.0
    for at in range(np.uint64(start), np.uint64(stop)):
        total += data[at]
    return total


def _quickest(action: Callable[[], Any]) -> float:
    times = []
    for _ in range(10):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return min(times)


def _bandwidth(mesh: Any) -> Row:
    """The least bytes that a product must move, beside a plain sum of the same matrix."""
    matrix = Symmetric(engine().stiffness(mesh, Material(212e3, 0.289)))
    vector, out = np.ones((2, len(mesh.points), 4))
    data = matrix.lower.data.ravel()
    moved = sum(own.nbytes for own in (*matrix.half, vector, out))
    ours = moved / _quickest(lambda: matrix.multiply(vector, out)) / 1e9
    most = data.nbytes / _quickest(lambda: in_parallel(_read, split(len(data)), data)) / 1e9
    return Row(
        "matrix product, of a plain read", f"{ours:.1f} of {most:.1f} GB/s: {ours / most:.0%}"
    )


def rows(folder: Path) -> Iterator[Row]:
    part, _, *case = MODELS["large cone"]
    for pair in SIZES:
        found = []
        for size in pair:
            mesh = store(folder, part, size, *case)
            cost, _ = repeated(folder, "agrifem") or (None, None)
            found.append((mesh.points.size, cost))
            yield Row(f"cone, {mesh.points.size:,} DOFs", str(cost))
        (few, small), (many, large) = found
        # As a power law, for exactly ten times the DOFs.
        power = 1 / np.log10(many / few)
        slower = (large.seconds / small.seconds) ** power
        bigger = (large.gigabytes / small.gigabytes) ** power
        yield Row("ten times the DOFs: time", f"{slower:.1f}", "15 or less", slower <= 15)
        yield Row("ten times the DOFs: memory", f"{bigger:.1f}", "11 or less", bigger <= 11)
    met = many >= 2e6 and large.gigabytes < 8
    yield Row("two million DOFs: memory", f"{large.gigabytes:.2f} GB", "under 8 GB", met)
    yield _bandwidth(mesh)
