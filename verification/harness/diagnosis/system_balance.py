"""The causes that explain a wrong flux balance of a system.

Between two undisturbed constant states, the integral of each conserved component q changes by

    ∫ q(x, t) dx − ∫ q(x, 0) dx = t (f(q_left) − f(q_right)).

The right side is the *inflow*, and what a run gains beyond it is its *excess*. The pattern of the
excess over components and meshes shows a leak, a wrong time, a wrong γ or g, or some wrong fluxes.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple, Self, cast

import numpy as np
from scipy.optimize import brentq

from ....reference.systems.step_problem import StepProblem
from ....reference.systems.system import System
from ....reference.systems.system_problem import SystemProblem
from ....solver import InputError
from ....solver.model.arrays import Array, Indices, all_digits
from ..adapters.adapter import ANY_PROBLEM
from ..adapters.program import system_files_read_by
from ..measures.components import as_component, solutions_of
from ..measures.level import Level, spaced
from ..measures.measurement import Cause
from ..measures.thresholds import (
    END_CELLS,
    EXPLANATION_ERROR_RATIO,
    FEWEST_LEVELS,
    LEAST_SYSTEM_SPEED_FACTOR,
    LONGEST_STEP,
    LONGEST_STEP_IN_FILES,
    PARAMETER_SEARCH_FACTORS,
    ROUND_NUMBER_DIGITS,
    ROUND_NUMBER_ZEROS,
    SINGLE_SHOCK_MISALIGNMENT,
    STANDS_OUT_FACTOR,
    SYSTEM_MISCOUNT_SPREAD,
)
from ..studies.of_systems import SystemRefinement
from ..studies.probes import least_parameter, with_reversed_flow
from .boundaries_and_leaks import LEAK_REMEDY
from .time_offsets import speed_cause

# How a solver may fill a cell that contains a jump: with its average, or with the value at its
# centre. If the jump lies on that centre, the value is the left state, the right one or their mean.
INITIALISATIONS = ("averages", "left", "right", "mean")
# The middles of the probe's three constant states, as shares of the domain.
PROBE_STATE_MIDDLES = (0.1, 0.5, 0.9)
FLUX_REMEDY = "compare each term of it with the equations"


@dataclass(frozen=True)
class FluxBalance:
    """Integral flux balance of a run with piecewise-constant data.

    states         the conserved states of the data, in columns
    lengths        the length that each of those states covers
    level          the run, as the level of its first component
    final          the values at the final time, a row for each component
    weights        the length of each cell
    round_off      for each component, the error of its integral that rounding explains
    from_pressure  whether the final energy was computed here, from the pressure in a file
    """

    system: System
    states: Array
    lengths: Array
    level: Level
    final: Array
    weights: Array
    round_off: Array
    from_pressure: bool = False

    @classmethod
    def of(cls, levels: Sequence[Level], initialisation: str, cells: slice = slice(None)) -> Self:
        """Return the balance over `cells` of a run, given as one level for each component."""
        problem = as_component(levels[0].problem)
        mesh, data = levels[0].final, problem.steps
        weights = mesh.weights(problem)[cells]
        if initialisation == "averages":
            interval = mesh.edges[:-1][cells][0], mesh.edges[1:][cells][-1]
            lengths = np.diff(np.clip(data.edges, *interval))
        else:
            sides = {"left": [-1], "right": [1], "mean": [-1, 1]}[initialisation]
            samples = (mesh.places[cells] + side * 1e-3 * levels[0].h for side in sides)
            pieces = (np.searchsorted(data.edges[1:-1], x) for x in samples)
            lengths = np.mean([np.bincount(i, weights, len(data.states)) for i in pieces], axis=0)
        states = problem.system.conserved(data.states.T)[:, lengths > 0]
        final = np.array([level.final.values[cells] for level in levels])
        round_off = np.array([4 * lv.mass_round_off + 2 * lv.final.l1_uncertainty for lv in levels])
        return cls(
            problem.system, states, lengths[lengths > 0], levels[0], final, weights, round_off
        )

    @property
    def t(self) -> float:
        """The final time of the run."""
        return self.level.problem.final_time

    @property
    def inflow(self) -> Array:
        """The exact gain of each component through the boundaries, t (f(q_left) − f(q_right))."""
        return -self.t * np.diff(self.system.flux(self.states[:, [0, -1]]))[:, 0]

    @property
    def excess(self) -> Array:
        """The gain of each component beyond its inflow."""
        return self.final @ self.weights - self.states @ self.lengths - self.inflow

    @property
    def is_disturbed(self) -> np.ndarray:
        """For each component, whether its state at a boundary is no longer that of the data."""
        first, last = self.final[:, :END_CELLS], self.final[:, -END_CELLS:]
        changes = np.c_[first - self.states[:, :1], last - self.states[:, -1:]]
        # The round-off is a mean over the cells, and the largest values have the fewest decimals.
        return ~(np.abs(changes).max(axis=1) * self.weights.sum() <= END_CELLS * self.round_off)

    @property
    def has_undisturbed_boundaries(self) -> bool:
        return not self.is_disturbed.any()

    @property
    def is_off(self) -> np.ndarray:
        """For each component, whether it has an excess, or another state at a boundary."""
        return np.asarray((np.abs(self.excess) > self.round_off) | self.is_disturbed)

    @property
    def holds(self) -> bool:
        """Whether the boundaries are undisturbed, and every excess is within round-off."""
        return self.has_undisturbed_boundaries and bool(
            (np.abs(self.excess) <= self.round_off).all()
        )

    def with_parameter(self, value: float, *, from_primitive: bool) -> Self:
        """Return the balance as a solver with this value of γ or g sees it.

        That solver starts from the same primitive states, or else from the same conserved ones.
        """
        system = replace(self.system, **{self.system.parameter: value})
        states, final = (
            system.conserved(self.system.primitive(q)) if is_converted else q
            for q, is_converted in ((self.states, from_primitive), (self.final, self.from_pressure))
        )
        return replace(self, system=system, states=states, final=final)


class Explanation(NamedTuple):
    """A cause that fits the balance.

    solved_problem  builds the problem that the solver has then solved in place of the given one
    """

    cause: Cause
    solved_problem: Callable[[], SystemProblem] | None = None


def explain_imbalance(study: SystemRefinement) -> list[Explanation]:
    """Return every explanation that fits a wrong flux balance; none if the balance holds.

    The balance is that of a probe if the solver takes one, and else that of the case.
    """
    return _explain_probe(study) if _takes_the_probe(study) else _explain_case(study)


def choose_cause(study: SystemRefinement, explanations: list[Explanation]) -> Cause | None:
    """Return the cause of the one explanation that the evidence singles out, if there is one.

    On the probe every flux differs across the jump, so a sole explanation is enough. On the case
    only one component may have an inflow, and a wrong time then looks like a wrong flux. There the
    explanation must make the error of the finest run far smaller.
    """
    if not explanations or _takes_the_probe(study):
        return explanations[0].cause if len(explanations) == 1 else None
    finest = FluxBalance.of(study.runs[-1], "averages")
    has_two_inflows = (np.abs(finest.inflow) > STANDS_OUT_FACTOR * finest.round_off).sum() > 1
    if len(explanations) == 1 and (has_two_inflows or explanations[0].cause.name != "speed"):
        return explanations[0].cause

    def error_against(problem: SystemProblem) -> float:
        """Return the sum of the finest run's relative L¹ errors, taken as a run of `problem`."""
        (exact,) = solutions_of(problem, (problem.final_time,))
        errors = [
            np.abs(level.final.misses(profile)) @ finest.weights / level.problem.size
            for level, profile in zip(study.runs[-1], exact.profiles, strict=True)
        ]
        return float(np.sum(errors))

    with suppress(InputError):
        errors = [
            error_against(one.solved_problem() if one.solved_problem else study.problem)
            for one in explanations
        ]
        best, *others = sorted([*errors, error_against(study.problem)])
        if EXPLANATION_ERROR_RATIO * best < others[0] and best in errors:
            return explanations[errors.index(best)].cause
    return None


