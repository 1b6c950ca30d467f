"""The paper's estimates for the particle scheme: Theorem 2.2, Section 3, Lemmas 4.2 and A.1."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..solver import Run
from ..solver.arrays import Array
from .check import PAPER, Measurement, check, largest, noting, worst
from .ladder import Ladder
from .steps import Steps
from .study import Study
from .tolerances import RoundOff

Monitored = Steps | Ladder
Score = Callable[[Array, Array], Array]


def every_step(run: Run) -> tuple[Array, Array, Array, Array]:
    """max R_i, min R_i, TV and R_{N−1} by step: from the snapshots if all are there."""
    if run.monitor is None or np.array_equal(run.steps, np.arange(run.n_steps + 1)):
        rho = run.densities
        variation = np.abs(np.diff(rho, prepend=0, append=0)).sum(axis=1)
        return rho.max(axis=1), rho.min(axis=1), variation, rho[:, -1]
    seen = run.monitor
    return seen.max_density, seen.min_density, seen.total_variation, seen.last_density


def _at_step(
    study: Study, run: Run, values: Array, bound: float, what: str, score: Score
) -> Measurement:
    """The largest of `values`, by step, and the cell that `score(before, after)` ranks highest.

    A large run does not store its steps, so after a failure it is repeated to find the cell.
    """
    found, step = largest(values, bound, what, "step"), int(np.argmax(values))
    wanted = [max(step - 1, 0), step]
    if np.isin(wanted, run.steps).all():
        rows = run.densities[[np.argmax(run.steps == m) for m in wanted]]
    elif found.margin < 0:
        rows = study.particles.run(run.problem, run.n_cells, run.n_steps, wanted).densities
    else:
        return noting(found, f"N = {run.n_cells}")
    cell = int(np.argmax(score(*rows)))
    return noting(found, f"cell {cell} of N = {run.n_cells}, where ρ = {rows[1, cell]:.15g}")


def bounded_by(study: Study, run: Run, ceiling: float, name: str) -> Measurement:
    """0 < R_i^m ≤ ceiling."""
    highest, lowest, _, _ = every_step(run)
    tolerance = RoundOff.of_run(run).density
    if (lowest <= 0).any():
        first = (np.arange(lowest.size) == np.argmax(lowest <= 0)) * np.maximum(-lowest, 1e-300)
        found = _at_step(study, run, first / ceiling, 0, f"−ρ/{name}", lambda _, rho: -rho)
        return replace(found, bound=tolerance, fault=True)
    return _at_step(
        study, run, highest / ceiling - 1, tolerance, f"ρ/{name} − 1", lambda _, rho: rho
    )


def variation_falls(study: Study, run: Run) -> Measurement:
    def steepening(before: Array, after: Array) -> Array:
        return np.abs(np.diff(after, append=0)) - np.abs(np.diff(before, append=0))

    data, variation = run.problem.initial, every_step(run)[2]
    # Against the least so far, so that many rises within round-off cannot add up unseen.
    least = np.minimum.accumulate(np.r_[data.total_variation, variation[:-1]])
    rise, tolerance = (variation - least) / data.maximum, RoundOff.of_run(run).variation
    return _at_step(study, run, rise, tolerance, "the rise of TV over max ρ̄", steepening)


@check(Steps, Ladder, origin=PAPER, source="Proposition 3.3")
def maximum_principle(study: Monitored) -> Measurement:
    """0 < R_i ≤ R in every cell at every step."""
    return worst(bounded_by(study, run, run.problem.velocity.rho_max, "R") for run in study.runs)


@check(Steps, Ladder, origin=PAPER, source="Proposition 3.4")
def tv_monotone(study: Monitored) -> Measurement:
    """TV starts at or below TV[ρ̄], and never rises from one step to the next."""
    return worst(variation_falls(study, run) for run in study.runs)


@check(Steps, Ladder, origin=PAPER, source="Lemma 3.2")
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


@check(Steps, Ladder, origin=PAPER, source="Proposition 3.7")
def wasserstein_in_time(study: Monitored) -> Measurement:
    """d₁(ρ(t₂), ρ(t₁)) ≤ 4LV (t₂ − t₁ + τ)."""
    pairs = study.modulus
    return pairs.ratio(pairs.d1, 4 * pairs.transport, pairs.d1_round_off, "d₁")


@check(Steps, Ladder, origin=PAPER, source="Theorem 2.2")
def sqrt_in_time(study: Monitored) -> Measurement:
    """‖ρ(t₂) − ρ(t₁)‖₁ ≤ 4 (2 TV[ρ̄] L V)^½ (t₂ − t₁ + τ)^½."""
    pairs = study.modulus
    found = pairs.ratio(pairs.l1, pairs.sqrt_bound, pairs.l1_round_off, "‖·‖₁")
    return noting(found, f"of which {pairs.informative:.0%} have a bound under the trivial 2L")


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
