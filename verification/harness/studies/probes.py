"""Probes: small problems with a case's flux, states and boundaries, each to expose one mistake.

A solver is run on them to find what its case leaves hidden. If it cannot take a probe, that probe
gives no evidence. The probes of scalar laws come first, and then those of systems.
"""

import functools
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np
from scipy.optimize import brentq
from scipy.special import erf

from ....reference.scalar.scalar_problem import AnyProblem
from ....reference.systems.simple_wave_problem import SimpleWaveProblem, SoundPulse
from ....reference.systems.step_problem import StepProblem
from ....reference.systems.system import System
from ....reference.systems.system_problem import SystemProblem
from ....solver import Density, Problem, Profile
from ....solver.model.arrays import Array
from ....solver.model.profile import interpolant
from ....solver.model.tags import CONSERVATION, GIVEN, LINE, RING, WALL
from ..adapters.adapter import RUN_ERRORS, SolverAdapter
from ..measures.constant_states import TimeOffset
from ..measures.judged_problem import JudgedProblem, as_scalar_law
from ..measures.jumps import is_sonic
from ..measures.level import Level
from ..measures.references import Exact
from ..measures.smoothness import is_smooth
from ..measures.thresholds import JUMP_CELLS, MOST_PROBE_START_ERROR, NEGLIGIBLE_SPEED_ERROR

PROBE_CELLS = 400
# Runs of the piecewise-constant probe that share no pattern: the cells, and the fraction of T.
STEP_PROBE_RUNS = ((331, 1.0), (467, 0.83), (653, 0.93))
# The places of that probe's jumps, as fractions of the data's interval; on no likely cell edge.
BREAKS = np.array([0.2113, 0.4051, 0.5987, 0.7919])
# How far the fastest wave of a probe travels, as a fraction of that interval.
TRAVEL = 0.04  # so that the middle of every constant state is undisturbed
MOST_TRAVEL = 0.3  # so that no wave from a boundary reaches the middle
COMPOSITE_TRAVEL = 0.15  # also the composite profile's margins, so its 280 pieces are cells
SMOOTH_TRAVEL = 0.0973  # on a smooth probe: no whole number of cells
GOLDEN = 0.6180339887  # its multiples scatter evenly modulo 1
WIDTHS = 13  # of a bump or a front that fit in the interval: its tails end below round-off
PIECES = 48  # polynomial pieces, which follow a smooth probe to round-off


class ExpansionShock(NamedTuple):
    """A run from a standing jump across the `sonic` state; the fraction `kept` of it is left."""

    kept: float
    sonic: float
    level: Level


@dataclass(frozen=True)
class Probes:
    """Runs a solver on the probes of the problem whose reference is `exact`."""

    adapter: SolverAdapter
    exact: Exact

    @property
    def has_waves(self) -> bool:
        return has_waves(self.exact.problem)

    def run(self, problem: JudgedProblem, n_cells: int) -> Level | None:
        """Run a probe straight to its final time.

        Return None if the solver declines it, breaks down, or starts from other data.
        """
        try:
            level = self.adapter.level(problem, n_cells, np.array([0, problem.final_time]))
        except RUN_ERRORS:
            return None
        level = level.starting_on_domain()
        first = level.snapshots[0]
        error = np.sum(np.abs(first.misses(problem.initial)) * first.weights(problem))
        return (
            level if error <= MOST_PROBE_START_ERROR * level.resolution + level.negligible else None
        )

    @functools.cached_property
    def time_offsets(self) -> list[TimeOffset]:
        """The measurable time offsets on the piecewise-constant probe, from coarse to fine.

        The finest run is enough if it shows clearly that there is no offset.
        """
        if not self.has_waves:
            return []
        steps = piecewise_constant_probe(as_scalar_law(self.exact.problem))
        offsets: list[TimeOffset] = []
        for n_cells, share in reversed(STEP_PROBE_RUNS):
            level = self.run(replace(steps, final_time=share * steps.final_time), n_cells)
            if level is None:
                return []
            offsets.insert(0, last := TimeOffset.of(level, -1))
            is_accurate = last.offset.uncertainty < NEGLIGIBLE_SPEED_ERROR * last.t
            if is_accurate and not last.offset.is_significant:
                break
        return [offset for offset in offsets if offset.is_sharp]

    def expansion_shock(self, n_cells: int) -> ExpansionShock | None:
        """Run from a standing jump across the sonic state that a fan of the case crosses.

        Return None if there is no such state, if the solver does not take the probe, or if the mesh
        is too coarse for the fan that should open.
        """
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
    """Return whether the problem has moving waves of a conservation law, to build probes from."""
    moves = problem.max_speed and np.ptp(problem.state_range)
    return bool(moves and CONSERVATION in problem.guarantees)


