"""The case of the study `teeth`."""

from dataclasses import replace
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from ...geometry import Spindle
from ...kinematics.machines import Doffing, Picking
from ..reading import Angle, Case, CaseError, Force, NotNegative, Number, Pair, Positive, Table
from ._parts import PartTable


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if not 0 < pair[0] <= pair[1] <= 90:
        raise CaseError("give the least and the greatest angle, above 0° and up to 90°")
    return pair


class PickingTable(Table):
    fibre_tension: Positive[Force]
    spindle_reaction: NotNegative[Force]
    plant_pressure: NotNegative[Force]


class DoffingTable(Table):
    axial_force: Positive[Force]
    pressure: Positive[Force]
    friction_coefficient: Positive[Number]


class ChoiceTable(Table):
    rake_angle: Annotated[Pair[Angle], AfterValidator(_rising)] = (20.0, 90.0)
    groove_angle: Annotated[Pair[Angle], AfterValidator(_rising)] = (15.0, 90.0)
    least_grip: Annotated[Number, Field(gt=0, le=1)] = 0.95


class TeethCase(Case):
    picking: PickingTable
    doffing: DoffingTable
    choice: ChoiceTable = ChoiceTable()
    part: PartTable = Spindle()

    @model_validator(mode="after")
    def _toothed(self) -> Self:
        if not getattr(self.part, "teeth", None):
            raise CaseError(
                'the angles need a part to go on: give shape = "spindle" with teeth', "part"
            )
        return self

    def models(self) -> tuple[Picking, Doffing]:
        picking = self.picking
        net = picking.spindle_reaction - picking.plant_pressure
        return Picking(picking.fibre_tension, net), Doffing(**dict(self.doffing))

    def with_angles(self, rake: float, groove: float) -> Spindle:
        return replace(
            self.part, teeth=replace(self.part.teeth, rake_angle=rake, groove_angle=groove)
        )
