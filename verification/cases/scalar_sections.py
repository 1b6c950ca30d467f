"""Scalar problems from the sections of a problem file.

The sections that are present decide the kind of problem:

    with [exact]     a `StatedProblem`, which has an exact or manufactured solution
    with [domain]    a `ScalarProblem`: u_t + f(u)_x = 0 with periodic or open boundaries
    with neither     a `Problem`, the paper's: ρ_t + (ρ v(ρ))_x = 0 on the whole line

Throughout, `top` is the parsed file, and `folder` is the one to which its paths are relative.
"""

import functools
import re
import reprlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...reference.manufactured.stated_problem import StatedProblem
from ...reference.scalar.scalar_problem import BOUNDARIES, AnyProblem, ScalarProblem
from ...solver.model.arrays import all_digits
from ...solver.model.density import Density
from ...solver.model.errors import InputError
from ...solver.model.flux import Flux, LawFlux
from ...solver.model.formula import Formula
from ...solver.model.problem import Problem
from ...solver.model.profile import Profile
from ...solver.model.velocity import LAWS, Velocity, named_law, parameters_of
from ..readers.profile_file import Notes, read_profile
from ..readers.speed_file import read_speeds
from ..readers.tables.column_names import Choice
from .sections import (
    AT_THE_TOP,
    END_TOLERANCE,
    Section,
    ends_in,
    number_in,
    numbers_in,
    problem_name,
    reject_unknown_keys,
    require_keys,
    require_one_of,
    section_in,
    suggest_spelling,
    text_in,
    word_in,
)

_LAW_KEYS = {key for law in LAWS for key in parameters_of(law)}
_SPEED_COLUMNS = ("density_column", "speed_column")
_PROFILE_COLUMNS = ("x_column", "u_column")
SCALAR_SECTIONS = {  # every key that each section may have
    "velocity": ("formula", "file", "law", "fit", *_SPEED_COLUMNS, *sorted(_LAW_KEYS)),
    "flux": ("formula", "viscosity"),
    "source": ("formula",),
    "exact": ("formula", "manufactured"),
    "domain": ("ends", "boundary", "left", "right"),
    "initial": ("edges", "values", "file", "formula", "support", *_PROFILE_COLUMNS),
}
_TOP_KEYS = ("final_time", *SCALAR_SECTIONS, "system", "name")
_KEY_PLACES = {AT_THE_TOP: _TOP_KEYS} | {
    f"under [{name}]": keys for name, keys in SCALAR_SECTIONS.items()
}
_NEEDS_EXACT = """\
needs an exact solution to judge against. In place of [initial], state any smooth one, and the \
source that makes it a solution is derived:
[exact]
formula = "2 + sin(2*pi*(x - t))"
manufactured = true"""

# Problems with the same speed law share one `Velocity`, and with it all that it has cached.
_law_from_formula = functools.lru_cache(64)(Velocity.from_formula)


def build_scalar_problem(top: Section, default_name: str, folder: Path, notes: Notes) -> AnyProblem:
    """Return the problem of a file that has no [system]."""
    reject_unknown_keys(top, "", _TOP_KEYS, _KEY_PLACES)
    if "exact" in top:
        return _problem_with_exact_solution(top, problem_name(top, default_name), notes)
    _require_conservation_law(top)
    final_time = number_in(top, "final_time", positive=True)
    name = problem_name(top, default_name)
    with np.errstate(all="ignore"):  # a value that overflows is refused as not finite
        if "domain" in top:
            return _problem_on_domain(top, folder, final_time, name, notes)
        velocity, law_notes = _read_velocity(_checked_section(top, "velocity"), folder)
        initial, data_notes = _read_density(_checked_section(top, "initial"), folder)
        notes = (*notes, *law_notes, *data_notes)
        return Problem(velocity, initial, final_time, name=name, notes=notes)


def _require_conservation_law(top: Section) -> None:
    """Check that a file without [exact] has the sections of u_t + f(u)_x = 0, and no others."""
    if feature := _feature_needing_exact_solution(top):
        raise InputError(f"{feature} {_NEEDS_EXACT}")
    if "flux" in top and "velocity" in top:
        raise InputError("the file has both [flux] and [velocity]: keep one of them")
    law = "flux" if "flux" in top else "velocity"
    if law not in top:
        raise InputError("the file needs velocity or flux: add a [velocity] or a [flux] section")
    require_keys(top, "the file", ("final_time", law, "initial"), ("name", "domain"))
    if law == "flux" and "domain" not in top:
        raise InputError(
            "a [flux] needs a [domain]: add that section, with ends = [a, b] and "
            'boundary = "periodic" or "open"'
        )


