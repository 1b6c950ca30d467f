"""Worker processes that may crash or hang without harm to their owner, and never outlive it.

A process has one task at a time, so a crash is always traced to the right task. Importing this
loads nothing heavy, so that a command can start its workers first.
"""

import math
import os
import pickle
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from .lifecycle import Batch, Process, describe_exit, killed_from_outside, start

ATTEMPTS = 3  # for a task whose process is killed from outside; a crash is not retried
# Once a task has a fallback result, each further run may take this multiple of the task's time so
# far, and at least so many seconds.
FALLBACK_TIME_FACTOR = 10
FALLBACK_MIN_SECONDS = 60


class Crash(Exception):
    """A task gave no result. `run` names the run of the user's solver that it ended in, if any."""

    def __init__(self, message: str, run: str = "") -> None:
        super().__init__(message)
        self.run = run


class Timeout(Crash):
    """A user's solver ran beyond its time limit."""


class _Worker:
    """A worker process, and the state of its current task."""

    def __init__(self, process: Process) -> None:
        self.process = process
        self.thread: int | None = None  # the thread that gave the worker its last task
        self.overdue = ""  # the name of the solver's run that exceeded the time limit
        self.running = ""  # the name of the solver's run that is in progress
        self.fallback: bytes | None = None  # the task's result, should the rest of it fail

    def exchange(self, task: bytes, timeout: float) -> tuple[str, Any] | None:
        """Send a task, and return the kind and content of the reply; None if the process ended.

        Meanwhile, kill the process if a run of the user's solver takes over `timeout` seconds.
        """
        self.thread, alarm, start = threading.get_ident(), None, time.monotonic()
        self.running, self.fallback = "", None
        try:
            pickle.dump(task, self.process.tasks)
            self.process.tasks.flush()
            while True:
                kind, content = pickle.load(self.process.replies)
                if kind == "fallback":
                    self.fallback = content
                    elapsed = time.monotonic() - start
                    timeout = min(
                        timeout, max(FALLBACK_TIME_FACTOR * elapsed, FALLBACK_MIN_SECONDS)
                    )
                    continue
                if kind != "clock":
                    return None if self.overdue else (kind, content)
                self.running = content or ""
                if alarm:
                    alarm.cancel()
                    alarm.join()  # so that a timeout is charged to this task, and not to the next
                if content and timeout < threading.TIMEOUT_MAX:
                    alarm = threading.Timer(timeout, self._kill_overdue, [content])
                    alarm.start()
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            return None
        finally:
            if alarm:
                alarm.cancel()

    def _kill_overdue(self, run: str) -> None:
        self.overdue = run
        self.process.kill()


class Pool:
    """The worker processes of one batch: as many as there are threads in `call` at a time."""

    def __init__(self, batch: Batch | None = None) -> None:
        self.batch = batch or Batch()
        self._lock = threading.Lock()
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._ended = False

    def start(self, count: int, preloaded: str) -> None:
        """Start processes ahead of their tasks, and have them import a module meanwhile."""
        with self._lock:
            self._idle += map(_Worker, start(self.batch, count, preloaded))

    def call(self, task: bytes, timeout: float = math.inf) -> Any:
        """Call a pickled function in a worker, and return its result; raise `Crash` if it has none.

        `timeout` limits each `solver_clock` block of the task, in seconds. If the process ends
        after the task has set a fallback result, that is returned.
        """
        for _ in range(ATTEMPTS):
            worker = self._acquire()
            try:
                reply = worker.exchange(task, timeout)
            except BaseException:  # such as Ctrl-C
                worker.process.kill()
                self._discard(worker)
                raise
            if reply:
                self._release(worker)
                kind, content = reply
                if kind == "error":
                    raise Crash(content)
                return pickle.loads(content)
            status = self._discard(worker)
            if worker.fallback and not self._ended:
                return pickle.loads(worker.fallback)
            if worker.overdue:
                raise Timeout(
                    f"{worker.overdue} was stopped at the time limit of {timeout:g} s. If it is "
                    "only slow, and does not hang, give a longer timeout",
                    worker.overdue,
                )
            if not killed_from_outside(status):
                raise Crash(f"the process {describe_exit(status)}", worker.running)
        raise Crash(
            f"the process {describe_exit(status)} {ATTEMPTS} times; it may have run out of memory"
        )

    def _acquire(self) -> _Worker:
        """Return an idle worker, or a new one, and mark it as busy.

        The worker that this thread used last is preferred, since it has cached the reference
        solutions of that task.
        """
        with self._lock:
            if self._ended:
                raise Crash("the run was stopped")
            idle = self._idle or [_Worker(*start(self.batch))]
            own = [worker for worker in idle if worker.thread == threading.get_ident()]
            worker = (own or idle)[0]
            idle.remove(worker)
            self._busy.add(worker)
            return worker

    def _release(self, worker: _Worker) -> None:
        """Mark a worker as idle again."""
        with self._lock:
            self._busy.remove(worker)
            self._idle.append(worker)
        if self._ended:
            self.rest()

    def _discard(self, worker: _Worker) -> int:
        """Remove a worker whose process has ended or been killed, and return its exit status."""
        with self._lock:
            self._busy.remove(worker)
        return worker.process.close()

    def rest(self) -> None:
        """End the idle processes. A later task starts another."""
        with self._lock:
            idle, self._idle = self._idle, []
        for worker in idle:  # dismiss all before waiting for any, so that they exit in parallel
            if worker.thread is None:  # it has run nothing, and may still be importing
                worker.process.kill()
            worker.process.dismiss()
        for worker in idle:
            worker.process.close()

    def end(self) -> None:
        """End the processes, busy or not, and start no more."""
        with self._lock:
            self._ended = True
            for worker in self._busy:
                worker.process.kill()
        self.rest()

    def reopen(self) -> None:
        """Take tasks again after `end`."""
        self._ended = False

    @contextmanager
    def shared(self) -> Iterator[None]:
        """Make `local_pool` yield this pool within the block."""
        token = _shared.set(self)
        try:
            yield
        finally:
            _shared.reset(token)


_shared: ContextVar[Pool | None] = ContextVar("pool", default=None)


@contextmanager
def local_pool() -> Iterator[Pool]:
    """Yield the pool of an enclosing block, or else a new one that ends with this block.

    So the process that first imports a user's file goes on to run its studies. No process lasts
    longer than the outermost block, since it holds modules that the user may edit.
    """
    if pool := _shared.get():
        yield pool
        return
    pool = Pool()
    try:
        with pool.shared():
            yield pool
    finally:
        pool.end()


def usable_cores() -> int:
    """Return the number of cores that this process may use, which Slurm or taskset can limit."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
