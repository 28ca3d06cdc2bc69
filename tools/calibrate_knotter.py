"""Fit the knotter's unpublished dimensions to both papers, and write cases/machines/knotter.toml.

    python tools/calibrate_knotter.py [FILE]

One least-squares problem holds the two tables of 2018 and the nine limits of 2017. Weak priors and
bounds keep the shape that of a real knotter, and one-sided terms ask for the papers' verdicts. Each
figure is then left out in turn, with its verdict, and predicted from the rest.
"""

# Pyright follows the folders by path, and cannot see them under the name agrifem.
# pyright: reportMissingImports=false
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import scipy
import tomli_w

from agrifem.kinematics.machines import _knotter_papers as papers
from agrifem.kinematics.machines._frames import X, Z
from agrifem.kinematics.machines._knotter import Knotter
from agrifem.kinematics.machines._knotter_checks import CONDITIONS, margins
from agrifem.kinematics.machines._knotter_dimensions import Dimensions, Timing

PUBLISHED = {
    "disc_tilt": 10, "hook_lean": 8, "disc_offset": 54, "hook_drop": 142,
    "notch_radius": 30, "notch_angle": 15, "jaw_cam_radius": 16, "needle_thickness": 20,
    "lay_reach": 22, "lay_depth": 39, "edge_top_radius": 16, "edge_top_depth": 12,
    "edge_bottom_radius": 8, "edge_bottom_depth": 28, "jaw_opening": 25, "blade_slope": -1.2,
    "tail_length": 20, "twine_diameter": 4, **papers.TRIAL_DESIGN,
}  # fmt: skip
ASSUMED = {
    "laying_tolerance": 2, "loop_radius": 8, "groove_radius": 10, "blade_width": 16,
    "cam_base_radius": 95, "roller_side": 10, "lever_radius": 60, "worm_distance": 24,
    "worm_wheel_offset": 58,
}  # fmt: skip
# The likely value, its spread, and the least and greatest that make sense.
PRIORS = {
    "hook_swing": (25, 2, 22, 30),  # Of the knotter of 2017; the tables of 2018 set their own.
    "hook_lean_drop": (20, 20, 0, 60),
    "disc_drop": (200, 30, 140, 260),
    "disc_face": (45, 15, 15, 80),
    "disc_tilt_offset": (10, 20, -30, 60),
    "twine_lead": (25, 20, 0, 75),
    "wind_reach": (7, 4, 2, 22),
    "wind_side": (0, 4, -8, 8),
    "wind_depth": (30, 6, 20, 42),
    "jaw_pivot_back": (3, 3, -2, 10),
    "jaw_pivot_depth": (38, 4, 30, 48),
    "jaw_length": (38, 6, 25, 52),
    "jaw_tip_rise": (-3, 4, -14, 5),
    "bill_reach": (33, 6, 22, 48),
    "bill_depth": (45, 4, 36, 60),
    "heel_back": (5, 4, -3, 12),
    "heel_depth": (48, 5, 40, 62),
    "loop_reach": (6, 5, 0, 20),
    "strip_reach": (8, 5, 0, 24),
    "loop_depth": (42, 4, 32, 52),
    "grip_reach": (22, 6, 8, 36),
    "arm_pivot_offset": (42, 8, 34, 65),
    "arm_pivot_side": (12, 8, 0, 30),
    "arm_pivot_drop": (135, 20, 100, 170),
    "groove_reach": (95, 20, 60, 140),
    "knife_height": (20, 12, 0, 50),
    "knife_tilt": (0, 15, -30, 30),
    "cam_top_radius": (145, 15, 110, 180),
    "lever_rise": (20, 25, -50, 55),
}
LIKELY, SPREAD, LEAST, GREATEST = np.array(list(PRIORS.values()), float).T
SURE = 0.4  # The margin, in mm, by which a verdict should hold.
FIGURES = len(papers.WINDING) + papers.SUSPECT_ROW + len(papers.LIMITS)


