"""A whole run of the follow-the-leader θ-scheme. `step.py` shows its step as the paper writes it.

Differences of positions lose digits, so the kernels evolve the gaps,

    1/R_i^{m+1} = 1/R_i^m + (τ/ℓ) (w_{i+1} − w_i),    w_i = θ v(R_i^m) + (1−θ) v(R_i^{m+1}),

and the positions are recovered from the leader.
"""

import numpy as np
from numpy.typing import ArrayLike

from .cfl import DEFAULT_COURANT, MAX_STEPS, require_cfl, steps_for_courant
from .kernels.march import Progress, march, seconds_per_step
from .model.arrays import Array, finite_number, finite_vector, whole_number
from .model.errors import InputError
from .model.problem import Problem
from .placement import place_particles
from .run import Monitor, Run, steps_at

MAX_CELLS = 20_000_000
MAX_STORED = 250_000_000  # cells × snapshots, at 16 bytes each
MAX_MONITORED_STEPS = 100_000_000  # at 32 bytes each


def solve(
    problem: Problem,
    n_cells: int,
    n_steps: int | None = None,
    theta: float = 0.0,
    times: ArrayLike | None = None,
    cfl: str = "paper",
    *,
    monitor: bool = False,
    progress: Progress | None = None,
) -> Run:
    """Run the scheme with n_cells + 1 particles.

    n_steps   by default the fewest with a Courant number [v]_Lip R² τ/ℓ of at most 0.9
    times     of the snapshots, in any order; by default 0 and T
    cfl       "paper" needs θ [v]_Lip R² τ < ℓ, "sharp" θ max ρ²|v′| τ ≤ ℓ, and "off" nothing
    monitor   whether to measure the densities at every step, into `Run.monitor`
    progress  called now and then as progress(steps_done, n_steps)
    """
    problem = paper_problem(problem)
    n_cells, theta = whole_number(n_cells, "n_cells"), finite_number(theta, "theta")
    _require_at_most(n_cells, MAX_CELLS, "cells")
    if not 0 <= theta <= 1:
        raise InputError(f"theta must lie between 0 (implicit) and 1 (explicit), not {theta}")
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
    x, rho = place_particles(data, n_cells)
    output_steps, order = np.unique(steps, return_inverse=True)
    densities, series = march(
        law, rho, data.maximum, lam, theta, n_steps, output_steps, monitor, progress
    )
    if not np.array_equal(output_steps, steps):
        densities = densities[order]
    positions = _recover_positions(
        problem, x, rho, densities, problem.final_time * (steps / n_steps)
    )
    measured = Monitor(**series) if series else None
    return Run(problem, theta, n_steps, times, steps, positions, densities, measured)


def paper_problem(problem: object) -> Problem:
    """Return `problem` if the scheme is defined for it. Other kinds of problem say why not."""
    if isinstance(problem, Problem):
        return problem
    if reason := getattr(problem, "why_not_the_papers", ""):
        name = getattr(problem, "name", "") or "this"
        raise InputError(f"the θ-scheme cannot solve {name}, {reason}")
    raise InputError(
        f"solve takes a Problem, not {type(problem).__name__}: build one, or use load_problem"
    )


def estimated_seconds(problem: Problem, n_cells: int, n_steps: int, theta: float) -> float:
    """The time that `solve` takes on one core of a recent machine, to a factor of a few."""
    lam = _tau_over_ell(problem, n_cells, n_steps)
    return n_steps * seconds_per_step(
        problem.velocity, n_cells, problem.initial.maximum, lam, theta
    )


def _tau_over_ell(problem: Problem, n_cells: int, n_steps: int) -> float:
    return problem.final_time / problem.initial.mass * n_cells / n_steps


@np.errstate(all="ignore")  # collisions, with the CFL condition off, show in the result
def _recover_positions(
    problem: Problem, x: Array, rho: Array, densities: Array, times: Array
) -> Array:
    """x_i(t) = x_i(0) + t v(0) − the growth of the gaps ahead; exactly x_i(0) at t = 0."""
    positions = np.zeros((len(times), x.size))
    growth = positions[:, :-1]
    np.divide(1, densities, out=growth)
    growth -= 1 / rho
    np.cumsum(growth[:, ::-1], axis=1, out=growth[:, ::-1])
    positions *= -problem.initial.mass / rho.size
    positions += times[:, None] * problem.velocity(0)
    positions += x
    return positions


def _require_at_most(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"{count:,} {what} are above the limit of {limit:,}: ask for fewer")
