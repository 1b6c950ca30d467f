"""Interpreting the names of columns, and finding the column that a user chose."""

import numbers
import re
import unicodedata
from collections.abc import Sequence

from ....solver.model.errors import InputError
from ..decoding import quote, short_list

Choice = str | int | None  # a user's choice of a column: its name, its number from 1, or no choice

# The usual names for each role, in lower case and without units, spaces or punctuation.
_NAMES_BY_ROLE = {
    "x_left": "xleft left xl xlo xlow xlower xmin xstart xfrom start from lower",
    "x_right": "xright right xr xhi xhigh xupper xmax xend xto end to upper",
    "x": "x xc xi position pos location distance centre center cellcentre cellcenter "
    "points0 coordinatex xcenter xcentre xcenters xcentres xmid x1v",
    "density": "density rho ρ rho0 ρ0 dens initialdensity concentration",
    "speed": "speed velocity v vel meanspeed averagespeed",
    "time": "time t",
    "flow": "flow flux",  # never read; listed so that it is not taken for the solution
    "valid": "vtkvalidpointmask",  # ParaView writes 0 there for a sample outside the mesh
}
_ROLE_BY_NAME = {name: role for role, names in _NAMES_BY_ROLE.items() for name in names.split()}
_CELL_CENTRE = re.compile(r"\(i ?[-+] ?(?:0?\.5|1/2)\) ?\*? ?dx")  # the formula in place of "x"
# "=" and what follows it, unless that is just a number, perhaps with a unit.
_DEFINITION = re.compile(r"(?<=[^\s=])\s*=(?!\s*[-+]?[\d.]+(?:e[-+]?\d+)?\w*\W*$).+")
_UNITS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")

# The patterns below match a name after `_normalise`. A symbol may be joined to its qualifier, as in
# "uex" for "u ex".
_SYMBOL = r"(?:rho|ρ|phi|sol|[uqcstwy])"
_EXACT = re.compile(
    r"exa[ck]t|analyt|referen|theor|truth|error|resid"
    rf"|\b{_SYMBOL}?(?:ex|exa|ext|ana|an|th|ref|true|e)(?:sol)?\b"
    rf"|\b(?:{_SYMBOL}|abs|rel)?(?:err|diff|difference){_SYMBOL}?\b"
)
_INITIAL = re.compile(
    rf"initial|\b{_SYMBOL}?(?:init|ini|ic|start)\b"
    r"|(?<!\S)0+(?:\.0*)?(?:e[-+]?\d+)?(?!\S| \d)"  # a zero, but not that of a range such as [0, 1]
)
_NUMERICAL = re.compile(
    rf"numeri|approx|comput|simul|scheme|solver|\b{_SYMBOL}?(?:num|sim|h)\b(?! cell| step)"
)
# Counters, remarks, other coordinates, ParaView's additions, and quantities made from the density.
_AUXILIARY = re.compile(
    r"[ijyz]|g?id|idx|index|row|node|level|rank|iter\w*|step|time ?step|d[xt]|width|weight|cfl"
    r"|(?:cell|elem|element|point|block)(?: (?:id|index|type|number|name|width|size))?"
    r"|(?:remark|note|comment|label|name)s?"
    r"|points (?:[12]|magnitude)|coordinate ?[yz]|arc length|vtk.*|unnamed \d+"
    r"|(?:rho|ρ|density) (?:[uvxlr]|flux|grad\w*|slope|old|prev\w*|min|max|std|left|right)"
)


def without_units(header: str) -> str:
    """Remove everything in parentheses or square brackets."""
    return _UNITS.sub("", header)


def without_definition(name: str) -> str:
    """Remove the units and any formula that defines a name: "Fr[i]=u/c" becomes "Fr".

    A setting such as t=0.5 is no definition, and stays.
    """
    return _DEFINITION.sub("", without_units(name))


def role_of(name: str) -> tuple[str | None, bool]:
    """Return the role that a column's name suggests, and whether the whole name matches it.

    "Density (veh/km)" gives ("density", True). "rho_exact" only begins like a name of the density,
    and gives ("density", False). An unknown name gives (None, False).
    """
    if _CELL_CENTRE.fullmatch(name):
        return "x", True
    plain = without_units(unicodedata.normalize("NFKC", name[:200])).casefold()
    words = re.findall(r"[^\W_]+", plain)
    for count in range(len(words), 0, -1):
        if role := _ROLE_BY_NAME.get("".join(words[:count])):
            return role, count == len(words)
    return None, False


