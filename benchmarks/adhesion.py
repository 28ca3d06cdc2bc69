"""One force–indentation curve with its stress field, for each kind of adhesive contact."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from measure import Row

from agrifem.fem import AdhesiveContact, Material, solve_adhesion
from agrifem.fem.contact._axisymmetric import _half_space

RUBBER, STEEL = Material(3, 0.499), Material(210e3, 0.3)
KINDS: dict[str, dict[str, Any]] = {
    "JKR, half-spaces": {},
    "cohesive zone, λ = 1.3": {"cohesive_stress": 0.05},
    "bonded layer": {"thickness": 0.2},
    "coating": {"coating": Material(30, 0.4), "coating_thickness": 0.02},
    "cohesive zone on a layer": {"cohesive_stress": 0.05, "thickness": 0.2},
}


def rows(_folder: Path) -> Iterator[Row]:
    for name, extras in KINDS.items():
        _half_space.cache_clear()
        start = time.perf_counter()
        solve_adhesion(AdhesiveContact(10, STEEL, RUBBER, 5e-5, **extras), 0.005)
        seconds = time.perf_counter() - start
        yield Row(f"adhesion curve: {name}", f"{seconds:.1f} s", "about 10 s", seconds <= 11)
