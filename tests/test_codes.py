"""Codes are for programs: the manual lists each one, and an error keeps its code as it travels."""

import ast
import pickle
import re
from pathlib import Path

import pytest

from agrifem.cases import CaseError
from agrifem.cases.reading._errors import blame
from agrifem.fem import ModelError, SolveError
from agrifem.geometry import GeometryError, MeshingError
from agrifem.geometry.mesh._isolation import Interrupted
from agrifem.geometry.mesh._notice import Notice
from agrifem.kinematics import MechanismError
from agrifem.results import ResultError
from agrifem.workflows import check

ROOT = Path(__file__).parents[1]
FOLDERS = ("geometry", "kinematics", "fem", "cases", "results", "workflows")
SOURCE = [
    node
    for folder in FOLDERS
    for path in (ROOT / folder).rglob("*.py")
    for node in ast.walk(ast.parse(path.read_text("utf-8")))
]
CALLS = [node for node in SOURCE if isinstance(node, ast.Call)]
# Where `code` stands among the arguments of each error.
ERRORS = {"CaseError": 3, "MeshingError": 1, "ResultError": 1, "bad_file": 2} | dict.fromkeys(
    ("ModelError", "SolveError", "GeometryError", "MechanismError"), 2
)


def texts(nodes):
    return {n.value for n in nodes if isinstance(n, ast.Constant) and isinstance(n.value, str)}


def arguments(function, position):
    calls = [call for call in CALLS if getattr(call.func, "id", "") == function]
    return texts(call.args[position] for call in calls if len(call.args) > position)


def error_codes():
    codes = texts(word.value for call in CALLS for word in call.keywords if word.arg == "code")
    for function, position in ERRORS.items():
        codes |= arguments(function, position)
    for node in SOURCE:
        if isinstance(node, ast.arguments):
            defaults = zip(node.args[::-1], node.defaults[::-1], strict=False)
            codes |= texts(value for argument, value in defaults if argument.arg == "code")
        elif isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "code":
            codes |= texts([node.value])
    return codes


def warning_codes():
    """The kinematics cannot import `Notice`, and files its warnings in a dictionary by code."""
    keyed = [node for node in SOURCE if isinstance(node, ast.Subscript)]
    filed = texts(node.slice for node in keyed if getattr(node.value, "id", "") == "warnings")
    return arguments("Notice", 0) | filed


def listed(page, heading):
    """The codes in the last column of the table under a heading."""
    section = (ROOT / "docs" / page).read_text("utf-8").split(f"# {heading}\n")[1].split("\n#")[0]
    cells = [row.split("|")[-2] for row in section.splitlines() if row.startswith("|")]
    return set(re.findall(r"`([a-z]+(?:-[a-z]+)*)`", " ".join(cells)))


def test_the_manual_lists_every_code_and_no_other():
    assert listed("results.md", "Check codes") == arguments("Check", 0)
    assert listed("results.md", "Warning codes") == warning_codes()
    assert listed("python.md", "Errors") == error_codes()


def test_no_warning_is_added_as_plain_text():
    for call in CALLS:
        if ast.unparse(call.func) == "warnings.append":
            assert not isinstance(call.args[0], ast.Constant | ast.JoinedStr), ast.unparse(call)


def test_a_warning_keeps_its_code_between_processes():
    notice = pickle.loads(pickle.dumps(Notice("faceted", "Flat facets.")))
    assert (notice, notice.code) == ("Flat facets.", "faceted")


@pytest.mark.parametrize(
    "kind",
    [CaseError, GeometryError, MechanismError, MeshingError, ModelError, ResultError, SolveError],
)
def test_an_error_keeps_its_code_between_processes(kind):
    error = pickle.loads(pickle.dumps(kind("too much", code="too-large")))
    assert (type(error), str(error), error.code) == (kind, "too much", "too-large")


def test_a_stalled_mesher_keeps_its_code_between_processes():
    error = pickle.loads(pickle.dumps(Interrupted("stopped", stalled=True)))
    assert (error.code, error.stalled) == ("meshing-failed", True)


@pytest.mark.parametrize("kind", [CaseError, GeometryError, MechanismError, ModelError])
def test_an_error_keeps_its_code_under_a_case_key(kind):
    with pytest.raises(CaseError) as caught, blame("part", "a.toml"), blame("teeth"):
        raise kind("too many", "rows", code="out-of-range")
    assert (caught.value.key, caught.value.code) == ("part.teeth.rows", "out-of-range")


BAR = {"shape": "cone", "root_diameter": "12 mm", "tip_diameter": "8 mm", "length": "40 mm"}
CASE = {
    "study": "static",
    "part": BAR,
    "material": {"name": "45"},
    "support": [{"on": "root"}],
    "load": [{"on": "tip", "force": [0, "-100 N", 0]}],
}


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"load": [{"force": [0, "-100 N", 0]}]}, "missing-key"),
        ({"part": BAR | {"lenght": "40 mm"}}, "unknown-key"),
        ({"material": {"name": "cheese"}}, "unknown-name"),
        ({"material": {"name": "45", "youngs_modulus": 210}}, "missing-unit"),
        ({"part": BAR | {"length": "40 kg"}}, "bad-unit"),
        ({"part": BAR | {"length": "-40 mm"}}, "out-of-range"),
        ({"load": [{"on": "tip", "force": "100 N"}]}, "wrong-type"),
        ({"support": [{"on": "flange"}]}, "no-such-face"),
        ({"support": [{"on": "root", "fix": "x"}]}, "rigid-body-mode"),
        ({"part": {"file": "absent.step"}}, "missing-file"),
        ({"part": {"file": "empty.step"}}, "damaged-file"),
        ({"part": {"file": "native.sldprt"}}, "unsupported-file"),
    ],
)
def test_bad_input_has_its_code(change, code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("empty.step").touch()
    Path("native.sldprt").write_bytes(b"\0" * 99)
    with pytest.raises(CaseError) as caught:
        check(CASE | change)
    assert caught.value.code == code


def test_a_linkage_that_locks_has_its_code():
    points = {"A": [0, 0], "B": [0, 40], "C": [30, 40], "D": [50, 0]}
    case = {
        "study": "linkage",
        "points": {name: [f"{x} mm", f"{y} mm"] for name, (x, y) in points.items()},
        "ground": ["A", "D"],
        "link": [{"name": name, "points": list(name)} for name in ("AB", "BC", "CD")],
        "drive": {"link": "AB", "speed": "60 rpm"},
    }
    with pytest.raises(CaseError) as caught:
        check(case)
    assert caught.value.code == "locks"
