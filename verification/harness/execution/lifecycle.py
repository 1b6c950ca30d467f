"""Starting and ending worker processes.

The *owner* of a process is the one that started it. No process outlives its owner.
"""

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from typing import IO

from .clock import in_worker

EXIT_SECONDS = 3.0  # for an idle process to flush its output and tidy up
POSIX = os.name == "posix"
FORKS = sys.platform == "linux"  # macOS's own libraries do not survive a fork
SCRIPT = os.path.join(os.path.dirname(__file__), "serving.py")
THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",  # Apple's Accelerate
)
# Windows has no signals: a crash ends the process with one of its error codes as the status.
FIRST_WINDOWS_ERROR = 0x80000000
WINDOWS_ERRORS = {
    0xC0000005: "access violation",
    0xC000001D: "illegal instruction",
    0xC0000094: "integer division by zero",
    0xC00000FD: "stack overflow",
    0xC0000374: "heap corruption",
    0xC0000409: "abort, or a buffer overrun",
}


@dataclass(frozen=True)
class Batch:
    """The identity of tasks that may share a process, with their owner's folder and import path."""

    id: str = field(default_factory=lambda: os.urandom(16).hex())
    folder: str = field(default_factory=os.getcwd)
    path: tuple[str, ...] = field(default_factory=lambda: tuple(sys.path))


@dataclass
class Process:
    """A worker process, with the owner's ends of its pipes.

    tasks     carries pickled functions to the worker
    replies   carries its messages back
    lifeline  carries nothing; when it closes, the worker is killed with all that it started
    """

    popen: subprocess.Popen[bytes]
    tasks: IO[bytes]
    replies: IO[bytes]
    lifeline: IO[bytes]

    def kill(self) -> None:
        """End the worker at once, with all that it started."""
        self.popen.kill()
        self.lifeline.close()

    def dismiss(self) -> None:
        """Tell the worker that there are no more tasks."""
        with suppress(OSError):
            self.tasks.close()

    def close(self) -> int:
        """Dismiss the worker, kill it if it outlasts EXIT_SECONDS, and return its exit status."""
        self.dismiss()
        deadline = threading.Timer(EXIT_SECONDS, self.kill)
        deadline.start()
        status = self._wait()
        deadline.cancel()
        self.lifeline.close()
        self.replies.close()
        return status

    def _wait(self) -> int:
        return self.popen.wait()


@dataclass
class _ForkedProcess(Process):
    """A worker that is one of several children of `popen`, which reports its exit on a pipe."""

    exit_status: IO[bytes]

    def kill(self) -> None:
        self.lifeline.close()

    def _wait(self) -> int:
        with self.exit_status:
            return int(self.exit_status.read() or -signal.SIGKILL)


def start(batch: Batch, count: int = 1, preloaded: str = "") -> list[Process]:
    """Start `count` workers, which import the module `preloaded` before their first task.

    Where it is safe, one process imports the module and then forks, which saves the others a second
    each.
    """
    if in_worker():  # each would import the same file, and start another
        raise RuntimeError(
            "a worker cannot start workers: put what the file runs by itself under "
            '`if __name__ == "__main__":`'
        )
    if FORKS and count > 1:
        return _start_forked(batch, count, preloaded)
    return [_start_one(batch, preloaded) for _ in range(count)]


def _start_one(batch: Batch, preloaded: str) -> Process:
    """Start a worker in a new interpreter, with its tasks on stdin and its replies on stdout."""
    watched, held = os.pipe()
    popen = _run_script(batch, preloaded, [watched], subprocess.PIPE)
    assert popen.stdin is not None
    assert popen.stdout is not None
    return Process(popen, popen.stdin, popen.stdout, os.fdopen(held, "wb"))


def _start_forked(batch: Batch, count: int, preloaded: str) -> list[Process]:
    """Start one interpreter that forks `count` workers, each with the four `serving.Pipes`."""
    child_ends: list[int] = []

    def pipe(mode: str) -> IO[bytes]:
        reading, writing = os.pipe()
        child_ends.append(reading if mode == "wb" else writing)
        return os.fdopen(writing if mode == "wb" else reading, mode)

    owner_ends = [(pipe("wb"), pipe("rb"), pipe("wb"), pipe("rb")) for _ in range(count)]
    popen = _run_script(batch, preloaded, child_ends, subprocess.DEVNULL)
    threading.Thread(target=popen.wait, daemon=True).start()  # it ends after its last child
    return [_ForkedProcess(popen, *pipes) for pipes in owner_ends]


def _run_script(
    batch: Batch, preloaded: str, pipes: list[int], stdio: int
) -> subprocess.Popen[bytes]:
    """Start `serving.py` with one thread for numerical libraries, and hand the `pipes` to it.

    `stdio` is what its stdin and stdout are connected to. The `pipes` are closed in this process.
    """
    path = dict.fromkeys([*sys.path, *batch.path])
    # numba refuses a solver's set_num_threads above its limit, so a limit set by the user stands.
    environment = {"NUMBA_NUM_THREADS": "1", **os.environ, **dict.fromkeys(THREAD_LIMITS, "1")}
    try:
        return subprocess.Popen(
            [sys.executable, "-P", SCRIPT, ",".join(map(str, pipes)), preloaded, *path],
            stdin=stdio,
            stdout=stdio,
            cwd=batch.folder if os.path.isdir(batch.folder) else None,
            env=environment,
            pass_fds=pipes if POSIX else [],
            start_new_session=True,  # Ctrl-C is for the owner, and the group can be ended as one
        )
    finally:
        for end in pipes:
            os.close(end)


def killed_from_outside(status: int) -> bool:
    """Return whether an exit status is that of SIGKILL or SIGTERM, and so of no crash."""
    return POSIX and -status in (signal.SIGKILL, signal.SIGTERM)


def describe_exit(status: int) -> str:
    """Describe how a process with this exit status ended, to follow the words "the process"."""
    if status < 0:
        return f"died of signal {-status} ({signal.strsignal(-status)})"
    if status >= FIRST_WINDOWS_ERROR:
        return f"died of Windows error 0x{status:X} ({WINDOWS_ERRORS.get(status, 'a crash')})"
    return (
        f"ended with exit status {status} before it gave a result, as after Fortran's STOP, "
        "C's exit() or os._exit()"
    )
