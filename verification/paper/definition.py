"""That a run is the scheme of Section 2.1 at all."""

from dataclasses import replace
from itertools import product, starmap

import numpy as np

from ...solver import Density, Problem, Run
from ..harness.measures.measurement import Measurement, largest, noting, worst
from ..harness.measures.tolerances import RoundOff
from ..harness.studies.registry import DEFINITION, check
from .borders import Borders
from .conventions import CELLS, Conventions
from .particle_ladder import ParticleLadder
from .steps import HUGE, USUAL, Steps


@check(Steps, origin=DEFINITION, source="Section 2.1")
def initial_particles(study: Steps) -> Measurement:
    """Particle i starts with the mass iℓ behind it, and x_0 and x_N at the ends of the support."""
    run = study.stored
    data, round_off, x = run.problem.initial, RoundOff.of_run(run), run.positions[0]
    behind = np.abs(data.cumulative(x) / data.mass - np.linspace(0, 1, x.size))
    ends = np.abs(x[[0, -1]] - data.support)
    return worst(
        [
            largest(behind, round_off.mass, "the error of the share of mass behind", "particle"),
            largest(ends, round_off.position, "the distance from the support", "end"),
        ]
    )


@check(Steps, origin=DEFINITION, source="Section 2.1")
def cell_mass(study: Steps) -> Measurement:
    """Every cell holds the mass ℓ at every step: x_{i+1} − x_i = ℓ/R_i."""
    run = study.stored
    misfit = np.abs(np.diff(run.positions) - run.ell / run.densities)
    return largest(misfit, 2 * RoundOff.of_run(run).position, "|Δx − ℓ/R_i|", "step", "cell")


@check(Steps, origin=DEFINITION, source="Section 3.1")
def particle_order(study: Steps) -> Measurement:
    """Particles keep their order, at least ℓ/R apart."""
    run = study.stored
    closest, gaps = run.ell / run.problem.velocity.rho_max, np.diff(run.positions)
    tolerance = 2 * RoundOff.of_run(run).position / closest
    found = largest(1 - gaps / closest, tolerance, "1 − R Δx/ℓ", "step", "cell")
    return replace(found, fault=bool((gaps <= 0).any()))


@check(Steps, ParticleLadder, origin=DEFINITION, source="Section 2.1")
def leader_path(study: Steps | ParticleLadder) -> Measurement:
    """The leader moves at v(0)."""

    def offset(run: Run) -> Measurement:
        problem = run.problem
        path = problem.initial.support[1] + run.steps * run.tau * problem.velocity(0)
        offsets = np.abs(run.positions[:, -1] - path)
        k = int(np.argmax(offsets))
        detail = f"|x_N − x̄_N − t v(0)| at step {run.steps[k]}, particle {run.n_cells}"
        return Measurement(float(offsets[k]), RoundOff.of_run(run).position, detail)

    return worst(map(offset, study.runs))


@check(Steps, origin=DEFINITION, source="Section 2.1")
def scheme_residual(study: Steps) -> Measurement:
    """x_i^{m+1} = x_i^m + τ (θ v(R_i^m) + (1−θ) v(R_i^{m+1})) for every particle and step.

    It is measured on the positions, and on the gaps, which keep their digits far from the origin.
    """
    return _residual(study.stored)


@check(Borders, origin=DEFINITION, source="Section 2.1")
def residual_at_borders(study: Borders) -> Measurement:
    """The scheme's equation holds in large runs too, where the sweep works on parts in turn."""
    return worst(
        noting(_residual(run), f"counted from step {run.steps[0]}, {where}, N = {run.n_cells}")
        for where, run in study.runs.items()
    )


def _residual(run: Run) -> Measurement:
    """Of a run that stored consecutive steps."""
    round_off, y = RoundOff.of_run(run), 1 / run.densities
    v = run.problem.velocity(np.pad(run.densities, [(0, 0), (0, 1)]))
    w = run.theta * v[:-1] + (1 - run.theta) * v[1:]
    of_positions = np.abs(np.diff(run.positions, axis=0) - run.tau * w)
    of_gaps = np.abs(np.diff(y, axis=0) - run.tau / run.ell * np.diff(w)) / np.abs(y[1:])
    # An error in a density comes back through v, times the Courant number.
    gain = 2 + run.courant
    return worst(
        [
            largest(of_positions, gain * round_off.position, "the residual", "step", "particle"),
            largest(of_gaps, gain * round_off.density, "the relative residual", "step", "cell"),
        ]
    )


