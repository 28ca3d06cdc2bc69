"""Material regions: solids of several materials on one mesh."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...geometry import Mesh
from ...geometry.io import solid_numbers
from ...geometry.mesh import Indices
from .._errors import ModelError
from ._material import Material

# One material, or one for each solid by its name or number. A later entry wins over an earlier.
Materials = Material | Mapping[str, Material]

# Materials this alike leave no singularity that a mesh could show where they meet.
_ALIKE_MODULI, _ALIKE_RATIOS = 1.15, 0.05


def _assigned(mesh: Mesh, materials: Mapping[str, Material]) -> tuple[list[Material], Indices]:
    """The distinct materials in use, and each element's among them."""
    if mesh.cell_solids is None:
        raise ModelError("this part is one solid: give one material", "material")
    of_solid = {
        number: material
        for name, material in materials.items()
        for number in solid_numbers(name, mesh.solids, name)
    }
    numbers, solids = np.unique(mesh.cell_solids, return_inverse=True)
    if missing := [number for number in numbers.tolist() if number not in of_solid]:
        raise ModelError(
            f"solid {missing[0]} has no material: give it one", "material", code="missing-key"
        )
    used = [of_solid[number] for number in numbers.tolist()]
    distinct = [material for material in dict.fromkeys(materials.values()) if material in used]
    return distinct, np.array([distinct.index(material) for material in used])[solids]


def material_regions(mesh: Mesh, materials: Materials) -> list[tuple[Mesh, Material]]:
    """Each material with a mesh of its own elements, which keeps all the nodes and facets."""
    if isinstance(materials, Material):
        return [(mesh, materials)]
    distinct, of_cell = _assigned(mesh, materials)
    if len(distinct) == 1:
        return [(mesh, distinct[0])]
    assert mesh.cell_solids is not None
    masks = [of_cell == index for index in range(len(distinct))]
    return [
        (replace(mesh, cells=mesh.cells[mask], cell_solids=mesh.cell_solids[mask]), material)
        for mask, material in zip(masks, distinct, strict=True)
    ]


def elastic_kinds(mesh: Mesh, materials: Materials | None) -> Indices | None:
    """A number for each element, shared by elastically alike materials; None if all are."""
    if materials is None or isinstance(materials, Material):
        return None
    distinct, of_cell = _assigned(mesh, materials)

    def alike(a: Material, b: Material) -> bool:
        low, high = sorted((a.youngs_modulus, b.youngs_modulus))
        return high < _ALIKE_MODULI * low and abs(a.poisson_ratio - b.poisson_ratio) < _ALIKE_RATIOS

    kinds = np.array([[alike(a, b) for b in distinct].index(True) for a in distinct])
    return kinds[of_cell] if kinds.any() else None
