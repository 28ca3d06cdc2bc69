"""A mesh as a VTU file that keeps its names."""

import tempfile
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np

from ...geometry import Mesh
from ...geometry.io import SIDE_FACES, SOLID
from ...geometry.mesh import facet_cells


def vtu_file(mesh: Mesh) -> bytes:
    """Each element has its solid's number and those of the faces on its four sides, 0 for none."""
    (cell_solids, solids), sides = mesh.numbered_solids(), np.zeros((len(mesh.cells), 4), np.int32)
    sides[facet_cells(mesh)] = mesh.facet_faces
    data = {SOLID: [cell_solids], SIDE_FACES: [sides]}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "part.vtu")
        meshio.vtu.write(path, meshio.Mesh(mesh.points, [("tetra10", mesh.cells)], cell_data=data))  # pyright: ignore
        root = ElementTree.parse(path).getroot()
    names = ElementTree.Element("FieldData")  # meshio reads this, but does not write it.
    for kind, groups in ((SOLID, solids), ("face", mesh.faces), ("nodes", mesh.node_sets)):
        for name, members in groups.items():
            form = {"type": "Int64", "format": "ascii", "NumberOfTuples": str(len(members))}
            array = ElementTree.SubElement(names, "DataArray", form, Name=f"{kind} {name}")
            array.text = " ".join(map(str, members))
    root[0].insert(0, names)
    return ElementTree.tostring(root, "utf-8", xml_declaration=True)
