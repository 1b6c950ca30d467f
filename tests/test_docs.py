"""The examples in the README, the manual and the docstrings run, and print what they say."""

import doctest
import inspect
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from operator import attrgetter
from pathlib import Path

import pytest

import ftlverify
from ftlverify.solver import load_problem
from ftlverify.verification.harness.diagnosis.causes import CAUSES
from ftlverify.verification.harness.results import CHECKS

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
PROGRAMS = {
    "ftlverify": ["-c", "from ftlverify.reports.cli import main; main()"],
    "pytest": ["-m", "pytest"],
}
TUTORIAL = "tutorial.md"  # its blocks are files and steps, which have a test of their own
MAIN_ENTRIES = [
    *("solve", "verify", "grade", "declare", "load_problem"),
    *("entropy_solution", "riemann", "godunov", "convergence_order"),
]
RELEASED = tomllib.loads((ROOT / "tests" / "public.toml").read_text(encoding="utf-8"))
# The functions, constructors and methods that users call, such as "Flux.from_formula".
CALLABLES = {path.split(".", 1)[1] for path in RELEASED["signatures"]} | {
    name for name in ftlverify.__all__ if inspect.isfunction(getattr(ftlverify, name))
}


def text(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(page, language):
    pattern = rf"(?<!<!-- not run -->\n)^```{language}\n(.*?)^```"
    return re.findall(pattern, text(page), re.MULTILINE | re.DOTALL)


def pages_with(language):
    pages = [page for page in PAGES if page != TUTORIAL and blocks(page, language)]
    return pytest.mark.parametrize("page", pages)


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    return tmp_path


def run(folder, *arguments):
    command = [sys.executable, *arguments]
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])  # for `python`
    env = os.environ | {"PATH": path}
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, encoding="utf-8")


def replay(folder, console):
    """Each command, which must print the lines below it. "…" stands for what is left out."""

    def plain(output):  # round-off differs between machines
        return " ".join(re.sub(r"[\d.]+e-1\d\b", "ε", output).split())

    for session in re.split(r"^\$ ", console, flags=re.MULTILINE)[1:]:
        command, *shown = session.splitlines()
        program, *arguments = shlex.split(command)
        if program == "gfortran":
            if not shutil.which(program):
                pytest.skip("it needs gfortran")
            subprocess.run([program, *arguments], cwd=folder, check=True)
            continue
        done = run(folder, *PROGRAMS[program], *arguments)
        assert done.returncode == bool(re.search("BROKEN|FAIL", session)), done.stdout + done.stderr
        for line in shown:
            assert plain(line.strip("… ")) in plain(done.stdout + done.stderr)


@pages_with("python")
def test_python_prints_what_its_comments_and_the_output_blocks_say(page, folder):
    code = "\n".join(blocks(page, "python"))
    (folder / "page.py").write_text(code, encoding="utf-8")
    done = run(folder, "page.py")
    assert done.returncode == 0, done.stderr
    commented = re.findall(r"^print\(.*\)  # (.*)$", code, re.MULTILINE)
    for promised in [*commented, *blocks(page, "output")]:
        assert promised in done.stdout


@pages_with("console")
def test_commands_print_what_is_shown(page, folder):
    replay(folder, "".join(blocks(page, "console")))


def test_the_tutorial_works_word_for_word(tmp_path):
    steps = re.findall(r"(?:`(\S+)`:\n\n)?^```(\w+)\n((?s:.*?))^```", text(TUTORIAL), re.MULTILINE)
    unfixed = {}
    for name, language, block in steps:
        path = tmp_path / name
        if language == "console":
            replay(tmp_path, block)
        elif language == "diff":
            old, new = ("".join(re.findall(f"(?m)^[{sign}](.*\n)", block)) for sign in "-+")
            unfixed[path] = path.read_text(encoding="utf-8")
            path.write_text(unfixed[path].replace(old, new), encoding="utf-8")
        elif language != "sh":
            path.write_text(block, encoding="utf-8")

    ((path, code),) = unfixed.items()
    path.write_text(code, encoding="utf-8")
    done = run(tmp_path, *PROGRAMS["pytest"], "test_burgers.py")
    assert done.returncode == 1
    assert "cause: conservation" in done.stdout


