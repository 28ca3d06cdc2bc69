"""The case of two bodies in contact."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from ...fem.contact import Law, Round, Step
from ..reading import (
    KINDS,
    Angle,
    Case,
    CaseError,
    Count,
    Length,
    MaterialChoice,
    NotNegative,
    Number,
    OneOrMore,
    Positive,
    Stress,
    SurfaceEnergy,
    Table,
    Vector,
    format_quantity,
    one_of,
    parse_quantity,
    written_as,
)
from ._parts import PartTable
from ._setup import LoadTable, Selector, SupportTable, require_selectors


class BodyTable(Table):
    """A part is first turned about x, y and z in that order, and then moved."""

    part: PartTable
    material: MaterialChoice
    face: Selector
    support: OneOrMore[SupportTable]
    load: OneOrMore[LoadTable] = Field(default_factory=list)
    turn: Vector[Angle] = (0.0, 0.0, 0.0)
    move: Vector[Length] = (0.0, 0.0, 0.0)
    size: Positive[Length] | None = None

    def selectors(self) -> dict[str, Any]:
        found = {"face": self.face} | {
            f"support.{k}.on": each.on for k, each in enumerate(self.support)
        }
        return found | {f"load.{k}.on": each.on for k, each in enumerate(self.load) if each.on}

    @model_validator(mode="after")
    def _faces_exist(self) -> Self:
        require_selectors(self.part, self.selectors())
        return self


class RigidTable(Table):
    shape: Annotated[str, one_of("sphere", "cylinder", "plane")]
    centre: Vector[Length]
    radius: Positive[Length] | None = None
    axis: Vector[Number] | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for key, needed in (("radius", self.shape != "plane"), ("axis", self.shape != "sphere")):
            if needed != bool(np.any(getattr(self, key))):
                cure = "missing: give it" if needed else "remove it"
                raise CaseError(
                    f"{cure}. A sphere has a radius, a plane an axis toward the body, and a "
                    "cylinder both",
                    key,
                )
        return self

    def build(self) -> Round:
        return Round(self.centre, self.radius, self.axis)


class InterfaceTable(Table):
    friction_coefficient: Annotated[NotNegative[Number], Field(le=3)] = 0.0
    work_of_adhesion: NotNegative[SurfaceEnergy] = 0.0
    cohesive_stress: Positive[Stress] | None = None

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if self.work_of_adhesion and not self.cohesive_stress:
            raise CaseError(
                'missing: in 3D, adhesion needs one. For the JKR limit use study = "adhesion"',
                "cohesive_stress",
                code="missing-key",
            )
        return self

    def build(self) -> Law:
        return Law(self.friction_coefficient, self.work_of_adhesion, self.cohesive_stress or 0.0)


def _force_or_shift(value: Any) -> tuple[str, float]:
    if isinstance(value, str) and not value.strip()[-1:].isdigit():
        for kind in ("length", "force"):
            try:
                return kind, parse_quantity(value, KINDS[kind])
            except CaseError:
                continue
    raise CaseError(
        'give a force or a displacement with its unit, as in "-100 N" or "0.02 mm"', code="bad-unit"
    )


_Drive = Annotated[
    Any,
    PlainValidator(_force_or_shift),
    written_as(str, "force or length, with its unit"),
    PlainSerializer(lambda own: own and format_quantity(own[1], KINDS[own[0]])),
]


class StepTable(Table):
    x: _Drive = None
    y: _Drive = None
    z: _Drive = None
    increments: Annotated[Count, Field(ge=1, le=200)] | None = None


class ResolutionTable(Table):
    elements: Annotated[NotNegative[Number], Field(le=20)] = 8.0


class ContactCase(Case):
    body: BodyTable
    other: BodyTable | None = None
    rigid: RigidTable | None = None
    interface: InterfaceTable = InterfaceTable()
    mesh: ResolutionTable = ResolutionTable()
    step: OneOrMore[StepTable] = Field(default_factory=list, max_length=50)

    @model_validator(mode="after")
    def _one_other(self) -> Self:
        if (self.other is None) == (self.rigid is None):
            raise CaseError(
                "give either [other], an elastic body, or [rigid]", "other", code="conflicting-keys"
            )
        return self

    def steps(self) -> list[Step]:
        """An axis keeps its last force or displacement, and is held at first."""
        drives, steps = [("length", 0.0)] * 3, []
        for table in self.step or [StepTable()]:
            drives = [getattr(table, axis) or drives[k] for k, axis in enumerate("xyz")]
            increments = table.increments or (4 if self.interface.friction_coefficient else 1)
            kinds, target = zip(*drives, strict=True)
            steps.append(Step(np.array(target), np.array(kinds) == "force", increments))
        return steps
