"""The adapter of the θ-scheme."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ....solver import InputError, Run, solve
from ....solver.model.arrays import Array
from ....solver.model.road import Road, road_problem
from ....solver.run import steps_at
from ....solver.scheme import MAX_MONITORED_STEPS, estimated_seconds
from ..measures.judged_problem import JudgedProblem
from ..measures.level import Level
from ..measures.measurement import Undecided
from ..measures.snapshot import Snapshot, Stack
from ..measures.tolerances import RoundOff
from .adapter import (
    ANY_PROBLEM,
    ANY_TIME,
    PARTICLES,
    RERUNS,
    TIMES,
    Declaration,
    SolverAdapter,
    solver_errors,
)
from .step_laws import THREE_HALVES, StepLaw

# The tags of a particle scheme, beside PARTICLES.
THETA_SCHEME = "theta scheme"  # it is the paper's scheme, or is declared to be
OWN_KERNELS = "own kernels"  # it is our `solve`, which also places the particles and keeps the time
USERS_STEP = "user's step"  # it is one step of a user's, which we repeat
EVERY_PARTICLE_SCHEME = frozenset({TIMES, RERUNS, ANY_TIME, ANY_PROBLEM, PARTICLES})


@dataclass(frozen=True)
class Particles(SolverAdapter):
    """The adapter of the θ-scheme.

    `solve` has the signature of `ftlverify.solver.solve`. The self-tests put faulty ones there.
    """

    theta: float
    solve: Callable[..., Run] = solve
    law: StepLaw = THREE_HALVES
    tolerance: float = 0.0

    @property
    def shows(self) -> frozenset[str]:
        return EVERY_PARTICLE_SCHEME | {THETA_SCHEME, OWN_KERNELS}

    @property
    def name(self) -> str:
        return f"theta{self.theta:g}"

    @property
    def declaration(self) -> Declaration:
        return Declaration(cases=("paper", "ring"))

    @property
    def max_courant(self) -> float:
        """The Courant number below which the maximum principle and TV monotonicity must hold."""
        return 1 / self.theta if self.theta else math.inf

    @property
    def step_law(self) -> StepLaw:
        return self.law

    def stepping(self, law: StepLaw) -> Self:
        return replace(self, law=law)

    def cost(self, problem: JudgedProblem, n_cells: int) -> float:
        road = road_problem(problem)
        try:
            n_steps = self._n_steps(road, n_cells)
        except Undecided:  # it will not be run
            return 0.0
        return 0.1 + 2 * self._seconds(road, n_cells, n_steps)

    def _seconds(self, problem: Road, n_cells: int, n_steps: int) -> float:
        return estimated_seconds(problem, n_cells, n_steps, self.theta)

    def run(
        self, problem: Road, n_cells: int, n_steps: int, steps: ArrayLike, *, monitor: bool = True
    ) -> Run:
        """Make a run that stores the given steps, whatever the CFL condition says."""
        times = np.asarray(steps) / n_steps * problem.final_time
        with solver_errors():
            return self.solve(
                problem, n_cells, n_steps, self.theta, times, cfl="off", monitor=monitor
            )

    def round_off(self, run: Run) -> RoundOff:
        """Return the tolerances of one of its runs."""
        return RoundOff.of_run(run)

    def levels(self, problem: JudgedProblem, cells: Sequence[int], times: Array) -> list[Level]:
        self._n_steps(road_problem(problem), cells[-1])  # refuse too long a run before any work
        return super().levels(problem, cells, times)

    def level(self, problem: JudgedProblem, n_cells: int, times: Array) -> Level:
        """Run on one mesh. Also store the steps 2^j from each end, for the estimates in time."""
        road = road_problem(problem)
        n_steps = self._n_steps(road, n_cells)
        lags = 2 ** np.arange(n_steps.bit_length())
        steps = np.r_[steps_at(times, problem.final_time, n_steps), lags, n_steps - lags]
        run = self.run(road, n_cells, n_steps, steps)
        with solver_errors():  # particles that have crossed give no density
            densities = Stack.of_run(run, times.size).densities()
        snapshots = [Snapshot(density, of_particles=True) for density in densities]
        return Level(problem, n_cells, 1 / n_cells, times, snapshots, self.round_off(run), run=run)

    def _n_steps(self, problem: Road, n_cells: int) -> int:
        try:
            n_steps = self.law.n_steps(problem, n_cells)
        except InputError:  # beyond even the limit of `solve`
            n_steps = MAX_MONITORED_STEPS + 1
        if n_steps > MAX_MONITORED_STEPS:
            raise Undecided(
                f"N = {n_cells} with {self.law.label} needs more than our limit of "
                f"{MAX_MONITORED_STEPS:,} steps; an earlier final_time would decide it"
            )
        return n_steps
