"""The CalculiX deck of a model, with the steps that its analysis asks for."""

from collections.abc import Callable
from functools import singledispatch
from typing import Any

from ...fem import Analysis, Cycle, Impact, Modal, Plastic, Static, System
from ...fem.analyses import FORCE, TIME
from ...results.export import (
    comment,
    dynamic_steps,
    frequency_step,
    model_lines,
    plastic_steps,
    static_step,
)

Solve = Callable[[], Any]  # Gives the solution, for an analysis whose deck needs it.


@singledispatch
def deck_lines(analysis: Analysis, system: System, solve: Solve) -> list[str]:
    return _model(system) + static_step(system.forces)


def _model(system: System, hardening: float | None = None) -> list[str]:
    return model_lines(system.mesh, system.material, system.constraints.free, hardening)


@deck_lines.register
def _modal(analysis: Modal, system: System, solve: Solve) -> list[str]:
    return _model(system) + frequency_step(analysis.count)


@deck_lines.register
def _plastic(analysis: Plastic, system: System, solve: Solve) -> list[str]:
    if not isinstance(analysis.elastic, Static):
        return deck_lines(analysis.elastic, system, solve)
    return _model(system, analysis.hardening_modulus) + plastic_steps(system.forces)


@deck_lines.register
def _cycle(analysis: Cycle, system: System, solve: Solve) -> list[str]:
    solution, notes = solve(), ["The loads of the cycle's worst position, inertia included."]
    if not system.supports:
        notes.append("Six fixed DOFs take no force, and set the rigid-body motion.")
    lines = model_lines(system.mesh, system.material, solution.free)
    return [*map(comment, notes), *lines, *static_step(solution.envelope.applied)]


@deck_lines.register
def _impact(analysis: Impact, system: System, solve: Solve) -> list[str]:
    solution = solve()
    rows = solution.response.motion.rows
    return [
        comment("Elastic. For a striker, the contact force is the one that agrifem found."),
        *_model(system),
        *dynamic_steps(system.forces, solution.unit_forces, rows[:, TIME], rows[:, FORCE]),
    ]
