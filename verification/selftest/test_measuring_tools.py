"""The tools that the checks measure with, each against a cruder but independent one.

An upper bound cannot notice a tool that reads too low, and such a tool would give a false pass.
"""

import numpy as np

from ftlverify.reference import entropy_solution, l1_distance, wasserstein_distance
from ftlverify.reference.scalar.front_tracking import front_tracking
from ftlverify.solver import Profile
from ftlverify.solver.scheme import paper_problem
from ftlverify.verification.harness.claims import (
    CLASSICAL,
    HARNESS,
    MEASURED,
    assert_at_most,
    claim,
    noted,
)
from ftlverify.verification.harness.measures.components import solutions_of
from ftlverify.verification.harness.measures.domains import reach
from ftlverify.verification.harness.measures.monitoring import measures_of
from ftlverify.verification.harness.measures.step_pairs import pair_distances
from ftlverify.verification.harness.measures.thresholds import MOST_PASSING_UNCERTAINTY
from ftlverify.verification.harness.measures.tolerances import ANY_SOLVER_ROUND_OFF
from ftlverify.verification.harness.studies.experiments import Borders, Instruments, Jumps
from ftlverify.verification.harness.studies.particle_runs import (
    FullParticleRefinement,
    MeasuredRun,
)

SAMPLES = 2**17  # of a law or a profile, and the cells of the midpoint rule
SECANT_SHORTFALL = 1e-3  # of a Lipschitz constant, on that many samples of the suite's laws
COARSE_TRACKING = 2e-3  # of the mass: the error of front tracking is then near its bound
BESIDE = 1e-9  # of the domain: how far from a jump its two states are read


def _assert_close(value: float, other: float, allowed: float, what: str) -> None:
    assert_at_most(abs(value - other), allowed, what=f"{what} is {value:.9g} against {other:.9g}")


@claim(HARNESS, origin=MEASURED, on=[Instruments])
def test_monitor_agrees(run: MeasuredRun) -> None:
    """What the sweep measures in passing is what the stored steps show."""
    for name, stored in vars(measures_of(run.densities)).items():
        misfit = np.abs(getattr(run.monitor, name)[run.steps] - stored)
        assert_at_most(
            misfit / run.problem.initial.maximum,
            run.round_off.variation,
            what=f"the misfit of {name}",
            at=["step"],
        )


@claim(HARNESS, origin=MEASURED, on=[Borders])
def test_monitor_at_borders(study: Borders) -> None:
    """The sweep's measurements are right in large runs too, where it adds them up from parts."""
    for where, run in study.runs.items():
        with noted(f"counted from step {run.steps[0]}, {where}"):
            test_monitor_agrees(run)


@claim(HARNESS, origin=MEASURED, on=[Instruments])
def test_constants_agree(run: MeasuredRun) -> None:
    """The Courant number, V and TV[ρ̄] agree with values sampled from their definitions."""
    law, data = run.problem.velocity, paper_problem(run.problem).initial
    a, b = data.support
    rho, step = np.linspace(0, law.rho_max, SAMPLES, retstep=True)
    v, profile = law(rho), data(np.linspace(2 * a - b, 2 * b - a, SAMPLES))
    courant = np.abs(np.diff(v)).max() / step * law.rho_max**2 * run.tau / run.ell
    constants = {
        "the Courant number": (run.courant, courant),
        "V": (law.max_speed, np.abs(v).max()),
        "TV[ρ̄]": (data.total_variation, np.abs(np.diff(profile)).sum()),
    }
    for what, (computed, sampled) in constants.items():
        _assert_close(computed, sampled, SECANT_SHORTFALL * sampled, what)


@claim(HARNESS, origin=MEASURED, on=[Instruments])
def test_distances_agree(study: Instruments) -> None:
    """L¹ and Wasserstein distances agree with the midpoint rule, to within its error."""
    (run,), problem = study.runs, study.problem
    edges, h = np.linspace(*reach(problem), SAMPLES + 1, retstep=True)
    x, first, last = edges[1:] - h / 2, run.density(0), run.density(problem.final_time)
    values, masses = last(x), last.cumulative(x)

    def assert_distances(other: Profile, l1: float, d1: float) -> None:
        # The rule is within h/2 times the variation of what it integrates.
        l1_allowed = h / 2 * (last.total_variation + other.total_variation)
        _assert_close(l1, h * np.abs(values - other(x)).sum(), l1_allowed, "‖·‖₁")
        _assert_close(d1, h * np.abs(masses - other.cumulative(x)).sum(), h * last.mass, "d₁")

    first_and_last = np.array([(0, run.n_steps)])
    (l1,), (d1,) = pair_distances(run.positions, run.densities, run.densities, first_and_last)
    assert_distances(first, l1, d1)
    for other in first, problem.initial, entropy_solution(problem, problem.final_time / 2):
        assert_distances(other, l1_distance(last, other), wasserstein_distance(last, other))


def _is_once_per_built_in_case(study: FullParticleRefinement) -> bool:
    return study.with_plot_data and study.case.built_in and study.built_in


@claim(HARNESS, origin=MEASURED, on=[FullParticleRefinement], when=_is_once_per_built_in_case)
def test_residual_quadrature(study: FullParticleRefinement) -> None:
    """The exact solution passes the weak and Kruzhkov tests, up to a small quadrature error."""
    assert_at_most(
        study.exact.quadrature_error,
        MOST_PASSING_UNCERTAINTY,
        what="its worst residual over the mass",
    )


@claim(HARNESS, origin=MEASURED, on=[Instruments])
def test_references_agree(study: Instruments) -> None:
    """The reference and coarse front tracking lie within their error bounds of each other."""
    problem = study.problem
    fine, end = study.solution, np.array([problem.final_time])
    (coarse,) = front_tracking(problem, end, COARSE_TRACKING * problem.initial.mass)
    assert_at_most(
        l1_distance(fine, coarse),
        fine.error_bound + coarse.error_bound,
        what=f"the L¹ distance from {fine.method} to coarse front tracking",
    )


@claim(HARNESS, origin=CLASSICAL, on=[Jumps])
def test_jump_conditions(study: Jumps) -> None:
    """Every shock and contact of an exact solution of a system meets the Rankine–Hugoniot
    conditions, and creates no entropy."""
    problem = study.case.problem
    system, (x0,), t = problem.system, problem.edges[1:-1], problem.final_time
    (solution,) = solutions_of(problem, (t,))
    for wave in (wave for wave in solution.waves if wave.kind != "fan"):
        q = solution(wave.left + BESIDE * np.ptp(problem.domain) * np.array([-1, 1]))
        held = np.array([*q, system.entropy(q)])
        fluxes = np.array([*system.flux(q), system.entropy_flux(q)])
        made = np.diff(fluxes - (wave.left - x0) / t * held)[:, 0]
        made /= (np.abs(fluxes) + problem.max_speed * np.abs(held)).max(axis=1).clip(1e-300)
        misfit = max(np.abs(made[:-1]).max(), made[-1])
        assert_at_most(
            misfit,
            ANY_SOLVER_ROUND_OFF,
            what="their relative misfit",
            at=lambda *_, name=wave.name: f"at {name}",
        )
