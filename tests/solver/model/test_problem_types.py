import math
import pickle

import numpy as np
import pytest

from ftlverify.solver import Density, InputError, Problem, Profile, Velocity
from ftlverify.solver.model.formula import Formula


@pytest.fixture(params=["formula", "callable"])
def law(request):
    if request.param == "formula":
        return Velocity.from_formula
    return lambda text, rho_max=1: Velocity.from_function(Formula(text, "rho").__call__, rho_max)


@pytest.mark.parametrize(
    ("text", "lipschitz"),
    [
        ("0.5 - rho", 1),
        ("1 - rho^50", 50),
        ("exp(-40*rho)", 40),
        ("min(1, 0.25*(1/rho - 1))", 6.25),
        ("1 - rho - 0.1*tanh(1e6*(rho - 0.31))", 100_001),
        ("1 - rho - 1e-6*tanh(1e9*(rho - 0.31))", 1001),
        ("1/(1 + exp((rho - 0.25)/0.06))", 1 / 0.24),
    ],
)
def test_lipschitz_constant_is_tight_and_never_low(law, text, lipschitz):
    assert lipschitz <= law(text).lipschitz <= lipschitz * (1 + 1e-4)


@pytest.mark.parametrize(
    ("text", "caveat"),
    [
        ("0.5 - rho", ""),
        ("1 - rho if rho < 0.5 else 1/(4*rho)", ""),
        ("min(1, 0.25*(1/rho - 1))", "kink at ρ = 0.2"),
        ("1 - rho^2", "vanishes at ρ = 0"),
        ("1 - rho^1.5", "vanishes at ρ = 0"),
        ("-(rho - 0.4)^3", "vanishes at ρ = 0.4"),
        ("1", "vanishes"),
    ],
)
def test_laws_outside_the_assumptions_are_marked(law, text, caveat):
    v = law(text)
    assert caveat in v.caveat
    assert v.meets_assumptions == (not caveat)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rho", "increases"),
        ("1 - rho + 0.1*exp(-(1e4*(rho - 0.3))^2)", "increases"),
        ("-log(rho)", "finite"),
        ("sqrt(0.5 - rho)", "finite"),
        ("1 - sqrt(rho)", "Lipschitz"),
        ("1 - rho^0.9", "Lipschitz"),
        ("1 - rho + (1e-6 if rho < 0.4 else 0)", "Lipschitz"),
    ],
)
def test_bad_laws_are_refused(law, text, message):
    with pytest.raises(InputError, match=message):
        law(text)


@pytest.mark.parametrize(
    "text", ["(1 - rho)^4.65", "1 - exp(-0.3*(1/rho - 1))", "max(0, 1 - 2*rho)"]
)
def test_pieces_equal_the_law_to_round_off(text):
    v, rho = Velocity.from_formula(text), np.random.default_rng(0).random(10_000)
    assert np.abs(v.pieces(rho) - v(rho)).max() < 1e-14


def test_a_scalar_callable_is_only_called_inside_its_range():
    seen = []

    def scalar(rho):
        seen.extend(np.ravel(rho))
        return math.exp(-rho) if rho < 1 else math.exp(-1) / rho

    v = Velocity.from_function(scalar, 2)
    assert v([-1, 0.5, 3]) == pytest.approx([1, math.exp(-0.5), math.exp(-1) / 2])
    assert (min(seen), max(seen)) == (0, 2)


def test_a_noisy_callable_does_not_compile():
    assert not Velocity.from_function(lambda rho: np.exp(-np.float32(rho)), 1).compiles


def test_wave_speeds():
    v = Velocity.from_formula("(1 - rho)^2")
    assert v.wave_speed([1 / 3, 1]) == pytest.approx([0, 0], abs=1e-15)
    assert v.max_lagrangian_speed(1) == pytest.approx(8 / 27)
    assert v.max_lagrangian_speed(0.5) == pytest.approx(0.25)
    assert Velocity.from_formula("0.5 - rho").max_wave_speed(0.8) == pytest.approx(1.1)


