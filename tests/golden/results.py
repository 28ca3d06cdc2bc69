"""The numbers, verdicts, columns and arrays of a result folder."""

import csv
import json
import math
import tomllib
from fnmatch import fnmatchcase
from pathlib import Path

import meshio

HERE = Path(__file__).parent
CASES = {path.stem: path for path in sorted((HERE / "cases").glob("*.toml"))}
SETTINGS = tomllib.loads((HERE / "settings.toml").read_text("utf-8"))


def values_file(name):
    return HERE / "values" / f"{name}.json"


def describe(result):
    """What to pin of a `Result`."""
    summary, folder = result.summary, result.folder
    meshes = {
        name: meshio.read(folder / entry["file"]) for name, entry in summary["fields"].items()
    }
    return {
        "study": summary["study"],
        "results": _rounded(result.results),
        "units": {key: unit for key, unit in summary["units"].items() if key in result.results},
        "checks": {check["name"]: check["passed"] for check in summary["checks"]},
        "tables": {
            name: [entry["file"], *_columns(folder / entry["file"])]
            for name, entry in summary["tables"].items()
        },
        "fields": {
            name: [entry["file"], *_arrays(meshes[name])]
            for name, entry in summary["fields"].items()
        },
        "mesh_sums": {
            name: float(abs(mesh.points).sum(dtype=float)) for name, mesh in meshes.items()
        },
        "files": sorted(
            path.name
            for path in folder.iterdir()
            if path.suffix not in ("", ".csv", ".vtu") and path.stem.count(".") == 0
        ),
    }


def differences(pinned, today, settings):
    """Whatever is pinned and has gone or changed. Anything new is allowed."""
    if not all(
        math.isclose(total, today["mesh_sums"].get(name, 0), rel_tol=1e-9)
        for name, total in pinned["mesh_sums"].items()
    ):
        settings = settings.get("on_another_mesh", settings)
    yield from value_differences(pinned["results"], today["results"], settings)
    for section in ("study", "units", "checks"):
        yield from value_differences(pinned[section], today[section], settings, section)
    for section in ("tables", "fields"):
        for name, items in pinned[section].items():
            kept = today[section].get(name, ())
            yield from (f"{section}.{name} lacks {item}" for item in items if item not in kept)
    yield from (f"{name} is gone" for name in pinned["files"] if name not in today["files"])


def value_differences(old, new, settings, key="", scale=0.0):
    """Compare nested values. A list of numbers is one quantity, as large as its largest item."""
    if _is_unpinned(key, settings):
        return
    if isinstance(old, dict) and isinstance(new, dict):
        for name, value in old.items():
            inner = f"{key}.{name}".lstrip(".")
            if name in new:
                yield from value_differences(value, new[name], settings, inner)
            elif not _is_unpinned(inner, settings):
                yield f"{inner} is gone"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        scale = max(scale, _size(old))
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from value_differences(*pair, settings, f"{key}.{index}", scale)
    elif _is_number(old) and _is_number(new):
        relative, absolute = (_tolerance(kind, key, settings) for kind in ("relative", "absolute"))
        allowed = max(relative * max(scale, abs(old)), absolute)
        if not abs(new - old) <= allowed:
            yield f"{key} was {old!r} ± {allowed:.1g}, and is {new!r}"
    elif type(old) is not type(new) or old != new:
        yield f"{key} was {old!r}, and is {new!r}"


def _matches(key, pattern):
    """A pattern names a key at any depth, and all that is under it."""
    return fnmatchcase(f".{key}.", f"*.{pattern}.*")


def _is_unpinned(key, settings):
    patterns = [*SETTINGS["default"]["unpinned"], *settings.get("unpinned", ())]
    return any(_matches(key, pattern) for pattern in patterns)


def _tolerance(kind, key, settings):
    rules = [*SETTINGS["default"][kind].items(), *settings.get(kind, {}).items()]
    return [value for pattern, value in rules if _matches(key, pattern)][-1]


def _is_number(value):
    return isinstance(value, int | float) and not isinstance(value, bool)


def _size(value):
    if isinstance(value, list):
        return max(map(_size, value), default=0.0)
    return abs(value) if _is_number(value) else 0.0


def _rounded(value):
    if isinstance(value, dict):
        return {name: _rounded(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    return float(f"{value:.10g}") if isinstance(value, float) else value


def _columns(path):
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return next(csv.reader(stream))


def _arrays(mesh):
    """Each array as its place, name and number of components."""
    cell_data = {name: blocks[0] for name, blocks in mesh.cell_data.items()}
    return [
        f"{place}/{name}/{values[0].size}"
        for place, arrays in (("PointData", mesh.point_data), ("CellData", cell_data))
        for name, values in arrays.items()
    ]


def load(path):
    return json.loads(path.read_text("utf-8"))
