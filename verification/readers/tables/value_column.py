"""Which of the columns beside x could be the solution, or the initial data.

Each function returns all that could. The reader goes on only if that is exactly one.
"""

from collections.abc import Sequence

from .column_names import (
    is_aside,
    is_first_component,
    role_of,
    says_exact,
    says_initial,
    says_numerical,
)
from .stated_times import time_in


def may_hold_values(name: str, quantity: str) -> bool:
    role, _ = role_of(name)
    if role == "time":
        return name == "T" or "=" in name  # a temperature, or the solution at "t=0.5"
    return role in (None, "density") or (role == "speed" and quantity != "density")


def is_never_graded(name: str, names: Sequence[str]) -> bool:
    return says_exact(name) or (says_initial(name) and not is_first_component(name, names))


def solution_columns(
    names: Sequence[str], columns: list[int], quantity: str, final_time: float
) -> list[int]:
    columns = [i for i in columns if not is_never_graded(names[i], names)]
    likely = _likely(names, columns)
    if not likely:
        return _last_resort(names, columns)
    if at_the_end := _nearest_in_time(names, likely, final_time):
        return at_the_end
    densities = _densities(names, likely)
    are_components = any(is_first_component(names[i], names) for i in likely)
    if quantity == "density" and densities and not are_components:  # then u is the speed
        return [i for i in likely if i in densities or says_numerical(names[i])]
    return likely


def data_columns(names: Sequence[str], columns: list[int]) -> list[int]:
    likely = _likely(names, columns)
    if not likely:
        return _last_resort(names, columns)
    densities = _densities(names, likely)
    if any(not says_exact(names[i]) for i in densities):
        plainly_named = [i for i in densities if role_of(names[i])[1]]
        return plainly_named or densities
    return [i for i in likely if i in densities or not says_exact(names[i])] or likely


def _likely(names: Sequence[str], columns: list[int]) -> list[int]:
    return [i for i in columns if names[i] != "T" and not is_aside(names[i])]


def _last_resort(names: Sequence[str], columns: list[int]) -> list[int]:
    """T is a temperature if nothing else is left, and y is the value in "x,y"."""
    return [i for i in columns if names[i] == "T"] or (columns if len(names) <= 3 else [])


def _densities(names: Sequence[str], columns: list[int]) -> list[int]:
    return [i for i in columns if role_of(names[i])[0] == "density"]


def _nearest_in_time(names: Sequence[str], columns: list[int], final_time: float) -> list[int]:
    """Nothing, unless each name states a time, as u(t=0.5) does."""
    times = [time_in(names[i], line=0) for i in columns]
    misses = [abs(time.value - final_time) for time in times if time]
    if len(misses) < len(columns):
        return []
    return [i for i, miss in zip(columns, misses, strict=True) if miss == min(misses)]
