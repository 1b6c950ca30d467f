"""Running a user's program, so that neither it nor its children outlive the run."""

import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import IO

from .lifecycle import EXIT_SECONDS, POSIX

# The watcher kills its process group when its stdin closes. The system closes that pipe however
# this process ends, even by SIGKILL.
_WATCHER = "import os, signal; os.read(0, 1); os.killpg(0, signal.SIGKILL)"


def exit_status(
    words: Sequence[str], stdout: IO[bytes], stderr: IO[bytes], timeout: float
) -> int | None:
    """Run a program with empty stdin, and return its exit status, or None after a timeout."""
    with _process_group() as group:
        program = subprocess.Popen(
            words, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr, process_group=group
        )
        try:
            return program.wait(timeout)
        except subprocess.TimeoutExpired:
            return None
        finally:
            _stop(program)


@contextmanager
def _process_group() -> Iterator[int | None]:
    """Yield the id of a process group that is killed at the end of the block; None on Windows."""
    if not POSIX:
        yield None
        return
    words = [sys.executable, "-I", "-S", "-c", _WATCHER]
    with subprocess.Popen(words, stdin=subprocess.PIPE, process_group=0) as watcher:
        yield watcher.pid


def _stop(program: subprocess.Popen[bytes]) -> None:
    """Stop a program, with SIGTERM before SIGKILL.

    That lets a launcher such as mpirun end its ranks on other hosts.
    """
    if not POSIX and program.poll() is None:
        subprocess.run(["taskkill", "/T", "/F", "/PID", str(program.pid)], capture_output=True)
    program.terminate()
    with suppress(subprocess.TimeoutExpired):
        program.wait(EXIT_SECONDS)
    program.kill()
    program.wait()
