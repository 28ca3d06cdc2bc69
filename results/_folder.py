"""Put files into a result folder without harming anything else in it.

A manifest holds the checksum of every file that agrifem wrote. Only a file that still matches is
ever replaced or removed.
"""

import json
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..geometry._files import checksum

MANIFEST, SUMMARY, REPORT, CASE = (
    ".agrifem.json",
    "summary.json",
    "report.html",
    "resolved-case.toml",
)


class ResultError(ValueError):
    """A result folder or file that cannot be read or written as asked."""


def _own_files(folder: Path) -> dict[str, str]:
    """The files that are as agrifem left them, with their checksums."""
    try:
        listed = dict(json.loads((folder / MANIFEST).read_text("utf-8"))["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}
    present = [path for path in folder.iterdir() if path.name in listed and path.is_file()]
    sums = {path.name: checksum(path) for path in present if not path.is_symlink()}
    return {name: value for name, value in sums.items() if value in str(listed[name])}


def _require_free(folder: Path, names: Iterable[str], own: dict[str, str]) -> None:
    for name in names:
        if name not in own and os.path.lexists(folder / name):
            raise ResultError(
                f"{folder / name}: agrifem did not write this file, or it has been changed since, "
                "so it will not be overwritten: move it, or choose another folder with --out"
            )


def _can_hold(folder: Path) -> bool:
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    return nearest.is_dir() and os.access(nearest, os.W_OK)


def require_writable(folder: Path, names: Iterable[str] = (SUMMARY, REPORT, CASE)) -> None:
    """Refuse a folder that could not take a result, before the work is done."""
    if not _can_hold(folder):
        raise ResultError(f"{folder} is not a folder that can be written: choose another --out")
    _require_free(folder, names, _own_files(folder))


@contextmanager
def staged(folder: Path, keep: bool = False) -> Iterator[Path]:
    """Yield a scratch folder, and move its files into `folder` once all are written.

    The summary goes first and comes back last, so a folder that has one is complete. Our earlier
    files go too, unless we are to `keep` them.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".agrifem-", dir=folder) as name:
        scratch = Path(name)
        yield scratch
        old, new = _own_files(folder), {path.name: checksum(path) for path in scratch.iterdir()}
        _require_free(folder, new, old)
        kept = {name: value for name, value in old.items() if keep and name not in new}

        def record(*versions: dict[str, str]) -> None:
            names = sorted({name for files in versions for name in files})
            sums = {name: [files[name] for files in versions if name in files] for name in names}
            (scratch / MANIFEST).write_text(json.dumps({"files": sums}, indent=1), "utf-8")
            os.replace(scratch / MANIFEST, folder / MANIFEST)

        record(old, new)  # If the run dies below, both generations are still known as ours.
        for stale in sorted(old.keys() - kept, key=lambda name: name != SUMMARY):
            (folder / stale).unlink()
        for fresh in sorted(new, key=lambda name: name == SUMMARY):
            os.replace(scratch / fresh, folder / fresh)
        record(kept, new)


def require_new(path: Path) -> None:
    """Refuse a file that exists, or that could not be made, before the work is done."""
    if os.path.lexists(path):
        raise ResultError(
            f"{path} exists, and will not be overwritten: move it, or give a new name"
        )
    if not _can_hold(path.parent):
        raise ResultError(f"{path} cannot be written: choose another folder")


def write_new(path: Path, content: bytes) -> None:
    """Write all of one new file, or none."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".agrifem-", dir=path.parent) as scratch:
        Path(scratch, "new").write_bytes(content)
        require_new(path)
        os.replace(Path(scratch, "new"), path)
