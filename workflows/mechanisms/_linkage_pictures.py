"""A linkage's strokes for an animation."""

from collections.abc import Collection, Mapping

import numpy as np

from ...kinematics import LinkageMotion
from ...results.findings import Stroke
from ._curves import COLOURS, DARK, GREY

FRAMES = 90


def linkage_strokes(
    motion: LinkageMotion, widths: Mapping[str, float] | None = None, spokes: Collection[str] = ()
) -> list[Stroke]:
    """Pins, guides and links. Those in `spokes` are arms from their first point, not plates."""
    linkage, strokes = motion.linkage, []
    places = {name: motion.point(name)[0] for name in linkage.sketch if linkage.holders(name)}
    every = np.array(list(places.values()))
    thin = max(np.ptp(np.real(every)), np.ptp(np.imag(every)), 1.0) / 170
    for name in linkage.ground:
        strokes.append(
            Stroke(places[name][0] + thin * np.array([0, -4 - 7j, 4 - 7j]), GREY, filled=True)
        )
    for slider in linkage.sliders:
        _, guide, _, direction = linkage.guide(slider)
        axis = (direction * np.exp(1j * motion.poses[0, :, guide, 2]))[:, None]
        block_link, travel = linkage.names.index(slider.link), motion.travel(slider)[0]
        block = places[linkage.links[block_link - 1].points[0]][:, None]
        ends = np.array([travel.min() - 8 * thin, travel.max() + 8 * thin]) - travel[:, None]
        corners = block + axis * thin * np.array([-6 - 3j, 6 - 3j, 6 + 3j, -6 + 3j])
        strokes += [
            Stroke(block + axis * ends, GREY),
            Stroke(corners, COLOURS[(block_link - 1) % len(COLOURS)], filled=True),
        ]
    for index, link in enumerate(linkage.links):
        names = link.points
        if link.name in spokes:
            names = [name for point in link.points[1:] for name in (link.points[0], point)]
        plate = len(names) > 2 and link.name not in spokes
        radius = (widths or {}).get(link.name, 0) / 2 or thin
        corners = np.column_stack([places[name] for name in names])
        strokes.append(Stroke(corners, COLOURS[index % len(COLOURS)], radius, plate, link.name))
    return strokes + [Stroke(place[:, None], DARK, 1.3 * thin) for place in places.values()]
