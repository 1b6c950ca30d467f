"""The balance: a solver's clock, read from the mass between constant states.

Where u = c, the mass M(x, t) left of x is a line that sinks at the rate f(c). So on each constant
stretch of the data, a plateau, the reading M − c x + t f(c) keeps its value until a wave arrives. A
conservative solver keeps it too, whatever it does to the waves. If its solution is really that of
the time t + δ, every reading has moved by −δ f(c); if it is shifted by σ, by −σ c.
"""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....solver.model.arrays import Array
from .components import Component
from .domains import domain_of, reach
from .judged_problem import JudgedProblem, as_scalar_law
from .level import Level
from .masses import starts_on
from .snapshot import Snapshot
from .thresholds import END_CELLS
from .thresholds_of_measures import (
    CONFIRMING_STATE_UNCERTAINTY,
    TIME_OFFSET_UNCERTAINTY_PER_TIME,
    WAVE_TAIL_MASS_FACTOR,
)

MOST_PLATEAUS = 8  # no more are read; of a scalar law, these are the widest
LOOKS = (1, 2, 4, 8, 16, 32, 64)  # the indices of the output times at which a time offset is read


class ConstantState(NamedTuple):
    """u = state at least on left + t·left_speed < x < right + t·right_speed."""

    left: float
    right: float
    left_speed: float
    right_speed: float
    state: float
    flux: float


@functools.lru_cache(maxsize=64)
def constant_states(problem: JudgedProblem) -> list[ConstantState]:
    if isinstance(problem, Component):
        return [] if problem.is_smooth else _of_a_component(problem)
    data, flux_function = problem.initial, as_scalar_law(problem).flux
    edges, coefficients = data.edges, data.pieces.c
    states = np.where(coefficients[:-1].any(axis=0), np.nan, coefficients[-1])
    if problem.far_states is not None:
        edges = np.r_[-np.inf, edges, np.inf]
        states = np.r_[problem.far_states[0], states, problem.far_states[1]]
    firsts = np.flatnonzero(np.r_[True, states[1:] != states[:-1]])  # a NaN differs from all
    lefts, rights, states = edges[firsts], np.r_[edges[firsts[1:]], edges[-1]], states[firsts]
    widest = [i for i in np.argsort(lefts - rights, kind="stable") if not np.isnan(states[i])]

    # A wave beside the state c is no faster and no slower than the chords of f from c.
    others = np.linspace(*problem.state_range, 257)
    found = []
    for i in sorted(widest[:MOST_PLATEAUS]):
        state, flux = float(states[i]), float(flux_function(states[i]))
        apart = others[np.abs(others - state) > 1e-6 * np.ptp(others)]
        chords = np.r_[(flux_function(apart) - flux) / (apart - state), flux_function.speed(state)]
        found.append(ConstantState(lefts[i], rights[i], chords.max(), chords.min(), state, flux))
    return found


def _of_a_component(problem: Component) -> list[ConstantState]:
    """Besides the exact waves, a smeared jump sends out small ones at the speed of sound."""
    system, edges = problem.system, problem.steps.edges.copy()
    if problem.far_states:
        edges[[0, -1]] = -np.inf, np.inf
    speeds = {jump.x: [s for wave in jump.waves for s in wave.speeds] for jump in problem.jumps}
    speeds[problem.domain[1]] = speeds.get(problem.domain[0], [])
    found = []
    for left, right, w in zip(edges[:-1], edges[1:], problem.steps.states, strict=True):
        q = system.conserved(w)
        sound, state, flux = system.speeds(q), q[problem.index], system.flux(q)[problem.index]
        inward = max([sound[-1], *speeds.get(left, ())]), min([sound[0], *speeds.get(right, ())])
        found.append(ConstantState(left, right, *inward, float(state), float(flux)))
    return found[:MOST_PLATEAUS]


class Reading(NamedTuple):
    value: float
    uncertainty: float


