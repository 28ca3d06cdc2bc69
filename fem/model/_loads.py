"""Loads, each of which turns itself into consistent nodal forces."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ...geometry import Mesh, select
from ...geometry.mesh import Floats, Selector, facets_and_nodes, nodes_on, patches
from .._errors import ModelError
from ..elements import Materials, engine, material_regions
from ._faces import face_of

Vector = Sequence[float]


class Load(Protocol):
    """Any object with this method is a load."""

    def nodal_forces(self, mesh: Mesh, material: Materials) -> Floats:
        """The force on each node, in N."""
        ...


Loads = Sequence[Load | Sequence[Load]]


def numbered(items: Sequence[Any]) -> Iterator[tuple[int, Any]]:
    """Each item with its place in the list. The items of an inner list share that list's place."""
    for index, item in enumerate(items):
        for inner in item if isinstance(item, list | tuple) else [item]:
            yield index, inner


@dataclass(frozen=True)
class Force:
    """A total force, spread evenly.

    Parameters
    ----------
    on
        A selector of the faces, or the name of a mesh file's node set.
    force
        [x, y, z] in N.
    """

    on: Selector
    force: Vector

    def nodal_forces(self, mesh: Mesh, material: Materials) -> Floats:
        facets, node_set = facets_and_nodes(mesh, self.on)
        if len(node_set):
            nodes, forces = nodes_on(mesh, self.on), np.zeros(mesh.points.shape)
            forces[nodes] = np.divide(self.force, len(nodes))
            return forces
        force = np.asarray(self.force, float)
        return engine().surface_load(mesh, facets, lambda _x, _n, areas: force / areas.sum())


@dataclass(frozen=True)
class PinForce:
    """The force of a pin, which presses half of a bore with a cosine distribution.

    Parameters
    ----------
    on
        A selector of one whole bore. Several, such as those of a clevis, share the force equally.
    force
        [x, y, z] in N.
    """

    on: Selector
    force: Vector

    def nodal_forces(self, mesh: Mesh, material: Materials) -> Floats:
        faces = [face_of(mesh, facets) for facets in patches(mesh, select(mesh, self.on))]
        if not all(face.bore for face in faces):
            raise ModelError("a pin needs a whole round bore: pick all of its faces", "on")
        share = np.divide(self.force, len(faces))
        return np.sum([face.pressed(share) for face in faces], axis=0)


@dataclass(frozen=True)
class Pressure:
    """A uniform pressure.

    Parameters
    ----------
    on
        A selector of the faces.
    pressure
        In MPa. A positive one pushes into the part.
    """

    on: Selector
    pressure: float

    def nodal_forces(self, mesh: Mesh, material: Materials) -> Floats:
        facets = select(mesh, self.on)
        return engine().surface_load(mesh, facets, lambda _x, normals, _a: -self.pressure * normals)


@dataclass(frozen=True)
class Moment:
    """A couple, as a traction that grows from the centroid of some faces.

    Parameters
    ----------
    on
        A selector of the faces.
    moment
        [x, y, z] in N·mm.
    """

    on: Selector
    moment: Vector

    def nodal_forces(self, mesh: Mesh, material: Materials) -> Floats:
        def traction(places: Floats, _normals: Floats, areas: Floats) -> Floats:
            arms = places - np.einsum("fq,fqi->i", areas, places) / areas.sum()
            # The traction a × r has the moment (∫ r² 1 − r ⊗ r) a, and no resultant.
            second = np.einsum("fq,fqi,fqj->ij", areas, arms, arms)
            rate = np.linalg.solve(np.trace(second) * np.eye(3) - second, np.asarray(self.moment))
            return np.cross(rate, arms)

        return engine().surface_load(mesh, select(mesh, self.on), traction)


@dataclass(frozen=True)
class Gravity:
    """The part's own weight.

    Parameters
    ----------
    acceleration
        [x, y, z] in mm/s², such as (0, 0, -9810).
    """

    acceleration: Vector

    def nodal_forces(self, mesh: Mesh, material: Materials) -> Floats:
        uniform = np.broadcast_to(np.asarray(self.acceleration, float), mesh.points.shape)
        return _mass_forces(mesh, material, uniform)


@dataclass(frozen=True)
class Spin:
    """Centrifugal load.

    Parameters
    ----------
    speed
        In r/min.
    axis
        The direction of the axis.
    through
        A point of the axis, in mm.
    """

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
        acceleration = np.cross(rate, np.cross(rate, mesh.points)) + np.asarray(self.acceleration)
        acceleration += np.cross(np.radians(self.angular_acceleration), mesh.points)
        return _mass_forces(mesh, material, -acceleration)


def _mass_forces(mesh: Mesh, materials: Materials, acceleration: Floats) -> Floats:
    regions = material_regions(mesh, materials)
    forces = [
        engine().body_load(region, material.inertia * acceleration) for region, material in regions
    ]
    return np.sum(forces, axis=0)
