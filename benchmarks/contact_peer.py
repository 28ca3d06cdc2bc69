"""A dome pressed onto a block and sheared into partial slip, for agrifem and for CalculiX."""

import re
from pathlib import Path

import numpy as np
from calculix import model_lines

from agrifem.fem import Material, Support
from agrifem.fem.contact._friction import Law
from agrifem.fem.contact._pair import Body, Step, solve_contact
from agrifem.geometry import Block, Dome, Mesh, select
from agrifem.geometry.mesh._mesh import side_keys
from agrifem.geometry.mesh._meshing import mesher
from agrifem.geometry.mesh._sizing import Refinement

STEEL, FRICTION = Material(210e3, 0.3), 0.3
SHIFTS = np.array([[-0.1, 0, 0], [-0.1, 0.03, 0]])  # Of the block's base.
# The corners of CalculiX's faces S1 to S4 are those of these sides.
_SIDES = np.array([[0, 1, 2, 4, 5, 6], [0, 3, 1, 7, 8, 4], [1, 3, 2, 8, 9, 5], [2, 3, 0, 9, 7, 6]])


def bodies() -> list[Body]:
    found = []
    for part, shift, face, held, size in (
        (Dome(20), (0, 0, 0), "round", "root", 0.5),
        (Block(12, 24, 24), (20, -12, -12), "root", "tip", 0.6),
    ):
        spots = [tuple(np.subtract((20, 0, 0), shift))]
        spots += [
            (spots[0][0], spots[0][1] + np.cos(a), spots[0][2] + np.sin(a))
            for a in np.arange(8) * np.pi / 4
        ]
        with mesher(part, 8, None, coarse=True) as generate:
            mesh = generate([Refinement(spots, size)])
        mesh.points[:] += shift
        found.append(Body(mesh, STEEL, face, [Support(held)]))
    return found


def ours(pair: list[Body]) -> np.ndarray:
    """The force on the block's base."""
    steps = [Step(shift, np.zeros(3, bool), 4) for shift in SHIFTS]
    return solve_contact(*pair, Law(FRICTION), steps).state.force


def deck(pair: list[Body]) -> list[str]:
    first, second = (each.mesh for each in pair)
    offset = len(first.points)
    cells = np.vstack([first.cells, second.cells + offset])
    both = Mesh(
        np.vstack([first.points, second.points]),
        cells,
        first.facets,
        first.facet_faces,
        {},
        first.repaired,
    )
    held = [each.mesh.nodes_of(select(each.mesh, each.supports[0].on)) for each in pair]
    lines = [
        *model_lines(both, STEEL, held[0]),
        "*NSET, NSET=BASE",
        *map(str, held[1] + offset + 1),
    ]
    keys = side_keys(cells[:, _SIDES].reshape(-1, 6))
    for name, body, start in (("DOME", pair[0], 0), ("BLOCK", pair[1], offset)):
        facets = body.mesh.facets[select(body.mesh, body.face)]
        facets = facets[np.linalg.norm(body.mesh.points[facets[:, 0], 1:], axis=1) < 3] + start
        sides = np.flatnonzero(np.isin(keys, side_keys(facets)))
        lines += [f"*SURFACE, NAME={name}", *(f"{side // 4 + 1},S{side % 4 + 1}" for side in sides)]
    lines += [
        "*SURFACE INTERACTION, NAME=I",
        "*SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=LINEAR",
        "2e7",
    ]
    lines += [
        "*FRICTION",
        f"{FRICTION},1e7",
        "*CONTACT PAIR, INTERACTION=I, TYPE=SURFACE TO SURFACE",
        "DOME,BLOCK",
    ]
    for shift in SHIFTS:
        lines += [
            "*STEP",
            "*STATIC",
            "0.25,1,1e-4,0.25",
            "*BOUNDARY",
            *(f"BASE,{k},{k},{each}" for k, each in enumerate(shift, 1)),
        ]
        lines += ["*NODE PRINT, NSET=BASE, TOTALS=ONLY", "RF", "*END STEP"]
    return lines


def theirs(folder: Path) -> np.ndarray:
    totals = re.findall(r"total force.*\n\s*\n(.*)", (folder / "job.dat").read_text())
    return np.array(totals[-1].split(), float)
