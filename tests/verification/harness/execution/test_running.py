import functools
import os
import re
import signal
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import cloudpickle
import pytest
from own_solvers import assert_same_tables, is_running, wait_until, write_solver

from ftlverify.solver import Density, InputError, Problem, Velocity
from ftlverify.verification import Unsupported, parametrize_with_checks, verify
from ftlverify.verification.cases.selection import load_problem
from ftlverify.verification.harness import verifying
from ftlverify.verification.harness.execution.clock import solver_clock
from ftlverify.verification.harness.execution.executors import TaskQueue, on_processes
from ftlverify.verification.harness.execution.lifecycle import describe_exit
from ftlverify.verification.harness.execution.workers import ATTEMPTS, Crash, Timeout, local_pool
from ftlverify.verification.harness.measures.measurement import Undecided
from ftlverify.verification.harness.planning import plan
from ftlverify.verification.harness.results import Results
from ftlverify.verification.harness.studies.registry import CHECKS
from ftlverify.verification.harness.verifying import Aborted, _task, run_studies
from ftlverify.verification.selftest.grid_schemes import godunov

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals")


@pytest.fixture(autouse=True)
def _forget_neighbours(monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    sys.modules.pop("neighbour", None)


def in_workers(*functions, jobs=1):
    finished = dict(on_processes([cloudpickle.dumps(function) for function in functions], jobs))
    return [finished[index] for index in range(len(functions))]


def test_processes_give_the_serial_tables():
    data = Density.piecewise_constant([0, 1, 2], [0.7, 0.2])
    problem = Problem(Velocity.from_function(lambda rho: 1 - rho**2, 1.0), data, 0.3)
    studies = plan(depth="quick", only="figure1_left")
    studies += plan(lambda *arguments: godunov(*arguments), problem, "quick")
    serial = run_studies(studies)
    assert serial.passed
    assert_same_tables(run_studies(studies, jobs=2), serial)


def test_the_longest_study_runs_first():
    studies, done = plan(depth="quick", only="figure1_left")[::-1], []
    run_studies(studies, on_done=done.append)
    costs = {study.id: study.cost for study in studies}
    assert len(set(costs.values())) > 1
    assert [costs[outcome.study] for outcome in done] == sorted(costs.values(), reverse=True)


def test_the_studies_of_a_case_stay_together_until_a_thread_would_be_idle():
    queue = TaskQueue("abacbaa")
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as two:
        turns = one, two, two, one, two, two, one
        taken = [thread.submit(queue.take).result() for thread in turns]
    assert taken == [0, 1, 4, 2, 3, 5, 6]


def test_an_interrupted_run_stops_its_tasks_and_spares_the_next_run():
    """This happens when pytest-timeout ends one test of many."""
    tasks = [cloudpickle.dumps(task) for task in (os.getpid, *[lambda: time.sleep(600)] * 3)]
    with local_pool():
        finished = on_processes(tasks, 1)
        _, first = next(finished)
        finished.close()
        [second] = in_workers(os.getpid)
    assert isinstance(second, int)
    assert second != first


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_workers_that_start_early_are_guarded_each_by_itself():
    def hang():
        with solver_clock():
            subprocess.run(["sleep", "600"])

    def crash_beside_a_child():
        if os.fork() == 0:
            time.sleep(600)
        os.abort()

    def call(function, timeout=600):
        return pool.call(cloudpickle.dumps(function), timeout)

    with local_pool() as pool:
        pool.start(4, "wave")
        first = call(os.getpid)
        with pytest.raises(Timeout):
            call(hang, 0.1)
        with pytest.raises(Crash, match="exit status 7"):
            call(lambda: os._exit(7))
        with pytest.raises(Crash, match="signal 6"):
            call(crash_beside_a_child)
        assert call(lambda: "wave" in sys.modules)
        last = call(os.getpid), call(os.getppid)
    wait_until(lambda: not any(map(is_running, (first, *last))))


@pytest.mark.parametrize(
    ("status", "words"),
    [(0xC0000005, "0xC0000005 (access violation)"), (0xC0000135, "Windows error"), (2, "STOP")],
)
def test_a_crash_on_windows_is_not_taken_for_a_fortran_stop(status, words):
    assert words in describe_exit(status)
    assert ("STOP" in describe_exit(status)) == (status == 2)


def test_a_long_run_on_a_problem_of_ones_own_begins_with_a_warning(monkeypatch):
    class Started(Exception):
        pass

    def start(*arguments, **options):
        raise Started

    monkeypatch.setattr(verifying, "run_studies", start)
    narrow = Problem(
        Velocity.from_formula("1 - rho"), Density.piecewise_constant([0, 1e-4], [1]), 1
    )
    with (
        pytest.warns(UserWarning, match=r"roughly \d+ minutes.*final_time"),
        pytest.raises(Started),
    ):
        verify(None, narrow)
    with warnings.catch_warnings(action="error"), pytest.raises(Started):
        verify(depth="deep", jobs=4)
    assert sum(study.cost for study in plan(depth="deep")) / 4 > 120


def test_a_solver_s_many_steps_are_announced():
    def notice(final_time):
        problem = replace(load_problem("burgers_sine"), final_time=final_time)
        studies = plan(lambda problem, n_cells, times: [], problem)
        return verifying.long_run_notice(studies, 1, None)

    assert notice(0.5) == ""
    assert re.search(r"year.* with \S+e\+15 time steps or more", notice(1e12))


def test_importing_the_package_loads_nothing_that_is_not_used():
    script = (
        "import sys, ftlverify.verification as v, ftlverify.reports.launch\n"
        "assert 'numpy' not in sys.modules and set(v.__all__) <= set(dir(v))\n"
        "v.declare; import ftlverify.verification.harness.measures.tolerances\n"
        "assert 'pandas' not in sys.modules\n"
        "v.verify; assert not {'pytest', 'hypothesis', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_worker_unpickles_each_problem_once():
    pickled = {}
    first, second = (
        cloudpickle.loads(_task(study, pickled)).__self__
        for study in plan(depth="quick", only="figure1_left")[:2]
    )
    assert first.id != second.id
    assert first.case.problem is second.case.problem


@posix
def test_a_crash_fails_its_study_alone(tmp_path):
    scheme = write_solver(tmp_path, "if problem.name == 'figure1_left': ctypes.string_at(0)")
    done = []
    results = run_studies(plan(scheme, depth="quick", only="figure1_*N800"), on_done=done.append)
    assert [o.study for o in done if isinstance(o, Aborted)] == ["figure1_left-run-N800"]
    crashed, other = (rows for _, rows in results.checks.groupby("case"))
    must_fail = crashed[(other["status"] == "pass").to_numpy()]
    assert set(must_fail["status"]) == {"fail"}
    assert must_fail["detail"].str.contains("Segmentation fault").all()
    assert "pass" not in set(crashed["status"])
    assert Results(o for o in done if not isinstance(o, Aborted)).passed


@posix
def test_only_a_process_killed_from_outside_is_tried_again(tmp_path):
    def dies(name, times, end):
        with open(tmp_path / name, "a", encoding="utf-8") as log:
            log.write("x")
        return end() if (tmp_path / name).stat().st_size <= times else "done"

    def kill():
        os.kill(os.getpid(), signal.SIGKILL)

    once, always, stopped = in_workers(
        functools.partial(dies, "once", 1, kill),
        functools.partial(dies, "always", 99, kill),
        functools.partial(dies, "stopped", 1, lambda: os._exit(0)),
    )
    assert once == "done"
    assert "out of memory" in str(always)
    assert len((tmp_path / "always").read_text(encoding="utf-8")) == ATTEMPTS
    assert isinstance(stopped, Crash)
    assert "exit status 0" in str(stopped)


def test_a_worker_has_one_thread_no_stdin_and_survives_an_error(monkeypatch):
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    limits = "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"
    first, error, threads, text, last = in_workers(
        os.getpid,
        lambda: 1 / 0,
        lambda: {os.environ[name] for name in limits},
        lambda: sys.stdin.read(),
        os.getpid,
    )
    assert first == last != os.getpid()
    assert "ZeroDivisionError" in str(error)
    assert (threads, text) == ({"1"}, "")


def test_a_solver_that_cannot_be_pickled_is_refused():
    lock = threading.Lock()
    with pytest.raises(InputError, match=r"cannot be sent to a worker.*jobs=1"):
        verify(lambda *arguments: lock, depth="quick", jobs=2)


@pytest.mark.parametrize("jobs", [0, -1, 1.5, "many"])
def test_bad_jobs_are_refused(jobs):
    with pytest.raises(InputError, match="jobs"):
        verify(depth="quick", jobs=jobs)


def test_a_scheduler_needs_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"extra \[dask\]"):
        verify(depth="quick", scheduler="")


def pending_tests(scheme):
    parameters = parametrize_with_checks(scheme, depth="quick").args[1]
    return {parameter.id: parameter.values[0] for parameter in parameters}


def test_under_pytest_declining_every_case_fails():
    def taking(name):
        def solver(problem, n_cells, times):
            if problem.name != name:
                raise Unsupported("not this one")
            return godunov(problem, n_cells, times)

        return solver

    pending_tests(taking("figure1_right"))["any_case"]()
    with pytest.raises(pytest.fail.Exception, match="declines every case"):
        pending_tests(taking("none"))["any_case"]()


def test_under_pytest_passes_without_a_decided_convergence_are_not_enough(monkeypatch):
    def undecided(study):
        raise Undecided("more levels would tell")

    never_decided = replace(CHECKS["convergence"], test=undecided)
    monkeypatch.setitem(CHECKS, "convergence", never_decided)
    parameters = parametrize_with_checks(godunov, "figure1_left", depth="quick").args[1]
    tests = {parameter.id: parameter.values[0] for parameter in parameters}
    assert tests["figure1_left-godunov-N800-mass"].row["status"] == "pass"
    with pytest.raises(pytest.fail.Exception, match=r"UNDECIDED.* convergence was not shown"):
        tests["any_case"]()


def test_a_scalar_problem_can_be_sent_to_a_worker():
    studies = plan(lambda *arguments: godunov(*arguments), "burgers_shock", "quick")
    serial = run_studies(studies)
    assert serial.passed
    assert_same_tables(run_studies(studies, timeout=600), serial)


def test_under_pytest_a_file_that_stops_its_process_fails(tmp_path):
    stop = f"assert os.getpid() != {os.getpid()}; os._exit(0)"
    with pytest.raises(pytest.fail.Exception, match="exit status 0"):
        pending_tests(write_solver(tmp_path, stop))["figure1_left-run-N800-mass"]()
