"""Linear elastic statics."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..geometry._mesh import Floats, Mesh
from ..geometry._validity import jacobian_quality
from ._assembly import stiffness
from ._errors import ModelError, SolveError
from ._loads import Load
from ._material import MOST_POISSON_RATIO_IN_3D, Material
from ._probes import locate
from ._recovery import estimate_error, gauss_strains, hooke, recover, von_mises
from ._solver import Progress, Solver, SolverRecord, product, silent
from ._supports import Support, free_unknowns, require_held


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

    @cached_property
    def stress(self) -> Floats:
        return hooke(self.material, self.strain)

    @cached_property
    def von_mises(self) -> Floats:
        return von_mises(self.stress)

    def probe(self, at: Sequence[float]) -> Probe:
        """The solution at a point. One just outside a curved face snaps onto the mesh."""
        place = locate(self.mesh, at)
        stress = place.sample(self.stress)
        return Probe(place.point, place.sample(self.displacement), stress, float(von_mises(stress)))


def solve_static(
    mesh: Mesh,
    material: Material,
    supports: Sequence[Support],
    loads: Sequence[Load],
    *,
    progress: Progress = silent,
) -> StaticSolution:
    """Solve a supported part under its loads.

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
    inverted = int((~(jacobian_quality(mesh.points, mesh.cells) > 0)).sum())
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
        material: Material,
        loads: Sequence[Load],
        progress: Progress = silent,
        prescribed: Floats | None = None,
    ) -> StaticSolution:
        """Solve, with the held unknowns at zero or at their `prescribed` values."""
        require_compressible(material)
        mesh, free = self.mesh, self.free
        if abs(material.poisson_ratio - self._poisson_ratio) > 0.1:
            self._solver, self._poisson_ratio = Solver(mesh, free), material.poisson_ratio
        progress("assembling")
        applied = sum((load.nodal_forces(mesh, material) for load in loads), np.zeros(free.shape))
        matrix = stiffness(mesh, material)
        held = np.zeros(free.shape) if prescribed is None else prescribed * (1 - free)
        moved, record = self._solver.solve(matrix, applied - product(matrix, held), progress)
        displacement = moved + held
        reactions = (product(matrix, displacement) - applied) * (1 - free)
        del matrix
        progress("recovering stresses")
        return recovered(mesh, material, displacement, applied, reactions, record)


def recovered(
    mesh: Mesh,
    material: Material,
    displacement: Floats,
    applied: Floats,
    reactions: Floats,
    record: SolverRecord,
) -> StaticSolution:
    """A displacement with its strains and their error estimate."""
    raw = gauss_strains(mesh, displacement)
    strain = recover(mesh, raw)
    error, local = estimate_error(mesh, material, raw, strain)
    return StaticSolution(
        mesh, material, displacement, strain, applied, reactions, error, local, record
    )
