"""The parts that stand for a mechanism's bodies, and the keys of theirs that it sets."""

from typing import Any, Protocol

import numpy as np

from ...kinematics.machines import Bodies, KnotterBodies, LinkageBodies, PlanarBodies, WrapperBodies
from ..mechanisms import LinkageCase
from ..reading import CaseError
from ._knotter import KnotterCase
from ._net_wrapper import NetWrapperCase


class BodyParts(Bodies, Protocol):
    shapes: dict[str, str]  # The part that stands for each body unless one is given.

    def dimensions(self, body: str, shape: str) -> dict[str, Any]:
        """The keys of a part that the mechanism sets."""
        ...

    def faces(self, body: str, shape: str) -> dict[str, Any]:
        """The face for each load, where their names differ."""
        ...


def _numbers(value: Any) -> Any:
    return np.asarray(value, float).squeeze().tolist()


def _xy(point: complex) -> list[float]:
    return [point.real, point.imag]


class KnotterParts(KnotterBodies):
    def __init__(self, case: KnotterCase) -> None:
        knotter = case.build()
        super().__init__(knotter, case.duty.build(), case.duty.masses(knotter))
        self.shapes = {
            "hook": "bill-hook",
            "jaw": "hook-jaw",
            "disc": "twine-disc",
            "arm": "knife-arm",
            "frame": "knotter-frame",
        }

    def dimensions(self, body: str, shape: str) -> dict[str, Any]:
        knotter, size = self.knotter, self.knotter.size
        same = {
            "knife-arm": (
                "groove_offset",
                "groove_radius",
                "knife_offset",
                "knife_height",
                "knife_tilt",
                "blade_width",
                "blade_slope",
            ),
            "twine-disc": ("notch_radius", "notch_angle"),
        }
        keys = {key: getattr(size, key) for key in same.get(shape, ())}
        if shape == "knife-arm":
            keys |= {"groove_depth": -knotter.groove[2], "groove_side": size.arm_pivot_side}
            keys |= {"blade_tip": knotter.blade_tip, "roller": knotter.roller[::2]}
        elif shape == "bill-hook":
            keys = {
                "cam_radius": size.edge_top_radius,
                "cam_depth": size.edge_top_depth,
                "neck_radius": size.edge_bottom_radius,
                "neck_depth": size.edge_bottom_depth,
                "heel": (-size.heel_back, -size.heel_depth),
                "tip": (size.bill_reach, -size.bill_depth),
            }
        elif shape == "hook-jaw":
            keys = {"tip": (size.jaw_length, size.jaw_tip_rise)}
        elif shape == "knotter-frame":
            keys = {"lug": self.duty.lug}
            for name, (point, axis) in list(knotter.shafts().items())[1:]:
                keys |= {f"{name}_point": point, f"{name}_axis": axis}
        return {key: _numbers(value) for key, value in keys.items()}

    def faces(self, body: str, shape: str) -> dict[str, Any]:
        if shape == "bill-hook":
            return {
                "bore": "shaft",
                "pinion": "end",
                "twine": "neck",
                "bale": "bill",
                "stripping": "bill",
            }
        return (
            {"bore": "shaft", "worm": "shaft", "twine": "notches", "holder": "face"}
            if shape == "twine-disc"
            else {}
        )


class _LinkParts(PlanarBodies):
    def __init__(self) -> None:
        super().__init__()
        self.shapes: dict[str, str] = {}

    def _shape(self, body: str) -> dict[str, complex]:
        return self.linkage.shapes[self.names.index(body)]

    def dimensions(self, body: str, shape: str) -> dict[str, Any]:
        points = list(self._shape(body).values())
        if shape != "link":
            return {}
        if body == self.names[0] or len(points) not in (2, 3):
            raise CaseError(
                f'a link has two or three eyes, and "{body}" does not fit: choose another', "shape"
            )
        return {"length": abs(points[1]), **({"third_eye": _xy(points[2])} if points[2:] else {})}

    def faces(self, body: str, shape: str) -> dict[str, Any]:
        return (
            {point: f"eye_{k}" for k, point in enumerate(self._shape(body), 1)}
            if shape == "link"
            else {}
        )


class LinkageParts(LinkageBodies, _LinkParts):
    def __init__(self, case: LinkageCase) -> None:
        super().__init__(case.cycle())


class WrapperParts(WrapperBodies, _LinkParts):
    def __init__(self, case: NetWrapperCase) -> None:
        super().__init__(case.sizing().wrapper, case.cam.speed, case.knife.net_tension)
        self.tip_radius = case.knife.tip_radius

    def dimensions(self, body: str, shape: str) -> dict[str, Any]:
        if shape == "side-frame":
            return {
                name.replace(" ", "_"): _xy(at) for name, at in self._shape(self.names[0]).items()
            }
        return (
            {"tip_radius": self.tip_radius}
            if shape == "cutter-bar"
            else super().dimensions(body, shape)
        )

    def faces(self, body: str, shape: str) -> dict[str, Any]:
        return {"knife tip": "teeth"} if shape == "cutter-bar" else super().faces(body, shape)
