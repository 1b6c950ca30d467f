"""Small problems with a case's own flux, states and ends, built so that one mistake must show.

A solver is run on them to find out what its case leaves hidden. It may be unable to take them, and
then they tell nothing.
"""

import functools
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import erf

from ....reference.scalar.scalar_problem import AnyProblem
from ....reference.systems.simple_wave_problem import SimpleWaveProblem, SoundPulse
from ....reference.systems.system_problem import SystemProblem
from ....solver import Density, Profile
from ....solver.model.arrays import Array
from ....solver.model.profile import interpolant
from ....solver.model.tags import CONSERVATION, GIVEN, LINE
from ..adapters.adapter import RUN_ERRORS, SolverAdapter
from ..measures.constant_states import TimeOffset
from ..measures.judged_problem import JudgedProblem, as_scalar_law
from ..measures.jumps import is_sonic
from ..measures.level import Level
from ..measures.references import Exact
from ..measures.smoothness import is_smooth
from ..measures.thresholds import CLEAR, JUMP_CELLS

PROBE_CELLS = 400
# Runs of the staircase that share no pattern: their cells, and their times as shares.
STEP_PROBE_RUNS = ((331, 1.0), (467, 0.83), (653, 0.93))
BREAKS = np.array([0.2113, 0.4051, 0.5987, 0.7919])  # of the data's interval; on no likely edge
TRAVEL = 0.04  # of that interval, by the fastest wave: every stretch keeps its middle
MOST_TRAVEL = 0.3  # so that no wave from an end reaches the middle
COMPOSITE_TRAVEL = 0.15  # and its margins; so its 280 pieces are the cells of a probe
GOLDEN = 0.6180339887  # its multiples scatter evenly
SMOOTH_TRAVEL = 0.0973  # by the fastest wave of a smooth probe: no whole number of cells
WIDTHS = 13  # of a bump or a front in the interval: its tails end below round-off
PIECES = 48  # polynomials, which then follow it to round-off


class ExpansionShock(NamedTuple):
    """`kept` is the share of the jump across the `sonic` state that the run has left standing."""

    kept: float
    sonic: float
    level: Level


@dataclass(frozen=True)
class Probes:
    adapter: SolverAdapter
    exact: Exact

    @property
    def has_waves(self) -> bool:
        return has_waves(self.exact.problem)

    def run(self, problem: JudgedProblem, n_cells: int) -> Level | None:
        """Straight to T; None if the solver refuses, breaks down, or starts from other data."""
        try:
            level = self.adapter.level(problem, n_cells, np.array([0, problem.final_time]))
        except RUN_ERRORS:
            return None
        first = level.snapshots[0]
        error = np.sum(np.abs(first.misses(problem.initial)) * first.weights(problem))
        return level if error <= 2 * level.resolution + level.negligible else None

    @functools.cached_property
    def lags(self) -> list[TimeOffset]:
        """On the staircase. One run is enough if it shows clearly that there is none."""
        if not self.has_waves:
            return []
        steps = piecewise_constant_probe(as_scalar_law(self.exact.problem))
        lags: list[TimeOffset] = []
        for n_cells, share in reversed(STEP_PROBE_RUNS):
            level = self.run(replace(steps, final_time=share * steps.final_time), n_cells)
            if level is None:
                return []
            lags.insert(0, lag := TimeOffset.of(level, -1))
            if not lag.offset.is_seen and lag.offset.uncertainty < CLEAR * lag.t:
                break
        return [lag for lag in lags if lag.is_sharp]

    def expansion_shock(self, n_cells: int) -> ExpansionShock | None:
        """If a fan of the case crosses a sonic state: the run from a standing jump across it."""
        if (sonic := self.exact.sonic_state) is None:
            return None
        place = 0.5
        for _ in range(2):  # the jump must lie between two cells, and only the solver knows where
            problem = _standing_jump(as_scalar_law(self.exact.problem), sonic, place)
            if (found := self.run(problem, n_cells) if problem else None) is None:
                return None
            level = found
            (a, x, b), edges = level.problem.initial.edges, level.snapshots[0].edges
            nearest = edges[np.argmin(np.abs(edges - x))]
            if abs(nearest - x) < 1e-9 * level.h:
                break
            if not a < nearest < b:  # the mesh is too coarse to hold the jump
                return None
            place = (nearest - a) / (b - a)
        sides = level.problem.initial.values
        half_a_fan = (
            np.abs(as_scalar_law(level.problem).flux.speed(sides)).min() * level.problem.final_time
        )
        if half_a_fan < JUMP_CELLS * level.h:
            return None
        near = np.abs(level.final.places - x) < 1.01 * level.h
        kept = np.diff(level.final.values[near]) / (sides[1] - sides[0])
        return ExpansionShock(float(kept.max(initial=0)), sonic, level)


