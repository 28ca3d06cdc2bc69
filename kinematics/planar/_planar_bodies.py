"""A planar linkage's links as bodies in space, with their loads in their own axes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ._body_loads import BodyLoads, MassProperties, Wrench
from ._branch import LinkageMotion
from ._joint_forces import Applied, joint_forces
from ._linkage import Link, Linkage, locate
from ._series import Array


def _spatial(flat: Array, up: Array | float = 0.0) -> Array:
    return np.stack(np.broadcast_arrays(np.real(flat), np.imag(flat), up), -1)


def with_masses(linkage: Linkage, masses: Mapping[str, MassProperties]) -> Linkage:
    def with_mass(link: Link) -> Link:
        body = masses[link.name]
        return replace(
            link, mass=body.mass, centre=complex(*body.centre[:2]), inertia=body.inertia[2, 2]
        )

    return replace(
        linkage, links=[with_mass(link) if link.name in masses else link for link in linkage.links]
    )


def matrices(motion: LinkageMotion, body: str) -> Array:
    """The 4 × 4 matrix that takes a link's own points to the fixed axes, at [sample]."""
    x, y, angle = motion.poses[0, :, motion.linkage.names.index(body)].T
    transforms = np.tile(np.eye(4), (len(x), 1, 1))
    transforms[:, :3, 0], transforms[:, :3, 1] = (
        _spatial(np.exp(1j * angle)),
        _spatial(1j * np.exp(1j * angle)),
    )
    transforms[:, 0, 3], transforms[:, 1, 3] = x, y
    return transforms


def link_joints(linkage: Linkage, name: str) -> list[str]:
    """The loads that hold a link in place: a slider's guide, and then its pins."""
    points = linkage.shapes[linkage.names.index(name)]
    pins = [point for point in points if len(linkage.holders(point)) > 1]
    return ["guide", *pins] if any(slider.link == name for slider in linkage.sliders) else pins


def link_loads(
    motion: LinkageMotion,
    applied: Sequence[Applied],
    gravity: complex,
    name: str,
    label: str,
    positions: Array,
) -> BodyLoads:
    """Loads go by their point's name; a slider's by "guide", and its guide's by the slider."""
    linkage, forces = motion.linkage, joint_forces(motion, applied, gravity)
    body, zero = linkage.names.index(name), np.zeros(len(positions))
    back, shape = np.exp(-1j * motion.poses[0, :, body, 2]), linkage.shapes[body]
    loads: dict[str, tuple[Array, Array, Array]] = {}

    def add(key: str, point: Array, force: Array, torque: Array | float) -> None:
        _, before, turning = loads.get(key, (point, 0, 0))
        loads[key] = point, before + force * back, turning + torque + zero

    for point, force in forces.pins[name].items():
        add(point, shape[point], force, 0)
    for load in applied:
        if load.link == name:
            add(load.point, shape[load.point], load.force, load.torque)
    for slider in linkage.sliders:
        block, guide, _, direction = linkage.guide(slider)
        force, moment = forces.sliders[slider.link]
        if linkage.slides and slider.link == linkage.drive:
            force = force + forces.drive * direction * np.exp(1j * motion.poses[0, :, guide, 2])
        if body == block:
            add("guide", 0j, force, moment)
        elif body == guide:
            add(
                slider.link,
                (locate(motion.poses, block, 0j) - locate(motion.poses, guide, 0j))[0] * back,
                -force,
                -moment,
            )
    if name == linkage.drive and not linkage.slides:
        point = next((point for point in shape if point in linkage.ground), next(iter(shape)))
        add(point, shape[point], 0j, forces.drive)
    wrenches = {
        key: Wrench(_spatial(at), _spatial(force), _spatial(zero, torque))
        for key, (at, force, torque) in loads.items()
    }
    felt = (locate(motion.poses, body, 0j)[2] - gravity) * back
    spin, rate = (_spatial(zero, motion.poses[order, :, body, 2]) for order in (1, 2))
    return BodyLoads(label, positions, wrenches, _spatial(felt), spin, rate)


def joined(parts: Sequence[BodyLoads]) -> BodyLoads:
    """Stages of one cycle, one after the other. A load that a stage lacks is zero there."""
    points = {name: wrench.point for part in parts for name, wrench in part.wrenches.items()}
    wrenches = {}
    for name, point in points.items():
        acting = [
            part.wrenches.get(name) or Wrench(point, 0 * part.spin, 0 * part.spin) for part in parts
        ]
        wrenches[name] = Wrench(
            point,
            np.concatenate([wrench.force for wrench in acting]),
            np.concatenate([wrench.couple for wrench in acting]),
        )
    series = ("positions", "acceleration", "spin", "spin_rate")
    return replace(
        parts[0],
        wrenches=wrenches,
        **{key: np.concatenate([getattr(part, key) for part in parts]) for key in series},
    )
