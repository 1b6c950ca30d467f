"""The first particles."""

import numpy as np
import pytest

import ftlverify as ftl
from ftlverify.solver import Density
from ftlverify.solver.model.arrays import EPS
from ftlverify.solver.placement import initial_cells

DATA = {
    "steps": Density.piecewise_constant([-3, -1, 0, 0.3, 2, 2.1, 5], [0, 0.8, 0, 0.37, 1, 0]),
    "ramps": Density.piecewise_linear([0, 1, 2, 3, 4.5, 5], [0, 1, 1, 0, 0, 0.3]),
    "bump": Density.from_function(lambda x: 0.8 * np.cos(np.pi * x / 2) ** 2, (-1, 1)),
    "tails": Density.from_function(lambda x: np.exp(-(x**2)), (-8, 8)),
    "jump": Density.from_function(lambda x: np.where(x < 0.3, 1 - x**2, 0.2), (-1, 1)),
}


@pytest.mark.parametrize("name", DATA)
@pytest.mark.parametrize("n_cells", [1, 2, 7, 1000, 50_000])
def test_cells_have_equal_mass_and_the_datas_means(name, n_cells):
    data = DATA[name]
    x, rho = initial_cells(data, n_cells)
    assert (x[0], x[-1]) == data.support
    levels = np.linspace(0, data.mass, n_cells + 1)
    np.testing.assert_allclose(data.cumulative(x), levels, rtol=0, atol=64 * EPS * data.mass)
    np.testing.assert_allclose(rho * np.diff(x), levels[1], rtol=0, atol=64 * EPS * data.mass)
    assert 0 < rho.min() <= rho.max() <= data.maximum
    variation = np.abs(np.diff(rho, prepend=0, append=0)).sum()
    assert variation <= data.total_variation * (1 + 16 * EPS)


@pytest.mark.parametrize("origin", [0, -0.7, 1234.5, 1e6 + 0.1])
@pytest.mark.parametrize("value", [0.1, 0.3, 0.7, 1 / 3])
def test_a_level_on_a_vacuum_is_at_its_left_edge(origin, value):
    edges = origin + np.array([0, 0.1, 0.3, 0.5, 0.6, 1.1, 1.2, 1.7, 1.8])
    data = Density.piecewise_constant(edges, value * np.array([1, 1, 0, 0, 1, 0, 0, 2]))
    for k in (1, 3, 7, 49, 1000):
        x, _ = initial_cells(data, 10 * k)
        assert (x[3 * k], x[8 * k]) == (edges[2], edges[5])


def test_a_level_just_past_a_vacuum_is_beyond_it():
    x, _ = initial_cells(Density.piecewise_constant([0, 1, 2, 3], [1, 0, 1 + 2e-12]), 2)
    assert x[1] == pytest.approx(2 + 1e-12, rel=0, abs=1e-14)


@pytest.mark.parametrize("n_cells", [2, 6, 14, 98])
def test_sloping_data_ends_at_its_vacuum_too(n_cells):
    data = Density.piecewise_linear([0.1, 0.4, 0.7, 1.3, 1.6, 1.9], [0, 0.7, 0, 0, 0.7, 0])
    assert initial_cells(data, n_cells)[0][n_cells // 2] == 0.7


def test_densities_keep_their_digits_far_from_the_origin():
    edges, values = np.array([0, 1, 2.5, 3]), [0.3, 1, 0.7]
    near, far = (
        initial_cells(Density.piecewise_constant(edges + shift, values), 9999)[1]
        for shift in (0, 2**30)
    )
    np.testing.assert_array_equal(far, near)
    assert np.isin(far, values).sum() == 9999 - 2


def test_users_get_the_positions_from_which_a_run_starts():
    problem = ftl.load_problem("interior_vacuum")
    for given in (problem, problem.initial):
        assert (ftl.place_particles(given, 7) == ftl.solve(problem, 7).positions[0]).all()


@pytest.mark.parametrize(
    ("data", "n_cells", "message"),
    [
        ([0, 1], 4, "not this list"),
        (ftl.Profile.piecewise_constant([0, 1], [1]), 4, "not this Profile"),
        (Density.piecewise_constant([0, 1], [0]), 4, "positive, finite mass"),
        (DATA["steps"], 0, "n_cells"),
        (DATA["steps"], 10**9, "above the limit"),
    ],
)
def test_bad_arguments_are_refused(data, n_cells, message):
    with pytest.raises(ftl.InputError, match=message):
        ftl.place_particles(data, n_cells)
