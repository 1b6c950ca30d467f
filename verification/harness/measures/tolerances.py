"""Round-off tolerances: how much of a defect rounding errors can explain.

Each tolerance is a pure number or scales with the problem, so no verdict depends on its units.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ....solver import Run
from ....solver.model.arrays import EPS, Array, finite_number
from ....solver.model.errors import InputError
from .components import Component
from .domains import reach
from .judged_problem import JudgedProblem, as_scalar_law

# Relative rounding errors
STEP = 64 * EPS  # of one step: a few dozen operations update the gap between two particles
ANY_SOLVER_ROUND_OFF = 1e-11  # of a user's solver: its own arithmetic, over some 1e4 steps
SINGLE_EPS = float(np.finfo(np.float32).eps)
MAX_ROUNDING_DRIFT = 2e-4  # in single precision or on a moving mesh, after any number of steps

MOVING_MESH_COURANT = 0.01  # a moving mesh is allowed the rounding of steps as short as this
DRIFTING_JUMPS = 8  # on a moving mesh: two for each cell at x = ±2^k, which halve in size with k

NEGLIGIBLE_L1_FACTOR = 4  # an L¹ distance up to this multiple of the mass's tolerance is round-off


@dataclass(frozen=True)
class RoundOff:
    """The round-off tolerances of one run.

    density    of one cell's value, relative to `state_scale(problem)`
    variation  of the total variation, relative to that scale; every cell may add its error
    position   of one edge, in units of x
    mass       of the mass or an L¹ distance, relative to `problem.size`
    """

    density: float
    variation: float
    position: float
    mass: float

    @classmethod
    def of_run(cls, run: Run) -> Self:
        """Return the tolerances of a run of the particle scheme.

        An error δ in the speed v changes the gap between two particles by the share ρ δ τ/ℓ.
        """
        problem, data = as_scalar_law(run.problem), run.problem.initial
        speed_error = 8 * problem.velocity.piece_error
        density = STEP + speed_error * data.maximum * run.tau / run.ell
        summed = density + run.n_cells * EPS
        position = _position_round_off(problem, EPS) + summed * _domain_length(problem)
        if data.periodic:  # the positions are not wrapped, and their speeds are summed
            position += density * problem.velocity.max_speed * problem.final_time
        mass = summed * (data.mass / problem.size) + position * data.total_variation / problem.size
        density *= _size_over_height(problem)
        return cls(density, (run.n_cells + 1) * density, position, mass)

    @classmethod
    def of_any_solver(cls, problem: JudgedProblem, n_cells: int, tolerance: float = 0.0) -> Self:
        """Return the tolerances of any solver in double precision.

        The solver may take its cell widths from differences of rounded positions. `tolerance` is
        the user's further relative allowance.
        """
        arithmetic = max(
            ANY_SOLVER_ROUND_OFF * _size_over_height(problem), STEP * _flux_over_change(problem)
        )
        density = arithmetic + _position_round_off(problem, EPS) / _narrowest_cell(problem, n_cells)
        position = _position_round_off(problem, EPS) + arithmetic * _domain_length(problem)
        mass = arithmetic + position * problem.initial.total_variation / problem.size
        variation = (n_cells + 1) * density
        return cls(density + tolerance, variation + tolerance, position, mass + tolerance)

    def on_moving_mesh(self, problem: JudgedProblem, n_cells: int, edges: Array) -> Self:
        """Return these tolerances, widened for a solver whose mesh has moved to `edges`.

        Each step rounds each position by up to ε|x|/2. Where the speed is constant, every step
        rounds the same way, so M steps change a cell's width by up to M ε max|x|, and its density
        in proportion. M is not known, and is counted at the Courant number MOVING_MESH_COURANT.
        Neighbours round alike unless a power of 2 lies between them, so few cells add to TV.
        """
        width = min(_narrowest_cell(problem, n_cells), float(np.median(np.diff(edges))))
        steps = problem.max_speed * problem.final_time / (MOVING_MESH_COURANT * width)
        farthest = max(map(abs, (*reach(problem), edges[0], edges[-1])))
        drift = min(steps * EPS * farthest, MAX_ROUNDING_DRIFT * width)
        density = drift / width * _size_over_height(problem)
        return type(self)(
            self.density + density,
            self.variation + DRIFTING_JUMPS * density,
            self.position + drift,
            self.mass + drift * problem.initial.total_variation / problem.size,
        )

    def in_single_precision(
        self, problem: JudgedProblem, n_cells: int, *, single_positions: bool
    ) -> Self:
        """Return these tolerances, widened for a solver in single precision.

        Coefficients such as ⅓ and ⅔ no longer add up to 1, so each step may add a drift of ε/4. The
        steps are counted at the Courant number 0.4. `single_positions` tells whether the mesh is in
        single precision too.
        """
        steps = 64 + problem.max_speed * problem.final_time * n_cells / (
            0.4 * _domain_length(problem)
        )
        drift = min(SINGLE_EPS * steps / 4, MAX_ROUNDING_DRIFT) * _size_over_height(problem)
        position = _position_round_off(problem, SINGLE_EPS) / 8 if single_positions else 0.0
        width_error = position / _narrowest_cell(problem, n_cells)
        # A scheme that does not damp the shortest wave lets roundings add up as a random walk.
        cell_error = max(2, np.sqrt(steps) / 2) * SINGLE_EPS * _size_over_height(problem)
        noise = (n_cells + 1) * cell_error
        return type(self)(
            self.density + drift + width_error,
            self.variation + drift + width_error + noise,
            self.position + position,
            self.mass + drift + position * problem.initial.total_variation / problem.size,
        )


def checked_tolerance(tolerance: float) -> float:
    """Return the user's relative tolerance as a float; raise InputError unless it is in [0, 1)."""
    if not 0 <= finite_number(tolerance, "the tolerance") < 1:
        raise InputError(f"--tolerance is relative: it must be in [0, 1), not {tolerance}")
    return float(tolerance)


def state_scale(problem: JudgedProblem) -> float:
    """Return the scale of pointwise errors: the range of the states, but never zero.

    For the paper's problems this is max ρ̄.
    """
    low, high = problem.state_range
    return high - low or abs(high) or 1.0


def _size_over_height(problem: JudgedProblem) -> float:
    """Return max |u| over the range of u, and at least 1.

    Values are rounded relative to their size, which may be far above their differences.
    """
    return max(1, max(map(abs, problem.state_range)) / state_scale(problem))


def _flux_over_change(problem: JudgedProblem) -> float:
    """Return max |f| over the most that f can change, which is max |f′| times the range of u.

    A flux is rounded relative to its size, but a scheme takes only its differences.
    """
    change = problem.max_speed * state_scale(problem)
    if not change:
        return 0.0
    if isinstance(problem, Component):
        return problem.unit / state_scale(problem)
    fluxes = as_scalar_law(problem).flux(problem.state_range, problem.domain[0], 0.0)
    return float(np.abs(fluxes[np.isfinite(fluxes)]).max(initial=0) / change)


def _narrowest_cell(problem: JudgedProblem, n_cells: int) -> float:
    """Return the width of a cell that holds 1/n_cells of the problem's size at the full height."""
    return problem.size / n_cells / state_scale(problem)


def _domain_length(problem: JudgedProblem) -> float:
    left, right = reach(problem)
    return right - left


def _position_round_off(problem: JudgedProblem, eps: float) -> float:
    """Return the rounding error of a position in the domain, for the machine epsilon `eps`."""
    return 8 * eps * max(map(abs, reach(problem)))
