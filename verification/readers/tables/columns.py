"""Assigning roles, such as x and density, to the columns of a table.

1. The user's choices come first.
2. The other roles are assigned by the names in the header, if those fit a layout.
3. Otherwise they are assigned by position, if the table has exactly the columns of a layout.

If two columns could have one role, the file is refused. Throughout, `names` has the name of every
column, and all are "" if the table has no header.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ....solver.model.errors import InputError
from ..decoding import quote, short_list
from .column_names import (
    Choice,
    columns_named,
    find_column,
    is_auxiliary,
    is_first_component,
    is_name_among,
    list_columns,
    names_exact_solution,
    names_initial_data,
    names_numerical_solution,
    role_of,
    without_units,
)
from .stated_times import find_stated_time

Layout = tuple[str, ...]  # the roles of the columns, in the order of a file without a header
ColumnIndex = dict[str, int]  # the column of each role
Candidates = dict[str, list[int]]  # the columns that could have each role

CELLS: Layout = ("x_left", "x_right", "density")
POINTS: Layout = ("x", "density")
VALUES: Layout = ("density",)
SPEEDS: Layout = ("density", "speed")
# The role of a velocity beside a momentum. It is only compared with that, and so may have gaps.
COMPARED = "a check of the momentum"


@dataclass(frozen=True)
class ColumnRequest:
    """The columns that a reader needs from a table, and the user's choices among them.

    layouts      the sets of roles that the reader accepts, in order of preference
    options      for each role that the user can choose, the flag or key that chooses it
    choices      what the user gave for those roles; None where nothing was given
    quantity     what messages call the role "density", such as "u"
    final_time   the time of the solution to read, ∞ for the last, or None for data or a speed law
    """

    layouts: Sequence[Layout]
    options: dict[str, str]
    choices: dict[str, Choice] = field(default_factory=dict)
    quantity: str = "density"
    final_time: float | None = None

    @property
    def is_solution(self) -> bool:
        """Whether the table holds a solution, and not initial data or a speed law."""
        return self.final_time is not None

    @property
    def chosen(self) -> dict[str, str | int]:
        """The choices that the user did make, by role."""
        return {role: choice for role, choice in self.choices.items() if choice is not None}

    @property
    def has_choices(self) -> bool:
        return bool(self.chosen)

    @property
    def expected(self) -> str:
        """The headers that would be understood, for a message."""
        layouts = [layout for layout in self.layouts if layout != VALUES] or [VALUES]
        return " or ".join(",".join(map(self.label, layout)) for layout in layouts)

    @property
    def how_to_choose(self) -> str:
        """The remedy for ambiguous columns, for a message."""
        return f"choose the columns with {' and '.join(self.options.values())}"

    def label(self, role: str) -> str:
        """Return what messages call a role."""
        return self.quantity if role == "density" else role

    def is_plain(self, role: str, name: str) -> bool:
        """Return whether a column's name states its role, so that no note need say it."""
        return role_of(name) == (role, True) or name == self.label(role)

    def for_equation_columns(self, width: int) -> "ColumnRequest":
        """Adapt the request to Clawpack's layout: no header, no x, and a column per equation."""
        if width > 1 and "density" not in self.chosen:
            remedy = f"choose one by its number with {self.options['density']}"
            raise InputError(f"holds {width} equations: {remedy}")
        return replace(self, layouts=[VALUES], choices={"density": self.chosen.get("density", 1)})

    def is_header(self, names: Sequence[str]) -> bool:
        """Return whether the names fit a layout, or include one that the user chose."""
        has_a_choice = any(is_name_among(names, choice) for choice in self.chosen.values())
        return has_a_choice or bool(_candidates_by_name(names, self, {}))

    def choose(self, names: Sequence[str]) -> ColumnIndex:
        """Return the column of each role. Raise `InputError` if one is missing or ambiguous."""
        chosen = {
            role: find_column(names, choice, self.options[role])
            for role, choice in self.chosen.items()
        }
        if len(set(chosen.values())) < len(chosen):
            raise InputError(f"{' and '.join(self.options.values())} name the same column")
        candidates = _candidates_by_name(names, self, chosen)
        if not candidates:
            return _assign_by_position(names, self, chosen)
        index = {
            role: require_one_candidate(names, self, role, found)
            for role, found in candidates.items()
        }
        return add_time_and_mask_columns(names, index)

    def unknown_columns(self, names: Sequence[str], index: ColumnIndex) -> list[int]:
        """Return the unread columns that may hold a further component. A scalar law has none."""
        return []


