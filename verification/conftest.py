"""Parametrizes the suite from the command line."""

import pytest

from ftlverify.solver import InputError
from ftlverify.verification import parametrize_with_checks


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    option = metafunc.config.getoption
    try:
        mark = parametrize_with_checks(
            option("ftl_scheme"), option("ftl_problem"), depth=option("ftl_depth")
        )
    except InputError as error:
        message = str(error)
    else:
        return metafunc.parametrize(*mark.args)
    pytest.fail(message, pytrace=False)
