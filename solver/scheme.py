"""A whole run of the follow-the-leader θ-scheme. `step.py` shows its step as the paper writes it.

Differences of positions lose digits, so the kernels evolve the gaps,

    1/R_i^{m+1} = 1/R_i^m + (τ/ℓ) (w_{i+1} − w_i),    w_i = θ v(R_i^m) + (1−θ) v(R_i^{m+1}),

and the positions are recovered from that of particle N.
"""

import numpy as np
from numpy.typing import ArrayLike

from .cfl import DEFAULT_COURANT, MAX_STEPS, require_cfl, steps_for_courant
from .kernels.march import Progress, march, seconds_per_step
from .model.arrays import Array, finite_number, finite_vector, whole_number
from .model.errors import InputError
from .model.problem import Problem
from .model.profile import Profile
from .model.road import Road, road_problem
from .placement import checked_cell_count, initial_cells
from .run import Monitor, Run, steps_at

MAX_STORED = 250_000_000  # cells × snapshots, at 16 bytes each
MAX_MONITORED_STEPS = 100_000_000  # at 32 bytes each


def solve(
    problem: Road,
    n_cells: int,
    n_steps: int | None = None,
    theta: float = 0.0,
    times: ArrayLike | None = None,
    cfl: str = "paper",
    *,
    monitor: bool = False,
    progress: Progress | None = None,
) -> Run:
    """Solve ρ_t + (ρ v(ρ))_x = 0 with the follow-the-leader θ-scheme.

    N + 1 particles cut the initial density into N cells of equal mass ℓ. Each particle moves at the
    speed that belongs to the density of the cell ahead of it, in M steps of length τ = T/M::

        x_i^{m+1} = x_i^m + τ (θ v(R_i^m) + (1−θ) v(R_i^{m+1})),
        R_i^m = ℓ/(x_{i+1}^m − x_i^m),    R_N^m = 0.

    The Courant number is C = [v]_Lip R² τ/ℓ. Under the CFL condition θC < 1, the density stays in
    [0, R] and its total variation never increases (Theorem 2.2 of the paper).

    On a ring road of length P, which the paper does not treat, x_N = x_0 + P and R_N = R_0. The
    positions are not wrapped into the domain.

    Parameters
    ----------
    problem : Problem or ScalarProblem
        The speed law v, the initial density and the final time T. A ring road is a periodic
        `ScalarProblem` with a speed law.
    n_cells : int
        The number N of cells.
    n_steps : int, optional
        The number M of time steps. By default it is the smallest with C ≤ 0.9.
    theta : float, default 0
        The weight θ in [0, 1] of the old time level: 1 is the explicit Euler method, ½ is
        Crank–Nicolson, and 0 is the implicit Euler method. Many textbooks use the reverse.
    times : array_like, optional
        The output times in [0, T], in any order; by default 0 and T. The snapshot at t is
        step ⌊t/τ⌋.
    cfl : {"paper", "sharp", "off"}, default "paper"
        The condition that the time step must satisfy. "paper" is θC < 1, "sharp" is the weaker
        `θ max ρ²|v′| τ/ℓ ≤ 1` over the range of the data, and "off" accepts any step.
    monitor : bool, default False
        Whether to record the extrema and the total variation at every step, in `Run.monitor`.
    progress : callable, optional
        Called from time to time as `progress(steps_done, n_steps)`.

    Returns
    -------
    Run
        The positions and the cell densities at the output times.

    Raises
    ------
    InputError
        If `problem` is of another kind, an argument is out of range, the run exceeds a size
        limit, or the step violates the CFL condition. In the last case the message gives the
        smallest admissible `n_steps`.

    Examples
    --------
    The left panel of the paper's Figure 1. The leader starts at x = 1 and moves at v(0) = ½.

    >>> import ftlverify as ftl
    >>> law = ftl.Velocity.from_formula("0.5 - rho", rho_max=1.0)
    >>> data = ftl.Density.piecewise_constant([-1, 0, 1], [0.8, 0.4])
    >>> problem = ftl.Problem(law, data, final_time=1)
    >>> run = ftl.solve(problem, n_cells=100, n_steps=100, theta=0, times=[0, 0.5, 1])
    >>> run.positions.shape
    (3, 101)
    >>> print(f"{run.positions[-1, 0]:.4f} {run.positions[-1, -1]:.4f}")
    -1.2992 1.5000
    """
    problem = road_problem(problem)
    n_cells, theta = checked_cell_count(n_cells), checked_theta(theta)
    if n_steps is None:
        n_steps = steps_for_courant(problem, n_cells, DEFAULT_COURANT)
    n_steps = whole_number(n_steps, "n_steps")
    _require_at_most(n_steps, MAX_STEPS, "steps")
    if monitor:
        _require_at_most(n_steps, MAX_MONITORED_STEPS, "monitored steps")
    require_cfl(problem, n_cells, n_steps, theta, cfl)
    times = finite_vector([0, problem.final_time] if times is None else times, "times")
    if not times.size:
        raise InputError("times is empty: name at least one, or leave it out for 0 and T")
    _require_at_most(n_cells * times.size, MAX_STORED, "stored values (cells × snapshots)")
    steps = steps_at(times, problem.final_time, n_steps)

    law, data, lam = problem.velocity, problem.initial, _tau_over_ell(problem, n_cells, n_steps)
    x, rho = initial_cells(data, n_cells)
    output_steps, order = np.unique(steps, return_inverse=True)
    densities, speed_sums, series = march(
        law, rho, data.maximum, lam, theta, n_steps, output_steps, data.periodic, monitor, progress
    )
    if not np.array_equal(output_steps, steps):
        densities, speed_sums = densities[order], speed_sums[order]
    # The way that particle N has gone: t v(0) on the line, plus τ Σ (w_N − v(0)) on a ring.
    travel = problem.final_time * (steps / n_steps) * law(0)
    travel += problem.final_time / n_steps * speed_sums
    positions = _recover_positions(data, x, rho, densities, travel)
    measured = Monitor(**series) if series else None
    return Run(problem, theta, n_steps, times, steps, positions, densities, measured)


