"""The Courant number C = [v]_Lip R² τ/ℓ, and the CFL conditions on the time step."""

import math

from .model.arrays import EPS, finite_number, whole_number
from .model.errors import InputError
from .model.road import Road

DEFAULT_COURANT = 0.9
MAX_STEPS = 10**12
# A CFL number is a product of several rounded factors, so one this close to 1 counts as 1.
CFL_ROUND_OFF = 16 * EPS


def courant_number(problem: Road, n_cells: int, n_steps: int) -> float:
    """Return the Courant number C = [v]_Lip R² τ/ℓ, with τ = T/n_steps and ℓ = L/n_cells."""
    law = problem.velocity
    speed = law.lipschitz * law.rho_max * law.rho_max
    return speed * problem.final_time / problem.initial.mass * n_cells / n_steps


def sharp_courant_number(problem: Road, n_cells: int, n_steps: int) -> float:
    """Return max ρ²|v′| τ/ℓ, with the maximum over 0 ≤ ρ ≤ max ρ̄.

    The scheme is monotone when θ times this number is at most 1.
    """
    speed = problem.velocity.max_lagrangian_speed(problem.initial.maximum)
    return speed * problem.final_time / problem.initial.mass * n_cells / n_steps


def meets_paper_cfl(problem: Road, n_cells: int, n_steps: int, theta: float) -> bool:
    """Return whether θ [v]_Lip R² τ < ℓ, the CFL condition of Theorem 2.2."""
    return theta * courant_number(problem, n_cells, n_steps) < 1 - CFL_ROUND_OFF


def steps_for_courant(problem: Road, n_cells: int, courant: float) -> int:
    """Return the smallest number of steps whose Courant number is at most `courant`."""
    n_cells = whole_number(n_cells, "n_cells")
    courant = finite_number(courant, "the Courant number", positive=True)
    n_steps = max(1, _floor_step_count(courant_number(problem, n_cells, 1) / courant))
    while courant_number(problem, n_cells, n_steps) > courant:
        n_steps += 1
    return n_steps


def require_cfl(problem: Road, n_cells: int, n_steps: int, theta: float, cfl: str) -> None:
    """Raise an InputError if the time step violates the condition named by `cfl`."""
    if cfl == "paper":
        number = theta * courant_number(problem, n_cells, 1)
        fewest = _floor_step_count(number / (1 - CFL_ROUND_OFF)) + 1
        condition = "θ·Lip(v)·R²·τ/ℓ = {:.6g} must be below 1"
    elif cfl == "sharp":
        number = theta * sharp_courant_number(problem, n_cells, 1)
        fewest = _floor_step_count(number / (1 + CFL_ROUND_OFF)) + 1
        condition = "θ·max ρ²|v′|·τ/ℓ = {:.6g} must be at most 1"
    elif cfl == "off":
        return
    else:
        raise InputError(f'cfl must be "paper", "sharp" or "off", not {cfl!r}')
    if n_steps < fewest:
        violated = condition.format(number / n_steps)
        raise InputError(f"the CFL number {violated}: use n_steps ≥ {fewest} or theta=0")


def _floor_step_count(n_steps: float) -> int:
    """Round a number of steps down, and refuse one above MAX_STEPS."""
    if not n_steps <= MAX_STEPS:
        raise InputError(
            f"the run needs {n_steps:.3g} steps, above the limit of {MAX_STEPS:.0e}: check the "
            "units, or use fewer cells, a shorter final_time, or theta=0 with n_steps"
        )
    return math.floor(n_steps)
