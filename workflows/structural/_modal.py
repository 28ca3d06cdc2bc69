"""The study `modal`: natural frequencies, shapes and effective masses."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ...cases import CaseError
from ...cases.reading import Count, Number, Positive, RotationalSpeed, Table
from ...cases.structural import BondedCase
from ...fem import ModalSolution, ModelError, SolveError, solve_modal
from ...fem.elements import portions, volume_weights
from ...fem.linalg import Progress
from ...results.findings import MESH_CHECK, Check, Findings, Plot
from ...results.findings import Field as ResultField
from ...results.findings import Table as ResultTable
from ._cautions import journal_warnings
from ._solid import check_solid, meshes
from ._solid_findings import mesh_results

_MOST_MESHES = 5
_ERROR = 0.02  # The most that one mesh of a given size may be estimated to miss by.
UNITS = {"frequencies": "Hz", "effective_masses": "kg", "mass": "kg", "volume": "mm^3"}
UNITS |= dict.fromkeys(("dofs", "elements", "rigid_modes", "error_estimate", "margin"), "")


class ModalTable(Table):
    count: Annotated[Count, Field(ge=1, le=200)] = 10
    running_speed: Positive[RotationalSpeed] | None = None
    least_margin: Positive[Number] = 0.2


class StudyCase(BondedCase):
    modal: ModalTable = ModalTable()

    @property
    def needs_density(self) -> bool:
        return True


def check(case: StudyCase, progress: Progress) -> None:
    check_solid(case, case.by_key(), progress)


def settled_modes(case: StudyCase, progress: Progress) -> ModalSolution:
    """With a tolerance, shrink every element until each frequency's estimated error meets it."""
    material, tolerance = case.filling(), case.tolerance
    for _ in range(_MOST_MESHES):
        with meshes(case, case.by_key(), progress) as generate:
            progress("meshing")
            mesh = generate(())
        task = f"solving {mesh.points.size:,} unknowns"
        try:
            solution = solve_modal(
                mesh,
                material,
                case.supports(),
                case.modal.count,
                progress=lambda s, t=task: progress(f"{t}: {s}"),
            )
        except ModelError as error:
            raise CaseError(
                str(error), "modal.count" if error.key == "count" else error.key
            ) from None
        if tolerance is None or solution.errors.max() <= tolerance:
            return solution
        finer = case.mesh.model_copy(update={"size": 0.55 * np.percentile(mesh.cell_sizes, 90)})
        case = case.model_copy(update={"mesh": finer})
    raise SolveError("the frequencies did not settle: give a larger mesh.tolerance, or fewer modes")


def run(case: StudyCase, progress: Progress) -> Findings:
    solution = settled_modes(case, progress)
    mesh, frequencies, rigid = solution.mesh, solution.frequencies, solution.rigid
    results, error = mesh_results(mesh), float(solution.errors.max())
    pieces = portions(mesh, case.filling())
    mass = 1e3 * sum(own.inertia * float(volume_weights(piece).sum()) for piece, own in pieces)
    results |= {
        "frequencies": frequencies,
        "effective_masses": solution.effective_masses,
        "mass": mass,
        "rigid_modes": rigid,
        "error_estimate": error,
    }
    limit, elastic = case.mesh.tolerance or _ERROR, frequencies[rigid:]
    detail = f"the frequencies' estimated error is {100 * error:.2g} % (limit {100 * limit:g} %)"
    checks = [Check(MESH_CHECK, error <= limit, detail)]
    headline = f"The part has {rigid} rigid modes at 0 Hz. " if rigid else ""
    if len(elastic):
        headline += f"The lowest natural frequency is {elastic[0]:.5g} Hz."
    warnings = [] if len(elastic) else ["All of these modes are rigid: raise modal.count."]
    warnings += journal_warnings(case, mesh)
    if (speed := case.modal.running_speed) and len(elastic):
        running, least = speed / 60, case.modal.least_margin
        nearest = elastic[np.abs(elastic - running).argmin()]
        results["margin"] = margin = float(abs(nearest / running - 1))
        covered = elastic[-1] >= running * (1 + least)
        detail = f"{nearest:.5g} Hz is {margin:.0%} from {running:.4g} Hz, required {least:.0%}"
        detail += "" if covered else ". Higher modes may lie nearer: raise modal.count"
        checks.insert(
            0, Check("Margin to the running speed", bool(margin >= least and covered), detail)
        )
        headline += f" The nearest to the running speed is {nearest / running:.3g} times it."
        warnings.append("The margin is to once a turn. Spin does not stiffen or split these modes.")
    rows = [
        (
            n + 1,
            float(frequencies[n]) if n >= rigid else 0.0,
            *(100 * masses / mass).round(2).tolist(),
            float(100 * solution.errors[n]),
        )
        for n, masses in enumerate(solution.effective_masses)
    ]
    columns = ("Mode", "Frequency (Hz)", *(f"Mass along {axis} (%)" for axis in "xyz"))
    note = (
        f"Effective masses are shares of {mass:.4g} kg. The mesh has {mesh.points.size:,} unknowns."
    )
    table = ResultTable("modes", "Modes", (*columns, "Estimated error (%)"), rows, "answer", note)
    plots = [_spectrum(solution, speed)]
    return Findings(
        headline.strip(),
        results,
        UNITS,
        checks,
        warnings,
        [table],
        plots,
        [_field(solution, " and ".join(own.name for _, own in pieces))],
    )


def _spectrum(solution: ModalSolution, speed: float | None) -> Plot:
    def draw(axes: Any) -> None:
        axes.bar(np.arange(len(solution.frequencies)) + 1, solution.frequencies)
        if speed:
            axes.axhline(speed / 60, color="C3", label="running speed")
            axes.legend()
        axes.set(xlabel="Mode", ylabel="Frequency (Hz)")
        axes.xaxis.get_major_locator().set_params(integer=True)

    return Plot("Natural frequencies", draw)


def _field(solution: ModalSolution, label: str) -> ResultField:
    mesh, count = solution.mesh, len(solution.frequencies)
    order = [
        *range(solution.rigid, count),
        *range(min(count, solution.rigid)),
    ]  # Show an elastic mode first.
    shapes = {
        f"mode_{n + 1}": solution.shapes[n] / np.linalg.norm(solution.shapes[n], axis=1).max()
        for n in order
    }
    titles = {
        f"mode_{n + 1}": f"mode {n + 1}, {round(solution.frequencies[n], 1):g} Hz" for n in order
    }
    units = dict.fromkeys(shapes, "")
    return ResultField(label, mesh.points, mesh.cells, mesh.facets, shapes, units, modes=titles)
