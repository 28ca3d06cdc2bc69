"""Find the faces of different solids that nearly touch."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy

from ..mesh import (
    Floats,
    inner_parameters,
    normals_at,
    on_face,
    points_at,
    project,
    spread,
    surfaces_of,
)

_FACING = math.cos(math.radians(25))  # Faces at a wider angle form a corner, and no gap.
_PARALLEL = math.cos(math.radians(5))
_SLENDER = 5  # A near miss is at least this many times as broad as it is wide.
_GRID, _SAMPLES, _MOST_SAMPLES = 900, 120, 12_000


@dataclass(frozen=True)
class Gap:
    """Two `solids` face each other over about `area` mm², from `least` to `widest` mm apart.

    `place` is a point in the gap. `faces` are Gmsh's tags, the smaller face first, and `direction`
    is the mean of the unit vectors from it to the other.
    """

    solids: tuple[int, int]
    least: float
    widest: float
    area: float
    place: tuple[float, ...]
    faces: tuple[int, int]
    direction: tuple[float, ...]


class _Face:
    """An outer face, with a grid of cells over its whole range of parameters."""

    def __init__(self, model: Any, tag: int, volume: int, solid: int) -> None:
        self.model, self.tag, self.volume, self.solid = model, tag, volume, solid
        self.area = model.occ.getMass(2, tag)
        self.edges = set(model.getAdjacencies(2, tag)[1].tolist())
        self.low, self.high = np.array(model.getParametrizationBounds(2, tag))

    @cached_property
    def sign(self) -> int:
        """-1 if Gmsh's normal points into the solid, as it may on a face that was sewn."""
        if not len(at := inner_parameters(self.model, self.tag)):
            return 1
        point = points_at(self.model, self.tag, at)[0]
        step = 1e-3 * self.area**0.5 * normals_at(self.model, self.tag, at)[0]
        inside = partial(self.model.isInside, 3, self.volume)
        return -1 if inside(point + step) and not inside(point - step) else 1

    def normals(self, parameters: Floats) -> Floats:
        return self.sign * normals_at(self.model, self.tag, parameters)

    def tangents(self, parameters: Floats) -> Floats:
        return np.reshape(self.model.getDerivative(2, self.tag, parameters.ravel()), (-1, 2, 3))

    def stretch(self, parameters: Floats) -> Floats:
        """Area for each unit of area of the parameters."""
        return np.linalg.norm(np.cross(*self.tangents(parameters).swapaxes(0, 1)), axis=1)

    @cached_property
    def grid(self) -> "_Grid":
        span = self.high - self.low
        trial = self.low + span * spread(16)
        lengths = np.linalg.norm(self.tangents(trial), axis=2).max(axis=0) * span + 1e-12
        counts = np.ceil(np.sqrt(_GRID * lengths / lengths[::-1])).clip(8, _GRID // 8)
        cells = np.stack(np.meshgrid(*map(np.arange, counts)), axis=-1).reshape(-1, 2)
        parameters = self.low + (cells + 0.5) * span / counts
        points = points_at(self.model, self.tag, parameters)
        return _Grid(
            parameters,
            span / counts,
            points,
            self.normals(parameters),
            scipy.spatial.KDTree(points),
            0.6 * float(np.linalg.norm(lengths / counts)),
            min(1.0, self.area / (self.stretch(trial).mean() * span.prod() + 1e-30)),
        )


@dataclass(frozen=True, eq=False)
class _Grid:
    """The centres of cells of about this `radius`, of which the face covers the share `fill`."""

    parameters: Floats
    step: Floats
    points: Floats
    normals: Floats
    tree: Any
    radius: float
    fill: float


def find_gaps(model: Any, owners: Mapping[int, int], reach: float, tolerance: float) -> list[Gap]:
    """The gaps of up to `reach` mm between bonded volumes. `owners` gives the solid of each.

    A gap that is wide for its breadth is left out, unless it is within `tolerance`.
    """
    faces, rims = [], set()
    for volume, solid in owners.items():
        for tag in surfaces_of(model, [volume]):
            sides, edges = model.getAdjacencies(2, tag)
            if len(sides) == 1:
                faces.append(_Face(model, tag, volume, solid))
            elif owners[sides[0]] != owners[sides[1]]:
                rims.update(edges.tolist())
    faces.sort(key=lambda face: face.area)
    boxes = np.array([model.getBoundingBox(2, face.tag) for face in faces])
    gaps = []
    for index, small in enumerate(faces):
        apart = np.maximum(boxes[:, :3] - boxes[index, 3:], boxes[index, :3] - boxes[:, 3:])
        for other in np.flatnonzero(apart.max(axis=1) <= reach).tolist():
            large = faces[other]
            if other > index and large.solid != small.solid:
                gap = _measure(small, large, reach, bool(small.edges & large.edges & rims))
                if gap and (gap.widest <= tolerance or (_SLENDER * gap.least) ** 2 <= gap.area):
                    gaps.append(gap)
    return sorted(gaps, key=lambda gap: (gap.solids, -gap.area))


def _samples(small: _Face, large: _Face, reach: float) -> tuple[Floats, float] | None:
    """Parameters over the cells of one face that are near the other, and the share of each."""
    grid, other = small.grid, large.grid
    limit = reach + grid.radius + other.radius
    distances, nearest = other.tree.query(grid.points, distance_upper_bound=limit)
    near = np.isfinite(distances)
    cosines = -(grid.normals[near] * other.normals[nearest[near]]).sum(axis=1)
    if not (cosines > 0.7).any():
        return None
    cells = grid.parameters[near]
    count = int(min(_SAMPLES / max(grid.fill, 1e-9), _MOST_SAMPLES))
    chosen = np.random.default_rng(0).permutation(len(cells))[np.arange(count) % len(cells)]
    return cells[chosen] + (spread(count) - 0.5) * grid.step, len(cells) * grid.step.prod() / count


def _measure(small: _Face, large: _Face, reach: float, beside_bond: bool) -> Gap | None:
    """Project points of the smaller face on the larger, and see how far they go."""
    if not (samples := _samples(small, large, reach)):
        return None
    model, (parameters, share) = small.model, samples
    points, normals = points_at(model, small.tag, parameters), small.normals(parameters)
    nearest, targets = project(model, large.tag, points)
    spans, directions = nearest - points, -large.normals(targets)
    widths, cosines = (spans * directions).sum(axis=1), (normals * directions).sum(axis=1)
    sideways = np.linalg.norm(spans - widths[:, None] * directions, axis=1)
    near = (widths > -1e-6) & (widths <= reach) & (cosines > 0) & (sideways < 1e-3 * reach)
    if not (near & (cosines > _FACING)).any():
        return None
    near[near] = on_face(model, small.tag, parameters[near])
    near[near] = on_face(model, large.tag, targets[near])
    facing = near & (cosines > _FACING)
    # A rounded corner or a slanted brace opens away from its own bond, and leaves no gap.
    if not facing.any() or (beside_bond and (cosines[near] > _PARALLEL).mean() < 0.8):
        return None
    middles = (points + spans / 2)[facing]
    central = np.argmin(np.linalg.norm(middles - middles.mean(axis=0), axis=1))
    return Gap(
        (min(small.solid, large.solid), max(small.solid, large.solid)),
        0.0 if small.edges & large.edges else max(0.0, float(widths[facing].min())),
        max(0.0, float(widths[facing].max())),
        min(small.area, float(share * small.stretch(parameters[facing]).sum())),
        tuple(middles[central].tolist()),
        (small.tag, large.tag),
        tuple(directions[facing].mean(axis=0).tolist()),
    )
