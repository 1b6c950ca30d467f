"""The protocol `SolverAdapter`: one interface over every kind of solver.

An adapter gives snapshots of a numerical solution. Its tags say what it can show, and select the
checks, so that no check has to ask what kind of solver it has.
"""

import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

import numpy as np

from ....solver import InputError
from ....solver.model.arrays import Array
from ..measures.judged_problem import JudgedProblem, PosedProblem
from ..measures.level import Level
from ..measures.measurement import Skip
from ..measures.snapshot import Snapshot
from .step_laws import StepLaw

# The tags of an adapter. "It" is the solver.
TIMES = "times"  # it is seen from t = 0 on, and not at the final time only
RERUNS = "reruns"  # it can be run on further meshes
ANY_TIME = "any time"  # it can be run up to another final time
ANY_PROBLEM = "any problem"  # it solves what it is given: probes, mirror images, a wider domain
PARTICLES = "particles"  # it gives the particles of the θ-scheme, measured at every step
OWN_STEPS = "own steps"  # it chooses its own mesh and time steps, and so can get them wrong
FILES = "files"  # it was run elsewhere, maybe on another problem
DECLARED_ORDER = "declared order"  # it declares an order; a refinement study adds this tag


class Unsupported(Exception):
    """The exception that a solver raises to decline a problem.

    The checks on that problem are skipped, with the reason that is given. A solver may also decline
    a probe or a further mesh, which may leave a check undecided. It fails if it takes a problem on
    the coarsest mesh and declines a planned finer one, and it does not pass if it declines all.

    Examples
    --------
    >>> import ftlverify as ftl
    >>> def periodic_only(problem, n_cells, times):
    ...     raise ftl.Unsupported("the boundaries must be periodic")
    >>> ftl.verdict(ftl.verify(periodic_only, "burgers_shock", depth="quick")).word
    'NOT VERIFIED'
    """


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
    """Return an exception's type and message, with the file and line that raised it."""
    frames = traceback.extract_tb(error.__traceback__)
    places = [f" in {Path(frame.filename).name}, line {frame.lineno}" for frame in frames[-1:]]
    return f"{type(error).__name__}{''.join(places)}: {error}"


@dataclass(frozen=True)
class Declaration:
    """The properties that a solver declares. `declare` describes them."""

    order: float | None = None
    bounds: bool = True
    tv: bool = True
    cases: tuple[str, ...] = ("paper",)
    well_balanced: bool = False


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
        """The law of the time steps if we choose them, and None if the solver does."""
        return None

    def stepping(self, law: StepLaw) -> "SolverAdapter":
        """Return the adapter with this step law, if the time steps are ours to choose."""
        return self

    def sharing_runs(self) -> "SolverAdapter":
        """Return an adapter for a system, whose components all read the same runs."""
        return self

    def cost(self, problem: JudgedProblem, n_cells: int) -> float:
        """Estimate the seconds that a refinement study up to `n_cells` takes."""
        return 1e-6 * n_cells * (n_cells + viscous_steps(problem, n_cells))

    def level(self, problem: JudgedProblem, n_cells: int, times: Array) -> Level:
        """Run the solver on one mesh. Only an adapter that shows RERUNS can do so."""
        raise TypeError(f"{self.name} cannot be run again")

    def levels(self, problem: JudgedProblem, cells: Sequence[int], times: Array) -> list[Level]:
        """Run the solver on each mesh, from the coarsest to the finest."""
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
    """Return whether the data can be averaged on this mesh; a formula may not reach so far."""
    try:
        problem.initial.averages(edges)
    except InputError:
        return False
    return True


COARSEST, LEAST_FINEST = 25, 100  # cells


def viscous_steps(problem: PosedProblem, n_cells: int) -> float:
    """Return the number of time steps up to T, if each is h²/(2ν)."""
    a, b = problem.domain
    return 2 * problem.viscosity * problem.final_time * (n_cells / (b - a)) ** 2


def crossings(problem: PosedProblem) -> float:
    """Return how often the fastest wave crosses the domain up to T."""
    a, b = problem.domain
    return problem.max_speed * problem.final_time / (b - a)


def affordable(problem: PosedProblem, cells: tuple[int, ...]) -> tuple[int, ...]:
    """Return the numbers of cells, halved until a viscous problem is affordable.

    With viscosity, the work of an explicit solver grows as N³. So the meshes are coarsened until
    the finest, of N₀ cells as asked, needs no more than N₀/2 steps.
    """
    most_steps = cells[-1] / 2
    while viscous_steps(problem, cells[-1]) > most_steps and cells[-1] > LEAST_FINEST:
        cells = tuple(n // 2 for n in cells if n // 2 >= COARSEST)
    return cells
