"""What the three sets of trial pairs share."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar

from numpy.random import Generator

from ...reference.scalar.scalar_problem import AnyProblem
from ...solver.model.arrays import Array

T = TypeVar("T")
Snapshots = Iterator[tuple[Array, Array]]
TrialSolver = Callable[[AnyProblem, int, list[float]], Snapshots]


@dataclass(frozen=True)
class Recipe:
    """The choices above the blank line are all correct. A family ignores those that it lacks.

    sampled     start from the data at the cells' centres, not from its averages
    single      hold the state in float32 between steps, and return it so
    riemann     the flux at a face: "godunov" or "rusanov"; wrongly, "roe"
    limiter     a key of `stencils.LIMITERS`
    time_order  of the Runge–Kutta method of WENO and DG: 5 or 3; wrongly, 2
    ends        the ghost cells of an open problem: "far" for the far states, or "copy" for the
                end cells; wrongly, "zero" or "periodic"
    landing     how a stop is met: "even" steps, or a "shortened" last one; wrongly, whole steps
                that go "past" it or stay "short" of it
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
    """cause          what a right diagnosis calls it; "" if it only loses order
    applies        whether it changes the output on a problem, in the way that its name says
    changes        the fields of a recipe that it sets; a function there takes the size
    needs          the correct choices without which it could not be made, or would not show
    changes_limit  whether the limit is then wrong; without an entropy fix only on some problems,
                   since slopes dissolve an expansion shock unless it stands on a cell edge
    loses_order    whether it always falls short of the declared order on smooth solutions
    """

    name: str
    cause: str
    families: tuple[str, ...]
    applies: Callable[[AnyProblem], bool]
    changes: Mapping[str, Any]
    needs: Mapping[str, Any] = field(default_factory=dict)
    size: float | None = None
    changes_limit: bool = False
    loses_order: bool = False

    def plant(self, recipe: Recipe) -> Recipe:
        sized = {key: x(self.size) if callable(x) else x for key, x in self.changes.items()}
        return replace(recipe, **sized)


@dataclass(frozen=True)
class Pair:
    solver: TrialSolver
    problem: AnyProblem
    recipe: Recipe
    description: str
    mistake: Mistake | None = None

    @property
    def family(self) -> str:
        return self.recipe.family

    @property
    def single(self) -> bool:
        return self.recipe.single


def pick(rng: Generator, options: Sequence[T]) -> T:
    return options[int(rng.integers(len(options)))]
