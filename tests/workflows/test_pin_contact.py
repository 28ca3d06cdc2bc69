"""A lug on a `pin` support, against CalculiX with a meshed pin in contact."""

from pathlib import Path

import cad
import calculix
import numpy as np
import pytest

from agrifem.fem import Material
from agrifem.geometry import CadFile, Mesh, mesh_part, select
from agrifem.geometry.mesh._mesh import side_keys
from agrifem.workflows import run

E, PULL = 210e3, 4e4
# The nodes of CalculiX's faces S1 to S4.
SIDES = np.array([[0, 1, 2, 4, 5, 6], [0, 3, 1, 7, 8, 4], [1, 3, 2, 8, 9, 5], [2, 3, 0, 9, 7, 6]])


def lug(occ, quarter=False):
    """60 wide and 10 thick, with a Ø30 hole at the origin. A quarter has y > 0 and z < 5."""
    body, _ = occ.fuse(
        [(3, occ.addBox(-100, -30, 0, 100, 60, 10))], [(3, occ.addCylinder(0, 0, 0, 0, 0, 10, 30))]
    )
    body, _ = occ.cut(body, [(3, occ.addCylinder(0, 0, 0, 0, 0, 10, 15))])
    if quarter:
        occ.intersect(body, [(3, occ.addBox(-200, 0, -1, 400, 100, 6))])


def pin(occ):
    """It stands out of the lug, whose thickness changes."""
    occ.addCylinder(0, 0, -1, 0, 0, 6, 15, angle=np.pi)


def contact_deck(plate, shaft):
    """The pin is 1000 times as stiff as the lug, and is clamped on its plane of symmetry."""
    offset = len(plate.points)
    points = np.vstack([plate.points, shaft.points])
    cells = np.vstack([plate.cells, shaft.cells + offset])
    both = Mesh(points, plate.cells, plate.facets, plate.facet_faces, {}, plate.repaired)
    clamped = offset + np.flatnonzero(np.abs(shaft.points[:, 1]) < 1e-6)
    lines = calculix.model_lines(both, Material(E, 0.3), clamped)
    lines += ["*ELEMENT, TYPE=C3D10, ELSET=PIN"]
    lines += [",".join(map(str, [n, *cell])) for n, cell in enumerate(cells + 1, 1)][
        len(plate.cells) :
    ]
    lines += ["*MATERIAL, NAME=RIGID", "*ELASTIC", f"{1000 * E},0.3"]
    lines += ["*SOLID SECTION, ELSET=PIN, MATERIAL=RIGID", "*BOUNDARY"]
    for axis, plane in ((2, 0), (3, 5)):
        nodes = np.flatnonzero(np.abs(plate.points[:, axis - 1] - plane) < 1e-6)
        lines += [f"{node + 1},{axis},{axis}" for node in nodes]
    keys = side_keys(cells[:, SIDES].reshape(-1, 6))

    def sides(mesh, on, start=0):
        facets = mesh.facets[select(mesh, on)] + start
        return [divmod(side, 4) for side in np.flatnonzero(np.isin(keys, side_keys(facets)))]

    for name, mesh, start in (("BORE", plate, 0), ("SHANK", shaft, offset)):
        lines += [f"*SURFACE, NAME={name}"]
        lines += [f"{n + 1},S{k + 1}" for n, k in sides(mesh, {"near": [0, 15, 2.5]}, start)]
    lines += ["*SURFACE INTERACTION, NAME=I", "*SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=LINEAR"]
    lines += ["2e6", "*CONTACT PAIR, INTERACTION=I, TYPE=SURFACE TO SURFACE", "BORE,SHANK"]
    lines += ["*STEP", "*STATIC", "*DLOAD"]
    lines += [f"{n + 1},P{k + 1},{-PULL / 600}" for n, k in sides(plate, {"x": "min"})]
    return [*lines, "*NODE FILE", "U", "*EL FILE", "S", "*END STEP"]


def von_mises(folder):
    """At the nodes, in the last increment."""
    block = (folder / "job.frd").read_text().split(" -4  STRESS")[-1].split("\n -3")[0]
    rows = [row for row in block.splitlines() if row.startswith(" -1")]
    stress = np.array([[float(row[at : at + 12]) for at in range(13, 85, 12)] for row in rows])
    normal, shear = stress[:, :3], stress[:, 3:]
    return np.sqrt((0.5 * (normal - np.roll(normal, 1, 1)) ** 2 + 3 * shear**2).sum(axis=1))


@pytest.mark.slow
def test_a_pinned_lug_agrees_with_a_pin_in_contact_in_calculix(program):
    program("ccx")
    plate = mesh_part(CadFile(cad.write("quarter.step", lambda occ: lug(occ, True))), 3)
    shaft = mesh_part(CadFile(cad.write("pin.step", pin)), 3)
    calculix.solve(Path(), contact_deck(plate, shaft))
    count = len(plate.points)
    at_hole = np.hypot(*plate.points[:, :2].T) < 15.01
    stress = von_mises(Path())[:count][at_hole].max()
    displacement = np.linalg.norm(calculix.displacements(Path())[-1][:count], axis=1).max()
    case = {
        "study": "static",
        "part": {"file": str(cad.write("lug.step", lug))},
        "material": {"name": "40Cr", "youngs_modulus": "210 GPa"},
        "mesh": {"size": 5},
        "support": {"on": {"near": [0, 15, 5]}, "type": "pin"},
        "load": {"on": {"x": "min"}, "force": [-PULL, 0, 0]},
    }
    ours = run(case, report=False).results
    assert np.hypot(*ours["peak_location"][:2]) == pytest.approx(15, abs=0.01)
    assert ours["max_von_mises"] == pytest.approx(stress, rel=0.05)
    assert ours["assessed_stress"] == pytest.approx(stress, rel=0.05)
    assert ours["max_displacement"] == pytest.approx(displacement, rel=0.05)
