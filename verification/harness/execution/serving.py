"""The script of a worker process. Unlike `multiprocessing`, it does not run the user's main module.

The worker reads pickled functions from stdin, calls each, and writes these messages to stdout:

    ("clock", name)              a run of a user's solver starts
    ("clock", None)              that run has ended
    ("fallback", pickled value)  the result that stands if no other follows
    ("result", pickled value)    the function has returned
    ("error", text)              the function has raised

The arguments of the script are its further pipes, a module to import at once, and the import path.
A single pipe is the worker's lifeline. Several are the `Pipes` of each worker that it is to fork.
"""

import faulthandler
import gc
import importlib
import os
import pickle
import signal
import sys
import warnings
from contextlib import suppress
from io import BufferedReader, BufferedWriter
from typing import NamedTuple


class Pipes(NamedTuple):
    """The file descriptors of one forked worker. `lifecycle.Process` holds their other ends."""

    tasks: int
    replies: int
    lifeline: int
    exit_status: int


def _fork() -> int:
    with warnings.catch_warnings(action="ignore"):  # Python warns of a library's idle threads
        return os.fork()


def _watch_lifeline(lifeline: int) -> None:
    """Fork a watcher that ends this process, and all that it starts, when the lifeline closes.

    The system closes the lifeline however the owner ends. A thread would not do, since compiled
    code can hold the interpreter's lock for hours.
    """
    if os.name == "posix" and _fork() == 0:
        os.closerange(0, 3)
        os.read(lifeline, 1)
        os.killpg(0, signal.SIGKILL)


def _fork_workers(ends: list[int]) -> int:
    """Fork one worker for each set of `Pipes`, and return in each worker with its lifeline.

    The parent does not return: it reports the exit status of each worker, and then ends.
    """
    size, children = len(Pipes._fields), {}
    workers = [Pipes(*ends[i : i + size]) for i in range(0, len(ends), size)]
    for pipes in workers:
        if (child := _fork()) == 0:
            os.setsid()
            os.dup2(pipes.tasks, 0)
            os.dup2(pipes.replies, 1)
            for end in set(ends) - {pipes.lifeline}:
                os.close(end)
            return pipes.lifeline
        children[child] = pipes.exit_status
    for end in set(ends) - set(children.values()):
        os.close(end)
    os.close(2)  # whoever reads the owner's stderr need not wait for this process
    while children:
        child, status = os.wait()
        with suppress(BrokenPipeError):  # the owner has gone
            os.write(children[child], str(os.waitstatus_to_exitcode(status)).encode())
        os.close(children.pop(child))
    os._exit(0)


def _private_pipes() -> tuple[BufferedReader, BufferedWriter]:
    """Move the pipes for tasks and replies away from stdin and stdout, and return them.

    A task then reads nothing from stdin, and what it prints goes to stderr.
    """
    tasks, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    null_device = os.open(os.devnull, os.O_RDWR)
    os.dup2(null_device, 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    if os.name == "posix":  # a solver's forked child would hold the pipe open, and hide a crash
        os.register_at_fork(after_in_child=lambda: os.dup2(null_device, replies.fileno()))
    return tasks, replies


def _preload(module: str) -> None:
    """Import a module, if one is named, and exempt its objects from garbage collection.

    The libraries create a million lasting objects, which the collector would search in vain.
    """
    if module:
        gc.disable()
        importlib.import_module(module)
        gc.freeze()
        gc.enable()


def _serve() -> None:
    """Set up the worker, and answer tasks until there are no more."""
    pipes, preloaded, *sys.path[:] = sys.argv[1:]
    del sys.argv[1:]
    ends = list(map(int, pipes.split(",")))
    if len(ends) > 1:
        _preload(preloaded)
        ends = [_fork_workers(ends)]
    _watch_lifeline(*ends)
    tasks, replies = _private_pipes()
    faulthandler.enable()
    _preload(preloaded)

    def reply(kind: str, content: bytes | str | None) -> None:
        pickle.dump((kind, content), replies)
        replies.flush()

    from ftlverify.verification.harness.execution import clock

    clock.send_to_owner = reply
    while tasks.peek(1):  # until the owner closes the pipe
        task = pickle.load(tasks)
        try:
            reply("result", pickle.dumps(pickle.loads(task)()))
        except BaseException as error:
            reply("error", f"{type(error).__name__} on a worker: {error}")
    gc.freeze()  # for a quick exit


if __name__ == "__main__":
    _serve()
