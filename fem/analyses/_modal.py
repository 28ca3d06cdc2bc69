"""Natural frequencies and shapes, with a consistent mass matrix."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh
from scipy.sparse import bsr_array
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh
from threadpoolctl import threadpool_limits

from ...geometry import Mesh
from ...geometry.mesh import Floats
from .._errors import ModelError, SolveError
from ..elements import Materials, estimate_error, mass, portions, stiffness
from ..linalg import Progress, factored, require_factorable, silent
from ..model import Support, free_unknowns, loose_motions, rigid_motions
from ._static import require_compressible, require_valid

_WORST_RESIDUAL = 1e-4
_SPARE = 4  # Lanczos can miss one of two equal frequencies at the end of those asked for.


@dataclass(frozen=True, eq=False)
class ModalSolution:
    """Modes by rising frequency in Hz, starting with the `rigid` ones of a part that is not held.

    `shapes[mode, node, axis]` have unit modal mass in tonnes, `effective_masses[mode, axis]` are
    in kg, and `errors` estimate by what fraction the mesh overstates each frequency.
    """

    mesh: Mesh
    frequencies: Floats
    shapes: Floats
    effective_masses: Floats
    errors: Floats
    rigid: int


@threadpool_limits.wrap(1)
def solve_modal(
    mesh: Mesh,
    material: Materials,
    supports: Sequence[Support],
    count: int,
    *,
    progress: Progress = silent,
) -> ModalSolution:
    """The lowest `count` modes of a supported or free part, by shift-and-invert Lanczos."""
    pieces = portions(mesh, material)
    for _, own in pieces:
        require_compressible(own)
    require_valid(mesh)
    require_factorable(mesh)
    free = free_unknowns(mesh, supports)
    if not 1 <= count <= free.sum() / 4:
        raise ModelError(
            f"this mesh resolves 1 to {int(free.sum() / 4)} modes: ask for that, or refine it",
            "count",
        )
    progress("factoring")
    matrix, scalar = stiffness(mesh, material), mass(mesh, material)

    def inertia(vectors: Floats) -> Floats:
        return (scalar @ vectors.reshape(len(mesh.points), -1)).reshape(vectors.shape)

    rigid = (rigid_motions(mesh) @ loose_motions(mesh, free)).reshape(free.size, -1)
    rigid = rigid @ np.linalg.inv(np.linalg.cholesky(rigid.T @ inertia(rigid))).T
    # A free part's stiffness is singular. This shift is far below a stocky part's first mode.
    slowest = min(own.youngs_modulus / own.inertia for _, own in pieces)
    shift = 1e-3 * slowest / mesh.extent**2 * bool(rigid.size)
    scalar.sort_indices()
    shifted = matrix.data + shift * scalar.data[:, None, None] * np.eye(3)
    factor = factored(bsr_array((shifted, matrix.indices, matrix.indptr)), free)
    del shifted

    def invert(load: Floats) -> Floats:
        moved = factor.solve(load)
        return moved - rigid @ (rigid.T @ inertia(moved))

    progress("finding the modes")
    elastic = np.zeros((free.size, 0))
    if count > rigid.shape[1]:
        square = (free.size, free.size)
        try:
            _, elastic = eigsh(
                matrix,
                count - rigid.shape[1] + _SPARE,
                LinearOperator(square, inertia, dtype=float),  # pyright: ignore
                sigma=-shift,
                OPinv=LinearOperator(square, invert, dtype=float),  # pyright: ignore
                v0=np.random.default_rng(0).normal(size=free.size) * free.ravel(),
                tol=1e-10,  # pyright: ignore
            )
        except ArpackError as error:
            raise SolveError(f"the modes did not converge ({error})") from error
        values, mix = eigh(elastic.T @ (matrix @ elastic), elastic.T @ inertia(elastic))
        elastic, values = (elastic @ mix)[:, :-_SPARE], values[:-_SPARE]
        # The residual as a displacement, in which a slender part's rounding does not drown it.
        miss = np.abs(invert(inertia(elastic)) * (values + shift) - elastic).max(axis=0)
        if not (miss <= _WORST_RESIDUAL * np.abs(elastic).max(axis=0)).all():
            raise SolveError("the modes did not converge: the part is too slender for solids")
    vectors = np.hstack([rigid, elastic])[:, :count]
    squares = (vectors * (matrix @ vectors)).sum(axis=0).clip(min=0)
    squares[: rigid.shape[1]].sort()  # These are zero but for rounding.
    shapes = np.ascontiguousarray(vectors.T).reshape(count, -1, 3)
    shares = inertia(vectors).reshape(-1, 3, count).sum(axis=0).T
    # An eigenvalue's error is the square of its shape's error in energy.
    errors = [
        0.0 if n < rigid.shape[1] else estimate_error(pieces, shapes[n])[0] ** 2 / 2
        for n in range(count)
    ]
    frequencies = np.sqrt(squares) / (2 * math.pi)
    return ModalSolution(
        mesh, frequencies, shapes, 1e3 * shares**2, np.array(errors), rigid.shape[1]
    )
