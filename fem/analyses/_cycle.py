"""A part's stress over a whole cycle, by solving each pattern of load once and superposing."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import scipy
from scipy.linalg import qr

from ...geometry import Mesh
from ...geometry.mesh import Floats, Indices
from ..elements import Material, gauss_strains, hooke, locate, mass, recover, stiffness, von_mises
from ..linalg import (
    Progress,
    SolverRecord,
    factored,
    is_accurate,
    product,
    require_factorable,
    unconverged,
)
from ..model import Face, rigid_motions
from ..post import SingularZone, find_peak
from ._static import Probe, StaticSolution, recovered, require_compressible, require_valid

_NEGLIGIBLE = 1e-11  # Of the largest load: what rounding leaves.
_NODES_AT_ONCE = 2000
# The length of a stress times this matrix is its von Mises value.
_DEVIATOR = np.sqrt(3) * np.array(
    [
        [1 / np.sqrt(3), 0, 0, 0, 0],
        [-0.5 / np.sqrt(3), 0.5, 0, 0, 0],
        [-0.5 / np.sqrt(3), -0.5, 0, 0, 0],
        *np.eye(5)[2:],
    ]
)


@dataclass(frozen=True, eq=False)
class CycleLoad:
    """Nodal forces at [pattern, node, axis], and their `weights` at [sample, pattern]."""

    patterns: Floats
    weights: Floats

    def at(self, sample: int) -> Floats:
        return np.tensordot(self.weights[sample], self.patterns, 1)

    def imbalance(self, mesh: Mesh) -> float:
        """The largest resultant force, or moment over the part's size, as a share of the loads."""
        totals = self.weights @ np.tensordot(self.patterns, rigid_motions(mesh), 2)
        sizes = np.abs(self.weights) @ np.linalg.norm(self.patterns, axis=2).sum(axis=1)
        return float(np.abs(totals).max() / (sizes.max() or 1))

    def reduced(self) -> "CycleLoad":
        """The same loads from the fewest patterns, each of which balances if the samples do."""
        sizes = np.linalg.norm(self.patterns, axis=2).sum(axis=1) + 1e-300
        left, values, right = np.linalg.svd(self.weights * sizes, full_matrices=False)
        rank = max(int((values > _NEGLIGIBLE * values[0]).sum()), 1)
        patterns = np.tensordot(right[:rank] / sizes, self.patterns, 1)
        return CycleLoad(patterns, left[:, :rank] * values[:rank])


def mass_moments(mesh: Mesh, material: Material) -> Floats:
    """The nodal masses in tonnes, and their first moments, at [node, 4]."""
    return mass(mesh, material) @ np.column_stack([np.ones(len(mesh.points)), mesh.points])


def mass_properties(mesh: Mesh, moments: Floats) -> tuple[float, Floats, Floats]:
    """Mass in kg, centre, and inertia tensor about the centre in kg·mm²."""
    total = 1e3 * moments[:, 0].sum()
    centre = 1e3 * moments[:, 1:].sum(axis=0) / total
    second = 1e3 * mesh.points.T @ moments[:, 1:] - total * np.outer(centre, centre)
    return float(total), centre, np.trace(second) * np.eye(3) - second


def cycle_load(
    moments: Floats,
    motion: tuple[Floats, Floats, Floats],
    faces: Sequence[tuple[Face, Floats, Floats]],
    steady: Floats,
) -> CycleLoad:
    """Inertia, loads on faces and a steady load together.

    `motion` is the origin's acceleration less gravity, the spin and its rate, in mm, radians and s.
    Each face comes with its force and its moment about the face's centre.
    """
    acceleration, spin, rate = motion
    # The acceleration is linear in the place: one pattern for each axis and each of 1, x, y and z.
    gradient = [np.cross(rate, axis) + np.cross(spin, np.cross(spin, axis)) for axis in np.eye(3)]
    patterns = [-np.outer(column, axis) for column in moments.T for axis in np.eye(3)]
    weights = [acceleration, *gradient, np.ones((len(spin), 1))]
    patterns.append(steady)
    for face, force, moment in faces:
        own, shares = face.patterns(force, moment)
        patterns += own
        weights.append(shares)
    return CycleLoad(np.array(patterns), np.column_stack(weights))


