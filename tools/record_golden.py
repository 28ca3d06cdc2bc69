"""Record what is not yet pinned under tests/golden. It never overwrites a file.

`python tools/record_golden.py` runs each case that has no values. With `--surface`, it also pins
the names, flags and case keys of the installed version.
"""

import argparse
import importlib
import json
import sys
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from agrifem.workflows import run  # pyright: ignore[reportMissingImports]

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
api, case_keys, commands, results = (
    importlib.import_module(f"golden.{name}")
    for name in ("api", "case_keys", "commands", "results")
)


def as_json(value: Any, depth: int) -> str:
    """JSON with a line for each key down to `depth`, so that it is short and can be compared."""
    if not depth or not value or not isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    lines = (f"{as_json(key, 0)}:{as_json(item, depth - 1)}" for key, item in value.items())
    return "{\n" + ",\n".join(lines) + "\n}"


def write_new(path: Path, value: Any, depth: int) -> None:
    text = as_json(value, depth) + "\n"
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("x", encoding="utf-8", newline="\n") as stream:
        stream.write(text)
    print(f"Wrote {path}")


def record_values() -> None:
    for name, case in results.CASES.items():
        if not results.values_file(name).exists():
            with TemporaryDirectory() as folder:
                result = run(case, Path(folder, name), report=False, jobs=1)
                write_new(results.values_file(name), results.describe(result), 2)


def record_surface() -> None:
    folder = results.HERE / "released" / version("agrifem")
    if folder.exists():
        sys.exit(f"{folder} is already recorded: raise the version first")
    names, flags = api.describe(api.exports()), commands.describe()
    keys = case_keys.describe(case_keys.schema())
    write_new(folder / "api.json", names, 1)
    write_new(folder / "commands.json", flags, 1)
    write_new(folder / "case-keys.json", keys, 2)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--surface", action="store_true", help="pin this version's names too")
    if parser.parse_args().surface:
        record_surface()
    record_values()
