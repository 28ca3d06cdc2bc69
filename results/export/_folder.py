"""What agrifem may write in a user's folder without harming anything else in it.

A manifest holds the checksum of every file that agrifem wrote. Only a file that still matches is
ever replaced or removed.

Nothing here comes from `tempfile`. On Windows its folders give their files an owner-only ACL, and
it tries names without end in a folder that an ACL makes read-only.
"""

import json
import os
import secrets
import shutil
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ...geometry.io import checksum

MANIFEST, SUMMARY, REPORT, CASE = (
    ".agrifem.json",
    "summary.json",
    "report.html",
    "resolved-case.toml",
)
_IN_USE = (5, 32)  # Windows's "access is denied" and "sharing violation".


class ResultError(ValueError):
    """A result that cannot be read or written as asked.

    Parameters
    ----------
    message
        The fault and its cure.
    code
        A stable name for the kind of fault.
    """

    def __init__(self, message: str, code: str = "invalid-request") -> None:
        super().__init__(message)
        self.code = code


def written_files(folder: Path) -> dict[str, str]:
    """The files that are as agrifem left them, with their checksums."""
    try:
        listed = dict(json.loads((folder / MANIFEST).read_text("utf-8"))["files"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return {}
    present = [path for path in folder.iterdir() if path.name in listed and path.is_file()]
    sums = {path.name: checksum(path) for path in present if not path.is_symlink()}
    return {name: value for name, value in sums.items() if value in str(listed[name])}


def manifest(*versions: dict[str, str]) -> bytes:
    """A manifest by which each of these versions of the files is ours."""
    names = sorted({name for files in versions for name in files})
    sums = {name: [files[name] for files in versions if name in files] for name in names}
    return json.dumps({"files": sums}, indent=1).encode()


def scratch_name() -> str:
    return f".agrifem-{secrets.token_hex(4)}"


def move(origin: Path, target: Path) -> None:
    """Rename a file. On Windows, wait a second for a virus scanner or an indexer to let go."""
    for pause in (0.05, 0.15, 0.8):
        try:
            return os.replace(origin, target)
        except PermissionError as error:
            if getattr(error, "winerror", None) not in _IN_USE:
                raise
        time.sleep(pause)
    os.replace(origin, target)


def require_free(folder: Path, names: Iterable[str], written: dict[str, str]) -> None:
    for name in names:
        if name not in written and os.path.lexists(folder / name):
            raise ResultError(
                f"{folder / name}: agrifem did not write this file, or it has been changed since, "
                "so it will not be overwritten: move it, or choose another folder with --out",
                code="file-exists",
            )


def _can_hold(folder: Path) -> bool:
    """Found by trying, since `os.access` knows nothing of ACLs or of names that are not allowed."""
    folder = Path(os.path.abspath(folder))
    nearest = next((path for path in (folder, *folder.parents) if os.path.lexists(path)), None)
    if nearest is None:  # A drive that does not exist.
        return False
    probe = nearest / scratch_name()
    try:
        if nearest == folder:
            probe.touch(exist_ok=False)
            probe.unlink()
        else:
            probe.mkdir()
            (probe / folder.relative_to(nearest)).mkdir(parents=True)
    except (OSError, ValueError):
        return False
    finally:
        shutil.rmtree(probe, ignore_errors=True)
    return True


def require_writable(folder: Path, names: Iterable[str] = (SUMMARY, REPORT, CASE)) -> None:
    """Refuse a folder that could not take a result, before the work is done."""
    if not _can_hold(folder):
        raise ResultError(
            f"{folder} is not a folder that can be written: choose another --out",
            code="cannot-write",
        )
    try:
        written = written_files(folder)
    except OSError as error:
        raise ResultError(
            f"{error.filename or folder} cannot be read ({error.strerror}): close any program that "
            "has it open, or choose another --out",
            code="unreadable-file",
        ) from None
    require_free(folder, names, written)


def require_new(path: Path) -> None:
    """Refuse a file that exists, or that could not be made, before the work is done."""
    if os.path.lexists(path):
        raise ResultError(
            f"{path} exists, and will not be overwritten: move it, or give a new name",
            code="file-exists",
        )
    if not _can_hold(path.parent):
        raise ResultError(f"{path} cannot be written: choose another folder", code="cannot-write")


def write_whole(path: Path, content: bytes) -> None:
    """Write or replace all of one file, or none of it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(scratch_name())
    try:
        scratch.write_bytes(content)
        move(scratch, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_new(path: Path, content: bytes) -> None:
    """Write all of one new file, or none."""
    require_new(path)
    write_whole(path, content)
