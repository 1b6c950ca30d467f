"""The studies of the paper's scheme: on each case, and in the experiments."""

from collections.abc import Iterator

from ...solver.scheme import paper_problem
from ..cases.case import Case
from ..harness.adapters.schemes import Particles
from ..harness.adapters.step_laws import FIXED, SQUARE, THREE_HALVES, StepLaw
from ..harness.studies.ladder import doublings
from ..harness.studies.study import Study
from ..selftest.faults import CONTROLS, GRID_FAULTS, Trial
from ..selftest.particle_faults import PARTICLE_FAULTS, ParticleTrial
from . import claims, definition, derived, lemmas  # noqa: F401 (registers their checks)
from .borders import Borders
from .conventions import Conventions
from .experiments import rates  # noqa: F401
from .experiments.cfl_search import CflSearch
from .experiments.figure_one import FIGURE_VALUES, FigureOne
from .experiments.instruments import Instruments
from .experiments.invariance import FRAMES, Invariance
from .experiments.random_search import RandomSearch
from .experiments.time_order import TimeOrder
from .particle_ladder import FullParticleLadder, ParticleLadder
from .plain_scheme import PlainScheme
from .steps import HUGE, NEAR_LIMIT, USUAL, Steps

THETAS, MORE_THETAS = (0.0, 0.5, 1.0), (0.1, 0.25, 0.5, 0.75, 1.0)
ASYMMETRIC_THETAS = (0.0, 0.25, 1.0)  # at ½, θ cannot be told from 1 − θ
FINEST = {"quick": 800, "standard": 3200, "deep": 12_800}  # under τ ∝ ℓ^(3/2)
LADDER_SECONDS = {"quick": 3, "standard": 20, "deep": 200}  # an own problem gets fewer levels
SEARCHES = {"quick": (1, 20), "standard": (2, 100), "deep": (8, 2000)}  # seeds, and runs for each
EXPERIMENT_CASES = ("figure1_left", "released_jam", "nonconcave_quadratic")
CONVENTION_CASES = ("figure1_left", "nonconcave_quadratic", "rough_road")
# Under τ ∝ ℓ²: experiments compare step laws on the same levels, and 100 pieces need more cells.
SQUARE_FINEST = dict.fromkeys(EXPERIMENT_CASES, 3200) | {"rough_road": 1600}


def of_particles(case: Case, depth: str) -> Iterator[Study]:
    finest = FINEST[depth]
    while (
        not case.built_in
        and finest > FINEST["quick"]
        and not 0
        < ParticleLadder(case, Particles(0), doublings(finest)).cost
        <= LADDER_SECONDS[depth]
    ):
        finest //= 2
    for scheme in map(Particles, THETAS):
        yield FullParticleLadder(case, scheme, doublings(finest), THREE_HALVES, scheme.theta == 0.5)
        if depth != "quick":
            if case.built_in:
                yield ParticleLadder(
                    case, scheme, doublings(SQUARE_FINEST.get(case.name, 800)), SQUARE
                )
            yield FullParticleLadder(case, scheme, doublings(min(finest, 3200)), FIXED)
        yield Steps(case, scheme, USUAL)
    yield Steps(case, Particles(0.0), HUGE)
    for theta in MORE_THETAS:
        yield Steps(case, Particles(theta), NEAR_LIMIT / theta)


def experiments(cases: dict[str, Case], depth: str) -> Iterator[Study]:
    seeds, examples = SEARCHES[depth]
    anywhere = Case("random", cases["figure1_left"].problem, built_in=True)
    yield from (RandomSearch(anywhere, Particles(0.0), seed, examples) for seed in range(seeds))
    yield from (FigureOne(cases[name], Particles(0.0)) for name in FIGURE_VALUES)
    if depth == "quick":
        return
    yield from (Instruments(case, Particles(0.5)) for case in cases.values())
    for trial, faults in ((ParticleTrial, PARTICLE_FAULTS), (Trial, GRID_FAULTS)):
        yield from (trial(cases[fault.case], fault.scheme, fault) for fault in faults)
    yield from (Trial(case, ok.scheme, ok) for case in cases.values() for ok in CONTROLS)
    for case in (cases[name] for name in EXPERIMENT_CASES):
        for scheme in map(Particles, THETAS):
            laws = [StepLaw(0.25), StepLaw(0, logarithmic=True)]
            laws += [StepLaw(0, 10), StepLaw(0, 100)] if scheme.theta == 0 else []
            yield from (ParticleLadder(case, scheme, doublings(3200), law) for law in laws)
            if depth == "deep":
                yield ParticleLadder(case, scheme, doublings(102_400), FIXED)
            yield from (Invariance(case, scheme, frame) for frame in FRAMES)
        yield from (TimeOrder(case, Particles(theta)) for theta in (0.0, *MORE_THETAS))
    by_law = {paper_problem(c.problem).velocity.description: c for c in reversed(cases.values())}
    for case in reversed(by_law.values()):
        yield from (CflSearch(case, Particles(theta)) for theta in (0.0, 0.25, 0.5, 1.0))
        yield from (Borders(case, Particles(theta)) for theta in ASYMMETRIC_THETAS)
        yield from (PlainScheme(case, Particles(theta)) for theta in ASYMMETRIC_THETAS)
    for case in (cases[name] for name in CONVENTION_CASES):
        yield from (Conventions(case, Particles(theta)) for theta in ASYMMETRIC_THETAS)
