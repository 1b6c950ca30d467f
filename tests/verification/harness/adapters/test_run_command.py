"""A command is run without a shell, ends with its children, and never gives a stale file."""

import os
import select
import shlex
import subprocess
import sys
import tempfile

import pytest

from ftlverify.solver import InputError
from ftlverify.verification.harness.adapters.adapter import BadOutput
from ftlverify.verification.harness.adapters.run_command import RunCommand
from ftlverify.verification.harness.measures.measurement import Undecided

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the programs are shell scripts")


@pytest.fixture(autouse=True)
def folder_with_spaces(tmp_path, monkeypatch):
    (folder := tmp_path / "my runs").mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setattr(tempfile, "tempdir", str(folder))


def script(body):
    with open("my solver", "w") as file:
        file.write(f"#!/bin/sh\n{body}\n")
    os.chmod("my solver", 0o755)
    return shlex.quote("./my solver")


def output(body, arguments="{cells} {out}", **options):
    with RunCommand(f"{script(body)} {arguments}", **options).output(7, 0.1) as path:
        return path.read_text()


@pytest.mark.parametrize(
    ("body", "arguments", "read"),
    [
        ("echo $1; echo log >&2", "{cells}", ""),
        ('echo log; echo $1 > "$2"', "{cells} {out}", ""),
        ('echo $1 > "${2#--to=}"; echo log > "${2#--to=}.log"', "{cells} --to={out}.csv", ""),
        ('echo $1 > "$2.npy"', "{cells} {out}", ""),
        ('mkdir "$2"; echo $1 > "$2/u.dat"', "{cells} {out}", ""),
        ('echo $1 > "$2"', "{cells} {out}/u.dat", ""),
        ('echo $1 > "$2/last"; echo 0 > "$2/first"', "{cells} {out}", "{out}/last"),
        ('echo $1 > "fixed $1.dat"', "{cells}", "fixed {cells}.dat"),
    ],
)
def test_the_output_is_found(body, arguments, read):
    assert output(body, arguments, read=read) == "7\n"
    assert not [name for name in os.listdir() if name.startswith("ftl-")]


def test_no_shell_reads_the_arguments():
    arguments = "n={cells},t={time} '$HOME; *' # {a,b}"
    assert output('printf "%s|" "$@"; cat', arguments) == "n=7,t=0.1|$HOME; *|#|{a,b}|"


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('echo 1 > "$2"; seq 5000; echo no memory >&2; exit 3', r"(?s)status 3.*5000.*no memory$"),
        ("kill -SEGV $$", "with N = 7 the program died of signal 11"),
        ("printf 'STOP \\033[2J'", r"(?s)wrote nothing to \{out\}.*STOP \?\[2J$"),
        (': > "$2"', "wrote nothing"),
    ],
)
def test_a_run_without_a_result_shows_the_end_of_its_output(body, message):
    with pytest.raises(BadOutput, match=message) as raised:
        output(body)
    assert len(str(raised.value)) < 400


def test_a_stale_file_is_neither_read_nor_removed():
    assert output("echo $1 > u.dat", "{cells}", read="u.dat") == "7\n"
    with pytest.raises(BadOutput, match=r"nothing to u\.dat, which is from an earlier run"):
        output("true", "{cells}", read="u.dat")
    assert os.path.exists("u.dat")


def test_one_part_of_a_parallel_run_is_not_taken_for_the_whole():
    with pytest.raises(Undecided, match=r"2 files, from \{out\}\.0 to \{out\}\.1"):
        output('echo 1 > "$2.0"; echo 2 > "$2.1"')


@pytest.fixture
def pipe():
    """It comes to its end once every process that holds it open has ended."""
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    yield lambda: select.select([reader], [], [], 60)[0] and os.read(reader, 100)
    os.close(reader)


WITH_A_CHILD = "exec 3> pipe; (trap '' TERM; sleep 100) & echo started; echo started >&3; wait"


def test_the_timeout_ends_the_program_and_its_children(pipe):
    with pytest.raises(BadOutput, match=r"(?s)stopped after 2 s.*--timeout.*started"):
        output(WITH_A_CHILD, timeout=2)
    assert [pipe(), pipe()] == [b"started\n", b""]


def test_they_end_when_we_are_killed(pipe):
    script(WITH_A_CHILD)
    code = "from ftlverify.verification.harness.execution.supervision import exit_status as run\n"
    with subprocess.Popen([sys.executable, "-c", f"{code}run(['./my solver'], 1, 2, 100)"]) as us:
        assert pipe() == b"started\n"
        us.kill()
    assert pipe() == b""


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "needs {cells}"),
        ("echo {out}", {}, "needs {cells}"),
        ("echo {cells} {output}", {}, "but not {output}"),
        ("echo {cells} > {out}", {}, "no shell"),
        ("echo {cells} | sort", {}, "no shell"),
        ("echo '{cells}", {}, "no closing quotation"),
        ("./my solver {cells}", {}, "quote a path with spaces"),
        ("echo {cells}", {"read": "{out}/u"}, "add it to --run"),
        ("echo {cells}", {"timeout": 0}, "timeout"),
        ("echo {cells}", {"timeout": float("nan")}, "timeout"),
    ],
)
def test_a_bad_command_is_refused_before_any_run(text, options, message):
    with pytest.raises(InputError, match=message):
        RunCommand(text, **options)