def crossing_time(problem: JudgedProblem, n_cells: int) -> float:
    """Return the time in which the fastest wave crosses a cell; NaN if no wave moves."""
    return float(np.ptp(problem.domain) / n_cells / (problem.max_speed or np.nan))


def piecewise_constant_probe(problem: AnyProblem, *, closed: bool = False) -> AnyProblem:
    """Return a probe with wide constant states, of three values with different fluxes.

    No wave reaches its boundaries. If it is `closed`, both boundaries have the same state.
    """
    low, high = problem.state_range
    between = np.linspace(low, high, 12)[3:-3]
    apart = np.abs(problem.flux(between)[:, None] - problem.flux([low, high])).min(axis=1)
    middle = between[np.argmax(apart)]
    if problem.ends == LINE:  # the vacuum is the third state
        return _with_piecewise_constant_data(problem, BREAKS[1:2], [high, middle], 2 * TRAVEL)
    left, right = (not closed and problem.far_states) or (middle, middle)
    return _with_piecewise_constant_data(problem, BREAKS, [left, high, middle, low, right])


@functools.lru_cache(maxsize=32)
def composite_profile(problem: AnyProblem) -> AnyProblem:
    """Return a probe that takes the problem's states through many shapes.

    It has a sine, ramps, and blocks of many heights that are down to a cell wide. A formula
    that is wrong only for some slopes or states shows on one of them.
    """
    (low, high), s = problem.state_range, (np.arange(PROBE_CELLS) + 0.5) / PROBE_CELLS
    scattered = GOLDEN * np.arange(20) ** 2 % 1
    blocks = np.repeat(np.r_[1, 0, 0, 1, scattered[4:]], np.tile([4, 8, 4, 12], 5))
    shapes = np.r_[(1 - np.sin(2 * np.pi * s[::4])) / 2, s[::20], 1 - s[::20], blocks]
    shares = np.linspace(COMPOSITE_TRAVEL, 1 - COMPOSITE_TRAVEL, shapes.size + 1)
    left, right = (problem.ends != LINE and problem.far_states) or ((low + high) / 2,) * 2
    values = [left, *(low + (high - low) * shapes), right]
    return _with_piecewise_constant_data(problem, shares, values, COMPOSITE_TRAVEL)


def _standing_jump(problem: AnyProblem, sonic: float, share: float) -> AnyProblem | None:
    """Return a probe with a stationary expansion shock; None if none is found.

    The jump crosses the sonic state, with f equal on both sides, at the fraction `share` of the
    data's interval. It is a weak solution, but the entropy solution is a fan.
    """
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
                return _with_piecewise_constant_data(problem, np.array([share]), sides, travel)
    return None


@functools.lru_cache(maxsize=32)
def smooth_wave(problem: AnyProblem) -> AnyProblem | None:
    """Return a probe whose solution stays smooth; None if none is found.

    On a periodic domain it is a sine. Between open boundaries it is a front from one far state to
    the other, or a bump. Where f has a kink among the states, a lower wave may avoid it.
    """
    a, b = problem.initial.edges[[0, -1]]
    s, edges = np.linspace(0, 1, 2049), np.linspace(a, b, PIECES + 1)
    for share in (0.9, 0.2):
        wave = functools.partial(_wave, problem, share)
        steepening = np.abs(np.diff(problem.flux.speed(wave(s))) / np.diff(s)).max()
        # The probe ends after at most a third of the time that a shock takes to form.
        final_time = (b - a) / max(3 * steepening, problem.max_speed / SMOOTH_TRAVEL)
        kind = Density if problem.ends == LINE else Profile
        data = interpolant(kind, wave, edges)
        if problem.ends != LINE:
            data = data.continued(far_states=problem.far_states)
        if is_smooth(probe := _with_data(problem, data, final_time)):
            return probe
    return None


def _wave(problem: AnyProblem, share: float, s: Array) -> Array:
    """Return the values of the smooth probe on 0 ≤ s ≤ 1.

    They span the fraction `share` of the range of the states, or join the far states.
    """
    (low, high), s = problem.state_range, s - 0.5
    if problem.far_states is None:
        return low + (high - low) * share * (1 + np.sin(2 * np.pi * s)) / 2
    left, right = problem.far_states
    front = left + (right - left) * (1 + erf(WIDTHS * s)) / 2
    if abs(right - left) > (high - low) / 4:
        return front
    room = max(high - max(left, right), low - min(left, right), key=abs)
    return front + share * room * np.exp(-((WIDTHS * s) ** 2))


