"""The rules of the project's layout. Each function yields one sentence for each fault.

`sources` maps a file's path, such as "fem/model/_model.py", to its text.
"""

import ast
import dataclasses
import graphlib
import inspect
import re
from collections import defaultdict
from functools import cache
from pathlib import PurePosixPath
from typing import NamedTuple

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


class Import(NamedTuple):
    """An import within the project. Modules are tuples, such as ("fem", "model", "_model")."""

    path: str
    importer: tuple
    target: tuple
    name: str | None  # None where the whole module is imported.
    by_string: bool = False  # A registry's "..package._module:Name", for `import_module`.


def read_sources(root):
    return {
        path.relative_to(root).as_posix(): path.read_text("utf-8")
        for folder in MAY_IMPORT
        for pattern in ("*.py", "*.pyi")
        for path in sorted((root / folder).rglob(pattern))
    }


def module_of(path):
    parts = PurePosixPath(path).with_suffix("").parts
    return parts[:-1] if parts[-1] == "__init__" else parts


def packages(sources):
    return {PurePosixPath(path).parent.parts for path in sources}


@cache
def _nodes(text):
    kinds = ast.Import | ast.ImportFrom | ast.Constant | ast.Attribute
    return [node for node in ast.walk(ast.parse(text)) if isinstance(node, kinds)]


def libraries(text):
    """The top-level names that a file imports absolutely."""
    names = set()
    for node in _nodes(text):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and not node.level:
            names.add(node.module)
    return {name.partition(".")[0] for name in names}


def _resolve(path, level, dotted):
    package = PurePosixPath(path).parent.parts
    return (*package[: len(package) - level + 1], *(dotted.split(".") if dotted else ()))


def _attributes(text, module):
    """The names that a file takes from a module as `module.name`."""
    nodes = [node for node in _nodes(text) if isinstance(node, ast.Attribute)]
    return sorted({node.attr for node in nodes if getattr(node.value, "id", "") == module})


def imports(sources):
    """Every relative import, those inside functions and under TYPE_CHECKING included."""
    modules = {module_of(path) for path in sources}
    for path, text in sources.items():
        importer = module_of(path)
        for node in _nodes(text):
            if isinstance(node, ast.ImportFrom) and node.level:
                target = _resolve(path, node.level, node.module)
                for alias in node.names:
                    if (*target, alias.name) in modules:
                        for name in [None, *_attributes(text, alias.asname or alias.name)]:
                            yield Import(path, importer, (*target, alias.name), name)
                    else:
                        yield Import(path, importer, target, alias.name)
            elif isinstance(node, ast.Constant) and isinstance(node.value, str):
                match = re.fullmatch(r"(\.+)([\w.]+)(:\w+)?", node.value)
                if match and (target := _resolve(path, len(match[1]), match[2])) in modules:
                    yield Import(path, importer, target, None, by_string=True)


def wrong_directions(sources):
    for item in imports(sources):
        folder = item.importer[0]
        if not item.target or item.target[0] not in MAY_IMPORT[folder] | {folder}:
            yield f"{item.path}: {folder} may not import {'.'.join(item.target)}"
    for path, text in sources.items():
        barred = {"agrifem", *MAY_IMPORT}
        if module_of(path)[0] in NUMERICAL:
            barred |= EDGE_LIBRARIES
        for name in sorted(libraries(text) & barred):
            yield f"{path}: may not import {name}"


def unlisted_imports(sources):
    """Imports that go round the `__init__` list of a folder or of a sub-package."""
    listed = {package: set() for package in packages(sources)}
    for item in imports(sources):
        if item.importer in listed:
            listed[item.importer].add(item.name)
    for item in imports(sources):
        owner = item.target[:2] if item.target[:2] in listed else item.target[:1]
        if item.importer[: len(owner)] == owner or item.by_string:
            continue
        if item.target != owner:
            yield f"{item.path}: import names from {'.'.join(owner)}, not {'.'.join(item.target)}"
        elif item.name and item.name not in listed[owner]:
            yield f"{item.path}: the __init__ of {'.'.join(owner)} does not list {item.name}"


def cycles(sources):
    """A cycle between sub-packages, the modules beside them, and the folders' own lists."""
    graph = defaultdict(set)
    for item in imports(sources):
        if item.importer[:2] != item.target[:2]:
            graph[".".join(item.importer[:2])].add(".".join(item.target[:2]))
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        yield " imports ".join(reversed(error.args[1]))


def packaging_faults(sources, declared):
    present = {".".join(("agrifem", *package)) for package in packages(sources)}
    for name in sorted(present - set(declared)):
        yield f"pyproject.toml does not list {name}"
    for name in sorted(set(declared) - present):
        yield f"pyproject.toml lists {name}, which does not exist"
    for package in sorted(packages(sources)):
        if (path := "/".join((*package, "__init__.py"))) not in sources:
            yield f"{path} is missing"


def _written_docstring(thing):
    """The docstring in the source: not an inherited one, nor one that a dataclass makes up."""
    text = inspect.cleandoc(thing.__doc__ or "")
    if dataclasses.is_dataclass(thing) and text.startswith(f"{thing.__name__}("):
        return ""
    return text


def _parameters(thing):
    if inspect.isclass(thing) and (
        getattr(thing, "_is_protocol", False) or not inspect.isfunction(thing.__init__)
    ):
        return []
    return [name for name in inspect.signature(thing).parameters if not name.startswith("_")]


def _documented_parameters(docstring):
    """The names in a NumPy-style `Parameters` section that have a description under them."""
    section = re.search(r"^Parameters\n-+\n(.*?)(?=^[\w ]+\n-+$|\Z)", docstring, re.M | re.S)
    headings = re.findall(r"^([\w*][\w*, ]*?)(?: ?:.*)?\n +\S", section[1] if section else "", re.M)
    return [name.strip(" *") for heading in headings for name in heading.split(",")]


def docstring_faults(name, thing):
    docstring = _written_docstring(thing)
    if not docstring or docstring.startswith("Parameters\n"):
        yield f"{name} has no description"
        return
    parameters, documented = _parameters(thing), _documented_parameters(docstring)
    if missing := [parameter for parameter in parameters if parameter not in documented]:
        yield f"{name} does not document {', '.join(missing)}"
    if stale := [parameter for parameter in documented if parameter not in parameters]:
        yield f"{name} documents {', '.join(stale)}, which it does not take"


def code_map_faults(sources, page, exists):
    """Faults of the map's names. `exists(path)` tells whether the project has that path.

    A name with a slash or a suffix is a path. A name such as `_model` is a module of the last
    folder named before it on its line.
    """
    named = set()
    for line in page.splitlines():
        folder = ""
        for name in re.findall(r"`([\w./]+)`", line):
            if "/" in name or re.search(r"\.(py|pyi|toml)$", name):
                path = name
            elif re.fullmatch(r"_[a-z]\w*", name):
                path = f"{folder}{name}.py"
            else:
                continue
            if path.endswith("/"):
                folder = path
            named.add(path)
            if not exists(path):
                yield f"the map names {path}, which does not exist"
    for package in sorted(packages(sources)):
        if (path := "/".join(package) + "/") not in named:
            yield f"the map does not name {path}"
