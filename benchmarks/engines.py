"""The demo on the scikit-fem engine, beside the compiled one."""

from collections.abc import Iterator
from pathlib import Path

from measure import Row, agrifem

from agrifem.results import open_result


def rows(folder: Path) -> Iterator[Row]:
    costs, results = {}, {}
    for engine in ("compiled", "scikit-fem"):
        options = "--engine", engine, "--out", engine, "--no-report"
        costs[engine] = agrifem(folder, "run", "spindle-materials", *options)
        results[engine] = open_result(folder / engine).results
    ours, theirs = results.values()
    gap = max(
        abs(theirs["materials"][name]["assessed_stress"] / material["assessed_stress"] - 1)
        for name, material in ours["materials"].items()
    )
    compiled, plain = costs.values()
    yield Row(f"spindle-materials, {ours['dofs']:,} DOFs: compiled", str(compiled))
    yield Row(
        "spindle-materials: scikit-fem",
        f"{plain}: {plain.seconds / compiled.seconds:.1f} times; stresses differ by {gap:.0e}",
        "the same ranking, stresses within 0.1 %, under 8 GB",
        ours["ranking"] == theirs["ranking"] and gap < 1e-3 and plain.gigabytes < 8,
    )
