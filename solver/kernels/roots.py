"""Newton's method inside a bracket, for many equations at once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..model.arrays import EPS, Array

# After these, every other iteration bisects, so the bracket always closes.
PURE_NEWTON_ITERATIONS = 12
MAX_ITERATIONS = 400
CONVERGED = 4 * EPS  # relative size of the last step, or of the bracket

Newton = Callable[[Array, NDArray[np.intp]], tuple[Array, Array]]


def bracketed_newton(newton: Newton, start: Array, low: Array, high: Array) -> Array:
    """Return the roots of increasing functions to round-off, given 0 ≤ low ≤ root ≤ high.

    newton(x, which) gives the residuals of the equations numbered `which`, and their next iterates.
    """
    roots, x, which = start.copy(), start, np.arange(start.size)
    for iteration in range(MAX_ITERATIONS):
        if not which.size:
            return roots
        residual, proposal = newton(x, which)
        low, high = np.where(residual <= 0, x, low), np.where(residual >= 0, x, high)
        inside = (low <= proposal) & (proposal <= high)
        roots[which] = np.where(inside, proposal, x)
        done = (np.abs(proposal - x) <= CONVERGED * x) | (high - low <= CONVERGED * high)
        trusted = inside & (iteration < PURE_NEWTON_ITERATIONS or iteration % 2 == 0)
        x = np.where(trusted, proposal, (low + high) / 2)
        x, low, high, which = x[~done], low[~done], high[~done], which[~done]
    raise ArithmeticError(f"no root to round-off between {low[0]:.17g} and {high[0]:.17g}")
