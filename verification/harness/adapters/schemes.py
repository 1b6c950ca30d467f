"""The schemes that can be run: the paper's, and anybody's solver function."""

import reprlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from ....solver import Density, InputError, Problem, Profile, Run, solve
from ....solver.model.arrays import Array, finite_number, finite_vector
from ....solver.run import steps_at
from ....solver.scheme import MAX_MONITORED_STEPS, estimated_seconds
from ...readers.solutions.meshes import snapshot_of_points
from ..execution.clock import solver_clock
from ..measures.components import components_of, whole_problem
from ..measures.judged_problem import JudgedProblem
from ..measures.level import Level
from ..measures.measurement import Undecided
from ..measures.snapshot import Snapshot, Stack
from ..measures.tolerances import RoundOff
from .adapter import (
    ANY_PROBLEM,
    ANY_TIME,
    OWN_STEPS,
    PARTICLES,
    RERUNS,
    RUN_ERRORS,
    TIMES,
    BadOutput,
    Declaration,
    SolverAdapter,
    mesh_misfit,
    solver_errors,
)
from .step_laws import THREE_HALVES, StepLaw

SolverFunction = Callable[[Any, int, list[float]], Iterable[Any]]
T = TypeVar("T")
F = TypeVar("F", bound=SolverFunction)


def declare(
    *,
    order: float | None = None,
    bounds: bool = True,
    tv: bool = True,
    cases: str | Iterable[str] = "paper",
) -> Callable[[F], F]:
    """Decorate a solver with what it promises.

    order       its order on smooth solutions
    bounds, tv  with False, a breach is measured and shown, but does not fail
    cases       the built-in cases that it takes: "paper", "classic", "all", or patterns of names
    """
    if order is not None:
        order = finite_number(order, "order", positive=True)
    names = tuple(cases) if isinstance(cases, Iterable) and not isinstance(cases, str) else (cases,)
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(
            f'cases must be "paper", "classic", "all" or patterns of names, '
            f"not {reprlib.repr(cases)}"
        )
    declaration = Declaration(order, bounds, tv, names)

    def attach(function: F) -> F:
        function.ftlverify_promises = declaration  # type: ignore[attr-defined]
        return function

    return attach


@dataclass(frozen=True)
class Solver(SolverAdapter):
    """`function(problem, n_cells, times)` gives (edges, averages) or (x, values) for each time."""

    name: str
    function: SolverFunction
    spec: str = ""
    tolerance: float = 0.0

    shows = frozenset({TIMES, RERUNS, ANY_TIME, ANY_PROBLEM, OWN_STEPS})

    @property
    def declaration(self) -> Declaration:
        return getattr(self.function, "ftlverify_promises", Declaration())

    def sharing_runs(self) -> "SystemSolver":
        return SystemSolver(self.name, self.function, self.spec, self.tolerance)

    def level(self, problem: JudgedProblem, n_cells: int, times: Array) -> Level:
        snapshots = self._snapshots(problem, n_cells, times)
        if gap := mesh_misfit(problem, snapshots[-1]):
            raise BadOutput(f"with n_cells = {n_cells} {gap}: solve on problem.domain")
        return Level.of_any_solver(
            problem, n_cells, 1 / n_cells, times, snapshots, tolerance=self.tolerance
        )

    def _snapshots(self, problem: JudgedProblem, n_cells: int, times: Array) -> list[Snapshot]:
        return self._run(problem, n_cells, times, _Reader(problem))

    def _run(self, problem: Any, n_cells: int, times: Array, read: Callable[[Any], T]) -> list[T]:
        """Call the solver. A generator does its work, and raises, only while it is read."""
        with solver_clock(f"the solver's run with n_cells = {n_cells}"), solver_errors():
            output = self.function(problem, n_cells, times.tolist())
            return self._read_output(output, n_cells, times, read)

    def _read_output(
        self, output: Any, n_cells: int, times: Array, read: Callable[[Any], T]
    ) -> list[T]:
        need = f"with n_cells = {n_cells} the solver must return one (edges, values) for each time"
        if not isinstance(output, Iterable):
            raise BadOutput(f"{need}, not {reprlib.repr(output)}")
        snapshots = []
        for k, item in enumerate(output):
            if k == len(times):
                raise BadOutput(f"{need}, but gave more than {len(times)}")
            try:
                snapshots.append(read(item))
            except (TypeError, ValueError, AttributeError) as error:
                if _has_blown_up(item):
                    need = f"with n_cells = {n_cells} the solution has blown up"
                raise BadOutput(f"{need}; at t = {times[k]:.6g}: {error}") from None
        if len(snapshots) < len(times):
            raise BadOutput(f"{need}, but gave {len(snapshots)} for {len(times)} times")
        return snapshots