# The balances of the case, and of the probe


def _explain_case(study: SystemRefinement) -> list[Explanation]:
    """Return the explanations from the three finest runs of the case, or else from more of them.

    Coarser runs are taken in one by one. Their last step is longer and their round-off smaller, so
    they can show a time offset that the finest runs hide.
    """
    has_constant_ends = isinstance(study.problem, StepProblem) and study.problem.far_states
    if study.breakdown or not has_constant_ends or len(study.seen) < len(study.parts):
        return []
    levels = spaced([run[0] for run in study.runs])
    runs = [run for run in study.runs if run[0] in levels]
    counts = range(min(FEWEST_LEVELS, len(runs)), len(runs) + 1) if len(runs) > 1 else ()
    return next(filter(None, (_explain_runs(study, runs[-count:]) for count in counts)), [])


def _explain_runs(study: SystemRefinement, runs: list[tuple[Level, ...]]) -> list[Explanation]:
    """Return the explanations for the first initialisation that has any, unless one balances."""
    from_pressure = any(file.from_pressure for file in system_files_read_by(study.scheme)[-1:])
    candidates = [
        [replace(FluxBalance.of(run, initialisation), from_pressure=from_pressure) for run in runs]
        for initialisation in INITIALISATIONS
    ]
    if any(all(balance.holds for balance in balances) for balances in candidates):
        return []
    return next(filter(None, (_explain(study, balances) for balances in candidates)), [])