def columns_named(names: Sequence[str], columns: list[int], role: str) -> list[int]:
    """Return the columns whose whole name matches a role, or else those that begin like it."""
    alike = [i for i in columns if role_of(names[i])[0] == role]
    return [i for i in alike if role_of(names[i])[1]] or alike


def names_exact_solution(name: str) -> bool:
    """Return whether a name is that of an exact solution, a reference solution or an error."""
    return bool(_EXACT.search(_normalise(name)))


def names_initial_data(name: str) -> bool:
    """Return whether a name is that of initial data, as rho0 and u(t=0) are.

    In q[0] and U:0, the 0 is the index of a component instead.
    """
    return bool(_INITIAL.search(_normalise(re.sub(r"\[0\]|:0$", "", name))))


def is_first_component(name: str, names: Sequence[str]) -> bool:
    """Return whether the 0 in a name may be an index, as in U_0 if `names` also has U_1.

    The 0 of u_t0 is always a time.
    """
    following = re.sub(r"(?<![\d.])(?<!\bt )(0*)0(?![\d.])", r"\g<1>1", _normalise(name))
    return following != _normalise(name) and following in map(_normalise, names)


def names_numerical_solution(name: str) -> bool:
    """Return whether a name is that of a computed solution, as u_num and u_h are."""
    return bool(_NUMERICAL.search(_normalise(without_units(name)))) and not is_auxiliary(name)


def is_auxiliary(name: str) -> bool:
    """Return whether a name is that of a column that programs write beside their solution."""
    return bool(_AUXILIARY.fullmatch(_normalise(without_units(name))))


def _normalise(name: str) -> str:
    """Split a name into lower-case words and numbers: "uExact0" becomes "u exact 0".

    A divisor is dropped, since rho/rho_ref is a scaled density and not a reference solution.
    """
    name = re.sub(r"/\s*\w+", "", unicodedata.normalize("NFKC", name[:200]))
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()
    return " ".join(re.findall(r"[^\W\d_]+|\d+(?:\.\d*)?(?:e[-+]?\d+)?", name))


# Finding the column that a user chose.


def find_column(names: Sequence[str], choice: Choice, option: str) -> int:
    """Return the index, from 0, of the column that a user chose.

    `option` is the flag or key that gave the choice, which an error message cites.
    """
    number = _column_number(choice)
    if number is not None and 1 <= number <= len(names):
        return number - 1
    if number is not None or not isinstance(choice, str) or not any(names):
        kinds = "a name, or a number" if any(names) else "a number (there is no header)"
        shown = choice if number is not None else quote(str(choice))
        raise InputError(f"{option} is {shown}, but must be {kinds} from 1 to {len(names)}")
    found = _columns_called(names, choice)
    if len(found) != 1:
        cause = f"{option} is {quote(choice)}, the name of {len(found) or 'no'} columns"
        raise InputError(f"{cause}: choose one of {list_columns(names, found)}")
    return found[0]


def is_name_among(names: Sequence[str], choice: Choice) -> bool:
    """Return whether a user's choice is a name, not a number, and matches one of `names`."""
    return _column_number(choice) is None and bool(_columns_called(names, str(choice)))


def list_columns(names: Sequence[str], columns: Sequence[int] = ()) -> str:
    """List the given columns, or else all, by name and number for a message."""
    return short_list(
        [f"{quote(names[i])} ({i + 1})" for i in columns or range(len(names)) if names[i]]
    )


def _column_number(choice: object) -> int | None:
    """Return a choice as a number if it is an integer or a string of digits, or else None."""
    if isinstance(choice, str):
        digits = choice.strip()
        return int(digits) if digits.isascii() and digits.isdigit() and len(digits) < 10 else None
    is_whole = isinstance(choice, numbers.Integral) and not isinstance(choice, bool)
    return int(str(choice)) if is_whole else None


def _columns_called(names: Sequence[str], choice: str) -> list[int]:
    """Return the columns with a name: matched exactly, else ignoring case, else also units."""
    loose = choice.strip().casefold()
    named = [(i, name) for i, name in enumerate(names) if name]
    return (
        [i for i, name in named if name == choice]
        or [i for i, name in named if name.casefold() == loose]
        or [i for i, name in named if without_units(name).strip().casefold() == loose]
    )
