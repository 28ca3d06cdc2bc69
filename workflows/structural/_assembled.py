"""Put together the findings of a part that is loaded or struck, in one material or several."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ...fem import Material
from ...fem.analyses import Pass
from ...fem.linalg import Progress
from ...results.findings import Findings, merged
from . import _impact_findings as struck
from . import _plastic_findings as yielding
from . import _solid_findings as found
from ._beam_evidence import beam_evidence
from ._cautions import load_warnings
from ._cycle_findings import cycle_findings
from ._solid import Analysis


def assemble(
    case: Any, ranked: Sequence[Analysis], first: Analysis, passes: Sequence[Pass]
) -> Findings:
    """Everything but the verdict, with `results` by material. The mesh was refined for `first`."""
    volume = found.mesh_results(first.solution.mesh)["volume"]
    ours = {a.solution.material.name: found.material_results(case, a, volume) for a in ranked}
    in_order = [first, *(each for each in ranked if each is not first)]
    checks = [*found.strength_checks(case, ranked), found.mesh_check(case, ranked, passes)]
    warnings, units, headline = found.solution_warnings(ranked), dict(found.UNITS), ""
    fields, plots = [found.field_of(each) for each in ranked], found.convergence_plots(case, passes)
    if first.blow:
        for each in ranked:
            ours[each.solution.material.name] |= struck.results_of(case, each)
        checks += struck.checks(ranked)
        warnings += struck.warnings(ranked, ours)
        tables = [*struck.tables(case, ranked, ours), found.convergence_table(first, passes)]
        plots += struck.plots(ranked)
        fields = [
            struck.with_envelope(f, a, a is ranked[0]) for f, a in zip(fields, ranked, strict=True)
        ]
        units |= struck.UNITS
    elif first.cycle:
        tables = [
            found.convergence_table(first, passes),
            *([found.probe_table(case, in_order)] if case.probe else []),
        ]
        checks += [found.balance_check(ranked)] * bool(case.support)
        for index, each in enumerate(ranked):
            assert each.cycle
            own = cycle_findings(each.cycle, each.zone, fields[index], case.required_safety_factor)
            ours[each.solution.material.name] |= own.results
            fields[index] = own.fields[0]
            checks += own.checks
            if not index:
                tables, plots, warnings = (
                    [*own.tables, *tables],
                    [*own.plots, *plots],
                    [*warnings, *own.warnings],
                )
                units, headline = units | dict(own.units), own.headline
    else:
        beam_tables, along = beam_evidence(case, ranked[0])
        checks.append(found.balance_check(ranked))
        warnings = [*load_warnings(case, first), *warnings]
        tables = [*found.evidence_tables(case, in_order, passes), *beam_tables]
        plots.append(along)
    if first.plastic:
        for index, each in enumerate(ranked):
            assert each.plastic
            ours[each.solution.material.name]["plasticity"] = yielding.results_of(each)
            fields[index] = yielding.with_plasticity(fields[index], each.plastic)
        checks += yielding.checks(ranked)
        warnings += yielding.warnings(ranked)
        tables += yielding.tables(ranked)
        plots += yielding.plots(ranked)
        units, headline = units | yielding.UNITS, yielding.sentence(ranked)
    return Findings(headline, ours, units, checks, warnings, tables, plots, fields)


def with_clearance(
    case: Any, findings: Findings, material: Material, progress: Progress
) -> Findings:
    """Add the gaps between the mechanism's solids, if the case asks for them."""
    if not (table := getattr(case, "clearance", None)):
        return findings
    from ..mechanisms import clearance_findings  # Here, because few cases need it.

    own = {case.mechanism.body: case.part}
    gaps = clearance_findings(
        case.mechanism,
        table,
        own,
        table.material.material if table.material else material,
        progress,
    )
    gaps = replace(gaps, fields=[replace(each, shown=False) for each in gaps.fields])
    return merged(f"{findings.headline} {gaps.headline}", findings, gaps)
