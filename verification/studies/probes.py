"""Small problems with a case's own flux, states and ends, built so that one mistake must show.

A solver is run on them to find out what its case leaves hidden. It may be unable to take them, and
then they tell nothing.
"""

import functools
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import erf

from ...solver import InputError
from ...solver.problems.arrays import Array
from ...solver.problems.scalar_problem import AnyProblem
from ..measures.level import Level
from ..measures.smoothness import is_smooth
from ..solvers.source import Source

PROBE_CELLS = 400
BREAKS = np.array([0.2113, 0.4051, 0.5987, 0.7919])  # of the data's interval; on no likely edge
TRAVEL = 0.04  # of that interval, by the fastest wave: every stretch keeps its middle
MOST_TRAVEL = 0.3  # so that no wave from an end reaches the middle
SMOOTH_TRAVEL = 0.1  # by the fastest wave of a smooth probe
WIDTHS = 13  # of a bump or a front in the interval: its tails end below round-off


def try_run(source: Source, problem: AnyProblem, n_cells: int, n_times: int = 2) -> Level | None:
    """The run, unless the solver refuses, breaks down, or starts from data of its own."""
    try:
        level = source.level(problem, n_cells, np.linspace(0, problem.final_time, n_times))
    except Exception:
        return None
    first = level.snapshots[0]
    error = np.sum(np.abs(first.misses(problem.initial)) * first.weights(problem))
    return level if error <= 2 * level.resolution + level.negligible else None


def staircase(problem: AnyProblem, *, across_the_seam: bool = False) -> AnyProblem:
    """Wide constant stretches of three states with different fluxes, and calm ends.

    Or else two jumps beside the ends, so that a wave goes `across_the_seam`.
    """
    low, high = problem.state_range
    between = np.linspace(low, high, 12)[3:-3]
    apart = np.abs(problem.flux(between)[:, None] - problem.flux([low, high])).min(axis=1)
    middle = between[np.argmax(apart)]
    if problem.on_whole_line:
        return _with_steps(problem, BREAKS[1:2], [high, middle])
    if across_the_seam:
        near = np.array([TRAVEL / 8, 1 - TRAVEL / 8])
        return _with_steps(problem, near, [low, high, low])
    left, right = problem.far_states or (middle, middle)
    return _with_steps(problem, BREAKS, [left, high, middle, low, right])


def standing_expansion(problem: AnyProblem, sonic: float, share: float) -> AnyProblem | None:
    """A jump across the sonic state, at this share of the data's interval, with f equal on both
    sides. It is a weak solution, but the entropy solution is a fan."""
    (low, high), f = problem.state_range, problem.flux
    beyond = np.linspace(sonic, high, 257)
    for below in sonic - 0.8 * (sonic - low) / 2.0 ** np.arange(8):
        for i in np.flatnonzero(np.diff(np.sign(f(beyond) - f(below))))[:1]:
            bracket = beyond[i : i + 2]
            above = brentq(lambda u, at=below: f(u) - f(at), *bracket, xtol=1e-16 * (high - low))
            sides = [below, above] if f.speed(below) < 0 else [above, below]
            if f.speed(sides[0]) < 0 < f.speed(sides[1]):
                steps = _with_steps(problem, np.array([share]), sides)
                slowness = steps.max_speed / np.abs(f.speed(sides)).min()
                travel = min(TRAVEL * slowness, MOST_TRAVEL) * np.ptp(steps.initial.edges)
                return replace(steps, final_time=travel / steps.max_speed)
    return None


@functools.lru_cache(maxsize=32)
def smooth_wave(problem: AnyProblem) -> AnyProblem | None:
    """A sine on a ring. Between open ends, a front from one far state to the other, or a bump.

    Where f has a kink among the states, a lower wave may stay clear of it.
    """
    if not problem.max_speed or not np.ptp(problem.state_range):
        return None
    a, b = problem.initial.edges[[0, -1]]
    x = np.linspace(a, b, 2049)
    for share in (0.9, 0.2):
        wave = functools.partial(_wave, problem, share)
        speeds = problem.flux.speed(wave(x))
        steepening = np.abs(np.diff(speeds) / np.diff(x)).max()  # 1/(the time until a shock)
        rate = max(3 * steepening, problem.max_speed / (SMOOTH_TRAVEL * (b - a)))
        with suppress(InputError):  # too weak a wave for its background
            data: Any = type(problem.initial).from_function(wave, (a, b))
            data = data if problem.on_whole_line else data.continued(far_states=problem.far_states)
            if is_smooth(probe := replace(problem, initial=data, final_time=1 / rate)):
                return probe
    return None


def _wave(problem: AnyProblem, share: float, x: Array) -> Array:
    """It spans this share of the range of the states, or else joins the far states."""
    (a, b), (low, high) = problem.initial.edges[[0, -1]], problem.state_range
    s = (x - a) / (b - a) - 0.5
    if problem.far_states is None:
        return low + (high - low) * share * (1 + np.sin(2 * np.pi * s)) / 2
    left, right = problem.far_states
    front = left + (right - left) * (1 + erf(WIDTHS * s)) / 2
    if abs(right - left) > (high - low) / 4:
        return front
    room = max(high - max(left, right), low - min(left, right), key=abs)
    return front + share * room * np.exp(-((WIDTHS * s) ** 2))


def _with_steps(problem: AnyProblem, shares: Array, values: list[float]) -> AnyProblem:
    data = problem.initial
    a, b = data.edges[[0, -1]]
    steps: Any = type(data).piecewise_constant(np.r_[a, a + (b - a) * shares, b], values)
    return replace(problem, initial=steps, final_time=TRAVEL * (b - a) / problem.max_speed)
