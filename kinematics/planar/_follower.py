"""The force between a disc cam and its spring-loaded follower."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ._cam import Cam
from ._joint_forces import NEWTON
from ._series import Array


@dataclass(frozen=True)
class Follower:
    """Mass, spring and loads as they act at the roller, along its path, in kg, N and mm.

    `inertia` is an oscillating follower's, about its pivot. `loads` has one force for each segment.
    """

    mass: float
    inertia: float
    preload: float
    stiffness: float
    loads: Sequence[float]

    def contact_force(self, cam: Cam, angles: Array, speed: float) -> Array:
        """The normal force on the roller, at a speed in r/min. Below zero it lifts off."""
        arm = cam.arm or 1.0
        path = cam.lift(angles) * (np.radians(arm) if cam.arm else 1)
        mass = self.mass + self.inertia / arm**2
        segment = np.searchsorted(cam.joins[1:-1], angles % 360, "right")
        push = self.preload + self.stiffness * path[0] + mass * path[2] * (6 * speed) ** 2 / NEWTON
        push += np.array(self.loads)[segment]
        return push * arm / cam.contact(angles).lever
