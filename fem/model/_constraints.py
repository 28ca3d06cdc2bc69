"""Boundary conditions as u = T q + g, with the stiffness that supports add."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import null_space
from scipy.sparse import bsr_array, csr_array, diags_array, vstack
from scipy.sparse.linalg import cg, lsqr

from ...geometry import Mesh
from ...geometry.mesh import Floats, Indices, Mask
from .._errors import ModelError
from ..linalg import lower_sum, mirrored

_DEPENDENT = 1e-9  # Of an equation's largest coefficient: less is left by rounding alone.
_PIVOT_THRESHOLD = 0.5
_DIRECTIONS = "xyzn"


@dataclass(frozen=True, eq=False)
class Contribution:
    """What one support adds to a system. DOF 3·node + axis is that node's x, y or z displacement.

    Parameters
    ----------
    facets
        The boundary facets that it touches, as `select` gives them.
    restrains
        The directions in which it holds every point of those facets: any of "x", "y" and "z", or
        "n" for their normal. The stress at the edge of such facets is screened as singular.
    fixed, values
        The DOFs that it fixes, and their displacements in mm.
    equations, right_sides
        Linear constraints C u = d: a sparse matrix with a column for each DOF, and d.
    stiffness
        A symmetric sparse matrix over all DOFs, in N/mm, of springs to the ground.
    """

    facets: Indices = field(default_factory=lambda: np.zeros(0, int))
    restrains: str = ""
    fixed: Indices = field(default_factory=lambda: np.zeros(0, int))
    values: Floats | float = 0.0
    equations: Any = None
    right_sides: Floats | float = 0.0
    stiffness: Any = None

    @property
    def nodes(self) -> Indices:
        """The nodes that it can put a force on."""
        matrices = [csr_array(m) for m in (self.equations, self.stiffness) if m is not None]
        return np.unique(np.concatenate([self.fixed, *(m.indices for m in matrices)]) // 3)


def rigid_motions(mesh: Mesh, nodes: Indices | slice = slice(None)) -> Floats:
    """Three translations and three rotations about the centre, at [node, axis, motion]."""
    arms = (mesh.points[nodes] - mesh.points.mean(axis=0)) / mesh.extent
    turns = np.stack([np.cross(axis, arms) for axis in np.eye(3)], axis=-1)
    return np.concatenate([np.broadcast_to(np.eye(3), turns.shape), turns], axis=-1)


class Constraints:
    """All the supports of one mesh, as u = T q + g.

    q has a place for every DOF, and `free` is 1 where that place is an independent DOF. So Tᵀ K T
    keeps its 3 × 3 blocks. Where DOFs are only fixed, T is `free` itself and is never formed.
    """

    def __init__(self, mesh: Mesh, contributions: Sequence[Contribution]) -> None:
        self.mesh, self.contributions = mesh, contributions
        self.free, self.offset = np.ones(mesh.points.shape), np.zeros(mesh.points.shape)
        free, offset = self.free.ravel(), self.offset.ravel()
        for support in contributions:
            if ((offset[support.fixed] != support.values) & (free[support.fixed] == 0)).any():
                raise _conflict()
            free[support.fixed], offset[support.fixed] = 0, support.values
        self._fixed = self.free == 0
        springs = [csr_array(s.stiffness) for s in contributions if s.stiffness is not None]
        self.stiffness: csr_array | None = sum(springs[1:], springs[0]) if springs else None
        coupled = [support for support in contributions if support.equations is not None]
        self._equations = self._transformation = None
        if coupled:
            self._equations = csr_array(vstack([support.equations for support in coupled]))
            right = [np.broadcast_to(s.right_sides, s.equations.shape[0]) for s in coupled]
            self._transformation = _eliminate(self._equations, np.concatenate(right), free, offset)

    @property
    def only_fixed(self) -> bool:
        return self._transformation is None and self.stiffness is None

    def expand(self, q: Floats) -> Floats:
        """T q, for fields at [..., node, axis]."""
        if self._transformation is None:
            return q * self.free
        return (q.reshape(-1, self.free.size) @ self._transformation.T).reshape(q.shape)

    def restrict(self, forces: Floats) -> Floats:
        """Tᵀ f, likewise."""
        if self._transformation is None:
            return forces * self.free
        return (forces.reshape(-1, self.free.size) @ self._transformation).reshape(forces.shape)

    def restrict_rows(self, rows: csr_array) -> csr_array:
        """B T for sparse `rows` B. Only its `free` columns count."""
        return rows if self._transformation is None else csr_array(rows @ self._transformation)

    def reduce(self, lower: bsr_array) -> bsr_array:
        """Tᵀ (K + springs) T for the lower half of K. Only its `free` rows and columns count."""
        if self.stiffness is not None:
            lower = lower_sum(lower, self.stiffness)
        if self._transformation is None:
            return lower
        blocks = self._transformation.tobsr((3, 3))
        pattern = bsr_array((np.zeros_like(lower.data), lower.indices, lower.indptr), lower.shape)
        return lower_sum(pattern, blocks.T @ mirrored(lower) @ blocks)

    def spring_forces(self, displacement: Floats) -> Floats | float:
        """The force of the supports' stiffness on each node."""
        if self.stiffness is None:
            return 0.0
        return -(self.stiffness @ displacement.ravel()).reshape(-1, 3)

    def reactions(self, displacement: Floats, unbalanced: Floats) -> Floats:
        """The supports' force on each node, from the internal less the applied forces."""
        springs = self.spring_forces(displacement)
        unbalanced = unbalanced - springs
        residual = self.restrict(unbalanced)
        if self._transformation is not None:
            # An orthogonal projection, so that no reaction depends on which DOFs were eliminated.
            transformation = self._transformation
            gram = transformation.T @ transformation + diags_array(1 - self.free.ravel())
            residual = self.expand(cg(gram, residual.ravel(), rtol=1e-10)[0].reshape(-1, 3))
        return unbalanced - residual + springs

    def shares(self, displacement: Floats, reactions: Floats) -> list[Floats]:
        """The `reactions` of each support. A DOF that several fix counts for the first."""
        rest, shares = (reactions - self.spring_forces(displacement)).ravel(), []
        multipliers = np.zeros(0)
        if self._equations is not None:
            movable = np.flatnonzero(~self._fixed)
            transposed = self._equations[:, movable].T
            multipliers = lsqr(transposed, rest[movable], atol=1e-13, btol=1e-13, conlim=0)[0]
            rest -= self._equations.T @ multipliers
        for support in self.contributions:
            share = np.zeros(len(rest))
            share[support.fixed], rest[support.fixed] = rest[support.fixed], 0
            if support.equations is not None:
                first, multipliers = np.split(multipliers, [support.equations.shape[0]])
                share += support.equations.T @ first
            if support.stiffness is not None:
                share -= support.stiffness @ displacement.ravel()
            shares.append(share.reshape(-1, 3))
        return shares

    @property
    def restrained_facets(self) -> Mask:
        """For each boundary facet, whether it is held along x, y, z and its normal."""
        held = np.zeros((len(self.mesh.facets), len(_DIRECTIONS)), bool)
        for support in self.contributions:
            held[support.facets] |= [letter in support.restrains for letter in _DIRECTIONS]
        return held

    @cached_property
    def rigid_body_modes(self) -> Floats:
        """The combinations of `rigid_motions` that the supports allow, one in each column."""
        nodes = np.flatnonzero(self._fixed.any(axis=1))
        held = rigid_motions(self.mesh, nodes)[self._fixed[nodes]]
        resistance = held.T @ held
        if self._equations is not None or self.stiffness is not None:
            motions = rigid_motions(self.mesh).reshape(-1, 6)
            if self._equations is not None:
                sizes = np.asarray(abs(self._equations).sum(axis=1)).clip(min=1e-300)
                violated = self._equations @ motions / sizes[:, None]
                resistance += violated.T @ violated
            if self.stiffness is not None and (largest := abs(self.stiffness).max()):
                resistance += motions.T @ (self.stiffness @ motions) / largest
        return null_space(resistance, rcond=1e-13) if resistance.max() > 1e-8 else np.eye(6)

    def require_held(self) -> None:
        """Refuse supports that leave a rigid-body mode, and name each such mode."""
        modes = self.rigid_body_modes
        if not modes.size:
            return
        slides = np.linalg.norm(modes[:3], axis=1) > 1 - 1e-9
        motions = [f"translation along {'xyz'[axis]}" for axis in np.flatnonzero(slides)]
        directions, sizes, _ = np.linalg.svd(modes[3:], full_matrices=False)
        turns = directions[:, sizes > 1e-6]
        if len(motions) + turns.shape[1] < modes.shape[1]:
            motions.append("an inclined translation")
        named = [axis for axis in range(3) if np.linalg.norm(turns[axis]) > 1 - 1e-9]
        if len(named) == turns.shape[1]:
            motions += [f"rotation about {'xyz'[axis]}" for axis in named]
        else:
            motions += ["rotation about ({:.2f}, {:.2f}, {:.2f})".format(*turn) for turn in turns.T]
        raise ModelError(
            f"the part is free to move ({', '.join(motions)}): "
            'fix more axes, as with fix = "xyz", or support another face',
            "support",
            "rigid-body-mode",
        )


