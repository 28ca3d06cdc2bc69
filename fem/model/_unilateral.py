"""Contact of a face with a rigid support that only pushes, by a penalty at quadrature points."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.sparse import bsr_array, csr_array, kron

from ...geometry import Mesh
from ...geometry.mesh import Floats, Indices, Mask
from ..elements import SURFACE, surface_normals

# The penalty is this times E over the facet's size, like a layer of 1/20 of an element.
_PENALTY = 20.0


def interpolation(mesh: Mesh, facets: Indices) -> csr_array:
    """From the nodes to each quadrature point of some facets."""
    values = np.broadcast_to(SURFACE.values, (len(facets), *SURFACE.values.shape))
    nodes = np.broadcast_to(mesh.facets[facets][:, None], values.shape)
    starts = np.arange(0, values.size + 1, 6)
    return csr_array((values.ravel(), nodes.ravel(), starts), (len(starts) - 1, len(mesh.points)))


def point_springs(shapes: Any, blocks: Floats) -> csr_array:
    """Nᵀ D N, for a 3 × 3 stiffness D at each point that `shapes` interpolates."""
    used = np.flatnonzero(blocks.any(axis=(1, 2)))
    if not len(used):
        return csr_array((3 * shapes.shape[1],) * 2)
    spread, count = kron(shapes[used], np.eye(3), "bsr"), np.arange(len(used) + 1)
    return csr_array(spread.T @ bsr_array((blocks[used], count[:-1], count)) @ spread)


@dataclass(frozen=True, eq=False)
class Unilateral:
    """Points that are pushed back once they have moved by the `gap` along their outward `normals`.

    `stiffness` is each point's penalty in N/mm. Coulomb's `friction` acts on the total slip, which
    is right for a load that rises in proportion.
    """

    shapes: csr_array
    normals: Floats
    stiffness: Floats
    gap: float = 0.0
    friction: float = 0.0

    @classmethod
    def on(cls, mesh: Mesh, facets: Indices, normals: Floats, modulus: float) -> Self:
        areas = np.linalg.norm(surface_normals(mesh, facets), axis=-1)
        sizes = np.sqrt(2 * areas.sum(axis=1, keepdims=True))
        penalty = (_PENALTY * modulus / sizes * areas).ravel()
        return cls(interpolation(mesh, facets), normals.reshape(-1, 3), penalty)

    def without_gap(self) -> Self:
        return replace(self, gap=0.0)

    def split(self, displacement: Floats) -> tuple[Floats, Floats]:
        """Each point's penetration, which is negative where it is open, and its slip."""
        moved = self.shapes @ displacement
        along = (moved * self.normals).sum(axis=1)
        return along - self.gap, moved - along[:, None] * self.normals

    def pushes(self, displacement: Floats) -> Floats:
        return self.stiffness * self.split(displacement)[0].clip(min=0)

    def _secant(self, slip: Floats, pushes: Floats) -> Floats:
        lengths = np.linalg.norm(slip, axis=1).clip(min=1e-100)
        return np.minimum(self.stiffness, self.friction * pushes / lengths)

    def forces(self, displacement: Floats, pushes: Floats | None = None) -> Floats:
        """On the nodes. Friction is limited by these `pushes`, by default the displacement's."""
        penetration, slip = self.split(displacement)
        normal = self.stiffness * penetration.clip(min=0)
        secant = self._secant(slip, normal if pushes is None else pushes)
        return -(self.shapes.T @ (normal[:, None] * self.normals + secant[:, None] * slip))

    def closed_blocks(self, closed: Mask | float = 1.0) -> Floats:
        """Each point's stiffness, if the `closed` ones neither lift nor overcome friction."""
        outer = self.normals[:, :, None] * self.normals[:, None]
        return (self.stiffness * closed)[:, None, None] * (np.eye(3) if self.friction else outer)

    def tangent_blocks(self, displacement: Floats, sliding: float) -> Floats:
        """A point that slips keeps the share `sliding` of its secant stiffness along the slip."""
        penetration, slip = self.split(displacement)
        outer = self.normals[:, :, None] * self.normals[:, None]
        blocks = (self.stiffness * (penetration > 0))[:, None, None] * outer
        if self.friction:
            secant = self._secant(slip, self.stiffness * penetration.clip(min=0))
            direction = slip / np.linalg.norm(slip, axis=1, keepdims=True).clip(min=1e-100)
            lost = (1 - sliding) * (secant < self.stiffness)[:, None, None]
            along = direction[:, :, None] * direction[:, None]
            blocks += secant[:, None, None] * (np.eye(3) - outer - lost * along)
        return blocks

    def force_directions(self) -> list[Floats]:
        """The edges of each point's friction cone, or its inward normal alone."""
        if not self.friction:
            return [-self.normals]
        first = np.cross(self.normals, np.eye(3)[np.abs(self.normals).argmin(axis=1)])
        first /= np.linalg.norm(first, axis=1, keepdims=True)
        second, angles = np.cross(self.normals, first), np.arange(16) * np.pi / 8
        return [
            self.friction * (np.cos(a) * first + np.sin(a) * second) - self.normals for a in angles
        ]
