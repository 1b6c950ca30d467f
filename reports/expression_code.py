"""A SymPy expression as one line of arithmetic in C, Fortran, Python, Julia or MATLAB.

SymPy's own printers differ from release to release, and some have dropped the brackets around a
negative number. Here one rule places the brackets for all languages, and every number is a double.
"""

from dataclasses import dataclass, field

import sympy
from sympy import Expr

from ..reference.manufactured.opaque import Opaque

# How tightly the outermost operation of some code binds. A leading minus counts as a sum.
SUM, PRODUCT, POWER, ATOM = range(4)


@dataclass(frozen=True)
class Notation:
    """How a programming language writes arithmetic.

    times, over    the operators of a product and a quotient
    power          the operator of a power, or "" for the function pow
    double_suffix  Fortran's "d", which makes a literal a double
    prefix         precedes the name of a function
    names          the full names of those functions that do not follow this pattern
    """

    times: str = "*"
    over: str = "/"
    power: str = "**"
    double_suffix: str = ""
    prefix: str = ""
    names: dict[str, str] = field(default_factory=dict)

    def code(self, term: Expr, binding: int = SUM) -> str:
        """Return the code of a term, in brackets if it binds less tightly than `binding`."""
        text, own_binding = self._code_and_binding(term)
        return f"({text})" if own_binding < binding else text

    def _code_and_binding(self, term: Expr) -> tuple[str, int]:
        if term.is_Symbol or term is sympy.pi:
            return str(term), ATOM
        if term.is_number:
            return self._literal(float(term)), SUM if float(term) < 0 else ATOM
        if isinstance(term, Opaque):
            return self._code_and_binding(term.args[0])
        if term.is_Add:
            return self._sum(term), SUM
        if term.as_coeff_Mul()[0] < 0:
            return f"-{self.code(_negated(term), PRODUCT)}", SUM
        if term.is_Mul or _is_reciprocal(term):
            return self._product(term), PRODUCT
        if term.is_Pow:
            return self._power(*term.args)
        return self._call(type(term).__name__, *term.args), ATOM

    def _literal(self, value: float) -> str:
        text = repr(value + 0.0)
        if not self.double_suffix:
            return text
        mantissa, _, exponent = text.partition("e")
        return f"{mantissa}{self.double_suffix}{exponent or 0}"

    def _sum(self, term: Expr) -> str:
        first, *others = term.as_ordered_terms()
        text = self.code(first)
        for other in others:
            if other.as_coeff_Mul()[0] < 0:
                text += f" - {self.code(_negated(other), PRODUCT)}"
            else:
                text += f" + {self.code(other, PRODUCT)}"
        return text

    def _product(self, term: Expr) -> str:
        """Return a product as a*b/c/d. A rational factor is split into its two whole numbers."""
        above, below = [], []
        for factor in term.as_ordered_factors():
            if factor.is_Rational:
                above.append(factor.numerator)
                below.append(factor.denominator)
            elif _is_reciprocal(factor):
                below.append(factor.base**-factor.exp)
            else:
                above.append(factor)
        numerators, denominators = (
            [self.code(sympy.S(factor), POWER) for factor in factors if factor != 1]
            for factors in (above, below)
        )
        return self.over.join([self.times.join(numerators) or self._literal(1.0), *denominators])

    def _power(self, base: Expr, exponent: Expr) -> tuple[str, int]:
        if exponent is sympy.S.Half:
            return self._call("sqrt", base), ATOM
        if not self.power:
            return self._call("pow", base, exponent), ATOM
        # Fortran forbids a real power of a negative number, so a whole exponent stays an integer.
        is_whole = exponent.is_Number and 0 < exponent < 2**31 and float(exponent).is_integer()
        raised_to = str(int(exponent)) if is_whole else self.code(exponent, ATOM)
        return f"{self.code(base, ATOM)}{self.power}{raised_to}", POWER

    def _call(self, function: str, *arguments: Expr) -> str:
        name = self.names.get(function, self.prefix + function)
        return f"{name}({', '.join(map(self.code, arguments))})"


def _is_reciprocal(term: Expr) -> bool:
    """Return whether a term is a power with a negative number as its exponent."""
    return bool(term.is_Pow and term.exp.is_Number and term.exp < 0)


def _negated(term: Expr) -> Expr:
    """Return −term. Only its numerical factor changes: nothing is multiplied out."""
    coefficient, rest = term.as_coeff_Mul()
    if coefficient == -1:
        return rest
    return sympy.Mul(-coefficient, *sympy.Mul.make_args(rest), evaluate=False)
