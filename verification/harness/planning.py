"""Which studies to run. pytest, `verify` and every command start from this one list."""

import difflib
import fnmatch
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from ...solver import InputError, Problem
from ...solver.model.road import road_problem
from ..cases.case import Case
from ..cases.paper_cases import FIGURE1_REFERENCE_VALUES
from ..cases.selection import (
    OPT_IN_GROUPS,
    ProblemsLike,
    built_in_case,
    cases_of_the_paper,
    classic_cases,
    group_of,
    resolve_cases,
    select_cases,
)
from ..selftest.faults import (
    CONTROLS,
    GRID_FAULTS,
    PARTICLE_FAULTS,
    STEP_FAULTS,
    ParticleTrial,
    StepTrial,
    Trial,
)
from ..selftest.scoring import RandomTrials
from . import claim_list  # noqa: F401 (registers the claims)
from .adapters.adapter import affordable
from .adapters.particle_step import ParticleStep, StepFunction
from .adapters.particles import THETA_SCHEME, Particles
from .adapters.scheme_file import load_scheme
from .adapters.schemes import Solver, SolverFunction, UserScheme, as_solver
from .adapters.step_laws import FIXED, SQUARE, THREE_HALVES, StepLaw
from .measures.tolerances import checked_tolerance
from .studies.cfl_search import CflSearch
from .studies.declared_properties import (
    CourantLimit,
    DeclaredTimeOrder,
    Transcription,
    time_order_case,
)
from .studies.experiments import (
    FRAMES,
    Borders,
    Conventions,
    FigureOne,
    Instruments,
    Invariance,
    Jumps,
    PlainScheme,
    TimeOrder,
)
from .studies.of_systems import refinement_of
from .studies.particle_runs import (
    HUGE,
    NEAR_LIMIT,
    USUAL,
    FullParticleRefinement,
    ParticleRefinement,
    SmallRun,
)
from .studies.random_search import RandomSearch
from .studies.refinement import SOLVER_LEVELS, doublings
from .studies.study import Study
from .studies.uniform_flow import UniformFlow
from .studies.user_claim_runs import UserClaim, UserClaimRun

# A function, its adapter, or FILE.py:FUNCTION.
SchemeLike = SolverFunction | StepFunction | UserScheme | str
DEPTHS = ("quick", "standard", "deep")
QUICK_CASES = (
    *("figure1_left", "figure1_right", "interior_vacuum", "nonconcave_quadratic"),
    *("advection_square", "burgers_sine", "burgers_shock", "burgers_transonic_fan"),
)
WITH_JUMPS = (
    *("euler_sod", "euler_sod_leftward", "euler_sonic_sod", "euler_lax", "euler_blast"),
    *("euler_two_shocks", "euler_cold_collision", "euler_moving_contact"),
    *("water_wet_dam_break", "water_transcritical_dam_break"),
)
# The first seed of each kind of trial. No rule was tuned on these pairs, with one exception: a rule
# for the causes of `grade`, on shocks that enter, comes from the manufactured pair 5,000,058.
# Rules for systems were tuned on seeds from 5,000,000, so their trials start later.
FIRST_TRIAL = {"": 5_000_000, "stated": 5_000_000, "systems": 6_000_000}
# How many pairs have a correct solver, and how many a faulty one.
TRIALS = {"": (1000, 340), "stated": (1000, 90), "systems": (1000, 200)}

# The studies of the θ-scheme
THETAS, MORE_THETAS = (0.0, 0.5, 1.0), (0.1, 0.25, 0.5, 0.75, 1.0)
ASYMMETRIC_THETAS = (0.0, 0.25, 1.0)  # at ½, θ cannot be told from 1 − θ
FINEST = {"quick": 800, "standard": 3200, "deep": 12_800}  # under τ ∝ ℓ^(3/2)
REFINEMENT_SECONDS = {"quick": 3, "standard": 20, "deep": 200}  # an own problem gets fewer levels
SEARCHES = {"quick": (1, 20), "standard": (2, 100), "deep": (8, 2000)}  # seeds, and runs for each
EXPERIMENT_CASES = ("figure1_left", "released_jam", "nonconcave_quadratic")
CONVENTION_CASES = ("figure1_left", "nonconcave_quadratic", "rough_road")
# Under τ ∝ ℓ²: experiments compare step laws on the same levels, and 100 pieces need more cells.
SQUARE_FINEST = dict.fromkeys(EXPERIMENT_CASES, 3200) | {"rough_road": 1600}
# A user's implicit step may find a root for each particle in Python, so its meshes are coarser.
IMPLICIT_COARSENING = 4


