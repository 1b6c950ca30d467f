"""The source term and the exact solution of a `StatedProblem`, as code in five languages."""

import json
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import sympy
from sympy.printing.numpy import SciPyPrinter

from ..reference.manufactured.expressions import number
from ..reference.manufactured.stated_problem import StatedProblem
from ..solver import InputError


@dataclass(frozen=True)
class Language:
    """The syntax of a listing in one programming language.

    comment    starts a comment line
    statement  returns the statement that assigns an expression to a name
    function   the template of a function, whose fields `_function_code` fills
    opening    the text before the functions
    closing    the text after them
    """

    comment: str
    statement: Callable[[sympy.Expr, str], str]
    function: str
    opening: str = ""
    closing: str = ""


_FORTRAN = """\
  pure elemental function {name}({arguments}) result(y)
    double precision, intent(in) :: {arguments}
    double precision :: y
{declarations}{body}
  end function {name}
"""
LANGUAGES = {
    "c": Language(
        "//",
        lambda value, name: f"const double {name} = {sympy.ccode(value, math_macros={})};",
        "double {name}({doubles})\n{{\n{body}\n    return y;\n}}\n",
        "#include <math.h>\n",
    ),
    "fortran": Language(
        "!",
        partial(sympy.fcode, standard=2008, source_format="free"),
        _FORTRAN,
        "module stated_problem\n  implicit none\ncontains\n",
        "end module stated_problem\n",
    ),
    "python": Language(
        "#",
        lambda value, name: f"{name} = {SciPyPrinter().doprint(value)}",
        "\ndef {name}({arguments}):\n{body}\n    return y + numpy.zeros_like({sum}, float)\n",
        "import numpy\n",
    ),
    "julia": Language(
        "#",
        lambda value, name: f"{name} = {sympy.julia_code(value)}",
        "function {name}({arguments})\n{body}\n    return float(y)\nend\n",
    ),
    "matlab": Language(
        "%",
        lambda value, name: f"{name} = {sympy.octave_code(value)};",
        "function y = {name}({arguments})\n{body}\n    y = y + zeros(size({sum}));\nend\n",
    ),
}
_ERF_IMPORTS = {"python": "import scipy.special\n", "julia": "using SpecialFunctions: erf\n"}


def code_listing(problem: StatedProblem, language: str) -> str:
    """Return a source file that defines source_term(u, x, t) and exact_solution(x, t)."""
    if (key := language.strip().casefold()) not in LANGUAGES:
        raise InputError(f"--language must be one of {', '.join(LANGUAGES)}, not {language!r}")
    syntax, source, exact = LANGUAGES[key], problem.source.expression, problem.exact.expression
    opening = syntax.opening
    if source.has(sympy.erf) or exact.has(sympy.erf):
        opening += _ERF_IMPORTS.get(key, "")
    parts = [
        "".join(f"{syntax.comment} {line}\n" for line in _header_comment(problem)),
        opening,
        _function_code(syntax, "source_term", "uxt", source),
        _function_code(syntax, "exact_solution", "xt", exact),
        syntax.closing,
    ]
    return "\n".join(filter(None, parts))


def _header_comment(problem: StatedProblem) -> list[str]:
    """Return the lines of the comment that states the problem.

    The user's text is quoted as ASCII JSON, so that no line break or backslash in it can end the
    comment. It is kept off the first two lines, where Python looks for an encoding declaration.
    """
    a, b = problem.domain
    return [
        "u_t + f(u, x, t)_x = nu u_xx + source_term(u, x, t) is solved by exact_solution(x, t)",
        f"on [{a!r}, {b!r}] with {problem.boundary} boundaries, up to T = {problem.final_time!r}.",
        f"problem: {json.dumps(problem.name)}",
        f"f = {json.dumps(problem.flux.description)}, nu = {problem.viscosity!r}",
    ]


def _function_code(syntax: Language, name: str, arguments: str, value: sympy.Expr) -> str:
    """Return the code of a function that evaluates `value`. Each argument is one letter.

    Common subexpressions are evaluated once. π and e are assigned, as some languages lack them.
    """
    constants = {sympy.pi: sympy.Symbol("pi"), sympy.E: sympy.Symbol("e")}
    steps = [(symbol, number(float(c))) for c, symbol in constants.items() if value.has(c)]
    shared, (result,) = sympy.cse(value.xreplace(constants), sympy.numbered_symbols("w"))
    steps += shared
    lines = [syntax.statement(term, str(symbol)) for symbol, term in [*steps, ("y", result)]]
    return syntax.function.format(
        name=name,
        arguments=", ".join(arguments),
        doubles=", ".join(f"double {argument}" for argument in arguments),
        sum=" + ".join(arguments),
        declarations="".join(f"    double precision :: {symbol}\n" for symbol, _ in steps),
        body=textwrap.indent("\n".join(lines), "    "),
    )