def test_a_falling_table_gives_a_falling_law_through_its_rows():
    rho, speeds = [0, 0.2, 0.5, 1], [1, 0.99, 0.1, 0]
    v = Velocity.from_table(rho, speeds)
    assert v(rho) == pytest.approx(speeds, abs=1e-15)
    assert v.meets_assumptions
    with pytest.raises(InputError, match="increases"):
        Velocity.from_table(rho, [1, 0.5, 0.6, 0])
    with pytest.raises(InputError, match="density 0"):
        Velocity.from_table([0.1, 1], [1, 0])


@pytest.mark.parametrize(
    ("text", "support", "mass", "variation"),
    [
        ("0.8*cos(pi*x/2)^2", (-1, 1), 0.8, 1.6),
        ("0.8 if x < 0.3 else 0.4", (-1, 1), 1.32, 1.6),
        ("1 if 0.3 < x < 0.3001 else 0.1", (0, 1), 0.10009, 2),
        ("0 if -0.2 < x < 0.1 else 1 - x^2", (-1, 1), 4 / 3 - 0.297, 3.9),
        ("exp(-x^2)", (-30, 30), math.sqrt(math.pi), 2),
    ],
)
def test_functions_with_jumps(text, support, mass, variation):
    density = Density.from_function(Formula(text, "x"), support)
    assert abs(density.mass - mass) <= density.error_bound < 1e-10
    assert density.cumulative(support[1] + 1) == pytest.approx(mass, abs=1e-12)
    assert density.total_variation == pytest.approx(variation, abs=1e-11)


def test_the_support_leaves_out_vacuum():
    assert Density.piecewise_constant([0, 1, 2, 3], [0, 1, 0]).support == (1, 2)
    parabola = Density.from_function(lambda x: max(0, 1 - x * x), (-2, 3))
    assert parabola.support == pytest.approx((-1, 1), abs=1e-12)


def test_piecewise_linear():
    density = Density.piecewise_linear([0, 1, 3], [0.5, 1, 0])
    assert density([-1, 0, 0.5, 2, 3]).tolist() == [0, 0.5, 0.75, 0.5, 0]
    assert (density.mass, density.total_variation, density.cumulative(1)) == (1.75, 2, 0.75)


@pytest.mark.parametrize(
    ("edges", "values", "final_time", "message"),
    [
        ([0, 1], [-0.1], 1, "negative"),
        ([0, 1], [1.1], 1, "above rho_max"),
        ([0, 1], [0], 1, "mass"),
        ([0, 1], [math.nan], 1, "finite"),
        ([0, 2, 1], [1, 1], 1, "increasing"),
        ([0, 1], [1, 1], 1, "need 1 values"),
        ([0, 1], [1], 0, "final_time"),
        ([0, 1], [1], "1", "final_time"),
    ],
)
def test_bad_problems_are_refused(edges, values, final_time, message):
    v = Velocity.from_formula("1 - rho")
    with pytest.raises(InputError, match=message):
        Problem(v, Density.piecewise_constant(edges, values), final_time)


def test_the_fingerprint_follows_the_definition_alone():
    def problem(formula="1 - rho", edge=0, value=0.4, final_time=1, name=""):
        data = Density.piecewise_constant([-1, edge, 1], [0.8, value])
        return Problem(Velocity.from_formula(formula), data, final_time, name=name)

    same = [problem(), problem("-(rho - 1)", name="other"), pickle.loads(pickle.dumps(problem()))]
    others = [problem("1 - rho^1.001"), problem(edge=1e-5), problem(value=0.40001)]
    assert len({p.fingerprint for p in same}) == 1
    assert len({p.fingerprint for p in [problem(), problem(final_time=1.001), *others]}) == 5


def test_an_extreme_that_is_a_limit_at_a_jump_is_kept():
    rng = np.random.default_rng(15)
    sizes, phases = rng.normal(size=3) / 2, 7 * rng.random(3)

    def ripple(x):
        waves = sum(
            sizes[k] * np.sin(2 * np.pi * (k + 1) * (x - 0.37) + phases[k]) for k in range(3)
        )
        return -0.3 + 1e-6 * np.maximum(waves, 0) * np.where(x < 0.37 + 0.6, 1, -1)

    profile, values = (
        Profile.from_function(ripple, (0.37, 1.37)),
        ripple(np.linspace(0.37, 1.37, 10**5)),
    )
    assert profile.minimum <= values.min() + 1e-15
    assert profile.maximum >= values.max() - 1e-15
