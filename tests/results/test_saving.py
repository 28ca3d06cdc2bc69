"""No failure while a result is saved loses the old result or the new one."""

import builtins
import errno
import io
import os
import tempfile
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import pytest

from agrifem.results import ResultError, open_result
from agrifem.results.export import _folder, _writing
from agrifem.results.export._saving import save
from agrifem.workflows import run
from agrifem.workflows.sweeps._points import Outcome

OLD = {"a.csv": b"old a", "gone.vtu": b"old field", "summary.json": b"old"}
NEW = {"a.csv": b"new a", "b.csv": b"new b", "summary.json": b"new"}
OPERATIONS = [(os, name) for name in ("replace", "rename", "link", "mkdir", "unlink", "rmdir")]
OPERATIONS += [(os, "listdir"), (os, "scandir"), (io, "open"), (builtins, "open")]


class Killed(BaseException):
    pass


@pytest.fixture(autouse=True)
def _own_temporary_folder(tmp_path_factory, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path_factory.mktemp("system")))


def writer(files):
    def write(folder):
        for name, content in files.items():
            (folder / name).write_bytes(content)

    return write


def holds(folder, files):
    paths = {folder / name: content for name, content in files.items()}
    return all(path.is_file() and path.read_bytes() == content for path, content in paths.items())


def places(root, files):
    folders = [*root.rglob("*"), *Path(tempfile.gettempdir()).iterdir()]
    return [folder for folder in folders if holds(folder, files)]


@contextmanager
def failing(fails, error, afterwards=False):
    """Raise at each file operation for which `fails(number, name, arguments)` is true."""
    numbers, failed = count(), []

    def wrapped(name, real):
        def call(*arguments, **options):
            if not fails(next(numbers), name, arguments):
                return real(*arguments, **options)
            failed.append(name)
            if afterwards and hasattr(done := real(*arguments, **options), "close"):
                done.close()
            raise error(arguments[0])

        return call

    with pytest.MonkeyPatch.context() as patch:
        for module, name in OPERATIONS:
            patch.setattr(module, name, wrapped(name, getattr(module, name)))
        yield failed


def denied(path):
    return PermissionError(errno.EACCES, "Permission denied", str(path))


def full(path):
    return OSError(errno.ENOSPC, "No space left on device", str(path))


@pytest.mark.parametrize(
    ("error", "lasting", "afterwards"),
    [
        (denied, False, False),
        (KeyboardInterrupt, False, False),
        (KeyboardInterrupt, False, True),
        (full, True, False),  # The way back fails too.
        (Killed, True, False),
    ],
)
def test_each_file_operation_fails_in_turn(tmp_path, error, lasting, afterwards):
    seen = set()
    for step in count():
        folder, written, message = tmp_path / str(step) / "out", [], None
        save(folder, writer(OLD))
        (folder / "notes.txt").write_text("mine")

        def write(scratch, written=written):
            writer(NEW)(scratch)
            written.append(scratch)

        def fails(number, *_, step=step):
            return number >= step if lasting else number == step

        with failing(fails, error, afterwards) as failed:
            try:
                save(folder, write)
            except (OSError, KeyboardInterrupt, Killed) as raised:
                message = "\n".join([str(raised), *getattr(raised, "__notes__", ())])
        if not failed:
            break
        seen.add(failed[0])
        assert (folder / "notes.txt").read_text() == "mine"
        if holds(folder, NEW):
            assert not (folder / "gone.vtu").exists()
        else:
            old, new = places(folder.parent, OLD), places(folder.parent, NEW)
            assert old
            assert new or (lasting and not written)
            if error is not Killed:
                named = {Path(line.partition(" in ")[2]) for line in message.splitlines()}
                assert named & set(old)
                assert named & set(new) or "could not be saved" in message
            if not lasting:
                assert {path.name for path in folder.rglob("*.*")} == {
                    *OLD,
                    "notes.txt",
                    _folder.MANIFEST,
                }
            assert holds(folder, OLD) or not (folder / "summary.json").exists()
        save(folder, writer(NEW))
        assert holds(folder, NEW)
    assert {"replace", "link", "mkdir", "unlink", "rmdir", "open"} <= seen
    assert {path.name for path in folder.parent.rglob("*")} == {
        *NEW,
        "out",
        "notes.txt",
        _folder.MANIFEST,
    }


