"""The types shared by the random trials of scalar, manufactured and system problems.

A `Pair` is a solver and a problem. The solver follows a `Recipe`, a `Mistake` changes a few fields
of that recipe, and a `PairSet` turns a seed into a pair.

The published error rates belong to these seeds. Any change in the order of the random draws, or in
the order of the families or the mistakes, gives other pairs.
"""

import functools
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

SAMPLED_SHARE = 0.3  # the probability that a finite-volume solver starts from point values
# A term below this fraction of its scale can be hidden by the discretisation error.
VISIBLE_SHARE = 0.05


@dataclass(frozen=True)
class Recipe:
    """The specification of a trial solver. The fields after the blank line plant mistakes.

    A family ignores the fields that it has no use for. `ManufacturedRecipe` and `SystemRecipe` add
    more. The field names appear in the stored description of each trial.

    family      the numerical method
    courant     the Courant number
    sampled     start from point values at the cell centres, not from cell averages
    single      round the state to float32 after each step, and return it in float32
    riemann     the numerical flux: "godunov" or "rusanov"; as a mistake, "roe" with no entropy fix
    limiter     a key of `stencils.LIMITERS`
    time_order  the order of the Runge–Kutta method of WENO and DG: 5 or 3; as a mistake, 2
    theta       θ, in the θ-scheme
    ends        the ghost cells at open boundaries: "far" for the far-field states, or "copy" for
                zero-order extrapolation; as mistakes, "zero" or "periodic"
    landing     how an output time is reached: by "even" steps, or a "shortened" last step; as
                mistakes, by full steps that go "past" it or stop "short" of it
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
    clock_factor: float = 1.0  # multiplies the output times
    slope_factor: float = 1.0  # multiplies the limited slopes
    dx_between_points: bool = False  # dx = L/(n − 1)
    shift: float = 0.0  # the offset at which the initial data are read, in cell widths
    conservative: bool = True
    leak: float = 0.0  # the fraction that the middle half of the domain loses by the final time
    end_leak: float = 0.0  # the fraction that the boundary cells lose while a wave crosses a cell
    seam_overlap: int = 0  # the index error of the periodic ghost cells
    linear_weights: tuple[float, float, float] = (0.1, 0.6, 0.3)  # of WENO5

    def __str__(self) -> str:
        """Return the family, and each field that differs from its default."""
        values = {f: getattr(self, f.name) for f in fields(self)[1:]}
        choices = [f"{f.name}={value!r}" for f, value in values.items() if value != f.default]
        return f"{self.family}({', '.join(choices)})"


@dataclass(frozen=True)
class Mistake:
    """A typical programming mistake, expressed as a change to a recipe.

    cause          the cause that a correct diagnosis names; "" if there is none to name
    families       the families of solvers that it is planted in
    applies        whether it has its typical effect on a given problem; this is decided from the
                   problem alone, never from a verdict
    changes        the fields of a recipe that it sets; a callable value is applied to `size`
    needs          the correct settings without which it could not be made, or would have no effect
    size           its magnitude, if it can be large or small
    changes_limit  whether the solver then converges to a wrong solution. For a missing entropy fix
                   that depends on the problem: slopes dissolve an expansion shock unless it stands
                   on a cell edge
    loses_order    whether the solver always misses its declared order on smooth solutions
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
        """Return the recipe with this mistake's changes."""
        sized = {key: x(self.size) if callable(x) else x for key, x in self.changes.items()}
        return replace(recipe, **sized)


def by_name(*mistakes: Mistake) -> dict[str, Mistake]:
    return {mistake.name: mistake for mistake in mistakes}


def one_plus(size: float) -> float:
    """Return the factor 1 + size, for a mistake whose size is a relative error."""
    return 1 + size


def actual_and_intended(recipe: R, mistake: Mistake | None) -> tuple[R, R]:
    """Return the recipe with the mistake and without it, both with `mistake.needs`."""
    if mistake is None:
        return recipe, recipe
    intended = replace(recipe, **mistake.needs)
    return mistake.plant(intended), intended


def bind_recipe(solve: Callable[..., Snapshots], recipe: Recipe) -> TrialSolver:
    """Return `solve` with the recipe as its first argument, named after the recipe's family.

    Unlike a closure, the result can be pickled.
    """
    solver = functools.partial(solve, recipe)
    vars(solver)["__name__"] = recipe.family
    return solver


@dataclass(frozen=True)
class Pair:
    """A solver, the recipe that it follows, and a problem. A correct pair has no mistake."""

    solver: TrialSolver
    recipe: Recipe
    problem: TrialProblem
    problem_text: str  # the full definition of the problem, in one line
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

    draw       draws a pair of a given family, with a given mistake or none
    streams    the random streams of the correct and of the faulty pairs; no two sets share one
    staggered  whether mistake number k starts at its family number k, and not at its first
    """

    families: Sequence[str]
    mistakes: Mapping[str, Mistake]
    draw: Callable[[Generator, str, Mistake | None], Pair]
    streams: tuple[int, int]
    staggered: bool = True

    def correct_pair(self, seed: int) -> Pair:
        """Return a problem and a solver that converges on it, with its declared properties.

        Consecutive seeds take the families in turn.
        """
        family = self.families[seed % len(self.families)]
        return self.draw(np.random.default_rng([self.streams[0], seed]), family, None)

    def faulty_pair(self, seed: int) -> Pair:
        """Return a problem and a solver with one mistake, which has an effect on that problem.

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
    """Draw problems until one suits the solver and shows the mistake; return it and its text."""
    while True:
        problem, text = draw()
        if suits(problem) and (mistake is None or mistake.applies(problem)):
            return problem, text


def pick(rng: Generator, options: Sequence[T]) -> T:
    """Draw one of the options, each with the same probability."""
    return options[int(rng.integers(len(options)))]
