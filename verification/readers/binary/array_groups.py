"""What the readers of binary files share: limits on size, and names for arrays in groups."""

import re
from collections import Counter
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....solver.model.errors import InputError
from ..decoding import MAX_FILE_BYTES
from ..tables.column_names import names_exact_solution

Arrays = dict[str, NDArray[Any]]

MAX_NUMBERS = MAX_FILE_BYTES // 8


def unread_placeholder(
    shape: tuple[int, ...], holds: str = "objects, which are never loaded"
) -> NDArray[Any]:
    """A stand-in, so that no other array is taken in its place. Each entry says what it `holds`."""
    return np.broadcast_to(np.array(holds, dtype=object), shape)


def check_byte_limit(n_bytes: int) -> None:
    if n_bytes > MAX_FILE_BYTES:
        limit = f"the limit of {MAX_FILE_BYTES / 2**20:g} MiB"
        raise InputError(f"unpacks to more than {limit}: save only x and the solution at the end")


def check_number_limit(n_numbers: int) -> None:
    if n_numbers > MAX_NUMBERS:
        limit = f"the limit of {MAX_NUMBERS:,} numbers"
        raise InputError(f"holds more than {limit}: save only x and the solution at the end")


# Arrays in groups, such as "grid/x" and "step2/u", as plain variables x and u.


TIME_NAME = re.compile(r"t|ts|[Tt]imes?|TIME")
_INITIAL = re.compile(r"init|(?<![a-z])ic(?![a-z])", re.IGNORECASE)


def flatten_groups(arrays: Arrays, final_time: float, chosen: Collection[str]) -> Arrays:
    """An array keeps its path if its name alone could mislead, or if the user chose it so."""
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
    """Where groups state different times, only those nearest to the final time are kept."""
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
    """As "exact/u" is: it must not pass for the solution."""
    return any(names_exact_solution(part) or _INITIAL.search(part) for part in path.split("/")[:-1])


def _group_of(path: str) -> str:
    return path.rpartition("/")[0]


def _name_of(path: str) -> str:
    return path.rpartition("/")[2]
