import ast
import doctest
import importlib
import pkgutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
NUMERICAL = {"geometry", "kinematics", "fem"}
MAY_IMPORT = {
    "geometry": set(),
    "kinematics": set(),
    "fem": {"geometry"},
    "cases": NUMERICAL,
    "results": NUMERICAL,
    "workflows": NUMERICAL | {"cases", "results"},
}
EDGE_LIBRARIES = {"pydantic", "pint", "rich", "cyclopts", "pyvista", "matplotlib", "jinja2"}


def imports(path):
    """The sibling folders and the libraries that a file imports."""
    siblings, libraries = set(), set()
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            libraries |= {alias.name.split(".")[0] for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and node.level in (
            0,
            len(path.relative_to(ROOT).parts),
        ):
            names = [node.module] if node.module else [alias.name for alias in node.names]
            (siblings if node.level else libraries).update(name.split(".")[0] for name in names)
    return siblings, libraries


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_run_one_way(folder):
    for path in (ROOT / folder).rglob("*.py"):
        siblings, libraries = imports(path)
        assert siblings <= MAY_IMPORT[folder] | {folder}, path
        assert "agrifem" not in libraries, path
        assert folder not in NUMERICAL or not libraries & EDGE_LIBRARIES, path


def test_examples_in_docstrings_run():
    attempted = 0
    for folder in MAY_IMPORT:
        package = importlib.import_module(f"agrifem.{folder}")
        for module in pkgutil.walk_packages(package.__path__, f"agrifem.{folder}."):
            outcome = doctest.testmod(importlib.import_module(module.name))
            assert not outcome.failed, module.name
            attempted += outcome.attempted
    assert attempted


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_every_export_loads_and_is_documented(folder):
    package = importlib.import_module(f"agrifem.{folder}")
    manual = (ROOT / "docs/python.md").read_text("utf-8")
    for name in getattr(package, "__all__", []):
        assert getattr(package, name).__doc__
        assert f"`{name}" in manual
