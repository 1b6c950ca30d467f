"""Reading another program's solution of a scalar law as a snapshot, with its rounding error.

The steps are to read a table in any format, select the rows at the final time, and reconstruct the
mesh. `system_file` shares them. Throughout, `values` is the user's option: "averages", "points", or
None to infer the kind of values from the positions.
"""

import os
import reprlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ....reference.scalar.scalar_problem import AnyProblem
from ....solver import InputError, Problem
from ....solver.model.arrays import Array, finite_vector
from ...harness.measures.snapshot import Snapshot
from ..binary.array_file import read_arrays
from ..binary.variables import table_of_arrays
from ..decoding import decode, read_bytes
from ..tables.column_names import Choice
from ..tables.columns import CELLS, POINTS, VALUES, ColumnRequest
from ..tables.failed_runs import require_finite_positions, require_finite_values
from ..tables.lines import Text
from ..tables.row_order import is_final_time, ordered_cells, ordered_points, select_final_time
from ..tables.table import Table
from ..text.clawpack import is_clawpack, read_clawpack
from ..text.delimited import parse_table
from ..text.first_row import MIN_ROWS
from ..text.octave import refuse_octave_variables
from . import meshes
from .dumps import Dumps
from .meshes import Mesh, ProblemWithDomain

# The rounding error of a value is capped at this fraction of the largest state. Otherwise a column
# that is printed as 0 or 1 would be uncertain by ½.
MAX_RELATIVE_ROUNDING = 0.05
_OPTIONS = {"x": "--x-column", "density": "--u-column"}


@dataclass(frozen=True)
class SolutionFile:
    """A solution at the final time, and notes that say how it was read."""

    name: str
    snapshot: Snapshot
    notes: tuple[str, ...]

    @classmethod
    def from_mesh(cls, name: str, table: Table, mesh: Mesh, values: Array, rounding: Array) -> Self:
        """Build the solution from values on a mesh. The table's notes are relabelled by `name`."""
        try:
            snapshot = mesh.snapshot(values, rounding)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        table = table.with_notes(f"read as {snapshot.values.size} {mesh.description}")
        notes = tuple(f"{name}{note.removeprefix(table.path.name)}" for note in table.notes)
        return cls(name, snapshot, notes)


def read_solution(
    path: str | os.PathLike[str],
    problem: AnyProblem,
    *,
    values: str | None = None,
    x_column: Choice = None,
    u_column: Choice = None,
) -> SolutionFile:
    """Return the solution in a file at the problem's final time.

    By default the values are cell averages, unless their positions cannot be cell centres.
    `x_column` and `u_column` choose columns by name, or by number from 1.
    """
    choices = {"x": x_column, "density": u_column}
    layouts = (CELLS, POINTS, VALUES)
    request = ColumnRequest(layouts, _OPTIONS, choices, _quantity_name(problem), problem.final_time)
    return _scalar_solution(
        os.fspath(path), *read_final_table(path, request, problem, values), problem
    )


def solution_from_arrays(
    x: ArrayLike, u: ArrayLike, problem: AnyProblem, *, values: str | None = None, name: str
) -> SolutionFile:
    """Return the solution given by the arrays x and u, which messages call `name`.

    If x has one entry more than u, it holds the cell edges. Otherwise it holds points, or with
    values="averages" the cell centres.
    """
    request = ColumnRequest((POINTS,), _OPTIONS, {"density": "u"}, _quantity_name(problem))
    table, values = table_of_pair(x, {"u": u}, request, values, name)
    return _scalar_solution(name, *attach_mesh(table, None, problem, values), problem)


def read_final_table(
    path: str | os.PathLike[str],
    request: ColumnRequest,
    problem: ProblemWithDomain,
    values: str | None,
) -> tuple[Table, Mesh]:
    """Return a file's rows at the final time, ordered from left to right, and their mesh."""
    check_values_option(values)
    table, mesh = read_any_format(path, request, problem)
    return attach_mesh(select_final_time(table, problem.final_time), mesh, problem, values)


def table_of_pair(
    x: ArrayLike,
    rows: Mapping[str, ArrayLike],
    request: ColumnRequest,
    values: str | None,
    name: str,
) -> tuple[Table, str | None]:
    """Return the table of x and the named `rows` of values, and the kind of those values.

    Unless `values` says otherwise, they are point values if there is one x for each.
    """
    check_values_option(values)
    arrays = {key: _as_float_vector(row, f"{name}: {key}") for key, row in {"x": x, **rows}.items()}
    positions, states, *_ = arrays.values()
    if positions.size - states.size not in (0, 1) or states.size < 2:
        raise InputError(
            f"{name} has {positions.size} x and {states.size} values: give at least two values, "
            "with one x for each, or one more for the edges of cells"
        )
    if positions.size == states.size:
        values = values or "points"
    return replace(table_of_arrays(Path(name), arrays, request), notes=()), values


