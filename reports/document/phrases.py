"""The words in which the reports give counts, measured values and failures.

Each check has two entries here: in WORDINGS, what its measured value means, and in FAILURES, what
has gone wrong when it fails.
"""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import pandas as pd

from ...verification.harness.studies.registry import USER
from ...verification.harness.studies.study import Row

MAX_LISTED_NAMES = 5
MAX_ROUND_OFF = 1e-9  # a larger deviation is not called round-off, even if it is allowed


def counted(number: int, one: str, many: str = "") -> str:
    """Return "1 case" or "3 cases". `many` is the plural, if that is not `one` with an s."""
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def portion(part: int, total: int, one: str, many: str = "") -> str:
    """Return "2 of 3 cases", or "no case", "the only case", "both cases" or "all 3 cases"."""
    if part == 0:
        return f"no {one}"
    if part < total:
        return f"{part:,} of {counted(total, one, many)}"
    if total == 1:
        return f"the only {one}"
    return f"both {many or one + 's'}" if total == 2 else f"all {counted(total, one, many)}"


def name_list(names: Iterable[str], most: int = MAX_LISTED_NAMES) -> str:
    """Return the first `most` distinct names, and count the others: "a, b and 3 more"."""
    unique = list(dict.fromkeys(names))
    more = len(unique) - most
    return ", ".join(unique[:most]) + (f" and {more} more" if more > 0 else "")


def capitalized(text: str) -> str:
    """Return the text with a capital first letter. Unlike `str.capitalize`, keep the others."""
    return text[:1].upper() + text[1:]


def number(value: float, form: str) -> str:
    """Format a number, with a dash for NaN, and with no sign if it rounds to zero."""
    return "–" if math.isnan(value) else format(value, f"z{form}")


def format_range(values: pd.Series, form: str = ".2f") -> str:
    """Return "MIN to MAX", or one number if the two round to the same digits."""
    extremes = number(values.min(), form), number(values.max(), form)
    return " to ".join(dict.fromkeys(extremes))


class Comparison(NamedTuple):
    """A measured value and its bound: an upper bound, or if `at_least` a lower one.

    `is_required` is false if the solver has declared that it need not meet the bound.
    """

    measured: float
    bound: float
    at_least: bool
    is_required: bool = True

    @property
    def holds(self) -> bool:
        return self.measured >= self.bound if self.at_least else self.measured <= self.bound

    def formatted(self, min_digits: int, form: str) -> tuple[str, str]:
        """Format the value and the bound with enough digits to tell them apart.

        A pass gets five digits at most. A violation gets as many as it takes, so that it never
        reads as 1 against 1.
        """
        for digits in range(min_digits, 6 if self.holds else 18):
            if f"{self.measured:z.{digits}{form}}" != f"{self.bound:z.{digits}{form}}":
                break
        else:
            digits = min_digits
        return f"{self.measured:z.{digits}{form}}", f"{self.bound:z.{digits}{form}}"


def _value_and_bound(what: str, value: Comparison, digits: int = 2, form: str = "g") -> str:
    """Return a text such as "error 0.2; 0.1 is allowed"."""
    measured, bound = value.formatted(digits, form)
    if not value.is_required:
        return f"{what} {measured}"
    return f"{what} {measured}; {bound} is {'needed' if value.at_least else 'allowed'}"


def _deviation(verb: str, if_zero: str, value: Comparison) -> str:
    """Describe a deviation that would be zero in exact arithmetic: "rises by 3e-16, …"."""
    if value.at_least:  # of a quantity that must be positive
        return f"a gap or a density is {value.measured:.2g}, and must be positive"
    if value.holds and value.measured <= 0:
        return if_zero
    if value.holds and value.measured <= MAX_ROUND_OFF:
        return f"{verb} by {value.measured:.0e}, which is round-off"
    return _value_and_bound(f"{verb} by", value)


def _ratio_to_bound(value: Comparison) -> str:
    """Describe how sharp an estimate is: "reaches 17 % of its bound"."""
    if not value.bound > 0 or value.at_least:
        return _value_and_bound("measured", value)
    if value.measured > 10 * value.bound:
        return f"reaches {value.measured / value.bound:.2g} times its bound"
    percent, _ = Comparison(100 * value.measured / value.bound, 100, False).formatted(0, "f")
    return f"reaches {percent} % of its bound"


def _order(value: Comparison) -> str:
    """Describe an order of convergence, which is infinite if the errors are round-off."""
    if value.measured == math.inf:
        return "exact, up to round-off"
    return _value_and_bound("order", value, 2, "f")


def _order_or_size(what: str, value: Comparison) -> str:
    """Describe an error that must vanish: its order has a lower bound, or its size an upper one."""
    return _order(value) if value.at_least else _value_and_bound(what, value)


