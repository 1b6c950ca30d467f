"""The Riemann problem for any flux: ρ(x/t) inverts the slope of f's convex or concave envelope."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...solver.model.arrays import Array, finite_number
from ...solver.model.errors import InputError
from ...solver.model.flux import Flux
from ...solver.model.pieces import ROUND_OFF
from ...solver.model.velocity import Velocity
from .. import polynomials as poly
from ..solution import Solution, as_solution
from ..systems.system import System
from .characteristics import characteristics
from .flux_cells import PiecewiseFlux, piecewise_flux, piecewise_flux_of_law, piecewise_flux_on
from .initial_data import initial_data_of
from .polyline import Polyline
from .scalar_problem import AnyProblem

# Relative to the strongest: less is the rounding of a kink or a point of tangency.
WEAKEST_WAVE = 1e-10
SAME_SPEED = 1e-7  # relative: the pieces of a smooth flux meet with slopes up to √eps apart
WEAK_JUMP = 1e-3  # relative to the states: across a weaker jump, f gives its slope with few digits

Kind = Literal["shock", "fan", "contact"]


@dataclass(frozen=True)
class Wave:
    """One wave in the solution of a scalar Riemann problem.

    Attributes
    ----------
    kind : {"shock", "fan", "contact"}
        A fan is a rarefaction wave, and a contact is a jump across which f is linear.
    states : (float, float)
        The states on its left and on its right.
    speeds : (float, float)
        The speeds x/t of its left and its right edge. They differ only for a fan.
    """

    kind: Kind
    states: tuple[float, float]
    speeds: tuple[float, float]


class Fan(NamedTuple):
    """The waves of one jump, with ρ as a piecewise polynomial in x/t and its error at t = 1."""

    waves: tuple[Wave, ...]
    edges: Array
    shapes: Array
    error: float


class RiemannSolution:
    """The self-similar entropy solution u(x/t) of a Riemann problem, as `riemann` returns it.

    Call it with x/t, a number or an array. At a discontinuity it gives the right state.

    Attributes
    ----------
    left, right : float
        The initial states for x < 0 and x > 0.
    waves : tuple of Wave
        The waves from left to right; none if the states are equal. A wave weaker than 1e-10 of the
        strongest is left out.
    error_bound : float
        A bound on the L¹ error at t = 1.
    """

    def __init__(self, left: float, right: float, fan: Fan) -> None:
        self.left, self.right = left, right
        self.waves, self._edges, self._shapes, self.error_bound = fan

    def __call__(self, speed: ArrayLike) -> Array:
        """Return the state on each ray x/t = `speed`."""
        speed, edges, states = np.asarray(speed, np.float64), self._edges, [self.left, self.right]
        rho = np.select([speed < edges[0], speed >= edges[0]], states, np.nan)
        inside = (edges[0] <= speed) & (speed < edges[-1])
        piece = np.searchsorted(edges, speed[inside], side="right") - 1
        u = (speed[inside] - edges[piece]) / np.diff(edges)[piece]
        rho[inside] = np.clip(poly.evaluate(self._shapes[:, piece], u), min(states), max(states))
        return rho[()]

    def __repr__(self) -> str:
        kinds = ", ".join(wave.kind for wave in self.waves) or "no waves"
        return f"RiemannSolution({self.left:g} | {self.right:g}: {kinds})"


def riemann(velocity: Velocity | Flux, left: float, right: float) -> RiemannSolution:
    """Solve the Riemann problem of a scalar conservation law with any flux.

    The problem is::

        u_t + f(u)_x = 0,    u(x, 0) = left for x < 0,  right for x > 0.

    Its entropy solution u(x/t) inverts the slope of the convex envelope of f if left < right, and
    of the concave envelope otherwise.

    Parameters
    ----------
    velocity : Flux or Velocity
        The flux f, or a speed law v that stands for f = ρ v(ρ).
    left, right : float
        The two states. With a speed law they must lie in [0, R].

    Returns
    -------
    RiemannSolution
        The solution as a function of x/t, with its waves.

    Raises
    ------
    InputError
        If the first argument is neither a flux nor a speed law, a state is out of range, or f is
        not Lipschitz between the states.

    Examples
    --------
    The Buckley–Leverett flux gives a rarefaction that ends in a shock.

    >>> import ftlverify as ftl
    >>> solution = ftl.riemann(ftl.Flux.from_formula("u^2/(u^2 + 0.5*(1 - u)^2)"), 1, 0)
    >>> solution
    RiemannSolution(1 | 0: fan, shock)
    >>> shock = solution.waves[1]
    >>> print(f"{shock.states[0]:.6f} {shock.speeds[0]:.6f}")
    0.577350 1.366025
    """
    if isinstance(velocity, System):
        raise InputError(
            "riemann solves a scalar law: for a system, call system.riemann(left, right)"
        )
    if not isinstance(velocity, Velocity | Flux):
        raise InputError(
            f"riemann takes a Velocity or a Flux, not {type(velocity).__name__}: build it with "
            "Velocity.from_formula, Flux.from_formula or their like"
        )
    left, right = finite_number(left, "left"), finite_number(right, "right")
    low, high = sorted((left, right))
    if isinstance(velocity, Velocity) and (low < 0 or high > velocity.rho_max * (1 + ROUND_OFF)):
        raise InputError(
            f"the states must lie between 0 and rho_max = {velocity.rho_max:.15g}, not at "
            f"{left:.15g} and {right:.15g}"
        )
    if left == right:
        return RiemannSolution(left, right, Fan((), np.zeros(1), np.zeros((1, 0)), 0.0))
    speed: Callable[[float], Array]
    if isinstance(velocity, Velocity):
        cells, speed = piecewise_flux_of_law(velocity), velocity.wave_speed
    else:
        low, high = _widened(velocity, low, high)
        cells, speed = piecewise_flux_on(velocity, low, high), velocity.for_states(low, high).speed
    (fan,) = solve_jumps(cells, np.array([left, right]))
    return RiemannSolution(
        left, right, fan._replace(waves=_with_exact_edge_speeds(speed, fan.waves))
    )


def _widened(flux: Flux, low: float, high: float) -> tuple[float, float]:
    """Widen the range of a weak jump by a margin, on the sides on which f is defined."""
    margin = WEAK_JUMP * max(abs(low), abs(high))
    if high - low < margin:
        for wider in [(low - margin, high + margin), (low, high + margin), (low - margin, high)]:
            with contextlib.suppress(InputError):
                flux.pieces_on(*wider)
                return wider
    return low, high


def _with_exact_edge_speeds(
    speed: Callable[[float], Array], waves: tuple[Wave, ...]
) -> tuple[Wave, ...]:
    """Take the outer edge speeds of the outermost fans from f′ itself, and not from its fit."""
    corrected = list(waves)
    for side in (0, -1):
        wave = corrected[side]
        speeds, own = list(wave.speeds), float(speed(wave.states[side]))
        # At a kink the flux may give the slope of the other side.
        if wave.kind == "fan" and abs(own - speeds[side]) <= SAME_SPEED * (speeds[1] - speeds[0]):
            speeds[side] = own
            corrected[side] = Wave("fan", wave.states, (speeds[0], speeds[1]))
    return tuple(corrected)


def solve_jumps(flux: PiecewiseFlux, states: Array) -> list[Fan]:
    """Solve the Riemann problem from each state to the next, which must differ from it."""
    line = Polyline(np.repeat(np.arange(states.size - 1.0), 2), np.repeat(states, 2)[1:-1])
    curve = characteristics(flux, line, 1, 0, np.inf)
    outer_speed, solved = curve.q[-1], []  # twice the largest speed
    for jump in curve.jumps():
        left, right = jump.rho[[0, -1]].tolist()
        edges, shapes, ends, rounding = jump.at(1.0, sign=1 if left < right else -1)
        classified = _classify_waves(
            flux, np.repeat(edges, 2)[1:-1], ends.T.ravel(), SAME_SPEED * outer_speed
        )
        waves, dropped = _drop_negligible_waves(classified, left, right)
        first, last = np.searchsorted(edges, [waves[0].speeds[0], waves[-1].speeds[1]])
        error = float(jump.rates.sum() + flux.variation + rounding + dropped * outer_speed)
        solved.append(Fan(waves, edges[first : last + 1], shapes[:, first:last], error))
    return solved


def _classify_waves(
    flux: PiecewiseFlux, speeds: Array, states: Array, speed_tolerance: float
) -> list[Wave]:
    """Group the steps of the solution's path through the points (speed, state) into waves."""
    waves: list[Wave] = []
    path, rho = speeds.tolist(), states.tolist()
    moves = np.flatnonzero(np.diff(states)).tolist()  # even: along a piece; odd: between two
    for i in moves:
        kind = _classify_jump(flux, rho[i], rho[i + 1], alone=len(moves) == 1) if i % 2 else "fan"
        state, speed = rho[i], path[i]
        if (
            waves
            and waves[-1].kind == kind == "fan"
            and speed - waves[-1].speeds[1] <= speed_tolerance
        ):
            state, speed = waves[-1].states[0], waves.pop().speeds[0]
        waves.append(Wave(kind, (state, rho[i + 1]), (speed, path[i + 1])))
    return waves


