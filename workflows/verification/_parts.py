"""The solids of the published benchmarks, each cut down to its planes of symmetry."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...geometry import name_faces


class _Plain:
    @property
    def feature_sizes(self) -> dict[str, float]:
        return {}


@dataclass(frozen=True)
class EllipticPlate(_Plain):
    """The quarter plate of NAFEMS LE1 and LE10, centred on z = 0."""

    thickness: float
    mid_line: bool = False  # An edge round the outer face, which LE10 is held by.
    face_names = ("top", "bottom", "x", "y", "inner", "outer")

    def build(self, model: Any) -> dict[str, list[int]]:
        occ, low = model.occ, -self.thickness / 2
        ring, _ = occ.cut(
            [(2, occ.addDisk(0, 0, low, 3250, 2750))], [(2, occ.addDisk(0, 0, low, 2000, 1000))]
        )
        quarter, _ = occ.intersect(ring, [(2, occ.addRectangle(0, 0, low, 4000, 4000))])
        solid = [entity for entity in occ.extrude(quarter, 0, 0, self.thickness) if entity[0] == 3]
        if self.mid_line:
            line = occ.addEllipse(0, 0, 0, 3250, 2750, angle1=0, angle2=math.pi / 2)
            occ.fragment(solid, [(1, line)])

        def name(kind: str, centroid: Sequence[float]) -> str:
            x, y, z = centroid
            if kind != "Plane":
                return "inner" if math.hypot(x, y) < 2000 else "outer"
            return "x" if x < 1 else "y" if y < 1 else "top" if z > 0 else "bottom"

        return name_faces(model, name)


class HoledStrip(_Plain):
    """An eighth of a strip 100 × 60 × 1 mm, with a hole of 6 mm in the middle."""

    face_names = ("x", "y", "z", "end", "free")

    def build(self, model: Any) -> dict[str, list[int]]:
        occ = model.occ
        occ.cut(
            [(3, occ.addBox(0, 0, 0, 50, 30, 0.5))], [(3, occ.addCylinder(0, 0, -1, 0, 0, 3, 3))]
        )

        def name(_kind: str, centroid: Sequence[float]) -> str:
            on_plane = [abs(value) < 1e-6 for value in (*centroid, centroid[0] - 50)]
            return self.face_names[[*on_plane, True].index(True)]

        return name_faces(model, name)


class ThickCylinder(_Plain):
    """A quarter of a slice with radii of 100 and 200 mm."""

    face_names = ("x", "y", "z", "inner", "outer")

    def build(self, model: Any) -> dict[str, list[int]]:
        occ = model.occ
        outer, inner = (
            [(3, occ.addCylinder(0, 0, 0, 0, 0, 15, radius, angle=math.pi / 2))]
            for radius in (200, 100)
        )
        occ.cut(outer, inner)

        def name(kind: str, at: Sequence[float]) -> str:
            if kind != "Plane":
                return "inner" if at[0] < 90 else "outer"
            return "x" if at[0] < 1 else "y" if at[1] < 1 else "z"

        return name_faces(model, name)


class HollowSphere(_Plain):
    """An octant of the sphere of NAFEMS FV42, with radii of 1.8 and 6 m."""

    face_names = ("x", "y", "z", "round")

    def build(self, model: Any) -> dict[str, list[int]]:
        occ = model.occ
        shell, _ = occ.cut([(3, occ.addSphere(0, 0, 0, 6000))], [(3, occ.addSphere(0, 0, 0, 1800))])
        occ.intersect(shell, [(3, occ.addBox(0, 0, 0, 7000, 7000, 7000))])
        return name_faces(
            model, lambda kind, at: "xyz"[np.argmin(at)] if kind == "Plane" else "round"
        )
