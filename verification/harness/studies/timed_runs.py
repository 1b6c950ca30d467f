"""One timed run of a comparison: a scheme on a case and a mesh, straight to the final time."""

import itertools
import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from uuid import UUID

import numpy as np

from ....reference.systems.system_problem import SystemProblem
from ....solver import InputError
from ....solver.cfl import courant_number, meets_paper_cfl
from ....solver.model.road import road_problem
from ....solver.scheme import MAX_MONITORED_STEPS
from ..adapters.adapter import RUN_ERRORS, BadOutput, Unsupported
from ..adapters.compared_schemes import ComparedScheme
from ..adapters.particles import Particles
from ..adapters.schemes import Solver
from ..adapters.step_laws import BASE_CELLS
from ..execution.stopwatch import Stopwatch
from ..measures.components import Component, components_of
from ..measures.judged_problem import JudgedProblem
from ..measures.snapshot import Snapshot, Stack
from ..measures.thresholds import BLOW_UP_FACTOR
from .study import Outcome, Study

OK, DECLINED, FAILED = "ok", "declined", "failed"  # the statuses of a run

# A quick run is mostly noise. It is repeated until so many seconds or repeats are reached.
SHORTEST_TIMING, MOST_REPEATS = 0.03, 5
# The size of an untimed first call: a function gets this share of the final time, and a particle
# scheme so many cells.
WARM_UP_SHARE, WARM_UP_CELLS = 1e-3, 8

_warmed_up: set[UUID] = set()  # the series of which this process has made the untimed call


def scalar_parts(problem: JudgedProblem | SystemProblem) -> tuple[JudgedProblem, ...]:
    """Return the components of a system, or else the problem itself."""
    return components_of(problem) if isinstance(problem, SystemProblem) else (problem,)


@dataclass(frozen=True)
class Solved(Outcome):
    """The outcome of a run that gave a solution. `seconds` is the scheme's own processor time.

    snapshots  the solution at the final time, one snapshot for each component
    n_steps    the number of time steps; NaN if the scheme chose them
    """

    snapshots: tuple[Snapshot, ...] = ()
    n_steps: float = math.nan


