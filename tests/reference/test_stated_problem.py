"""Problems with a stated solution: what they derive, what they refuse, and their variants."""

import pickle
import subprocess
import sys
from dataclasses import replace

import mpmath
import numpy as np
import pytest
from scipy.special import erf

from ftlverify.reference import entropy_solution, godunov, l1_distance
from ftlverify.solver import Flux, InputError, StatedProblem, solve
from ftlverify.verification.cases.selection import all_cases, load_problem
from ftlverify.verification.selftest.manufactured_pairs import draw_manufactured_problem

WAVE = "2 + sin(2*pi*(x - t))"
X, T = np.linspace(-0.2, 1.2, 29), np.linspace(0, 0.4, 5)[:, None]


def stated(exact=WAVE, flux="u^2/2", boundary="periodic", **keywords):
    return StatedProblem(flux, exact, (0, 1), 0.4, boundary, **{"manufactured": True} | keywords)


FULL = stated(flux="(2 + cos(2*pi*x))*u^2/2", viscosity=0.02, source="-2*u*abs(u)")


def relative_residual(problem, x, t):
    """Of the equation, by differences of fourth order, with no use of SymPy."""

    def derivative(function, step):
        values = [function(k * step) for k in (-2, -1, 1, 2)]
        return (values[0] - 8 * values[1] + 8 * values[2] - values[3]) / (12 * step)

    dx, dt, u = 2e-4 * np.ptp(problem.domain), 2e-3 * problem.final_time, problem.exact
    terms = [
        derivative(lambda s: u(x, t + s), dt),
        derivative(lambda s: problem.flux(u(x + s, t), x + s, t), dx),
        -problem.viscosity * derivative(lambda s: derivative(lambda r: u(x + s + r, t), dx), dx),
        -problem.source(u(x, t), x, t),
    ]
    return np.abs(sum(terms)).max() / np.abs(terms).max()


def test_the_manufactured_source_is_that_worked_out_by_hand():
    problem, phase = stated(viscosity=0.02, source="-2*u"), 2 * np.pi * (X - T)
    u = 2 + np.sin(phase)
    g = 2 * np.pi * np.cos(phase) * (u - 1) + 0.08 * np.pi**2 * np.sin(phase) + 2 * u
    assert problem.source(0.7, X, T) == pytest.approx(g - 1.4, abs=1e-13)
    assert problem.exact(X, T) == pytest.approx(u, abs=1e-14)
    assert (*problem.state_range, problem.max_speed) == pytest.approx((1, 3, 3), abs=1e-14)


@pytest.mark.parametrize("seed", range(12))
def test_a_random_problem_is_solved_by_its_formula(seed):
    problem, _ = draw_manufactured_problem(np.random.default_rng(seed))
    x, t = np.linspace(*problem.domain, 41), np.linspace(0, problem.final_time, 7)[:, None]
    assert relative_residual(problem, x, t) < 1e-7
    assert np.abs(problem.flux.speed(problem.exact(x, t), x, t)).max() <= problem.max_speed * 1.001


@pytest.mark.parametrize("cells", [1, 7, 100, 5000])
def test_averages_are_exact_to_round_off_also_beyond_the_ends(cells):
    problem = stated("tanh(40*(x - t - 0.3))", boundary="given")
    edges = np.sort(np.random.default_rng(cells).uniform(-0.3, 1.3, cells + 1))
    with mpmath.workdps(40):
        x = [mpmath.mpf(edge) for edge in edges]
        masses = [mpmath.log(mpmath.cosh(40 * (edge - 0.25 - 0.3))) / 40 for edge in x]
        expected = np.array(np.diff(masses) / np.diff(x), dtype=float)
    solution = entropy_solution(problem, 0.25)
    assert np.abs(solution.averages(edges) - expected).max() < 8e-15  # 40 ulp of x, and the sums
    assert (problem.exact.averages(edges, 0.25) == solution.averages(edges)).all()
    assert np.diff(solution.cumulative(edges)) == pytest.approx(
        expected * np.diff(edges), abs=1e-13
    )


def test_the_reference_is_a_profile_with_a_bound():
    solution = entropy_solution(stated(), 0.5)
    assert (solution.method, solution.time, solution.window) == ("stated formula", 0.5, (0, 1))
    assert solution.error_bound < 1e-13
    facts = solution.mass, solution.total_variation, l1_distance(solution, stated().initial)
    assert facts == pytest.approx((2, 4, 4 / np.pi), abs=1e-13)
    with pytest.raises(InputError, match="out of reach"):
        entropy_solution(stated(), 0.1, tolerance=1e-18)
    with pytest.raises(InputError, match=r"not (smooth near|finite at) x = .*, t = (0\.9|1)"):
        entropy_solution(stated("x/(1 - t)", boundary="given"), 1.1)


def test_functions_give_arrays_of_the_broadcast_shape():
    problem = stated("1", "0*u", viscosity=1, source="erf(u)")
    for function in (problem.flux, problem.flux.speed, problem.source):
        assert function(np.ones((3, 1, 1)), X, T).shape == (3, 5, 29)
    assert problem.source(2, 0, 0) == pytest.approx(erf(2) - erf(1))
    assert stated().flux(3) == 4.5
    with pytest.raises(InputError, match=r"depends on x.*\(u, x, t\)"):
        FULL.flux(3)


