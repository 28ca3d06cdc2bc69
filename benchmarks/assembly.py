"""The tuned stiffness beside scikit-fem's stock vector form, and beside its scalar basis alone."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from measure import Row
from scipy.sparse import csr_array
from skfem import Basis, ElementTetP2, ElementVector, MeshTet1, MeshTet2
from skfem.models.elasticity import linear_elasticity

from agrifem.fem import Material
from agrifem.fem.elements._engines import engine
from agrifem.geometry import Cone, Mesh, mesh_part


def stock_mesh(mesh: Mesh) -> tuple[Any, Any]:
    """scikit-fem's own form of a mesh, and its number for each of our nodes."""
    corners, cells = np.unique(mesh.cells[:, :4], return_inverse=True)
    straight = MeshTet1(mesh.points[corners].T.copy(), cells.reshape(-1, 4).T.copy())
    curved = MeshTet2.from_mesh(straight)
    numbers = np.empty(len(mesh.points), int)
    numbers[mesh.cells] = curved.dofs.element_dofs.T
    curved.doflocs[:, numbers] = mesh.points.T
    return curved, numbers


def stock_stiffness(mesh: Mesh, material: Material) -> csr_array:
    """The oracle of the tests, in our numbering."""
    curved, numbers = stock_mesh(mesh)
    basis = Basis(curved, ElementVector(ElementTetP2()), intorder=5)
    matrix = linear_elasticity(material.lame, material.shear_modulus).assemble(basis)
    order = (3 * numbers[:, None] + np.arange(3)).ravel()
    return csr_array(matrix)[order][:, order]


def rows(_folder: Path) -> Iterator[Row]:
    mesh, steel = mesh_part(Cone(12, 5, 70, shank_length=20), 1.7), Material(212e3, 0.289)
    engine().stiffness(mesh, steel)
    ways = {
        "agrifem": lambda: engine().stiffness(mesh, steel),
        "scikit-fem's scalar Basis, no matrix": lambda: Basis(
            stock_mesh(mesh)[0], ElementTetP2(), intorder=5
        ),
        "scikit-fem's stock form": lambda: stock_stiffness(mesh, steel),
    }
    for name, way in ways.items():
        start = time.perf_counter()
        way()
        seconds = time.perf_counter() - start
        yield Row(f"assembly, {mesh.points.size:,} DOFs: {name}", f"{seconds:.2f} s")
