"""A command is run without a shell and within its limits, and never gives a stale file."""

import math
import os
import shlex
import subprocess
import tempfile

import pytest

from ftlverify.solver import InputError
from ftlverify.verification.harness.adapters.adapter import BadOutput
from ftlverify.verification.harness.adapters.run_command import RunCommand
from ftlverify.verification.harness.measures.measurement import Undecided

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the programs are shell scripts")


@pytest.fixture(autouse=True)
def folder_with_spaces(tmp_path, monkeypatch):
    (folder := tmp_path / "my [runs]").mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setattr(tempfile, "tempdir", str(folder))


def script(body):
    with open("my solver", "w", encoding="utf-8") as file:
        file.write(f"#!/bin/sh\n{body}\n")
    os.chmod("my solver", 0o755)
    return shlex.quote("./my solver")


def output(body, arguments="{cells} {out}", **options):
    with RunCommand(f"{script(body)} {arguments}", **options).output(7, 0.1) as path:
        return path.read_text(encoding="utf-8")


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
        ('echo $1 > "u[1].dat"', "{cells}", "u[1].dat"),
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


@pytest.mark.parametrize(
    ("body", "stream"), [("yes again", "standard output"), ("yes again >&2", "standard error")]
)
def test_a_program_that_prints_without_end_is_stopped(body, stream):
    with pytest.raises(BadOutput, match=rf"(?s)its {stream} passed the limit of 64 MiB.*again"):
        output(body, timeout=5)


@pytest.mark.parametrize(("file", "read"), [('"$2"', ""), ('"$2.txt"', ""), ("u_1.dat", "u_*")])
def test_a_program_that_writes_its_solution_without_end_is_stopped(file, read):
    with pytest.raises(Undecided, match=r"since (\{out\}\S*|u_1\.dat) passed the limit of 64 MiB"):
        output(f"yes > {file}", read=read, timeout=5)


@pytest.mark.parametrize("timeout", [math.inf, 1e300])
def test_no_wait_is_given_an_unlimited_timeout(timeout, monkeypatch):
    """Windows takes it as a 32-bit number of milliseconds."""
    wait = subprocess.Popen.wait

    def wait_as_on_windows(process, timeout=None):
        assert timeout is None or 1000 * timeout < 2**32
        return wait(process, timeout)

    monkeypatch.setattr(subprocess.Popen, "wait", wait_as_on_windows)
    assert output('sleep 0.1; echo $1 > "$2"', timeout=timeout) == "7\n"


def test_a_pattern_matches_only_what_this_run_has_written():
    assert output("echo old > u_9.dat; echo $1", "{cells}") == "7\n"
    command = RunCommand(f"{script('echo 1 > u_1.dat; echo 2 > u_2.dat')} {{cells}}", "u_*.dat")
    with command.output(7, 0.1) as dumps:
        assert sorted(path.name for path in dumps.paths) == ["u_1.dat", "u_2.dat"]
    with pytest.raises(BadOutput, match=r"nothing to u_\*\.dat, which is from an earlier run"):
        output("true", "{cells}", read="u_*.dat")


def test_a_pattern_may_lie_in_the_folder_out():
    with RunCommand(script('echo 1 > "$2/a.dat"') + " {cells} {out}", "{out}/*.dat").output(
        7, 0.1
    ) as dumps:
        assert [path.name for path in dumps.paths] == ["a.dat"]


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
