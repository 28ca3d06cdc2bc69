"""Spread a force and a moment that change over a cycle onto a face, as a sum of fixed patterns."""

from dataclasses import dataclass

import numpy as np

from ...geometry import Mesh
from ...geometry.mesh import Floats, Indices
from ..elements import SURFACE, scatter_add, surface_normals

# A bore is pressed by lobes in 12 directions. Two neighbours carry each load, so a lobe of 75° to
# either side covers the pressed half when the load lies midway between them.
_LOBES, _LOBE_WIDTH = 12, np.radians(75)
_ROUNDNESS = 0.02


@dataclass(frozen=True, eq=False)
class Bore:
    centre: Floats
    axis: Floats
    radius: float
    length: float


@dataclass(frozen=True, eq=False)
class Face:
    """Some facets, with `places` and `areas` at [facet, quadrature point]."""

    mesh: Mesh
    facets: Indices
    places: Floats
    areas: Floats
    bore: Bore | None

    @property
    def centre(self) -> Floats:
        if self.bore:
            return self.bore.centre
        return np.einsum("fq,fqi->i", self.areas, self.places) / self.areas.sum()

    def _rigid(self, weights: Floats) -> Floats:
        """Six tractions in proportion to `weights`, each with a unit force or moment alone."""
        arms = self.places - self.centre
        motions = [np.broadcast_to(axis, arms.shape) for axis in np.eye(3)]
        motions = np.stack([*motions, *(np.cross(axis, arms) for axis in np.eye(3))])
        gram = np.einsum("mfqi,fq,nfqi->mn", motions, weights, motions)
        return np.einsum("mn,nfqi->mfqi", np.linalg.inv(gram), motions) * weights[..., None]

    def _resultant(self, forces: Floats) -> Floats:
        return np.r_[
            forces.sum(axis=(0, 1)), np.cross(self.places - self.centre, forces).sum(axis=(0, 1))
        ]

    def _lobe(self, direction: Floats, tilts: bool, width: float = _LOBE_WIDTH) -> Floats:
        """A pin's pressure with a unit force along `direction`, or a unit moment about it."""
        assert self.bore
        arms = self.places - self.centre
        along = arms @ self.bore.axis
        outward = arms - along[..., None] * self.bore.axis
        outward /= np.linalg.norm(outward, axis=-1, keepdims=True)
        # A tilted pin presses opposite sides at the two ends, and not at all in the middle.
        toward = (
            np.sign(along) * (outward @ np.cross(direction, self.bore.axis))
            if tilts
            else outward @ direction
        )
        angle = np.arccos(toward.clip(-1, 1)).clip(max=width)
        weights = self.areas * np.cos(np.pi / 2 * angle / width) * (np.abs(along) if tilts else 1)
        wanted, forces = np.roll(np.r_[direction, 0, 0, 0], 3 * tilts), weights[..., None] * outward
        forces /= self._resultant(forces) @ wanted
        # The mesh leaves the resultant slightly off, which the same area makes good.
        return forces + np.tensordot(wanted - self._resultant(forces), self._rigid(weights), 1)

    def pressed(self, force: Floats) -> Floats:
        """The nodal forces of a pin, as a cosine over half the bore. Thrust is spread evenly."""
        assert self.bore
        thrust = force @ self.bore.axis * self.bore.axis
        forces = np.tensordot(thrust, self._rigid(self.areas)[:3], 1)
        if (size := np.linalg.norm(force - thrust)) > 1e-9 * np.linalg.norm(force):
            forces += size * self._lobe((force - thrust) / size, False, np.pi / 2)
        return scatter_add(
            len(self.mesh.points), self.mesh.facets[self.facets], SURFACE.values.T @ forces
        )

    def patterns(self, force: Floats, moment: Floats) -> tuple[list[Floats], Floats]:
        """Nodal forces, and their weights at [sample, pattern], for a moment about the centre."""
        patterns, rest = [], np.column_stack([force, moment])
        if self.bore:
            first = np.cross(self.bore.axis, np.eye(3)[np.abs(self.bore.axis).argmin()])
            across = np.array([first, np.cross(self.bore.axis, first)]) / np.linalg.norm(first)
            step, turns = 2 * np.pi / _LOBES, np.arange(_LOBES) * 2 * np.pi / _LOBES
            directions = np.column_stack([np.cos(turns), np.sin(turns)]) @ across
            for tilts, load in enumerate((force, moment)):
                flat = load @ across.T @ [1, 1j]
                away = np.abs(np.angle(np.outer(flat, np.exp(-1j * turns)))).clip(max=step)
                shares = np.abs(flat)[:, None] * np.sin(step - away) / np.sin(step)
                patterns += [
                    (self._lobe(direction, bool(tilts)), weights)
                    for direction, weights in zip(directions, shares.T, strict=True)
                    if weights.any()
                ]
                rest[:, 3 * tilts : 3 * tilts + 3] -= shares @ directions
        patterns += zip(self._rigid(self.areas), rest.T, strict=True)
        nodes = self.mesh.facets[self.facets]
        nodal = [
            scatter_add(len(self.mesh.points), nodes, SURFACE.values.T @ forces)
            for forces, _ in patterns
        ]
        return nodal, np.column_stack([weights for _, weights in patterns])

    def motion(self, displacement: Floats) -> Floats:
        """The mean shift and the turn, in radians, of the face; for fields at [..., node, axis]."""
        nodes = self.mesh.facets[self.facets]
        return np.einsum(
            "mfai,...fai->...m",
            SURFACE.values.T @ self._rigid(self.areas),
            displacement[..., nodes, :],
        )


def face_of(mesh: Mesh, facets: Indices, journals: bool = False) -> Face:
    """A face, which counts as a bore if it is one whole cylinder: hollow, unless `journals`."""
    normals, places = (
        surface_normals(mesh, facets),
        SURFACE.values @ mesh.points[mesh.facets[facets]],
    )
    areas = np.linalg.norm(normals, axis=-1)
    normals, weights = (normals / areas[..., None]).reshape(-1, 3), areas.ravel() / areas.sum()
    spreads, axes = np.linalg.eigh((weights * normals.T) @ normals)
    bore = None
    if spreads[0] < _ROUNDNESS**2 * 10 and np.linalg.norm(weights @ normals) < 0.15:
        # Corner nodes lie on the true cylinder, whatever the mesh's repair did to the others.
        corners = mesh.points[np.unique(mesh.facets[facets, :3])] @ axes
        flat, along = corners[:, 1:], corners[:, 0]
        fit = np.linalg.lstsq(
            np.column_stack([2 * flat, np.ones(len(flat))]), (flat**2).sum(axis=1)
        )[0]
        radii = np.linalg.norm(flat - fit[:2], axis=1)
        centre = axes @ np.r_[weights @ places.reshape(-1, 3) @ axes[:, 0], fit[:2]]
        hollow = weights @ ((places.reshape(-1, 3) - centre) * normals).sum(axis=1) < 0
        if (hollow or journals) and np.ptp(radii) < _ROUNDNESS * radii.mean():
            bore = Bore(centre, axes[:, 0], float(radii.mean()), float(np.ptp(along)))
    return Face(mesh, facets, places, areas, bore)
