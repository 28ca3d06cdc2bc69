"""Frictional contact beside CalculiX, on the same meshes."""

import time
from collections.abc import Iterator
from pathlib import Path

import calculix
import contact_peer
import numpy as np
from measure import Row, process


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
        f"contact, {sum(each.mesh.points.size for each in pair):,} DOFs: agrifem",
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
