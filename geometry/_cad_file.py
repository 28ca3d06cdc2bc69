"""A part from a STEP, IGES or BREP file: one solid, or several bonded."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from ._cad_header import stated_unit
from ._errors import GeometryError
from ._files import (
    CAD_SUFFIXES,
    MILLIMETRES,
    Solids,
    bad_file,
    fingerprint,
    listing,
    plain_copy,
    require_unit,
    solid_numbers,
)
from ._isolation import isolated
from ._part import LONGEST, SHORTEST
from ._session import gmsh_session

Groups = dict[str, list[int]]
_SEWING = 1e-5  # Of the diagonal: the widest gap between IGES faces that is closed.
_FIRST_MESH = 15_000  # Elements in the bulk, at most.


@dataclass(frozen=True)
class Built:
    """The tags that go by each name once the chosen solids are in Gmsh.

    `numbers` gives the file's solid that each volume tag is a piece of.
    """

    faces: Groups
    solids: Groups
    numbers: Mapping[int, int]
    mesh_size: float
    unit: str
    notes: Sequence[str]


@dataclass(frozen=True)
class CadFile:
    """A part from a STEP, IGES or BREP `file`. Its faces are face1, face2 and so on.

    Of an assembly, `solids` picks a number, a name, a list of these, or "all". Several are bonded
    where their faces touch. `unit` is for a file that states none, which is otherwise in mm.
    """

    file: str | Path
    solids: Solids = None
    unit: str | None = None
    checksum: str = field(init=False, repr=False)

    def __post_init__(self) -> None:
        settled = {"file": Path(self.file).absolute(), "checksum": fingerprint(Path(self.file))}
        settled["solids"] = tuple(self.solids) if isinstance(self.solids, list) else self.solids
        settled["unit"] = self.unit and require_unit(self.unit)
        for key, value in settled.items():
            object.__setattr__(self, key, value)
        if self.path.suffix.lower() not in CAD_SUFFIXES:
            raise bad_file(self.path, "is a mesh, and no CAD file: use MeshFile")

    @property
    def path(self) -> Path:
        return Path(self.file)

    @property
    def face_names(self) -> tuple[str, ...]:
        return tuple(_described(self).faces)

    @property
    def solid_names(self) -> Groups:
        return _described(self).solids

    @property
    def notes(self) -> Sequence[str]:
        return _described(self).notes

    @property
    def feature_sizes(self) -> dict[str, float]:
        return {}

    def build(self, model: Any) -> Groups:
        return self.load(model).faces

    def load(self, model: Any, bonded: bool = True) -> Built:
        """Bring the chosen solids into Gmsh. Unless `bonded`, they stay apart, all by default."""
        unit, notes = self._import(model)
        volumes = [tag for _, tag in model.getEntities(3)]
        solids = _solid_names(model, volumes)
        if self.solids is None and len(volumes) > 1 and bonded:
            raise GeometryError(
                f"missing, and {self.path.name} holds {len(volumes)} solids: give "
                f'{listing(solids)}. A list of them, or "all", is bonded',
                "solids",
            )
        chosen = solid_numbers("all" if self.solids is None else self.solids, solids, "solids")
        # Faces are numbered through the whole file, so a name does not depend on the choice.
        order = list(dict.fromkeys(tag for each in volumes for tag in surfaces_of(model, [each])))
        numbers = {volumes[number - 1]: number for number in chosen}
        own = set(surfaces_of(model, list(numbers)))
        faces = {f"face{n}": [tag] for n, tag in enumerate(order, 1) if tag in own}
        for tag in sorted(own):
            if (label := _label(model, 2, tag)) and label not in solids:
                faces.setdefault(label, []).append(tag)
        _keep_only(model, list(numbers))
        self._require_sound(model, numbers)
        if bonded and len(numbers) > 1:
            faces, numbers = _bond(model, faces, numbers, notes)
        volume = sum(model.occ.getMass(3, tag) for tag in numbers)
        area = sum(model.occ.getMass(2, tag) for tag in outer_surfaces(model))
        size = min(2.2 * volume / area, _diagonal(model) / 10)  # About a plate's thickness.
        thin = min(math.sqrt(3.5 * area / _FIRST_MESH), 8 * volume / area)
        size = max(size, thin, (4.4 * volume / _FIRST_MESH) ** (1 / 3))
        kept = {name: [n for n in each if n in chosen] for name, each in solids.items()}
        return Built(faces, {k: v for k, v in kept.items() if v}, numbers, size, unit, notes)

    def _import(self, model: Any) -> tuple[str, list[str]]:
        import gmsh  # The session has loaded it.

        path, stated, notes = self.path, stated_unit(self.path), []
        if stated and self.unit not in (None, stated):
            raise GeometryError(f"{path.name} states its own unit, {stated}: remove this", "unit")
        if not stated and not self.unit:
            notes.append(f"{path.name} states no unit and was read in mm: if not, give part.unit.")
        # OpenCASCADE turns a stated unit into mm by itself.
        gmsh.option.setNumber(
            "Geometry.OCCScaling", 1 if stated else MILLIMETRES[self.unit or "mm"]
        )
        try:
            with plain_copy(path) as copy:
                model.occ.importShapes(copy, highestDimOnly=False)
            model.occ.synchronize()
        except Exception:
            raise bad_file(
                path, "is damaged, as OpenCASCADE cannot read it: export it again"
            ) from None
        is_iges = CAD_SUFFIXES[path.suffix.lower()] == "IGES"
        if is_iges and model.getEntities(2) and not model.getEntities(3):
            _sew(model)  # Most programs write a solid to IGES as its loose faces.
        if not model.getEntities(3):
            count = len(model.getEntities(2))
            held = f"only surfaces ({count})" if count else "no geometry that can be read"
            raise bad_file(
                path, f"holds {held}, and no solid: close or thicken it, and export a solid"
            )
        loose = len(model.getEntities(2)) - len(set(surfaces_of(model, None)))
        if loose:
            notes.append(f"{loose} surfaces of {path.name} belong to no solid, and were left out.")
        return stated or self.unit or "mm", notes

    def _require_sound(self, model: Any, numbers: Mapping[int, int]) -> None:
        if not SHORTEST < (span := _diagonal(model)) < LONGEST:
            raise bad_file(self.path, f"is {span:.3g} mm across, like no real part: check its unit")
        for tag, number in numbers.items():
            if not model.occ.getMass(3, tag) > 0 or not _is_closed(model, tag):
                raise bad_file(
                    self.path,
                    f"is damaged, as solid {number} is open or inside out: export it again",
                )


@lru_cache(8)
def _described(part: CadFile) -> Built:
    return isolated(_describe, part)


def _describe(part: CadFile) -> Built:
    with gmsh_session() as gmsh:
        return part.load(gmsh.model)


def surfaces_of(model: Any, volumes: Sequence[int] | None) -> list[int]:
    """The surfaces round some volumes, or round all. One that two share comes twice."""
    solids = model.getEntities(3) if volumes is None else [(3, tag) for tag in volumes]
    return [tag for _, tag in model.getBoundary(solids, combined=False, oriented=False)]


def outer_surfaces(model: Any) -> list[int]:
    return [tag for _, tag in model.getBoundary(model.getEntities(3), oriented=False)]


def _diagonal(model: Any) -> float:
    box = model.getBoundingBox(-1, -1)
    return math.dist(box[:3], box[3:])


def _label(model: Any, dimension: int, tag: int) -> str:
    """The name that the CAD program gave, if it is the user's own."""
    title = model.getEntityName(dimension, tag).partition(" & ")[0]  # A material may follow.
    steps = [each.strip() for each in title.split("/")][1:]
    steps = [each for each in steps if each and not re.match(r"(?i)open cascade|=>|none$", each)]
    name = steps[-1] if steps else ""
    return "" if re.fullmatch(r"(?i)(face|solid)?\d*|all", name) else name


