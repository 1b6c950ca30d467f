"""The result of `solve`: snapshots of the particles, and measurements at every step."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .cfl import courant_number, meets_paper_cfl
from .model.arrays import EPS, Array, Indices, finite_number
from .model.density import Density
from .model.errors import InputError
from .model.profile import Profile
from .model.road import Road

# A time that rounding has left just short of a step still means that step.
QUOTIENT_ROUND_OFF = 8 * EPS  # relative: 0.3/0.1 is a little below 3
SUM_ROUND_OFF = 1e-10  # relative: t += 0.005 loses up to ε/2 each time, for a million times
MAX_STEP_ROUNDING = 1e-3  # in steps: the most that is attributed to the rounding of a sum


@dataclass(frozen=True, eq=False)
class Monitor:
    """Measurements of the cell densities at every step m = 0, …, M.

    `solve` records them if it is called with `monitor=True`. A NaN in any cell shows as a NaN in
    the maximum, the minimum and the total variation.

    Attributes
    ----------
    max_density : ndarray, shape (M + 1,)
        The largest cell density. Under the CFL condition it is at most R (Theorem 2.2).
    min_density : ndarray, shape (M + 1,)
        The smallest cell density. It is negative once particles have crossed.
    total_variation : ndarray, shape (M + 1,)
        The total variation, including the two jumps to vacuum at the ends, or on a ring road the
        jump from R_{N−1} to R_0. Under the CFL condition it never increases (Theorem 2.2).
    last_density : ndarray, shape (M + 1,)
        The density R_{N−1}. Behind the leader on the line, it never increases (Lemma 3.2).
    """

    max_density: Array
    min_density: Array
    total_variation: Array
    last_density: Array


@dataclass(frozen=True, eq=False)
class Run:
    """The result of `solve`: K snapshots of N + 1 particles and of the N cells between them.

    Attributes
    ----------
    problem : Problem or ScalarProblem
        The problem that was solved, on the line or on a ring road.
    theta : float
        The weight θ of the old time level: 1 is explicit, and 0 is implicit.
    n_steps : int
        The number M of time steps.
    times : ndarray, shape (K,)
        The output times, in the order in which they were requested.
    steps : ndarray of int, shape (K,)
        The step ⌊t/τ⌋ that is stored for each output time t.
    positions : ndarray, shape (K, N + 1)
        The positions x_0 < … < x_N of the particles. On a ring road of length P they are not
        wrapped, and x_N = x_0 + P.
    densities : ndarray, shape (K, N)
        The cell densities R_i = ℓ/(x_{i+1} − x_i). The solver evolves these directly, so they
        have more correct digits than differences of `positions` would give.
    monitor : Monitor or None
        Measurements at every step, if `solve` was called with `monitor=True`.

    Examples
    --------
    >>> import ftlverify as ftl
    >>> law = ftl.Velocity.from_formula("0.5 - rho")
    >>> data = ftl.Density.piecewise_constant([-1, 0, 1], [0.8, 0.4])
    >>> run = ftl.solve(ftl.Problem(law, data, 1), n_cells=100, n_steps=100, times=[0.5, 1])
    >>> print(f"{run.ell:.3f} {run.tau:.3f} {run.courant:.3f}")
    0.012 0.010 0.833
    >>> run.density(0.5)
    Density(100 pieces on [-1.15, 1.25], mass 1.2)
    """

    problem: Road
    theta: float
    n_steps: int
    times: Array
    steps: Indices
    positions: Array
    densities: Array
    monitor: Monitor | None = None

    @property
    def n_cells(self) -> int:
        """The number N of cells."""
        return self.densities.shape[1]

    @property
    def ell(self) -> float:
        """The mass ℓ = L/N of each cell, where L is the total mass."""
        return self.problem.initial.mass / self.n_cells

    @property
    def tau(self) -> float:
        """The time step τ = T/M."""
        return self.problem.final_time / self.n_steps

    @property
    def courant(self) -> float:
        """The Courant number C = [v]_Lip R² τ/ℓ."""
        return courant_number(self.problem, self.n_cells, self.n_steps)

    @property
    def meets_assumptions(self) -> bool:
        """Whether Theorem 2.2 covers the run: on the line, v is C¹ with v′ < 0, and θC < 1."""
        return (
            not self.problem.initial.periodic
            and self.problem.velocity.meets_assumptions
            and meets_paper_cfl(self.problem, self.n_cells, self.n_steps, self.theta)
        )

    def density(self, t: float) -> Profile:
        """Return the discrete density at a stored time.

        Parameters
        ----------
        t : float
            A time in [0, T] whose step ⌊t/τ⌋ is among the snapshots.

        Returns
        -------
        Density or Profile
            The step function that equals R_i on [x_i, x_{i+1}). On the line it is a `Density`,
            which is 0 outside the particles. On a ring road it is a periodic `Profile`.

        Raises
        ------
        InputError
            If the step was not stored, if particles have crossed, or if two of them coincide in
            floating point.
        """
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
        density = Density.piecewise_constant(x, rho)
        return density.continued(periodic=True) if self.problem.initial.periodic else density


def steps_at(times: ArrayLike, final_time: float, n_steps: int) -> Indices:
    """Return the step ⌊t/τ⌋ for each time t, allowing for the rounding of t. T is step M."""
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
