"""The levels on which a solver shows its order, with their errors in each norm.

On a coarse mesh the stops of a ladder, and not the solver's Courant number, set the time step. So
on a smooth problem a solver is run again, straight to T; for a high order from coarser meshes on,
since finer ones meet round-off.
"""

from collections.abc import Callable, Sequence
from typing import Self

import numpy as np

from ....reference import Solution
from ....solver.model.arrays import Array
from ..measures.level import Level, spaced, spacings_of, unrelated_cells
from ..measures.measurement import Undecided
from ..measures.norms import Norms, norms
from ..measures.orders import falls, pairwise_orders
from ..measures.references import Exact
from ..measures.thresholds import SMOOTH_REFINEMENT, SURE
from .study import Columns

HIGH_ORDER = 2  # above this, the levels begin with 25 cells
HIGH_ORDER_CELLS = (25, 50, 100, 200, 400, 800)
BETWEEN = (35, 70)  # if round-off leaves too few of those

Rerun = Callable[[int, Array], Level]


class OrderRuns:
    def __init__(self, exact: Exact, solution: Solution, declared: float | None) -> None:
        self.exact, self.solution, self.declared = exact, solution, declared
        self.errors: dict[Level, Norms] = {}
        self._rerun: Rerun | None = None

    def or_else(self, ladder: list[Level]) -> Self:
        """With the levels of the ladder, if it has too few of its own."""
        if len(self.errors) < 2:
            self.errors, self._rerun = {}, None
            for level in ladder:
                self._measure(level)
        self.planned = self.levels
        return self

    @property
    def levels(self) -> list[Level]:
        return sorted(self.errors, key=lambda level: -level.spacing)

    def floor(self, level: Level) -> float:
        """An L¹ error that rounding or the reference may well have bent."""
        round_off = level.mass_round_off / (16 if level.single else 1)  # its allowance is wide
        return max(round_off, 4 * level.final.l1_uncertainty, self.solution.error_bound / SURE)

    @property
    def telling(self) -> list[Level]:
        """The levels, well apart, up to the first whose error is under its floor."""
        levels = self.levels
        sunk = [i for i, level in enumerate(levels) if self.errors[level].l1 <= self.floor(level)]
        return spaced(levels[: min(sunk, default=len(levels))], SMOOTH_REFINEMENT)

    @property
    def is_steady(self) -> bool:
        """Whether the last three orders agree."""
        levels = spaced(self.levels, SMOOTH_REFINEMENT)[-4:]
        errors = np.array([self.errors[level].l1 for level in levels])
        return bool(np.ptp(pairwise_orders(spacings_of(levels), errors)) < SURE)

    def refine(self, most_cells: int) -> bool:
        """Adds a level of twice the cells, if that is allowed and could tell something."""
        finest = self.levels[-1]
        if self._rerun is None or 2 * finest.n_cells > most_cells or self._next_would_sink():
            return False
        try:
            self._run(2 * finest.n_cells)
        except Undecided:
            return False
        return True

    def is_regular(self, pair: list[Level]) -> bool:
        """Whether runs on unrelated meshes between these two levels have errors in between."""
        if self._rerun is None:
            return False
        low, high = sorted(self.errors[level].l1 for level in pair)
        try:
            runs = [
                self._rerun(n, self.exact.times[[0, -1]]) for n in unrelated_cells(pair[-1].n_cells)
            ]
        except Undecided:
            return False
        errors = (norms(self.exact.problem, run.final, self.solution).l1 for run in runs)
        return all((1 - SURE) * low < error < (1 + SURE) * high for error in errors)

    def table(self) -> Columns:
        levels = self.planned
        table: Columns = {
            "n_cells": [level.n_cells for level in levels],
            "h": [level.h for level in levels],
            "values": [level.final.kind for level in levels],
        }
        spacings, norms = (
            spacings_of(levels),
            [self.errors[lv] for lv in levels],
        )
        sunk = np.array([one.l1 <= self.floor(lv) for one, lv in zip(norms, levels, strict=True)])
        sunk &= not falls(spacings, np.array([one.l1 for one in norms]))
        for name, errors in zip(Norms._fields, np.transpose(norms), strict=True):
            table[name] = errors if name == "l1" or self.exact.is_smooth else errors * np.nan
            orders = pairwise_orders(spacings, np.where(sunk, np.nan, table[name]))
            table[f"{name}_order"] = np.r_[np.nan, orders]
        return table | {"declared_order": self.declared or np.nan, "n_times": levels[-1].times.size}

    def run_on_meshes(self, rerun: Rerun, cells: Sequence[int]) -> None:
        self._rerun, is_high = rerun, (self.declared or 0) > HIGH_ORDER
        for n_cells in [n for n in HIGH_ORDER_CELLS if n <= cells[-1]] if is_high else cells:
            if len(self.errors) > 2 and self._next_would_sink():
                break
            self._run(n_cells)
        if is_high and len(self.telling) < 4:
            for n_cells in BETWEEN:
                self._run(n_cells)

    def _next_would_sink(self) -> bool:
        before, last = (self.errors[level].l1 for level in self.levels[-2:])
        return last * min(1, last / before if before else 0) <= self.floor(self.levels[-1])

    def _run(self, n_cells: int) -> None:
        assert self._rerun is not None
        self._measure(self._rerun(n_cells, self.exact.times[[0, -1]]))

    def _measure(self, level: Level) -> None:
        """On a smooth problem the reference is tightened, as far as the error calls for."""
        problem = self.exact.problem
        self.errors[level] = norms(problem, level.final, self.solution)
        wanted = max(self.errors[level].l1 * SURE**2, level.negligible / 400)
        if self.exact.is_smooth and self.solution.error_bound > wanted:
            tighter = self.exact.final(level.negligible / 400)
            if tighter.error_bound < self.solution.error_bound:
                self.solution = tighter
                self.errors = {lv: norms(problem, lv.final, tighter) for lv in self.errors}