def _feature_needing_exact_solution(top: Section) -> str:
    """Name the first feature of the file for which no reference can be computed, or return ""."""
    flux, domain = (_checked_section(top, key) if key in top else {} for key in ("flux", "domain"))
    symbols = set(re.findall(r"\w+", str(flux.get("formula"))))
    if "source" in top:
        return "a source"
    if "viscosity" in flux:
        return "a viscosity"
    if symbols & {"u", "rho", "ρ"} and symbols & {"x", "t"}:
        return "a flux that depends on x or t"
    if str(domain.get("boundary")).strip().casefold() == "given":
        return 'boundary = "given"'
    return ""


def _problem_with_exact_solution(top: Section, name: str, notes: Notes) -> StatedProblem:
    """Return the problem of a file with [exact], which may have a source and a viscosity."""
    needed = ("final_time", "flux", "domain", "exact")
    require_keys(top, "a file with [exact]", needed, ("name", "source"))
    sections = {
        key: _checked_section(top, key) for key in ("flux", "source", "exact") if key in top
    }
    for key, section in sections.items():
        require_keys(section, f"[{key}]", ("formula",), SCALAR_SECTIONS[key])
    flux, domain = sections["flux"], _checked_section(top, "domain")
    require_keys(domain, "[domain] with [exact]", ("ends", "boundary"))
    formulas = {key: text_in(section, "formula") for key, section in sections.items()}
    return StatedProblem(
        **formulas,
        domain=ends_in(domain),
        final_time=number_in(top, "final_time", positive=True),
        boundary=word_in(domain, "boundary"),
        viscosity=number_in(flux, "viscosity") if "viscosity" in flux else 0.0,
        manufactured=sections["exact"].get("manufactured", False),
        name=name,
        notes=notes,
    )


def _problem_on_domain(
    top: Section, folder: Path, final_time: float, name: str, notes: Notes
) -> ScalarProblem:
    """Return the problem of a file with [domain] and [initial].

    At an open boundary, the state outside the domain is `left` or `right` if the file gives it, and
    otherwise the value of the initial data at that end.
    """
    flux, flux_notes = _read_flux(top, folder)
    domain = _checked_section(top, "domain")
    ends, boundary = _read_domain(domain)
    data, data_notes = _read_data_on_domain(_checked_section(top, "initial"), folder, ends)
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
            limit = all_digits(rho_max)
            notes += (f"the data leave [0, {limit}]; there the flux follows its tangents",)
    return ScalarProblem(
        flux, data, final_time, boundary, far_states=far_states, name=name, notes=notes
    )


def _read_domain(section: Section) -> tuple[tuple[float, float], str]:
    """Return the interval and the boundary condition in [domain]."""
    if "boundary" not in section:
        raise InputError('[domain] needs boundary = "periodic" or boundary = "open"')
    boundary = word_in(section, "boundary")
    if boundary not in BOUNDARIES:
        raise InputError(
            f'boundary must be "periodic" or "open", not {reprlib.repr(section["boundary"])}; '
            '"open" stands for outflow, and for a constant inflow'
        )
    far_keys = ("left", "right") if boundary == "open" else ()
    require_keys(section, f"[domain] with {boundary} boundaries", ("ends", "boundary"), far_keys)
    return ends_in(section), boundary


def _read_flux(top: Section, folder: Path) -> tuple[Flux, Notes]:
    """Return the flux in [flux], or f(ρ) = ρ v(ρ) for the speed law in [velocity], with notes."""
    if "velocity" in top:
        velocity, notes = _read_velocity(_checked_section(top, "velocity"), folder)
        return LawFlux(velocity), notes
    section = _checked_section(top, "flux")
    require_keys(section, "[flux]", ("formula",))
    return Flux.from_formula(text_in(section, "formula")), ()


def _read_velocity(section: Section, folder: Path) -> tuple[Velocity, Notes]:
    """Return the speed law in [velocity], with notes. It is a formula, a named law or a table."""
    kind = require_one_of(section, "[velocity]", ("formula", "law", "file"))
    where = f"[velocity] with {kind}"
    if kind == "formula":
        require_keys(section, where, ("formula", "rho_max"))
        rho_max = number_in(section, "rho_max", positive=True)
        return _law_from_formula(text_in(section, "formula"), rho_max), ()
    if kind == "law":
        law = re.sub(r"[\W_]+", "-", text_in(section, "law").strip().casefold())
        if law not in LAWS:
            raise InputError(f"unknown law {section['law']!r}: {suggest_spelling(law, LAWS)}")
        require_keys(section, f"the {law} law", ("law", *parameters_of(law)))
        values = {key: number_in(section, key, positive=True) for key in parameters_of(law)}
        return named_law(law, values), ()
    require_keys(section, where, ("file",), ("rho_max", "fit", *_SPEED_COLUMNS))
    if str(section.get("fit", "monotone")).strip().casefold() != "monotone":
        raise InputError(f'fit must be "monotone" or left out, not {reprlib.repr(section["fit"])}')
    limit = number_in(section, "rho_max", positive=True) if "rho_max" in section else None
    columns = _column_choices(section, _SPEED_COLUMNS)
    return read_speeds(_table_path(section, folder), limit, "fit" in section, **columns)


