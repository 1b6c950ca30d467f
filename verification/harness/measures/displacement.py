"""The displacement of mass in a numerical solution, and the time offset or shift behind it."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ....reference import entropy_solution
from ....solver import Density, Profile
from ....solver.model.arrays import Array
from .domains import domain_of
from .judged_problem import JudgedProblem, as_scalar_law
from .level import Level
from .masses import excess, initial_samplings
from .snapshot import Snapshot
from .thresholds import WIDE_CELL_GRID_POINTS

GRID_POINTS = 2048
MAX_DATA_PIECES = (
    200  # of piecewise-constant data: with more, another exact solution would take long
)


@dataclass(frozen=True)
class Displacement:
    """The cumulative error D(x) = ∫ˣ (u − exact), on a uniform grid.

    ∫ |D| is the Wasserstein distance d₁. A solution that is ahead by δ in time has D = −δ f(u), and
    one that is shifted by σ has D = −σ u. Where mass can enter from the left, D is known only up to
    a constant. Then D, u, f(u) and the slopes all have their mean removed.

    masses          D at the points of `grid`
    values, fluxes  u and f(u) of the exact solution there
    slopes          the differences of the numerical solution from point to point
    initial_sampling_error    the largest |D| that the sampling of the initial data may have caused
    start_is_known  whether the solver's initial values were seen, or its mass fits a usual sampling
    """

    grid: Array
    masses: Array
    values: Array
    fluxes: Array
    slopes: Array
    initial_sampling_error: float = 0.0
    start_is_known: bool = True

    @property
    def size(self) -> float:
        """The Wasserstein distance ∫ |D|."""
        return self._l1_norm(self.masses)

    @property
    def per_time(self) -> float:
        """The Wasserstein distance that a time offset of 1 would cause: ∫ |f(u)|."""
        return self._l1_norm(self.fluxes)

    def distance(self, other: "Displacement") -> float:
        """Return ∫ |D − D_other|, for a displacement on the same grid."""
        return self._l1_norm(self.masses - other.masses)

    def extrapolated(self, finer: "Displacement", ratio: float) -> "Displacement":
        """Return the first-order Richardson extrapolation with a mesh `ratio` times finer."""
        return replace(finer, masses=(ratio * finer.masses - self.masses) / (ratio - 1))

    def lag(self, *, viscous: bool = False) -> tuple[float, float]:
        """Fit D = −δ f(u) by least squares, with a further term c u_x if `viscous`.

        Return the time offset δ, and the L¹ norm of the remainder relative to that of δ f(u). If
        there is nothing to fit, these are 0 and 1.
        """
        shapes = np.column_stack([self.fluxes, self.slopes] if viscous else [self.fluxes])
        sizes = np.abs(shapes).max(axis=0)
        if not sizes.all() or not self.masses.any():
            return 0.0, 1.0
        factors = np.linalg.lstsq(shapes / sizes, self.masses, rcond=None)[0] / sizes
        explained = self._l1_norm(factors[0] * self.fluxes) or np.nan
        left_over = self._l1_norm(self.masses - shapes @ factors) / explained
        return float(-factors[0]), float(np.nan_to_num(left_over, nan=1.0))

    def shift(self) -> float:
        """Return the shift σ of the least-squares fit D = −σ u."""
        return float(-np.sum(self.masses * self.values) / (np.sum(self.values**2) or np.inf))

    def _l1_norm(self, values: Array) -> float:
        return float(np.abs(values).mean() * np.ptp(self.grid))


def grid_of(problem: JudgedProblem, snapshots: list[Snapshot]) -> Array:
    """Return a uniform grid on which the displacements of these snapshots can be compared."""
    return domain_of(problem).grid([snapshot.edges for snapshot in snapshots], GRID_POINTS)


def displacement(
    problem: JudgedProblem, snapshot: Snapshot, exact: Profile, grid: Array
) -> Displacement:
    """Return the displacement of a snapshot against the exact solution.

    D is exact at the cell edges and linear between them, since averages show nothing within a cell.
    """
    cumulative_error = np.r_[0, np.cumsum(snapshot.misses(exact, "averages") * snapshot.widths)]
    domain, values, (first, last) = domain_of(problem), exact(grid), snapshot.edges[[0, -1]]
    on_mesh = domain.wrap(grid, snapshot.edges)
    masses = np.interp(on_mesh, snapshot.edges, cumulative_error)
    if domain.period:  # each whole period between a point and the mesh adds its error of mass
        per_period = np.interp(first + domain.period, snapshot.edges, cumulative_error)
        masses += per_period * np.rint((grid - on_mesh) / domain.period)
    if domain.mass_outside_mesh(snapshot.edges, exact).any():
        masses -= exact.cumulative(np.minimum(grid, first)) - exact.cumulative(-np.inf)
        masses -= exact.cumulative(np.maximum(grid, last)) - exact.cumulative(last)
    slopes = np.gradient(np.interp(on_mesh, snapshot.places, snapshot.values))
    masses, values, fluxes, slopes = map(
        domain.anchored, (masses, values, as_scalar_law(problem).flux(values), slopes)
    )
    return Displacement(grid, masses, values, fluxes, slopes)


def displaced(level: Level, exact: Profile, grid: Array) -> Displacement:
    """Return the displacement of a level at T, allowing for how it sampled the initial data.

    Sampling a jump moves mass by an amount that is erratic in h. A file does not show its initial
    values. If it holds point values, or its mass shows that piecewise-constant data were sampled,
    it is compared with the exact solution from each plausible sampling, and the nearest is taken.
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
        best, initial_sampling_error=float(max(sampling_errors, default=0)), start_is_known=is_known
    )


def _plausible_starts(level: Level, mass_excess: float, tolerance: float) -> list[Snapshot]:
    """Return the samplings of the data that have a file's excess mass; for point values, all."""
    problem, samplings = level.problem, initial_samplings(level)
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


def distance_within_wide_cells(level: Level, exact: Profile, grid: Array) -> float:
    """Return the Wasserstein distance between `exact` and its cell averages, in wide cells.

    A cell is wide if it spans several points of the grid. `displacement` cannot see this part.
    """
    snapshot, spacing = level.final, grid[1] - grid[0]
    grid = domain_of(level.problem).wrap(grid, snapshot.edges)
    is_wide = np.r_[False, snapshot.widths > WIDE_CELL_GRID_POINTS * spacing, False]
    x = grid[is_wide[np.searchsorted(snapshot.edges, grid)]]
    if not x.size:
        return 0.0
    of_averages = np.interp(x, snapshot.edges, exact.cumulative(snapshot.edges))
    return float(np.abs(exact.cumulative(x) - of_averages).sum() * spacing)
