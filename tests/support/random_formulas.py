"""Seeded random formulas that are smooth everywhere, and their values without SymPy."""

import ast

import mpmath

CONSTANTS = (
    "2", "3", "0.7", "1.25", "(1/3)", "(-2)", "(-0.3)", "pi", "(pi/2)", "e", "cos(2)", "sin(4)",
    "cos(2)^2", "log(1/2)", "sqrt(2)", "tan(2)^3", "erf(-1)", "(2^-3)", "1e-5",
    "(12345678901*1e-10)", "(1-pi)",
)  # fmt: skip
# Each keeps its operands within its domain.
OPERATIONS = (
    *["({a} + {b})", "({a} - {b})", "({a}*{b})"] * 4,
    *["(-{a})", "{a}^2", "{a}^3", "sin({a})", "cos({a})", "tanh({a})", "atan({a})", "erf({a})"],
    *["({a}/(2 + sin({b})))", "(2 + cos({a}))^(-2)", "(sin({a}) - 2)^(-3)", "(sin({a}) - 2)^2.0"],
    *["(1 + {a}^2)^(1/3)", "(2 + sin({a}))^cos({b})", "2^(-sin({a}))", "pow(1 + {a}^2, -0.75)"],
    *["sqrt(1 + {a}^2)", "(1/sqrt(2 + cos({a})))", "abs(sin({a}) - 2)", "exp(-{a}^2)"],
    *["log(1 + {a}^2)", "log10(2 + sin({a}))", "asin(sin({a})/2)", "acos(cos({a})/3)"],
    *["sinh(sin({a}))", "cosh(cos({a}))", "tan(sin({a}))", "tan(pi/2 - (2 + sin({a}))/2)"],
    *["tan(pi/2 - (x + 1)/2)", "sin(pi/2 - {a})", "cos(atan({a}))", "e^sin({a})"],
)  # fmt: skip


def random_formula(rng, variables, depth):
    """Return a formula in the given letters with at most `depth` nested operations."""
    if depth == 0 or rng.random() < 0.1:
        return str(rng.choice(list(variables) if rng.random() < 0.6 else CONSTANTS))
    a, b = (f"({random_formula(rng, variables, depth - 1)})" for _ in "ab")
    return str(rng.choice(OPERATIONS)).format(a=a, b=b)


def precise_function(formula):
    """Return the formula as a function of (u, x, t) in mpmath's arithmetic."""
    code = compile(ast.parse(formula.replace("^", "**"), mode="eval"), "formula", "eval")
    names = vars(mpmath) | {"pow": mpmath.power}
    return lambda u, x, t: mpmath.mpf(eval(code, names, {"u": u, "x": x, "t": t}))
