"""SymPy expressions of a problem's flux, source and solution, and their functions of arrays.

They are built node by node from a parsed formula: SymPy never reads a user's text.
"""

import ast
import functools
import itertools
import operator
from collections.abc import Callable
from functools import cached_property
from typing import SupportsFloat

import numpy as np
import sympy
from numpy.typing import ArrayLike
from scipy.special import erf
from sympy import Expr

from ...solver.model.arrays import Array
from ...solver.model.errors import InputError
from ...solver.model.flux import Flux
from ...solver.model.formula import Formula
from .opaque import Opaque, apply_function, substitute

U, X, T = sympy.symbols("u x t")

MAX_FORMULA_NODES, MAX_DERIVED_NODES = 400, 8000  # the size of an expression tree
MAX_DEPTH = 40  # levels of nesting: SymPy takes a dozen frames of Python's stack for each
LARGEST_INTEGER = 2**31 - 1  # in C and Fortran
LARGEST_EXPONENT = 64  # SymPy works out whole powers of whole numbers to their last digit


def _sqrt(a: Expr) -> Expr:
    return _power(a, sympy.S.Half)


def _abs(a: Expr) -> Expr:
    return _sqrt(a**2)  # the derivative of SymPy's own Abs is that of a complex function


def _power(base: Expr, exponent: Expr) -> Expr:
    """Return base**exponent, with a long rational exponent as a float."""
    is_large = exponent.is_Rational and max(abs(exponent.p), exponent.q) > LARGEST_EXPONENT
    return apply_function(sympy.Pow, base, _decimal(exponent) if is_large else exponent)


