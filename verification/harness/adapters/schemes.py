"""The adapter of a user's Python function, which solves a problem on its own mesh."""

import reprlib
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from ....solver import Density, InputError, Profile
from ....solver.model.arrays import Array, finite_number, finite_vector
from ...readers.solutions.meshes import snapshot_of_points
from ..execution.clock import solver_clock
from ..measures.components import as_component, components_of, whole_problem
from ..measures.judged_problem import JudgedProblem, PosedProblem
from ..measures.level import Level
from ..measures.snapshot import Snapshot
from .adapter import (
    ANY_PROBLEM,
    ANY_TIME,
    OWN_STEPS,
    RERUNS,
    RUN_ERRORS,
    TIMES,
    BadOutput,
    Declaration,
    SolverAdapter,
    mesh_misfit,
    solver_errors,
)
from .particle_step import STEP_DECLARATION, ParticleStep, StepFunction, refuse_unusable_step

SolverFunction = Callable[[Any, int, list[float]], Iterable[Any]]
DECLARATION = "ftlverify_promises"  # the attribute in which `declare` marks a function
T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])


def declare(
    *,
    order: float | None = None,
    bounds: bool = True,
    tv: bool = True,
    cases: str | Iterable[str] = "paper",
    well_balanced: bool = False,
) -> Callable[[F], F]:
    """Decorate a solver with the properties that it should be held to.

    A solver is a function ``solver(problem, n_cells, times)`` that gives, for each time, a pair
    (edges, cell averages) or (x, point values).

    Parameters
    ----------
    order : float, optional
        The order of accuracy on smooth solutions. The check `declared_order` tests it.
    bounds : bool, default True
        Whether the solution stays within the range of its data; for a system, whether density,
        pressure and depth stay non-negative. With False, a violation is shown but does not fail.
    tv : bool, default True
        Whether the total variation never rises. With False, a rise is shown but does not fail.
    cases : str or iterable of str, default "paper"
        The built-in cases that the solver takes: "paper", "classic", "all" for those two, another
        group that ``ftlverify cases`` lists, or shell patterns of names.
    well_balanced : bool, default False
        Whether a lake at rest stays at rest, to round-off. With False, its motion is shown but does
        not fail.

    Returns
    -------
    callable
        A decorator, which marks the function and returns it.

    Raises
    ------
    InputError
        If `order` is not a positive number, or `cases` is not text.

    Examples
    --------
    The upwind scheme for u_t + u_x = 0 on a periodic domain:

    >>> import ftlverify as ftl
    >>> import numpy as np
    >>> @ftl.declare(order=1, cases="advection_square")
    ... def upwind(problem, n_cells, times):
    ...     edges, h = np.linspace(*problem.domain, n_cells + 1, retstep=True)
    ...     t, u = 0.0, problem.initial.averages(edges)
    ...     for output_time in times:
    ...         while t < output_time:
    ...             tau = min(0.9 * h, output_time - t)
    ...             t, u = t + tau, u - tau / h * (u - np.roll(u, 1))
    ...         yield edges, u
    >>> ftl.verdict(ftl.verify(upwind, depth="quick")).word
    'PASS'
    """
    if order is not None:
        order = finite_number(order, "order", positive=True)
    names = tuple(cases) if isinstance(cases, Iterable) and not isinstance(cases, str) else (cases,)
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(
            f'cases must be "paper", "classic", "all" or patterns of names, '
            f"not {reprlib.repr(cases)}"
        )
    declaration = Declaration(order, bounds, tv, names, well_balanced)

    def attach(function: F) -> F:
        setattr(function, DECLARATION, declaration)
        return function

    return attach


@dataclass(frozen=True)
class Solver(SolverAdapter):
    """The adapter of a user's function.

    `function(problem, n_cells, times)` gives (edges, averages) or (x, values) for each time.
    """

    name: str
    function: SolverFunction
    spec: str = ""
    tolerance: float = 0.0

    shows = frozenset({TIMES, RERUNS, ANY_TIME, ANY_PROBLEM, OWN_STEPS})

    @property
    def declaration(self) -> Declaration:
        return getattr(self.function, DECLARATION, Declaration())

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

    def _run(
        self, problem: PosedProblem, n_cells: int, times: Array, read: Callable[[Any], T]
    ) -> list[T]:
        """Call the solver. A generator does its work, and raises, only while it is read."""
        with solver_clock(f"the solver's run with n_cells = {n_cells}"), solver_errors():
            output = self.function(problem, n_cells, times.tolist())
            return self._read_output(output, n_cells, times, read)

    def _read_output(
        self, output: object, n_cells: int, times: Array, read: Callable[[Any], T]
    ) -> list[T]:
        """Return `read` of each item of the output, which must have one for each time."""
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
    """The adapter of a user's function for a system, whose values have a row for each component.

    The checks ask for one component at a time, so each run is kept for the other components.
    """

    _runs: dict[Hashable, list[list[Snapshot]] | Exception] = field(
        default_factory=dict, compare=False
    )

    def _snapshots(self, problem: JudgedProblem, n_cells: int, times: Array) -> list[Snapshot]:
        component = as_component(problem)
        whole, run = component.whole, (component.whole, n_cells, times.tobytes())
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
        if isinstance(result := self._runs[run], Exception):
            raise result
        return [snapshots[component.index] for snapshots in result]


def _has_blown_up(item: Any) -> bool:
    """Return whether an item of a solver's output holds a NaN or an infinite value."""
    try:
        return not np.isfinite(item.values if isinstance(item, Profile) else item[1]).all()
    except (TypeError, ValueError, LookupError):
        return False


class _Reader:
    """A function from the items of one run to snapshots, which reads an unchanged mesh once."""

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


UserScheme = Solver | ParticleStep


def as_solver(scheme: SolverFunction | StepFunction | UserScheme) -> UserScheme:
    """Return the adapter of a user's function."""
    if isinstance(scheme, UserScheme):
        return scheme
    if not callable(scheme):
        raise InputError(
            "a scheme is a function (problem, n_cells, times), one marked with @particle_scheme, "
            f"or the text FILE.py:FUNCTION, not {reprlib.repr(scheme)}"
        )
    name = getattr(scheme, "__name__", type(scheme).__name__).strip("<>")
    refuse_unusable_step(name, scheme)
    return adapter_of(name, scheme)


def adapter_of(name: str, function: Callable[..., Any], spec: str = "") -> UserScheme:
    """Return the adapter that suits a function: that of a particle scheme, if it is marked so."""
    if (step := getattr(function, STEP_DECLARATION, None)) is None:
        return Solver(name, function, spec)
    declared = getattr(function, DECLARATION, Declaration())
    if declared != Declaration(cases=declared.cases):
        raise InputError(
            f"{name} is a particle scheme, of which @declare can only choose the cases: it is held "
            "to the paper's claims, and its order in τ is time_order in @particle_scheme"
        )
    return ParticleStep(
        theta=step.theta,
        function=function,
        function_name=name,
        declared=step,
        cases=declared.cases,
        spec=spec,
    )
