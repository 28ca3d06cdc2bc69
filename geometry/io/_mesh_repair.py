"""Say what the repair of an imported mesh did to its shape."""

import numpy as np

from ..mesh import EDGES, QUARTERS, Floats, Indices, normals_and_areas, place

# A wall that is 5 % thinner has 10 % more bending stress.
_OF_WALL, _OF_EDGE = 0.05, 0.10
_MOST_MEASURED = 300


def describe_repair(
    before: Floats, after: Floats, cells: Indices, facets: Indices, name: str
) -> tuple[str | None, bool]:
    """A warning if any node moved, and whether a move is large against its wall or its element."""
    moves = np.linalg.norm(after - before, axis=1)
    if not len(moved := np.flatnonzero(moves)):
        return None, False
    start = f"{name} has curved elements that turn inside out, or nearly. To repair them,"
    outer = np.intersect1d(moved, facets)
    if not len(outer):
        node = moves.argmax()
        return (
            f"{start} {len(moved)} inner nodes were moved by up to {moves[node]:.3g} mm, most at "
            f"{place(before[node])}. The surface is unchanged."
        ), False
    lengths = np.ones(len(before))
    lengths[cells[:, 4:]] = np.linalg.norm(np.diff(after[cells[:, EDGES]], axis=2), axis=-1)[..., 0]
    walls = np.full(len(before), np.inf)
    measured = outer[np.argsort(-moves[outer])[:_MOST_MEASURED]]
    walls[measured] = _walls(after, facets, measured, moves[measured] / _OF_WALL)
    shares = np.maximum(moves / walls / _OF_WALL, moves / lengths / _OF_EDGE)
    farthest, worst = outer[moves[outer].argmax()], outer[shares[outer].argmax()]
    text = (
        f"{start} {len(moved)} nodes were moved, {len(outer)} of them on the surface, by up to "
        f"{moves[farthest]:.3g} mm at {place(before[farthest])}."
    )
    if shares[worst] <= 1:
        return text, False
    against = f"an element edge of {lengths[worst]:.3g} mm"
    if moves[worst] > _OF_WALL * walls[worst]:
        against = f"a wall that is left about {walls[worst]:.2g} mm thick"
    return (
        f"{text} The move of {moves[worst]:.3g} mm at {place(before[worst])} is large for "
        f"{against}, so the part that is solved differs from the file's: give a finer mesh there, "
        "or the CAD file."
    ), True


def _walls(points: Floats, facets: Indices, nodes: Indices, reaches: Floats) -> list[float]:
    """The distance through the material to the opposite face, where that is within reach."""
    triangles = facets[:, QUARTERS].reshape(-1, 3)
    corners = points[triangles]
    normals, centres = normals_and_areas(corners)[0], corners.mean(axis=1)
    radii = np.linalg.norm(corners - centres[:, None], axis=-1).max(axis=1)
    walls = []
    for node, reach in zip(nodes, reaches, strict=True):
        near = np.flatnonzero(np.linalg.norm(centres - points[node], axis=1) < reach + radii)
        outward = normals[near[(triangles[near] == node).any(axis=1)]].sum(axis=0)
        outward /= max(float(np.linalg.norm(outward)), 1e-12)
        near = near[normals[near] @ outward < -0.7]
        depths = ((points[node] - centres[near]) * normals[near]).sum(axis=1)
        depths /= normals[near] @ outward
        spokes = corners[near] - (points[node] - depths[:, None] * outward)[:, None]
        turns = np.einsum("nci,ni->nc", np.cross(spokes, np.roll(spokes, -1, 1)), normals[near])
        hit = (turns >= -1e-9 * radii[near, None] ** 2).all(axis=1) & (depths > 0)
        walls.append(float(depths[hit].min(initial=np.inf)))
    return walls
