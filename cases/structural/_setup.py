"""The tables `[[support]]`, `[[load]]` and `[[probe]]`, and the selectors of faces."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import PlainSerializer, PlainValidator, ValidationInfo, model_validator

from ... import fem
from ...fem import Load
from ...fem.model import Inertia
from ...geometry.mesh import face_name
from ..machines import phase_load
from ..reading import (
    KINDS,
    Acceleration,
    AngularAcceleration,
    CaseError,
    Force,
    Length,
    Moment,
    Number,
    OneOrMore,
    RotationalSpeed,
    Stress,
    Table,
    Vector,
    blame,
    case_folder,
    parse_quantity,
    validate,
    written_as,
)


def _level(value: Any) -> float | Literal["min", "max"]:
    word = value.strip().lower() if isinstance(value, str) else None
    return word if word in ("min", "max") else parse_quantity(value, KINDS["length"])


_Level = Annotated[Any, PlainValidator(_level), written_as(Literal["min", "max"] | Length)]


class _Place(Table):
    """One of these: the flat faces in a plane, or the face nearest a point."""

    x: _Level = None
    y: _Level = None
    z: _Level = None
    near: Vector[Length] | None = None


def _selector(value: Any) -> Any:
    if isinstance(value, str):
        return value
    if isinstance(value, list | tuple) and value:
        return [_selector(term) for term in value]
    if isinstance(value, Mapping) and len(value) == 1:
        place = validate(_Place, value)
        return {key: getattr(place, key) for key in place.model_fields_set}
    raise CaseError(
        'give the name of a face, { x = "min" }, { z = "300 mm" }, { near = [x, y, z] }, '
        "or a list of these"
    )


Selector = Annotated[
    Any,
    PlainValidator(_selector),
    PlainSerializer(lambda value: value),
    written_as(OneOrMore[str | _Place], name="faces"),
]


def require_faces(part: Any, on: Any) -> None:
    """Check the names in a selector, which needs no mesh."""
    for term in on if isinstance(on, list) else [on]:
        if isinstance(term, str):
            face_name(term, part.face_names)


def require_selectors(part: Any, selectors: Mapping[str, Any]) -> None:
    for key, on in selectors.items():
        with blame(key):
            require_faces(part, on)


class SupportTable(Table):
    """Holds faces still along the axes in `fix`."""

    on: Selector
    fix: str = "xyz"

    @model_validator(mode="after")
    def _valid(self) -> Self:
        self.build()
        return self

    def build(self) -> fem.Support:
        return fem.Support(self.on, self.fix)


class InertiaTable(Table):
    acceleration: Vector[Acceleration] = (0.0, 0.0, 0.0)
    angular_velocity: Vector[RotationalSpeed] = (0.0, 0.0, 0.0)
    angular_acceleration: Vector[AngularAcceleration] = (0.0, 0.0, 0.0)


class LoadTable(Table):
    """A total force, pressure or moment `on` faces, or gravity, spin or inertia on all of it."""

    name: str | None = None
    on: Selector = None
    force: Vector[Force] | None = None
    pin_force: Vector[Force] | None = None
    pressure: Stress | None = None
    moment: Vector[Moment] | None = None
    gravity: Vector[Acceleration] | None = None
    spin: RotationalSpeed | None = None
    axis: Vector[Number] | None = None
    through: Vector[Length] | None = None
    inertia: InertiaTable | None = None

    @classmethod
    def other_keys(cls) -> dict[str, Any]:
        return {"phase": str, "motion": str}

    @model_validator(mode="wrap")
    @classmethod
    def _from_motion(cls, data: Any, handler: Any, info: ValidationInfo) -> Any:
        if isinstance(data, Mapping) and {"phase", "motion"} & set(map(str.lower, data)):
            data = phase_load(data, case_folder(info))
        return handler(data)

    @model_validator(mode="after")
    def _valid(self) -> Self:
        kinds = self.force, self.pin_force, self.pressure, self.moment
        on_face = any(value is not None for value in kinds)
        if not on_face and not self.needs_density:
            raise CaseError(
                "there is no load here: give force, pin_force, pressure, moment, gravity, spin or "
                "phase"
            )
        if on_face and self.on is None:
            raise CaseError(
                'missing: name the loaded face, as in on = "tip"', "on", code="missing-key"
            )
        if self.on is not None and not on_face:
            raise CaseError("gravity and spin act on the whole part: remove this key", "on")
        if self.spin is None and (self.axis or self.through):
            raise CaseError(
                'missing: axis and through go with, say, "3000 rpm"', "spin", code="missing-key"
            )
        if self.spin is not None and not (self.axis and self.through):
            place = {"axis": self.axis or (1.0, 0.0, 0.0), "through": self.through or (0.0,) * 3}
            self = self.model_copy(update=place)
        self.build()
        return self

    @property
    def needs_density(self) -> bool:
        return any(value is not None for value in (self.gravity, self.spin, self.inertia))

    def build(self) -> list[Load]:
        loads: list[Load] = []
        if self.force is not None:
            loads.append(fem.Force(self.on, self.force))
        if self.pin_force is not None:
            loads.append(fem.PinForce(self.on, self.pin_force))
        if self.pressure is not None:
            loads.append(fem.Pressure(self.on, self.pressure))
        if self.moment is not None:
            loads.append(fem.Moment(self.on, self.moment))
        if self.gravity is not None:
            loads.append(fem.Gravity(self.gravity))
        if self.spin is not None and self.axis and self.through:
            loads.append(fem.Spin(self.spin, self.axis, self.through))
        if self.inertia:
            loads.append(Inertia(**dict(self.inertia)))
        return loads


class ProbeTable(Table):
    name: str
    at: Vector[Length]
