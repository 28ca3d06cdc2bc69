"""Put files into a result folder without harming anything else in it.

A manifest holds the checksum of every file that agrifem wrote. Only a file that still matches is
ever replaced or removed.
"""

import hashlib
import json
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

MANIFEST, SUMMARY, REPORT, CASE = (
    ".agrifem.json",
    "summary.json",
    "report.html",
    "resolved-case.toml",
)


class ResultError(ValueError):
    """A result folder or file that cannot be read or written as asked."""


def _checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _own_files(folder: Path) -> dict[str, str]:
    """The files that are as agrifem left them, with their checksums."""
    try:
        listed = dict(json.loads((folder / MANIFEST).read_text("utf-8"))["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}
    present = [path for path in folder.iterdir() if path.name in listed and path.is_file()]
    sums = {path.name: _checksum(path) for path in present if not path.is_symlink()}
    return {name: value for name, value in sums.items() if value in str(listed[name])}


def _require_free(folder: Path, names: Iterable[str], own: dict[str, str]) -> None:
    for name in names:
        if name not in own and os.path.lexists(folder / name):
            raise ResultError(
                f"{folder / name}: agrifem did not write this file, or it has been changed since, "
                "so it will not be overwritten: move it, or choose another folder with --out"
            )


def require_writable(folder: Path) -> None:
    """Refuse a folder that could not take a result, before the work is done."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise ResultError(f"{nearest} is not a folder that can be written: choose another --out")
    _require_free(folder, (SUMMARY, REPORT, CASE), _own_files(folder))


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder, and move its files into `folder` once all are written.

    The summary goes first and comes back last, so a folder that has one is complete.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".agrifem-", dir=folder) as name:
        scratch = Path(name)
        yield scratch
        old, new = _own_files(folder), {path.name: _checksum(path) for path in scratch.iterdir()}
        _require_free(folder, new, old)

        def record(*versions: dict[str, str]) -> None:
            names = sorted({name for files in versions for name in files})
            sums = {name: [files[name] for files in versions if name in files] for name in names}
            (scratch / MANIFEST).write_text(json.dumps({"files": sums}, indent=1), "utf-8")
            os.replace(scratch / MANIFEST, folder / MANIFEST)

        record(old, new)  # If the run dies below, both generations are still known as ours.
        for stale in sorted(old, key=lambda name: name != SUMMARY):
            (folder / stale).unlink()
        for fresh in sorted(new, key=lambda name: name == SUMMARY):
            os.replace(scratch / fresh, folder / fresh)
        record(new)