def test_the_readme_shows_the_example_as_it_is():
    (shown,) = re.findall(r"^@ftl.declare.*?(?=^```)", text("README.md"), re.MULTILINE | re.DOTALL)
    assert shown in (ROOT / "examples" / "burgers_mistake.py").read_text(encoding="utf-8")


def test_the_page_on_particle_schemes_shows_the_examples_as_they_are():
    files = (ROOT / "examples" / name for name in ("heun.py", "test_oleinik.py"))
    code = "".join(file.read_text(encoding="utf-8") for file in files)
    assert [block in code for block in blocks("particles.md", "python")] == [True] * 3


def test_the_manual_shows_the_input_deck_as_it_is():
    assert blocks("grade.md", "fortran") == [
        (ROOT / "examples/deck.in").read_text(encoding="utf-8")
    ]


@pages_with("toml")
def test_problem_files_load(page, folder):
    for block in blocks(page, "toml"):
        (path := folder / "examples" / "page.toml").write_text(block, encoding="utf-8")
        problem = load_problem(path)
        assert problem.initial.averages(problem.domain).flat[0] > 0


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", text(page)):
        target = PAGES[page].parent / path if path else PAGES[page]
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


def test_the_readme_lists_every_page():
    assert set(re.findall(r"\(docs/(\w+\.md)", text("README.md"))) == set(PAGES) - {"README.md"}


def test_the_manual_lists_every_check_and_cause():
    listed = text("claims.md") + text("verdicts.md") + text("particles.md")
    assert CHECKS
    assert [name for name in [*CHECKS, *CAUSES] if f"`{name}`" not in listed] == []


def section(docstring, title):
    """Return the body of one numpydoc section, or "" if there is none."""
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(docstring), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True)).get(title, "")


def documented_parameters(docstring):
    body = section(docstring, "Parameters") + section(docstring, "Other Parameters")
    entries = re.findall(r"^(\S[^:\n]*)", body, re.MULTILINE)
    return [name for entry in entries for name in re.findall(r"\w+", entry)]


@pytest.mark.parametrize("name", sorted({*ftlverify.__all__, *CALLABLES}))
def test_a_public_name_has_a_numpydoc_docstring_that_matches_its_signature(name):
    target = attrgetter(name)(ftlverify)
    # A method may keep the docstring of the one that it overrides, but a class needs its own.
    docstring = target.__doc__ if inspect.isclass(target) else inspect.getdoc(target)
    assert docstring
    assert not docstring.startswith(f"{name}("), "this is the one that dataclass generates"
    documented = documented_parameters(docstring)
    # A class that users only receive, such as Run, need not describe its constructor.
    if documented or name in CALLABLES:
        parameters = [p for p in inspect.signature(target).parameters if p != "self"]
        assert documented == parameters
    if not inspect.isclass(target):
        assert section(docstring, "Returns")
    elif not issubclass(target, Exception):
        assert documented or section(docstring, "Attributes") or section(docstring, "Examples")


@pytest.mark.parametrize("name", MAIN_ENTRIES)
def test_a_main_entry_has_an_example(name):
    assert ">>> " in section(getattr(ftlverify, name).__doc__, "Examples")


@pytest.mark.parametrize("name", ftlverify.__all__)
def test_docstring_examples_print_what_is_shown(name, folder, monkeypatch):
    """Each starts from an empty namespace, so that a reader can paste it."""
    monkeypatch.chdir(folder)
    target = getattr(ftlverify, name)
    with_bases = inspect.getmro(target) if inspect.isclass(target) else [target]
    runner = doctest.DocTestRunner(
        verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    )
    failures = []
    for owner in with_bases:
        if owner.__module__.startswith("ftlverify"):
            for example in doctest.DocTestFinder().find(owner, globs={}):
                runner.run(example, out=failures.append)
    assert not failures, "".join(failures)


def test_the_api_page_gives_each_public_name_one_topic():
    lists = re.findall(r"^`\w+`(?:,\s`\w+`)*$", text("api.md"), re.MULTILINE)
    assert sorted(re.findall(r"\w+", " ".join(lists))) == ftlverify.__all__