@dataclass(frozen=True)
class SystemSolver(Solver):
    """Its values have a row for each component. It is asked for one at a time, and runs once."""

    _runs: dict[Any, Any] = field(default_factory=dict, compare=False)

    def _snapshots(self, problem: Any, n_cells: int, times: Array) -> list[Snapshot]:
        whole, run = problem.whole, (problem.whole, n_cells, times.tobytes())
        names, readers = whole.system.components, list(map(_Reader, components_of(whole)))

        def read(item: Any) -> list[Snapshot]:
            x, q = item
            if np.ndim(q) != 2 or len(q) != len(names):
                raise ValueError(
                    f"the values must have a row for each of {', '.join(names)}, and not the "
                    f"shape {np.shape(q)}"
                )
            return [reader((x, row)) for reader, row in zip(readers, q, strict=True)]

        if run not in self._runs:
            try:
                self._runs[run] = self._run(whole, n_cells, times, read)
            except RUN_ERRORS as error:
                self._runs[run] = error
        if isinstance(self._runs[run], Exception):
            raise self._runs[run]
        return [snapshots[problem.index] for snapshots in self._runs[run]]


def _has_blown_up(item: Any) -> bool:
    try:
        return not np.isfinite(item.values if isinstance(item, Profile) else item[1]).all()
    except (TypeError, ValueError, LookupError):
        return False


class _Reader:
    """Turns the items of one run into snapshots. A mesh that stays the same is read only once."""

    def __init__(self, problem: JudgedProblem) -> None:
        self.problem = problem
        self.last: Snapshot | None = None
        self.last_mesh: object = None

    def __call__(self, item: Any) -> Snapshot:
        x, values = (item.edges, item.values) if isinstance(item, Profile) else item
        is_single = getattr(values, "dtype", None) == np.float32
        positions, shape = np.asarray(x), np.shape(values)
        mesh = positions.dtype, positions.shape, positions.tobytes(), shape
        if self.last is not None and mesh == self.last_mesh and positions.dtype != object:
            values = finite_vector(values, "values" if self.last.points is None else "the values")
            # The mesh may have dropped a last point, which repeated the first of a period.
            steps = Density(self.last.edges, values[None, : self.last.values.size])
            return Snapshot(steps, self.last.points, 0.0, self.last.edge_uncertainty, is_single)
        if positions.shape == shape:
            snapshot = snapshot_of_points(x, values, whole_problem(self.problem))
        else:
            snapshot = Snapshot(Density.signed(x, values))
        self.last, self.last_mesh = snapshot, mesh
        return replace(snapshot, single_type=True) if is_single else snapshot


@dataclass(frozen=True)
class Particles(SolverAdapter):
    """The θ-scheme. `solve` has the signature of `ftlverify.solver.solve`; faults replace it."""

    theta: float
    solve: Callable[..., Run] = solve
    law: StepLaw = THREE_HALVES

    shows = frozenset({TIMES, RERUNS, ANY_TIME, ANY_PROBLEM, PARTICLES})

    @property
    def name(self) -> str:
        return f"theta{self.theta:g}"

    @property
    def step_law(self) -> StepLaw:
        return self.law

    def stepping(self, law: StepLaw) -> "Particles":
        return replace(self, law=law)

    def cost(self, problem: Any, n_cells: int) -> float:
        try:
            n_steps = self._n_steps(problem, n_cells)
        except Undecided:  # it will not be run
            return 0.0
        return 0.1 + 2 * estimated_seconds(problem, n_cells, n_steps, self.theta)

    def run(self, problem: Any, n_cells: int, n_steps: int, steps: Any) -> Run:
        """A monitored run that stores the given steps. The study answers for the CFL condition."""
        times = np.asarray(steps) / n_steps * problem.final_time
        with solver_errors():
            return self.solve(problem, n_cells, n_steps, self.theta, times, cfl="off", monitor=True)

    def levels(self, problem: Any, cells: Any, times: Array) -> list[Level]:
        self._n_steps(problem, cells[-1])  # what is out of reach is refused before any work
        return super().levels(problem, cells, times)

    def level(self, problem: Any, n_cells: int, times: Array) -> Level:
        """Its run also stores the steps 2^j from each end, for the estimates in time."""
        n_steps = self._n_steps(problem, n_cells)
        lags = 2 ** np.arange(n_steps.bit_length())
        steps = np.r_[steps_at(times, problem.final_time, n_steps), lags, n_steps - lags]
        run = self.run(problem, n_cells, n_steps, steps)
        with solver_errors():  # particles that have crossed give no density
            snapshots = list(map(Snapshot, Stack.of_run(run, times.size).densities()))
        return Level(problem, n_cells, 1 / n_cells, times, snapshots, RoundOff.of_run(run), run=run)

    def _n_steps(self, problem: Problem, n_cells: int) -> int:
        try:
            n_steps = self.law.n_steps(problem, n_cells)
        except InputError:  # beyond even the limit of `solve`
            n_steps = MAX_MONITORED_STEPS + 1
        if n_steps > MAX_MONITORED_STEPS:
            raise Undecided(
                f"N = {n_cells} with {self.law.label} needs more than our limit of "
                f"{MAX_MONITORED_STEPS:,} steps; an earlier final_time would decide it"
            )
        return n_steps


def as_solver(scheme: SolverFunction | Solver) -> Solver:
    if isinstance(scheme, Solver):
        return scheme
    if not callable(scheme):
        raise InputError(
            "a scheme is a function (problem, n_cells, times), or the text FILE.py:FUNCTION, "
            f"not {reprlib.repr(scheme)}"
        )
    return Solver(getattr(scheme, "__name__", type(scheme).__name__).strip("<>"), scheme)
