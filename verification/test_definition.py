"""The definition in Section 2.1: a run is the paper's scheme at all."""

from itertools import product

import numpy as np

from ftlverify.solver import Density, Problem
from ftlverify.solver.model.tags import LINE
from ftlverify.solver.scheme import paper_problem
from ftlverify.solver.step import step
from ftlverify.verification.harness.adapters.particles import OWN_KERNELS, THETA_SCHEME
from ftlverify.verification.harness.claims import (
    DEFINITION,
    assert_at_most,
    assert_positive,
    claim,
    noted,
)
from ftlverify.verification.harness.measures.tolerances import RoundOff
from ftlverify.verification.harness.studies.experiments import Borders, Conventions, PlainScheme
from ftlverify.verification.harness.studies.particle_runs import (
    HUGE,
    USUAL,
    MeasuredRun,
    ParticleRefinement,
    SmallRun,
)


@claim("Section 2.1", origin=DEFINITION, needs=[OWN_KERNELS, LINE])
def test_initial_particles(run: MeasuredRun) -> None:
    """Particle i starts with the mass iℓ behind it, and x_0 and x_N at the ends of the support."""
    data, x = paper_problem(run.problem).initial, run.positions[0]
    assert_at_most(
        np.abs(data.cumulative(x) / data.mass - np.linspace(0, 1, x.size)),
        run.round_off.mass,
        what="the error of the share of mass behind",
        at=["particle"],
    )
    assert_at_most(
        np.abs(x[[0, -1]] - data.support),
        run.round_off.position,
        what="the distance from the support",
        at=["end"],
    )


@claim("Section 2.1", origin=DEFINITION, needs=[OWN_KERNELS])
def test_cell_mass(run: MeasuredRun) -> None:
    """Every cell holds the mass ℓ at every step: x_{i+1} − x_i = ℓ/R_i."""
    misfit = np.abs(np.diff(run.positions) - run.ell / run.densities)
    assert_at_most(misfit, 2 * run.round_off.position, what="|Δx − ℓ/R_i|", at=["step", "cell"])


@claim("Section 3.1", origin=DEFINITION)
def test_particle_order(run: MeasuredRun) -> None:
    """Particles keep their order, at least ℓ/R apart."""
    gaps, least_gap = np.diff(run.positions), run.ell / run.problem.velocity.rho_max
    assert_at_most(
        1 - gaps / least_gap,
        0,
        allowance=2 * run.round_off.position / least_gap,
        what="1 − R Δx/ℓ",
        at=["step", "cell"],
    )
    assert_positive(gaps, what="Δx", at=["step", "cell"])


@claim(
    "Section 2.1", origin=DEFINITION, on=[SmallRun, ParticleRefinement], needs=[THETA_SCHEME, LINE]
)
def test_leader_path(run: MeasuredRun) -> None:
    """The leader moves at v(0)."""
    problem = paper_problem(run.problem)
    path = problem.initial.support[1] + run.steps * run.tau * problem.velocity(0)
    assert_at_most(
        np.abs(run.positions[:, -1] - path),
        run.round_off.position,
        what="|x_N − x̄_N − t v(0)|",
        at=lambda index, _: f"at step {run.steps[index]}, particle {run.n_cells}",
    )


@claim("Section 2.1", origin=DEFINITION, needs=[THETA_SCHEME])
def test_scheme_residual(run: MeasuredRun) -> None:
    """x_i^{m+1} = x_i^m + τ (θ v(R_i^m) + (1−θ) v(R_i^{m+1})) for every particle and step.

    It is measured on the positions, and on the gaps, which keep their digits far from the origin.
    """
    v = run.problem.velocity(run.densities_ahead)
    w = run.theta * v[:-1] + (1 - run.theta) * v[1:]
    gain = 2 + run.courant  # an error in a density comes back through v, times the Courant number
    assert_at_most(
        np.abs(np.diff(run.positions, axis=0) - run.tau * w),
        gain * run.round_off.position,
        what="the residual",
        at=["step", "particle"],
    )
    y = 1 / run.densities
    assert_at_most(
        np.abs(np.diff(y, axis=0) - run.tau / run.ell * np.diff(w)) / np.abs(y[1:]),
        gain * run.round_off.density,
        what="the relative residual",
        at=["step", "cell"],
    )


@claim("Section 2.1", origin=DEFINITION, on=[Borders])
def test_residual_at_borders(study: Borders) -> None:
    """The scheme's equation holds in large runs too, where the sweep works on parts in turn."""
    for where, run in study.runs.items():
        with noted(f"counted from step {run.steps[0]}, {where}, N = {run.n_cells}"):
            test_scheme_residual(run)


