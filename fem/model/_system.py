"""A model on one mesh: its matrices, loads and constraints, and the solvers for them."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import bsr_array, csr_array

from ...geometry import Mesh
from ...geometry.mesh import Floats
from .._errors import ModelError, within
from ..elements import (
    Material,
    Materials,
    engine,
    material_regions,
    require_compressible,
    require_valid,
)
from ..linalg import (
    Cholesky,
    Progress,
    SolverRecord,
    Symmetric,
    condense,
    factored,
    is_accurate,
    is_reusing,
    require_factorable,
    reused,
    silent,
    unconverged,
)
from ._constraints import Constraints
from ._loads import Loads, numbered
from ._supports import BoundaryCondition

_SHARED_POISSON_RATIO = 0.1  # Materials that differ by less share a preconditioner.


class Factor:
    """The Cholesky factor of a matrix under constraints. `lower` is the matrix's lower half."""

    def __init__(self, constraints: Constraints, lower: bsr_array, changing: bool = False) -> None:
        require_factorable(constraints.mesh)
        self._constraints, self._reduced = constraints, constraints.reduce(lower)
        self._cholesky = (Cholesky if changing else factored)(self._reduced, constraints.free)

    def refactor(self, lower: bsr_array) -> None:
        """Factor another matrix with the same blocks, if this one was made for `changing`."""
        reduced, before = self._constraints.reduce(lower), self._reduced
        if np.array_equal(reduced.indices, before.indices):
            self._cholesky.refactor(reduced)
        else:
            self._cholesky = Cholesky(reduced, self._constraints.free)
        self._reduced = reduced

    def solve(self, forces: Floats) -> Floats:
        """T (Tᵀ K T)⁻¹ Tᵀ f for forces at [..., node, axis]. It leaves out g."""
        columns = self._constraints.restrict(forces).reshape(-1, self._constraints.free.size).T
        solved = np.ascontiguousarray(self._cholesky.solve(columns).T)
        return self._constraints.expand(solved.reshape(forces.shape))


