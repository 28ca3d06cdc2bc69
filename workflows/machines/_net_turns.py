"""How many turns of net a crop needs, from published trials.

The figures are table 1 of 圆草捆自动缠网装置设计与试验 (design and trial of an automatic net
wrapper for round bales), for bales 1.0 m wide.
"""

from ...cases.machines import CROPS, BaleTable
from ...geometry.mesh import Notice
from ...results.findings import Check, Findings, Table

TURNS = (1.5, 2.0, 2.5, 3.0, 3.5, 4.0)
# For each crop: moisture and success in %, the turns that the paper advises, and its widest bale.
_TRIALS: dict[str, tuple[int, tuple[int | None, ...], float, int]] = dict(
    zip(
        CROPS,
        (
            (19, (60, 80, 95, 95, 100, 100), 3.0, 1200),
            (24, (40, 70, 90, 95, 95, 100), 3.0, 1200),
            (72, (None, 20, 60, 95, 95, 95), 4.0, 1000),
        ),
        strict=True,
    )
)
_NARROWEST = 800


def advised_turns(bale: BaleTable) -> float:
    """The paper's advice, or more where only more turns reached the required success."""
    _, rates, advice, _ = _TRIALS[bale.crop]
    enough = [
        n
        for n, rate in zip(TURNS, rates, strict=True)
        if (rate or 0) / 100 >= bale.required_success
    ]
    return max(advice, min(enough, default=TURNS[-1]))


def turns_findings(bale: BaleTable, turns: float) -> Findings:
    """A number of turns between two trials is credited with the lower one's rate."""
    moisture, rates, _, widest = _TRIALS[bale.crop]
    tried = [(n, rate) for n, rate in zip(TURNS, rates, strict=True) if n <= turns + 1e-9 and rate]
    rate = tried[-1][1] / 100 if tried else None
    detail = f"{turns:.3g} turns are fewer than any that succeeded in the trials"
    if tried:
        detail = (
            f"{turns:.3g} turns; in the trials {tried[-1][0]:g} turns held {tried[-1][1]} % of "
            f"bales of {bale.crop} at {moisture} % moisture. Required "
            f"{100 * bale.required_success:g} %"
        )
    warnings = []
    if not _NARROWEST <= bale.width <= widest:
        warnings.append(
            Notice(
                "outside-trials",
                f"The trials with {bale.crop} cover bales {_NARROWEST} to {widest} mm wide, so "
                "their "
                f"rates may not hold at {bale.width:g} mm.",
            )
        )
    table = Table(
        "success",
        "Bales that held in the published trials",
        ("Turns", *(f"{crop.capitalize()} (%)" for crop in CROPS)),
        [(n, *(trial[1][row] for trial in _TRIALS.values())) for row, n in enumerate(TURNS)],
        note="Measured on bales 1.0 m wide. The paper advises 3 turns for hay and 4 for silage.",
    )
    return Findings(
        "",
        {"turns": turns, "advised_turns": advised_turns(bale), "success_rate": rate},
        dict.fromkeys(("turns", "advised_turns", "success_rate"), ""),
        [
            Check(
                "net-turns",
                "Turns of net",
                rate is not None and rate >= bale.required_success,
                detail,
            )
        ],
        warnings,
        [table],
    )
