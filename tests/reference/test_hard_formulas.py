"""Exact solutions that are deeply nested or lose digits, and the check of each derived source."""

import functools
import pickle
import sys

import numpy as np
import pytest
import sympy
from random_formulas import random_formula

from ftlverify.reference.manufactured import expressions
from ftlverify.solver import InputError, ShallowWater, StatedProblem, SystemProblem

WAVE = "2 + sin(2*pi*(x - t))"
X, T = np.linspace(0, 1, 29), np.linspace(0, 0.4, 5)[:, None]


def manufactured(exact, flux="u^2/2", **keywords):
    return StatedProblem(flux, exact, (0, 1), 0.4, "given", manufactured=True, **keywords)


def nested(template, depth, innermost="(x - t)"):
    return functools.reduce(lambda inner, _: template.format(inner), range(depth), innermost)


@pytest.mark.parametrize(
    ("exact", "flux"),
    [
        (nested("tanh({})", 10), "u^2/2"),
        (nested("cosh({}/2)", 8), "u^2/2"),
        (nested("abs(2 + sin({}))", 4), "u^2/2"),
        (nested("tanh({})", 3), nested("tanh({})", 5, "u")),
        ("tanh(tanh(((x + t + 1)/3)^40))", "u"),
    ],
)
def test_nested_functions_take_little_work(exact, flux):
    manufactured("x")  # the imports are not counted
    calls = iter(range(5_000_000))  # SymPy alone makes over 25 million for the first
    sys.setprofile(lambda *_: next(calls))
    try:
        problem = manufactured(exact, flux, viscosity=0.01)
    finally:
        sys.setprofile(None)
    assert np.array_equal(pickle.loads(pickle.dumps(problem)).exact(X, T), problem.exact(X, T))
    steady = problem.variant(problem.steady(0.1))
    assert steady.exact(X, 0.3) == pytest.approx(problem.exact(X, 0.1), abs=1e-14)


def test_a_cotangent_that_arises_in_a_variant_is_read_back():
    problem = manufactured("tan(pi*(t + 9)/20 - (x + 1)/2)")
    assert problem.variant(problem.steady(1)).exact(X, 0) == pytest.approx(1 / np.tan((X + 1) / 2))


def far_problem(exact, start=1e5, boundary="periodic", flux="u"):
    return StatedProblem(flux, exact, (start, start + 1), 0.4, boundary)


@pytest.mark.parametrize(
    ("exact", "start"),
    [
        (WAVE, 1e5),
        (WAVE, -1e6),
        ("2 + sin(2*pi*x)*cos(2*pi*t) - cos(2*pi*x)*sin(2*pi*t)", 1e5),
        ("2 + sin(2*pi*(x - t + 1e6))", 0),
    ],
)
def test_a_formula_that_loses_digits_is_accepted_with_a_true_error_bound(exact, start):
    problem, edges = far_problem(exact, start), np.linspace(0, 1, 65)
    means = 2 - np.diff(np.cos(2 * np.pi * edges)) / (2 * np.pi * np.diff(edges))
    error = np.abs(problem.initial.averages(start + edges) - means).mean()
    assert error <= problem.initial.error_bound < 1e-8


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((WAVE, 1e9), "loses too many digits.*nearer to x = 0"),
        ((WAVE, 1e12), "loses too many digits"),
        ((WAVE + " + abs(x - 100000.3)/20", 1e5, "given"), r"not smooth near x = 100000\.3,"),
        (("sin(1e7*(x - t))", 0, "given"), "varies too fast"),
        (("sin(6.28318*(x - t))",), "not periodic"),
        ((WAVE, 1e5, "periodic", "1.000001*u"), "does not solve the equation"),
    ],
)
def test_lost_digits_excuse_no_other_flaw(arguments, message):
    with pytest.raises(InputError, match=message):
        far_problem(*arguments)


@pytest.mark.parametrize("wrong_term", range(5))
def test_a_source_with_one_term_slightly_wrong_is_refused(wrong_term, monkeypatch):
    right_terms = expressions.residual_terms

    def wrong_terms(*arguments):
        terms = right_terms(*arguments)
        terms[wrong_term] *= 1.001
        return terms

    monkeypatch.setattr(expressions, "residual_terms", wrong_terms)
    with pytest.raises(InputError, match="but finite differences of the solution give"):
        manufactured(WAVE, "(1 + x)*u^2/2", viscosity=0.02, source="-2*u")


@pytest.mark.parametrize(
    ("exact", "keywords"),
    [
        ("0", {"source": "cos(u + 1)/3"}),
        ("1e6 + sin(x - t)/1000", {"viscosity": 10}),
        ("2 + sin(512*pi*x)*cos(40*t)", {"viscosity": 1}),
        ("tanh(100*(x - t - 0.3))", {"viscosity": 0.01}),
        (WAVE, {"source": "-1e13*(u/3 - (2 + sin(2*pi*x - 2*pi*t))/3)"}),
        *((random_formula(np.random.default_rng(seed), "xt", 3), {}) for seed in range(100, 110)),
    ],
)
def test_a_right_source_is_accepted_however_hard_the_differences(exact, keywords):
    assert np.isfinite(manufactured(exact, **keywords).source(1, X, T)).all()


def test_a_wrong_source_of_a_system_is_refused(monkeypatch):
    def water():
        return SystemProblem.from_formulas(
            ShallowWater(), [WAVE, "cos(2*pi*x)"], (0, 1), 0.4, bed="cos(2*pi*x)", manufactured=True
        )

    assert water().has_a_source
    right = sympy.sin.fdiff
    monkeypatch.setattr(sympy.sin, "fdiff", lambda self, index=1: 1.001 * right(self, index))
    sympy.core.cache.clear_cache()
    try:
        with pytest.raises(InputError, match="finite differences"):
            water()
    finally:
        sympy.core.cache.clear_cache()
