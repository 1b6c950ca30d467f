"""Running a user's program, so that neither it nor its children outlive the run."""

import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import IO

from .lifecycle import EXIT_SECONDS, POSIX

# The system closes its stdin however we end, even by SIGKILL.
_WATCHER = "import os, signal; os.read(0, 1); os.killpg(0, signal.SIGKILL)"


def exit_status(
    words: Sequence[str], stdout: IO[bytes], stderr: IO[bytes], timeout: float
) -> int | None:
    """Run the program to its end, with nothing on stdin. None if it was stopped at the timeout."""
    with _group() as group:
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
def _group() -> Iterator[int | None]:
    """A process group, all of which is killed at the end of the block. Windows has none."""
    if not POSIX:
        yield None
        return
    words = [sys.executable, "-I", "-S", "-c", _WATCHER]
    with subprocess.Popen(words, stdin=subprocess.PIPE, process_group=0) as watcher:
        yield watcher.pid


def _stop(program: subprocess.Popen[bytes]) -> None:
    """SIGTERM comes first, so that a launcher such as mpirun can end its ranks on other hosts."""
    if not POSIX and program.poll() is None:
        subprocess.run(["taskkill", "/T", "/F", "/PID", str(program.pid)], capture_output=True)
    program.terminate()
    with suppress(subprocess.TimeoutExpired):
        program.wait(EXIT_SECONDS)
    program.kill()
    program.wait()
