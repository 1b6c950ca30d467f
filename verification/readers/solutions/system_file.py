"""Reading another program's solution of a system, as a snapshot of each conserved component.

A solver that prints the primitive variables of its cell averages loses nothing: converting them
back gives those averages, up to the printed digits.
"""

import itertools
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ....reference.systems.system import System, per_mass
from ....reference.systems.system_problem import SystemProblem
from ....solver import InputError
from ....solver.model.arrays import Array
from ..numerals import printed_rounding
from ..tables.column_names import Choice
from ..tables.columns import COMPARED
from ..tables.state_columns import OPTION, SystemColumnRequest
from ..tables.table import Table
from .meshes import Mesh
from .momentum_check import require_momentum_is_rho_u
from .solution_file import (
    MAX_RELATIVE_ROUNDING,
    SolutionFile,
    attach_mesh,
    read_final_table,
    table_of_pair,
)

Columns = dict[str, Array]  # keyed by the quantity's name, such as "pressure"
_ZERO_WITH_FIXED_DECIMALS = re.compile(r"[-+]?0?[.,]00+")


@dataclass(frozen=True)
class SystemFile:
    """A system's solution at the final time.

    parts          the conserved components that the file determines, in order and on one mesh
    read_as        for each quantity that was used, its column: a name, or else "column 2"
    converted      the components that were computed from other quantities
    from_pressure  whether the energy was computed from a pressure, and so with the problem's γ
    unknown        the name, or else the number, of each unread column that may hold a component
    hidden_flow    the largest momentum or discharge that a column of zeros such as 0.0000 may hide
    """

    name: str
    parts: dict[str, SolutionFile]
    read_as: dict[str, str]
    converted: tuple[str, ...]
    from_pressure: bool
    unknown: tuple[str, ...] = ()
    hidden_flow: float = 0.0


def read_states(
    path: str | os.PathLike[str],
    problem: SystemProblem,
    *,
    values: str | None = None,
    x_column: Choice = None,
    columns: str | Sequence[str] | None = None,
) -> SystemFile:
    """Return the solution of a system in a file at the problem's final time.

    `columns` lists the quantities after x, as in "density,_,pressure", or gives pairs, as in
    "density=RHO,momentum=3". `values` and `x_column` are as in `read_solution`.
    """
    request = SystemColumnRequest.for_system(problem.system, problem.final_time, x_column, columns)
    table, mesh = read_final_table(path, request, problem, values)
    return _system_solution(os.fspath(path), table, mesh, problem.system)


def states_from_arrays(
    x: ArrayLike,
    q: ArrayLike,
    problem: SystemProblem,
    *,
    values: str | None = None,
    name: str = "the solution",
) -> SystemFile:
    """Return the solution given by x and the conserved variables q[component, cell].

    If x has one entry more than there are cells, it holds their edges. Otherwise it holds points,
    or with values="averages" the cell centres.
    """
    system = problem.system
    try:
        rows = dict(zip(system.components, np.asarray(q), strict=True))
    except (TypeError, ValueError):
        raise InputError(
            f"{name}: q must have the shape ({len(system.components)}, cells), with a row for each "
            f"of {', '.join(system.components)}"
        ) from None
    request = SystemColumnRequest.for_system(
        system, problem.final_time, None, [f"{c}={c}" for c in rows]
    )
    table, values = table_of_pair(x, rows, request, values, name)
    return _system_solution(name, *attach_mesh(table, None, problem, values), system)


def _system_solution(name: str, table: Table, mesh: Mesh, system: System) -> SystemFile:
    """Convert the quantities in a table to conserved components, with their rounding errors."""
    if COMPARED in table.columns:
        require_momentum_is_rho_u(table, system.components[1])
    all_roles = {table.request.label(role): role for role in table.quantities}
    sources = _component_sources(system, list(all_roles))
    needed = set(itertools.chain.from_iterable(sources.values()))
    roles = {quantity: role for quantity, role in all_roles.items() if quantity in needed}
    converted = tuple(component for component in sources if component not in all_roles)
    table = table.with_notes(*_conversion_notes(system, sources, converted))

    given = {quantity: table.columns[role].astype(float) for quantity, role in roles.items()}
    rounding = {quantity: column_rounding(table, role) for quantity, role in roles.items()}
    states = _to_conserved(system, given)
    propagated = _propagate_rounding(system, given, rounding)
    parts: dict[str, SolutionFile] = {}
    for component, quantities in sources.items():
        uncertainty = propagated[component] if component in converted else rounding[component]
        part = SolutionFile.from_mesh(name, table, mesh, states[component], uncertainty)
        is_single = any(table.columns[roles[quantity]].itemsize < 8 for quantity in quantities)
        if component in converted:
            # Converted values no longer show the solver's precision, but the density still does.
            is_single = is_single or parts[system.components[0]].snapshot.fits_single_precision
        parts[component] = replace(part, snapshot=replace(part.snapshot, single_type=is_single))
    read_as = {quantity: table.names[role] for quantity, role in roles.items()}
    hidden_flow = _hidden_flow(table, system.components[1])
    from_pressure = "energy" in converted
    return SystemFile(name, parts, read_as, converted, from_pressure, table.unknown, hidden_flow)


