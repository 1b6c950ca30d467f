"""f′ as the flux itself gives it, with more digits than the slopes of its cells have."""

import numpy as np

from ...solver.model.arrays import EPS, Array
from ...solver.model.flux import FormulaFlux
from .flux_cells import NOISE_OVER_ERROR, cells_of
from .initial_data import Data
from .scalar_problem import AnyProblem


def wave_speed(problem: AnyProblem, u: Array) -> Array:
    """f′(u), from within the range of the states: f may have a kink at either end of it."""
    low, high = problem.state_range
    inset = min(EPS * max(abs(low), abs(high)), (high - low) / 2)
    return problem.flux.speed(np.clip(u, low + inset, high - inset))


def drift_rate(problem: AnyProblem, data: Data, largest_speed: float) -> float:
    """Allowed for ∫ |wave_speed − f′| |du| along the data: the L¹ error for each unit of time."""
    rounding = 2 * EPS * largest_speed * problem.initial.total_variation
    if isinstance(problem.flux, FormulaFlux):
        return rounding
    # The speed is the slope of a fit, whose error turns about once for each coefficient.
    return rounding + data.sweeps() * 2 * cells_of(problem).variation / NOISE_OVER_ERROR
