"""A mesh as scikit-fem sees it: bases on its elements and facets, and their DOF numbers."""

from collections.abc import Iterator
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from skfem import CellBasis, ElementVector, FacetBasis, MeshTet1, MeshTet2
from skfem.mapping import MappingIsoparametric

from ...geometry import Mesh, select
from ...geometry.mesh import Floats, Indices, Selector
from .._errors import SolveError
from ._element import CURVED, SURFACE, TETRAHEDRON, TRIANGLE, Rule
from ._regions import Materials, material_regions

_VOIGT = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2]])  # The place of σᵢⱼ in xx, yy, zz, xy, yz, xz.
_NEWTON_ITERATIONS, _NEWTON_TOLERANCE = 50, 1e-8


class _Mapping(MappingIsoparametric):
    """scikit-fem's own inverse starts outside a tetrahedron, and asks for more than rounding gives
    in a small element far from the origin."""

    def invF(self, x: Any, tind: Any = None) -> Floats:  # pyright: ignore
        corners = self.mesh.doflocs[:, self.mesh.t[:, slice(None) if tind is None else tind]]
        edges = (corners[:, 1:] - corners[:, :1]).transpose(2, 0, 1)
        local = np.einsum("eij,jeq->ieq", np.linalg.inv(edges), x - corners[:, 0, :, None])
        cells = np.arange(self.mesh.nelements) if tind is None else tind
        for _ in range(_NEWTON_ITERATIONS):
            step = np.einsum("ijeq,jeq->ieq", self.invDF(local, cells), x - self.F(local, cells))
            local = (local + step).clip(0, 1)
            vars(self).pop("_cache", None)  # Jacobians at the points before.
            if np.abs(step).max(initial=0) < _NEWTON_TOLERANCE:
                return local
        raise SolveError("a point was not found in its curved element: give a smaller size", "size")


class SkfemMesh:
    """`mesh` is scikit-fem's, with the same elements in the same order.

    `nodes[k]` is agrifem's number of its node k. A material region has only some of the nodes.
    """

    def __init__(self, mesh: Mesh) -> None:
        corners, cells = np.unique(mesh.cells[:, :4], return_inverse=True)
        straight = MeshTet1(mesh.points[corners].T.copy(), cells.reshape(-1, 4).T.copy())
        self.mesh: Any = MeshTet2.from_mesh(straight)
        self.nodes = np.empty(self.mesh.dofs.N, np.int64)
        self.nodes[self.mesh.dofs.element_dofs.T] = mesh.cells
        self.mesh.doflocs[:] = mesh.points[self.nodes].T
        self.dofs = (3 * self.nodes[:, None] + np.arange(3)).ravel()
        self._corners, self._triangles = corners, mesh.facets[:, :3]

    def _options(self, rule: Rule, vector: bool) -> dict[str, Any]:
        return {
            "elem": ElementVector(TETRAHEDRON) if vector else TETRAHEDRON,
            "mapping": _Mapping(self.mesh, TETRAHEDRON, TRIANGLE),  # Each caches its Jacobians.
            "quadrature": (rule.points.T, rule.weights),
            "dofs": None if vector else self.mesh.dofs,
        }

    def cell_basis(
        self, cells: Indices | None = None, rule: Rule = CURVED, *, vector: bool = False
    ) -> Any:
        options = self._options(rule, vector)
        return CellBasis(self.mesh, elements=cells, disable_doflocs=not vector, **options)

    def facet_basis(self, facets: Indices, *, vector: bool = False) -> Any:
        """On those of agrifem's boundary facets that belong to these elements."""
        boundary = self.mesh.boundary_facets()
        theirs = np.sort(self._corners[self.mesh.facets[:, boundary].T], axis=1)
        both = np.vstack([theirs, np.sort(self._triangles[facets], axis=1)])
        labels = np.unique(both, axis=0, return_inverse=True)[1].ravel()
        chosen = boundary[np.isin(labels[: len(boundary)], labels[len(boundary) :])]
        if not len(chosen):
            return None
        options = self._options(SURFACE, vector)
        return FacetBasis(self.mesh, facets=chosen, disable_doflocs=not vector, **options)


_CONVERTED: WeakKeyDictionary[Mesh, SkfemMesh] = WeakKeyDictionary()


def skfem_mesh(mesh: Mesh) -> SkfemMesh:
    if mesh not in _CONVERTED:
        _CONVERTED[mesh] = SkfemMesh(mesh)
    return _CONVERTED[mesh]


def basis(mesh: Mesh, on: Selector | None = None, *, vector: bool = True) -> Any:
    """A scikit-fem basis of curved quadratic elements.

    Parameters
    ----------
    mesh
        The mesh, from `mesh_part` or a solution.
    on
        A selector, for a `FacetBasis` on those faces. Without one it is a `CellBasis`.
    vector
        Three DOFs at each node, for a displacement; otherwise one.
    """
    converted = skfem_mesh(mesh)
    if on is None:
        return converted.cell_basis(vector=vector)
    return converted.facet_basis(select(mesh, on), vector=vector)


def dof_vector(mesh: Mesh, values: Floats) -> Floats:
    """A nodal field in the DOF order of `basis(mesh)`, for its `interpolate`.

    Parameters
    ----------
    mesh
        The mesh that the field lies on.
    values
        One value for each node, or one row of three.
    """
    return np.asarray(values)[skfem_mesh(mesh).nodes].ravel()


def as_tensor(rows: Floats) -> Floats:
    """Rows of xx, yy, zz, xy, yz, xz in scikit-fem's layout, [i, j, element, point]."""
    return np.moveaxis(rows, -1, 0)[_VOIGT]


def region_bases(
    mesh: Mesh, materials: Materials, on: Selector | None
) -> Iterator[tuple[SkfemMesh, Any, dict[str, Any]]]:
    """A vector basis for each material, with its constants by the names that forms use."""
    for region, material in material_regions(mesh, materials):
        if (region_basis := basis(region, on)) is not None:
            constants = {"lam": material.lame, "mu": material.shear_modulus}
            if material.density:
                constants["rho"] = material.inertia
            yield skfem_mesh(region), region_basis, constants
