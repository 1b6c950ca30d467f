"""Problems for Euler's equations or shallow water, from a problem file with a [system].

One further section gives the data, in primitive variables:

    [initial]        piecewise-constant states
    [simple_wave]    a periodic simple wave on a constant background state
    [exact]          a smooth exact or manufactured solution, as formulas in x and t
"""

import re
import reprlib
from collections.abc import Callable, Sequence
from typing import TypedDict

import numpy as np

from ...reference.systems.simple_wave_problem import simple_wave
from ...reference.systems.system import System
from ...reference.systems.system_problem import SYSTEMS, SystemProblem
from ...solver.model.arrays import Array, all_digits
from ...solver.model.errors import InputError
from ..readers.numerals import looks_numeric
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

_DATA_SECTIONS = ("initial", "simple_wave", "exact")
_WAVE_FAMILIES = {"left": 0, "right": -1}  # the index of u − c and of u + c among the wave speeds
_NO_REFERENCE = (
    "[initial] of a system takes lists of constant states, since no exact solution is known for "
    "other data. For a smooth problem use [simple_wave], or state any solution under [exact] with "
    "manufactured = true"
)


class _CommonArguments(TypedDict):
    """The keyword arguments that every constructor of a `SystemProblem` takes."""

    final_time: float
    name: str
    notes: tuple[str, ...]


def build_system_problem(top: Section, default_name: str, notes: tuple[str, ...]) -> SystemProblem:
    """Return the problem of a parsed file, `top`, that has a [system]."""
    where = "a file with [system]"
    _require_exactly(top, where, ("final_time", "system", "domain"), (*_DATA_SECTIONS, "name"))
    kind = require_one_of(top, where, _DATA_SECTIONS)
    system = _read_system(section_in(top, "system"))
    domain, data = section_in(top, "domain"), section_in(top, kind)
    _require_exactly(domain, "[domain] of a system", ("ends", "boundary"))
    ends, boundary = ends_in(domain), word_in(domain, "boundary")
    common = _CommonArguments(
        final_time=number_in(top, "final_time"), name=problem_name(top, default_name), notes=notes
    )
    bed = _formula_in(top["system"], "bed") if "bed" in top["system"] else None

    if kind == "exact":
        _require_exactly(data, "[exact]", system.variables, ("manufactured",))
        formulas = [_formula_in(data, variable) for variable in system.variables]
        manufactured = data.get("manufactured", False)
        return SystemProblem.from_formulas(
            system, formulas, ends, boundary=boundary, bed=bed, manufactured=manufactured, **common
        )
    if bed is not None:
        raise InputError(
            f"no exact solution is known for [{kind}] over a bed: remove the bed, or state the "
            "solution under [exact]"
        )
    if kind == "initial":
        edges, states = _read_constant_states(data, system, ends)
        return SystemProblem.from_steps(system, edges, states, boundary=boundary, **common)
    state, amplitude, family = _read_simple_wave(data, system, boundary)
    return simple_wave(system, state, amplitude, family, ends, **common)


def _read_system(section: Section) -> System:
    """Return the equations that [system] names, with their parameter: gamma or gravity."""
    if "name" not in section:
        raise InputError(f"[system] needs a name: choose from {', '.join(SYSTEMS)}")
    if (name := re.sub(r"[\W_]+", "_", word_in(section, "name"))) not in SYSTEMS:
        raise InputError(f"unknown system {reprlib.repr(name)}: {suggest_spelling(name, SYSTEMS)}")
    parameter = SYSTEMS[name].parameter
    optional = ("bed",) if hasattr(SYSTEMS[name], "bed_terms") else ()
    _require_exactly(section, f"[system] of {name}", ("name", parameter), optional)
    construct: Callable[..., System] = SYSTEMS[name]  # each subclass takes its one parameter
    return construct(number_in(section, parameter))


def _read_constant_states(
    section: Section, system: System, ends: tuple[float, float]
) -> tuple[list[float], Array]:
    """Return the edges in [initial], and the primitive states[piece, variable] between them."""
    if "formula" in section or "file" in section or any(map(_is_formula, section.values())):
        raise InputError(_NO_REFERENCE)
    _require_exactly(section, "[initial]", ("edges", *system.variables))
    edges, (a, b) = numbers_in(section, "edges"), ends
    if len(edges) < 2 or max(abs(edges[0] - a), abs(edges[-1] - b)) > END_TOLERANCE * (b - a):
        raise InputError(
            f"edges must run from one end of the domain, {all_digits(a)}, through the jumps to "
            f"the other, {all_digits(b)}, but they are {reprlib.repr(edges)}"
        )
    rows = [numbers_in(section, variable) for variable in system.variables]
    for variable, row in zip(system.variables, rows, strict=True):
        if len(row) != len(edges) - 1:
            raise InputError(
                f"{len(edges)} edges need {len(edges) - 1} values of the {variable}, one for each "
                f"step, not {len(row)}"
            )
    return [a, *edges[1:-1], b], np.transpose(rows)


def _read_simple_wave(
    section: Section, system: System, boundary: str
) -> tuple[list[float], float, int]:
    """Return the background state, the amplitude and the characteristic family in [simple_wave]."""
    _require_exactly(section, "[simple_wave]", (*system.variables, "amplitude", "direction"))
    if boundary != "periodic":
        raise InputError(f'with a simple wave, boundary must be "periodic", not {boundary!r}')
    if (direction := word_in(section, "direction")) not in _WAVE_FAMILIES:
        raise InputError(f'direction must be "left" (u − c) or "right" (u + c), not {direction!r}')
    state = [number_in(section, variable) for variable in system.variables]
    return state, number_in(section, "amplitude"), _WAVE_FAMILIES[direction]


def _require_exactly(
    section: Section, where: str, keys: Sequence[str], optional: Sequence[str] = ()
) -> None:
    """Require `keys`, allow `optional`, and refuse any other key as unknown.

    The keys of a system depend on its equations, so no other key is merely unused.
    """
    reject_unknown_keys(section, where, (*keys, *optional), {AT_THE_TOP: ("final_time",)})
    require_keys(section, where, keys, optional)


def _is_formula(value: object) -> bool:
    return isinstance(value, str) and not looks_numeric(value.strip())


def _formula_in(section: Section, key: str) -> str:
    """Return the formula under a key. A constant may be written without quotes."""
    return repr(section[key]) if type(section[key]) in (int, float) else text_in(section, key)
