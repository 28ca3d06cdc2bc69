"""Solids from unconnected faces, which is how most programs write them to IGES."""

import tempfile
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from ..mesh import (
    SEWING,
    Floats,
    Notice,
    clear_model,
    diagonal,
    inner_parameters,
    is_closed,
    keep_only,
    normals_at,
    points_at,
    scratch_model,
    surfaces_of,
    volume_tags,
)

_PROBES = 12  # Faces of a shell whose direction is tested.


def sew(model: Any) -> list[Notice]:
    """Sew each body by itself, so that bodies that touch stay apart. Return notes for the user."""
    tolerance = SEWING * diagonal(model)
    shells = _shells(model, tolerance)
    if len(shells) == 1:
        _sew_all(model, tolerance)
        return []
    probes: dict[int, list[Floats]] = {}
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        # Gmsh sews only a whole model, so each shell goes through a file to a model of its own.
        paths = [str(Path(folder, f"{index}.brep")) for index in range(len(shells))]
        fronts = []
        for faces, path in zip(shells, paths, strict=True):
            tested = faces[:: len(faces) // _PROBES + 1]
            fronts.append(_points_in_front(model, tested, 10 * tolerance))
            _write_faces(model, faces, path)
        clear_model(model)
        for path, points in zip(paths, fronts, strict=True):
            _sew_file(model, path, tolerance)
            made = model.occ.importShapes(path, highestDimOnly=False)
            probes |= {tag: points for dimension, tag in made if dimension == 3}
    model.occ.synchronize()
    count = _cut_cavities(model, probes, tolerance)
    if not count:
        return []
    return [
        Notice(
            "cavities", f"Closed surfaces inside a solid were read as sealed cavities ({count})."
        )
    ]


def _shells(model: Any, tolerance: float) -> list[list[int]]:
    """Groups of faces that meet edge to edge, in the file's order."""
    faces = [tag for _, tag in model.getEntities(2)]
    users = defaultdict(list)
    for face in faces:
        for _, edge in model.getBoundary([(2, face)], combined=False, oriented=False):
            if model.occ.getMass(1, edge) > 10 * tolerance:
                users[edge].append(face)
    # One face's edge may be several of its neighbour's, so find all that pass a point of each.
    spans = {edge: np.ravel(model.getParametrizationBounds(1, edge)) for edge in users}
    marks = np.reshape([model.getValue(1, e, [spans[e] @ (0.563, 0.437)]) for e in users], (-1, 3))
    meetings: list[list[int]] = [[] for _ in marks]
    for edge, sides in users.items():
        low, high = np.reshape(model.getBoundingBox(1, edge), (2, 3))
        near = np.flatnonzero(((low - tolerance < marks) & (marks < high + tolerance)).all(axis=1))
        nearest = np.reshape(model.getClosestPoint(1, edge, marks[near].ravel())[0], (-1, 3))
        for index in near[np.linalg.norm(nearest - marks[near], axis=1) < tolerance]:
            meetings[index] += sides
    shells = scipy.cluster.hierarchy.DisjointSet(faces)
    for meeting in sorted(map(sorted, meetings), key=lambda meeting: (len(meeting), meeting)):
        # Where bodies touch, four or more faces meet. Those of one shell so far pair off, and the
        # rest go by the file's order, in which a body's faces follow one another.
        by_shell = defaultdict(list)
        for face in meeting:
            by_shell[shells[face]].append(face)
        single = sorted(group[0] for group in by_shell.values() if len(group) % 2)
        while len(single) > 1:
            start = int(np.argmin(np.diff(single))) if len(single) % 2 else 0
            shells.merge(single.pop(start), single.pop(start))
    return sorted(map(sorted, shells.subsets()))


def _points_in_front(model: Any, faces: Sequence[int], distance: float) -> list[Floats]:
    """Points just off some faces, on the side that the file calls their outside."""
    points = []
    for face in faces:
        if len(at := inner_parameters(model, face)):
            points.append((points_at(model, face, at) + distance * normals_at(model, face, at))[0])
    return points


def _write_faces(model: Any, faces: Sequence[int], path: str) -> None:
    import gmsh  # The session has loaded it.

    model.setVisibility(model.getEntities(), 0)
    model.setVisibility([(2, tag) for tag in faces], 1)
    gmsh.option.setNumber("Geometry.OCCExportOnlyVisible", 1)
    gmsh.write(path)
    gmsh.option.setNumber("Geometry.OCCExportOnlyVisible", 0)


def _sew_file(model: Any, path: str, tolerance: float) -> None:
    import gmsh

    with scratch_model(model):
        model.occ.importShapes(path, highestDimOnly=False)
        _sew_all(model, tolerance)
        gmsh.write(path)


def _sew_all(model: Any, tolerance: float) -> None:
    only = {"fixDegenerated": False, "fixSmallEdges": False, "fixSmallFaces": False}
    model.occ.healShapes(tolerance=tolerance, **only)
    model.occ.synchronize()
    faces = model.getEntities(2)
    if len(faces) == 1 and not volume_tags(model):  # Healing leaves a ball's one face as it is.
        model.occ.addVolume([model.occ.addSurfaceLoop([faces[0][1]], sewing=True)])
        model.occ.synchronize()
        if is_closed(model, volume_tags(model)[0]):
            keep_only(model, volume_tags(model))
    for tag in volume_tags(model):
        if not is_closed(model, tag) or abs(model.occ.getMass(3, tag)) < tolerance**3:
            model.occ.remove([(3, tag)])
    model.occ.synchronize()


def _encloses(model: Any, outer: int, inner: int, tolerance: float) -> bool:
    boxes = np.array([model.getBoundingBox(3, tag) for tag in (outer, inner)])
    slack = tolerance + 0.1 * (
        boxes[1, 3:] - boxes[1, :3]
    )  # A curved solid's box may be too large.
    if (boxes[1, :3] + slack < boxes[0, :3]).any() or (boxes[1, 3:] - slack > boxes[0, 3:]).any():
        return False
    return all(
        model.isInside(3, outer, point)
        for face in surfaces_of(model, [inner])
        for point in _points_in_front(model, [face], 0.0)
    )


def _touches(model: Any, outer: int, inner: int, tolerance: float) -> bool:
    return any(
        model.occ.getDistance(2, first, 2, second)[0] < tolerance
        for first in surfaces_of(model, [outer])
        for second in surfaces_of(model, [inner])
    )


def _cut_cavities(model: Any, probes: dict[int, list[Floats]], tolerance: float) -> int:
    """A cavity is sewn into a solid of its own, inside the real one. Return how many there were.

    Its faces point inward. Where a file's faces point either way, shells within shells are taken
    as solid and hollow in turn.
    """
    masses = {tag: float(f"{model.occ.getMass(3, tag):.7g}") for tag in volume_tags(model)}
    shells = sorted(masses, key=lambda tag: -masses[tag])
    around = {
        inner: [outer for outer in shells[:index] if _encloses(model, outer, inner, tolerance)]
        for index, inner in enumerate(shells)
    }
    if not any(around.values()):
        return 0
    inward = {
        tag: {bool(model.isInside(3, tag, point)) for point in probes.get(tag, [])}
        for tag in shells
    }
    oriented = all(
        len(inward[tag]) == 1 and (around[tag] or inward[tag] == {False}) for tag in shells
    )
    cavities: dict[int, int] = {}
    for inner in shells:
        if oriented and inward[inner] == {False}:
            continue
        for outer in reversed(around[inner] if oriented else around[inner][-1:]):
            if outer not in cavities and not _touches(model, outer, inner, tolerance):
                cavities[inner] = outer
                break
    for inner, outer in reversed(cavities.items()):
        model.occ.cut([(3, outer)], [(3, inner)])
        model.occ.synchronize()
    return len(cavities)
