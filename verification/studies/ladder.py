"""One source on one case at finer and finer levels, against the entropy solution."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...reference import Solution
from ...solver import Run
from ...solver.problems.arrays import Array
from ...solver.problems.scalar_problem import AnyProblem
from ..measures.level import LONGEST_STEP, Level, spaced
from ..measures.measurement import Measurement, Undecided
from ..measures.modulus import Modulus
from ..measures.norms import l1_error
from ..measures.orders import Convergence, convergence_order
from ..measures.references import STOPS, STRIDE, Exact, exact
from ..measures.residuals import Residual, residuals
from ..measures.tolerances import REFERENCE_SHARE, reach
from ..solvers.source import OWN_STEPS, RERUNS, TIMES, Source, Unsupported
from ..solvers.step_laws import THREE_HALVES, StepLaw
from .ladder_tables import error_tables
from .order_runs import OrderRuns
from .portrait import portrait
from .probes import smooth_wave, try_run
from .study import Study, Tables

FEWEST_LEVELS = 3  # for an order; two will do for files, where there are no more to be had
LEAST_REFINEMENT = 1.8  # over less, the place of a shock in its cell outweighs the order
LONGER_STEPS = 1.2  # times the error: what fewer stops must cost, to show that stops set the step
# The budget for a check that the planned levels leave undecided.
MORE_LEVELS, MOST_CELLS, MOST_SECONDS = 2, 12_800, 200


def doublings(finest: int) -> tuple[int, ...]:
    """100, 200, 400, …, finest."""
    return tuple(100 * 2**j for j in range((finest // 100).bit_length()))


SOLVER_CELLS = doublings(1600)  # for a solver that is not ours, and may be slow


@dataclass(frozen=True)
class Ladder(Study):
    """A study of convergence at T and over space-time. `law` applies to the particle scheme."""

    cells: tuple[int, ...]
    law: StepLaw = THREE_HALVES

    needs_particles = False

    @property
    def problem(self) -> AnyProblem:
        return self.case.problem

    @property
    def source(self) -> Source:
        return self.scheme.stepping(self.law)

    @property
    def setting(self) -> str:
        law = self.source.step_law
        return f"{law.name}-N{self.cells[-1]}" if law else f"N{self.cells[-1]}"

    @property
    def cost(self) -> float:
        return self.source.cost(self.problem, self.cells[-1])

    @property
    def exact(self) -> Exact:
        return exact(self.problem, STOPS if self.shows(TIMES) else 1)

    def prepare(self) -> None:
        _ = self.errors

    # The runs

    @cached_property
    def levels(self) -> list[Level]:
        """The planned ones."""
        return self.source.levels(self.problem, self.cells, self.exact.times)

    def rerun(self, n_cells: int, times: Array, problem: AnyProblem | None = None) -> Level:
        """A run beyond the planned ones. Declining it leaves open what it would have decided."""
        try:
            return self.source.level(problem or self.problem, n_cells, times)
        except Unsupported as error:
            raise Undecided(
                f"it takes a run with n_cells = {n_cells}, which the solver declines ({error})"
            ) from None

    def extra_level(self, n_cells: int, stride: int = 1) -> Level:
        """With every one of the times, or every `stride`-th."""
        if (n_cells, stride) not in self._extra_levels:
            self._extra_levels[n_cells, stride] = self.rerun(n_cells, self.exact.times[::stride])
        return self._extra_levels[n_cells, stride]

    def decide(
        self, judge: Callable[[list[Level]], Measurement], *, few_stops: bool = False
    ) -> Measurement:
        """The verdict on the planned levels or, while that is undecided, on finer ones too.

        Our stops may have set the solver's time step. A judge that can do with `few_stops` then
        looks again, at runs that stop only at the times of the reference.
        """
        for levels in self._refinements():
            found, last = judge(levels), levels[-FEWEST_LEVELS:]
            if (
                found.status != "pass"
                and few_stops
                and self.shows(RERUNS)
                and self.forced_step(last[0])
            ):
                with suppress(Undecided):
                    found = judge([self.extra_level(level.n_cells, STRIDE) for level in last])
            if not found.undecided:
                break
        return found

    def forced_step(self, level: Level) -> float:
        """The time between our stops, if that may have been the solver's time step; else 0.

        Such a step is the same on every mesh, and so is the error that it makes. Where the stops
        are many cells of travel apart, a run with fewer of them must show longer steps.
        """
        between = float(level.times[-1] / max(level.times.size - 1, 1))
        if not self.shows(OWN_STEPS) or between < LONGEST_STEP * level.step:
            return between * self.shows(OWN_STEPS)
        if self.shows(RERUNS) and level.times.size > 2:
            with suppress(Undecided):
                fewer = self.extra_level(
                    level.n_cells, STRIDE if level.times.size == STOPS else STOPS - 1
                )
                errors = [
                    l1_error(self.problem, lv.final, self.solutions[-1]) for lv in (level, fewer)
                ]
                return between * (errors[1] > LONGER_STEPS * errors[0])
        return 0.0

    @property
    def most_cells(self) -> int:
        return min(self.cells[-1] << MORE_LEVELS, MOST_CELLS)

    def _refinements(self) -> Iterator[list[Level]]:
        yield (levels := spaced(self.levels, LEAST_REFINEMENT))
        for _ in range(MORE_LEVELS if self.shows(RERUNS) else 0):
            n_cells = 2 * levels[-1].n_cells
            if n_cells > MOST_CELLS or self.source.cost(self.problem, n_cells) > MOST_SECONDS:
                return
            try:
                levels = [*levels, self.extra_level(n_cells)]
            except Undecided:
                return
            yield levels

    @property
    def all_levels(self) -> list[Level]:
        """The planned ones, and the further runs of the case that were made so far."""
        return [*self.levels, *self._extra_levels.values()]

    @cached_property
    def _extra_levels(self) -> dict[tuple[int, int], Level]:
        return {}

    @property
    def runs(self) -> list[Run]:
        return [level.run for level in self.levels if level.run]

    @cached_property
    def modulus(self) -> Modulus:
        """On the finest run: lags of 2^j steps from each end, and of T/2^j throughout."""
        run, n_times = self.runs[-1], self.exact.times.size
        n_lags = (run.steps.size - n_times) // 2
        pairs = [
            *dyadic_pairs(n_times),
            *((0, n_times + j) for j in range(n_lags)),
            *((n_times + n_lags + j, n_times - 1) for j in range(n_lags)),
        ]
        return Modulus(run, np.array([(a, b) for a, b in pairs if run.steps[a] < run.steps[b]]))

    # Their errors

    @cached_property
    def solutions(self) -> list[Solution]:
        """The reference, asked to be well within its share of the finest level's error."""
        finest = self.levels[-1]
        error = l1_error(self.problem, finest.final, self.exact.solutions[-1])
        if error <= finest.negligible:
            return self.exact.solutions
        if not self.problem.on_whole_line:  # averages can be far better than any verdict needs
            error = max(error, finest.resolution / 10)
        return self.exact.tightened(REFERENCE_SHARE * error / 2)

    @property
    def reference(self) -> str:
        return self.solutions[-1].method

    def errors_of(self, level: Level) -> dict[str, float]:
        """The L¹ "error" at T, and its mean over [0, T], "spacetime_error"."""
        if level not in self._errors:
            pairs = zip(level.at(len(self.solutions)), self.solutions, strict=True)
            in_time = np.array([l1_error(self.problem, *pair) for pair in pairs])
            self._errors[level] = {"error": in_time[-1], "spacetime_error": _mean(in_time)}
        return self._errors[level]

    @cached_property
    def _errors(self) -> dict[Level, dict[str, float]]:
        return {}

    @cached_property
    def errors(self) -> dict[str, Array]:
        """By planned level."""
        rows = list(map(self.errors_of, self.levels))
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}

    @cached_property
    def reference_bounds(self) -> dict[str, float]:
        bounds = np.array([solution.error_bound for solution in self.solutions])
        return {"error": bounds[-1], "spacetime_error": _mean(bounds)}

    def usable(self, name: str, levels: list[Level]) -> Array:
        """The errors, with 0 where only round-off is left, and NaN where the reference is rough."""
        errors = np.array([self.errors_of(level)[name] for level in levels])
        bound = self.reference_bounds[name]
        judged = np.where(bound < REFERENCE_SHARE * errors, errors, np.nan)
        negligible = np.array([level.negligible for level in levels])
        return np.where(np.maximum(errors, bound) <= negligible, 0, judged)

    @property
    def fewest_levels(self) -> int:
        return FEWEST_LEVELS if self.shows(RERUNS) else 2

    def order(self, name: str) -> Convergence:
        """Over the planned levels that the reference can judge."""
        levels = spaced(self.levels, LEAST_REFINEMENT)
        kept = ~np.isnan(judged := self.usable(name, levels))
        if kept.sum() < self.fewest_levels:
            raise Undecided(
                f"no order: the reference's bound, {self.reference_bounds[name]:.2g}, is under a "
                f"tenth of the error on only {kept.sum()} levels; it takes {self.fewest_levels}"
            )
        spacings = np.array([level.spacing for level in levels])
        return convergence_order(spacings[kept], judged[kept], floor=0)

    @property
    def finest_width(self) -> float:
        """The cell width of the finest level on an even mesh that just holds every wave."""
        left, right = reach(self.problem)
        travel = self.problem.max_speed * self.problem.final_time
        return (right - left + 2 * travel * self.problem.on_whole_line) / self.cells[-1]

    def tables(self) -> Tables:
        return error_tables(self)


