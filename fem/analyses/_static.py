"""Linear elastic statics."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...geometry import Mesh
from ...geometry.mesh import LATTICE_GRADIENTS, TO_BERNSTEIN, Floats
from .._errors import ModelError, SolveError
from ..elements import (
    MOST_POISSON_RATIO_IN_3D,
    Location,
    Material,
    Materials,
    estimate_error,
    hooke,
    jacobians,
    lower_stiffness,
    nearest_place,
    portions,
    require_near,
    von_mises,
)
from ..linalg import Progress, Solver, SolverRecord, Symmetric, is_reusing, reused, silent
from ..model import Load, Support, free_unknowns, require_held


@dataclass(frozen=True, eq=False)
class Probe:
    """The solution at one point."""

    point: Floats
    displacement: Floats
    stress: Floats
    von_mises: float


@dataclass(frozen=True, eq=False)
class StaticSolution:
    """Fields with one row a node, in mm, N and MPa. Tensors run xx, yy, zz, xy, yz, xz.

    `error_estimate` is the discretisation error in energy norm, as a fraction, and `stress_error`
    each element's estimated error in MPa.

    With several materials, `pieces` has a solution for each, of which this is the first. A piece's
    mesh holds its own elements, and its strain is zero at the nodes of no such element.
    """

    mesh: Mesh
    material: Material
    displacement: Floats
    strain: Floats
    applied: Floats
    reactions: Floats
    error_estimate: float
    stress_error: Floats
    solver: SolverRecord
    others: Sequence["StaticSolution"] = field(default=(), kw_only=True)

    @property
    def pieces(self) -> list["StaticSolution"]:
        return [replace(self, others=()), *self.others] if self.others else [self]

    @cached_property
    def stress(self) -> Floats:
        return hooke(self.material, self.strain)

    @cached_property
    def von_mises(self) -> Floats:
        return von_mises(self.stress)

    def probe(self, at: Sequence[float]) -> Probe:
        """The solution at a point. One just outside a curved face snaps onto the mesh."""
        index, place = self.place_of(at)
        stress = place.sample([self, *self.others][index].stress)
        return Probe(place.point, place.sample(self.displacement), stress, float(von_mises(stress)))

    def place_of(self, at: Sequence[float]) -> tuple[int, Location]:
        """The piece that holds a point, and the place in it. On a bond it is the earlier piece."""
        places = [nearest_place(each.mesh, at) for each in (self, *self.others)]
        gaps = [round(math.dist(each.point, at) / self.mesh.extent, 9) for each in places]
        index = gaps.index(min(gaps))
        return index, require_near(self.mesh, places[index], at)


def solve_static(
    mesh: Mesh,
    material: Materials,
    supports: Sequence[Support],
    loads: Sequence[Load],
    *,
    progress: Progress = silent,
) -> StaticSolution:
    """Solve a supported part under its loads. Bonded solids take a material for each by name.

    >>> from agrifem.fem import Force
    >>> from agrifem.geometry import Cone, mesh_part
    >>> mesh = mesh_part(Cone(root_diameter=12, tip_diameter=5, length=70))
    >>> steel = Material(youngs_modulus=210e3, poisson_ratio=0.3)
    >>> bent = solve_static(mesh, steel, [Support("root")], [Force("tip", (0, -100, 0))])
    >>> round(bent.probe((45, 3.75, 0)).von_mises, -1)
    60.0
    """
    return StaticModel(mesh, free_unknowns(mesh, supports)).solve(material, loads, progress)


def require_compressible(material: Material) -> None:
    """Refuse a material that solid elements would answer wrongly."""
    if material.poisson_ratio > MOST_POISSON_RATIO_IN_3D:
        raise ModelError(
            f"solid elements lock at ν = {material.poisson_ratio:g}, and their stresses are wrong: "
            f"give at most {MOST_POISSON_RATIO_IN_3D}",
            "poisson_ratio",
        )


def require_valid(mesh: Mesh) -> None:
    """Refuse a mesh with an inverted element, wherever it came from."""
    straight = jacobians(mesh.points, mesh.cells, LATTICE_GRADIENTS[:1])[~mesh.curved]
    bounds = jacobians(mesh.points, mesh.cells[mesh.curved], LATTICE_GRADIENTS) @ TO_BERNSTEIN
    inverted = len(mesh.cells) - int((straight > 0).sum() + (bounds > 0).all(axis=1).sum())
    if inverted:
        raise SolveError(f"the mesh has {inverted} inverted elements: mesh the part again")


class StaticModel:
    """A mesh and its held unknowns, to solve for one material and set of loads after another."""

    def __init__(self, mesh: Mesh, free: Floats) -> None:
        require_valid(mesh)
        require_held(mesh, free)
        self.mesh, self.free = mesh, free
        self._solver, self._poisson_ratio = Solver(mesh, free), np.inf

    def solve(
        self,
        material: Materials,
        loads: Sequence[Load],
        progress: Progress = silent,
        prescribed: Floats | None = None,
    ) -> StaticSolution:
        """Solve, with the held unknowns at zero or at their `prescribed` values."""
        solved = self.displace(material, loads, progress, prescribed)
        progress("recovering stresses")
        return recovered(self.mesh, material, *solved)

    def displace(
        self,
        material: Materials,
        loads: Sequence[Load],
        progress: Progress = silent,
        prescribed: Floats | None = None,
    ) -> tuple[Floats, Floats, Floats, SolverRecord]:
        """The displacements, the applied forces and the reactions, without any stress."""
        mesh, free = self.mesh, self.free
        for _, own in portions(mesh, material):
            require_compressible(own)
        progress("assembling")
        applied = sum((load.nodal_forces(mesh, material) for load in loads), np.zeros(free.shape))
        matrix = reused(
            ("stiffness", mesh, repr(material)),
            lambda: Symmetric(lower_stiffness(mesh, material)),
            lambda own: own.lower.data.nbytes,
        )
        held = np.zeros(free.shape) if prescribed is None else prescribed * (1 - free)
        load = applied - matrix @ held if held.any() else applied
        moved, record = self._solver_for(material).solve(matrix, load, progress)
        displacement = moved + held
        return displacement, applied, (matrix @ displacement - applied) * (1 - free), record

    def _solver_for(self, material: Materials) -> Solver:
        mesh, free = self.mesh, self.free
        ratio = material.poisson_ratio if isinstance(material, Material) else math.nan
        if is_reusing():  # Materials of about one Poisson's ratio share a preconditioner.
            like = (
                Material(1e5, round(ratio, 1) if ratio < 0.44 else ratio)
                if ratio > -0.9
                else material
            )
            return reused(
                ("solver", mesh, free, repr(like)),
                lambda: Solver(mesh, free, lambda: Symmetric(lower_stiffness(mesh, like))),
                lambda _: 500 * free.size,
            )
        if not abs(ratio - self._poisson_ratio) <= 0.1:
            self._solver, self._poisson_ratio = Solver(mesh, free), ratio
        return self._solver


def recovered(
    mesh: Mesh,
    material: Materials,
    displacement: Floats,
    applied: Floats,
    reactions: Floats,
    record: SolverRecord,
) -> StaticSolution:
    """A displacement with its strains and their error estimate."""
    pieces = portions(mesh, material)
    error, fields = estimate_error(pieces, displacement)
    first, *others = (
        StaticSolution(*piece, displacement, strain, applied, reactions, error, local, record)
        for piece, (strain, local) in zip(pieces, fields, strict=True)
    )
    return replace(first, others=others)