@pytest.mark.parametrize("name", ["figure1_left", "burgers_shock"])
def test_a_plain_problem_has_the_same_attributes(name):
    problem, u = all_cases()[name].problem, np.linspace(0, 1, 29)
    for flux in (problem.flux, Flux.from_function(problem.flux)):
        assert (flux(u, X, 0.1) == flux(u)).all()
        assert (flux.speed(u, X, 0.1) == flux.speed(u)).all()
    assert np.array_equal(problem.source(u, X, T), np.zeros((5, 29)))
    assert (problem.viscosity, problem.exact) == (0, None)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"exact": "x*t", "flux": "u", "boundary": "given", "manufactured": False},
         r"is 1\.4 at x = 1, t = 0\.4.*manufactured = true"),
        ({"flux": "1.000001*u", "manufactured": False}, r"is 6\.28e-06 at"),
        ({"exact": "sin(6.28*x)"}, "exact solution is not periodic.*given"),
        ({"flux": "x*u"}, "flux is not periodic"),
        ({"source": "x"}, "source is not periodic"),
        ({"exact": "abs(x - 0.5)", "boundary": "given"}, r"not smooth near x = 0\.(5|49)"),
        ({"exact": "abs(t - 0.2)"}, r"not smooth near x = .*, t = 0\.(2|19)"),
        ({"exact": "1/(x - 0.3001)", "boundary": "given"}, r"not smooth near x = 0\.3"),
        ({"flux": "abs(u - 2.1)"}, "flux of the exact solution is not smooth"),
        ({"exact": "1 if x < 0.5 else 0"}, "must be smooth"),
        ({"exact": "log(x)", "boundary": "given"}, "not finite at x = 0, t = 0"),
        ({"exact": "sqrt(x + 0.05)", "boundary": "given"}, r"ghost.*not finite at x = -0\.12"),
        ({"exact": "1/(x - 1.1)", "boundary": "given"}, r"ghost cells.*not smooth near x = 1\.1"),
        ({"source": "sqrt(u - 2)"}, "source is not finite"),
        ({"exact": "1/(x - x)"}, "not finite"),
        ({"exact": "exp(exp(x - x + 1e300))"}, "not finite"),
        ({"exact": "((((2*x)^64)^64)^64)^64"}, "not finite"),
        ({"exact": "(2*x)^999999999"}, "not finite"),
        ({"exact": "sqrt(x - x - 1)"}, "not finite"),
        ({"exact": "u"}, "the variables are x, t"),
        ({"exact": "__import__('os').getcwd()"}, "only numbers"),
        ({"exact": np.sin}, "must be text"),
        ({"exact": "sin(" * 60 + "x" + ")" * 60}, "nests more than 40"),
        ({"exact": "+".join(f"sin({k}*x + t)*cos({k}*x - t)*exp(x/{k})" for k in range(2, 30))},
         "more than 400"),
        ({"exact": "sin(" * 35 + "x" + ")" * 35, "viscosity": 1}, "derivative .* more than 8,000"),
        ({"boundary": "open"}, '"periodic" or "given"'),
        ({"viscosity": -1}, "0 or more"),
        ({"viscosity": np.nan}, "finite"),
        ({"manufactured": "false"}, "true or false"),
    ],
)  # fmt: skip
def test_refusals(keywords, message):
    with pytest.raises(InputError, match=message):
        stated(**keywords)


def test_our_own_schemes_refuse_it():
    with pytest.raises(InputError, match="no source, viscosity"):
        solve(FULL, 10)
    with pytest.raises(InputError, match="entropy_solution"):
        godunov(FULL, 10)


def test_it_pickles_and_its_fingerprint_follows_the_definition_alone():
    copy = pickle.loads(pickle.dumps(FULL))
    assert (copy.source(1, X, T) == FULL.source(1, X, T)).all()
    assert copy.fingerprint == replace(FULL, name="other").fingerprint == FULL.fingerprint
    assert stated("2 - sin(2*pi*t - 2*pi*x)", "0.5*u*u").fingerprint == stated().fingerprint
    changes = [
        {},
        {"viscosity": 0.021},
        {"source": "-2*u"},
        {"boundary": "given"},
        {"final_time": 0.3},
        {"domain": (0, 2)},
        {"flux": "u^2"},
        {"exact": WAVE + "/2"},
    ]
    assert len({replace(FULL, **change).fingerprint for change in changes}) == len(changes)


def test_variants_change_one_thing_and_are_solved_by_their_formulas():
    steady, level = FULL.variant(FULL.steady(0.1)), FULL.variant(FULL.constant_in_x(0.3))
    line = FULL.variant(FULL.linear_in_x(), boundary="given")
    assert steady.exact(X, 0.4) == pytest.approx(FULL.exact(X, 0.1))
    assert level.exact(0.9, T) == pytest.approx(FULL.exact(0.3, T))
    assert np.abs(np.diff(line.exact(X, T), 2)).max() < 1e-14 < np.ptp(line.exact(X, 0))

    inviscid, inert = FULL.variant(viscous=False), FULL.variant(reacting=False)
    frozen = FULL.variant(flux_at=0.1)
    assert (inviscid.viscosity, inert.viscosity) == (0, 0.02)
    assert (inert.source(1, X, T) == inert.source(2, X, T)).all()
    assert frozen.flux(2) == pytest.approx(FULL.flux(2, 0.1), rel=1e-15)
    logistic = load_problem("forced_logistic")
    others = logistic.variant(reacting=False), logistic.variant(logistic.steady(1 / 3))
    for problem in (steady, level, line, inviscid, inert, frozen, *others):
        assert relative_residual(problem, X, T) < 1e-7


def test_sympy_is_loaded_only_for_such_a_problem():
    code = """
import sys
import ftlverify.reports.cli
from ftlverify.verification.harness.planning import plan
from ftlverify.solver import load_problem
plan(depth="quick"), load_problem("inflow_shock")
assert "sympy" not in sys.modules
load_problem("inflow_left")
assert "sympy" in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)
