"""What the name of a column says about it."""

import re
import unicodedata
from collections.abc import Sequence

_NAMES = {
    "x_left": "xleft left xl xlo xlow xlower xmin xstart xfrom start from lower",
    "x_right": "xright right xr xhi xhigh xupper xmax xend xto end to upper",
    "x": "x xc xi position pos location distance centre center cellcentre cellcenter "
    "points0 coordinatex xcenter xcentre xcenters xcentres xmid x1v",
    "density": "density rho ρ rho0 ρ0 dens initialdensity concentration",
    "speed": "speed velocity v vel meanspeed averagespeed",
    "time": "time t",
    "flow": "flow flux",  # never read, and never mistaken for something else
    "valid": "vtkvalidpointmask",  # ParaView's 0 for a sample outside the mesh
}
_ROLE = {name: role for role, names in _NAMES.items() for name in names.split()}
_UNITS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")

# These match the words of a name, joined by spaces. Programmers also write "uex" for "u ex".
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
_ASIDE = re.compile(
    r"[ijyz]|g?id|idx|index|row|node|level|rank|iter\w*|step|time ?step|d[xt]|width|weight|cfl"
    r"|(?:cell|elem|element|point|block)(?: (?:id|index|type|number|name|width|size))?"
    r"|(?:remark|note|comment|label|name)s?"
    r"|points (?:[12]|magnitude)|coordinate ?[yz]|arc length|vtk.*|unnamed \d+"
    r"|(?:rho|ρ|density) (?:[uvxlr]|flux|grad\w*|slope|old|prev\w*|min|max|std|left|right)"
)


def without_units(header: str) -> str:
    return _UNITS.sub("", header)


def role_of(name: str) -> tuple[str | None, bool]:
    """The role that a column's name suggests, and whether the name says nothing else.

    "Density (veh/km)" is plainly the density; "rho_exact" only begins like it.
    """
    plain = without_units(unicodedata.normalize("NFKC", name[:200])).casefold()
    words = re.findall(r"[^\W_]+", plain)
    for count in range(len(words), 0, -1):
        if role := _ROLE.get("".join(words[:count])):
            return role, count == len(words)
    return None, False


def columns_named(names: Sequence[str], columns: list[int], role: str) -> list[int]:
    """Those of the columns whose names plainly say the role, or else those that begin like it."""
    alike = [i for i in columns if role_of(names[i])[0] == role]
    return [i for i in alike if role_of(names[i])[1]] or alike


def says_exact(name: str) -> bool:
    """Whether the name is that of an exact solution, a reference or an error."""
    return bool(_EXACT.search(_words(name)))


def says_initial(name: str) -> bool:
    """As rho0 and u(t=0) do. In q[0] and U:0, the 0 counts components."""
    return bool(_INITIAL.search(_words(re.sub(r"\[0\]|:0$", "", name))))


def is_first_component(name: str, names: Sequence[str]) -> bool:
    """Beside U_1, the 0 of U_0 may count components. That of u_t0 is a time."""
    following = re.sub(r"(?<![\d.])(?<!\bt )(0*)0(?![\d.])", r"\g<1>1", _words(name))
    return following != _words(name) and following in map(_words, names)


def says_numerical(name: str) -> bool:
    return bool(_NUMERICAL.search(_words(without_units(name)))) and not is_aside(name)


def is_aside(name: str) -> bool:
    """Whether the name is that of something that programs write beside a solution."""
    return bool(_ASIDE.fullmatch(_words(without_units(name))))


def _words(name: str) -> str:
    """uExact0 is "u exact 0". What divides a quantity, as in rho/rho_ref, does not describe it."""
    name = re.sub(r"/\s*\w+", "", unicodedata.normalize("NFKC", name[:200]))
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()
    return " ".join(re.findall(r"[^\W\d_]+|\d+(?:\.\d*)?(?:e[-+]?\d+)?", name))
