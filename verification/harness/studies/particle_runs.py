"""Studies of a particle scheme: a small run that holds every step, and refinement studies."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self, cast

import numpy as np
from numpy.typing import ArrayLike

from ....reference.scalar.scalar_problem import ScalarProblem
from ....solver import Problem, Run
from ....solver.cfl import courant_number
from ....solver.model.arrays import Array, Indices
from ....solver.model.road import Road, road_problem
from ....solver.run import Monitor
from ..adapters.particles import Particles
from ..measures.domains import reach
from ..measures.measurement import Undecided
from ..measures.monitoring import measures_of, with_density_ahead
from ..measures.step_pairs import StepPairs
from ..measures.tolerances import RoundOff
from .refinement import FullRefinement, Refinement, dyadic_pairs
from .registry import CHECKS
from .study import Study, Tables

FEWEST_STEPS, MOST_STEPS = 32, 320
USUAL, HUGE = 0.5, 1000.0  # Courant numbers
NEAR_LIMIT = 0.999  # of the CFL limit


@dataclass(frozen=True, eq=False)
class MeasuredRun(Run):
    """A run as a claim receives it: with its round-off, and its extremes and TV at every step.

    The methods named `…_cell` tell `assert_at_most` the cell to name for a step.
    """

    scheme: Particles = field(kw_only=True)

    @classmethod
    def of(cls, run: Run, scheme: Particles) -> Self:
        return cls(**vars(run), scheme=scheme)

    @cached_property
    def round_off(self) -> RoundOff:
        return self.scheme.round_off(self)

    @property
    def is_on_a_ring(self) -> bool:
        return self.problem.initial.periodic

    @property
    def densities_ahead(self) -> Array:
        """The density R_i ahead of each particle, R_N included, by step and particle."""
        return with_density_ahead(self.densities, periodic=self.is_on_a_ring)

    @property
    def max_density(self) -> Array:
        return self._at_every_step.max_density

    @property
    def min_density(self) -> Array:
        return self._at_every_step.min_density

    @property
    def total_variation(self) -> Array:
        return self._at_every_step.total_variation

    @property
    def last_density(self) -> Array:
        return self._at_every_step.last_density

    @cached_property
    def _at_every_step(self) -> Monitor:
        """The extremes and TV: from the snapshots if every step is stored, else the monitor's."""
        if self.monitor is None or np.array_equal(self.steps, np.arange(self.n_steps + 1)):
            return measures_of(self.densities, periodic=self.is_on_a_ring)
        return self.monitor

    def densest_cell(self, index: tuple[int, ...], fails: bool) -> str:
        return self._place(index[0], fails, lambda before, after: after)

    def thinnest_cell(self, index: tuple[int, ...], fails: bool) -> str:
        return self._place(index[0], fails, lambda before, after: -after)

    def most_steepened_cell(self, index: tuple[int, ...], fails: bool) -> str:
        def jumps(rho: Array) -> Array:
            return np.abs(np.diff(with_density_ahead(rho, periodic=self.is_on_a_ring)))

        return self._place(index[0], fails, lambda before, after: jumps(after) - jumps(before))

    def _place(self, step: int, fails: bool, score: Callable[[Array, Array], Array]) -> str:
        """Name the step, and the cell that scores highest on the densities before and after it.

        A large run does not store its steps, so after a failure it is repeated to find the cell.
        """
        wanted = [max(step - 1, 0), step]
        is_stored = np.equal.outer(wanted, self.steps)  # [wanted step, snapshot]
        if is_stored.any(axis=1).all():
            before, after = self.densities[is_stored.argmax(axis=1)]
        elif fails:
            repeated = self.scheme.run(self.problem, self.n_cells, self.n_steps, wanted)
            before, after = repeated.densities
        else:
            return f"at step {step}, N = {self.n_cells}"
        cell = int(np.argmax(score(before, after)))
        return f"at step {step}, cell {cell} of N = {self.n_cells}, where ρ = {after[cell]:.15g}"


