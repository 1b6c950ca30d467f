"""A search for the Courant number at which a particle scheme stops being bounded or TVD."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....solver import Density, Problem
from .particle_runs import ParticleStudy
from .registry import CHECKS
from .study import Tables, columns_of

STEPS = 10
GROWTH = 1.5  # from one Courant number to the next, until one fails
LONGEST = 1000.0  # the Courant number at which the search gives up
PRECISION = 1e-3  # of the Courant number that it finds


@dataclass(frozen=True)
class Counterexample:
    """A problem on which a run at this Courant number fails; `broken` says how."""

    courant: float
    problem: Problem
    broken: str


def problem_toml(problem: Problem) -> str:
    """Return the problem file for a velocity given by a formula, and piecewise-constant data."""
    law, data = problem.velocity, problem.initial
    return (
        f"final_time = {problem.final_time!r}\n\n"
        f'[velocity]\nformula = "{law.description}"\nrho_max = {law.rho_max!r}\n\n'
        f"[initial]\nedges = {data.edges.tolist()}\nvalues = {data.values.tolist()}\n"
    )


@dataclass(frozen=True)
class CflSearch(ParticleStudy):
    """Search for the least Courant number that breaks the maximum principle or raises the TV.

    Only the case's velocity law is used. The data are single jumps, small and large, up and down.
    """

    searched_up_to: float = LONGEST

    setting = "cfl_search"
    cost = 0.2
    n_cells = 200

    @property
    def first_courant(self) -> float:
        return 0.5

    @cached_property
    def jumps(self) -> list[Density]:
        """The initial data to try: jumps at R, and at the density that maximizes ρ² |v′(ρ)|."""
        law = self.problem.velocity
        rho = np.linspace(0, law.rho_max, 201)
        fastest = float(rho[np.argmax(rho**2 * np.abs(law.derivative(rho)))])
        pairs = [(share * top, top) for top in {fastest, law.rho_max} for share in (0.98, 0.5)]
        both_ways = sorted({order for pair in pairs for order in itertools.permutations(pair)})
        return [Density.piecewise_constant([-1, 0, 1], values) for values in both_ways]

    @property
    def limits(self) -> tuple[float, float]:
        """The largest Courant numbers that the paper's CFL condition and the sharp one allow."""
        law, theta = self.problem.velocity, self.particles.theta
        paper = 1 / theta if theta else math.inf
        return paper, paper * law.lipschitz * law.rho_max**2 / law.max_lagrangian_speed(law.rho_max)

    def counterexample_at(self, courant: float) -> Counterexample | None:
        """Return the first of the jumps that fails at this Courant number; None if all pass."""
        law = self.problem.velocity
        for data in self.jumps:
            tau = courant * data.mass / self.n_cells / (law.lipschitz * law.rho_max**2)
            problem = Problem(law, data, STEPS * tau)
            if broken := self.violation_on(problem):
                return Counterexample(courant, problem, broken)
        return None

    def violation_on(self, problem: Problem) -> str:
        """Say how a run breaks the maximum principle or TV monotonicity; "" if it keeps both."""
        run = self.measured_run(problem, self.n_cells, STEPS, range(STEPS + 1))
        for name in "maximum_principle", "tv_monotone":
            if (found := CHECKS[name].measure_on(run)).status == "fail":
                return f"{found.detail}: {found.measured:.3g}"
        return ""

    @cached_property
    def smallest(self) -> Counterexample | None:
        """The counterexample with the least Courant number; None if the search finds none.

        The search rises from `first_courant` in factors of GROWTH, and then bisects.
        """
        if found := self.counterexample_at(holds := self.first_courant):
            return found
        while not (found := self.counterexample_at(min(GROWTH * holds, self.searched_up_to))):
            if (holds := GROWTH * holds) >= self.searched_up_to:
                return None
        while found.courant > holds * (1 + PRECISION):
            middle = math.sqrt(holds * found.courant)
            if closer := self.counterexample_at(middle):
                found = closer
            else:
                holds = middle
        return found

    def tables(self) -> Tables:
        found, (paper, sharp) = self.smallest, self.limits
        file = f"{self.case.name}-{self.scheme.name}.toml"
        flags = f"--cells {self.n_cells} --steps {STEPS} --theta {self.particles.theta:g} --cfl off"
        row = {
            "law": self.problem.velocity.description,
            "paper_limit": paper,
            "sharp_limit": sharp,
            "first_failure": found.courant if found else math.inf,
            "searched_up_to": self.searched_up_to,
            "broken": found.broken if found else "",
            "file": file if found else "",
            "rerun": f"ftlverify solve {file} {flags}" if found else "",
            "problem": problem_toml(found.problem) if found else "",
        }
        return {"cfl": columns_of([row])}
