"""The processor time of a block of code, without the time in which numba compiles."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numba.core import event


def processor_time() -> float:
    """Return the processor time of this process, and of the programs that it has run."""
    return time.process_time() + os.times().children_user


class Stopwatch(event.Listener):
    """A stopwatch that pauses while numba compiles a function, or loads one from its cache.

    laps  the processor time of each block that was timed, in seconds
    wall  the wall time of all those blocks together
    """

    def __init__(self) -> None:
        self.laps: list[float] = []
        self.wall = 0.0
        self._paused = np.zeros(2)  # the processor time and the wall time of compilation
        self._depth = 0  # compiling a function also compiles those that it calls

    @contextmanager
    def lap(self) -> Iterator[None]:
        """Time a block."""
        start = _clocks() - self._paused
        with event.install_listener("numba:compiler_lock", self):
            yield
        seconds, wall = _clocks() - self._paused - start
        self.laps.append(float(seconds))
        self.wall += wall

    def on_start(self, _: event.Event) -> None:
        if self._depth == 0:
            self._paused -= _clocks()
        self._depth += 1

    def on_end(self, _: event.Event) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._paused += _clocks()


def _clocks() -> np.ndarray:
    return np.array([processor_time(), time.perf_counter()])