# Three blocks, with a quarter, a half and a quarter of the mass. The vacua start at 1 and 2.5.
BLOCK_EDGES, BLOCK_SHARES = np.array([0, 1, 1.5, 2.5, 4, 4.5]), np.array([0.3, 0, 0.6, 0, 0.6])


@check(Conventions, origin=DEFINITION, source="Section 2.1")
def vacuum_edge(study: Conventions) -> Measurement:
    """A particle whose mass iℓ is reached at an interior vacuum starts at the vacuum's left edge.

    That is the least x with this mass behind it. Shifts and sizes vary which way the masses round.
    """
    law = study.problem.velocity

    def offset(shift: float, n_cells: int) -> Measurement:
        edges = BLOCK_EDGES + shift
        problem = Problem(law, Density.piecewise_constant(edges, law.rho_max * BLOCK_SHARES), 1e-3)
        run = study.particles.run(problem, n_cells, 1, [0])
        at_vacua = run.positions[0, [n_cells // 4, 3 * n_cells // 4]]
        distances, tolerance = np.abs(at_vacua - edges[[1, 3]]), RoundOff.of_run(run).position
        found = largest(distances, tolerance, "the distance from the left edge", "vacuum")
        return noting(found, f"N = {n_cells}, data from x = {shift:g}")

    return worst(starmap(offset, product((0, -0.7, 0.1, 1000.3), (4, 12, 28, 100))))


@check(Conventions, origin=DEFINITION, source="Section 2.1")
def step_of_time(study: Conventions) -> Measurement:
    """The density at time t is that of step ⌊t/τ⌋, on all of [t^m, t^{m+1})."""
    n_steps, shares = 7, [0, 0.25, 0.5, 0.75, 0.999]
    tau = USUAL * _unit_step(study, study.problem.velocity.lipschitz)
    steps = np.repeat(np.arange(n_steps), len(shares))
    in_steps = steps + np.tile(shares, n_steps)
    run = study.solve(n_steps, n_steps * tau, times=in_steps * tau)

    # Step m is also the end of a run of m steps, which takes no rounding of a time to find.
    ends = [study.solve(1, tau, times=[0]), *(study.solve(m, m * tau) for m in range(1, n_steps))]
    expected = np.array([ends[m].positions[0] for m in steps])  # [time, particle]
    misfit = np.abs(run.positions - expected).max(axis=1)
    k = int(np.argmax(misfit))
    detail = f"the distance from step {steps[k]} at t = {in_steps[k]:g} τ, given as {run.steps[k]}"
    tolerance = n_steps * RoundOff.of_run(run).position
    return Measurement(float(misfit[k]), tolerance, detail, fault=bool((run.steps != steps).any()))


@check(Conventions, origin=DEFINITION, source="Theorem 2.2")
def cfl_guard(study: Conventions) -> Measurement:
    """A run is taken, and said to meet the assumptions, just when θ [v]_Lip R² τ < ℓ.

    With cfl="sharp" it is taken just when θ max ρ²|v′| τ ≤ ℓ.
    """
    problem, theta, n_steps = study.problem, study.particles.theta, 5
    law = problem.velocity
    sharp_slope = law.max_lagrangian_speed(problem.initial.maximum) / law.rho_max**2
    # Just inside, on and just outside the limit; for θ = 0 there is none.
    numbers = [0.5, 0.999, 1, 1.001, 2] if theta else [0.0]
    wrong = []
    for number in numbers:
        courant = number / theta if theta else HUGE
        paper_end = n_steps * courant * _unit_step(study, law.lipschitz)
        sharp_end = n_steps * courant * _unit_step(study, sharp_slope)
        answers = {
            'cfl="paper"': (study.takes(n_steps, paper_end, "paper"), number < 1),
            'cfl="sharp"': (study.takes(n_steps, sharp_end, "sharp"), number <= 1),
            "meets_assumptions": (
                study.solve(n_steps, paper_end).meets_assumptions,
                number < 1 and law.meets_assumptions,
            ),
        }
        wrong += [
            f"{what} says {'yes' if given else 'no'} to the CFL number {number:g}"
            for what, (given, right) in answers.items()
            if given != right
        ]
    detail = "; ".join(wrong) or f"wrong answers at {len(numbers)} CFL numbers"
    return Measurement(len(wrong), 0, detail)


def _unit_step(study: Conventions, slope: float) -> float:
    """The τ with slope · R² τ = ℓ."""
    problem = study.problem
    return problem.initial.mass / CELLS / (slope * problem.velocity.rho_max**2)
