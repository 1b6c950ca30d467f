"""A source of snapshots. What it can show selects the checks, so none asks what kind it is."""

import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

import numpy as np

from ....solver import InputError
from ....solver.model.arrays import Array
from ..measures.judged_problem import JudgedProblem
from ..measures.level import Level
from ..measures.measurement import Skip
from ..measures.snapshot import Snapshot
from .step_laws import StepLaw

TIMES = "times"  # it is seen from t = 0 on, and not at the final time only
RERUNS = "reruns"  # it can be run on further meshes
ANY_TIME = "any time"  # it can be run up to another final time
ANY_PROBLEM = "any problem"  # it solves what it is given: probes, mirror images, a wider domain
PARTICLES = "particles"  # it gives the particles of the θ-scheme, measured at every step
OWN_STEPS = "own steps"  # it chooses its own mesh and time steps, and so can get them wrong
FILES = "files"  # it was run elsewhere, maybe on another problem
DECLARED_ORDER = "declared order"  # it declares an order; a refinement study adds this tag


class Unsupported(Exception):
    """Raise this in a solver, with the reason, to decline a problem. Its checks are skipped."""


class NoResult(Exception):
    """A run of the solver gave nothing to measure. The checks that need it fail."""


class BadOutput(NoResult):
    """A solver returned something other than values on a mesh."""


class SolverRaised(NoResult):
    """A solver raised an exception, which is the `__cause__` of this one."""


# All that a run may raise. Any other exception is an internal error, and must not be caught.
RUN_ERRORS = (NoResult, Unsupported, Skip)


@contextmanager
def solver_errors() -> Iterator[None]:
    """Enclose the solver's code and the reading of its output. What they raise is the solver's,
    even if it comes from a function of ours that the solver has called."""
    try:
        yield
    except RUN_ERRORS:
        raise
    except (Exception, SystemExit) as error:
        raise SolverRaised(describe_exception(error)) from error


def describe_exception(error: BaseException) -> str:
    """Return its type, the file and line at which it was raised, and its message."""
    frames = traceback.extract_tb(error.__traceback__)
    places = [f" in {Path(frame.filename).name}, line {frame.lineno}" for frame in frames[-1:]]
    return f"{type(error).__name__}{''.join(places)}: {error}"


@dataclass(frozen=True)
class Declaration:
    order: float | None = None
    bounds: bool = True
    tv: bool = True
    cases: tuple[str, ...] = ("paper",)


class SolverAdapter(Protocol):
    """What a study needs of a solver: the θ-scheme, or a user's function, program or files.

    An adapter subclasses this protocol to inherit its defaults.

    spec       the FILE.py:FUNCTION that names the solver on the command line, if any does
    repeat     the command that judges it again, if it has its problem built in
    tolerance  the relative accuracy of its values, if that is coarser than round-off
    """

    spec: str = ""
    repeat: str = ""
    tolerance: float = 0.0

    if TYPE_CHECKING:  # an adapter may have these as fields, constants or properties

        @property
        def name(self) -> str: ...

        @property
        def shows(self) -> frozenset[str]:
            """The tags of what it can show, which select the checks."""

    @property
    def declaration(self) -> Declaration:
        return Declaration()

    @property
    def step_law(self) -> StepLaw | None:
        return None

    def stepping(self, law: StepLaw) -> "SolverAdapter":
        """The source with these time steps, if they are ours to choose."""
        return self

    def sharing_runs(self) -> "SolverAdapter":
        """The source for the components of a system, which must all see the same runs."""
        return self

    def cost(self, problem: JudgedProblem, n_cells: int) -> float:
        """Roughly the seconds that a ladder up to `n_cells` takes."""
        return 1e-6 * n_cells * (n_cells + viscous_steps(problem, n_cells))

    def level(self, problem: JudgedProblem, n_cells: int, times: Array) -> Level:
        """One more run, for a source that shows RERUNS."""
        raise TypeError(f"{self.name} cannot be run again")

    def levels(self, problem: JudgedProblem, cells: Sequence[int], times: Array) -> list[Level]:
        """From the coarsest to the finest."""
        levels = [self.level(problem, cells[0], times)]
        for n_cells in cells[1:]:
            try:
                levels.append(self.level(problem, n_cells, times))
            except Unsupported as error:  # a skip would hide what the other levels have shown
                raise BadOutput(
                    f"the solver took this problem with n_cells = {cells[0]}, but declines "
                    f"{n_cells} ({error}): it may decline a problem, not a level"
                ) from None
        return levels


def mesh_misfit(problem: JudgedProblem, snapshot: Snapshot) -> str:
    """Say how the mesh fails to fit a finite domain, beyond a cell or two; "" if it fits."""
    (a, b), (first, last) = snapshot.window(problem), snapshot.edges[[0, -1]]
    lacks = max(first - a, 0) + max(b - last, 0)
    if not np.isinf(a) and lacks > 2.01 * snapshot.widths[[0, -1]].max():
        misfit = "does not cover"
    elif last - first > 2 * np.ptp(problem.domain) and not _can_average(problem, snapshot.edges):
        misfit = "reaches too far beyond"
    else:
        return ""
    a, b = problem.domain
    return f"the mesh, [{first:.7g}, {last:.7g}], {misfit} the domain [{a:.7g}, {b:.7g}]"


def _can_average(problem: JudgedProblem, edges: Array) -> bool:
    """A solution that is given by a formula can be averaged only near its domain."""
    try:
        problem.initial.averages(edges)
    except InputError:
        return False
    return True


COARSEST, LEAST_FINEST = 25, 100  # cells


def viscous_steps(problem: JudgedProblem, n_cells: int) -> float:
    """The time steps up to T, if each is h²/2ν."""
    a, b = problem.domain
    return 2 * problem.viscosity * problem.final_time * (n_cells / (b - a)) ** 2


def crossings(problem: JudgedProblem) -> float:
    """How often the fastest wave crosses the domain up to T, at one time step for each cell."""
    a, b = problem.domain
    return problem.max_speed * problem.final_time / (b - a)


def affordable(problem: JudgedProblem, cells: tuple[int, ...]) -> tuple[int, ...]:
    """The levels, halved until viscosity asks no more steps of the finest than its waves might."""
    most_steps = cells[-1] / 2
    while viscous_steps(problem, cells[-1]) > most_steps and cells[-1] > LEAST_FINEST:
        cells = tuple(n // 2 for n in cells if n // 2 >= COARSEST)
    return cells