def require_one_candidate(
    names: Sequence[str], request: ColumnRequest, role: str, candidates: list[int]
) -> int:
    """Return the only candidate for a role, or raise an error that says how to choose one."""
    option = request.options.get(role)
    if not candidates:
        cause = f"none of {list_columns(names)} can be {request.label(role)}"
        if request.is_solution and any(_is_never_graded(name, names) for name in names):
            cause += ", since exact solutions, initial data and errors are never graded"
        raise InputError(f"{cause}: if one is, choose it with {option}")
    if len(candidates) > 1:
        cause = f"{list_columns(names, candidates)} could each be {request.label(role)}"
        remedy = f"{request.how_to_choose}, by name or number" if option else "rename the others"
        raise InputError(f"{cause}: {remedy}")
    return candidates[0]


def add_time_and_mask_columns(names: Sequence[str], index: ColumnIndex) -> ColumnIndex:
    """Add the roles "time" and "valid", which select rows, if unused columns have their names.

    A column T is the time only if no other column is.
    """
    others = [i for i in range(len(names)) if i not in index.values()]
    index = dict(index)
    for i in sorted(others, key=lambda i: names[i] == "T"):
        role, is_plain = role_of(names[i])
        if role in ("time", "valid") and is_plain:
            index.setdefault(role, i)
    return index


def column_titles(names: Sequence[str], index: ColumnIndex) -> dict[str, str]:
    """Return the name of the column of each role, or "column 2" for one that has no name."""
    return {role: names[i] or f"column {i + 1}" for role, i in index.items()}


def column_notes(names: Sequence[str], index: ColumnIndex, request: ColumnRequest) -> list[str]:
    """Return notes on every role that a column's name does not state, and on ignored columns."""
    notes = []
    if not any(names) and not request.has_choices:
        notes.append(
            f"no header, so the columns are taken as {', '.join(map(request.label, index))}"
        )
    for role, i in index.items():
        if not request.is_plain(role, names[i]) and (names[i] or request.has_choices):
            column = quote(names[i]) if names[i] else i + 1
            notes.append(f"column {column} is taken as {request.label(role)}")
    if ignored := [name for i, name in enumerate(names) if name and i not in index.values()]:
        notes.append(f"columns ignored: {short_list(list(map(quote, ignored)))}")
    return notes


def _candidates_by_name(
    names: Sequence[str], request: ColumnRequest, chosen: ColumnIndex
) -> Candidates:
    """Return the candidates for each role of the first layout that the header fits, or {}."""
    if not any(names):
        return {}
    free = [i for i, name in enumerate(names) if name and i not in chosen.values()]
    for layout in request.layouts:
        if not set(chosen) <= set(layout) or (layout == VALUES and len(names) > 1):
            continue
        if candidates := _candidates_for_layout(names, free, layout, request, chosen):
            return candidates
    return {}


def _candidates_for_layout(
    names: Sequence[str],
    free: list[int],
    layout: Layout,
    request: ColumnRequest,
    chosen: ColumnIndex,
) -> Candidates:
    """Return the candidates for each role of one layout, or {} if the header does not fit it.

    `free` lists the named columns that the user did not choose.
    """
    found = {role: columns_named(names, free, role) for role in layout}
    found |= {role: [i] for role, i in chosen.items()}
    found = _complete_by_elimination(names, free, found)
    if layout == SPEEDS or "density" in chosen:
        return found if all(found.values()) else {}

    # The values may have any name, so every column that is not a position is considered.
    positions = [found[role] for role in layout if role != "density"]
    others = [i for i in free if not any(i in columns for columns in positions)]
    possible = [i for i in others if _may_hold_values(names[i], request.quantity)]
    if all(positions) and possible:
        return found | {"density": _value_candidates(names, possible, request)}
    return {}


def _complete_by_elimination(
    names: Sequence[str], free: list[int], found: Candidates
) -> Candidates:
    """Give the one role that has no candidate to the one column whose name is unknown.

    So z is the position in "z,rho". This is done only if the columns are then in the layout's
    order.
    """
    missing = [role for role in found if not found[role]]
    unknown = [i for i in free if role_of(names[i])[0] is None]
    if missing == ["speed"]:  # beside a density, q is the flow
        unknown = [i for i in unknown if without_units(names[i]).strip().casefold() != "q"]
    if not (len(missing) == len(unknown) == 1 and sum(map(bool, names)) == len(found)):
        return found
    filled = found | {missing[0]: unknown}
    # The order keeps a title such as "Density profile" from passing for a header.
    is_in_order = list(filled.values()) == sorted(filled.values())
    return filled if is_in_order else found


def _value_candidates(
    names: Sequence[str], columns: list[int], request: ColumnRequest
) -> list[int]:
    """Return the columns, among those given, that could hold the solution or the initial data."""
    if request.final_time is None:
        return _initial_data_candidates(names, columns)
    return _solution_candidates(names, columns, request.quantity, request.final_time)


