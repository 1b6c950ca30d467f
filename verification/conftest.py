"""How pytest collects the claims. The plugin in `reports/plugin.py` runs them.

Each test gets one parameter for every study that its claim applies to. A study is made once, and
all its claims are judged then, just as under `verify`. Each test then reports its own row.
"""

import gc
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytest

from ftlverify.solver import InputError
from ftlverify.verification.harness.claim_list import LISTING_ORDER
from ftlverify.verification.harness.pytest_support import (
    ANY_CASE,
    PendingCheck,
    parameters_by_claim,
    require_installed,
)

_PARAMETERS = pytest.StashKey[dict[str, list[Any]]]()


def pytest_pycollect_makemodule(
    module_path: Path, parent: pytest.Collector
) -> pytest.Module | None:
    """Give an installed file its whole path as its id, so that the id can be pasted back."""
    root = parent.config.rootpath
    if module_path.is_relative_to(root):
        return None
    try:
        path = Path(os.path.relpath(module_path, root))
    except ValueError:  # on another drive
        path = module_path
    return pytest.Module.from_parent(parent, path=module_path, nodeid=path.as_posix())


@pytest.hookimpl(tryfirst=True)
def pytest_pycollect_makeitem(
    collector: pytest.Module, name: str, obj: Callable[..., None]
) -> list[pytest.Item] | None:
    """Leave out a claim that no study meets, and one that its file only imports."""
    if not _is_ours(obj):
        return None
    if obj.__module__ != collector.module.__name__:
        return []
    try:
        require_installed(obj)
        parameters = _parameters(collector.config)
    except InputError as error:
        message = str(error)
    else:
        return None if _claim_of(obj) in parameters else []
    pytest.fail(message, pytrace=False)


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if _is_ours(metafunc.function):
        parameter = metafunc.function.__code__.co_varnames[0]
        metafunc.parametrize(parameter, _parameters(metafunc.config)[_claim_of(metafunc.function)])


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    """List the paper's four main claims first, and let `-k STUDY-CHECK` select one row."""
    position = {name: i for i, name in enumerate([*LISTING_ORDER, ANY_CASE])}
    ours = {
        i: item
        for i, item in enumerate(items)
        if isinstance(item, pytest.Function) and _is_ours(item.function)
    }
    ordered = sorted(ours.values(), key=lambda item: position[_claim_of(item.function)])
    for i, item in zip(ours, ordered, strict=True):
        items[i] = item
        if pending := _pending(item):
            item.extra_keyword_matches.add(pending.id)


def pytest_collection_finish() -> None:
    """Spare the garbage collector the million lasting objects of the libraries and the tests."""
    gc.freeze()


def pytest_sessionfinish() -> None:
    """Freeze the reports too, which pytest would search ten times more on its way out."""
    gc.freeze()


def _is_ours(test: object) -> bool:
    return hasattr(test, "ftlverify_check") or getattr(test, "__name__", "") == f"test_{ANY_CASE}"


def _claim_of(test: Callable[..., None]) -> str:
    return test.__name__.removeprefix("test_")


def _pending(item: pytest.Item) -> PendingCheck | None:
    values = item.callspec.params.values() if hasattr(item, "callspec") else ()
    return next((value for value in values if isinstance(value, PendingCheck)), None)


def _parameters(config: pytest.Config) -> dict[str, list[Any]]:
    """Plan the studies once, from the command line. Bad input is reported for one file only."""
    if _PARAMETERS not in config.stash:
        config.stash[_PARAMETERS] = {}
        if not hasattr(config.option, "ftl_depth"):
            raise InputError(
                "the suite needs ftlverify's plugin, which pytest has not loaded, as under "
                "PYTEST_DISABLE_PLUGIN_AUTOLOAD: add `-p ftlverify` to the command"
            )
        config.stash[_PARAMETERS] = parameters_by_claim(config)
    return config.stash[_PARAMETERS]
