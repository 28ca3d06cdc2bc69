"""Carry a mechanism's loads over to a meshed part, and solve its whole cycle."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...cases import CaseError
from ...cases.reading import blame
from ...cases.structural import DrivenCase, Mechanism
from ...fem import Material, Support
from ...fem.analyses import CycleLoad, CycleResponse, cycle_load, mass_moments, mass_properties
from ...fem.linalg import Progress
from ...fem.model import Face, Load, face_of, free_unknowns
from ...geometry import Mesh, select
from ...kinematics.planar import BodyLoads, MassProperties

_OFF_CENTRE = 0.05  # Of a bore's radius: how far from its axis a joint may lie.


@dataclass(frozen=True, eq=False)
class Transfer:
    """A body's loads, the faces that take them, and their nodal forces over the cycle."""

    loads: BodyLoads
    faces: Mapping[str, Face]
    joints: Sequence[Face]
    load: CycleLoad
    supports: Sequence[Support]

    def solve(self, mesh: Mesh, material: Material, progress: Progress) -> CycleResponse:
        free = free_unknowns(mesh, self.supports) if self.supports else None
        return CycleResponse(mesh, material, self.load, free, self.joints, progress)


def _faces(
    mesh: Mesh, selectors: Mapping[str, Any], loads: BodyLoads, joints: Sequence[str]
) -> dict[str, Face]:
    faces = {}
    for name, on in selectors.items():
        with blame(f"mechanism.faces.{name}"):
            face = faces[name] = face_of(mesh, select(mesh, on))
        point = np.atleast_2d(loads.wrenches[name].point)[0]
        if face.bore and name in joints:
            aside = float(np.linalg.norm(np.cross(point - face.centre, face.bore.axis)))
            if aside > _OFF_CENTRE * face.bore.radius:
                raise CaseError(
                    f"this bore's axis is {aside:.3g} mm from the joint, which is at "
                    f"{point.round(2).tolist()} "
                    "in the body's own axes: draw the part in those axes, or choose another face",
                    f"mechanism.faces.{name}",
                )
    return faces


def transfer(
    mechanism: Mechanism,
    body: str,
    selectors: Mapping[str, Any],
    mesh: Mesh,
    material: Material,
    supports: Sequence[Support] = (),
    steady: Sequence[Load] = (),
) -> Transfer:
    """A free part is the whole body, so the mechanism is solved again with the part's own mass.

    A supported part is one piece that the body carries.
    """
    bodies, moments = mechanism.bodies, mass_moments(mesh, material)
    own = MassProperties(*mass_properties(mesh, moments))
    if not supports and bodies.planar and body == bodies.names[0]:
        raise CaseError("missing: the ground must be held, so add [[support]]", "support")
    with blame("mechanism"):
        loads = bodies.loads(body, {} if supports else {body: own})
    joints = [name for name in bodies.joints(body) if name in selectors]
    faces, moment = _faces(mesh, selectors, loads, joints), {}
    for name, face in faces.items():
        # In a planar mechanism each force acts in the plane of its own face.
        moment[name] = loads.wrenches[name].about(face.centre * [1, 1, not bodies.planar])
    if bodies.planar and not supports:  # The joints share what tips the part out of its plane.
        left = loads.inertia(own).about(np.zeros(3))
        left = left + sum(
            moment[name] + np.cross(face.centre, loads.wrenches[name].force)
            for name, face in faces.items()
        )
        for name in joints:
            moment[name] = moment[name] - left * [1, 1, 0] / len(joints)
    constant = sum(
        (each.nodal_forces(mesh, material) for each in steady), np.zeros(mesh.points.shape)
    )
    pressed = [(face, loads.wrenches[name].force, moment[name]) for name, face in faces.items()]
    load = cycle_load(moments, (loads.acceleration, loads.spin, loads.spin_rate), pressed, constant)
    return Transfer(loads, faces, [faces[name] for name in joints], load, supports)


def own_transfer(case: DrivenCase, mesh: Mesh, material: Material) -> Transfer:
    """For the part that a case studies."""
    own = case.mechanism, case.mechanism.body, case.loaded_faces()
    return transfer(*own, mesh, material, case.supports(), case.loads())
