"""Mechanisms: linkages, cams and their synthesis. Points of a plane are complex, x + iy in mm."""

from ._branch import Branch, LinkageMotion, trace
from ._cam import Cam, Segment
from ._errors import MechanismError
from ._four_bar import FourBar
from ._joint_forces import Applied, JointForces, Spring, joint_forces
from ._linkage import Link, Linkage, Slider
from ._path_synthesis import PathDesign, PathLimits, synthesise_path
from ._position_synthesis import synthesise_function, synthesise_positions
from ._zones import Zone

__all__ = [
    "Applied",
    "Branch",
    "Cam",
    "FourBar",
    "JointForces",
    "Link",
    "Linkage",
    "LinkageMotion",
    "MechanismError",
    "PathDesign",
    "PathLimits",
    "Segment",
    "Slider",
    "Spring",
    "Zone",
    "joint_forces",
    "synthesise_function",
    "synthesise_path",
    "synthesise_positions",
    "trace",
]
