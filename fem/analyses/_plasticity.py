"""Load a part past yield, unload it, and find the load that it cannot carry.

Steps prescribe the deflection that the load does work on, and solve for the load. That follows
the curve onto its plateau, where steps of load would only fail.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import bsr_array
from threadpoolctl import threadpool_limits

from ...geometry import Mesh
from ...geometry.mesh import Floats
from .._errors import ModelError, SolveError
from ..elements import (
    STRAIGHT,
    Flow,
    Material,
    add_internal_forces,
    gauss_strains,
    recover,
    return_map,
    soften,
    stiffness,
    volume_weights,
    von_mises,
)
from ..linalg import Cholesky, Progress, require_factorable, silent
from ..model import Load, Support, free_unknowns, require_held
from ._static import require_compressible, require_valid

_TOLERANCE = 1e-5  # Of the forces out of balance, relative to the load.
_PLATEAU = 0.004  # The part has collapsed when its stiffness is this share of the elastic one.
_MOST_ITERATIONS, _MOST_STEPS = 14, 80
_KEEP = 1 - 1e-7  # Of the softening, which keeps a collapsing part's tangent definite.


@dataclass(frozen=True, eq=False)
class _State:
    factor: float
    displacement: Floats
    flow: Flow

    @property
    def row(self) -> tuple[float, float]:
        return self.factor, float(np.linalg.norm(self.displacement, axis=1).max())


@dataclass(frozen=True, eq=False)
class PlasticSolution:
    """The part at `load_factor` times its loads: 1, or the last that converged if it `collapsed`.

    `permanent_set` and `residual_stress` remain after unloading, and are None after a collapse.
    `limit_factor` is None if it was not sought, or if hardening without end leaves none. `loading`
    has rows of load factor and greatest displacement.
    """

    load_factor: float
    collapsed: bool
    limit_factor: float | None
    displacement: Floats
    von_mises: Floats
    plastic_strain: Floats
    plastic_volume: float
    permanent_set: Floats | None
    residual_stress: Floats | None
    loading: Floats


class _Model:
    def __init__(
        self, mesh: Mesh, material: Material, hardening: float, free: Floats, load: Floats
    ) -> None:
        self.mesh, self.material, self.hardening = mesh, material, hardening
        self.free, self.load = free, load * free
        self._elastic = stiffness(mesh, material, four_points=True)
        self._factor, self._softened = Cholesky(self._elastic, free), False
        self._shape = mesh.points, mesh.cells, STRAIGHT.gradients, STRAIGHT.weights
        self.unit = self._factor.solve(self.load.ravel()).reshape(-1, 3)

    def work(self, state: _State) -> float:
        return float(np.vdot(self.load, state.displacement))

    def state(self, factor: float, displacement: Floats, before: Flow) -> _State:
        strain = gauss_strains(self.mesh, displacement)
        return _State(
            factor, displacement, return_map(self.material, self.hardening, strain, before)
        )

    def _unbalanced(self, state: _State) -> Floats:
        internal = np.zeros(self.free.shape)
        add_internal_forces(*self._shape, state.flow.stress, internal)
        return (state.factor * self.load - internal) * self.free

    def _refactor(self, flow: Flow) -> None:
        yielding, elastic = bool(flow.softening[..., 0].any()), self._elastic
        if yielding or self._softened:
            blocks = elastic.data.copy()
            softening = flow.softening * [_KEEP, _KEEP, *[1] * 6]
            soften(*self._shape, softening, (elastic.indptr, elastic.indices, blocks))
            self._factor.refactor(bsr_array((blocks, elastic.indices, elastic.indptr)))
            self._softened = yielding

    def step(
        self, start: _State, factor: float, guess: Floats, hold_load: bool
    ) -> tuple[_State | None, int]:
        """Newton's method from a guess, which holds either its load or its deflection."""
        state = self.state(factor, guess, start.flow)
        left = self._unbalanced(state)
        scale = np.linalg.norm(self.load) * max(abs(factor), abs(start.factor))
        for iteration in range(_MOST_ITERATIONS):
            if np.linalg.norm(left) <= _TOLERANCE * scale:
                return state, iteration
            try:
                self._refactor(state.flow)
            except SolveError:
                break
            both = self._factor.solve(np.column_stack([left.ravel(), self.load.ravel()]))
            works = self.load.ravel() @ both
            rise = 0.0 if hold_load else -works[0] / works[1]
            change = (both @ [1, rise]).reshape(-1, 3)
            downhill = np.vdot(change, left)
            for share in (1, 0.5, 0.25, 0.1):  # Stop short where the energy has turned uphill.
                moved = state.displacement + share * change
                trial = self.state(state.factor + rise, moved, start.flow)
                if np.vdot(change, self._unbalanced(trial)) > -0.5 * abs(downhill):
                    break
            state, left = trial, self._unbalanced(trial)  # pyright: ignore
        return None, _MOST_ITERATIONS


