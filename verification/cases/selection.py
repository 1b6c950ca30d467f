"""The cases: built-in problems by name, and a user's own."""

import dataclasses
import difflib
import functools
import os
from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from pathlib import Path

from ...reference.scalar.scalar_problem import AnyProblem
from ...reference.systems.system_problem import SystemProblem
from ...solver import InputError
from .case import Case
from .classic_cases import CLASSIC_FILES
from .manufactured_cases import FURTHER_FILES
from .paper_cases import PAPER_FILES, paper_case
from .problem_file import is_problem_file, parse_problem, read_problem
from .system_cases import SYSTEM_FILES

ON_REQUEST = FURTHER_FILES | SYSTEM_FILES  # groups that a solver meets only if it names them
GROUPS = {"paper": PAPER_FILES, "classic": CLASSIC_FILES, **ON_REQUEST}
CASE_FILES = {name: text for files in GROUPS.values() for name, text in files.items()}
_ALL = PAPER_FILES | CLASSIC_FILES  # what a solver of u_t + f(u)_x = 0 can take


def group_of(name: str) -> str:
    return next(group for group, files in GROUPS.items() if name in files)


@functools.cache
def built_in_case(name: str) -> Case:
    if name not in CASE_FILES:
        raise InputError(f"no built-in case is named {name!r}: {_nearest(name)}")
    if name in PAPER_FILES:
        return paper_case(name)
    return Case(name, parse_problem(CASE_FILES[name], name), built_in=True)


def select_cases(cases: str | Iterable[str]) -> dict[str, Case]:
    """Built-in cases by group, by "all" (paper and classic), or by shell patterns of names."""
    patterns = [cases] if isinstance(cases, str) or not isinstance(cases, Iterable) else list(cases)
    if not patterns or not all(isinstance(pattern, str) for pattern in patterns):
        raise InputError(
            'cases must be "paper", "classic", "all", or patterns of names such as "burgers_*", '
            f"or a group that `ftlverify cases` lists, not {cases!r}"
        )
    chosen: set[str] = set()
    for pattern in patterns:
        if not (names := _matching(pattern)):
            nearest = _nearest(pattern, *GROUPS, "all")
            raise InputError(f"no built-in case matches {pattern!r}: {nearest}")
        chosen.update(names)
    return {name: built_in_case(name) for name in CASE_FILES if name in chosen}


def _matching(pattern: str) -> list[str]:
    """Only a pattern that begins with the name of a further group reaches its cases."""
    if pattern == "all" or pattern in GROUPS:
        return list(GROUPS.get(pattern, _ALL))
    further = (files for group, files in ON_REQUEST.items() if pattern.startswith(group))
    return [name for name in next(further, _ALL) if fnmatchcase(name, pattern)]


def built_in_cases() -> dict[str, Case]:
    """The cases of the paper's problem."""
    return select_cases("paper")


def classic_cases() -> dict[str, Case]:
    return select_cases("classic")


def all_cases() -> dict[str, Case]:
    return select_cases("all")


def load_problem(path: str | os.PathLike[str]) -> AnyProblem | SystemProblem:
    """Return the problem in a TOML file, or the built-in problem of that name.

    Parameters
    ----------
    path : str or path-like
        A problem file, or a name that `ftlverify cases` lists. A file with a built-in name is
        preferred only if it is a problem file. Paths in a file are relative to it.

    Returns
    -------
    Problem, ScalarProblem, StatedProblem or SystemProblem
        A `SystemProblem` if the file has a [system], a `StatedProblem` if it has [exact], a
        `ScalarProblem` if it has a [domain], or else a `Problem`.

    Raises
    ------
    InputError
        If there is no such file or name, or if the file has a mistake.

    Examples
    --------
    >>> load_problem("burgers_shock").final_time
    0.53
    """
    return _load_case(os.fspath(path)).problem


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
            case = _load_case(os.fspath(item))
        elif isinstance(item, AnyProblem | SystemProblem):
            case = Case(item.name, item)
        else:
            raise InputError(
                "problems must be Problems, ScalarProblems, SystemProblems, paths of problem files "
                f"or names of built-in cases, not {item!r}"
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


def _load_case(word: str) -> Case:
    """The case that a path or a built-in name stands for, in Python and in every command."""
    if word in CASE_FILES and not is_problem_file(Path(word)):
        return dataclasses.replace(built_in_case(word), path=word)
    if word.replace("-", "_").isidentifier() and not os.path.exists(word):
        raise InputError(f"{word!r} is neither a file nor a built-in case: {_nearest(word)}")
    problem = read_problem(Path(word))
    return Case(problem.name, problem, path=word)


def _nearest(word: str, *others: str) -> str:
    close = difflib.get_close_matches(word.casefold(), [*CASE_FILES, *others], n=1)
    listing = "`ftlverify cases` lists them"
    return f"did you mean {close[0]!r}? {listing}" if close else listing
