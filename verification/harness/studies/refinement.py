"""Grid-refinement studies: one solver on one case, on finer and finer meshes.

The run on one mesh is a level. A study starts with its planned levels, and adds more while a check
is undecided.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from ....solver.model.arrays import Array, Indices
from ....solver.model.tags import COMPONENT, SCALAR
from ..adapters.adapter import (
    ANY_PROBLEM,
    DECLARED_ORDER,
    OWN_STEPS,
    RERUNS,
    TIMES,
    SolverAdapter,
    Unsupported,
    crossings,
)
from ..adapters.step_laws import THREE_HALVES, StepLaw
from ..measures.constant_states import TimeOffset
from ..measures.domains import Interval, domain_of
from ..measures.judged_problem import JudgedProblem
from ..measures.level import Level, coprime_cell_counts, recent
from ..measures.level_errors import AT_THE_END, Errors
from ..measures.masses import initial_samplings
from ..measures.measurement import Measurement, Meshes, Undecided
from ..measures.norms import l1_error, snapshot_distances
from ..measures.references import ERROR_STRIDE, OUTPUT_TIMES, Exact, exact
from ..measures.residuals import Residual, residuals
from ..measures.thresholds import LONGER_STEPS_ERROR_RATIO, LONGEST_STEP
from .order_runs import OrderRuns
from .plot_data import plot_data
from .probes import Probes, smooth_wave
from .refinement_tables import CONVERGENCE_CHECKS, error_tables, godunov_table
from .study import Study, Tables

# The budget for a check that the planned levels leave undecided.
MORE_LEVELS, MOST_CELLS, MOST_SECONDS = 2, 12_800, 200
# These checks are made first, in this order, because they tell whether finer meshes are of any use.
# The flux balance is a part of the weak residual.
FIRST_CHECKS = ("convergence", "balance", "weak_residual")


def doublings(finest: int) -> tuple[int, ...]:
    """Return the numbers of cells 100, 200, 400, …, finest."""
    return tuple(100 * 2**j for j in range((finest // 100).bit_length()))


SOLVER_CELLS = doublings(1600)  # for a solver that is not ours, and may be slow
SOLVER_LEVELS = {"quick": doublings(800), "standard": SOLVER_CELLS, "deep": doublings(6400)}


@dataclass(frozen=True)
class Refinement(Study):
    """Grid-refinement study of the L¹ error, at T and over space-time.

    `cells` has the numbers of cells of the planned levels. `law` sets the particle scheme's time
    step.
    """

    cells: tuple[int, ...]
    law: StepLaw = THREE_HALVES

    needs_particles = False

    @property
    def problem(self) -> JudgedProblem:
        return self.case.problem

    @property
    def domain(self) -> Interval:
        return domain_of(self.problem)

    @property
    def adapter(self) -> SolverAdapter:
        return self.scheme.stepping(self.law)

    @cached_property
    def tags(self) -> frozenset[str]:
        tags = super().tags
        if COMPONENT not in tags:
            tags |= {SCALAR}
        if self.scheme.declaration.order:
            tags |= {DECLARED_ORDER}
        return tags

    @property
    def setting(self) -> str:
        law = self.adapter.step_law
        return f"{law.name}-N{self.cells[-1]}" if law else f"N{self.cells[-1]}"

    @property
    def cost(self) -> float:
        longer = max(self.wave_steps / self.cells[-1], 1)  # than a run of one step for each cell
        return longer * self.adapter.cost(self.problem, self.cells[-1])

    @property
    def wave_steps(self) -> float:
        """The number of time steps that a user's solver needs on the finest level; else 0."""
        is_run_here = {OWN_STEPS, RERUNS} <= self.adapter.shows
        return crossings(self.problem) * self.cells[-1] if is_run_here else 0

    @property
    def exact(self) -> Exact:
        """The reference solution, at the output times that the solver can show."""
        return exact(self.problem, OUTPUT_TIMES if TIMES in self.tags else 1)

    @cached_property
    def levels(self) -> list[Level]:
        """The planned levels, from the coarsest to the finest."""
        return self.adapter.levels(self.problem, self.cells, self.exact.times)

    @cached_property
    def errors(self) -> Errors:
        return Errors(self.exact, self.levels)

    @property
    def reference(self) -> str:
        return self.errors.solutions[-1].method

    def prepare(self) -> None:
        self.errors.of(AT_THE_END)

    def tables(self) -> Tables:
        found = (self.measurements.get(name) for name in CONVERGENCE_CHECKS)
        passed = any(one and one.status == "pass" for one in found)
        return error_tables(self.errors, self.adapter.step_law, passed)

    # Runs beyond the planned ones

    def prerequisites(self, name: str) -> list[str]:
        """Return the checks that must be made before the one with this name.

        FIRST_CHECKS precede all others, since `may_refine` reads their results. `bounds` follows
        all others, since it must hold on `all_levels`. The rest read only the levels that they ask
        for.
        """
        names = self.keys
        if name == "bounds":
            return [other for other in names if other != name]
        earlier = FIRST_CHECKS[: FIRST_CHECKS.index(name)] if name in FIRST_CHECKS else FIRST_CHECKS
        return [other for other in earlier if other in names]

    def decide(
        self, judge: Callable[[list[Level]], Measurement], *, few_output_times: bool = False
    ) -> Measurement:
        """Apply `judge` to the planned levels, and add meshes for as long as it asks for them.

        Our output times may have set the solver's time step. With `few_output_times`, a result that
        is no pass is then judged again, on runs that have only the times of the reference.
        """
        levels = self.levels
        while True:
            found, last = judge(levels), recent(levels)
            if RERUNS not in self.tags or found.status == "pass":
                return found
            try:
                if few_output_times and self.forced_step(last[0]):
                    with suppress(Undecided):
                        found = judge([self.extra_level(lv.n_cells, ERROR_STRIDE) for lv in last])
                more = list(map(self.extra_level, self._cells_to_add(found, levels)))
            except Undecided:  # the solver declines them
                return found
            if not more:
                return found
            levels = sorted([*levels, *more], key=lambda level: level.n_cells)

    def _cells_to_add(self, found: Measurement, levels: list[Level]) -> list[int]:
        """Return the numbers of cells of the meshes that could decide an undecided result."""
        cells = [level.n_cells for level in levels]
        if found.undecided is Meshes.UNRELATED and coprime_cell_counts(cells[-1])[0] not in cells:
            return coprime_cell_counts(cells[-1])
        finer = 2 * cells[-1]
        return [finer] if isinstance(found.undecided, Meshes) and self.may_refine(finer) else []

    def may_refine(self, n_cells: int) -> bool:
        """Return whether a check may have a finer mesh with this number of cells.

        It must be within the budget. Once one of FIRST_CHECKS has shown the limit to be wrong, it
        must be a mesh that has been run already.
        """
        if (n_cells, 1) in self._extra_levels:
            return True
        made = (self.measurements.get(name) for name in ("convergence", "weak_residual"))
        if any(found and found.status == "fail" for found in made):
            return False
        return (
            n_cells <= self.most_cells and self.adapter.cost(self.problem, n_cells) <= MOST_SECONDS
        )

    @property
    def most_cells(self) -> int:
        """The most cells that a further level may have.

        A viscous problem gets only one doubling, since each takes eight times the work.
        """
        return min(self.cells[-1] << (1 if self.problem.viscosity else MORE_LEVELS), MOST_CELLS)

    def rerun(self, n_cells: int, times: Array) -> Level:
        """Make a run that was not planned. Raise `Undecided` if the solver declines it."""
        try:
            return self.adapter.level(self.problem, n_cells, times)
        except Unsupported as error:
            raise Undecided(
                f"it takes a run with n_cells = {n_cells}, which the solver declines ({error})"
            ) from None

    def extra_level(self, n_cells: int, stride: int = 1) -> Level:
        """Return a further level with every `stride`-th output time. Each is run only once."""
        if (n_cells, stride) not in self._extra_levels:
            self._extra_levels[n_cells, stride] = self.rerun(n_cells, self.exact.times[::stride])
        return self._extra_levels[n_cells, stride]

    @cached_property
    def _extra_levels(self) -> dict[tuple[int, int], Level]:
        return {}

    @property
    def all_levels(self) -> list[Level]:
        """The planned levels, and all that the checks have added.

        Only the check `bounds` and the diagnosis may read this, since they come after the others.
        """
        return [*self.levels, *(self._extra_levels[key] for key in sorted(self._extra_levels))]

    @property
    def complete_levels(self) -> list[Level]:
        """The levels of `all_levels` that have every output time, from coarse to fine."""
        levels = [level for level in self.all_levels if level.times.size == self.exact.times.size]
        return sorted(levels, key=lambda level: -level.spacing)

    def smeared_contact(self, level: Level) -> float:
        """Return the L¹ error at which a contact may make a correct solver stagnate for a while."""
        return 0.0

    def forced_step(self, level: Level) -> float:
        """Return the interval between output times if it may be the solver's time step; else 0.

        Such a step is the same on every mesh, and so is the error that it makes. Where the waves
        cross many cells in that interval, the evidence must be a larger error with fewer output
        times.
        """
        between = float(level.times[-1] / max(level.times.size - 1, 1))
        if OWN_STEPS not in self.tags:
            return 0.0
        if between < LONGEST_STEP * level.step:
            return between
        if RERUNS in self.tags and level.times.size > 2:
            with suppress(Undecided):
                stride = ERROR_STRIDE if level.times.size == OUTPUT_TIMES else OUTPUT_TIMES - 1
                pair = level, self.extra_level(level.n_cells, stride)
                solution = self.errors.solutions[-1]
                error, with_fewer = (l1_error(self.problem, lv.final, solution) for lv in pair)
                if with_fewer > LONGER_STEPS_ERROR_RATIO * error:
                    return between
        return 0.0


