"""Run a case that has a `[sweep]` or an `[optimise]` table."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from ...cases import CaseError
from ...cases.reading import (
    PLANS,
    Case,
    OptimiseTable,
    Source,
    SweepTable,
    blame,
    covers,
    dotted,
    folded,
    validate,
    with_copies,
)
from ...cases.structural import with_stored_solids
from ...fem.linalg import thread_count
from ...geometry.mesh import Notice
from ...results.export import CASE, REPORT, SUMMARY, require_writable, write_result
from .._part_findings import with_joints
from .._studies import study_module
from ._campaign import Campaign, Point
from ._cluster import ClusterPool
from ._optimise import first_samples, optimise
from ._points import Store
from ._sweep_findings import BEST, describe, sweep_findings
from ._workers import LocalPool, Pool

POINTS = "points"


def _campaign(source: Source, overridden: Sequence[str]) -> tuple[Campaign, list[Point]]:
    """A campaign, and its first points."""
    (name, table), *others = source.plans()
    with blame(name, source.label):
        if others:
            raise CaseError(
                "give either [sweep] or [optimise]: remove one", code="conflicting-keys"
            )
        plan = validate(SweepTable if name == "sweep" else OptimiseTable, table)
    for key in map(dotted, overridden):
        if any(covers(varied.key, key) for varied in plan.varied):
            raise CaseError(
                f"is varied by [{name}], so --set would do nothing: remove one",
                key,
                source.label,
                code="conflicting-keys",
            )
    campaign = Campaign(source, name, plan, overridden)
    designs = (
        plan.designs() if isinstance(plan, SweepTable) else [*map(plan.at, first_samples(plan))]
    )
    return campaign, campaign.prepared(designs)


def check_sweep(source: Source, overridden: Sequence[str], progress: Callable[[str], None]) -> None:
    """Check every point's keys and values, and that one of them can be built."""
    _, points = _campaign(source, overridden)
    for note in source.notes:
        progress(note)
    if refused := [point for point in points if not point.case]:
        first = f"{describe(refused[0].design)} – {refused[0].outcome.reason}".replace(":", ",")
        progress(f"{len(refused)} of {len(points)} points will fail, the first at {first}")
    faults = []
    for point in points:
        try:
            if point.case:
                with blame(file=source.label):
                    study_module(point.case.study).check(point.case, progress)
                return
        except CaseError as error:
            faults.append(error)
    raise faults[0]


def run_sweep(
    source: Source,
    overridden: Sequence[str],
    folder: Path,
    pool: Callable[[], Pool],
    report: bool,
    progress: Callable[[str], None],
) -> None:
    progress("checking the points")
    campaign, points = _campaign(source, overridden)
    require_writable(folder, (SUMMARY, REPORT, CASE, BEST, "sweep.csv", "designs.csv"))
    data, files = with_copies(source.data, source.folder)
    store, checks = Store(folder / POINTS), []
    with closing(pool()) as workers, blame(file=source.label):

        def solve(batch: Sequence[Point]) -> list[Point]:
            return campaign.solve(batch, workers, store, progress)

        if campaign.name == "sweep":
            solve(points)
        else:
            checks.append(optimise(campaign, solve))
    progress("writing results")
    case = next(point.case for point in points if point.case)
    parts = {part: None for p in campaign.points if p.case for part in p.case.cad_files()}
    near_miss = any("joints" in point.outcome.failed_codes for point in campaign.points)
    findings = with_joints(sweep_findings(campaign, checks), list(parts), near_miss)
    keys = [varied.key for varied in campaign.plan.varied]
    data = with_stored_solids(data, files)
    notes = [*_overruled_names(source, keys), *source.notes, *store.notes]
    write_result(
        folder,
        replace(
            findings,
            warnings=[*findings.warnings, *notes],
            files={**findings.files, **files},
        ),
        study=case.study,
        title=case.title or source.name,
        case=_as_toml(data),
        inputs=_inputs(keys, [point.case for point in campaign.points if point.case]),
        report=report,
    )


def _inputs(keys: Sequence[str], cases: Sequence[Case]) -> list[tuple[str, str, str, str]]:
    """The varied keys, then the rest. Those that follow a varied key have no one value either."""
    rows = [row for row in cases[0].inputs() if not any(covers(key, row[0]) for key in keys)]
    fixed = set(rows)
    for case in cases[1:]:
        fixed &= set(case.inputs())
    others = [row if row in fixed else (row[0], "varies by point", "", "") for row in rows]
    return [*((key, "varied", "assumed", "") for key in keys), *others]


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_inline(k)} = {_inline(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").strip()


def _as_toml(data: dict[str, Any]) -> str:
    """The varied keys keep their order, which sets that of the points. tomli-w would change it."""
    name = next(key for key in data if key.lower() in PLANS)
    key = next(key for key in data[name] if folded(key) == "vary")
    rest = data | {name: {k: v for k, v in data[name].items() if k != key}}
    lines = [f"{_inline(k)} = {_inline(v)}" for k, v in data[name][key].items()]
    return "\n".join([tomli_w.dumps(rest), f"[{name}.vary]", *lines, ""])


def _overruled_names(source: Source, keys: Sequence[str]) -> list[Notice]:
    """A material's own values stand whatever its name, which a sweep of names may not intend."""
    notes = []
    for key in (key for key in keys if "material" in key.lower() and key.lower().endswith(".name")):
        table: Any = source.data
        for step in key.lower().split(".")[:-1]:
            inner = enumerate(table) if isinstance(table, list) else dict(table or {}).items()
            table = {str(name).lower(): item for name, item in inner}.get(step)
            table = table if isinstance(table, list | dict) else None
        if fixed := [name for name in table or () if str(name).lower() != "name"]:
            notes.append(
                Notice(
                    "overruled-name",
                    f"Whatever {key} is, the case fixes {', '.join(map(str, fixed))}: remove those "
                    "to take each material's own.",
                )
            )
    return notes


def pool_for(jobs: int | None, scheduler: str | None, progress: Callable[[str], None]) -> Pool:
    if scheduler:
        return ClusterPool(scheduler, progress)
    return LocalPool(jobs or thread_count(), thread_count())