def plan(
    scheme: SchemeLike | None = None,
    problems: ProblemsLike | None = None,
    depth: str = "standard",
    only: str | None = None,
    tolerance: float = 0.0,
    claims: Sequence[UserClaim] = (),
) -> list[Study]:
    """Return the studies of a scheme on some problems.

    Without a scheme they are the paper's, and without problems those of the built-in cases. `only`
    keeps the studies of one case, or those whose id matches a shell pattern. An id that belongs to
    another depth is found there. A user's `claims` get studies of their own.
    """
    if depth not in DEPTHS:
        raise InputError(f"depth must be one of {', '.join(DEPTHS)}, not {depth!r}")
    if checked_tolerance(tolerance) and scheme is None:
        raise InputError("a tolerance is for a solver of your own: name one, or leave it out")
    if scheme is not None:
        scheme = load_scheme(scheme) if isinstance(scheme, str) else as_solver(scheme)
        scheme = replace(scheme, tolerance=tolerance)
    if claims and isinstance(scheme, Solver):
        raise InputError(
            f"a claim needs the particles at every step, which {scheme.name} does not give: leave "
            "out the claims, or write the scheme as one step with @particle_scheme"
        )
    cases = None if problems is None else resolve_cases(problems)
    if only is None:
        return list(_studies(scheme, cases, depth, claims))
    if isinstance(scheme, ParticleStep):  # its law's studies must not stay with another case
        named = [case for case in cases or _built_in(scheme, "standard") if case.name == only]
        cases = [replace(case, path=only) if case.built_in else case for case in named] or cases
    chosen = _select(only, depth, lambda tried: list(_studies(scheme, cases, tried, claims)))
    if claims and not any(isinstance(study, UserClaimRun) for study in chosen):
        raise InputError(
            f"{only!r} selects no study of your claims, whose ids end in -claims: select a whole "
            "case, or leave out the claims"
        )
    return chosen


def _select(only: str, depth: str, studies_at: Callable[[str], list[Study]]) -> list[Study]:
    """Return the studies that `only` selects, at the given depth or else at another."""
    names = set()
    for studies in map(studies_at, (depth, *DEPTHS)):
        chosen = [
            s for s in studies if only in (s.id, s.case.name) or fnmatch.fnmatchcase(s.id, only)
        ]
        if chosen:
            is_one_study = chosen[0].id == only
            return chosen if is_one_study else _with_declared_time_order(chosen, studies)
        names |= {name for study in studies for name in (study.id, study.case.name)}
    nearest = difflib.get_close_matches(only, sorted(names), n=3, cutoff=0)
    raise InputError(f"no case or study matches {only!r}; the nearest are {', '.join(nearest)}")


def _with_declared_time_order(chosen: list[Study], studies: list[Study]) -> list[Study]:
    """Return the chosen studies with that of a declared order in τ, which no case can show."""
    ids = {study.id for study in chosen}
    of_the_order = (study for study in studies if isinstance(study, DeclaredTimeOrder))
    return chosen + [s for s in of_the_order if s.step.declared.time_order and s.id not in ids]


def _studies(
    scheme: UserScheme | None, own: list[Case] | None, depth: str, claims: Sequence[UserClaim]
) -> Iterator[Study]:
    """Yield the studies on each case, and for the whole suite the experiments and self-tests."""
    cases = own or _built_in(scheme, depth)
    if isinstance(scheme, Solver):
        for case in cases:
            yield from _of_a_solver(case, scheme, depth)
        return
    for case in cases:
        _require_a_road(case, scheme)
        studies = _of_a_step(case, scheme, depth) if scheme else _of_the_theta_scheme(case, depth)
        for study in studies:
            yield study
            if claims and isinstance(study, SmallRun):
                yield UserClaimRun(case, study.scheme, study.courant, claims=tuple(claims))
    if scheme:
        for case in _one_for_each_law(cases):
            yield CourantLimit(case, scheme)
            if THETA_SCHEME not in scheme.shows:  # else its speeds are compared with the paper's
                yield UniformFlow(case, scheme)
        yield DeclaredTimeOrder(time_order_case(), scheme)
    elif own is None:
        yield from _experiments(cases_of_the_paper(), depth)
        yield from _of_the_harness(depth)


