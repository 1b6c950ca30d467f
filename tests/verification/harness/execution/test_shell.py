import shlex

import pytest

from ftlverify.verification.harness.execution import shell

WORDS = ["ftlverify", r"C:\My work\a.toml", r"D:\b.py:run", "a&b", "x-*", "it's", "", "dir x\\"]


def test_a_posix_shell_reads_the_words_back(monkeypatch):
    monkeypatch.setattr(shell, "WINDOWS", False)
    assert shlex.split(shell.command_line(WORDS)) == WORDS


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        (r"D:\b.py:run", r"D:\b.py:run"),
        (r"C:\My work\a.toml", r'"C:\My work\a.toml"'),
        ("a&b", '"a&b"'),
        ("it's", '"it\'s"'),
        ("", '""'),
        ("my dir\\", r'"my dir\\"'),
        (r"a\"b", r'"a\\\"b"'),
    ],
)
def test_windows_gets_double_quotes(monkeypatch, word, quoted):
    monkeypatch.setattr(shell, "WINDOWS", True)
    assert shell.command_line(["ftlverify", word]) == f"ftlverify {quoted}"
