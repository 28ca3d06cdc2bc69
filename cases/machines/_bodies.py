"""Each kind of mechanism as bodies with poses, loads, and the dimensions of their parts."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any, Protocol

import numpy as np

from ...kinematics import Linkage
from ...kinematics.machines import LABEL, WORLD
from ...kinematics.planar import (
    GRAVITY,
    Array,
    BodyLoads,
    MassProperties,
    Wrench,
    force_warnings,
    joined,
    link_joints,
    link_loads,
    matrices,
    steady,
    unbounded_text,
    with_masses,
)
from ..mechanisms import LinkageCase
from ..reading import CaseError
from ._knotter import KnotterCase
from ._net_wrapper import NetWrapperCase

Masses = Mapping[str, MassProperties]
# Two bodies that turn on each other, and a point and the direction of the axis in the first's axes.
Hinge = tuple[str, str, Array, Array]
_Y, _Z = np.eye(3)[1:]


class Bodies(Protocol):
    names: list[str]
    planar: bool
    shapes: dict[str, str]  # The part that stands for each body unless one is given.
    meant: list[tuple[str, str]]  # The pairs that are meant to touch away from a hinge too.
    hinges: list[Hinge]

    def loads(self, body: str, masses: Masses) -> BodyLoads:
        """With the mechanism solved again for the given masses."""
        ...

    def joints(self, body: str) -> list[str]:
        """Those of its loads that hold it in place, the firmest first."""
        ...

    def path(self) -> tuple[str, Array, Callable[[Array], dict[str, Array]]]:
        """What drives the motion, some of its values, and every body's 4 × 4 poses for any."""
        ...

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


class KnotterBodies:
    planar: bool = False

    def __init__(self, case: KnotterCase) -> None:
        self.case, self.knotter = case, case.build()
        self.shapes = {
            "hook": "bill-hook",
            "jaw": "hook-jaw",
            "disc": "twine-disc",
            "arm": "knife-arm",
            "frame": "knotter-frame",
        }
        # The jaw lies in a slot that the hook's solid lacks, and closes on the bill.
        self.names, self.meant = list(self.shapes), [("hook", "jaw")]
        self.hinges: list[Hinge] = [
            ("hook", "frame", np.zeros(3), _Z),
            ("disc", "frame", np.zeros(3), _Y),
        ]

    def loads(self, body: str, masses: Masses) -> BodyLoads:
        if body == "jaw":
            raise CaseError("the jaw's loads are not modelled: choose another", "body")
        return getattr(self.case.loads(masses), body)

    def joints(self, body: str) -> list[str]:
        drives = {"hook": "pinion", "disc": "worm", "arm": "roller"}
        return ["bore", drives[body]] if body in drives else ["main_bore", "lug"]

    def path(self) -> tuple[str, Array, Callable[[Array], dict[str, Array]]]:
        def poses(drive: Array) -> dict[str, Array]:
            moving = {
                name: getattr(self.knotter, name)(drive[None]).matrices()
                for name in self.names[:-1]
            }
            return moving | {"frame": np.repeat(WORLD.matrices(), len(drive), 0)}

        return LABEL, np.arange(0, 360.1, 0.05), poses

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
        found = {key: getattr(size, key) for key in same.get(shape, ())}
        if shape == "knife-arm":
            found |= {"groove_depth": -knotter.groove[2], "groove_side": size.arm_pivot_side}
            found |= {"blade_tip": knotter.blade_tip, "roller": knotter.roller[::2]}
        elif shape == "bill-hook":
            found = {
                "cam_radius": size.edge_top_radius,
                "cam_depth": size.edge_top_depth,
                "neck_radius": size.edge_bottom_radius,
                "neck_depth": size.edge_bottom_depth,
                "heel": (-size.heel_back, -size.heel_depth),
                "tip": (size.bill_reach, -size.bill_depth),
            }
        elif shape == "hook-jaw":
            found = {"tip": (size.jaw_length, size.jaw_tip_rise)}
        elif shape == "knotter-frame":
            found = {"lug": self.case.duty.lug}
            for name, (point, axis) in list(knotter.shafts().items())[1:]:
                found |= {f"{name}_point": point, f"{name}_axis": axis}
        return {key: _numbers(value) for key, value in found.items()}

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


