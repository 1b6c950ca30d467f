"""The total variation never rises: the second statement of Theorem 2.2."""

import numpy as np

from ftlverify.verification.harness.claims import assert_at_most, claim
from ftlverify.verification.harness.studies.particle_runs import (
    MeasuredRun,
    ParticleRefinement,
    SmallRun,
)


@claim("Proposition 3.4", on=[SmallRun, ParticleRefinement])
def test_tv_monotone(run: MeasuredRun) -> None:
    """TV starts at or below TV[ρ̄], and never rises from one step to the next.

    Under the CFL condition θ [v]_Lip R² τ < ℓ, with the two jumps to vacuum counted,

        TV[ρ(t^{m+1})] ≤ TV[ρ(t^m)] ≤ TV[ρ̄]    for m = 0, …, M − 1.
    """
    data, TV = run.problem.initial, run.total_variation
    # Each step is held against the least TV before it, so that tiny rises cannot add up unseen.
    least_TV_before = np.minimum.accumulate(np.append(data.total_variation, TV[:-1]))
    assert_at_most(
        (TV - least_TV_before) / data.maximum,
        0,
        allowance=run.round_off.variation,
        what="the rise of TV over max ρ̄",
        at=run.most_steepened_cell,
    )
