"""The initial data of a scalar problem, in the form that the reference methods use."""

from typing import NamedTuple

import numpy as np

from ...solver.model.arrays import Array
from ...solver.model.problem import Problem
from .. import polynomials as poly
from .scalar_problem import AnyProblem

NEGLIGIBLE_RISE = 1e-10  # relative to the range: less is the mismatch where two pieces join


class InitialData(NamedTuple):
    """Initial data as a piecewise polynomial, with edges relative to `origin(problem)`.

    Piece i is shapes[:, i], a polynomial on [0, 1] in rising powers.
    """

    edges: Array
    shapes: Array
    outside: tuple[float, float]  # the far states; or twice the state with which a period ends
    limits: tuple[float, float]  # the least and the greatest state

    @property
    def length(self) -> float:
        return float(self.edges[-1] - self.edges[0])

    @property
    def is_piecewise_linear(self) -> bool:
        return len(self.shapes) <= 2

    @property
    def ends(self) -> Array:
        """The states at both ends of each piece, shaped (end, piece)."""
        return np.clip([self.shapes[0], self.shapes.sum(axis=0)], *self.limits)

    def sweeps(self) -> int:
        """Count the monotone sections of the data, the jumps to the outside states included."""
        samples = poly.evaluate(self.shapes, poly.chebyshev_points(2 * len(self.shapes)))
        rises = np.diff(np.r_[self.outside[0], samples.T.ravel(), self.outside[1]])
        directions = np.sign(rises[np.abs(rises) > NEGLIGIBLE_RISE * np.ptp(self.limits)])
        return int(np.count_nonzero(np.diff(directions, prepend=0)))


def initial_data_of(problem: AnyProblem) -> InitialData:
    """Return the problem's initial data, shifted by its origin and rescaled piece by piece."""
    profile, limits = problem.initial, problem.state_range
    shapes = poly.from_pieces(profile.pieces)
    last = float(np.clip(shapes.sum(axis=0)[-1], *limits))
    return InitialData(
        profile.edges - origin(problem), shapes, problem.far_states or (last, last), limits
    )


def origin(problem: AnyProblem) -> float:
    """Return the x that the methods take as 0, so that data far from x = 0 loses no digits."""
    a, b = problem.initial.support if isinstance(problem, Problem) else problem.domain
    return a if min(abs(a), abs(b)) > b - a else 0.0
