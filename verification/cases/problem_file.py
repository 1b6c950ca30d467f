"""Problems from TOML files."""

import functools
import os
import re
import reprlib
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...reference.manufactured.stated_problem import StatedProblem
from ...reference.scalar.scalar_problem import BOUNDARIES, AnyProblem, ScalarProblem
from ...reference.systems.simple_wave_problem import simple_wave
from ...reference.systems.system import System
from ...reference.systems.system_problem import SYSTEMS, SystemProblem
from ...solver.model.density import Density
from ...solver.model.errors import InputError
from ...solver.model.flux import Flux, LawFlux
from ...solver.model.formula import Formula
from ...solver.model.problem import Problem
from ...solver.model.profile import Profile
from ...solver.model.velocity import LAWS, Velocity, named_law, parameters_of
from ..readers.decoding import read_text
from ..readers.numerals import looks_numeric
from ..readers.profile_file import read_profile
from ..readers.speed_file import read_speeds
from .sections import (
    AT_THE_TOP,
    SAME_END,
    Section,
    ends_in,
    number_in,
    numbers_in,
    one_of,
    reject_unknown,
    require,
    section_in,
    suggestion,
    text_in,
    word_in,
)

MAX_PROBLEM_BYTES = 4 * 2**20  # longer lists belong in a CSV file

_LAW_KEYS = {key for law in LAWS for key in parameters_of(law)}
_SPEED_COLUMNS = ("density_column", "speed_column")
_PROFILE_COLUMNS = ("x_column", "u_column")
_SECTIONS = {
    "velocity": ("formula", "file", "law", "fit", *_SPEED_COLUMNS, *sorted(_LAW_KEYS)),
    "flux": ("formula", "viscosity"),
    "source": ("formula",),
    "exact": ("formula", "manufactured"),
    "domain": ("ends", "boundary", "left", "right"),
    "initial": ("edges", "values", "file", "formula", "support", *_PROFILE_COLUMNS),
}
_TOP_KEYS = ("final_time", *_SECTIONS, "system", "name")
_HOMES = {AT_THE_TOP: _TOP_KEYS} | {f"under [{name}]": keys for name, keys in _SECTIONS.items()}
_ADD_EXACT = """\
needs an exact solution to judge against. In place of [initial], state any smooth one, and the \
source that makes it a solution is derived:
[exact]
formula = "2 + sin(2*pi*(x - t))"
manufactured = true"""

_SECTION_NAME = "|".join([*_SECTIONS, "system", "simple_wave"])
_OPENS_A_SECTION = re.compile(  # as [flux], flux.formula = … or flux = {…}
    rf"""(?im)^[ \t]*(\[[\[ "']*({_SECTION_NAME})\b|({_SECTION_NAME})(\.\w+ *=| *= *\{{))"""
)
_SETS_FINAL_TIME = re.compile(r"""(?im)^[ \t"']*final_time[ \t"']*[=:]""")
_ROW_OF_NUMBERS = re.compile(r"(?m)^[ \t]*[-+.]*\d")

Notes = tuple[str, ...]

# Problems that state the same law share it, and with it all that has been worked out about it.
_law_from_formula = functools.lru_cache(64)(Velocity.from_formula)


def is_problem_file(path: Path) -> bool:
    """Whether a file is meant as a problem file, even if it has mistakes.

    It is if it opens one of a problem's sections, or if it sets final_time and has no rows of
    numbers: a table of results may state its time too.
    """
    if not os.path.isfile(path):
        return False
    if not os.access(path, os.R_OK):
        return True  # it may be one, and reading it gives the error
    try:
        text, _ = read_text(path)
    except InputError:  # not text
        return False
    if _OPENS_A_SECTION.search(text):
        return True
    return bool(_SETS_FINAL_TIME.search(text)) and not _ROW_OF_NUMBERS.search(text)


