"""No process and no temporary folder outlives the run of a user's program."""

import os
import select
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from own_solvers import wait_until

from ftlverify.verification.harness.execution import supervision

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the programs are shell scripts")

RUN = """
from pathlib import Path
from ftlverify.verification.harness.execution.supervision import new_workspace
with new_workspace() as workspace:
    status = workspace.run(["sh", "program"], Path.cwd(), 100, lambda: None)
    Path("result").write_text(f"{status} {workspace.streams['standard error'].read_text()}")
"""
GRADE = "from ftlverify.reports.cli import main; main()"
# The wrapper ends at once on SIGTERM, and the launcher needs some time to end its ranks.
LAUNCHER = """exec 3> pipe
(trap 'sleep 0.3; echo ended >&3; exit' TERM; echo started >&3; while :; do sleep 0.05; done) &
wait"""


@pytest.fixture(autouse=True)
def temporary(tmp_path, monkeypatch):
    """The folder that receives the temporary folders, also those of a child process."""
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@pytest.fixture
def pipe():
    """It comes to its end once every process that holds it open has ended."""
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    yield lambda: select.select([reader], [], [], 60)[0] and os.read(reader, 100)
    os.close(reader)


def write_program(body):
    Path("program").write_text(body, encoding="utf-8")


def run(body, timeout):
    write_program(body)
    with supervision.new_workspace() as workspace:
        return workspace.run(["sh", "program"], Path.cwd(), timeout, lambda: None)


def test_a_launcher_behind_a_wrapper_gets_sigterm_and_time_to_act(pipe):
    assert run(LAUNCHER, timeout=1.5) is None
    assert [pipe(), pipe()] == [b"started\nended\n", b""]


@pytest.mark.parametrize(("last", "status"), [("wait", None), ("exit 4", 4)])
def test_a_child_that_ignores_sigterm_is_killed(last, status, pipe, monkeypatch):
    monkeypatch.setattr(supervision, "EXIT_SECONDS", 0.2)
    body = f"exec 3> pipe; trap '' TERM; sleep 100 & echo started >&3; {last}"
    assert run(body, timeout=1.5) == status
    assert [pipe(), pipe()] == [b"started\n", b""]


def test_the_timeout_ends_a_program_that_suspends_its_whole_group(temporary):
    assert run("kill -STOP 0", timeout=0.5) is None
    assert list(temporary.iterdir()) == []


def test_a_prompt_on_the_terminal_fails_at_once():
    write_program("read answer < /dev/tty")
    master, terminal = os.openpty()
    take_terminal = "import fcntl, termios; fcntl.ioctl(0, termios.TIOCSCTTY, 0); open('/dev/tty')"
    try:
        words = [sys.executable, "-c", take_terminal + RUN]
        subprocess.run(words, stdin=terminal, start_new_session=True, timeout=60, check=True)
    finally:
        os.close(master)
        os.close(terminal)
    status, message = Path("result").read_text(encoding="utf-8").split(maxsplit=1)
    assert int(status) > 0
    assert "/dev/tty" in message


def test_the_program_and_its_folder_go_when_we_are_killed(pipe, temporary):
    write_program(LAUNCHER)
    with subprocess.Popen([sys.executable, "-c", RUN]) as owner:
        assert pipe() == b"started\n"
        assert len(list(temporary.iterdir())) == 1
        owner.kill()
    assert [pipe(), pipe()] == [b"ended\n", b""]
    wait_until(lambda: not list(temporary.iterdir()))


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_command_that_is_terminated_first_removes_its_folders(name, pipe, temporary):
    write_program(LAUNCHER)
    number = getattr(signal, name)
    words = ["grade", "burgers_shock", "--run", "sh program {cells}", "--out", "page"]
    with subprocess.Popen(
        [sys.executable, "-c", GRADE, *words],
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    ) as command:
        assert pipe() == b"started\n"
        command.send_signal(number)
        assert pipe() == b"ended\n"
        command.send_signal(number)  # as `timeout` does, which also signals its group
        assert command.wait(60) == -number
    assert list(temporary.iterdir()) == []
    assert not Path("page").exists()


def test_a_signal_that_is_ignored_stays_so():
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)  # as under nohup
    try:
        with supervision.cleanup_before_termination():
            assert signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    finally:
        signal.signal(signal.SIGHUP, before)
