"""The type of every reference solution, and its assembly from polynomial pieces.

Here and in the methods, `shapes[:, i]` is piece i as a polynomial on [0, 1] in rising powers.
"""

import numpy as np
from scipy.interpolate import PPoly

from ..solver.model.arrays import EPS, Array
from ..solver.model.density import Density
from ..solver.model.errors import InputError
from ..solver.model.problem import Problem
from ..solver.model.profile import Profile
from . import polynomials as poly
from .scalar.initial_data import InitialData, origin
from .scalar.scalar_problem import AnyProblem


class Solution(Profile):
    """The entropy solution of a scalar law at one time, as `entropy_solution` returns it.

    It is a `Profile` on the whole line: `s(x)` gives point values, and `s.averages(edges)` cell
    averages. The solution of a `Problem` is also a `Density`, and has a `support`.

    Attributes
    ----------
    time : float
        The time t.
    method : str
        How it was computed: "initial data", "translation", "characteristics", "Lax–Hopf", "Riemann
        fans", "front tracking" or "stated formula"; for a component of a system also "Riemann
        solution" or "simple wave".
    error_bound : float
        A bound on its L¹ distance from the true entropy solution, on `window`.
    window : (float, float)
        The interval on which errors are measured: the domain of the problem, or the whole line for
        a `Problem`.
    edges : ndarray
        The breakpoints of its polynomial pieces.

    Examples
    --------
    A released jam opens into the rarefaction ρ = (1 − x/t)/2.

    >>> import ftlverify as ftl
    >>> jam = ftl.Density.piecewise_constant([-1, 0], [1])
    >>> problem = ftl.Problem(ftl.Velocity.from_formula("1 - rho"), jam, final_time=0.5)
    >>> s = ftl.entropy_solution(problem, 0.5)
    >>> s.averages([-1, -0.5, 0, 0.5]).round(6).tolist()
    [1.0, 0.75, 0.25]
    """

    time: float
    method: str
    window: tuple[float, float]

    def __repr__(self) -> str:
        return f"Solution(t = {self.time:g}, {self.method}, L¹ error ≤ {self.error_bound:.2g})"


class DensitySolution(Solution, Density):
    """The solution of a `Problem`, which is both a `Solution` and a `Density`."""


def as_solution(
    problem: AnyProblem, time: float, method: str, edges: Array, shapes: Array, error: float
) -> Solution:
    """Build a Solution from pieces, and add the data's error and round-off to `error`.

    The edges are relative to `origin(problem)`. The pieces must hold all that lies between the far
    states, or else any one period.
    """
    data, edges = problem.initial, np.maximum.accumulate(edges)
    unwrapped = np.abs(edges[[0, -1]]).max() if data.periodic else 0.0
    edges, shapes = _to_true_positions(problem, edges, shapes)
    wide = np.diff(edges) > 0
    edges, shapes = np.r_[edges[:-1][wide], edges[-1]], shapes[:, wide]

    # No edge is known better than this, and a narrower piece would overflow its coefficients.
    resolution = EPS * max(abs(edges[0]), abs(edges[-1]), abs(origin(problem)), unwrapped)
    widths = np.diff(edges)
    shapes[1:, widths < resolution] = 0
    error += data.error_bound + 4 * resolution * data.total_variation
    if not isinstance(problem, Problem):  # its states may be far larger than their differences
        error += EPS * np.abs(problem.state_range).max() * np.ptp(problem.domain)

    kind = DensitySolution if isinstance(problem, Problem) else Solution
    solution = kind(edges, poly.to_pieces(shapes, widths), float(error))
    solution.time, solution.method, solution.window = float(time), method, problem.window
    solution.far_states, solution._limits = problem.far_states, problem.state_range
    return solution


def _to_true_positions(problem: AnyProblem, edges: Array, shapes: Array) -> tuple[Array, Array]:
    """Shift the pieces back by `origin(problem)`, and cover the domain of a `ScalarProblem`."""
    offset = origin(problem)
    if isinstance(problem, Problem):
        return _without_far_states(edges + offset, shapes, *problem.far_states)
    a, b = problem.domain
    if problem.far_states is None:
        edges, shapes = shift_period(edges, shapes, a - offset, b - offset)
        return np.r_[a, np.clip(edges[1:-1] + offset, a, b), b], shapes
    edges, shapes = _without_far_states(edges + offset, shapes, *problem.far_states)
    left, right = poly.constants(problem.far_states, shapes).T
    return np.r_[min(a, edges[0]), edges, max(b, edges[-1])], np.c_[left, shapes, right]


def _without_far_states(
    edges: Array, shapes: Array, left: float, right: float
) -> tuple[Array, Array]:
    """Drop the outer pieces that only repeat the far states, unless all do."""
    is_wide, is_constant = np.diff(edges) > 0, ~shapes[1:].any(axis=0)
    not_left = np.flatnonzero(is_wide & ~(is_constant & (shapes[0] == left)))
    not_right = np.flatnonzero(is_wide & ~(is_constant & (shapes[0] == right)))
    if not (not_left.size and not_right.size):
        return edges, shapes
    first, last = not_left[0], not_right[-1] + 1
    first = min(first, last)  # at a single jump, with empty pieces in it
    return edges[first : last + 1], shapes[:, first:last]


def shift_period(edges: Array, shapes: Array, start: float, end: float) -> tuple[Array, Array]:
    """Return a periodic piecewise polynomial on the period [start, end], given any period."""
    period = end - start
    edges = edges - period * np.floor((edges[0] - start) / period)
    edges, shapes, wrap = poly.split(edges, shapes, end)
    edges = np.r_[edges[wrap:-1] - period, edges[: wrap + 1]]
    edges[0], edges[-1] = start, end
    return np.maximum.accumulate(np.clip(edges, start, end)), np.roll(shapes, -wrap, axis=1)


def period_between_divides(data: InitialData, sign: int) -> InitialData:
    """Return data on the whole line whose solution contains one period of the periodic one.

    Let the flux be concave (sign = 1) or convex (sign = −1), and ū the mean. No wave ever crosses
    the line x = y + t f′(ū) from a point y at which sign · ∫(u − ū) dx is greatest. Such a line is
    a divide. The period between two divides can be solved by itself, with ū on either side.
    """
    widths = np.diff(data.edges)
    mean = float(np.clip(np.sum(poly.mean(data.shapes) * widths) / data.length, *data.limits))
    excess = data.shapes.copy()
    excess[0] -= mean

    whole = np.arange(widths.size + 1.0)  # piece j is [j, j + 1], whatever the units
    crossings = PPoly(excess[::-1], whole).roots(False, False)
    candidates = np.r_[whole[:-1], crossings[~np.isnan(crossings)]]
    masses = PPoly((excess * widths)[::-1], whole).antiderivative()(candidates)
    divide = float(np.interp(candidates[np.argmax(sign * masses)], whole, data.edges))

    edges, shapes = shift_period(data.edges, data.shapes, divide, divide + data.length)
    wide = np.diff(edges) > 0
    return InitialData(
        np.r_[edges[:-1][wide], edges[-1]], shapes[:, wide], (mean, mean), data.limits
    )


def tolerance_error(tolerance: float, solution: Solution, best: float) -> InputError:
    """Return the InputError for a tolerance below `best`, the smallest attainable bound."""
    return InputError(
        f"tolerance = {tolerance:.3g} is out of reach: at t = {solution.time:g}, round-off and the "
        f"limit on work allow a bound of about {best:.2g} ({solution.method}); ask for "
        f"{2 * best:.1e} or more"
    )