def _as_float_vector(vector: ArrayLike, name: str) -> Array:
    """Return a vector of floats, keeping single precision so that it can be recognised."""
    with suppress(ValueError):  # a ragged list
        if (stored := np.asarray(vector)).dtype.kind == "f" and stored.ndim == 1:
            return stored
    return finite_vector(vector, name)


def check_values_option(values: str | None) -> None:
    """Refuse a kind of values that we do not know."""
    if values not in (None, "averages", "points"):
        raise InputError(f'values must be "averages" or "points", not {reprlib.repr(values)}')


def _quantity_name(problem: AnyProblem) -> str:
    """Return what messages call the solution: "density" in the paper's problem, otherwise "u"."""
    return "density" if isinstance(problem, Problem) else "u"


def read_any_format(
    given: str | os.PathLike[str], request: ColumnRequest, problem: ProblemWithDomain
) -> tuple[Table, Mesh | None]:
    """Return a file's table, and its mesh if the format states that outside the columns."""
    if isinstance(given, Dumps):
        return given.final_table(
            lambda path: read_any_format(path, request, problem), problem.final_time
        )
    path = Path(given)
    data = read_bytes(path)
    if (arrays := read_arrays(path, data)) is not None:
        return table_of_arrays(path, arrays, request), None
    text = Text(path, decode(path, data)[0])
    del data  # up to 64 MiB
    if is_clawpack(text):
        table, edges, uncertainty = read_clawpack(text, request)
        return table, meshes.uniform_mesh(edges, uncertainty, problem, "cells of Clawpack")
    refuse_octave_variables(text)
    return parse_table(text, request), None


def attach_mesh(
    table: Table, mesh: Mesh | None, problem: ProblemWithDomain, values: str | None
) -> tuple[Table, Mesh]:
    """Return the rows ordered from left to right, and their mesh.

    The mesh comes from the table's positions if it has any. Otherwise it is the given `mesh`, or if
    that is None, equal cells on the problem's domain. If the rows are in order but their numbers
    are not finite, `FailedRun` is raised.
    """
    require_finite_positions(table)
    with np.errstate(all="ignore"):
        ordered, mesh = _order_rows_on_mesh(table, mesh, problem, values)
    require_finite_values(table, problem.window)
    return ordered, mesh


def _order_rows_on_mesh(
    table: Table, mesh: Mesh | None, problem: ProblemWithDomain, values: str | None
) -> tuple[Table, Mesh]:
    if "x" in table.columns:
        return _mesh_of_x_column(table, problem, values)
    if "x_left" in table.columns:
        table, mesh = _mesh_of_cells(table, problem)
    mesh = mesh or _mesh_of_single_column(table, problem)
    return table, mesh.at_centres() if values == "points" else mesh


def _scalar_solution(name: str, table: Table, mesh: Mesh, problem: AnyProblem) -> SolutionFile:
    """Return the solution in a table on its mesh, with the rounding error of its values."""
    low, high = problem.state_range
    coarsest = MAX_RELATIVE_ROUNDING * (max(abs(low), abs(high)) or 1)
    rounding = np.minimum(table.rounding("density"), coarsest)
    return SolutionFile.from_mesh(name, table, mesh, table.columns["density"], rounding)


def _positions_and_rounding(table: Table, role: str) -> tuple[Array, Array]:
    """Return a column of positions in double precision, and a bound on the error of each."""
    column = table.columns[role]
    return column.astype(float, copy=False), table.rounding(
        role
    ) + meshes.single_precision_rounding(column)


def _mesh_of_cells(table: Table, problem: ProblemWithDomain) -> tuple[Table, Mesh]:
    """Order a table that has the columns x_left and x_right, and return it with its mesh."""
    table, edges = ordered_cells(table)
    rounding = np.r_[
        _positions_and_rounding(table, "x_left")[1],
        _positions_and_rounding(table, "x_right")[1][-1],
    ]
    return table, meshes.mesh_from_edges(edges.astype(float, copy=False), rounding, problem)


def _mesh_of_single_column(table: Table, problem: ProblemWithDomain) -> Mesh:
    """Return equal cells on the problem's domain, for a table without positions.

    With no x to expose them, a second block or a leading time would be read as values. So anything
    that looks like either is refused.
    """
    u, steps = table.columns["density"], np.diff(table.lines)
    if u.size < 2:
        raise InputError(f"{table.path} has one value: give a row for each cell")
    if (breaks := np.flatnonzero(steps != steps.min())).size:
        cause = "a second block of values begins here, with no x to show what it is"
        raise table.error(breaks[0] + 1, f"{cause}: keep one solution, or add a column x")
    if _may_begin_with_a_time(table, problem.final_time):
        cause = f"{table.text('density', 0)} may be the time, or a value"
        raise table.error(0, f"{cause}: write it as # t = …, or add a column x")
    left, right = problem.domain
    description = f"equal cells on the problem's domain, [{left:g}, {right:g}]"
    return Mesh(np.linspace(left, right, u.size + 1), np.zeros(u.size + 1), description)


