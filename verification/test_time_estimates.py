"""Continuity in time: the √t estimate of Theorem 2.2, and the Wasserstein estimate behind it.

L is the mass of ρ̄, and V = max |v|. The density is constant on each [t^m, t^{m+1}), so over all
times in two steps m₁ < m₂ the infimum of t₂ − t₁ + τ is (m₂ − m₁) τ. That is `pairs.lag`: a pair of
steps that passes covers all of its times.
"""

import numpy as np

from ftlverify.verification.harness.claims import assert_at_most, claim, noted
from ftlverify.verification.harness.measures.step_pairs import StepPairs
from ftlverify.verification.harness.studies.particle_runs import ParticleRefinement, SmallRun


@claim("Theorem 2.2", on=[SmallRun, ParticleRefinement])
def test_sqrt_in_time(pairs: StepPairs) -> None:
    """‖ρ(t₂) − ρ(t₁)‖₁ ≤ 4 (2 TV[ρ̄] L V)^½ (t₂ − t₁ + τ)^½.

    Under the CFL condition θ [v]_Lip R² τ < ℓ, for all 0 ≤ t₁ ≤ t₂ ≤ T,

        ‖ρ(t₂) − ρ(t₁)‖₁ ≤ C (t₂ − t₁ + τ)^½,    where C = 4 (2 TV[ρ̄] L V)^½.
    """
    data, law = pairs.run.problem.initial, pairs.run.problem.velocity
    TV, L, V = data.total_variation, data.mass, law.max_speed
    bound = 4 * np.sqrt(2 * TV * (L * V * pairs.lag))

    with noted(f"of which {pairs.informative_share(bound):.0%} have a bound under the trivial 2L"):
        assert_at_most(
            pairs.l1, bound, allowance=pairs.l1_round_off, what="‖·‖₁", at=pairs.at, as_ratio=True
        )


@claim("Proposition 3.7", on=[SmallRun, ParticleRefinement])
def test_wasserstein_in_time(pairs: StepPairs) -> None:
    """d₁(ρ(t₂), ρ(t₁)) ≤ 4LV (t₂ − t₁ + τ)."""
    L, V = pairs.run.problem.initial.mass, pairs.run.problem.velocity.max_speed
    bound = 4 * L * V * pairs.lag
    assert_at_most(
        pairs.d1, bound, allowance=pairs.d1_round_off, what="d₁", at=pairs.at, as_ratio=True
    )
