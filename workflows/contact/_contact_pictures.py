"""The fields and plots of a solved 3D contact."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ...fem import StaticSolution
from ...fem.contact import ContactSolution
from ...geometry.mesh import Floats, boundary_of
from ...results.findings import Field, Plot

_UNITS = {
    "contact_pressure": "MPa",
    "contact_shear": "MPa",
    "slip": "mm",
    "von_mises": "MPa",
    "stress": "MPa",
    "displacement": "mm",
}


def _on_nodes(solution: ContactSolution, index: int, values: Floats) -> Floats:
    """Interface values on a body's nodes: linear on the first, and the nearest on the other."""
    mesh, first = solution.bodies[index].mesh, solution.bodies[0].mesh
    found = np.zeros(len(first.points))
    found[solution.nodes] = values
    found[first.facets[:, 3:]] = (
        found[first.facets[:, :3]] + found[first.facets[:, [1, 2, 0]]]
    ) / 2
    if not index:
        return found
    assert solution.interface.second is not None
    own, surface = np.unique(solution.interface.second.indices), np.unique(first.facets)
    nearest = KDTree((first.points + solution.bodies[0].displacement)[surface]).query(
        (mesh.points + solution.bodies[1].displacement)[own]
    )[1]
    carried = np.zeros(len(mesh.points))
    carried[own] = found[surface[nearest]]
    return carried


def contact_fields(
    solution: ContactSolution, names: Sequence[str], centre: Floats, axes: Floats, reach: float
) -> list[Field]:
    """Each whole body for the files, and a close-up of its contact, cut open, for the views."""
    state, whole, close = solution.state, [], []
    shear = np.linalg.norm(state.repulsion[:, 1:], axis=1)
    for index, (name, own) in enumerate(zip(names, solution.bodies, strict=True)):
        mesh = own.mesh
        surface = {
            "contact_pressure": state.traction[:, 0],
            "contact_shear": shear,
            "slip": state.slip,
        }
        data = {"von_mises": own.von_mises} | {
            key: _on_nodes(solution, index, values) for key, values in surface.items()
        }
        whole.append(
            Field(
                name,
                mesh.points,
                mesh.cells,
                mesh.facets,
                data | {"displacement": own.displacement, "stress": own.stress},
                _UNITS,
                shown=False,
            )
        )
        # The other body is turned over, so that both show their faces.
        points = (
            (mesh.points - centre + index * state.shift) @ axes.T * ([-1, 1, -1] if index else 1)
        )
        middles = points[mesh.cells[:, :4]].mean(axis=1)
        kept = (np.linalg.norm(middles, axis=1) < reach) & (
            (middles[:, 0] < 0) | (middles[:, 1] < 0)
        )
        if kept.any():
            nodes, cells = np.unique(mesh.cells[kept], return_inverse=True)
            cells = cells.reshape(-1, 10)
            shown = points[nodes][:, [0, 2, 1]] * [-1, 1, 1]
            cut = {key: values[nodes] for key, values in data.items()}
            close.append(
                Field(
                    f"{name} close up",
                    shown,
                    cells,
                    boundary_of(cells),
                    cut,
                    _UNITS,
                    caption="with a quarter cut away",
                )
            )
    return close + whole


def contact_map(
    title: str, solution: ContactSolution, centre: Floats, axes: Floats, values: Floats, label: str
) -> Plot:
    mesh, marked = solution.bodies[0].mesh, solution.touched
    number = np.full(len(mesh.points), -1)
    number[solution.nodes] = np.arange(len(values))
    triangles = number[mesh.facets[:, :3]]
    triangles = triangles[(triangles >= 0).all(axis=1) & marked[triangles].any(axis=1)]
    x, y, _ = ((mesh.points[solution.nodes] - centre) @ axes.T).T

    def draw(plot: Any) -> None:
        shown = plot.tripcolor(x, y, triangles, values, shading="gouraud", rasterized=True)
        plot.figure.colorbar(shown, label=label)
        ends = [(own[triangles].min(), own[triangles].max()) for own in (x, y)]
        plot.set(
            xlabel="Along the contact (mm)", ylabel="Across it (mm)", xlim=ends[0], ylim=ends[1]
        )
        plot.set_aspect("equal" if np.ptp(ends[0]) < 3 * np.ptp(ends[1]) else "auto")
        plot.grid(False)

    return Plot(title, draw)


def stress_below(own: StaticSolution, start: Floats, way: Floats, depths: Floats) -> Floats:
    found = []
    for depth in depths:
        try:
            found.append(own.probe(start + depth * way).von_mises)
        except ValueError:  # The line has left the body.
            found.append(np.nan)
    return np.array(found)
