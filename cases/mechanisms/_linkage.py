"""The case of a planar linkage, its drive and its loads."""

from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from ...kinematics import Link, Linkage, Slider, Spring, Zone, trace
from ...kinematics.planar import DRIVE_LAWS, GRAVITY, GROUND, Cycle, WorkingLoad, cross, elbow
from ..reading import (
    Acceleration,
    Angle,
    Case,
    CaseError,
    Force,
    Length,
    Mass,
    Moment,
    MomentOfInertia,
    NotNegative,
    OneOrMore,
    Pair,
    Point,
    Positive,
    RotationalSpeed,
    Speed,
    Stiffness,
    Table,
    blame,
    choose,
    code_of,
    one_of,
)

DriveLaw = Annotated[str, one_of(*DRIVE_LAWS)]
_MOST_TURNS = 4
_FARTHEST = 36_000  # Degrees. Far beyond it, rounding swallows the steps within a turn.


def _near(angle: float) -> float:
    if abs(angle) > _FARTHEST:
        raise CaseError(
            f"{angle:g}° is over {_FARTHEST // 360} turns from zero: check the unit",
            code="out-of-range",
        )
    return angle


DriveAngle = Annotated[Angle, AfterValidator(_near)]


def plane(point: tuple[float, float] | None) -> complex | None:
    return point and complex(*point)


class ZoneTable(Table):
    """A circle or a box. A radius rounds a box and grows it."""

    name: str | None = None
    centre: Point | None = None
    radius: NotNegative[Length] = 0.0
    x: Pair[Length] | None = None
    y: Pair[Length] | None = None

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if not (
            (self.x and self.y and not self.centre) or (self.centre and not (self.x or self.y))
        ):
            raise CaseError("give centre and radius, or x = [low, high] and y = [low, high]")
        return self

    def build(self) -> Zone:
        x, y = self.centre or (0.0, 0.0)
        xs, ys = self.x or (x, x), self.y or (y, y)
        return Zone(complex(min(xs), min(ys)), complex(max(xs), max(ys)), self.radius)


class ObstacleTable(ZoneTable):
    links: OneOrMore[str] | None = None


class LinkTable(Table):
    name: str
    points: Annotated[OneOrMore[str], Field(max_length=100)]
    length: OneOrMore[Positive[Length]] | None = None
    width: NotNegative[Length] = 0.0
    mass: NotNegative[Mass] = 0.0
    centre: Point | None = None
    inertia: NotNegative[MomentOfInertia] | None = None

    @model_validator(mode="after")
    def _lengths_fit(self) -> Self:
        if self.length and len(self.length) != {2: 1, 3: 3}.get(len(self.points)):
            raise CaseError(
                "give one length for two points, or the three sides for three (first to second, "
                "second to third, third to first). Any other link is as sketched",
                "length",
            )
        if (
            self.length
            and 2 * max(self.length) > (1 + 1e-9) * sum(self.length) > 0
            and self.length[1:]
        ):
            raise CaseError(
                "these sides make no triangle: shorten the longest",
                "length",
                code="cannot-assemble",
            )
        return self

    def build(self, sketch: dict[str, complex]) -> Link:
        points = [choose(name, sketch, "point", "points") for name in self.points]
        shape = [0j, complex(self.length[0])] if self.length else None
        if self.length and shape and len(points) == 3:
            first, second, third = (sketch[name] for name in points)
            side = 1 if cross(second - first, third - first) >= 0 else -1
            shape.append(complex(elbow(0j, shape[1], self.length[2], self.length[1], side)))
        return Link(self.name, points, shape, self.mass, plane(self.centre), self.inertia)