def read_problem(path: Path) -> AnyProblem | SystemProblem:
    """The problem in a TOML file. Paths in it are relative to the file."""
    text, guessed = read_text(path, MAX_PROBLEM_BYTES)
    doubts = [f"{path.name} is not UTF-8 and is read as Windows-1252; save it as UTF-8"] * guessed
    try:
        return parse_problem(text, path.stem, path.parent, doubts)
    except InputError as error:
        raise InputError(". ".join([f"{path}: {error}", *doubts])) from None


def parse_problem(
    text: str, name: str, folder: Path = Path(), notes: Sequence[str] = ()
) -> AnyProblem | SystemProblem:
    """The problem in the text of a file, which may give it another `name`."""
    top = _parse(text)
    if "system" in top:
        return _system_problem(top, name, tuple(notes))
    reject_unknown(top, "", _TOP_KEYS, _HOMES)
    if "exact" in top:
        return _stated_problem(top, text_in(top, "name") if "name" in top else name, notes)
    if term := _beyond_a_scalar_law(top):
        raise InputError(f"{term} {_ADD_EXACT}")
    if "flux" in top and "velocity" in top:
        raise InputError("the file has both [flux] and [velocity]: keep one of them")
    law = "flux" if "flux" in top else "velocity"
    if law not in top:
        raise InputError("the file needs velocity or flux: add a [velocity] or a [flux] section")
    require(top, "the file", ("final_time", law, "initial"), ("name", "domain"))
    if law == "flux" and "domain" not in top:
        raise InputError(
            "a [flux] needs a [domain]: add that section, with ends = [a, b] and "
            'boundary = "periodic" or "open"'
        )
    final_time = number_in(top, "final_time", positive=True)
    name = text_in(top, "name") if "name" in top else name
    with np.errstate(all="ignore"):  # what overflows is refused as not finite
        if "domain" in top:
            return _scalar_problem(top, folder, final_time, name, notes)
        velocity, law_notes = _velocity(_section(top, "velocity"), folder)
        initial, data_notes = _density(_section(top, "initial"), folder)
        notes = (*notes, *law_notes, *data_notes)
        return Problem(velocity, initial, final_time, name=name, notes=notes)


def _stated_problem(top: Section, name: str, notes: Sequence[str]) -> StatedProblem:
    needed = ("final_time", "flux", "domain", "exact")
    require(top, "a file with [exact]", needed, ("name", "source"))
    sections = {key: _section(top, key) for key in ("flux", "source", "exact") if key in top}
    for key, section in sections.items():
        require(section, f"[{key}]", ("formula",), _SECTIONS[key])
    domain = _section(top, "domain")
    require(domain, "[domain] with [exact]", ("ends", "boundary"))
    return StatedProblem(
        **{key: text_in(section, "formula") for key, section in sections.items()},
        domain=ends_in(domain),
        final_time=number_in(top, "final_time", positive=True),
        boundary=word_in(domain, "boundary"),
        viscosity=number_in(sections["flux"], "viscosity")
        if "viscosity" in sections["flux"]
        else 0.0,
        manufactured=sections["exact"].get("manufactured", False),
        name=name,
        notes=tuple(notes),
    )


def _beyond_a_scalar_law(top: Section) -> str:
    """What the file has that only a problem with [exact] may; "" if nothing."""
    flux, domain = (_section(top, key) if key in top else {} for key in ("flux", "domain"))
    names = set(re.findall(r"\w+", str(flux.get("formula"))))
    found = {
        "a source": "source" in top,
        "a viscosity": "viscosity" in flux,
        "a flux that depends on x or t": names & {"u", "rho", "ρ"} and names & {"x", "t"},
        'boundary = "given"': str(domain.get("boundary")).strip().casefold() == "given",
    }
    return next((term for term, is_there in found.items() if is_there), "")


