"""A seeded random search for a run of the θ-scheme that breaks a claim about its steps.

It draws the velocity law, the data, θ and the time step, and shrinks a counterexample that it
finds.
"""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

import numpy as np

from ....solver import Density, Problem, Velocity
from ....solver.scheme import paper_problem
from ...cases.case import Case
from ..adapters.particles import Particles
from .cfl_search import problem_toml
from .particle_runs import SmallRun
from .study import Study

T = TypeVar("T")

# Falling shapes of u = ρ/R on [0, 1]: concave and non-concave fluxes, kinks, flats, a steep drop.
SHAPES = (
    "1 - {u}",
    "1 - {u}^{p}",
    "(1 - {u})^{p}",
    "exp(-{p}*{u})",
    "1/(1 + {p}*{u})",
    "min(1, (1/{u} - 1)/{p})",
    "max(0, 1 - {p}*{u})",
    "1 - {u} - tanh(10*{p}*({u} - 0.6))",
)
# The parameters that are drawn from a list. The first value of each is the simplest.
CHOICES: dict[str, tuple[Any, ...]] = {
    "shape": SHAPES,
    "power": (2, 1.5, 4.65),
    "offset": (0, -0.5, -3),
    "speed": (1, 90),
    "rho_max": (1, 0.125),
    "left_edge": (0, -3, 1e6),
}
MOST_PIECES, MOST_CELLS, MOST_STEPS = 8, 40, 40
LONGEST = 0.999  # time step, as a fraction of the longest that the CFL condition allows
MOST_SHRINKS = 300  # runs spent on making a counterexample small


@functools.cache
def _law(formula: str, rho_max: float) -> Velocity:
    return Velocity.from_formula(formula, rho_max)


def _smaller_counts(size: int) -> list[int]:
    """Return the counts under `size` to try when shrinking: 1, half of it, and one fewer."""
    return sorted({1, size // 2, size - 1} - {0, size})


@dataclass(frozen=True)
class Example:
    """The parameters of a small run. Each of the `pieces` is a width and a density over R."""

    shape: str
    power: float
    offset: float
    speed: float
    rho_max: float
    left_edge: float
    pieces: tuple[tuple[float, float], ...]
    theta: float
    step_share: float
    n_cells: int
    n_steps: int

    @classmethod
    def draw(cls, random: np.random.Generator) -> Self:
        """Draw an example. The ends of the ranges, where mistakes gather, are drawn often."""

        def one_of(options: Sequence[T]) -> T:
            return options[int(random.integers(len(options)))]

        def between(low: float, high: float) -> float:
            """Draw a number that is uniform either in its value or in its logarithm."""
            return float(one_of([random.uniform(low, high), low * (high / low) ** random.random()]))

        def piece() -> tuple[float, float]:
            return between(1e-3, 10), one_of([one_of([1.0, 0.0]), between(1e-6, 1)])

        pieces: tuple[tuple[float, float], ...] = ()
        while not any(share for _, share in pieces):
            pieces = tuple(piece() for _ in range(random.integers(1, MOST_PIECES + 1)))
        return cls(
            **{name: one_of(options) for name, options in CHOICES.items()},
            pieces=pieces,
            theta=one_of([one_of([0.0, 0.5, 1.0]), random.random()]),
            step_share=one_of([LONGEST, between(0.01, LONGEST)]),
            n_cells=int(between(1, MOST_CELLS + 1)),
            n_steps=int(between(1, MOST_STEPS + 1)),
        )

    def simpler(self) -> Iterator[Self]:
        """Yield examples that are simpler in one respect, with the largest changes first."""
        yield from (replace(self, n_steps=fewer) for fewer in _smaller_counts(self.n_steps))
        yield from (replace(self, n_cells=fewer) for fewer in _smaller_counts(self.n_cells))
        for i, (width, share) in enumerate(self.pieces):
            before, after = self.pieces[:i], self.pieces[i + 1 :]
            if any(other for _, other in before + after):
                yield replace(self, pieces=before + after)
            for plainer in ((1.0, share), (width, 1.0), (width, float(f"{share:.1g}"))):
                if plainer != (width, share) and (share != 0 or plainer[1] == 0):
                    yield replace(self, pieces=(*before, plainer, *after))
        plainest = {name: options[0] for name, options in CHOICES.items()}
        rounded: dict[str, Any] = {"theta": round(2 * self.theta) / 2, "step_share": LONGEST}
        for name, value in (plainest | rounded).items():
            if getattr(self, name) != value:
                yield replace(self, **{name: value})

    def study(self, scheme: Particles) -> SmallRun:
        """Return the study that runs this example with the given scheme."""
        shape = self.shape.format(u=f"(rho/{self.rho_max})", p=self.power)
        law = _law(f"{self.speed}*({shape} + {self.offset})", self.rho_max)
        widths, shares = np.transpose(self.pieces)
        edges = self.left_edge + np.r_[0, np.cumsum(widths)]
        problem = Problem(law, Density.piecewise_constant(edges, law.rho_max * shares), 1)
        courant = self.step_share / max(self.theta, 1e-3)
        scheme = replace(scheme, theta=self.theta)
        return SmallRun(Case("random", problem), scheme, courant, self.n_cells, self.n_steps)


def shrink_counterexample(example: Example, scheme: Particles) -> Example:
    """Simplify a counterexample step by step, for as long as it still fails."""
    candidates = example.simpler()
    for _ in range(MOST_SHRINKS):
        if (candidate := next(candidates, None)) is None:
            break
        if candidate.study(scheme).failures():
            example, candidates = candidate, candidate.simpler()
    return example


@dataclass(frozen=True)
class RandomSearch(Study):
    """Study that tries a number of random examples. It uses neither its case nor the scheme's θ."""

    seed: int
    examples: int
    shrink: bool = True

    @property
    def id(self) -> str:
        return f"random-{self.setting}"

    @property
    def setting(self) -> str:
        return f"seed{self.seed}-runs{self.examples}"

    @property
    def cost(self) -> float:
        return 0.02 * self.examples

    def first_counterexample(self) -> str:
        """Describe the first run that breaks a check, and how to repeat it; "" if none does."""
        random, scheme = np.random.default_rng(self.seed), self.particles
        for _ in range(self.examples):
            example = Example.draw(random)
            if example.study(scheme).failures():
                plainest = shrink_counterexample(example, scheme) if self.shrink else example
                return _describe_counterexample(plainest.study(scheme))
        return ""


def _describe_counterexample(steps: SmallRun) -> str:
    """Describe the first failure of a run, with the options and problem file that repeat it."""
    failure, run = steps.failures()[0], steps.stored
    return (
        f"{failure}; with --cells {run.n_cells} --steps {run.n_steps} --theta {run.theta!r} on "
        f"this problem:\n{problem_toml(paper_problem(run.problem))}"
    )
