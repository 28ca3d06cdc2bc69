"""Where a case's supports, loads or linear theory may not stand for the real part."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
from scipy.spatial import KDTree

from ...cases.structural import MeshedCase, SolidCase
from ...fem.elements import surface_normals, volume_weights
from ...fem.model import face_of
from ...geometry import Mesh
from ...geometry.mesh import Floats, facets_and_nodes, patches
from ...results.findings import Check, Table, format_cell
from ._solid import Analysis

_COLUMNS = ("", "mm"), ("F", "N"), ("M", "N·mm")
_TILTING = 0.03  # Of a journal's force times the span. A clamped beam has 0.25.
_LOCAL = 1.15  # A peak by a load is pointed out if it is this much over all else.


def load_warnings(case: SolidCase, analysis: Analysis) -> list[str]:
    solution = analysis.solution
    return [
        *_pins(case, solution.mesh),
        *journal_warnings(case, solution.mesh, solution.reactions),
        *_beside_a_load(case, analysis),
        *_stretching(analysis),
    ]


def _pins(case: SolidCase, mesh: Mesh) -> Iterator[str]:
    for index, load in enumerate(case.load):
        if load.force is None:
            continue
        bores = [
            face_of(mesh, own).bore for own in patches(mesh, facets_and_nodes(mesh, load.on)[0])
        ]
        across = [np.linalg.norm(np.cross(load.force, bore.axis)) for bore in bores if bore]
        if max(across, default=0) > 0.2 * np.linalg.norm(load.force):
            yield (
                f"load.{index}.force is spread round a bore, as if a pin were welded in. A loose "
                "pin presses one side only, which can double the stress there: for that, write "
                "pin_force in place of force."
            )


def journal_warnings(case: MeshedCase, mesh: Mesh, reactions: Floats | None = None) -> list[str]:
    """For round supports on one axis. Given the `reactions`, only if they resist tilting."""
    journals = []
    for support in (each for each in case.supports() if len(each.axes) > 1):
        for own in patches(mesh, facets_and_nodes(mesh, support.on)[0]):
            if round_face := face_of(mesh, own, journals=True).bore:
                journals.append((round_face, mesh.nodes_of(own)))
    for (one, nodes), (other, _) in combinations(journals[:50], 2):
        span = other.centre - one.centre
        if np.linalg.norm(np.cross(span, one.axis)) > 0.1 * one.radius:
            continue
        if reactions is not None:
            force, moment = _about(mesh.points[nodes] - one.centre, reactions[nodes])
            tilting, pushing = np.linalg.norm(np.cross([moment, force], one.axis), axis=1)
            if tilting <= _TILTING * pushing * np.linalg.norm(span):
                continue
        return [
            "Two round faces on one axis are held, and each is kept from tilting, as in a clamp. "
            "In bearings that let it tilt, the part may have twice the stress and half the "
            "frequency. For that stress, hold one face, and load the other with its bearing's "
            "force from statics."
        ]
    return []


def _about(arms: Floats, forces: Floats) -> tuple[Floats, Floats]:
    return forces.sum(axis=0), np.cross(arms, forces).sum(axis=0)


def support_tables(case: SolidCase, analysis: Analysis) -> list[Table]:
    """What each separate held area carries, if there are several. A shared node counts once."""
    mesh, left, rows = analysis.solution.mesh, analysis.solution.reactions.copy(), []
    noise = 1e-6 * np.abs(left).sum() * np.repeat([1, mesh.extent], 3)
    for index, support in enumerate(case.supports()):
        facets, loose = facets_and_nodes(mesh, support.on)
        areas = [(mesh.nodes_of(own), face_of(mesh, own).centre) for own in patches(mesh, facets)]
        areas += [(loose, mesh.points[loose].mean(axis=0))] if len(loose) else []
        for nodes, centre in areas:
            forces = left[nodes] * np.isin(range(3), support.axes)
            left[nodes] -= forces
            totals = np.concatenate(_about(mesh.points[nodes] - centre, forces))
            totals[np.abs(totals) < noise] = 0
            rows.append((index, *(centre.round(2) + 0.0).tolist(), *totals.tolist()))
    columns = [f"{word}{axis} ({unit})" for word, unit in _COLUMNS for axis in "xyz"]
    title = "Reactions of each held area, with moments about its centre"
    return [Table("supports", title, ("Support", *columns), rows)] * (len(rows) > 1)


def _beside_a_load(case: SolidCase, analysis: Analysis) -> Iterator[str]:
    mesh, peak = analysis.solution.mesh, analysis.peak
    for index, load in enumerate(case.load):
        if (load.force is None and load.moment is None) or peak.basis in ("section", "ligament"):
            continue
        places = mesh.points[mesh.nodes_of(facets_and_nodes(mesh, load.on)[0])]
        if not len(places) or (reach := np.linalg.norm(np.ptp(places, axis=0))) > mesh.extent / 3:
            continue
        tree = KDTree(places)
        if tree.query(mesh.points[peak.assessed_node])[0] > reach / 4:
            continue
        away = np.isinf(tree.query(mesh.points, distance_upper_bound=float(reach))[0])
        rest = analysis.solution.von_mises[away & analysis.zone.trusted].max(initial=0)
        if peak.assessed > _LOCAL * rest > 0:
            yield (
                f"The stress that governs is beside the face of load.{index}, so it depends on how "
                "that load is spread. An end plate or a hub there would change it: model that, if "
                f"there is one. Over {reach:.3g} mm from that face, it reaches {rest:.4g} MPa."
            )
            return


def _stretching(analysis: Analysis) -> Iterator[str]:
    solution = analysis.solution
    mesh, moves = solution.mesh, np.linalg.norm(solution.displacement, axis=1)
    held = mesh.points[solution.reactions.any(axis=1)]
    if not len(held) or moves.max() < 1e-3 * mesh.extent:
        return
    area = np.linalg.norm(surface_normals(mesh, np.arange(len(mesh.facets))), axis=-1).sum()
    thickness, place = 2 * volume_weights(mesh).sum() / area, mesh.points[moves.argmax()]
    gaps = np.maximum(held.min(axis=0) - place, place - held.max(axis=0))
    between = gaps.max() < 3 * thickness and gaps.min() < -3 * thickness
    if between and moves.max() > thickness and not solution.others:
        yield (
            f"Between its supports the part moves by {moves.max() / thickness:.2g} times its "
            "thickness. Stretching would then carry load too, which linear theory leaves out, so "
            "it overstates the deflection."
        )


def buckling(analyses: Sequence[Analysis], required: float) -> tuple[list[str], list[Check]]:
    """Euler's load of a cantilever, for a supported section that is pushed along its axis.

    A check is given only where it fails, since a part that narrows buckles sooner.
    """
    warnings, checks = [], []
    for each in analyses:
        solution, name = each.solution, each.solution.material.name
        for section in each.zone.sections:
            force, _ = section.resultants(solution.mesh, solution.reactions, solution.applied)
            rigidity = solution.material.youngs_modulus * np.linalg.eigvalsh(section.inertia)[1]
            push = float(-force @ section.normal)
            pushes = (-solution.applied @ section.normal).clip(min=0) * (section.heights > 0)
            if not pushes.any():
                continue
            length = np.average(section.heights, weights=pushes)
            if push <= 0.1 * (euler := float(np.pi**2 * rigidity / (2 * length) ** 2)):
                continue
            pushed, limit = (format_cell(float(f"{own:.3g}")) for own in (push, euler))
            warnings.append(
                f"The part is pushed along its length with {pushed} N. A cantilever of {name} with "
                f"its supported section buckles at {limit} N, and the safety factor does not cover "
                "buckling."
            )
            guided = solution.reactions[section.heights > 0].any()
            if not (guided or each.blow or each.cycle) and required * push > euler:
                detail = f"pushed with {pushed} N against Euler's {limit} N, required {required:g}"
                checks.append(Check(f"Buckling of {name}", False, detail))
            break
    return warnings, checks