def _may_begin_with_a_time(table: Table, final_time: float) -> bool:
    """Return whether the first number of a single column may be a time instead of a value.

    Without a header or a stated time, it suffices that the number is the final time, or is positive
    and jumps away from the rest. Otherwise it must be the final time and also jump away from the
    rest.
    """
    u = table.columns["density"].astype(float, copy=False)
    rounding = 0.5 * 10.0 ** min(table.places["density"][0], 0) if table.places else 0.0
    is_the_time = u[0] != u[1] and is_final_time(u[0], rounding, final_time)
    stands_out = abs(u[1] - u[0]) > 2 * np.abs(np.diff(u[1:])).max(initial=0)
    if table.roles_are_guessed and not table.times:
        return is_the_time or (stands_out and u[0] > 0 and u.size > MIN_ROWS)
    return is_the_time and stands_out


def _mesh_of_x_column(
    table: Table, problem: ProblemWithDomain, values: str | None
) -> tuple[Table, Mesh]:
    """Order a table that has a column x, and return it with its mesh.

    The positions may be cell centres, points, the nodes of elements (repeated where two elements
    meet), or the corners of a step plot. The last row is dropped if it repeats the first, one
    period later.
    """
    x, rounding = _positions_and_rounding(table, "x")
    table = ordered_points(table, meshes.repeat_tolerance(x, rounding))
    if x[-1] < x[0]:
        x, rounding = x[::-1], rounding[::-1]
    sizes = meshes.element_sizes(x, rounding)
    has_elements = sizes.size > 1 and sizes.min() > 1

    if values != "points" and _is_step_plot(table, sizes):
        corners = np.r_[0 : x.size : 2, -1]
        mesh = meshes.mesh_from_edges(x[corners], rounding[corners], problem)
        cells = table.select_rows(slice(None, None, 2))
        return cells, replace(mesh, description="cells, written as a step plot")
    if values is None:
        has_equal_elements = has_elements and (sizes == sizes[0]).all()
        are_elements = has_equal_elements and not _may_repeat_by_rounding(table, x, rounding)
        values = "points" if are_elements or meshes.are_nodes(x, rounding, problem) else "averages"
    if values == "averages" or not has_elements:
        _refuse_repeats(table, has_elements)
    if not has_elements and meshes.repeats_periodic_endpoint(x, rounding, problem):
        table, x, rounding = _drop_periodic_endpoint(table), x[:-1], rounding[:-1]
    if values == "points":
        return table, meshes.mesh_from_points(x, rounding, problem)
    return table, meshes.mesh_from_centres(x, rounding, problem)


def _is_step_plot(table: Table, element_sizes: NDArray[np.intp]) -> bool:
    """Return whether the rows draw a step function: each cell's value at both of its edges."""
    if element_sizes.size < 2 or (element_sizes != 2).any():
        return False
    columns = [table.columns[role] for role in table.quantities]
    return all(np.array_equal(column[::2], column[1::2], equal_nan=True) for column in columns)


def _drop_periodic_endpoint(table: Table) -> Table:
    """Drop the last row, which is the first one period later, and note if their values differ."""
    u = table.columns["density"]
    note = "the last row is left out, since it is the first one period later"
    if u[-1] != u[0]:
        note += f", though its value differs by {u[-1] - u[0]:.2g}"
    return table.with_notes(note).select_rows(slice(-1))


def _may_repeat_by_rounding(table: Table, x: Array, rounding: Array) -> bool:
    """Return whether x may repeat only for lack of digits: it moves by one last decimal at most."""
    has_fixed_decimals = "x" in table.places and np.ptp(table.places["x"]) == 0
    return bool(has_fixed_decimals and np.diff(x).max() < 3 * rounding.max())


def _refuse_repeats(table: Table, may_be_elements: bool) -> None:
    """Refuse a table whose x does not strictly increase."""
    if (repeats := np.flatnonzero(np.diff(table.columns["x"]) <= 0)).size:
        row = repeats[0] + 1
        remedy = "print more digits, or for a jump write cells as x_left,x_right,"
        remedy += table.request.quantity
        if may_be_elements:
            remedy += "; for the nodes of elements, use --values points"
        cause = f"x = {table.text('x', row)} comes after x = {table.text('x', row - 1)}"
        raise table.error(row, f"{cause}: {remedy}")
