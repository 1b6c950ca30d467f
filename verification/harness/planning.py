"""Which studies to run. pytest, `verify` and every command start from this one list."""

import difflib
import fnmatch
import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ...solver import InputError, Problem
from ..cases.case import Case
from ..cases.selection import (
    ON_REQUEST,
    built_in_case,
    built_in_cases,
    classic_cases,
    group_of,
    own_cases,
    select_cases,
)
from ..paper.programme import experiments, of_particles
from ..paper.steps import USUAL, Steps
from ..selftest import test_random_trials  # noqa: F401
from ..selftest.faults import CONTROLS, Trial
from ..selftest.scoring import RandomTrials
from .adapters.scheme_file import load_scheme
from .adapters.schemes import Particles, Solver, as_solver
from .adapters.source import affordable
from .checks import owed  # noqa: F401 (registers the checks)
from .checks.system_references import Jumps
from .diagnosis import naming, system_causes  # noqa: F401
from .measures.tolerances import checked_tolerance
from .studies.ladder import SOLVER_LEVELS
from .studies.of_systems import ladder_of
from .studies.study import Study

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
# By the kind of problem: no rule was tuned on the seeds from here on.
FIRST_TRIAL = {"": 5_000_000, "stated": 5_000_000, "systems": 6_000_000}
# How many pairs have a correct solver, and how many a faulty one.
TRIALS = {"": (1000, 340), "stated": (1000, 90), "systems": (1000, 200)}


def plan(
    scheme: Any = None,
    problems: Any = None,
    depth: str = "standard",
    only: str | None = None,
    tolerance: float = 0.0,
) -> list[Study]:
    """The studies of a scheme (None for the paper's) on problems (None for the built-in cases).

    `only` keeps the studies of one case, or those whose id matches a shell pattern. An id that
    belongs to another depth is found there.
    """
    if depth not in DEPTHS:
        raise InputError(f"depth must be one of {', '.join(DEPTHS)}, not {depth!r}")
    if checked_tolerance(tolerance) and scheme is None:
        raise InputError("a tolerance is for a solver of your own: name one, or leave it out")
    if scheme is not None:
        scheme = load_scheme(scheme) if isinstance(scheme, str) else as_solver(scheme)
        scheme = replace(scheme, tolerance=tolerance)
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
    for case in own or _built_in(solver, depth):
        is_the_papers = isinstance(case.problem, Problem)
        if solver is not None:
            cells = affordable(case.problem, SOLVER_LEVELS[depth])
            yield ladder_of(case, solver, cells, portrayed=True)
            if is_the_papers:
                yield Steps(case, solver, USUAL)  # its checks are skipped, each with the reason
        elif is_the_papers:
            yield from of_particles(case, depth)
        else:
            raise InputError(
                f"{case.name} is not the paper's problem, a density with a speed law on the "
                "whole line, so it needs a solver: name yours with --scheme FILE.py:FUNCTION, or "
                "grade its files with `ftlverify grade`"
            )
    if solver is None and own is None:
        yield from experiments(built_in_cases(), depth)
        yield from _of_the_judge(depth)


def _built_in(solver: Solver | None, depth: str) -> list[Case]:
    """A quick run takes the QUICK_CASES that a solver declares, and fills up with its others.
    It also takes a case of each further group that the solver declares."""
    cases = select_cases("paper" if solver is None else solver.promises.cases)
    usual = [name for name in QUICK_CASES if name in cases]
    if depth != "quick" or not usual:
        return list(cases.values())
    others = [name for name in cases if name not in usual and solver is not None]
    chosen = [*usual, *others][: len(QUICK_CASES)]
    for name in others:
        if group_of(name) in ON_REQUEST.keys() - set(map(group_of, chosen)):
            chosen.append(name)
    return [cases[name] for name in chosen]


def _of_the_judge(depth: str) -> Iterator[Study]:
    """Godunov's scheme on the classic cases, the references of systems, and the random trials."""
    if depth != "quick":
        godunov = CONTROLS[0]
        yield from (Trial(case, godunov.scheme, godunov) for case in classic_cases().values())
        yield from (Jumps(built_in_case(name), Particles(0.0)) for name in WITH_JUMPS)
    if depth == "deep":
        anywhere = Case("random", built_in_cases()["figure1_left"].problem, built_in=True)
        for kind, faulty, in_files in itertools.product(TRIALS, (False, True), (False, True)):
            pairs = FIRST_TRIAL[kind], TRIALS[kind][faulty]
            yield RandomTrials(anywhere, Particles(0.0), faulty, *pairs, in_files, kind)
