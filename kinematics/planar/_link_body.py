"""One link of a moving linkage, as the body of a stress analysis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from .._errors import MechanismError
from ._body_loads import BodyLoads
from ._branch import LinkageMotion
from ._joint_forces import Applied
from ._planar_bodies import link_joints, link_loads, with_masses


@dataclass(frozen=True, eq=False)
class LinkBody:
    """A link with its loads over a motion, for `agrifem.fem.Cycle`.

    Its loads go by the names of its points. A slider's goes by "guide".

    Parameters
    ----------
    motion
        From `Branch.at`.
    link
        The link's name. The part is drawn in the link's own axes.
    applied
        The loads on the linkage, as for `joint_forces`.
    gravity
        x + iy in mm/s².
    """

    motion: LinkageMotion
    link: str
    applied: Sequence[Applied] = ()
    gravity: complex = 0j
    planar = True

    def __post_init__(self) -> None:
        if self.link not in (names := self.motion.linkage.names):
            raise MechanismError(
                f"there is no such link: give one of {', '.join(names)}",
                "link",
                code="unknown-name",
            )

    @property
    def joints(self) -> list[str]:
        """The loads that hold it in place."""
        return link_joints(self.motion.linkage, self.link)

    def loads(self, mass: Any = None) -> BodyLoads:
        """Everything that acts on it, with its own mass properties replaced by any `mass`."""
        motion = self.motion
        if mass is not None:
            motion = replace(motion, linkage=with_masses(motion.linkage, {self.link: mass}))
        label = "Drive travel (mm)" if motion.linkage.slides else "Drive angle (deg)"
        return link_loads(motion, self.applied, self.gravity, self.link, label, motion.drive[0])