def _read_density(section: Section, folder: Path) -> tuple[Density, Notes]:
    """Return the compactly supported density in [initial] of the paper's problem, with notes."""
    kind = require_one_of(section, "[initial]", ("values", "formula", "file"))
    where = f"[initial] with {kind}"
    if kind == "values":
        require_keys(section, where, ("edges", "values"))
        edges, values = numbers_in(section, "edges"), numbers_in(section, "values")
        return Density.piecewise_constant(edges, values), ()
    if kind == "formula":
        require_keys(section, where, ("formula", "support"))
        formula = Formula(text_in(section, "formula"), "x")
        return Density.from_function(formula, numbers_in(section, "support")), ()
    require_keys(section, where, ("file",), _PROFILE_COLUMNS)
    path = _table_path(section, folder)
    return read_profile(path, signed=False, **_column_choices(section, _PROFILE_COLUMNS))


def _read_data_on_domain(
    section: Section, folder: Path, ends: tuple[float, float]
) -> tuple[Profile, Notes]:
    """Return the data in [initial], with notes. They span the domain, and may be negative."""
    kind = require_one_of(section, "[initial]", ("values", "formula", "file"))
    where = f"[initial] with {kind}, on a [domain],"
    if kind == "formula":
        require_keys(section, where, ("formula",))
        return Profile.from_function(Formula(text_in(section, "formula"), "x"), ends), ()
    if kind == "values":
        require_keys(section, where, ("edges", "values"))
        edges, values = numbers_in(section, "edges"), numbers_in(section, "values")
        return _snap_to_domain(Profile.piecewise_constant(edges, values), ends), ()
    require_keys(section, where, ("file",), _PROFILE_COLUMNS)
    columns = _column_choices(section, _PROFILE_COLUMNS)
    data, notes = read_profile(_table_path(section, folder), signed=True, **columns)
    return _snap_to_domain(data, ends), notes


def _snap_to_domain(data: Profile, ends: tuple[float, float]) -> Profile:
    """Move the outer edges of piecewise-constant or piecewise-linear data onto the domain's ends.

    Data that miss an end by more than `END_TOLERANCE` of the domain's length are refused.
    """
    (a, b), (first, last) = ends, data.edges[[0, -1]]
    if max(abs(first - a), abs(last - b)) > END_TOLERANCE * (b - a):
        kind = "edge" if data.is_piecewise_constant else "point"
        raise InputError(
            f"the initial data span [{all_digits(first)}, {all_digits(last)}], but the domain "
            f"is [{all_digits(a)}, {all_digits(b)}]: put their first and last {kind} at its ends, "
            "or change the ends"
        )
    edges = np.r_[a, data.edges[1:-1], b]
    if data.is_piecewise_constant:
        return Profile.piecewise_constant(edges, data.values)
    return Profile.piecewise_linear(edges, data.continued()(data.edges))


def _checked_section(top: Section, name: str) -> Section:
    """Return a section of the file, after refusing any key that it cannot have."""
    section = section_in(top, name)
    reject_unknown_keys(section, f"[{name}]", SCALAR_SECTIONS[name], _KEY_PLACES)
    return section


def _table_path(section: Section, folder: Path) -> Path:
    """Return the path under the key `file`, in which backslashes may separate the folders."""
    name = text_in(section, "file")
    if not name.isprintable():  # in double quotes, TOML reads the \t of "data\table.csv" as a tab
        raise InputError(f"the file name {name!r} has a control character: use / between folders")
    return folder / name.replace("\\", "/")


def _column_choices(section: Section, keys: Sequence[str]) -> dict[str, Choice]:
    """Return the columns that a section chooses under `keys`, each a name or a number from 1."""
    chosen = {key: section[key] for key in keys if key in section}
    for key, column in chosen.items():
        is_name = isinstance(column, str) and column.strip()
        if not (is_name or (type(column) is int and column >= 1)):
            raise InputError(
                f"{key} must be a column's name in quotes, or its number counted from 1, "
                f"not {reprlib.repr(column)}"
            )
    return chosen
