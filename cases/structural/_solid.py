"""The tables of a meshed, supported and loaded part."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainSerializer, PlainValidator, ValidationInfo, model_validator

from ... import fem
from ...fem.elements import Materials, locate
from ...fem.model import Inertia, Load, free_unknowns, require_held
from ...geometry import Mesh, MeshFile, select
from ...geometry.io import solid_numbers
from ...geometry.mesh import face_name, facets_and_nodes, nodes_on
from ..machines import phase_load
from ..reading import (
    KINDS,
    Acceleration,
    AngularAcceleration,
    Case,
    CaseError,
    Describe,
    Force,
    Length,
    MaterialChoice,
    Moment,
    Number,
    OneOrMore,
    Positive,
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
from ._mesh_table import MeshTable
from ._parts import PartTable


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
        return [_selector(each) for each in value]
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
    Describe(lambda _, describe: describe.named("faces", OneOrMore[str | _Place])),
]


def require_faces(part: Any, on: Any) -> None:
    """Check the names in a selector, which needs no mesh."""
    for each in on if isinstance(on, list) else [on]:
        if isinstance(each, str):
            face_name(each, part.face_names)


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
        on_face = any(each is not None for each in kinds)
        if not on_face and not self.needs_density:
            raise CaseError(
                "there is no load here: give force, pin_force, pressure, moment, gravity, spin or "
                "phase"
            )
        if on_face and self.on is None:
            raise CaseError('missing: name the loaded face, as in on = "tip"', "on")
        if self.on is not None and not on_face:
            raise CaseError("gravity and spin act on the whole part: remove this key", "on")
        if self.spin is None and (self.axis or self.through):
            raise CaseError('missing: axis and through go with, say, "3000 rpm"', "spin")
        if self.spin is not None and not (self.axis and self.through):
            place = {"axis": self.axis or (1.0, 0.0, 0.0), "through": self.through or (0.0,) * 3}
            self = self.model_copy(update=place)
        self.build()
        return self

    @property
    def needs_density(self) -> bool:
        return any(each is not None for each in (self.gravity, self.spin, self.inertia))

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


class MeshedCase(Case):
    """A part with its mesh and supports."""

    part: PartTable
    mesh: MeshTable = Field(default={}, validate_default=True)  # pyright: ignore
    support: OneOrMore[SupportTable] = Field(default_factory=list, max_length=1000)

    @model_validator(mode="after")
    def _faces_exist(self) -> Self:
        require_selectors(self.part, self.selectors())
        return self

    @property
    def tolerance(self) -> float | None:
        """The tolerance to refine to. A mesh from a file is solved as it is."""
        return None if isinstance(self.part, MeshFile) else self.mesh.tolerance

    def part_warnings(self) -> list[str]:
        notes = super().part_warnings()
        if not isinstance(self.part, MeshFile):
            return notes
        if self.part.is_surface:
            if self.mesh != validate(MeshTable, {"size": self.mesh.size}):
                notes.append("Of [mesh], only size has an effect on an STL file.")
        elif self.mesh != validate(MeshTable, {}):
            notes.append("[mesh] has no effect on a mesh file. To refine, give the CAD file.")
        return notes + [
            f"{key} is a set of nodes that makes up no face. Stress at a held or loaded point or "
            "line has no finite limit, so a peak there only measures the mesh."
            for key, on in self.selectors().items()
            if len(facets_and_nodes(self.part.mesh, on)[1])
        ]

    @property
    def needs_density(self) -> bool:
        return False

    def selectors(self) -> dict[str, Any]:
        """Every selector, by its key."""
        return {f"support.{index}.on": table.on for index, table in enumerate(self.support)}

    def supports(self) -> list[fem.Support]:
        return [table.build() for table in self.support]

    def check_on(self, mesh: Mesh) -> None:
        """Refuse what can only be judged on a mesh."""
        for key, on in self.selectors().items():
            with blame(key):
                (nodes_on if self._takes_nodes(key) else select)(mesh, on)

    def _takes_nodes(self, key: str) -> bool:
        return key.startswith("support.")


class BondedCase(MeshedCase):
    """A part in one `material`, but for the solids that `[solid_materials]` names."""

    material: MaterialChoice
    solid_materials: dict[str, MaterialChoice] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _solids_exist(self) -> Self:
        owners: dict[int, str] = {}
        tables = {str(self.material.name).casefold(): self.material}
        for name, table in self.solid_materials.items():
            key = f"solid_materials.{name}"
            if not (known := getattr(self.part, "solid_names", None)):
                raise CaseError("this shape is one solid: remove it, or give part.file", key)
            for number in solid_numbers(name, known, key):
                if owners.setdefault(number, name) != name:
                    raise CaseError(f'"{owners[number]}" names solid {number} too: remove one', key)
            if tables.setdefault(str(table.name).casefold(), table).material != table.material:
                raise CaseError(
                    f'two materials are called "{table.name}": give each a name of its own',
                    f"{key}.name",
                )
        for key in ("impact", "plasticity", "mechanism") if self.solid_materials else ():
            if getattr(self, key, None):
                raise CaseError(
                    f"[{key}] takes one material: remove one of them", "solid_materials"
                )
        return self

    def by_key(self) -> dict[str, fem.Material]:
        own = {f"solid_materials.{k}": each.material for k, each in self.solid_materials.items()}
        return {"material": self.material.material} | own

    def filling(self) -> Materials:
        own = {name: table.material for name, table in self.solid_materials.items()}
        if not own:
            return self.material.material
        rest = {f"{n}" for each in self.part.solid_names.values() for n in each} - own.keys()
        return dict.fromkeys(sorted(rest), self.material.material) | own


class SolidCase(MeshedCase):
    """A part that is held, with its loads and probes."""

    load: OneOrMore[LoadTable] = Field(default_factory=list, max_length=1000)
    probe: OneOrMore[ProbeTable] = Field(default_factory=list, max_length=1000)
    required_safety_factor: Positive[Number] = 1.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.is_loaded:
            raise CaseError('missing: add [[load]] with, say, on = "tip" and a force', "load")
        if not self.support and not self.is_balanced:
            raise CaseError(
                "missing, so the part is free to move (translation along and rotation about x, y "
                'and z): add [[support]] with, say, on = "root"',
                "support",
            )
        names = [probe.name for probe in self.probe]
        for index, name in enumerate(names):
            if name in names[:index]:
                raise CaseError(
                    f'two probes are called "{name}": rename one', f"probe.{index}.name"
                )
        return self

    @property
    def is_loaded(self) -> bool:
        return bool(self.load)

    @property
    def is_balanced(self) -> bool:
        """Whether its loads hold the part without any support."""
        return False

    @property
    def needs_density(self) -> bool:
        return any(load.needs_density for load in self.load)

    def selectors(self) -> dict[str, Any]:
        own = {f"load.{n}.on": load.on for n, load in enumerate(self.load) if load.on is not None}
        return super().selectors() | own

    def _takes_nodes(self, key: str) -> bool:
        if not key.startswith("load."):
            return super()._takes_nodes(key)
        load = self.load[int(key.split(".")[1])]
        return load.pressure is None and load.moment is None and load.pin_force is None

    def loads(self) -> list[Load]:
        return [load for table in self.load for load in table.build()]

    def check_on(self, mesh: Mesh) -> None:
        super().check_on(mesh)
        if self.support:
            require_held(mesh, free_unknowns(mesh, self.supports()))
        for index, load in enumerate(self.load):
            if load.pin_force is not None:
                with blame(f"load.{index}"):
                    fem.PinForce(load.on, load.pin_force).nodal_forces(mesh, {})
        for index, probe in enumerate(self.probe):
            with blame(f"probe.{index}"):
                locate(mesh, probe.at)
