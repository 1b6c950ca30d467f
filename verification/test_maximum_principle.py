"""The maximum principle: the first statement of Theorem 2.2."""

from ftlverify.verification.harness.claims import assert_at_most, assert_positive, claim
from ftlverify.verification.harness.studies.particle_runs import (
    MeasuredRun,
    ParticleRefinement,
    SmallRun,
)


@claim("Proposition 3.3", on=[SmallRun, ParticleRefinement])
def test_maximum_principle(run: MeasuredRun) -> None:
    """0 < R_i ≤ R in every cell at every step.

    Let v be C¹ with v′ < 0 on [0, R], and let ρ̄ have compact support, with 0 ≤ ρ̄ ≤ R. Under the CFL
    condition θ [v]_Lip R² τ < ℓ, the density R_i^m = ℓ/(x_{i+1}^m − x_i^m) of cell i satisfies

        0 < R_i^m ≤ R    for m = 0, …, M.
    """
    R = run.problem.velocity.rho_max
    assert_positive(run.min_density, what="ρ", at=run.thinnest_cell)
    assert_at_most(
        run.max_density / R - 1,
        0,
        allowance=run.round_off.density,
        what="ρ/R − 1",
        at=run.densest_cell,
    )
