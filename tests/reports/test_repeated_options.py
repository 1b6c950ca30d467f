"""An option that takes one value never drops another silently, in a command or in pytest."""

import subprocess
import sys

import pytest
import typer
from typer.core import TyperOption
from typer.testing import CliRunner

from ftlverify.reports.cli import app
from ftlverify.reports.repeated_options import SETTINGS, RepeatedOption

COMMANDS = typer.main.get_command(app).commands
OPTIONS = [
    pytest.param(name, option, id=f"{name}{option.opts[0]}")
    for name, command in COMMANDS.items()
    for option in command.params
    if isinstance(option, TyperOption) and not option.is_flag
]


def parse(name, *words):
    """Return the parameters of a command line, without running the command."""
    return COMMANDS[name].make_context(name, list(words), resilient_parsing=True).params


@pytest.mark.parametrize(("name", "option"), OPTIONS)
def test_no_option_of_any_command_drops_a_value_silently(name, option, capsys):
    flag = option.opts[0]
    parse(name, flag, "1", f"{flag}=1")
    assert not capsys.readouterr().err
    if option.multiple:
        assert len(parse(name, flag, "1", f"{flag}=2")[option.name]) == 2
    elif flag.removeprefix("--") in SETTINGS:
        assert parse(name, flag, "1", f"{flag}=2") == parse(name, flag, "2")
        assert "The last, '2', is used." in capsys.readouterr().err
    else:
        with pytest.raises(RepeatedOption, match=f"{flag} takes one value.* '1' and '2'"):
            parse(name, flag, "1", f"{flag}=2")


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("verify --scheme wrong.py:run --scheme right.py:run", "ftlverify compare"),
        ("verify --only jam_ahead --only contact", "Run once for each"),
        ("grade burgers_sine --run ./wrong --run ./right", "Run once for each"),
        ("grade burgers_sine a.csv --order 2 --order 1", "Run once for each"),
    ],
)
def test_a_verdict_on_the_last_of_two_is_refused(line, remedy):
    result = CliRunner().invoke(app, line.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert remedy in " ".join(result.stderr.split())


def test_a_number_may_be_spelt_in_two_ways_and_a_value_may_look_like_an_option():
    assert parse("grade", "--order", "2", "--order", "2.0")["order"] == 2
    assert parse("grade", "--run", "--read", "--read", "a")["read"] == "a"


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("--ftl-scheme a.py:f --ftl-scheme=b.py:f", 4, "given 'a.py:f' and 'b.py:f'"),
        ("--ftl-depth deep --ftl-depth quick", 0, "The last, 'quick', is used."),
        ("--ftl-scheme b.py:f --ftl-scheme b.py:f --ftl-problem a --ftl-problem b", 0, ""),
    ],
)
def test_pytest_follows_the_same_rule_and_addopts_can_be_overridden(
    tmp_path, words, status, message
):
    (tmp_path / "pytest.ini").write_text("[pytest]\naddopts = --ftl-scheme c.py:f", "utf-8")
    (tmp_path / "test_one.py").write_text("def test_one(): pass", "utf-8")
    command = [sys.executable, "-m", "pytest", *words.split()]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert done.returncode == status
    assert message in done.stderr if message else not done.stderr