def _solid_names(model: Any, volumes: Sequence[int]) -> Groups:
    names = {f"solid{number}": [number] for number in range(1, len(volumes) + 1)}
    for number, tag in enumerate(volumes, 1):
        if label := _label(model, 3, tag):
            names.setdefault(label, []).append(number)
    return names


def _keep_only(model: Any, volumes: Sequence[int]) -> None:
    for dimension in (3, 2, 1, 0):
        entities = [tag for _, tag in model.getEntities(dimension)]
        if dimension == 3:
            spare = set(entities) - set(volumes)
        else:
            spare = {tag for tag in entities if not len(model.getAdjacencies(dimension, tag)[0])}
        if spare:
            model.occ.remove([(dimension, tag) for tag in sorted(spare)])
            model.occ.synchronize()


def _is_closed(model: Any, volume: int) -> bool:
    """Every edge that has a length is used twice."""
    faces = [(2, tag) for tag in surfaces_of(model, [volume])]
    rim = model.getBoundary(faces, combined=True, oriented=False)
    short = _SEWING * _diagonal(model)
    return all(model.occ.getMass(1, tag) < short for _, tag in rim)


def _sew(model: Any) -> None:
    only = {"fixDegenerated": False, "fixSmallEdges": False, "fixSmallFaces": False}
    model.occ.healShapes(tolerance=_SEWING * _diagonal(model), **only)
    model.occ.synchronize()
    model.occ.remove([each for each in model.getEntities(3) if not _is_closed(model, each[1])])
    model.occ.synchronize()
    # A sealed cavity is sewn into a solid of its own, inside the real one.
    largest_first = sorted(model.getEntities(3), key=lambda each: -model.occ.getMass(*each))
    for index, inner in reversed(list(enumerate(largest_first))):
        corner = model.getValue(0, model.getBoundary([inner], False, False, True)[0][1], [])
        for outer in largest_first[:index]:
            skin = [(2, tag) for tag in surfaces_of(model, [outer[1]])]
            if model.isInside(*outer, corner) and all(
                model.occ.getDistance(*a, 2, b)[0] > 0
                for a in skin
                for b in surfaces_of(model, [inner[1]])
            ):
                model.occ.cut([outer], [inner])
                model.occ.synchronize()
                break