def _conflict() -> ModelError:
    return ModelError(
        "two supports give one point different displacements: change or remove one",
        "support",
        "conflicting-supports",
    )


def _eliminate(equations: csr_array, right: Floats, free: Floats, offset: Floats) -> csr_array:
    """Solve each equation for one DOF, by Gauss–Jordan. Return T, and update `free` and g."""
    dependent: dict[int, dict[int, float]] = {}  # Each dependent DOF in terms of independent ones.
    users: defaultdict[int, set[int]] = defaultdict(set)
    for row in range(len(right)):
        span = slice(equations.indptr[row], equations.indptr[row + 1])
        dofs, coefficients = equations.indices[span], equations.data[span]
        terms: defaultdict[int, float] = defaultdict(float)
        for dof, coefficient in zip(dofs.tolist(), coefficients.tolist(), strict=True):
            for other, weight in ({dof: 1.0} if free[dof] else dependent.get(dof, {})).items():
                terms[other] += coefficient * weight
        constant, scale = (
            right[row] - coefficients @ offset[dofs],
            np.abs(coefficients).max(initial=0),
        )
        largest = max(map(abs, terms.values()), default=0.0)
        if largest <= _DEPENDENT * scale:
            if abs(constant) > _DEPENDENT * (abs(right[row]) + scale * np.abs(offset).max()):
                raise _conflict()
            continue
        # Of the large coefficients, the one that the fewest DOFs depend on keeps T sparse.
        large = [dof for dof, value in terms.items() if abs(value) >= _PIVOT_THRESHOLD * largest]
        pivot = min(large, key=lambda dof: (len(users[dof]), -abs(terms[dof])))
        divisor = terms.pop(pivot)
        dependent[pivot] = {dof: -value / divisor for dof, value in terms.items() if value}
        free[pivot], offset[pivot] = 0, constant / divisor
        for user in users.pop(pivot):
            weight = dependent[user].pop(pivot)
            offset[user] += weight * offset[pivot]
            for dof, value in dependent[pivot].items():
                dependent[user][dof] = dependent[user].get(dof, 0.0) + weight * value
                users[dof].add(user)
        for dof in dependent[pivot]:
            users[dof].add(pivot)
    entries = [(row, *term) for row, terms in dependent.items() for term in terms.items()]
    rows, columns, weights = np.reshape(entries, (-1, 3)).T
    coupling = csr_array((weights, (rows.astype(int), columns.astype(int))), (len(free),) * 2)
    return csr_array(diags_array(free) + coupling)
