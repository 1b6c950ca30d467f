"""The time loop, Runge–Kutta coefficients and ghost cells of the trial solvers on a fixed mesh."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...solver.model.arrays import Array

Step = Callable[[Array, float], Array]  # (the state, τ) to the next state

# Shu and Osher's SSP Runge–Kutta methods, by order: the weight w of each stage in
# u⁽ᵏ⁺¹⁾ = (1 − w) uⁿ + w (u⁽ᵏ⁾ + τ L(u⁽ᵏ⁾)).
SSP_WEIGHTS = {2: (1, 1 / 2), 3: (1, 1 / 4, 2 / 3)}
# The tableau of Butcher's fifth-order method: the rows of A after the first, then the weights b.
BUTCHER = (
    np.array([1]) / 4,
    np.array([1, 1]) / 8,
    np.array([0, -1, 2]) / 2,
    np.array([3, 0, 0, 9]) / 16,
    np.array([-3, 2, 12, -12, 8]) / 7,
    np.array([7, 0, 32, 12, 32, 7]) / 90,
)


def march(
    step: Step, state: Array, times: Sequence[float], max_step: float, last_step: str = "even"
) -> Iterator[Array]:
    """Yield the state at each output time, advancing by steps of at most `max_step`.

    `last_step` says how an output time is reached: by "even" steps or a "shortened" last step, or
    else wrongly, by full steps that go "past" it or stop "short" of it.
    """
    now = 0.0
    for t_out in times:
        steps = _step_sizes(t_out - now, max_step, last_step)
        for tau in steps:
            state = step(state, tau)
        now = now + sum(steps) if last_step in ("past", "short") else t_out
        yield state


def _step_sizes(interval: float, max_step: float, last_step: str) -> list[float]:
    """Return the time steps over the interval to the next output time."""
    if interval <= 0:
        return []
    count = max(1, math.ceil(interval / max_step))
    if last_step == "even":
        return [interval / count] * count
    whole = [max_step] * (count - 1)
    rest = interval - math.fsum(whole)
    if last_step == "shortened":
        return [*whole, rest] if rest > 0 else whole
    return [*whole, max_step] if last_step == "past" else whole


@dataclass(frozen=True)
class Ghosts:
    """Boundary conditions by ghost cells: periodic, fixed `states`, or else extrapolated.

    A nonzero `overlap` is a mistake: periodic ghost cells are copied from that many cells too far
    in.
    """

    periodic: bool = False
    states: tuple[float, float] | None = None
    overlap: int = 0

    def pad(self, u: Array, width: int) -> Array:
        """Return a float64 copy of u, with `width` ghost cells on both sides of its last axis."""
        n = u.shape[-1]
        padded = np.empty((*u.shape[:-1], n + 2 * width))
        padded[..., width:-width] = u
        if self.periodic:
            padded[..., :width] = u[..., n - width - self.overlap : n - self.overlap]
            padded[..., -width:] = u[..., self.overlap : width + self.overlap]
        else:
            padded[..., :width], padded[..., -width:] = self.states or (u[..., :1], u[..., -1:])
        return padded