def _least_supports(mesh: Mesh) -> Floats:
    """Six held unknowns, far apart. Balanced loads put no force on them."""
    pivots = qr(rigid_motions(mesh).reshape(-1, 6).T, mode="r", pivoting=True)[-1]
    free = np.ones(mesh.points.size)
    free[pivots[:6]] = 0
    return free.reshape(-1, 3)


@dataclass(frozen=True, eq=False)
class Envelope(StaticSolution):
    """Each node's strain at its own worst sample; the rest is that of the part's `worst` sample."""

    response: "CycleResponse"
    worst: int

    def probe(self, at: Sequence[float]) -> Probe:
        """At the sample where this point's stress is greatest."""
        place, response = locate(self.mesh, at), self.response
        strains, moves = (
            response.weights @ (place.weights @ each[:, place.nodes])
            for each in (response.strains, response.displacements)
        )
        stress = hooke(self.material, strains)
        sample = von_mises(stress).argmax()
        return Probe(place.point, moves[sample], stress[sample], float(von_mises(stress[sample])))


class CycleResponse:
    """With `free` unknowns given, the part is supported. Otherwise its loads must balance.

    A free part's displacements are then measured from the `joints`: the first holds all that it
    can, and the others take up what is left.
    """

    def __init__(
        self,
        mesh: Mesh,
        material: Material,
        load: CycleLoad,
        free: Floats | None,
        joints: Sequence[Face],
        progress: Progress,
    ) -> None:
        require_valid(mesh)
        require_compressible(material)
        require_factorable(mesh)
        self.mesh, self.material, self.load = mesh, material, load.reduced()
        self.weights, self.free = self.load.weights, _least_supports(mesh) if free is None else free
        progress("assembling")
        self._matrix = stiffness(mesh, material)
        progress("factoring")
        forces = self.load.patterns * self.free
        factor = factored(self._matrix, self.free)
        moves = factor.solve(forces.reshape(len(forces), -1).T)
        self.displacements = np.ascontiguousarray(moves.T).reshape(forces.shape)
        misses = [
            own - product(self._matrix, each) * self.free
            for own, each in zip(forces, self.displacements, strict=True)
        ]
        residual = float(np.linalg.norm(misses) / (np.linalg.norm(forces) or 1))
        left = np.reshape(misses, (len(forces), -1)).T
        if not is_accurate(residual, moves, partial(factor.solve, left)):
            raise unconverged(residual)
        del factor
        self._pinned = free is not None or len(joints) > 1
        self.record = SolverRecord("sparse Cholesky", 1, residual)
        progress("recovering stresses")
        self.strains = np.array(
            [recover(mesh, gauss_strains(mesh, each)) for each in self.displacements]
        )
        if free is None:
            self.displacements -= self._carried(joints)

    def _carried(self, joints: Sequence[Face]) -> Floats:
        """The rigid motion that goes with the joints'."""
        rigid, rows, size = np.moveaxis(rigid_motions(self.mesh), -1, 0), [], self.mesh.extent
        for index, face in enumerate(joints):
            scale = np.diag([1, 1, 1, size, size, size])
            if face.bore:  # It is free to turn on its pin.
                scale[3:, 3:] -= size * np.outer(face.bore.axis, face.bore.axis)
            scale *= np.repeat([1e-4, 1e-7], 3) if index else 1
            rows.append([face.motion(each) @ scale for each in (rigid, self.displacements)])
        own, wanted = (np.column_stack(each) for each in zip(*rows, strict=True))
        return np.tensordot(np.linalg.lstsq(own.T, wanted.T, 1e-9)[0].T, rigid, 1)

    def at(self, sample: int) -> StaticSolution:
        displacement, applied = (
            np.tensordot(self.weights[sample], self.displacements, 1),
            self.load.at(sample),
        )
        reactions = (product(self._matrix, displacement) - applied) * (1 - self.free)
        return recovered(self.mesh, self.material, displacement, applied, reactions, self.record)

    def _histories(self, nodes: Indices) -> Iterator[tuple[Indices, Floats]]:
        """Batches of nodes, with their deviatoric stress at [sample, node, 5]."""
        weights = self.weights.astype(np.float32)
        to_deviator = 2 * self.material.shear_modulus * _DEVIATOR
        for batch in np.array_split(nodes, len(nodes) // _NODES_AT_ONCE + 1):
            own = (self.strains[:, batch] @ to_deviator).astype(np.float32)
            yield batch, np.tensordot(weights, own, 1)

    def envelope(self, zone: SingularZone) -> tuple[Envelope, Indices, Floats]:
        """With it, each node's worst sample, and each sample's greatest stress that converges."""
        worst, peaks = np.zeros(len(self.mesh.points), int), np.zeros((2, len(self.weights)))
        for batch, history in self._histories(np.arange(len(worst))):
            squares = np.einsum("snk,snk->sn", history, history)
            worst[batch] = squares.argmax(axis=0)
            peaks = np.maximum(
                peaks,
                [
                    squares.max(axis=1, initial=0),
                    squares[:, zone.trusted[batch]].max(axis=1, initial=0),
                ],
            )
        strain = np.einsum("nk,kni->ni", self.weights[worst], self.strains)
        # The error counts at every sample that gives some node nearly the peak, not at one alone.
        stress = von_mises(hooke(self.material, strain))
        near = worst[zone.trusted & (stress > 0.85 * np.sqrt(peaks[1].max()))]
        samples = dict.fromkeys(
            [
                *peaks.argmax(axis=1)[::-1].tolist(),
                *np.argsort(-np.bincount(near, minlength=1))[:2].tolist(),
            ]
        )
        solutions = {sample: self.at(sample) for sample in samples}
        sample = max(solutions, key=lambda each: find_peak(solutions[each], zone).assessed)
        errors = np.max([each.stress_error for each in solutions.values()], axis=0)
        own = {
            name: getattr(solutions[sample], name) for name in StaticSolution.__dataclass_fields__
        }
        return (
            Envelope(
                **own | {"strain": strain, "stress_error": errors}, response=self, worst=sample
            ),
            worst,
            np.sqrt(peaks[1]),
        )

    def stress_range(self, zone: SingularZone) -> Floats:
        """The von Mises value of the greatest change of stress at each node.

        Three steps to the farthest sample find it nearly always; the nodes that could hold the
        greatest range are searched pair by pair.
        """
        found = np.zeros(len(self.mesh.points))
        for batch, history in self._histories(np.arange(len(found))):
            squares, nodes = np.einsum("snk,snk->sn", history, history), np.arange(len(batch))
            far = squares.argmax(axis=0)
            for _ in range(3):
                apart = squares - 2 * np.einsum("snk,nk->sn", history, history[far, nodes])
                far, near = apart.argmax(axis=0), far
                found[batch] = np.linalg.norm(history[far, nodes] - history[near, nodes], axis=1)
        for batch, history in self._histories(np.argsort(-found * zone.trusted)[:100]):
            found[batch] = [
                scipy.spatial.distance.pdist(own).max(initial=0) for own in history.swapaxes(0, 1)
            ]
        return found

    @cached_property
    def greatest_displacement(self) -> float:
        surface, weights = np.unique(self.mesh.facets[:, :3]), self.weights
        batches = np.array_split(surface, len(surface) // _NODES_AT_ONCE + 1)
        moves = (np.tensordot(weights, self.displacements[:, each], 1) for each in batches)
        return float(np.sqrt(max(np.einsum("sni,sni->sn", each, each).max() for each in moves)))

    def misalignment(self, bores: Mapping[str, Face]) -> dict[str, tuple[Floats, Floats]]:
        """Each bore's tilt in degrees and sideways shift against the first, by sample."""
        (_, first), *others = bores.items()
        shift, turn = np.split(self.weights @ first.motion(self.displacements), 2, axis=1)
        if first.bore and self._pinned:  # Its turning on its own pin misaligns nothing.
            turn = turn - np.outer(turn @ first.bore.axis, first.bore.axis)
        found = {}
        for name, face in others:
            assert face.bore
            own_shift, own_turn = np.split(
                self.weights @ face.motion(self.displacements), 2, axis=1
            )
            moved = own_shift - shift - np.cross(turn, face.centre - first.centre)
            tilt, aside = (
                np.linalg.norm(np.cross(each, face.bore.axis), axis=1)
                for each in (own_turn - turn, moved)
            )
            found[name] = np.degrees(tilt), aside
        return found
