"""The time limit on each run of a user's solver. Importing this loads nothing heavy."""

import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager

DEFAULT_TIMEOUT = 1800.0  # seconds; a NumPy solver needs only a few on the finest level

Content = bytes | str | None  # of a message from a worker; `serving.py` lists the kinds

# Sends the kind and the content of a message to the process that started this worker, its owner.
# It is None outside a worker.
send_to_owner: Callable[[str, Content], None] | None = None
_clock_is_running = False


def in_worker() -> bool:
    """Return whether this process is a worker."""
    return send_to_owner is not None


def set_fallback_result(result: Callable[[], object]) -> None:
    """Set the result that stands if the rest of a worker's task crashes or hangs.

    Outside a worker this does nothing, and `result` is not called.
    """
    if send_to_owner is not None:
        send_to_owner("fallback", pickle.dumps(result()))


@contextmanager
def solver_clock(run: str = "a run of the solver") -> Iterator[None]:
    """Apply the time limit to a block. `run` names it in the message of a timeout.

    The block should hold the user's code, and as little of ftlverify's as possible. The worker's
    owner keeps the time, since compiled code cannot be interrupted from within. Outside a worker,
    and within another such block, this does nothing.
    """
    global _clock_is_running
    if send_to_owner is None or _clock_is_running:
        yield
        return
    _clock_is_running = True
    send_to_owner("clock", run)
    try:
        yield
    finally:
        _clock_is_running = False
        send_to_owner("clock", None)
