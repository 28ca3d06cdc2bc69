"""Every condition for tying, as a signed margin in mm and the drive angle where it is least."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from ..planar import Array, least_of_each
from ._distances import passing, through_triangle
from ._frames import X, Y
from ._knotter import Knotter
from ._knotter_dimensions import Interval

UNFIT = -1e3  # Margins from here down mean that the parts do not fit together.
Margin = tuple[Array, Array]
Gap = Callable[[Knotter, Array], Array]


@dataclass(frozen=True)
class Condition:
    """`symbol` is the papers' own. A clearance also has its `gap` over the interval `during`."""

    symbol: str
    meaning: str
    margin: Callable[[Knotter], Margin]
    gap: Gap | None = None
    during: str = ""


def _grid(interval: Interval, samples: int = 19) -> Array:
    return np.linspace(*interval, samples)[None]


def _clearance(symbol: str, meaning: str, gap: Gap, during: str) -> Condition:
    def margin(knotter: Knotter) -> Margin:
        grid = _grid(getattr(knotter.timing, during))
        return least_of_each(lambda drive: gap(knotter, drive), grid, dips=2, rounds=4, zoom=7)

    return Condition(symbol, meaning, margin, gap, during)


def _at(value: Array, drive: Array | float) -> Margin:
    value, drive = np.broadcast_arrays(np.atleast_2d(value), drive)
    return value[:, 0], drive[:, 0]


def needle_clearance(knotter: Knotter) -> Margin:
    """The needle runs in the plane of the laying point, past the jaw's cam at the shoulder."""
    size, seat = knotter.size, knotter.hook_seat
    apart = (seat.place(size.lay_reach, 0, -size.lay_depth) - seat.origin)[X]
    cam = size.jaw_cam_radius / seat.axes[X][X]
    return _at(apart - cam - size.needle_thickness / 2, knotter.timing.needle[1])


def laying_error(knotter: Knotter) -> Array:
    """Along the main shaft, from the laying point on the hook to the notch."""
    size = knotter.size
    notch = knotter.disc_seat.turned(Y, -size.notch_angle).place(0, 0, size.notch_radius)
    return notch[X] - knotter.hook_seat.place(size.lay_reach, 0, -size.lay_depth)[X]


def _laying(knotter: Knotter) -> Margin:
    return _at(
        knotter.size.laying_tolerance - np.abs(laying_error(knotter)), knotter.timing.needle[1]
    )


def winding_point(knotter: Knotter, hook_angle: Array) -> Array:
    """E₁: where the twine pierces the plane of the hook's side edge, in the hook's axes."""
    drive = knotter.drive_at_hook(hook_angle)
    start, end = (knotter.hook(drive).see(point) for point in knotter.winding_twine(drive))
    return end + (start - end) * end[X] / np.maximum(end[X] - start[X], 1e-3)


def _winding(knotter: Knotter) -> Margin:
    grid = knotter.drive_at_hook(np.linspace(0, 120, 21))
    return passing(lambda drive: (knotter.winding_twine(drive), knotter.side_edge(drive)), grid)


def _biting(knotter: Knotter) -> Margin:
    """The twine comes in between the two tips, and is still in the mouth as it starts to close."""
    grid = knotter.drive_at_hook(
        np.linspace(knotter.timing.jaw_opens[1], knotter.timing.jaw_closes[0], 21)
    )

    def mouth(drive: Array) -> tuple[Array, Array]:
        return knotter.jaw_tip(drive), knotter.bill_tip(drive)

    entry, at = passing(lambda drive: (knotter.biting_twine(drive), mouth(drive)), grid)
    closing = grid[:, -1:]
    inside = through_triangle(
        knotter.biting_twine(closing), (knotter.jaw(closing).origin, *mouth(closing))
    )[:, 0]
    return np.minimum(entry, inside), np.where(entry < inside, at, closing[0])


def _jaw_to_disc(knotter: Knotter, drive: Array) -> Array:
    seat = knotter.disc_seat
    return -np.maximum(
        seat.height(knotter.jaw_tip(drive), Y), seat.height(knotter.bill_tip(drive), Y)
    )


def _knife_to_disc(knotter: Knotter, drive: Array) -> Array:
    return -np.maximum(
        *(knotter.disc_seat.height(end, Y) for end in knotter.blade(knotter.arm(drive)))
    )


def _from_groove(tip: Callable[[Knotter, Array], Array]) -> Gap:
    return lambda knotter, drive: (
        knotter.arm(drive).height(tip(knotter, drive), X) + knotter.size.groove_offset
    )


