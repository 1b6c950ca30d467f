"""Densities of compact support, held as piecewise polynomials."""

from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array
from .errors import InputError
from .profile import MessageTerms, Profile
from .sampler import UserFunction


class Density(Profile):
    """A density ρ(x) ≥ 0 with compact support, held as a piecewise polynomial.

    A density is a `Profile` that vanishes outside its `edges`, and has all the methods of one. It
    is the initial data of a `Problem`. Build one with `piecewise_constant`, `piecewise_linear` or
    `from_function`, and call it as `density(x)`.

    Attributes
    ----------
    edges : ndarray
        The breakpoints, in increasing order. Each piece includes its left edge.
    error_bound : float
        A bound on the L¹ distance from the function given to `from_function`; otherwise 0.

    Examples
    --------
    >>> import ftlverify as ftl
    >>> data = ftl.Density.piecewise_constant([-1, 0, 1], [0.8, 0.4])
    >>> data([-0.5, 0.5, 2]).tolist()
    [0.8, 0.4, 0.0]
    >>> print(f"{data.mass:.2f} {data.total_variation:.2f}", data.support)
    1.20 1.60 (-1.0, 1.0)
    """

    _terms = MessageTerms("the density", "support", "rho", "densities")

    def __init__(self, edges: Array, coefficients: Array, error_bound: float = 0.0) -> None:
        super().__init__(edges, coefficients, error_bound)
        self.far_states = (0.0, 0.0)

    @classmethod
    def piecewise_constant(cls, edges: ArrayLike, values: ArrayLike) -> Self:
        """Return the density that equals `values[i]` on `[edges[i], edges[i+1])`.

        Parameters
        ----------
        edges : array_like, shape (n + 1,)
            Strictly increasing cell edges.
        values : array_like, shape (n,)
            The density in each cell; 0 is vacuum.

        Returns
        -------
        Density
            The step function, which vanishes outside the edges.

        Raises
        ------
        InputError
            If the edges do not increase, the sizes differ, or a value is negative or not finite.
        """
        density = cls.signed(edges, values)
        _require_non_negative(density.edges, density.values)
        return density

    @classmethod
    def signed(cls, edges: ArrayLike, values: ArrayLike) -> Self:
        """Return a step function like `piecewise_constant`, but accept negative values.

        This wraps the output of a solver, which may undershoot.
        """
        return super().piecewise_constant(edges, values)

    @classmethod
    def piecewise_linear(cls, x: ArrayLike, rho: ArrayLike) -> Self:
        """Return the density that interpolates the points (x, rho) linearly.

        Parameters
        ----------
        x : array_like, shape (n,)
            Strictly increasing positions.
        rho : array_like, shape (n,)
            The density at each position.

        Returns
        -------
        Density
            The interpolant, which vanishes outside the positions.

        Raises
        ------
        InputError
            If `x` does not increase, the sizes differ, or a value is negative or not finite.
        """
        return super().piecewise_linear(x, rho)

    @classmethod
    def from_function(cls, fn: UserFunction, support: ArrayLike) -> Self:
        """Return a piecewise polynomial that equals `fn` on `support` to round-off.

        Jumps and kinks are located automatically. A feature narrower than 1/65,536 of the support
        can be missed.

        Parameters
        ----------
        fn : callable
            The density as a function of x, scalar or vectorised.
        support : (float, float)
            The interval outside which the density is zero.

        Returns
        -------
        Density
            The fit, whose `error_bound` bounds its L¹ distance from `fn`.

        Raises
        ------
        InputError
            If `fn` fails, is negative or not finite, or is too rough to fit.
        """
        return super().from_function(fn, support)

    def _set_extrema(self, extrema: Array, places: Array, tolerance: float = 0) -> None:
        """Refuse extrema below −tolerance, and store the others with 0 as the lower limit."""
        _require_non_negative(places, np.where(extrema < -tolerance, extrema, 0))
        super()._set_extrema(np.maximum(extrema, 0), places)
        self.far_states, self._limits = (0.0, 0.0), (0, self._limits[1])

    def continued(
        self, *, far_states: tuple[float, float] | None = None, periodic: bool = False
    ) -> Profile:
        """Return the same pieces as a plain `Profile`, periodic or with these far states."""
        profile = Profile(self.edges, self._coefficients, self.error_bound)
        profile._set_extrema(self._extrema, self.edges)
        return profile.continued(far_states=far_states, periodic=periodic)

    @cached_property
    def support(self) -> tuple[float, float]:
        """The smallest interval (a, b) outside which the density vanishes; a = b for ρ ≡ 0."""
        filled = np.flatnonzero(self._coefficients.any(axis=0))
        first, last = (filled[0], filled[-1] + 1) if filled.size else (0, 0)
        return float(self.edges[first]), float(self.edges[last])

    def __repr__(self) -> str:
        a, b = self.support
        return f"Density({self.edges.size - 1} pieces on [{a:g}, {b:g}], mass {self.mass:g})"


def _require_non_negative(x: Array, values: Array) -> None:
    if values.min() < 0:
        i = int(np.argmin(values))
        raise InputError(
            f"the density is negative, {values[i]:.9g}, at x = {x[i]:.9g}: use 0 for vacuum"
        )
