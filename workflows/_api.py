"""Case in, result out."""

import importlib
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ..cases import CaseError
from ..cases.reading import Case, Source, blame, choose, find_source, override, validate
from ..cases.structural import MeshTable, attach, read_part
from ..fem.linalg import silent
from ..geometry.mesh import mesh_ahead
from ..results import Result, open_result
from ..results.export import require_writable, write_result
from ..results.findings import DURATION_CHECK, MESH_CHECK, MODES_CHECK
from ._part_findings import run_study

# Each module has a model `StudyCase`, `check(case, progress)` and `run(case, progress)`.
STUDIES = {
    "adhesion": ".contact._adhesion",
    "cam": ".mechanisms._cam",
    "cam-contact": ".contact._cam_contact",
    "clearance": ".mechanisms._clearance",
    "contact": ".contact._contact",
    "doffer": ".machines._doffer",
    "function-synthesis": ".mechanisms._function_synthesis",
    "knotter": ".machines._knotter",
    "linkage": ".mechanisms._linkage",
    "net-wrapper": ".machines._net_wrapper",
    "path-synthesis": ".mechanisms._path_synthesis",
    "position-synthesis": ".mechanisms._position_synthesis",
    "grip": ".machines._grip",
    "impact": ".structural._impact",
    "modal": ".structural._modal",
    "picker-path": ".machines._picker_path",
    "taper": ".machines._taper",
    "teeth": ".machines._teeth",
    "material-comparison": ".structural._comparison",
    "static": ".structural._static",
}


def study_module(name: str) -> Any:
    return importlib.import_module(STUDIES[name], __package__)


def _source_of(case: Any, overrides: Mapping[str, Any] | None) -> Source:
    source = find_source(case)
    with blame(file=source.label):
        for key, value in (overrides or {}).items():
            override(source.data, key, value)
    return source


def checked_case(source: Source, overridden: Sequence[str]) -> tuple[Any, Case]:
    """A study's module, and the case for it."""
    with blame(file=source.label):
        name = choose(source.get("study"), STUDIES, "study", "study")
        study = study_module(name)
        checked = source.validated(study.StudyCase, list(overridden))
    return study, checked.model_copy(update={"study": name})


def load_case(case: Any, overrides: Mapping[str, Any] | None) -> tuple[Source, Any, Case]:
    source = _source_of(case, overrides)
    return source, *checked_case(source, list(overrides or {}))


def _mesh_ahead(source: Source) -> None:
    """Let Gmsh work while the solvers load, which takes seconds the first time."""
    meshed = str(source.get("study")) in ("static", "material-comparison", "modal", "impact")
    if meshed and not source.get("mechanism") and "numba" not in sys.modules:
        with suppress(ValueError):  # The case's own check names the fault.
            part = read_part(attach(source.get("part"), source.folder))
            table = validate(MeshTable, source.get("mesh") or {})
            mesh_ahead(part, table.size, table.feature_size)


def _sweeps() -> Any:
    return importlib.import_module(".sweeps._sweep", __package__)


def check(
    case: str | Path | Mapping[str, Any],
    *,
    overrides: Mapping[str, Any] | None = None,
    progress: Callable[[str], None] = silent,
) -> None:
    """Raise `CaseError` for whatever `run` would refuse as input, without solving."""
    source, changed = _source_of(case, overrides), list(overrides or {})
    if source.plans():
        return _sweeps().check_sweep(source, changed, progress)
    _mesh_ahead(source)
    study, checked = checked_case(source, changed)
    with blame(file=source.label):
        study.check(checked, progress)
    for note in source.notes:
        progress(note)


def run(
    case: str | Path | Mapping[str, Any],
    out: str | Path | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    report: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str], None] = silent,
) -> Result:
    """Run a case file, a bundled study or a dictionary of the same keys.

    The result goes to the folder `out`, by default `runs/NAME`. `overrides` sets dotted keys, as in
    `{"part.length": "80 mm"}`, and `progress` is called with a line about each step. A sweep or an
    optimisation runs in `jobs` local processes, or on the Dask cluster of a `scheduler`'s address.
    """
    source, changed = _source_of(case, overrides), list(overrides or {})
    folder = Path(out) if out else Path("runs", source.name)
    if jobs is not None and jobs < 1:
        raise CaseError("give 1 or more", "--jobs")
    if jobs and scheduler:
        raise CaseError("a cluster's workers set their own number: remove it", "--jobs")
    if source.plans():
        pool = partial(_sweeps().pool_for, jobs, scheduler, progress)
        _sweeps().run_sweep(source, changed, folder, pool, report, progress)
        return open_result(folder)
    if scheduler:
        raise CaseError(
            "is for many designs: add [sweep] or [optimise]", "--scheduler", source.label
        )
    _mesh_ahead(source)
    study, checked = checked_case(source, changed)
    require_writable(folder)
    with blame(file=source.label):
        findings = run_study(study, checked, progress)
        copies = {str(each): each.read() for each in checked.attachments()}
    stray = [f'[provenance] marks "{key}", which is no input.' for key in checked.stray_marks()]
    headline = findings.headline
    failed = {each.name for each in findings.checks if not each.passed}
    if MESH_CHECK in failed:
        headline = f"The mesh is too coarse to trust, so refine it. On this mesh: {headline}"
    elif DURATION_CHECK in failed:
        headline = f"The run ends too soon, so the worst may be to come. Until then: {headline}"
    elif MODES_CHECK in failed:
        headline = f"The motion has not settled, so take this as an estimate: {headline}"
    notes = [
        *findings.warnings,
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
