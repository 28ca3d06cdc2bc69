"""Check that every dependency is pinned, and has a wheel for each supported system and Python.

pip judges markers such as `sys_platform` by the machine that it runs on, whatever `--platform`
says. So pip only fetches the wheels here, from its configured index, and this follows their
requirements. Nothing is installed. The exit status is 1 if something is missing.
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.tags import Tag, compatible_tags, cpython_tags, mac_platforms
from packaging.utils import canonicalize_name, parse_wheel_filename

ROOT = Path(__file__).parents[1]
EXTRAS = ("cluster", "dev")
OLDEST_GLIBC = 28  # 2.28
OLDEST_MACOS = {"3.11": 13, "3.12": 13, "3.13": 15, "3.14": 15}
# The markers os_name, sys_platform, platform_system and platform_machine.
SYSTEMS = {
    "windows": ("nt", "win32", "Windows", "AMD64"),
    "macos": ("posix", "darwin", "Darwin", "arm64"),
    "linux": ("posix", "linux", "Linux", "x86_64"),
}


@dataclass(frozen=True)
class Wheel:
    name: str
    tags: frozenset[Tag]
    pythons: SpecifierSet
    requires: list[str]

    @classmethod
    def from_report(cls, item: dict[str, Any]) -> "Wheel":
        file = unquote(urlsplit(item["download_info"]["url"]).path).rpartition("/")[2]
        name, _, _, tags = parse_wheel_filename(file)
        pythons = SpecifierSet(item["metadata"].get("requires_python", ""))
        return cls(name, tags, pythons, item["metadata"].get("requires_dist", []))


@dataclass(frozen=True)
class Target:
    system: str
    python: str

    @property
    def platforms(self) -> list[str]:
        """The platform tags that the oldest supported release of the system accepts."""
        if self.system == "windows":
            return ["win_amd64"]
        if self.system == "macos":
            return list(mac_platforms((OLDEST_MACOS[self.python], 0), "arm64"))
        tags = [f"manylinux_2_{minor}_x86_64" for minor in range(OLDEST_GLIBC, 4, -1)]
        return [*tags, "manylinux2014_x86_64", "manylinux2010_x86_64", "manylinux1_x86_64"]

    def accepts(self, wheel: Wheel) -> bool:
        version, abi = tuple(map(int, self.python.split("."))), "cp" + self.python.replace(".", "")
        tags = {*cpython_tags(version, [abi], self.platforms)}
        tags |= {*compatible_tags(version, abi, self.platforms)}
        return self.python in wheel.pythons and not tags.isdisjoint(wheel.tags)

    def select(self, lines: Iterable[str], extra: str = "") -> list[Requirement]:
        """The requirements whose markers hold on this system."""
        names = "os_name", "sys_platform", "platform_system", "platform_machine"
        markers = dict(zip(names, SYSTEMS[self.system], strict=True))
        markers |= {"python_version": self.python, "python_full_version": f"{self.python}.0"}
        markers["extra"] = extra
        requirements = map(Requirement, lines)
        return [item for item in requirements if not item.marker or item.marker.evaluate(markers)]


def fetch(pins: list[str], target: Target) -> list[Wheel]:
    """The wheels that pip finds for a system. A pin without one is left out."""
    if not pins:
        return []
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.json")
        command = [sys.executable, "-m", "pip", "install", "--dry-run", "--ignore-installed"]
        command += ["--quiet", "--no-deps", "--only-binary=:all:", f"--target={folder}"]
        command += [f"--report={report}", f"--python-version={target.python}"]
        command += [f"--platform={platform}" for platform in target.platforms]
        pip = subprocess.run([*command, *pins], capture_output=True, text=True, errors="replace")
        if pip.returncode == 0:
            return [Wheel.from_report(item) for item in json.loads(report.read_bytes())["install"]]
    others = [pin for pin in pins if pin not in pip.stderr.split()]  # pip stops at the first.
    if others == pins:
        sys.exit(f"pip failed:\n{pip.stderr}")
    return fetch(others, target)


def problems(
    wanted: list[str], constraints: list[str], target: Target, seen: dict[str, list[Wheel]]
) -> Iterator[str]:
    """What stops the `wanted` packages from installing on a system, from pinned wheels alone.

    `seen` keeps each pin's wheels from one system to the next, since most of them serve several.
    """
    pins: dict[str, str] = {
        canonicalize_name(pin.name): str(pin.specifier).removeprefix("==")
        for pin in target.select(constraints)
    }
    requires: dict[str, list[str]] = {}
    followed: set[tuple[str, str]] = set()
    pending = target.select(wanted)
    while pending:
        names = {canonicalize_name(requirement.name) for requirement in pending}
        new = sorted(names - requires.keys())
        requires |= {name: [] for name in new}
        yield from (f"{name} is not pinned" for name in new if name not in pins)
        pinned: dict[str, str] = {name: f"{name}=={pins[name]}" for name in new if name in pins}
        unseen = [pin for pin in pinned.values() if not any(map(target.accepts, seen.get(pin, [])))]
        for wheel in fetch(unseen, target):
            seen.setdefault(pinned[wheel.name], []).append(wheel)
        for name, pin in pinned.items():
            if wheel := next(filter(target.accepts, seen.get(pin, [])), None):
                requires[name] = wheel.requires
            else:
                yield f"pip finds no wheel of {pin}"
        current, pending = pending, []
        for requirement in current:
            name = canonicalize_name(requirement.name)
            if name in pins and not requirement.specifier.contains(pins[name], prereleases=True):
                yield f"{name}=={pins[name]} does not satisfy {requirement}"
            for extra in ("", *requirement.extras):
                if (name, extra) not in followed:
                    followed.add((name, extra))
                    pending += target.select(requires[name], extra)


def python_versions(project: dict[str, Any]) -> list[str]:
    return re.findall(r"Python :: (3\.\d+)", "\n".join(project["classifiers"]))


def main(arguments: list[str]) -> int:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pins", nargs="*", metavar="NAME==VERSION", help="check these instead")
    parser.add_argument("--system", action="append", choices=SYSTEMS)
    parser.add_argument("--python", action="append", choices=python_versions(project))
    options = parser.parse_args(arguments)
    lines = (ROOT / "constraints.txt").read_text("utf-8").splitlines()
    constraints = [line for line in lines if line and not line.startswith("#")] + options.pins
    extras = [line for extra in EXTRAS for line in project["optional-dependencies"][extra]]
    wanted, failed = options.pins or project["dependencies"] + extras, False
    seen: dict[str, list[Wheel]] = {}
    for system in options.system or SYSTEMS:
        for python in options.python or python_versions(project):
            target = Target(system, python)
            found = list(dict.fromkeys(problems(wanted, constraints, target, seen)))
            heading = f"{target.platforms[0]}, Python {python}: {'FAILED' if found else 'ok'}"
            print(heading, *found, sep="\n    ", flush=True)
            failed |= bool(found)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
