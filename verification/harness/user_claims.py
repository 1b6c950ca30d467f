"""The public decorator `claim`, and the finding of a user's claims in files and modules."""

import ast
import functools
import inspect
import os
import reprlib
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from types import ModuleType
from typing import TypeVar

from ...solver import InputError
from . import claim_list  # noqa: F401 (registers the claims)
from .adapters.adapter import Declaration
from .adapters.scheme_file import FileFunction, UserModule, imported_files, read_module
from .claims import name_and_statement
from .execution.clock import DEFAULT_TIMEOUT
from .studies.registry import CHECKS
from .studies.user_claim_runs import ClaimFunction, UserClaim

ClaimLike = ClaimFunction | UserClaim | ModuleType | str | os.PathLike[str]
ClaimsLike = ClaimLike | Iterable[ClaimLike]
F = TypeVar("F", bound=ClaimFunction)

USER_CLAIM = "ftlverify_claim"  # the attribute in which `claim` keeps the source of a function


def claim(source: str) -> Callable[[F], F]:
    """Decorate a test of your own, to try it on every step of a particle scheme.

    The test receives a `Run` of 64 cells that holds every step, once for each case, θ and Courant
    number. It asserts with `assert_at_most`, or with a plain ``assert``. Its name without ``test_``
    is the check's name, and the first paragraph of its docstring is the statement.

    pytest runs a file of such tests. ``claims=`` adds them to `verify`, and ``--claims FILE.py`` to
    the commands. A test may return early from the runs that it does not cover, but one that never
    reaches an assertion cannot pass.

    Parameters
    ----------
    source : str
        Where the claim is stated, such as "Lemma 3".

    Returns
    -------
    callable
        A decorator, which marks the function and returns it.

    Raises
    ------
    InputError
        If `source` is not text, or the test is not a plain function of one parameter.

    Examples
    --------
    >>> import ftlverify as ftl
    >>> import numpy as np
    >>> @ftl.claim("Lemma 1")
    ... def test_no_reversing(run):
    ...     "Where v ≥ 0, no particle moves back."
    ...     ftl.assert_at_most(-np.diff(run.positions, axis=0), 0, allowance=1e-13)
    >>> checks = ftl.verify(problems="released_jam", claims=test_no_reversing, only="*-claims")
    >>> set(checks["check"]), ftl.verdict(checks).word
    ({'no_reversing'}, 'PASS')
    """
    if not isinstance(source, str):
        raise InputError('@claim needs the place where it is stated, as in @claim("Lemma 3")')

    def mark(test: F) -> F:
        is_plain = inspect.isfunction(test) and not (
            inspect.isgeneratorfunction(test) or inspect.iscoroutinefunction(test)
        )
        if not is_plain or len(inspect.signature(test).parameters) != 1:
            raise InputError(
                f"@claim marks a plain function of one parameter, as def test_mine(run); "
                f"{getattr(test, '__name__', reprlib.repr(test))} is none"
            )
        setattr(test, USER_CLAIM, source)
        vars(test)["__test__"] = True  # pytest collects it, whatever its name
        return test

    return mark


def resolve_claims(claims: ClaimsLike | None, timeout: float = DEFAULT_TIMEOUT) -> list[UserClaim]:
    """Return the claims that a user has named: functions, modules or files, one or several."""
    if claims is None:
        return []
    given = (
        list(claims) if isinstance(claims, Iterable) and not isinstance(claims, str) else [claims]
    )
    if not given:
        raise InputError("claims is empty: give some, or leave it out")
    found = [one for item in dict.fromkeys(given) for one in _claims_of(item, timeout)]
    require_distinct_names([one.name for one in found])
    return found


def require_distinct_names(names: list[str]) -> None:
    """Raise an InputError if two claims share a name, or one has the name of a check of ours."""
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"two claims are named {name}: rename one of the functions")
        if name in CHECKS or name == "any_case":
            raise InputError(
                f"two claims are named {name}, yours and one of ftlverify's: rename yours, "
                f"as test_my_{name}"
            )


def _claims_of(item: object, timeout: float) -> list[UserClaim]:
    if isinstance(item, UserClaim):
        return [item]
    if isinstance(item, str | os.PathLike):
        file = os.fspath(item)
        return read_module(file, functools.partial(_read_file, file, timeout), timeout)
    if isinstance(item, ModuleType):
        return [_described(test) for test in claims_in(item, item.__name__).values()]
    if callable(item) and hasattr(item, USER_CLAIM):
        return [_described(item)]
    raise InputError(
        "claims must be functions marked with @claim, or modules or paths of files that hold "
        f"some, not {reprlib.repr(item)}"
    )


def _described(test: ClaimFunction) -> UserClaim:
    return UserClaim.of(*name_and_statement(test), getattr(test, USER_CLAIM), test)


def _read_file(
    file: str, timeout: float, located: UserModule, module: ModuleType
) -> list[UserClaim]:
    """Return the claims of an imported file, with tests that import it again where they run."""
    found = []
    for name, test in claims_in(module, file).items():
        function = FileFunction(located, name, Declaration(), imported_files(), timeout)
        found.append(replace(_described(test), test=function, file=file))
    return found


def claims_in(module: ModuleType, place: str) -> dict[str, ClaimFunction]:
    """Return the claims of a module by their names in it. `place` names it in messages."""
    names = {test: name for name, test in vars(module).items() if _is_claim(test)}  # one for each
    if not names:
        raise InputError(f"{place} holds no claim: put @ftlverify.claim(SOURCE) above each test")
    defined = Counter(_names_of_functions(module))
    for name in names.values():
        if defined[name] > 1:  # Python has kept only the last
            raise InputError(f"two claims in {place} are named {name}: rename one of the functions")
    return {name: test for test, name in names.items()}


def _is_claim(value: object) -> bool:
    return inspect.isfunction(value) and hasattr(value, USER_CLAIM)


def _names_of_functions(module: ModuleType) -> list[str]:
    """Return the name of each `def` at the top of a module, as often as it is there."""
    try:
        statements = ast.parse(inspect.getsource(module)).body
    except (OSError, TypeError):  # it has no source
        return []
    return [node.name for node in statements if isinstance(node, ast.FunctionDef)]
