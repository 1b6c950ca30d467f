"""Errors of ftlverify itself, which must never be taken for findings about a solver.

The adapters turn whatever a solver raises into `NoResult`. So any other exception in a study, but
for those that skip a check, is a bug of ours.
"""

import os
import traceback
from pathlib import Path

from ..measures.measurement import Measurement

LOG_VARIABLE = "FTLVERIFY_ERROR_LOG"  # may name a file, to which each traceback is appended
REMEDY = "please report it, with the command that repeats this study"


class InternalError(Exception):
    """A bug in ftlverify. `measurement` is what the check had found before, if anything."""

    def __init__(self, message: str, measurement: Measurement | None = None) -> None:
        super().__init__(message)
        self.measurement = measurement


def internal_error(error: BaseException) -> InternalError:
    """Describe an exception of our own code, and log its traceback if the environment says so."""
    if log := os.environ.get(LOG_VARIABLE):
        _append_traceback(error, log)
    described = InternalError(
        "internal error of ftlverify, and not a finding about the solver: "
        f"{type(error).__name__}{_place_in_our_code(error)}: {' '.join(str(error).split())}; "
        f"{REMEDY}"
    )
    described.__cause__ = error
    return described


def _append_traceback(error: BaseException, path: str) -> None:
    try:
        with open(path, "a", encoding="utf-8") as log:
            traceback.print_exception(error, file=log)
    except OSError:  # the row still reports the error
        return


def _place_in_our_code(error: BaseException) -> str:
    """Return the last file and line of ours in the traceback, which may end within a library."""
    place = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        if frame.f_globals.get("__name__", "").startswith("ftlverify."):
            place = f" in {Path(frame.f_code.co_filename).name}, line {line}"
    return place
