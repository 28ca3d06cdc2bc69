"""A user's own part class in a case, and the file of built solids that stands in for it.

A case is data. So the class runs once for each design, in the user's process, and all later steps
see only the solid that it built: the mesher, a sweep's workers and the resolved case.
"""

import copy
import dataclasses
import json
import traceback
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from numbers import Integral, Real
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numpy as np

from ...geometry import GeometryError, MeshingError
from ...geometry.io import BuiltSolid, build_solid
from ..reading import KINDS, Attached, CaseError, blame, choose, format_quantity, parse_quantity

SOLID_SUFFIX = ".solid"
_FORMAT = "agrifem solids 1"
_RESERVED = ("file", "shape")  # Keys of `[part]` that cannot also be a field's.


@dataclasses.dataclass(frozen=True)
class _Refusal:
    """Why a class built no solid for a design."""

    message: str
    key: str
    code: str


class PartClass(str):
    """The name of a user's class. It holds the instance, and the designs built in this run."""

    instance: Any
    designs: dict[str, BuiltSolid | _Refusal]

    def __new__(cls, instance: Any) -> "PartClass":
        name = super().__new__(cls, type(instance).__name__)
        name.instance, name.designs = instance, {}
        return name

    def __deepcopy__(self, _: Any) -> "PartClass":
        return self  # The points of a sweep share what is built.

    def table(self) -> dict[str, Any]:
        """The `[part]` table, with a key for each field that a case can set."""
        return {"file": self} | _written_fields(self.instance)

    def solid(self, fields: Mapping[str, Any]) -> BuiltSolid:
        label = json.dumps(fields, default=str)
        if label not in self.designs:
            try:
                self.designs[label] = self._build(fields)
            except CaseError as error:
                self.designs[label] = _Refusal(error.message, error.key, error.code)
        return _solid_of(self.designs[label])

    def _build(self, fields: Mapping[str, Any]) -> BuiltSolid:
        try:
            part = _with_fields(self.instance, fields)
            return build_solid(part, _written_fields(part))
        except CaseError:
            raise
        except (GeometryError, MeshingError) as error:
            key = getattr(error, "key", "")
            raise CaseError(f"{self}: {error}", key, code=error.code) from None
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            place = f"{Path(frame.filename).name}, line {frame.lineno}"
            raise CaseError(
                f"{self} raised {error!r} ({place})", code="part-class-failed"
            ) from None

    def stored(self) -> Attached:
        """The file of every design that was asked for."""
        return solids_file(self, [(json.loads(key), item) for key, item in self.designs.items()])


def _solid_of(design: BuiltSolid | _Refusal) -> BuiltSolid:
    if isinstance(design, _Refusal):
        raise CaseError(design.message, design.key, code=design.code)
    return design


def _field_hints(instance: Any) -> dict[str, Any]:
    """The type of each dataclass field that a case can set."""
    if not dataclasses.is_dataclass(instance):
        return {}
    hints = {}
    with suppress(NameError):  # A postponed annotation may name something local.
        hints = get_type_hints(type(instance), include_extras=True)
    return {
        field.name: hints.get(field.name, field.type)
        for field in dataclasses.fields(instance)
        if field.init and field.name.lower() not in _RESERVED
    }


def _kind(hint: Any) -> str | None:
    """The kind of quantity that `Length` or `Angle` marks, also inside a tuple or an option."""
    if get_origin(hint) is Annotated:
        return next((mark for mark in get_args(hint)[1:] if mark in list(KINDS)), None)
    kinds = {_kind(inner) for inner in get_args(hint) if inner not in (..., type(None))}
    return kinds.pop() if len(kinds) == 1 else None


def _written_fields(instance: Any) -> dict[str, Any]:
    hints = _field_hints(instance)
    values = {name: _written(getattr(instance, name), _kind(hints[name])) for name in hints}
    return {name: value for name, value in values.items() if value is not None}


