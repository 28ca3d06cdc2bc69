"""Write a model as a CalculiX deck, run it, and read its answers. The tests use this too."""

import os
import subprocess
from pathlib import Path
from typing import Any

import numpy as np


def model_lines(mesh: Any, material: Any, held: Any) -> list[str]:
    """Nodes, elements, an elastic material that more cards may follow, and the clamped nodes."""
    lines = ["*NODE, NSET=NALL"]
    lines += [f"{n},{x:.12e},{y:.12e},{z:.12e}" for n, (x, y, z) in enumerate(mesh.points, 1)]
    lines.append("*ELEMENT, TYPE=C3D10, ELSET=EALL")
    lines += [",".join(map(str, [n, *cell])) for n, cell in enumerate(mesh.cells + 1, 1)]
    lines += ["*BOUNDARY", *(f"{node + 1},1,3" for node in held)]
    lines += ["*SOLID SECTION, ELSET=EALL, MATERIAL=M", "*MATERIAL, NAME=M", "*ELASTIC"]
    lines.append(f"{material.youngs_modulus},{material.poisson_ratio}")
    return lines


def load_lines(forces: Any, options: str = "") -> list[str]:
    loaded = np.argwhere(forces)
    return [f"*CLOAD{options}", *(f"{n + 1},{i + 1},{forces[n, i]:.12e}" for n, i in loaded)]


def static_step(forces: Any) -> list[str]:
    return [
        "*STEP",
        "*STATIC",
        *load_lines(forces),
        "*NODE FILE",
        "U",
        "*EL FILE",
        "S",
        "*END STEP",
    ]


def write(folder: Path, lines: list[str]) -> tuple[list[str], dict[str, str]]:
    """Write the deck. Return the command that solves it on every core, and its environment."""
    (folder / "job.inp").write_text("\n".join(lines) + "\n")
    return ["ccx", "job"], os.environ | {"OMP_NUM_THREADS": str(os.cpu_count())}


def solve(folder: Path, lines: list[str]) -> None:
    """On one thread, because tests run side by side."""
    command, environment = write(folder, lines)
    environment["OMP_NUM_THREADS"] = "1"
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)


def displacements(folder: Path) -> Any:
    """Every stored displacement field, at [step, node, axis]."""
    steps = []
    for block in (folder / "job.frd").read_text().split(" -4  DISP")[1:]:
        rows = [row for row in block.split("\n -3")[0].splitlines() if row.startswith(" -1")]
        steps.append([[float(row[at : at + 12]) for at in (13, 25, 37)] for row in rows])
    return np.array(steps)
