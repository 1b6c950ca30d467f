"""Running a user's program, so that neither its processes nor its files outlive the run.

Importing this loads nothing heavy.
"""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from . import watcher
from .lifecycle import EXIT_SECONDS, POSIX

POLL_SECONDS = 0.05  # between two checks of the limits of a running program


@dataclass(frozen=True)
class Workspace:
    """The temporary folder of one run of a program, and the process of `watcher.py` that guards it.

    Windows has no such process.
    """

    folder: Path
    guard: subprocess.Popen[bytes] | None

    @property
    def streams(self) -> dict[str, Path]:
        """The files that receive what the program prints, by the name of the stream."""
        return {"standard output": self.folder / "stdout", "standard error": self.folder / "stderr"}

    def run(
        self, words: Sequence[str], cwd: Path, timeout: float, check_limits: Callable[[], None]
    ) -> int | None:
        """Run a program in the folder `cwd`, and return its exit status, or None after a timeout.

        The program has a session of its own, with empty stdin and no terminal. So a prompt fails at
        once, where it would otherwise suspend the program. `check_limits` is called while it runs,
        and once afterwards, and stops it by raising an exception.
        """
        deadline = time.monotonic() + timeout
        stdout, stderr = self.streams.values()
        with stdout.open("wb") as results, stderr.open("wb") as messages:
            program = subprocess.Popen(
                words,
                cwd=cwd,
                stdin=subprocess.DEVNULL,
                stdout=results,
                stderr=messages,
                start_new_session=True,
                # The new process reports itself, so that it is never without its guard.
                preexec_fn=(lambda: self._tell_guard(str(os.getpid()))) if self.guard else None,
            )
        try:
            while program.returncode is None and time.monotonic() < deadline:
                with suppress(subprocess.TimeoutExpired):
                    program.wait(POLL_SECONDS)
                check_limits()
            return program.poll()
        finally:
            _stop(program)
            self._tell_guard("")

    def _tell_guard(self, line: str) -> None:
        if self.guard and self.guard.stdin:
            with suppress(BrokenPipeError):  # the guard was killed from outside
                self.guard.stdin.write(f"{line}\n".encode())


@contextmanager
def new_workspace() -> Iterator[Workspace]:
    """Yield a workspace whose folder is removed after the block, or if this process is killed."""
    with tempfile.TemporaryDirectory(prefix="ftl-", ignore_cleanup_errors=True) as name:
        folder = Path(name).absolute()
        if not POSIX:
            yield Workspace(folder, None)
            return
        words = [sys.executable, "-I", "-S", watcher.__file__, name, str(EXIT_SECONDS)]
        with subprocess.Popen(
            words, bufsize=0, stdin=subprocess.PIPE, start_new_session=True
        ) as guard:
            yield Workspace(folder, guard)


def _stop(program: subprocess.Popen[bytes]) -> None:
    """Stop a program, and all that it has started."""
    if POSIX:
        watcher.stop_group(program.pid, EXIT_SECONDS, reap=program.poll)
    elif program.poll() is None:
        subprocess.run(["taskkill", "/T", "/F", "/PID", str(program.pid)], capture_output=True)
    program.kill()
    program.wait()


class _Terminated(BaseException):
    """The process has received a signal that ends it. Like Ctrl-C, this is no solver's error."""


@contextmanager
def cleanup_before_termination() -> Iterator[None]:
    """Let SIGTERM and SIGHUP leave the block as an exception does, before they end the process.

    Programs are then stopped, and temporary folders removed. A signal that is ignored, as SIGHUP is
    under nohup, stays so. Only the main thread may enter the block.
    """
    endings = [signal.SIGTERM, signal.SIGHUP] if POSIX else []
    handled = [number for number in endings if signal.getsignal(number) == signal.SIG_DFL]
    received: list[int] = []

    def leave_block(number: int, frame: object) -> None:
        if not received:  # a repeated signal must not interrupt the cleanup
            received.append(number)
            raise _Terminated

    for number in handled:
        signal.signal(number, leave_block)
    try:
        yield
    finally:
        for number in handled:
            signal.signal(number, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])