def _from_knife(tip: Callable[[Knotter, Array], Array]) -> Gap:
    return lambda knotter, drive: -knotter.knife(knotter.arm(drive)).height(tip(knotter, drive), Y)


def _groove_to_heel(knotter: Knotter) -> Margin:
    size, end = knotter.size, _grid(knotter.timing.hook)[:, -1:]
    heel = knotter.hook_seat.place(-size.heel_back, 0, -size.heel_depth)
    return _at(heel[X] - knotter.arm(end).place(*knotter.groove)[X], end)


def _groove_to_underside(knotter: Knotter) -> Margin:
    """The groove's bottom must miss the heel and the bill's tip, yet leave the twine no way out."""
    size, seat = knotter.size, knotter.hook_seat
    heel, tip = (
        seat.place(-size.heel_back, 0, -size.heel_depth),
        seat.place(size.bill_reach, 0, -size.bill_depth),
    )
    under, ahead = (
        size.groove_reach - np.hypot(*knotter.arm_seat.see(point)[::2]) for point in (heel, tip)
    )
    margin = np.minimum(np.minimum(under, ahead), size.twine_diameter - under)
    return _at(
        margin, knotter.drive_at_swing(knotter.swing_to(np.where(ahead <= margin, tip, heel)))
    )


def _stripping(knotter: Knotter) -> Margin:
    end = _grid(knotter.timing.arm)[:, -1:]
    past = knotter.arm(end).place(*knotter.groove)[X] - knotter.bill_tip(end)[X]
    return _at(past - knotter.size.tail_length, end)


def _cutting(knotter: Knotter) -> Margin:
    return passing(
        lambda drive: (knotter.bitten_twine(drive), knotter.blade(knotter.arm(drive))),
        _grid(knotter.timing.arm),
    )


def _order(which: int) -> Callable[[Knotter], Margin]:
    def margin(knotter: Knotter) -> Margin:
        swing = knotter.order_swings[which]
        return _at((1 - 2 * which) * knotter.ahead_of_blade(swing), knotter.drive_at_swing(swing))

    return margin


CONDITIONS = {
    "needle_clearance": Condition("L", "the needle clears the jaw's cam", needle_clearance),
    "twine_laying": Condition("eq. 5", "the notch lies in line with the laying point", _laying),
    "winding": Condition("λ₁", "the twine passes over the hook's side edge", _winding),
    "jaw_to_disc": _clearance(
        "S₁₀", "the turning tips clear the disc's face", _jaw_to_disc, "hook"
    ),
    "biting": Condition("λ₂", "the twine enters the open jaws and stays there", _biting),
    "knife_to_disc": _clearance("l₁", "the blade clears the disc's face", _knife_to_disc, "arm"),
    "cutting": Condition("l₂", "the twine meets the blade between its ends", _cutting),
    "groove_to_bill": _clearance(
        "l₃", "the turning bill clears the groove's plate", _from_groove(Knotter.bill_tip), "hook"
    ),
    "groove_to_jaw": _clearance(
        "l₄", "the turning jaw clears the groove's plate", _from_groove(Knotter.jaw_tip), "hook"
    ),
    "knife_to_bill": _clearance(
        "l₅", "the turning bill clears the knife's plane", _from_knife(Knotter.bill_tip), "hook"
    ),
    "knife_to_jaw": _clearance(
        "l₆", "the turning jaw clears the knife's plane", _from_knife(Knotter.jaw_tip), "hook"
    ),
    "groove_to_heel": Condition(
        "l₇", "the groove is behind the heel until the hook stops", _groove_to_heel
    ),
    "groove_to_underside": Condition(
        "eq. 28",
        "the groove passes under the bill, closer than the twine is thick",
        _groove_to_underside,
    ),
    "stripping": Condition(
        "l₈", "the groove passes the bill's tip by the twine's tail", _stripping
    ),
    "bite_before_cut": Condition(
        "l₂", "the blade is short of the twine until it is bitten", _order(0)
    ),
    "cut_before_strip": Condition(
        "l₂", "the blade is through the twine when stripping starts", _order(1)
    ),
}


def margins(knotter: Knotter, names: Iterable[str] = CONDITIONS) -> Array:
    """At [condition, design]. A design whose parts do not fit together fails every condition."""
    condition_margins = [CONDITIONS[name].margin(knotter)[0] for name in names]
    fits = [np.ravel(margin) for margin in knotter.assembly_margins().values()]
    count = max(np.size(value) for value in vars(knotter.size).values())
    worst = np.min(np.broadcast_arrays(*fits), axis=0)
    return np.where(
        worst > 0, [np.broadcast_to(margin, count) for margin in condition_margins], worst + UNFIT
    )
