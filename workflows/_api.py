"""Case in, result out."""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..cases._case import Case
from ..cases._errors import blame, choose
from ..cases._source import Source, find_source, override
from ..fem._solver import silent
from ..results._findings import DURATION_CHECK, MESH_CHECK, MODES_CHECK
from ..results._folder import require_writable
from ..results._result import Result, open_result
from ..results._writing import write_result

# Each module has a model `StudyCase`, `check(case, progress)` and `run(case, progress)`.
STUDIES = {
    "adhesion": "._adhesion",
    "cam": "._cam",
    "cam-contact": "._cam_contact",
    "clearance": "._clearance",
    "contact": "._contact",
    "doffer": "._doffer",
    "function-synthesis": "._function_synthesis",
    "knotter": "._knotter",
    "linkage": "._linkage",
    "net-wrapper": "._net_wrapper",
    "path-synthesis": "._path_synthesis",
    "position-synthesis": "._position_synthesis",
    "grip": "._grip",
    "impact": "._impact",
    "modal": "._modal",
    "picker-path": "._picker_path",
    "taper": "._taper",
    "teeth": "._teeth",
    "material-comparison": "._comparison",
    "static": "._static",
}


def study_module(name: str) -> Any:
    return importlib.import_module(STUDIES[name], __package__)


def load_case(case: Any, overrides: Mapping[str, Any] | None) -> tuple[Source, Any, Case]:
    source = find_source(case)
    with blame(file=source.label):
        for key, value in (overrides or {}).items():
            override(source.data, key, value)
        name = choose(source.get("study"), STUDIES, "study", "study")
        study = study_module(name)
        checked = source.validated(study.StudyCase, list(overrides or {}))
    return source, study, checked.model_copy(update={"study": name})


def check(
    case: str | Path | Mapping[str, Any],
    *,
    overrides: Mapping[str, Any] | None = None,
    progress: Callable[[str], None] = silent,
) -> None:
    """Raise `CaseError` for whatever `run` would refuse as input, without solving."""
    source, study, checked = load_case(case, overrides)
    with blame(file=source.label):
        study.check(checked, progress)


def run(
    case: str | Path | Mapping[str, Any],
    out: str | Path | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    report: bool = True,
    progress: Callable[[str], None] = silent,
) -> Result:
    """Run a case file, a bundled study or a dictionary of the same keys.

    The result goes to the folder `out`, by default `runs/NAME`. `overrides` sets dotted keys, as in
    `{"part.length": "80 mm"}`, and `progress` is called with a line about each step.
    """
    source, study, checked = load_case(case, overrides)
    folder = Path(out) if out else Path("runs", source.name)
    require_writable(folder)
    with blame(file=source.label):
        findings = study.run(checked, progress)
    stray = [f'[provenance] marks "{key}", which is no input.' for key in checked.stray_marks()]
    headline = findings.headline
    failed = {each.name for each in findings.checks if not each.passed}
    if MESH_CHECK in failed:
        headline = f"The mesh is too coarse to trust, so refine it. On this mesh: {headline}"
    elif DURATION_CHECK in failed:
        headline = f"The run ends too soon, so the worst may be to come. Until then: {headline}"
    elif MODES_CHECK in failed:
        headline = f"The motion has not settled, so take this as an estimate: {headline}"
    copies = {name: path.read_bytes() for name, path in checked.attachments().items()}
    notes = [
        *findings.warnings,
        *checked.part_warnings(),
        *checked.material_warnings(),
        *stray,
        *source.notes,
    ]
    progress("writing results")
    write_result(
        folder,
        replace(findings, headline=headline, warnings=notes, files={**findings.files, **copies}),
        study=checked.study,
        title=checked.title or source.name,
        case=checked.resolved_toml(),
        inputs=checked.inputs(),
        report=report,
    )
    return open_result(folder)
