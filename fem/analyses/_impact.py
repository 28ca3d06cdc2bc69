"""A blow on a supported part, solved in time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...geometry import Mesh
from ...geometry.mesh import Floats, Indices, Selector
from .._errors import ModelError, SolveError
from ..analytic import contact_modulus
from ..elements import Material, von_mises
from ..linalg import Progress, silent
from ..model import Force, Load, Patch, Support, free_unknowns, strike_patch
from ..post import find_peak, singular_zone
from ._reduction import Modes, Reduction
from ._static import StaticSolution
from ._stepping import DEFLECTION, FORCE, Motion, Striker, respond

MODE_COUNTS = (8, 16, 32, 64, 96)
SETTLED = 0.03  # The change from the count before, in peak force, deflection and stress.
_INSTANTS, _WATCHED, _BATCH = 160, 200, 4000


@dataclass(frozen=True)
class Strike:
    """A sphere of `mass` kg that meets the faces `on` with `velocity` in mm/s, in a line."""

    on: Selector
    mass: float
    velocity: Sequence[float]
    material: Material
    at: Sequence[float] | None = None
    radius: float | None = None
    duration: float | None = None

    @property
    def direction(self) -> Floats:
        return np.divide(self.velocity, np.linalg.norm(self.velocity))

    @property
    def sphere_radius(self) -> float:
        return self.radius or (3e-3 * self.mass / (4 * math.pi * self.material.inertia)) ** (1 / 3)


@dataclass(frozen=True, eq=False)
class History:
    """`forces` in N along `direction` at `times` in s, on the faces `on` or round `at`."""

    on: Selector
    times: Floats
    forces: Floats
    direction: Floats
    at: Sequence[float] | None = None
    duration: float | None = None


def landing(mesh: Mesh, blow: Strike | History) -> Patch | None:
    """The patch that takes the blow, or None if a history acts on its whole face."""
    if isinstance(blow, History) and blow.at is None:
        return None
    patch = strike_patch(mesh, blow.on, blow.direction, blow.at)
    if isinstance(blow, Strike) and patch.normal @ blow.direction > 0.02:
        inward = ", ".join(f"{value:.2g}" for value in (-patch.normal).round(2) + 0.0)
        raise ModelError(
            f"it points away from the struck face: reverse it, or aim it along [{inward}]",
            "velocity",
        )
    return patch


@dataclass(frozen=True, eq=False)
class Response:
    """One motion, with its greatest von Mises stress and displacement at each node.

    `stress` follows the most stressed node through time, and `worst` is that node's worst instant.
    """

    modes: Modes
    motion: Motion
    weights: Floats
    envelope: Floats
    reach: Floats
    stress: Floats
    worst: StaticSolution
    assessed: float

    def figures(self) -> Floats:
        deflection = np.abs(self.motion.rows[:, DEFLECTION]).max()
        return np.array([self.motion.peak_force, deflection, self.assessed])


class Impact:
    """A part under a blow, on top of any steady `loads`. The number of modes is chosen here."""

    def __init__(
        self,
        mesh: Mesh,
        material: Material,
        supports: Sequence[Support],
        blow: Strike | History,
        loads: Sequence[Load] = (),
        progress: Progress = silent,
    ) -> None:
        self.blow, self.patch, self.zone = blow, landing(mesh, blow), singular_zone(mesh, supports)
        self.unit: Load = self.patch or Force(blow.on, tuple(blow.direction))
        free, unit = free_unknowns(mesh, supports), self.unit.nodal_forces(mesh, material)
        if np.abs(unit * free).sum() < 0.01 * np.abs(unit).sum():
            raise ModelError("the blow lands on a support: strike a face that is free", "on")
        progress("factoring")
        steady = sum((load.nodal_forces(mesh, material) for load in loads), 0 * free)
        self.reduction = Reduction(mesh, material, free, unit, steady)
        self.trials: list[tuple[int, Floats]] = []
        for count in (each for each in MODE_COUNTS if each <= max(16, free.sum() / 6)):
            progress(f"stepping {count} modes through time")
            self.response = self._respond(self.reduction.modes(count), blow)
            figures = self.response.figures()
            changes = np.abs(self.trials[-1][1] / figures - 1) if self.trials else np.ones(3)
            self.trials.append((count, figures))
            # Among hundreds of hits the tallest spike of force never settles, so it is not awaited.
            if changes[count >= 32 :].max() <= SETTLED:
                break

    def hertz(self) -> tuple[float, float]:
        """The equivalent radius and the contact modulus under a striker."""
        assert isinstance(self.blow, Strike) and self.patch
        own = 1 / self.blow.sphere_radius
        # A hollow as tight as the sphere has no point contact; the floor keeps it merely stiff.
        radius = float(np.prod((own + self.patch.curvatures).clip(min=own / 10))) ** -0.5
        return radius, contact_modulus(self.blow.material, self.reduction.material)

    def _respond(self, modes: Modes, blow: Strike | History) -> Response:
        if isinstance(blow, Strike) and self.patch:
            radius, modulus = self.hertz()
            speed, dent = (
                float(np.linalg.norm(blow.velocity)),
                self.patch.own_compliance(self.reduction.material),
            )
            load = Striker(blow.mass / 1e3, speed, 4 / 3 * modulus * math.sqrt(radius), dent)
        else:
            assert isinstance(blow, History)
            load = blow.times, blow.forces
        motion = respond(modes, load, blow.duration)
        weights = motion.coordinates @ modes.mix.T
        envelope, reach, stress = self._envelopes(motion, weights)
        at = int(stress.argmax())
        force, speeding = motion.rows[at, FORCE], np.zeros(len(modes.rates) + 2)
        speeding[:-2] = modes.shares * force - modes.rates**2 * motion.coordinates[at, :-2]
        worst = self.reduction.snapshot(weights[at], modes.mix @ speeding, force)
        assessed = find_peak(worst, self.zone).assessed
        return Response(modes, motion, weights, envelope, reach, stress, worst, assessed)

    def _sweep(self, weights: Floats) -> tuple[Floats, Floats]:
        """The greatest stress and displacement over some instants, a batch of nodes at a time."""
        count = len(self.reduction.mesh.points)
        envelope, reach = np.empty(count), np.empty(count)
        for start in range(0, count, _BATCH):
            nodes = slice(start, start + _BATCH)
            envelope[nodes] = von_mises(self.reduction.stress(weights, nodes)).max(axis=0)
            moved = self.reduction.displacement(weights, nodes)
            reach[nodes] = np.sqrt(np.einsum("tni,tni->tn", moved, moved).max(axis=0))
        return envelope, reach

    def _envelopes(self, motion: Motion, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """Sweep the whole part at some instants, then follow its worst nodes through every one."""
        spaced = np.linspace(0, len(weights) - 1, _INSTANTS // 2).astype(int)
        runs = np.array_split(np.arange(len(weights)), min(len(weights), _INSTANTS // 4))
        extremes = [
            run[np.abs(motion.rows[run, column]).argmax()]
            for run in runs
            for column in (FORCE, DEFLECTION)
        ]
        envelope, reach = self._sweep(weights[np.union1d(spaced, extremes)])
        trusted, edge = envelope * self.zone.trusted, envelope * ~self.zone.trusted
        watched = np.union1d(np.argsort(-trusted)[:_WATCHED], np.argsort(-edge)[:20])
        pieces = np.array_split(weights, len(weights) // 2000 + 1)
        series = np.vstack([von_mises(self.reduction.stress(each, watched)) for each in pieces])
        again = self._sweep(weights[np.unique(series.argmax(axis=0))])
        return (
            np.maximum(envelope, again[0]),
            np.maximum(reach, again[1]),
            self._governing(series, watched, weights),
        )

    def _governing(self, series: Floats, watched: Indices, weights: Floats) -> Floats:
        """The series of the node whose worst instant has the greatest assessed stress."""
        trusted, found = self.zone.trusted[watched], []
        for group in (series[:, trusted], series[:, ~trusted]):
            if group.size:
                own = group[:, group.max(axis=0).argmax()]
                instant = weights[own.argmax()]
                state = self.reduction.snapshot(instant, 0 * instant, 0)
                found.append((find_peak(state, self.zone).assessed, own))
        assessed, own = max(found, key=lambda each: each[0])
        return own.astype(float) * (assessed / own.max() if own.max() else 1)

    def _steady_stress(self, force: float, preload: float) -> float:
        """The assessed stress under the blow's `force`, held still, and a share of the preload."""
        modes = self.response.modes
        weights = modes.mix @ np.r_[force * modes.shares / modes.rates**2, force, preload]
        return find_peak(self.reduction.snapshot(weights, 0 * weights, force), self.zone).assessed

    def quasi_static_force(self) -> float:
        """The force to apply slowly for a permanent set: the peak force, with two exceptions.

        A sudden load stresses the part more than its peak would at rest, and a brief spike less.
        The force that gives the blow's own stress is used if it is greater, or if nothing yields.
        """
        response, strength = self.response, self.reduction.material.yield_strength or 0.0
        peak, deflections = response.motion.peak_force, response.motion.rows[:, DEFLECTION]
        added = max(response.assessed - self._steady_stress(0, 1), 1e-6 * response.assessed)
        equivalent = added / self._steady_stress(1, 0)
        force = max(peak, equivalent) if response.assessed > strength else equivalent
        return math.copysign(force, deflections[np.abs(deflections).argmax()])

    def yield_speed(self) -> float | None:
        """The striker's speed at which the assessed stress reaches the yield strength, in mm/s."""
        strength, blow = self.reduction.material.yield_strength, self.blow
        if not strength or not isinstance(blow, Strike):
            return None
        at_rest = self._steady_stress(0, 1)
        if at_rest >= strength:
            return 0.0
        speed, stress = float(np.linalg.norm(blow.velocity)), self.response.assessed
        low, high = (0.0, at_rest), None
        for _ in range(25):
            low, high = ((speed, stress), high) if stress < strength else (low, (speed, stress))
            # Repeated hits make the stress ragged in the speed, so a narrow bracket also ends it.
            if abs(stress / strength - 1) < 0.005 or (high and high[0] < 1.005 * low[0]):
                return speed
            (a, at_a), (b, at_b) = (low, high) if high else ((0.0, at_rest), low)
            speed = a + (b - a) * (strength - at_a) / max(at_b - at_a, 1e-3 * strength)
            trial = replace(blow, velocity=tuple(speed * blow.direction), duration=None)
            stress = self._respond(self.response.modes, trial).assessed
        raise SolveError("the speed at which yield begins was not found")
