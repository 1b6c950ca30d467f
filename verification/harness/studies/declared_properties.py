"""Studies of what a user declares of a particle scheme: θ, the Courant limit and the order in τ."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from ....solver import Density, Problem, Velocity
from ....solver.model.arrays import EPS, Array
from ...cases.case import Case
from ..adapters.adapter import NoResult, Unsupported
from ..adapters.particle_step import ParticlesCross, ParticleStep
from ..adapters.particles import Particles
from ..execution.clock import set_fallback_result, solver_clock
from ..measures.domains import reach
from ..measures.measurement import Undecided
from ..measures.orders import pairwise_orders
from .cfl_search import GROWTH, LONGEST, CflSearch, Counterexample
from .experiments import TimeOrder, rough_densities
from .particle_runs import NEAR_LIMIT, USUAL, MeasuredRun, ParticleStudy, SmallRun
from .study import Outcome, Tables, columns_of

TRIALS_BELOW_LIMIT = 5  # Courant numbers that the search tries before the declared one


class StepStudy(ParticleStudy):
    """A study of a user's step."""

    @property
    def step(self) -> ParticleStep:
        if not isinstance(self.scheme, ParticleStep):
            raise TypeError(f"{self.id} needs a user's step")
        return self.scheme


@dataclass(frozen=True)
class Transcription(StepStudy):
    """A user's step, applied to each state of a small run of the paper's scheme with the same θ."""

    courant: float

    @property
    def setting(self) -> str:
        return f"courant{self.courant:.4g}-definition"

    @cached_property
    def papers_run(self) -> MeasuredRun:
        return SmallRun(self.case, Particles(self.step.theta), self.courant).stored

    @property
    def allowance(self) -> float:
        """The round-off of one step. That of a gap comes back through v, times C."""
        run = self.papers_run
        return (2 + run.courant) * (run.round_off.position + self.step.root_error(run.problem))

    @cached_property
    def differences(self) -> Array:
        """The user's positions minus the paper's, by step and particle, until some differ."""
        run, allowance, rows = self.papers_run, self.allowance, []
        advance = self.step.stepper(run.problem, run.n_cells, run.n_steps)
        with solver_clock(f"the run of {run.n_steps} steps with N = {run.n_cells}"):
            for m in range(1, run.n_steps + 1):
                rows.append(advance(run.positions[m - 1], m) - run.positions[m])
                if np.abs(rows[-1]).max() > allowance:
                    break
        return np.array(rows)

    def prepare(self) -> None:
        _ = self.differences


@dataclass(frozen=True)
class CourantLimit(CflSearch, StepStudy):
    """Search for the least Courant number at which a user's step loses its bounds, or breaks down.

    The mesh is coarse, since the step may be slow.
    """

    setting = "courant_limit"
    n_cells = 40

    @property
    def declared(self) -> float:
        return min(self.step.max_courant, LONGEST)

    @property
    def first_courant(self) -> float:
        """Where the search starts, so that it meets the declared limit from just below."""
        near_limit = NEAR_LIMIT * self.declared
        n_trials = TRIALS_BELOW_LIMIT + max(math.ceil(math.log(near_limit, GROWTH)), 0)
        return near_limit / GROWTH**n_trials

    def counterexample_at(self, courant: float) -> Counterexample | None:
        """Return a failure at this Courant number. Beyond its limit, a step need not even end."""
        if courant > self.declared:
            set_fallback_result(lambda: self._outcome_within_limit)
        return super().counterexample_at(courant)

    @cached_property
    def _outcome_within_limit(self) -> Outcome:
        return replace(self, searched_up_to=NEAR_LIMIT * self.declared).run()

    def violation_on(self, problem: Problem) -> str:
        try:
            return super().violation_on(problem)
        except NoResult as error:
            return str(error)

    def prepare(self) -> None:
        """Search. A step that gives no result even at the start has no bounds to measure."""
        if self.smallest and self.smallest.courant == self.first_courant:
            with suppress(ParticlesCross):
                super().violation_on(self.smallest.problem)

    def tables(self) -> Tables:
        found = self.smallest
        row = {
            "law": self.problem.velocity.description,
            "first_failure": found.courant if found else math.inf,
            "searched_up_to": self.searched_up_to,
            "broken": found.broken if found else "",
        }
        return {"courant_limit": columns_of([row])}


@cache
def time_order_case() -> Case:
    """Return the case on which the order in τ of any step is measured, whatever the other cases.

    The law has no kink, and the density stays below R, so that the particles' equations are smooth.
    The data jump at every particle. That keeps the errors of high orders above round-off, and makes
    a limiter switch so often that its order is steady.
    """
    n_cells, law = DeclaredTimeOrder.n_cells, Velocity.from_formula("1 - rho/4 - 3*rho^2/4")
    densities = 0.9 * rough_densities(n_cells)
    data = Density.piecewise_constant(np.r_[0, np.cumsum(1 / densities)] / n_cells - 0.8, densities)
    final_time = 8 * NEAR_LIMIT * USUAL / (law.lipschitz * n_cells)  # eight of the longest steps
    return Case("order_in_tau", Problem(law, data, final_time, name="order_in_tau"), built_in=True)


class OrderNotTested(Undecided):
    """A step declines the problem on which its declared order is tested, and so cannot pass."""

    suspect = True


@dataclass(frozen=True)
class DeclaredTimeOrder(TimeOrder, StepStudy):
    """Study of the order in τ of a user's step, on those changes that are above round-off."""

    n_cells, halvings = 128, 5

    @property
    def required(self) -> float | None:
        """The declared order, or else that which follows from a declared θ."""
        declared = self.step.declared
        if declared.time_order or math.isnan(declared.theta):
            return declared.time_order
        return 2 if declared.theta == 0.5 else 1

    @cached_property
    def orders(self) -> Array:
        """The order from each change to the next, for as long as they are above round-off."""
        # Rounding errors of either sign add up as a random walk, but a solver's tolerance may not.
        steps, farthest = self.n_steps[1:], max(map(abs, reach(self.problem)))
        noise = 8 * EPS * farthest * np.sqrt(steps) + self.step.root_error(self.problem) * steps
        is_measurable = np.logical_and.accumulate(self.changes > 10 * noise)
        return pairwise_orders(1 / steps[is_measurable], self.changes[is_measurable])

    @property
    def order(self) -> float:
        """The mean of the last two orders."""
        return float(self.orders[-2:].mean()) if self.orders.size else math.nan

    def prepare(self) -> None:
        try:
            _ = self.changes
        except Unsupported as error:
            law = self.problem.velocity.description
            why = f"the order in τ is measured with v = {law}, which the step declines ({error})"
            if self.step.declared.time_order:
                raise OrderNotTested(f"{why}: let it take any v, or leave out time_order") from None
            raise Undecided(why) from None
