"""Numbers in words. What the number of each check means is said here, and nowhere else."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import pandas as pd

from ...verification.harness.studies.study import Row

MOST_NAMED = 5
ROUND_OFF = 1e-9  # a larger deviation that is allowed is not put down to round-off


def counted(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def name_list(names: Iterable[str], most: int = MOST_NAMED) -> str:
    unique = list(dict.fromkeys(names))
    more = len(unique) - most
    return ", ".join(unique[:most]) + (f" and {more} more" if more > 0 else "")


def number(value: float, form: str) -> str:
    return "–" if math.isnan(value) else format(value, form)


def format_range(values: pd.Series, form: str = ".2f") -> str:
    ends = number(values.min(), form), number(values.max(), form)
    return " to ".join(dict.fromkeys(ends))


class Reading(NamedTuple):
    """A value and the bound that it must stay below, or `at_least` reach."""

    measured: float
    bound: float
    at_least: bool
    is_owed: bool = True

    @property
    def holds(self) -> bool:
        return self.measured >= self.bound if self.at_least else self.measured <= self.bound

    def texts(self, fewest: int, form: str) -> tuple[str, str]:
        """The two with the digits that it takes to tell them apart: all of them if the bound is
        broken, so that a failure never reads as 1 against 1."""
        for digits in range(fewest, 6 if self.holds else 18):
            if f"{self.measured:.{digits}{form}}" != f"{self.bound:.{digits}{form}}":
                break
        else:
            digits = fewest
        return f"{self.measured:.{digits}{form}}", f"{self.bound:.{digits}{form}}"


def _amount(what: str, reading: Reading, digits: int = 2, form: str = "g") -> str:
    measured, bound = reading.texts(digits, form)
    owed = f"; {bound} is {'needed' if reading.at_least else 'allowed'}"
    return f"{what} {measured}{owed * reading.is_owed}"


def _deviation(how: str, none: str, reading: Reading) -> str:
    if reading.holds and reading.measured <= 0:
        return none
    if reading.holds and reading.measured <= ROUND_OFF:
        return f"{how} by {reading.measured:.0e}, which is round-off"
    return _amount(f"{how} by", reading)


def _share(reading: Reading) -> str:
    if not reading.bound > 0 or reading.at_least:
        return _amount("measured", reading)
    if reading.measured > 10 * reading.bound:
        return f"reaches {reading.measured / reading.bound:.2g} times its bound"
    percent, _ = Reading(100 * reading.measured / reading.bound, 100, False).texts(0, "f")
    return f"reaches {percent} % of its bound"


def _order(reading: Reading) -> str:
    if reading.measured == math.inf:
        return "exact, up to round-off"
    return _amount("order", reading, 2, "f")


def _falling(what: str, reading: Reading) -> str:
    """A defect that must vanish is held to an order, or else to a size."""
    return _order(reading) if reading.at_least else _amount(what, reading)


def _alignment(reading: Reading) -> str:
    is_exact = reading.holds and not reading.at_least and reading.measured <= ROUND_OFF
    return "starts on the data" if is_exact else _falling("error", reading)


def _percent(what: str, reading: Reading) -> str:
    measured, bound = Reading(100 * reading.measured, 100 * reading.bound, True).texts(0, "f")
    return f"{measured} % {what}; {bound} % is needed"


def _count(what: str, reading: Reading) -> str:
    return counted(int(reading.measured), what) if reading.measured else f"no {what}"


_WORDINGS: dict[str, Callable[[Reading], str]] = {
    "maximum_principle implicit_any_step initial_maximum bounds interpolated_density "
    "particle_order cell_entropy": partial(_deviation, "exceeded", "never exceeded"),
    "tv_monotone total_variation leader_cell": partial(_deviation, "rises", "never rises"),
    "initial_particles plain_step cell_mass leader_path scheme_residual mass invariance "
    "monitor_agrees known_values jump_conditions": partial(_deviation, "off", "holds exactly"),
    "balance": partial(_deviation, "speed off", "holds exactly"),
    "transport": partial(_deviation, "displaced", "not displaced"),
    "lake_at_rest": partial(_deviation, "it moves", "it stays at rest"),
    "alignment": _alignment,
    "stability": partial(_deviation, "oscillates", "no oscillation"),
    "wasserstein_in_time sqrt_in_time interpolation_inequality particle_speeds time_continuity "
    "linear_in_time linear_wasserstein": _share,
    "declared_order order_window order_in_tau": _order,
    "convergence convergence_fixed_courant three_way": partial(_falling, "error"),
    "weak_residual entropy_residual residual_quadrature": partial(_falling, "residual"),
    "upwinding error_size": partial(_amount, "relative error"),
    "constants_agree distances_agree references_agree": partial(_amount, "they differ by"),
    "cfl_threshold": partial(_amount, "holds up to Courant number", digits=3),
    "random_search": partial(_count, "counterexample"),
    "fault_caught": partial(_count, "missed alarm"),
    "control_passes no_false_alarm": partial(_count, "false alarm"),
    "mostly_decided": partial(_percent, "are decided"),
    "mistakes_found": partial(_percent, "are found"),
}
WORDINGS = {name: wording for names, wording in _WORDINGS.items() for name in names.split()}
OF_A_SYSTEM = {
    "bounds": partial(_deviation, "negative", "never negative"),
    "balance": partial(_deviation, "off", "holds exactly"),
}


def phrase(row: "pd.Series | Row") -> str:
    """The number in a row of the table "checks", with what it is and what it is held to.

    It is "" if there is none, or if another rule decided: then the row's `detail` says which.
    """
    is_owed = row["skip_kind"] != "not promised"
    reading = Reading(row["measured"], row["bound"], row["relation"] == "≥", is_owed)
    if math.isnan(reading.measured) or math.isnan(reading.bound):
        return ""
    if reading.holds != (row["status"] == "pass") or row["skip_kind"] == "undecided":
        return ""
    if row.get("component") and row["check"] in OF_A_SYSTEM:
        return OF_A_SYSTEM[row["check"]](reading)
    return WORDINGS.get(row["check"], partial(_amount, "measured"))(reading)