def _takes_the_probe(study: SystemRefinement) -> bool:
    """Return whether the solver has run the piecewise-constant probe, and resolved its states."""
    return ANY_PROBLEM in study.tags and _resolve_the_states(study.step_runs)


def _resolve_the_states(runs: list[list[Level]]) -> bool:
    """Return whether there are runs of the probe, each with a cell for every constant state."""
    return bool(runs) and all(np.diff(_middle_cells(run[0])).all() for run in runs)


def _explain_probe(study: SystemRefinement) -> list[Explanation]:
    """Return the explanations from the probe, whose data jump to another state and back.

    Over both jumps the inflow is zero, so an excess is a leak. The first jump tests the fluxes.
    """
    over_one_jump, over_both = zip(*map(_balances_of_probe, study.step_runs), strict=True)
    if all(balance.has_undisturbed_boundaries and not balance.holds for balance in over_both):
        names = _list_components(study, np.abs(over_both[-1].excess) > over_both[-1].round_off)
        evidence = f"on a probe with equal states at both boundaries, it makes or loses {names}"
        return [Explanation(Cause("conservation", evidence, LEAK_REMEDY))]
    return _explain(study, list(over_one_jump))


def first_jump_balances(runs: list[list[Level]]) -> list[FluxBalance]:
    """Return the balance over the probe's first jump for each run; none if they are too coarse."""
    return [_balances_of_probe(run)[0] for run in runs] if _resolve_the_states(runs) else []


def _middle_cells(level: Level) -> Indices:
    """Return the index of the cell in the middle of each constant state of the probe."""
    a, b = level.problem.domain
    return np.searchsorted(level.final.places, a + (b - a) * np.array(PROBE_STATE_MIDDLES))


def _balances_of_probe(levels: list[Level]) -> tuple[FluxBalance, FluxBalance]:
    """Return the balances of one run on the probe: over its first jump, and over both."""
    initial = np.array([level.snapshots[0].values for level in levels])
    first, middle, last = _middle_cells(levels[0])
    one, both = (FluxBalance.of(levels, "averages", slice(first, end)) for end in (middle, last))
    # The solver's own quadrature of the data has moved the jump a little.
    gain = initial[0, first:middle] @ one.weights - one.states[0] @ one.lengths
    moved = gain / (one.states[0, 0] - one.states[0, 1]) * np.array([1, -1])
    both = replace(both, states=initial[:, first:last], lengths=both.weights)
    return replace(one, lengths=one.lengths + moved), both


# The explanations


def _explain(study: SystemRefinement, balances: list[FluxBalance]) -> list[Explanation]:
    """Return the explanations that fit the balances of several meshes, given coarsest first."""
    if all(balance.holds for balance in balances):
        return []
    by_parameter = list(_wrong_parameter(study, balances))
    if time_errors := _relative_time_errors(balances):
        return [*_wrong_time(study, balances, *time_errors), *by_parameter]
    return by_parameter or list(_wrong_fluxes(study, balances))


def _relative_time_errors(balances: list[FluxBalance]) -> tuple[Array, Array] | None:
    """Return ε on each mesh, and its uncertainty, if excess = ε · inflow in every component.

    The solution is then that of the time (1 + ε) t. The most precise component gives ε.
    """
    k = int(np.argmax(np.abs(balances[-1].inflow) / balances[-1].round_off))
    epsilons = np.array([one.excess[k] / one.inflow[k] for one in balances])
    uncertainties = np.array([abs(one.round_off[k] / one.inflow[k]) for one in balances])
    for one, epsilon, uncertainty in zip(balances, epsilons, uncertainties, strict=True):
        residual = np.abs(one.excess - epsilon * one.inflow) - uncertainty * np.abs(one.inflow)
        if not (one.has_undisturbed_boundaries and (residual <= one.round_off).all()):
            return None
    return epsilons, uncertainties


