"""A seeded search over laws, data, θ and steps for a run that breaks any check of every step."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np

from ....solver import Density, Problem, Velocity
from ...cases.case import Case
from ..adapters.schemes import Particles
from .cfl_search import problem_toml
from .particle_runs import Steps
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
# What is drawn from a list. The first of each is the plainest.
CHOICES: dict[str, tuple[object, ...]] = {
    "shape": SHAPES,
    "power": (2, 1.5, 4.65),
    "offset": (0, -0.5, -3),
    "speed": (1, 90),
    "rho_max": (1, 0.125),
    "left_edge": (0, -3, 1e6),
}
MOST_PIECES, MOST_CELLS, MOST_STEPS = 8, 40, 40
LONGEST = 0.999  # step, as a share of the longest that the CFL condition allows
MOST_SHRINKS = 300  # runs spent on making a counterexample small


@functools.cache
def _law(formula: str, rho_max: float) -> Velocity:
    return Velocity.from_formula(formula, rho_max)


def _below(size: int) -> list[int]:
    return sorted({1, size // 2, size - 1} - {0, size})


@dataclass(frozen=True)
class Example:
    """A small run. Each of the data's `pieces` is a width, and a density as a share of R."""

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
        """Half of the numbers are the ends of their ranges, where mistakes gather."""

        def one_of(options: Sequence[T]) -> T:
            return options[int(random.integers(len(options)))]

        def between(low: float, high: float) -> float:
            """Even in the value, or in its logarithm."""
            return float(one_of([random.uniform(low, high), low * (high / low) ** random.random()]))

        def piece() -> tuple[float, float]:
            return between(1e-3, 10), one_of([one_of([1.0, 0.0]), between(1e-6, 1)])

        pieces: tuple[tuple[float, float], ...] = ()
        while not any(share for _, share in pieces):
            pieces = tuple(piece() for _ in range(random.integers(1, MOST_PIECES + 1)))
        return cls(
            **{name: one_of(options) for name, options in CHOICES.items()},  # type: ignore[arg-type]
            pieces=pieces,
            theta=one_of([one_of([0.0, 0.5, 1.0]), random.random()]),
            step_share=one_of([LONGEST, between(0.01, LONGEST)]),
            n_cells=int(between(1, MOST_CELLS + 1)),
            n_steps=int(between(1, MOST_STEPS + 1)),
        )

    def simpler(self) -> Iterator[Self]:
        """Examples that are plainer in one respect, the boldest changes first."""
        yield from (replace(self, n_steps=fewer) for fewer in _below(self.n_steps))
        yield from (replace(self, n_cells=fewer) for fewer in _below(self.n_cells))
        for i, (width, share) in enumerate(self.pieces):
            before, after = self.pieces[:i], self.pieces[i + 1 :]
            if any(other for _, other in before + after):
                yield replace(self, pieces=before + after)
            for plainer in ((1.0, share), (width, 1.0), (width, float(f"{share:.1g}"))):
                if plainer != (width, share) and (share != 0 or plainer[1] == 0):
                    yield replace(self, pieces=(*before, plainer, *after))
        plainest = {name: options[0] for name, options in CHOICES.items()}
        rounded = {"theta": round(2 * self.theta) / 2, "step_share": LONGEST}
        for name, value in (plainest | rounded).items():
            if getattr(self, name) != value:
                yield replace(self, **{name: value})  # type: ignore[arg-type]

    def study(self, scheme: Particles) -> Steps:
        shape = self.shape.format(u=f"(rho/{self.rho_max})", p=self.power)
        law = _law(f"{self.speed}*({shape} + {self.offset})", self.rho_max)
        widths, shares = np.transpose(self.pieces)
        edges = self.left_edge + np.r_[0, np.cumsum(widths)]
        problem = Problem(law, Density.piecewise_constant(edges, law.rho_max * shares), 1)
        courant = self.step_share / max(self.theta, 1e-3)
        scheme = replace(scheme, theta=self.theta)
        return Steps(Case("random", problem), scheme, courant, self.n_cells, self.n_steps)


def shrunk(example: Example, scheme: Particles) -> Example:
    """A counterexample, made plainer for as long as it stays one."""
    candidates = example.simpler()
    for _ in range(MOST_SHRINKS):
        if (candidate := next(candidates, None)) is None:
            break
        if candidate.study(scheme).failures():
            example, candidates = candidate, candidate.simpler()
    return example


@dataclass(frozen=True)
class RandomSearch(Study):
    """The case only names the study, and the scheme's θ is drawn afresh."""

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
                plainest = shrunk(example, scheme) if self.shrink else example
                return _described(plainest.study(scheme))
        return ""


def _described(steps: Steps) -> str:
    failure, run = steps.failures()[0], steps.stored
    return (
        f"{failure}; with --cells {run.n_cells} --steps {run.n_steps} --theta {run.theta!r} on "
        f"this problem:\n{problem_toml(run.problem)}"
    )
