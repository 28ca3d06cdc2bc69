"""A force pulse on the cone: our whole process beside CalculiX's direct integration."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import calculix
import numpy as np
from measure import Row, agrifem, process

from agrifem.cases import load_material
from agrifem.fem import Force
from agrifem.geometry import Cone, mesh_part, select
from agrifem.results import open_result

PULSE = [(0.0, 0.0), (1e-4, 300.0), (2e-4, 250.0), (3e-4, 0.0)]  # s and N.
DURATION, STEP = 1e-3, 5e-6  # CalculiX takes 80 steps in the first mode's period.


def settings(size: float) -> dict[str, str]:
    """What turns the bundled cone into this case, as `--set` takes it."""
    rows = ", ".join(f'["{time} s", {force}]' for time, force in PULSE)
    blow = f'{{on = "tip", history = [{rows}], direction = [0, -1, 0], duration = "{DURATION} s"}}'
    return {"study": "impact", "load": "", "probe": "", "mesh.size": f"{size}", "impact": blow}


def deck(size: float) -> tuple[list[str], Any]:
    """CalculiX's input, and the unit load, which weighs its nodes into our deflection."""
    mesh, steel = mesh_part(Cone(12, 5, 70), size), load_material("20CrMnTi")
    unit = Force("tip", (0, -1, 0)).nodal_forces(mesh, steel)
    loaded = np.flatnonzero(unit.any(axis=1))
    lines = calculix.model_lines(mesh, steel, mesh.nodes_of(select(mesh, "root")))
    lines += ["*DENSITY", f"{steel.inertia:.9e}", "*NSET, NSET=TIP", *map(str, loaded + 1)]
    lines += ["*AMPLITUDE, NAME=A", *(f"{time},{force}" for time, force in [*PULSE, (1.0, 0.0)])]
    lines += ["*STEP, INC=10000", "*DYNAMIC, DIRECT, ALPHA=0", f"{STEP:f},{DURATION}"]
    lines += [*calculix.load_lines(unit, ", AMPLITUDE=A"), "*NODE FILE, NSET=TIP", "U", "*END STEP"]
    return lines, unit[loaded]


def gap(folder: Path, result: Path, weights: Any) -> float:
    """The largest difference in deflection over time, relative to its peak."""
    theirs = (calculix.displacements(folder) * weights).sum(axis=(1, 2))
    rows = open_result(result).table("history")
    times, ours = ([float(row[key]) for row in rows] for key in ("Time (s)", "Deflection (mm)"))
    at = STEP * np.arange(1, round(DURATION / STEP) + 1)
    return float(np.abs(np.interp(at, times, ours) - theirs).max() / np.abs(theirs).max())


def rows(folder: Path) -> Iterator[Row]:
    lines, weights = deck(2.5)
    ours = ["run", "cone-cantilever", "--no-report", "--out", "pulse"]
    ours += [word for key, value in settings(2.5).items() for word in ("--set", f"{key}={value}")]
    agrifem(folder, *ours)  # Compile and cache the kernels.
    command, environment = calculix.write(folder, lines)
    own, peer = agrifem(folder, *ours), process(command, folder, environment)
    ratio, miss = peer.seconds / own.seconds, gap(folder, folder / "pulse", weights)
    DOFs = open_result(folder / "pulse").results["dofs"]
    yield Row(f"pulse, {DOFs:,} DOFs: agrifem, meshing included", str(own))
    yield Row("pulse: CalculiX, 200 steps, tip displacements only", str(peer))
    yield Row("pulse: speed over CalculiX's", f"{ratio:.1f}", "10 or more", ratio >= 10)
    yield Row("pulse: largest gap in deflection", f"{100 * miss:.2f} %", "2 %", miss <= 0.02)
