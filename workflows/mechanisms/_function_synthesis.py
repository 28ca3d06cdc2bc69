"""The study `function-synthesis`: a four-bar whose output angle follows its input as wanted."""

import numpy as np

from ...cases import CaseError
from ...cases.mechanisms import FunctionCase
from ...cases.reading import blame
from ...fem.linalg import Progress
from ...kinematics import FourBar, synthesise_function
from ...kinematics.synthesis import wrapped
from ...results.findings import Findings, merged
from ...results.findings import Table as ResultTable
from ._curves import curves
from ._four_bar_findings import FOUR_BAR_UNITS, describe, duty_findings


def check(case: FunctionCase, progress: Progress) -> FourBar:
    function = case.function
    if key := next((key for key in ("force", "mass") if getattr(case.duty, key)), None):
        raise CaseError("this four-bar has no tracer to carry it: give a torque", f"duty.{key}")
    with blame("function"):
        pivots = complex(*function.input_pivot), complex(*function.output_pivot)
        return synthesise_function(function.input, function.output, *pivots, function.output_arm)


def run(case: FunctionCase, progress: Progress) -> Findings:
    function, four_bar = case.function, check(case, progress)
    errors = wrapped(four_bar.rocker_angle(function.input) - np.array(function.output))
    ends = function.input[0], function.input[-1]
    results = {
        "rms_error": float(np.sqrt(np.mean(errors**2))),
        "max_error": float(np.abs(errors).max()),
        "min_transmission_angle": four_bar.least_transmission_angle(*ends),
        "four_bar": describe(four_bar),
    }
    rows = list(zip(function.input, function.output, errors.round(9).tolist(), strict=True))
    table = ResultTable(
        "angles", "The output's error", ("Input (deg)", "Wanted (deg)", "Error (deg)"), rows
    )
    plot = curves(
        "The output's error at the given angles",
        ("Input (deg)", function.input),
        "Error (deg)",
        {"": errors.round(9)},
    )
    units = FOUR_BAR_UNITS | {"rms_error": "deg", "max_error": "deg"}
    linkage = case.duty.linkage_case(four_bar, *ends, function.min_transmission_angle)
    headline = (
        f"An input arm of {four_bar.crank:.5g} mm, a coupler of {four_bar.coupler:.5g} mm and an "
        f"output arm of {four_bar.rocker:.5g} mm meet the angles within "
        f"{round(results['max_error'], 6):.3g}°, with a transmission angle of "
        f"{results['min_transmission_angle']:.1f}° at worst."
    )
    findings = Findings("", results, units, tables=[table], plots=[plot])
    return merged(headline, findings, duty_findings(four_bar, linkage, case.duty))
