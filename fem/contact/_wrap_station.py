"""A fibre bundle on one section of a cone, with each contact solved by finite elements."""

import math
from dataclasses import dataclass

import numpy as np

from ...geometry import Cone, Spindle
from ..analytic import FibreBundle
from ..elements import Material
from ._adhesion import contact_curve
from ._contact_edge import AdhesiveContact


@dataclass(frozen=True)
class Station:
    """One section's contact and grip, in mm, MPa, N and degrees."""

    from_tip: float
    section_radius: float
    equivalent_radius: float
    contact_radius: float
    mean_pressure: float
    friction_force: float
    wrap_angle: float
    wrap_grip: float


@dataclass(frozen=True)
class WrappedCone:
    """A `bundle` of the material `fibre`, wound on a `cone` of the material `steel`."""

    cone: Cone | Spindle
    steel: Material
    bundle: FibreBundle
    fibre: Material

    def contact(self, section_radius: float) -> AdhesiveContact:
        # Across the cone, the surface curves about the axis along its own normal.
        slope = (self.cone.root_diameter - self.cone.tip_diameter) / (2 * self.cone.length)
        radius = self.bundle.radius_on(section_radius * math.hypot(1, slope))
        return AdhesiveContact(radius, self.steel, self.fibre, self.bundle.work_of_adhesion)

    def station(self, from_tip: float) -> Station:
        cone, bundle, force = self.cone, self.bundle, self.bundle.normal_force
        diameters = [cone.tip_diameter, cone.root_diameter]
        radius = float(np.interp(from_tip, [0, cone.length], diameters)) / 2
        contact = self.contact(radius)
        # The closed form only says how far the finite-element curve has to reach.
        tension = bundle.jkr_grip(radius, contact.radius, contact.modulus)
        curve = contact_curve(contact, 2 * max(force, tension * bundle.diameter / radius))
        a = curve.radius_at(force)
        return Station(
            from_tip,
            radius,
            contact.radius,
            a,
            force / (math.pi * a * a),
            bundle.friction(a, force),
            math.degrees(bundle.wound_length / radius),
            bundle.grip(radius, curve.radius_at),
        )