def _classify_jump(flux: PiecewiseFlux, left: float, right: float, *, alone: bool) -> Kind:
    """Classify a jump: a shock if f leaves its chord by more than noise, a contact if linear.

    Any other jump is either the only wave (`alone`), which the sign of f″ classifies, or round-off
    within a fan.
    """
    low, high = sorted((left, right))
    rho = np.r_[np.linspace(low, high, 5), flux.edges[(low < flux.edges) & (flux.edges < high)]]
    f = flux(rho)
    if np.abs(f - f[0] - (f[4] - f[0]) * ((rho - low) / (high - low))).max() > 2 * flux.noise:
        return "shock"
    curvature = flux.curvature[flux.locate(min(rho[2], np.nextafter(high, 0)))[0]]
    if curvature == 0:
        return "contact"
    return "shock" if alone and (curvature > 0) != (left < right) else "fan"


def _drop_negligible_waves(
    waves: list[Wave], left: float, right: float
) -> tuple[tuple[Wave, ...], float]:
    """Return the waves above round-off, rejoined, and the total strength of the others."""
    strength = np.array([abs(wave.states[1] - wave.states[0]) for wave in waves])
    real = strength >= WEAKEST_WAVE * strength.max()
    kept = [wave for wave, is_real in zip(waves, real, strict=True) if is_real]
    states = [left, *(wave.states[1] for wave in kept[:-1]), right]
    joined = (Wave(w.kind, (states[i], states[i + 1]), w.speeds) for i, w in enumerate(kept))
    return tuple(joined), float(strength[~real].sum())


