"""A planar linkage of pins and sliders, and the equations that hold it together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._errors import MechanismError
from ._series import Array, constant, product, turn

GROUND = "ground"
MOST_LINKS = 40
EXACT_FIT = (
    "A redundant link moves only if it fits exactly, as do parallel cranks of one length whose "
    "pins are spaced like their pivots"
)


@dataclass(frozen=True)
class Link:
    """A rigid link through named points. Links that share a point are pinned there.

    Parameters
    ----------
    name
        Unique in the linkage.
    points
        Their names. The link's local axes start at the first, with x toward the second.
    shape
        The points in the local axes, as x + iy in mm. By default they are as in the sketch.
    mass
        In kg.
    centre, inertia
        The centre of mass in the local axes, in mm, and the moment of inertia about it, in kg·mm².
        They default to those of uniform bars round the link's outline.
    """

    name: str
    points: Sequence[str]
    shape: Sequence[complex] | None = None
    mass: float = 0.0
    centre: complex | None = None
    inertia: float | None = None


@dataclass(frozen=True)
class Slider:
    """Lets the first point of `link` slide along a line of the link `on`, without turning.

    Parameters
    ----------
    link, on
        The names of the sliding link and of its guide, which is the ground by default.
    direction
        Of the line in the sketch, in degrees from x. It runs through the sliding point, and travel
        is counted from there.
    """

    link: str
    on: str = GROUND
    direction: float = 0.0


def sides(count: int) -> list[tuple[int, int]]:
    """The corners that the bars of an outline join."""
    return [(k, (k + 1) % count) for k in range(count if count != 2 else 1)]


@dataclass(frozen=True, eq=False)
class Linkage:
    """A planar linkage with one degree of freedom.

    Parameters
    ----------
    sketch
        Every point by name in one pose, as x + iy in mm. It picks the branch.
    ground
        The names of the fixed points.
    links
        The moving links.
    drive
        The name of the link whose angle is given, in degrees.
    sliders
        The prismatic joints.
    slides
        Whether the drive is that link's travel in mm instead.
    """

    sketch: Mapping[str, complex]
    ground: Sequence[str]
    links: Sequence[Link]
    drive: str
    sliders: Sequence[Slider] = ()
    slides: bool = False

    def __post_init__(self) -> None:
        self._require_known_names()
        if self.redundant_constraints < 0:
            raise self._mobility_error(1 - self.redundant_constraints, "add a link or join two")
        if not any(link.shape for link in self.links):  # Then the sketch is a true pose.
            self.require_mobility(self.sketched)

    @cached_property
    def redundant_constraints(self) -> int:
        """How many more equations the joints have than one degree of freedom needs."""
        return 2 * len(self.pins) + 2 * len(self.sliders) + 1 - 3 * len(self.links)

    def require_mobility(self, pose: Array) -> None:
        """Refuse a rigid structure, by the rank of the joints' Jacobian in an assembled pose."""
        if self.redundant_constraints:
            joints = self.jacobian(pose)[:-1] / self.coordinate_scales
            if np.linalg.matrix_rank(joints, tol=1e-6) == joints.shape[1]:
                raise self._mobility_error(0, f"remove a link or a joint. {EXACT_FIT}")

    def _mobility_error(self, freedom: int, cure: str) -> MechanismError:
        return MechanismError(
            f"{len(self.links)} links, {len(self.pins)} pins and {len(self.sliders)} sliders "
            f"leave {freedom} degrees of freedom, where one drive needs 1: {cure}. Links are "
            "pinned where they share a point's name",
            "link",
            code="mobility",
        )

    def _require_known_names(self) -> None:
        def require(name: str, known: Sequence[str], key: str) -> None:
            if name not in known:
                raise MechanismError(
                    f'"{name}" is not among {", ".join(known) or "any"}', key, code="unknown-name"
                )

        if not 0 < len(self.links) <= MOST_LINKS:
            raise MechanismError(f"give 1 to {MOST_LINKS} links", "link", code="out-of-range")
        for name in self.ground:
            require(name, list(self.sketch), "ground")
        for index, link in enumerate(self.links):
            if link.name in self.names[: index + 1]:
                raise MechanismError(
                    f'"{link.name}" is taken: rename it', f"link.{index}.name", code="duplicate"
                )
            for name in link.points:
                require(name, list(self.sketch), f"link.{index}.points")
            places = [self.sketch[name] for name in link.points]
            if not places or len(set(places)) < len(places):
                raise MechanismError("give points that lie apart", f"link.{index}.points")
        for index, slider in enumerate(self.sliders):
            require(slider.link, self.names[1:], f"slider.{index}.link")
            require(slider.on, [n for n in self.names if n != slider.link], f"slider.{index}.on")
            if slider.link in [earlier.link for earlier in self.sliders[:index]]:
                raise MechanismError(
                    f'"{slider.link}" slides already: swap link and on', f"slider.{index}.link"
                )
        if self.slides:
            require(self.drive, [slider.link for slider in self.sliders], "drive.slider")
        require(self.drive, self.names[1:], "drive.link")

    @cached_property
    def names(self) -> list[str]:
        """The bodies, in the order of a pose: the ground, and then the links."""
        return [GROUND, *(link.name for link in self.links)]

    @cached_property
    def sketched(self) -> Array:
        """The pose of the sketch: x, y and the angle in radians, at [body]."""
        pose = np.zeros((len(self.names), 3))
        for row, link in zip(pose[1:], self.links, strict=True):
            first, *rest = (complex(self.sketch[name]) for name in link.points)
            row[:] = first.real, first.imag, np.angle(rest[0] - first) if rest else 0.0
        return pose

    def _to_local(self, body: int, point: complex) -> complex:
        x, y, angle = self.sketched[body]
        return complex((point - complex(x, y)) * np.exp(-1j * angle))

    @cached_property
    def shapes(self) -> list[dict[str, complex]]:
        """Each body's points in its own axes."""
        shapes = [{name: complex(self.sketch[name]) for name in self.ground}]
        for body, link in enumerate(self.links, 1):
            local_points = link.shape or [
                self._to_local(body, self.sketch[name]) for name in link.points
            ]
            shapes.append(dict(zip(link.points, map(complex, local_points), strict=True)))
        return shapes

    @cached_property
    def size(self) -> float:
        """A typical length, which makes angles comparable with distances."""
        spans = [abs(point) for shape in self.shapes[1:] for point in shape.values()]
        return max(spans) or 1.0

    @cached_property
    def coordinate_scales(self) -> Array:
        """Divides the Jacobian's columns, so that it has no unit."""
        return np.tile([1, 1, self.size], len(self.links))

    def holders(self, point: str) -> list[int]:
        return [body for body, shape in enumerate(self.shapes) if point in shape]

    @cached_property
    def pins(self) -> list[tuple[str, int, int]]:
        """Each pin's point and its two bodies. A point of three bodies counts as two pins."""
        holders = {point: self.holders(point) for point in self.sketch}
        return [
            (point, body, bodies[0]) for point, bodies in holders.items() for body in bodies[1:]
        ]

    def mass_properties(self, body: int) -> tuple[float, complex, float]:
        link, corners = self.links[body - 1], list(self.shapes[body].values())
        start, end = np.array(corners)[np.array(sides(len(corners))).T]
        length, middle = np.abs(end - start), (start + end) / 2
        share = length / length.sum() if length.any() else np.ones(1)
        centre = complex(share @ middle)
        spread = float(share @ (length**2 / 12 + np.abs(middle - centre) ** 2))
        inertia = link.mass * spread if link.inertia is None else link.inertia
        return link.mass, centre if link.centre is None else link.centre, inertia

    def guide(self, slider: Slider) -> tuple[int, int, complex, complex]:
        """The two bodies, and the line's start and direction in the axes of the second."""
        block, guide = self.names.index(slider.link), self.names.index(slider.on)
        start = self._to_local(guide, complex(*self.sketched[block, :2]))
        direction = np.exp(1j * (np.radians(slider.direction) - self.sketched[guide, 2]))
        return block, guide, start, complex(direction)

    def slide(self, poses: Array, slider: Slider) -> Array:
        """The series of a slider's travel + i × its distance from the line."""
        block, guide, start, direction = self.guide(slider)
        offset = locate(poses, block, 0j) - locate(poses, guide, 0j)
        seen = product(offset, turn(-poses[..., guide, 2]))
        return (seen - constant(start, seen)) / direction

    @property
    def drive_scale(self) -> float:
        """The last equation, in mm, for each degree or mm of the drive."""
        return 1.0 if self.slides else float(np.radians(self.size))

    @cached_property
    def _pin_ends(self) -> list[tuple[Array, Array]]:
        return [
            (
                np.array([bodies[end] for _, *bodies in self.pins], int),
                np.array([self.shapes[bodies[end]][at] for at, *bodies in self.pins], complex),
            )
            for end in (0, 1)
        ]

    def equations(self, poses: Array) -> Array:
        """For a series of poses, that of the joints' gaps in mm, and last of the drive.

        The gaps are x of every pin, y of every pin, and the offset and twist of each slider.
        """
        gap = locate(poses, *self._pin_ends[0]) - locate(poses, *self._pin_ends[1])
        rows, drive = [], self.size * poses[..., self.names.index(self.drive), 2]
        for slider in self.sliders:
            block, guide, *_ = self.guide(slider)
            twist, slide = poses[..., block, 2] - poses[..., guide, 2], self.slide(poses, slider)
            twist = twist - constant(self.sketched[block, 2] - self.sketched[guide, 2], twist)
            rows += [slide.imag, self.size * twist]
            if self.slides and slider.link == self.drive:
                drive = slide.real
        return np.concatenate([gap.real, gap.imag, np.stack([*rows, drive], -1)], -1)

    def jacobian(self, pose: Array) -> Array:
        """The equations' derivatives by the links' coordinates, at [..., equation, coordinate]."""
        seeds = np.eye(3 * len(self.names))[3:].reshape(-1, len(self.names), 3)
        series = np.stack(np.broadcast_arrays(pose[..., None, :, :], seeds))
        return self.equations(series)[1].swapaxes(-1, -2)


def locate(poses: Array, body: int | Array, local_point: complex | Array) -> Array:
    """The series of a point that is fixed in a body."""
    return poses[..., body, 0] + 1j * poses[..., body, 1] + local_point * turn(poses[..., body, 2])
