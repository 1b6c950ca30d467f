"""Hiding the large arguments of functions from SymPy's automatic simplification.

To simplify tanh(a), SymPy asks whether a is real or zero, and to find out it multiplies out the
real and imaginary parts of a. That takes a time exponential in the depth of a: minutes for ten
nested tanh. So a large argument is wrapped in `Opaque`, which is real by declaration.
"""

import math

import sympy
from sympy import Expr
from sympy.printing.str import StrPrinter

MAX_VISIBLE_TERMS = 100  # SymPy multiplies out so many in hundredths of a second
TERMS_OF_A_FUNCTION = 4  # copies of a in the real and imaginary parts of sin(a), for example


class Opaque(sympy.Function):
    """The identity function of a real argument, into which SymPy's simplifications do not look."""

    is_real = True

    @classmethod
    def eval(cls, argument: Expr) -> Expr | None:
        """Replace a constant by its value."""
        return argument.evalf(17) if argument.is_number else None

    def fdiff(self, argindex: int = 1) -> Expr:
        """Return the derivative of the identity."""
        return sympy.S.One

    def _sympystr(self, printer: StrPrinter) -> str:
        return f"({printer.doprint(self.args[0])})"


def apply_function(function: type[Expr], *arguments: Expr) -> Expr:
    """Return a SymPy function or power of the arguments, with the large ones made opaque."""
    is_algebraic = function in (sympy.Add, sympy.Mul, Opaque)
    if is_algebraic or (function is sympy.Pow and arguments[1].is_Integer):
        return function(*arguments)
    return function(*(Opaque(a) if _count_terms(a) > MAX_VISIBLE_TERMS else a for a in arguments))


def substitute(term: Expr, symbol: sympy.Symbol, value: Expr) -> Expr:
    """Return `term` with `value` in place of `symbol`. Arguments that grow large become opaque."""
    if term == symbol:
        return value
    if not term.has(symbol):
        return term
    return apply_function(term.func, *(substitute(part, symbol, value) for part in term.args))


def _count_terms(term: Expr) -> int:
    """Estimate the number of terms in Re(term) and Im(term) when they are multiplied out.

    The count stops just above MAX_VISIBLE_TERMS.
    """
    counts = [_count_terms(part) for part in term.args]
    if term.is_Atom:
        count = 2 if term.is_Symbol else 1
    elif term.is_Add:
        count = sum(counts)
    elif term.is_Mul:
        count = math.prod(counts)
    elif term.is_Pow and term.exp.is_Integer:
        count = (2 * counts[0] if term.exp < 0 else counts[0]) ** min(abs(int(term.exp)), 8)
    else:
        count = TERMS_OF_A_FUNCTION * sum(counts)
    return min(count, MAX_VISIBLE_TERMS + 1)
