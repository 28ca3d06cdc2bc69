"""Run the main study on the lowest versions that pyproject.toml accepts, in a temporary venv.

Their own dependencies are the newest that fit, as a user would get them. Use the oldest supported
Python, since old releases have no wheels for new ones. The exit status is 1 if a step fails.
"""

import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path
from typing import Any

from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
STUDY, MATERIAL = "spindle-materials", "20CrMnTi"
PEAK_STRESS = 639.62  # MPa. tests/test_installed.py confirms it on a much finer mesh.


def lowest_pins(project: dict[str, Any]) -> list[str]:
    lines = project["dependencies"] + project["optional-dependencies"]["cluster"]
    return [
        f"{requirement.name}=={bound.version}"
        for requirement in map(Requirement, lines)
        for bound in requirement.specifier
        if bound.operator == ">="
    ]


def run(folder: Path, program: str, *arguments: str) -> None:
    print(program, *arguments, flush=True)
    path = folder / "venv" / ("Scripts" if os.name == "nt" else "bin") / program
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    if status := subprocess.run([path, *arguments], cwd=folder, env=environment).returncode:
        sys.exit(f"{program} failed with status {status} on the lowest versions")


def main() -> None:
    pins = lowest_pins(tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"])
    with tempfile.TemporaryDirectory(prefix="agrifem-") as name:
        folder = Path(name)
        skipped = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "runs")
        shutil.copytree(ROOT, folder / "source", ignore=skipped)  # pip builds inside the source.
        venv.create(folder / "venv", with_pip=True)
        install = "-m", "pip", "install", "--quiet", "--only-binary=:all:"
        run(folder, "python", *install, "./source[cluster]", *pins)
        run(folder, "agrifem", "run", STUDY, "--out", "result")
        run(folder, "agrifem", "view", "result", "--screenshot", "view.png")
        for file in ("result/report.html", "view.png"):
            if not (folder / file).is_file():
                sys.exit(f"{file} was not written")
        summary = json.loads((folder / "result/summary.json").read_bytes())
    stress = summary["results"]["materials"][MATERIAL]["max_von_mises"]
    if not math.isclose(stress, PEAK_STRESS, rel_tol=0.01):
        sys.exit(f"the peak stress is {stress:.1f} MPa, and should be {PEAK_STRESS:.1f} MPa")
    print(f"The lowest versions work: the peak stress is {stress:.1f} MPa.")


if __name__ == "__main__":
    main()