def _hidden_flow(table: Table, flow: str) -> float:
    """Return the largest momentum or discharge that is printed as 0 with fixed decimals; else 0.

    Other formats write 0, 0.0 or 0.00e+00, and only for a value that is exactly zero.
    """
    role = flow if flow in table.columns else "velocity"
    if role not in table.places or table.columns[role].any():
        return 0.0
    if not _ZERO_WITH_FIXED_DECIMALS.fullmatch(table.text(role, 0).strip()):
        return 0.0
    per_unit = 1.0 if role == flow else table.columns["density"].max()
    return float(table.rounding(role).max() * per_unit)


def _conversion_notes(
    system: System, sources: dict[str, list[str]], converted: tuple[str, ...]
) -> list[str]:
    """Return notes on the components that were computed, and on those that the file lacks."""
    notes = [f"the {each} is computed from {', '.join(sources[each])}" for each in converted]
    if undetermined := [component for component in system.components if component not in sources]:
        lacking = f"the file does not determine the {' or the '.join(undetermined)}"
        notes.append(f"{lacking}: if it has further columns, name them with {OPTION}")
    return notes


def _component_sources(system: System, given: list[str]) -> dict[str, list[str]]:
    """Return, for each component that the `given` quantities determine, those that it needs.

    A component is either given itself, or computed from its primitive variable and one quantity for
    each earlier component. For example, the energy needs the pressure, the density, and the
    momentum or the velocity.
    """
    sources: dict[str, list[str]] = {}
    before: list[str] = []
    for i, pair in enumerate(zip(system.components, system.variables, strict=True)):
        component, variable = pair
        if component in given:
            sources[component] = [component]
        elif variable in given and len(before) == i:
            sources[component] = [*before, variable]
        before += [quantity for quantity in pair if quantity in given][:1]
    return sources


def _to_conserved(system: System, given: Columns) -> Columns:
    """Return every conserved component. Those that `given` does not determine are meaningless."""
    mass, flow = system.components[:2]
    primitive = dict(given)
    if flow in given:
        primitive["velocity"] = per_mass(given[flow], given[mass])
    w = [primitive.get(variable, np.zeros_like(given[mass])) for variable in system.variables]
    return dict(zip(system.components, system.conserved(w), strict=True)) | given


def _propagate_rounding(system: System, given: Columns, rounding: Columns) -> Columns:
    """Return the error in each conserved component that the rounding of the input can cause.

    It is the largest change over the corners of the box given ± rounding.
    """
    states = _to_conserved(system, given)
    uncertainties = {component: np.zeros_like(states[component]) for component in system.components}
    for signs in itertools.product((-1, 1), repeat=len(given)):
        moved = {q: given[q] + sign * rounding[q] for q, sign in zip(given, signs, strict=True)}
        corner = _to_conserved(system, moved)
        uncertainties = {
            c: np.maximum(uncertainties[c], np.abs(corner[c] - states[c])) for c in uncertainties
        }
    return uncertainties


def column_rounding(table: Table, role: str) -> Array:
    """Return a bound on the printed rounding error of each value in a column.

    A constant column such as 1.0, 1.0, … does not reveal its format, which is then inferred from
    all the columns of values together.
    """
    column, rounding = table.columns[role], table.rounding(role)
    if table.places and np.ptp(column) == 0:
        roles = [role, *table.quantities]
        numbers = np.concatenate([table.columns[each] for each in roles])
        places = np.concatenate([table.places[each] for each in roles])
        rounding = printed_rounding(numbers, places)[: column.size]
    return np.minimum(rounding, MAX_RELATIVE_ROUNDING * (float(np.abs(column).max()) or 1))
