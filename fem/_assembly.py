"""The stiffness matrix, assembled in 3 × 3 blocks from scalar shape gradients."""

import numpy as np
from scipy.sparse import bsr_array, csr_array

from ..geometry._mesh import Floats, Indices, Mesh
from ..geometry._validity import is_curved
from ._bonding import Materials, portions
from ._element import CURVED, STRAIGHT, map_gradients, volume_weights
from ._threads import in_parallel, kernel, split


def node_graph(mesh: Mesh) -> csr_array:
    """Which nodes share an element, with sorted columns."""
    starts = np.arange(0, mesh.cells.size + 1, 10, dtype=np.int32)
    incidence = csr_array(
        (np.ones(mesh.cells.size, bool), mesh.cells.ravel().astype(np.int32), starts),
        shape=(len(mesh.cells), len(mesh.points)),
    )
    # The graph is symmetric, and transposing is the quickest way to sort it.
    return (incidence.T.tocsr() @ incidence).T.tocsr()


def mass(mesh: Mesh, material: Materials) -> csr_array:
    """The consistent mass ∫ ρ Nₐ N_b in tonnes, which is the same for each axis."""
    products = (CURVED.values[:, :, None] * CURVED.values[:, None, :]).reshape(-1, 100)
    pieces = portions(mesh, material)
    local = np.vstack([own.inertia * volume_weights(piece) @ products for piece, own in pieces])
    cells = np.vstack([piece.cells for piece, _ in pieces])
    rows, columns = np.repeat(cells, 10, axis=1), np.tile(cells, 10)
    return csr_array((local.ravel(), (rows.ravel(), columns.ravel())))


def stiffness(mesh: Mesh, material: Materials, *, four_points: bool = False) -> bsr_array:
    """K[a i, b j] = ∫ λ ∂ᵢNₐ ∂ⱼN_b + μ ∂ⱼNₐ ∂ᵢN_b + μ δᵢⱼ ∇Nₐ·∇N_b."""
    graph = node_graph(mesh)
    blocks = np.zeros((graph.nnz, 3, 3))
    for piece, own in portions(mesh, material):
        curved = is_curved(mesh.points, piece.cells) & (not four_points)
        for rule, cells in ((STRAIGHT, piece.cells[~curved]), (CURVED, piece.cells[curved])):
            in_parallel(
                _add_stiffness,
                split(len(mesh.points)),
                *(mesh.points, cells, rule.gradients, rule.weights),
                *(own.lame, own.shear_modulus, graph.indptr, graph.indices, blocks),
            )
    return bsr_array((blocks, graph.indices, graph.indptr), shape=(mesh.points.size,) * 2)


@kernel
def find_column(columns: Indices, low: int, high: int, column: int) -> int:
    """The position of `column` in one sorted row of a sparse matrix."""
    while high - low > 1:
        middle = (low + high) >> 1
        if columns[middle] <= column:
            low = middle
        else:
            high = middle
    return low


@kernel
def _add_stiffness(
    start: int,
    stop: int,
    points: Floats,
    cells: Indices,
    reference: Floats,
    weights: Floats,
    lame: float,
    shear: float,
    rows: Indices,
    columns: Indices,
    blocks: Floats,
) -> None:
    """Add to rows `start` to `stop` only, so that no two threads write to one place."""
    gradients, volumes = np.empty((len(weights), 10, 3)), np.empty(len(weights))
    products = np.empty((3, 30))  # ∫ ∂ᵢNₐ ∂ⱼN_b for one a, at [i, 3b + j].
    flat = gradients.reshape(len(weights), 30)
    for cell in cells:
        if cell.max() < start or cell.min() >= stop:
            continue
        for q in range(len(weights)):
            volumes[q] = weights[q] * map_gradients(points, cell, reference[q], gradients[q])
        for a in range(10):
            if not start <= cell[a] < stop:
                continue
            products[:] = 0.0
            for q in range(len(weights)):
                for i in range(3):
                    factor = volumes[q] * gradients[q, a, i]
                    for k in range(30):
                        products[i, k] += factor * flat[q, k]
            for b in range(10):
                at = find_column(columns, rows[cell[a]], rows[cell[a] + 1], cell[b])
                trace = products[0, 3 * b] + products[1, 3 * b + 1] + products[2, 3 * b + 2]
                for i in range(3):
                    blocks[at, i, i] += shear * trace
                    for j in range(3):
                        blocks[at, i, j] += (
                            lame * products[i, 3 * b + j] + shear * products[j, 3 * b + i]
                        )
