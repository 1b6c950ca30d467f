"""What round-off can explain. Each tolerance is a pure number or scales with the problem."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ....solver import Run
from ....solver.model.arrays import EPS, finite_number
from ....solver.model.errors import InputError
from .components import Component
from .domains import reach
from .judged_problem import JudgedProblem, as_scalar_law

# Relative rounding errors
STEP = 64 * EPS  # of one step: a few dozen operations update the gap between two particles
UNKNOWN_SOLVER = 1e-11  # of a user's solver: its own arithmetic, over some 1e4 steps
SINGLE_EPS = float(np.finfo(np.float32).eps)
MAX_SINGLE_DRIFT = 2e-4  # of a solver in single precision, however many steps it takes

NEGLIGIBLE_L1_FACTOR = 4  # an L¹ distance up to this multiple of the mass's tolerance is round-off


@dataclass(frozen=True)
class RoundOff:
    """Tolerances for one run.

    density    of one cell, relative to `height(problem)`
    variation  of the total variation, relative to the same: every cell may add its share
    position   of one edge, in units of x
    mass       of the mass or an L¹ distance, relative to `problem.size`
    """

    density: float
    variation: float
    position: float
    mass: float

    @classmethod
    def of_run(cls, run: Run) -> Self:
        """For the particle scheme, where an error δ in v moves a gap by the share ρ δ τ/ℓ."""
        problem, data = run.problem, run.problem.initial
        speed_error = 8 * problem.velocity.piece_error
        density = STEP + speed_error * data.maximum * run.tau / run.ell
        summed = density + run.n_cells * EPS
        position = _position_round_off(problem, EPS) + summed * _domain_length(problem)
        mass = summed + position * data.total_variation / data.mass
        return cls(density, (run.n_cells + 1) * density, position, mass)

    @classmethod
    def of_any_solver(cls, problem: JudgedProblem, n_cells: int, tolerance: float = 0.0) -> Self:
        """For a solver that may take cell widths from differences of rounded positions.

        `tolerance` is the user's further relative allowance.
        """
        arithmetic = max(
            UNKNOWN_SOLVER * _size_over_height(problem), STEP * _flux_over_change(problem)
        )
        density = arithmetic + _position_round_off(problem, EPS) / _narrowest_cell(problem, n_cells)
        position = _position_round_off(problem, EPS) + arithmetic * _domain_length(problem)
        mass = arithmetic + position * problem.initial.total_variation / problem.size
        variation = (n_cells + 1) * density
        return cls(density + tolerance, variation + tolerance, position, mass + tolerance)

    def in_single_precision(
        self, problem: JudgedProblem, n_cells: int, *, single_positions: bool
    ) -> Self:
        """Coefficients such as ⅓ and ⅔ no longer add up to 1, so each step may add ε/4."""
        steps = 64 + problem.max_speed * problem.final_time * n_cells / (
            0.4 * _domain_length(problem)
        )
        drift = min(SINGLE_EPS * steps / 4, MAX_SINGLE_DRIFT) * _size_over_height(problem)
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
    if not 0 <= finite_number(tolerance, "the tolerance") < 1:
        raise InputError(f"--tolerance is relative: it must be in [0, 1), not {tolerance}")
    return float(tolerance)


def height(problem: JudgedProblem) -> float:
    """The range of the states, which for the paper's problems is max ρ̄; never zero."""
    low, high = problem.state_range
    return high - low or abs(high) or 1.0


def _size_over_height(problem: JudgedProblem) -> float:
    """Values are rounded relative to their size, which may be far above their differences."""
    return max(1, max(map(abs, problem.state_range)) / height(problem))


def _flux_over_change(problem: JudgedProblem) -> float:
    """So is the flux, of which a scheme takes only differences."""
    change = problem.max_speed * height(problem)
    if not change:
        return 0.0
    if isinstance(problem, Component):
        return problem.unit / height(problem)
    fluxes = as_scalar_law(problem).flux(problem.state_range, problem.domain[0], 0.0)
    return float(np.abs(fluxes[np.isfinite(fluxes)]).max(initial=0) / change)


def _narrowest_cell(problem: JudgedProblem, n_cells: int) -> float:
    return problem.size / n_cells / height(problem)


def _domain_length(problem: JudgedProblem) -> float:
    left, right = reach(problem)
    return right - left


def _position_round_off(problem: JudgedProblem, eps: float) -> float:
    return 8 * eps * max(map(abs, reach(problem)))