@claim("Section 2.1", origin=DEFINITION, on=[PlainScheme])
def test_plain_step(run: MeasuredRun) -> None:
    """The solver moves the particles as a plain transcription of the scheme's equation does."""
    law, ring = run.problem.velocity, run.is_on_a_ring
    plain = [step(law, x, run.ell, run.tau, run.theta, ring=ring) for x in run.positions[:-1]]
    assert_at_most(
        np.abs(run.positions[1:] - plain),
        (2 + run.courant) * run.round_off.position,  # a gap's rounding comes back through v
        what="the distance",
        at=["step", "particle"],
    )


# Three blocks, with a quarter, a half and a quarter of the mass. The vacua start at 1 and 2.5.
BLOCK_EDGES, BLOCK_SHARES = np.array([0, 1, 1.5, 2.5, 4, 4.5]), np.array([0.3, 0, 0.6, 0, 0.6])


@claim("Section 2.1", origin=DEFINITION, on=[Conventions])
def test_vacuum_edge(study: Conventions) -> None:
    """A particle whose mass iℓ is reached at an interior vacuum starts at the vacuum's left edge.

    That is the least x with this mass behind it. Shifts and sizes vary which way the masses round.
    """
    law = study.problem.velocity
    for shift, n_cells in product((0, -0.7, 0.1, 1000.3), (4, 12, 28, 100)):
        edges = BLOCK_EDGES + shift
        data = Density.piecewise_constant(edges, law.rho_max * BLOCK_SHARES)
        run = study.measured_run(Problem(law, data, 1e-3), n_cells, 1, [0])
        at_vacua = run.positions[0, [n_cells // 4, 3 * n_cells // 4]]
        with noted(f"N = {n_cells}, data from x = {shift:g}"):
            assert_at_most(
                np.abs(at_vacua - edges[[1, 3]]),
                run.round_off.position,
                what="the distance from the left edge",
                at=["vacuum"],
            )


@claim("Section 2.1", origin=DEFINITION, on=[Conventions])
def test_step_of_time(study: Conventions) -> None:
    """The density at time t is that of step ⌊t/τ⌋, on all of [t^m, t^{m+1})."""
    n_steps, fractions = 7, [0, 0.25, 0.5, 0.75, 0.999]
    tau = USUAL * study.unit_step(study.problem.velocity.lipschitz)
    steps = np.repeat(np.arange(n_steps), len(fractions))
    t_over_tau = steps + np.tile(fractions, n_steps)
    run = study.solve(n_steps, n_steps * tau, times=t_over_tau * tau)

    def at_time(index: tuple[int, ...], _: bool) -> str:
        return f"at t = {t_over_tau[index]:g} τ, which is given as step {run.steps[index]}"

    # Step m is also the end of a run of m steps, which takes no rounding of a time to find.
    ends = [study.solve(1, tau, times=[0]), *(study.solve(m, m * tau) for m in range(1, n_steps))]
    expected = np.array([ends[m].positions[0] for m in steps])  # [time, particle]
    assert_at_most(
        np.abs(run.positions - expected).max(axis=1),
        n_steps * RoundOff.of_run(run).position,
        what="the distance from step ⌊t/τ⌋",
        at=at_time,
    )
    assert (run.steps == steps).all(), f"the steps are given as {run.steps}, and are {steps}"


@claim("Theorem 2.2", origin=DEFINITION, on=[Conventions])
def test_cfl_guard(study: Conventions) -> None:
    """A run is taken, and said to meet the assumptions, just when θ [v]_Lip R² τ < ℓ.

    With cfl="sharp" it is taken just when θ max ρ²|v′| τ ≤ ℓ.
    """
    problem, theta, n_steps = study.problem, study.particles.theta, 5
    law = problem.velocity
    sharp_slope = law.max_lagrangian_speed(problem.initial.maximum) / law.rho_max**2
    # Just inside, on and just outside the limit; for θ = 0 there is none.
    numbers = [0.5, 0.999, 1, 1.001, 2] if theta else [0.0]
    wrong = []
    for number in numbers:
        courant = number / theta if theta else HUGE
        paper_end = n_steps * courant * study.unit_step(law.lipschitz)
        sharp_end = n_steps * courant * study.unit_step(sharp_slope)
        answers = {
            'cfl="paper"': (study.takes(n_steps, paper_end, "paper"), number < 1),
            'cfl="sharp"': (study.takes(n_steps, sharp_end, "sharp"), number <= 1),
            "meets_assumptions": (
                study.solve(n_steps, paper_end).meets_assumptions,
                number < 1 and law.meets_assumptions,
            ),
        }
        wrong += [
            f"{what} says {'yes' if given else 'no'} to the CFL number {number:g}"
            for what, (given, right) in answers.items()
            if given != right
        ]
    what = "; ".join(wrong) or f"wrong answers at {len(numbers)} CFL numbers"
    assert_at_most(len(wrong), 0, what=what)
