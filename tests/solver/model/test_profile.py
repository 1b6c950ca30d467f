import math
from fractions import Fraction

import numpy as np
import pytest

from ftlverify.solver import Density, InputError, Profile

SINE = Profile.from_function(lambda x: 0.5 + np.sin(np.pi * x), (0, 2))
STEPS = Profile.piecewise_constant([-1, 0, 0.5, 2], [-1, 0.1, 3])


def sine_averages(edges):
    """By a product formula, which does not cancel in narrow cells."""
    centres, halves = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
    return 0.5 + np.sin(np.pi * centres) * np.sinc(halves)


def test_smooth_data_are_resolved_to_round_off():
    x = np.linspace(0, 2, 20001)
    assert np.abs(SINE(x) - (0.5 + np.sin(np.pi * x))).max() < 2e-15
    assert (SINE.minimum, SINE.maximum) == (-0.5, 1.5)
    assert SINE.error_bound < 1e-13


@pytest.mark.parametrize("n_cells", [1, 7, 100_000])
def test_averages_keep_their_digits_on_any_mesh(n_cells):
    edges = np.linspace(0, 2, n_cells + 1)
    assert np.abs(SINE.averages(edges) - sine_averages(edges)).max() < 3e-15


@pytest.mark.parametrize(
    "edges", [np.linspace(-3, 7, 1001), [-1e6 - 0.3, 0.3, 0.4, 50.5], [-2, 0, 2, 4], [4.1, 4.2]]
)
def test_a_periodic_profile_repeats(edges):
    wave, edges = SINE.continued(periodic=True), np.array(edges, dtype=float)
    expected = sine_averages(edges)
    assert wave.averages(edges) == pytest.approx(expected, abs=1e-14)
    assert np.diff(wave.cumulative(edges)) / np.diff(edges) == pytest.approx(expected, abs=1e-12)
    assert wave(edges) == pytest.approx(0.5 + np.sin(np.pi * (edges % 2)), abs=1e-14)


def test_averages_of_steps_are_those_of_exact_arithmetic():
    profile = STEPS.continued(far_states=(7, -2))
    breaks, states = [-9, -1, 0, 0.5, 2, 9], [7, -1, 0.1, 3, -2]
    edges = np.sort(np.random.default_rng(0).uniform(-3, 4, 30))

    def integral(x):
        reached = [Fraction(min(x, edge)) for edge in breaks]
        return sum(Fraction(u) * width for u, width in zip(states, np.diff(reached), strict=True))

    exact = np.diff([integral(x) for x in edges]) / np.diff([Fraction(x) for x in edges])
    assert profile.averages(edges) == pytest.approx(exact.astype(float), rel=1e-15, abs=1e-15)
    assert profile.cumulative(edges) == pytest.approx([integral(x) - integral(-1) for x in edges])


def test_a_constant_comes_out_exactly_even_across_pieces():
    profile = Profile.piecewise_constant([0, 0.3, 0.7, 1], [0.1, 0.1, 0.1])
    assert set(profile.averages(np.linspace(-1, 2, 38))) == {0.1}


def test_the_continuation_counts_in_values_and_variation():
    assert STEPS.far_states == (-1, 3)
    assert STEPS([-5, -1, 0, 2, 5]).tolist() == [-1, -1, 0.1, 3, 3]
    assert STEPS.total_variation == 4
    assert STEPS.continued(far_states=(0, 0)).total_variation == 8
    assert STEPS.continued(periodic=True).total_variation == 8
    assert STEPS.continued(periodic=True)([2, -1.5]).tolist() == [-1, 3]
    assert STEPS.continued(periodic=True).continued().far_states == (-1, 3)


def test_straight_lines_end_exactly_at_their_last_value():
    ramp = Profile.piecewise_linear([0, 0.3, 1], [-1, 0.7, 0.1])
    assert (ramp.far_states, ramp.minimum, ramp.maximum) == ((-1, 0.1), -1, 0.7)
    assert ramp.averages([0, 0.3, 1, 2]) == pytest.approx([-0.15, 0.4, 0.1], rel=1e-14)


def test_jumps_are_found_where_they_were_put():
    square = Profile.from_function(lambda x: -1.0 if 0 <= x <= 0.25 else 2.0, (-1, 1))
    assert square.edges.tolist() == [-1, 0, 0.25, 1]
    assert square.values.tolist() == [2, -1, 2]


@pytest.mark.parametrize("kind", [Profile, Density])
def test_a_function_that_rises_up_to_a_jump_keeps_its_peak(kind):
    tooth = kind.from_function(lambda x: x if x < 0.5 else 0, (0, 1))
    assert [tooth.maximum, tooth(0.4), tooth.total_variation] == pytest.approx([0.5, 0.4, 1])


def test_the_error_bound_holds_with_jumps_and_kinks():
    def function(x):
        return np.where(x < 1 / 3, np.abs(np.sin(5 * x)), -np.exp(x))

    profile = Profile.from_function(function, (-1, 1))
    mass = (4 + math.cos(5) - math.cos(5 / 3)) / 5 - math.e + math.exp(1 / 3)
    assert abs(profile.mass - mass) <= profile.error_bound < 1e-12


def test_a_density_is_a_profile_in_vacuum():
    density = Density.piecewise_constant([0, 1, 2], [1, 3])
    assert density.averages([-1, 0.5, 3]) == pytest.approx([1 / 3, 3.5 / 2.5])
    assert density.cumulative([-np.inf, np.inf]).tolist() == [0, 4]
    assert type(density.continued(periodic=True)) is Profile


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Profile.piecewise_constant([0, 1], [1, 2]), "2 edges need 1 values"),
        (lambda: Profile.piecewise_linear([0, 1], [1]), "2 positions need 2 values"),
        (lambda: Profile.from_function(np.sin, (0, 1, 2)), "two numbers"),
        (lambda: Profile.from_function(np.log, (0, 1)), "must be finite"),
        (lambda: STEPS.averages([1, 0]), "strictly increasing"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(InputError, match=message):
        build()


@pytest.mark.parametrize(
    ("mean", "height", "frequency"), [(0, 1, 1e5), (0, 1, 1e20), (1, 1e-7, 1e5), (0, 1e-12, 1e7)]
)
def test_a_fast_oscillation_is_not_taken_for_round_off(mean, height, frequency):
    with pytest.raises(InputError, match=r"too rough .* table of values"):
        Profile.from_function(lambda x: mean + height * np.sin(frequency * x), (0, 2))


def test_the_round_off_of_terms_that_cancel_is_not_too_rough():
    profile = Profile.from_function(lambda x: (1 + x) ** 2 - 1 - 2 * x - x**2, (0, 2))
    assert max(profile.maximum, -profile.minimum) < 1e-14
