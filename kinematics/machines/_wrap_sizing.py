"""A net wrapper as it was sized, and the times of its feed, count and cut."""

from dataclasses import dataclass

import numpy as np

from .._errors import MechanismError
from ..planar import Array, FourBar, crossings
from ..synthesis import synthesise_function, wrapped
from ._net_wrapper import Loop, NetWrapper
from ._wrap_timing import Counter


def fit_loop(
    pivots: tuple[complex, complex],
    inputs: Array,
    outputs: Array,
    output_arm: float | None,
    lengths: tuple[float, float, float] | None,
) -> Loop:
    """Synthesised for the angles, or of given lengths and on the branch nearest the first pair."""
    if lengths is None:
        return Loop(synthesise_function(inputs, outputs, *pivots, output_arm), inputs[0])
    try:
        both = [FourBar(*pivots, *lengths, branch) for branch in (1, -1)]
        errors = [abs(wrapped(bars.rocker_angle(inputs[0]) - outputs[0])) for bars in both]
    except MechanismError as error:
        key = f"lengths.{error.key}" if error.key else "lengths"
        raise MechanismError(str(error), key, error.code) from None
    return Loop(both[int(np.argmin(errors))], inputs[0])


@dataclass(frozen=True)
class WrapperSizing:
    """The mechanism, and the swings that its parts ask of the cam."""

    wrapper: NetWrapper
    grip_swing: float
    feed_swing: float
    knife_swing: float
    smallest_base_radius: float | None


@dataclass(frozen=True)
class Timeline:
    """Times in s from the start of the cam's rise."""

    grips: float
    slips: float
    lands: float
    clears: float  # The cam is back on its base circle.
    home: float
    released: float
    cut: float
    counter: Counter
    travel: float


@dataclass(frozen=True)
class Wrapping:
    """How the net is fed and counted, in mm, s and degrees. The cam's speed is in r/min.

    The roller feeds a `lead` of net at `net_speed`. From there on the bale pulls the net.
    """

    cam_speed: float
    limit_switch: float
    lead: float
    net_speed: float
    roller_diameter: float
    screw_pitch: float
    screw_ratio: float
    bale_diameter: float
    bale_speed: float

    def timeline(self, sizing: WrapperSizing, travel: float | None, turns: float) -> Timeline:
        """For a given `travel` of the counting screw, or else for some `turns` of net."""
        wrapper, diameter, rate = sizing.wrapper, self.bale_diameter, 6 * self.cam_speed
        cam, level = wrapper.cam, min(sizing.grip_swing, wrapper.cam.stroke * (1 - 1e-12))
        grips, slips = crossings(lambda at: cam.lift(at)[0] - level, cam.grid)[[0, -1]] / rate
        lands, falls = wrapper.landing / rate, float(wrapper.fall.times[-1])
        caught = min(grips + self.lead / self.net_speed, lands)
        uncounted = (caught - grips) * self.net_speed + (lands - caught + falls) * self.bale_speed
        counter = Counter(
            self.screw_pitch, self.screw_ratio, self.roller_diameter, max(uncounted, 0)
        )
        travel = travel or max(counter.travel(turns, diameter), 0)
        counted = counter.turns(travel, diameter) - counter.turns(0, diameter)
        released = lands + counted * np.pi * diameter / self.bale_speed
        home = (360 - self.limit_switch) / rate
        times = grips, slips, lands, cam.joins[3] / rate, home, released, released + falls
        return Timeline(*map(float, times), counter, travel)  # pyright: ignore[reportCallIssue]

    def swings(self, wrapper: NetWrapper, line: Timeline, times: Array) -> Array:
        """The follower's swing in degrees, at `times` in s."""
        riding = wrapper.cam.lift(np.minimum(times * 6 * self.cam_speed, 360))[0]
        on_screw = np.interp(times - line.released, wrapper.fall.times, wrapper.fall.swing[0])
        on_screw = np.where((times > line.cut + 1e-9) & wrapper.fall.cuts, 0.0, on_screw)
        return np.where(times < line.lands, riding, np.maximum(riding, on_screw))
