"""A belt round two pulleys, with an idler that presses on its slack span from outside."""

from dataclasses import dataclass

import numpy as np

from .._errors import MechanismError
from ..planar import Array, cross


@dataclass(frozen=True)
class Belt:
    """`slack` is its length beyond the taut open loop, and `stiffness` is in N for each mm more.

    `side` is 1 if the idler works on the span to the right of the line from driver to driven.
    """

    driver: complex
    driven: complex
    driver_radius: float
    driven_radius: float
    idler_radius: float
    slack: float
    stiffness: float
    friction: float
    side: int = 1

    def __post_init__(self) -> None:
        if abs(self.driven - self.driver) <= self.driver_radius + self.driven_radius:
            raise MechanismError("the two pulleys overlap: move the driver away", "driver")

    def _loop(self, centres: list[Array], radii: list[float]) -> tuple[Array, Array, Array]:
        """The length, the spans' directions and the pulleys' wraps. An idler's radius is < 0."""
        radius = self.side * np.array(radii)[:, None]
        start = np.array(np.broadcast_arrays(*centres))
        apart, step = np.roll(start, -1, 0) - start, np.roll(radius, -1, 0) - radius
        free = np.sqrt((np.abs(apart) ** 2 - step**2).clip(1e-12))
        direction = apart / (free + 1j * step)
        turned = self.side * np.angle(direction / np.roll(direction, 1, 0))
        wrap = np.where(self.side * radius > 0, turned % (2 * np.pi), -turned)
        return free.sum(0) + (np.abs(radius) * wrap).sum(0), direction, wrap

    def _state(self, idler: Array) -> tuple[Array, Array, Array]:
        """The length that the idler adds, the pull on it for each N, and the least wrap."""
        ends, radii = (
            [self.driver + 0 * idler, self.driven + 0 * idler],
            (self.driver_radius, self.driven_radius),
        )
        straight, _, open_wrap = self._loop(ends, list(radii))
        length, direction, wrap = self._loop(
            [ends[0], idler, ends[1]], [radii[0], -self.idler_radius, radii[1]]
        )
        touches = wrap[1] > 0
        least = np.where(touches, wrap[::2].min(0), open_wrap.min(0))
        return touches * (length - straight), touches * (direction[1] - direction[0]), least

    def stretch(self, idler: Array) -> Array:
        """In mm; negative while the belt is slack."""
        return self._state(idler)[0] - self.slack

    def tension(self, idler: Array) -> Array:
        return self.stiffness * self.stretch(idler).clip(0)

    def force(self, idler: Array) -> Array:
        return self.tension(idler) * self._state(idler)[1]

    def torque(self, idler: Array) -> Array:
        """The most that the driven pulley can take, by Euler and Eytelwein."""
        grip = np.expm1(self.friction * self._state(idler)[2])
        return self.tension(idler) * grip * self.driven_radius

    def gap(self, idler: Array) -> Array:
        """From the idler to the nearer pulley."""
        gaps = (
            np.abs(idler - self.driver) - self.driver_radius,
            np.abs(idler - self.driven) - self.driven_radius,
        )
        return np.minimum(*gaps) - self.idler_radius

    def outline(self, idler: Array) -> Array:
        """The belt's line, at [idler's place, point]."""
        ends = [self.driver + 0 * idler, self.driven + 0 * idler]
        _, straight, _ = self._loop(ends, [self.driver_radius, self.driven_radius])
        # Until the idler touches, one that just does stands in for it.
        aside = (
            self.side * cross(straight[0], idler - ends[0]) + self.driver_radius + self.idler_radius
        )
        centres = [ends[0], idler - 1j * self.side * straight[0] * aside.clip(None, 0), ends[1]]
        radii = [self.driver_radius, -self.idler_radius, self.driven_radius]
        _, direction, wrap = self._loop(centres, radii)
        share = np.linspace(-1, 0, 13)
        arcs = [
            centre[:, None]
            - 1j
            * self.side
            * radius
            * out[:, None]
            * np.exp(1j * self.side * np.sign(radius) * turned[:, None] * share)
            for centre, radius, out, turned in zip(centres, radii, direction, wrap, strict=True)
        ]
        return np.concatenate(arcs, axis=1)
