"""Parametric parts, parts from files, and their meshes, in mm and degrees."""

from ._block import Block
from ._cad_file import CadFile
from ._cam import DiscCam, Roller
from ._cone import Cone
from ._dome import Dome
from ._errors import GeometryError, MeshingError
from ._hook import BillHook, HookJaw, TwineDisc
from ._knife_arm import Knife, KnifeArm
from ._knotter_frame import KnotterFrame
from ._link import EyedLink
from ._mesh import Mesh
from ._mesh_file import MeshFile
from ._meshing import mesh_part
from ._net_parts import CutterBar, SideFrame
from ._selectors import select
from ._spindle import Spindle
from ._teeth import Teeth

__all__ = [
    "BillHook",
    "Block",
    "CadFile",
    "Cone",
    "CutterBar",
    "DiscCam",
    "Dome",
    "EyedLink",
    "GeometryError",
    "HookJaw",
    "Knife",
    "KnifeArm",
    "KnotterFrame",
    "Mesh",
    "MeshFile",
    "MeshingError",
    "Roller",
    "SideFrame",
    "Spindle",
    "Teeth",
    "TwineDisc",
    "mesh_part",
    "select",
]