_NAMES = {"u": U, "rho": U, "ρ": U, "x": X, "t": T, "pi": sympy.pi, "π": sympy.pi, "e": sympy.E}
_OPERATORS: dict[type, Callable[..., Expr]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: _power,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_SAME_NAME = "exp log sin cos tan asin acos atan sinh cosh tanh erf"
_FUNCTIONS: dict[str, Callable[..., Expr]] = {
    name: functools.partial(apply_function, getattr(sympy, name)) for name in _SAME_NAME.split()
}
_FUNCTIONS |= {
    **{f"arc{name}": _FUNCTIONS[f"a{name}"] for name in ("sin", "cos", "tan")},
    "ln": _FUNCTIONS["log"],
    "log10": lambda a: _FUNCTIONS["log"](a) / sympy.log(10),
    "sqrt": _sqrt,
    "pow": _power,
    "abs": _abs,
}


def parse_expression(text: str, variables: str) -> Expr:
    """Convert a smooth formula to SymPy. `variables` holds its letters, such as "xt" or "uxt"."""
    aliases = ("rho",) if "u" in variables else ()
    formula = Formula(text, variables[0], aliases, others=tuple(variables[1:]))

    def build(node: ast.expr, depth: int) -> Expr:
        """Convert one syntax node, or refuse it if it is not smooth or too deeply nested."""
        match node:
            case ast.Constant(value=int() | float() as value):
                return number(value)
            case ast.Name(id=name):
                return _NAMES[name]
            case ast.UnaryOp(op=sign, operand=operand):
                rule, operands = _OPERATORS[type(sign)], [operand]
            case ast.BinOp(left=left, op=op, right=right):
                rule, operands = _OPERATORS[type(op)], [left, right]
            case ast.Call(func=ast.Name(id=name)) if name.lower() in _FUNCTIONS:
                rule, operands = _FUNCTIONS[name.lower()], node.args
            case _:
                raise formula.refusal(
                    "with an exact solution every formula must be smooth, so write it without "
                    "cases, min, max, sign and floor"
                )
        if depth > MAX_DEPTH:
            raise formula.refusal(f"it nests more than {MAX_DEPTH} operations: simplify it")
        term = rule(*(build(operand, depth + 1) for operand in operands))
        return checked_expression(term, f"the formula {formula.short_text!r}", MAX_FORMULA_NODES)

    return build(formula.tree, 0)


def number(value: float) -> Expr:
    """Convert a float to SymPy without loss, as an integer if it is a small whole number."""
    is_whole = abs(value) <= LARGEST_INTEGER and value == int(value)
    return sympy.Integer(int(value)) if is_whole else _decimal(value)


def _decimal(value: SupportsFloat) -> Expr:
    return sympy.Float(repr(float(value)), 17)  # with so many digits it prints without a loss


def checked_expression(term: Expr, what: str, max_nodes: int = MAX_DERIVED_NODES) -> Expr:
    """Refuse a term that is too large or not finite, and turn its long rationals into floats.

    Its numbers can then be printed in any language. `what` names the term in messages.
    """
    written = (node for node in sympy.preorder_traversal(term) if not isinstance(node, Opaque))
    nodes = list(itertools.islice(written, max_nodes + 1))
    if len(nodes) > max_nodes:
        raise InputError(
            f"{what} has more than {max_nodes:,} numbers, names and operations: simplify it"
        )
    constants = {node for node in nodes if node.is_Atom and not node.is_Symbol}
    for constant in constants | ({term} if term.is_number else set()):
        value = constant.evalf()
        if not (value.is_Number and value.is_finite and abs(value) < 1e308):
            raise InputError(f"{what} is not finite: a part of it is too large or undefined")
    long = (c for c in constants if c.is_Rational and max(abs(c.p), c.q) > LARGEST_INTEGER)
    return term.xreplace({constant: _decimal(constant) for constant in long})


def _without_cotangents(term: Expr) -> Expr:
    """Write cot(a), which SymPy makes of tan(π/2 − a), as cos(a)/sin(a).

    Neither our formulas nor NumPy have a cotangent, and SymPy 1.12 misprints its powers.
    """
    return term.replace(sympy.cot, lambda a: sympy.cos(a) / sympy.sin(a))


def residual_terms(flux: Expr, exact: Expr, viscosity: float, source: Expr) -> list[Expr]:
    """Return the terms of u_t + f_u u_x + f_x − ν u_xx − r, for u = exact.

    Their sum is the source g that makes `exact` a solution.
    """
    checked = functools.partial(checked_expression, what="a derivative of these formulas")
    slope = checked(exact.diff(X))
    diffusion = number(viscosity) * slope.diff(X) if viscosity else sympy.S.Zero
    terms = exact.diff(T), flux.diff(U) * slope, flux.diff(X), -diffusion, -source
    return [checked(substitute(checked(term), U, exact)) for term in terms]


def to_formula(term: Expr | str) -> str:
    """Return a term as text that `parse_expression` reads back."""
    if isinstance(term, str):
        return term
    return sympy.sstr(
        _without_cotangents(term).xreplace({sympy.E: sympy.Symbol("e")}), full_prec=False
    )


class SymbolicFunction:
    """A SymPy expression as a function of (u, x, t), on arrays that broadcast.

    `description` is the user's formula.
    """

    def __init__(self, expression: sympy.Expr, description: str = "") -> None:
        self.expression, self.description = _without_cotangents(expression), description
        self.variables = {symbol.name for symbol in expression.free_symbols}

    def __call__(
        self, u: ArrayLike, x: ArrayLike | None = None, t: ArrayLike | None = None
    ) -> Array:
        if (x is None and "x" in self.variables) or (t is None and "t" in self.variables):
            raise InputError(
                f"this function depends on {' and '.join(sorted(self.variables - {'u'}))}: "
                "call it with (u, x, t)"
            )
        arguments = [np.asarray(0 if a is None else a, dtype=np.float64) for a in (u, x, t)]
        values = np.empty(np.broadcast(*arguments).shape)
        with np.errstate(all="ignore"):
            values[...] = self._function(*arguments)
        return values[()]

    @cached_property
    def _function(self) -> Callable[..., Array]:
        """The expression as a NumPy function. It cannot be pickled, and so is made on demand."""
        modules = [{"erf": erf, Opaque.__name__: lambda argument: argument}, "numpy"]
        return sympy.lambdify((U, X, T), self.expression, modules, cse=True, docstring_limit=0)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_function"}


class StatedFlux(SymbolicFunction, Flux):
    """The flux f(u, x, t) of a `StatedProblem`, with ∂f/∂u from SymPy."""

    def __init__(self, expression: sympy.Expr, description: str) -> None:
        Flux.__init__(self, description)
        SymbolicFunction.__init__(self, expression, description)
        self._speed = SymbolicFunction(
            checked_expression(expression.diff(U), "the derivative of the flux")
        )

    def speed(self, u: ArrayLike, x: ArrayLike | None = None, t: ArrayLike | None = None) -> Array:
        return self._speed(u, x, t)

    def frozen(self, x: float, t: float) -> str:
        """Return f(·, x, t) at a fixed x and t, as a formula in u."""
        return to_formula(self.expression.xreplace({X: number(x), T: number(t)}))
