"""Inverse dynamics: the joint forces and the drive's effort that a given motion needs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import MechanismError
from ._branch import LinkageMotion
from ._linkage import Linkage, locate
from ._series import Array, cross

GRAVITY = 9806.65  # mm/s²
NEWTON = 1e3  # In kg·mm/s².
_RANK = 1e-10  # Smaller singular values of the scaled Jacobian count as zero.


@dataclass(frozen=True, eq=False)
class Applied:
    """A force and a torque on a link.

    Parameters
    ----------
    link, point
        The names of the link, and of the point where the force acts.
    force
        As x + iy in N: one value, or one for each sample of the motion.
    torque
        Counterclockwise, in N·mm: likewise one value, or one for each sample.
    """

    link: str
    point: str
    force: Any = 0j
    torque: Any = 0.0


@dataclass(frozen=True)
class Spring:
    """A linear spring between two points.

    Parameters
    ----------
    between
        The names of the two points.
    stiffness
        In N/mm.
    free_length
        In mm.
    tension_only
        Whether it goes slack instead of pushing.
    """

    between: tuple[str, str]
    stiffness: float
    free_length: float
    tension_only: bool = False

    def loads(self, motion: LinkageMotion) -> list[Applied]:
        """Its pull at each end, on the first body that has the point."""
        start, end = (motion.point(name)[0] for name in self.between)
        length = np.abs(end - start)
        if length.min() < 1e-9 * motion.linkage.size:
            raise MechanismError("the spring's ends meet: move one", "between")
        stretch = length - self.free_length
        pull = self.stiffness * (stretch.clip(0) if self.tension_only else stretch)
        force, linkage = pull * (end - start) / length, motion.linkage
        return [
            Applied(linkage.names[linkage.holders(point)[0]], point, sign * force)
            for point, sign in zip(self.between, (1, -1), strict=True)
        ]


@dataclass(frozen=True, eq=False)
class JointForces:
    """The joint forces and the drive's effort at each sample of a motion, in the fixed axes.

    Where equilibrium does not fix the forces, they are those of rigid links in equally stiff
    joints. Exactly on a change point a joint's force is NaN if no finite one can carry the load.

    Parameters
    ----------
    pins
        `pins[link][point]` is the pin's force on that link, as x + iy in N.
    sliders
        `sliders[link]` is the force in N and the moment in N·mm of its guide on it, at its first
        point.
    drive
        The drive's torque in N·mm, or its force in N if it slides.
    """

    pins: dict[str, dict[str, Array]]
    sliders: dict[str, tuple[Array, Array]]
    drive: Array

    def at_pin(self, point: str) -> Array:
        """The size of the largest force that any link has from this pin."""
        return np.max(
            [np.abs(forces[point]) for forces in self.pins.values() if point in forces], 0
        )

    def by_joint(self) -> dict[str, Array]:
        """The size of the force in each pin, and in each guide."""
        points = dict.fromkeys(point for pins in self.pins.values() for point in pins)
        guides = {guide_name(link): np.abs(force) for link, (force, _) in self.sliders.items()}
        return {point: self.at_pin(point) for point in points} | guides


def guide_name(link: str) -> str:
    return f"guide of {link}"


def equation_joints(linkage: Linkage) -> list[str]:
    """The joint that each equation but the drive's belongs to."""
    pins = [point for point, *_ in linkage.pins]
    return pins + pins + [guide_name(slider.link) for slider in linkage.sliders for _ in range(2)]


def indeterminate_joints(linkage: Linkage, pose: Array) -> list[str]:
    """The joints that can carry a force with no load on the linkage, in a regular pose."""
    jacobian = linkage.jacobian(pose) / linkage.coordinate_scales
    self_stresses = np.linalg.svd(jacobian)[0][:-1, jacobian.shape[1] :]
    shares = zip(equation_joints(linkage), np.linalg.norm(self_stresses, axis=1), strict=True)
    indeterminate = {joint for joint, share in shares if share > 1e-6}
    return [joint for joint in dict.fromkeys(equation_joints(linkage)) if joint in indeterminate]


