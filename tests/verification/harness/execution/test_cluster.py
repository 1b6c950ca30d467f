"""A real Dask scheduler and its workers, on loopback."""

import os
import shutil
import signal
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import cloudpickle
import pytest
from own_solvers import assert_same_tables, is_running, wait_until, write_solver

from ftlverify.solver import InputError
from ftlverify.verification import verify
from ftlverify.verification.harness.execution import code_hash, executors
from ftlverify.verification.harness.execution.clock import solver_clock
from ftlverify.verification.harness.planning import plan
from ftlverify.verification.harness.results import Results
from ftlverify.verification.harness.verifying import run_studies

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")

STALL = """\
if problem.name == 'figure1_left' and not os.path.exists({mark!r}):
    Path({mark!r}).write_text(f'{{os.getppid()}} {{os.getpid()}}')
    time.sleep(600)"""


def local_cluster(n_workers, **options):
    return distributed.LocalCluster(
        n_workers=n_workers,
        threads_per_worker=1,
        host="127.0.0.1",
        protocol="tcp://",
        scheduler_port=0,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        **options,
    )


def test_a_killed_worker_loses_no_study(tmp_path, monkeypatch):
    """The workers have neither the solver's file nor its neighbour on disk."""
    monkeypatch.setattr(sys, "path", sys.path.copy())
    sys.modules.pop("neighbour", None)
    mark = tmp_path / "stalled"
    scheme = write_solver(tmp_path / "mine", STALL.format(mark=str(mark)))
    studies = plan(scheme, depth="quick", only="figure1_*")
    studies += plan(depth="quick", only="nonconcave_quadratic-theta0.5-*")
    shutil.rmtree(tmp_path / "mine")

    with ThreadPoolExecutor(1) as thread, local_cluster(2) as cluster:
        running = thread.submit(run_studies, studies, scheduler=cluster.scheduler_address)
        wait_until(lambda: running.done() or (mark.exists() and mark.read_text(encoding="utf-8")))
        dask_worker, its_process = map(int, mark.read_text(encoding="utf-8").split())
        os.kill(dask_worker, signal.SIGKILL)
        results = running.result(timeout=300)
    wait_until(lambda: not is_running(its_process))
    assert results.passed
    assert_same_tables(results, Results(study.run() for study in studies))


def test_tasks_start_in_order_and_a_crash_or_a_hang_spares_the_worker():
    def hang():
        with solver_clock():
            time.sleep(600)

    functions = [hang, lambda: os._exit(3), *[time.monotonic] * 8]
    with local_cluster(1, processes=False) as cluster:
        tasks = [cloudpickle.dumps(function) for function in functions]
        finished = dict(executors.on_cluster(tasks, cluster.scheduler_address, timeout=0.5))
    assert "time limit" in str(finished[0])
    assert "exit status 3" in str(finished[1])
    starts = [finished[index] for index in range(2, len(tasks))]
    assert starts == sorted(starts)


def test_a_worker_with_other_code_is_refused(monkeypatch):
    monkeypatch.setattr(executors, "code_hash", lambda: "0123456789ab")
    with (
        local_cluster(1, processes=False) as cluster,
        pytest.raises(InputError, match=f"the code {code_hash.code_hash()}.*0123456789ab"),
    ):
        verify(depth="quick", scheduler=cluster.scheduler_address)


def test_the_hash_of_the_code_sees_an_edit_but_not_line_ends(tmp_path):
    (tmp_path / "solver").mkdir()
    hashes = []
    for text in (b"x = 1\n", b"x = 1\r\n", b"x = 2\n"):
        (tmp_path / "solver" / "scheme.py").write_bytes(text)
        hashes.append(code_hash.code_hash(tmp_path))
    assert hashes[0] == hashes[1] != hashes[2]


def test_a_scheduler_without_workers_is_refused(monkeypatch):
    monkeypatch.setattr(executors, "CONNECT_SECONDS", 1)
    with local_cluster(0) as cluster, pytest.raises(InputError, match="has no workers"):
        verify(depth="quick", scheduler=cluster.scheduler_address)


def test_an_unreachable_scheduler_is_refused(monkeypatch):
    monkeypatch.setattr(executors, "CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="cannot reach a Dask scheduler"):
            verify(depth="quick", scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")