@dataclass(frozen=True)
class FullLadder(Ladder):
    """A ladder that also owes all that any solver does: bounds, mass, residuals and the rest."""

    portrayed: bool = False

    def without_pictures(self) -> Self:
        # For the θ-scheme, `portrayed` also picks the ladder that checks the quadrature.
        return replace(self, portrayed=False) if self.shows(OWN_STEPS) else self

    def residuals_of(self, level: Level) -> tuple[Residual, Residual]:
        if level not in self._residuals:
            self._residuals[level] = residuals(self.problem, level.stack)
        return self._residuals[level]

    @cached_property
    def _residuals(self) -> dict[Level, tuple[Residual, Residual]]:
        return {}

    @cached_property
    def order_runs(self) -> OrderRuns:
        """On the case: straight to T if it is smooth and the source allows, or else `levels`."""
        runs = OrderRuns(self.exact, self.solutions[-1], self.source.promises.order)
        if self.shows(RERUNS) and self.exact.is_smooth:
            with suppress(Undecided):  # the solver declines such runs
                runs.climb(self.rerun, self.cells)
        return runs.or_else(self.levels)

    @cached_property
    def probe_runs(self) -> OrderRuns | None:
        """The same on a smooth probe, if there is one and the solver takes it on every mesh."""
        probe = smooth_wave(self.problem) if self.shows(RERUNS) else None
        if probe is None:
            return None

        def rerun(n_cells: int, times: Array) -> Level:
            if level := try_run(self.source, probe, n_cells):
                return level
            raise Undecided("the solver does not take the probe")

        reference = exact(probe, STRIDE + 1)
        try:
            runs = OrderRuns(reference, reference.solutions[-1], self.source.promises.order)
            runs.climb(rerun, self.cells)
        except Undecided:
            return None
        return runs

    def tables(self) -> Tables:
        tables = super().tables()
        if self.shows(TIMES):
            for i, name in enumerate(("weak_residual", "entropy_residual")):
                tables["levels"][name] = [self.residuals_of(level)[i].size for level in self.levels]
        if self.shows(OWN_STEPS):
            tables["norms"] = self.order_runs.table()
        if self.portrayed:
            tables |= portrait(self.exact, self.levels[-1 if self.shows(OWN_STEPS) else 0])
        return tables


def dyadic_pairs(n_times: int) -> list[tuple[int, int]]:
    """The ends of the whole range of indices, of its halves, of their halves, and so on."""
    lags = [2**j for j in range((n_times - 1).bit_length())]
    return [(i, i + lag) for lag in lags for i in range(0, n_times - lag, lag)]


def _mean(in_time: Array) -> float:
    """By the trapezoid rule."""
    return float(((in_time[1:] + in_time[:-1]) / 2).mean()) if in_time.size > 1 else np.nan