class SliderTable(Table):
    link: str
    on: str = GROUND
    direction: Angle | None = None
    along: Pair[str] | None = None

    def build(self, sketch: dict[str, complex], links: list[str]) -> Slider:
        if (self.direction is None) == (self.along is None):
            raise CaseError(
                'give either direction = "0 deg", or along = two points',
                "direction",
                code="conflicting-keys",
            )
        direction = self.direction or 0.0
        if self.along:
            start, end = (sketch[choose(name, sketch, "point", "along")] for name in self.along)
            if start == end:
                raise CaseError("give two points that lie apart", "along")
            direction = float(np.degrees(np.angle(end - start)))
        return Slider(
            choose(self.link, links, "link", "link"),
            choose(self.on, [GROUND, *links], "link", "on"),
            direction,
        )


class DriveTable(Table):
    """A link that turns through a `range`, or a slider that moves through a `stroke`."""

    link: str | None = None
    speed: RotationalSpeed | None = None
    range: Pair[DriveAngle] | None = None
    slider: str | None = None
    velocity: Positive[Speed] | None = None
    stroke: Pair[Length] | None = None
    law: DriveLaw = "steady"

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        keys = ("link", "speed", "range"), ("slider", "velocity", "stroke")
        needed_keys, other = keys[::-1] if self.slider else keys
        for key in needed_keys[: 3 if self.slider else 2]:
            if not getattr(self, key):
                raise CaseError(
                    "missing: give link and speed, or slider, velocity and stroke",
                    key,
                    code="missing-key",
                )
        for key in other:
            if getattr(self, key) is not None:
                raise CaseError(
                    f"does not go with {needed_keys[0]}: give {needed_keys[1]} and "
                    f"{needed_keys[2]}",
                    key,
                    code="conflicting-keys",
                )
        start, end = self.ends
        if abs(end - start) < 1e-3 or (self.link and abs(end - start) > 360 * _MOST_TURNS):
            raise CaseError(
                f"give two different ends, at most {_MOST_TURNS} turns apart", needed_keys[2]
            )
        if self.speed and self.speed < 0 and self.range and end > start:
            raise CaseError(
                "a negative speed turns clockwise, but the range rises: swap its ends", "range"
            )
        return self

    @property
    def ends(self) -> tuple[float, float]:
        return (
            self.stroke or self.range or ((0.0, 360.0) if (self.speed or 0) > 0 else (360.0, 0.0))
        )

    @property
    def duration(self) -> float:
        return abs(self.ends[1] - self.ends[0]) / (self.velocity or 6 * abs(self.speed or 0))


class SpringTable(Table):
    between: Pair[str]
    stiffness: Positive[Stiffness]
    free_length: NotNegative[Length]
    tension_only: bool = False


class WorkingLoadTable(Table):
    name: str | None = None
    link: str | None = None
    at: str | None = None
    force: Pair[Force] | None = None
    torque: Moment | None = None
    mass: Positive[Mass] | None = None
    during: Pair[DriveAngle] | None = None
    during_stroke: Pair[Length] | None = None

    def build(self, linkage: Linkage) -> WorkingLoad:
        if self.force is None and self.torque is None and self.mass is None:
            raise CaseError("there is no load here: give force, torque or mass")
        if self.at is None and (self.force or self.mass):
            raise CaseError("missing: name the point that is loaded", "at", code="missing-key")
        wrong, right = ("during", "during_stroke")[:: 1 if linkage.slides else -1]
        if getattr(self, wrong):
            raise CaseError(
                f"does not go with this drive: give {right}", wrong, code="conflicting-keys"
            )
        point = self.at and choose(self.at, linkage.sketch, "point", "at")
        holders = [link.name for link in linkage.links if not point or point in link.points]
        if not holders:
            raise CaseError(
                "no link has this point: add it to a link's points", "at", code="unknown-name"
            )
        if self.link is None and self.torque is not None and len(holders) > 1:
            raise CaseError(
                f"missing: a torque acts on one of {', '.join(holders)}", "link", code="missing-key"
            )
        link = choose(self.link or holders[0], holders, "link for this point", "link")
        point = point or next(iter(linkage.shapes[linkage.names.index(link)]))
        force, during = plane(self.force) or 0j, self.during or self.during_stroke
        return WorkingLoad(link, point, force, self.torque or 0.0, self.mass or 0.0, during)


