"""Supports. Each says what it contributes to a system, and which facets it touches."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...geometry import Mesh
from ...geometry.mesh import Floats, Indices, Mask, Selector, facets_and_nodes
from .._errors import ModelError
from ..elements import Materials
from ._constraints import Contribution


class BoundaryCondition(Protocol):
    """Any object with this method is a support."""

    def contribution(self, mesh: Mesh, material: Materials) -> Contribution:
        """Its constraints and stiffness on one mesh."""
        ...


@dataclass(frozen=True)
class Support:
    """Fixes every node of some faces.

    Parameters
    ----------
    on
        A selector of the faces, or the name of a mesh file's node set.
    fix
        The axes along which they cannot move: any of the letters x, y and z.
    """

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

    def contribution(self, mesh: Mesh, material: Materials) -> Contribution:
        facets, node_set = facets_and_nodes(mesh, self.on)
        nodes = np.union1d(mesh.nodes_of(facets), node_set).astype(np.int64)
        return Contribution(facets, self.fix.lower(), (3 * nodes[:, None] + self.axes).ravel())


@dataclass(frozen=True, eq=False)
class FixedDofs:
    """Fixes the DOFs of one mesh where `mask[node, axis]` is true, at zero or at `values`."""

    mask: Mask
    values: Floats | None = None

    def contribution(self, mesh: Mesh, material: Materials) -> Contribution:
        values = 0.0 if self.values is None else self.values[self.mask]
        return Contribution(fixed=np.flatnonzero(self.mask), values=values)
