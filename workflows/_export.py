"""A case's model, mesh or shape as a file for another program."""

import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, cast

import numpy as np

from ..cases import CaseError
from ..cases.reading import blame
from ..cases.structural import BondedCase, MeshedCase, SolidCase
from ..fem import Material
from ..fem.analyses import FORCE, TIME
from ..fem.elements import Materials
from ..fem.linalg import Progress, silent
from ..fem.model import free_unknowns
from ..geometry import Mesh, MeshFile
from ..geometry.io import gmsh_file, step_file
from ..results.export import (
    comment,
    dynamic_steps,
    frequency_step,
    model_lines,
    plastic_steps,
    require_new,
    static_step,
    vtu_file,
    write_new,
)
from ._api import load_case
from .structural import Method, meshes, settle, settled_modes

SUFFIXES = (".inp", ".step", ".stp", ".msh", ".vtu", ".dxf")
# The studies that make such a file among their results.
_MADE_BY = {".dxf": ("cam", "net-wrapper"), ".step": ("taper", "teeth")}


def export(
    case: str | Path | Mapping[str, Any],
    file: str | Path,
    *,
    overrides: Mapping[str, Any] | None = None,
    progress: Callable[[str], None] = silent,
) -> Path:
    """Write a case as a new .inp, .step, .msh or .vtu file, or a cam as a .dxf file.

    The mesh is the one that `run` ends on, so a case with a tolerance is solved first.
    """
    target = Path(file)
    suffix = target.suffix.lower().replace(".stp", ".step")
    if suffix not in SUFFIXES:
        raise CaseError(f"cannot be written: end its name in {', '.join(SUFFIXES)}", file=target)
    require_new(target)
    source, study, checked = load_case(case, overrides)
    for name, _ in source.plans():
        cure = (
            f"export the best.toml that its run writes, or add --set {name}= for the case as it is"
        )
        raise CaseError(f"makes many designs: {cure}", name, source.label)
    with blame(file=source.label):
        write_new(target, _content(study, checked, suffix, progress))
    return target


def _content(study: Any, case: Any, suffix: str, progress: Progress) -> bytes:
    if case.study in _MADE_BY.get(suffix, ()):
        findings = study.run(case, progress)
        for name, content in findings.files.items():
            if name.endswith(suffix):
                return content
        raise CaseError(f"gives no {suffix} file, so mend the design first. {findings.headline}")
    if suffix == ".dxf":
        raise CaseError("has no cam to draw: give a cam or a net-wrapper case", "study")
    if case.study == "taper":
        sized = tomllib.loads(study.run(case, progress).files["sized.toml"].decode())
        case = load_case(sized, {})[2]
    if not isinstance(case, MeshedCase):
        raise CaseError(
            f"has no single [part] to write as {suffix}: give a static, material-comparison, "
            "modal, impact or taper case",
            "study",
        )
    if suffix == ".step":
        if isinstance(case.part, MeshFile):
            raise CaseError("a mesh has no CAD shape: export .inp, .msh or .vtu", "part.file")
        return step_file(case.part)
    mesh, lines = _model(case, suffix == ".inp", progress)
    progress("writing")
    if suffix == ".inp":
        return "\n".join([comment(case.title or case.study), *lines(), ""]).encode()
    return gmsh_file(mesh) if suffix == ".msh" else vtu_file(mesh)


def _model(case: Any, solved: bool, progress: Progress) -> tuple[Mesh, Callable[[], list[str]]]:
    """The last mesh, and a function that gives its deck. A comparison takes its first material."""
    materials = case.by_key()
    first: Materials = case.filling() if isinstance(case, BondedCase) else materials["materials.0"]
    moving = getattr(case, "impact", None) or getattr(case, "mechanism", None)
    if isinstance(case, SolidCase) and (case.tolerance or (moving and solved)):
        method, settled = settle(case, materials, first, progress)
        mesh = settled.whole
        if moving:
            assert isinstance(first, Material)
            return mesh, lambda: _moving_deck(case, mesh, first, method)
    elif case.tolerance:
        mesh = settled_modes(cast(Any, case), progress).mesh
    else:
        with meshes(case, materials, progress) as generate:
            progress("meshing")
            mesh = generate(())
    return mesh, lambda: _still_deck(case, mesh, first)


def _steady(case: SolidCase, mesh: Mesh, materials: Materials) -> Any:
    forces = (load.nodal_forces(mesh, materials) for load in case.loads())
    return sum(forces, np.zeros(mesh.points.shape))


def _still_deck(case: Any, mesh: Mesh, materials: Materials) -> list[str]:
    free = free_unknowns(mesh, case.supports())
    if not isinstance(case, SolidCase):
        return model_lines(mesh, materials, free) + frequency_step(case.modal.count)
    forces = _steady(case, mesh, materials)
    if table := getattr(case, "plasticity", None):
        lines = model_lines(mesh, materials, free, table.hardening_modulus)
        return lines + plastic_steps(forces)
    return model_lines(mesh, materials, free) + static_step(forces)


def _moving_deck(case: SolidCase, mesh: Mesh, material: Material, method: Method) -> list[str]:
    if method.cycle:
        worst = method.cycle.envelope
        notes = ["The loads of the cycle's worst position, inertia included."]
        notes += ["Six held unknowns take no force, and set the rigid motion."] * (not case.support)
        lines = model_lines(mesh, material, worst.response.free)
        return [*map(comment, notes), *lines, *static_step(worst.applied)]
    assert method.impact
    rows, unit = method.impact.response.motion.rows, method.impact.unit
    return [
        comment("Elastic. For a striker, the contact force is the one that agrifem found."),
        *model_lines(mesh, material, free_unknowns(mesh, case.supports())),
        *dynamic_steps(
            _steady(case, mesh, material),
            unit.nodal_forces(mesh, material),
            rows[:, TIME],
            rows[:, FORCE],
        ),
    ]
