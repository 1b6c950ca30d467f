import math

import numpy as np
import pytest
from scipy.stats import linregress, t

from ftlverify.solver import InputError
from ftlverify.verification import convergence_order
from ftlverify.verification.harness.measures.orders import error_laws

H = 0.5 ** np.arange(4)


def test_any_refinement_ratios_in_any_order():
    h = 1 / np.array([200, 50, 330, 75])
    fit = convergence_order(h, h)
    assert [*fit.pairwise, fit.order, *fit.interval] == pytest.approx([1] * 6)
    assert fit.status == "converging"
    assert fit.asymptotic.all()


@pytest.mark.parametrize(
    ("errors", "status"),
    [
        ([0, 0, 0, 0], "exact"),
        ([1, 0.5, 0, 0], "exact"),
        ([1, 1, 1, 1], "stalled"),
        ([1, 0.5, 0.25, 0.25], "stalled"),
        ([1, 2, 4, 8], "diverging"),
        ([1, 0.1, 0.01, 0.02], "undecided"),
        ([1, 0, 0.1, 0], "undecided"),
        ([1, math.nan, 0.25, 0.125], "invalid"),
        ([math.inf, 1, 0.5, 0.25], "invalid"),
        ([1, 0.5, 0.25, -0.125], "invalid"),
        ([math.nan, 0, 0, 0], "invalid"),
    ],
)
def test_status(errors, status):
    assert convergence_order(H, errors).status == status


@pytest.mark.parametrize(
    ("errors", "status"),
    [
        ([0.326, 0.310, 0.296], "undecided"),
        (0.01 + 2 * 0.5 ** np.arange(3, 10), "stalled"),
        (0.01 + 2 * 0.5 ** np.arange(3, 12), "stalled"),
        ([1e-4, 1e-8, 1e-12, 2e-16, 3e-16, 5e-16], "converging"),
        (0.5 ** np.arange(6) * [1, 3, 1, 3, 1, 3], "undecided"),
        (0.5 ** np.arange(5) * [1, 3, 1, 3, 1], "undecided"),
        ([1e40, 1e18, 1e-2], "undecided"),
        ([1e-4, 1e-3, 1e-2, 0.1, 1, 0.05], "undecided"),
        ([1.83e-3, 1.47e-3, 1.39e-3, 3.45e-5, 2.46e-5], "undecided"),
        ([0, 1e-16, 0], "exact"),
        ([1e-2, 0, 1e-3], "undecided"),
        (1e-20 * H, "converging"),
        (H**0.2, "converging"),
    ],
)
def test_the_status_is_converging_only_on_clear_evidence(errors, status):
    assert convergence_order(0.5 ** np.arange(len(errors)), errors).status == status


def test_levels_at_round_off_are_left_out_of_the_fit():
    fit = convergence_order(0.5 ** np.arange(6), [1e-4, 1e-8, 1e-12, 2e-16, 3e-16, 5e-16])
    assert fit.order == pytest.approx(np.log2(1e4))
    assert fit.asymptotic.tolist() == [True] * 3 + [False] * 3
    assert convergence_order(H, [1e-3, 1e-5, 2e-7, 3e-7], floor=1e-6).status == "converging"


def test_growing_errors_have_a_negative_order():
    assert convergence_order(H, 1 / H).order == pytest.approx(-1)


def test_coarse_levels_are_flagged_and_left_out_of_the_fit():
    fit = convergence_order(0.5 ** np.arange(6), [1, 0.95, 0.8, 0.4, 0.2, 0.1])
    assert fit.asymptotic.tolist() == [False, False, True, True, True, True]
    assert fit.order == pytest.approx(1)


def test_the_interval_is_that_of_linear_regression():
    errors = H * [1, 1.01, 0.99, 1.005]
    line = linregress(np.log(H), np.log(errors))
    radius = t.ppf(0.975, 2) * line.stderr
    assert convergence_order(H, errors).interval == pytest.approx(
        line.slope + radius * np.r_[-1, 1]
    )
    assert convergence_order(H[:2], errors[:2]).interval == (-math.inf, math.inf)


@pytest.mark.parametrize(
    ("h", "errors"), [([], []), ([1], [1]), ([1, 1], [1, 2]), ([1, 0], [1, 2])]
)
def test_bad_meshes_are_refused(h, errors):
    with pytest.raises(InputError, match="mesh sizes"):
        convergence_order(h, errors)


def test_each_error_model_fits_its_own_data_best():
    n = 100.0 * 2 ** np.arange(6)
    power, logarithmic = error_laws(n, n**-0.7)
    assert power < 1e-12 < 1e-2 < logarithmic
    power, logarithmic = error_laws(n, (2 + np.log(n)) / n)
    assert logarithmic < 1e-12 < 1e-3 < power
