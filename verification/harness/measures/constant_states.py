"""The integral flux balance between constant states, which reveals a wrong time or a shift.

Let M(x, t) be the mass to the left of x. Where u = c, M is linear in x and sinks at the rate f(c).
So wherever the initial data are constant, the *reading*

    M(x, t) − c x + t f(c)

keeps its value until a wave arrives. A conservative solver keeps it too, however it smears the
waves. If its solution is really that of the time t + δ, every reading has changed by −δ f(c). If
the solution is shifted by σ in x, every reading has changed by −σ c.
"""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....reference.systems.step_problem import StepProblem
from ....solver.model.arrays import Array
from .components import Component
from .domains import domain_of, reach
from .judged_problem import JudgedProblem, as_scalar_law
from .level import Level
from .masses import initial_samplings
from .snapshot import Snapshot
from .thresholds import (
    CONFIRMING_STATE_UNCERTAINTY,
    END_CELLS,
    TIME_OFFSET_UNCERTAINTY_PER_TIME,
    WAVE_TAIL_MASS_FACTOR,
)

MAX_CONSTANT_STATES = 8  # no more are read; of a scalar law, these are the widest
TIME_INDICES = (
    1,
    2,
    4,
    8,
    16,
    32,
    64,
)  # the indices of the output times at which a time offset is read


class ConstantState(NamedTuple):
    """A region in which the exact solution is constant.

    There u = state and f(u) = flux, at least for left + t·left_speed < x < right + t·right_speed.
    """

    left: float
    right: float
    left_speed: float
    right_speed: float
    state: float
    flux: float


@functools.lru_cache(maxsize=64)
def constant_states(problem: JudgedProblem) -> list[ConstantState]:
    """Return the regions in which the initial data are constant, from left to right."""
    if isinstance(problem, Component):
        has_steps = isinstance(problem.whole, StepProblem)
        return _constant_states_of_component(problem) if has_steps else []
    data = problem.initial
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
    for i in sorted(widest[:MAX_CONSTANT_STATES]):
        f = as_scalar_law(problem).flux
        state, flux = float(states[i]), float(f(states[i]))
        apart = others[np.abs(others - state) > 1e-6 * np.ptp(others)]
        chords = np.r_[(f(apart) - flux) / (apart - state), f.speed(state)]
        found.append(ConstantState(lefts[i], rights[i], chords.max(), chords.min(), state, flux))
    return found


def _constant_states_of_component(problem: Component) -> list[ConstantState]:
    """Return the constant states of a component of a system with piecewise-constant data.

    Each region shrinks at least at the characteristic speeds: besides the exact waves, a smeared
    jump sends out small ones at the speed of sound. Only a wall beside fluid at rest sends none.
    """
    system, edges = problem.system, problem.steps.edges.copy()
    if problem.far_states:
        edges[[0, -1]] = -np.inf, np.inf
    speeds = {jump.x: [s for wave in jump.waves for s in wave.speeds] for jump in problem.jumps}
    speeds.setdefault(problem.domain[1], speeds.get(problem.domain[0], []))  # if periodic
    silent_walls = [jump.x for jump in problem.jumps if jump.wall and not jump.waves]
    found = []
    for left, right, w in zip(edges[:-1], edges[1:], problem.steps.states, strict=True):
        q = system.conserved(w)
        sound, state, flux = system.speeds(q), q[problem.index], system.flux(q)[problem.index]
        inward = (
            0.0 if left in silent_walls else max([sound[-1], *speeds.get(left, ())]),
            0.0 if right in silent_walls else min([sound[0], *speeds.get(right, ())]),
        )
        found.append(ConstantState(left, right, *inward, float(state), float(flux)))
    return found[:MAX_CONSTANT_STATES]


class Reading(NamedTuple):
    """The value of M − c x + t f(c) on one constant state, and its uncertainty."""

    value: float
    uncertainty: float


@dataclass(frozen=True)
class Offset:
    """The amount by which a solution is ahead, in time or in space. By default it is unknown.

    size         the offset δ or σ, as read from two constant states
    uncertainty  a bound on the error of `size`
    misfit       the mass by which other constant states contradict it, beyond their uncertainty
    confirmed    whether a third, different state shows it too, and none contradicts it
    mass         the mass that the offset has moved between the two states
    """

    size: float = 0.0
    uncertainty: float = np.inf
    misfit: float = 0.0
    confirmed: bool = False
    mass: float = 0.0

    @property
    def is_significant(self) -> bool:
        """Whether the offset exceeds its uncertainty."""
        return abs(self.size) > self.uncertainty


