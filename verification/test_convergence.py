"""Convergence to the entropy solution: Theorem 2.5."""

from ftlverify.verification.harness.checks.convergence import (
    has_vanishing_courant,
    l1_error_vanishes,
)
from ftlverify.verification.harness.claims import MEASURED, assert_holds, claim
from ftlverify.verification.harness.studies.particle_runs import ParticleRefinement
from ftlverify.verification.harness.studies.refinement import Refinement


@claim("Theorem 2.5", on=[Refinement], when=has_vanishing_courant)
def test_convergence(study: Refinement) -> None:
    """The L¹ error against the entropy solution vanishes under refinement, when τ/ℓ → 0.

    If N → ∞ and N/M → 0 under the CFL condition, ρ tends in L¹ to the entropy solution u.

    The paper proves no rate, so there is no constant to assert. N doubles from 100, with τ ∝ ℓ^1.5
    or ℓ², and e(N) = ‖ρ − u‖₁ is measured at T and in the mean over [0, T]. Each must pass the
    limit rule in `harness/checks/limits.py`: either its last orders p = log₂(e(N)/e(2N)) satisfy

        min(p₂, (p₁ + p₂)/2, p₂²/p₁) ≥ 0.35,

    or the error is within round-off and the resolution of the finest mesh. An error that stagnates
    fails. Anything between is undecided, and never a pass.

    A user's solver meets the same test, with its own time steps.
    """
    assert_holds(l1_error_vanishes(study))


@claim(
    "experiment",
    origin=MEASURED,
    on=[ParticleRefinement],
    when=lambda study: not has_vanishing_courant(study),
)
def test_convergence_fixed_courant(study: ParticleRefinement) -> None:
    """The L¹ error vanishes with τ ∝ ℓ too, which Theorem 2.5 does not cover."""
    assert_holds(l1_error_vanishes(study))