@dataclass(frozen=True)
class Offset:
    """By how much a solution is ahead, in time or in space.

    misfit     the mass by which other plateaus contradict that, beyond their doubt
    confirmed  whether a plateau of a third state shows it too, and none contradicts it
    mass       that which it has moved between the two plateaus that it was read on
    """

    size: float = 0.0
    uncertainty: float = np.inf
    misfit: float = 0.0
    confirmed: bool = False
    mass: float = 0.0

    @property
    def is_seen(self) -> bool:
        return abs(self.size) > self.uncertainty


@dataclass(frozen=True)
class Balance:
    """How far the reading of each plateau has moved since t = 0, and the doubt of that."""

    states: Array
    fluxes: Array
    moves: Array
    uncertainties: Array

    @property
    def clock(self) -> Offset:
        return self._offset(self.fluxes)

    @property
    def shift(self) -> Offset:
        return self._offset(self.states)

    def _offset(self, rates: Array) -> Offset:
        """moves = constant − offset × rates, solved on the pair that tells it most sharply."""
        if rates.size < 2:
            return Offset()
        sharpness = np.abs(rates[:, None] - rates) / (
            self.uncertainties[:, None] + self.uncertainties
        )
        i, j = np.unravel_index(np.argmax(sharpness), sharpness.shape)
        if not sharpness[i, j] > 0:
            return Offset()
        size = -(self.moves[i] - self.moves[j]) / (rates[i] - rates[j])
        uncertainty = 1 / sharpness[i, j]
        rest = np.abs(self.moves - self.moves[i] + size * (rates - rates[i]))
        allowed = (
            self.uncertainties + self.uncertainties[i] + uncertainty * np.abs(rates - rates[i])
        )
        misfit = max(0.0, float((rest - allowed).max()))
        is_precise = allowed < CONFIRMING_STATE_UNCERTAINTY * abs(size * (rates[i] - rates[j]))
        confirmed = np.unique(rates[is_precise]).size > 2 and not misfit
        mass = float(abs(self.moves[i] - self.moves[j]))
        return Offset(float(size), float(uncertainty), misfit, confirmed, mass)


class TimeOffset(NamedTuple):
    """At time t, the solution on this level is that of t + offset.size."""

    level: Level
    t: float
    offset: Offset

    @classmethod
    def of(cls, level: Level, time_index: int) -> "TimeOffset":
        """For a level with its own first snapshot."""
        t = float(level.times[time_index])
        initial = _at_the_start(level)
        current = _read(level, level.snapshots[time_index], t)
        return cls(level, t, _since(level, initial, current).clock)

    @property
    def share(self) -> float:
        return self.offset.size / self.t

    @property
    def is_sharp(self) -> bool:
        return self.offset.uncertainty < TIME_OFFSET_UNCERTAINTY_PER_TIME * self.t

    @property
    def steps(self) -> float:
        """The least that it may be, in cells that the fastest wave crosses."""
        return max(abs(self.offset.size) - self.offset.uncertainty, 0) / self.level.step


@functools.lru_cache(maxsize=8)
def _lags_in_time(level: Level) -> list[TimeOffset]:
    return [TimeOffset.of(level, time_index) for time_index in LOOKS]


def sharpest_output_time(levels: list[Level]) -> int | None:
    """That at which the lag reads best on all these levels, or else on the last; if on any."""
    uncertainties = np.array(  # [level, output time], relative to that time
        [[one.offset.uncertainty / one.t for one in _lags_in_time(level)] for level in levels]
    )
    on_all_levels, on_the_last = uncertainties.max(axis=0), uncertainties[-1]
    for candidates in (on_all_levels, on_the_last):
        if candidates.min() < TIME_OFFSET_UNCERTAINTY_PER_TIME:
            return LOOKS[int(np.argmin(candidates))]
    return None


def balances_by_start(level: Level) -> list[Balance]:
    """At the one time of a file: from the data, from each usual start, and each staggered one."""
    problem, origin, starts = level.problem, reach(level.problem)[0], starts_on(level)
    exact = {}
    for plateau in constant_states(problem):
        x = np.clip(origin, plateau.left, plateau.right)
        exact[plateau] = Reading(problem.initial.cumulative(x) - plateau.state * (x - origin), 0.0)
    now = _read(level, level.final, problem.final_time)
    readings = [exact, *(_read(level, start, 0.0) for start in starts.usual + starts.staggered)]
    return [_since(level, start, now) for start in readings]


