"""The project keeps the rules in layout.py, and each rule refuses an example that breaks it."""

import doctest
import importlib
import tomllib
from collections import Counter
from dataclasses import dataclass

import layout
import pytest
from helpers import PROJECT

SOURCES = layout.read_sources(PROJECT)
SMALL = {
    "geometry/__init__.py": "from .mesh import Mesh",
    "geometry/_errors.py": "class GeometryError: ...",
    "geometry/mesh/__init__.py": "",
    "geometry/mesh/__init__.pyi": "from ._mesh import Mesh as Mesh",
    "geometry/mesh/_mesh.py": "from .._errors import GeometryError\nfrom . import _sizing",
    "geometry/mesh/_sizing.py": "import numpy",
    "geometry/io/__init__.py": "from ._step import read",
    "geometry/io/_step.py": "from ..mesh import Mesh",
    "fem/__init__.py": "",
    "fem/model/__init__.py": "",
    "fem/model/_model.py": "from ...geometry import Mesh\nfrom ...geometry.io import read",
}
IMPORT_RULES = [layout.wrong_directions, layout.unlisted_imports, layout.cycles]


def public_names(folder):
    package = importlib.import_module(f"agrifem.{folder}")
    assert package.__all__
    return {name: getattr(package, name) for name in package.__all__}


def assert_none(faults):
    faults = list(faults)
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize("rule", IMPORT_RULES)
def test_imports_keep_the_rule(rule):
    assert_none(rule(SOURCES))
    assert_none(rule(SMALL))


def test_every_depth_of_the_source_is_read():
    assert {"fem/__init__.pyi", "fem/_errors.py", "fem/model/_model.py"} <= set(SOURCES)


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        ("from ...fem import Model", "geometry may not import fem"),
        ("from ... import fem", "geometry may not import fem"),
        ("def late():\n    from ...fem.model import Model", "may not import fem.model"),
        ("MODULE = '...fem.model._model:Model'", "may not import fem.model._model"),
        ("import agrifem.fem", "may not import agrifem"),
        ("from fem import Model", "may not import fem"),
        ("from rich.console import Console", "may not import rich"),
    ],
)
def test_an_import_the_wrong_way_is_a_fault(line, fault):
    (found,) = layout.wrong_directions(SMALL | {"geometry/mesh/_sizing.py": line})
    assert found.endswith(fault)


@pytest.mark.parametrize(
    ("path", "line", "fault"),
    [
        ("geometry/io/_step.py", "from ..mesh._mesh import Mesh", "not geometry.mesh._mesh"),
        ("geometry/io/_step.py", "from ..mesh import _sizing", "not geometry.mesh._sizing"),
        ("geometry/io/_step.py", "from ..mesh import size", "does not list size"),
        ("geometry/io/_step.py", "from ..mesh import *", "does not list *"),
        ("geometry/io/_step.py", "from .. import mesh\nmesh._sizing", "does not list _sizing"),
        ("geometry/_errors.py", "from .mesh._mesh import Mesh", "not geometry.mesh._mesh"),
        ("fem/model/_model.py", "from ...geometry import read", "does not list read"),
        ("fem/model/_model.py", "from ...geometry._errors import E", "not geometry._errors"),
    ],
)
def test_an_import_that_goes_round_a_list_is_a_fault(path, line, fault):
    (found,) = layout.unlisted_imports(SMALL | {path: line})
    assert found.endswith(fault)


@pytest.mark.parametrize(
    ("path", "line", "members"),
    [
        ("geometry/mesh/_sizing.py", "from ..io import read", {"io", "mesh"}),
        ("geometry/mesh/_sizing.py", "def late():\n    from ..io import read", {"io", "mesh"}),
        ("geometry/mesh/_sizing.py", "READER = '..io._step'", {"io", "mesh"}),
        ("geometry/mesh/_sizing.py", "from .. import Mesh", {"geometry", "mesh"}),
        ("geometry/_errors.py", "from .io import read", {"_errors", "io", "mesh"}),
    ],
)
def test_a_cycle_is_a_fault(path, line, members):
    (found,) = layout.cycles(SMALL | {path: line})
    assert {name.split(".")[-1] for name in found.split(" imports ")} == members