def _require_a_road(case: Case, scheme: ParticleStep | None) -> None:
    """Raise an InputError unless particles can solve the case."""
    try:
        road_problem(case.problem)
    except InputError:
        need = "it needs a solver: name yours with --scheme FILE.py:FUNCTION"
        if scheme:
            need = f"the particle scheme {scheme.name} cannot solve it: name a solver on a mesh"
        raise InputError(
            f"{case.name} is not the paper's problem, a density with a speed law on the whole line "
            f"or on a ring road, so {need}, or grade its files with `ftlverify grade`"
        ) from None


def _one_for_each_law(cases: Iterable[Case]) -> list[Case]:
    """Return the first case of each speed law. A constant law has no Courant number."""
    first: dict[tuple[bytes, bytes], Case] = {}
    for case in cases:
        if (law := road_problem(case.problem).velocity).lipschitz:
            first.setdefault((law.pieces.x.tobytes(), law.pieces.c.tobytes()), case)
    return list(first.values())


def _of_a_solver(case: Case, solver: Solver, depth: str) -> Iterator[Study]:
    """Yield the studies on one case of a user's solver that has its own mesh and steps."""
    cells = affordable(case.problem, SOLVER_LEVELS[depth])
    yield refinement_of(case, solver, cells, with_plot_data=True)
    if isinstance(case.problem, Problem):
        yield SmallRun(case, solver, USUAL)  # its checks are skipped, each with the reason


