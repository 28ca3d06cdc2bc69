"""The force between a disc cam and its spring-loaded follower."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ._cam import Cam
from ._extremes import least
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

    def lift_off_speed(self, cam: Cam) -> float | None:
        """The speed in r/min at which the roller first leaves the cam, or None if it never does."""
        if least(lambda at: self.contact_force(cam, at, 0), cam.grid)[0] <= 0:
            return 0.0

        def loss(angles: Array) -> Array:  # The force is linear in the square of the speed.
            return self.contact_force(cam, angles, 1e3) / self.contact_force(cam, angles, 0) - 1

        worst = least(loss, cam.grid)[0]
        return float(1e3 / np.sqrt(-worst)) if worst < -1e-12 else None