class LinkageCase(Case):
    ground: OneOrMore[str]
    gravity: Pair[Acceleration] = (0.0, -GRAVITY)
    min_transmission_angle: NotNegative[Angle] = 40.0
    least_clearance: NotNegative[Length] = 0.0
    points: Annotated[dict[str, Point], Field(max_length=500)]
    link: OneOrMore[LinkTable]
    slider: OneOrMore[SliderTable] = Field(default_factory=list, max_length=100)
    drive: DriveTable
    spring: OneOrMore[SpringTable] = Field(default_factory=list, max_length=100)
    load: OneOrMore[WorkingLoadTable] = Field(default_factory=list, max_length=360)
    keep_out: OneOrMore[ObstacleTable] = Field(default_factory=list, max_length=100)

    def linkage(self) -> Linkage:
        sketch = {name: complex(*point) for name, point in self.points.items()}
        if len({name.casefold() for name in sketch}) < len(sketch):
            raise CaseError(
                "two names differ only in letter case: rename one", "points", code="duplicate"
            )
        links, sliders, names = [], [], [table.name for table in self.link]
        for index, table in enumerate(self.link):
            with blame(f"link.{index}"):
                links.append(table.build(sketch))
        for index, table in enumerate(self.slider):
            with blame(f"slider.{index}"):
                sliders.append(table.build(sketch, names))
        ground = [choose(name, sketch, "point", "ground") for name in self.ground]
        key = "drive.slider" if self.drive.slider else "drive.link"
        drive = choose(self.drive.slider or self.drive.link, names, "link", key)
        return Linkage(sketch, ground, links, drive, sliders, bool(self.drive.slider))

    def obstacles(self) -> list[tuple[str, Zone, list[str]]]:
        """Each keep-out zone's name, shape, and the links that must clear it."""
        names = [table.name for table in self.link]
        return [
            (
                table.name or f"zone {index + 1}",
                table.build(),
                [choose(n, names, "link", f"keep_out.{index}.links") for n in table.links or names],
            )
            for index, table in enumerate(self.keep_out)
        ]

    def cycle(self, linkage: Linkage | None = None) -> Cycle:
        """Trace the motion, which refuses a linkage that locks."""
        linkage, springs, loads = linkage or self.linkage(), [], []
        carried = [name for name in linkage.sketch if linkage.holders(name)]
        for index, table in enumerate(self.load):
            with blame(f"load.{index}"):
                loads.append(table.build(linkage))
        self.obstacles()
        try:
            branch = trace(linkage, *sorted(self.drive.ends))
        except ValueError as error:
            if linkage.slides and vars(error).get("key") == "drive.range":
                raise CaseError(str(error), "drive.stroke", code=code_of(error)) from None
            raise
        for index, table in enumerate(self.spring):
            with blame(f"spring.{index}"):
                first, second = (
                    choose(n, carried, "point of a body", "between") for n in table.between
                )
                springs.append(
                    Spring((first, second), table.stiffness, table.free_length, table.tension_only)
                )
                springs[-1].loads(branch.at(np.linspace(*self.drive.ends, 721)))
        gravity, drive = complex(*self.gravity), self.drive
        cycle = Cycle(branch, *drive.ends, drive.duration, drive.law, springs, loads, gravity)
        for index, load in enumerate(loads):
            start, end = load.during or drive.ends
            against = cycle.sense * (end - start) < 0 and abs(cycle.end - cycle.start) < 360
            if (
                against
                or start == end
                or not load.acts(cycle.drive(cycle.grid)[0], cycle.sense).any()
            ):
                raise CaseError(
                    f"the drive goes from {cycle.start:g} to {cycle.end:g}: give a part of that, "
                    "in the same direction",
                    f"load.{index}.during_stroke" if linkage.slides else f"load.{index}.during",
                )
        return cycle