def _of_a_step(case: Case, step: ParticleStep, depth: str) -> Iterator[Study]:
    """Yield the studies on one case of a user's step, all below its declared Courant number."""
    limit = min(step.max_courant, HUGE)
    cells = SOLVER_LEVELS[depth]
    if step.theta < 1:
        cells = tuple(n // IMPLICIT_COARSENING for n in cells)
    for law in [THREE_HALVES] if depth == "quick" else [THREE_HALVES, FIXED]:
        within_limit = replace(law, courant=law.courant * min(limit, 1))
        yield FullParticleRefinement(case, step, cells, within_limit, law.vanishes)
    for courant in USUAL * min(limit, 1), NEAR_LIMIT * limit:
        yield SmallRun(case, step, courant)
        if THETA_SCHEME in step.shows:
            yield Transcription(case, step, courant)


def _built_in(solver: UserScheme | None, depth: str) -> list[Case]:
    """Return the built-in cases that a scheme declares.

    A quick run takes the QUICK_CASES among them, and for a solver on a mesh fills up with its other
    cases. It also takes one case of each opt-in group that the solver declares.
    """
    cases = select_cases((solver or Particles(0.0)).declaration.cases)
    usual = [name for name in QUICK_CASES if name in cases]
    if depth != "quick" or not usual:
        return list(cases.values())
    others = [name for name in cases if name not in usual]
    chosen = [*usual, *others][: len(QUICK_CASES)] if isinstance(solver, Solver) else usual
    for name in others:
        if group_of(name) in OPT_IN_GROUPS.keys() - set(map(group_of, chosen)):
            chosen.append(name)
    return [cases[name] for name in chosen]


def _finest_mesh(case: Case, depth: str) -> int:
    """Return the largest N for the θ-scheme, which on a user's own problem depends on its cost."""
    finest = FINEST[depth]
    while not case.built_in and finest > FINEST["quick"]:
        seconds = ParticleRefinement(case, Particles(0), doublings(finest)).cost  # 0: out of reach
        if 0 < seconds <= REFINEMENT_SECONDS[depth]:
            break
        finest //= 2
    return finest


def _of_the_theta_scheme(case: Case, depth: str) -> Iterator[Study]:
    """Yield the studies of the θ-scheme on one case: refinement studies and small runs."""
    finest = _finest_mesh(case, depth)
    for scheme in map(Particles, THETAS):
        yield FullParticleRefinement(
            case, scheme, doublings(finest), THREE_HALVES, scheme.theta == 0.5
        )
        if depth != "quick":
            if case.built_in:
                yield ParticleRefinement(
                    case, scheme, doublings(SQUARE_FINEST.get(case.name, 800)), SQUARE
                )
            yield FullParticleRefinement(case, scheme, doublings(min(finest, 3200)), FIXED)
        yield SmallRun(case, scheme, USUAL)
    yield SmallRun(case, Particles(0.0), HUGE)
    for theta in MORE_THETAS:
        yield SmallRun(case, Particles(theta), NEAR_LIMIT / theta)


def _experiments(cases: dict[str, Case], depth: str) -> Iterator[Study]:
    """Yield the experiments with the θ-scheme, and the self-tests on the paper's cases."""
    seeds, examples = SEARCHES[depth]
    placeholder = Case("random", cases["figure1_left"].problem, built_in=True)
    yield from (RandomSearch(placeholder, Particles(0.0), seed, examples) for seed in range(seeds))
    yield from (FigureOne(cases[name], Particles(0.0)) for name in FIGURE1_REFERENCE_VALUES)
    if depth == "quick":
        return
    yield from (Instruments(case, Particles(0.5)) for case in cases.values())
    yield from _fault_trials(cases)
    for name in EXPERIMENT_CASES:
        yield from _step_experiments(cases[name], depth)
    for case in _one_for_each_law(cases.values()):
        yield from (CflSearch(case, Particles(theta)) for theta in (0.0, 0.25, 0.5, 1.0))
        yield from (Borders(case, Particles(theta)) for theta in ASYMMETRIC_THETAS)
        yield from (PlainScheme(case, Particles(theta)) for theta in ASYMMETRIC_THETAS)
    ring = built_in_case("ring_nonconcave")
    yield from (PlainScheme(ring, Particles(theta)) for theta in ASYMMETRIC_THETAS)
    for case in (cases[name] for name in CONVENTION_CASES):
        yield from (Conventions(case, Particles(theta)) for theta in ASYMMETRIC_THETAS)


def _fault_trials(cases: dict[str, Case]) -> Iterator[Study]:
    """Yield the trials of the faulty schemes, and of the correct ones on every case."""
    kinds = (ParticleTrial, PARTICLE_FAULTS), (StepTrial, STEP_FAULTS), (Trial, GRID_FAULTS)
    for trial, faults in kinds:
        yield from (trial(built_in_case(fault.case), fault.scheme, fault) for fault in faults)
    yield from (Trial(case, ok.scheme, ok) for case in cases.values() for ok in CONTROLS)


def _step_experiments(case: Case, depth: str) -> Iterator[Study]:
    """Yield the studies of other step laws, other frames, and the order in τ, on one case."""
    for scheme in map(Particles, THETAS):
        laws = [StepLaw(0.25), StepLaw(0, logarithmic=True)]
        laws += [StepLaw(0, 10), StepLaw(0, 100)] if scheme.theta == 0 else []
        yield from (ParticleRefinement(case, scheme, doublings(3200), law) for law in laws)
        if depth == "deep":
            yield ParticleRefinement(case, scheme, doublings(102_400), FIXED)
        yield from (Invariance(case, scheme, frame) for frame in FRAMES)
    yield from (TimeOrder(case, Particles(theta)) for theta in (0.0, *MORE_THETAS))


def _of_the_harness(depth: str) -> Iterator[Study]:
    """Yield more self-tests: Godunov's scheme, the references of systems, and random trials."""
    if depth != "quick":
        godunov = CONTROLS[0]
        yield from (Trial(case, godunov.scheme, godunov) for case in classic_cases().values())
        yield from (Jumps(built_in_case(name), Particles(0.0)) for name in WITH_JUMPS)
    if depth == "deep":
        placeholder = Case("random", cases_of_the_paper()["figure1_left"].problem, built_in=True)
        for kind, faulty, in_files in itertools.product(TRIALS, (False, True), (False, True)):
            pairs = FIRST_TRIAL[kind], TRIALS[kind][faulty]
            yield RandomTrials(placeholder, Particles(0.0), faulty, *pairs, in_files, kind)
