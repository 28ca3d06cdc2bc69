"""The cases that ask for a four-bar, and the linkage case that each answer becomes."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from ...kinematics import FourBar, PathDesign, PathLimits, synthesise_path
from ...kinematics.planar import Array, sides
from ...kinematics.synthesis import FEWEST_POINTS, MOST_POINTS, key_spline, require_path
from ..reading import (
    Angle,
    Area,
    Case,
    CaseError,
    Count,
    Density,
    Force,
    Mass,
    Moment,
    NotNegative,
    Number,
    OneOrMore,
    Pair,
    Point,
    Positive,
    RotationalSpeed,
    Table,
    blame,
    case_folder,
    code_of,
    one_of,
    read_points,
    validate,
)
from ._linkage import DriveLaw, LinkageCase, ZoneTable

_FREE = PathLimits()


class PathTable(Table):
    points: list[Point]
    crank_step: Angle | None = None
    crank_angles: list[Angle] | None = None
    direction: Annotated[str, one_of("either", "counterclockwise", "clockwise")] = "either"
    spline_points: Annotated[Count, Field(ge=FEWEST_POINTS, le=MOST_POINTS)] | None = None
    min_transmission_angle: Angle | None = None
    max_link_ratio: Number = _FREE.max_link_ratio
    crank_pivot: ZoneTable | None = None
    rocker_pivot: ZoneTable | None = None
    keep_out: OneOrMore[ZoneTable] = Field(default_factory=list, max_length=20)
    designs: Annotated[Count, Field(ge=1, le=10)] = 3
    seed: Annotated[Count, Field(ge=0)] = 0

    @model_validator(mode="wrap")
    @classmethod
    def _from_file(cls, data: Any, handler: Any, info: ValidationInfo) -> Any:
        keys = {str(key).lower(): key for key in data} if isinstance(data, Mapping) else {}
        if "file" not in keys:
            return handler(data)
        if "points" in keys:
            raise CaseError("give either points or file", "file", code="conflicting-keys")
        points, angles = read_points(case_folder(info) / str(data[keys["file"]]))
        rest = {key: value for key, value in data.items() if key != keys["file"]}
        if angles and (given := sorted(keys.keys() & {"crank_step", "crank_angles"})):
            steps = np.diff(np.array(angles, float))
            step = handler({"points": points, **rest}).crank_step
            if step is None or not np.allclose(np.abs(steps), abs(step)):
                raise CaseError("the file times the points otherwise: remove this key", given[0])
            angles = None
        return handler({"points": points, **({"crank_angles": angles} if angles else {}), **rest})

    @model_validator(mode="after")
    def _valid(self) -> Self:
        if self.crank_step is not None and self.crank_angles is not None:
            raise CaseError(
                "give either crank_step or crank_angles", "crank_step", code="conflicting-keys"
            )
        if self.spline_points and self.timed:
            raise CaseError(
                "points from the spline have no timing: remove one",
                "spline_points",
                code="conflicting-keys",
            )
        if self.direction == "counterclockwise" and self._falls:
            raise CaseError(
                "the crank's angles fall, which is clockwise: remove one",
                "direction",
                code="conflicting-keys",
            )
        try:
            require_path(self.key_points, self.timing)
        except ValueError as error:
            stepped = self.crank_step is not None and vars(error)["key"] == "crank_angles"
            raise CaseError(
                str(error), "crank_step" if stepped else vars(error)["key"], code=code_of(error)
            ) from None
        self.limits()
        return self

    @property
    def timed(self) -> bool:
        return self.timing is not None

    @property
    def timing(self) -> Array | None:
        if self.crank_step is not None:
            return self.crank_step * np.arange(len(self.points))
        return None if self.crank_angles is None else np.array(self.crank_angles)

    @property
    def _falls(self) -> bool:
        return self.timing is not None and len(self.timing) > 1 and self.timing[1] < self.timing[0]

    @property
    def clockwise(self) -> bool | None:
        return (
            True
            if self._falls
            else {"clockwise": True, "counterclockwise": False}.get(self.direction)
        )

    @property
    def key_points(self) -> Array:
        return np.array([complex(*point) for point in self.points])

    @property
    def targets(self) -> Array:
        """The points that are fitted."""
        if not self.spline_points:
            return self.key_points
        return key_spline(self.key_points)[0](np.arange(self.spline_points) / self.spline_points)

    def limits(self) -> PathLimits:
        angle = self.min_transmission_angle
        return PathLimits(
            _FREE.min_transmission_angle if angle is None else angle,
            self.max_link_ratio,
            self.crank_pivot and self.crank_pivot.build(),
            self.rocker_pivot and self.rocker_pivot.build(),
            [zone.build() for zone in self.keep_out],
        )

    def synthesise(self) -> list[PathDesign]:
        options = {"clockwise": self.clockwise, "count": self.designs, "seed": self.seed}
        return synthesise_path(self.targets, self.timing, self.limits(), **options)

    def linkage_case(self, design: PathDesign | None, duty: "DutyTable") -> LinkageCase:
        """One turn of a design, by default the best."""
        design = design or self.synthesise()[0]
        start = float(design.angles[0])
        end = start + (-360 if design.clockwise else 360)
        return duty.linkage_case(
            design.four_bar, start, end, self.min_transmission_angle, self.keep_out
        )


class DutyTable(Table):
    """How a synthesised four-bar is driven and loaded."""

    speed: Positive[RotationalSpeed] = 30.0
    law: DriveLaw = "steady"
    bar_section: NotNegative[Area] = 0.0
    density: Positive[Density] = 7850.0
    mass: Positive[Mass] | None = None
    force: Pair[Force] | None = None
    torque: Moment | None = None

    @property
    def is_loaded(self) -> bool:
        return bool(self.bar_section or self.mass or self.force or self.torque)

    def linkage_case(
        self,
        four_bar: FourBar,
        start: float,
        end: float,
        least_angle: float | None,
        keep_out: Sequence[ZoneTable] = (),
    ) -> LinkageCase:
        """The design as a case of its own. With no duty given, it carries a unit load."""
        linkage = four_bar.linkage(start)
        links, sketch = [], linkage.sketch
        for link in linkage.links:
            corners = [sketch[name] for name in link.points]
            length = sum(abs(corners[a] - corners[b]) for a, b in sides(len(corners)))
            mass = length * self.bar_section * self.density * 1e-9
            links.append({"name": link.name, "points": link.points, "mass": f"{mass} kg"})
        loads: list[dict[str, Any]] = []
        if self.mass or self.force or (not self.is_loaded and "E" in sketch):
            tracer = (
                "E"
                if "E" in sketch
                else "B"
                if abs(four_bar.tracer) < four_bar.coupler / 2
                else "C"
            )
            carried = {"mass": f"{self.mass} kg"} if self.mass else {}
            force = self.force or (0, 0 if self.is_loaded else -1)
            loads.append({"link": "coupler", "at": tracer, "force": force, **carried})
        if self.torque or not (loads or self.is_loaded):
            loads.append({"link": "rocker", "torque": f"{self.torque or 1000} N*mm"})
        data = {
            "study": "linkage",
            "ground": linkage.ground,
            "min_transmission_angle": least_angle or 0,
            "points": {name: (point.real, point.imag) for name, point in sketch.items()},
            "link": links,
            "drive": {
                "link": "crank",
                "speed": f"{self.speed} rpm",
                "range": (float(start), float(end)),
                "law": self.law,
            },
            "load": loads,
            "keep_out": [zone.model_dump(exclude_none=True) for zone in keep_out],
        }
        return validate(LinkageCase, data)


Duty = Annotated[DutyTable, Field(default={}, validate_default=True)]


class PathCase(Case):
    path: PathTable
    duty: Duty

    def linkage_case(self) -> LinkageCase:
        with blame("path"):
            return self.path.linkage_case(None, self.duty)
