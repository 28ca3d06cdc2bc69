"""The study `contact`: two bodies pressed and sheared, with friction and adhesion, in 3D."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from ...cases.reading import blame
from ...cases.structural import BodyTable, ContactCase
from ...fem import System
from ...fem.contact import (
    Body,
    ContactSolution,
    RigidShape,
    require_apart,
    resolve_contact,
    solve_contact,
)
from ...fem.elements import require_compressible
from ...fem.linalg import Progress
from ...geometry import select
from ...geometry.mesh import Refinement, mesher
from ...results.findings import Findings
from ._contact_findings import contact_findings


def _body(table: BodyTable, key: str, refinements: Sequence[Refinement]) -> Body:
    turn = Rotation.from_euler("xyz", table.turn, degrees=True).as_matrix().round(15)
    own = [
        replace(each, points=((np.array(each.points) - table.move) @ turn).tolist())
        for each in refinements
    ]
    with blame(key), mesher(table.part, table.size, None, coarse=True) as generate:
        mesh = generate(own)
    mesh, supports = (
        replace(mesh, points=mesh.points @ turn.T + table.move),
        [each.build() for each in table.support],
    )
    for name, on in table.selectors().items():
        with blame(f"{key}.{name}"):
            select(mesh, on)
    with blame(f"{key}.material"):
        require_compressible(table.material.material)
    with blame(key):
        System(mesh, table.material.material, supports).constraints.require_held()
    loads = [load for each in table.load for load in each.build()]
    return Body(mesh, table.material.material, table.face, supports, loads)


def _pair(case: ContactCase, refinements: Sequence[Refinement]) -> tuple[Body, Body | RigidShape]:
    body = _body(case.body, "body", refinements)
    if case.rigid:
        return body, case.rigid.build()
    assert case.other
    return body, _body(case.other, "other", refinements)


def _first_refinement(case: ContactCase) -> list[Refinement]:
    """Make the elements no larger than the smaller body's where the two are nearest."""
    body, other = _pair(case, ())
    with blame("rigid.centre" if case.rigid else "other.move"):
        require_apart(body, other)
    nodes = body.mesh.points[body.mesh.nodes_of(select(body.mesh, body.face))]
    if isinstance(other, Body):
        far = other.mesh.points[other.mesh.nodes_of(select(other.mesh, other.face))]
        size = min(float(np.median(each.mesh.cell_sizes)) for each in (body, other))
        apart, nearest = KDTree(nodes).query(far)
        places = (
            far[np.argsort(apart)[:3]]
            if other.mesh.extent < body.mesh.extent
            else nodes[np.asarray(nearest)[np.argsort(apart)[:3]]]
        )
    else:
        distances, normals = other.distance(nodes)
        size = min(
            float(np.median(body.mesh.cell_sizes)),
            ((case.rigid and case.rigid.radius) or np.inf) / 3,
        )
        places = (nodes - distances[:, None] * normals)[np.argsort(distances)[:3]]
    return [Refinement(places.tolist(), size)] if case.mesh.elements else []


def check(case: ContactCase, progress: Progress) -> None:
    _first_refinement(case)


def run(
    case: ContactCase, progress: Progress, names: Sequence[str] = ("body", "other")
) -> Findings:
    count = 0

    def solve(refinements: Sequence[Refinement], likely_gap: float) -> ContactSolution:
        nonlocal count
        count += 1
        progress(f"meshing (pass {count})")
        body, other = _pair(case, refinements)
        with blame():
            return solve_contact(
                body,
                other,
                case.interface.build(),
                case.steps(),
                likely_gap,
                lambda step: progress(f"solving the contact (pass {count}): {step}"),
            )

    solution, passes = resolve_contact(solve, _first_refinement(case), case.mesh.elements)
    progress("reading the stresses")
    return contact_findings(solution, passes, names[: len(solution.bodies)])
