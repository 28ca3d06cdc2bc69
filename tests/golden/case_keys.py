"""The case keys of each study, from a JSON Schema of any layout.

Keys are dotted. A list adds nothing to the key, `*` is any name, and `part[cone].length` is the
`length` of a `part` whose `shape` is `cone`.
"""

import json
import math
import re
from collections import defaultdict
from functools import reduce

from .commands import agrifem

QUANTITY = re.compile(r"([-+]?[\d.]+(?:e[-+]?\d+)?) (\S+)")


def schema():
    return json.loads(agrifem("schema"))


def flatten(root):
    """For each study and key, its defaults and its choices in all the forms that it can take."""
    tables = list(_forms(root, root))
    studies = {name for table in tables for name in _choices(table, "study", root)}
    found = {}
    for study in sorted(studies):
        found[study] = defaultdict(lambda: {"defaults": [], "choices": []})
        for table in tables:
            if study in (_choices(table, "study", root) or [study]):
                _collect(table, "", root, found[study], ())
        del found[study]["study"]
    return {study: dict(keys) for study, keys in found.items()}


def describe(root):
    """What to pin: the keys, grouped by the studies that share them."""
    sharing = defaultdict(list)
    for study, keys in flatten(root).items():
        by_shape = {re.sub(r"\[.*?\]", "", key) for key in keys if "[" in key}
        for key, facts in keys.items():
            kept = {name: values for name, values in facts.items() if values}
            if key not in by_shape or key.endswith(".shape"):
                sharing[key, json.dumps(kept)].append(study)
    groups = defaultdict(dict)
    for (key, facts), studies in sorted(sharing.items()):
        groups[" ".join(studies)][key] = json.loads(facts)
    return dict(sorted(groups.items()))


def differences(pinned, today):
    for studies, keys in pinned.items():
        for study in studies.split():
            for key, old in keys.items():
                if (new := today.get(study, {}).get(key)) is None:
                    yield f"{study}: {key} is gone"
                    continue
                for default in old.get("defaults", ()):
                    if not any(_same(default, value) for value in new["defaults"]):
                        yield f"{study}: {key} had the default {default!r}, not {new['defaults']}"
                for choice in old.get("choices", ()):
                    if choice not in new["choices"]:
                        yield f"{study}: {key} took {choice!r}"


def _same(old, new):
    """A default may be written with its unit, or as a bare number in that unit."""
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(_same, old, new))
    if isinstance(old, str) and (before := QUANTITY.fullmatch(old)):
        if isinstance(new, str) and (after := QUANTITY.fullmatch(new)) and after[2] == before[2]:
            new = float(after[1])
        return isinstance(new, int | float) and math.isclose(float(before[1]), new, rel_tol=1e-6)
    return old == new


def _forms(node, root):
    """The alternatives that a schema allows, each a list of plain schemas that apply together."""
    if not isinstance(node, dict):
        return [[]]
    groups = [[[node]], *(_forms(part, root) for part in node.get("allOf", ()))]
    if "$ref" in node:
        steps = node["$ref"].split("/")[1:]
        groups.append(_forms(reduce(dict.__getitem__, steps, root), root))
    for word in ("anyOf", "oneOf"):
        if word in node:
            groups.append([form for option in node[word] for form in _forms(option, root)])
    if "if" in node:
        branch = _forms({"allOf": [node["if"], node.get("then")]}, root)
        groups.append([*branch, *_forms(node.get("else"), root)])
    forms = [[]]
    for group in groups:
        joined = ([*form, *other] for form in forms for other in group)
        forms = [form for form in joined if _is_possible(form, root)]
    return forms


def _is_possible(form, root):
    return all(_choices(form, key, root, None) != [] for key in ("study", "shape"))


def _choices(form, key, root, unlimited=()):
    """The values of one key that every part of a form allows."""
    allowed = None
    for node in form:
        if key in node.get("properties", ()):
            options = _forms(node["properties"][key], root)
            if listed := [value for option in options for value in _listed(option)]:
                allowed = [value for value in listed if allowed is None or value in allowed]
    return unlimited if allowed is None else allowed


def _listed(form):
    values = [value for node in form for value in node.get("enum", [node.get("const")])]
    return [value for value in values if isinstance(value, str)]


def _collect(form, path, root, found, parents):
    shapes = set(_choices(form, "shape", root))
    prefixes = [path, f"{path}[{shapes.pop()}]"] if len(shapes) == 1 else [path]
    for node in form:
        if any(node is parent for parent in parents):
            continue
        children = [
            (f"{prefix}.{key}".lstrip("."), child)
            for prefix in prefixes
            for key, child in node.get("properties", {}).items()
        ]
        by_name = [node.get("additionalProperties"), *node.get("patternProperties", {}).values()]
        children += [(f"{path}.*", child) for child in by_name if _has_content(child)]
        for items in (node.get("items"), node.get("prefixItems")):
            listed = items if isinstance(items, list) else [items]
            children += [(path, child) for child in listed if _has_content(child)]
        for key, child in children:
            for option in _forms(child, root):
                defaults = [part["default"] for part in option if part.get("default") is not None]
                for name, values in (("defaults", defaults), ("choices", _listed(option))):
                    found[key][name] += [v for v in values if v not in found[key][name]]
                _collect(option, key, root, found, (*parents, node))


def _has_content(node):
    return isinstance(node, dict) and bool(node)
