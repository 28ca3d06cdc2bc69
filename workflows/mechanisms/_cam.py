"""The study `cam`: a disc cam's profile, pressure angle and contact stress."""

import numpy as np

from ...cases.mechanisms import CamCase
from ...fem.linalg import Progress
from ...kinematics import Cam
from ...results.findings import Animation, Findings, Stroke, circle, merged
from ._cam_findings import cam_strokes, contact_findings, shape_findings
from ._curves import COLOURS, GREY
from ._linkage_pictures import FRAMES


def check(case: CamCase, progress: Progress) -> tuple[Cam, float | None]:
    return case.cam.build(case.segments(), case.follower)


def _animation(case: CamCase, cam: Cam) -> Animation:
    angles = np.linspace(0, 360, FRAMES, endpoint=False)
    centres = cam.contact(angles).centre
    guide = (
        cam.pivot_distance + 0 * centres if cam.pivot_distance else centres + 1j * cam.base_radius
    )
    strokes = [
        Stroke(
            np.column_stack([centres, guide]), COLOURS[0], cam.roller_radius / 4, label="follower"
        )
    ]
    if cam.pivot_distance:
        strokes.append(Stroke(circle(guide[0], case.follower.hub_radius), GREY, filled=True))
    return Animation(
        [f"Cam at {angle:g}°" for angle in angles], cam_strokes(cam, angles, centres) + strokes
    )


def run(case: CamCase, progress: Progress) -> Findings:
    progress("sizing the cam")
    cam, smallest = check(case, progress)
    disc, follower = case.cam, case.follower
    shape = shape_findings(cam, disc, follower, smallest)
    contact = contact_findings(
        cam,
        disc,
        follower,
        lambda at: case.loaded_follower().contact_force(cam, at, disc.speed),
        cam.grid,
    )
    speed, pressure = (
        case.loaded_follower().lift_off_speed(cam),
        contact.results["max_contact_pressure"],
    )
    failed = [check.name.lower() for check in (*shape.checks, *contact.checks) if not check.passed]
    headline = f"On a base radius of {cam.base_radius:.4g} mm the cam "
    headline += f"fails on {' and '.join(failed)}." if failed else "passes its checks."
    if pressure is not None and "contact" not in failed:
        headline += f" Its contact pressure reaches {pressure:.4g} MPa."
    if speed:
        headline += f" The follower lifts off at {speed:.4g} r/min."
    if smallest and disc.base_radius:
        headline += f" The smallest base radius within the limits is {smallest:.4g} mm."
    summary = Findings(
        "", {"lift_off_speed": speed}, {"lift_off_speed": "rpm"}, animation=_animation(case, cam)
    )
    return merged(headline, shape, contact, summary)
