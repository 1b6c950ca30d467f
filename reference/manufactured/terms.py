"""The flux, the source and the exact solution of a stated problem, as functions of arrays."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import sympy
from numpy.typing import ArrayLike
from scipy.special import erf

from ...solver.model.arrays import Array
from ...solver.model.errors import InputError
from ...solver.model.flux import Flux
from .expressions import T, U, X, bounded, number, text_of


class Term:
    """A function of (u, x, t), on arrays that broadcast. `description` is the user's formula."""

    def __init__(self, expression: sympy.Expr, description: str = "") -> None:
        self.expression, self.description = expression, description
        self.variables = {symbol.name for symbol in expression.free_symbols}

    def __call__(
        self, u: ArrayLike, x: ArrayLike | None = None, t: ArrayLike | None = None
    ) -> Array:
        if (x is None and "x" in self.variables) or (t is None and "t" in self.variables):
            raise InputError(
                f"this function depends on {' and '.join(sorted(self.variables - {'u'}))}: "
                "call it with (u, x, t)"
            )
        arguments = [np.asarray(0 if a is None else a, dtype=np.float64) for a in (u, x, t)]
        values = np.empty(np.broadcast(*arguments).shape)
        with np.errstate(all="ignore"):
            values[...] = self._function(*arguments)
        return values[()]

    @cached_property
    def _function(self) -> Callable[..., Array]:
        modules = [{"erf": erf}, "numpy"]
        return sympy.lambdify((U, X, T), self.expression, modules, cse=True, docstring_limit=0)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_function"}


class StatedFlux(Term, Flux):
    """f(u, x, t)."""

    def __init__(self, expression: sympy.Expr, description: str) -> None:
        Flux.__init__(self, description)
        Term.__init__(self, expression, description)
        self._speed = Term(bounded(expression.diff(U), "the derivative of the flux"))

    def speed(self, u: ArrayLike, x: ArrayLike | None = None, t: ArrayLike | None = None) -> Array:
        return self._speed(u, x, t)

    def frozen(self, x: float, t: float) -> str:
        """The formula in u alone that it has there and then."""
        return text_of(self.expression.xreplace({X: number(x), T: number(t)}))
