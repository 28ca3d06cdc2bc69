"""Boundary conditions, springs and attached masses in a CalculiX deck.

Each equation gives one dependent DOF. A constant in it is a multiple of an extra node's
displacement, which is fixed at 1. A spring or a mass acts on an extra node that follows the mesh.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from ...fem.model import AttachedMass, Constraints, anchor_dofs
from ...geometry.mesh import Floats, Indices


def support_lines(
    constraints: Constraints, attached: Sequence[AttachedMass], anchored: Floats | None
) -> list[str]:
    """With a displacement to be `anchored` to, one DOF is fixed there for each rigid-body mode."""
    mesh, count = constraints.mesh, len(constraints.mesh.points)
    free, transformation, offset = constraints.eliminated()
    dependent = np.flatnonzero((free == 0) & (np.diff(transformation.indptr) > 0))
    fixed = np.setdiff1d(np.flatnonzero(free == 0), dependent)
    values = dict(zip(fixed.tolist(), offset[fixed].tolist(), strict=True))
    if anchored is not None:
        anchors = anchor_dofs(mesh, constraints.rigid_body_modes, free)
        values |= dict(zip(anchors.tolist(), anchored.ravel()[anchors].tolist(), strict=True))
    springs, places = constraints.spring_rows(), [mass.places for mass in attached]
    spring_nodes = count + 1 + np.arange(len(springs.indptr) - 1)
    mass_nodes = count + 1 + len(spring_nodes) + np.arange(6 * len(attached))
    followers = csr_array(vstack([springs, *map(_mass_rows, attached)]))
    affine = csr_array(hstack([transformation, csr_array(offset[:, None])]))
    rows = csr_array(vstack([affine[dependent], followers @ affine]))
    subjects = np.r_[dependent, 3 * spring_nodes, (3 * mass_nodes[:, None] + np.arange(3)).ravel()]
    lines = []
    if len(subjects):
        extra = np.vstack([np.zeros((1 + len(spring_nodes), 3)), *places]).tolist()
        lines += [
            "*NODE",
            *(f"{n},{x:.13e},{y:.13e},{z:.13e}" for n, (x, y, z) in enumerate(extra, count + 1)),
        ]
        lines += ["*EQUATION", *_equations(subjects, rows)]
        values[3 * count] = 1.0
        values |= {
            3 * node + axis: 0.0 for node in (count, *spring_nodes.tolist()) for axis in (1, 2)
        }
    element = len(mesh.cells) + 1 - (count + 1)  # Plus an extra node's number: its element's.
    if len(spring_nodes):
        lines += [
            "*ELEMENT, TYPE=SPRING1, ELSET=_SPRINGS",
            *(f"{element + n},{n + 1}" for n in spring_nodes),
        ]
        lines += ["*SPRING, ELSET=_SPRINGS", "1", "1."]
    for index, (mass, nodes) in enumerate(zip(attached, mass_nodes.reshape(-1, 6), strict=True), 1):
        lines += [
            f"*ELEMENT, TYPE=MASS, ELSET=_MASS{index}",
            *(f"{element + n},{n + 1}" for n in nodes),
        ]
        lines += [f"*MASS, ELSET=_MASS{index}", f"{mass.tonnes / 6:.12e}"]
    if attached:  # CalculiX leaves no room in its matrices for a mass that equations tie.
        lines.append("*ELEMENT, TYPE=SPRING1, ELSET=_MASS_PATTERN")
        lines += [f"{element + n + len(mass_nodes)},{n + 1}" for n in mass_nodes]
        lines += ["*SPRING, ELSET=_MASS_PATTERN", "1", "1.e-20"]
    if values:
        lines.append("*BOUNDARY")
    for dof, value in sorted(values.items()):
        place = f"{dof // 3 + 1},{dof % 3 + 1},{dof % 3 + 1}"
        lines.append(f"{place},{value:.12e}" if value else place)
    return lines


def _mass_rows(mass: AttachedMass) -> csr_array:
    """The displacement of each of its six places."""
    blocks = [np.hstack([np.eye(3), np.cross(arm, np.eye(3))]) for arm in mass.places - mass.centre]
    return csr_array(csr_array(np.vstack(blocks)) @ mass.rows)


def _equations(subjects: Indices, rows: csr_array) -> Iterator[str]:
    for row, subject in enumerate(subjects.tolist()):
        span = slice(rows.indptr[row], rows.indptr[row + 1])
        dofs, weights = rows.indices[span], rows.data[span]
        kept = np.abs(weights) > 1e-13 * np.abs(weights).max(initial=0)
        terms = [(subject, -1.0), *zip(dofs[kept].tolist(), weights[kept].tolist(), strict=True)]
        texts = [f"{dof // 3 + 1},{dof % 3 + 1},{weight:.12e}" for dof, weight in terms]
        yield str(len(texts))
        yield from (",".join(texts[at : at + 3]) for at in range(0, len(texts), 3))
