"""Assigning the variables of a system, such as density and pressure, to a table's columns.

An ambiguous name is refused, and the user resolves it with --columns. As in every table, the role
"density" is that of the first component, which for shallow water is the depth.
"""

import re
import reprlib
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from ....reference.systems.system import System
from ....solver import InputError
from ..decoding import quote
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
    without_definition,
)
from .columns import (
    CELLS,
    COMPARED,
    POINTS,
    VALUES,
    ColumnIndex,
    ColumnRequest,
    add_time_and_mask_columns,
    columns_nearest_in_time,
    require_one_candidate,
)
from .stated_times import find_stated_time

OPTION = "--columns"
SKIP = "_"  # in that option: a column that is not read

ColumnsOption = str | Sequence[str] | None  # "density,_,pressure" or "density=RHO,momentum=3"
Meaning = tuple[str, bool]  # a quantity, and whether the name is only a weak name for it

# The names of each quantity, without case, spaces and punctuation: "Rho*U" is rhou. Those after |
# are *weak* names. They often mean something else, as m may be the Mach number, so they count only
# if no other column gives the quantity.
_NAMES_BY_QUANTITY = {
    "density": "density rho dens den massdensity | d",
    "depth": "depth h waterdepth",
    "velocity": "velocity u ux vx v1 vx1 vel vel1 velx xvel velocityx xvelocity velocity0 | v",
    "momentum": "momentum mom mom1 momx xmom mx momentumx xmomentum rhou rhovx rhov1 | m rhov",
    "discharge": "discharge hu uh hv1 qx momentum mom xmomentum | q hv",
    "pressure": "pressure p pres press prs",
    "energy": "energy e ener eng etot totalenergy rhoe rhoetot rhoetotal energydensity",
}
# These can only be the total energy per unit volume. Case matters: rhoe may be the internal energy.
_TOTAL_ENERGY_NAMES = ("rhoE", "RhoE", "rhoEtot", "rhoetot", "rhoetotal")
_NOT_TOTAL_ENERGY = re.compile(r"kg|intern|specif|kinet", re.IGNORECASE)  # in units or a remark