@dataclass(frozen=True)
class Balance:
    """The change of the readings since t = 0. Each array has one value for each constant state."""

    states: Array
    fluxes: Array
    changes: Array
    uncertainties: Array

    @property
    def clock(self) -> Offset:
        """The offset δ in time that explains the changes as −δ f(c)."""
        return self._fit_offset(self.fluxes)

    @property
    def shift(self) -> Offset:
        """The offset σ in space that explains the changes as −σ c."""
        return self._fit_offset(self.states)

    def _fit_offset(self, rates: Array) -> Offset:
        """Solve changes = constant − offset × rates for the offset.

        It is taken from the pair of states that gives the least uncertainty, and then tested
        against the others.
        """
        if rates.size < 2:
            return Offset()
        precision = np.abs(rates[:, None] - rates) / (
            self.uncertainties[:, None] + self.uncertainties
        )
        i, j = np.unravel_index(np.argmax(precision), precision.shape)
        if not precision[i, j] > 0:
            return Offset()
        size = -(self.changes[i] - self.changes[j]) / (rates[i] - rates[j])
        uncertainty = 1 / precision[i, j]
        residuals = np.abs(self.changes - self.changes[i] + size * (rates - rates[i]))
        allowed = (
            self.uncertainties + self.uncertainties[i] + uncertainty * np.abs(rates - rates[i])
        )
        misfit = max(0.0, float((residuals - allowed).max()))
        is_precise = allowed < CONFIRMING_STATE_UNCERTAINTY * abs(size * (rates[i] - rates[j]))
        confirmed = np.unique(rates[is_precise]).size > 2 and not misfit
        mass = float(abs(self.changes[i] - self.changes[j]))
        return Offset(float(size), float(uncertainty), misfit, confirmed, mass)


class TimeOffset(NamedTuple):
    """The time offset of a level: its solution at time t is the exact one at t + offset.size."""

    level: Level
    t: float
    offset: Offset

    @classmethod
    def of(cls, level: Level, time_index: int) -> "TimeOffset":
        """Return the offset at one output time of a level whose first snapshot is at t = 0."""
        t = float(level.times[time_index])
        initial = _initial_readings(level)
        current = take_readings(level, level.snapshots[time_index], t)
        return cls(level, t, _balance_between(level, initial, current).clock)

    @property
    def share(self) -> float:
        """The offset over the elapsed time, which is the relative error of the wave speeds."""
        return self.offset.size / self.t

    @property
    def is_sharp(self) -> bool:
        """Whether the uncertainty of the offset is small against the elapsed time."""
        return self.offset.uncertainty < TIME_OFFSET_UNCERTAINTY_PER_TIME * self.t

    @property
    def steps(self) -> float:
        """The least that |offset| may be, in units of the time in which a wave crosses a cell."""
        return max(abs(self.offset.size) - self.offset.uncertainty, 0) / self.level.step


@functools.lru_cache(maxsize=8)
def _time_offsets(level: Level) -> list[TimeOffset]:
    return [TimeOffset.of(level, time_index) for time_index in TIME_INDICES]


def best_output_time_index(levels: list[Level]) -> int | None:
    """Return the index of the output time at which the time offset is least uncertain.

    A time that serves all the levels is preferred, and then one that serves the last level. If
    there is neither, return None.
    """
    uncertainties = np.array(  # [level, output time], relative to that time
        [[one.offset.uncertainty / one.t for one in _time_offsets(level)] for level in levels]
    )
    on_all_levels, on_the_last = uncertainties.max(axis=0), uncertainties[-1]
    for candidates in (on_all_levels, on_the_last):
        if candidates.min() < TIME_OFFSET_UNCERTAINTY_PER_TIME:
            return TIME_INDICES[int(np.argmin(candidates))]
    return None


def balances_by_sampling(level: Level) -> list[Balance]:
    """Return the balance at T of a level without a snapshot at t = 0, for each possible start.

    The first is from the exact initial data. Then come the usual point samplings, and then
    the staggered ones.
    """
    problem, origin, starts = level.problem, reach(level.problem)[0], initial_samplings(level)
    exact = {}
    for region in constant_states(problem):
        x = np.clip(origin, region.left, region.right)
        exact[region] = Reading(problem.initial.cumulative(x) - region.state * (x - origin), 0.0)
    now = take_readings(level, level.final, problem.final_time)
    readings = [
        exact,
        *(take_readings(level, start, 0.0) for start in starts.usual + starts.staggered),
    ]
    return [_balance_between(level, start, now) for start in readings]


