"""Finding cases: built-in ones by name, group or pattern, and a user's own problems and files."""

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
from .manufactured_cases import MANUFACTURED_FILES
from .paper_cases import PAPER_FILES, paper_case
from .problem_file import is_problem_file, parse_problem, read_problem
from .ring_cases import RING_FILES
from .system_cases import SYSTEM_FILES

# These groups are run only if they are named.
OPT_IN_GROUPS = {"ring": RING_FILES} | MANUFACTURED_FILES | SYSTEM_FILES
GROUPS = {"paper": PAPER_FILES, "classic": CLASSIC_FILES, **OPT_IN_GROUPS}
CASE_FILES = {name: text for files in GROUPS.values() for name, text in files.items()}
_DEFAULT_FILES = PAPER_FILES | CLASSIC_FILES  # "all": the cases of u_t + f(u)_x = 0


def group_of(name: str) -> str:
    """Return the group of a built-in case, such as "classic"."""
    return next(group for group, files in GROUPS.items() if name in files)


@functools.cache
def built_in_case(name: str) -> Case:
    """Return the built-in case that has this name."""
    if name not in CASE_FILES:
        raise InputError(f"no built-in case is named {name!r}: {_suggest_name(name)}")
    if name in PAPER_FILES:
        return paper_case(name)
    return Case(name, parse_problem(CASE_FILES[name], name), built_in=True)


def select_cases(cases: str | Iterable[str]) -> dict[str, Case]:
    """Return the built-in cases that match any of the patterns, in the order of `CASE_FILES`.

    A pattern is a group, "all" (the groups paper and classic), or a shell pattern such as
    "burgers_*".
    """
    patterns = [cases] if isinstance(cases, str) or not isinstance(cases, Iterable) else list(cases)
    if not patterns or not all(isinstance(pattern, str) for pattern in patterns):
        raise InputError(
            'cases must be "paper", "classic", "all", or patterns of names such as "burgers_*", '
            f"or a group that `ftlverify cases` lists, not {cases!r}"
        )
    chosen: set[str] = set()
    for pattern in patterns:
        if not (names := _names_matching(pattern)):
            nearest = _suggest_name(pattern, *GROUPS, "all")
            raise InputError(f"no built-in case matches {pattern!r}: {nearest}")
        chosen.update(names)
    return {name: built_in_case(name) for name in CASE_FILES if name in chosen}


def _names_matching(pattern: str) -> list[str]:
    """Return the names of the built-in cases that match one pattern.

    A shell pattern is matched against the groups paper and classic, unless it begins with the name
    of another group.
    """
    if pattern == "all" or pattern in GROUPS:
        return list(GROUPS.get(pattern, _DEFAULT_FILES))
    further = (files for group, files in OPT_IN_GROUPS.items() if pattern.startswith(group))
    return [name for name in next(further, _DEFAULT_FILES) if fnmatchcase(name, pattern)]


def cases_of_the_paper() -> dict[str, Case]:
    """Return the cases of the group "paper", by name."""
    return select_cases("paper")


def classic_cases() -> dict[str, Case]:
    """Return the cases of the group "classic", by name."""
    return select_cases("classic")


def all_cases() -> dict[str, Case]:
    """Return the cases of "all", which are the groups "paper" and "classic", by name."""
    return select_cases("all")


def load_problem(path: str | os.PathLike[str]) -> AnyProblem | SystemProblem:
    """Load a problem from a TOML file, or a built-in problem by its name.

    Parameters
    ----------
    path : str or path-like
        The path of a problem file, or a name that `ftlverify cases` lists. If a file has the name
        of a built-in case, it is preferred only if it is a problem file. Paths inside a problem
        file are relative to that file's folder.

    Returns
    -------
    Problem, ScalarProblem, StatedProblem or SystemProblem
        The first of these that applies: a `SystemProblem` if the file has the section `[system]`,
        a `StatedProblem` if it has `[exact]`, a `ScalarProblem` if it has `[domain]`, and
        otherwise a `Problem`. Its attribute `notes` lists what was skipped, fitted or assumed in
        reading the file and its tables.

    Raises
    ------
    InputError
        If there is no such file or built-in case, or if the file or a table that it names has a
        mistake. The message gives the cause and the remedy.

    Examples
    --------
    >>> import ftlverify as ftl
    >>> problem = ftl.load_problem("burgers_shock")
    >>> problem.final_time, problem.boundary
    (0.53, 'open')
    >>> ftl.load_problem("euler_sod").system.gamma
    1.4
    """
    return _load_case(os.fspath(path)).problem


ProblemLike = AnyProblem | SystemProblem | str | os.PathLike[str]
ProblemsLike = ProblemLike | Iterable[ProblemLike] | Mapping[str, ProblemLike]


def resolve_cases(problems: ProblemsLike) -> list[Case]:
    """Return a case for each of a user's problems, problem files or built-in names.

    `problems` is one of those, several, or a mapping from names to them. A repeated name gets a
    suffix _2, _3, …, so that all are unique.
    """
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
        # A renamed case drops its path, since the command line would load it under another name.
        cases[name] = case if name == case.name else Case(name, case.problem)
    if not cases:
        raise InputError(
            "there are no problems to verify: give some, or None for the built-in ones"
        )
    return list(cases.values())


def _load_case(word: str) -> Case:
    """Return the case for a path or a built-in name. A problem file hides a built-in case."""
    if word in CASE_FILES and not is_problem_file(Path(word)):
        return dataclasses.replace(built_in_case(word), path=word)
    if word.replace("-", "_").isidentifier() and not os.path.exists(word):
        raise InputError(f"{word!r} is neither a file nor a built-in case: {_suggest_name(word)}")
    problem = read_problem(Path(word))
    return Case(problem.name, problem, path=word)


def _suggest_name(word: str, *others: str) -> str:
    """Return a remedy for an unknown name, with the closest built-in case or one of `others`."""
    close = difflib.get_close_matches(word.casefold(), [*CASE_FILES, *others], n=1)
    listing = "`ftlverify cases` lists them"
    return f"did you mean {close[0]!r}? {listing}" if close else listing
