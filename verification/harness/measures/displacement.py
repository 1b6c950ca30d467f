"""How much mass a solution has on the wrong side of each x, and what lag or shift explains it."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ....reference import entropy_solution
from ....solver import Density, Profile
from ....solver.model.arrays import Array
from .domains import domain_of
from .judged_problem import JudgedProblem, as_scalar_law
from .level import Level
from .masses import excess, starts_on
from .snapshot import Snapshot
from .thresholds_of_measures import WIDE_CELL_GRID_POINTS

GRID_POINTS = 2048
MAX_DATA_PIECES = (
    200  # of piecewise-constant data: with more, another exact solution would take long
)


@dataclass(frozen=True)
class Displacement:
    """D(x) = ∫ˣ (u − exact), on an even grid; ∫ |D| is the Wasserstein distance d₁.

    Being ahead by δ in time gives D = −δ f(u), and by σ in space D = −σ u. Where mass can come
    in from the left, D is known only up to a constant, and then all these have their mean removed.

    of_the_start    the most of D that a start from samples has caused
    start_is_known  whether the start was seen, or the mass fits one of the usual ones
    """

    grid: Array
    masses: Array
    values: Array
    fluxes: Array
    slopes: Array
    of_the_start: float = 0.0
    start_is_known: bool = True

    @property
    def size(self) -> float:
        return self._l1_norm(self.masses)

    @property
    def per_time(self) -> float:
        """The size for a lag of one unit of time."""
        return self._l1_norm(self.fluxes)

    def distance(self, other: "Displacement") -> float:
        return self._l1_norm(self.masses - other.masses)

    def extrapolated(self, finer: "Displacement", ratio: float) -> "Displacement":
        """The limit of the two, if their difference is of first order."""
        return replace(finer, masses=(ratio * finer.masses - self.masses) / (ratio - 1))

    def lag(self, *, viscous: bool = False) -> tuple[float, float]:
        """The δ that fits best, and what is left over relative to it. Viscosity adds c·u_x."""
        shapes = np.column_stack([self.fluxes, self.slopes] if viscous else [self.fluxes])
        sizes = np.abs(shapes).max(axis=0)
        if not sizes.all() or not self.masses.any():
            return 0.0, 1.0
        factors = np.linalg.lstsq(shapes / sizes, self.masses, rcond=None)[0] / sizes
        explained = self._l1_norm(factors[0] * self.fluxes) or np.nan
        left_over = self._l1_norm(self.masses - shapes @ factors) / explained
        return float(-factors[0]), float(np.nan_to_num(left_over, nan=1.0))

    def shift(self) -> float:
        """The σ that fits best."""
        return float(-np.sum(self.masses * self.values) / (np.sum(self.values**2) or np.inf))

    def _l1_norm(self, values: Array) -> float:
        return float(np.abs(values).mean() * np.ptp(self.grid))


def grid_of(problem: JudgedProblem, snapshots: list[Snapshot]) -> Array:
    return domain_of(problem).grid([snapshot.edges for snapshot in snapshots], GRID_POINTS)


def displacement(
    problem: JudgedProblem, snapshot: Snapshot, exact: Profile, grid: Array
) -> Displacement:
    """D is exact at the edges, and joined by lines: within a cell, averages show nothing."""
    cumulative_error = np.r_[0, np.cumsum(snapshot.misses(exact, "averages") * snapshot.widths)]
    domain, values, (first, last) = domain_of(problem), exact(grid), snapshot.edges[[0, -1]]
    masses = np.interp(grid, snapshot.edges, cumulative_error)
    if domain.left_out(snapshot.edges, exact).any():
        masses -= exact.cumulative(np.minimum(grid, first)) - exact.cumulative(-np.inf)
        masses -= exact.cumulative(np.maximum(grid, last)) - exact.cumulative(last)
    slopes = np.gradient(np.interp(grid, snapshot.places, snapshot.values))
    masses, values, fluxes, slopes = map(
        domain.anchored, (masses, values, as_scalar_law(problem).flux(values), slopes)
    )
    return Displacement(grid, masses, values, fluxes, slopes)


def displaced(level: Level, exact: Profile, grid: Array) -> Displacement:
    """At T, with what its start may have added.

    Sampling a jump moves mass by an amount that is erratic in h. Where a file holds points, or
    its mass tells that a few steps were sampled, the exact solution from those is used instead.
    """
    problem, data = level.problem, level.problem.initial
    starts, solutions, is_known = level.snapshots[:1], [exact], True
    if level.file:
        mass_excess = excess(problem, level.final, exact)
        tolerance = level.negligible + 2 * level.final.l1_uncertainty
        starts = _plausible_starts(level, mass_excess, tolerance)
        fits_averages = abs(mass_excess) <= tolerance
        is_known = bool(starts) or fits_averages
        if starts and data.is_piecewise_constant and data.values.size <= MAX_DATA_PIECES:
            if level.final.points is None and not fits_averages:
                solutions = []
            solutions += [
                _exact_solution_from(problem, start) for start in starts if start.values.any()
            ]
            starts = []  # their effect is now part of the solutions
    candidates = (displacement(problem, level.final, one, grid) for one in solutions or [exact])
    sampling_errors = [
        np.abs(np.cumsum(s.misses(data, "averages") * s.widths)).max() for s in starts
    ]
    best = min(candidates, key=lambda one: one.size)
    return replace(
        best, of_the_start=float(max(sampling_errors, default=0)), start_is_known=is_known
    )


def _plausible_starts(level: Level, mass_excess: float, tolerance: float) -> list[Snapshot]:
    """Return the samplings of the data that have a file's excess mass; for point values, all."""
    problem, samplings = level.problem, starts_on(level)
    starts = samplings.usual + samplings.staggered
    if level.final.points is not None:
        return starts
    return [
        start
        for start in starts
        if abs(excess(problem, start, problem.initial) - mass_excess)
        <= tolerance + start.l1_uncertainty
    ]


def _exact_solution_from(problem: JudgedProblem, start: Snapshot) -> Profile:
    """Return the entropy solution at T whose initial data are the step function `start`."""
    inside = start.weights(problem) > 0
    bounds_a_cell_inside = np.r_[inside, False] | np.r_[False, inside]
    edges = np.clip(start.edges, *start.window(problem))[bounds_a_cell_inside]
    values = start.values[inside]
    changes = np.r_[True, values[1:] != values[:-1]]
    edges, values = edges[np.r_[changes, True]], values[changes]
    law = as_scalar_law(problem)
    steps = type(law.initial).piecewise_constant(edges, values)
    # The new data have the class of the old, so they suit either kind of scalar problem.
    return entropy_solution(replace(law, initial=cast(Density, steps)), problem.final_time)


def hidden_in_wide_cells(snapshot: Snapshot, exact: Profile, grid: Array) -> float:
    """The d₁ between `exact` and its averages, in cells that span several points of the grid."""
    spacing = grid[1] - grid[0]
    is_wide = np.r_[False, snapshot.widths > WIDE_CELL_GRID_POINTS * spacing, False]
    x = grid[is_wide[np.searchsorted(snapshot.edges, grid)]]
    if not x.size:
        return 0.0
    of_averages = np.interp(x, snapshot.edges, exact.cumulative(snapshot.edges))
    return float(np.abs(exact.cumulative(x) - of_averages).sum() * spacing)
