"""Estimates for the particle scheme that are ours, not the paper's. docs/claims.md derives them."""

import numpy as np

from ..harness.measures.measurement import Measurement, largest, noting, worst
from ..harness.measures.tolerances import RoundOff
from ..harness.studies.registry import DERIVED, check
from .claims import Monitored
from .particle_ladder import ParticleLadder
from .step_bounds import bounded_by
from .steps import Steps

ENTROPY_CONSTANTS = 9


@check(Steps, ParticleLadder, origin=DERIVED, source="monotonicity")
def initial_maximum(study: Monitored) -> Measurement:
    """The density never exceeds max ρ̄."""
    return worst(bounded_by(study, run, run.problem.initial.maximum, "max ρ̄") for run in study.runs)


@check(Steps, ParticleLadder, origin=DERIVED, source="values, then edges")
def linear_in_time(study: Monitored) -> Measurement:
    """‖ρ(t₂) − ρ(t₁)‖₁ ≤ (V + R [v]_Lip) TV[ρ̄] (t₂ − t₁) between step times."""
    pairs = study.modulus
    return pairs.ratio(pairs.l1, pairs.linear_bound, pairs.l1_round_off, "‖·‖₁")


@check(Steps, ParticleLadder, origin=DERIVED, source="particle speeds")
def linear_wasserstein(study: Monitored) -> Measurement:
    """d₁(ρ(t₂), ρ(t₁)) ≤ LV (t₂ − t₁) between step times."""
    pairs = study.modulus
    return pairs.ratio(pairs.d1, pairs.transport, pairs.d1_round_off, "d₁")


@check(Steps, origin=DERIVED, source="monotonicity")
def cell_entropy(study: Steps) -> Measurement:
    """Every cell obeys a discrete entropy inequality in the mass coordinate, for each k ≥ 1/R.

    With y = 1/R_i and q = |v(1/y) − v(1/k)|:
    |y_i^{m+1} − k| − |y_i^m − k| ≤ (τ/ℓ) (θ (q_{i+1} − q_i)^m + (1−θ) (q_{i+1} − q_i)^{m+1}).
    """
    run = study.stored
    law, y = run.problem.velocity, 1 / run.densities
    v = law(np.pad(run.densities, [(0, 0), (0, 1)]))
    tolerance = (2 + run.courant) * RoundOff.of_run(run).density

    def excess(density: float) -> Measurement:
        k, q = 1 / density, np.diff(np.abs(v - law(density)))
        flow = run.tau / run.ell * (run.theta * q[:-1] + (1 - run.theta) * q[1:])
        relative = (np.diff(np.abs(y - k), axis=0) - flow) / np.maximum(np.abs(y[1:]), k)
        found = largest(relative, tolerance, "the relative excess", "step", "cell")
        return noting(found, f"1/k = {density:.4g}")

    peak = run.problem.initial.maximum
    return worst(map(excess, [*np.linspace(0, peak, ENTROPY_CONSTANTS + 1)[1:], law.rho_max]))