def checked_theta(theta: float) -> float:
    """Return θ as a float; raise an InputError unless it lies in [0, 1]."""
    if not 0 <= (theta := finite_number(theta, "theta")) <= 1:
        raise InputError(f"theta must lie between 0 (implicit) and 1 (explicit), not {theta}")
    return theta


def paper_problem(problem: object) -> Problem:
    """Return `problem` if it is a `Problem`; otherwise raise an InputError that says why not."""
    if isinstance(road := road_problem(problem), Problem):
        return road
    raise InputError("this needs the paper's problem, on the whole line, and not a ring road")


def estimated_seconds(problem: Road, n_cells: int, n_steps: int, theta: float) -> float:
    """Estimate the run time of `solve` on one recent core, to within a factor of a few."""
    lam = _tau_over_ell(problem, n_cells, n_steps)
    return n_steps * seconds_per_step(
        problem.velocity, n_cells, problem.initial.maximum, lam, theta
    )


def _tau_over_ell(problem: Road, n_cells: int, n_steps: int) -> float:
    return problem.final_time / problem.initial.mass * n_cells / n_steps


@np.errstate(all="ignore")  # collisions, with the CFL condition off, show in the result
def _recover_positions(
    data: Profile, x: Array, rho: Array, densities: Array, travel: Array
) -> Array:
    """Return the positions [snapshot, particle] from the densities [snapshot, cell].

    With the initial positions `x`, the initial densities `rho` and the `travel` of particle N,

        x_i(t) = x_i(0) + travel(t) − ℓ Σ_{j ≥ i} (1/R_j(t) − 1/R_j(0)),

    which is exactly x_i(0) at t = 0.
    """
    positions = np.zeros((len(travel), x.size))
    growth = positions[:, :-1]
    np.divide(1, densities, out=growth)
    growth -= 1 / rho
    np.cumsum(growth[:, ::-1], axis=1, out=growth[:, ::-1])
    positions *= -data.mass / rho.size
    positions += travel[:, None]
    positions += x
    if data.periodic:  # the gaps add up to P only to round-off
        positions[:, -1] = positions[:, 0] + (data.edges[-1] - data.edges[0])
    return positions


def _require_at_most(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"{count:,} {what} are above the limit of {limit:,}: ask for fewer")
