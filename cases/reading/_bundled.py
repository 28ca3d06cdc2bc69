"""The studies that ship with the package."""

import tomllib
from pathlib import Path

from ._errors import choose

_FOLDER = Path(__file__).parents[1] / "studies"


def bundled_studies() -> dict[str, str]:
    """The name and title of each bundled study."""
    return {
        path.stem: tomllib.loads(path.read_text("utf-8"))["title"]
        for path in sorted(_FOLDER.glob("*.toml"))
    }


def bundled_path(name: str) -> Path:
    """The case file of a bundled study."""
    return _FOLDER / f"{choose(name, bundled_studies(), 'bundled study')}.toml"