@dataclass(frozen=True)
class FullRefinement(Refinement):
    """Grid-refinement study with the checks that apply to every solver."""

    with_plot_data: bool = False

    def without_plot_data(self) -> Self:
        return replace(self, with_plot_data=False)

    def start_uncertainty(self, level: Level) -> float:
        """Return the mass by which unseen initial values may differ from the data."""
        return initial_samplings(level).quadrature

    def distances(self, early: Indices, late: Indices) -> Array:
        """Return the L¹ distances between these pairs of snapshots of the finest level."""
        return snapshot_distances(self.levels[-1], early, late)

    def residuals_of(self, level: Level) -> tuple[Residual, Residual]:
        """Return the weak residual and the entropy residual of a level, computed only once."""
        if level not in self._residuals:
            self._residuals[level] = residuals(self.problem, level.stack)
        return self._residuals[level]

    @cached_property
    def _residuals(self) -> dict[Level, tuple[Residual, Residual]]:
        return {}

    @cached_property
    def probes(self) -> Probes:
        return Probes(self.adapter, self.exact)

    @cached_property
    def order_runs(self) -> OrderRuns:
        """The runs that measure the order on the case.

        They go straight to T if the solution is smooth and the solver can be run again. Otherwise
        they are the planned levels.
        """
        runs = OrderRuns(self.exact, self.errors.solutions[-1], self.adapter.declaration.order)
        if RERUNS in self.tags and self.exact.is_smooth:
            with suppress(Undecided):  # the solver declines such runs
                runs.run_on_meshes(self.rerun, self.cells)
        return runs.with_fallback(self.levels)

    @property
    def probe_time_offsets(self) -> list[TimeOffset]:
        """The measurable time offsets on the piecewise-constant probe."""
        return self.probes.time_offsets

    @property
    def smooth_probe(self) -> JudgedProblem | None:
        """A problem with the case's flux and boundaries and a smooth solution, if there is one."""
        return smooth_wave(self.problem) if self.probes.has_waves else None

    @cached_property
    def probe_runs(self) -> OrderRuns | None:
        """The runs that measure the order on the smooth probe, if the solver takes it."""
        probe = ANY_PROBLEM in self.tags and self.smooth_probe
        if not probe:
            return None

        def rerun(n_cells: int, times: Array) -> Level:
            if level := self.probes.run(probe, n_cells):
                return level
            raise Undecided("the solver does not take the probe")

        reference = exact(probe, ERROR_STRIDE + 1)
        runs = OrderRuns(reference, reference.final_to_round_off, self.adapter.declaration.order)
        try:
            runs.run_on_meshes(rerun, self.cells)
        except Undecided:
            return None
        return runs

    def tables(self) -> Tables:
        tables, has_own_steps = super().tables(), OWN_STEPS in self.tags
        if "weak_residual" in self.judged:
            for i, name in enumerate(("weak_residual", "entropy_residual")):
                tables["levels"][name] = [self.residuals_of(level)[i].size for level in self.levels]
        if has_own_steps:
            tables["norms"] = self.order_runs.table()
        if self.with_plot_data:
            tables |= plot_data(self.exact, self.levels[-1 if has_own_steps else 0])
        if self.with_plot_data and not has_own_steps:
            tables |= godunov_table(self.exact, self.errors)
        return tables


def dyadic_pairs(n_times: int) -> list[tuple[int, int]]:
    """Return the index pairs that bound the whole range, its halves, their halves, and so on."""
    strides = [2**j for j in range((n_times - 1).bit_length())]
    return [(i, i + stride) for stride in strides for i in range(0, n_times - stride, stride)]
