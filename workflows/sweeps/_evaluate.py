"""Solve one point of a sweep. This runs in a worker's process."""

import gc
from pathlib import Path

from ...cases import CaseError
from ...cases.reading import blame, from_text
from ...fem import SolveError
from ...fem.linalg import load_kernels, reusing, silent
from ...geometry.mesh import start_early
from ...results.findings import flattened
from .._studies import checked_case, run_study
from ._points import Outcome


def warm_up() -> None:
    start_early()
    load_kernels()
    gc.freeze()


def evaluate(text: str, folder: Path, shared: bool) -> Outcome:
    """`text` is a resolved case, and `folder` holds its part files."""
    try:
        with reusing(shared), blame():
            study, case = checked_case(from_text(text, folder), [])
            findings = run_study(study, case, silent)
    except Exception as error:
        ours = type(error).__module__.startswith("agrifem.")
        reproducible = ours and isinstance(error, ValueError | SolveError)
        reason = (
            "out of memory" if isinstance(error, MemoryError) else f"a fault in agrifem ({error!r})"
        )
        return Outcome(
            reason=str(error).removeprefix("point: ") if ours else reason,
            reproducible=reproducible,
            input_fault=error.code if isinstance(error, CaseError) and error.key else "",
        )
    failed = [check for check in findings.checks if not check.passed]
    return Outcome(
        dict(flattened({key: value for key, value in findings.results.items() if key != "bonds"})),
        dict(findings.units),
        [check.name for check in failed],
        [*findings.warnings, *case.material_warnings()],
        failed_codes=[check.code for check in failed],
    )
