"""The cases: built-in problems by name, and a user's own."""

import dataclasses
import difflib
import functools
import os
from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase

from ..solver import InputError, load_problem
from ..solver.files.problem_file import parse_problem
from ..solver.problems.scalar_problem import AnyProblem
from .case import Case
from .classic_cases import CLASSIC_FILES
from .paper.case_files import PAPER_FILES, paper_case

CASE_FILES = PAPER_FILES | CLASSIC_FILES
GROUPS = {"paper": PAPER_FILES, "classic": CLASSIC_FILES, "all": CASE_FILES}


@functools.cache
def built_in_case(name: str) -> Case:
    if name not in CASE_FILES:
        raise InputError(f"no built-in case is named {name!r}: {_nearest(name)}")
    if name in PAPER_FILES:
        return paper_case(name)
    return Case(name, parse_problem(CASE_FILES[name], name), built_in=True)


def select_cases(cases: str | Iterable[str]) -> dict[str, Case]:
    """Built-in cases by "paper", "classic", "all" or shell patterns of names."""
    patterns = [cases] if isinstance(cases, str) or not isinstance(cases, Iterable) else list(cases)
    if not patterns or not all(isinstance(pattern, str) for pattern in patterns):
        raise InputError(
            'cases must be "paper", "classic", "all", or patterns of names such as "burgers_*", '
            f"not {cases!r}"
        )
    chosen: set[str] = set()
    for pattern in patterns:
        names = GROUPS.get(pattern) or [name for name in CASE_FILES if fnmatchcase(name, pattern)]
        if not names:
            raise InputError(f"no built-in case matches {pattern!r}: {_nearest(pattern, *GROUPS)}")
        chosen.update(names)
    return {name: built_in_case(name) for name in CASE_FILES if name in chosen}


def built_in_cases() -> dict[str, Case]:
    """The cases of the paper's problem."""
    return select_cases("paper")


def classic_cases() -> dict[str, Case]:
    return select_cases("classic")


def all_cases() -> dict[str, Case]:
    return select_cases("all")


def find_problem(name_or_path: str | os.PathLike[str]) -> AnyProblem:
    """The problem in a file, or else the built-in one of that name."""
    return _find_case(os.fspath(name_or_path)).problem


ProblemLike = AnyProblem | str | os.PathLike[str]


def own_cases(
    problems: ProblemLike | Iterable[ProblemLike] | Mapping[str, ProblemLike],
) -> list[Case]:
    """Cases from problems, files and built-in names, or a mapping to those; with unique names."""
    if isinstance(problems, str | os.PathLike) or not isinstance(problems, Iterable):
        problems = [problems]
    named = problems.items() if isinstance(problems, Mapping) else (("", p) for p in problems)
    cases: dict[str, Case] = {}
    for given, item in named:
        if isinstance(item, str | os.PathLike):
            case = _find_case(os.fspath(item))
        elif isinstance(item, AnyProblem):
            case = Case(item.name, item)
        else:
            raise InputError(
                "problems must be Problems, ScalarProblems, paths of problem files or names of "
                f"built-in cases, not {item!r}"
            )
        name = stem = str(given) or case.name or f"problem{len(cases) + 1}"
        copies = 1
        while name in cases:
            copies += 1
            name = f"{stem}_{copies}"
        # The command line can repeat a study only if it would give the case the same name.
        cases[name] = case if name == case.name else Case(name, case.problem)
    if not cases:
        raise InputError(
            "there are no problems to verify: give some, or None for the built-in ones"
        )
    return list(cases.values())


def _find_case(word: str) -> Case:
    if word in CASE_FILES and not os.path.isfile(word):
        return dataclasses.replace(built_in_case(word), path=word)
    if word.replace("-", "_").isidentifier() and not os.path.exists(word):
        raise InputError(f"{word!r} is neither a file nor a built-in case: {_nearest(word)}")
    problem = load_problem(word)
    return Case(problem.name, problem, path=word)


def _nearest(word: str, *others: str) -> str:
    close = difflib.get_close_matches(word.casefold(), [*CASE_FILES, *others], n=1)
    listing = "`ftlverify cases` lists them"
    return f"did you mean {close[0]!r}? {listing}" if close else listing
