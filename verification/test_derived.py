"""Estimates for the θ-scheme that are ours, and not the paper's. docs/claims.md derives them."""

from dataclasses import replace

import numpy as np

from ftlverify.solver.cfl import steps_for_courant
from ftlverify.solver.model.tags import RING
from ftlverify.solver.scheme import paper_problem
from ftlverify.verification.harness.adapters.particles import OWN_KERNELS, THETA_SCHEME
from ftlverify.verification.harness.claims import (
    DERIVED,
    assert_at_most,
    assert_holds,
    assert_positive,
    claim,
    noted,
)
from ftlverify.verification.harness.measures.measurement import Measurement, within
from ftlverify.verification.harness.measures.step_pairs import StepPairs
from ftlverify.verification.harness.studies.experiments import Invariance, TimeOrder
from ftlverify.verification.harness.studies.particle_runs import (
    MeasuredRun,
    ParticleRefinement,
    SmallRun,
)

ENTROPY_CONSTANTS = 9  # values of k between 0 and max ρ̄
TIME_ORDER_WINDOW = 0.1  # to each side of the order in τ


@claim("monotonicity", origin=DERIVED, on=[SmallRun, ParticleRefinement])
def test_initial_maximum(run: MeasuredRun) -> None:
    """The density never exceeds max ρ̄."""
    assert_positive(run.min_density, what="ρ", at=run.thinnest_cell)
    assert_at_most(
        run.max_density / run.problem.initial.maximum - 1,
        0,
        allowance=run.round_off.density,
        what="ρ/max ρ̄ − 1",
        at=run.densest_cell,
    )


@claim("monotonicity", origin=DERIVED, on=[SmallRun, ParticleRefinement], needs=[RING])
def test_initial_minimum(run: MeasuredRun) -> None:
    """On a ring road, the density never falls below its least value at step 0."""
    assert_at_most(
        (run.min_density[0] - run.min_density) / run.problem.initial.maximum,
        0,
        allowance=run.round_off.density,
        what="the fall of min ρ over max ρ̄",
        at=run.thinnest_cell,
    )


@claim("values, then edges", origin=DERIVED, on=[SmallRun, ParticleRefinement])
def test_linear_in_time(pairs: StepPairs) -> None:
    """‖ρ(t₂) − ρ(t₁)‖₁ ≤ (V + R [v]_Lip) TV[ρ̄] (t₂ − t₁) between step times."""
    law, TV = pairs.run.problem.velocity, pairs.run.problem.initial.total_variation
    bound = (law.max_speed + law.rho_max * law.lipschitz) * TV * pairs.lag
    assert_at_most(
        pairs.l1, bound, allowance=pairs.l1_round_off, what="‖·‖₁", at=pairs.at, as_ratio=True
    )


@claim("particle speeds", origin=DERIVED, on=[SmallRun, ParticleRefinement])
def test_linear_wasserstein(pairs: StepPairs) -> None:
    """d₁(ρ(t₂), ρ(t₁)) ≤ LV (t₂ − t₁) between step times."""
    L, V = pairs.run.problem.initial.mass, pairs.run.problem.velocity.max_speed
    bound = L * V * pairs.lag
    assert_at_most(
        pairs.d1, bound, allowance=pairs.d1_round_off, what="d₁", at=pairs.at, as_ratio=True
    )


@claim("monotonicity", origin=DERIVED, needs=[THETA_SCHEME])
def test_cell_entropy(run: MeasuredRun) -> None:
    """Every cell obeys a discrete entropy inequality in the mass coordinate, for each k ≥ 1/R.

    With y = 1/R_i and q = |v(1/y) − v(1/k)|:
    |y_i^{m+1} − k| − |y_i^m − k| ≤ (τ/ℓ) (θ (q_{i+1} − q_i)^m + (1−θ) (q_{i+1} − q_i)^{m+1}).
    """
    law, peak, y = run.problem.velocity, run.problem.initial.maximum, 1 / run.densities
    v = law(run.densities_ahead)
    for density in [*np.linspace(0, peak, ENTROPY_CONSTANTS + 1)[1:], law.rho_max]:
        k, dq = 1 / density, np.diff(np.abs(v - law(density)))
        change = np.diff(np.abs(y - k), axis=0)
        bound = run.tau / run.ell * (run.theta * dq[:-1] + (1 - run.theta) * dq[1:])
        with noted(f"1/k = {density:.4g}"):
            assert_at_most(
                (change - bound) / np.maximum(np.abs(y[1:]), k),
                0,
                allowance=(2 + run.courant) * run.round_off.density,
                what="the relative excess",
                at=["step", "cell"],
            )


@claim("the scheme's equation", origin=DERIVED, on=[Invariance])
def test_invariance(study: Invariance) -> None:
    """A shift of x, a constant added to v or a change of units changes no run and no verdict."""
    frame, problem, n_cells, courant = study.frame, paper_problem(study.problem), 48, 0.8
    moved, n_steps = frame.apply(problem), steps_for_courant(problem, n_cells, courant)
    before = study.measured_run(problem, n_cells, n_steps, [n_steps])
    after = study.measured_run(moved, n_cells, n_steps, [n_steps])

    # The two runs round differently at every step.
    back = (after.positions[0] - frame.shift) / frame.length - frame.drift * problem.final_time
    assert_at_most(
        np.abs(back - before.positions[0]),
        n_steps * (before.round_off.position + after.round_off.position / frame.length),
        what="the change of x",
        at=["particle"],
    )
    assert_at_most(
        np.abs(after.densities[0] / frame.density / before.densities[0] - 1),
        n_steps * (before.round_off.density + after.round_off.density),
        what="the relative change of ρ",
        at=["cell"],
    )
    in_the_new_frame = SmallRun(replace(study.case, problem=moved), study.scheme, courant, n_cells)
    if failures := in_the_new_frame.failures():
        assert_holds(Measurement(len(failures), 0, f"in the new frame {failures[0]}"))


@claim("Taylor expansion", origin=DERIVED, on=[TimeOrder], needs=[OWN_KERNELS])
def test_order_in_tau(study: TimeOrder) -> None:
    """At fixed N the order in τ is 2 for θ = ½, and 1 otherwise."""
    expected = 2 if study.particles.theta == 0.5 else 1
    low, high = expected - TIME_ORDER_WINDOW, expected + TIME_ORDER_WINDOW
    assert_holds(within(study.order, low, high, f"the order at N = {study.n_cells}"))