def _written(value: Any, kind: str | None) -> Any:
    """A field's value as a case has it, or None if a case cannot hold it."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, bool) or type(value) is str:
        return value
    if isinstance(value, Real):
        number = int(value) if isinstance(value, Integral) else float(value)
        return format_quantity(number, KINDS[kind]) if kind else number
    if isinstance(value, list | tuple):
        items = [_written(item, kind) for item in value]
        return None if None in items else items
    return _written_fields(value) or None


def _with_fields(instance: Any, fields: Mapping[str, Any]) -> Any:
    """A copy of the instance, with those fields changed that the case has changed."""
    hints, before, changes = _field_hints(instance), _written_fields(instance), {}
    for key, value in fields.items():
        if not hints:
            raise CaseError(
                f"{type(instance).__name__} has no fields: make it a dataclass",
                key,
                code="unknown-key",
            )
        name = choose(key, hints, "key", key)
        if value != before.get(name):
            with blame(name):
                changes[name] = _read_field(value, getattr(instance, name), hints[name])
    return dataclasses.replace(instance, **changes) if changes else instance


def _read_field(value: Any, before: Any, hint: Any) -> Any:
    """A case's value for a field, in the type that the field has."""
    if dataclasses.is_dataclass(before):
        if not isinstance(value, Mapping):
            raise CaseError(
                f"give a table, with keys among {', '.join(_field_hints(before))}",
                code="wrong-type",
            )
        return _with_fields(before, value)
    if isinstance(before, list | tuple | np.ndarray):
        if not isinstance(value, list):
            raise CaseError("give a list", code="wrong-type")
        samples = [*before, *[before[-1] if len(before) else None] * len(value)]
        items = [_read_field(*pair, hint) for pair in zip(value, samples, strict=False)]
        if isinstance(before, np.ndarray):
            return np.array(items)
        return getattr(before, "_make", type(before))(items)  # A named tuple has `_make`.
    if isinstance(before, bool):
        if not isinstance(value, bool):
            raise CaseError("give true or false", code="wrong-type")
        return value
    types = {hint, *get_args(hint)} if _kind(hint) is None else {float}
    if isinstance(before, str) or not (isinstance(before, Real) or types & {int, float}):
        return copy.deepcopy(value)
    number = _number(value, _kind(hint))
    if types & {int, "int"} and not types & {float, "float"}:
        if not number.is_integer():
            raise CaseError("give a whole number", code="wrong-type")
        return int(number)
    return number


def _number(value: Any, kind: str | None) -> float:
    """In mm or degrees. A field that has no kind takes either."""
    for other in () if kind else ("angle", "fraction"):
        with suppress(CaseError):
            return parse_quantity(value, KINDS[other])
    return parse_quantity(value, KINDS[kind or "length"])


def _comparable(value: Any) -> Any:
    """A form in which 70, 70.0 and "7 cm" are equal."""
    if isinstance(value, Mapping):
        return {key.casefold(): _comparable(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [_comparable(item) for item in value]
    with suppress(CaseError):
        return float(f"{_number(value, None):.13g}")
    return value


def solids_file(name: str, designs: Sequence[tuple[Any, BuiltSolid | _Refusal]]) -> Attached:
    """The designs of one class as JSON, each under the `[part]` keys that ask for it."""
    content = {
        "format": _FORMAT,
        "solids": [(keys, vars(item)) for keys, item in designs if isinstance(item, BuiltSolid)],
        "refused": [(keys, vars(item)) for keys, item in designs if isinstance(item, _Refusal)],
    }
    return Attached.holding(name + SOLID_SUFFIX, json.dumps(content, default=str).encode())


@lru_cache(2)
def _stored_designs(content: bytes) -> list[tuple[dict[str, Any], BuiltSolid | _Refusal]]:
    with suppress(ValueError, TypeError, KeyError, AttributeError):
        stored = json.loads(content)
        designs = [(keys, BuiltSolid(**solid)) for keys, solid in stored["solids"]]
        designs += [(keys, _Refusal(**refusal)) for keys, refusal in stored["refused"]]
        if stored["format"] == _FORMAT and designs:
            return [(_comparable(keys), design) for keys, design in designs]
    raise CaseError(
        "is damaged, or agrifem did not write it: run the part's script again",
        "file",
        code="damaged-file",
    )


def read_built_solid(data: Mapping[str, Any]) -> BuiltSolid:
    """The solid of a `[part]` table whose `file` is a user's class, or the solids that it built."""
    (file,) = (value for key, value in data.items() if key.lower() == "file")
    fields = {key: value for key, value in data.items() if key.lower() != "file"}
    if isinstance(file, PartClass):
        return file.solid(fields)
    designs, wanted = _stored_designs(file.read()), _comparable(fields)
    for stored, design in designs:
        if stored == wanted:
            return _solid_of(design)
    differing = (key for key in wanted if all(s.get(key) != wanted[key] for s, _ in designs))
    raise CaseError(
        "no solid was stored for this design, and a case file cannot build one: run the script "
        "that has the part's class",
        next(differing, ""),
        code="solid-not-stored",
    )


def with_stored_solids(data: Any, files: dict[str, bytes]) -> Any:
    """A case with the file of its solids in place of each class. `files` gains those files."""
    if isinstance(data, PartClass):
        file = data.stored()
        files[str(file)] = file.read()
        return str(file)
    if isinstance(data, Mapping):
        return {key: with_stored_solids(value, files) for key, value in data.items()}
    return [with_stored_solids(item, files) for item in data] if isinstance(data, list) else data