def _initial_error(value: Comparison) -> str:
    """Describe the distance of the solution at t = 0 from the initial data."""
    is_exact = value.holds and not value.at_least and value.measured <= MAX_ROUND_OFF
    return "starts from the initial data" if is_exact else _order_or_size("error", value)


def _percentage(what: str, value: Comparison) -> str:
    """Describe a rate that must be reached: "97 % are decided; 95 % is needed"."""
    measured, bound = Comparison(100 * value.measured, 100 * value.bound, True).formatted(0, "f")
    return f"{measured} % {what}; {bound} % is needed"


def _count(what: str, value: Comparison) -> str:
    """Describe a count that should be zero: "no false alarm", or "2 false alarms"."""
    return counted(int(value.measured), what) if value.measured else f"no {what}"


# Each key lists the checks that share a wording.
_WORDINGS: dict[str, Callable[[Comparison], str]] = {
    "maximum_principle implicit_any_step initial_maximum bounds interpolated_density "
    "particle_order cell_entropy": partial(_deviation, "exceeded", "never exceeded"),
    "tv_monotone total_variation leader_cell": partial(_deviation, "rises", "never rises"),
    "initial_particles plain_step cell_mass leader_path scheme_residual mass invariance "
    "monitor_agrees known_values jump_conditions": partial(_deviation, "off", "holds exactly"),
    "initial_minimum": partial(_deviation, "falls", "never falls below it"),
    "papers_step": partial(_deviation, "differs", "agrees exactly"),
    "balance consistent_speed": partial(_deviation, "speed off", "holds exactly"),
    "transport": partial(_deviation, "displaced", "not displaced"),
    "lake_at_rest": partial(_deviation, "it moves", "it stays at rest"),
    "alignment": _initial_error,
    "stability": partial(_deviation, "oscillates", "no oscillation"),
    "wasserstein_in_time sqrt_in_time interpolation_inequality particle_speeds time_continuity "
    "linear_in_time linear_wasserstein": _ratio_to_bound,
    "declared_order order_window order_in_tau declared_time_order": _order,
    "convergence convergence_fixed_courant three_way": partial(_order_or_size, "error"),
    "weak_residual entropy_residual residual_quadrature": partial(_order_or_size, "residual"),
    "upwinding error_size": partial(_value_and_bound, "relative error"),
    "constants_agree distances_agree references_agree": partial(_value_and_bound, "they differ by"),
    "cfl_threshold declared_courant": partial(
        _value_and_bound, "holds up to Courant number", digits=3
    ),
    "random_search": partial(_count, "counterexample"),
    "fault_caught": partial(_count, "missed alarm"),
    "control_passes no_false_alarm": partial(_count, "false alarm"),
    "mostly_decided": partial(_percentage, "are decided"),
    "mistakes_found": partial(_percentage, "are found"),
}
WORDINGS = {name: wording for names, wording in _WORDINGS.items() for name in names.split()}
SYSTEM_WORDINGS = {
    "bounds": partial(_deviation, "negative", "never negative"),
    "balance": partial(_deviation, "off", "holds exactly"),
}


def describe_measurement(row: "pd.Series | Row") -> str:
    """Describe the measured value of a row of the table "checks", and its bound.

    Return "" if nothing was measured, or if the status does not follow from comparing the two.
    The row's `detail` then says what decided it.
    """
    is_required = row["skip_kind"] != "not promised"
    value = Comparison(row["measured"], row["bound"], row["relation"] == "≥", is_required)
    if math.isnan(value.measured) or math.isnan(value.bound):
        return ""
    if value.holds != (row["status"] == "pass") or row["skip_kind"] == "undecided":
        return ""
    if row.get("component") and row["check"] in SYSTEM_WORDINGS:
        return SYSTEM_WORDINGS[row["check"]](value)
    return WORDINGS.get(row["check"], partial(_value_and_bound, "measured"))(value)


