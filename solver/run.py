"""What a solve returns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .cfl import courant_number, meets_paper_cfl
from .model.arrays import EPS, Array, Indices, finite_number
from .model.density import Density
from .model.errors import InputError
from .model.problem import Problem

# A time that rounding has left just short of a step still means that step.
QUOTIENT_ROUND_OFF = 8 * EPS  # relative: 0.3/0.1 is a little below 3
SUM_ROUND_OFF = 1e-10  # relative: t += 0.005 loses up to ε/2 each time, for a million times
MAX_STEP_ROUNDING = 1e-3  # in steps: the most that is attributed to the rounding of a sum


@dataclass(frozen=True, eq=False)
class Monitor:
    """Measurements at every step m = 0, …, M. A NaN in any cell shows in the first three."""

    max_density: Array
    min_density: Array
    total_variation: Array
    last_density: Array


@dataclass(frozen=True, eq=False)
class Run:
    """K snapshots of N + 1 particles.

    times      (K,)      as they were asked for
    steps      (K,)      the step ⌊t/τ⌋ that holds at each of them
    positions  (K, N+1)
    densities  (K, N)    from the gaps, so with more digits than ℓ/diff(positions)
    """

    problem: Problem
    theta: float
    n_steps: int
    times: Array
    steps: Indices
    positions: Array
    densities: Array
    monitor: Monitor | None = None

    @property
    def n_cells(self) -> int:
        return self.densities.shape[1]

    @property
    def ell(self) -> float:
        """The mass ℓ of a cell."""
        return self.problem.initial.mass / self.n_cells

    @property
    def tau(self) -> float:
        """The time step τ."""
        return self.problem.final_time / self.n_steps

    @property
    def courant(self) -> float:
        """[v]_Lip R² τ/ℓ."""
        return courant_number(self.problem, self.n_cells, self.n_steps)

    @property
    def meets_assumptions(self) -> bool:
        """Whether Theorem 2.2 covers the run: both its law and its time step."""
        return self.problem.velocity.meets_assumptions and meets_paper_cfl(
            self.problem, self.n_cells, self.n_steps, self.theta
        )

    def density(self, t: float) -> Density:
        """The piecewise-constant density at time t, whose step must be among the snapshots."""
        step = steps_at([finite_number(t, "t")], self.problem.final_time, self.n_steps)[0]
        stored = np.flatnonzero(self.steps == step)
        if not stored.size:
            raise InputError(
                f"t = {t:.9g} is step {step}, which was not stored: add it to solve's times"
            )
        x, rho = self.positions[stored[0]], self.densities[stored[0]]
        if (crossed := ~((rho > 0) & (rho < np.inf))).any():
            raise InputError(
                f"particles have crossed by step {step} (cell {np.argmax(crossed)} has density "
                f"{rho[crossed][0]:.6g}), so there is no density: use more steps or theta=0"
            )
        if (merged := ~(x[1:] > x[:-1])).any():
            raise InputError(
                f"at step {step}, cell {np.argmax(merged)} is too narrow to have two edges near "
                f"x = {x[1:][merged][0]:.6g}: move the data nearer to x = 0, or use fewer cells"
            )
        return Density.piecewise_constant(x, rho)


def steps_at(times: ArrayLike, final_time: float, n_steps: int) -> Indices:
    """The step ⌊t/τ⌋ whose density holds at each time; at T, step M."""
    times = np.asarray(times, dtype=np.float64)
    with np.errstate(over="ignore"):
        in_steps = times / final_time * n_steps
    slack = np.maximum(
        QUOTIENT_ROUND_OFF * np.minimum(in_steps, n_steps),
        np.minimum(SUM_ROUND_OFF * in_steps, MAX_STEP_ROUNDING),
    )
    if (outside := (times < 0) | (in_steps > n_steps + slack)).any():
        raise InputError(
            f"the time {times[outside][0]:.15g} is outside [0, {final_time:.15g}]: "
            "choose one within it, or raise final_time"
        )
    return np.floor(in_steps + slack).astype(np.int64)
