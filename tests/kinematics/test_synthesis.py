import numpy as np
import openpyxl
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from paths import TASKS

from agrifem.cases import CaseError
from agrifem.cases.reading._tables import read_points
from agrifem.kinematics import (
    FourBar,
    MechanismError,
    PathLimits,
    Zone,
    synthesise_function,
    synthesise_path,
    synthesise_positions,
    trace,
)
from agrifem.kinematics.synthesis._path_synthesis import path_size
from agrifem.workflows import run

TIMED, STEPS = TASKS["doffer, timed"][:2]


def crank_rocker(seed):
    rng = np.random.default_rng(seed)
    while True:
        ground, *lengths = rng.uniform(39, 150, 3)
        pivot, tracer = (complex(*rng.uniform(-90, 90, 2)) for _ in range(2))
        other = pivot + ground * np.exp(2j * np.pi * rng.random())
        bar = FourBar(pivot, other, 30, *lengths, int(rng.choice([1, -1])), tracer)
        if bar.grashof == "crank-rocker" and bar.least_transmission_angle() > 10:
            return bar, rng.uniform(0, 360) + rng.choice([1, -1]) * 30 * np.arange(12)


@pytest.mark.slow
@pytest.mark.parametrize("task", TASKS)
def test_published_tasks(task):
    """The poses alone must show the error, the limits, one branch and the right order."""
    points, angles, limits, wanted = TASKS[task]
    path = {"points": [[p.real, p.imag] for p in points]}
    if angles is not None:
        path["crank_step"] = angles[1]
    if limits != PathLimits():
        path |= {"min_transmission_angle": 40, "max_link_ratio": 5}
    result = run({"study": "path-synthesis", "path": path}, report=False)
    a, b, c, d, e = (np.array(result.results["poses"]) @ [1, 1j]).T
    assert np.sqrt(np.mean(np.abs(e - points) ** 2)) == pytest.approx(result.results["rms_error"])
    assert result.results["rms_error"] <= wanted
    lengths = np.abs([b - a, c - b, d - c, d - a, e - b, e - c])
    assert np.ptp(lengths, axis=1).max() < 1e-9
    crank, coupler, rocker, ground = lengths[:4, 0]
    assert lengths.max() <= limits.max_link_ratio * crank
    cosines = (coupler**2 + rocker**2 - (ground + crank * np.array([1, -1])) ** 2) / (
        2 * coupler * rocker
    )
    assert np.abs(cosines).max() <= np.cos(np.radians(limits.min_transmission_angle))
    assert len(set(np.sign(((c - b) / (d - b)).imag))) == 1
    turned = np.degrees(np.angle(np.roll(b - a, -1) / (b - a))) % 360
    assert turned.sum() == pytest.approx(360)
    assert angles is None or turned[:-1] == pytest.approx(np.diff(angles))
    assert len({round(each["four_bar"]["ground"], 2) for each in result.results["designs"]}) == 3
    assert "outlier" not in result.summary["warning_codes"]
    again = run(result.folder / "linkage.toml", "again", report=False)
    assert again.results["min_transmission_angle"] == pytest.approx(
        result.results["min_transmission_angle"]
    )


def recovered(seed, timed):
    bar, angles = crank_rocker(seed)
    points = bar.joints(angles)[4]
    best = synthesise_path(points, angles if timed else None, count=1)[0]
    return best.misses.max() <= 1e-3 * path_size(points)


@pytest.mark.parametrize("timed", [True, False])
def test_a_crank_rockers_points_are_recovered(timed):
    assert recovered(100, timed)


@pytest.mark.slow
@pytest.mark.parametrize("timed", [True, False])
def test_nineteen_of_twenty_crank_rockers_are_recovered(timed):
    assert sum(recovered(seed, timed) for seed in range(20)) >= 19


def test_a_dense_untimed_path_is_recovered():
    bar, _ = crank_rocker(5)
    points = bar.joints(np.arange(0, 360, 6))[4]
    assert synthesise_path(points, count=1)[0].misses.max() < 1e-3 * path_size(points)


@pytest.mark.slow
def test_zones_are_kept_and_a_seed_repeats():
    post, home = Zone(100 + 500j, 100 + 500j, 90), Zone(40 + 100j, 60 + 100j)
    limits = PathLimits(30, 6, home, Zone(500 + 0j, 500 + 0j, 250), [post])
    first, second = (synthesise_path(TIMED, STEPS, limits, count=1, seed=4)[0] for _ in range(2))
    assert first.four_bar == second.four_bar
    joints = first.four_bar.joints(np.linspace(0, 360, 2000))
    bars = np.linspace(joints[[0, 1, 2, 1, 2]], joints[[1, 2, 3, 4, 4]], 200)
    assert np.abs(bars - post.low).min() >= 90
    assert 40 <= joints[0, 0].real <= 60
    assert joints[0, 0].imag == pytest.approx(100)
    assert abs(joints[3, 0] - 500) <= 250
    assert first.rms_error < 28  # The pivot is held 26 mm from where the free fit has it.


