"""What solvers on a fixed mesh share: the time loop, Runge–Kutta methods and ghost cells."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...solver.model.arrays import Array

Step = Callable[[Array, float], Array]  # (the state, τ) to the next state

# Shu and Osher's methods by order: each stage is this share of the way from u to an Euler step.
SSP_SHARES = {2: (1, 1 / 2), 3: (1, 1 / 4, 2 / 3)}
# Butcher's fifth-order method. The last row makes the new state.
BUTCHER = (
    np.array([1]) / 4,
    np.array([1, 1]) / 8,
    np.array([0, -1, 2]) / 2,
    np.array([3, 0, 0, 9]) / 16,
    np.array([-3, 2, 12, -12, 8]) / 7,
    np.array([7, 0, 32, 12, 32, 7]) / 90,
)


def march(
    step: Step, state: Array, times: Sequence[float], longest: float, landing: str = "even"
) -> Iterator[Array]:
    """The state at each of `times`, by steps of at most `longest`. `Recipe` lists the landings."""
    now = 0.0
    for t_out in times:
        steps = _steps(t_out - now, longest, landing)
        for tau in steps:
            state = step(state, tau)
        now = now + sum(steps) if landing in ("past", "short") else t_out
        yield state


def _steps(interval: float, longest: float, landing: str) -> list[float]:
    if interval <= 0:
        return []
    count = max(1, math.ceil(interval / longest))
    if landing == "even":
        return [interval / count] * count
    whole = [longest] * (count - 1)
    rest = interval - math.fsum(whole)
    if landing == "shortened":
        return [*whole, rest] if rest > 0 else whole
    return [*whole, longest] if landing == "past" else whole


@dataclass(frozen=True)
class Ghosts:
    """Ghost cells that are `periodic`, or hold `states`, or else copy the end cells."""

    periodic: bool = False
    states: tuple[float, float] | None = None
    overlap: int = 0

    def pad(self, u: Array, width: int) -> Array:
        """A copy in double precision with `width` ghost cells at each end of the last axis."""
        n = u.shape[-1]
        padded = np.empty((*u.shape[:-1], n + 2 * width))
        padded[..., width:-width] = u
        if self.periodic:
            padded[..., :width] = u[..., n - width - self.overlap : n - self.overlap]
            padded[..., -width:] = u[..., self.overlap : width + self.overlap]
        else:
            padded[..., :width], padded[..., -width:] = self.states or (u[..., :1], u[..., -1:])
        return padded
