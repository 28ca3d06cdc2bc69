"""A sweep of 100 shapes: on one thread, on two local workers, and on two Dask workers."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

from distributed import LocalCluster
from measure import Row, process

from agrifem.results import open_result

PLAN = (
    'sweep={vary = {"part.root_diameter" = {from = 10, to = 14, count = 10}, '
    '"part.tip_diameter" = {from = 4, to = 7, count = 10}}}'
)


def rows(folder: Path) -> Iterator[Row]:
    command = [sys.executable, "-m", "agrifem.workflows", "run", "cone-cantilever", "--set", PLAN]
    command += ["--set", "probe=", "--set", "mesh.size=1.7"]
    alone = os.environ | {"NUMBA_NUM_THREADS": "1"}
    one = process([*command, "--out", "one", "--jobs", "1"], folder, alone)
    two = process([*command, "--out", "two", "--jobs", "2"], folder)
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        dask = process(
            [*command, "--out", "dask", "--scheduler", cluster.scheduler_address], folder
        )
    for name, cost in (("one thread", one), ("two local workers", two), ("two Dask workers", dask)):
        yield Row(f"sweep of 100 cones: {name}", f"{cost.seconds:.1f} s")
    ratio = one.seconds / two.seconds
    yield Row("sweep: two workers over one thread", f"{ratio:.2f}", "1.7 or more", ratio >= 1.7)
    tables = {(folder / name / "sweep.csv").read_bytes() for name in ("one", "two", "dask")}
    failed = open_result(folder / "two").results["failed"]
    yield Row("sweep: points that failed", str(failed), "0", not failed)
    yield Row("sweep: distinct tables", str(len(tables)), "1", len(tables) == 1)