@pytest.mark.slow
def test_limits_that_nothing_meets_are_named():
    with pytest.raises(MechanismError, match="no crank-rocker was found") as caught:
        zone = Zone(900j, 900j, 5)
        synthesise_path(
            TIMED, STEPS, PathLimits(crank_pivot=zone, keep_out=[Zone(900j, 900j, 50)]), count=1
        )
    assert caught.value.key in ("crank_pivot", "keep_out")


@pytest.mark.slow
def test_the_doffer_study_shows_the_papers_faults():
    result = run("doffer-linkage")
    found, notes = result.results, " ".join(result.summary["warnings"])
    assert found["published"]["min_transmission_angle"] == pytest.approx(18.1, abs=0.05)
    assert found["published"]["rms_error"] == pytest.approx(10.6, abs=0.05)
    assert found["timed"]["rms_error"] <= 7 < 50 < found["timed_as_given"]["rms_error"]
    assert found["key_points"]["rms_error"] <= 1.6
    assert "(95.6, 595.9), looks like an outlier" in notes
    assert result.passed


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from([3, 9]))
def test_function_generation_finds_the_four_bar_that_made_the_angles(seed, count):
    bar, angles = crank_rocker(seed)
    inputs = np.linspace(angles[0], angles[4], count)
    for arm in (None, bar.rocker):
        found = synthesise_function(
            inputs, bar.rocker_angle(inputs), bar.crank_pivot, bar.rocker_pivot, arm
        )
        assert (found.crank, found.coupler, found.rocker) == pytest.approx(
            (30, bar.coupler, bar.rocker), rel=1e-6
        )


def test_no_nearby_four_bar_generates_the_function_better():
    inputs, outputs = np.linspace(45, 105, 9), 95 + np.polyval([10, 20, 0], np.linspace(0, 1, 9))
    best = synthesise_function(inputs, outputs, 0j, 200)

    def error(change):
        lengths = np.array([best.crank, best.coupler, best.rocker]) + change
        return np.sum((FourBar(0j, 200, *lengths, best.branch).rocker_angle(inputs) - outputs) ** 2)

    assert all(
        error(change) > error(0) for change in np.random.default_rng(0).normal(0, 0.05, (50, 3))
    )


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_three_positions_give_back_their_four_bar(seed):
    bar, angles = crank_rocker(seed)
    a, b, c, d, e = bar.joints(angles[[0, 2, 7]])
    assume(abs(c[0] - c[1]) > 1)
    found, cranks = synthesise_positions(
        e, np.degrees(np.angle(c - b)), crank_pin=b[0], rocker_pivot=d[0]
    )
    assert found.crank_pivot == pytest.approx(a[0])
    assert np.diff(cranks) == pytest.approx(np.diff(angles[[0, 2, 7]]))
    assert trace(found.linkage(cranks[0]), *sorted(cranks[::2])).at(cranks).point("E")[
        0
    ] == pytest.approx(e)


def test_positions_on_two_branches_are_refused():
    bar = FourBar(0j, 100, 30, 90, 70)
    poses = [bar.joints(10), bar.joints(80), FourBar(0j, 100, 30, 90, 70, -1).joints(150)]
    _, b, c, _, _ = np.array(poses).T
    with pytest.raises(MechanismError, match="different branches"):
        synthesise_positions(b, np.degrees(np.angle(c - b)), crank_pivot=0j, rocker_pivot=100)


@pytest.mark.parametrize(
    "text",
    [
        "1.5,20\n30,4\n",
        "Path of 2024\n\nNo;Y (cm);X (cm)\n1;2;0,15\n\n2;0,4;3\n",
        "x\ty\nmm\tm\n1.5\t0.02\n30\t0.004\n",
        "关键点，X坐标/mm，Y坐标/mm\r\n１，１.５，２０\r\n２，３０，４\r\n",
        "Doffer\n1.5 20\n30 4\n",
        "x,y,Remarks\n1.5,20,ok\n30,4,\n",
        "x_coord,y_coord\n1.5,20\n30,4\n",
    ],
)
def test_tables_of_points_as_people_save_them(tmp_path, text):
    (tmp_path / "p.csv").write_text(text, "gb18030")
    assert read_points(tmp_path / "p.csv") == ([[1.5, 20], [30, 4]], None)


@pytest.mark.parametrize(
    "text",
    [
        "1,10,20\n2,30,40\n",
        "1,5,2,5\n3,0,4,0\n",
        "y,a\n1,2\n3,4\n",
        "Units: cm\nx,y\n1,2\n3,4\n",
        "t,x,y\n0,1,2\n1,3,4\n",
        "x;y\n1,250;2\n3;4\n",
    ],
)
def test_doubtful_tables_are_refused(tmp_path, text):
    (tmp_path / "p.csv").write_text(text)
    with pytest.raises(CaseError):
        read_points(tmp_path / "p.csv")


def test_a_workbook_with_crank_angles(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Arm"],
        [],
        [None, "曲柄转角 / (°)", "x (in)", "y"],
        [None, 0, 1, 2],
        [None, 30, 2, 4.5],
    ):
        book.active.append(row)
    book.save(tmp_path / "p.xlsx")
    assert read_points(tmp_path / "p.xlsx") == ([[25.4, 2], [50.8, 4.5]], [0, 30])
