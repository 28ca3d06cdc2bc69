"""The modes that one load excites, with a static correction for the rest."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh
from threadpoolctl import threadpool_limits

from ...geometry import Mesh
from ...geometry.mesh import Floats
from ..elements import Material, gauss_strains, hooke, mass, recover, stiffness
from ..linalg import SolverRecord, factored, is_accurate, product, require_factorable, unconverged
from ..model import require_held
from ._static import StaticSolution, recovered, require_compressible, require_valid


@dataclass(frozen=True, eq=False)
class Modes:
    """Angular frequencies, and each mode's `shares` of the unit load at unit modal mass.

    `residual` is the compliance of all that the modes leave out. `mix` carries modal coordinates,
    then the force, then 1, onto the basis of the reduction.
    """

    rates: Floats
    shares: Floats
    residual: float
    mix: Floats

    @property
    def compliance(self) -> float:
        return float(((self.shares / self.rates) ** 2).sum() + self.residual)


class Reduction:
    """Lanczos vectors started from the static deflection under the load.

    Each costs one solve and none goes on a mode that the load cannot reach. The basis begins with
    the deflection under a steady `preload`, which no mode uses.
    """

    def __init__(
        self, mesh: Mesh, material: Material, free: Floats, load: Floats, preload: Floats
    ) -> None:
        require_compressible(material)
        require_valid(mesh)
        require_factorable(mesh)
        require_held(mesh, free)
        self.mesh, self.material, self.free, self.load = mesh, material, free, load
        self._matrix, self._mass = stiffness(mesh, material), mass(mesh, material)
        self._factor = factored(self._matrix, free)
        self._vectors: list[Floats] = []
        self._stresses: list[Floats] = []
        self._add(self._solve(preload))
        static = self._solve(load)
        left = (product(self._matrix, static) - load) * free
        residual = float(np.linalg.norm(left) / np.linalg.norm(load))
        if not is_accurate(residual, static, lambda: self._solve(left)):
            raise unconverged(residual)
        self._record, self._preload = SolverRecord("sparse Cholesky", 1, residual), preload
        self._next = static
        self._rigidity = np.zeros((0, 0))

    def _solve(self, load: Floats) -> Floats:
        return self._factor.solve(load.ravel()).reshape(-1, 3)

    def _add(self, vector: Floats) -> None:
        self._vectors.append(vector)
        stress = hooke(self.material, recover(self.mesh, gauss_strains(self.mesh, vector)))
        self._stresses.append(stress.astype(np.float32))

    @threadpool_limits.wrap(1)
    def modes(self, count: int) -> Modes:
        """The lowest `count` modes of a basis half as large again, in which they have settled."""
        size = count + count // 2
        self._rigidity = np.pad(self._rigidity, (0, max(0, size - len(self._rigidity))))
        while (index := len(self._vectors) - 1) < size:
            vector = self._next
            for _ in range(2):  # Once leaves too much of the lowest modes in.
                weighted = self._mass @ vector
                vector = vector - sum(np.vdot(old, weighted) * old for old in self._vectors[1:])
            vector = vector / np.sqrt(np.vdot(vector, self._mass @ vector))
            self._add(vector)
            forces = product(self._matrix, vector)
            self._rigidity[index, : index + 1] = [np.vdot(old, forces) for old in self._vectors[1:]]
            self._next = self._solve(self._mass @ vector)
        squares, shapes = eigh(self._rigidity[:size, :size], lower=True)
        shares = (
            np.array([np.vdot(each, self.load) for each in self._vectors[1 : size + 1]]) @ shapes
        )
        rest = shares[count:] / squares[count:]
        mix = np.zeros((size + 1, count + 2))
        mix[1:, :count], mix[1:, count], mix[0, -1] = shapes[:, :count], shapes[:, count:] @ rest, 1
        return Modes(np.sqrt(squares[:count]), shares[:count], float(shares[count:] @ rest), mix)

    def _combine(self, fields: list[Floats], weights: Floats, nodes: Floats | slice) -> Floats:
        basis = np.stack([each[nodes] for each in fields[: weights.shape[1]]])
        return np.tensordot(weights.astype(basis.dtype), basis, 1)

    def stress(self, weights: Floats, nodes: Floats | slice) -> Floats:
        """At [instant, node, component], for a row of weights on the basis at each instant."""
        return self._combine(self._stresses, weights, nodes)

    def displacement(self, weights: Floats, nodes: Floats | slice) -> Floats:
        return self._combine(self._vectors, weights, nodes)

    def snapshot(self, weights: Floats, accelerations: Floats, force: float) -> StaticSolution:
        """One instant, as the static solution under the load less the inertia."""
        moved, speeding = (
            sum((w * each for w, each in zip(row, self._vectors, strict=False)), 0 * self.load)
            for row in (weights, accelerations)
        )
        internal = product(self._matrix, moved)
        known = force * self.load + self._preload - self._mass @ speeding
        applied = np.where(self.free > 0, internal, known)
        return recovered(self.mesh, self.material, moved, applied, internal - applied, self._record)
