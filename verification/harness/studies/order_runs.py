"""The runs on which a solver's order is measured, with their errors in each norm.

On a coarse mesh the output times of a refinement study, and not the solver's Courant number, set
the time step. So on a smooth problem the solver is run again, straight to T. For a high order these
runs begin on coarser meshes, since finer ones meet round-off.
"""

from collections.abc import Callable, Sequence
from typing import Self

import numpy as np

from ....reference import Solution
from ....solver.model.arrays import Array
from ..measures.level import Level, coprime_cell_counts, spaced, spacings_of
from ..measures.measurement import Undecided
from ..measures.norms import Norms, norms
from ..measures.orders import falls, pairwise_orders
from ..measures.references import Exact
from ..measures.thresholds import (
    ERRATIC_DEVIATION,
    HIGH_DECLARED_ORDER,
    MOST_REFERENCE_ERROR,
    PRINTED_DIGITS_CLEARANCE,
    SINGLE_PRECISION_SLACK,
    SMOOTH_REFINEMENT,
    STEADY_ORDER_SPREAD,
)
from .study import Columns

HIGH_ORDER_CELLS = (25, 50, 100, 200, 400, 800)  # for a declared order above HIGH_DECLARED_ORDER
INTERMEDIATE_CELLS = (35, 70)  # if round-off leaves too few of those

Rerun = Callable[[int, Array], Level]


class OrderRuns:
    """The levels that measure an order, with their `errors` against `solution` at T.

    `planned` holds the levels that were there before any check asked for a finer one.
    """

    def __init__(self, exact: Exact, solution: Solution, declared: float | None) -> None:
        self.exact, self.solution, self.declared = exact, solution, declared
        self.errors: dict[Level, Norms] = {}
        self._rerun: Rerun | None = None

    def with_fallback(self, levels: list[Level]) -> Self:
        """Take the given levels instead if there are fewer than two runs, and return `self`."""
        if len(self.errors) < 2:
            self.errors, self._rerun = {}, None
            for level in levels:
                self._measure(level)
        self.planned = self.levels
        return self

    @property
    def levels(self) -> list[Level]:
        """The levels, from the coarsest to the finest."""
        return sorted(self.errors, key=lambda level: -level.spacing)

    def floor(self, level: Level) -> float:
        """Return the L¹ error below which rounding or the reference may distort an order."""
        return max(
            level.mass_round_off / (SINGLE_PRECISION_SLACK if level.single else 1),
            PRINTED_DIGITS_CLEARANCE * level.final.l1_uncertainty,
            self.solution.error_bound / MOST_REFERENCE_ERROR,
        )

    @property
    def levels_above_round_off(self) -> list[Level]:
        """The well-separated levels before the first whose error is under its `floor`."""
        levels = self.levels
        below_floor = [
            i for i, level in enumerate(levels) if self.errors[level].l1 <= self.floor(level)
        ]
        return spaced(levels[: min(below_floor, default=len(levels))], SMOOTH_REFINEMENT)

    @property
    def is_steady(self) -> bool:
        """Whether the last three orders agree."""
        levels = spaced(self.levels, SMOOTH_REFINEMENT)[-4:]
        errors = np.array([self.errors[level].l1 for level in levels])
        return bool(np.ptp(pairwise_orders(spacings_of(levels), errors)) < STEADY_ORDER_SPREAD)

    def refine(self, most_cells: int) -> bool:
        """Add a level with twice the cells if that is allowed and useful; return whether it was."""
        finest = self.levels[-1]
        if (
            self._rerun is None
            or 2 * finest.n_cells > most_cells
            or self._next_level_is_below_round_off()
        ):
            return False
        try:
            self._run(2 * finest.n_cells)
        except Undecided:
            return False
        return True

    def is_regular(self, pair: list[Level]) -> bool:
        """Return whether non-nested meshes between two levels have errors between theirs."""
        if self._rerun is None:
            return False
        low, high = sorted(self.errors[level].l1 for level in pair)
        try:
            runs = [
                self._rerun(n, self.exact.times[[0, -1]])
                for n in coprime_cell_counts(pair[-1].n_cells)
            ]
        except Undecided:
            return False
        errors = (norms(self.exact.problem, run.final, self.solution).l1 for run in runs)
        return all(
            (1 - ERRATIC_DEVIATION) * low < error < (1 + ERRATIC_DEVIATION) * high
            for error in errors
        )

    def table(self) -> Columns:
        """Return the table "norms": the errors and observed orders of the planned levels.

        Orders are left out where round-off has stopped the errors from falling. Norms other than L¹
        are given only for a smooth solution.
        """
        levels = self.planned
        table: Columns = {
            "n_cells": [level.n_cells for level in levels],
            "h": [level.h for level in levels],
            "values": [level.final.kind for level in levels],
        }
        spacings, norms = spacings_of(levels), [self.errors[lv] for lv in levels]
        below_floor = np.array(
            [one.l1 <= self.floor(lv) for one, lv in zip(norms, levels, strict=True)]
        )
        below_floor &= not falls(spacings, np.array([one.l1 for one in norms]))
        for name, errors in zip(Norms._fields, np.transpose(norms), strict=True):
            table[name] = errors if name == "l1" or self.exact.is_smooth else errors * np.nan
            orders = pairwise_orders(spacings, np.where(below_floor, np.nan, table[name]))
            table[f"{name}_order"] = np.r_[np.nan, orders]
        return table | {"declared_order": self.declared or np.nan, "n_times": levels[-1].times.size}

    def run_on_meshes(self, rerun: Rerun, cells: Sequence[int]) -> None:
        """Run the solver straight to T on finer and finer meshes, until round-off is near."""
        self._rerun, is_high = rerun, (self.declared or 0) > HIGH_DECLARED_ORDER
        for n_cells in [n for n in HIGH_ORDER_CELLS if n <= cells[-1]] if is_high else cells:
            if len(self.errors) > 2 and self._next_level_is_below_round_off():
                break
            self._run(n_cells)
        if is_high and len(self.levels_above_round_off) < 4:
            for n_cells in INTERMEDIATE_CELLS:
                self._run(n_cells)

    def _next_level_is_below_round_off(self) -> bool:
        """Return whether the next error, at the last rate, would lie under the `floor`."""
        before, last = (self.errors[level].l1 for level in self.levels[-2:])
        return last * min(1, last / before if before else 0) <= self.floor(self.levels[-1])

    def _run(self, n_cells: int) -> None:
        assert self._rerun is not None
        self._measure(self._rerun(n_cells, self.exact.times[[0, -1]]))

    def _measure(self, level: Level) -> None:
        """Record a level's errors. On a smooth problem, tighten the reference if they need it."""
        problem = self.exact.problem
        self.errors[level] = norms(problem, level.final, self.solution)
        wanted = max(self.errors[level].l1 * MOST_REFERENCE_ERROR**2, level.negligible / 400)
        if self.exact.is_smooth and self.solution.error_bound > wanted:
            tighter = self.exact.final(level.negligible / 400)
            if tighter.error_bound < self.solution.error_bound:
                self.solution = tighter
                self.errors = {lv: norms(problem, lv.final, tighter) for lv in self.errors}
