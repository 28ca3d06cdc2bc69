"""Plots of quantities over a cycle."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ...results.findings import Plot

COLOURS = ("#1f77b4", "#e07b00", "#2ca02c", "#d62728", "#9467bd", "#8c564b", "#d45fb0", "#17a5b5")
GREY, DARK = "#8a939b", "#222222"


def curves(
    title: str,
    across: tuple[str, Any],
    label: str,
    lines: Mapping[str, Any],
    limits: Sequence[float] = (),
    section: str = "pictures",
    note: str = "",
) -> Plot:
    """Named lines over one axis, which is given by its label and values. Limits are dashed."""

    def draw(axes: Any) -> None:
        drawn = [axes.plot(across[1], values)[0] for values in lines.values()]
        for limit in limits:
            axes.axhline(limit, color="black", linewidth=0.8, linestyle="--")
        axes.set(xlabel=across[0], ylabel=label)
        # Fixed margins, because a report has many of these and measuring their text is slow.
        columns = min(len(lines), max(64 // (max(map(len, lines)) + 8), 1))
        rows = math.ceil(len(lines) / columns) if any(lines) else 0
        axes.ticklabel_format(scilimits=(-3, 5), useOffset=False)
        axes.figure.set_layout_engine(None)
        axes.figure.subplots_adjust(0.14, min(0.14 + 0.06 * rows, 0.6), 0.98, 0.94)
        if rows:
            axes.figure.legend(drawn, list(lines), loc="lower center", ncols=columns, frameon=False)

    return Plot(title, draw, section, note)


def unit_of(label: str) -> str:
    """The unit in the brackets that end an axis's label."""
    return label.rpartition("(")[2].rstrip(")")


def position_text(value: float, unit: str) -> str:
    return f"{value:.4g} {unit}".replace(" deg", "°")
