"""A solution that is given as a formula, with its cell averages and its profile at one time."""

from typing import TYPE_CHECKING, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ...solver.model.arrays import Array, finite_number, increasing_vector
from ...solver.model.errors import InputError
from ...solver.model.profile import Profile, interpolant
from .survey import Survey

if TYPE_CHECKING:
    from .terms import Term

MOST_PARTS = 4_000_000  # into which wide cells are cut
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)  # exact to degree 15; a piece has degree 10

S = TypeVar("S", bound="Slice")


class ExactFormula:
    """u(x, t), also beyond the domain. It is refused unless it is smooth on the survey's."""

    def __init__(self, term: "Term", survey: Survey, *, periodic: bool) -> None:
        self._term, self._periodic = term, periodic
        self.expression, self.description = term.expression, term.description
        self.variables = term.variables
        pieces, self._error = survey.require_smooth(self, "the exact solution")
        self._edges, self._width = np.linspace(*survey.domain, pieces + 1, retstep=True)

    def __call__(self, x: ArrayLike, t: ArrayLike) -> Array:
        return self._term(0.0, x, t)

    def averages(self, edges: ArrayLike, t: float) -> Array:
        """By Gauss's rule on parts no wider than a piece, and so exact to round-off."""
        edges, t = increasing_vector(edges, "edges"), finite_number(t, "t")
        widths = np.diff(edges)
        if widths.max() <= self._width:
            return self._means(edges[:-1], widths, t)
        if widths.sum() > MOST_PARTS * self._width:
            raise InputError(
                f"the cells span [{edges[0]:g}, {edges[-1]:g}], too far beyond the domain to "
                "average over: keep them near it"
            )
        counts = np.ceil(widths / self._width).astype(int)
        firsts, parts = np.cumsum(counts) - counts, np.repeat(widths / counts, counts)
        in_cell = np.arange(parts.size) - np.repeat(firsts, counts)
        means = self._means(np.repeat(edges[:-1], counts) + in_cell * parts, parts, t)
        return np.add.reduceat(means, firsts) / counts

    def at(self, t: float, kind: type[S]) -> S:
        a, b = self._edges[[0, -1]]
        profile = interpolant(kind, lambda s: self(a + (b - a) * s, t), self._edges)
        profile.formula, profile.time, profile._limits = self, t, (-np.inf, np.inf)
        profile.error_bound = float(self._error * (b - a))
        if self._periodic:
            profile.far_states = None
        return profile

    def _means(self, starts: Array, widths: Array, t: float) -> Array:
        return _WEIGHTS @ self(starts + widths * (1 + _NODES[:, None]) / 2, t) / 2


class Slice(Profile):
    """The formula at one time. Its pieces give the mass, the range and the TV on the domain."""

    formula: ExactFormula
    time: float

    def __call__(self, x: ArrayLike) -> Array:
        return self.formula(x, self.time)

    def averages(self, edges: ArrayLike) -> Array:
        return self.formula.averages(edges, self.time)

    def cumulative(self, x: ArrayLike) -> Array:
        cuts = np.union1d(x, self.edges)
        masses = np.r_[0, np.cumsum(self.averages(cuts) * np.diff(cuts))]
        return masses[cuts.searchsorted(x)] - masses[cuts.searchsorted(self.edges[0])]
