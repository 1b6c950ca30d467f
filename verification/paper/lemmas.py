"""The estimates on the way to the paper's theorems: Section 3, and Lemmas 4.2 and A.1."""

import numpy as np

from ...solver import Run
from ..harness.measures.measurement import Measurement, largest, noting, worst
from ..harness.measures.tolerances import RoundOff
from ..harness.studies.registry import PAPER, check
from .claims import Monitored, maximum_principle, tv_monotone
from .particle_ladder import ParticleLadder
from .step_bounds import every_step
from .steps import Steps


@check(Steps, ParticleLadder, origin=PAPER, source="Lemma 3.2")
def leader_cell(study: Monitored) -> Measurement:
    """The density of the cell behind the leader never rises."""

    def rise(run: Run) -> Measurement:
        last = every_step(run)[3]
        rises = last / np.minimum.accumulate(np.r_[last[0], last[:-1]]) - 1
        found = largest(rises, RoundOff.of_run(run).density, "the relative rise", "step")
        return noting(found, f"cell {run.n_cells - 1} of N = {run.n_cells}")

    return worst(map(rise, study.runs))


def _implicit_and_long(study: Steps) -> bool:
    return getattr(study.scheme, "theta", 0) == 0 and study.courant > 1


@check(Steps, origin=PAPER, source="Remark 3.5", when=_implicit_and_long)
def implicit_any_step(study: Steps) -> Measurement:
    """For θ = 0, the maximum principle and TV monotonicity hold with any time step."""
    return worst([maximum_principle(study), tv_monotone(study)])


@check(Steps, ParticleLadder, origin=PAPER, source="Proposition 3.7")
def wasserstein_in_time(study: Monitored) -> Measurement:
    """d₁(ρ(t₂), ρ(t₁)) ≤ 4LV (t₂ − t₁ + τ)."""
    pairs = study.modulus
    return pairs.ratio(pairs.d1, 4 * pairs.transport, pairs.d1_round_off, "d₁")


@check(Steps, origin=PAPER, source="Lemma A.1")
def interpolation_inequality(study: Steps) -> Measurement:
    """‖μ − η‖₁ ≤ 2 (TV[μ] + TV[η])^½ d₁(μ, η)^½."""
    pairs = study.modulus
    variations = every_step(study.stored)[2][pairs.pairs].sum(axis=1)
    bound = 2 * np.sqrt(variations * (pairs.d1 + pairs.d1_round_off))
    return pairs.ratio(pairs.l1, bound, pairs.l1_round_off, "‖·‖₁")


@check(Steps, origin=PAPER, source="Lemma 4.2 (1), (4)")
def particle_speeds(study: Steps) -> Measurement:
    """|ẋ_i| ≤ V, and Σ |ẋ_{i+1} − ẋ_i| ≤ [v]_Lip TV[ρ̄]."""
    run = study.stored
    law, round_off = run.problem.velocity, RoundOff.of_run(run)
    moves = np.abs(np.diff(run.positions, axis=0))
    stretch = np.abs(np.diff(run.ell / run.densities, axis=0)).sum(axis=1)
    most_move = run.tau * law.max_speed + 2 * round_off.position
    most_stretch = (
        run.tau * law.lipschitz * run.problem.initial.total_variation + round_off.position
    )
    return worst(
        [
            largest(moves / most_move, 1, "|ẋ|/V", "step", "particle"),
            largest(stretch / most_stretch, 1, "Σ |ẋ_{i+1} − ẋ_i| over its bound", "step"),
        ]
    )


@check(Steps, origin=PAPER, source="Lemma 4.2 (2), (3)")
def interpolated_density(study: Steps) -> Measurement:
    """Between steps, 0 < R_i(t) ≤ R, and R_i(t) leaves R_i^m no faster than the jumps allow.

    Divided by R_i(t) R_i^m, the second is linear in t, so the end of the step is its worst case:
    |1/R_i^{m+1} − 1/R_i^m| ≤ (τ/ℓ) [v]_Lip (θ |R_{i+1} − R_i|^m + (1−θ) |R_{i+1} − R_i|^{m+1}).
    """
    run = study.stored
    law, tolerance, y = run.problem.velocity, RoundOff.of_run(run).density, 1 / run.densities
    jumps = np.abs(np.diff(run.densities, append=0))
    mixed = run.theta * jumps[:-1] + (1 - run.theta) * jumps[1:]
    excess = (np.abs(np.diff(y, axis=0)) - run.tau / run.ell * law.lipschitz * mixed) / np.abs(
        y[1:]
    )
    midway = 2 / (y[1:] + y[:-1]) / law.rho_max
    # τ/ℓ multiplies the rounding of the jumps.
    scaled = tolerance * (1 + run.courant)
    return worst(
        [
            largest(excess, scaled, "the relative excess of the change", "step", "cell"),
            largest(np.maximum(midway - 1, -midway), tolerance, "R_i(t)/R − 1", "step", "cell"),
        ]
    )
