"""The studies by name: how a case for one is loaded, and how it is run."""

import importlib
from collections.abc import Mapping, Sequence
from typing import Any

from ..cases.reading import Case, Source, blame, choose, find_source, override
from ..fem import using_engine
from ..fem.linalg import Progress
from ..geometry.mesh import meshing_log
from ..results.findings import Findings
from ._part_findings import with_part_findings

# Each module has `check(case, progress)` and `run(case, progress)`. Its case's model is named
# after the colon, or else is `StudyCase`.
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
    "impact": ".structural._single:ImpactCase",
    "modal": ".structural._single:ModalCase",
    "picker-path": ".machines._picker_path",
    "taper": ".machines._taper",
    "teeth": ".machines._teeth",
    "material-comparison": ".structural._comparison",
    "static": ".structural._single:StaticCase",
}


def study_module(name: str) -> Any:
    return importlib.import_module(STUDIES[name].partition(":")[0], __package__)


def case_model(name: str) -> type[Case]:
    return getattr(study_module(name), STUDIES[name].partition(":")[2] or "StudyCase")


def source_of(case: Any, overrides: Mapping[str, Any] | None) -> Source:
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
        checked = source.validated(case_model(name), list(overridden))
    return study, checked.model_copy(update={"study": name})


def load_case(case: Any, overrides: Mapping[str, Any] | None) -> tuple[Source, Any, Case]:
    source = source_of(case, overrides)
    return source, *checked_case(source, list(overrides or {}))


def run_study(study: Any, case: Case, progress: Progress) -> Findings:
    """A study's findings, with those about its parts."""
    with using_engine(case.engine), meshing_log() as log:
        findings = study.run(case, progress)
    log.cad_files[:0], log.mesh_files[:0] = case.cad_files(), case.mesh_files()
    log.notes.extend(case.part_warnings())
    return with_part_findings(findings, log)
