"""The reconstructions that the scalar and the systems' trial solvers share."""

import numpy as np
import pytest

from ftlverify.solver.model.arrays import EPS
from ftlverify.verification.selftest.pairs import Recipe
from ftlverify.verification.selftest.stencils import LIMITERS, limited_lines, weno5, weno5_at_face


@pytest.mark.parametrize("noise", [0, 1])
def test_the_two_forms_of_weno5_differ_only_by_rounding(noise):
    u = np.sin(np.linspace(0, 7, 500)) + noise * np.random.default_rng(0).random(500)
    in_differences = weno5(u, 1, Recipe.linear_weights, 1e-6, False)
    in_values = weno5_at_face.py_func(u[:-4], u[1:-3], u[2:-2], u[3:-1], u[4:], 1e-6)
    assert np.abs(in_values - in_differences).max() <= 16 * EPS * np.abs(u).max()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("limiter", "slope"), [("minmod", 2), ("van_leer", 2.4), ("mc", 2.5), ("superbee", 3)]
)
def test_a_limiter_has_its_slope_and_none_at_an_extremum(limiter, slope, sign):
    west, east = limited_lines(sign * np.array([0.0, 2, 5, 4]), LIMITERS[limiter], 1.0)
    assert east - west == pytest.approx([sign * slope, 0])