def time_offsets_by_start(level: Level) -> list[TimeOffset]:
    """Of a file: from the start that fits best, from the data, and from each usual start."""
    every = [balance.clock for balance in balances_by_start(level)]
    usual = [
        offset
        for offset in every[1 : 1 + len(starts_on(level).usual)]
        if offset.uncertainty < np.inf
    ]
    fitting = [one for one in every if one.uncertainty < np.inf and not (one.is_seen or one.misfit)]
    best = min(fitting or [every[0], *usual], key=lambda offset: (offset.misfit, abs(offset.size)))
    return [
        TimeOffset(level, level.problem.final_time, offset) for offset in (best, every[0], *usual)
    ]


def _since(
    level: Level, start: dict[ConstantState, Reading], now: dict[ConstantState, Reading]
) -> Balance:
    both = [plateau for plateau in now if plateau in start]
    round_off = level.mass_round_off + level.problem.initial.error_bound
    return Balance(
        states=np.array([plateau.state for plateau in both]),
        fluxes=np.array([plateau.flux for plateau in both]),
        moves=np.array([now[plateau].value - start[plateau].value for plateau in both]),
        uncertainties=np.array(
            [now[p].uncertainty + start[p].uncertainty + round_off / 2 for p in both]
        ),
    )


def _read(level: Level, snapshot: Snapshot, t: float) -> dict[ConstantState, Reading]:
    """The plateaus that are left at time t, each read where it is flattest."""
    problem, origin = level.problem, reach(level.problem)[0]
    edges, values, widths = snapshot.edges, snapshot.values, snapshot.widths
    behind = np.concatenate([[0], np.cumsum(values * widths)])
    domain = domain_of(problem)
    period = domain.period
    found, first_turn = {}, None
    for plateau in constant_states(problem):
        left, right = plateau.left + t * plateau.left_speed, plateau.right + t * plateau.right_speed
        if not left < right:
            continue
        turns = 0
        if period:  # move the interval onto the mesh by whole periods
            turns = np.floor(((left + right) / 2 - edges[0]) / period)
            left, right = left - turns * period, right - turns * period
            first_turn = turns if first_turn is None else first_turn
        first, last = np.searchsorted(edges, [max(left, edges[0]), min(right, edges[-1])])
        if last - first > 2 * END_CELLS:
            ripple = np.abs(values[first : last - 1] - plateau.state)
            middle, area, peak = _flattest(ripple, widths[first : last - 1])
            uncertainty = WAVE_TAIL_MASS_FACTOR * (area + peak * problem.max_speed * t)
            mass, x = behind[first + middle], edges[first + middle]
        elif np.isinf(right - left) and domain.ends_in_vacuum(level.final.edges, level.h):
            # The vacuum beyond the mesh has none of the mass to its left, or all of it.
            mass, x, uncertainty = (0.0 if np.isinf(left) else behind[-1]), origin, 0.0
        else:
            continue
        if first_turn is not None:
            mass, x = mass + (turns - first_turn) * behind[-1], x + turns * period
        reading = mass - plateau.state * (x - origin) + t * plateau.flux
        found[plateau] = Reading(float(reading), float(uncertainty + snapshot.l1_uncertainty / 2))
    return found


def _flattest(ripple: Array, widths: Array) -> tuple[int, float, float]:
    """The middle, ∫ ripple and its peak for the flattest inner eighth (of few cells, quarter)."""
    parts = 8 if ripple.size >= 8 * END_CELLS else 4
    starts = np.arange(parts + 1) * ripple.size // parts
    areas = np.add.reduceat(ripple * widths, starts[:-1])
    i = 1 + int(np.argmin(areas[1:-1]))
    peak = ripple[starts[i] : starts[i + 1]].max()
    return int(starts[i] + starts[i + 1]) // 2, float(areas[i]), float(peak)


@functools.lru_cache(maxsize=8)
def _at_the_start(level: Level) -> dict[ConstantState, Reading]:
    return _read(level, level.snapshots[0], 0.0)