def _scalar_problem(
    top: Section, folder: Path, final_time: float, name: str, notes: Sequence[str]
) -> ScalarProblem:
    flux, flux_notes = _flux(top, folder)
    domain = _section(top, "domain")
    ends, boundary = _ends_and_boundary(domain)
    data, data_notes = _profile(_section(top, "initial"), folder, ends)
    notes = (*notes, *flux_notes, *data_notes)
    far_states = None
    if boundary == "open":
        defaults = zip(("left", "right"), data.far_states or (), strict=True)
        far_states = [
            number_in(domain, key) if key in domain else float(end) for key, end in defaults
        ]
    if isinstance(flux, LawFlux):
        states, rho_max = [data.minimum, data.maximum, *(far_states or ())], flux.law.rho_max
        if min(states) < 0 or max(states) > rho_max:
            notes += (f"the data leave [0, {rho_max:g}]; there the flux follows its tangents",)
    return ScalarProblem(
        flux, data, final_time, boundary, far_states=far_states, name=name, notes=notes
    )


def _parse(text: str) -> Section:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("its lists are nested too deeply: write flat lists of numbers") from None
    except ValueError as error:
        found = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1 if found else -1].strip()
        hint = "text takes straight quotes, numbers a decimal point as in 0.5, and paths use /"
        raise InputError(f"not valid TOML: {error}, in {line[:80]!r}; {hint}") from None


def _flux(top: Section, folder: Path) -> tuple[Flux, Notes]:
    if "velocity" in top:
        velocity, notes = _velocity(_section(top, "velocity"), folder)
        return LawFlux(velocity), notes
    section = _section(top, "flux")
    require(section, "[flux]", ("formula",))
    return Flux.from_formula(text_in(section, "formula")), ()


def _ends_and_boundary(section: Section) -> tuple[tuple[float, float], str]:
    if "boundary" not in section:
        raise InputError('[domain] needs boundary = "periodic" or boundary = "open"')
    boundary = word_in(section, "boundary")
    if boundary not in BOUNDARIES:
        raise InputError(
            f'boundary must be "periodic" or "open", not {reprlib.repr(section["boundary"])}; '
            '"open" stands for outflow, and for a constant inflow'
        )
    far_keys = ("left", "right") if boundary == "open" else ()
    require(section, f"[domain] with {boundary} ends", ("ends", "boundary"), far_keys)
    return ends_in(section), boundary


def _velocity(section: Section, folder: Path) -> tuple[Velocity, Notes]:
    kind = one_of(section, "[velocity]", ("formula", "law", "file"))
    where = f"[velocity] with {kind}"
    if kind == "formula":
        require(section, where, ("formula", "rho_max"))
        rho_max = number_in(section, "rho_max", positive=True)
        return _law_from_formula(text_in(section, "formula"), rho_max), ()
    if kind == "law":
        law = re.sub(r"[\W_]+", "-", text_in(section, "law").strip().casefold())
        if law not in LAWS:
            raise InputError(f"unknown law {section['law']!r}: {suggestion(law, LAWS)}")
        require(section, f"the {law} law", ("law", *parameters_of(law)))
        values = {key: number_in(section, key, positive=True) for key in parameters_of(law)}
        return named_law(law, values), ()
    require(section, where, ("file",), ("rho_max", "fit", *_SPEED_COLUMNS))
    if str(section.get("fit", "monotone")).strip().casefold() != "monotone":
        raise InputError(f'fit must be "monotone" or left out, not {reprlib.repr(section["fit"])}')
    limit = number_in(section, "rho_max", positive=True) if "rho_max" in section else None
    columns = _columns(section, _SPEED_COLUMNS)
    return read_speeds(_file(section, folder), limit, "fit" in section, **columns)