def open_in_excel(file):
    def fails(_, name, arguments):
        return name in ("replace", "rename", "unlink") and Path(file) in map(Path, arguments)

    return failing(fails, denied)


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


@pytest.fixture
def sweep(case_file, monkeypatch):
    """A sweep whose points take no time."""
    pool = SimpleNamespace(
        solve=lambda jobs: ((job, Outcome({"mass": 1.0})) for job in jobs), close=lambda: None
    )
    monkeypatch.setattr("agrifem.workflows.sweeps.pool_for", lambda *_: pool)
    path = case_file.with_name("sweep.toml")
    path.write_text(case_file.read_text() + '[sweep.vary]\n"part.length" = [60, 70]\n')
    return path


@pytest.mark.parametrize(
    ("command", "file"),
    [
        ("run case.toml --no-report", "inputs.csv"),
        ("run sweep.toml --no-report", "sweep.csv"),
        pytest.param("inspect case.toml", "solids.csv", marks=pytest.mark.slow),
    ],
)
def test_a_table_that_is_open_in_excel(cli, sweep, command, file):
    assert cli(*command.split(), "--out", "out")[0] == 0
    before = contents("out")
    with open_in_excel(f"out/{file}"):
        status, text = cli(*command.split(), "--out", "out")
    assert status == 1
    assert f"{Path('out', file)} could not be written" in text
    assert f"saved in {Path('out-new').absolute()}" in text
    assert contents("out") == before
    assert contents("out-new").keys() == before.keys()


def test_ctrl_c_while_saving_says_where_the_result_is(cli, sweep):
    def fails(_, name, arguments):
        return name == "replace" and Path(arguments[1]) == Path("out/sweep.csv")

    with failing(fails, KeyboardInterrupt):
        status, text = cli("run", sweep, "--out", "out", "--no-report")
    assert (status, str(Path("out-new").absolute()) in text) == (130, True)
    assert len(open_result("out-new").table("sweep")) == 2


def test_a_fault_in_the_report_keeps_the_numbers(cli, sweep, monkeypatch):
    monkeypatch.setattr(_writing, "render_report", lambda *_: 1 / 0)
    status, text = cli("run", sweep, "--out", "out")
    assert (status, "out-new" in text) == (1, True)
    assert len(open_result("out-new").table("sweep")) == 2


def test_a_sweep_goes_on_if_its_points_cannot_be_kept(sweep):
    with failing(lambda _, name, given: name == "replace" and "points" in given[1].parts, full):
        result = run(sweep, "out", report=False)
    assert len(result.table("sweep")) == 2
    assert result.summary["warning_codes"][-1] == "points-not-kept"
    assert not list(Path("out/points").iterdir())


@pytest.mark.parametrize("out", ["locked", "locked/below"])
def test_a_folder_that_only_an_acl_protects_is_refused_at_once(case_file, monkeypatch, out):
    Path("locked").mkdir()
    stages, real = [], os.open

    def create(path, *rest, **options):
        if "locked" in str(path):
            raise denied(path)
        return real(path, *rest, **options)

    with (
        failing(lambda _, name, given: name == "mkdir" and "locked" in str(given[0]), denied),
        monkeypatch.context() as patch,
        pytest.raises(ResultError, match="not a folder that can be written"),
    ):
        patch.setattr(os, "open", create)
        run(case_file, out, progress=stages.append)
    assert not stages


def test_no_folder_is_made_for_its_owner_alone():
    modes = []

    def note(_, name, arguments):
        modes.extend(arguments[1:2] if name == "mkdir" else ())

    with failing(note, denied):
        save(Path("out"), writer(OLD))
        save(Path("out"), writer(NEW))
        _folder.write_new(Path("exports/part.inp"), b"deck")
    assert set(modes) == {0o777}
