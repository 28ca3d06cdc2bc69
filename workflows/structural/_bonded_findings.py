"""The findings of bonded solids in several materials. The least safe material is the answer."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...cases.structural import SolidCase
from ...fem.analyses import Pass
from ...geometry.mesh import boundary_of
from ...results.findings import Field, Findings, Table
from . import _solid_findings as found
from ._cautions import load_warnings
from ._solid import Analysis

_OF_EACH = (
    "volume",
    "mass",
    "max_von_mises",
    "peak_location",
    "singular",
    "assessed_stress",
    "assessed_location",
    "safety_factor",
)


def bonded_findings(
    case: SolidCase, analyses: Sequence[Analysis], passes: Sequence[Pass]
) -> Findings:
    ranked = sorted(analyses, key=lambda a: (a.safety_factor or math.inf, -a.peak.assessed))
    whole = replace(analyses[0].solution, others=[each.solution for each in analyses[1:]])
    unprobed, ours = case.model_copy(update={"probe": []}), {}
    for each in ranked:
        own = found.mesh_results(each.solution.mesh)
        own |= found.material_results(unprobed, each, own["volume"])
        own["solids"] = np.unique(each.solution.mesh.numbered_solids()[0]).tolist()
        ours[each.solution.material.name] = own
    worst, highest = next(iter(ours.values())), max(ours.values(), key=lambda r: r["max_von_mises"])
    results = {key: value for key, value in worst.items() if key != "solids"}
    results |= {key: highest[key] for key in ("max_von_mises", "peak_location", "singular")}
    for key in ("elements", "volume", "mass"):
        values = [own[key] for own in ours.values()]
        results[key] = None if None in values else sum(values)
    results["max_strain"] = max(own["max_strain"] for own in ours.values())
    results["probes"] = found.probe_results(case, whole)
    results["materials"] = {
        name: {key: own[key] for key in ("solids", *_OF_EACH)} for name, own in ours.items()
    }
    headline = found.verdict(case, ranked[0], "the bonded part")
    unjudged = [name for name, own in ours.items() if own["safety_factor"] is None]
    unjudged = [name for name in unjudged if ours[name]["assessed_stress"]]
    if unjudged and results["safety_factor"]:
        headline += f" That leaves out {' and '.join(unjudged)}, with no yield strength."
    headline += f" It moves by {results['max_displacement']:.3g} mm at most."
    keys = ("safety_factor", "assessed_stress", "max_von_mises", "mass")
    table = Table(
        "results",
        "Results by material",
        ("Material", "Solids", "Safety factor", "Stress (MPa)", "Peak (MPa)", "Mass (kg)"),
        [(k, " ".join(map(str, own["solids"])), *map(own.get, keys)) for k, own in ours.items()],
        "answer",
        "The bonds are perfect: they neither slip nor part, and their own strength is not judged.",
    )
    worst_first = replace(ranked[0].solution, others=[each.solution for each in ranked[1:]])
    most_stressed = max(analyses, key=lambda each: each.peak.assessed)
    tables = [table, *found.evidence_tables(unprobed, [most_stressed], passes)]
    tables += [found.probe_table(case, [replace(analyses[0], solution=whole)])] * bool(case.probe)
    checks = [*found.strength_checks(case, ranked), found.mesh_check(case, ranked, passes)]
    return Findings(
        headline,
        results,
        found.UNITS | {"solids": ""},
        [*checks, found.balance_check(ranked[:1])],
        [
            *load_warnings(case, replace(ranked[0], solution=worst_first)),
            *found.solution_warnings(ranked),
        ],
        tables,
        found.convergence_plots(case, passes),
        [_field(ranked)],
    )


def _field(ranked: Sequence[Analysis]) -> Field:
    """One field, in which each material has its own copy of the nodes on a bond."""
    fields = [found.field_of(each) for each in ranked]
    nodes = [np.unique(each.cells) for each in fields]
    starts, own = np.cumsum([0, *map(len, nodes)]), list(zip(fields, nodes, strict=True))
    cells = np.vstack([starts[k] + np.searchsorted(n, f.cells) for k, (f, n) in enumerate(own)])
    names = [name for name in fields[0].point_data if all(name in f.point_data for f in fields)]
    return replace(
        fields[0],
        label="bonded",
        points=np.vstack([f.points[n] for f, n in own]),
        cells=cells,
        surface=boundary_of(cells),
        point_data={k: np.concatenate([f.point_data[k][n] for f, n in own]) for k in names},
        cell_data={
            "stress_error": np.concatenate([f.cell_data["stress_error"] for f in fields]),
            "solid": np.concatenate([a.solution.mesh.numbered_solids()[0] for a in ranked]),
        },
        peak=int(np.searchsorted(nodes[0], ranked[0].peak.node)),
    )
