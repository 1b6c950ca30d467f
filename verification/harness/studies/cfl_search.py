"""How long can the step be before the maximum principle or TV monotonicity fails?"""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....solver import Density, Problem
from .particle_runs import ParticleStudy
from .registry import CHECKS
from .study import Tables, columns_of

CELLS, STEPS = 200, 10
LONGEST = 1000.0  # the Courant number at which the search gives up
PRECISION = 1e-3  # of the Courant number that it finds


@dataclass(frozen=True)
class Counterexample:
    courant: float
    problem: Problem
    broken: str


def problem_toml(problem: Problem) -> str:
    """The problem file of a formula law with piecewise-constant data."""
    law, data = problem.velocity, problem.initial
    return (
        f"final_time = {problem.final_time!r}\n\n"
        f'[velocity]\nformula = "{law.description}"\nrho_max = {law.rho_max!r}\n\n'
        f"[initial]\nedges = {data.edges.tolist()}\nvalues = {data.values.tolist()}\n"
    )


@dataclass(frozen=True)
class CflSearch(ParticleStudy):
    """Only the case's law is used. The data are single jumps, small and large, up and down."""

    setting = "cfl_search"
    cost = 0.2

    @cached_property
    def jumps(self) -> list[Density]:
        law = self.problem.velocity
        rho = np.linspace(0, law.rho_max, 201)
        fastest = float(rho[np.argmax(rho**2 * np.abs(law.derivative(rho)))])
        pairs = [(share * top, top) for top in {fastest, law.rho_max} for share in (0.98, 0.5)]
        both_ways = sorted({order for pair in pairs for order in itertools.permutations(pair)})
        return [Density.piecewise_constant([-1, 0, 1], values) for values in both_ways]

    @property
    def limits(self) -> tuple[float, float]:
        """The Courant numbers at which the paper's condition and the sharp one end."""
        law, theta = self.problem.velocity, self.particles.theta
        paper = 1 / theta if theta else math.inf
        return paper, paper * law.lipschitz * law.rho_max**2 / law.max_lagrangian_speed(law.rho_max)

    def attempt(self, courant: float) -> Counterexample | None:
        law = self.problem.velocity
        for data in self.jumps:
            tau = courant * data.mass / CELLS / (law.lipschitz * law.rho_max**2)
            problem = Problem(law, data, STEPS * tau)
            run = self.measured_run(problem, CELLS, STEPS, range(STEPS + 1))
            for name in "maximum_principle", "tv_monotone":
                if (found := CHECKS[name].measure_on(run)).status == "fail":
                    return Counterexample(courant, problem, f"{found.detail}: {found.measured:.3g}")
        return None

    @cached_property
    def smallest(self) -> Counterexample | None:
        """Up from the Courant number ½ in factors of 1.5, then by bisection."""
        holds = 0.5 / 1.5
        while not (found := self.attempt(min(1.5 * holds, LONGEST))):
            if (holds := 1.5 * holds) >= LONGEST:
                return None
        while found.courant > holds * (1 + PRECISION):
            middle = math.sqrt(holds * found.courant)
            if closer := self.attempt(middle):
                found = closer
            else:
                holds = middle
        return found

    def tables(self) -> Tables:
        found, (paper, sharp) = self.smallest, self.limits
        file = f"{self.case.name}-{self.scheme.name}.toml"
        flags = f"--cells {CELLS} --steps {STEPS} --theta {self.particles.theta:g} --cfl off"
        row = {
            "law": self.problem.velocity.description,
            "paper_limit": paper,
            "sharp_limit": sharp,
            "first_failure": found.courant if found else math.inf,
            "searched_up_to": LONGEST,
            "broken": found.broken if found else "",
            "file": file if found else "",
            "rerun": f"ftlverify solve {file} {flags}" if found else "",
            "problem": problem_toml(found.problem) if found else "",
        }
        return {"cfl": columns_of([row])}
