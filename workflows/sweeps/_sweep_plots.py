"""The plots of a sweep or an optimisation."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...results.findings import Plot, format_cell

_MOST_LINES = 10


@dataclass(frozen=True)
class Column:
    """One input or result at every point; None where it has no value."""

    key: str
    unit: str
    values: Sequence[Any]

    @property
    def title(self) -> str:
        return f"{self.key} ({self.unit})" if self.unit else self.key

    @property
    def is_numeric(self) -> bool:
        return not any(isinstance(value, str) for value in self.values)

    @property
    def numbers(self) -> Any:
        return np.array(self.values, float if self.is_numeric else object)


def sweep_plots(
    kind: str,
    inputs: Sequence[Column],
    watched: Sequence[Column],
    objectives: int,
    feasible: Sequence[int],
    front: Sequence[int],
) -> list[Plot]:
    """`watched` starts with the objectives."""
    good, plots = np.isin(np.arange(len(inputs[0].values)), feasible), []
    if objectives > 1 and front and len(watched) > 1:
        plots.append(Plot("The Pareto set", partial(_trade, *watched[:2], good, front)))
    if kind == "optimise":
        runs = Column("Run", "", list(range(1, len(good) + 1)))
        plots.append(Plot("The search", partial(_against, runs, watched[0], [], good, front)))
    ranked = sorted(inputs, key=lambda column: (not column.is_numeric, -len({*column.values})))
    for y in [column for column in watched if column.is_numeric][:4]:
        for x in ranked[:3]:
            others = [column for column in inputs if column is not x]
            draw = partial(_against, x, y, others, good, front)
            plots.append(Plot(f"{y.key} against {x.key}", draw))
            if kind == "sweep" and _lines(x, others):  # Its lines show the other keys too.
                break
    return plots


def _lines(x: Column, others: Sequence[Column]) -> dict[str, list[int]]:
    """The points that differ in x alone, if they make a few lines."""
    lines: dict[str, list[int]] = {}
    for n in range(len(x.values)):
        label = ", ".join(
            f"{format_cell(column.values[n])} {column.unit}".strip() for column in others
        )
        lines.setdefault(label, []).append(n)
    few = len(lines) <= min(_MOST_LINES, len(x.values) / 2)
    return lines if few and x.is_numeric else {}


def _dots(axes: Any, x: Column, y: Column, good: Any, front: Sequence[int], colour: str) -> None:
    xs, ys = x.numbers, y.numbers
    for chosen, fill, label in ((good, colour, "feasible"), (~good, "white", "falls short")):
        if np.isfinite(ys[chosen]).any():
            axes.plot(xs[chosen], ys[chosen], "o", ms=4, color=colour, mfc=fill, label=label)
    if front:
        axes.plot([xs[front[0]]], [ys[front[0]]], "*", ms=15, color="C3", label="best")
    axes.set(xlabel=x.title, ylabel=y.title)


def _against(
    x: Column, y: Column, others: Sequence[Column], good: Any, front: Sequence[int], axes: Any
) -> None:
    lines = _lines(x, others) if x.key != "Run" else {}
    for label, numbers in lines.items():
        numbers = sorted(numbers, key=lambda n: x.values[n])
        axes.plot(x.numbers[numbers], y.numbers[numbers], label=label.lstrip("_") or None)
    _dots(axes, x, y, good, front, "0.3" if lines else "C0")
    title = ", ".join(column.key for column in others) if lines else None
    axes.legend(title=title, title_fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))


def _trade(x: Column, y: Column, good: Any, front: Sequence[int], axes: Any) -> None:
    _dots(axes, x, y, good, front, "C0")
    axes.plot(x.numbers[front], y.numbers[front], "o", ms=9, mfc="none", color="C1", label="Pareto")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
