"""A JSON Schema of case files, from the models that validate them.

It describes keys in lower case. The models also take other letter cases, and check more.
"""

import dataclasses
import inspect
import re
from collections.abc import Mapping
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic_core import PydanticUndefined

from ._schema import Describe, Table

Schema = dict[str, Any]
_PLAIN = {str: "string", bool: "boolean", int: "integer", float: "number"}
_BOUNDS = {"ge": "minimum", "le": "maximum", "gt": "exclusiveMinimum", "lt": "exclusiveMaximum"}


class Describer:
    """Turns annotations into schemas. Each model is kept once in `definitions`, and referred to."""

    def __init__(self) -> None:
        self.definitions: dict[str, Schema] = {}
        self._names: dict[type, str] = {}

    def __call__(self, hint: Any) -> Schema:
        origin, arguments = get_origin(hint), get_args(hint)
        if origin is Annotated:
            return self._annotated(arguments[0], arguments[1:])
        if origin in (Union, UnionType):
            options = [self(each) for each in arguments if each is not NoneType]
            return options[0] if len(options) == 1 else {"anyOf": options}
        if origin is Literal:
            return {"enum": list(arguments)}
        if origin is list or (origin is tuple and arguments[-1] is ...):
            return {"type": "array", "items": self(arguments[0])}
        if origin is tuple:
            items, count = [self(each) for each in arguments], len(arguments)
            same = all(each == items[0] for each in items)
            return {
                "type": "array",
                "items": items[0] if same else items,
                "minItems": count,
                "maxItems": count,
            }
        if origin is dict:
            return {"type": "object", "additionalProperties": self(arguments[1])}
        if inspect.isclass(hint) and issubclass(hint, BaseModel):
            return self.table(hint)
        # TOML gives a grade such as 45 as a number, which is read as its text.
        return (
            {"type": ["string", "integer"] if hint is str else _PLAIN[hint]}
            if hint in _PLAIN
            else {}
        )

    def _annotated(self, base: Any, marks: tuple[Any, ...]) -> Schema:
        schema = self(base)
        for mark in marks:
            if isinstance(mark, Describe):
                schema = mark.schema(schema, self)
            for bound in (mark, *getattr(mark, "metadata", ())):
                limits = {word: getattr(bound, key, None) for key, word in _BOUNDS.items()}
                schema = schema | {word: own for word, own in limits.items() if own is not None}
        return schema

    def named(self, name: str, hint: Any) -> Schema:
        """A type that many keys share."""
        if name not in self.definitions:
            self.definitions[name] = self(hint)
        return {"$ref": f"#/definitions/{name}"}

    def inline(self, reference: Schema) -> Schema:
        """Take a table that was just described out of the definitions."""
        name = reference["$ref"].rpartition("/")[2]
        self._names = {model: own for model, own in self._names.items() if own != name}
        return self.definitions.pop(name)

    def table(self, model: type[BaseModel], name: str = "") -> Schema:
        if model not in self._names:
            name = name or _name(model)
            if name in self._names.values():
                name = f"{model.__module__.rpartition('._')[2].replace('_', '-')}-{name}"
            self._names[model] = name
            self.definitions[name] = {}  # Holds its place, so that outer tables come first.
            self.definitions[name] = self._keys(model)
        reference = {"$ref": f"#/definitions/{self._names[model]}"}
        return model.described(reference, self) if issubclass(model, Table) else reference

    def _keys(self, model: type[BaseModel]) -> Schema:
        keys, required = {}, []
        source = getattr(model, "made_from", None)
        defaults = {own.name: own.default for own in dataclasses.fields(source)} if source else {}
        for key, field in model.model_fields.items():
            own = self._annotated(field.annotation, tuple(field.metadata))
            default = _default(defaults.get(key, field.default), own)
            note = {"description": field.description} if field.description else {}
            keys[key] = (
                ({"allOf": [own]} if "$ref" in own and (note or default) else own) | note | default
            )
            required += [key] * field.is_required()
        if issubclass(model, Table):
            keys |= {key: self(hint) for key, hint in model.other_keys().items()}
            required = [key for key in required if key not in model.filled_in]
        if "from_" in keys:  # Python keeps that word for itself.
            keys = {key.rstrip("_"): own for key, own in keys.items()}
            required = [key.rstrip("_") for key in required]
        text = inspect.cleandoc((source or model).__doc__ or "")
        about = {"description": " ".join(text.split("\n\n>>>")[0].split())} if text else {}
        return about | {
            "type": "object",
            "properties": keys,
            "required": required,
            "additionalProperties": False,
        }


def _name(model: type) -> str:
    name = re.sub(r"Table$|Choice$|^_", "", model.__name__)
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[^\w-]+", "-", name).lower().strip("-")


def _default(value: Any, schema: Mapping[str, Any]) -> Schema:
    if value is None or value is PydanticUndefined or value is dataclasses.MISSING:
        return {}
    if isinstance(value, BaseModel | Mapping) or dataclasses.is_dataclass(value):
        return {}

    def written(own: Any, within: Mapping[str, Any]) -> Any:
        if isinstance(own, list | tuple):
            return [written(each, within.get("items", {})) for each in own]
        unit = within.get("x-unit") if isinstance(within, Mapping) else None
        return f"{own:.7g} {unit}" if unit else own

    return {"default": written(value, schema)}
