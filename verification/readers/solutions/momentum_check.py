"""Testing m = ρu in a file that has both a momentum and a velocity.

A column that is named like the momentum may hold something else: M is also the Mach number, m the
mass of a particle, and Q the discharge of a whole channel.
"""

import shlex
from typing import cast

import numpy as np

from ..decoding import quote
from ..numerals import is_broken
from ..tables.column_names import without_units
from ..tables.columns import COMPARED
from ..tables.state_columns import OPTION, SystemColumnRequest
from ..tables.table import Table

# Of Σ|m|: allows for a velocity that is regularised in nearly dry cells, and for single precision.
MAX_MISMATCH = 1e-3


def require_momentum_is_rho_u(table: Table, flow: str) -> None:
    """Refuse a table whose column `flow` is not its density times the velocity in `COMPARED`.

    The rows are ordered by x. The velocity may be a cell average, or lie on a staggered mesh. So
    beside its rounding error, it may be off by its change to the next row.
    """
    table = table.select_rows(np.flatnonzero(~is_broken(table.columns[COMPARED])))  # dry cells
    rho, m, u = (table.columns[role].astype(float) for role in ("density", flow, COMPARED))
    if not u.size or _is_transverse(table, flow):
        return
    steps = np.abs(np.diff(u, prepend=u[0], append=u[-1]))
    rounding = {role: table.rounding(role) for role in ("density", flow, COMPARED)}
    velocity_error = rounding[COMPARED] + np.maximum(steps[:-1], steps[1:])
    allowed = rounding[flow] + rounding["density"] * np.abs(u) + np.abs(rho) * velocity_error
    mismatch = np.maximum(np.abs(m - rho * u) - allowed, 0)
    if mismatch.sum() <= MAX_MISMATCH * np.abs(m).sum():
        return
    row = int(np.argmax(mismatch))
    names = {role: quote(name) for role, name in table.names.items()}
    cause = (
        f"{names[flow]} is {m[row]:.6g}, but {names['density']} × {names[COMPARED]} is "
        f"{rho[row] * u[row]:.6g}, so they are not both the {flow} and the velocity"
    )
    velocity, momentum = (_as_choice(table.names[role]) for role in (COMPARED, flow))
    remedy = f"choose one, with {OPTION} velocity={velocity} or {OPTION} {flow}={momentum}"
    raise table.error(row, f"{cause}: {remedy}")


def _is_transverse(table: Table, flow: str) -> bool:
    """Return whether the velocity is a v that vanishes, beside a momentum that is plainly one."""
    request = cast(SystemColumnRequest, table.request)
    meanings = [request.meaning(table.names[role], []) for role in (flow, COMPARED)]
    return meanings == [(flow, False), ("velocity", True)] and not table.columns[COMPARED].any()


def _as_choice(name: str) -> str:
    """Return a column's name as it is typed in an option: without units, and quoted if need be."""
    return shlex.quote(without_units(name).strip())
