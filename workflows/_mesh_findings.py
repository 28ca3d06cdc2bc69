"""The checks that an imported mesh can fail before anything is solved."""

from collections.abc import Sequence
from dataclasses import replace

from ..geometry import MeshFile
from ..results.findings import Check, Findings

_OPEN = "Some faces of the mesh touch or nearly touch and are not joined, so settle that first: "
_DISTORTED = "The mesh had to be repaired, which changed the part's shape, so do not trust this: "
_CURE = (
    "For a joint, merge the nodes there or give the CAD file. If they are meant to be open, give "
    "open_gaps = true in the part's table."
)


def with_mesh_faults(findings: Findings, parts: Sequence[MeshFile]) -> Findings:
    """Add a failed check for joints that are open, and one for a repair that changed a shape."""
    joints = [part.open_joints for part in parts if part.open_joints and not part.open_gaps]
    repairs = [part.distortion for part in parts if part.distortion]
    for code, name, doubt, details in (
        ("joints", "Joints", _OPEN, [*joints, _CURE] if joints else []),
        ("mesh-repair", "Mesh repair", _DISTORTED, repairs),
    ):
        if details:
            # A CAD file in the same case may have given the check already.
            earlier = [c.detail for c in findings.checks if c.code == code and not c.passed]
            others = [check for check in findings.checks if check.code != code]
            failed = Check(code, name, False, " ".join([*earlier, *details]))
            findings = replace(
                findings, headline=doubt + findings.headline, checks=[*others, failed]
            )
    return findings