def _bond(
    model: Any, faces: Groups, numbers: Mapping[int, int], notes: list[str]
) -> tuple[Groups, dict[int, int]]:
    """Make touching solids share their faces. Where two overlap, the smaller keeps the place."""
    occ = model.occ
    volumes = sorted(numbers, key=lambda tag: -occ.getMass(3, tag))
    surfaces = sorted(set(surfaces_of(model, volumes)))
    boxes = {tag: model.getBoundingBox(2, tag) for tag in surfaces}
    before = sum(occ.getMass(3, tag) for tag in volumes)
    _, pieces = occ.fragment([(3, tag) for tag in volumes], [(2, tag) for tag in surfaces])
    occ.synchronize()
    owners = {
        tag: numbers[old] for old, new in zip(volumes, pieces, strict=False) for _, tag in new
    }
    shared = before - sum(occ.getMass(3, tag) for tag in owners)
    if shared > 1e-4 * before:
        notes.append(
            f"The solids overlap by {shared:.3g} mm³, which went to the smaller of each pair."
        )
    _require_joined(model, owners)
    outer = set(outer_surfaces(model))
    moved = {
        old: [tag for _, tag in new]
        for old, new in zip(surfaces, pieces[len(volumes) :], strict=True)
    }
    # Gmsh lists nothing for a face that it left whole, and may give it another tag.
    whole = [old for old in surfaces if not moved[old]]
    for tag in outer.difference(*moved.values()):
        box = model.getBoundingBox(2, tag)
        gaps = {old: (round(math.dist(boxes[old], box), 6), old != tag) for old in whole}
        moved[min(gaps, key=lambda old: gaps[old])].append(tag)
    left = {
        name: [tag for old in tags for tag in moved[old] if tag in outer]
        for name, tags in faces.items()
    }
    return {name: tags for name, tags in left.items() if tags}, owners


def _require_joined(model: Any, owners: Mapping[int, int]) -> None:
    skins = {tag: set(surfaces_of(model, [tag])) for tag in owners}
    reached = skins.pop(min(owners, key=lambda tag: owners[tag]))
    while touching := [tag for tag, skin in skins.items() if skin & reached]:
        reached = reached.union(*(skins.pop(tag) for tag in touching))
    if skins:
        apart = ", ".join(map(str, sorted({owners[tag] for tag in skins})))
        raise GeometryError(
            f"nothing bonds solid {apart} to solid {min(owners.values())}, as no faces touch: "
            "choose solids that share a face, or close the gap in the CAD model",
            "solids",
        )