def _density(section: Section, folder: Path) -> tuple[Density, Notes]:
    kind = one_of(section, "[initial]", ("values", "formula", "file"))
    where = f"[initial] with {kind}"
    if kind == "values":
        require(section, where, ("edges", "values"))
        edges, values = numbers_in(section, "edges"), numbers_in(section, "values")
        return Density.piecewise_constant(edges, values), ()
    if kind == "formula":
        require(section, where, ("formula", "support"))
        formula = Formula(text_in(section, "formula"), "x")
        return Density.from_function(formula, numbers_in(section, "support")), ()
    require(section, where, ("file",), _PROFILE_COLUMNS)
    return read_profile(_file(section, folder), **_columns(section, _PROFILE_COLUMNS))


def _profile(section: Section, folder: Path, ends: tuple[float, float]) -> tuple[Profile, Notes]:
    kind = one_of(section, "[initial]", ("values", "formula", "file"))
    where = f"[initial] with {kind}, on a [domain],"
    if kind == "formula":
        require(section, where, ("formula",))
        return Profile.from_function(Formula(text_in(section, "formula"), "x"), ends), ()
    if kind == "values":
        require(section, where, ("edges", "values"))
        edges, values = numbers_in(section, "edges"), numbers_in(section, "values")
        return _spanning(Profile.piecewise_constant(edges, values), ends), ()
    require(section, where, ("file",), _PROFILE_COLUMNS)
    columns = _columns(section, _PROFILE_COLUMNS)
    data, notes = read_profile(_file(section, folder), signed=True, **columns)
    return _spanning(data, ends), notes


def _spanning(data: Profile, ends: tuple[float, float]) -> Profile:
    """Steps or straight lines, from exactly one end of the domain to the other."""
    (a, b), (first, last) = ends, data.edges[[0, -1]]
    if max(abs(first - a), abs(last - b)) > SAME_END * (b - a):
        kind = "edge" if data.is_piecewise_constant else "point"
        raise InputError(
            f"the initial data span [{first:.9g}, {last:.9g}], but the domain is "
            f"[{a:.9g}, {b:.9g}]: put their first and last {kind} at its ends, or change the ends"
        )
    edges = np.r_[a, data.edges[1:-1], b]
    if data.is_piecewise_constant:
        return Profile.piecewise_constant(edges, data.values)
    return Profile.piecewise_linear(edges, data.continued()(data.edges))


def _columns(section: Section, keys: Sequence[str]) -> dict[str, Any]:
    chosen = {key: section[key] for key in keys if key in section}
    for key, column in chosen.items():
        named = isinstance(column, str) and column.strip()
        if not (named or (type(column) is int and column >= 1)):
            raise InputError(
                f"{key} must be a column's name in quotes, or its number counted from 1, "
                f"not {reprlib.repr(column)}"
            )
    return chosen


def _section(top: Section, name: str) -> Section:
    """A section of a scalar problem, with no key that is unknown there."""
    section = section_in(top, name)
    reject_unknown(section, f"[{name}]", _SECTIONS[name], _HOMES)
    return section


def _file(section: Section, folder: Path) -> Path:
    name = text_in(section, "file")
    if not name.isprintable():  # in double quotes, TOML reads the \t of "data\table.csv" as a tab
        raise InputError(f"the file name {name!r} has a control character: use / between folders")
    return folder / name.replace("\\", "/")


# Files with a [system].

_SYSTEM_DATA = ("initial", "simple_wave", "exact")
_FAMILIES = {"left": 0, "right": -1}
_NO_REFERENCE = (
    "[initial] of a system takes lists of constant states, since no exact solution is known for "
    "other data. For a smooth problem use [simple_wave], or state any solution under [exact] with "
    "manufactured = true"
)


