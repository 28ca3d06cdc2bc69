"""Supports, and the check that they leave no rigid motion."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from ...geometry import Mesh
from ...geometry.mesh import Floats, Indices, Selector, nodes_on
from .._errors import ModelError


@dataclass(frozen=True)
class Support:
    """Holds the faces `on` still along each axis named in `fix`."""

    on: Selector
    fix: str = "xyz"

    def __post_init__(self) -> None:
        if not self.fix or not set(self.fix.lower()) <= set("xyz"):
            raise ModelError(
                f'"{self.fix}" names no axes: give any of the letters x, y and z, as in "xyz"',
                "fix",
            )

    @property
    def axes(self) -> Indices:
        return np.flatnonzero([letter in self.fix.lower() for letter in "xyz"])


def free_unknowns(mesh: Mesh, supports: Sequence[Support]) -> Floats:
    """1 for each node and axis that may move, and 0 for each that is held."""
    free = np.ones(mesh.points.shape)
    for support in supports:
        free[np.ix_(nodes_on(mesh, support.on), support.axes)] = 0
    return free


def rigid_motions(mesh: Mesh, nodes: Indices | slice = slice(None)) -> Floats:
    """Three translations and three rotations about the centre, at [node, axis, motion]."""
    arms = (mesh.points[nodes] - mesh.points.mean(axis=0)) / mesh.extent
    turns = np.stack([np.cross(axis, arms) for axis in np.eye(3)], axis=-1)
    return np.concatenate([np.broadcast_to(np.eye(3), turns.shape), turns], axis=-1)


def loose_motions(mesh: Mesh, free: Floats) -> Floats:
    """The combinations of `rigid_motions` that the supports allow, one in each column."""
    nodes = np.unique(np.flatnonzero(free == 0) // 3)
    held = rigid_motions(mesh, nodes)[free[nodes] == 0]
    return null_space(held.T @ held, rcond=1e-13) if len(held) else np.eye(6)


def require_held(mesh: Mesh, free: Floats) -> None:
    """Refuse supports that leave the part a rigid motion, and name each such motion."""
    loose = loose_motions(mesh, free)
    if not loose.size:
        return
    slides = ["xyz"[axis] for axis in range(3) if free[:, axis].all()]
    motions = [f"translation along {axis}" for axis in slides]
    directions, sizes, _ = np.linalg.svd(loose[3:], full_matrices=False)
    turns = directions[:, sizes > 1e-6]
    named = [axis for axis in range(3) if np.linalg.norm(turns[axis]) > 1 - 1e-9]
    if len(named) == turns.shape[1]:
        motions += [f"rotation about {'xyz'[axis]}" for axis in named]
    else:
        motions += ["rotation about ({:.2f}, {:.2f}, {:.2f})".format(*turn) for turn in turns.T]
    raise ModelError(
        f"the part is free to move ({', '.join(motions)}): "
        'fix more axes, as with fix = "xyz", or support another face',
        "support",
    )
