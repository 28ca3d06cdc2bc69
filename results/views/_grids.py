"""Fields as PyVista datasets, without a file between."""

import sys
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from ..export import describe_field
from ..findings import Field
from ._view import show


def grid_of(field: Field) -> Any:
    import pyvista  # Here, because it is slow to load.

    kinds = {10: pyvista.CellType.QUADRATIC_TETRA, 6: pyvista.CellType.QUADRATIC_TRIANGLE}
    grid = pyvista.UnstructuredGrid({kinds[field.cells.shape[1]]: field.cells}, field.points.copy())
    grid.point_data.update({name: np.array(values) for name, values in field.point_data.items()})
    grid.cell_data.update({name: np.array(values) for name, values in field.cell_data.items()})
    return grid


def show_fields(
    fields: Sequence[Field],
    array: str | None,
    scale: float | None,
    section: str | None,
    screenshot: Path | None,
) -> Any:
    """In a notebook this returns the picture, which then shows inline. Elsewhere it is `show`."""
    grids = {field.label: grid_of(field) for field in fields}
    descriptions = {field.label: describe_field(field, "") for field in fields}
    if screenshot or not _in_notebook():
        return show(grids, descriptions, array, scale, section, screenshot, {})
    from PIL import Image

    with TemporaryDirectory() as folder:
        show(grids, descriptions, array, scale, section, Path(folder, "view.png"), {})
        with Image.open(Path(folder, "view.png")) as picture:
            return picture.copy()


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return bool(ipython and hasattr(ipython.get_ipython(), "kernel"))
