"""Formulas in one variable, parsed as mathematics and never executed.

Python's parser gives the syntax tree. Only the nodes named here are accepted, and each puts the
operations for its value and for its derivative (forward differentiation) on a tape.
"""

import ast
import difflib
import functools
import math
import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from . import duals
from .arrays import Array
from .duals import Dual, Rule, Slot, Tape
from .errors import InputError

MAX_LENGTH = 4000
MAX_DEPTH = 200

_CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}
_COMPARISONS = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
_TYPOGRAPHY = str.maketrans(
    {
        "^": "**",
        "−": "-",
        "–": "-",
        "×": "*",
        "·": "*",
        "≤": "<=",
        "≥": ">=",
        "²": "**2",
        "³": "**3",
    }
)


_OPERATORS: dict[type[ast.operator], Rule] = {
    ast.Add: duals.add,
    ast.Sub: duals.subtract,
    ast.Mult: duals.multiply,
    ast.Div: duals.divide,
    ast.Pow: duals.power,
}


class Formula:
    """A function of one variable, given as text, with its derivative.

    Values follow IEEE rules, so exp(-1/0) is 0. But −0 is treated as 0, and a NaN gives a NaN.
    `aliases` are other spellings of `variable`. With `others`, the names of further variables, the
    formula is only validated: use its syntax `tree`, and do not call it. An empty `variable` allows
    only constants.
    """

    def __init__(
        self, text: str, variable: str, aliases: tuple[str, ...] = (), others: tuple[str, ...] = ()
    ) -> None:
        if not isinstance(text, str):
            raise InputError(f'a formula must be text, such as "1 - {variable}", not {text!r}')
        self.text, self.variable, self.aliases, self.others = text, variable, aliases, others
        if len(text) > MAX_LENGTH:
            raise self.refusal(f"it has {len(text)} characters; the limit is {MAX_LENGTH}")
        if "#" in text:
            raise self.refusal("remove the # and what follows it")
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(" ".join(text.translate(_TYPOGRAPHY).split()), mode="eval")
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise self.refusal(
                f"check its brackets (at most {MAX_DEPTH} deep), and write every product with *, "
                f"as in 2*{variable or 'pi'}"
            ) from None
        self.tree, self._tape = tree.body, Tape()
        with np.errstate(all="ignore"):
            term = self._build(tree.body, 0)
            self.is_constant = term.value in self._tape.constants
            self.is_polynomial = self._tape.is_polynomial(term.value)
            self._value, self._slope = self._evaluator(term.value), self._evaluator(term.slope)

    def __call__(self, x: ArrayLike) -> Array:
        with np.errstate(all="ignore"):
            return self._value(np.asarray(x, dtype=np.float64))

    def derivative(self, x: ArrayLike) -> Array:
        """Return the derivative, or NaN where it exists only as a limit (exp(-1/x) at 0)."""
        with np.errstate(all="ignore"):
            return self._slope(np.asarray(x, dtype=np.float64))

    def unguarded(self, x: Array) -> Array:
        """Evaluate without silencing floating-point warnings, for an x that cannot cause any."""
        return self._value(x) + 0.0 if x.ndim else self.unguarded(x[None])[0]

    def __reduce__(self) -> tuple[type["Formula"], tuple[object, ...]]:
        return Formula, (self.text, self.variable, self.aliases, self.others)

    def _evaluator(self, result: Slot) -> Callable[[Array], Array]:
        """Return the function for a slot, guarded against −0 and NaN only if it needs that."""
        evaluate = self._tape.evaluator(result)
        at_zero, at_negative_zero, at_nan = evaluate(np.array([0.0, -0.0, np.nan]))
        if at_zero != at_negative_zero:
            return lambda x: np.where(np.isnan(x), x, evaluate(x + 0.0))[()]
        if not np.isnan(at_nan):
            return lambda x: np.where(np.isnan(x), x, evaluate(x))[()]
        return evaluate

    @property
    def short_text(self) -> str:
        """The text, cut to 80 characters for messages."""
        return self.text if len(self.text) <= 80 else self.text[:77] + "..."

    def refusal(self, reason: str) -> InputError:
        """Return the InputError that rejects this formula for the given reason."""
        return InputError(f"cannot read the formula {self.short_text!r}: {reason}")

    def _build(self, node: ast.expr, depth: int) -> Dual:
        """Record the value and the derivative of a syntax node, or refuse the node."""
        if depth > MAX_DEPTH:
            raise self.refusal(f"it nests more than {MAX_DEPTH} operations; use a table instead")
        match node:
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                return self._constant(number if number < 1e308 else math.inf)
            case ast.Name(id=name) if name.replace("ρ", "rho") in (self.variable, *self.aliases):
                return Dual(Tape.VARIABLE, self._tape.one)
            case ast.Name(id=name) if name in self.others:
                return Dual(Tape.VARIABLE, self._tape.one)
            case ast.Name(id=name) if name in _CONSTANTS:
                return self._constant(_CONSTANTS[name])
            case ast.Name(id=name) if not self.variable:
                raise self.refusal(f"a number must be a formula without {name}, such as '2*pi'")
            case ast.Name(id=name):
                names = ", ".join([self.variable, *self.others])
                known = f"the variables are {names}" if self.others else f"the variable is {names}"
                raise self.refusal(f"unknown name {name!r}; {known}")
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
                rule = duals.subtract if isinstance(sign, ast.USub) else duals.add
                return self._apply(rule, [ast.Constant(0), operand], depth)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                return self._apply(_OPERATORS[type(op)], [left, right], depth)
            case ast.IfExp(test=test, body=body, orelse=orelse):
                holds = self._condition(test, depth + 1)
                a, b = self._build(body, depth + 1), self._build(orelse, depth + 1)
                value = self._tape.apply(np.where, holds, a.value, b.value)
                return Dual(value, self._tape.apply(np.where, holds, a.slope, b.slope))
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                return self._call(name.lower(), arguments, depth)
        allowed = "pi, e, + - * / ^ and functions"
        if self.variable:
            allowed = f"{self.variable}, + - * / ^, functions and 'a if {self.variable} < c else b'"
        raise self.refusal(f"only numbers, {allowed} are allowed, and decimals take a point")

    def _constant(self, value: float) -> Dual:
        """Record a finite constant, whose derivative is 0."""
        if not math.isfinite(value):
            raise self.refusal("a constant in it is too large or undefined")
        return Dual(self._tape.constant(value), self._tape.zero)

    def _apply(self, rule: Rule, operands: list[ast.expr], depth: int) -> Dual:
        """Record the operands, and combine them by a differentiation rule."""
        term = rule(self._tape, *[self._build(operand, depth + 1) for operand in operands])
        if term.value in self._tape.constants:  # no operand holds the variable
            return self._constant(self._tape.constants[term.value])
        return term

    def _call(self, name: str, arguments: list[ast.expr], depth: int) -> Dual:
        """Record a call of a named function, or refuse it with the correct usage."""
        match name, arguments:
            case _, [_] if name in duals.FUNCTIONS:
                return self._apply(functools.partial(duals.function, name), arguments, depth)
            case "min" | "max", [_, _, *_]:
                return self._apply(functools.partial(duals.min_or_max, name), arguments, depth)
            case "pow", [_, _]:
                return self._apply(duals.power, arguments, depth)
            case "where", [test, body, orelse]:
                return self._build(ast.IfExp(test, body, orelse), depth)
            case "piecewise", [ast.Tuple(elts=[value, ast.Constant(value=True)])]:
                return self._build(value, depth + 1)
            case "piecewise", [ast.Tuple(elts=[value, test]), *rest] if rest:
                others = ast.Call(ast.Name(name), rest, [])
                return self._build(ast.IfExp(test, value, others), depth)
        usage = {known: f"{known}(a)" for known in duals.FUNCTIONS} | {
            "min": "min(a, b, ...)",
            "max": "max(a, b, ...)",
            "pow": "pow(a, b)",
            "where": "where(condition, a, b)",
            "piecewise": "piecewise((a, condition), ..., (z, True))",
        }
        if name in usage:
            raise self.refusal(f"write {usage[name]}")
        choices = difflib.get_close_matches(name, usage, n=1) or list(usage)
        raise self.refusal(f"unknown function {name!r}; use {', '.join(choices)}")

    def _condition(self, node: ast.expr, depth: int) -> Slot:
        """Record a comparison, or several joined by `and` and `or`, and return its slot."""
        apply = self._tape.apply
        match node:
            case ast.Compare(ops=ops) if all(type(op) in _COMPARISONS for op in ops):
                u = [self._build(side, depth + 1).value for side in (node.left, *node.comparators)]
                tests = [apply(_COMPARISONS[type(op)], u[i], u[i + 1]) for i, op in enumerate(ops)]
                return functools.reduce(functools.partial(apply, np.logical_and), tests)
            case ast.BoolOp(op=op, values=values) if depth <= MAX_DEPTH:
                join = np.logical_and if isinstance(op, ast.And) else np.logical_or
                parts = [self._condition(value, depth + 1) for value in values]
                return functools.reduce(functools.partial(apply, join), parts)
        raise self.refusal("a condition compares with <, <=, > or >=, joined by 'and' or 'or'")


def constant(text: str) -> float:
    """Return the value of a formula without a variable, such as "2*pi"."""
    return float(Formula(text, "")(0))
