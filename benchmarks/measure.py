"""Time a whole process, and hold a figure against its target."""

import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

# A child's peak memory starts from its parent's, so a small process stands between.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
try:
    subprocess.run(sys.argv[2:], stdout=sys.stderr, check=True, timeout=float(sys.argv[1]))
except subprocess.TimeoutExpired:
    sys.exit()
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    gigabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.3g} s, {self.gigabytes:.2f} GB"


@dataclass(frozen=True)
class Row:
    name: str
    measured: str
    target: str = ""
    met: bool = True


def process(
    command: Sequence[str],
    folder: Path,
    environment: Mapping[str, str] | None = None,
    time_limit: float | None = None,
) -> Cost | None:
    """Wall time and peak memory of a command that must succeed; None if it outlasts `time_limit`.

    The memory is that of its largest process.
    """
    launcher = [sys.executable, "-S", "-c", _LAUNCHER, str(time_limit or 1e6), *command]
    done = subprocess.run(launcher, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{command} failed:\n{done.stderr[-2000:]}")
    if not done.stdout:
        return None
    seconds, peak = map(float, done.stdout.split())
    return Cost(seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9)


def agrifem(folder: Path, *arguments: str) -> Cost:
    return process([sys.executable, "-m", "agrifem.workflows", *arguments], folder)


def median(costs: Sequence[Cost]) -> Cost:
    return sorted(costs, key=lambda cost: cost.seconds)[len(costs) // 2]
