"""The numbers of earlier releases. A failure here is a changed answer: never record it away."""

import copy
import csv
import json
from pathlib import Path

import meshio
import numpy as np
import pytest
from golden import results
from golden.results import CASES, SETTINGS, describe, differences, load, values_file

from agrifem.results import open_result
from agrifem.workflows import run

STORED = sorted(Path(__file__).with_name("stored").glob("*/*/"))
stored_folders = pytest.mark.parametrize("folder", STORED, ids=lambda path: path.name)


def faults_of(name, overrides=None):
    result = run(CASES[name], overrides=overrides, report=False, jobs=1)
    return list(differences(load(values_file(name)), describe(result), SETTINGS.get(name, {})))


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] if name in SETTINGS["slow"] else [])
        for name in CASES
    ],
)
def test_golden_values(name):
    faults = faults_of(name)
    assert not faults, "\n".join(faults)


def test_every_released_study_has_values_and_every_value_has_its_case():
    pinned = {path.stem: load(path)["study"] for path in results.HERE.glob("values/*.json")}
    assert set(pinned) == set(CASES)
    for path in results.HERE.glob("released/*/case-keys.json"):
        assert set(" ".join(load(path)).split()) <= set(pinned.values())


def test_a_load_that_is_five_millionths_larger_is_noticed():
    faults = faults_of("static-pressure", {"load.0.pressure": "2.00001 MPa"})
    changed = {fault.split()[0] for fault in faults}
    assert {"max_von_mises", "safety_factor", "reaction.2", "probes.inside.von_mises"} <= changed
    assert "mass" not in changed


@pytest.mark.parametrize(
    "change",
    [
        lambda today: today["results"].pop("mass"),
        lambda today: today["results"].update(mass=None),
        lambda today: today["results"].update(mass=float("nan")),
        lambda today: today["results"].update(singular=1),
        lambda today: today["results"]["reaction"].pop(),
        lambda today: today["results"]["probes"]["inside"].pop("stress"),
        lambda today: today["units"].update(mass="g"),
        lambda today: today["checks"].update(Mesh=not today["checks"]["Mesh"]),
        lambda today: today["checks"].pop("Force balance"),
        lambda today: today["tables"]["probes"].pop(),
        lambda today: today["fields"]["45"].remove("PointData/stress/6"),
        lambda today: today["files"].remove("resolved-case.toml"),
    ],
)
def test_additions_pass_and_losses_fail(change):
    pinned = load(values_file("static-singular-corner"))
    today = copy.deepcopy(pinned)
    today["results"]["buckling_factor"] = 3.0
    today["checks"]["Buckling"] = False
    today["tables"]["probes"].insert(1, "Temperature")
    assert not list(differences(pinned, today, {}))
    change(today)
    assert len(list(differences(pinned, today, {}))) == 1


@stored_folders
def test_stored_results_open_with_all_that_their_files_hold(folder):
    stored, summary = open_result(folder), json.loads((folder / "summary.json").read_bytes())
    exact = {"relative": {"*": 0}, "absolute": {"*": 0}}
    assert not list(results.value_differences(summary, stored.summary, exact))
    assert stored.results == summary["results"]
    assert stored.passed == all(check["passed"] for check in summary["checks"])
    for name, entry in summary["tables"].items():
        with (folder / entry["file"]).open(encoding="utf-8-sig", newline="") as stream:
            header, *rows = csv.reader(stream)
        assert stored.table(name) == [dict(zip(header, row, strict=True)) for row in rows]
    grids = stored.datasets()
    assert grids.keys() == list(summary["fields"])
    for name, entry in summary["fields"].items():
        mesh, grid = meshio.read(folder / entry["file"]), grids[name]
        assert np.array_equal(grid.points, mesh.points)
        assert np.array_equal(grid.cell_connectivity, mesh.cells[0].data.ravel())
        for array, values in mesh.point_data.items():
            np.testing.assert_array_equal(grid.point_data[array], values.squeeze())
        for array, (values,) in mesh.cell_data.items():
            np.testing.assert_array_equal(grid.cell_data[array], values.squeeze())


@stored_folders
def test_stored_cases_give_their_stored_results(folder):
    again = run(folder / "resolved-case.toml", report=False, jobs=1)
    settings = SETTINGS["stored"].get(folder.name, {})
    faults = list(differences(describe(open_result(folder)), describe(again), settings))
    assert not faults, "\n".join(faults)
