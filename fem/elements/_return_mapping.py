"""Von Mises plasticity with isotropic hardening, at the four Gauss points of each element."""

from dataclasses import dataclass

import numpy as np

from ...geometry.mesh import Floats
from ._material import Material
from ._recovery import hooke, von_mises

_TRACE = np.array([1.0, 1, 1, 0, 0, 0])


@dataclass(frozen=True, eq=False)
class PlasticState:
    """Stress, plastic strain and `accumulated` equivalent plastic strain, at [element, point].

    `tangent_loss` is what the consistent tangent lacks of the elastic one: a loss of shear modulus,
    a further loss along the flow direction, and that direction.
    """

    stress: Floats
    plastic: Floats
    accumulated: Floats
    tangent_loss: Floats


def return_map(
    material: Material, hardening: float, strain: Floats, before: PlasticState
) -> PlasticState:
    """Radial return. The flow stress rises by `hardening` until it meets the tensile strength."""
    shear, initial = material.shear_modulus, material.yield_strength or np.inf
    ultimate = max(initial, material.tensile_strength or np.inf)
    trial = hooke(material, strain - before.plastic)
    equivalent = von_mises(trial).clip(min=1e-300)
    hardened = (equivalent - initial - hardening * before.accumulated) / (3 * shear + hardening)
    saturated = (equivalent - ultimate) / (3 * shear)
    increment = np.maximum(hardened, saturated).clip(min=0)
    slope = np.where(saturated > hardened, 0.0, hardening)
    deviator = (trial - trial[..., :3].mean(axis=-1, keepdims=True) * _TRACE) / equivalent[
        ..., None
    ]
    relief = 3 * shear * increment / equivalent
    along = np.where(increment > 0, 3 * shear / (3 * shear + slope) - relief, 0)
    loss = [shear * relief[..., None], 2 * shear * along[..., None], np.sqrt(1.5) * deviator]
    return PlasticState(
        trial - 3 * shear * increment[..., None] * deviator,
        before.plastic + 1.5 * increment[..., None] * deviator,
        before.accumulated + increment,
        np.concatenate(loss, axis=-1),
    )
