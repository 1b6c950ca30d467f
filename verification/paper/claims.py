"""The paper's two theorems, as four checks.

Let v be C¹ with v′ < 0 on [0, R], and ρ̄ of compact support, with 0 ≤ ρ̄ ≤ R and the mass L. Take N
cells of mass ℓ = L/N and M steps of length τ = T/M, under the CFL condition θ [v]_Lip R² τ < ℓ.

Theorem 2.2. The discrete density ρ is well defined, and

    0 ≤ ρ(x, t) ≤ R,                                                       maximum_principle
    TV[ρ(t^{m+1})] ≤ TV[ρ(t^m)] ≤ TV[ρ̄],                                   tv_monotone
    ‖ρ(t₂) − ρ(t₁)‖₁ ≤ C (t₂ − t₁ + τ)^½,  C = 4 (2 TV[ρ̄] L V)^½.          sqrt_in_time

Theorem 2.5. If N → ∞ and N/M → 0, then ρ tends to the entropy solution.   convergence
"""

from ..harness.adapters.source import PARTICLES
from ..harness.checks.convergence import convergence, errors_vanish
from ..harness.measures.measurement import Measurement, noting, worst
from ..harness.studies.registry import MEASURED, PAPER, check, variant
from .particle_ladder import ParticleLadder
from .step_bounds import bounded_by, variation_falls
from .steps import Steps

Monitored = Steps | ParticleLadder


@check(Steps, ParticleLadder, origin=PAPER, source="Proposition 3.3")
def maximum_principle(study: Monitored) -> Measurement:
    """0 < R_i ≤ R in every cell at every step."""
    return worst(bounded_by(study, run, run.problem.velocity.rho_max, "R") for run in study.runs)


@check(Steps, ParticleLadder, origin=PAPER, source="Proposition 3.4")
def tv_monotone(study: Monitored) -> Measurement:
    """TV starts at or below TV[ρ̄], and never rises from one step to the next."""
    return worst(variation_falls(study, run) for run in study.runs)


@check(Steps, ParticleLadder, origin=PAPER, source="Theorem 2.2")
def sqrt_in_time(study: Monitored) -> Measurement:
    """‖ρ(t₂) − ρ(t₁)‖₁ ≤ 4 (2 TV[ρ̄] L V)^½ (t₂ − t₁ + τ)^½."""
    pairs = study.modulus
    found = pairs.ratio(pairs.l1, pairs.sqrt_bound, pairs.l1_round_off, "‖·‖₁")
    return noting(found, f"of which {pairs.informative:.0%} have a bound under the trivial 2L")


@variant(convergence, needs=[PARTICLES])
def converges(study: ParticleLadder) -> Measurement:
    """‖ρ − u‖₁ → 0 at T and in the mean over [0, T], where u is the entropy solution."""
    return study.decide(lambda levels: errors_vanish(study, levels))


@check(ParticleLadder, origin=MEASURED, source="experiment", when=lambda s: not s.law.vanishes)
def convergence_fixed_courant(study: ParticleLadder) -> Measurement:
    """The L¹ error vanishes with τ ∝ ℓ too, which Theorem 2.5 does not cover."""
    return converges(study)
