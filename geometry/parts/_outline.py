"""Plane outlines of lines and arcs, and the solids and face names made from them."""

import cmath
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .._errors import GeometryError
from ..mesh import Floats

Point = Sequence[float] | Floats
Plane = Callable[[complex], Point]
# A centre x + iy and a radius: positive where the outline bulges, and negative in a fillet.
Circle = tuple[complex, float]
_TINY = 1e-6


def rounded(corners: Sequence[tuple[complex, float]], key: str) -> list[Circle]:
    """The circles of a counterclockwise polygon whose corners are rounded by given radii."""
    circles, used = [], []
    for index, (corner, radius) in enumerate(corners):
        before, after = (
            corner - corners[index - 1][0],
            corners[(index + 1) % len(corners)][0] - corner,
        )
        turn = cmath.phase(after / before)
        used.append(radius * abs(math.tan(turn / 2)))
        signed = math.copysign(radius, turn)
        circles.append((corner + before / abs(before) * (1j * signed - used[-1]), signed))
    for index, (corner, _) in enumerate(corners):
        if used[index] + used[index - 1] > abs(corner - corners[index - 1][0]) + _TINY:
            raise GeometryError("there is no room for this radius: give a smaller one", key)
    return circles


def hull(circles: Sequence[Circle]) -> list[Circle]:
    """Those of some equal circles that a band round them touches, counterclockwise."""
    ordered, chain = sorted(circles, key=lambda circle: (circle[0].real, circle[0].imag)), []
    for half in (ordered, ordered[::-1]):
        side: list[Circle] = []
        for circle in half:
            # A circle that hardly stands out would only leave a sliver of arc.
            while (
                side[1:]
                and cmath.phase((circle[0] - side[-1][0]) / (side[-1][0] - side[-2][0])) < 0.01
            ):
                side.pop()
            side.append(circle)
        chain += side[:-1]
    return chain


def arcs(circles: Sequence[Circle]) -> list[tuple[complex, complex, complex]]:
    """Start, middle and end of the arc on each circle, between their common tangents."""
    directions = []
    for (centre, radius), (onward, other) in zip(circles, [*circles[1:], circles[0]], strict=True):
        free = math.sqrt(max(abs(onward - centre) ** 2 - (other - radius) ** 2, 0))
        direction = (onward - centre) / complex(free if free > 100 * _TINY else 0, other - radius)
        directions.append(direction / abs(direction))
    arc_points = []
    for index, (centre, radius) in enumerate(circles):
        sense, start = math.copysign(1, radius), -1j * radius * directions[index - 1]
        turn = sense * (
            (sense * cmath.phase(directions[index] / directions[index - 1]) + _TINY) % math.tau
            - _TINY
        )
        arc_points.append(
            tuple(centre + start * cmath.exp(1j * turn * share) for share in (0, 0.5, 1))
        )
    return arc_points


def section(occ: Any, circles: Sequence[Circle], plane: Plane) -> tuple[int, int]:
    """The face within a counterclockwise outline."""
    spans, curves = arcs(circles), []
    first = last = occ.addPoint(*plane(spans[-1][2]))
    stops = [
        (end, middle)
        for start, half, stop in spans
        for end, middle in ((start, None), (stop, half))
    ]
    stops = [stop for k, stop in enumerate(stops) if abs(stop[0] - stops[k - 1][0]) > 10 * _TINY]
    for index, (end, middle) in enumerate(stops, 1):
        point = first if index == len(stops) else occ.addPoint(*plane(end))
        if middle is None:
            curves.append(occ.addLine(last, point))
        else:
            through = occ.addPoint(*plane(middle))
            curves.append(occ.addCircleArc(last, through, point, center=False))
            occ.remove([(0, through)])
        last = point
    return 2, occ.addPlaneSurface([occ.addCurveLoop(curves)])


def prism(occ: Any, circles: Sequence[Circle], plane: Plane, along: Point) -> tuple[int, int]:
    return next(
        entity for entity in occ.extrude([section(occ, circles, plane)], *along) if entity[0] == 3
    )


def turned(
    occ: Any, circles: Sequence[Circle], origin: Point, axis: Point, seam: Point | None = None
) -> tuple[int, int]:
    """An outline of (height + i·radius), revolved about an axis from the side of `seam`."""
    along = np.divide(axis, np.linalg.norm(axis))
    across = square_to(axis) if seam is None else np.cross(np.cross(along, seam), along)
    across /= np.linalg.norm(across)
    face = section(occ, circles, lambda at: origin + at.real * along + at.imag * across)
    swept = occ.revolve([face], *origin, *along, math.tau)
    occ.remove([face], recursive=True)
    return next(entity for entity in swept if entity[0] == 3)


def square_to(axis: Point) -> Any:
    across = np.cross(axis, np.eye(3)[np.abs(axis).argmin()])
    return across / np.linalg.norm(across)


def fillet_middles(circles: Sequence[Circle]) -> list[complex]:
    return [arc[1] for arc, (_, radius) in zip(arcs(circles), circles, strict=True) if radius < 0]


def faces_at(
    model: Any, marks: Mapping[str, Sequence[Point]], rest: str = "body"
) -> dict[str, list[int]]:
    """Name each face that one of the marked points lies on, and call all others `rest`."""
    occ = model.occ
    occ.synchronize()
    tags = [tag for _, tag in model.getBoundary(model.getEntities(3), oriented=False)]
    boxes = np.array([model.getBoundingBox(2, tag) for tag in tags])
    faces: dict[str, list[int]] = {}
    for name, points in marks.items():
        for point in np.array(points, float).reshape(-1, 3):
            near = ((boxes[:, :3] - 1e-4 <= point) & (point <= boxes[:, 3:] + 1e-4)).all(axis=1)
            probe = occ.addPoint(*point)
            for tag in np.array(tags)[near].tolist():
                free = not any(tag in tags for tags in faces.values())
                if free and occ.getDistance(0, probe, 2, tag)[0] < 1e-4:
                    faces.setdefault(name, []).append(tag)
            occ.remove([(0, probe)])
    others = [tag for tag in tags if not any(tag in tags for tags in faces.values())]
    return faces | ({rest: others} if others else {})


def wall_marks(start: Point, along: Point, radius: float) -> list[Point]:
    """Points on both halves of a bore's wall, which a seam may part."""
    middle, across = np.add(start, np.divide(along, 2)), square_to(along)
    slant = (0.6 * across + 0.8 * np.cross(along, across) / np.linalg.norm(along)) * radius
    return [middle + slant, middle - slant]


def drill(
    occ: Any, solid: Sequence[tuple[int, int]], holes: Sequence[tuple[Point, Point, float]]
) -> Any:
    """Cut out cylinders, each given by its start, its length as a vector and its radius."""
    tools = [(3, occ.addCylinder(*start, *along, radius)) for start, along, radius in holes]
    return occ.cut(solid, tools)[0]
