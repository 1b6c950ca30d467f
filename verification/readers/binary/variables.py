"""Building a table from arrays: one matrix of columns, or named variables such as x, u and t."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....solver.model.errors import InputError
from ..decoding import quote
from ..tables.column_names import role_of
from ..tables.columns import COMPARED, ColumnRequest, column_notes, column_titles
from ..tables.state_columns import SystemColumnRequest
from ..tables.stated_times import StatedTime
from ..tables.table import LOCATING_ROLES, Table
from .array_groups import (
    TIME_NAME,
    Arrays,
    Variable,
    Variables,
    flatten_groups,
    loaded,
    single_time,
)

MAX_COLUMNS = 100  # a matrix that is larger in both directions is not a table
_CONSERVED_STATE_NAMES = ("q", "Q")

_EDGES = re.compile(
    r"x?_?(?:edges?|faces?|interfaces?|nodes?|grid|mesh)|x1?_?[ef]|xs", re.IGNORECASE
)
_FINAL_TIME = re.compile(r"T|(?i:t_?(?:final|end|max|out|f)|(?:final|end)_?time)")


def table_of_arrays(path: Path, arrays: Mapping[str, Variable], request: ColumnRequest) -> Table:
    """Return the requested columns among a file's arrays as a table. Errors cite `path`."""

    def is_known(name: str) -> bool:
        is_quantity = isinstance(request, SystemColumnRequest) and request.meaning(name, [name])
        return bool(
            is_quantity or role_of(name)[1] or _EDGES.fullmatch(name) or TIME_NAME.fullmatch(name)
        )

    chosen = list(map(str, request.chosen.values()))
    try:
        arrays = flatten_groups(arrays, request.final_time or 0, chosen, is_known)
        return _build_table(path, {name: a.squeeze() for name, a in arrays.items()}, request)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _build_table(path: Path, arrays: Variables, request: ColumnRequest) -> Table:
    """Build the table from arrays that have no groups and no axes of length 1."""
    times, last_time = None, None
    if time_name := _find_time_variable(arrays):
        times, last_time = _read_times(time_name, arrays.pop(time_name))
    n_times = 0 if times is None else times.size
    variables = {name: array for name, array in arrays.items() if array.size > 1}
    if isinstance(request, SystemColumnRequest):
        variables = _split_components(variables, request, n_times)
    names, contents = _as_columns(variables, n_times)

    index = request.choose(_with_edges_as_x(names, request))
    if COMPARED in index:
        contents[index[COMPARED]] = _comparable(
            loaded(contents[index[COMPARED]]), contents[index["density"]].shape
        )
    titles = column_titles(names, index)
    columns = {role: _as_floats(titles[role], loaded(contents[i])) for role, i in index.items()}
    columns = _orient_columns(columns, times)
    u = columns["density"]
    n_cells = u.shape[-1]
    columns = _match_positions_to_values(columns, n_cells)

    shape = contents[index["density"]].shape
    unknown = [i for i in request.unknown_columns(names, index) if contents[i].shape == shape]

    stated: tuple[StatedTime, ...] = ()
    if times is not None and last_time:
        columns, stated = _attach_times(columns, times, last_time)
    table = Table(
        path,
        request,
        columns,
        lines=np.tile(np.arange(1, n_cells + 1), u.size // n_cells),
        times=stated,
        roles_are_guessed=not any(names) and not request.has_choices,
        names=titles,
        unknown=tuple(names[i] or str(i + 1) for i in unknown),
    )
    return table.with_notes(*column_notes(names, index, request))


def _orient_columns(columns: Arrays, times: NDArray[Any] | None) -> Arrays:
    """Check the shapes: positions are vectors, and all values are u[cell] or all u[time, cell]."""
    oriented = {}
    for role, column in columns.items():
        if column.ndim > (1 if role in LOCATING_ROLES else 2):
            raise InputError("the mesh has more than one dimension: save x as a vector")
        oriented[role] = _with_time_axis_first(column, times) if column.ndim == 2 else column
    if len({column.shape for role, column in oriented.items() if role not in LOCATING_ROLES}) > 1:
        raise InputError("its quantities differ in shape: save all on one mesh, at the same times")
    return oriented


def _attach_times(
    columns: Arrays, times: NDArray[Any], last: StatedTime
) -> tuple[Arrays, tuple[StatedTime, ...]]:
    """Return the columns and the stated times, after interpreting the file's vector of times.

    There are three cases:

    - u[time, cell] is flattened to one row for each time and cell, with a column of times;
    - times as long as u that do not strictly increase give the time of each row;
    - otherwise they are one time, or those of all the steps, and the last is the solution's.
    """
    u = columns["density"]
    if u.ndim == 2:
        flat = {role: np.broadcast_to(column, u.shape).ravel() for role, column in columns.items()}
        return flat | {"time": np.repeat(times, u.shape[1])}, ()
    if times.size == u.size and not (np.diff(times) > 0).all():
        return columns | {"time": times}, ()
    return columns, (last,)


def _read_times(name: str, variable: Variable) -> tuple[NDArray[Any], StatedTime]:
    """Return the times in a variable as a vector, and the last of them with its rounding error."""
    source = f"the variable {name}"
    if time := single_time(variable, source):
        return np.array([time.value]), time
    times = _as_floats(name, loaded(variable)).ravel()
    return times, StatedTime(float(times[-1]), 0.0, source)


def _find_time_variable(arrays: Variables) -> str | None:
    """Return the name of the variable that holds the time or the times, or None.

    A name such as t is preferred to one for the final time, such as t_end. A scalar T is the final
    time, but a vector T is a temperature. A number is preferred to a time that is given as text.
    """
    actual = [name for name in arrays if TIME_NAME.fullmatch(name) and arrays[name].size]
    actual.sort(key=lambda name: arrays[name].size == 1 and loaded(arrays[name]).dtype.kind == "U")
    final = [name for name in arrays if _FINAL_TIME.fullmatch(name) and arrays[name].size == 1]
    return next(iter(actual + final), None)


def _as_columns(variables: Variables, n_times: int) -> tuple[list[str], list[Variable]]:
    """Return the names and the contents of the columns that the variables provide.

    Several variables are one column each. A single one may be a record array, the solution alone,
    or a matrix whose shorter axis counts the columns. Names are "" where only the order identifies
    a column.
    """
    if not variables:
        raise InputError("it holds no array of numbers: save x and u as plain arrays of floats")
    if len(variables) > 1:
        are_unnamed = all(re.fullmatch(r"arr_\d+", name) for name in variables)
        return ["" if are_unnamed else name for name in variables], list(variables.values())
    ((name, variable),) = variables.items()
    array = loaded(variable)
    if array.dtype.names:
        return list(array.dtype.names), [array[field] for field in array.dtype.names]
    is_history = name in ("u", "q", "rho", "density") or n_times in array.shape
    if array.ndim == 1 or is_history:
        return [name], [array]
    if array.ndim > 2 or min(array.shape) > MAX_COLUMNS:
        cause = f"an array of shape {array.shape} is not a table of x and the solution"
        raise InputError(f"{cause}: save x, u and t by name, as numpy.savez does")
    columns = array if array.shape[0] < array.shape[1] else array.T
    return [""] * len(columns), list(columns)


def _with_edges_as_x(names: list[str], request: ColumnRequest) -> list[str]:
    """Rename an array of edges, such as "faces", so that it serves as x if there is no x.

    Beside an x it gets a name that only begins like x, so that it is taken neither for x nor for
    the solution.
    """
    has_x = any(role_of(name) == ("x", True) for name in names if not _EDGES.fullmatch(name))
    alias = "x, other" if has_x else "x"
    chosen = request.chosen.values()
    return [alias if _EDGES.fullmatch(name) and name not in chosen else name for name in names]


def _as_floats(name: str, array: NDArray[Any]) -> NDArray[Any]:
    """Return a real array in double precision, unless it is in a lower precision."""
    if array.dtype.kind not in "fiu":
        kind = array.flat[0] if array.dtype.kind == "O" else array.dtype.name
        raise InputError(f"{quote(name)} holds {kind}: save it as a plain array of real numbers")
    if np.ma.is_masked(array):
        entry = np.flatnonzero(np.ma.getmask(array))[0]
        cause = f"entry {entry + 1} of {quote(name)} is {np.asarray(array).flat[entry]:g}"
        raise InputError(
            f"{cause}, which its fill value or its valid range marks as missing: write every "
            "value, or correct the attribute"
        )
    is_short = array.dtype.kind == "f" and array.dtype.itemsize < 8
    return np.asarray(array, None if is_short else np.float64)


def _comparable(velocity: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    """Return a velocity with NaN wherever it cannot be compared with values of this shape."""
    if velocity.shape != shape or velocity.dtype.kind not in "fiu":
        return np.full(shape, np.nan)
    return np.ma.filled(velocity.astype(float), np.nan)


def _with_time_axis_first(u: NDArray[Any], times: NDArray[Any] | None) -> NDArray[Any]:
    """Return a matrix as u[time, cell]. Exactly one axis must be as long as `times`."""
    if times is None or u.shape.count(times.size) != 1:
        cause = f"cannot tell which axis of the solution, of shape {u.shape}, is the time"
        raise InputError(f"{cause}: save only the last time, or a vector t that fits just one axis")
    return u if u.shape[0] == times.size else u.T


def _match_positions_to_values(columns: Arrays, n_values: int) -> Arrays:
    """Check that there is one position for each value. With one more, split x into cell edges."""
    if "x" in columns and columns["x"].size == n_values + 1:
        x = columns["x"]
        left, right = (x[:-1], x[1:]) if x[0] < x[-1] else (x[1:], x[:-1])
        values = {role: column for role, column in columns.items() if role not in LOCATING_ROLES}
        return {"x_left": left, "x_right": right} | values
    for role, column in columns.items():
        if column.shape[-1] != n_values:
            cause = f"{role} has {column.size} entries and the solution {n_values}"
            raise InputError(f"{cause}: save one x for each value, or one more for edges")
    return columns


def _split_components(
    variables: Variables, request: SystemColumnRequest, n_times: int
) -> Variables:
    """Split an array that holds all the components of a system into one variable for each.

    Only the name q says that they are the conserved variables. The rows of another array w are
    named "w[0]", "w[1]", …, and the user must say what they hold.
    """
    names, n_components = list(variables), len(request.components)
    positions = {name: variables[name] for name in names if _is_position(name, request)}
    name = _find_state_array(variables, request, has_positions=bool(positions))
    if name is None:
        if request.in_order and len(names) > 1 and not names[0].startswith("arr_"):
            remedy = f"give --columns as pairs, such as {request.quantity}=NAME"
            raise InputError(f"its variables have names, but no fixed order: {remedy}")
        return variables
    array = variables[name]
    if array.shape.count(n_components) > 1 or (array.ndim == 2 and n_times == n_components):
        return variables  # the axis of that length may be the time axis
    rows = np.moveaxis(loaded(array), array.shape.index(n_components), 0)
    if name in _CONSERVED_STATE_NAMES and not request.in_order:
        labels = [f"{each} (row {i} of {name})" for i, each in enumerate(request.components, 1)]
    else:
        labels = [f"{name}[{i}]" for i in range(n_components)]
    return positions | dict(zip(labels, rows, strict=True))


def _find_state_array(
    variables: Variables, request: SystemColumnRequest, has_positions: bool
) -> str | None:
    """Return the name of the only array with an axis for the components, or None.

    None is also returned if the density or depth is a variable of its own. An array that is not
    called q needs positions beside it, since otherwise it may be a table that includes x.
    """
    names, n_components = list(variables), len(request.components)
    meanings = filter(None, (request.meaning(name, names) for name in names))
    if any(quantity == request.quantity for quantity, _ in meanings):
        return None
    candidates = [
        name for name, array in variables.items() if array.ndim > 1 and n_components in array.shape
    ]
    if called_q := [name for name in candidates if name in _CONSERVED_STATE_NAMES]:
        return called_q[0] if len(called_q) == 1 else None
    return candidates[0] if len(candidates) == 1 and has_positions else None


def _is_position(name: str, request: SystemColumnRequest) -> bool:
    """Return whether a variable holds positions: edges, x, or the user's choice of x."""
    if _EDGES.fullmatch(name) or name == request.chosen.get("x"):
        return True
    return role_of(name)[0] in ("x", "x_left", "x_right")
