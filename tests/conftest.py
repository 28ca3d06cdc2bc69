import os
import shutil

import pytest
from helpers import SMALL_CASE
from hypothesis import HealthCheck, settings

from agrifem.fem import Material
from agrifem.geometry import Block, Cone, mesh_part
from agrifem.workflows._cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("AGRIFEM_DEBUG", raising=False)


@pytest.fixture(scope="session")
def steel():
    return Material(210e3, 0.3, density=7850, yield_strength=500)


@pytest.fixture(scope="session")
def curved_mesh():
    return mesh_part(Cone(12, 7, 20), 4)


@pytest.fixture(scope="session")
def bar():
    return mesh_part(Block(100, 10, 10), 2.5)


@pytest.fixture
def case_file(tmp_path):
    path = tmp_path / "case.toml"
    path.write_text(SMALL_CASE, "utf-8")
    return path


@pytest.fixture
def cli(capsys):
    """Run the command line in this process, and return its status and all that it printed."""

    def call(*arguments):
        status = main([str(each) for each in arguments])
        printed = capsys.readouterr()
        return status, printed.err + printed.out

    return call


@pytest.fixture(scope="session")
def program():
    """Find a program. Without it the test skips, but in CI it fails."""

    def find(name):
        if path := shutil.which(name):
            return path
        return (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")

    return find
