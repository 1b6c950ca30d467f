import pickle

import numpy as np
import pytest
import sympy

from ftlverify.solver import InputError
from ftlverify.solver.model.formula import Formula

X = np.linspace(0.05, 0.95, 10)
FUNCTIONS = [
    "sqrt",
    "exp",
    "log",
    "sin",
    "cos",
    "tan",
    "asin",
    "acos",
    "atan",
    "sinh",
    "cosh",
    "tanh",
    "erf",
]


@pytest.mark.parametrize(
    "text",
    [
        *(f"{name}(x/2 + x**2/3)" for name in FUNCTIONS),
        "-x**2 + 3*x - 1/(1 + x)",
        "x**x * 2**x",
        "(1 - x)**4.65 / (2 + sin(pi*x))",
        "Piecewise((1 - x, x < 0.3), (x**2, x <= 0.6), (1/(4*x), True))",
    ],
)
def test_values_and_derivatives_agree_with_sympy(text):
    x, formula = sympy.Symbol("x"), Formula(text, "x")
    expression = sympy.sympify(text)
    for ours, theirs in [(formula, expression), (formula.derivative, expression.diff(x))]:
        assert ours(X) == pytest.approx([float(theirs.subs(x, v)) for v in X], rel=1e-13, abs=1e-14)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 - rho^2", 0.75),
        ("-rho^2", -0.25),
        ("2^3^2", 512),
        ("1 − ρ²", 0.75),
        ("min(1, 3*rho, 2 - rho) + max(rho, 0.7)", 1.7),
        ("1 if 0.2 < rho <= 0.5 else 2", 1),
        ("where(rho < 0.2 or rho > 0.7, 1, 2)", 2),
        ("abs(rho - 1) * log10(100)", 1),
    ],
)
def test_notation(text, value):
    assert Formula(text, "rho")(0.5) == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("9**9**9", "too large"),
        ('__import__("os")', "unknown function"),
        ("rho.real", "only numbers"),
        ("1 - r", "the variable is rho"),
        ("2 rho", "every product"),
        ("exq(rho)", "use exp"),
        ("1 - 0,5*rho", "decimals take a point"),
        ("piecewise((1, rho < 1))", "True"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        Formula(text, "rho")


def test_pickles():
    assert pickle.loads(pickle.dumps(Formula("1 - rho", "rho")))(0.25) == 0.75