def _multipliers(motion: LinkageMotion, needed: Array) -> Array:
    """Solve Jᵀλ = needed, at [equation, sample]. Of many solutions, take that of least energy."""
    linkage, jacobian = motion.linkage, motion.linkage.jacobian(motion.poses[0])
    loads = needed[:, 1:].reshape(len(needed), -1, 1)
    if motion.slopes is None and not linkage.redundant_constraints:
        return np.linalg.solve(jacobian.swapaxes(-1, -2), loads)[..., 0].T
    # Each body at a pin stores energy, also the first, which takes the sum of the others' forces.
    points = np.array([point for point, *_ in linkage.pins])
    compliance, pins = np.eye(jacobian.shape[1]), slice(2 * len(points))
    compliance[pins, pins] += np.kron(np.eye(2), points[:, None] == points)
    compliance[pins, pins] /= 2
    weights = np.linalg.inv(np.linalg.cholesky(compliance))
    scaled = weights @ jacobian / linkage.coordinate_scales
    left, values, right = np.linalg.svd(scaled, full_matrices=False)
    work = (right @ (loads / linkage.coordinate_scales[:, None]))[..., 0]
    lost, left = values < _RANK, weights.T @ left
    multipliers = np.einsum("sek,sk->se", left, work / np.where(lost, np.inf, values))
    unbalanced = lost & (np.abs(work) > 1e-6 * np.abs(work).max(axis=1, keepdims=True))
    multipliers[((np.abs(left) > 1e-6) & unbalanced[:, None]).any(axis=2)] = np.nan
    if motion.slopes is not None:  # Virtual work gives the drive's effort on a change point too.
        multipliers[:, -1] = (needed * motion.slopes).sum(axis=(1, 2)) / linkage.drive_scale
    return multipliers.T


def joint_forces(
    motion: LinkageMotion, applied: Sequence[Applied] = (), gravity: complex = -1j * GRAVITY
) -> JointForces:
    """The forces in frictionless joints.

    Parameters
    ----------
    motion
        From `Branch.motion`.
    applied
        The loads besides weight and inertia.
    gravity
        As x + iy, in mm/s².
    """
    linkage, poses = motion.linkage, motion.poses
    needed = np.zeros(poses.shape[1:])  # Force, and moment about the origin, of each body.

    def add(body: int, local_point: complex, force: Any, torque: Any) -> None:
        arm = local_point * np.exp(1j * poses[0, :, body, 2])
        needed[:, body, 0] += np.real(force)
        needed[:, body, 1] += np.imag(force)
        needed[:, body, 2] += cross(arm, force) + torque

    for body in range(1, len(linkage.names)):
        mass, centre, inertia = linkage.mass_properties(body)
        felt = locate(poses, body, centre)[2] - gravity
        add(body, centre, mass * felt / NEWTON, inertia * poses[2, :, body, 2] / NEWTON)
    for load in applied:
        body = linkage.names.index(load.link)
        add(body, linkage.shapes[body][load.point], -load.force, -load.torque)
    # By virtual work the joints supply Jᵀλ, and each multiplier is the force along its equation.
    multipliers = _multipliers(motion, needed)
    count = len(linkage.pins)
    pins: dict[str, dict[str, Array]] = {name: {} for name in linkage.names}
    for index, (point, *bodies) in enumerate(linkage.pins):
        force = multipliers[index] + 1j * multipliers[count + index]
        for body, sign in zip(bodies, (1, -1), strict=True):
            pin_forces = pins[linkage.names[body]]
            pin_forces[point] = pin_forces.get(point, 0) + sign * force
    sliders = {}
    for index, slider in enumerate(linkage.sliders, count):
        _, guide, _, direction = linkage.guide(slider)
        normal = 1j * direction * np.exp(1j * poses[0, :, guide, 2])
        push, twist = multipliers[2 * index : 2 * index + 2]
        sliders[slider.link] = push * normal, twist * linkage.size
    return JointForces(pins, sliders, multipliers[-1] * (1 if linkage.slides else linkage.size))
