"""The check of a source that SymPy derived, against finite differences of the solution.

A wrong source would make every correct solver fail, so each is checked when its problem is built.
"""

import numpy as np

from ...solver.model.arrays import Array
from ...solver.model.errors import InputError
from .exact_formula import LINES, NOISE, SpaceTimeFunction, SpaceTimeGrid

TOLERANCE = 1e-6  # relative to the largest term of the equation
STEPS_PER_PIECE = 32  # so the stencil stays inside the domain, and after t = 0
FIT_MARGIN = 4  # the error of a fit anywhere, over that at its sample points

# Central differences for the first and the second derivative, exact to degree 10.
_OFFSETS = np.arange(-5, 6)[:, None, None]
_WEIGHTS = {
    1: np.array([-2, 25, -150, 600, -2100, 0, 2100, -600, 150, -25, 2]) / 2520,
    2: np.array([8, -125, 1000, -6000, 42000, -73766, 42000, -6000, 1000, -125, 8]) / 25200,
}
_X_FRACTIONS, _T_FRACTIONS = LINES[1:-1], LINES[1:-1, None]


def require_correct_source(
    grid: SpaceTimeGrid,
    state: SpaceTimeFunction,
    flux: SpaceTimeFunction,
    source: SpaceTimeFunction,
    *,
    viscosity: float = 0.0,
    allowance: float = 0.0,
) -> None:
    """Refuse a source s unless q_t + f_x − ν q_xx = s, up to the error of the differences.

    The state q, the flux f and s are functions of (x, t), along the exact solution. `allowance` is
    for terms that cancel within s.
    """
    x, t = grid.points(_X_FRACTIONS, _T_FRACTIONS)
    derivatives = [(1.0, state, "t", 1), (1.0, flux, "x", 1)]
    if viscosity:
        derivatives.append((-viscosity, state, "x", 2))
    terms = []
    for factor, function, variable, order in derivatives:
        values, error = _differentiate(grid, function, variable, order)
        terms.append(factor * values)
        allowance += abs(factor) * error
    expected, derived = np.sum(terms, axis=0), source(x, t)
    gaps = np.abs(derived - expected)
    excess = gaps.max() - TOLERANCE * np.abs(terms).max() - allowance
    if not (excess <= 0 or excess <= grid.rounding_error(source)):
        j, i = np.unravel_index(np.argmax(gaps), gaps.shape)
        raise InputError(
            f"the source that SymPy derived is {derived[j, i]:.9g} at x = {x[i]:.9g}, "
            f"t = {t[j, 0]:.9g}, but finite differences of the solution give {expected[j, i]:.9g}. "
            "No solver can be judged with it: upgrade SymPy, or write the formulas in another way"
        )


def _differentiate(
    grid: SpaceTimeGrid, function: SpaceTimeFunction, variable: str, order: int
) -> tuple[Array, float]:
    """Return a derivative in "x" or "t" where the inner LINES cross, and a bound of its error.

    On the stencil, the function is within E of a polynomial of degree 10, for which the weights w
    are exact. So with the step h, the error is at most E Σ|w| / h^order.
    """
    fit = grid.fit(function, variable, "a term of the equation", tolerance=NOISE)
    step = 1 / (STEPS_PER_PIECE * fit.n_pieces)
    if variable == "x":
        x, t = grid.points(_X_FRACTIONS + step * _OFFSETS, _T_FRACTIONS)
        h = step * (grid.domain[1] - grid.domain[0])
    else:
        x, t = grid.points(_X_FRACTIONS, _T_FRACTIONS + step * _OFFSETS)
        h = step * grid.final_time
    weights = _WEIGHTS[order] / h**order
    error = FIT_MARGIN * fit.error * np.abs(weights).sum()
    return np.tensordot(weights, function(x, t), axes=1), float(error)
