"""A linkage's cycle, sampled, with its extremes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...cases.mechanisms import LinkageCase
from ...kinematics import JointForces, LinkageMotion
from ...kinematics.planar import Array, Cycle, greatest


@dataclass(frozen=True)
class Run:
    """A cycle, sampled."""

    case: LinkageCase
    cycle: Cycle

    @cached_property
    def motion(self) -> LinkageMotion:
        return self.cycle.motion(self.cycle.grid)

    @cached_property
    def forces(self) -> JointForces:
        return self.cycle.forces(self.motion)

    @property
    def unit(self) -> str:
        return "mm" if self.motion.linkage.slides else "deg"

    @property
    def across(self) -> tuple[str, Array]:
        what = "travel" if self.motion.linkage.slides else "angle"
        return f"Drive {what} ({self.unit})", self.motion.drive[0]

    def where(self, drive: float) -> str:
        return f"{round(drive, 1) + 0.0:g}{self.unit.replace('deg', '°').replace('mm', ' mm')}"

    def peak(
        self, quantity: Callable[[LinkageMotion], Array], sign: int = 1
    ) -> tuple[float, float]:
        """The greatest of a quantity, or with sign −1 the least, and the drive's value there."""

        def curve(phases: Array) -> Array:
            known = np.array_equal(phases, self.cycle.grid)
            return sign * quantity(self.motion if known else self.cycle.motion(phases))

        value, phase = greatest(curve, self.cycle.grid, 5)
        return sign * value + 0.0, float(self.cycle.drive(np.array([phase]))[0, 0])

    def peak_force(self, quantity: Callable[[JointForces], Array]) -> tuple[float, float]:
        return self.peak(
            lambda m: quantity(self.forces if m is self.motion else self.cycle.forces(m))
        )

    @property
    def tracers(self) -> list[str]:
        """The moving points that are no joints."""
        linkage = self.motion.linkage
        return [
            n for n in linkage.sketch if len(linkage.holders(n)) == 1 and n not in linkage.ground
        ]

    @cached_property
    def outputs(self) -> dict[str, tuple[str, Callable[[LinkageMotion], Array]]]:
        """The links that turn about a fixed pivot or slide: the unit and the motion of each."""
        linkage, outputs = self.motion.linkage, {}
        for link in linkage.links:
            if set(link.points) & set(linkage.ground):
                outputs[link.name] = "deg", lambda motion, name=link.name: motion.angle(name)
        for slider in linkage.sliders:
            name = f"{slider.link} (travel)" if slider.link in outputs else slider.link
            outputs[name] = "mm", lambda motion, slider=slider: motion.travel(slider)
        driven = f"{linkage.drive} (travel)" if linkage.slides else ""
        outputs.pop(driven if driven in outputs else linkage.drive, None)
        return outputs
