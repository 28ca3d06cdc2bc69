"""Questions about the solids and faces that are in Gmsh's model."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from ._mesh import Floats, Mask

SEWING = 1e-5  # Of the diagonal: edges that are closer than this count as one.


def surfaces_of(model: Any, volumes: Sequence[int] | None) -> list[int]:
    """The surfaces round some volumes, or round all. One that two share comes twice."""
    solids = model.getEntities(3) if volumes is None else [(3, tag) for tag in volumes]
    return [tag for _, tag in model.getBoundary(solids, combined=False, oriented=False)]


def outer_surfaces(model: Any) -> list[int]:
    return [tag for _, tag in model.getBoundary(model.getEntities(3), oriented=False)]


def volume_tags(model: Any) -> list[int]:
    return [tag for _, tag in model.getEntities(3)]


def diagonal(model: Any) -> float:
    box = model.getBoundingBox(-1, -1)
    return math.dist(box[:3], box[3:])


def is_closed(model: Any, volume: int) -> bool:
    """Every edge that has a length is used twice."""
    faces = [(2, tag) for tag in surfaces_of(model, [volume])]
    rim = model.getBoundary(faces, combined=True, oriented=False)
    short = SEWING * diagonal(model)
    return all(model.occ.getMass(1, tag) < short for _, tag in rim)


def keep_only(model: Any, volumes: Sequence[int]) -> None:
    for dimension in (3, 2, 1, 0):
        entities = [tag for _, tag in model.getEntities(dimension)]
        if dimension == 3:
            spare = set(entities) - set(volumes)
        else:
            spare = {tag for tag in entities if not len(model.getAdjacencies(dimension, tag)[0])}
        if spare:
            model.occ.remove([(dimension, tag) for tag in sorted(spare)])
            model.occ.synchronize()


def is_gmsh_failure(error: Exception) -> bool:
    """Gmsh raises plain `Exception`, so any other kind comes from elsewhere."""
    return type(error) is Exception


def clear_model(model: Any) -> None:
    name = model.getCurrent()
    model.remove()
    model.add(name)


@contextmanager
def scratch_model(model: Any) -> Iterator[None]:
    """Work in an empty model, and then return to the present one."""
    present = model.getCurrent()
    model.add(f"{present} scratch")
    try:
        yield
    finally:
        model.remove()
        model.setCurrent(present)


def spread(count: int) -> Floats:
    """Points that cover the unit square evenly, and in no rows: the R2 sequence."""
    return (0.5 + np.arange(count)[:, None] * [0.7548776662466927, 0.5698402909980532]) % 1


def points_at(model: Any, face: int, parameters: Floats) -> Floats:
    return np.reshape(model.getValue(2, face, parameters.ravel()), (-1, 3))


def normals_at(model: Any, face: int, parameters: Floats) -> Floats:
    return np.reshape(model.getNormal(face, parameters.ravel()), (-1, 3))


def on_face(model: Any, face: int, parameters: Floats) -> Mask:
    """Which points of a face's surface lie within its edges."""
    return np.array([model.isInside(2, face, pair, True) for pair in parameters.tolist()], bool)


def project(model: Any, face: int, points: Floats) -> tuple[Floats, Floats]:
    """The nearest points of a face's surface, and their parameters."""
    nearest, parameters = model.getClosestPoint(2, face, points.ravel())
    return np.reshape(nearest, (-1, 3)), np.reshape(parameters, (-1, 2))


def inner_parameters(model: Any, face: int, count: int = 1) -> Floats:
    """The parameters of up to `count` points within a face. A mere sliver may give none."""
    low, high = np.array(model.getParametrizationBounds(2, face))
    parameters = []
    for pair in low + (high - low) * spread(4000)[1:]:
        if model.isInside(2, face, pair.tolist(), True):
            parameters.append(pair)
            if len(parameters) == count:
                break
    return np.reshape(parameters, (-1, 2))


def face_marks(model: Any, faces: Sequence[int]) -> dict[int, Floats]:
    """A few points on each face, by which `faces_under` knows it in another model."""
    marks = {}
    for face in faces:
        parameters = inner_parameters(model, face, 5)
        if len(parameters):
            marks[face] = points_at(model, face, parameters)
        else:
            marks[face] = project(model, face, np.array(model.occ.getCenterOfMass(2, face)))[0]
    return marks


def faces_under(model: Any, marks: dict[int, Floats], reach: float) -> dict[int, list[int]]:
    """For each face of this model, the marked faces that are pieces of it, to within `reach`.

    Gmsh's own record of a boolean operation omits some faces and gives stale tags for others, and
    healing keeps none. So faces are followed by where they lie.
    """
    faces = sorted(set(surfaces_of(model, None)))
    boxes = np.array([model.getBoundingBox(2, face) for face in faces])
    rounding = 1e-7 * diagonal(model)
    fragments: dict[int, list[int]] = {face: [] for face in faces}
    for piece, points in marks.items():
        low, high = boxes[:, None, :3] - reach, boxes[:, None, 3:] + reach
        within: Any = (low <= points) & (points <= high)
        near = within.all(axis=2).any(axis=1)
        scores = {}
        for face in np.array(faces)[near].tolist():
            nearest, parameters = project(model, face, points)
            distances = np.linalg.norm(nearest - points, axis=1)
            close = distances <= reach
            hits = distances[close][on_face(model, face, parameters[close])]
            if 2 * len(hits) > len(points):
                scores[face] = len(points) - len(hits), float(hits.mean())
        if scores:
            misses, distance = min(scores.values())
            for face, score in scores.items():  # Overlapping solids may have a piece in common.
                if score <= (misses, distance + rounding):
                    fragments[face].append(piece)
    return fragments