class _Planar:
    planar: bool = True
    linkage: Linkage

    def __init__(self) -> None:
        self.names, self.shapes = self.linkage.names, dict[str, str]()
        self.meant: list[tuple[str, str]] = []
        self.hinges: list[Hinge] = [
            (self.names[a], self.names[b], np.r_[_xy(self.linkage.shapes[a][point]), 0], _Z)
            for point in self.linkage.sketch
            for a, b in combinations(self.linkage.holders(point), 2)
        ]

    def _shape(self, body: str) -> dict[str, complex]:
        return self.linkage.shapes[self.linkage.names.index(body)]

    def joints(self, body: str) -> list[str]:
        return link_joints(self.linkage, body)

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


class LinkageBodies(_Planar):
    def __init__(self, case: LinkageCase) -> None:
        self.case, self.cycle = case, case.cycle()
        self.linkage = self.cycle.branch.linkage
        self.label = "Drive travel (mm)" if self.linkage.slides else "Drive angle (deg)"
        super().__init__()

    def loads(self, body: str, masses: Masses) -> BodyLoads:
        cycle = replace(
            self.cycle, branch=replace(self.cycle.branch, linkage=with_masses(self.linkage, masses))
        )
        if cycle.unbounded:
            raise CaseError(
                f"no part can be sized for these loads: {unbounded_text(cycle)}",
                "case",
                code="no-design",
            )
        sampled = cycle.motion(cycle.grid)
        motion = cycle.beside_change_points(sampled)
        loads = link_loads(
            motion, cycle.applied(motion), cycle.gravity, body, self.label, sampled.drive[0]
        )
        return replace(loads, warnings=tuple(force_warnings(cycle).items()))

    def path(self) -> tuple[str, Array, Callable[[Array], dict[str, Array]]]:
        def poses(drive: Array) -> dict[str, Array]:
            motion = self.cycle.branch.motion(drive[None])
            return {name: matrices(motion, name) for name in self.names}

        return self.label, np.sort(np.linspace(self.cycle.start, self.cycle.end, 3601)), poses


class WrapperBodies(_Planar):
    def __init__(self, case: NetWrapperCase) -> None:
        self.case, self.wrapper = case, case.sizing().wrapper
        self.linkage = self.wrapper.linkage
        super().__init__()

    def loads(self, body: str, masses: Masses) -> BodyLoads:
        wrapper, rate = (
            replace(self.wrapper, masses=masses) if masses else self.wrapper,
            6 * self.case.cam.speed,
        )
        if not wrapper.fall.cuts:
            raise CaseError(
                "the knife does not reach the net: run the wrapper's own case to see why"
            )
        angles, (motion, applied) = (
            wrapper.riding_angles,
            wrapper.cutting(self.case.knife.net_tension),
        )
        falls = angles[-1] / rate + wrapper.fall.times
        stages = [
            (*wrapper.on_cam(angles, rate), angles / rate),
            (*wrapper.falling(), falls),
            (motion, applied, falls[-1] + 1e-3 * np.arange(1, motion.drive.shape[1] + 1)),
        ]
        parts = [
            link_loads(each, loads, -1j * GRAVITY, body, "Time, without the count (s)", times)
            for each, loads, times in stages
        ]
        if body == self.names[0]:  # The camshaft takes what the roller does.
            push = -stages[0][1][-1].force
            shaft = Wrench(
                np.zeros(3),
                np.column_stack([push.real, push.imag, 0 * push.real]),
                0 * parts[0].spin,
            )
            parts[0] = replace(parts[0], wrenches={**parts[0].wrenches, "cam shaft": shaft})
        return joined(parts)

    def path(self) -> tuple[str, Array, Callable[[Array], dict[str, Array]]]:
        def poses(swing: Array) -> dict[str, Array]:
            motion = self.wrapper.motion(steady(swing)[:1])
            return {name: matrices(motion, name) for name in self.names}

        return "Follower's swing (deg)", np.linspace(0, self.wrapper.cam.stroke, 1001), poses

    def dimensions(self, body: str, shape: str) -> dict[str, Any]:
        if shape == "side-frame":
            return {
                name.replace(" ", "_"): _xy(at) for name, at in self._shape(self.names[0]).items()
            }
        return (
            {"tip_radius": self.case.knife.tip_radius}
            if shape == "cutter-bar"
            else super().dimensions(body, shape)
        )

    def faces(self, body: str, shape: str) -> dict[str, Any]:
        return {"knife tip": "teeth"} if shape == "cutter-bar" else super().faces(body, shape)
