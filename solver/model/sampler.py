"""A wrapper that evaluates a user's callable on arrays, whether it is vectorised or not."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .arrays import Array, all_finite
from .errors import InputError
from .formula import Formula

UserFunction = Callable[[Any], Any]  # of a float, of an array, or of both: only a call can tell


class Sampler:
    """A user's callable as a function of arrays, which refuses values that are not finite.

    `name` is what error messages call the function. It is tried on [start, end] to find out whether
    it is vectorised.
    """

    def __init__(self, function: UserFunction, name: str, start: float, end: float) -> None:
        if not callable(function):
            raise InputError(f"{name} must be a function of one number, not {function!r}")
        self.function, self.name = function, name
        self.vectorised = isinstance(function, Formula) or self._takes_arrays(start, end)

    def __call__(self, x: Array) -> Array:
        values = self._evaluate(x)
        if not all_finite(values):
            i = int(np.argmin(np.isfinite(values)))
            raise InputError(
                f"{self.name} must be finite, but is {values.flat[i]} at {np.ravel(x)[i]:.9g}: "
                "define it on the whole interval, ends included"
            )
        return values

    def passing_nan(self, x: Array) -> Array:
        """Evaluate without refusing any value. A NaN in x gives NaN, without a call."""
        if all_finite(x):
            return self._evaluate(x)[()]
        known = ~np.isnan(x)
        values = np.full_like(x, np.nan)
        if known.any():
            values[known] = self._evaluate(x[known])
        return values[()]

    def _evaluate(self, x: Array) -> Array:
        """Return the function's values in the shape of x, finite or not."""
        # Adding 0 turns −0 into 0, and gives the function a copy that it may overwrite.
        if isinstance(self.function, Formula):
            return (self.function(x.ravel()) + 0.0).reshape(x.shape)
        flat = x.ravel() + 0.0
        if not self.vectorised:
            return self._evaluate_pointwise(flat).reshape(x.shape)
        with np.errstate(all="ignore"):
            return np.asarray(self.function(flat), dtype=np.float64).reshape(x.shape)

    def _takes_arrays(self, start: float, end: float) -> bool:
        """Return whether one call on an array agrees with separate calls on its entries."""
        probe = np.linspace(start, end, 7)
        pointwise = self._evaluate_pointwise(probe)
        try:
            with np.errstate(all="ignore"):
                at_once = np.asarray(self.function(probe.copy()), dtype=np.float64)
            size = np.abs(pointwise[np.isfinite(pointwise)]).max(initial=0)
            return at_once.shape == probe.shape and np.allclose(
                at_once, pointwise, rtol=0, atol=1e-6 * size, equal_nan=True
            )
        except Exception:  # it takes one number at a time
            return False

    def _evaluate_pointwise(self, points: Array) -> Array:
        """Call the function once for each point, and report its failure as an InputError."""
        values = np.empty(points.size)
        with np.errstate(all="ignore"):
            for i, point in enumerate(points):
                try:
                    try:
                        value = self.function(point)
                    except (TypeError, IndexError, ValueError):  # it takes nothing but arrays
                        value = self.function(np.array([point]))
                    values[i] = np.asarray(value).item()
                except Exception as error:
                    raise InputError(
                        f"{self.name} must give one real number at {point:.9g}, but failed with "
                        f"{type(error).__name__}: {error}"
                    ) from error
        return values
