"""The public Python names, each with its signature.

A class that is not exported goes by the way to reach it: `fem.StaticSolution.probe().von_mises`.
"""

import ast
import dataclasses
import importlib
import inspect
import re
import sys
import textwrap
from collections import deque
from functools import cached_property

PACKAGES = ("cases", "fem", "geometry", "kinematics", "results", "workflows")
POSITIONAL = ("positional_only", "positional_or_keyword")
BY_NAME = ("positional_or_keyword", "keyword_only")
VARIADIC = ("var_positional", "var_keyword")


def exports():
    packages = {name: importlib.import_module(f"agrifem.{name}") for name in PACKAGES}
    return {
        f"{prefix}.{name}": getattr(package, name)
        for prefix, package in packages.items()
        for name in package.__all__
    }


def describe(exported):
    """Every name that can be reached from `exported`, with what a caller relies on."""
    public = [value for value in exported.values() if inspect.isclass(value)]
    found, classes = {}, deque()
    for name, value in exported.items():
        if inspect.isclass(value):
            bases = [c.__name__ for c in value.__mro__[1:-1] if c.__module__ == "builtins"]
            found[name] = {"parameters": _parameters(value), "bases": bases}
            classes.append((name, value, public))
        elif callable(value):
            found[name] = {"parameters": _parameters(value)}
            classes += [(f"{name}()", c, public) for c in _returned(value) if c not in public]
        else:
            found[name] = {}
    while classes:
        path, owner, seen = classes.popleft()
        for name, (facts, reached) in _members(owner).items():
            found[f"{path}.{name}"] = facts
            step = f"{path}.{name}()" if "parameters" in facts else f"{path}.{name}"
            classes += [(step, c, [*seen, c]) for c in reached if c not in seen]
    return found


def differences(pinned, today):
    """The ways in which a call that the release took could fail, or mean something else."""
    for name, facts in pinned.items():
        if name not in today:
            yield f"{name} is gone"
            continue
        for base in set(facts.get("bases", ())) - set(today[name].get("bases", ())):
            yield f"{name} is not a {base}"
        old, new = facts.get("parameters"), today[name].get("parameters")
        if old is not None and new is not None:
            yield from (f"{name}: {fault}" for fault in _parameter_differences(old, new))
        elif "bases" not in facts and old != new:
            yield f"{name} has changed between a method and an attribute"


def _parameter_differences(old, new):
    by_name = {parameter[0]: parameter for parameter in new if parameter[1] in BY_NAME}
    by_place = [parameter for parameter in new if parameter[1] in POSITIONAL]
    matched = []
    for place, (name, kind, *default) in enumerate(old):
        if kind in VARIADIC:
            match = next((parameter for parameter in new if parameter[1] == kind), None)
        elif kind in BY_NAME:
            match = by_name.get(name)
        else:
            match = by_place[place] if place < len(by_place) else None
        matched.append(match)
        if match is None:
            yield f"{name} is gone"
        elif kind in POSITIONAL and by_place[place : place + 1] != [match]:
            yield f"{name} is not argument {place + 1}"
        elif default and not (match[2:] and _same_default(default[0], match[2])):
            yield f"the default of {name} was {default[0]!r}"
    for parameter in new:
        if parameter not in matched and parameter[1] not in VARIADIC and not parameter[2:]:
            yield f"{parameter[0]} is new and required"


def _same_default(old, new):
    if isinstance(old, dict) and isinstance(new, dict):
        return all(key in new and _same_default(old[key], new[key]) for key in old)
    return old == new


def _parameters(function, skip=0):
    """Each parameter's name and kind, and its default if it has one."""
    try:
        parameters = list(inspect.signature(function).parameters.values())[skip:]
    except ValueError:  # An exception with the built-in constructor.
        return None
    fields = dataclasses.fields(function) if dataclasses.is_dataclass(function) else ()
    factories = {f.name: f.default_factory for f in fields if callable(f.default_factory)}
    rows = []
    for parameter in parameters:
        default = factories[parameter.name]() if parameter.name in factories else parameter.default
        given = [] if default is parameter.empty else [_plain(default)]
        rows.append([parameter.name, parameter.kind.name.lower(), *given])
    return rows


def _plain(value):
    """A default as JSON, without the names of private classes and functions."""
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if dataclasses.is_dataclass(value):
        return {f.name: _plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return "a function" if callable(value) else repr(value)


def _members(owner):
    """Public members and the classes that they give. A field and a property count as the same."""
    members = {}
    for base in filter(_is_ours, reversed(owner.__mro__)):
        members |= {name: ({}, []) for name in _assigned(base) if name not in members}
        hints = inspect.get_annotations(base)
        members |= {name: ({}, _classes(hint, base)) for name, hint in hints.items()}
        for name, value in vars(base).items():
            if name in hints:
                continue
            if isinstance(value, property | cached_property):
                members[name] = {}, _returned(getattr(value, "fget", None) or value.func)
            elif inspect.isfunction(value) or isinstance(value, classmethod | staticmethod):
                method = getattr(owner, name)
                skip = 0 if isinstance(value, classmethod | staticmethod) else 1
                members[name] = {"parameters": _parameters(method, skip)}, _returned(method)
            else:
                members.setdefault(name, ({}, []))
    return {name: members[name] for name in sorted(members) if not name.startswith("_")}


def _assigned(owner):
    """The attributes that a constructor sets."""
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(vars(owner)["__init__"])))
    except (KeyError, OSError, TypeError):  # It has none, or a generated one.
        return []
    return [
        node.attr
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and getattr(node.value, "id", "") == "self"
    ]


def _returned(function):
    return _classes(getattr(function, "__annotations__", {}).get("return"), function)


def _classes(hint, owner):
    """agrifem's classes in an annotation, which may be text that only a type checker resolves."""
    hint = getattr(hint, "__forward_arg__", hint)
    if isinstance(hint, str):
        modules = [owner.__module__, *(m for m in sys.modules if m.startswith("agrifem."))]
        spaces = [vars(sys.modules[module]) for module in modules]
        words = re.findall(r"\w+", hint)
        values = [next((s[word] for s in spaces if word in s), None) for word in words]
        return [value for value in values if _is_ours(value)]
    inner = [c for argument in getattr(hint, "__args__", ()) for c in _classes(argument, owner)]
    return [hint] if _is_ours(hint) else inner


def _is_ours(value):
    return inspect.isclass(value) and value.__module__.startswith("agrifem.")
