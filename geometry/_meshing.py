"""From a part to a valid mesh of curved ten-node tetrahedra."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from ._cad_file import Built, CadFile, outer_surfaces
from ._errors import GeometryError, MeshingError
from ._isolation import is_portable, isolated_session, start_session
from ._mesh import Mesh, banded_order, boundary_of, side_keys
from ._mesh_file import MeshFile
from ._part import Part
from ._session import gmsh_session
from ._sizing import (
    ELEMENTS_PER_TURN,
    Refinement,
    default_size,
    require_affordable,
    require_few,
    set_sizes,
)
from ._validity import repair

TRIANGLE6, TETRAHEDRON10 = 9, 11
_ADAPTIVE, _FRONTAL = 1, 6
GMSH_TO_VTK = [0, 1, 2, 3, 4, 5, 6, 7, 9, 8]


def mesh_part(
    part: Part | MeshFile, size: float | None = None, *, feature_size: float | None = None
) -> Mesh:
    """Mesh a part with elements of `size` mm, and of `feature_size` at fillets and teeth.

    Both sizes default to values that suit the part. A `MeshFile` gives its own mesh.

    >>> from agrifem.geometry import Block
    >>> sorted(mesh_part(Block(20, 10, 10), size=5).faces)
    ['back', 'bottom', 'front', 'root', 'tip', 'top']
    """
    with mesher(part, size, feature_size) as generate:
        return generate(())


@contextmanager
def mesher(
    part: Part | MeshFile, size: float | None, feature_size: float | None, coarse: bool = False
) -> Iterator[Callable[[Sequence[Refinement]], Mesh]]:
    """Build the solid once, and yield a function that meshes it with the given refinements.

    A `coarse` mesh is for a part that will be refined where it matters.
    """
    for key, value in (("size", size), ("feature_size", feature_size)):
        if value is not None and not 0 < value < np.inf:
            raise GeometryError(f"{value:g} mm is no element size: give a positive length", key)
    if isinstance(part, MeshFile):
        yield lambda _: part.mesh
        return
    arguments = part, size, feature_size, coarse
    session = isolated_session(meshing, *arguments) if is_portable(part) else meshing(*arguments)
    with session as generate:
        yield lambda refinements: generate(tuple(refinements))


def mesh_ahead(part: Part | MeshFile, size: float | None, feature_size: float | None) -> None:
    """Start on the first mesh that `mesher` will give, while this process does other work."""
    if not isinstance(part, MeshFile):
        start_session(meshing, (part, size, feature_size, False), ())


@contextmanager
def meshing(
    part: Part, size: float | None, feature_size: float | None, coarse: bool
) -> Iterator[Callable[[Sequence[Refinement]], Mesh]]:
    """`mesher`, in the process that runs Gmsh."""
    with gmsh_session() as gmsh:
        model, built = gmsh.model, None
        if isinstance(part, CadFile):
            built = part.load(model)
            faces, own_size = built.faces, built.mesh_size
            curved = [tag for tag in outer_surfaces(model) if model.getType(2, tag) != "Plane"]
            fine = [(curved, feature_size)] if curved and feature_size else []
        else:
            faces, own_size = part.build(model), getattr(part, "mesh_size", None)
            if len(model.getEntities(3)) != 1 or set(faces) != set(part.face_names):
                raise MeshingError("the CAD kernel did not build this part whole: vary a dimension")
            fine = [(faces[k], feature_size or local) for k, local in part.feature_sizes.items()]
        bulk = size or own_size or default_size(model) * (2 if coarse else 1)
        features = [(tags, min(bulk, local)) for tags, local in fine]
        require_affordable(model, bulk, features, "feature_size")

        corners = set(model.getEntities(0))  # A mesh must not depend on the marks of earlier ones.

        def attempt(refinements: Sequence[Refinement], scale: float, algorithm: int | None) -> Mesh:
            gmsh.model.mesh.clear()
            model.occ.remove([each for each in model.getEntities(0) if each not in corners])
            for tag in gmsh.model.mesh.field.list():
                gmsh.model.mesh.field.remove(tag)
            set_sizes(
                gmsh, scale * bulk, features, refinements, even=own_size is None and not coarse
            )
            if algorithm:
                gmsh.option.setNumber("Mesh.Algorithm", algorithm)
                gmsh.option.setNumber("Mesh.Algorithm3D", 1)
                gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", ELEMENTS_PER_TURN / scale**2)
            if built and not refinements:  # No estimate foresees what small roundings ask for.
                for dimension in (1, 2):
                    model.mesh.generate(dimension)
                    require_few(model, dimension)
            gmsh.model.mesh.generate(3)
            gmsh.model.mesh.setOrder(2)
            return _read(gmsh.model.mesh, faces, built)

        def generate(refinements: Sequence[Refinement]) -> Mesh:
            # Where two curved faces nearly touch, coarse facets cross. Finer ones part them.
            for scale, algorithm in ((1.0, None), (0.85, _FRONTAL)):
                try:
                    return attempt(refinements, scale, algorithm)
                except Exception as error:
                    if type(error) not in (Exception, MeshingError):
                        raise
            return attempt(refinements, 0.7, _ADAPTIVE)

        yield generate


def _read(source: Any, faces: dict[str, list[int]], built: Built | None) -> Mesh:
    """Take the mesh out of Gmsh, renumbered for speed, repaired, and with its faces named."""
    tags, coordinates, _ = source.getNodes(returnParametricCoord=False)
    numbers = built.numbers if built else {-1: 1}
    blocks = [source.getElementsByType(TETRAHEDRON10, tag)[1].astype(np.int64) for tag in numbers]
    tetrahedra = np.concatenate(blocks)
    if not all(map(len, blocks)):
        raise MeshingError("Gmsh could not fill the part with elements: try a smaller mesh size")
    used, cells = np.unique(tetrahedra, return_inverse=True)
    cells = cells.reshape(-1, 10)[:, GMSH_TO_VTK]
    order = banded_order(cells, len(used))
    number = np.full(int(tags.max()) + 1, -1, np.int32)
    number[used] = order
    kept = number[tags] >= 0
    points = np.empty((len(used), 3))
    points[number[tags][kept]] = coordinates.reshape(-1, 3)[kept]
    cells = order[cells]
    by_node = np.argsort(cells.min(axis=1), kind="stable")
    cells = np.ascontiguousarray(cells[by_node])
    facets = boundary_of(cells)
    points, repaired = repair(points, cells, facets)

    keys = side_keys(facets)
    by_key = np.argsort(keys)
    facets, keys = facets[by_key], keys[by_key]
    facet_faces = np.zeros(len(facets), np.int32)
    for tag in {tag for own in faces.values() for tag in own}:
        triangles = number[source.getElementsByType(TRIANGLE6, tag)[1]].reshape(-1, 6)
        found = np.searchsorted(keys, side_keys(triangles)).clip(max=len(keys) - 1)
        if not len(triangles) or (keys[found] != side_keys(triangles)).any():
            raise MeshingError("Gmsh left a face of the part open: try a smaller mesh size")
        facet_faces[found] = tag
    named = {name: tuple(own) for name, own in faces.items()}
    if not built:
        return Mesh(points, cells, facets, facet_faces, named, repaired)
    solids = np.repeat(list(numbers.values()), [len(each) // 10 for each in blocks])[by_node]
    groups = {name: tuple(own) for name, own in built.solids.items()}
    return Mesh(points, cells, facets, facet_faces, named, repaired, solids, groups)