@dataclass(frozen=True)
class TimedRun(Study):
    """One run of a compared scheme. It is a task for the executors, and has no checks.

    Its outcome has the table "run", with a `status` and a `note`, and is `Solved` if all went well.
    `series` is shared by the runs that differ only in their mesh.
    """

    compared: ComparedScheme
    n_cells: int
    series: UUID

    less_work = "Fewer cells"

    @property
    def id(self) -> str:
        return f"{self.compared.label!r} on {self.case.name!r} with N = {self.n_cells}"

    @property
    def built_in(self) -> bool:
        return self.compared.built_in

    @property
    def cost(self) -> float:
        if self.built_in and isinstance(self.scheme, Solver):  # Godunov's scheme is compiled
            return 1e-9 * self.n_cells**2
        try:
            return self.scheme.cost(self.case.problem, self.n_cells) / 2  # of one mesh alone
        except InputError:  # it will be declined
            return 0.0

    def run_in_place(self) -> Outcome:
        try:
            with np.errstate(all="ignore"):
                return self._solved()
        except Exception as error:
            return self.aborted(self.attributed(error))

    def aborted(self, error: BaseException, observation: str = "") -> Outcome:
        status = DECLINED if isinstance(error, Unsupported) else FAILED
        return Outcome(self.id, {"run": {"status": [status], "note": str(error)}}, math.nan)

    def _solved(self) -> Solved:
        """Make the run, and take the least of its times. Raise one of RUN_ERRORS if it fails."""
        adapter, stopwatch = self.compared.adapter, Stopwatch()
        n_steps = self._n_steps(adapter) if isinstance(adapter, Particles) else math.nan
        self._warm_up()
        while stopwatch.wall < SHORTEST_TIMING and len(stopwatch.laps) < MOST_REPEATS:
            if isinstance(adapter, Particles):
                snapshots = self._run_particles(adapter, self.n_cells, int(n_steps), stopwatch)
            else:
                snapshots = self._run_function(adapter, self.case.problem.final_time, stopwatch)
        self._require_bounded(snapshots)
        tables = {"run": {"status": [OK], "note": self._cfl_note(n_steps)}}
        return Solved(self.id, tables, min(stopwatch.laps), snapshots=snapshots, n_steps=n_steps)

    def _warm_up(self) -> None:
        """Make a short call first, once in each process, for what a scheme imports or builds."""
        if self.series in _warmed_up:
            return
        _warmed_up.add(self.series)
        adapter, problem = self.compared.adapter, self.case.problem
        with suppress(*RUN_ERRORS):  # the run itself will tell
            if isinstance(adapter, Particles):
                n_steps = adapter.law.n_steps(problem, min(self.n_cells, BASE_CELLS))
                self._run_particles(adapter, WARM_UP_CELLS, n_steps, Stopwatch())
            else:
                self._run_function(adapter, WARM_UP_SHARE * problem.final_time, Stopwatch())

    def _run_function(self, solver: Solver, end: float, watch: Stopwatch) -> tuple[Snapshot, ...]:
        """Run a function up to the time `end`. Reading its output is not timed."""
        # A user's solver always starts with t = 0. Godunov's mesh would grow for that output time.
        times = np.array([end] if self.built_in else [0, end])
        parts = scalar_parts(self.case.problem)

        def timed(problem: object, n_cells: int, stops: list[float]) -> Iterable[object]:
            with watch.lap():
                output = solver.function(problem, n_cells, stops)
                if isinstance(output, Iterator):  # a generator works only while it is read
                    return list(itertools.islice(output, len(stops) + 1))
                return output

        adapter = replace(solver, function=timed)
        if len(parts) > 1:
            adapter = adapter.sharing_runs()
        return tuple(adapter.level(part, self.n_cells, times).final for part in parts)

    def _run_particles(
        self, scheme: Particles, n_cells: int, n_steps: int, watch: Stopwatch
    ) -> tuple[Snapshot, ...]:
        """Run a particle scheme without its monitor, whatever the CFL condition says."""
        with watch.lap():
            run = scheme.run(self.case.problem, n_cells, n_steps, [n_steps], monitor=False)
        try:
            return (Snapshot(Stack.of_run(run, 1).densities()[0]),)
        except InputError:
            raise BadOutput(
                "the solution has blown up: particles have crossed, or are not finite"
            ) from None

    def _n_steps(self, scheme: Particles) -> int:
        """Return a particle scheme's number of steps. Decline a run that it cannot make."""
        try:
            n_steps = scheme.law.n_steps(road_problem(self.case.problem), self.n_cells)
        except InputError as error:
            raise Unsupported(str(error)) from None
        if n_steps > MAX_MONITORED_STEPS:
            raise Unsupported(
                f"the run needs more than our limit of {MAX_MONITORED_STEPS:,} steps: use fewer "
                "cells, a smaller alpha or a larger Courant number"
            )
        return n_steps

    def _require_bounded(self, snapshots: tuple[Snapshot, ...]) -> None:
        """Raise BadOutput if the values, though finite, dwarf those of the exact solution."""
        for part, snapshot in zip(scalar_parts(self.case.problem), snapshots, strict=True):
            largest, exact = np.abs(snapshot.values).max(), np.abs(part.state_range).max()
            scale = max(exact, part.unit) if isinstance(part, Component) else exact or 1
            if largest > BLOW_UP_FACTOR * scale:
                raise BadOutput(
                    f"the solution has blown up: it reaches {largest:.3g} in size, and the exact "
                    f"one at most {exact:.3g}"
                )

    def _cfl_note(self, n_steps: float) -> str:
        """Say that a run violates the paper's CFL condition, or a declared limit; else ""."""
        scheme = self.compared.adapter
        if not isinstance(scheme, Particles):
            return ""
        run = self.case.problem, self.n_cells, int(n_steps)
        if not math.isnan(scheme.theta) and not meets_paper_cfl(*run, scheme.theta):
            return "the step violates the CFL condition θC < 1"
        if courant_number(*run) > scheme.max_courant:
            return f"the Courant number is above the declared limit {scheme.max_courant:g}"
        return ""
