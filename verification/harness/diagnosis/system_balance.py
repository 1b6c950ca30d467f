"""What explains the balance of a system: a leak, its clock, its γ or g, or some of its fluxes."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.optimize import brentq

from ....reference.systems.system import System
from ....reference.systems.system_problem import SystemProblem
from ....solver import InputError
from ....solver.model.arrays import Array, Indices
from ..adapters.adapter import ANY_PROBLEM
from ..adapters.program import system_files_read_by
from ..measures.components import as_component, solutions_of
from ..measures.level import Level, spaced
from ..measures.measurement import Cause
from ..measures.thresholds import CONTRAST, END_CELLS, LONGEST_STEP, SMALL, SURE
from ..studies.of_systems import SystemRefinement
from .boundaries_and_leaks import LEAK_REMEDY
from .time_offsets import too_fast

STARTS = ("averages", "left", "right", "mean")  # how a cell with a jump in it was filled


@dataclass(frozen=True)
class Passage:
    """What a run made of steps: the conserved `states` in columns, over these `lengths`.

    final, weights  its values at the time t, and the lengths of their cells
    noise           for each component, the mass that rounding explains
    from_pressure   whether the final energy is one that we computed
    """

    system: System
    states: Array
    lengths: Array
    level: Level
    final: Array
    weights: Array
    noise: Array
    from_pressure: bool = False

    @classmethod
    def of(cls, levels: Sequence[Level], start: str, cells: slice = slice(None)) -> Self:
        """From a level of each component of a problem with steps."""
        problem = as_component(levels[0].problem)
        mesh = levels[0].final
        weights = mesh.weights(problem)[cells]
        if start == "averages":
            ends = mesh.edges[:-1][cells][0], mesh.edges[1:][cells][-1]
            lengths = np.diff(np.clip(problem.steps.edges, *ends))
        else:
            sides = {"left": [-1], "right": [1], "mean": [-1, 1]}[start]
            x = (mesh.places[cells] + side * 1e-3 * levels[0].h for side in sides)
            steps = (np.searchsorted(problem.steps.edges[1:-1], places) for places in x)
            lengths = np.mean(
                [np.bincount(i, weights, len(problem.steps.states)) for i in steps], axis=0
            )
        states = problem.system.conserved(problem.steps.states.T)[:, lengths > 0]
        final = np.array([level.final.values[cells] for level in levels])
        noise = np.array([4 * lv.mass_round_off + 2 * lv.final.l1_uncertainty for lv in levels])
        return cls(problem.system, states, lengths[lengths > 0], levels[0], final, weights, noise)

    @property
    def t(self) -> float:
        return self.level.problem.final_time

    @property
    def inflow(self) -> Array:
        """What the ends should have let in."""
        return -self.t * np.diff(self.system.flux(self.states[:, [0, -1]]))[:, 0]

    @property
    def excess(self) -> Array:
        return self.final @ self.weights - self.states @ self.lengths - self.inflow

    @property
    def has_moved_ends(self) -> np.ndarray:
        """For each component, whether its state at an end is no longer that of the data."""
        first, last = self.final[:, :END_CELLS], self.final[:, -END_CELLS:]
        moved = np.c_[first - self.states[:, :1], last - self.states[:, -1:]]
        # The noise is a mean over the cells, and the largest values have the fewest decimals.
        return ~(np.abs(moved).max(axis=1) * self.weights.sum() <= END_CELLS * self.noise)

    @property
    def has_undisturbed_boundaries(self) -> bool:
        return not self.has_moved_ends.any()

    @property
    def holds(self) -> bool:
        return self.has_undisturbed_boundaries and bool((np.abs(self.excess) <= self.noise).all())

    def with_parameter(self, value: float, *, from_primitive: bool) -> Self:
        """As a solver with this γ or g sees it, if it starts from the same primitive or conserved
        states."""
        system = replace(self.system, **{self.system.parameter: value})
        states, final = (
            system.conserved(self.system.primitive(q)) if is_converted else q
            for q, is_converted in ((self.states, from_primitive), (self.final, self.from_pressure))
        )
        return replace(self, system=system, states=states, final=final)


MIDDLES = (0.1, 0.5, 0.9)  # of the probe's three stretches


class Explanation(NamedTuple):
    """`problem` is the one that the solver has then solved instead."""

    cause: Cause
    problem: Callable[[], SystemProblem] | None = None


def explanations(study: SystemRefinement) -> list[Explanation]:
    """All that fit, of a balance that is off. More than one means that it cannot tell."""
    if ANY_PROBLEM not in study.tags:
        by_start = list(_in_files(study))
        if any(all(run.holds for run in runs) for runs in by_start):
            return []
        return next(filter(None, (_fitting(study, runs) for runs in by_start)), [])
    resolves_the_steps = all(np.diff(_middle_cells(run[0])).all() for run in study.step_runs)
    if not study.step_runs or not resolves_the_steps:
        return []
    runs = list(map(_over_the_jumps, study.step_runs))
    whole = [there_and_back for _, there_and_back in runs]
    if all(run.has_undisturbed_boundaries and not run.holds for run in whole):
        names = _named(study, np.abs(whole[-1].excess) > whole[-1].noise)
        evidence = f"on a probe with equal states at both ends, it makes or loses {names}"
        return [Explanation(Cause("conservation", evidence, LEAK_REMEDY))]
    return _fitting(study, [one_jump for one_jump, _ in runs])


def _in_files(study: SystemRefinement) -> Iterator[list[Passage]]:
    """For each way to start. Files do not show theirs."""
    if study.breakdown or not study.problem.far_states or len(study.seen) < len(study.parts):
        return
    from_pressure = system_files_read_by(study.scheme)[-1].from_pressure
    telling = spaced([run[0] for run in study.runs])[-3:]
    for start in STARTS if len(telling) > 1 else ():
        runs = (Passage.of(run, start) for run in study.runs if run[0] in telling)
        yield [replace(run, from_pressure=from_pressure) for run in runs]


def _middle_cells(level: Level) -> Indices:
    """Return the index of the cell in the middle of each constant state of the probe."""
    a, b = level.problem.domain
    return np.searchsorted(level.final.places, a + (b - a) * np.array(MIDDLES))


def _over_the_jumps(levels: list[Level]) -> tuple[Passage, Passage]:
    """Of a run on the probe with steps: over its first jump, and over both."""
    start = np.array([lv.snapshots[0].values for lv in levels])
    first, middle, last = _middle_cells(levels[0])
    one, both = (Passage.of(levels, "averages", slice(first, end)) for end in (middle, last))
    # Its own quadrature of the data has moved the jump a little.
    gain = start[0, first:middle] @ one.weights - one.states[0] @ one.lengths
    moved = gain / (one.states[0, 0] - one.states[0, 1]) * np.array([1, -1])
    both = replace(both, states=start[:, first:last], lengths=both.weights)
    return replace(one, lengths=one.lengths + moved), both


def _fitting(study: SystemRefinement, runs: list[Passage]) -> list[Explanation]:
    if all(run.holds for run in runs):
        return []
    found = list(_parameter(study, runs))
    if clock := _clock_shares(runs):
        return [*_clock(study, runs, *clock), *found]
    return found or list(_some_fluxes(study, runs))


def _clock_shares(runs: list[Passage]) -> tuple[Array, Array] | None:
    """If every component has gained the same share too much: that of each run, and its doubt."""
    k = int(np.argmax(np.abs(runs[-1].inflow) / runs[-1].noise))
    shares = np.array([run.excess[k] / run.inflow[k] for run in runs])
    uncertainties = np.array([abs(run.noise[k] / run.inflow[k]) for run in runs])
    for run, share, uncertainty in zip(runs, shares, uncertainties, strict=True):
        rest = np.abs(run.excess - share * run.inflow) - uncertainty * np.abs(run.inflow)
        if not (run.has_undisturbed_boundaries and (rest <= run.noise).all()):
            return None
    return shares, uncertainties


def _clock(
    study: SystemRefinement, runs: list[Passage], shares: Array, uncertainties: Array
) -> Iterator[Explanation]:
    """Of a single shock, files cannot tell a wrong time from a jump that started elsewhere."""
    last = runs[-1]
    jump, inflow = (last.states[:, 0] - last.states[:, -1]) / last.noise, last.inflow / last.noise
    is_one_shock = (jump @ inflow) ** 2 > (1 - SMALL) * (jump @ jump) * (inflow @ inflow)
    if (
        is_one_shock
        or not (np.abs(shares) > CONTRAST * uncertainties).any()
        or shares.min() < SMALL - 1
    ):
        return
    problem, cells = study.problem, np.array([run.weights.size for run in runs])
    steps = shares * [run.t / run.level.step for run in runs]
    if _agree(shares, uncertainties):
        cause = too_fast(shares[-1], ", by the balance of each component")
        reached = problem.final_time * (1 + shares[-1])
        yield Explanation(cause, lambda: replace(problem, final_time=reached))
    elif _agree(shares * cells, SURE * np.abs(shares) * cells / CONTRAST):
        evidence = (
            f"its wave speeds have the relative error {shares[-1] / runs[-1].level.spacing:.2g}/N"
        )
        yield Explanation(Cause("speed", evidence, "look at the width of a cell"))
    elif np.abs(steps).max() < (LONGEST_STEP if ANY_PROBLEM in study.tags else 1 + SURE):
        evidence = f"its time is off by up to {np.abs(steps).max():.2g} cells of the fastest wave"
        yield Explanation(Cause("final-time", evidence, "shorten the last step"))


def _parameter(study: SystemRefinement, runs: list[Passage]) -> Iterator[Explanation]:
    """One value of γ or g explains every component on every mesh."""
    system = study.problem.system
    stated = getattr(system, system.parameter)
    least = 1.0 * (system.symbol == "γ")
    for from_primitive in (True, False):
        for k in reversed(range(1, len(system.components))):

            def excess(value: float, k: int = k, way: bool = from_primitive) -> float:
                return float(runs[-1].with_parameter(value, from_primitive=way).excess[k])

            low, high = least + (stated - least) * np.array([1 / 4, 4])
            if (
                abs(excess(stated)) <= CONTRAST * runs[-1].noise[k]
                or excess(low) * excess(high) > 0
            ):
                continue
            value = brentq(excess, low, high, xtol=1e-14 * stated)
            for digits in range(2, 12):  # the shortest number that will do
                short = float(f"{value:.{digits}g}")
                others = (run.with_parameter(short, from_primitive=from_primitive) for run in runs)
                if short > least and all(run.holds for run in others):
                    yield _with_the_value(study, runs[-1], short, from_primitive)
                    return


def _with_the_value(
    study: SystemRefinement, run: Passage, value: float, from_primitive: bool
) -> Explanation:
    problem: Any = study.problem
    system = problem.system
    fluxes = _fluxes(study, (np.abs(run.excess) > run.noise) | run.has_moved_ends)
    evidence = f"{fluxes} off; {system.symbol} = {value:.11g} would explain it"
    remedy = f"the problem has {system.symbol} = {getattr(system, system.parameter):g}"

    def solved() -> SystemProblem:
        other, w = replace(system, **{system.parameter: value}), problem.states.T
        w = w if from_primitive else other.primitive(system.conserved(w))
        return replace(problem, system=other, states=w.T)

    return Explanation(Cause("flux", evidence, remedy), solved)


def _some_fluxes(study: SystemRefinement, runs: list[Passage]) -> Iterator[Explanation]:
    """Some components gain at a wrong rate, the same on every mesh. Another one is right, which a
    misplaced jump would have spoilt."""
    rates = np.array([run.excess / run.t for run in runs])
    uncertainties = np.array([run.noise / run.t for run in runs])
    is_off, is_right = (
        (np.abs(rates) > CONTRAST * uncertainties).all(0),
        (np.abs(rates) <= uncertainties).all(0),
    )
    jumps = runs[-1].states[:, 0] != runs[-1].states[:, -1]
    is_steady = all(map(_agree, rates.T, uncertainties.T))
    is_calm = all(run.has_undisturbed_boundaries for run in runs)
    if is_calm and is_steady and is_off.any() and (is_right & jumps).any():
        evidence = f"{_fluxes(study, is_off)} off, and {_fluxes(study, is_right)} right"
        yield Explanation(Cause("flux", evidence, "compare each term of it with the equations"))


def best_of(study: SystemRefinement, found: list[Explanation]) -> Cause | None:
    """A wrong clock shows in the balance of one component as a wrong flux does. Then it is the one
    under which the error of the finest run is far smaller."""
    if ANY_PROBLEM in study.tags or not found:  # the probe has all fluxes differ
        return found[0].cause if len(found) == 1 else None
    run = Passage.of(study.runs[-1], STARTS[0])
    is_sharp = (np.abs(run.inflow) > CONTRAST * run.noise).sum() > 1
    if len(found) == 1 and (is_sharp or found[0].cause.name != "speed"):
        return found[0].cause

    def error(problem: Any) -> float:
        (exact,) = solutions_of(problem, (problem.final_time,))
        parts = zip(study.runs[-1], exact.profiles, strict=True)
        errors = [np.abs(lv.final.misses(p)) @ run.weights / lv.problem.size for lv, p in parts]
        return float(np.sum(errors))

    with suppress(InputError):
        errors = [error(one.problem() if one.problem else study.problem) for one in found]
        best, *others = sorted([*errors, error(study.problem)])
        if 2 * best < others[0] and best in errors:
            return found[errors.index(best)].cause
    return None


def _agree(values: Array, uncertainties: Array) -> bool:
    return bool((values - uncertainties).max() <= (values + uncertainties).min())


def _named(study: SystemRefinement, chosen: np.ndarray) -> str:
    *first, last = np.array(study.problem.system.components)[chosen]
    return f"{', '.join(first)} and {last}" if first else str(last)


def _fluxes(study: SystemRefinement, chosen: np.ndarray) -> str:
    return f"the {_named(study, chosen)} {'fluxes are' if chosen.sum() > 1 else 'flux is'}"
