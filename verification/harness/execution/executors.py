"""Running tasks in parallel, on local processes or on a Dask cluster."""

import math
import threading
from collections import deque
from collections.abc import Generator, Hashable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from ....solver import InputError
from .code_hash import code_hash
from .lifecycle import Batch
from .workers import Crash, Pool, local_pool

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 10  # for the scheduler to answer, and then for its first worker

Finished = Generator[tuple[int, Any], None, None]  # each task's index, and its result or Crash


class TaskQueue:
    """A queue of task indices that keeps the tasks of one group with one thread.

    A thread works through its group in order, and then opens the next. When all groups are open, it
    helps with the earliest task that is left.
    """

    def __init__(self, groups: Sequence[Hashable]) -> None:
        by_group: dict[Hashable, deque[int]] = {}
        for index, group in enumerate(groups):
            by_group.setdefault(group, deque()).append(index)
        self._unopened = deque(by_group.values())
        self._open: dict[int, deque[int]] = {}  # by thread
        self._lock = threading.Lock()

    def take(self) -> int:
        """Remove and return the index of the calling thread's next task."""
        thread = threading.get_ident()
        with self._lock:
            if not self._open.get(thread) and self._unopened:
                self._open[thread] = self._unopened.popleft()
            left = self._open.get(thread) or min(filter(None, self._open.values()))
            return left.popleft()


def on_processes(
    tasks: Sequence[bytes],
    jobs: int,
    timeout: float = math.inf,
    groups: Sequence[Hashable] | None = None,
) -> Finished:
    """Call pickled functions on `jobs` local processes, and yield each result as it arrives.

    Tasks start in order, except that those with the same entry in `groups` stay together. `timeout`
    limits each run of a user's solver, in seconds. Closing the iterator stops the tasks.
    """
    queue = TaskQueue(groups or range(len(tasks)))
    with local_pool() as pool, ThreadPoolExecutor(jobs) as threads:

        def run_next() -> tuple[int, Any]:
            index = queue.take()
            try:
                return index, pool.call(tasks[index], timeout)
            except Crash as crash:
                return index, crash

        try:
            for future in as_completed([threads.submit(run_next) for _ in tasks]):
                yield future.result()
        except BaseException:
            pool.end()
            threads.shutdown(cancel_futures=True)
            pool.reopen()  # under pytest, the next test uses the same pool
            raise


def on_cluster(tasks: Sequence[bytes], address: str, timeout: float = math.inf) -> Finished:
    """Call pickled functions on a Dask cluster, and yield each result as it arrives.

    `address` is the scheduler's, which gives the tasks of a lost worker to another. `timeout`
    limits each run of a user's solver, in seconds. Closing the iterator stops the tasks.
    """
    batch = Batch()
    with _connect(address) as client:
        from dask import annotate
        from distributed import KilledWorker

        _check_workers(client, address)
        executor, indices = client.get_executor(pure=False), {}
        try:
            for index, task in enumerate(tasks):
                with annotate(priority=-index):
                    indices[executor.submit(_call_on_dask_worker, batch, task, timeout)] = index
            for future in as_completed(indices):
                try:
                    result = future.result()
                except Crash as crash:
                    result = crash
                except KilledWorker as error:
                    result = Crash(str(error))
                yield indices[future], result
        except CancelledError:
            raise InputError(
                f"the Dask scheduler at {address} stopped before the studies were done: "
                "start it again, with a longer time limit if it has one"
            ) from None
        finally:
            if client.status == "running":
                with suppress(OSError):  # the scheduler may go at any moment
                    executor.shutdown(wait=False)
                    client.run(_end_on_dask_worker, batch, on_error="ignore")


_pools: dict[str, Pool] = {}  # on a Dask worker, by batch


def _call_on_dask_worker(batch: Batch, task: bytes, timeout: float) -> Any:
    """Call a task in a child process of this Dask worker, so that a crash spares the worker."""
    if batch.id not in _pools:
        for earlier in list(_pools.values()):  # a killed client leaves its processes behind
            earlier.rest()
    return _pools.setdefault(batch.id, Pool(batch)).call(task, timeout)


def _end_on_dask_worker(batch: Batch) -> None:
    """End the batch's processes on this Dask worker, and refuse its remaining tasks."""
    _pools.setdefault(batch.id, Pool(batch)).end()


def _connect(address: str) -> "Client":
    """Return a client of the Dask scheduler at this address, or raise InputError."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "a scheduler needs the package distributed: install ftlverify with its extra [dask]"
        ) from None
    remedy = "give the address that it printed as it started, such as tcp://HOST:8786"
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"{address!r} is not the address of a Dask scheduler: {remedy}")
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address} ({error}): {remedy}"
        ) from None


def _check_workers(client: "Client", address: str) -> None:
    """Raise InputError unless the scheduler has workers, and they have this process's code."""

    def installed() -> str:  # nested, so that it is sent whole to a worker that lacks ftlverify
        try:
            from ftlverify.verification.harness.execution.code_hash import code_hash
        except ImportError:
            return "no ftlverify, or an older one"
        return f"ftlverify with the code {code_hash()}"

    try:
        client.wait_for_workers(1, timeout=CONNECT_SECONDS)
    except TimeoutError:
        raise InputError(
            f"the Dask scheduler at {address} has no workers: start some with "
            f"`dask worker {address}`, or wait until queued ones have started"
        ) from None
    local_hash = code_hash()
    for worker, found in client.run(installed, on_error="ignore").items():
        if not found.endswith(local_hash):
            raise InputError(
                f"the Dask worker {worker} has {found}, but this command has the code "
                f"{local_hash}: install the same commit in both places"
            )
