"""A system's state in one array, such as q[component, cell], as an array for each component."""

import numpy as np

from ....solver.model.errors import InputError
from ..tables.column_names import role_of
from ..tables.state_columns import WantedStates
from .array_limits import Arrays


def with_components_apart(
    variables: Arrays, wanted: WantedStates, n_times: int, edges: set[str]
) -> Arrays:
    """Only the name q says that the components are the conserved ones. Of w they are "w[0]", …"""
    names, size = list(variables), len(wanted.components)
    blocks = [name for name, array in variables.items() if array.ndim > 1 and size in array.shape]
    named_q = [name for name in blocks if name in ("q", "Q")]
    has_mass = any((wanted.meaning(name, names) or [""])[0] == wanted.quantity for name in names)
    positions = {
        name: variables[name] for name in names if name in edges or _is_position(name, wanted)
    }
    if has_mass or len(named_q or blocks) != 1 or not (named_q or positions):
        if wanted.in_order and len(names) > 1 and not names[0].startswith("arr_"):
            remedy = f"give --columns as pairs, such as {wanted.quantity}=NAME"
            raise InputError(f"its variables have names, but no fixed order: {remedy}")
        return variables
    (name,) = named_q or blocks
    array = variables[name]
    if array.shape.count(size) > 1 or (array.ndim == 2 and n_times == size):
        return variables  # that axis may be the time's
    rows = np.moveaxis(array, array.shape.index(size), 0)
    if named_q and not wanted.in_order:
        labels = [f"{each} (row {i} of {name})" for i, each in enumerate(wanted.components, 1)]
    else:
        labels = [f"{name}[{i}]" for i in range(size)]
    return positions | dict(zip(labels, rows, strict=True))


def _is_position(name: str, wanted: WantedStates) -> bool:
    return name == wanted.chosen.get("x") or role_of(name)[0] in ("x", "x_left", "x_right")
