"""Solve sparse linear constraints for some of their DOFs."""

from collections import defaultdict

import numpy as np
from scipy.sparse import csr_array, diags_array

from ...geometry.mesh import Floats
from .._errors import ModelError

_DEPENDENT = 1e-9  # Of an equation's largest coefficient: less is left by rounding alone.
_PIVOT_THRESHOLD = 0.5


def conflict() -> ModelError:
    return ModelError(
        "two supports give one point different displacements: change or remove one",
        "support",
        "conflicting-supports",
    )


def eliminate(equations: csr_array, right: Floats, free: Floats, offset: Floats) -> csr_array:
    """Solve each equation for one DOF, by Gauss–Jordan. Return T, and update `free` and g."""
    dependent: dict[int, dict[int, float]] = {}  # Each dependent DOF in terms of independent ones.
    users: defaultdict[int, set[int]] = defaultdict(set)
    for row in range(len(right)):
        span = slice(equations.indptr[row], equations.indptr[row + 1])
        dofs, coefficients = equations.indices[span], equations.data[span]
        terms: defaultdict[int, float] = defaultdict(float)
        for dof, coefficient in zip(dofs.tolist(), coefficients.tolist(), strict=True):
            for other, weight in ({dof: 1.0} if free[dof] else dependent.get(dof, {})).items():
                terms[other] += coefficient * weight
        constant, scale = (
            right[row] - coefficients @ offset[dofs],
            np.abs(coefficients).max(initial=0),
        )
        largest = max(map(abs, terms.values()), default=0.0)
        if largest <= _DEPENDENT * scale:
            if abs(constant) > _DEPENDENT * (abs(right[row]) + scale * np.abs(offset).max()):
                raise conflict()
            continue
        # Of the large coefficients, the one that the fewest DOFs depend on keeps T sparse.
        large = [dof for dof, value in terms.items() if abs(value) >= _PIVOT_THRESHOLD * largest]
        pivot = min(large, key=lambda dof: (len(users[dof]), -abs(terms[dof])))
        divisor = terms.pop(pivot)
        dependent[pivot] = {dof: -value / divisor for dof, value in terms.items() if value}
        free[pivot], offset[pivot] = 0, constant / divisor
        for user in users.pop(pivot):
            weight = dependent[user].pop(pivot)
            offset[user] += weight * offset[pivot]
            for dof, value in dependent[pivot].items():
                dependent[user][dof] = dependent[user].get(dof, 0.0) + weight * value
                users[dof].add(user)
        for dof in dependent[pivot]:
            users[dof].add(pivot)
    entries = [(row, *term) for row, terms in dependent.items() for term in terms.items()]
    rows, columns, weights = np.reshape(entries, (-1, 3)).T
    coupling = csr_array((weights, (rows.astype(int), columns.astype(int))), (len(free),) * 2)
    return csr_array(diags_array(free) + coupling)
