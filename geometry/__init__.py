"""Parametric parts and their meshes, in mm and degrees."""

from ._block import Block
from ._cone import Cone
from ._errors import GeometryError, MeshingError
from ._mesh import Mesh
from ._meshing import mesh_part
from ._selectors import select
from ._spindle import Spindle
from ._teeth import Teeth

__all__ = [
    "Block",
    "Cone",
    "GeometryError",
    "Mesh",
    "MeshingError",
    "Spindle",
    "Teeth",
    "mesh_part",
    "select",
]
