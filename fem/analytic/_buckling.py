"""Euler's load of a meshed strut."""

import numpy as np

from ...geometry import Mesh
from ...geometry.mesh import Floats
from ..elements import CURVED, volume_weights


def euler_load(mesh: Mesh, youngs_modulus: float, start: Floats, end: Floats) -> float:
    """Of a strut with pinned ends and the mean section of the part's middle fifth between them."""
    length = float(np.linalg.norm(end - start))
    places = (CURVED.values @ mesh.points[mesh.cells]).reshape(-1, 3) - (start + end) / 2
    along = places @ (end - start) / length
    volumes = volume_weights(mesh).ravel() * (np.abs(along) < length / 10)
    if not volumes.any():
        return np.inf
    across = places - np.outer(along, (end - start) / length)
    across -= volumes @ across / volumes.sum()
    least = np.linalg.eigvalsh((volumes * across.T) @ across)[1] / (length / 5)
    return float(np.pi**2 * youngs_modulus * least / length**2)
