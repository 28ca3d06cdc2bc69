"""The study `impact`: `static`'s part and material, under a blow."""

from ...cases.structural import ImpactTable, StruckCase
from ._static import OneMaterial, check, run

__all__ = ["StudyCase", "check", "run"]


class StudyCase(OneMaterial, StruckCase):
    impact: ImpactTable  # pyright: ignore
