"""The problem in a file with a [system]."""

import re
import reprlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...reference.systems.simple_wave_problem import simple_wave
from ...reference.systems.system import System
from ...reference.systems.system_problem import SYSTEMS, SystemProblem
from ...solver.model.arrays import finite_number
from ...solver.model.errors import InputError
from ..readers.numerals import looks_numeric
from .sections import SAME_END, Section, ends_in, numbers_in, one_of, require, suggestion, text_in

_DATA = ("initial", "simple_wave", "exact")
_FAMILIES = {"left": 0, "right": -1}
_NO_REFERENCE = (
    "[initial] of a system takes lists of constant states, since no exact solution is known for "
    "other data. For a smooth problem use [simple_wave], or state any solution under [exact] with "
    "manufactured = true"
)


def system_problem(top: Section, name: str, notes: tuple[str, ...]) -> SystemProblem:
    _check_keys(top, "a file with [system]", ("final_time", "system", "domain"), (*_DATA, "name"))
    kind = one_of(top, "a file with [system]", _DATA)
    system, domain, data = _system(top), _section(top, "domain"), _section(top, kind)
    _check_keys(domain, "[domain] of a system", ("ends", "boundary"))
    ends, boundary = ends_in(domain), _word(domain, "boundary")
    common: dict[str, Any] = {
        "final_time": _number(top, "final_time"),
        "name": text_in(top, "name") if "name" in top else name,
        "notes": notes,
    }
    bed = _formula(top["system"], "bed") if "bed" in top["system"] else None
    if kind == "exact":
        _check_keys(data, "[exact]", system.variables, ("manufactured",))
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
            system, *_steps(data, system, ends), boundary=boundary, **common
        )
    _check_keys(data, "[simple_wave]", (*system.variables, "amplitude", "direction"))
    if boundary != "periodic":
        raise InputError(f'with a simple wave, boundary must be "periodic", not {boundary!r}')
    if (direction := _word(data, "direction")) not in _FAMILIES:
        raise InputError(f'direction must be "left" (u − c) or "right" (u + c), not {direction!r}')
    state = [_number(data, variable) for variable in system.variables]
    amplitude = _number(data, "amplitude")
    return simple_wave(system, state, amplitude, _FAMILIES[direction], ends, **common)


def _system(top: Section) -> System:
    section = _section(top, "system")
    if "name" not in section:
        raise InputError(f"[system] needs a name: choose from {', '.join(SYSTEMS)}")
    if (name := re.sub(r"[\W_]+", "_", _word(section, "name"))) not in SYSTEMS:
        raise InputError(f"unknown system {reprlib.repr(name)}: {suggestion(name, SYSTEMS)}")
    kind: Any = SYSTEMS[name]
    optional = ("bed",) if hasattr(kind, "bed_terms") else ()
    _check_keys(section, f"[system] of {name}", ("name", kind.parameter), optional)
    return kind(_number(section, kind.parameter))


def _steps(section: Section, system: System, ends: tuple[float, float]) -> tuple[Any, Any]:
    """The edges, and the state between each two."""
    if "formula" in section or "file" in section or any(map(_is_formula, section.values())):
        raise InputError(_NO_REFERENCE)
    _check_keys(section, "[initial]", ("edges", *system.variables))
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


def _section(top: Section, name: str) -> Section:
    if not isinstance(top[name], dict):
        raise InputError(f"{name} must be a section: write [{name}] on a line, and its keys below")
    return top[name]


def _check_keys(section: Section, where: str, keys: Sequence[str], may: Sequence[str] = ()) -> None:
    for key in section:
        if key not in (*keys, *may):
            remedy = suggestion(key, (*keys, *may))
            if key == "final_time":
                remedy = "it belongs at the top, before any [section]"
            raise InputError(f"unknown key {reprlib.repr(key)} in {where}: {remedy}")
    require(section, where, keys, may)


def _word(section: Section, key: str) -> str:
    return text_in(section, key).strip().casefold()[:100]


def _number(section: Section, key: str) -> float:
    if isinstance(value := section[key], str) and looks_numeric(value.strip()):
        raise InputError(f"{key} is the text {reprlib.repr(value)}: remove the quotes")
    return finite_number(value, key)


def _is_formula(value: Any) -> bool:
    return isinstance(value, str) and not looks_numeric(value.strip())


def _formula(section: Section, key: str) -> str:
    """A constant needs no quotes."""
    return repr(section[key]) if type(section[key]) in (int, float) else text_in(section, key)
