"""Parametrizes the suite from the command line."""

import gc

import pytest

from ftlverify.solver import InputError
from ftlverify.verification import parametrize_with_checks


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    option = metafunc.config.getoption
    if not hasattr(metafunc.config.option, "ftl_depth"):
        pytest.fail(
            "the suite needs ftlverify's plugin, which pytest has not loaded, as under "
            "PYTEST_DISABLE_PLUGIN_AUTOLOAD: add `-p ftlverify` to the command",
            pytrace=False,
        )
    try:
        mark = parametrize_with_checks(
            option("ftl_scheme"),
            option("ftl_problem"),
            depth=option("ftl_depth"),
            timeout=option("ftl_timeout"),
            tolerance=option("ftl_tolerance"),
        )
    except InputError as error:
        message = str(error)
    else:
        return metafunc.parametrize(*mark.args)
    pytest.fail(message, pytrace=False)


def pytest_collection_finish() -> None:
    """The libraries and the tests are a million lasting objects: spare their search for garbage."""
    gc.freeze()


def pytest_sessionfinish() -> None:
    """And so are the reports, which pytest would search ten times more on its way out."""
    gc.freeze()
