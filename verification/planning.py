"""Which studies to run. pytest, `verify` and every command start from this one list."""

import difflib
import fnmatch
from collections.abc import Iterator
from typing import Any

from ..solver import InputError

# Importing these registers their checks, in the order in which reports list them.
from . import checks_paper, checks_convergence, checks_definition, checks_solver, checks_derived  # noqa: F401 # isort: skip
from .cases import Case, built_in_cases, own_cases
from .cfl_search import CflSearch
from .faults import CONTROLS, FAULTS, Trial
from .instruments import Instruments
from .invariance import FRAMES, Invariance
from .known_values import FIGURE_VALUES, FigureOne
from .ladder import SOLVER_CELLS, FullLadder, Ladder, doublings
from .random_search import RandomSearch
from .scheme_file import load_scheme
from .schemes import Particles, Solver, as_solver
from .step_laws import FIXED, SQUARE, THREE_HALVES, StepLaw
from .steps import HUGE, NEAR_LIMIT, USUAL, Steps
from .study import Study
from .time_order import TimeOrder

DEPTHS = ("quick", "standard", "deep")
THETAS, MORE_THETAS = (0.0, 0.5, 1.0), (0.1, 0.25, 0.5, 0.75, 1.0)
FINEST = {"quick": 800, "standard": 3200, "deep": 12_800}  # under τ ∝ ℓ^(3/2)
LADDER_SECONDS = {"quick": 3, "standard": 20, "deep": 200}  # an own problem gets fewer levels
SEARCHES = {"quick": (1, 20), "standard": (2, 100), "deep": (8, 2000)}  # seeds, and runs for each
QUICK_CASES = ("figure1_left", "figure1_right", "interior_vacuum", "nonconcave_quadratic")
EXPERIMENT_CASES = ("figure1_left", "released_jam", "nonconcave_quadratic")
# Under τ ∝ ℓ²: experiments compare step laws on the same levels, and 100 pieces need more cells.
SQUARE_FINEST = dict.fromkeys(EXPERIMENT_CASES, 3200) | {"rough_road": 1600}


def plan(
    scheme: Any = None, problems: Any = None, depth: str = "standard", only: str | None = None
) -> list[Study]:
    """The studies of a scheme (None for the paper's) on problems (None for the built-in cases).

    `only` keeps the studies of one case, or those whose id matches a shell pattern. An id that
    belongs to another depth is found there.
    """
    if depth not in DEPTHS:
        raise InputError(f"depth must be one of {', '.join(DEPTHS)}, not {depth!r}")
    if scheme is not None:
        scheme = load_scheme(scheme) if isinstance(scheme, str) else as_solver(scheme)
    cases = None if problems is None else own_cases(problems)
    if only is None:
        return list(_studies(scheme, cases, depth))
    names = set()
    for tried in (depth, *DEPTHS):
        studies = list(_studies(scheme, cases, tried))
        chosen = [
            s for s in studies if only in (s.id, s.case.name) or fnmatch.fnmatchcase(s.id, only)
        ]
        if chosen:
            return chosen
        names |= {name for study in studies for name in (study.id, study.case.name)}
    nearest = difflib.get_close_matches(only, sorted(names), n=3, cutoff=0)
    raise InputError(f"no case or study matches {only!r}; the nearest are {', '.join(nearest)}")


def _studies(solver: Solver | None, own: list[Case] | None, depth: str) -> Iterator[Study]:
    built_in = built_in_cases() if own is None else {}
    for case in own or [built_in[name] for name in (QUICK_CASES if depth == "quick" else built_in)]:
        if solver is None:
            yield from _of_particles(case, depth)
        else:
            cells = {"quick": doublings(800), "standard": SOLVER_CELLS, "deep": doublings(6400)}
            yield FullLadder(case, solver, cells[depth], portrayed=True)
            yield Steps(case, solver, USUAL)  # its checks are skipped, each with the reason
    if solver is None and own is None:
        yield from _experiments(built_in, depth)


def _of_particles(case: Case, depth: str) -> Iterator[Study]:
    finest = FINEST[depth]
    while (
        not case.built_in
        and finest > FINEST["quick"]
        and Ladder(case, Particles(0), doublings(finest)).cost > LADDER_SECONDS[depth]
    ):
        finest //= 2
    for scheme in map(Particles, THETAS):
        yield FullLadder(case, scheme, doublings(finest), THREE_HALVES, scheme.theta == 0.5)
        if depth != "quick":
            if case.built_in:
                yield Ladder(case, scheme, doublings(SQUARE_FINEST.get(case.name, 800)), SQUARE)
            yield FullLadder(case, scheme, doublings(min(finest, 3200)), FIXED)
        yield Steps(case, scheme, USUAL)
    yield Steps(case, Particles(0.0), HUGE)
    for theta in MORE_THETAS:
        yield Steps(case, Particles(theta), NEAR_LIMIT / theta)


def _experiments(cases: dict[str, Case], depth: str) -> Iterator[Study]:
    seeds, examples = SEARCHES[depth]
    anywhere = Case("random", cases["figure1_left"].problem, built_in=True)
    yield from (RandomSearch(anywhere, Particles(0.0), seed, examples) for seed in range(seeds))
    yield from (FigureOne(cases[name], Particles(0.0)) for name in FIGURE_VALUES)
    if depth == "quick":
        return
    yield from (Instruments(case, Particles(0.5)) for case in cases.values())
    yield from (Trial(cases[fault.case], fault.scheme, fault) for fault in FAULTS)
    yield from (Trial(case, ok.scheme, ok) for case in cases.values() for ok in CONTROLS)
    for case in (cases[name] for name in EXPERIMENT_CASES):
        for scheme in map(Particles, THETAS):
            laws = [StepLaw(0.25), StepLaw(0, logarithmic=True)]
            laws += [StepLaw(0, 10), StepLaw(0, 100)] if scheme.theta == 0 else []
            yield from (Ladder(case, scheme, doublings(3200), law) for law in laws)
            if depth == "deep":
                yield Ladder(case, scheme, doublings(102_400), FIXED)
            yield from (Invariance(case, scheme, frame) for frame in FRAMES)
        yield from (TimeOrder(case, Particles(theta)) for theta in (0.0, *MORE_THETAS))
    by_law = {case.problem.velocity.description: case for case in reversed(cases.values())}
    for case in reversed(by_law.values()):
        yield from (CflSearch(case, Particles(theta)) for theta in (0.0, 0.25, 0.5, 1.0))
