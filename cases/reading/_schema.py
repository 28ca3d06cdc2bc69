"""The pieces that every table of a case file is made from."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    GetPydanticSchema,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_core import core_schema

from ._errors import CaseError, choose, keyed
from ._units import KINDS, format_quantity, parse_quantity


@dataclass(frozen=True)
class Describe:
    """Marks how a value may be written, for the JSON Schema.

    `schema` gets the schema so far and a function that describes any type. `reader` is a mark of
    pydantic's that does the reading.
    """

    schema: Callable[[dict[str, Any], Any], dict[str, Any]]
    reader: Any = None

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        if self.reader:
            return self.reader.__get_pydantic_core_schema__(source, handler)
        return handler(source)


def also(*hints: Any) -> Describe:
    """Marks other forms that a value's validator takes."""
    return Describe(lambda own, describe: {"anyOf": [*map(describe, hints), own]})


def written_as(hint: Any, title: str = "") -> Describe:
    return Describe(lambda _, describe: describe(hint) | ({"title": title} if title else {}))


class Table(BaseModel):
    """A TOML table whose keys are read in any letter case. An unknown key is an error."""

    model_config = ConfigDict(frozen=True, defer_build=True, coerce_numbers_to_str=True)
    filled_in: ClassVar[tuple[str, ...]] = ()  # Fields that a validator may supply.

    @classmethod
    def other_keys(cls) -> dict[str, Any]:
        """The types of keys that a validator turns into fields."""
        return {}

    @classmethod
    def described(cls, table: dict[str, Any], describe: Any) -> dict[str, Any]:
        """Its JSON Schema, with any shorter form that it may take."""
        return table

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, cls):
            return data
        if not isinstance(data, Mapping):
            raise CaseError(
                f"give one table, with keys among {', '.join(cls.model_fields)}", code="wrong-type"
            )
        known: dict[str, Any] = {}
        for key, value in data.items():
            name = choose(key, cls.model_fields, "key", str(key), code="unknown-key")
            if name in known:
                raise CaseError("is given twice: remove one", name, code="duplicate")
            known[name] = value
        return known


def quantity(kind: str) -> Describe:
    """Marks a float as a quantity, which is read and written with its unit."""
    own = KINDS[kind]
    schema = core_schema.no_info_plain_validator_function(
        lambda value: parse_quantity(value, own),
        serialization=core_schema.plain_serializer_function_ser_schema(
            lambda value: format_quantity(value, own)
        ),
    )
    text = {"type": "string", "pattern": r"^\s*[-+−.]*[0-9０-９]"}
    form = {
        "title": kind if own.unit else "number",
        "anyOf": [text, {"type": "number"} if own.bare else {"const": 0}],
        "examples": [own.example],
        "x-unit": own.unit,
    }
    return Describe(lambda *_: form, GetPydanticSchema(lambda *_: schema.copy()))


def _positive(value: float) -> float:
    if not value > 0:
        raise CaseError(f"{value:g} is not possible: give a value above zero", code="out-of-range")
    return value


def _not_negative(value: float) -> float:
    if value < 0:
        raise CaseError(
            "cannot be negative: give a positive value, or 0 for none", code="out-of-range"
        )
    return value


def _two(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise CaseError(
            "give two values, as in [20, 60], with points for decimals", code="wrong-type"
        )
    return value


def _three(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 3:
        raise CaseError(
            'give three components, x, y and z, as in [0, "-100 N", 0] or [45, 3, 0]',
            code="wrong-type",
        )
    return value


def _whole(value: Any) -> Any:
    if isinstance(value, bool):
        raise CaseError("give a whole number", code="wrong-type")
    return value


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


_Item = TypeVar("_Item")
Positive = Annotated[_Item, AfterValidator(_positive)]
NotNegative = Annotated[_Item, AfterValidator(_not_negative)]
Pair = Annotated[tuple[_Item, _Item], BeforeValidator(_two)]
Vector = Annotated[tuple[_Item, _Item, _Item], BeforeValidator(_three)]
OneOrMore = Annotated[
    list[_Item], BeforeValidator(_listed), Describe(lambda own, _: {"anyOf": [own["items"], own]})
]

Count = Annotated[int, BeforeValidator(_whole)]
Number = Annotated[float, quantity("fraction")]
Length = Annotated[float, quantity("length")]
Angle = Annotated[float, quantity("angle")]
Force = Annotated[float, quantity("force")]
Stress = Annotated[float, quantity("stress")]
Moment = Annotated[float, quantity("moment")]
Density = Annotated[float, quantity("density")]
Acceleration = Annotated[float, quantity("acceleration")]
Mass = Annotated[float, quantity("mass")]
Time = Annotated[float, quantity("time")]
Area = Annotated[float, quantity("area")]
Speed = Annotated[float, quantity("speed")]
SurfaceEnergy = Annotated[float, quantity("surface energy")]
AngularAcceleration = Annotated[float, quantity("angular acceleration")]
Stiffness = Annotated[float, quantity("stiffness")]
MomentOfInertia = Annotated[float, quantity("moment of inertia")]
RotationalSpeed = Annotated[float, quantity("rotational speed")]

FileName = Annotated[str, written_as(str, "file name")]
Point = Pair[Length]


def one_of(*words: str) -> Describe:
    """Marks a string as one of some words, in any letter case and with - or _ for a space."""
    spaced = {word.replace("-", " "): word for word in words}
    reader = BeforeValidator(
        lambda word: (
            spaced.get(re.sub("[-_]", " ", str(word)).lower()) or choose(word, words, "word")
        )
    )
    return Describe(lambda *_: {"enum": list(words)}, reader)


def case_folder(info: ValidationInfo) -> Path:
    """The folder that paths in the case are relative to."""
    return (info.context or {}).get("folder", Path())


_Model = TypeVar("_Model", bound=BaseModel)


def validate(model: type[_Model], data: Any, context: Any = None) -> _Model:
    """Read data into a model, and restate the first fault as a `CaseError`."""
    try:
        return model.model_validate(data, context=context)
    except ValidationError as failure:
        fault = failure.errors()[0]
        key = ".".join(map(str, fault["loc"]))
        cause = fault.get("ctx", {}).get("error")
        if isinstance(cause, Exception):
            if not hasattr(cause, "key"):  # pydantic catches every ValueError, even a bug's.
                raise cause from None
            raise keyed(cause, key) from None
        if fault["type"] in ("missing", "too_short"):
            raise CaseError(
                "missing: add it (`agrifem new` writes a full example)", key, code="missing-key"
            ) from None
        if fault["type"] == "too_long":
            raise CaseError(
                f"is too long: give at most {fault.get('ctx', {})['max_length']} items",
                key,
                code="out-of-range",
            ) from None
        wanted = fault["msg"].replace("Input should be", "give").split(",")[0]
        raise CaseError(
            f"{str(fault['input'])[:60]!r} does not fit: {wanted}", key, code="wrong-type"
        ) from None
