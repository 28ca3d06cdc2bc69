"""A paper's stresses and strains beside ours, and the fit of the load to one of them."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import Field, model_validator

from ...cases.reading import Number, Positive, Stress, Table, choose
from ...results.findings import Table as ResultTable

_STALE = 0.02  # A calibration that misses by more than this belongs to another model.


class PublishedTable(Table):
    """Published results by material. `calibrated_to` names the one that the load was fitted to."""

    source: str
    calibrated_to: str | None = None
    max_von_mises: dict[str, Positive[Stress]] = Field(default_factory=dict)
    max_strain: dict[str, Positive[Number]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _has_target(self) -> Self:
        if self.calibrated_to is not None:
            choose(
                self.calibrated_to, self.max_von_mises, "entry of max_von_mises", "calibrated_to"
            )
        return self


def _lookup(values: Mapping[str, Any], name: str | None) -> Any:
    return next((v for key, v in values.items() if key.casefold() == str(name).casefold()), None)


def calibration(published: PublishedTable, ours: Mapping[str, Any]) -> dict[str, Any] | None:
    """The fit. Stress is linear in the loads, so `load_factor` times them meets the target."""
    own = _lookup(ours, published.calibrated_to)
    if not own or not own["assessed_stress"]:
        return None
    target = _lookup(published.max_von_mises, published.calibrated_to)
    return {
        "material": published.calibrated_to,
        "target": target,
        "residual": own["assessed_stress"] / target - 1,
        "load_factor": target / own["assessed_stress"],
    }


def calibration_warning(fit: Mapping[str, Any]) -> str:
    if abs(fit["residual"]) <= _STALE:
        return (
            f"The load is calibrated so that {fit['material']} gives the published "
            f"{fit['target']:g} MPa (residual {100 * fit['residual']:+z.2f} %). That agreement is "
            "a fit, not a validation, and the safety factors hold for this load only."
        )
    return (
        f"This is not the calibrated model: {fit['material']} is {100 * fit['residual']:+.1f} % "
        f"from the published {fit['target']:g} MPa. Multiply the loads by "
        f"{fit['load_factor']:.5g} to fit it again, or remove [published]."
    )


def published_table(published: PublishedTable, ours: Mapping[str, Any]) -> ResultTable:
    rows = []
    for name, own in ours.items():
        row: list[Any] = [name]
        for key, scale in (("max_von_mises", 1), ("max_strain", 1000)):
            theirs = _lookup(getattr(published, key), name)
            gap = theirs and round(100 * (own[key] / theirs - 1), 2)
            row += [scale * own[key], theirs and scale * theirs, gap]
        rows.append(row)
    columns = ("Material", "Stress (MPa)", "Published stress (MPa)", "Stress gap (%)")
    return ResultTable(
        "published",
        "Beside the published results",
        (*columns, "Strain (0.001)", "Published strain (0.001)", "Strain gap (%)"),
        rows,
        "answer",
        f"{published.source}. Our strain is the equivalent elastic strain: von Mises stress over "
        "Young's modulus. Published strains that are not their own stress over the modulus differ "
        "from ours by as much.",
    )
