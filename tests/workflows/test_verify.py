"""The benchmarks that ship with the package, and the page that is written from them."""

import math
import re
from pathlib import Path

import pytest
from helpers import PROJECT

from agrifem.cases import CaseError
from agrifem.fem import SolveError
from agrifem.geometry import MeshingError
from agrifem.kinematics.machines._tooth_forces import Picking
from agrifem.workflows import verify
from agrifem.workflows._studies import STUDIES
from agrifem.workflows.verification import _verify
from agrifem.workflows.verification._problem import Problem, Target
from agrifem.workflows.verification._verify import COLUMNS, PROBLEMS, cells, markdown

PAGE = PROJECT / "docs/verification.md"


def page_rows():
    table = PAGE.read_text("utf-8").split("<!-- verify -->")[1].split("<!-- /verify -->")[0]
    head, _, *rows = (tuple(line[2:-2].split(" | ")) for line in table.strip().splitlines())
    assert head == COLUMNS
    return rows


def number(text):
    """The value that a cell starts with."""
    text = text.translate(str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789", "+"))
    if text.startswith("<"):
        return 0.0
    text = re.sub(r"^10-", "1e-", text.replace(" × 10-", "e-"))
    return float(re.match(r"[-\d.e+]+", text)[0]) / (100 if text.endswith("%") else 1)


@pytest.fixture
def judge(monkeypatch):
    """Verify with made-up computations against one made-up target."""

    def call(*solves, reference=-200, limit=0.01):
        target = Target("Bar", "by hand", reference, "N", limit)
        monkeypatch.setattr(_verify, "PROBLEMS", [Problem("static", [target], s) for s in solves])
        return verify()

    return call


def test_every_study_has_a_benchmark_and_the_page_lists_each():
    assert {problem.study for problem in PROBLEMS} == set(STUDIES)
    names = [(problem.study, target.name) for problem in PROBLEMS for target in problem.targets]
    assert len(set(names)) == len(names)
    assert [row[:2] for row in page_rows()] == names


def test_cheap_studies_pass_and_leave_no_files():
    said = []
    found = verify(["Knotter", "picker-path", "knotter"], progress=said.append)
    assert {each.study for each in found} == {"knotter", "picker-path"}
    assert all(each.passed for each in found)
    assert len(said) == 2
    assert not list(Path().iterdir())


def test_an_unknown_study_is_refused():
    with pytest.raises(CaseError, match='did you mean "modal"'):
        verify(["static", "modl"])


def test_a_fault_in_a_study_fails_its_row(monkeypatch):
    right = Picking.grip
    monkeypatch.setattr(Picking, "grip", lambda *given: 1.001 * right(*given))
    grip, angle = verify(["teeth"])
    assert (grip.passed, angle.passed) == (False, True)
    assert cells(grip)[4:] == ("+0.1 %", "10⁻⁶", "NO")


@pytest.mark.parametrize(
    ("reference", "ours", "printed"),
    [
        (-200, -201, ("−201 N", "+0.5 %", "1 %", "yes")),
        (-200, -197, ("−197 N", "−1.5 %", "1 %", "NO")),
        (-200, 200, ("200 N", "−200 %", "1 %", "NO")),
        (-200, -200.00006, ("−200 N", "+3 × 10⁻⁷", "1 %", "yes")),
        (-200, -200 - 1e-10, ("−200 N", "< 10⁻⁹", "1 %", "yes")),
        (0, 0.02, ("0.02 N", "+0.02 N", "0.01 N", "NO")),
        (0, 1e-12, ("< 10⁻⁹ N", "< 10⁻⁹ N", "0.01 N", "yes")),
        (-200, None, ("the study gave no value", "", "1 %", "NO")),
        (-200, math.nan, ("the study gave no value", "", "1 %", "NO")),
        (-200, -math.inf, ("−inf N", "+inf %", "1 %", "NO")),
    ],
)
def test_verdicts_and_their_text(judge, reference, ours, printed):
    (found,) = judge(lambda _: [ours], reference=reference)
    assert cells(found)[3:] == printed


@pytest.mark.parametrize("error", [SolveError, MeshingError])
def test_a_failed_computation_is_a_row_and_the_rest_run(judge, error):
    def broken(_):
        raise error("|r| did not\nconverge")

    found = judge(broken, lambda _: [-200])
    assert [each.passed for each in found] == [False, True]
    assert markdown(found).splitlines()[2] == (
        r"| static | Bar | −200 N (by hand) | \|r\| did not converge |  | 1 % | NO |"
    )


@pytest.mark.slow
def test_every_benchmark_passes_and_the_page_is_current():
    found = verify()
    assert [cells(each) for each in found if not each.passed] == []
    for each, page in zip(found, page_rows(), strict=True):
        now, advice = cells(each), f"{each.name}: run tools/write_verification.py"
        assert page[:3] + page[5:] == now[:3] + now[5:], advice
        slack = 0.1 * each.limit
        # The page rounds our value to six figures, and the error to two.
        assert number(page[3]) == pytest.approx(
            each.ours, rel=5e-6, abs=slack * (abs(each.reference) or 1)
        ), advice
        assert number(page[4]) == pytest.approx(each.error, abs=slack), advice
