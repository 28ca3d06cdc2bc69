"""The cases of a four-bar that is synthesised through given positions or angles."""

from typing import Annotated

from pydantic import Field

from ..reading import Angle, Case, Length, NotNegative, Point, Positive, Table
from ._linkage import DriveAngle
from ._synthesis import Duty


class PositionTable(Table):
    at: Point
    angle: Angle


class PositionCase(Case):
    crank_pin: Point | None = None
    crank_pivot: Point | None = None
    rocker_pin: Point | None = None
    rocker_pivot: Point | None = None
    min_transmission_angle: NotNegative[Angle] = 40.0
    position: list[PositionTable]
    duty: Duty


class FunctionTable(Table):
    input: Annotated[list[DriveAngle], Field(max_length=3600)]
    output: list[DriveAngle]
    input_pivot: Point = (0.0, 0.0)
    output_pivot: Point
    output_arm: Positive[Length] | None = None
    min_transmission_angle: NotNegative[Angle] = 40.0


class FunctionCase(Case):
    function: FunctionTable
    duty: Duty
