"""The time limit applies to each call of a user's solver, and to none of ftlverify's own code."""

import ctypes
import math
import os
import sys
import time

import cloudpickle
import pytest
from own_solvers import is_running, wait_until, write_solver

from ftlverify.solver import InputError
from ftlverify.verification import verify
from ftlverify.verification.harness.execution.clock import solver_clock
from ftlverify.verification.harness.execution.workers import Timeout, local_pool

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and the C library")


def test_only_the_solver_is_timed_and_each_call_afresh():
    def many_short_runs():
        for _ in range(30):
            with solver_clock(), solver_clock():
                time.sleep(0.04)
        time.sleep(1.2)
        return "done"

    with local_pool() as pool:
        assert pool.call(cloudpickle.dumps(many_short_runs), timeout=1) == "done"


@linux
def test_compiled_code_that_keeps_the_lock_is_stopped_and_the_next_task_runs():
    def hang():
        with solver_clock("this run"):
            ctypes.PyDLL(None).sleep(600)

    with local_pool() as pool:
        with pytest.raises(Timeout, match=r"this run was stopped at the time limit of 0\.1 s"):
            pool.call(cloudpickle.dumps(hang), timeout=0.1)
        assert pool.call(cloudpickle.dumps(os.getpid), timeout=0.1) != os.getpid()


@linux
def test_a_hanging_solver_fails_its_case_alone_and_leaves_no_process(tmp_path):
    mark = tmp_path / "pid"
    hang = (
        "if problem.name == 'figure1_left':\n"
        "    child = subprocess.Popen(['sleep', '600'])\n"
        f"    Path({str(mark)!r}).write_text(str(child.pid))\n"
        "    child.wait()"
    )
    checks = verify(write_solver(tmp_path, hang), depth="quick", only="figure1_*", timeout=5)
    failed = checks[checks["status"] == "fail"]
    assert set(failed["case"]) == {"figure1_left"}
    assert failed["detail"].str.contains("time limit of 5 s").all()
    assert set(checks[checks["status"] == "pass"]["case"]) == {"figure1_right"}
    wait_until(lambda: not is_running(mark.read_text(encoding="utf-8")))


def test_with_a_limit_a_function_runs_in_a_worker_and_may_hang_as_it_yields():
    here = os.getpid()

    def solver(problem, n_cells, times):
        assert os.getpid() != here
        yield [0, 1], [1]
        time.sleep(600)

    checks = verify(solver, depth="quick", only="figure1_left", timeout=0.3)
    assert "time limit of 0.3 s" in checks.set_index("check")["detail"]["convergence"]


def test_our_own_schemes_have_no_limit():
    checks = verify(only="figure1_left-godunov-control", timeout=1e-6, jobs=2)
    assert set(checks["status"]) == {"pass"}


@pytest.mark.parametrize("timeout", [0, -1, math.nan, "long"])
def test_a_bad_limit_is_refused(timeout):
    with pytest.raises(InputError, match="timeout"):
        verify(depth="quick", timeout=timeout)
