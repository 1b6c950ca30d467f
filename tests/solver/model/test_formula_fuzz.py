"""Seeded fuzzing of the formula parser."""

import contextlib
import operator

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ftlverify.solver import InputError
from ftlverify.solver.model.formula import MAX_LENGTH, Formula

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=300)
X = np.linspace(0.1, 0.9, 5)

# An expression is its text and a NumPy function of its own. Each is analytic, so that
# Im f(x + ih)/h gives its derivative to round-off.
leaves = st.just(("x", lambda x: x)) | st.integers(1, 30).map(
    lambda n: (str(n / 10), lambda x: n / 10 + 0 * x)
)
RULES = {
    "({} + {})": operator.add,
    "({} − {})": operator.sub,
    "({} * -{})": lambda a, b: -a * b,
    "({} / (2 + cos({})))": lambda a, b: a / (2 + np.cos(b)),
    "((2 + sin({}))^atan({}))": lambda a, b: (2 + np.sin(a)) ** np.arctan(b),
    "(sqrt(1 + {}**2) * exp(sin({})))": lambda a, b: np.sqrt(1 + a * a) * np.exp(np.sin(b)),
    "({} if x < 0.45 else {})": lambda a, b: np.where(X < 0.45, a, b),
}


def combine(rule, a, b):
    return rule.format(a[0], b[0]), lambda x: RULES[rule](a[1](x), b[1](x))


expressions = st.recursive(
    leaves, lambda part: st.builds(combine, st.sampled_from(list(RULES)), part, part), max_leaves=8
)


@seeded
@given(expressions)
def test_values_and_derivatives_agree_with_numpy(expression):
    text, function = expression
    formula = Formula(text, "x")
    np.testing.assert_allclose(formula(X), function(X), rtol=1e-11, atol=1e-11)
    slope = function(X + 1e-30j).imag / 1e-30
    np.testing.assert_allclose(formula.derivative(X), slope, rtol=1e-10, atol=1e-10)


WORDS = "x ** 1e308 9 0 1j True if else and or not lambda min( where( piecewise( sqrt( __import__("
scraps = st.sampled_from([*WORDS.split(), *"+-*/^()[]<>=,.:'\"\\\n\0"])


@settings(seeded, max_examples=600)
@given(st.text(max_size=20) | st.lists(scraps, max_size=12).map(" ".join))
def test_any_text_is_a_function_or_is_refused(text):
    with contextlib.suppress(InputError):
        formula = Formula(text, "x")
        assert formula(X).dtype == formula.derivative(X).dtype == np.float64
        assert formula(X).shape == formula.derivative(X).shape == X.shape


@pytest.mark.parametrize(
    ("opening", "closing"),
    [("(", ")"), ("-", ""), ("x+", ""), ("x^", ""), ("sin(", ")"), ("1 if x<0 else ", "")],
)
def test_the_deepest_text_that_fits_is_refused(opening, closing):
    depth = (MAX_LENGTH - 1) // len(opening + closing)
    with pytest.raises(InputError, match="200"):
        Formula(opening * depth + "x" + closing * depth, "x")


def test_a_word_processor_s_dash_is_a_minus():
    assert Formula("0.5 – x", "x")(2.0) == -1.5
