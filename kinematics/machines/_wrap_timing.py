"""The net wrapper's counting screw and its motor's interlock."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Counter:
    """A screw that turns `ratio` times for each turn of the roller over which the net runs.

    `uncounted` is the net, in mm, that leaves before the beak lands and while the knife falls.
    """

    pitch: float
    ratio: float
    roller_diameter: float
    uncounted: float

    @property
    def _net_per_travel(self) -> float:
        return math.pi * self.roller_diameter / (self.pitch * self.ratio)

    def travel(self, turns: float, bale_diameter: float) -> float:
        return (turns * math.pi * bale_diameter - self.uncounted) / self._net_per_travel

    def turns(self, travel: float, bale_diameter: float) -> float:
        return (travel * self._net_per_travel + self.uncounted) / (math.pi * bale_diameter)


@dataclass(frozen=True)
class Interlock:
    """The motor runs while a start is asked for, or while the limit switch is open.

    The cam closes that switch over a `window` of degrees that ends where its rise starts, and
    turns on by `coast` once the motor is off. With a `latch`, a request counts once.
    """

    both_needed: bool
    latch: bool
    window: float
    coast: float

    def asked(self, density: float, hand: float) -> float:
        """For how long a start is asked for, given how long each signal lasts."""
        return min(density, hand) if self.both_needed else max(density, hand)

    def motor(self, density: bool, hand: bool, home: bool) -> bool:
        return bool(self.asked(density, hand)) or not home

    def cam_turns(self, asked: float) -> float:
        """How often the cam goes round for a request that lasts `asked` degrees of its turning."""
        if not asked:
            return 0
        if self.coast >= self.window:
            return math.inf
        # It rests one coast into the window, and goes one coast past the end of the request.
        turns = math.floor((asked + 2 * self.coast - self.window) / 360) + 1
        return min(turns, 1) if self.latch else turns