def has_waves(problem: JudgedProblem) -> bool:
    """Whether it has waves of a conservation law, to build probes from."""
    moves = problem.max_speed and np.ptp(problem.state_range)
    return bool(moves and CONSERVATION in problem.guarantees)


def crossing_time(problem: JudgedProblem, n_cells: int) -> float:
    """That in which the fastest wave crosses a cell; NaN if none moves."""
    return float(np.ptp(problem.domain) / n_cells / (problem.max_speed or np.nan))


def piecewise_constant_probe(problem: AnyProblem, *, closed: bool = False) -> AnyProblem:
    """Wide constant stretches of three states with different fluxes, and calm ends. If it is
    `closed`, the same state is at both ends."""
    low, high = problem.state_range
    between = np.linspace(low, high, 12)[3:-3]
    apart = np.abs(problem.flux(between)[:, None] - problem.flux([low, high])).min(axis=1)
    middle = between[np.argmax(apart)]
    if problem.ends == LINE:  # the vacuum is the third
        return _with_steps(problem, BREAKS[1:2], [high, middle], 2 * TRAVEL)
    left, right = (not closed and problem.far_states) or (middle, middle)
    return _with_steps(problem, BREAKS, [left, high, middle, low, right])


@functools.lru_cache(maxsize=32)
def composite_profile(problem: AnyProblem) -> AnyProblem:
    """Its states in every shape: a smooth hill and dale, ramps, and blocks of many heights that
    are down to a cell wide. A formula that is wrong for some slopes or states shows on one."""
    (low, high), s = problem.state_range, (np.arange(PROBE_CELLS) + 0.5) / PROBE_CELLS
    scattered = GOLDEN * np.arange(20) ** 2 % 1
    blocks = np.repeat(np.r_[1, 0, 0, 1, scattered[4:]], np.tile([4, 8, 4, 12], 5))
    shapes = np.r_[(1 - np.sin(2 * np.pi * s[::4])) / 2, s[::20], 1 - s[::20], blocks]
    shares = np.linspace(COMPOSITE_TRAVEL, 1 - COMPOSITE_TRAVEL, shapes.size + 1)
    left, right = (problem.ends != LINE and problem.far_states) or ((low + high) / 2,) * 2
    values = [left, *(low + (high - low) * shapes), right]
    return _with_steps(problem, shares, values, COMPOSITE_TRAVEL)


def _standing_jump(problem: AnyProblem, sonic: float, share: float) -> AnyProblem | None:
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
                slowness = (
                    f.max_speed_on(min(low, *sides), max(sides)) / np.abs(f.speed(sides)).min()
                )
                travel = min(TRAVEL * slowness, MOST_TRAVEL)
                return _with_steps(problem, np.array([share]), sides, travel)
    return None


@functools.lru_cache(maxsize=32)
def smooth_wave(problem: AnyProblem) -> AnyProblem | None:
    """A sine on a ring. Between open ends, a front from one far state to the other, or a bump.

    Where f has a kink among the states, a lower wave may stay clear of it.
    """
    a, b = problem.initial.edges[[0, -1]]
    s, edges = np.linspace(0, 1, 2049), np.linspace(a, b, PIECES + 1)
    for share in (0.9, 0.2):
        wave = functools.partial(_wave, problem, share)
        steepening = np.abs(np.diff(problem.flux.speed(wave(s))) / np.diff(s)).max()
        # The time ends at a third of that until a shock forms.
        final_time = (b - a) / max(3 * steepening, problem.max_speed / SMOOTH_TRAVEL)
        kind = Density if problem.ends == LINE else Profile
        data: Any = interpolant(kind, wave, edges)
        data = data if problem.ends == LINE else data.continued(far_states=problem.far_states)
        if is_smooth(probe := replace(problem, initial=data, final_time=final_time)):
            return probe
    return None