@dataclass(frozen=True)
class SystemColumnRequest(ColumnRequest):
    """The columns that are needed for the solution of a system, and the user's choices.

    in_order  the quantity in each column after x, if --columns gave a list
    skipped   the columns to ignore, if --columns gave pairs such as _=mom
    """

    system: System = field(kw_only=True)
    in_order: tuple[str, ...] = ()
    skipped: tuple[str, ...] = ()

    @classmethod
    def for_system(
        cls, system: System, final_time: float, x_column: Choice, columns: ColumnsOption
    ) -> Self:
        """Build the request from the options --x-column and --columns."""
        in_order, pairs = _parse_columns_option(columns, system)
        roles = {name: _role_of_quantity(name, system) for name in _quantities(system)}
        options = {"x": "--x-column"} | {role: f"{OPTION} {name}=" for name, role in roles.items()}
        choices = {"x": x_column} | {roles[name]: at for name, at in pairs if name != SKIP}
        skipped = tuple(at for name, at in pairs if name == SKIP)
        layouts, first = (CELLS, POINTS, VALUES), system.components[0]
        return cls(layouts, options, choices, first, final_time, in_order, skipped, system=system)

    @property
    def components(self) -> tuple[str, ...]:
        return self.system.components

    @property
    def has_choices(self) -> bool:
        return bool(self.chosen or self.in_order)

    @property
    def expected(self) -> str:
        return f"x,{','.join(self.system.variables)} or x,{','.join(self.components)}"

    @property
    def how_to_choose(self) -> str:
        in_order = f"{OPTION} {','.join(self.system.variables)}"
        return f"say what follows x, as in {in_order}, or give pairs such as {self.quantity}=2"

    def for_equation_columns(self, width: int) -> ColumnRequest:
        """Adapt the request to Clawpack's layout, by default of the conserved variables."""
        if not self.has_choices and width != len(self.components):
            cause = f"holds {width} equations, and {self.system.name} has {len(self.components)}"
            raise InputError(f"{cause}: list them with {OPTION}, and {SKIP} for each to skip")
        in_order = self.in_order if self.has_choices else self.components
        return replace(self, layouts=[VALUES], in_order=in_order)

    def is_header(self, names: Sequence[str]) -> bool:
        """Return whether the names include a chosen one, two known quantities, or positions."""
        is_chosen = any(is_name_among(names, choice) for choice in self.chosen.values())
        known = sum(bool(self.meaning(name, names)) for name in names)
        has_x = bool(self._positions_by_name(names, list(range(len(names)))))
        return is_chosen or known >= min(2, len(names)) or (has_x and len(names) > 1)

    def meaning(self, name: str, names: Sequence[str]) -> Meaning | None:
        """Return the quantity that a name stands for and whether the name is weak, or None.

        `names` is the whole header. Unless that is all in capitals, M is taken for the Mach number
        and H for the water surface, and neither is read.
        """
        remark = " ".join(re.findall(r"[(\[].*?[)\]]|=\w+$", name))
        # ParaView writes the first component of a vector U as U:0, or as U_0 beside U_1.
        first = r"[:_]0$" if is_first_component(name, names) else r":0$"
        word = _normalise(re.sub(first, "", name))
        is_mach_or_surface = word in ("M", "H") and not "".join(names).isupper()
        if names_exact_solution(remark) or names_initial_data(remark) or is_mach_or_surface:
            return None
        for quantity in _quantities(self.system):
            usual, _, weaker = _NAMES_BY_QUANTITY.get(quantity, quantity).partition("|")
            if word.casefold() in f"{usual} {weaker}".split():
                return quantity, word.casefold() in weaker.split()
        return None

    def choose(self, names: Sequence[str]) -> ColumnIndex:
        """Return the column of each role. Only the density or depth is required."""
        if not any(names) and not (self.in_order or set(self.chosen) - {"x"}):
            cause = f"cannot tell what {len(names)} column(s) without a header hold"
            raise InputError(
                f"{cause}: add a header such as {self.expected}, or {self.how_to_choose}"
            )
        index = {
            role: find_column(names, at, self.options[role]) for role, at in self.chosen.items()
        }
        taken = [*index.values(), *(find_column(names, at, OPTION) for at in self.skipped)]
        if len(set(taken)) < len(taken):
            raise InputError(f"{OPTION} and --x-column choose one column twice")
        free = [i for i in range(len(names)) if i not in taken]
        if "x" not in index:
            index = self._position_columns(names, free, index) | index
        if self.in_order:
            index |= self._assign_in_order(max(index.values(), default=-1), names)
        else:
            index |= self._quantities_by_name(
                names, [i for i in free if i not in index.values()], index
            )
        if "density" not in index:
            cause = f"no column is known to be the {self.quantity}"
            cause += f" among {list_columns(names)}" if any(names) else ""
            raise InputError(
                f"{cause}: choose it with {OPTION} {self.quantity}=NAME, or its number"
            )
        without_temperature = ["" if name == "T" else name for name in names]
        return add_time_and_mask_columns(without_temperature, index)

    def unknown_columns(self, names: Sequence[str], index: ColumnIndex) -> list[int]:
        """Return the unread columns that neither their names nor --columns account for."""
        if self.in_order:
            return []

        def is_known(name: str) -> bool:
            if not name:  # in a header, the index that pandas and R write
                return any(names)
            is_not_the_solution = names_exact_solution(name) or names_initial_data(name)
            return bool(self.meaning(name, names) or is_not_the_solution or is_auxiliary(name))

        taken = {*index.values(), *(find_column(names, at, OPTION) for at in self.skipped)}
        return [i for i, name in enumerate(names) if i not in taken and not is_known(name)]

    def _positions_by_name(self, names: Sequence[str], free: list[int]) -> dict[str, list[int]]:
        """Return the candidates for x_left and x_right, or else for x; {} if there are none."""
        for layout in (CELLS, POINTS):
            found = {role: columns_named(names, free, role) for role in layout[:-1]}
            if all(found.values()):
                return found
        return {}

    def _position_columns(
        self, names: Sequence[str], free: list[int], chosen: ColumnIndex
    ) -> ColumnIndex:
        """Return the columns of the positions.

        They are found by name if possible. If every column is a quantity there are none, and equal
        cells fill the domain. Otherwise x is the first column, if the user's choices leave no other
        reading.
        """
        if found := self._positions_by_name(names, free):
            return {role: require_one_candidate(names, self, role, found[role]) for role in found}
        if self.layouts == [VALUES] or all(self.meaning(names[i], names) for i in free):
            return {}
        if self.in_order or (0 in free and 1 in chosen.values()):
            return {"x": 0} if len(names) > 1 else {}
        raise InputError("cannot tell which column is x: name it x, or choose it with --x-column")

    def _assign_in_order(self, last_position: int, names: Sequence[str]) -> ColumnIndex:
        """Assign the quantities that --columns lists to the columns after the positions."""
        following = len(names) - last_position - 1
        if len(self.in_order) != following:
            cause = f"{OPTION} lists {len(self.in_order)} column(s), but {following} follow x"
            remedy = f"list each, with {SKIP} to skip one, or give pairs such as {self.quantity}=2"
            raise InputError(f"{cause}: {remedy}")
        meanings = enumerate(self.in_order, last_position + 1)
        return {_role_of_quantity(name, self.system): i for i, name in meanings if name != SKIP}

    def _quantities_by_name(
        self, names: Sequence[str], free: list[int], chosen: ColumnIndex
    ) -> ColumnIndex:
        """Find by name one column for each component that the user's choices leave open.

        A conserved variable is preferred to a primitive one, and a usual name to a weak one. A
        velocity that is passed over for a momentum gets the role `COMPARED`.
        """
        meanings = {i: self.meaning(names[i], names) for i in free}
        timed = [i for i in free if meanings[i] and find_stated_time(names[i], line=0)]
        nearest = columns_nearest_in_time(names, timed, self.final_time or 0)
        meanings |= {i: None for i in timed if i not in nearest}
        mass, flow = self.components[:2]
        index: ColumnIndex = {}
        if "density" not in chosen:
            index |= self._first_match(names, meanings, [(mass, False), (mass, True)])
        if not {flow, "velocity"} & set(chosen):
            preferences = [(flow, False), ("velocity", False), (flow, True), ("velocity", True)]
            index |= self._first_match(names, meanings, preferences)

        called_v = _columns_meaning(meanings, ("velocity", True))
        if flow in index and (found := _columns_meaning(meanings, ("velocity", False)) + called_v):
            index[COMPARED] = found[0]

        # In "u,v", v is the transverse velocity. But in "v,u", as particle codes write it, u may be
        # the internal energy, so that order is refused as ambiguous.
        if called_v and called_v[0] < index.get("velocity", 0):
            require_one_candidate(names, self, "velocity", [called_v[0], index["velocity"]])

        if not {"energy", "pressure"} & set(chosen):
            index |= self._energy_or_pressure(names, meanings, has_momentum=flow in index | chosen)
        return index

    def _first_match(
        self, names: Sequence[str], meanings: dict[int, Meaning | None], preferences: list[Meaning]
    ) -> ColumnIndex:
        """Return the role and the column of the first preference that a column has, or {}."""
        for quantity, is_weak in preferences:
            if found := _columns_meaning(meanings, (quantity, is_weak)):
                role = _role_of_quantity(quantity, self.system)
                return {role: require_one_candidate(names, self, role, found)}
        return {}

    def _energy_or_pressure(
        self, names: Sequence[str], meanings: dict[int, Meaning | None], has_momentum: bool
    ) -> ColumnIndex:
        """Return the column that determines the total energy, or {} if there is none.

        A name such as rhoE comes first, then the pressure, and last an energy of uncertain kind.
        """
        energies = _columns_meaning(meanings, ("energy", False))
        if total := [i for i in energies if _normalise(names[i]) in _TOTAL_ENERGY_NAMES]:
            return {"energy": require_one_candidate(names, self, "energy", total)}
        if pressure := self._first_match(names, meanings, [("pressure", False)]):
            return pressure
        if energies:
            return {"energy": self._total_energy_column(names, energies, has_momentum)}
        return {}

    def _total_energy_column(
        self, names: Sequence[str], energies: list[int], has_momentum: bool
    ) -> int:
        """Return the column among `energies` that is the total energy per volume, or raise.

        Beside a momentum, E is the third conserved variable. Elsewhere it could be any kind of
        energy.
        """
        total = [i for i in energies if has_momentum and not _may_be_internal(names[i])]
        if not total:
            name = names[energies[0]]
            raise InputError(
                f"{quote(name)} may be the total, the specific or the internal energy: write the "
                f"pressure too, or give {OPTION} energy={name} if it is the total energy per "
                f"volume, or {OPTION} {SKIP}={name} to skip it"
            )
        return require_one_candidate(names, self, "energy", total)


