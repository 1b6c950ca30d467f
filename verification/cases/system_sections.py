"""The problem in a file with a [system]."""

import re
import reprlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...reference.systems.simple_wave_problem import simple_wave
from ...reference.systems.system import System
from ...reference.systems.system_problem import SYSTEMS, SystemProblem
from ...solver.model.errors import InputError
from ..readers.numerals import looks_numeric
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

_DATA = ("initial", "simple_wave", "exact")
_FAMILIES = {"left": 0, "right": -1}
_NO_REFERENCE = (
    "[initial] of a system takes lists of constant states, since no exact solution is known for "
    "other data. For a smooth problem use [simple_wave], or state any solution under [exact] with "
    "manufactured = true"
)


def system_problem(top: Section, name: str, notes: tuple[str, ...]) -> SystemProblem:
    _require_exactly(
        top, "a file with [system]", ("final_time", "system", "domain"), (*_DATA, "name")
    )
    kind = one_of(top, "a file with [system]", _DATA)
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
            system, *_steps(data, system, ends), boundary=boundary, **common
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


def _steps(section: Section, system: System, ends: tuple[float, float]) -> tuple[Any, Any]:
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
