"""Remesh round a contact until it is resolved, and measure its size."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...geometry import Mesh
from ...geometry.mesh import Floats, Mask, Refinement, lattice, quadratic
from ._pair import PairSolution, max_nodes

MAX_PASSES = 9
_AREA_PER_SQUARE = 0.87  # The area that goes with one node of a mesh of unit size.
_MAX_SHRINK = 3.0  # The most by which a pass shrinks the elements.


@dataclass(frozen=True)
class Extent:
    """A region's area, and its `width`: twice the area over the rim, which is a disc's radius."""

    area: float
    width: float
    size: float  # Of its elements.

    @property
    def radius(self) -> float:
        return float(np.sqrt(self.area / np.pi))

    @property
    def elements(self) -> float:
        return self.width / self.size if self.size else 0.0


@dataclass(frozen=True)
class ContactPass:
    """One pair of meshes of a refinement, and the region that is `pressed` on it."""

    dofs: int
    pressed: Extent
    max_pressure: float


def _corners(solution: PairSolution, marked: Mask) -> tuple[Mesh, Floats]:
    mesh = solution.mesh
    inside = np.zeros(len(mesh.points))
    inside[solution.nodes[marked]] = 1
    return mesh, inside[mesh.facets[:, :3]]


def extent(solution: PairSolution, marked: Mask) -> Extent:
    """Of the region round the marked nodes. A rim at the face's own edge does not count."""
    if not marked.any():
        return Extent(0.0, 0.0, 0.0)
    (mesh, corners), area = _corners(solution, marked), float(solution.problem.areas[marked].sum())
    size = float(np.sqrt(area / marked.sum() / _AREA_PER_SQUARE))
    on_face = np.isin(mesh.facets[:, :3], solution.interface.nodes).all(axis=1)
    # The rim crosses each mixed facet between the middles of two edges, in a slight zigzag.
    mixed = on_face & (corners.sum(axis=1) % 3 > 0)
    sides = np.linalg.norm(
        mesh.points[mesh.facets[mixed, :3]] - mesh.points[mesh.facets[mixed][:, [1, 2, 0]]], axis=2
    )
    rim = (sides * (corners[mixed] == corners[mixed][:, [1, 2, 0]])).sum() / 2 / 1.1
    return Extent(area, float(min(2 * area / (rim + 1e-300), np.sqrt(area / np.pi))), size)


def _refinement(solution: PairSolution, size: float) -> Refinement:
    mesh, corners = _corners(solution, solution.touched)
    near = corners.any(axis=1)
    nodes = mesh.points[mesh.facets[near]]
    counts = (
        np.ceil(np.linalg.norm(nodes[:, 0] - nodes[:, 1], axis=1) / (1.5 * size))
        .clip(2, 12)
        .astype(int)
    )
    places = []
    for count in np.unique(counts).tolist():
        barycentric = lattice(count)[0]
        inside = corners[near][counts == count] @ barycentric.T > 0.45
        places.append((quadratic(barycentric) @ nodes[counts == count])[inside])
    points = np.concatenate(places)
    kept = np.unique(np.round(points / (1.2 * size)), axis=0, return_index=True)[1]
    return Refinement(points[kept].tolist(), size)


def resolve_contact(
    solve: Callable[[Sequence[Refinement], float], PairSolution],
    first: Sequence[Refinement],
    elements: float,
) -> tuple[PairSolution, list[ContactPass]]:
    """Refine until so many elements span the contact and its stick zone, or nodes run short."""
    refinements, passes, likely_gap = first, [], np.inf
    while True:
        solution = solve(refinements, likely_gap)
        pressed = extent(solution, solution.state.repulsion[:, 0] > 0)
        touched, stuck = extent(solution, solution.touched), extent(solution, solution.state.sticks)
        dofs = sum(system.mesh.points.size for system in solution.systems)
        passes.append(ContactPass(dofs, pressed, float(solution.state.traction[:, 0].max())))
        zone = pressed if pressed.area else touched
        if zone.elements > 3 and stuck.area > 0.2 * zone.area:
            zone = stuck
        if not zone.area or zone.elements >= 0.9 * elements or len(passes) == MAX_PASSES:
            return solution, passes
        affordable = 0.45 * max_nodes(solution.problem.law)
        finest = np.sqrt(touched.area / affordable / _AREA_PER_SQUARE)
        wanted = zone.width / elements * (0.9 if zone.elements < 3 else 1)
        size = max(wanted, zone.size / _MAX_SHRINK, finest)
        if size > 0.93 * zone.size:
            return solution, passes
        refinements = [_refinement(solution, float(size))]
        gaps = solution.interface.gaps
        spread = gaps[solution.candidates[solution.touched]].max() - gaps.min()
        likely_gap = 1.6 * spread + 1e-6 * size if zone.elements > 1.2 else np.inf
        del solution  # Free its matrices before the next are made.
