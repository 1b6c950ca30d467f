"""What the readers of binary files share: size limits, and the naming of arrays in groups."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....solver.model.errors import InputError
from ..decoding import MAX_FILE_BYTES
from ..tables.column_names import names_exact_solution, role_of
from ..tables.stated_times import StatedTime
from ..tables.table import POSITION_ROLES

MAX_NUMBERS = MAX_FILE_BYTES // 8


@dataclass(frozen=True)
class StoredArray:
    """An array that stays in its file unless it is needed.

    read     returns its values
    link_to  the path of the array itself, if it was reached by a soft link
    """

    shape: tuple[int, ...]
    read: Callable[[], NDArray[Any]]
    link_to: str = ""

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def squeeze(self) -> "StoredArray":
        shape = tuple(length for length in self.shape if length != 1)
        return replace(self, shape=shape, read=lambda: self.read().squeeze())


Variable = NDArray[Any] | StoredArray  # a file may hold any dtype
Variables = dict[str, Variable]  # by name or path
Arrays = dict[str, NDArray[Any]]


def loaded(variable: Variable) -> NDArray[Any]:
    """Return the values of a variable."""
    return variable.read() if isinstance(variable, StoredArray) else variable


def single_time(variable: Variable, source: str = "") -> StatedTime | None:
    """Return the time in a variable that is one number, or one numeral; else None."""
    if variable.size != 1:
        return None
    array = loaded(variable)
    if array.dtype.kind == "U":
        return StatedTime.from_numeral(array.item(), source)
    is_number = array.dtype.kind in "fiu" and not np.ma.is_masked(array) and np.isfinite(array)
    return StatedTime(float(array.item()), 0.0, source) if is_number else None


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


def flatten_groups(
    arrays: Mapping[str, Variable],
    final_time: float,
    chosen: Collection[str],
    is_known: Callable[[str], bool],
) -> Variables:
    """Return the arrays under their names without the groups, as "u" for "fields/u".

    An array keeps its path if its name is not unique, if its group holds an exact solution or
    initial data, or if the path is among the user's choices, `chosen`. Groups at other times are
    dropped. `is_known` tells whether a name is a usual one for a column.
    """
    spelt = {choice.lstrip("/"): choice for choice in chosen}
    arrays = _one_path_for_each(_drop_other_times(arrays, final_time), spelt, is_known)
    ordinary = [path for path in arrays if not _is_exact_or_initial(path)]
    uses = Counter(map(_name_of, ordinary))
    plain: Variables = {}
    for path in sorted(arrays, key=lambda path: path.count("/")):
        name = _name_of(path)
        is_clear = path in ordinary and (uses[name] == 1 or bool(TIME_NAME.fullmatch(name)))
        plain.setdefault(spelt.get(path, name if is_clear else path), arrays[path])
    return plain


def _drop_other_times(arrays: Mapping[str, Variable], final_time: float) -> Variables:
    """If groups state different times, drop all but those nearest to the final time."""
    times = {
        path: time.value
        for path, array in arrays.items()
        if _group_of(path) and TIME_NAME.fullmatch(_name_of(path)) and (time := single_time(array))
    }
    if len(set(times.values())) < 2:
        return dict(arrays)
    nearest = min(times, key=lambda path: (abs(times[path] - final_time), -times[path]))
    others = tuple(f"{_group_of(path)}/" for path in times if times[path] != times[nearest])
    kept = {
        path: array
        for path, array in arrays.items()
        if not f"{path}/".startswith(others) and not TIME_NAME.fullmatch(_name_of(path))
    }
    return kept | {"time": arrays[nearest]}


def _one_path_for_each(
    arrays: Variables, chosen: Collection[str], is_known: Callable[[str], bool]
) -> Variables:
    """Return each array under one path, so that it does not compete with a link to itself.

    A link replaces the array's own path if the user chose it, or if it adds a usual name.
    Of an array that was dropped for its time, only a link to the mesh counts.
    """

    def is_usable(path: str) -> bool:
        name = _name_of(path)
        return path in chosen or (
            not _is_exact_or_initial(path) and (name in chosen or is_known(name))
        )

    kept = {path: array for path, array in arrays.items() if not _link_target(array)}
    names = {_name_of(path) for path in kept if is_usable(path)}
    for path, array in arrays.items():
        name, target = _name_of(path), _link_target(array)
        if not target or (target not in arrays and role_of(name)[0] not in POSITION_ROLES):
            continue
        is_target_chosen = bool({target, _name_of(target)} & set(chosen))
        if path in chosen or (is_usable(path) and name not in names and not is_target_chosen):
            kept.pop(target, None)
            kept[path] = array
            names.add(name)
    return kept


def _link_target(array: Variable) -> str:
    return array.link_to if isinstance(array, StoredArray) else ""


def _is_exact_or_initial(path: str) -> bool:
    """Return whether an array is in a group such as "exact" or "initial", and so no solution."""
    return any(names_exact_solution(part) or _INITIAL.search(part) for part in path.split("/")[:-1])


def _group_of(path: str) -> str:
    return path.rpartition("/")[0]


def _name_of(path: str) -> str:
    return path.rpartition("/")[2]
