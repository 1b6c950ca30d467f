"""Any internal error of ftlverify fails the test during which it happens, in whatever process."""

import pytest

from ftlverify.verification.harness.studies.internal_errors import LOG_VARIABLE


@pytest.fixture(scope="session", autouse=True)
def error_log(tmp_path_factory):
    """Workers and commands inherit its name. Raising there might pass for an expected failure."""
    log = tmp_path_factory.mktemp("internal_errors") / "log.txt"
    log.touch()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(LOG_VARIABLE, str(log))
        yield log


@pytest.fixture(scope="session", autouse=True)
def _commands_print_utf8():
    """The tests read a command's output as UTF-8, which is not the default of a Windows pipe."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONIOENCODING", "utf-8")
        yield


@pytest.fixture(autouse=True)
def take_internal_errors(error_log):
    """A test that plants an error calls this for its traceback. Any that is left fails the test."""

    def take():
        if tracebacks := error_log.read_text("utf-8"):
            error_log.write_text("", encoding="utf-8")
        return tracebacks

    yield take
    if tracebacks := take():
        pytest.fail(f"ftlverify had an internal error:\n{tracebacks}", pytrace=False)
