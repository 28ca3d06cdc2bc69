"""The stiffness matrix, assembled in 3 × 3 blocks from scalar shape gradients."""

import numpy as np
from scipy.sparse import bsr_array, csr_array

from ...geometry import Mesh
from ...geometry.mesh import Floats, Indices, Mask
from ..linalg import (
    find_column,
    in_parallel,
    incidence,
    inlined,
    kernel,
    lower_zeros,
    mirrored,
    split,
)
from ._bonding import Materials, portions
from ._element import CURVED, STRAIGHT, map_gradients, volume_weights


def mass(mesh: Mesh, material: Materials) -> csr_array:
    """The consistent mass ∫ ρ Nₐ N_b in tonnes, which is the same for each axis."""
    products = (CURVED.values[:, :, None] * CURVED.values[:, None, :]).reshape(-1, 100)
    pieces = portions(mesh, material)
    local = np.vstack([own.inertia * volume_weights(piece) @ products for piece, own in pieces])
    cells = np.vstack([piece.cells for piece, _ in pieces])
    rows, columns = np.repeat(cells, 10, axis=1), np.tile(cells, 10)
    return csr_array((local.ravel(), (rows.ravel(), columns.ravel())))


def stiffness(mesh: Mesh, material: Materials, *, four_points: bool = False) -> bsr_array:
    return mirrored(lower_stiffness(mesh, material, four_points=four_points))


def lower_stiffness(mesh: Mesh, material: Materials, *, four_points: bool = False) -> bsr_array:
    """K[a i, b j] = ∫ λ ∂ᵢNₐ ∂ⱼN_b + μ ∂ⱼNₐ ∂ᵢN_b + μ δᵢⱼ ∇Nₐ·∇N_b, for b ≤ a."""
    matrix = lower_zeros(incidence(mesh.cells, len(mesh.points)))
    for piece, own in portions(mesh, material):
        in_parallel(
            _add_stiffness,
            split(len(mesh.points)),
            *(mesh.points, piece.cells, piece.curved & (not four_points)),
            *((rule.gradients, rule.weights) for rule in (STRAIGHT, CURVED)),
            *(own.lame, own.shear_modulus, matrix.indptr, matrix.indices, matrix.data),
        )
    return matrix


@kernel
def _add_stiffness(
    start: int,
    stop: int,
    points: Floats,
    cells: Indices,
    curved: Mask,
    straight_rule: tuple[Floats, Floats],
    curved_rule: tuple[Floats, Floats],
    lame: float,
    shear: float,
    rows: Indices,
    columns: Indices,
    blocks: Floats,
) -> None:
    """Add to rows `start` to `stop` only, so that no two threads write to one place."""
    # Each gradient is kept times the root of its point's volume, along a last axis of points.
    scaled, gradients = np.zeros((10, 3, 16)), np.empty((10, 3))
    for index in range(len(cells)):
        cell, touches = cells[index], False
        for a in range(10):
            touches |= start <= cell[a] < stop
        if not touches:
            continue
        reference, weights = curved_rule if curved[index] else straight_rule
        for q in range(len(weights)):
            root = np.sqrt(weights[q] * map_gradients(points, cell, reference[q], gradients))
            for a in range(10):
                for i in range(3):
                    scaled[a, i, q] = root * gradients[a, i]
        for a in range(10):
            for b in range(10 if start <= cell[a] < stop else 0):
                if cell[b] > cell[a]:
                    continue
                xx, xy, xz, yx, yy, yz, zx, zy, zz = (
                    _products(scaled, a, b, 16) if curved[index] else _products(scaled, a, b, 4)
                )
                at = np.uint64(find_column(columns, rows[cell[a]], rows[cell[a] + 1], cell[b]))
                trace = shear * (xx + yy + zz)
                blocks[at, 0, 0] += (lame + shear) * xx + trace
                blocks[at, 0, 1] += lame * xy + shear * yx
                blocks[at, 0, 2] += lame * xz + shear * zx
                blocks[at, 1, 0] += lame * yx + shear * xy
                blocks[at, 1, 1] += (lame + shear) * yy + trace
                blocks[at, 1, 2] += lame * yz + shear * zy
                blocks[at, 2, 0] += lame * zx + shear * xz
                blocks[at, 2, 1] += lame * zy + shear * yz
                blocks[at, 2, 2] += (lame + shear) * zz + trace


@inlined
def _products(scaled: Floats, a: int, b: int, count: int) -> tuple[float, ...]:
    """∫ ∂ᵢNₐ ∂ⱼN_b for each i and j. Points that a rule lacks are zero."""
    xx = xy = xz = yx = yy = yz = zx = zy = zz = 0.0
    for q in range(count):
        x, y, z = scaled[a, 0, q], scaled[a, 1, q], scaled[a, 2, q]
        u, v, w = scaled[b, 0, q], scaled[b, 1, q], scaled[b, 2, q]
        xx, xy, xz = xx + x * u, xy + x * v, xz + x * w
        yx, yy, yz = yx + y * u, yy + y * v, yz + y * w
        zx, zy, zz = zx + z * u, zy + z * v, zz + z * w
    return xx, xy, xz, yx, yy, yz, zx, zy, zz