def _load(
    model: _Model,
    path: list[_State],
    until: float,
    progress: Progress,
    rows: list[tuple[float, float]],
) -> bool:
    """Extend the last two states of `path` to the factor `until`. True if the part collapses."""
    compliance, growth = float(np.vdot(model.load, model.unit)), 0.3
    for _ in range(_MOST_STEPS):
        before, last = path
        gained, risen = model.work(last) - model.work(before), last.factor - before.factor
        if last.factor >= until or growth < 1e-3:
            break
        if risen * compliance < _PLATEAU * gained and _spent(model, last):
            return True
        if (
            np.abs(last.displacement).max() > model.mesh.extent
        ):  # Hardening holds, but to no purpose.
            return True
        progress(f"yielding: load factor {last.factor:.4g}")
        stretch = growth * model.work(last) / gained
        state, iterations = _advance(model, before, last, stretch)
        if state and state.factor > until:
            share = (until - last.factor) / (state.factor - last.factor)
            guess = last.displacement + share * (state.displacement - last.displacement)
            state, _ = model.step(last, until, guess, hold_load=True)
        if state:
            path[:] = last, state
            rows.append(state.row)
        growth = min(0.6, growth * 1.4 if iterations <= 6 else growth) if state else growth / 3
    if path[-1].factor < until:
        raise SolveError(f"plasticity did not converge beyond {path[-1].factor:.4g} times the load")
    return False


def _advance(
    model: _Model, before: _State, last: _State, stretch: float
) -> tuple[_State | None, int]:
    factor = last.factor + stretch * (last.factor - before.factor)
    guess = last.displacement + stretch * (last.displacement - before.displacement)
    return model.step(last, factor, guess, hold_load=False)


def _spent(model: _Model, state: _State) -> bool:
    """Whether the most strained point can harden no more. Until then a plateau is not the limit."""
    material = model.material
    reached = (material.yield_strength or 0) + model.hardening * state.flow.accumulated.max()
    return not model.hardening or reached >= (material.tensile_strength or np.inf)


def _unload(model: _Model, loaded: _State) -> _State:
    for count in (1, 4, 16):  # More steps are needed where the part yields back.
        state: _State | None = loaded
        for factor in np.linspace(loaded.factor, 0, count + 1)[1:].tolist():
            if state:
                guess = state.displacement - loaded.factor / count * model.unit
                state, _ = model.step(state, factor, guess, hold_load=True)
        if state:
            return state
    raise SolveError("plasticity did not converge while unloading")


@threadpool_limits.wrap(1)
def solve_plastic(
    mesh: Mesh,
    material: Material,
    supports: Sequence[Support],
    loads: Sequence[Load],
    *,
    hardening_modulus: float = 0.0,
    find_limit: bool = True,
    progress: Progress = silent,
) -> PlasticSolution:
    """Small-strain von Mises plasticity, with all loads raised and lowered together.

    `hardening_modulus` is the rise of flow stress with plastic strain, in MPa.
    """
    if material.yield_strength is None:
        raise ModelError('missing, and plasticity needs it: add, say, "355 MPa"', "yield_strength")
    require_compressible(material)
    require_valid(mesh)
    require_factorable(mesh)
    free = free_unknowns(mesh, supports)
    require_held(mesh, free)
    load = sum((each.nodal_forces(mesh, material) for each in loads), 0 * free)
    if not (load * free).any():
        raise ModelError("nothing is loaded: give a load on a face that is free", "load")
    model = _Model(mesh, material, hardening_modulus, free, load)
    zeros = np.zeros((len(mesh.cells), 4, 6))
    virgin = Flow(zeros, zeros, zeros[..., 0], zeros)
    tiny = model.state(1e-12, 1e-12 * model.unit, virgin)
    onset = 1e-12 * material.yield_strength / float(von_mises(tiny.flow.stress).max())

    def elastic(factor: float) -> _State:
        return model.state(factor, factor * model.unit, virgin)

    path = [elastic(0), elastic(min(onset, 1))]
    rows = [state.row for state in path]
    collapsed = _load(model, path, 1, progress, rows)
    loaded, limit = path[-1], path[-1].factor if collapsed else None
    relaxed = None if collapsed else _unload(model, loaded)
    if not collapsed and find_limit and (not hardening_modulus or material.tensile_strength):
        path = path if onset < 1 else [elastic(0), elastic(onset)]
        rows.append(path[-1].row)
        _load(model, path, np.inf, progress, rows)
        limit = path[-1].factor

    flow = loaded.flow
    cap = float(von_mises(flow.stress).max())  # Extrapolating to the nodes overshoots a flat top.
    return PlasticSolution(
        loaded.factor,
        collapsed,
        limit,
        loaded.displacement,
        von_mises(recover(mesh, flow.stress)).clip(max=max(cap, material.yield_strength)),
        recover(mesh, flow.accumulated[..., None])[:, 0].clip(min=0),
        float(volume_weights(mesh, STRAIGHT)[flow.accumulated > 1e-12].sum()),
        relaxed.displacement if relaxed else None,
        von_mises(recover(mesh, relaxed.flow.stress)) if relaxed else None,
        np.array(rows),
    )
