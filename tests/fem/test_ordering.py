"""The elimination order of the sparse Cholesky factor."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import splu

from agrifem.fem.linalg._ordering import nested_dissection


def grid(*counts):
    """A positive definite matrix that couples the nodes of each square or cube of a grid."""
    matrix = sparse.eye_array(1)
    for count in counts:
        line = sparse.diags_array([1.0, 1.0, 1.0], offsets=[-1, 0, 1], shape=(count, count))
        matrix = sparse.kron(matrix, line, format="csr")
    return sparse.csr_array(28 * sparse.eye_array(matrix.shape[0]) - matrix)  # No fill cancels.


def factor_nonzeros(matrix, order):
    permuted = sparse.csc_array(matrix[order][:, order])
    return splu(permuted, permc_spec="NATURAL", diag_pivot_thresh=0).L.nnz


@settings(max_examples=40)
@given(st.integers(1, 700), st.floats(0, 8), st.integers(0, 3), st.integers(0, 99))
def test_any_graph_gets_a_permutation_that_repeats(size, degree, hubs, seed):
    random = np.random.default_rng(seed)
    edges = random.random((size, size)) < degree / size
    edges[random.integers(size, size=hubs)] = True
    order = nested_dissection(sparse.csr_array(edges))
    assert sorted(order) == list(range(size))
    assert np.array_equal(order, nested_dissection(sparse.csr_array(edges | edges.T)))


@pytest.mark.parametrize("shape", ["dense", "diagonal", "star"])
def test_graphs_that_cannot_be_dissected_or_coarsened(shape):
    matrix = sparse.lil_array(np.ones((400, 400)) if shape == "dense" else sparse.eye_array(4000))
    if shape == "star":
        matrix[7, :] = 1
    order = nested_dissection(matrix.tocsr())
    assert sorted(order) == list(range(matrix.shape[0]))
    assert shape != "star" or order[-1] == 7


def dissection_by_planes(nodes):
    """Alan George's order for a regular grid: both halves, and then the plane between them."""
    if nodes.size <= 1:
        return nodes.ravel()
    nodes = np.moveaxis(nodes, np.argmax(nodes.shape), 0)
    middle = len(nodes) // 2
    halves = map(dissection_by_planes, (nodes[:middle], nodes[middle + 1 :]))
    return np.concatenate([*halves, nodes[middle].ravel()])


@pytest.mark.parametrize("counts", [(70, 70), (15, 15, 15), (40, 40, 3), (150, 5, 5)], ids=str)
def test_a_grid_fills_about_as_little_as_when_it_is_cut_by_planes(counts):
    """Planes are the best separators here, and a method that sees only the graph comes close."""
    matrix = grid(*counts)
    by_planes = dissection_by_planes(np.arange(matrix.shape[0]).reshape(counts))
    shuffle = np.random.default_rng(1).permutation(matrix.shape[0])
    order = shuffle[nested_dissection(matrix[shuffle][:, shuffle])]
    assert factor_nonzeros(matrix, order) < 1.15 * factor_nonzeros(matrix, by_planes)
