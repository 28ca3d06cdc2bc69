"""The case of the study `taper`, and the cone that beam theory gives for it."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from ...fem.analytic import (
    cone_stress,
    greatest_stress,
    smallest_root,
    smallest_tip,
    weakest_section,
)
from ...geometry import Cone, GeometryError, Spindle
from ..machines import CottonTable
from ..reading import (
    Case,
    CaseError,
    Force,
    Length,
    MaterialChoice,
    Number,
    OneOrMore,
    Positive,
    Table,
    keyed,
    require_distinct,
    validate,
)
from ._mesh_table import MeshTable
from ._parts import TeethTable, part_table
from ._studies import StaticCase

_SPINDLE_KEYS = ("shank_diameter", "shank_length", "fillet_radius")


def round_up(length: float) -> float:
    """To four figures, on the safe side."""
    scale = 10.0 ** (3 - math.floor(math.log10(length)))
    return math.ceil(length * scale - 1e-9) / scale


@dataclass(frozen=True)
class Diameters:
    root: float
    tip: float


class TaperTable(Table):
    root_diameter: Positive[Length] | None = None
    tip_diameter: Positive[Length] | None = None
    length: Positive[Length]
    force: Positive[Force]
    safety_factor: Positive[Number]
    largest_radius: Positive[Length] | None = None
    teeth: TeethTable = None
    shank_diameter: Positive[Length] | None = None
    shank_length: Positive[Length] | None = None
    fillet_radius: Positive[Length] | None = None

    @model_validator(mode="after")
    def _one_end(self) -> Self:
        if self.root_diameter is None and self.tip_diameter is None:
            raise CaseError(
                "missing: give it, or a tip_diameter to size the root",
                "root_diameter",
                code="missing-key",
            )
        if self.root_diameter and self.tip_diameter:
            raise CaseError(
                "one end is sized to suit the other: remove this or root_diameter", "tip_diameter"
            )
        return self

    @property
    def is_spindle(self) -> bool:
        return bool(self.teeth) or any(getattr(self, key) for key in _SPINDLE_KEYS)

    def beam_stress(self, ends: Diameters) -> float:
        return greatest_stress(ends.root, ends.tip, self.length, self.force)

    def nominal_stress(self, ends: Diameters) -> float:
        """The beam stress that a concentration multiplies: among the teeth, if there are any."""
        place = weakest_section(ends.root, ends.tip, self.length)
        if teeth := self.teeth:
            place = min(max(place, teeth.start), teeth.start + teeth.pitch * (teeth.count - 1))
        return cone_stress(ends.root, ends.tip, self.length, self.force, place)

    def stress(self, ends: Diameters, concentration: float) -> float:
        raised = concentration * self.nominal_stress(ends)
        return max(raised, self.beam_stress(ends)) if self.teeth else raised

    def smooth_ends(self, allowed: float) -> Diameters | None:
        """The lightest cone whose bending stress is `allowed`, or None if the root is too thin."""
        if self.tip_diameter:
            root = smallest_root(self.tip_diameter, self.length, self.force, allowed)
            return Diameters(max(round_up(root), self.tip_diameter), self.tip_diameter)
        root = self.root_diameter or 0.0
        tip = smallest_tip(root, self.length, self.force, allowed)
        return Diameters(root, round_up(tip)) if tip else None

    def ends(self, allowed: float, concentration: float) -> Diameters | None:
        """The same with a stress concentration."""
        if not self.teeth:
            return self.smooth_ends(allowed / concentration)
        if self.tip_diameter:
            sizes = np.geomspace(self.tip_diameter, 20 * self.tip_diameter, 6000)
        else:
            sizes = np.geomspace((self.root_diameter or 0) / 100, self.root_diameter or 0, 6000)
        options = [
            Diameters(self.root_diameter or round_up(size), self.tip_diameter or round_up(size))
            for size in sizes.tolist()
        ]
        first = bisect_left(options, True, key=lambda e: self.stress(e, concentration) <= allowed)
        return options[first] if first < len(options) else None

    def least_root(self, allowed: float, concentration: float) -> float:
        """The root below which not even a cylinder holds."""
        return (self.stress(Diameters(1, 1), concentration) / allowed) ** (1 / 3)

    def part(self, ends: Diameters) -> Cone | Spindle:
        if not self.is_spindle:
            return Cone(ends.root, ends.tip, self.length)
        given: dict[str, Any] = {
            key: getattr(self, key) for key in _SPINDLE_KEYS if getattr(self, key)
        }
        fillet = given.get("fillet_radius", Spindle.fillet_radius)
        given.setdefault("shank_diameter", round_up(ends.root + 8 / 3 * fillet))
        return Spindle(ends.root, ends.tip, self.length, teeth=self.teeth, **given)

    def fitted(self, ends: Diameters) -> Diameters:
        """These ends, with the tip thickened where the teeth would not fit on it."""
        tips = [ends.tip]
        while self.root_diameter and self.teeth and tips[-1] * 1.01 < ends.root:
            tips.append(round_up(tips[-1] * 1.01))
        faults = []
        for tip in tips:
            try:
                self.part(Diameters(ends.root, tip))
                return Diameters(ends.root, tip)
            except GeometryError as error:
                faults.append(error)
        raise keyed(faults[0], "taper")


class TaperCase(Case):
    taper: TaperTable
    material: MaterialChoice
    compare: OneOrMore[MaterialChoice] = Field(default_factory=list, max_length=100)
    cotton: CottonTable = Field(default={}, validate_default=True)  # pyright: ignore
    mesh: MeshTable | None = None

    @model_validator(mode="after")
    def _sizable(self) -> Self:
        require_distinct(self.compare, "compare")
        tables = {"material": self.material} | {
            f"compare.{n}": t for n, t in enumerate(self.compare)
        }
        for key, table in tables.items():
            if table.yield_strength is None:
                raise CaseError(
                    'missing, and sizing needs it: add, say, "355 MPa"',
                    f"{key}.yield_strength",
                    code="missing-key",
                )
        return self

    def steels(self) -> list[Any]:
        others = [each for each in self.compare if each.name != self.material.name]
        return [each.material for each in (self.material, *others)]

    def allowed(self, material: Any) -> float:
        return material.yield_strength / self.taper.safety_factor

    def too_thin(self, least_root: float, excess: float, cause: str) -> CaseError:
        return CaseError(
            f"no tip is enough, because {cause} passes the allowed "
            f"{self.allowed(self.material.material):.4g} MPa: give a root of at least "
            f"{round_up(least_root):g} mm, or a force under {self.taper.force / excess:.4g} N",
            "taper.root_diameter",
            code="no-design",
        )

    def static(self, ends: Diameters) -> dict[str, Any]:
        """The sized part as the keys of a `static` case."""
        taper = self.taper
        mesh = self.mesh or MeshTable(tolerance=0.02 if taper.teeth else 0.01)
        return {
            "format": self.format,
            "study": "static",
            "material": self.material.model_dump(exclude_none=True),
            "part": part_table(taper.part(ends)),
            "mesh": mesh.model_dump(exclude_none=True),
            "support": [{"on": "shank" if taper.is_spindle else "root"}],
            "load": [{"on": "tip", "force": [0, -taper.force, 0]}],
        }

    def solid(self, ends: Diameters) -> StaticCase:
        return validate(StaticCase, self.static(ends))