def _assign_by_position(
    names: Sequence[str], request: ColumnRequest, chosen: ColumnIndex
) -> ColumnIndex:
    """Assign the roles from the user's choices and the order of the columns, or raise."""
    for layout in request.layouts:
        if set(chosen) == set(layout) and (layout != VALUES or request.layouts == [VALUES]):
            return {role: chosen[role] for role in layout}
    for layout in request.layouts:
        if index := _complete_by_position(names, layout, chosen):
            return index
    if any(names):
        cause = f"cannot tell the columns from the names {list_columns(names)}"
        raise InputError(f"{cause}: name them {request.expected}, or {request.how_to_choose}")
    cause = f"cannot tell what {len(names)} column(s) without a header hold"
    raise InputError(f"{cause}: add a header with {request.expected}, or {request.how_to_choose}")


def _complete_by_position(names: Sequence[str], layout: Layout, chosen: ColumnIndex) -> ColumnIndex:
    """Assign the roles of a layout that has exactly as many columns as the table, or return {}.

    Of two columns, the one that the user did not choose takes the other role. Otherwise the table
    must have no header, and the choices must agree with the order of the layout.
    """
    if len(layout) != len(names) or not set(chosen) <= set(layout):
        return {}
    if len(layout) == 2 and chosen:
        (taken,) = chosen.values()
        return {role: chosen.get(role, 1 - taken) for role in layout}
    if not any(names) and all(layout.index(role) == i for role, i in chosen.items()):
        return {role: i for i, role in enumerate(layout)}
    return {}


# Finding the column of values: the solution, or the initial data.
#
# The functions return every candidate, and the file is read only if there is exactly one.


def _may_hold_values(name: str, quantity: str) -> bool:
    """Return whether a name is compatible with a column of values of `quantity`."""
    role, _ = role_of(name)
    if role == "time":
        return name == "T" or "=" in name  # a temperature, or the solution at "t=0.5"
    return role in (None, "density") or (role == "speed" and quantity != "density")


def _is_never_graded(name: str, names: Sequence[str]) -> bool:
    """Return whether a column holds an exact solution, an error or the initial data."""
    return names_exact_solution(name) or (
        names_initial_data(name) and not is_first_component(name, names)
    )


def _solution_candidates(
    names: Sequence[str], columns: list[int], quantity: str, final_time: float
) -> list[int]:
    """Return the columns that could hold the numerical solution at the final time."""
    columns = [i for i in columns if not _is_never_graded(names[i], names)]
    likely = _likely_columns(names, columns)
    if not likely:
        return _fallback_columns(names, columns)
    if at_the_end := columns_nearest_in_time(names, likely, final_time):
        return at_the_end
    densities = _density_columns(names, likely)
    are_components = any(is_first_component(names[i], names) for i in likely)
    if quantity == "density" and densities and not are_components:
        # In a traffic problem, a column u beside the density is the speed.
        return [i for i in likely if i in densities or names_numerical_solution(names[i])]
    return likely


def _initial_data_candidates(names: Sequence[str], columns: list[int]) -> list[int]:
    """Return the columns that could hold the initial data, preferring one named as a density."""
    likely = _likely_columns(names, columns)
    if not likely:
        return _fallback_columns(names, columns)
    densities = _density_columns(names, likely)
    if any(not names_exact_solution(names[i]) for i in densities):
        plainly_named = [i for i in densities if role_of(names[i])[1]]
        return plainly_named or densities
    return [i for i in likely if i in densities or not names_exact_solution(names[i])] or likely


def _likely_columns(names: Sequence[str], columns: list[int]) -> list[int]:
    """Return the columns that are neither auxiliary nor called T, which may be a time."""
    return [i for i in columns if names[i] != "T" and not is_auxiliary(names[i])]


def _fallback_columns(names: Sequence[str], columns: list[int]) -> list[int]:
    """Return the candidates when no column is likely: T as a temperature, or y in "x,y"."""
    return [i for i in columns if names[i] == "T"] or (columns if len(names) <= 3 else [])


def _density_columns(names: Sequence[str], columns: list[int]) -> list[int]:
    return [i for i in columns if role_of(names[i])[0] == "density"]


def columns_nearest_in_time(
    names: Sequence[str], columns: list[int], final_time: float
) -> list[int]:
    """Return the columns nearest to the final time if all state one, as u(t=0.5) does; else []."""
    times = [find_stated_time(names[i], line=0) for i in columns]
    distances = [abs(time.value - final_time) for time in times if time]
    if len(distances) < len(columns):
        return []
    return [i for i, distance in zip(columns, distances, strict=True) if distance == min(distances)]
