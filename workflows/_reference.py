"""The JSON Schema of case files, and the reference page that is written from it."""

import json
from functools import reduce
from operator import or_
from typing import Any

from pydantic import TypeAdapter, create_model
from pydantic.json_schema import JsonSchemaValue

from ..cases.reading import CaseJsonSchema, OptimiseTable, SweepTable
from ._studies import STUDIES, VARIANTS, case_model

_INTRODUCTION = """\
# Case reference

Every key of every study, written by `tools/write_reference.py` from the models that check a case.
[Case files](case-files.md) and each study's page say what the keys mean. A key in bold is required.
"""


def case_schema() -> dict[str, Any]:
    """A JSON Schema (draft 7) of case files, for an editor to complete and check keys with."""
    plans: dict[str, Any] = {"sweep": (SweepTable, None), "optimise": (OptimiseTable, None)}
    models = {study: case_model(study) for study in sorted(STUDIES)}
    for study, (table, _) in VARIANTS.items():
        models[f"{study}-with-{table}"] = case_model(study, [table])
    for name, model in models.items():
        models[name] = create_model(f"{name}-study", __base__=model, __doc__=model.__doc__, **plans)
    union = TypeAdapter(reduce(or_, models.values())).json_schema(
        ref_template="#/definitions/{model}", schema_generator=CaseJsonSchema
    )
    references = dict(zip(models, union["anyOf"], strict=True))
    for study, (table, _) in VARIANTS.items():
        variant = references.pop(f"{study}-with-{table}")
        references[study] = {
            "if": {"required": [table]},
            "then": variant,
            "else": references[study],
        }
    branches = [
        {
            "if": {"properties": {"study": {"const": study}}, "required": ["study"]},
            "then": reference,
        }
        for study, reference in references.items()
    ]
    return {
        "$schema": CaseJsonSchema.schema_dialect,
        "title": "agrifem case",
        "type": "object",
        "properties": {"study": {"enum": sorted(STUDIES)}},
        "required": ["study"],
        "allOf": branches,
        "definitions": union["$defs"],
    }


def schema_text() -> str:
    return json.dumps(case_schema(), indent=1) + "\n"


def _words(schema: JsonSchemaValue) -> str:
    """What a key takes."""
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        return f"[{name}](#{name})"
    if "title" in schema:
        words = schema["title"]
    elif "enum" in schema:
        words = " or ".join(f"`{word}`" for word in schema["enum"])
    elif options := schema.get("anyOf") or schema.get("allOf"):
        words = " or ".join(dict.fromkeys(map(_words, options)))
        if len(options) == 2 and options[1].get("items") == options[0]:
            words = f"one or more of {_words(options[0])}"
    elif isinstance(items := schema.get("items"), list):
        words = f"[{', '.join(map(_words, items))}]"
    elif items is not None:
        count = schema.get("maxItems")
        words = f"{count} × " if count and count == schema.get("minItems") else "list of "
        words += f"({_words(items)})" if "," in _words(items) else _words(items)
    elif isinstance(schema.get("additionalProperties"), dict):
        words = f"{_words(schema['additionalProperties'])}, by name"
    else:
        plain = {"integer": "whole number", "boolean": "true or false", "object": "table"}
        kind = str(schema.get("type", "any value"))
        words = "text" if "string" in kind else plain.get(kind, kind)
    limits = {"minimum": "from", "maximum": "up to", "exclusiveMinimum": "over"}
    return ", ".join([words, *(f"{limits[key]} {schema[key]}" for key in limits if key in schema)])


def reference_page() -> str:
    tables, lines = case_schema()["definitions"], [_INTRODUCTION]
    studies = sorted((name for name in tables if name.endswith("-study")), key=lambda n: n[:-6])
    every = [tables[name]["properties"] for name in studies]
    common = {key: value for key, value in every[0].items() if all(key in keys for keys in every)}
    lines += ["Studies: " + ", ".join(f"[{name[:-6]}](#{name})" for name in studies) + ".", ""]
    knotter = list(tables["dimensions"]["properties"])
    shared = {"properties": common, "required": ["study"]}
    for name in ["every study", *studies, *sorted(tables.keys() - set(studies))]:
        table = tables.get(name, shared)
        lines += [f"## {name}", ""]
        lines += [table["description"], ""] if "description" in table else []
        if "properties" not in table:
            lines += [f"Takes {_words(table)}.", ""]
            continue
        if name != "dimensions" and list(table["properties"]) == knotter:
            takes = "a low and a high value" if name == "ranges" else "a value"
            lines += [f"Any keys of [dimensions](#dimensions), each with {takes}.", ""]
            continue
        lines += ["| Key | Takes | Default |", "|---|---|---|"]
        for key, value in table["properties"].items():
            if name not in studies or key not in common:
                label = f"**`{key}`**" if key in table["required"] else f"`{key}`"
                takes = ". ".join(filter(None, (_words(value), value.get("description"))))
                default = (
                    json.dumps(value["default"], ensure_ascii=False) if "default" in value else ""
                )
                lines.append(f"| {label} | {takes} | {default and f'`{default}`'} |")
        lines.append("")
    return "\n".join(lines)
