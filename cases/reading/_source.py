"""From a file, a bundled name or a dictionary to a validated case."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ...geometry.mesh import Notice
from ._attached import find_file
from ._bundled import bundled_path, bundled_studies
from ._case import FORMAT, Case, covers, dotted
from ._errors import CaseError, suggest
from ._materials import material_library
from ._schema import validate
from ._text import encoding_notes, read_toml

PLANS = {"sweep": "sweep", "optimise": "optimise", "optimize": "optimise"}
_Case = TypeVar("_Case", bound=Case)


@dataclass(frozen=True)
class Source:
    """A case as it was written. `label` names it in messages; paths are relative to `folder`."""

    name: str
    label: str
    folder: Path
    data: dict[str, Any]
    notes: list[Notice] = field(
        default_factory=list
    )  # It grows as the files that it names are read.

    def get(self, key: str) -> Any:
        return self.data.get(_spelling(self.data, key))

    def plans(self) -> list[tuple[str, Any]]:
        """The tables `[sweep]` and `[optimise]`, which are no part of any one design."""
        return [
            (PLANS[key.lower()], table) for key, table in self.data.items() if key.lower() in PLANS
        ]

    def validated(self, model: type[_Case], overridden: list[str]) -> _Case:
        """The case, with the provenance marks taken off the values that were overridden."""
        version = self.get("format")
        if version is not None and str(version) not in (f"{FORMAT}", f"{FORMAT}.0"):
            raise CaseError(
                f"this agrifem reads format {FORMAT}, not {version!r}: write format = {FORMAT}, "
                "or upgrade agrifem if a newer one wrote the file",
                "format",
                code="unsupported-file",
            )
        files = self.get("material_files") or []
        paths = [
            find_file(self.folder, str(name))
            for name in (files if isinstance(files, list) else [files])
        ]
        design = {key: value for key, value in self.data.items() if key.lower() not in PLANS}
        with encoding_notes(self.notes):
            context = {"library": material_library(paths), "folder": self.folder}
            case = validate(model, design, context)
        marks = dict(case.provenance)
        for key in map(dotted, overridden):
            stale = [mark for mark in marks if covers(key, mark) or covers(mark, key)]
            marks = {mark: text for mark, text in marks.items() if mark not in stale}
        return case.model_copy(update={"provenance": marks})


def find_source(case: str | Path | Mapping[str, Any]) -> Source:
    """A file of that name wins over a bundled study."""
    if isinstance(case, Mapping):
        return Source("case", "case", Path(), _plain(case))
    path, known = Path(case), bundled_studies()
    if not path.is_file() and str(case).casefold() in known:
        path = bundled_path(str(case))
        return Source(path.stem, path.stem, Path(), read_toml(path))
    if not path.exists():
        raise CaseError(
            f"no such file or bundled study: {suggest(path.stem, known)}",
            file=case,
            code="missing-file",
        )
    notes: list[Notice] = []
    with encoding_notes(notes):
        return Source(path.stem, str(path), path.parent, read_toml(path), notes)


def from_text(text: str, folder: Path) -> Source:
    """A case that agrifem wrote."""
    return Source("point", "point", folder, tomllib.loads(text))


def _plain(value: Any) -> Any:
    """A copy in the types that TOML has. A key whose value is None is left out."""
    if isinstance(value, Mapping):
        return {str(key): _plain(inner) for key, inner in value.items() if inner is not None}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def parse_setting(setting: str) -> tuple[str, Any]:
    """Split `KEY=VALUE`. The value is TOML, or else text; with none, the key is removed."""
    key, equals, text = setting.partition("=")
    if not equals or not key.strip():
        raise CaseError(f'--set "{setting}" needs the form KEY=VALUE, as in --set "mesh.size=1 mm"')
    try:
        return key, tomllib.loads(f"value = {text}")["value"]
    except ValueError:
        text = text.strip()
        if text.startswith("[") and text.endswith("]") and "{" not in text:
            # A shell has eaten the quotes of [0, "-100 N", 0].
            return key, [item.strip(" \"'") for item in text[1:-1].split(",")]
        return key, text or None


def override(data: dict[str, Any], key: str, value: Any) -> None:
    """Set a dotted key, such as `load.0.force`, in place. None removes it."""
    steps = dotted(key).split(".")
    holder: Any = data
    for depth, step in enumerate(steps):
        where = ".".join(steps[:depth])
        if isinstance(holder, list):
            if not step.isdecimal() or int(step) >= len(holder):
                raise CaseError(
                    f"{where} is a list of {len(holder)}: follow it with a number from 0, "
                    f"as in {where}.0",
                    key,
                )
            place = int(step)
        elif isinstance(holder, dict):
            place = _spelling(holder, step)
            holder.setdefault(place, {})  # pyright: ignore[reportArgumentType]
        else:
            raise CaseError(f"{where} is a single value, with no keys inside: set {where}", key)
        slots: Any = holder
        if depth < len(steps) - 1:
            if isinstance(slots[place], bool):  # teeth = true
                slots[place] = {}
            elif isinstance(slots[place], str) and "material" in f"{where}.{step}".lower():
                slots[place] = {"name": slots[place]}
            holder = slots[place]
        elif value is None:
            del slots[place]
        else:
            slots[place] = _plain(value)


def _spelling(table: Mapping[str, Any], key: str) -> str:
    return next((name for name in table if name.casefold() == key.casefold()), key)
