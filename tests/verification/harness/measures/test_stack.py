"""Measures taken of all the snapshots at once, against the same taken one by one."""

import numpy as np
import pytest
from scipy.integrate import simpson
from solution_files import OPEN, PERIODIC, TRAFFIC

from ftlverify.solver import Density, InputError
from ftlverify.verification.harness.measures import residuals as family
from ftlverify.verification.harness.measures.domains import reach
from ftlverify.verification.harness.measures.norms import variation_of
from ftlverify.verification.harness.measures.snapshot import Stack

PROBLEMS = pytest.mark.parametrize(
    "problem", [TRAFFIC, OPEN, PERIODIC], ids=["line", "open", "periodic"]
)


def ragged(problem, count):
    """Yield rough step functions, each on its own mesh and with its own number of cells."""
    random, (low, high) = np.random.default_rng(0), problem.state_range
    for n_cells in random.integers(3, 30, count):
        inner = np.sort(random.uniform(*reach(problem), n_cells - 1))
        edges = np.r_[reach(problem)[0], inner, reach(problem)[1]]
        yield Density.signed(edges, low + (high - low) * random.uniform(-0.2, 1.2, n_cells))


@PROBLEMS
def test_padding_a_short_row_changes_no_measure(problem):
    steps = list(ragged(problem, 9))
    stack = Stack.of(steps)
    assert stack.values.min(axis=1).tolist() == [step.values.min() for step in steps]
    assert (stack.values * stack.widths).sum(axis=1) == pytest.approx([s.mass for s in steps])
    one_by_one = [variation_of(problem, step.values) for step in steps]
    assert variation_of(problem, stack.values) == pytest.approx(one_by_one)


@pytest.mark.parametrize(
    ("edges", "values"),
    [
        ([0, 2, 1], [1, 1]),
        ([0, np.nan, 2], [1, 1]),
        ([0, 1, np.inf], [1, 1]),
        ([0, 1, 2], [1, np.nan]),
    ],
)
def test_a_row_that_is_no_step_function_is_refused(edges, values):
    stack = Stack(np.array([[0.0, 1, 2], edges]), np.array([[1.0, 1], values]))
    with pytest.raises(InputError):
        stack.densities()


@PROBLEMS
def test_the_residuals_are_those_of_the_definition(problem):
    """Integrate the residuals cell by cell and constant by constant, with SciPy's splines."""
    steps = list(ragged(problem, family.INTERVALS + 1))
    (left, span), ks = family._knots(problem), family._kruzhkov_constants(problem)
    low, flux = ks.min(), problem.flux

    def integrals(step, nu):
        """[law, spline] of ∫ η φ, or with nu = 1 of ∫ q φ′. Outside, the state is the least."""
        s = np.clip((step.edges - left) / span + family.OVERHANG, 0, family.KNOTS - 1)
        over_cells = np.diff(family._SPLINE(np.r_[0, s, family.KNOTS - 1], nu), axis=0)
        rho, k = np.r_[low, step.values, low], ks[:, None]
        if nu:
            return (
                np.vstack([np.sign(rho - k) * (flux(rho) - flux(ks)[:, None]), flux(rho)])
                @ over_cells
            )
        return span * np.vstack([np.abs(rho - k), rho]) @ over_cells

    length = family.INTERVALS // family.WINDOWS
    stored = [
        integrals(s, 0)
        for s in (family.as_step_function(problem, problem.initial), *steps[length::length])
    ]
    flows, dt = np.array([integrals(s, 1) for s in steps]), problem.final_time / family.INTERVALS
    flux_terms = [
        simpson(flows[t : t + length + 1], dx=dt, axis=0)
        for t in range(0, family.INTERVALS, length)
    ]
    found = family._single_spline_residuals(problem, Stack.of(steps))
    np.testing.assert_allclose(found, flux_terms - np.diff(stored, axis=0), atol=1e-12)
