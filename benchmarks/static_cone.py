"""A cone with a shank, about 120,000 DOFs: our whole process beside CalculiX's."""

from collections.abc import Iterator
from pathlib import Path

import calculix
import numpy as np
from measure import Row, agrifem, median, process

from agrifem.cases import load_material
from agrifem.fem import Force
from agrifem.geometry import Cone, mesh_part, select
from agrifem.results import open_result

SIZE = 1.04


def rows(folder: Path) -> Iterator[Row]:
    mesh, steel = mesh_part(Cone(12, 5, 70, shank_length=20), SIZE), load_material("20CrMnTi")
    deck = calculix.model_lines(mesh, steel, mesh.nodes_of(select(mesh, "root")))
    deck += calculix.static_step(Force("tip", (0, -100, 0)).nodal_forces(mesh, steel))
    command, environment = calculix.write(folder, deck)
    ours = ["run", "cone-cantilever", "--no-report", "--out", "cone"]
    ours += ["--set", "part.shank_length=20", "--set", f"mesh.size={SIZE}"]
    pairs = [(agrifem(folder, *ours), process(command, folder, environment)) for _ in range(3)]
    own, peer = (median(costs) for costs in zip(*pairs, strict=True))

    grid = open_result(folder / "cone").dataset()
    if not np.array_equal(grid.points, mesh.points):
        raise RuntimeError("the two programs did not get the same mesh")
    theirs = calculix.displacements(folder)[0]
    gap = np.abs(grid["displacement"] - theirs).max() / np.abs(theirs).max()
    ratio = peer.seconds / own.seconds
    yield Row(f"cone, {mesh.points.size:,} DOFs: agrifem, meshing included", str(own))
    yield Row("cone: CalculiX, mesh given", str(peer))
    yield Row("cone: speed over CalculiX's", f"{ratio:.1f}", "5 or more", ratio >= 5)
    yield Row("cone: largest gap in displacement", f"{100 * gap:.4f} %", "0.1 %", gap <= 1e-3)
