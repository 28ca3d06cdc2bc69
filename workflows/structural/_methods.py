"""What is done on each mesh for each material: a static solve, a blow, or a cycle."""

from dataclasses import dataclass

import numpy as np

from ...cases.reading import blame
from ...cases.structural import DrivenCase, SolidCase
from ...fem import Material, PlasticSolution, StaticSolution, solve_plastic
from ...fem.analyses import TIME, Impact, Response, StaticModel, Strike
from ...fem.elements import Materials, von_mises
from ...fem.linalg import Progress
from ...fem.model import Load, Patch, Scaled, free_unknowns
from ...fem.post import singular_zone
from ...geometry import Mesh
from ...results.findings import Frames
from ..mechanisms import own_transfer
from ._cycle_findings import Cycle

_FRAMES = 40


@dataclass(frozen=True, eq=False)
class Blow:
    """What is kept of an impact once its factor and basis are gone.

    `hertz` is the contact's equivalent radius and modulus, and `trials` the peak force, deflection
    and stress for each number of modes.
    """

    response: Response
    patch: Patch | None
    trials: list[tuple[int, np.ndarray]]
    hertz: tuple[float, float] | None
    yield_speed: float | None
    quasi_static_force: float
    frames: Frames


class Method:
    """`solve` may be called on one mesh after another. `conclude` then works on the last."""

    def __init__(self, case: SolidCase, progress: Progress) -> None:
        self.case, self.progress = case, progress
        self._model: StaticModel | None = None
        self.impact: Impact | None = None
        self.cycle: Cycle | None = None

    def _report(self, mesh: Mesh, material: Materials) -> Progress:
        name = material.name if isinstance(material, Material) else "the bonded solids"
        task = f"solving {name}, {mesh.points.size:,} unknowns"
        return lambda step: self.progress(f"{task}: {step}")

    def solve(self, mesh: Mesh, material: Materials) -> StaticSolution:
        """The static solution, a blow's worst instant, or a cycle's envelope."""
        case, report = self.case, self._report(mesh, material)
        if isinstance(case, DrivenCase) and case.mechanism:
            assert isinstance(material, Material)
            self.cycle, moved = None, own_transfer(case, mesh, material)
            zone = singular_zone(mesh, case.supports())
            self.cycle = Cycle(moved, *moved.solve(mesh, material, report).envelope(zone))
            return self.cycle.envelope
        if table := getattr(case, "impact", None):
            assert isinstance(material, Material)
            self.impact = None  # Free the last factor before making the next.
            with blame("impact", only="on"):
                self.impact = Impact(
                    mesh, material, case.supports(), table.build(), case.loads(), report
                )
            return self.impact.response.worst
        if not self._model or self._model.mesh is not mesh:
            self._model = StaticModel(mesh, free_unknowns(mesh, case.supports()))
        return self._model.solve(material, case.loads(), report)

    def conclude(self, solution: StaticSolution) -> tuple[Blow | None, PlasticSolution | None]:
        mesh, material, loads, blow = solution.mesh, solution.material, self.case.loads(), None
        if impact := self.impact:
            self._report(mesh, material)("finding the speed at which it yields")
            hertz = impact.hertz() if isinstance(impact.blow, Strike) else None
            kept = impact.response, impact.patch, impact.trials, hertz
            blow = Blow(*kept, impact.yield_speed(), impact.quasi_static_force(), _frames(impact))
            loads: list[Load] = [*loads, Scaled(impact.unit, blow.quasi_static_force)]
        self.impact = impact = None
        if not (table := getattr(self.case, "plasticity", None)):
            return blow, None
        return blow, solve_plastic(
            mesh,
            material,
            self.case.supports(),
            loads,
            hardening_modulus=table.hardening_modulus,
            find_limit=table.limit_load,
            progress=lambda step: self.progress(f"plasticity in {material.name}: {step}"),
        )


def _frames(impact: Impact) -> Frames:
    """The surface at even times, with the worst instant among them."""
    response, reduction = impact.response, impact.reduction
    times, nodes = response.motion.rows[:, TIME], np.unique(reduction.mesh.facets)
    chosen = np.linspace(0, len(times) - 1, _FRAMES).astype(int)
    worst = response.stress.argmax()
    chosen[np.abs(chosen - worst).argmin()] = worst
    weights = response.weights[chosen]
    moved = reduction.displacement(weights, nodes).astype(np.float32)
    return Frames(times[chosen], moved, von_mises(reduction.stress(weights, nodes)))
