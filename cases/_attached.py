"""Files that a case names."""

from pathlib import Path
from typing import Any

from ..geometry._files import checksum, fingerprint

_FILE_KEYS = ("file", "case", "motion", "history", "material_files")


def find_file(folder: Path, name: str) -> Path:
    """A path relative to the case's folder, which may have been typed on Windows."""
    path = folder / name.strip()
    return path if path.exists() else folder / name.strip().replace("\\", "/")


def _copy_name(path: Path, digest: str) -> str:
    mark = f".{digest[:12]}"
    return f"{path.stem.removesuffix(mark)}{mark}{path.suffix}"


class Attached(str):
    """The name of a part file's copy beside a resolved case, which so runs on its own.

    The name holds the start of the file's checksum, so the case's text changes with the file.
    """

    path: Path

    def __new__(cls, path: Path) -> "Attached":
        name = super().__new__(cls, _copy_name(path, fingerprint(path)))
        name.path = path.absolute()
        return name

    def __getnewargs__(self) -> tuple[Path]:  # pyright: ignore[reportIncompatibleMethodOverride]
        return (self.path,)


def with_copies(data: Any, folder: Path) -> tuple[Any, dict[str, Path]]:
    """A case as it was typed, with each file that it names under the name of a copy; and those."""
    files = {}

    def renamed(value: Any, key: str) -> Any:
        if isinstance(value, dict):
            return {name: renamed(inner, name) for name, inner in value.items()}
        if isinstance(value, list):
            return [renamed(inner, key) for inner in value]
        names_a_file = isinstance(value, str) and key.lower().rpartition(".")[2] in _FILE_KEYS
        if names_a_file and (path := find_file(folder, value)).is_file():
            files[value := _copy_name(path, checksum(path))] = path
        return value

    return renamed(data, ""), files
