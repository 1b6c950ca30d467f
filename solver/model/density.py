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
    """A profile that is zero outside `edges`. Build one with the class methods."""

    _terms = MessageTerms("the density", "support", "rho", "densities")

    def __init__(self, edges: Array, coefficients: Array, error_bound: float = 0.0) -> None:
        super().__init__(edges, coefficients, error_bound)
        self.far_states = (0.0, 0.0)

    @classmethod
    def piecewise_constant(cls, edges: ArrayLike, values: ArrayLike) -> Self:
        """values[i] on [edges[i], edges[i+1])."""
        density = cls.signed(edges, values)
        _require_non_negative(density.edges, density.values)
        return density

    @classmethod
    def signed(cls, edges: ArrayLike, values: ArrayLike) -> Self:
        """A step function that may be negative, as the output of a solver may be."""
        return super().piecewise_constant(edges, values)

    @classmethod
    def piecewise_linear(cls, x: ArrayLike, rho: ArrayLike) -> Self:
        """Straight lines through the points (x, rho), and zero outside them."""
        return super().piecewise_linear(x, rho)

    @classmethod
    def from_function(cls, fn: UserFunction, support: ArrayLike) -> Self:
        """`fn` on support = (a, b), and zero outside. Jumps and kinks are found to round-off."""
        return super().from_function(fn, support)

    def _set_extrema(self, extrema: Array, places: Array, tolerance: float = 0) -> None:
        _require_non_negative(places, np.where(extrema < -tolerance, extrema, 0))
        super()._set_extrema(np.maximum(extrema, 0), places)
        self.far_states, self._limits = (0.0, 0.0), (0, self._limits[1])

    def continued(
        self, *, far_states: tuple[float, float] | None = None, periodic: bool = False
    ) -> Profile:
        profile = Profile(self.edges, self._coefficients, self.error_bound)
        profile._set_extrema(self._extrema, self.edges)
        return profile.continued(far_states=far_states, periodic=periodic)

    @cached_property
    def support(self) -> tuple[float, float]:
        """The smallest interval outside which the density vanishes; a point, if it always does."""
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
