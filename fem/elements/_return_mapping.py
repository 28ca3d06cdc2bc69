"""Von Mises plasticity with isotropic hardening, at the four Gauss points of each element."""

from dataclasses import dataclass

import numpy as np

from ...geometry.mesh import Floats, Indices
from ..linalg import find_column, kernel
from ._element import map_gradients
from ._material import Material
from ._recovery import hooke, von_mises

_TRACE = np.array([1.0, 1, 1, 0, 0, 0])


@dataclass(frozen=True, eq=False)
class Flow:
    """Stress, plastic strain and its accumulated size, at [element, point].

    `softening` is what the consistent tangent lacks of the elastic one: a loss of shear modulus,
    a further loss along the flow, and the flow's unit direction.
    """

    stress: Floats
    plastic: Floats
    accumulated: Floats
    softening: Floats


def return_map(material: Material, hardening: float, strain: Floats, before: Flow) -> Flow:
    """Radial return. The flow stress rises by `hardening` until it meets the tensile strength."""
    shear, first = material.shear_modulus, material.yield_strength or np.inf
    last = max(first, material.tensile_strength or np.inf)
    trial = hooke(material, strain - before.plastic)
    size = von_mises(trial).clip(min=1e-300)
    rising = (size - first - hardening * before.accumulated) / (3 * shear + hardening)
    level = (size - last) / (3 * shear)
    flowed = np.maximum(rising, level).clip(min=0)
    slope = np.where(level > rising, 0.0, hardening)
    deviator = (trial - trial[..., :3].mean(axis=-1, keepdims=True) * _TRACE) / size[..., None]
    relief = 3 * shear * flowed / size
    along = np.where(flowed > 0, 3 * shear / (3 * shear + slope) - relief, 0)
    softening = [shear * relief[..., None], 2 * shear * along[..., None], np.sqrt(1.5) * deviator]
    return Flow(
        trial - 3 * shear * flowed[..., None] * deviator,
        before.plastic + 1.5 * flowed[..., None] * deviator,
        before.accumulated + flowed,
        np.concatenate(softening, axis=-1),
    )


@kernel
def _contract(tensor: Floats, gradients: Floats, out: Floats) -> None:
    """out[a] = tensor · gradients[a], for a symmetric tensor as xx, yy, zz, xy, yz, xz."""
    for a in range(10):
        for i in range(3):
            j, k = (i + 1) % 3, (i + 2) % 3
            out[a, i] = (
                tensor[i] * gradients[a, i]
                + tensor[3 + i] * gradients[a, j]
                + tensor[3 + k] * gradients[a, k]
            )


@kernel
def add_internal_forces(
    points: Floats, cells: Indices, reference: Floats, weights: Floats, stress: Floats, out: Floats
) -> None:
    """out += ∫ σ · ∇N."""
    gradients, forces = np.empty((10, 3)), np.empty((10, 3))
    for cell in range(len(cells)):
        for q in range(len(weights)):
            volume = weights[q] * map_gradients(points, cells[cell], reference[q], gradients)
            _contract(stress[cell, q], gradients, forces)
            for a in range(10):
                for i in range(3):
                    out[cells[cell, a], i] += volume * forces[a, i]


@kernel
def soften(
    points: Floats,
    cells: Indices,
    reference: Floats,
    weights: Floats,
    softening: Floats,
    matrix: tuple[Indices, Indices, Floats],
) -> None:
    """Turn the elastic stiffness into the consistent tangent, in place."""
    rows, columns, blocks = matrix
    g, n = np.empty((10, 3)), np.empty((10, 3))
    for cell in range(len(cells)):
        for q in range(len(weights)):
            if softening[cell, q, 0] == 0:
                continue
            volume = weights[q] * map_gradients(points, cells[cell], reference[q], g)
            shear, along = volume * softening[cell, q, 0], volume * softening[cell, q, 1]
            _contract(softening[cell, q, 2:], g, n)
            for a in range(10):
                node = cells[cell, a]
                for b in range(10):
                    at = find_column(columns, rows[node], rows[node + 1], cells[cell, b])
                    dot = g[a, 0] * g[b, 0] + g[a, 1] * g[b, 1] + g[a, 2] * g[b, 2]
                    for i in range(3):
                        blocks[at, i, i] -= shear * dot
                        for j in range(3):
                            deviatoric = g[a, j] * g[b, i] - 2 / 3 * g[a, i] * g[b, j]
                            blocks[at, i, j] -= shear * deviatoric + along * n[a, i] * n[b, j]