def _wrong_time(
    study: SystemRefinement, balances: list[FluxBalance], epsilons: Array, uncertainties: Array
) -> Iterator[Explanation]:
    """Yield `speed` if ε or ε N is independent of the mesh, or else `final-time`.

    The last needs a time offset ε t of no more than one time step.
    """
    if (
        _is_single_shock(balances[-1])
        or not (np.abs(epsilons) > STANDS_OUT_FACTOR * uncertainties).any()
        or epsilons.min() < LEAST_SYSTEM_SPEED_FACTOR - 1
    ):
        return
    problem, cells = study.problem, np.array([one.weights.size for one in balances])
    cells_crossed = np.abs(epsilons * [one.t / one.level.step for one in balances]).max()
    if _agree(epsilons, uncertainties):
        cause = speed_cause(epsilons[-1], ", by the balance of each component")
        reached = problem.final_time * (1 + epsilons[-1])
        yield Explanation(cause, lambda: replace(problem, final_time=reached))
    elif _agree(
        epsilons * cells, SYSTEM_MISCOUNT_SPREAD * np.abs(epsilons) * cells / STANDS_OUT_FACTOR
    ):
        miscount = epsilons[-1] / balances[-1].level.spacing
        evidence = f"its wave speeds have the relative error {miscount:.2g}/N"
        yield Explanation(Cause("speed", evidence, "look at the width of a cell"))
    elif cells_crossed < (LONGEST_STEP if _takes_the_probe(study) else LONGEST_STEP_IN_FILES):
        evidence = (
            "its final time is off by up to the time in which the fastest wave crosses "
            f"{cells_crossed:.2g} cells"
        )
        yield Explanation(Cause("final-time", evidence, "shorten the last step"))


def _is_single_shock(balance: FluxBalance) -> bool:
    """Return whether the jumps of q and f(q) are parallel, as Rankine–Hugoniot has them at a shock.

    The balance then cannot tell a wrong time from a jump that started elsewhere.
    """
    jump = (balance.states[:, 0] - balance.states[:, -1]) / balance.round_off
    inflow = balance.inflow / balance.round_off
    least_square = (1 - SINGLE_SHOCK_MISALIGNMENT) * (jump @ jump) * (inflow @ inflow)
    return bool((jump @ inflow) ** 2 > least_square)


def _wrong_parameter(study: SystemRefinement, balances: list[FluxBalance]) -> Iterator[Explanation]:
    """Yield `flux` if one other value of γ or g balances every component on every mesh.

    The value is a root of one component's excess on the finest mesh.
    """
    system, finest = study.problem.system, balances[-1]
    stated, lower_limit = getattr(system, system.parameter), least_parameter(system)
    for from_primitive in (True, False):
        for k in reversed(range(1, len(system.components))):

            def excess(value: float, k: int = k, from_primitive: bool = from_primitive) -> float:
                return float(finest.with_parameter(value, from_primitive=from_primitive).excess[k])

            low, high = lower_limit + (stated - lower_limit) * np.array(PARAMETER_SEARCH_FACTORS)
            is_negligible = abs(excess(stated)) <= STANDS_OUT_FACTOR * finest.round_off[k]
            if is_negligible or excess(low) * excess(high) > 0:
                continue
            root = brentq(excess, low, high, xtol=1e-14 * stated)
            if _shortest_fit(balances, root, from_primitive):
                yield _parameter_explanation(study, balances, root, from_primitive)
                return


def _shortest_fit(balances: list[FluxBalance], root: float, from_primitive: bool) -> float | None:
    """Return `root` with the fewest digits for which every balance holds; None if there is none."""
    for digits in range(2, 12):
        value = float(f"{root:.{digits}g}")
        others = (one.with_parameter(value, from_primitive=from_primitive) for one in balances)
        if value > least_parameter(balances[-1].system) and all(one.holds for one in others):
            return value
    return None