def test_every_package_is_installed():
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text("utf-8"))
    assert_none(layout.packaging_faults(SOURCES, project["tool"]["setuptools"]["packages"]))


def test_a_package_that_would_not_install_is_a_fault():
    sources = {"fem/__init__.py": "", "fem/post/_peaks.py": ""}
    assert list(layout.packaging_faults(sources, ["agrifem.fem", "agrifem.fem.old"])) == [
        "pyproject.toml does not list agrifem.fem.post",
        "pyproject.toml lists agrifem.fem.old, which does not exist",
        "fem/post/__init__.py is missing",
    ]


@pytest.mark.parametrize("folder", layout.MAY_IMPORT)
def test_every_public_name_documents_its_parameters(folder):
    names = public_names(folder)
    assert_none(fault for name in names for fault in layout.docstring_faults(name, names[name]))


@pytest.mark.parametrize("folder", layout.MAY_IMPORT)
def test_every_public_name_is_in_the_manual(folder):
    manual = (PROJECT / "docs/python.md").read_text("utf-8")
    assert [name for name in public_names(folder) if f"`{name}" not in manual] == []


SECTION = "A bar.\n\nParameters\n----------\n"


@pytest.mark.parametrize(
    ("docstring", "faults"),
    [
        (SECTION + "length, width\n    In mm.", []),
        (SECTION + "length : float\n    In mm.\nwidth\n    In mm.", []),
        (None, ["Bar has no description"]),
        ("A bar with a length and a width.", ["Bar does not document length, width"]),
        (SECTION + "length\n    In mm, like the\n    width", ["Bar does not document width"]),
        (SECTION + "length\n    In mm.\nwidth", ["Bar does not document width"]),
        (
            SECTION + "length\n    In mm.\n\nReturns\n-------\nwidth\n    In mm.",
            ["Bar does not document width"],
        ),
        (
            SECTION + "length, width, depth\n    In mm.",
            ["Bar documents depth, which it does not take"],
        ),
    ],
)
def test_docstrings_of_dataclasses_and_functions_are_judged(docstring, faults):
    @dataclass
    class Bar:
        __doc__ = docstring
        length: float
        width: float

    def bar(length, *, width): ...

    bar.__doc__ = docstring
    assert Bar.__doc__  # A dataclass always has one.
    for thing in (Bar, bar):
        assert list(layout.docstring_faults("Bar", thing)) == faults


def test_examples_in_docstrings_run():
    attempted = 0
    for path, text in SOURCES.items():
        if ">>>" in text:
            module = importlib.import_module(".".join(("agrifem", *layout.module_of(path))))
            outcome = doctest.testmod(module)
            assert not outcome.failed, path
            attempted += outcome.attempted
    assert attempted


def test_every_module_loads_and_has_the_names_that_it_lists():
    for parts in sorted({layout.module_of(path) for path in SOURCES}):
        module = importlib.import_module(".".join(("agrifem", *parts)))
        assert [name for name in getattr(module, "__all__", []) if not hasattr(module, name)] == []


def test_the_code_map_is_true():
    page = (PROJECT / "docs/code-map.md").read_text("utf-8")
    assert_none(layout.code_map_faults(SOURCES, page, lambda path: (PROJECT / path).exists()))


def test_a_stale_code_map_is_a_fault():
    page = """
    | `geometry/` | `_errors` | `geometry/mesh/` | `_mesh`, `_step` |
    | `fem/` | `fem/model/` | `Model` is in `fem/_model.py` |
    """
    faults = layout.code_map_faults(SMALL, page, lambda path: any(path in name for name in SMALL))
    assert list(faults) == [
        "the map names geometry/mesh/_step.py, which does not exist",
        "the map names fem/_model.py, which does not exist",
        "the map does not name geometry/io/",
    ]


def test_test_modules_have_distinct_names_and_do_not_import_each_other():
    paths = sorted(PROJECT.glob("tests/**/*.py"))
    names = Counter(path.stem for path in paths if path.stem.startswith("test_"))
    assert [name for name, count in names.items() if count > 1] == []
    for path in paths:
        assert not layout.libraries(path.read_text("utf-8")) & {"conftest", *names}, path
