"""The script that ends a user's program and removes its folder, if their owner is killed.

Its arguments are the folder, and the seconds that the program may take to end. Its stdin gets a
line with the program's process group when that starts, and an empty line when it has ended. The
system closes stdin however the owner ends, even by SIGKILL.
"""

import os
import shutil
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress


def stop_group(group: int, seconds: float, reap: Callable[[], object] = lambda: None) -> None:
    """Send SIGTERM to every process of a group, and SIGKILL to those that outlast `seconds`.

    That lets a launcher such as mpirun end its ranks on other hosts, even behind a wrapper script.
    `reap` collects a child of the caller, which until then still counts as a member of the group.
    """
    deadline = time.monotonic() + seconds
    with suppress(ProcessLookupError, PermissionError):  # no process is left in the group
        os.killpg(group, signal.SIGTERM)
        os.killpg(group, signal.SIGCONT)  # a suspended process cannot act on SIGTERM
        while time.monotonic() < deadline:
            reap()
            os.killpg(group, 0)
            time.sleep(0.01)
        os.killpg(group, signal.SIGKILL)


def _watch(folder: str, seconds: str) -> None:
    """Wait for the end of stdin, stop the program if it still runs, and remove the folder."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a batch system sends it to the whole job
    lines = sys.stdin.read().splitlines()
    if lines and lines[-1]:
        stop_group(int(lines[-1]), float(seconds))
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _watch(*sys.argv[1:])
