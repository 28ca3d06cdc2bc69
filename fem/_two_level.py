"""A preconditioner: Gauss–Seidel on the quadratic elements, Cholesky on the linear ones."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.sparse import bsr_array, coo_array, csr_array, tril

from ..geometry._mesh import EDGES, Floats, Indices, Mesh
from ..geometry._validity import is_curved
from . import _blocks
from ._cholesky import Cholesky
from ._threads import in_parallel, split

_NODES_A_RANGE = 25_000


def linear_prolongation(mesh: Mesh) -> tuple[Indices, csr_array]:
    """The corner nodes, and the matrix that carries a linear field from them to every node.

    The middle of a curved edge takes its barycentric weights in a neighbouring element, not the
    mean of its ends. Rigid rotations then cost no energy, which a slender part needs.
    """
    corners = np.unique(mesh.cells[:, :4])
    cells = mesh.cells
    spans = mesh.points[cells[:, 1:4]] - mesh.points[cells[:, :1]]
    fattest_first = np.argsort(-np.abs(np.linalg.det(spans)) / mesh.cell_sizes**3, kind="stable")
    middles, first = np.unique(cells[fattest_first, 4:], return_index=True)
    owners, edges = fattest_first[first // 6], first % 6
    weights = np.zeros((len(middles), 4))
    np.put_along_axis(weights, EDGES[edges], 0.5, axis=1)
    bent = is_curved(mesh.points, cells)[owners]
    offsets = mesh.points[middles[bent]] - mesh.points[cells[owners[bent], 0]]
    local = np.linalg.solve(spans[owners[bent]].transpose(0, 2, 1), offsets[..., None])[..., 0]
    weights[bent] = np.column_stack([1 - local.sum(axis=1), local])
    weights[np.abs(weights) < 1e-9] = 0
    rows = np.concatenate([corners, np.repeat(middles, 4)])
    columns = np.searchsorted(corners, np.concatenate([corners, cells[owners, :4].ravel()]))
    values = np.concatenate([np.ones(len(corners)), weights.ravel()])
    matrix = coo_array((values, (rows.astype(np.int32), columns.astype(np.int32)))).tocsr()
    matrix.eliminate_zeros()
    return corners, matrix


class TwoLevel:
    """One symmetric cycle: sweep forward, correct on the linear elements, sweep backward."""

    def __init__(self, mesh: Mesh, matrix: bsr_array, free: Floats) -> None:
        self._free = free
        with ThreadPoolExecutor(1) as beside:  # Setting up the coarse level takes one core only.
            smoother = beside.submit(self._prepare_sweeps, matrix)
            corners, self._prolong = linear_prolongation(mesh)
            self._restrict = self._prolong.T.tocsr()
            self._coarse = Cholesky(self._coarse_matrix(matrix), free[corners])
            smoother.result()

    def _prepare_sweeps(self, matrix: bsr_array) -> None:
        count, free = len(self._free), self._free
        # Ranges depend on the mesh alone, so the answer does not depend on the number of threads.
        self._ranges = split(count, 2 * (count // (2 * _NODES_A_RANGE) + 1))
        # Single precision halves the memory traffic, and costs a preconditioner nothing.
        self._matrix = matrix.indptr, matrix.indices, matrix.data.astype(np.float32)
        self._marks, extra = np.empty((count, 3), np.int32), np.zeros((count, 3))
        in_parallel(_blocks.prepare_sweeps, self._ranges, *self._matrix, self._marks, extra)
        mask = free[:, :, None] * free[:, None, :]
        diagonal = matrix.data[self._marks[:, 1]] * mask + np.eye(3) * (1 - free + extra)[:, None]
        self._inverses = np.linalg.inv(diagonal) * mask

    def _coarse_matrix(self, matrix: bsr_array) -> bsr_array:
        graph = csr_array((np.ones(len(matrix.indices), bool), matrix.indices, matrix.indptr))
        pattern = csr_array(tril(self._restrict.astype(bool) @ graph @ self._prolong.astype(bool)))
        blocks = np.zeros((pattern.nnz, 3, 3))
        in_parallel(
            _blocks.project,
            split(len(pattern.indptr) - 1),
            (matrix.indptr, matrix.indices, matrix.data),
            self._free,
            *((m.indptr, m.indices, m.data) for m in (self._prolong, self._restrict)),
            (pattern.indptr, pattern.indices, blocks),
        )
        return bsr_array((blocks, pattern.indices, pattern.indptr))

    def __call__(self, load: Floats) -> Floats:
        shared = self._ranges, self._matrix, self._marks
        guess, remainder = np.zeros_like(load), np.empty_like(load)
        in_parallel(_blocks.sweep_forward, *shared, self._inverses, load, guess, remainder)
        in_parallel(_blocks.finish_remainder, *shared, self._free, guess, remainder)
        coarse = self._coarse.solve((self._restrict @ remainder).ravel()).reshape(-1, 3)
        guess += (self._prolong @ coarse) * self._free
        out = guess.copy()
        in_parallel(_blocks.sweep_backward, *shared, self._inverses, load, guess, out)
        return out
