"""What every parametric part provides, and the helpers that parts share."""

import math
from collections.abc import Callable, Sequence
from typing import Annotated, Any, Protocol

from .._errors import GeometryError

# The tags tell the case-file reader which units a field takes.
Length = Annotated[float, "length"]
Angle = Annotated[float, "angle"]
Number = Annotated[float, "fraction"]
Point2 = Annotated[tuple[float, float], "length"]
Point3 = Annotated[tuple[float, float, float], "length"]
Direction = Annotated[tuple[float, float, float], "fraction"]

# OpenCASCADE merges points closer than 1e-7 mm, so sizes are kept well clear of that.
SHORTEST, LONGEST = 1e-3, 1e6


class Part(Protocol):
    """A solid described by its dimensions, in mm and degrees.

    Any class with these three members is a part. If it is a dataclass, its fields are the keys of
    `[part]`, which a sweep can vary. One with holes or thin walls may also have a `mesh_size` in
    mm, for the bulk of its first mesh.
    """

    @property
    def face_names(self) -> tuple[str, ...]:
        """The names that `build` gives to faces."""
        ...

    @property
    def feature_sizes(self) -> dict[str, float]:
        """The element size that each small face needs, by face name."""
        ...

    def build(self, model: Any) -> dict[str, list[int]]:
        """Add one solid to `gmsh.model`, and return its surface tags by name."""
        ...


def require_lengths(part: object, *keys: str) -> None:
    """Refuse lengths that are negative, zero or beyond what the CAD kernel resolves."""
    for key in keys:
        value = getattr(part, key)
        if not SHORTEST <= value <= LONGEST:
            raise GeometryError(
                f"{value:g} mm is not a possible size: give a positive length, "
                f"from {SHORTEST:g} mm to {LONGEST / 1000:g} m",
                key,
                code="out-of-range",
            )


def revolve_profile(
    occ: Any,
    corners: Sequence[tuple[float, float]],
    arcs: dict[int, tuple[float, float]],
) -> list[tuple[int, int]]:
    """Turn a closed (x, radius) outline about x. `arcs[i]` is the centre of the side from i on."""
    points = [occ.addPoint(x, radius, 0) for x, radius in corners]
    centres = {side: occ.addPoint(x, radius, 0) for side, (x, radius) in arcs.items()}
    section = plane_section(occ, points, centres)
    swept = occ.revolve([section], 0, 0, 0, 1, 0, 0, 2 * math.pi)
    occ.remove([section], recursive=True)
    return [entity for entity in swept if entity[0] == 3]


def plane_section(occ: Any, points: Sequence[int], centres: dict[int, int]) -> tuple[int, int]:
    """Join point tags into a plane face, with an arc about `centres[i]` as side i."""
    sides = [
        occ.addCircleArc(start, centres[side], end) if side in centres else occ.addLine(start, end)
        for side, (start, end) in enumerate(zip(points, [*points[1:], points[0]], strict=True))
    ]
    occ.remove([(0, centre) for centre in centres.values()])
    return 2, occ.addPlaneSurface([occ.addCurveLoop(sides)])


def name_faces(model: Any, name: Callable[[str, Sequence[float]], str]) -> dict[str, list[int]]:
    """Group the solid's surface tags by name, as `Part.build` returns them.

    Parameters
    ----------
    model
        The `gmsh.model` that holds the solid.
    name
        Gives a face's name from its kind of surface, such as "Plane" or "Cylinder", and its
        centroid in mm. Faces may share a name.
    """
    model.occ.synchronize()
    faces: dict[str, list[int]] = {}
    for _, tag in model.getBoundary(model.getEntities(3), oriented=False):
        centroid = model.occ.getCenterOfMass(2, tag)
        faces.setdefault(name(model.getType(2, tag), centroid), []).append(tag)
    return faces


def require(condition: bool, key: str, message: str) -> None:
    if not condition:
        raise GeometryError(message, key)
