"""The L¹ errors of the levels of a refinement study, against the reference solution."""

import numpy as np

from ....reference import Solution
from ....solver.model.arrays import Array
from .domains import domain_of
from .level import Level, spaced, spacings_of
from .measurement import Undecided
from .norms import l1_error
from .orders import Convergence, convergence_order, falls
from .references import Exact
from .smoothness import unresolved_size
from .thresholds import (
    FEWEST_LEVELS,
    REFERENCE_BOUND_PER_ERROR,
    REFERENCE_TARGET_PER_RESOLUTION,
    UNRESOLVED_ERROR_FACTOR,
)

# The names of the two errors, which are also columns of the tables.
AT_THE_END = "error"  # ‖u(T) − exact(T)‖₁
OVER_TIME = "spacetime_error"  # the mean of ‖u(t) − exact(t)‖₁ over [0, T]


class Errors:
    """The L¹ errors of a solver's levels, each computed when it is first needed.

    levels     the planned levels, from coarse to fine
    solutions  the reference at equally spaced times, asked to be far more accurate than those
    names      the errors that can be measured: AT_THE_END and, given several times, OVER_TIME
    bounds     the reference's own error bound, for each of the two names
    """

    def __init__(self, exact: Exact, levels: list[Level]) -> None:
        self.problem, self.levels = exact.problem, levels
        self.solutions = _accurate_references(exact, levels)
        self.bounds = _final_and_mean(
            np.array([solution.error_bound for solution in self.solutions])
        )
        self.names = (AT_THE_END, OVER_TIME) if len(self.solutions) > 1 else (AT_THE_END,)
        self._cache: dict[Level, dict[str, float]] = {}

    def of(self, name: str, levels: list[Level] | None = None) -> Array:
        """Return the error of this name on each level; by default, on the planned levels."""
        for level in (levels := levels or self.levels):
            if level not in self._cache:
                pairs = zip(level.at(len(self.solutions)), self.solutions, strict=True)
                self._cache[level] = _final_and_mean(
                    np.array([l1_error(self.problem, *p) for p in pairs])
                )
        return np.array([self._cache[level][name] for level in levels])

    def unresolved_error(self, level: Level, *, throughout: bool = False) -> float:
        """Return the L¹ error that features too fine for the level's mesh may cause.

        This is at T, or with `throughout` at any time: by T, a feature may have left the domain.
        """
        solutions = self.solutions if throughout else self.solutions[-1:]
        return UNRESOLVED_ERROR_FACTOR * unresolved_size(self.problem, solutions, level.h)

    def usable_for_orders(self, name: str, levels: list[Level]) -> Array:
        """Return the errors of this name, prepared for the computation of orders.

        An error is NaN where the reference is too inaccurate to measure it. One within round-off is
        0, unless the errors fall at a clear rate.
        """
        errors, bound = self.of(name, levels), self.bounds[name]
        usable = np.where(bound < REFERENCE_BOUND_PER_ERROR * errors, errors, np.nan)
        if falls(spacings_of(levels), usable):
            return usable
        is_round_off = np.maximum(errors, bound) <= [level.negligible for level in levels]
        return np.where(is_round_off, 0, usable)

    def order(self, name: str) -> Convergence:
        """Return the convergence of an error, on the planned levels where it can be measured.

        Raises `Undecided` if the reference is accurate enough for too few of them.
        """
        levels = spaced(self.levels)
        usable = self.usable_for_orders(name, levels)
        kept = ~np.isnan(usable)
        fewest = max(2, min(FEWEST_LEVELS, len(levels)))
        if kept.sum() < fewest:
            raise Undecided(
                f"no order can be measured: the reference's error bound, {self.bounds[name]:.2g}, "
                f"is under a tenth of the error on only {kept.sum()} of the meshes, and {fewest} "
                "are needed"
            )
        spacings = spacings_of(levels)
        return convergence_order(spacings[kept], usable[kept], floor=0)


def _accurate_references(exact: Exact, levels: list[Level]) -> list[Solution]:
    """Return the reference solutions, tightened to well below the finest level's error."""
    error = l1_error(exact.problem, levels[-1].final, exact.solutions[-1])
    if error <= levels[-1].negligible:
        return exact.solutions
    if not domain_of(exact.problem).compares_steps:  # averages can be far better than is needed
        error = max(error, REFERENCE_TARGET_PER_RESOLUTION * levels[-1].resolution)
    return exact.tightened(REFERENCE_BOUND_PER_ERROR * error / 2)


def _final_and_mean(in_time: Array) -> dict[str, float]:
    """Return the last of values at equally spaced times, and their mean by the trapezoid rule."""
    mean = float(((in_time[1:] + in_time[:-1]) / 2).mean()) if in_time.size > 1 else np.nan
    return {AT_THE_END: in_time[-1], OVER_TIME: mean}