def _knotters(values: Any, cases: int) -> Knotter:
    """Each row of `values`, once for each case."""
    columns = {name: np.repeat(values[:, k], cases)[:, None] for k, name in enumerate(PRIORS)}
    return Knotter(Dimensions(**PUBLISHED, **ASSUMED, **columns), Timing())  # pyright: ignore


def _margins(values: Any, cases: Sequence[dict[str, Any]], names: Sequence[str]) -> Any:
    """At [row of values, case, condition]."""
    changes = {key: np.tile([case[key] for case in cases], len(values)) for key in cases[0]}
    found = margins(_knotters(values, len(cases)).varied(**changes), names)
    return found.T.reshape(len(values), len(cases), -1)


def errors(values: Any) -> list[Any]:
    """For each figure, the model's error in mm at [row of values, coordinate]."""
    count, found = len(values), []
    for rows, table, first in (
        (papers.WINDING, papers.winding_table, 3),
        (papers.JAW[:-1], papers.jaw_table, 2),
    ):
        ours = table(_knotters(values, len(rows)), np.tile(rows, (count, 1)))
        found += list((ours.reshape(count, len(rows), -1) - rows[:, first:]).swapaxes(0, 1))
    for check, name, value, groove in papers.LIMITS:
        given = {"groove_offset": groove} if groove else {}
        near, far = _margins(values, [given | {name: value + k} for k in (0, 0.5)], [check]).T[0]
        found.append((0.5 * near / (near - far))[:, None])
    return found


def _verdicts(values: Any) -> Any:
    """Margins that should be positive, at [row of values, row of table 1, condition]."""
    names = papers.ANGLE_CHECKS[2:]
    cases = [{"disc_tilt": row[0], "hook_swing": row[1]} for row in papers.WINDING]
    signs = np.array([[1 if not v else -(name == v) for name in names] for v in papers.VERDICTS])
    return np.where(signs, signs * _margins(values, cases, names), SURE)


def _shape(values: Any) -> Any:
    """Margins that keep the parts a knotter's: the groove runs close under the bill, and so on."""
    knotter, end = _knotters(values, 1), np.array([[300.0]])
    size, seat = knotter.size, knotter.hook_seat
    under = [
        size.groove_reach - np.hypot(*knotter.arm_seat.see(point)[[X, Z]])
        for point in (seat.place(-size.heel_back, 0, -size.heel_depth), knotter.bill_tip(end))
    ]
    jaw = seat.see(knotter.jaw_tip(end))
    bill = size.bill_depth + jaw[Z]
    rules = [under[0] - 0.3, 2 - under[0], under[1] - 2.5, 7 - under[1], bill - 2, 7 - bill]
    rules += [size.heel_depth - size.jaw_pivot_depth - 8, 3 - np.abs(jaw[X] - size.bill_reach - 3)]
    rules += [size.bill_reach - size.grip_reach - 3, (75 - knotter.stroke) / 2]
    return np.column_stack(rules)


