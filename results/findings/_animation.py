"""A mechanism in motion, as strokes that the report and PyVista both draw."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

ANIMATION = "animation.json"


@dataclass(frozen=True, eq=False)
class Stroke:
    """A line through `points` at [frame, point], or at [point] if it stands still.

    Points are complex in a plane, or have a last axis of three. One point alone is a dot. `radius`
    is in mm, 0 for a thin line, and a `filled` stroke is a polygon.
    """

    points: Any
    colour: str
    radius: float = 0.0
    filled: bool = False
    label: str = ""

    def places(self) -> Any:
        """At [frame, point, axis]."""
        points: Any = np.asarray(self.points)
        if np.iscomplexobj(points):
            points = np.stack([np.real(points), np.imag(points), np.zeros(points.shape)], -1)
        return points.reshape(-1, *points.shape[-2:])


@dataclass(frozen=True, eq=False)
class Animation:
    """Strokes, and a caption for each frame. A spatial one is seen from `toward`, with `up` up."""

    captions: Sequence[str]
    strokes: Sequence[Stroke]
    toward: Sequence[float] | None = None
    up: Sequence[float] = (0.0, 1.0, 0.0)
    still: int = 0  # The frame for a single picture.

    def description(self) -> dict[str, Any]:
        places = [stroke.places() for stroke in self.strokes]
        size = max(
            float(np.ptp(np.concatenate([points.reshape(-1, 3) for points in places]), 0).max()),
            1e-9,
        )
        digits = int(np.ceil(4 - np.log10(size)))
        strokes = [
            {**vars(stroke), "points": points.round(digits).tolist()}
            for stroke, points in zip(self.strokes, places, strict=True)
        ]
        return {**vars(self), "strokes": strokes}

    def encoded(self) -> bytes:
        return json.dumps(self.description(), separators=(",", ":"), allow_nan=False).encode()


def circle(centre: Any, radius: float, count: int = 37) -> Any:
    """Points round a complex centre, or round one for each frame."""
    return np.asarray(centre, complex)[..., None] + radius * np.exp(
        2j * np.pi * np.linspace(0, 1, count)
    )
