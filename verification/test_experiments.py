"""The paper's Figure 1, and what we only measured of the θ-scheme: none of it is proved."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ftlverify.reference import entropy_solution, l1_distance
from ftlverify.solver import Density, Profile, Run
from ftlverify.solver.scheme import paper_problem
from ftlverify.verification.cases.paper_cases import EXPECTED_CONVERGENCE, FIGURE1_REFERENCE_VALUES
from ftlverify.verification.harness.adapters.particles import OWN_KERNELS
from ftlverify.verification.harness.checks.convergence import errors_vanish, has_vanishing_courant
from ftlverify.verification.harness.checks.limits import Defects, vanishes
from ftlverify.verification.harness.claims import (
    MEASURED,
    assert_at_most,
    assert_holds,
    assert_positive,
    claim,
)
from ftlverify.verification.harness.measures.level import Level
from ftlverify.verification.harness.measures.level_errors import AT_THE_END, OVER_TIME
from ftlverify.verification.harness.measures.measurement import Measurement, within, worst
from ftlverify.verification.harness.measures.snapshot import Snapshot
from ftlverify.verification.harness.studies.cfl_search import LONGEST, CflSearch
from ftlverify.verification.harness.studies.experiments import FigureOne
from ftlverify.verification.harness.studies.particle_runs import (
    FullParticleRefinement,
    ParticleRefinement,
)
from ftlverify.verification.harness.studies.random_search import RandomSearch

FIGURE_ERROR = 0.05  # of the mass: our reading of "approximates" at the figure's 100 cells
POSITION_DIGITS, ERROR_DIGITS = 1e-10, 1e-6  # how far the known values hold
# figure1_left with θ = ½, T = ½ and M = ⌈T/ℓ^(3/2)⌉: the known L¹ error by N.
KNOWN_ERRORS = {
    100: 3.1915e-2,
    200: 1.9473e-2,
    400: 1.1649e-2,
    800: 6.807e-3,
    1600: 3.914e-3,
    3200: 2.212e-3,
}
ORDER_WINDOW = 0.12  # to each side; too narrow to hold both ½ and 1
ERROR_FACTOR = 1.25  # to each side of the expected error
EXPECTED_CELLS = 3200  # the N at which the cases state their errors
GODUNOV_CELLS = 3200  # the finest level of the three-way comparison
SHARP_WITHIN = 1.05  # a counterexample this close to the sharp limit shows that it is sharp


def _final_error(run: Run) -> float:
    exact = entropy_solution(paper_problem(run.problem), run.problem.final_time)
    return l1_distance(Density.signed(run.positions[-1], run.densities[-1]), exact)


@claim("Figure 1", on=[FigureOne])
def test_upwinding(study: FigureOne) -> None:
    """Where v takes both signs, the scheme still approximates the exact solution."""
    run = study.stored
    v = run.problem.velocity(run.densities)
    what = "the L¹ error of the step function over the mass at t = 1"
    what += f", with v from {v.min():.3g} to {v.max():.3g}"
    assert_at_most(_final_error(run) / run.problem.initial.mass, FIGURE_ERROR, what=what)
    assert_positive(min(-v.min(), v.max()), what="the speed to the left or to the right")


@claim("other implementations", origin=MEASURED, on=[FigureOne])
def test_known_values(study: FigureOne) -> None:
    """Positions and L¹ errors agree with those from independent implementations."""

    def assert_agrees(value: float, known: float, digits: float, what: str) -> None:
        assert_at_most(abs(value - known), digits, what=f"{what} is {value:.13g}, known as {known}")

    run, (first, middle, error) = study.stored, FIGURE1_REFERENCE_VALUES[study.case.name]
    assert_agrees(run.positions[-1, 0], first, POSITION_DIGITS, "x_0")
    assert_agrees(run.positions[-1, 50], middle, POSITION_DIGITS, "x_50")
    assert_agrees(_final_error(run), error, ERROR_DIGITS, "the L¹ error of the step function")
    if study.case.name == "figure1_left":
        problem, midpoint = study.problem, replace(study.particles, theta=0.5)
        for n_cells, known in KNOWN_ERRORS.items():
            n_steps = math.ceil(problem.final_time / (problem.initial.mass / n_cells) ** 1.5)
            error = _final_error(midpoint.run(problem, n_cells, n_steps, [n_steps]))
            what = f"the L¹ error of the step function at N = {n_cells}"
            assert_agrees(error, known, ERROR_DIGITS, what)


def _has_expectations(study: ParticleRefinement) -> bool:
    is_recorded = study.case.built_in and study.case.name in EXPECTED_CONVERGENCE
    return study.law.alpha >= 0.5 and is_recorded and OWN_KERNELS in study.tags


def _expected(study: ParticleRefinement) -> list[tuple[str, float, float]]:
    """For the error at T and that over space-time: its name, its order and its size."""
    pairs = zip((AT_THE_END, OVER_TIME), EXPECTED_CONVERGENCE[study.case.name], strict=True)
    return [(name, order, error) for name, (order, error) in pairs]


@claim("experiment", origin=MEASURED, on=[ParticleRefinement], when=_has_expectations)
def test_order_window(study: ParticleRefinement) -> None:
    """The L¹ orders at T and over space-time lie in the window that the case declares."""
    for name, expected, _ in _expected(study):
        order = study.errors.order(name).order
        what = f"the order of the {name.replace('_', ' ')} up to N = {study.cells[-1]}"
        assert_holds(within(order, expected - ORDER_WINDOW, expected + ORDER_WINDOW, what))


@claim("experiment", origin=MEASURED, on=[ParticleRefinement], when=_has_expectations)
def test_error_size(study: ParticleRefinement) -> None:
    """The finest L¹ errors have the size that the case declares."""
    for name, order, declared in _expected(study):
        expected = declared * (EXPECTED_CELLS / study.cells[-1]) ** order
        error = study.errors.of(name)[-1] / study.problem.size
        what = f"the {name.replace('_', ' ')} over the mass at N = {study.cells[-1]}"
        assert_holds(within(error, expected / ERROR_FACTOR, expected * ERROR_FACTOR, what))


@claim("experiment", origin=MEASURED, on=[FullParticleRefinement], when=has_vanishing_courant)
def test_three_way(study: FullParticleRefinement) -> None:
    """Particles, Godunov's scheme and the exact solution approach each other.

    Where our own Godunov scheme shows no convergence, that is nothing against the particles.
    """
    assert_holds(study.decide(lambda levels: _three_distances_vanish(study, levels)))


def _three_distances_vanish(study: FullParticleRefinement, all_levels: list[Level]) -> Measurement:
    levels = [level for level in all_levels if level.n_cells <= GODUNOV_CELLS]
    godunov = [study.exact.godunov(level.n_cells) for level in levels]
    on_its_mesh = Snapshot(Density.signed(godunov[-1].edges, godunov[-1].values))
    resolution = max(levels[-1].resolution, replace(levels[-1], snapshots=[on_its_mesh]).resolution)

    def particles(level: Level) -> Profile:
        steps = level.final.steps
        return steps.continued(periodic=True) if study.domain.period else steps

    def godunov_approaches(other: Callable[[Level], Profile], name: str) -> Measurement:
        return vanishes(
            Defects(
                f"the L¹ distances from Godunov to {name}",
                levels,
                np.array(list(map(l1_distance, godunov, map(other, levels)))),
                uncertainty=levels[-1].negligible,
                resolution=resolution,
                scale=study.exact.content,
                hidden=lambda: np.inf,
            )
        )

    return worst(
        [
            errors_vanish(study, all_levels),
            godunov_approaches(particles, "the particles"),
            godunov_approaches(lambda level: study.errors.solutions[-1], "the exact solution"),
        ]
    )


@claim("experiment", origin=MEASURED, on=[CflSearch], needs=[OWN_KERNELS])
def test_cfl_threshold(study: CflSearch) -> None:
    """The bounds first fail just past θ max ρ²|v′| τ = ℓ, and for θ = 0 never."""
    counterexample, (paper, sharp) = study.smallest, study.limits
    first = counterexample.courant if counterexample else math.inf
    what = "the first Courant number that fails"
    if math.isinf(sharp):
        what = f"{what}, up to {LONGEST:g}"
        assert_holds(Measurement(first, LONGEST, what, at_least=True, fault=bool(counterexample)))
    else:
        what = f"{what} (the paper allows {paper:.4g})"
        assert_holds(within(first, sharp, SHARP_WITHIN * sharp, what))


@claim("experiment", origin=MEASURED, on=[RandomSearch])
def test_random_search(study: RandomSearch) -> None:
    """No random law, data, θ and step within the CFL condition breaks a check of every step."""
    counterexample = study.first_counterexample()
    what = counterexample or f"counterexamples in {study.examples} runs"
    assert_at_most(1 if counterexample else 0, 0, what=what)
