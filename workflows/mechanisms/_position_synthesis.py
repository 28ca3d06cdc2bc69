"""The study `position-synthesis`: a four-bar that carries a body through three positions."""

import numpy as np

from ...cases.mechanisms import PositionCase, plane
from ...fem.linalg import Progress
from ...kinematics import FourBar, synthesise_positions
from ...kinematics.planar import Array
from ...results.findings import Findings, Stroke, merged
from ._four_bar_findings import FOUR_BAR_UNITS, describe, duty_findings


def check(case: PositionCase, progress: Progress) -> tuple[FourBar, Array]:
    joints = {key: plane(value) for key, value in case if key.endswith(("_pin", "_pivot"))}
    places = [complex(*position.at) for position in case.position]
    return synthesise_positions(places, [position.angle for position in case.position], **joints)


def run(case: PositionCase, progress: Progress) -> Findings:
    four_bar, angles = check(case, progress)
    least = four_bar.least_transmission_angle(angles[0], angles[2])
    results = {
        "crank_angles": angles.tolist(),
        "min_transmission_angle": least,
        "four_bar": describe(four_bar),
    }
    flag = four_bar.coupler * np.array([0.06j, 0, 0.25])
    marks = [
        Stroke(
            complex(*position.at) + flag * np.exp(1j * np.radians(position.angle)),
            "#c000c0",
            label="wanted",
        )
        for position in case.position
    ]
    linkage = case.duty.linkage_case(four_bar, angles[0], angles[2], case.min_transmission_angle)
    headline = (
        f"A crank of {four_bar.crank:.5g} mm, a coupler of {four_bar.coupler:.5g} mm and a rocker "
        f"of {four_bar.rocker:.5g} mm pass the three positions as the crank turns from "
        f"{angles[0]:.1f}° to {angles[2]:.1f}°, with a transmission angle of {least:.1f}° at worst."
    )
    findings = Findings("", results, FOUR_BAR_UNITS | {"crank_angles": "deg"})
    return merged(headline, findings, duty_findings(four_bar, linkage, case.duty, marks))
