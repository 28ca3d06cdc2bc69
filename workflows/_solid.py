"""Mesh and solve a case's part in one or more materials. Several studies build on this."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from ..cases._errors import CaseError, blame
from ..cases._solid import SolidCase
from ..fem import Material, StaticSolution
from ..fem._peaks import Peak, SingularZone, find_peak
from ..fem._probes import locate
from ..fem._refinement import Pass, refine_until_settled
from ..fem._solver import Progress
from ..fem._static import StaticModel, require_compressible
from ..fem._supports import free_unknowns, require_held
from ..geometry import Mesh, select
from ..geometry._meshing import mesher
from ..geometry._sizing import Refinement


@dataclass(frozen=True, eq=False)
class Analysis:
    """One material's solution, with the peak that its safety factor rests on."""

    solution: StaticSolution
    zone: SingularZone
    peak: Peak

    @property
    def safety_factor(self) -> float | None:
        strength = self.solution.material.yield_strength
        return strength / self.peak.assessed if strength and self.peak.assessed else None


@contextmanager
def _meshes(
    case: SolidCase, materials: Mapping[str, Material], progress: Progress
) -> Iterator[Callable[[Sequence[Refinement]], Mesh]]:
    """Yield a mesher whose meshes have been checked against the case. `materials` go by key."""
    for key, material in materials.items():
        with blame(key):
            require_compressible(material)
            if any(load.needs_density for load in case.load):
                material.inertia  # noqa: B018
    if not case.support:
        raise CaseError(
            "missing, so the part is free to move (translation along and rotation about x, y and "
            'z): add [[support]] with, say, on = "root"',
            "support",
        )
    progress("building the part")
    with ExitStack() as stack:
        with blame("mesh"):
            generate = stack.enter_context(
                mesher(case.part, case.mesh.size, case.mesh.feature_size)
            )

        def checked(refinements: Sequence[Refinement]) -> Mesh:
            mesh = generate(refinements)
            for key, on in case.selectors().items():
                with blame(key):
                    select(mesh, on)
            require_held(mesh, free_unknowns(mesh, case.supports()))
            for index, probe in enumerate(case.probe):
                with blame(f"probe.{index}"):
                    locate(mesh, probe.at)
            return mesh

        yield checked


def check_solid(case: SolidCase, materials: Mapping[str, Material], progress: Progress) -> None:
    """Build the first mesh, and try the selectors, supports and probes on it."""
    with _meshes(case, materials, progress) as generate:
        progress("meshing")
        generate(())


def analyse(
    case: SolidCase, materials: Mapping[str, Material], progress: Progress
) -> tuple[list[Analysis], list[Pass]]:
    """Settle the mesh on the first material, and solve the others on that same mesh."""
    supports, loads = case.supports(), case.loads()

    model: StaticModel | None = None

    def solve(mesh: Mesh, material: Material) -> StaticSolution:
        nonlocal model
        if not model or model.mesh is not mesh:
            model = StaticModel(mesh, free_unknowns(mesh, supports))
        task = f"solving {material.name}, {mesh.points.size:,} unknowns"
        return model.solve(material, loads, lambda step: progress(f"{task}: {step}"))

    first, *others = materials.values()
    with _meshes(case, materials, progress) as generate:
        probes = [probe.at for probe in case.probe]
        settled = refine_until_settled(
            generate,
            lambda mesh: solve(mesh, first),
            supports,
            probes,
            case.mesh.tolerance,
            progress,
        )
    mesh, zone = settled.solution.mesh, settled.zone
    solutions = [settled.solution, *(solve(mesh, material) for material in others)]
    analyses = [Analysis(each, zone, find_peak(each, zone)) for each in solutions]
    return analyses, settled.passes
