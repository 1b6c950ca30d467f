"""The estimates on the way to the paper's theorems: Sections 3 and 4, and Lemma A.1."""

import numpy as np

from ftlverify.solver.model.tags import CONSERVATION, KRUZHKOV, LINE
from ftlverify.verification.harness.adapters.adapter import TIMES
from ftlverify.verification.harness.adapters.particles import THETA_SCHEME
from ftlverify.verification.harness.checks.convergence import has_vanishing_courant
from ftlverify.verification.harness.checks.weak_form import (
    entropy_residual_vanishes,
    weak_residual_vanishes,
)
from ftlverify.verification.harness.claims import assert_at_most, assert_holds, claim, noted
from ftlverify.verification.harness.measures.monitoring import measures_of
from ftlverify.verification.harness.measures.step_pairs import StepPairs
from ftlverify.verification.harness.studies.particle_runs import (
    MeasuredRun,
    ParticleRefinement,
    SmallRun,
)
from ftlverify.verification.harness.studies.refinement import FullRefinement
from ftlverify.verification.test_maximum_principle import test_maximum_principle
from ftlverify.verification.test_total_variation import test_tv_monotone


@claim("Lemma 3.2", on=[SmallRun, ParticleRefinement], needs=[LINE])
def test_leader_cell(run: MeasuredRun) -> None:
    """The density of the cell behind the leader never rises."""
    last = run.last_density
    least_before = np.minimum.accumulate(np.append(last[0], last[:-1]))
    with noted(f"cell {run.n_cells - 1} of N = {run.n_cells}"):
        assert_at_most(
            last / least_before - 1,
            0,
            allowance=run.round_off.density,
            what="the relative rise",
            at=["step"],
        )


def _is_implicit_with_long_steps(study: SmallRun) -> bool:
    return study.courant > 1 and study.particles.theta == 0


@claim("Remark 3.5", when=_is_implicit_with_long_steps)
def test_implicit_any_step(run: MeasuredRun) -> None:
    """For θ = 0, the maximum principle and TV monotonicity hold with any time step."""
    test_maximum_principle(run)
    test_tv_monotone(run)


@claim("Lemma 4.2 (1), (4)")
def test_particle_speeds(run: MeasuredRun) -> None:
    """|ẋ_i| ≤ V, and Σ |ẋ_{i+1} − ẋ_i| ≤ [v]_Lip TV[ρ̄]."""
    law, TV = run.problem.velocity, run.problem.initial.total_variation
    moves = np.abs(np.diff(run.positions, axis=0))
    assert_at_most(
        moves,
        run.tau * law.max_speed,
        allowance=2 * run.round_off.position,
        what="τ |ẋ_i|",
        at=["step", "particle"],
        as_ratio=True,
    )
    changes_of_gaps = np.abs(np.diff(run.ell / run.densities, axis=0))
    assert_at_most(
        changes_of_gaps.sum(axis=1),
        run.tau * law.lipschitz * TV,
        allowance=run.round_off.position,
        what="τ Σ |ẋ_{i+1} − ẋ_i|",
        at=["step"],
        as_ratio=True,
    )


@claim("Lemma 4.2 (2), (3)", needs=[THETA_SCHEME])
def test_interpolated_density(run: MeasuredRun) -> None:
    """Between steps, 0 < R_i(t) ≤ R, and R_i(t) leaves R_i^m no faster than the jumps allow.

    Divided by R_i(t) R_i^m, the second is linear in t, so the end of the step is its worst case:
    |1/R_i^{m+1} − 1/R_i^m| ≤ (τ/ℓ) [v]_Lip (θ |R_{i+1} − R_i|^m + (1−θ) |R_{i+1} − R_i|^{m+1}).
    """
    law, theta, y = run.problem.velocity, run.theta, 1 / run.densities
    jumps = np.abs(np.diff(run.densities_ahead))
    bound = run.tau / run.ell * law.lipschitz * (theta * jumps[:-1] + (1 - theta) * jumps[1:])
    assert_at_most(
        (np.abs(np.diff(y, axis=0)) - bound) / np.abs(y[1:]),
        0,
        allowance=run.round_off.density * (1 + run.courant),  # τ/ℓ multiplies that of the jumps
        what="the relative excess of the change",
        at=["step", "cell"],
    )
    midway = 2 / (y[1:] + y[:-1]) / law.rho_max  # R_i(t)/R in the middle of each step
    assert_at_most(
        np.maximum(midway - 1, -midway),
        0,
        allowance=run.round_off.density,
        what="R_i(t)/R − 1",
        at=["step", "cell"],
    )


@claim("Proposition 4.3", on=[FullRefinement], needs=[CONSERVATION, TIMES])
def test_weak_residual(study: FullRefinement) -> None:
    """The weak-form residual vanishes under refinement, under the CFL condition alone.

    For test functions φ(x) and times t₁ < t₂, the residual

        ∫ ρ(t₁) φ dx − ∫ ρ(t₂) φ dx + ∫∫ f(ρ) φ′ dx dt

    must tend to 0, by the limit rule that `test_convergence` states.
    """
    assert_holds(weak_residual_vanishes(study))


@claim("Proposition 4.4", on=[FullRefinement], needs=[KRUZHKOV, TIMES], when=has_vanishing_courant)
def test_entropy_residual(study: FullRefinement) -> None:
    """The negative part of every Kruzhkov residual vanishes under refinement, when τ/ℓ → 0.

    With η = |ρ − k|, q = sign(ρ − k) (f(ρ) − f(k)) and φ(x) ≥ 0, the limit must satisfy

        ∫ η(t₁) φ dx − ∫ η(t₂) φ dx + ∫∫ q φ′ dx dt ≥ 0.
    """
    assert_holds(entropy_residual_vanishes(study))


@claim("Lemma A.1")
def test_interpolation_inequality(pairs: StepPairs) -> None:
    """‖μ − η‖₁ ≤ 2 (TV[μ] + TV[η])^½ d₁(μ, η)^½."""
    run = pairs.run
    TV = measures_of(run.densities, periodic=run.problem.initial.periodic).total_variation
    bound = 2 * np.sqrt((TV[pairs.early] + TV[pairs.late]) * (pairs.d1 + pairs.d1_round_off))
    assert_at_most(
        pairs.l1, bound, allowance=pairs.l1_round_off, what="‖·‖₁", at=pairs.at, as_ratio=True
    )
