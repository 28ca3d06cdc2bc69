"""What must hold on other systems and with other releases of the libraries, tried on this one."""

import importlib
import logging
import os
import pickle
import subprocess
import sys
import time
import tomllib
import zipfile
from pathlib import Path

import numba
import numpy as np
import pytest

from agrifem.cases import CaseError
from agrifem.fem.linalg import _lanes, _vector_lanes
from agrifem.geometry.mesh._isolation import Worker
from agrifem.workflows.sweeps._cluster import ClusterPool

ROOT = Path(__file__).parents[1]


def test_a_worker_leaves_its_standard_input_to_the_libraries():
    worker = Worker("")
    try:
        assert os.path.samestat(worker.ask(("call", os.fstat, (0,)), 60), os.stat(os.devnull))
        data = np.random.default_rng(0).bytes(3_000_000)
        assert worker.ask(("call", bytes, (data,)), 60) == data
    finally:
        worker.stop()


@pytest.mark.parametrize("hang", ["import", "request"])
def test_a_hung_worker_takes_requests_and_ends_with_its_owner(hang, tmp_path, monkeypatch):
    Path("hanging.py").write_text("import time\nopen('hung', 'w').close()\ntime.sleep(120)")
    monkeypatch.syspath_prepend(tmp_path)
    worker = Worker("hanging" if hang == "import" else "")
    try:
        worker.process.stdin.write(pickle.dumps(("call", importlib.import_module, ("hanging",))))
        worker.process.stdin.write(pickle.dumps(("call", len, (bytes(1_000_000),))))
        worker.process.stdin.flush()
        while worker.alive and not Path("hung").exists():
            time.sleep(0.01)
        assert worker.alive
        worker.process.stdin.close()  # As the system does when the owner dies.
        assert worker.process.wait(60) == 0
    finally:
        worker.stop()


def test_the_callers_dask_logger_keeps_its_level(caplog):
    distributed = pytest.importorskip("distributed")
    caplog.set_level(logging.INFO, "distributed")
    logger = logging.getLogger("distributed")
    with pytest.raises(CaseError, match="no Dask scheduler"):
        ClusterPool("nonsense://127.0.0.1", print)
    assert logger.level == logging.INFO
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": False}
    with distributed.LocalCluster(n_workers=0, **options) as cluster:
        pool = ClusterPool(cluster.scheduler_address, print)
        assert logger.level == logging.CRITICAL
        pool.close()
        assert logger.level == logging.INFO


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("module", [_lanes, _vector_lanes], ids=["plain", "vector"])
def test_the_inner_loops_equal_numpys_sums(module, dtype):
    random = np.random.default_rng(0)  # Small integers, so that every order of summing is exact.
    blocks, vector = (random.integers(-9, 9, shape).astype(dtype) for shape in ((9, 3, 3), (6, 4)))
    columns, factors = random.integers(6, size=9, dtype=np.int32), dtype([2, -3, 5])
    sums = numba.njit(module.gather)(2, 8, columns, blocks, vector)
    assert np.array_equal(sums, np.einsum("kij,kj->i", blocks[2:8], vector[columns[2:8], :3]))
    expected = vector[:, :3].copy()
    np.add.at(expected, columns[2:8], factors @ blocks[2:8])
    numba.njit(module.scatter)(2, 8, columns, blocks, vector, *factors)
    assert np.array_equal(vector[:, :3], expected)


def test_this_numba_takes_the_vector_loops():
    assert _lanes._loops() == (_vector_lanes.gather, _vector_lanes.scatter)


PRODUCT = """
import sys, numpy as np
from scipy.sparse import bsr_array
from agrifem.fem.linalg import _vector_lanes
{damage}
from agrifem.fem.linalg._symmetric import Symmetric
matrix = np.arange(144.0).reshape(12, 12)
matrix, vector = matrix + matrix.T, np.arange(12.0)
lower = bsr_array(matrix * np.kron(np.tri(4), np.ones((3, 3))), blocksize=(3, 3))
lower.sort_indices()
assert np.array_equal((Symmetric(lower) @ vector.reshape(4, 3)).ravel(), matrix @ vector)
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "damage",
    [
        "_vector_lanes.cgutils = None",
        "del sys.modules['agrifem.fem.linalg']._vector_lanes\n"
        "sys.modules[_vector_lanes.__name__] = None",
    ],
    ids=["compiling", "importing"],
)
def test_the_product_survives_a_change_of_numbas_internals(damage, tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", PRODUCT.format(damage=damage)],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "slower loops" in done.stderr


@pytest.fixture
def tool(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "tools")
    return importlib.import_module


def write_wheel(name, tag, *requirements):
    metadata = ["Metadata-Version: 2.1", f"Name: {name}", "Version: 1"]
    metadata += [f"Requires-Dist: {requirement}" for requirement in requirements]
    with zipfile.ZipFile(f"{name}-1-{tag}.whl", "w") as wheel:
        wheel.writestr(f"{name}-1.dist-info/METADATA", "\n".join(metadata))
        wheel.writestr(f"{name}-1.dist-info/WHEEL", "Wheel-Version: 1.0")


@pytest.mark.slow
def test_the_wheel_check_follows_each_systems_markers_and_tags(tool, tmp_path, monkeypatch):
    check = tool("check_wheels")
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", tmp_path.as_uri())
    write_wheel("top", "py3-none-any", "core", "colours; os_name == 'nt'", "old>1; extra == 'x'")
    write_wheel("core", "cp311-cp311-manylinux_2_17_x86_64")
    write_wheel("core", "cp311-cp311-macosx_15_0_arm64")
    write_wheel("old", "py3-none-any")

    pins, seen = ["top==1", "core==1", "old==1"], {}

    def problems(system, wanted="top"):
        return list(check.problems([wanted], pins, check.Target(system, "3.11"), seen))

    assert problems("linux") == []
    assert problems("linux", "top[x]") == ['old==1 does not satisfy old>1; extra == "x"']
    assert problems("macos") == ["pip finds no wheel of core==1"]
    assert problems("windows") == ["colours is not pinned", "pip finds no wheel of core==1"]


def test_every_dependency_has_a_lower_bound_to_try(tool):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    check = tool("check_lowest")
    bounded = {pin.partition("==")[0] for pin in check.lowest_pins(project)}
    assert bounded == {check.Requirement(line).name for line in project["dependencies"]} | {"dask"}


def test_the_readme_claims_the_systems_that_are_checked(tool):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    check, readme = tool("check_wheels"), " ".join((ROOT / "README.md").read_text("utf-8").split())
    first, *_, last = check.python_versions(project)
    assert f"Python {first} to {last}" in readme
    assert all(f"macOS {release}" in readme for release in check.OLDEST_MACOS.values())