class ParticleStudy(Study):
    """A study that only a particle scheme can meet, on the line or on a ring road."""

    @property
    def problem(self) -> Problem | ScalarProblem:
        return cast(Problem | ScalarProblem, road_problem(self.case.problem))

    def measured_run(
        self, problem: Road, n_cells: int, n_steps: int, steps: ArrayLike
    ) -> MeasuredRun:
        """Run the scheme, and store the given steps."""
        return MeasuredRun.of(self.particles.run(problem, n_cells, n_steps, steps), self.particles)


@dataclass(frozen=True)
class SmallRun(ParticleStudy):
    """A small run that stores every step. It meets its Courant number exactly, and ends near T."""

    courant: float
    n_cells: int = 64
    n_steps: int | None = None

    @property
    def setting(self) -> str:
        return "steps" if not isinstance(self.scheme, Particles) else f"courant{self.courant:.4g}"

    @cached_property
    def runs(self) -> list[MeasuredRun]:
        """The one run. Its final time is adjusted so that the Courant number is met exactly."""
        problem = self.problem
        to_the_end = courant_number(problem, self.n_cells, 1) / self.courant
        n_steps = self.n_steps or min(max(math.ceil(to_the_end), FEWEST_STEPS), MOST_STEPS)
        if to_the_end:  # a constant law has Courant number 0 with any step
            problem = replace(problem, final_time=problem.final_time * n_steps / to_the_end)
        narrowest = problem.initial.mass / self.n_cells / problem.initial.maximum
        if narrowest < 4 * np.spacing(farthest := max(map(abs, reach(problem)))):
            raise Undecided(
                f"cells of width {narrowest:.2g} cannot be told apart at x = {farthest:.2g}; data "
                "nearer to x = 0, or an earlier final_time, would decide it"
            )
        return [self.measured_run(problem, self.n_cells, n_steps, range(n_steps + 1))]

    @property
    def stored(self) -> MeasuredRun:
        return self.runs[0]

    @cached_property
    def pairs(self) -> StepPairs:
        """All pairs of steps."""
        run = self.stored
        return StepPairs(run, np.transpose(np.triu_indices(run.n_steps + 1, 1)), run.round_off)

    def prepare(self) -> None:
        _ = self.runs

    def tables(self) -> Tables:
        run = self.stored
        series = {
            "t": run.times,
            "maximum": run.max_density,
            "total_variation": run.total_variation,
            "rho_max": run.problem.velocity.rho_max,
            "initial_variation": self.problem.initial.total_variation,
        }
        # The figures show the very bounds that the claims assert.
        sqrt_bound = CHECKS["sqrt_in_time"].asserted_bound(self.pairs)
        linear_bound = CHECKS["linear_in_time"].asserted_bound(self.pairs)
        return {"series": series, "modulus": self.pairs.by_lag(sqrt_bound, linear_bound)}


@dataclass(frozen=True)
class ParticleRefinement(Refinement):
    """A refinement study of a particle scheme, whose runs are also measured at every step."""

    @cached_property
    def runs(self) -> list[MeasuredRun]:
        return [MeasuredRun.of(level.run, self.particles) for level in self.levels if level.run]

    @cached_property
    def pairs(self) -> StepPairs:
        """Pairs of steps of the finest run: 2^j steps from each end, and T/2^j apart throughout."""
        run, n_times = self.runs[-1], self.exact.times.size
        n_near_end = (run.steps.size - n_times) // 2
        pairs = [
            *dyadic_pairs(n_times),
            *((0, n_times + j) for j in range(n_near_end)),
            *((n_times + n_near_end + j, n_times - 1) for j in range(n_near_end)),
        ]
        rows = np.array([(a, b) for a, b in pairs if run.steps[a] < run.steps[b]])
        return StepPairs(run, rows, run.round_off)


@dataclass(frozen=True)
class FullParticleRefinement(ParticleRefinement, FullRefinement):
    """A refinement study of a particle scheme, with the checks that apply to every solver."""

    def distances(self, early: Indices, late: Indices) -> Array:
        return self.pairs.l1_between(early, late)

    def without_plot_data(self) -> Self:
        """Return `self`, since `with_plot_data` also picks the study that checks the quadrature."""
        return self
