"""Tables of a cycle that go to CSV files alone."""

from typing import Any

import numpy as np

from ...kinematics import JointForces
from ...kinematics.planar import Array
from ...results.findings import Table


def column_table(name: str, title: str, columns: dict[str, Any]) -> Table:
    """A table for the CSV file alone."""
    return Table(name, title, list(columns), np.column_stack(list(columns.values())).tolist(), "")


def force_columns(forces: JointForces) -> dict[str, Array]:
    columns = {}
    for link, pins in forces.pins.items():
        for point, force in pins.items():
            columns |= {
                f"{point} on {link} x (N)": force.real,
                f"{point} on {link} y (N)": force.imag,
            }
    for link, (force, moment) in forces.sliders.items():
        columns |= {f"guide on {link} x (N)": force.real, f"guide on {link} y (N)": force.imag}
        columns[f"guide on {link} (N·mm)"] = moment
    return columns
