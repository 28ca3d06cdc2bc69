"""Frictional contact beside CalculiX, and a whole cycle beside one static load."""

import time
from collections.abc import Iterator
from pathlib import Path

import calculix
import contact_peer
import numpy as np
from measure import Row, agrifem, median, process

_STATIC = """
study = "static"
material = "45"
part.shape = "knife-arm"
mesh.size = "3 mm"
support.on = "bore"
load = { on = "groove", force = [-350, 0, 0] }
"""


def rows(folder: Path) -> Iterator[Row]:
    pair = contact_peer.bodies()
    contact_peer.ours(pair)  # Load the kernels.
    start = time.perf_counter()
    ours = contact_peer.ours(pair)
    seconds = time.perf_counter() - start
    command, environment = calculix.write(folder, contact_peer.deck(pair))
    peer = process(command, folder, environment)
    apart = np.abs(ours / contact_peer.theirs(folder) - 1)[:2]
    yield Row(
        f"contact, {sum(each.mesh.points.size for each in pair):,} unknowns: agrifem",
        f"{seconds:.1f} s",
    )
    yield Row("contact: CalculiX", str(peer))
    yield Row("contact: CalculiX's time over ours", f"{peer.seconds / seconds:.1f}")
    yield Row(
        "contact: normal and friction forces differ by",
        "{:.1%}, {:.1%}".format(*apart),
        "3 %",
        apart.max() <= 0.03,
    )

    (folder / "arm.toml").write_text(_STATIC)
    fixed = [
        word
        for each in ("clearance=", "mesh.tolerance=", "mesh.size=3 mm")
        for word in ("--set", each)
    ]
    static = median([agrifem(folder, "run", "arm.toml") for _ in range(3)])
    cycle = median([agrifem(folder, "run", "knotter-cutter", *fixed) for _ in range(3)])
    yield Row("knife arm: one static load", str(static))
    yield Row("knife arm: its whole cycle", str(cycle))
    ratio = cycle.seconds / static.seconds
    yield Row("knife arm: cycle over static", f"{ratio:.1f}", "at most 3", ratio <= 3)