def _columns_meaning(meanings: dict[int, Meaning | None], meaning: Meaning) -> list[int]:
    return [i for i in meanings if meanings[i] == meaning]


def _normalise(name: str) -> str:
    """Strip a name of units, a time, punctuation and a suffix "num".

    For example, ρ*u_num (kg/m²s) becomes rhou.
    """
    plain = re.sub(r"\s(?:at\s+)?t\s*=[^()\[\]]*$", "", unicodedata.normalize("NFKC", name[:200]))
    plain = without_definition(plain).replace("ρ", "rho")
    plain = re.sub(r"(?i)[\s_]num(?:erical)?\s*$", "", plain)
    return re.sub(r"[\s_*·.:-]", "", plain)


def _may_be_internal(name: str) -> bool:
    """Return whether an energy's name or units suggest an internal, specific or kinetic one."""
    return (
        _normalise(name) == "e"
        or _normalise(name).casefold() == "rhoe"
        or bool(_NOT_TOTAL_ENERGY.search(name))
    )


def _quantities(system: System) -> list[str]:
    """Return the names of a system's conserved and primitive variables, each once."""
    return list(dict.fromkeys([*system.components, *system.variables]))


def _role_of_quantity(quantity: str, system: System) -> str:
    """Return a quantity's role in a table: "density" for the first component, else its name."""
    return "density" if quantity == system.components[0] else quantity


