"""The terms that a plain conservation law lacks, so that one solver serves every problem."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array


def _no_source(u: ArrayLike, x: ArrayLike = 0.0, t: ArrayLike = 0.0) -> Array:
    return np.zeros(np.broadcast(u, x, t).shape)[()]


class Unforced:
    """No viscosity, no source, and no formula for the solution."""

    viscosity: float = 0.0
    source: Callable[..., Array] = staticmethod(_no_source)
    exact: Any = None
