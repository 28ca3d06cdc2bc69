"""What is reported of natural frequencies, mode shapes and effective masses."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from ...fem import ModalSolution
from ...fem.analyses import VibrationSolution
from ...fem.post import area_reactions, has_clamped_journals
from ...geometry.mesh import Notice
from ...results.findings import Check, Field, Findings, Plot, Table
from ._cautions import CLAMPED_JOURNALS, support_tables
from ._reporter import MESH_UNITS, Reporter, Results, mass_of
from ._support_findings import rigid_body_notes

MODAL_UNITS = MESH_UNITS | {"frequencies": "Hz", "lowest_frequency": "Hz", "effective_masses": "kg"}
MODAL_UNITS |= dict.fromkeys(("rigid_modes", "error_estimate", "margin"), "")


class ModalReporter(Reporter):
    rank_by = "lowest_frequency"
    ranking_columns: ClassVar[Mapping[str, str]] = {
        "lowest_frequency": "Lowest natural frequency (Hz)",
        "mass": "Mass (kg)",
    }

    @property
    def units(self) -> dict[str, str]:
        return MODAL_UNITS

    def _nearest(self, modes: ModalSolution) -> float | None:
        """The natural frequency that is nearest to the running speed, over that speed."""
        speed, elastic = self.analysis.running_speed, modes.frequencies[modes.rigid :]
        if not speed or not len(elastic):
            return None
        return float(elastic[np.abs(elastic - speed / 60).argmin()] / (speed / 60))

    def results(self, solution: VibrationSolution) -> dict[str, Any]:
        modes = solution.modes
        results = {
            "frequencies": modes.frequencies,
            "lowest_frequency": next(iter(modes.frequencies[modes.rigid :].tolist()), None),
            "effective_masses": modes.effective_masses,
            "mass": mass_of(solution.system.regions),
            "rigid_modes": modes.rigid,
            "error_estimate": solution.error,
        }
        if (ratio := self._nearest(modes)) is not None:
            results["margin"] = abs(ratio - 1)
        return results

    def answer(
        self, solution: VibrationSolution, results: Mapping[str, Any]
    ) -> tuple[str, list[Table]]:
        modes, sentences = solution.modes, []
        if modes.rigid:
            sentences.append(f"The part has {modes.rigid} rigid-body modes at 0 Hz.")
        if lowest := results["lowest_frequency"]:
            sentences.append(f"The lowest natural frequency is {lowest:.5g} Hz.")
        if ratio := self._nearest(modes):
            sentences.append(f"The nearest to the running speed is {ratio:.3g} times it.")
        return " ".join(sentences), []

    def standing(self, ranked: Mapping[str, Any], results: Results) -> str:
        passed = [check.passed for check in self._margin_checks(ranked)]
        if not passed:
            return ""
        best = "" if passed[0] else "It does not keep the margin to the running speed. "
        return f". {best}{sum(passed)} of {len(passed)} materials keep the required margin."

    def _margin_checks(self, ranked: Mapping[str, VibrationSolution]) -> list[Check]:
        checks, least = [], self.analysis.least_margin
        for name, solution in ranked.items():
            if (ratio := self._nearest(solution.modes)) is None:
                continue
            running, margin = self.analysis.running_speed / 60, abs(ratio - 1)
            covered = solution.modes.frequencies[-1] >= running * (1 + least)
            detail = (
                f"{ratio * running:.5g} Hz is {margin:.0%} from {running:.4g} Hz, required "
                f"{least:.0%}"
            )
            if not covered:
                detail += ". Higher modes may lie nearer: raise modal.count"
            title = "Margin to the running speed" + (f" in {name}" if len(ranked) > 1 else "")
            checks.append(Check("resonance", title, bool(margin >= least and covered), detail))
        return checks

    def findings(self, ranked: Mapping[str, VibrationSolution], results: Results) -> Findings:
        first, checks, warnings = self.first, self._margin_checks(ranked), []
        tables = [_mode_table(ranked)]
        if first.reactions is None:
            text = "All of these modes are rigid-body modes: raise modal.count."
            warnings.append(Notice("only-rigid-modes", text))
        else:
            shape = first.modes.shapes[first.modes.rigid]
            scale = 1 / np.linalg.norm(shape, axis=1).max()
            areas = area_reactions(first.constraints, scale * shape, scale * first.reactions)
            when = f" in mode {first.modes.rigid + 1} at an amplitude of 1 mm"
            tables += support_tables(first.mesh, areas, when)
            if has_clamped_journals(first.system, areas, loaded=False):
                warnings.append(CLAMPED_JOURNALS)
        if not first.modes.rigid:
            warnings += rigid_body_notes(first)
        if first.system.constraints.contacts:
            text = (
                "Supports that only push were taken as closed, with no clearance. Of several pads, "
                "each holds its mean motion and may tilt."
            )
            warnings.append(Notice("linearised-contact", text))
        if checks:
            text = "The margin is to once a turn. Spin does not stiffen or split these modes."
            warnings.append(Notice("first-order-only", text))
        checks.append(self.mesh_check(ranked, "the frequencies"))
        plots = [_spectrum(ranked, self.analysis.running_speed)]
        fields = [
            _field(name, solution.modes, len(ranked) > 1) for name, solution in ranked.items()
        ]
        return Findings(
            "",
            {},
            {},
            checks,
            warnings,
            tables,
            plots,
            fields,
            unchecked=("yield", "buckling", "fatigue", "wear"),
        )


def _moving_mass(solution: VibrationSolution) -> float:
    return (mass_of(solution.system.regions) or 0) + sum(
        mass.mass for mass in solution.system.masses
    )


def _mode_table(ranked: Mapping[str, VibrationSolution]) -> Table:
    rows, several = [], len(ranked) > 1
    for name, solution in ranked.items():
        modes = solution.modes
        for index, masses in enumerate(modes.effective_masses):
            frequency = float(modes.frequencies[index]) if index >= modes.rigid else 0.0
            shares = (100 * masses / _moving_mass(solution)).round(2).tolist()
            row = (index + 1, frequency, *shares, float(100 * modes.errors[index]))
            rows.append((name, *row) if several else row)
    columns = (
        "Mode",
        "Frequency (Hz)",
        *(f"Mass along {axis} (%)" for axis in "xyz"),
        "Estimated error (%)",
    )
    name, solution = next(iter(ranked.items()))
    whole = "the part's mass" if several else f"{_moving_mass(solution):.4g} kg"
    note = (
        f"Effective masses are shares of {whole}. The mesh has {solution.mesh.points.size:,} DOFs."
    )
    if several:
        return Table("modes", "Modes", ("Material", *columns), rows, "evidence", note)
    return Table("modes", "Modes", columns, rows, "answer", note)


def _spectrum(ranked: Mapping[str, VibrationSolution], speed: float | None) -> Plot:
    def draw(axes: Any) -> None:
        width = 0.8 / len(ranked)
        for index, (name, solution) in enumerate(ranked.items()):
            frequencies = solution.modes.frequencies
            places = np.arange(len(frequencies)) + 0.6 + (index + 0.5) * width
            axes.bar(places, frequencies, width, label=name)
        if speed:
            axes.axhline(speed / 60, color="k", linestyle="--", label="running speed")
        axes.legend()
        axes.set(xlabel="Mode", ylabel="Frequency (Hz)")
        axes.xaxis.get_major_locator().set_params(integer=True)

    return Plot("Natural frequencies", draw)


def _field(label: str, modes: ModalSolution, compared: bool) -> Field:
    """The titles of `compared` fields serve all of them, so they give no frequency."""
    mesh, count = modes.mesh, len(modes.frequencies)
    order = [*range(modes.rigid, count), *range(min(count, modes.rigid))]  # An elastic mode first.
    shapes, titles = {}, {}
    for index in order:
        key, shape = f"mode_{index + 1}", modes.shapes[index]
        shapes[key] = shape / np.linalg.norm(shape, axis=1).max()
        titles[key] = f"mode {index + 1}"
        if not compared:
            titles[key] += f", {round(modes.frequencies[index], 1):g} Hz"
    units = dict.fromkeys(shapes, "")
    return Field(label, mesh.points, mesh.cells, mesh.facets, shapes, units, modes=titles)
