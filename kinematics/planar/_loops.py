"""The four-bar loops of a linkage."""

from itertools import permutations

from ._linkage import Linkage
from ._newton import FIT

_NEAR = 1e-3  # Of the sum of a loop's lengths.


def loop_lengths(linkage: Linkage) -> dict[str, tuple[float, float, float, float]]:
    """Crank, coupler, rocker and ground of each loop of four pins through the ground."""
    shapes, loops = linkage.shapes, {}
    grounded = [body for body in range(1, len(shapes)) if shapes[body].keys() & shapes[0].keys()]
    for first, last in permutations(grounded, 2):
        for middle in range(1, len(shapes)):
            bodies = 0, first, middle, last
            pins = [
                min(shapes[body].keys() & shapes[bodies[(k + 1) % 4]].keys(), default=None)
                for k, body in enumerate(bodies)
            ]
            if first < last and len(set(bodies)) == len(set(pins) - {None}) == 4:
                ground, crank, coupler, rocker = (
                    abs(shapes[body][str(pins[k])] - shapes[body][str(pins[k - 1])])
                    for k, body in enumerate(bodies)
                )
                loops["–".join(map(str, pins))] = crank, coupler, rocker, ground
    return loops


def near_change_points(linkage: Linkage) -> list[str]:
    """A sentence for each loop that nearly has a change point, as a mistyped parallelogram does."""
    sentences = []
    for name, lengths in loop_lengths(linkage).items():
        miss = abs(2 * (min(lengths) + max(lengths)) - sum(lengths))
        if FIT * linkage.size < miss < _NEAR * sum(lengths):
            sentences.append(
                f"The loop {name} misses a change point by {miss:.2g} mm, so it does not pass "
                "through its flat pose. If it is meant to be a parallelogram or a kite, give its "
                "links exactly equal lengths in pairs"
            )
    return sentences
