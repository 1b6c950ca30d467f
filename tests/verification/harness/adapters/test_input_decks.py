"""With templates, each run starts in a new folder, and its command still finds the user's files."""

import os
import shlex
import sys
from pathlib import Path

import pytest

from ftlverify.solver import InputError
from ftlverify.verification.harness.adapters.adapter import BadOutput
from ftlverify.verification.harness.adapters.input_decks import read_templates
from ftlverify.verification.harness.adapters.run_command import RunCommand

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the programs are shell scripts")


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    (folder := tmp_path / "my [runs]").mkdir()
    monkeypatch.chdir(folder)


def write(name, text):
    (path := Path(name)).parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    if text.startswith("#!"):
        path.chmod(0o755)


def output(run, *templates, read=""):
    with RunCommand(run, read, templates=read_templates(templates)).output(8, 0.1, 2) as path:
        return path.read_bytes()


def test_the_four_fields_are_filled_in_and_every_other_byte_stays():
    other = b'{"a": {b}} {0} {} { cells } {CELLS} ${HOME} \\1 \xe9\xff\0\r\n'
    Path("deck").write_bytes(b"{cells} {{cells}} {dx} {time}\r\n" + other)
    assert output("cat deck", "deck") == b"8 {8} 0.25 0.1\r\n" + other


def test_a_template_may_name_the_output():
    write("deck", "echo log; echo {cells} > '{out}.dat'")
    assert output("sh deck", "deck") == b"8\n"


def test_each_run_has_a_new_folder_with_only_the_templates():
    write("deck", "{cells}")
    write("table", "1 2")
    write("solver", "#!/bin/sh\nls; touch restart")
    assert [output("./solver", "deck", "table") for _ in range(2)] == [b"deck\ntable\n"] * 2
    assert sorted(os.listdir()) == ["deck", "solver", "table"]


@pytest.mark.parametrize(
    "run",
    [
        "./bin/solver deck",
        "bin/solver ./deck",
        "'../my [runs]/bin/solver' deck",
        "sh bin/solver deck",
        "env A=1 ./bin/solver deck",
        "solver deck",
        f"{shlex.quote(sys.executable)} -S solver.py deck",
    ],
)
def test_a_program_with_a_relative_path_is_found(run, monkeypatch):
    monkeypatch.setenv("PATH", f"bin:{os.environ['PATH']}")
    write("deck", "{cells}\n")
    write("bin/solver", '#!/bin/sh\ncat "$1"')
    write("solver.py", "import sys; print(open(sys.argv[1]).read().strip())")
    assert output(run, "deck") == b"8\n"


@pytest.mark.parametrize("template", ["input/deck", "../deck", "HERE/input/deck", "HERE/../deck"])
def test_a_template_in_another_folder_is_never_read_unfilled(template):
    template = template.replace("HERE", os.getcwd())
    write(template, "{cells}\n")
    write("deck", "another file of that name")
    assert output(f"cat {shlex.quote(template)} deck", template) == b"8\n8\n"


def test_a_program_finds_its_input_and_output_folders():
    write("input/deck", "{cells}\n")
    write("solver", "#!/bin/sh\ncat input/deck > results/u.dat")
    os.mkdir("results")
    assert output("./solver", "input/deck", read="results/u.dat") == b"8\n"
    assert os.listdir("results") == []


def test_the_program_itself_may_be_a_template():
    write("run.sh", "#!/bin/sh\necho {cells}")
    assert output("./run.sh", "run.sh") == b"8\n"


def test_an_earlier_output_in_the_current_folder_is_not_overwritten():
    write("deck", "{cells}\n")
    write("u.dat", "precious")
    assert output("cp deck u.dat", "deck", read="u.dat") == b"8\n"
    assert Path("u.dat").read_text(encoding="utf-8") == "precious"


def test_a_template_is_not_taken_for_the_output():
    write("deck.dat", "{cells}")
    write("solver", "#!/bin/sh\necho 1 > u.txt")
    with pytest.raises(BadOutput, match=r"(?s)nothing to \*\.dat\n.*held: deck\.dat, u\.txt"):
        output("./solver", "deck.dat", read="*.dat")


@pytest.mark.parametrize(
    ("templates", "message"),
    [
        (["missing"], "cannot read missing"),
        (["a"], "cannot read a"),
        (["a/deck", "b/deck"], "both be copied to deck"),
        (["b/deck"], "needs {cells}"),
    ],
)
def test_bad_templates_are_refused_before_any_run(templates, message):
    write("a/deck", "{cells}")
    write("b/deck", "{nx}")
    with pytest.raises(InputError, match=message):
        RunCommand("cat deck", templates=read_templates(templates))