def residuals(values: Any, without: int | None = None, emphasis: float = 1.0) -> Any:
    """`emphasis` scales all but the two tables and the priors."""
    weights = np.array(
        [1.0] * len(papers.WINDING) + [2.4] * papers.SUSPECT_ROW + [25] * 5 + [3.5] * 4
    )
    weights[FIGURES - len(papers.LIMITS) :] *= emphasis
    verdicts = 6 * np.minimum(_verdicts(values) - SURE, 0)
    if without is not None:
        weights[without] = 0
        rows = [*papers.WINDING[:, :2].tolist(), *papers.JAW[:-1, :2].tolist()]
        if without < len(rows):
            verdicts[:, rows.index(rows[without])] = 0
    # No other check may end the feasible range before those that the paper names.
    named = {check for check, *_ in papers.LIMITS[1:]} | {"groove_to_underside"}
    cases = [
        {"groove_offset": a, "knife_offset": b} for a, b in ((26, 50), (36, 50), (32, 46), (32, 54))
    ]
    others = _margins(values, cases, [name for name in CONDITIONS if name not in named])
    tips = [{"groove_offset": g, "blade_tip": tip} for _, _, tip, g in papers.LIMITS if g]
    others = np.column_stack(
        [
            others.reshape(len(values), -1),
            _margins(values, tips, ["cutting", "knife_to_disc"]).reshape(len(values), -1),
        ]
    )
    found = errors(values)
    misses = [weight * error for weight, error in zip(weights, found, strict=True)]
    # The blade's four limits cannot all be met, so keep the worst of them in hand too.
    blade = 6 * weights[-4:] * np.maximum(np.abs(np.column_stack(found[-4:])) - 0.8, 0)
    rules = [
        verdicts.reshape(len(values), -1),
        4 * np.clip(others - SURE, -30, 0),
        2 * np.minimum(_shape(values), 0),
    ]
    return np.column_stack(
        [*misses, blade, emphasis * np.column_stack(rules), (values - LIKELY) / SPREAD]
    )


def _jacobian(values: Any, *options: Any) -> Any:
    found = residuals(values + 1e-4 * np.vstack([0 * values, np.eye(len(values))]), *options)
    return (found[1:] - found[0]).T / 1e-4


def fit(without: int | None = None) -> Any:
    """From the priors, with the tables first: the limits alone would lead to a poor minimum."""
    values = LIKELY
    for emphasis in (0, 0.1, 0.3, 1):
        values = scipy.optimize.least_squares(
            lambda values, *options: residuals(values[None], *options)[0],
            values,
            _jacobian,  # pyright: ignore[reportArgumentType]
            (LEAST, GREATEST),
            x_scale=SPREAD,
            ftol=1e-5 if emphasis == 1 else 1e-2,
            max_nfev=80,
            args=(without, emphasis),
        ).x
    return values


def uncertainty(values: Any) -> Any:
    """Each dimension's standard deviation from the figures and the priors alone, linearised."""
    slopes = _jacobian(values)[: 4 * len(papers.WINDING) + FIGURES - len(papers.WINDING)]
    return np.sqrt(np.diag(np.linalg.inv(slopes.T @ slopes + np.diag(SPREAD**-2.0))))


def main(target: Path) -> None:
    values = fit().round(2)
    fitted = [each[0].round(2).tolist() for each in errors(values[None])]
    predicted = [errors(fit(k)[None])[k][0].round(2).tolist() for k in range(FIGURES)]
    first, second = len(papers.WINDING), len(papers.WINDING) + papers.SUSPECT_ROW
    groups = {"winding": slice(first), "jaw": slice(first, second), "limits": slice(second, None)}
    for name, part in groups.items():
        rms = (float(np.sqrt(np.mean(np.square(each[part])))) for each in (fitted, predicted))
        print("{}: {:.2f} mm RMS fitted, {:.2f} mm left out".format(name, *rms))
    spreads = zip(PRIORS, SPREAD.tolist(), uncertainty(values).round(1).tolist(), strict=True)
    data = {
        "published": PUBLISHED,
        "assumed": ASSUMED,
        "calibrated": dict(zip(PRIORS, values.tolist(), strict=True)),
        "spread": {name: {"prior": prior, "fitted": fitted} for name, prior, fitted in spreads},
        "left_out": {
            name: [float(f"{np.sqrt(np.mean(np.square(e))):.3g}") for e in predicted[part]]
            for name, part in groups.items()
        },
    }
    head = "# Written by tools/calibrate_knotter.py. Lengths are in mm and angles in degrees.\n"
    target.write_text(head + tomli_w.dumps(data), "utf-8")


if __name__ == "__main__":
    main(
        Path(sys.argv[1])
        if sys.argv[1:]
        else Path(__file__).parents[1] / "cases/machines/knotter.toml"
    )