def _with_piecewise_constant_data(
    problem: AnyProblem, shares: Array, values: list[float], travel: float = TRAVEL
) -> AnyProblem:
    """Return the problem with these `values`, and jumps at the fractions `shares` of its interval.

    It ends when the fastest wave has travelled the fraction `travel` of that interval.
    """
    a, b = problem.initial.edges[[0, -1]]
    data = type(problem.initial).piecewise_constant(np.r_[a, a + (b - a) * shares, b], values)
    steps = _with_data(problem, data, problem.final_time)
    return replace(steps, final_time=travel * (b - a) / (steps.max_speed or problem.max_speed))


def _with_data(problem: AnyProblem, data: Profile, final_time: float) -> AnyProblem:
    """Return the problem with other data and another final time."""
    if isinstance(problem, Problem):  # the paper's kind, whose data are a density
        return replace(problem, initial=cast(Density, data), final_time=final_time)
    return replace(problem, initial=data, final_time=final_time)


# Probes of a system, with its own units and boundaries


MACH = 0.4  # every term of the flux counts, and no speed is near 0
AMPLITUDE = 0.2  # of the sound wave, in sound speeds
SOUND_TRAVEL = 0.057  # the fraction of the domain that sound crosses
STEP_TRAVEL = 0.012  # so short that even the waves' tails leave each state's middle undisturbed
STEP_UP = (1.3, 0.6, 1.6)  # the middle state over the outer one, in the primitive variables
OTHER_PARAMETER_FACTOR = 5 / 3  # of γ − 1 or of g
REVERSED_MACH = 1.4  # so that a flux takes its supersonic branch too


def sound_wave(problem: SystemProblem) -> SimpleWaveProblem | None:
    """Return a smooth probe of a system: a simple wave in the densest state of its data.

    The wave runs in the direction of the data's flow; between walls, through fluid at rest. There
    is none with a source, with given boundary values, or without a sound speed.
    """
    if problem.has_a_source or problem.ends == GIVEN:
        return None
    system = problem.system
    w = system.primitive(problem.initial(np.linspace(*problem.domain, 257)))
    state = w[:, np.lexsort([w[-1], w[0]])[-1]].copy()
    if not (sound := float(system.sound_speed(state))):
        return None
    side = -1 if w[1].sum() < 0 else 1
    state[1] = 0.0 if problem.ends == WALL else side * MACH * sound
    kind = SimpleWaveProblem if problem.ends == RING else SoundPulse
    t = SOUND_TRAVEL * float(np.ptp(problem.domain)) / sound
    wave = state, AMPLITUDE, 0 if side < 0 else -1, problem.domain
    return kind(system, t, problem.boundary, *wave)


def step_up_and_down(wave: SimpleWaveProblem, share: float) -> StepProblem:
    """Return a piecewise-constant probe of a system, which lasts the fraction `share` of its time.

    It jumps from the wave's state to one in which every flux differs, and back.
    """
    (a, b), outer = wave.domain, wave.state.copy()
    outer[1] = wave.side * MACH * wave.sound_speed  # also between walls, or some fluxes would be 0
    states = [outer, outer * STEP_UP[: outer.size], outer]
    edges = np.r_[a, a + (b - a) * BREAKS[[0, -1]], b]
    t = share * STEP_TRAVEL * (b - a) / wave.max_speed
    return StepProblem(wave.system, t, wave.boundary, edges, np.array(states))


def with_other_parameter(probe: StepProblem) -> StepProblem:
    """Return the probe with a greater γ or g: for air, the γ = 5/3 of a monatomic gas.

    The waves of a solver that keeps the former value are then slower than the exact ones.
    """
    system, least = probe.system, least_parameter(probe.system)
    value = least + OTHER_PARAMETER_FACTOR * (getattr(system, system.parameter) - least)
    return _with_same_travel(probe, replace(system, **{system.parameter: value}), probe.states)


def with_reversed_flow(probe: StepProblem) -> StepProblem:
    """Return the probe with a flow the other way, which is supersonic in its outer state."""
    states = probe.states.copy()
    states[:, 1] *= -REVERSED_MACH / MACH
    return _with_same_travel(probe, probe.system, states)


def least_parameter(system: System) -> float:
    """Return the lower limit of the system's constant: 1 for γ, and 0 for g."""
    return 1.0 if system.symbol == "γ" else 0.0


def _with_same_travel(probe: StepProblem, system: System, states: Array) -> StepProblem:
    """Return the probe with this system and these states, and a fastest wave that gets as far."""
    other = replace(probe, system=system, states=states)
    return replace(other, final_time=probe.final_time * probe.max_speed / other.max_speed)


def expansion_shock(problem: SystemProblem) -> SystemProblem | None:
    """Return a probe with a stationary expansion shock, if the system has a sonic fan.

    It is a shock of the fan's family, brought to rest, with its sides swapped. That is a weak
    solution, but the entropy solution is a fan.
    """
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
