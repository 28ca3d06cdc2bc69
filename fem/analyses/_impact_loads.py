"""What an impact is: a striker, or a history of force."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...geometry.mesh import Floats, Selector
from .._errors import ModelError
from ..elements import Material
from ..model import Force, Patch, System, strike_patch


@dataclass(frozen=True)
class Strike:
    """An elastic sphere that meets the part in a straight line, with Hertz contact.

    Parameters
    ----------
    on
        A selector of the faces that it meets.
    mass
        In kg.
    velocity
        [x, y, z] in mm/s.
    material
        The sphere's. It needs a density unless a `radius` is given.
    at
        The point of impact, in mm; by default the middle of the faces that face it.
    radius
        In mm; by default that of a sphere of this mass.
    duration
        In s; by default until one period after the sphere has left.
    """

    on: Selector
    mass: float
    velocity: Sequence[float]
    material: Material
    at: Sequence[float] | None = None
    radius: float | None = None
    duration: float | None = None

    def __post_init__(self) -> None:
        if not self.mass > 0:
            raise ModelError("give a positive mass", "mass", code="out-of-range")
        _require_direction(self.velocity, "velocity")

    @property
    def direction(self) -> Floats:
        return np.divide(self.velocity, np.linalg.norm(self.velocity))

    @property
    def sphere_radius(self) -> float:
        return self.radius or (3e-3 * self.mass / (4 * math.pi * self.material.inertia)) ** (1 / 3)


@dataclass(frozen=True, eq=False)
class ForceHistory:
    """A force that is given over time, and is linear between the given instants.

    Parameters
    ----------
    on
        A selector of the loaded faces.
    times, forces
        Rising times in s, and the force in N at each. The motion starts at the first.
    direction
        [x, y, z], of any length.
    at
        A point in mm to spread the force round; by default it acts on the whole of the faces.
    duration
        In s; by default until one period after the history ends.
    """

    on: Selector
    times: Floats
    forces: Floats
    direction: Floats
    at: Sequence[float] | None = None
    duration: float | None = None

    def __post_init__(self) -> None:
        _require_direction(self.direction, "direction")
        times, forces = np.array(self.times, float), np.array(self.forces, float)
        if times.shape != forces.shape or times.size < 2 or not forces.any():
            raise ModelError("give a force for each of two or more times, not all zero", "forces")
        if not (np.diff(times) > 0).all():
            raise ModelError("each time must be later than the one before", "times")
        direction = np.divide(self.direction, np.linalg.norm(self.direction))
        vars(self).update(times=times - times[0], forces=forces, direction=direction)


def _require_direction(vector: Sequence[float] | Floats, key: str) -> None:
    if np.shape(vector) != (3,) or not np.linalg.norm(vector) > 0:
        raise ModelError("has no direction: give three components, not all zero", key)


def unit_load(system: System, load: Strike | ForceHistory) -> tuple[Floats, Patch | None]:
    """The nodal forces of a unit force, and its patch unless it acts on the whole of its faces."""
    mesh, patch = system.mesh, None
    if isinstance(load, ForceHistory) and load.at is None:
        forces = Force(load.on, tuple(load.direction)).nodal_forces(mesh, system.material)
    else:
        patch = strike_patch(mesh, load.on, load.direction, load.at)
        forces = patch.forces
        if isinstance(load, Strike) and patch.normal @ load.direction > 0.02:
            inward = ", ".join(f"{value:.2g}" for value in (-patch.normal).round(2) + 0.0)
            raise ModelError(
                f"it points away from the impact face: reverse it, or aim it along [{inward}]",
                "velocity",
            )
    if np.abs(system.constraints.unsupported(forces)).sum() < 0.01 * np.abs(forces).sum():
        raise ModelError("the impact acts on a support: choose a face that is free", "on")
    return forces, patch
