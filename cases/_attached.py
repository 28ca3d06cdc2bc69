"""Files that a case names."""

from pathlib import Path

from ..geometry._files import fingerprint


def find_file(folder: Path, name: str) -> Path:
    """A path relative to the case's folder, which may have been typed on Windows."""
    path = folder / name.strip()
    return path if path.exists() else folder / name.strip().replace("\\", "/")


class Attached(str):
    """The name of a part file's copy beside a resolved case, which so runs on its own.

    The name holds the start of the file's checksum, so the case's text changes with the file.
    """

    path: Path

    def __new__(cls, path: Path) -> "Attached":
        mark = f".{fingerprint(path)[:12]}"
        name = super().__new__(cls, f"{path.stem.removesuffix(mark)}{mark}{path.suffix}")
        name.path = path.absolute()
        return name

    def __getnewargs__(self) -> tuple[Path]:  # pyright: ignore[reportIncompatibleMethodOverride]
        return (self.path,)
