"""The axisymmetric body's fast assembly against its scikit-fem form."""

import pytest

from agrifem.fem import Material, using_engine
from agrifem.fem.contact._axisymmetric import AxisymmetricBody, Grid, half_space

GRID = Grid(edge_size=0.05, reach=1.0, radius=20.0)


@pytest.mark.parametrize("poisson_ratio", [0.0, 0.3, 0.499])
def test_the_fast_assembly_equals_the_form(poisson_ratio):
    layers = (Material(1.0, poisson_ratio), 0.3), (Material(7.0, 0.2), 4.0)
    fast = AxisymmetricBody(GRID, layers).stiffness.toarray()
    with using_engine("scikit-fem"):
        by_form = AxisymmetricBody(GRID, layers).stiffness.toarray()
    # Each entry is judged against its own diagonal, since elements differ greatly in size.
    scale = fast.diagonal() ** 0.5
    assert 0 < abs((fast - by_form) / scale / scale[:, None]).max() < 1e-12


def test_each_engine_assembles_its_own_half_space():
    fast = half_space(GRID, 0.3)
    with using_engine("scikit-fem"):
        by_form = half_space(GRID, 0.3)
    assert by_form is not fast
    assert by_form.compliance == pytest.approx(fast.compliance, rel=1e-8)
