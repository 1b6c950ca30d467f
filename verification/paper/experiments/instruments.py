"""The tools that the checks measure with, each against a cruder but independent one.

An upper bound cannot notice a tool that reads too low, and such a tool would give a false pass.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....reference import Solution, entropy_solution, l1_distance, wasserstein_distance
from ....reference.scalar.front_tracking import front_tracking
from ....solver import Profile, Run
from ....solver.model.arrays import Array
from ...harness.adapters.step_laws import FIXED
from ...harness.measures.domains import reach
from ...harness.measures.measurement import Measurement, largest, noting, worst
from ...harness.measures.thresholds import SMALL
from ...harness.measures.tolerances import RoundOff
from ...harness.studies.registry import MEASURED, check
from ..borders import Borders
from ..modulus import pair_distances
from ..particle_ladder import FullParticleLadder
from ..particle_study import ParticleStudy
from ..step_bounds import every_step, measures_of

CELLS = 300  # more than one tile of the sweep


@dataclass(frozen=True)
class Instruments(ParticleStudy):
    setting = "instruments"

    @cached_property
    def stored(self) -> Run:
        n_steps = FIXED.n_steps(self.problem, CELLS)
        return self.particles.run(self.problem, CELLS, n_steps, range(n_steps + 1))

    @cached_property
    def solution(self) -> Solution:
        return entropy_solution(self.problem, self.problem.final_time)

    @property
    def reference(self) -> str:
        return self.solution.method


SAMPLES = 2**17
SECANT_SHORTFALL = 1e-3  # of a Lipschitz constant, on that many samples of the suite's laws
COARSE_TRACKING = 2e-3  # of the mass: the error of front tracking is then near its bound


def _differs(value: float, other: float, allowed: float, what: str) -> Measurement:
    return Measurement(abs(value - other), allowed, f"{what} is {value:.9g} against {other:.9g}")


@check(Instruments, origin=MEASURED, source="the harness")
def monitor_agrees(study: Instruments) -> Measurement:
    """What the sweep measures in passing is what the stored steps show."""
    return _monitor_misfit(study.stored, every_step(study.stored))


@check(Borders, origin=MEASURED, source="the harness")
def monitor_at_borders(study: Borders) -> Measurement:
    """The sweep's measurements are right in large runs too, where it adds them up from parts."""
    return worst(
        noting(
            _monitor_misfit(run, measures_of(run.densities)),
            f"counted from step {run.steps[0]}, {where}",
        )
        for where, run in study.runs.items()
    )


def _monitor_misfit(run: Run, stored: Sequence[Array]) -> Measurement:
    tolerance, peak = RoundOff.of_run(run).variation, run.problem.initial.maximum
    return worst(
        largest(np.abs(seen[run.steps] - right) / peak, tolerance, f"the misfit of {name}", "step")
        for (name, seen), right in zip(vars(run.monitor).items(), stored, strict=True)
    )


@check(Instruments, origin=MEASURED, source="the harness")
def constants_agree(study: Instruments) -> Measurement:
    """The Courant number, V and TV[ρ̄] agree with values sampled from their definitions."""
    run = study.stored
    law, data, (a, b) = run.problem.velocity, run.problem.initial, run.problem.initial.support
    rho, step = np.linspace(0, law.rho_max, SAMPLES, retstep=True)
    v, profile = law(rho), data(np.linspace(2 * a - b, 2 * b - a, SAMPLES))
    courant = np.abs(np.diff(v)).max() / step * law.rho_max**2 * run.tau / run.ell
    pairs = {
        "the Courant number": (run.courant, courant),
        "V": (law.max_speed, np.abs(v).max()),
        "TV[ρ̄]": (data.total_variation, np.abs(np.diff(profile)).sum()),
    }
    return worst(_differs(x, y, SECANT_SHORTFALL * y, what) for what, (x, y) in pairs.items())


@check(Instruments, origin=MEASURED, source="the harness")
def distances_agree(study: Instruments) -> Measurement:
    """L¹ and Wasserstein distances agree with the midpoint rule, to within its error."""
    run, problem = study.stored, study.problem
    edges, h = np.linspace(*reach(problem), SAMPLES + 1, retstep=True)
    x, first, last = edges[1:] - h / 2, run.density(0), run.density(problem.final_time)
    values, masses = last(x), last.cumulative(x)

    def compare(other: Profile, *more: tuple[float, float]) -> Iterator[Measurement]:
        # The rule is within h/2 times the variation of what it integrates.
        l1_allowed = h / 2 * (last.total_variation + other.total_variation)
        l1_sampled = h * np.abs(values - other(x)).sum()
        d1_sampled = h * np.abs(masses - other.cumulative(x)).sum()
        for l1, d1 in (*more, (l1_distance(last, other), wasserstein_distance(last, other))):
            yield _differs(l1, l1_sampled, l1_allowed, "‖·‖₁")
            yield _differs(d1, d1_sampled, h * last.mass, "d₁")

    ends = np.array([(0, run.n_steps)])
    (l1,), (d1,) = pair_distances(run.positions, run.densities, run.densities, ends)
    halfway = entropy_solution(problem, problem.final_time / 2)
    return worst([*compare(first, (l1, d1)), *compare(problem.initial), *compare(halfway)])


def _portrayed_case(study: FullParticleLadder) -> bool:
    return study.portrayed and study.case.built_in


@check(FullParticleLadder, origin=MEASURED, source="the harness", when=_portrayed_case)
def residual_quadrature(study: FullParticleLadder) -> Measurement:
    """The exact solution passes the weak and Kruzhkov tests, up to a small quadrature error."""
    return Measurement(study.exact.quadrature_error, SMALL, "its worst residual over the mass")


@check(Instruments, origin=MEASURED, source="the harness")
def references_agree(study: Instruments) -> Measurement:
    """The reference and coarse front tracking lie within their error bounds of each other."""
    problem = study.problem
    fine, end = study.solution, np.array([problem.final_time])
    (coarse,) = front_tracking(problem, end, COARSE_TRACKING * problem.initial.mass)
    detail = f"the L¹ distance from {fine.method} to coarse front tracking"
    return Measurement(l1_distance(fine, coarse), fine.error_bound + coarse.error_bound, detail)
