"""The `[mesh]` table."""

from typing import Self

from pydantic import model_validator

from ..reading import CaseError, Length, Number, Positive, Table

DEFAULT_TOLERANCE = 0.02


class MeshTable(Table):
    """`size` alone gives one mesh. With neither it nor `tolerance`, the tolerance is 2 %."""

    size: Positive[Length] | None = None
    feature_size: Positive[Length] | None = None
    tolerance: Number | None = None

    @model_validator(mode="after")
    def _settled(self) -> Self:
        if self.tolerance is None and self.size is None:
            return self.model_copy(update={"tolerance": DEFAULT_TOLERANCE})
        if self.tolerance is not None and not 0.001 <= self.tolerance <= 0.2:
            raise CaseError(
                f'{100 * self.tolerance:g} % is out of range: give "0.1 %" to "20 %"', "tolerance"
            )
        return self
