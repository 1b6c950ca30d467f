"""How pytest collects a user's file of claims.

Each claim gets one parameter for every small run, as the suite's own do in its `conftest.py`.
"""

from collections.abc import Callable
from types import ModuleType
from typing import Any

import pytest

from ..solver import InputError
from ..verification.harness.claims import name_and_statement
from ..verification.harness.pytest_support import parameters_by_claim

_PARAMETERS = pytest.StashKey[dict[ModuleType, dict[str, list[Any]]]]()
_FIRST_MODULE = pytest.StashKey[dict[str, ModuleType]]()  # in which a claim of each name was found


def parametrize_claim(metafunc: pytest.Metafunc) -> None:
    """Give a user's claim its runs. Bad input is an error of the file's collection."""
    test = metafunc.function
    try:
        parameters = _parameters(metafunc.config, metafunc.module, test)
    except InputError as error:
        message = str(error)
    else:
        return metafunc.parametrize(test.__code__.co_varnames[0], parameters)
    pytest.fail(message, pytrace=False)


def _parameters(config: pytest.Config, module: ModuleType, test: Callable[..., None]) -> list[Any]:
    """Return the parameters of one claim. The claims of a module share their runs."""
    name, _ = name_and_statement(test)
    first = config.stash.setdefault(_FIRST_MODULE, {}).setdefault(name, module)
    if first is not module:
        raise InputError(
            f"two claims are named {name}, in {first.__name__} and in {module.__name__}: rename "
            "one of the functions"
        )
    by_module = config.stash.setdefault(_PARAMETERS, {})
    if module not in by_module:
        by_module[module] = parameters_by_claim(config, claims=module)
    return by_module[module][name]
