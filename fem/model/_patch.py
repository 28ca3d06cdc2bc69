"""Where an impact acts: a patch of a face, and the surface's curvature there."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...geometry import Mesh, select
from ...geometry.mesh import NEAR, Floats, Indices, Selector, facet_distances
from .._errors import ModelError
from ..elements import SURFACE, Material, scatter_add, surface_normals, volume_weights

# A half-space sinks by this times (1 − ν²) F / (E ρ), averaged over the load (1 − r²/ρ²)².
_HALF_SPACE = 2**17 / (17325 * np.pi**2)


@dataclass(frozen=True, eq=False)
class Patch:
    """The nodal `forces` of a unit force that is spread over a `radius` round the `centre`."""

    centre: Floats
    normal: Floats
    radius: float
    curvatures: Floats
    forces: Floats
    facet: int  # The one that holds the centre.

    def local_compliance(self, material: Material) -> float:
        """The dent that the spread load makes, which Hertz's law already counts."""
        return _HALF_SPACE * (1 - material.poisson_ratio**2) / material.youngs_modulus / self.radius


def strike_patch(mesh: Mesh, on: Selector, direction: Floats, at: Sequence[float] | None) -> Patch:
    """The patch round `at`, or else round the middle of the part of the face that meets the impact.

    It is about as wide as the part is thick, so the structure's stress does not depend on the mesh.
    """
    facets = select(mesh, on)
    normals = surface_normals(mesh, facets)
    areas = np.linalg.norm(normals, axis=-1)
    normals, places = normals / areas[..., None], SURFACE.values @ mesh.points[mesh.facets[facets]]
    facing = normals @ direction
    if at is None:
        front = facing <= facing.min() + 0.02
        target = np.average(places[front], axis=0, weights=areas[front])
        distances = np.where(front, np.linalg.norm(places - target, axis=-1), np.inf)
    else:
        target = np.asarray(at, float)
        if (gap := facet_distances(mesh, target)[facets].min()) > NEAR / 5 * mesh.extent:
            raise ModelError(
                f"the point is {gap:.3g} mm from the impact face: move it onto it", "at"
            )
        distances = np.linalg.norm(places - target, axis=-1)
    nearest = np.unravel_index(distances.argmin(), distances.shape)
    normal = normals[nearest]
    centre = target - ((target - places[nearest]) @ normal) * normal
    surface = np.linalg.norm(surface_normals(mesh, np.arange(len(mesh.facets))), axis=-1).sum()
    # On a coarse mesh the patch must still hold enough points to have a centre.
    radius = max(2 * volume_weights(mesh).sum() / surface, 2 * np.sqrt(areas[nearest[0]].sum()))
    reach = np.linalg.norm(places - centre, axis=-1) / radius
    shares = areas * (1 - reach**2).clip(min=0) ** 2 * (normals @ normal).clip(min=0)
    nodal = SURFACE.values.T @ (shares / shares.sum())[..., None] * direction
    close = (reach < 0.6) & (normals @ normal > 0.8)
    return Patch(
        centre,
        normal,
        float(radius),
        _curvatures(places[close] - centre, normals[close], normal),
        scatter_add(len(mesh.points), mesh.facets[facets], nodal),
        int(facets[nearest[0]]),
    )


def _curvatures(offsets: Floats, normals: Indices, normal: Floats) -> Floats:
    """The two principal curvatures, positive where convex, from how the normal turns."""
    tangents = np.linalg.svd(normal[None])[2][1:].T
    design = np.column_stack([offsets @ tangents, np.ones(len(offsets))])
    turning = np.linalg.lstsq(design, normals @ tangents)[0][:2]
    return np.linalg.eigvalsh((turning + turning.T) / 2)