# What has gone wrong when a check fails. Each clause follows "FAIL check: ", and must be true
# however the check has failed: it describes the violation, and leaves the cause to the diagnosis.
FAILURES = {
    # Any solver
    "convergence": "the L¹ error does not vanish under refinement, or falls too slowly",
    "weak_residual": "the residual of the weak form does not vanish under refinement",
    "entropy_residual": "a violation of Kruzhkov's entropy inequalities persists under refinement",
    "bounds": "the solution leaves the range of its initial data",
    "total_variation": "the total variation rises in time, or exceeds that of the initial data",
    "time_continuity": "the solution changes faster in L¹ than its waves can move it",
    "mass": "the integral of the solution differs from what its data and boundary fluxes give",
    "balance": "between two constant states, the integral does not change at the rate "
    "f(left) − f(right)",
    "transport": "the solution stays displaced from the exact one under refinement",
    "alignment": "the solution at t = 0 is not the initial data, and does not tend to them",
    "stability": "overshoots or oscillations grow under refinement",
    "declared_order": "on a smooth solution, the error does not fall at the declared order",
    "lake_at_rest": "a lake at rest starts to move",
    # The paper's claims for the θ-scheme
    "maximum_principle": "a cell's density leaves the interval (0, R]",
    "tv_monotone": "the total variation rises in a step, or starts above that of the initial data",
    "sqrt_in_time": "the L¹ distance between two times exceeds the √t bound",
    "wasserstein_in_time": "the Wasserstein distance between two times exceeds 4LV (t₂ − t₁ + τ)",
    "leader_cell": "the density of the cell behind the leader rises",
    "implicit_any_step": "a long implicit step violates the maximum principle or TV monotonicity",
    "interpolation_inequality": "an L¹ distance exceeds its bound in terms of TV and the "
    "Wasserstein distance",
    "particle_speeds": "the particles' speeds, or their total variation, exceed their bound",
    "interpolated_density": "between steps, a density leaves (0, R] or changes too fast",
    "upwinding": "the error is too large where v takes both signs",
    # The definition of the θ-scheme
    "initial_particles": "the particles do not start at equal steps of mass across the support",
    "cell_mass": "a cell does not hold the mass ℓ",
    "particle_order": "two particles cross, or come closer than ℓ/R",
    "leader_path": "the leader does not move at v(0)",
    "scheme_residual": "the positions do not satisfy the scheme's equation",
    "residual_at_borders": "in a large run, the positions do not satisfy the scheme's equation",
    "vacuum_edge": "a particle at an interior vacuum does not start at its left edge",
    "step_of_time": "the density at time t is not that of step ⌊t/τ⌋",
    "cfl_guard": "a run is accepted, refused or labelled contrary to the CFL condition",
    "plain_step": "the solver differs from a plain transcription of the scheme's equation",
    # What a user declares of a step
    "papers_step": "the step is not the paper's, with the declared θ",
    "consistent_speed": "in uniform flow, the particles' speed does not tend to v(ρ)",
    "declared_courant": "the bounds fail below the declared Courant number",
    "declared_time_order": "the order in τ is lower than declared",
    # Derived or measured here
    "initial_minimum": "on a ring road, the density falls below its initial minimum",
    "initial_maximum": "the density exceeds its initial maximum",
    "linear_in_time": "the L¹ distance between two steps exceeds the linear bound",
    "linear_wasserstein": "the Wasserstein distance between two steps exceeds LV (t₂ − t₁)",
    "cell_entropy": "a cell violates the discrete entropy inequality",
    "invariance": "a shift of x, a constant added to v or a change of units changes the result",
    "order_in_tau": "the order in τ is not the expected one, 2 for θ = ½ and otherwise 1",
    "convergence_fixed_courant": "with τ ∝ ℓ, the L¹ error does not vanish, or falls too slowly",
    "order_window": "an L¹ order lies outside the window that the case declares",
    "error_size": "an L¹ error on the finest mesh is not of the size that the case declares",
    "three_way": "the particles, Godunov's scheme and the exact solution do not all approach "
    "each other",
    "cfl_threshold": "the bounds do not first fail where the sharp CFL limit predicts",
    "known_values": "positions or errors differ from those of independent implementations",
    "random_search": "a random problem within the CFL condition violates a check",
    # The tests of the harness itself
    "jump_conditions": "a jump of an exact solution violates the Rankine–Hugoniot or the entropy "
    "condition",
    "monitor_agrees": "what is measured during a run differs from what its stored steps show",
    "monitor_at_borders": "what is measured during a large run is wrong",
    "constants_agree": "the Courant number, V or TV[ρ̄] differs from its sampled value",
    "distances_agree": "an L¹ or Wasserstein distance differs from the midpoint rule's",
    "residual_quadrature": "the exact solution itself has too large a weak or entropy residual",
    "references_agree": "two reference solutions differ by more than their error bounds",
    "fault_caught": "a scheme with a planted mistake escapes a check that should catch it",
    "control_passes": "a correct scheme does not pass a check",
    "no_false_alarm": "too many correct solvers fail a check, or are given a cause",
    "mostly_decided": "convergence is left undecided for too many correct solvers",
    "mistakes_found": "too many planted mistakes go unnoticed",
}
SYSTEM_FAILURES = {
    "bounds": "a density, pressure or depth is negative",
    "mass": "the integral of a component differs from what its data and boundary fluxes give",
}


def describe_failure(row: "pd.Series | Row") -> str:
    """Say what has gone wrong in a failed row of the table "checks", as a clause."""
    if row["origin"] == USER:
        return f"your claim “{row['statement'].rstrip('.')}” does not hold"
    if row["component"] and row["check"] in SYSTEM_FAILURES:
        return SYSTEM_FAILURES[row["check"]]
    return FAILURES.get(row["check"], "the check fails")
