"""What the scalar, the manufactured and the systems' trial pairs share.

A pair is a solver and a problem. The solver follows a `Recipe`, a `Mistake` changes a few fields of
that recipe, and a `PairSet` turns a seed into a pair.

The published error rates belong to these seeds. Any change in the order of the random draws, or in
the order of the families or the mistakes, gives other pairs.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar

import numpy as np
from numpy.random import Generator

from ...reference.scalar.scalar_problem import AnyProblem
from ...reference.systems.system_problem import SystemProblem
from ...solver.model.arrays import Array

T = TypeVar("T")
R = TypeVar("R", bound="Recipe")
TrialProblem = AnyProblem | SystemProblem
P = TypeVar("P", bound=TrialProblem)
Snapshots = Iterator[tuple[Array, Array]]
TrialSolver = Callable[[Any, int, list[float]], Snapshots]  # (problem, n_cells, times)

SAMPLED_SHARE = 0.3  # of the solvers that could start from averages, these start from point values
# A term below this share of its scale can hide under the error of a correct solver.
VISIBLE_SHARE = 0.05


@dataclass(frozen=True)
class Recipe:
    """Every choice that goes into a trial solver. The fields after the blank line plant mistakes.

    A family ignores the choices that it lacks. `ManufacturedRecipe` and `SystemRecipe` add more.

    sampled     start from the data at the cells' centres, not from its averages
    single      hold the state in float32 between steps, and return it so
    riemann     the flux at a face: "godunov" or "rusanov"; wrongly, "roe"
    limiter     a key of `stencils.LIMITERS`
    time_order  of the Runge–Kutta method of WENO and DG: 5 or 3; wrongly, 2
    ends        the ghost cells of an open problem: "far" for the far states, or "copy" for the
                end cells; wrongly, "zero" or "periodic"
    landing     how an output time is met: "even" steps, or a "shortened" last one; wrongly,
                whole steps that go "past" it or stay "short" of it
    """

    family: str
    courant: float
    sampled: bool = False
    single: bool = False
    riemann: str = "godunov"
    limiter: str = "minmod"
    time_order: int = 5
    theta: float = 0.0
    ends: str = "far"
    landing: str = "even"

    flux_factor: float = 1.0
    clock_factor: float = 1.0
    slope_factor: float = 1.0
    dx_between_points: bool = False  # dx = L/(n − 1)
    shift: float = 0.0  # of the cells that the data are taken on, in cells
    conservative: bool = True
    leak: float = 0.0  # the share that the middle half of the domain loses by the final time
    end_leak: float = 0.0  # the share that the end cells lose while a wave crosses a cell
    seam_overlap: int = 0  # the cells by which periodic ghost cells are off
    linear_weights: tuple[float, float, float] = (0.1, 0.6, 0.3)

    def __str__(self) -> str:
        """The family, and each choice that is not the default."""
        values = {f: getattr(self, f.name) for f in fields(self)[1:]}
        choices = [f"{f.name}={value!r}" for f, value in values.items() if value != f.default]
        return f"{self.family}({', '.join(choices)})"


@dataclass(frozen=True)
class Mistake:
    """A mistake that people make, as a change of a recipe.

    cause          what a right diagnosis calls it; "" if it only loses order
    families       the families of solvers that it is planted in
    applies        whether it changes the output on a problem, in the way that its name says; this
                   is decided from the problem alone, never from a verdict
    changes        the fields of a recipe that it sets; a function there takes the size
    needs          the correct choices without which it could not be made, or would not show
    size           of the error, if the mistake can be large or small
    changes_limit  whether the limit is then wrong; without an entropy fix only on some problems,
                   since slopes dissolve an expansion shock unless it stands on a cell edge
    loses_order    whether it always falls short of the declared order on smooth solutions
    """

    name: str
    cause: str
    families: tuple[str, ...]
    applies: Callable[[Any], bool]
    changes: Mapping[str, Any]
    needs: Mapping[str, Any] = field(default_factory=dict)
    size: float | None = None
    changes_limit: bool = False
    loses_order: bool = False

    def plant(self, recipe: R) -> R:
        """The recipe with this mistake's changes."""
        sized = {key: x(self.size) if callable(x) else x for key, x in self.changes.items()}
        return replace(recipe, **sized)


def by_name(*mistakes: Mistake) -> dict[str, Mistake]:
    return {mistake.name: mistake for mistake in mistakes}


def one_plus(size: float) -> float:
    """The factor of a mistake whose size is a relative error."""
    return 1 + size


def actual_and_intended(recipe: R, mistake: Mistake | None) -> tuple[R, R]:
    """The recipe with the mistake and without it, both with the choices that the mistake needs."""
    if mistake is None:
        return recipe, recipe
    intended = replace(recipe, **mistake.needs)
    return mistake.plant(intended), intended


@dataclass(frozen=True)
class Pair:
    """A solver, the recipe that it follows, and a problem. A correct pair has no mistake."""

    solver: TrialSolver
    recipe: Recipe
    problem: TrialProblem
    problem_text: str  # all that defines the problem, in one line
    mistake: Mistake | None = None

    @property
    def family(self) -> str:
        return self.recipe.family

    @property
    def single(self) -> bool:
        return self.recipe.single

    @property
    def description(self) -> str:
        """One line from which the pair can be rebuilt."""
        text = f"{self.recipe}; {self.problem_text}"
        return f"{self.mistake.name} in {text}" if self.mistake else text


@dataclass(frozen=True)
class PairSet:
    """The correct and the faulty pairs for one kind of problem, each numbered by a seed.

    draw       makes a pair of a given family, with a given mistake or none
    streams    of random numbers, for the correct and for the faulty pairs; no two sets share one
    staggered  whether mistake number k starts at its family number k, and not at its first
    """

    families: Sequence[str]
    mistakes: Mapping[str, Mistake]
    draw: Callable[[Generator, str, Mistake | None], Pair]
    streams: tuple[int, int]
    staggered: bool = True

    def correct_pair(self, seed: int) -> Pair:
        """A solver that converges on its problem, and has the properties that it declares.

        Consecutive seeds take the families in turn.
        """
        family = self.families[seed % len(self.families)]
        return self.draw(np.random.default_rng([self.streams[0], seed]), family, None)

    def faulty_pair(self, seed: int) -> Pair:
        """A correct pair but for one mistake, which applies to the problem.

        Consecutive seeds take the mistakes in turn, and each mistake takes its families in turn.
        """
        turn, index = divmod(seed, len(self.mistakes))
        mistake = list(self.mistakes.values())[index]
        first = index if self.staggered else 0
        family = mistake.families[(first + turn) % len(mistake.families)]
        return self.draw(np.random.default_rng([self.streams[1], seed]), family, mistake)


def first_suitable(
    draw: Callable[[], tuple[P, str]],
    mistake: Mistake | None,
    suits: Callable[[P], bool] = lambda problem: True,
) -> tuple[P, str]:
    """Draw problems, each with its text, until one suits the solver and shows the mistake."""
    while True:
        problem, text = draw()
        if suits(problem) and (mistake is None or mistake.applies(problem)):
            return problem, text


def pick(rng: Generator, options: Sequence[T]) -> T:
    """One of the options, each with the same probability."""
    return options[int(rng.integers(len(options)))]
