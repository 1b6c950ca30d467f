"""The source term and the exact solution of a `StatedProblem`, as code in five languages."""

import json
import math
import re
import textwrap
from dataclasses import dataclass

import sympy

from ..reference.manufactured.expressions import number
from ..reference.manufactured.stated_problem import StatedProblem
from ..solver import InputError
from .expression_code import Notation

# The longest start of a statement that fits in Fortran's 132 columns, and does not split a token.
_FORTRAN_LINE = re.compile(r".{1,90}(?:$|[ ()/]|(?<!\*)\*(?!\*))")


@dataclass(frozen=True)
class Language:
    """The syntax of a listing in one programming language.

    comment       starts a comment line
    notation      writes an expression
    statement     the template of the statement that assigns a value to a name
    function      the template of a function, whose fields `_function_code` fills
    opening       the text before the functions
    closing       the text after them
    continuation  joins the lines of a long statement, if their length is limited
    """

    comment: str
    notation: Notation
    statement: str
    function: str
    opening: str = ""
    closing: str = ""
    continuation: str = ""


_FORTRAN = """\
  pure elemental function {name}({arguments}) result(y)
    double precision, intent(in) :: {arguments}
{declarations}{body}
  end function {name}
"""
_MATLAB = """\
% ---- {name}.m ----
function y = {name}({arguments})
{body}
    y = y + zeros(size({sum}));
end
"""
_NUMPY_NAMES = {f"a{name}": f"numpy.arc{name}" for name in ("sin", "cos", "tan")}
LANGUAGES = {
    "c": Language(
        "//",
        Notation(power=""),
        "const double {name} = {value};",
        "double {name}({doubles})\n{{\n{body}\n    return y;\n}}\n",
        "#include <math.h>\n",
    ),
    "fortran": Language(
        "!",
        Notation(double_suffix="d"),
        "{name} = {value}",
        _FORTRAN,
        "module stated_problem\n  implicit none\ncontains\n",
        "end module stated_problem\n",
        "&\n    ",
    ),
    "python": Language(
        "#",
        Notation(prefix="numpy.", names=_NUMPY_NAMES | {"erf": "scipy.special.erf"}),
        "{name} = {value}",
        "\ndef {name}({arguments}):\n{body}\n    return y + numpy.zeros_like({sum}, float)\n",
        "import numpy\n",
    ),
    "julia": Language(
        "#",
        Notation(" .* ", " ./ ", " .^ "),
        "{name} = {value}",
        "function {name}({arguments})\n{body}\n    return float(y)\nend\n",
    ),
    "matlab": Language(
        "%",
        Notation(".*", "./", ".^"),
        "{name} = {value};",
        _MATLAB,
        "% This listing is two files, since MATLAB finds a function by the name of its file.\n"
        "% Save its parts as source_term.m and exact_solution.m.\n",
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

    Common subexpressions are evaluated once. π is assigned, as some languages lack it.
    """
    shared, (result,) = sympy.cse(value, sympy.numbered_symbols("w"))
    steps = {str(symbol): syntax.notation.code(term) for symbol, term in [*shared, ("y", result)]}
    if any(re.search(r"\bpi\b", code) for code in steps.values()):
        steps = {"pi": syntax.notation.code(number(math.pi)), **steps}
    lines = [syntax.statement.format(name=symbol, value=code) for symbol, code in steps.items()]
    if syntax.continuation:
        lines = [syntax.continuation.join(_FORTRAN_LINE.findall(line)) for line in lines]
    return syntax.function.format(
        name=name,
        arguments=", ".join(arguments),
        doubles=", ".join(f"double {argument}" for argument in arguments),
        sum=" + ".join(arguments),
        declarations="".join(f"    double precision :: {symbol}\n" for symbol in steps),
        body=textwrap.indent("\n".join(lines), "    "),
    )
