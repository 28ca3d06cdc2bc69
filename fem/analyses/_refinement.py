"""Remesh round the peak stress and the probes until their values settle."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...geometry import Mesh
from ...geometry.mesh import MOST_ELEMENTS, Floats, Refinement
from .._errors import SolveError
from ..elements import Materials
from ..linalg import Progress, beside
from ..model import Support
from ..post import (
    Edge,
    Peak,
    SingularZone,
    find_peak,
    rising_edges,
    sighting,
    singular_zone,
    without,
)
from ._static import StaticSolution

MOST_PASSES = 7
_EDGE_PER_SIZE = 1.2  # Gmsh's edges come out this much longer than the size that it is asked for.
_REACH = 3.0  # A surface node can be wrong by this many times the mean error of its elements.
_RECOVERY_GAIN = 3.0  # The estimate is of the raw stress; the recovered one is this much better.
_PROBE_FLOOR = 0.1  # A probe's change counts against at least this share of the peak.
_PIECE_FLOOR = 0.01  # The same for each material of several.


@dataclass(frozen=True)
class Pass:
    """One mesh of a refinement. `change` is the largest relative change from the mesh before."""

    unknowns: int
    elements: int
    peak: float
    assessed: float
    error_estimate: float
    change: float | None
    probes: Sequence[float] = ()


@dataclass(frozen=True, eq=False)
class Settled:
    """`whole` is the last mesh, of which bonded materials each have a piece."""

    whole: Mesh
    solution: StaticSolution
    zone: SingularZone
    passes: list[Pass]


def refine_until_settled(
    generate: Callable[[Sequence[Refinement]], Mesh],
    solve: Callable[[Mesh], StaticSolution],
    supports: Sequence[Support],
    probes: Sequence[Sequence[float]],
    tolerance: float | None,
    progress: Progress,
    materials: Materials | None = None,
) -> Settled:
    """Solve, and with a `tolerance` refine until the answer moves by less than that.

    The answer is the assessed stress, in each of several `materials`, and the stress at each probe.
    Two meshes can agree by chance, so the estimated error of every element that could hold the peak
    must be small as well.
    """
    refinements: list[Refinement] = []
    passes: list[Pass] = []
    before, rising, history, allowed = None, frozenset[Edge](), [], MOST_PASSES
    while True:
        progress(f"meshing (pass {len(passes) + 1})" if tolerance else "meshing")
        mesh = generate(refinements)
        pending = beside(singular_zone, mesh, supports, materials)  # The solve leaves gaps.
        solution, zone = solve(mesh), pending()
        pieces = solution.pieces
        zone = without(zone, mesh, rising)
        peaks = [find_peak(piece, zone) for piece in pieces]
        history.append(sighting(mesh, max(peaks, key=lambda each: each.assessed)))
        if tolerance and (found := rising_edges(history, tolerance) - rising):
            rising, history, zone = rising | found, [], without(zone, mesh, found)
            peaks = [find_peak(piece, zone) for piece in pieces]
            allowed = min(len(passes) + MOST_PASSES, 2 * MOST_PASSES)
        peak = max(peaks, key=lambda each: each.assessed)
        readings = [solution.probe(at).von_mises for at in probes]
        watched = np.array([*(each.assessed for each in peaks), *readings])
        floors = np.repeat([_PIECE_FLOOR, _PROBE_FLOOR], [len(peaks), len(probes)]) * peak.assessed
        scales = np.maximum(watched, floors).clip(min=np.finfo(float).tiny)
        change = None if before is None else float((np.abs(watched - before) / scales).max())
        passes.append(
            Pass(
                mesh.points.size,
                len(mesh.cells),
                peak.stress,
                peak.assessed,
                solution.error_estimate,
                change,
                readings,
            )
        )
        if tolerance is None:
            return Settled(mesh, solution, zone, passes)
        errors = np.zeros(len(mesh.points))
        for piece, own, scale in zip(pieces, peaks, scales, strict=False):
            errors = np.maximum(errors, _errors_that_matter(piece, zone, own, scale, tolerance))
        for at, scale in zip(probes, scales[len(peaks) :], strict=True):
            index, place = solution.place_of(at)
            near = _at_nodes(pieces[index].mesh, pieces[index].stress_error)[place.nodes]
            errors[place.nodes] = np.maximum(errors[place.nodes], near / scale)
        errors /= tolerance
        exact = errors.max() < 0.01  # Nothing that refining could change comes near the answer.
        if exact or (change is not None and change <= tolerance and errors.max() <= _RECOVERY_GAIN):
            return Settled(mesh, solution, zone, passes)
        if len(passes) >= allowed or len(mesh.cells) > MOST_ELEMENTS / 4:
            values = ", ".join(f"{each.assessed:.5g}" for each in passes)
            raise SolveError(
                f"the stress did not settle to {100 * tolerance:g} % within the limits on "
                f"refinement (it went {values} MPa, on face "
                f'"{mesh.face_at(peak.assessed_node)}"): give a larger mesh.tolerance. If that '
                "face is loaded, the edge of the load governs: spread it over a larger face"
            )
        refinements += _refinements(mesh, errors)
        before = watched


def peak_error(solution: StaticSolution, zone: SingularZone, peak: Peak) -> float:
    """The estimated relative error of the assessed stress, on one mesh."""
    if not peak.assessed:
        return 0.0
    return float(_errors_that_matter(solution, zone, peak, peak.assessed, 0).max())


def _errors_that_matter(
    solution: StaticSolution,
    zone: SingularZone,
    peak: Peak,
    scale: float,
    tolerance: float,
) -> Floats:
    """Each node's relative error, less what it lies below the peak; 0 where that cannot matter."""
    mesh, stress = solution.mesh, solution.von_mises
    errors = _at_nodes(mesh, solution.stress_error)
    groups = [zone.trusted]
    if peak.reading:
        groups += [zone.distances >= distance for distance in peak.reading]
        if peak.assessed >= stress[peak.assessed_node]:  # The edge is still too coarse to pass it.
            groups.append(~zone.trusted)
    out = np.zeros(len(stress))
    for group in groups:
        top = peak.assessed if peak.basis == "section" else stress[group].max(initial=0)
        gaps = top - stress[group]
        excess = (errors[group] - gaps / _REACH) / scale
        # The top itself is always refined: a mesh that stays the same there proves nothing.
        wanted = (excess > 0) | (gaps <= tolerance * scale / 2)
        out[group] = np.maximum(out[group], np.where(wanted, excess.clip(min=1e-12), 0))
    return out


def _at_nodes(mesh: Mesh, per_cell: Floats) -> Floats:
    nodes, count = mesh.cells.ravel(), len(mesh.points)
    sums = np.bincount(nodes, np.repeat(per_cell, 10), count)
    return sums / np.bincount(nodes, minlength=count).clip(1)


def _refinements(mesh: Mesh, errors: Floats) -> list[Refinement]:
    """Sizes that bring each error, given in tolerances, to a half. Stress error goes as h²."""
    nodes = np.flatnonzero(errors)
    sizes = _at_nodes(mesh, mesh.cell_sizes)[nodes] / _EDGE_PER_SIZE
    sizes *= np.sqrt(0.5 / errors[nodes]).clip(0.35, 0.7)
    # Steps of √2 keep the next mesh the same when rounding changes the solution's last digits.
    levels = np.round(2 * np.log2(sizes)).astype(int)
    return [
        Refinement(mesh.points[nodes[levels == level]].tolist(), 2 ** (level / 2))
        for level in np.unique(levels).tolist()
    ]