def _wave(problem: AnyProblem, share: float, s: Array) -> Array:
    """On 0 ≤ s ≤ 1. It spans this share of the range of the states, or joins the far states."""
    (low, high), s = problem.state_range, s - 0.5
    if problem.far_states is None:
        return low + (high - low) * share * (1 + np.sin(2 * np.pi * s)) / 2
    left, right = problem.far_states
    front = left + (right - left) * (1 + erf(WIDTHS * s)) / 2
    if abs(right - left) > (high - low) / 4:
        return front
    room = max(high - max(left, right), low - min(left, right), key=abs)
    return front + share * room * np.exp(-((WIDTHS * s) ** 2))


def _with_steps(
    problem: AnyProblem, shares: Array, values: list[float], travel: float = TRAVEL
) -> AnyProblem:
    """Up to the time in which its fastest wave travels this share of the data's interval."""
    a, b = problem.initial.edges[[0, -1]]
    data: Any = type(problem.initial).piecewise_constant(np.r_[a, a + (b - a) * shares, b], values)
    steps = replace(problem, initial=data)
    return replace(steps, final_time=travel * (b - a) / (steps.max_speed or problem.max_speed))


# Small problems with a system's own units and ends, built so that one mistake must show.


MACH = 0.4  # every term of the flux counts, and no speed is near 0
AMPLITUDE = 0.2  # of the sound wave, in sound speeds
SOUND_TRAVEL = 0.057  # of the domain, by sound
STEP_TRAVEL = 0.012  # from the steps: even the tails of their waves leave the middles constant
STEP_UP = (1.3, 0.6, 1.6)  # from the outer to the middle state, in the primitive variables


def sound_wave(problem: SystemProblem) -> SimpleWaveProblem | None:
    """A simple wave in the densest state of the data. It runs as their flow does."""
    if problem.has_a_source or problem.ends == GIVEN:
        return None
    system = problem.system
    w = system.primitive(problem.initial(np.linspace(*problem.domain, 257)))
    state = w[:, np.lexsort([w[-1], w[0]])[-1]].copy()
    if not (sound := float(system.sound_speed(state))):
        return None
    side = -1 if w[1].sum() < 0 else 1
    state[1] = side * MACH * sound
    kind = SoundPulse if problem.far_states else SimpleWaveProblem
    t = SOUND_TRAVEL * float(np.ptp(problem.domain)) / sound
    wave = state, AMPLITUDE, 0 if side < 0 else -1, problem.domain
    return kind(system, t, problem.boundary, *wave)


def step_up_and_down(wave: SimpleWaveProblem, share: float) -> SystemProblem:
    """From the wave's state to one in which every flux differs, for this share of a few steps."""
    (a, b), outer = wave.domain, wave.state
    states = [outer, outer * STEP_UP[: outer.size], outer]
    edges = np.r_[a, a + (b - a) * BREAKS[[0, -1]], b]
    t = share * STEP_TRAVEL * (b - a) / wave.max_speed
    return SystemProblem.from_steps(wave.system, edges, states, t, wave.boundary)


def expansion_shock(problem: SystemProblem) -> SystemProblem | None:
    """If it has a sonic fan: a shock of that family, brought to rest, with its sides swapped.
    That is a weak solution, but the entropy solution is a fan."""
    waves = (wave for jump in getattr(problem, "jumps", ()) for wave in jump.waves)
    if (fan := next(filter(is_sonic, waves), None)) is None:
        return None
    system, state = problem.system, max(fan.states, key=lambda w: w[0]).copy()
    state[1] = MACH * system.sound_speed(state)
    shock = system.riemann(state, state * [1, -1, 1][: state.size])[-1 if fan.family else 0]
    states = np.array(shock.states[::-1])
    states[:, 1] -= shock.speeds[0]
    edges = np.linspace(*problem.domain, 3)
    t = SOUND_TRAVEL * np.ptp(edges) / float(system.sound_speed(state))
    return SystemProblem.from_steps(system, edges, states, t, problem.boundary)
