"""Which column of a table holds what: by the user's choice, by name, or by position."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass, field

from ...problems.errors import InputError
from ..decoding import quote, some
from .column_names import is_aside, role_of, says_exact, says_initial, says_numerical, without_units
from .stated_times import time_in

Layout = tuple[str, ...]  # the roles of the columns, in the order of a file without a header
Choice = str | int | None  # a column's name, or its number from 1

CELLS: Layout = ("x_left", "x_right", "density")
POINTS: Layout = ("x", "density")
VALUES: Layout = ("density",)
SPEEDS: Layout = ("density", "speed")


@dataclass(frozen=True)
class Wanted:
    """What a reader asks of a table.

    options      for each role that the user can choose, the flag or key that does it
    choices      what the user chose for those roles
    quantity     what messages call the role "density"
    final_time   that of the solution, or None if the table holds a problem's data
    """

    layouts: Sequence[Layout]
    options: dict[str, str]
    choices: dict[str, Choice] = field(default_factory=dict)
    quantity: str = "density"
    final_time: float | None = None

    @property
    def is_solution(self) -> bool:
        return self.final_time is not None

    @property
    def chosen(self) -> dict[str, str | int]:
        return {role: choice for role, choice in self.choices.items() if choice is not None}

    @property
    def expected(self) -> str:
        layouts = [layout for layout in self.layouts if layout != VALUES] or [VALUES]
        return " or ".join(",".join(map(self.label, layout)) for layout in layouts)

    @property
    def how_to_choose(self) -> str:
        return f"choose the columns with {' and '.join(self.options.values())}"

    def label(self, role: str) -> str:
        return self.quantity if role == "density" else role


def is_header(names: Sequence[str], wanted: Wanted) -> bool:
    """Whether the names fit a layout, or include one that the user chose."""
    named = [str(choice) for choice in wanted.chosen.values() if _number(choice) is None]
    return any(_called(names, name) for name in named) or bool(_candidates(names, wanted, {}))


def choose_columns(names: Sequence[str], wanted: Wanted) -> dict[str, int]:
    """The column of each role. Without a header the names are empty."""
    chosen = {role: _find(names, role, wanted) for role in wanted.chosen}
    if len(set(chosen.values())) < len(chosen):
        raise InputError(f"{' and '.join(wanted.options.values())} name the same column")
    found = _candidates(names, wanted, chosen) if any(names) else None
    if found is None:
        return _by_position(names, wanted, chosen)
    for role, candidates in found.items():
        option = wanted.options.get(role)
        if not candidates:
            cause = f"none of {_listed(names, range(len(names)))} can be {wanted.label(role)}"
            if wanted.is_solution and any(map(_is_never_graded, names)):
                cause += ", since exact solutions, initial data and errors are never graded"
            raise InputError(f"{cause}: if one is, choose it with {option}")
        if len(candidates) > 1:
            cause = f"{_listed(names, candidates)} could each be {wanted.label(role)}"
            remedy = f"{wanted.how_to_choose}, by name or number" if option else "rename the others"
            raise InputError(f"{cause}: {remedy}")
    index = {role: candidates[0] for role, candidates in found.items()}
    others = sorted(set(range(len(names))) - set(index.values()), key=lambda i: names[i] == "T")
    for i in others:
        role_and_plain = role_of(names[i])
        if role_and_plain in (("time", True), ("valid", True)):
            index.setdefault(str(role_and_plain[0]), i)
    return index


def column_notes(names: Sequence[str], index: dict[str, int], wanted: Wanted) -> list[str]:
    """All that was decided about the columns and that their names do not plainly say."""
    notes = []
    if not any(names) and not wanted.chosen:
        notes.append(
            f"no header, so the columns are taken as {', '.join(map(wanted.label, index))}"
        )
    for role, i in index.items():
        is_plain = role_of(names[i]) == (role, True) or names[i] == wanted.label(role)
        if not is_plain and (names[i] or wanted.chosen):
            column = quote(names[i]) if names[i] else i + 1
            notes.append(f"column {column} is taken as {wanted.label(role)}")
    if ignored := [name for i, name in enumerate(names) if name and i not in index.values()]:
        notes.append(f"columns ignored: {some(list(map(quote, ignored)))}")
    return notes


def _candidates(
    names: Sequence[str], wanted: Wanted, chosen: dict[str, int]
) -> dict[str, list[int]] | None:
    """The columns that could have each role of the first layout that the header fits."""
    free = {i: role_of(name) for i, name in enumerate(names) if name and i not in chosen.values()}

    def named(role: str) -> list[int]:
        if role in chosen:
            return [chosen[role]]
        alike = [i for i in free if free[i][0] == role]
        return [i for i in alike if free[i][1]] or alike

    for layout in wanted.layouts:
        if not set(chosen) <= set(layout) or (layout == VALUES and len(names) > 1):
            continue
        found = {role: named(role) for role in layout}
        missing = [role for role in layout if not found[role]]
        unknown = [i for i in free if free[i][0] is None]
        if missing == ["speed"]:  # q is the density in Clawpack, but here it would be the flow
            unknown = [i for i in unknown if without_units(names[i]).strip().casefold() != "q"]
        if len(missing) == len(unknown) == 1 and sum(map(bool, names)) == len(layout):
            guess = found | {missing[0]: unknown}  # "z,rho": one name is left for one role
            if list(guess.values()) == sorted(guess.values()):  # "Density profile" is no header
                found, missing = guess, []
        if layout == SPEEDS or "density" in chosen:
            if not missing:
                return found
        elif set(missing) <= {"density"}:
            positions = {i for role in layout[:-1] for i in found[role]}
            possible = [i for i in free if i not in positions and _may_be_values(names[i], wanted)]
            if possible:
                return found | {"density": _values_among(possible, names, wanted)}
    return None


def _may_be_values(name: str, wanted: Wanted) -> bool:
    role, _ = role_of(name)
    if role == "time":
        return name == "T" or "=" in name  # a temperature, or the solution at "t=0.5"
    return role in (None, "density") or (role == "speed" and wanted.quantity != "density")


def _is_never_graded(name: str) -> bool:
    return says_exact(name) or says_initial(name)


def _values_among(columns: list[int], names: Sequence[str], wanted: Wanted) -> list[int]:
    """The columns that could be the solution, or the initial data."""
    if wanted.is_solution:
        columns = [i for i in columns if not _is_never_graded(names[i])]
    likely = [i for i in columns if names[i] != "T" and not is_aside(names[i])]
    densities = [i for i in likely if role_of(names[i])[0] == "density"]
    if not likely:  # T is a temperature if nothing else is left, and y is the value in "x,y"
        return [i for i in columns if names[i] == "T"] or (columns if len(names) <= 3 else [])
    if wanted.final_time is not None:
        times = [time_in(names[i], line=0) for i in likely]
        misses = [abs(time.value - wanted.final_time) for time in times if time]
        if len(misses) == len(likely):  # a column for each time
            return [i for i, miss in zip(likely, misses, strict=True) if miss == min(misses)]
        if densities and wanted.quantity == "density":  # beside the density, u is the speed
            return [i for i in likely if i in densities or says_numerical(names[i])]
        return likely
    if any(not says_exact(names[i]) for i in densities):
        return [i for i in densities if role_of(names[i])[1]] or densities
    return [i for i in likely if i in densities or not says_exact(names[i])] or likely


def _by_position(names: Sequence[str], wanted: Wanted, chosen: dict[str, int]) -> dict[str, int]:
    for layout in wanted.layouts:
        if set(chosen) == set(layout) and (layout != VALUES or wanted.layouts == [VALUES]):
            return {role: chosen[role] for role in layout}
    for layout in wanted.layouts:
        if len(layout) != len(names) or not set(chosen) <= set(layout):
            continue
        if len(layout) == 2 and chosen:
            taken = next(iter(chosen.values()))
            return {role: chosen.get(role, 1 - taken) for role in layout}
        if not any(names) and all(layout.index(role) == i for role, i in chosen.items()):
            return {role: i for i, role in enumerate(layout)}
    if any(names):
        cause = f"cannot tell the columns from the names {_listed(names, range(len(names)))}"
        raise InputError(f"{cause}: name them {wanted.expected}, or {wanted.how_to_choose}")
    cause = f"cannot tell what {len(names)} column(s) without a header hold"
    raise InputError(f"{cause}: add a header with {wanted.expected}, or {wanted.how_to_choose}")


def _find(names: Sequence[str], role: str, wanted: Wanted) -> int:
    choice, option = wanted.chosen[role], wanted.options[role]
    number = _number(choice)
    if number is not None and 1 <= number <= len(names):
        return number - 1
    if number is not None or not isinstance(choice, str) or not any(names):
        kinds = "a name, or a number" if any(names) else "a number (there is no header)"
        shown = choice if number is not None else quote(str(choice))
        raise InputError(f"{option} is {shown}, but must be {kinds} from 1 to {len(names)}")
    found = _called(names, choice)
    if len(found) != 1:
        cause = f"{option} is {quote(choice)}, the name of {len(found) or 'no'} columns"
        raise InputError(f"{cause}: choose one of {_listed(names, found or range(len(names)))}")
    return found[0]


def _number(choice: object) -> int | None:
    if isinstance(choice, str):
        digits = choice.strip()
        return int(digits) if digits.isascii() and digits.isdigit() and len(digits) < 10 else None
    is_whole = isinstance(choice, numbers.Integral) and not isinstance(choice, bool)
    return int(str(choice)) if is_whole else None


def _called(names: Sequence[str], choice: str) -> list[int]:
    """The columns of that name: exactly, or else but for case, or else but for units."""
    loose = choice.strip().casefold()
    named = [(i, name) for i, name in enumerate(names) if name]
    return (
        [i for i, name in named if name == choice]
        or [i for i, name in named if name.casefold() == loose]
        or [i for i, name in named if without_units(name).strip().casefold() == loose]
    )


def _listed(names: Sequence[str], columns: Sequence[int]) -> str:
    return some([f"{quote(names[i])} ({i + 1})" for i in columns if names[i]])
