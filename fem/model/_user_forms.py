"""A user's own scikit-fem forms, as supports and loads."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array
from skfem import BilinearForm, LinearForm, asm

from ...geometry import Mesh, select
from ...geometry.mesh import Floats, Selector
from .._errors import ModelError
from ..elements import Materials, region_bases
from ._contribution import Contribution


@dataclass(frozen=True)
class FormStiffness:
    """A support whose stiffness is a scikit-fem form, such as an elastic foundation.

    Parameters
    ----------
    form
        A symmetric `BilinearForm` of vector-valued u and v, in mm and N. Its `w` has `x`, the
        material's `lam`, `mu` and `rho` (in t/mm³), and on faces the normal `n`.
    on
        A selector of the faces to integrate over. Without one it is the volume.
    parameters
        More numbers for `w`, by name.
    """

    form: Any
    on: Selector | None = None
    parameters: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.form, BilinearForm):
            raise ModelError("give a function that is decorated with skfem.BilinearForm", "form")

    def contribution(self, mesh: Mesh, material: Materials) -> Contribution:
        total = csr_array((mesh.points.size,) * 2)
        for region, basis, constants in region_bases(mesh, material, self.on):
            block = coo_array(asm(self.form, basis, **constants | dict(self.parameters)))
            places = region.dofs[block.row], region.dofs[block.col]
            total += csr_array((block.data, places), total.shape)
        largest = abs(total).max()
        if not abs(total - total.T).max() <= 1e-10 * largest:
            raise ModelError("this form is not symmetric in u and v, or not finite", "form")
        # A facet basis also has the inner nodes of its elements, which get only rounding.
        total.data[np.abs(total.data) < 1e-13 * largest] = 0
        total.eliminate_zeros()
        facets = np.zeros(0, int) if self.on is None else select(mesh, self.on)
        return Contribution(facets, stiffness=total)


@dataclass(frozen=True)
class FormLoad:
    """A load that is a scikit-fem form, such as a pressure that varies with position.

    Parameters
    ----------
    form
        A `LinearForm` of a vector-valued v, in mm and N. Its `w` is that of `FormStiffness`.
    on
        A selector of the faces to integrate over. Without one it is the volume.
    parameters
        More numbers for `w`, by name.
    """

    form: Any
    on: Selector | None = None
    parameters: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.form, LinearForm):
            raise ModelError("give a function that is decorated with skfem.LinearForm", "form")

    def nodal_forces(self, mesh: Mesh, material: Materials) -> Floats:
        forces = np.zeros(mesh.points.size)
        for region, basis, constants in region_bases(mesh, material, self.on):
            forces[region.dofs] += asm(self.form, basis, **constants | dict(self.parameters))
        return forces.reshape(-1, 3)
