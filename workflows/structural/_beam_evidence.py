"""Stress along the part, with beam theory beside it where the case is a plain cantilever."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...cases.structural import SolidCase
from ...fem import Material
from ...fem.analytic import cone_deflection, cone_stress
from ...geometry import Block, Cone, Mesh, Spindle, select
from ...geometry.mesh import Floats
from ...results.findings import Plot, Table
from ._solid import Analysis


@dataclass(frozen=True)
class _Beam:
    start: float
    end: float
    stress: Callable[[Floats], Floats]  # Of x.
    deflection: float


def _picks(mesh: Mesh, on: Any, name: str) -> bool:
    return name in mesh.faces and np.array_equal(select(mesh, on), select(mesh, name))


def _beam(case: SolidCase, mesh: Mesh, material: Material) -> _Beam | None:
    """The beam that the case is: clamped at one end, with one force across its tip."""
    if len(case.loads()) != 1 or len(case.support) != 1:
        return None
    part, load, support = case.part, case.load[0], case.supports()[0]
    if not load.force or load.force[0] or not any(load.force) or len(support.axes) < 3:
        return None
    start = getattr(part, "shank_length", 0.0)
    if not _picks(mesh, load.on, "tip") or not _picks(
        mesh, support.on, "shank" if start else "root"
    ):
        return None
    modulus = material.youngs_modulus
    _, along_y, along_z = np.abs(load.force)
    if isinstance(part, Block):
        length, width, height = part.length, part.width, part.height
        per_arm = 6 * (along_y / width + along_z / height) / (width * height)
        sag = math.hypot(along_y / width**2, along_z / height**2) / (width * height)
        return _Beam(0, length, lambda x: per_arm * (length - x), 4 * length**3 * sag / modulus)
    if not isinstance(part, Cone | Spindle):
        return None
    # A rounded tip takes its load short of the end, so the beam stops at the load's centre.
    forces = case.loads()[0].nodal_forces(mesh, material) @ load.force
    end = float(forces @ mesh.points[:, 0] / forces.sum())
    root, force = part.root_diameter, math.hypot(along_y, along_z)
    cone = root, root + (part.tip_diameter - root) * (end - start) / part.length, end - start, force
    return _Beam(start, end, lambda x: cone_stress(*cone, end - x), cone_deflection(*cone, modulus))


def beam_evidence(case: SolidCase, analysis: Analysis) -> tuple[list[Table], Plot]:
    solution = analysis.solution
    mesh, name = solution.mesh, solution.material.name
    beam = _beam(case, mesh, solution.material)
    axis = 0 if beam else int(np.ptp(mesh.points, axis=0).argmax())

    def draw(axes: Any) -> None:
        axes.plot(*_envelope(mesh, solution.von_mises, axis), label=f"finite elements, {name}")
        if beam:
            x = np.linspace(beam.start, beam.end, 200)
            axes.plot(x, beam.stress(x), "k--", linewidth=1, label="beam theory, smooth part")
        axes.set(xlabel=f"{'xyz'[axis]} (mm)", ylabel="Greatest von Mises stress (MPa)")
        axes.set_ylim(bottom=0)
        axes.legend()

    plot = Plot("Stress along the part", draw)
    if not beam:
        return [], plot
    nominal = float(beam.stress(np.linspace(beam.start, beam.end, 2001)).max())
    work = float(np.vdot(solution.applied, solution.displacement))
    deflection = work / float(np.linalg.norm(solution.applied.sum(axis=0)))
    pairs = [
        ("Greatest stress (MPa)", nominal, analysis.peak.assessed),
        ("Deflection under the load (mm)", beam.deflection, deflection),
    ]
    table = Table(
        "beam-theory",
        f"Beam theory beside finite elements ({name})",
        ("Quantity", "Beam theory", "Finite elements", "Ratio"),
        [(label, theory, ours, ours / theory) for label, theory, ours in pairs],
        note="Beam theory leaves out shear, fillets and teeth. Where the part has fillets or "
        "teeth, the ratio of stresses is their stress concentration.",
    )
    return [table], plot


def _envelope(mesh: Mesh, stress: Floats, axis: int) -> tuple[Floats, Floats]:
    """The most stressed node of each slice, in slices thick enough to hold a surface node."""
    x = mesh.points[:, axis]
    count = int(np.clip(np.ptp(x) / np.median(mesh.cell_sizes), 8, 150))
    slices = np.minimum(((x - x.min()) / np.ptp(x) * count).astype(int), count - 1)
    order = np.lexsort((-stress, slices))
    best = order[np.unique(slices[order], return_index=True)[1]]
    return x[best], stress[best]
