"""Find and repair curved elements that turn inside out."""

import itertools
import math

import numpy as np

from .._errors import MeshingError
from ._mesh import EDGES, Floats, Indices, Mask, bent_nodes

LEAST_QUALITY = 0.05
_ROUNDS = 40


def _tables() -> tuple[Floats, Floats]:
    """Shape gradients on the cubic lattice, and the map from there to Bernstein coefficients."""
    powers = np.array([p for p in itertools.product(range(4), repeat=4) if sum(p) == 3])
    lattice = powers / 3
    weights = [6 / math.prod(map(math.factorial, power)) for power in powers]
    bernstein = np.prod(lattice[:, None, :] ** powers[None], axis=-1) * weights
    linear = np.vstack([-np.ones(3), np.eye(3)])
    corners = (4 * lattice - 1)[:, :, None] * linear
    a, b = EDGES.T
    middles = 4 * (lattice[:, a, None] * linear[b] + lattice[:, b, None] * linear[a])
    gradients = np.concatenate([corners, middles], axis=1)
    return gradients, np.linalg.inv(bernstein).T


LATTICE_GRADIENTS, TO_BERNSTEIN = _tables()
_GRADIENTS = LATTICE_GRADIENTS.transpose(1, 0, 2).reshape(10, -1)


def _determinants(columns: Floats) -> Floats:
    return (np.cross(columns[:, 0], columns[:, 1]) * columns[:, 2]).sum(axis=-1)


def bulges(points: Floats, cells: Indices) -> Floats:
    """How far each middle node lies from the middle of its straight edge."""
    return (
        points[cells[:, 4:]] - (points[cells[:, EDGES[:, 0]]] + points[cells[:, EDGES[:, 1]]]) / 2
    )


def is_curved(points: Floats, cells: Indices) -> Mask:
    return np.asarray(bent_nodes(points, cells)[cells[:, 4:]].any(axis=1))


def jacobian_quality(points: Floats, cells: Indices) -> Floats:
    """A lower bound on each element's Jacobian determinant, over its mean: 1 when straight.

    The determinant is a cubic, which never falls below its least Bernstein coefficient. So a
    positive value proves the whole element valid, which sampling at some points cannot.
    """
    quality = np.sign(_determinants(points[cells[:, 1:4]] - points[cells[:, :1]]))
    curved = np.flatnonzero(is_curved(points, cells))
    for chosen in np.array_split(curved, len(curved) // 5000 + 1):
        jacobians = points[cells[chosen]].transpose(0, 2, 1) @ _GRADIENTS
        coefficients = _determinants(jacobians.reshape(-1, 3, 20, 3)) @ TO_BERNSTEIN
        quality[chosen] = coefficients.min(axis=1) / np.abs(coefficients).mean(axis=1)
    return quality


def _bend_inner_edges(points: Floats, cells: Indices, surface: Indices) -> None:
    """Move the inner middle nodes of invalid elements in turn to where they do most good."""
    steps = np.array(list(itertools.product((0, -1, 1), repeat=3)), float)
    bad = cells[jacobian_quality(points, cells) < LEAST_QUALITY]
    inner = np.setdiff1d(bad[:, 4:], surface)
    nearby = cells[np.isin(cells, inner).any(axis=1)]
    for reach, node in itertools.product((0.08, 0.04, 0.02), inner):
        ring = nearby[(nearby == node).any(axis=1)]
        if jacobian_quality(points[ring].reshape(-1, 3), _unshared_nodes(len(ring))).min() > 0.15:
            continue
        offsets = reach * np.ptp(points[ring[0]], axis=0).max() * steps
        trials = points[ring] + offsets[:, None, None] * (ring == node)[..., None]
        quality = jacobian_quality(trials.reshape(-1, 3), _unshared_nodes(len(steps) * len(ring)))
        points[node] += offsets[quality.reshape(len(steps), -1).min(axis=1).argmax()]


def _unshared_nodes(count: int) -> Indices:
    return np.arange(10 * count).reshape(count, 10)


def repair(points: Floats, cells: Indices, surface: Indices) -> tuple[Floats, Indices]:
    """Make every element valid. Return the points, and the `surface` nodes that had to move.

    Bending inner edges comes first, as it leaves the shape alone. What that does not mend has its
    edges eased toward straight.
    """
    points = points.copy()
    _bend_inner_edges(points, cells, surface)
    moved = np.zeros(len(points), bool)
    bad = cells[jacobian_quality(points, cells) < LEAST_QUALITY]
    for _ in range(_ROUNDS):
        if not len(bad):
            return points, np.intersect1d(np.flatnonzero(moved), surface)
        middles, shift = bad[:, 4:], 0.25 * bulges(points, bad)
        points[middles] -= shift
        eased = np.zeros(len(points), bool)
        eased[middles[np.abs(shift).max(axis=-1) > 1e-12]] = True
        moved |= eased
        suspects = np.unique(np.vstack([bad, cells[eased[cells].any(axis=1)]]), axis=0)
        bad = suspects[jacobian_quality(points, suspects) < LEAST_QUALITY]
    x, y, z = points[bad[0]].mean(axis=0)
    raise MeshingError(
        f"{len(bad)} elements are inverted beyond repair, the first near "
        f"({x:.4g}, {y:.4g}, {z:.4g}) mm: try a smaller mesh size",
        code="invalid-mesh",
    )