def _parse_columns_option(
    columns: ColumnsOption, system: System
) -> tuple[tuple[str, ...], list[tuple[str, str]]]:
    """Parse --columns into a list of quantities in order, and a list of (quantity, column).

    The option has one form or the other, so at least one of the two is empty.
    """
    if columns is None:
        return (), []
    items = columns.split(",") if isinstance(columns, str) else columns
    forms = f"{','.join(system.variables)}, or pairs such as {system.components[0]}=2"
    if not isinstance(items, Sequence) or not all(isinstance(item, str) for item in items):
        raise InputError(f"{OPTION} must be a list such as {forms}, not {reprlib.repr(columns)}")
    parts = [item.partition("=") for item in items]
    if len({sign for _, sign, _ in parts}) != 1:
        raise InputError(f"{OPTION} must be either a list such as {forms}, but not a mixture")
    quantities = [name.strip().casefold() for name, _, _ in parts]
    _check_quantities(quantities, system)
    if "=" not in items[0]:
        return tuple(quantities), []
    chosen_columns = [column.strip() for _, _, column in parts]
    return (), list(zip(quantities, chosen_columns, strict=True))


def _check_quantities(quantities: list[str], system: System) -> None:
    """Refuse a quantity in --columns that the system lacks, or that is given twice."""
    for name in quantities:
        if name not in (*_quantities(system), SKIP):
            known = f"{', '.join(_quantities(system))}, or {SKIP} to skip a column"
            raise InputError(f"{OPTION} has {quote(name)}, which {system.name} lacks: use {known}")
        if name != SKIP and quantities.count(name) > 1:
            raise InputError(f"{OPTION} has the {name} twice: put {SKIP} for one")
