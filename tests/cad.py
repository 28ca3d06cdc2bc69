"""CAD files that the tests make for themselves."""

import math
from pathlib import Path

from agrifem.geometry.mesh._part import revolve_profile
from agrifem.geometry.mesh._session import gmsh_session


def write(name, build):
    with gmsh_session() as gmsh:
        build(gmsh.model.occ)
        gmsh.model.occ.synchronize()
        gmsh.write(str(name))
    return Path(name)


def plate(occ):
    """100 × 40 × 4 mm, with a hole of 10 mm."""
    occ.cut([(3, occ.addBox(0, -20, 0, 100, 40, 4))], [(3, occ.addCylinder(50, 0, -1, 0, 0, 6, 5))])


PLATE_VOLUME = 4 * (4000 - 25 * math.pi)


def shaft(occ):
    """Ø30 over 40 mm, then Ø20 over 60 mm, with a fillet of 2 mm."""
    outline = [(0, 0), (0, 15), (40, 15), (40, 12), (42, 10), (100, 10), (100, 0)]
    revolve_profile(occ, outline, {3: (42, 12)})


def bracket(occ, radius=0):
    """An L of 60 × 60 mm, 10 mm thick and 20 mm wide. Its upright ends at z = 60."""
    cut = [(3, occ.addBox(10, -5, 10, 80, 30, 80))]
    if radius:
        edges = [tag for _, tag in occ.getEntitiesInBoundingBox(9, -6, 9, 11, 26, 11, 1)]
        cut = occ.fillet([cut[0][1]], edges, [radius])
    occ.cut([(3, occ.addBox(0, 0, 0, 60, 20, 60))], cut)


def two_bars(occ):
    """Two bars of 40 × 10 × 10 mm, end to end along x."""
    occ.addBox(0, 0, 0, 40, 10, 10)
    occ.addBox(40, 0, 0, 40, 10, 10)


def box(occ, *sizes):
    return [(3, occ.addBox(*sizes))]


def cylinder(occ, *sizes):
    return [(3, occ.addCylinder(*sizes))]
