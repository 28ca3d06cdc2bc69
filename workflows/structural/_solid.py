"""Mesh and solve a case's part in one or more materials. Several studies build on this."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache

from ...cases.reading import blame
from ...cases.structural import BondedCase, DrivenCase, MeshedCase, SolidCase
from ...fem import Material, PlasticSolution, StaticSolution
from ...fem.analyses import Pass, Settled, refine_until_settled, require_compressible
from ...fem.elements import Materials
from ...fem.linalg import Progress, beside, load_kernels, reused
from ...fem.post import Peak, SingularZone, find_peak
from ...geometry import Mesh
from ...geometry.mesh import Refinement, mesher
from ..mechanisms import own_transfer
from ._cycle_findings import Cycle
from ._methods import Blow, Method


@dataclass(frozen=True, eq=False)
class Analysis:
    """One material's solution, with the peak that its safety factor rests on.

    Under a blow, the solution is that of the worst instant, and over a cycle it is the envelope.
    """

    solution: StaticSolution
    zone: SingularZone
    peak: Peak
    blow: Blow | None
    plastic: PlasticSolution | None
    cycle: Cycle | None = None

    @property
    def safety_factor(self) -> float | None:
        strength = self.solution.material.yield_strength
        return strength / self.peak.assessed if strength and self.peak.assessed else None


@contextmanager
def meshes(
    case: MeshedCase, materials: Mapping[str, Material], progress: Progress
) -> Iterator[Callable[[Sequence[Refinement]], Mesh]]:
    """Yield a mesher whose meshes have been checked against the case. `materials` go by key."""
    for key, material in materials.items():
        with blame(key):
            require_compressible(material)
            if case.needs_density:
                material.inertia  # noqa: B018
    progress("building the part")
    with ExitStack() as stack:
        sizes = case.part, case.mesh.size, case.mesh.feature_size

        @cache
        def opened() -> Callable[[Sequence[Refinement]], Mesh]:
            with blame("mesh"):
                return stack.enter_context(mesher(*sizes))

        def checked(refinements: Sequence[Refinement]) -> Mesh:
            key = "mesh", repr(sizes), getattr(case.part, "checksum", ""), repr(refinements)
            mesh = reused(key, lambda: opened()(refinements), lambda own: 200 * len(own.cells))
            case.check_on(mesh)
            return mesh

        yield checked


def check_solid(case: MeshedCase, materials: Mapping[str, Material], progress: Progress) -> None:
    """Build the first mesh, and try the selectors, supports and probes on it."""
    with meshes(case, materials, progress) as generate:
        progress("meshing")
        mesh = generate(())
    if isinstance(case, DrivenCase) and case.mechanism:
        own_transfer(case, mesh, next(iter(materials.values())))


def settle(
    case: SolidCase, materials: Mapping[str, Material], first: Materials, progress: Progress
) -> tuple[Method, Settled]:
    """Refine the mesh for the `first` of the materials."""
    method = Method(case, progress)
    beside(load_kernels)
    with meshes(case, materials, progress) as generate:
        return method, refine_until_settled(
            generate,
            lambda mesh: method.solve(mesh, first),
            case.supports(),
            [probe.at for probe in case.probe],
            case.tolerance,
            progress,
            first,
        )


def analyse(
    case: SolidCase, materials: Mapping[str, Material], progress: Progress
) -> tuple[list[Analysis], list[Pass]]:
    """Settle the mesh on the first material, and solve the others on that same mesh.

    Bonded solids are solved once, and give an analysis for each of their materials.
    """
    first, *others = [case.filling()] if isinstance(case, BondedCase) else materials.values()
    method, settled = settle(case, materials, first, progress)

    def concluded(solution: StaticSolution) -> Analysis:
        zone = settled.zone
        return Analysis(
            solution, zone, find_peak(solution, zone), *method.conclude(solution), method.cycle
        )

    analyses = [concluded(piece) for piece in settled.solution.pieces]
    analyses += [concluded(method.solve(settled.whole, material)) for material in others]
    return analyses, settled.passes
