"""Users' files and processes, for the tests of running."""

import subprocess
import sys
import time
from pathlib import Path

import pandas as pd

EXAMPLES = Path(__file__).parents[2] / "examples"
COMMAND = [sys.executable, "-c", "from ftlverify.reports.cli import main; main()"]

HEAD = """\
import ctypes, os, signal, subprocess, sys, time
from pathlib import Path
from neighbour import rusanov
"""


def write_solver(folder, body="pass", top=""):
    """A solver.py that runs `body`, and then a correct scheme from the file beside it."""
    folder.mkdir(exist_ok=True)
    (folder / "neighbour.py").write_bytes((EXAMPLES / "solver.py").read_bytes())
    lines = [*body.splitlines(), "return rusanov(problem, n_cells, times)"]
    function = "def run(problem, n_cells, times):\n" + "".join(f"    {line}\n" for line in lines)
    (folder / "solver.py").write_text(f"{HEAD}{top}\n{function}", encoding="utf-8")
    return f"{folder / 'solver.py'}:run"


def command(*words):
    return subprocess.run(
        [*COMMAND, "verify", *map(str, words)], capture_output=True, encoding="utf-8", timeout=300
    )


def wait_until(condition):
    deadline = time.monotonic() + 120  # only so that a fault fails rather than hangs
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_running(pid):
    try:
        return (
            Path(f"/proc/{pid}/stat").read_text(encoding="utf-8").rpartition(")")[2].split()[0]
            != "Z"
        )
    except OSError:
        return False


def assert_same_tables(found, expected):
    assert list(found.tables) == list(expected.tables)
    for name, table in expected.tables.items():
        pd.testing.assert_frame_equal(found.tables[name], table, check_exact=True)