def riemann_fans(problem: AnyProblem, times: Array) -> list[Solution]:
    """Join the Riemann solutions of piecewise-constant data, at the times before waves meet."""
    if not problem.initial.is_piecewise_constant:
        return []
    flux, data = piecewise_flux(problem), initial_data_of(problem)
    left, right = data.outside
    states = np.r_[left, data.shapes[0], right]
    jumps = np.flatnonzero(np.diff(states))
    y, states = data.edges[jumps], np.r_[states[jumps], right]
    # A jump's mean speed lies among those of its waves, which may spare solving it.
    means = np.diff(flux(states)) / np.diff(states)
    if (np.diff(y + times[0] * means) < 0).any():
        return []

    solved = solve_jumps(flux, states)
    counts = [fan.edges.size for fan in solved]
    starts, speeds = np.repeat(y, counts), np.concatenate([fan.edges for fan in solved])
    constant_states = poly.constants(states[1:], solved[0].shapes)  # one to the right of each fan
    shapes = np.hstack([np.c_[fan.shapes, constant_states[:, k]] for k, fan in enumerate(solved)])
    if problem.initial.periodic:  # the last state reaches the first fan of the next period
        starts, speeds = np.r_[starts, starts[0] + data.length], np.r_[speeds, speeds[0]]
    else:
        shapes = shapes[:, :-1]

    gaps = np.diff(starts)
    closing = np.max(-np.diff(speeds)[gaps > 0] / gaps[gaps > 0], initial=0)
    rate = sum(fan.error for fan in solved)
    return [
        as_solution(problem, t, "Riemann fans", starts + t * speeds, shapes, t * rate)
        for t in times[times * closing <= 1]
    ]
