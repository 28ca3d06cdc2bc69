"""Loads, each of which turns itself into consistent nodal forces."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...geometry import Mesh, select
from ...geometry.mesh import Floats, Indices, Selector, facets_and_nodes, nodes_on, patches
from .._errors import ModelError
from ..elements import CURVED, SURFACE, Materials, gather, portions, surface_normals, volume_weights
from ._face_loads import face_of

Vector = Sequence[float]


class Load(Protocol):
    def nodal_forces(self, mesh: Mesh, material: Materials) -> Floats:
        """The force on each node, in N."""
        ...


@dataclass(frozen=True)
class Force:
    """A total force in N, spread evenly over the faces `on`, or over a mesh file's loose nodes."""

    on: Selector
    force: Vector

    def nodal_forces(self, mesh: Mesh, material: Materials) -> Floats:
        facets, loose = facets_and_nodes(mesh, self.on)
        if len(loose):
            nodes, forces = nodes_on(mesh, self.on), np.zeros(mesh.points.shape)
            forces[nodes] = np.divide(self.force, len(nodes))
            return forces
        areas = np.linalg.norm(surface_normals(mesh, facets), axis=-1, keepdims=True)
        return _from_surface(mesh, facets, areas / areas.sum() * np.asarray(self.force, float))


@dataclass(frozen=True)
class PinForce:
    """A pin's force in N on the bore `on`. It presses one side, most of all in the middle.

    Several bores, such as those of a clevis, share it equally.
    """

    on: Selector
    force: Vector

    def nodal_forces(self, mesh: Mesh, material: Materials) -> Floats:
        faces = [face_of(mesh, own) for own in patches(mesh, select(mesh, self.on))]
        if not all(face.bore for face in faces):
            raise ModelError("a pin needs a whole round bore: pick all of its faces", "on")
        share = np.divide(self.force, len(faces))
        return np.sum([face.pressed(share) for face in faces], axis=0)


@dataclass(frozen=True)
class Pressure:
    """A pressure in MPa on the faces `on`. A positive one pushes into the part."""

    on: Selector
    pressure: float

    def nodal_forces(self, mesh: Mesh, material: Materials) -> Floats:
        facets = select(mesh, self.on)
        return _from_surface(mesh, facets, -self.pressure * surface_normals(mesh, facets))


@dataclass(frozen=True)
class Moment:
    """A couple in N·mm on the faces `on`, as a traction that grows from their centroid."""

    on: Selector
    moment: Vector

    def nodal_forces(self, mesh: Mesh, material: Materials) -> Floats:
        facets = select(mesh, self.on)
        areas = np.linalg.norm(surface_normals(mesh, facets), axis=-1, keepdims=True)
        places = SURFACE.values @ mesh.points[mesh.facets[facets]]
        arms = places - (areas * places).sum(axis=(0, 1)) / areas.sum()
        # The traction a × r has the moment (∫ r² 1 − r ⊗ r) a, and no resultant.
        second = np.einsum("fqi,fqj->ij", areas * arms, arms)
        rate = np.linalg.solve(np.trace(second) * np.eye(3) - second, np.asarray(self.moment))
        return _from_surface(mesh, facets, areas * np.cross(rate, arms))


@dataclass(frozen=True)
class Gravity:
    """The part's own weight under an acceleration in mm/s², such as (0, 0, -9810)."""

    acceleration: Vector

    def nodal_forces(self, mesh: Mesh, material: Materials) -> Floats:
        uniform = np.broadcast_to(np.asarray(self.acceleration, float), mesh.points.shape)
        return _mass_forces(mesh, material, uniform)


@dataclass(frozen=True)
class Spin:
    """Centrifugal load at `speed` r/min, about an `axis` that passes `through` a point."""

    speed: float
    axis: Vector = (1.0, 0.0, 0.0)
    through: Vector = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        if not np.linalg.norm(self.axis) > 0:
            raise ModelError("the axis has no direction: give, say, [1, 0, 0]", "axis")

    def nodal_forces(self, mesh: Mesh, material: Materials) -> Floats:
        axis = np.asarray(self.axis, float) / np.linalg.norm(self.axis)
        arms = mesh.points - self.through
        radial = arms - np.outer(arms @ axis, axis)
        return _mass_forces(mesh, material, (self.speed * math.pi / 30) ** 2 * radial)


@dataclass(frozen=True)
class Inertia:
    """The load of a part's own motion as a rigid body, with all three vectors in its own axes.

    `acceleration` is its origin's, in mm/s². The others are in r/min and degrees/s².
    """

    acceleration: Vector
    angular_velocity: Vector
    angular_acceleration: Vector

    def nodal_forces(self, mesh: Mesh, material: Materials) -> Floats:
        rate = np.multiply(self.angular_velocity, math.pi / 30)
        felt = np.cross(rate, np.cross(rate, mesh.points)) + np.asarray(self.acceleration)
        felt += np.cross(np.radians(self.angular_acceleration), mesh.points)
        return _mass_forces(mesh, material, -felt)


@dataclass(frozen=True)
class Scaled:
    """Another load times a factor."""

    load: Load
    factor: float

    def nodal_forces(self, mesh: Mesh, material: Materials) -> Floats:
        return self.factor * self.load.nodal_forces(mesh, material)


def _mass_forces(mesh: Mesh, material: Materials, acceleration: Floats) -> Floats:
    pieces = portions(mesh, material)
    return np.sum([body_forces(piece, own.inertia * acceleration) for piece, own in pieces], axis=0)


def body_forces(mesh: Mesh, per_volume: Floats) -> Floats:
    """The nodal forces of a force per volume that is given at the nodes."""
    at_points = volume_weights(mesh)[..., None] * (CURVED.values @ per_volume[mesh.cells])
    return gather(len(mesh.points), mesh.cells, CURVED.values.T @ at_points)


def _from_surface(mesh: Mesh, facets: Indices, at_points: Floats) -> Floats:
    return gather(len(mesh.points), mesh.facets[facets], SURFACE.values.T @ at_points)
