"""A control character in a user's name reaches neither the terminal, nor a page, nor a table."""

import json
import os
import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from ftlverify.reports.cli import app
from ftlverify.reports.nightly import publish
from ftlverify.verification.cases.selection import CASE_FILES

pytestmark = pytest.mark.skipif(os.name != "posix", reason="file names with control characters")

NAME = "red\x1b[31m\x07\r\x9b\u202eend"
CONTROL = re.compile("[\x1b\x07\r\x9b\u202e]")
TEXT_SUFFIXES = {".html", ".csv", ".md", ".tex", ".json", ".xml"}


@pytest.fixture(autouse=True)
def problem_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = f"name = {json.dumps(NAME)}\n{CASE_FILES['burgers_shock']}"
    Path(f"{NAME}.toml").write_text(text, encoding="utf-8")


def printed(*words, status=0):
    done = CliRunner().invoke(app, words, color=True)
    assert done.exit_code == status, (done.output, done.exception)
    assert not CONTROL.search(done.output)
    return done.stdout


def assert_files_are_clean(folder):
    paths = [path for path in Path(folder).rglob("*") if path.suffix in TEXT_SUFFIXES]
    texts = {path.name: path.read_bytes().decode() for path in paths}
    assert "red?[31m" in texts["index.html"]
    assert [name for name, text in texts.items() if CONTROL.search(text)] == []


def test_in_the_names_of_a_problem_and_of_its_solutions():
    files = {cells: f"{NAME}{cells}.csv" for cells in ("100", "190", "400")}
    for cells, file in files.items():
        text = printed("exact", f"{NAME}.toml", "--cells", cells)
        Path(file).write_text(text, encoding="utf-8")
    assert "red?[31m" in printed("grade", f"{NAME}.toml", *files.values(), "--out", "page")
    assert_files_are_clean("page")


def test_in_the_command_of_a_program(monkeypatch):
    monkeypatch.setattr(publish, "trend_figure", lambda *_: b"")
    run = f"false {{cells}} '{NAME}'"
    printed("nightly", f"{NAME}.toml", "--run", run, "--history", "history", "--quick", status=1)
    assert_files_are_clean("history")
