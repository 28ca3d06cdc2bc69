"""How a benchmark is declared. Its references stand apart from the computation that they judge."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...results import Result

# Runs a case of the problem's own study, in a folder that lasts until the problem is solved.
Run = Callable[[Mapping[str, Any]], Result]
Solve = Callable[[Run], Sequence[float | None]]

ROUNDING = 1e-6  # The limit where only rounding and root finding part us from the reference.
STEEL = {"youngs_modulus": "210 GPa", "poisson_ratio": 0.3}


@dataclass(frozen=True)
class Target:
    """`limit` is a share of the reference, or is in `unit` if the reference is zero."""

    name: str
    source: str
    reference: float
    unit: str
    limit: float


@dataclass(frozen=True)
class Problem:
    """One computation, which gives a value for each of its targets."""

    study: str
    targets: Sequence[Target]
    solve: Solve


class Problems(list[Problem]):
    """The problems of one topic."""

    def add(self, study: str, *targets: Target) -> Callable[[Solve], Solve]:
        def register(solve: Solve) -> Solve:
            self.append(Problem(study, targets, solve))
            return solve

        return register