def _confirmed_value(
    study: SystemRefinement, balances: list[FluxBalance], root: float, from_primitive: bool
) -> float | None:
    """Return the value of γ or g near `root`, if it explains more than it was fitted to.

    One equation has a root whatever is wrong with the flux. So a solver that takes probes must
    balance with that value in another flow too. On the case, the value must explain more than one
    steady excess, or else be a round number.
    """
    if _takes_the_probe(study):
        further = first_jump_balances(study.run_step_probe(with_reversed_flow))
        return _shortest_fit([*balances, *further], root, from_primitive) if further else None
    finest, value = balances[-1], _shortest_fit(balances, root, from_primitive)
    is_one_equation = (
        finest.is_off.sum() == 1 and finest.has_undisturbed_boundaries and _is_steady(balances)
    )
    if value is None or not is_one_equation:
        return value
    # A number is round only if the balance fixes far more digits than it has.
    digits = len(f"{value:.11e}".partition("e")[0].replace(".", "").rstrip("0"))
    nearby = value + 10.0 ** (np.floor(np.log10(value)) + 1 - digits - ROUND_NUMBER_ZEROS)
    is_sharp = not finest.with_parameter(nearby, from_primitive=from_primitive).holds
    return value if digits <= ROUND_NUMBER_DIGITS and is_sharp else None


def _parameter_explanation(
    study: SystemRefinement, balances: list[FluxBalance], root: float, from_primitive: bool
) -> Explanation:
    """Return the explanation that the solver has the value `root` of γ or g, or acts as if."""
    system = study.problem.system
    evidence = f"{fluxes_are(study, balances[-1].is_off)} off"
    remedy = FLUX_REMEDY
    if value := _confirmed_value(study, balances, root, from_primitive):
        evidence += f"; {system.symbol} = {value:.11g} would explain it"
        stated = all_digits(getattr(system, system.parameter))
        remedy = f"the problem has {system.symbol} = {stated}"

    def solved_problem() -> SystemProblem:
        problem = cast(StepProblem, study.problem)  # as is every case that has a balance
        other, w = replace(system, **{system.parameter: root}), problem.states.T
        w = w if from_primitive else other.primitive(system.conserved(w))
        return replace(problem, system=other, states=w.T)

    return Explanation(Cause("flux", evidence, remedy), solved_problem)


def _wrong_fluxes(study: SystemRefinement, balances: list[FluxBalance]) -> Iterator[Explanation]:
    """Yield `flux` if some components gain at a wrong rate, the same on every mesh.

    Another component must jump and be right, which rules out a misplaced jump. One that gains
    nothing at all may have a right flux, and never be updated.
    """
    rates = np.array([one.excess / one.t for one in balances])
    uncertainties = np.array([one.round_off / one.t for one in balances])
    is_off = (np.abs(rates) > STANDS_OUT_FACTOR * uncertainties).all(0)
    is_right = (np.abs(rates) <= uncertainties).all(0)
    has_a_jump = balances[-1].states[:, 0] != balances[-1].states[:, -1]
    gains_nothing = np.abs(balances[-1].excess + balances[-1].inflow) <= balances[-1].round_off
    if (is_off & gains_nothing).any() or not _is_steady(balances):
        return
    is_undisturbed = all(one.has_undisturbed_boundaries for one in balances)
    if is_undisturbed and is_off.any() and (is_right & has_a_jump).any():
        evidence = f"{fluxes_are(study, is_off)} off, and {fluxes_are(study, is_right)} right"
        yield Explanation(Cause("flux", evidence, FLUX_REMEDY))


def _is_steady(balances: list[FluxBalance]) -> bool:
    """Return whether each component gains its excess at the same rate on every mesh."""
    rates = np.array([one.excess / one.t for one in balances])
    uncertainties = np.array([one.round_off / one.t for one in balances])
    return all(map(_agree, rates.T, uncertainties.T))


def _agree(values: Array, uncertainties: Array) -> bool:
    """Return whether one number lies within the uncertainty of every value."""
    return bool((values - uncertainties).max() <= (values + uncertainties).min())


def _list_components(study: SystemRefinement, chosen: np.ndarray) -> str:
    """Return the names of the chosen components, as in "density, momentum and energy"."""
    *first, last = np.array(study.problem.system.components)[chosen]
    return f"{', '.join(first)} and {last}" if first else str(last)


def fluxes_are(study: SystemRefinement, chosen: np.ndarray) -> str:
    """Return the start of a sentence on the chosen components, as in "the energy flux is"."""
    verb = "fluxes are" if chosen.sum() > 1 else "flux is"
    return f"the {_list_components(study, chosen)} {verb}"
