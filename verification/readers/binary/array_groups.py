"""What the readers of binary files share: size limits, and the naming of arrays in groups."""

import re
from collections import Counter
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....solver.model.errors import InputError
from ..decoding import MAX_FILE_BYTES
from ..tables.column_names import names_exact_solution

Arrays = dict[str, NDArray[Any]]  # by name or path; a file may hold any dtype

MAX_NUMBERS = MAX_FILE_BYTES // 8


def unread_placeholder(
    shape: tuple[int, ...], holds: str = "objects, which are never loaded"
) -> NDArray[Any]:
    """Return a placeholder for an array that is not loaded, so that no other is taken for it.

    Each entry is the text `holds`, which the error message quotes if the array turns out to be
    needed.
    """
    return np.broadcast_to(np.array(holds, dtype=object), shape)


def check_byte_limit(n_bytes: int) -> None:
    """Refuse a file that unpacks to more than `MAX_FILE_BYTES`."""
    if n_bytes > MAX_FILE_BYTES:
        limit = f"the limit of {MAX_FILE_BYTES / 2**20:g} MiB"
        raise InputError(f"unpacks to more than {limit}: save only x and the solution at the end")


def check_number_limit(n_numbers: int) -> None:
    """Refuse a file that holds more than `MAX_NUMBERS` numbers."""
    if n_numbers > MAX_NUMBERS:
        limit = f"the limit of {MAX_NUMBERS:,} numbers"
        raise InputError(f"holds more than {limit}: save only x and the solution at the end")


# Naming arrays in groups, such as "grid/x" and "step2/u", as plain variables x and u.


TIME_NAME = re.compile(r"t|ts|[Tt]imes?|TIME")
_INITIAL = re.compile(r"init|(?<![a-z])ic(?![a-z])", re.IGNORECASE)


def flatten_groups(arrays: Arrays, final_time: float, chosen: Collection[str]) -> Arrays:
    """Return the arrays under their names without the groups, as "u" for "fields/u".

    An array keeps its path if its name is not unique, if its group holds an exact solution or
    initial data, or if the path is among the user's choices, `chosen`. Groups at other times are
    dropped.
    """
    arrays = _drop_other_times(arrays, final_time)
    ordinary = [path for path in arrays if not _is_exact_or_initial(path)]
    uses = Counter(map(_name_of, ordinary))
    spelt = {choice.lstrip("/"): choice for choice in chosen}
    plain: Arrays = {}
    for path in sorted(arrays, key=lambda path: path.count("/")):
        name = _name_of(path)
        is_clear = path in ordinary and (uses[name] == 1 or bool(TIME_NAME.fullmatch(name)))
        plain.setdefault(spelt.get(path, name if is_clear else path), arrays[path])
    return plain


def _drop_other_times(arrays: Arrays, final_time: float) -> Arrays:
    """If groups state different times, drop all but those nearest to the final time."""
    times = {
        _group_of(path): float(array.item())
        for path, array in arrays.items()
        if _group_of(path) and TIME_NAME.fullmatch(_name_of(path))
        if array.size == 1 and array.dtype.kind in "fiu" and np.isfinite(array)
    }
    if len(set(times.values())) < 2:
        return arrays
    nearest = min(times.values(), key=lambda time: abs(time - final_time))
    others = tuple(f"{group}/" for group, time in times.items() if time != nearest)
    kept = {
        path: array
        for path, array in arrays.items()
        if not f"{path}/".startswith(others) and not TIME_NAME.fullmatch(_name_of(path))
    }
    return kept | {"time": np.array(nearest)}


def _is_exact_or_initial(path: str) -> bool:
    """Return whether an array is in a group such as "exact" or "initial", and so no solution."""
    return any(names_exact_solution(part) or _INITIAL.search(part) for part in path.split("/")[:-1])


def _group_of(path: str) -> str:
    return path.rpartition("/")[0]


def _name_of(path: str) -> str:
    return path.rpartition("/")[2]
