"""The `[part]` table, derived from the dataclass of each shape."""

import dataclasses
from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, get_args, get_origin, get_type_hints

from pydantic import PlainSerializer, PlainValidator, create_model

from ..geometry._part import Part
from ..geometry._shapes import SHAPES
from ..geometry._teeth import Teeth
from ._errors import CaseError, choose
from ._schema import Count, Pair, Table, Vector, quantity, validate


def _annotation(hint: Any) -> Any:
    if get_origin(hint) is Annotated:
        base, kind = get_args(hint)
        value: Any = Annotated[float, quantity(kind)]
        return {0: value, 2: Pair[value], 3: Vector[value]}[len(get_args(base))]
    if hint is int:
        return Count
    if get_origin(hint) is tuple:
        return tuple[_annotation(get_args(hint)[0]), ...]
    if not dataclasses.is_dataclass(get_args(hint)[0]):
        return _annotation(get_args(hint)[0]) | None
    return Annotated[Any, _optional(get_args(hint)[0]), PlainSerializer(_write)]


def _optional(kind: type) -> PlainValidator:
    """A feature that may be absent, such as teeth: a table, true for the defaults, or false."""
    return PlainValidator(
        lambda data: None if data is False else _read(kind, {} if data is True else data)
    )


@cache
def _model(kind: type) -> type[Table]:
    hints = get_type_hints(kind, include_extras=True)
    fields: dict[str, Any] = {}
    for field in dataclasses.fields(kind):
        required = field.default is field.default_factory is dataclasses.MISSING
        fields[field.name] = (_annotation(hints[field.name]), ... if required else None)
    return create_model(kind.__name__, __base__=Table, **fields)


def _read(kind: type, data: Any) -> Any:
    table = validate(_model(kind), data)
    return kind(**{name: getattr(table, name) for name in table.model_fields_set})


def _write(item: Any) -> dict[str, Any] | bool:
    if item is None:
        return False
    values = {field.name: getattr(item, field.name) for field in dataclasses.fields(item)}
    return (
        _model(type(item))
        .model_construct(**values)
        .model_dump(
            exclude={key for key, value in values.items() if value is None and key != "teeth"}
        )
    )


def read_part(data: Any) -> Part:
    if not isinstance(data, Mapping):
        raise CaseError('give a table, such as [part] with shape = "cone"')
    rest = {key: value for key, value in data.items() if key.lower() != "shape"}
    shape = next((value for key, value in data.items() if key.lower() == "shape"), None)
    return _read(SHAPES[choose(shape, SHAPES, "shape", "shape")], rest)


def part_table(part: Part) -> dict[str, Any]:
    shape = next(name for name, kind in SHAPES.items() if type(part) is kind)
    return {"shape": shape} | (_write(part) or {})  # pyright: ignore[reportOperatorIssue]


PartTable = Annotated[Any, PlainValidator(read_part), PlainSerializer(part_table)]
TeethTable = Annotated[Any, _optional(Teeth), PlainSerializer(_write)]