def _system_problem(top: Section, name: str, notes: tuple[str, ...]) -> SystemProblem:
    _require_exactly(
        top, "a file with [system]", ("final_time", "system", "domain"), (*_SYSTEM_DATA, "name")
    )
    kind = one_of(top, "a file with [system]", _SYSTEM_DATA)
    system, domain, data = _system(top), section_in(top, "domain"), section_in(top, kind)
    _require_exactly(domain, "[domain] of a system", ("ends", "boundary"))
    ends, boundary = ends_in(domain), word_in(domain, "boundary")
    common: dict[str, Any] = {
        "final_time": number_in(top, "final_time"),
        "name": text_in(top, "name") if "name" in top else name,
        "notes": notes,
    }
    bed = _formula(top["system"], "bed") if "bed" in top["system"] else None
    if kind == "exact":
        _require_exactly(data, "[exact]", system.variables, ("manufactured",))
        formulas = [_formula(data, variable) for variable in system.variables]
        common |= {"bed": bed, "manufactured": data.get("manufactured", False)}
        return SystemProblem.from_formulas(system, formulas, ends, boundary=boundary, **common)
    if bed is not None:
        raise InputError(
            f"no exact solution is known for [{kind}] over a bed: remove the bed, or state the "
            "solution under [exact]"
        )
    if kind == "initial":
        return SystemProblem.from_steps(
            system, *_system_steps(data, system, ends), boundary=boundary, **common
        )
    _require_exactly(data, "[simple_wave]", (*system.variables, "amplitude", "direction"))
    if boundary != "periodic":
        raise InputError(f'with a simple wave, boundary must be "periodic", not {boundary!r}')
    if (direction := word_in(data, "direction")) not in _FAMILIES:
        raise InputError(f'direction must be "left" (u − c) or "right" (u + c), not {direction!r}')
    state = [number_in(data, variable) for variable in system.variables]
    amplitude = number_in(data, "amplitude")
    return simple_wave(system, state, amplitude, _FAMILIES[direction], ends, **common)


def _system(top: Section) -> System:
    section = section_in(top, "system")
    if "name" not in section:
        raise InputError(f"[system] needs a name: choose from {', '.join(SYSTEMS)}")
    if (name := re.sub(r"[\W_]+", "_", word_in(section, "name"))) not in SYSTEMS:
        raise InputError(f"unknown system {reprlib.repr(name)}: {suggestion(name, SYSTEMS)}")
    kind: Any = SYSTEMS[name]
    optional = ("bed",) if hasattr(kind, "bed_terms") else ()
    _require_exactly(section, f"[system] of {name}", ("name", kind.parameter), optional)
    return kind(number_in(section, kind.parameter))


def _system_steps(section: Section, system: System, ends: tuple[float, float]) -> tuple[Any, Any]:
    """The edges, and the state between each two."""
    if "formula" in section or "file" in section or any(map(_is_formula, section.values())):
        raise InputError(_NO_REFERENCE)
    _require_exactly(section, "[initial]", ("edges", *system.variables))
    edges, (a, b) = numbers_in(section, "edges"), ends
    if len(edges) < 2 or max(abs(edges[0] - a), abs(edges[-1] - b)) > SAME_END * (b - a):
        raise InputError(
            f"edges must run from one end of the domain, {a:.9g}, through the jumps to the other, "
            f"{b:.9g}, but they are {reprlib.repr(edges)}"
        )
    rows = [numbers_in(section, variable) for variable in system.variables]
    for variable, row in zip(system.variables, rows, strict=True):
        if len(row) != len(edges) - 1:
            raise InputError(
                f"{len(edges)} edges need {len(edges) - 1} values of the {variable}, one for each "
                f"step, not {len(row)}"
            )
    return [a, *edges[1:-1], b], np.transpose(rows)


def _require_exactly(
    section: Section, where: str, keys: Sequence[str], may: Sequence[str] = ()
) -> None:
    """The keys of a system depend on its equations, so any other key is unknown, not unused."""
    reject_unknown(section, where, (*keys, *may), {AT_THE_TOP: ("final_time",)})
    require(section, where, keys, may)


def _is_formula(value: Any) -> bool:
    return isinstance(value, str) and not looks_numeric(value.strip())


def _formula(section: Section, key: str) -> str:
    """A constant needs no quotes."""
    return repr(section[key]) if type(section[key]) in (int, float) else text_in(section, key)