class System:
    """K u = f with u = T q + g, in mm, N, tonnes and s. Fields have one row for each node.

    Each matrix is assembled when it is first used. `Model.system` makes a system.

    Parameters
    ----------
    mesh
        The mesh.
    material
        One material, or a dictionary with one for each solid.
    supports, loads
        As for `Model`.
    """

    def __init__(
        self,
        mesh: Mesh,
        material: Materials,
        supports: Sequence[BoundaryCondition] = (),
        loads: Loads = (),
    ) -> None:
        self.mesh, self.material, self.supports, self.loads = mesh, material, supports, loads
        self.regions = material_regions(mesh, material)
        for _, region_material in self.regions:
            require_compressible(region_material)
        require_valid(mesh)
        contributions = []
        for index, support in enumerate(supports):
            with within(f"supports.{index}", "on"):
                contributions.append(support.contribution(mesh, material))
        self.constraints = Constraints(mesh, contributions)
        self._solver: Any = None
        self._solver_poisson_ratio = math.nan

    def __repr__(self) -> str:
        return f"<System of {self.mesh.points.size:,} DOFs in {self.name}>"

    @property
    def name(self) -> str:
        """The names of its materials."""
        return " and ".join(material.name for _, material in self.regions)

    @cached_property
    def stiffness(self) -> Symmetric:
        """The solid's stiffness, without supports. `stiffness @ u` gives its nodal forces."""
        return reused(
            ("stiffness", engine().name, self.mesh, repr(self.material)),
            lambda: Symmetric(engine().stiffness(self.mesh, self.material)),
            lambda matrix: matrix.lower.data.nbytes,
        )

    @cached_property
    def mass(self) -> csr_array:
        """The consistent mass, with a row for each node. `mass @ a` gives nodal forces."""
        return engine().mass(self.mesh, self.material)

    @cached_property
    def forces(self) -> Floats:
        """The nodal forces of all the loads."""
        total = np.zeros(self.mesh.points.shape)
        for index, load in numbered(self.loads):
            with within(f"loads.{index}", "on"):
                total += load.nodal_forces(self.mesh, self.material)
        if not np.isfinite(total).all():
            raise ModelError("a load gives a force that is not finite", "loads")
        return total

    @cached_property
    def factor(self) -> Factor:
        """The stiffness's factor, for an analysis that solves many times."""
        self.constraints.require_held()
        require_factorable(self.mesh)
        return Factor(self.constraints, self.stiffness.lower)

    def solve(
        self, forces: Floats | None = None, progress: Progress = silent
    ) -> tuple[Floats, SolverRecord]:
        """The displacements under `forces`, by default the loads', and how they were found."""
        constraints = self.constraints
        constraints.require_held()
        progress("assembling")
        forces = (self.forces if forces is None else forces) + self.prescribed_forces()
        # The multigrid needs the pattern of the mesh, so couplings between elements are factored.
        if len(self._reduced.lower.indices) > len(self.stiffness.lower.indices):
            displacement, record = self.solve_factored(forces)
        else:
            q, record = self._iterative_solver().solve(
                self._reduced, constraints.restrict(forces), progress
            )
            displacement = constraints.expand(q)
        return displacement + constraints.offset, record

    def solve_factored(self, forces: Floats) -> tuple[Floats, SolverRecord]:
        """The displacements for forces at [..., node, axis], with g left out, by `factor`."""
        displacements, shape = self.factor.solve(forces), self.mesh.points.shape
        resisted = [
            self.stiffness @ u - self.constraints.spring_forces(u)
            for u in displacements.reshape(-1, *shape)
        ]
        unbalanced = self.constraints.restrict(forces - np.reshape(resisted, forces.shape))
        scale = np.linalg.norm(self.constraints.restrict(forces)) or 1
        residual = float(np.linalg.norm(unbalanced) / scale)
        if not is_accurate(residual, displacements, lambda: self.factor.solve(unbalanced)):
            raise unconverged(residual)
        return displacements, SolverRecord("sparse Cholesky", 1, residual)

    def compliance(self, rows: csr_array) -> Floats:
        """B K⁻¹ Bᵀ under the constraints, for many sparse `rows` B."""
        constraints = self.constraints
        return condense(self._reduced.lower, constraints.free, constraints.restrict_rows(rows))

    def prescribed_forces(self) -> Floats | float:
        """−K g: the load that stands for the prescribed displacements."""
        offset = self.constraints.offset
        if not offset.any():
            return 0.0
        return self.constraints.spring_forces(offset) - self.stiffness @ offset

    def reactions(self, displacement: Floats, forces: Floats) -> Floats:
        """The supports' force on each node, for a `displacement` under these applied `forces`."""
        return self.constraints.reactions(displacement, self.stiffness @ displacement - forces)

    def with_material(self, material: Materials) -> "System":
        """The same mesh, supports and loads in another material. It may share a preconditioner."""
        other = System(self.mesh, material, self.supports, self.loads)
        alike = abs(other._poisson_ratio - self._solver_poisson_ratio) <= _SHARED_POISSON_RATIO
        if alike and np.array_equal(other.constraints.free, self.constraints.free):
            other._solver, other._solver_poisson_ratio = self._solver, self._solver_poisson_ratio
        return other

    def release(self) -> None:
        """Free the matrices and solvers. They are made again if they are needed."""
        for name in ("stiffness", "mass", "factor", "_reduced"):
            vars(self).pop(name, None)
        self._solver = None

    @cached_property
    def _reduced(self) -> Symmetric:
        lower = self.constraints.reduce(self.stiffness.lower)
        return self.stiffness if lower is self.stiffness.lower else Symmetric(lower)

    @property
    def _poisson_ratio(self) -> float:
        """NaN unless the reduced matrix depends on nothing else, but for a factor."""
        plain = self.constraints.only_fixed and len(self.regions) == 1
        return self.regions[0][1].poisson_ratio if plain else math.nan

    def _iterative_solver(self) -> Any:
        mesh, free, ratio = self.mesh, self.constraints.free, self._poisson_ratio
        if is_reusing() and self.constraints.only_fixed:
            # No point of a sweep may depend on the one before, so they share a reference material.
            like = self.material
            if ratio > -0.9:
                like = Material(1e5, round(ratio, 1) if ratio < 0.44 else ratio)
            return reused(
                ("solver", engine().name, mesh, free, repr(like)),
                lambda: engine().solver(
                    mesh, free, lambda: Symmetric(engine().stiffness(mesh, like))
                ),
                lambda _: 500 * free.size,
            )
        if self._solver is None:
            self._solver, self._solver_poisson_ratio = engine().solver(mesh, free, None), ratio
        return self._solver
