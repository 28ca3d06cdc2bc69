"""A mesh as a Gmsh file."""

import tempfile
from pathlib import Path

import numpy as np

from ..mesh import GMSH_TO_VTK, TETRAHEDRON10, TRIANGLE6, Mesh, gmsh_session, isolated

_POINT = 15


def gmsh_file(mesh: Mesh) -> bytes:
    """The content of a file of format 4.1, in mm, with a physical group for each name."""
    return isolated(_written, mesh)


def _written(mesh: Mesh) -> bytes:
    with gmsh_session() as gmsh, tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        model, (cell_solids, solids) = gmsh.model, mesh.numbered_solids()
        sets = list(mesh.node_sets.values())
        levels = (
            (3, TETRAHEDRON10, mesh.cells[:, GMSH_TO_VTK], cell_solids, solids),
            (2, TRIANGLE6, mesh.facets, mesh.facet_faces, mesh.faces),
            (
                0,
                _POINT,
                np.concatenate([np.zeros(0, int), *sets]),
                np.repeat(np.arange(len(sets)) + 1, [len(members) for members in sets]),
                {name: (number,) for number, name in enumerate(mesh.node_sets, 1)},
            ),
        )
        for dimension, kind, nodes, numbers, names in levels:
            for number in np.unique(numbers).tolist():
                model.addDiscreteEntity(dimension, number)
                if dimension == 3 and number == numbers.min():
                    every = np.arange(len(mesh.points)) + 1
                    model.mesh.addNodes(3, number, every, mesh.points.ravel())
                model.mesh.addElementsByType(number, kind, [], nodes[numbers == number].ravel() + 1)
            for name, tags in names.items():
                model.addPhysicalGroup(dimension, list(tags), name=name.replace('"', "'"))
        gmsh.write(str(Path(folder, "part.msh")))
        return Path(folder, "part.msh").read_bytes()