def time_offsets_by_sampling(level: Level) -> list[TimeOffset]:
    """Return the time offset at T of a level without a snapshot at t = 0, for several starts.

    The first is from the start that fits best, and the second from the exact initial data. The
    others are from each usual point sampling for which an offset can be read.
    """
    offsets = [balance.clock for balance in balances_by_sampling(level)]
    usual = [
        offset
        for offset in offsets[1 : 1 + len(initial_samplings(level).usual)]
        if offset.uncertainty < np.inf
    ]
    fitting = [
        one
        for one in offsets
        if one.uncertainty < np.inf and not (one.is_significant or one.misfit)
    ]
    best = min(
        fitting or [offsets[0], *usual], key=lambda offset: (offset.misfit, abs(offset.size))
    )
    return [
        TimeOffset(level, level.problem.final_time, offset) for offset in (best, offsets[0], *usual)
    ]


def _balance_between(
    level: Level, start: dict[ConstantState, Reading], now: dict[ConstantState, Reading]
) -> Balance:
    """Return the change from `start` to `now` of the readings that both have."""
    common = [region for region in now if region in start]
    round_off = level.mass_round_off + level.problem.initial.error_bound
    return Balance(
        states=np.array([region.state for region in common]),
        fluxes=np.array([region.flux for region in common]),
        changes=np.array([now[region].value - start[region].value for region in common]),
        uncertainties=np.array(
            [now[p].uncertainty + start[p].uncertainty + round_off / 2 for p in common]
        ),
    )


def take_readings(level: Level, snapshot: Snapshot, t: float) -> dict[ConstantState, Reading]:
    """Return the reading of each constant state that remains at time t.

    Each is taken where the snapshot is closest to that state. Its uncertainty grows with the
    deviation there, which is the tail of a smeared wave.
    """
    problem, origin = level.problem, reach(level.problem)[0]
    edges, values, widths = snapshot.edges, snapshot.values, snapshot.widths
    cumulative_mass = np.concatenate([[0], np.cumsum(values * widths)])
    domain = domain_of(problem)
    period = domain.period
    found, first_turn = {}, None
    for region in constant_states(problem):
        left, right = region.left + t * region.left_speed, region.right + t * region.right_speed
        if not left < right:
            continue
        turns = 0
        if period:  # move the interval onto the mesh by whole periods
            turns = np.floor(((left + right) / 2 - edges[0]) / period)
            left, right = left - turns * period, right - turns * period
            first_turn = turns if first_turn is None else first_turn
        first, last = np.searchsorted(edges, [max(left, edges[0]), min(right, edges[-1])])
        if last - first > 2 * END_CELLS:
            deviation = np.abs(values[first : last - 1] - region.state)
            middle, area, peak = _flattest_part(deviation, widths[first : last - 1])
            uncertainty = WAVE_TAIL_MASS_FACTOR * (area + peak * problem.max_speed * t)
            mass, x = cumulative_mass[first + middle], edges[first + middle]
        elif np.isinf(right - left) and domain.ends_in_vacuum(level.final.edges, level.h):
            # The vacuum beyond the mesh has none of the mass to its left, or all of it.
            mass, x, uncertainty = (0.0 if np.isinf(left) else cumulative_mass[-1]), origin, 0.0
        else:
            continue
        if first_turn is not None:
            mass, x = mass + (turns - first_turn) * cumulative_mass[-1], x + turns * period
        reading = mass - region.state * (x - origin) + t * region.flux
        found[region] = Reading(float(reading), float(uncertainty + snapshot.l1_uncertainty / 2))
    return found


def _flattest_part(deviation: Array, widths: Array) -> tuple[int, float, float]:
    """Find the inner eighth of the cells, or quarter if they are few, that deviates least.

    Return the index of its middle cell, and the integral and the maximum of its deviation.
    """
    parts = 8 if deviation.size >= 8 * END_CELLS else 4
    starts = np.arange(parts + 1) * deviation.size // parts
    areas = np.add.reduceat(deviation * widths, starts[:-1])
    i = 1 + int(np.argmin(areas[1:-1]))
    peak = deviation[starts[i] : starts[i + 1]].max()
    return int(starts[i] + starts[i + 1]) // 2, float(areas[i]), float(peak)


@functools.lru_cache(maxsize=8)
def _initial_readings(level: Level) -> dict[ConstantState, Reading]:
    return take_readings(level, level.snapshots[0], 0.0)
