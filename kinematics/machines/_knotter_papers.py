"""The figures of the two papers on the D-type knotter, and the model's value for each.

Angles: Zhang et al. 2018, DOI 10.6041/j.issn.1000-1298.2018.08.012.
Knife arm: Zhang et al. 2017, DOI 10.6041/j.issn.1000-1298.2017.01.010.
"""

import numpy as np

from ..planar import Array
from ._frames import Y
from ._knotter import Knotter
from ._knotter_checks import winding_point

ANGLE_CHECKS = ("needle_clearance", "twine_laying", "winding", "jaw_to_disc", "biting")
HOOK_SWING_2018 = 25.0
# Table 1 of 2018: α₁, α₃, the hook's angle, and y and z of E₁ one degree before it and at it.
WINDING = np.array(
    [
        (0, 20, 12, 15.7, -10.7, 15.1, -12.6),
        (0, 25, 24, 12.1, -20.1, 11.6, -20.4),
        (0, 30, 29, 11.0, -22.2, 10.6, -22.4),
        (10, 20, 19, 14.1, -10.7, 13.5, -11.5),
        (10, 25, 24, 13.2, -16.9, 12.7, -17.4),
        (10, 30, 27, 12.6, -19.4, 12.1, -19.7),
        (20, 20, 25, 12.4, -12.5, 12.0, -13.1),
        (20, 25, 22, 15.4, -13.6, 14.7, -14.3),
        (20, 30, 29, 12.2, -18.5, 11.7, -18.9),
    ]
)
# Table 2 of 2018: α₁, α₃, and how far the jaw's tip is past the disc's face at 270°.
JAW = np.array(
    [
        (0, 25, 1.5),
        (0, 30, -16.3),
        (10, 25, -1.7),
        (10, 30, -20.2),
        (20, 25, -3.9),
        (20, 30, -22.4),
        (20, 20, 4.0),
    ]
)
SUSPECT_ROW = 6
# For the rows of table 1, the check that the paper says fails.
VERDICTS = ("winding", "jaw_to_disc", None, "winding", None, None, "jaw_to_disc", None, None)

# Section 3 of 2017: the check, the dimension, the value at which it is zero, and d₁₀ meanwhile.
TRIAL_DESIGN = {"groove_offset": 32.0, "knife_offset": 50.0}
LIMITS = (
    ("groove_to_bill", "groove_offset", 22.0, None),
    ("groove_to_heel", "groove_offset", 26.9, None),
    ("stripping", "groove_offset", 35.1, None),
    ("knife_to_jaw", "knife_offset", 46.2, None),
    ("knife_to_disc", "knife_offset", 53.1, None),
    ("cut_before_strip", "blade_tip", 23.7, 27.0),
    ("bite_before_cut", "blade_tip", 29.8, 27.0),
    ("cut_before_strip", "blade_tip", 30.0, 35.0),
    ("bite_before_cut", "blade_tip", 40.0, 35.0),
)
# Table 1 of 2017: d₁₀, d₁₂, knots tied of 20, and the check for the cause that the paper gives.
TRIALS = (
    (26, 50, 0, "groove_to_heel"),
    (28, 50, 20, None),
    (30, 50, 20, None),
    (32, 50, 20, None),
    (34, 50, 19, None),
    (36, 50, 9, "stripping"),
    (32, 46, 0, "knife_to_jaw"),
    (32, 48, 20, None),
    (32, 50, 20, None),
    (32, 52, 20, None),
    (32, 54, 0, "knife_to_disc"),
)


def at_angles(knotter: Knotter, rows: Array) -> Knotter:
    return knotter.varied(disc_tilt=rows[:, 0], hook_swing=rows[:, 1])


def winding_table(knotter: Knotter, rows: Array = WINDING) -> Array:
    """The last four columns of table 1."""
    points = winding_point(at_angles(knotter, rows), rows[:, 2:3] + [-1, 0])
    return points[1:].transpose(1, 2, 0).reshape(-1, 4)


def jaw_table(knotter: Knotter, rows: Array = JAW) -> Array:
    varied = at_angles(knotter, rows)
    return varied.disc_seat.height(varied.jaw_tip(varied.drive_at_hook(270)), Y)[:, 0]
