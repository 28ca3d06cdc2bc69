"""Install the system packages that pip cannot, or print the command that does.

With no option: the libraries that Gmsh loads. `--venv`: Python's own venv module. `--tests`: Gmsh's
libraries, and the programs without which some tests skip.
"""

import ctypes.util
import importlib.util
import os
import shutil
import subprocess
import sys

INSTALL = {
    "apt-get": "apt-get update -qq && apt-get install -y -qq --no-install-recommends",
    "dnf": "dnf install -y -q",
    "pacman": "pacman -S --needed --noconfirm",
}
GMSH = {
    "apt-get": "libglu1-mesa libgl1 libgomp1 libxcursor1 libxft2 libxinerama1 libxrender1",
    "dnf": "mesa-libGLU mesa-libGL libgomp libXcursor libXft libXinerama libXrender",
    "pacman": "glu libglvnd libxcursor libxft libxinerama libxrender",
}
TEST_PROGRAMS = {
    "chromium": "chromium",
    "ccx": "calculix-ccx",
    "Xvfb": "xvfb",
    "xauth": "xauth",
    "git": "git",
}


def install(packages: dict[str, str], purpose: str) -> bool:
    """Install with the machine's package manager, where that needs no password."""
    manager = next((name for name in packages if shutil.which(name)), None)
    if manager is None:
        print(f"{purpose}: install your system's equivalent of {packages['apt-get']}")
        return False
    command = f"{INSTALL[manager]} {packages[manager]}"
    as_root = [] if os.geteuid() == 0 else ["sudo", "-n"]
    if not as_root or (shutil.which("sudo") and succeeds("sudo", "-n", "true")):
        print(f"{purpose}: installing {packages[manager]}", flush=True)
        if succeeds(*as_root, "env", "DEBIAN_FRONTEND=noninteractive", "sh", "-c", command):
            return True
    print(f"{purpose}. Run this, and then make again:\n\n    sudo sh -c '{command}'\n")
    return False


def succeeds(*command: str) -> bool:
    return subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL).returncode == 0


def main(options: list[str]) -> int:
    if "--venv" in options:
        package = {"apt-get": "python{}.{}-venv".format(*sys.version_info)}
        ready = importlib.util.find_spec("ensurepip") or install(package, "Python lacks venv")
        return 0 if ready else 1
    loads = succeeds(sys.executable, "-c", "import gmsh")
    if not loads and not install(GMSH, "Gmsh needs system libraries"):
        return 1
    if "--tests" in options:
        missing = [package for name, package in TEST_PROGRAMS.items() if not shutil.which(name)]
        if sys.platform == "linux" and not ctypes.util.find_library("OSMesa"):
            missing += ["libosmesa6", "libgl1-mesa-dri"]
        if missing:
            install({"apt-get": " ".join(missing)}, "Some tests need other programs")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
