"""All that has been public, as listed in public.toml, is still there. There may be more."""

import importlib
import inspect
import io
import json
import operator
import subprocess
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
import typer
from gas_solvers import finite_volumes
from own_solvers import EXAMPLES, write_solver
from typer.testing import CliRunner

import ftlverify as ftl
from ftlverify.reference import Solution, entropy_solution, riemann
from ftlverify.reports import plugin
from ftlverify.reports.bench import timings
from ftlverify.reports.cli import app
from ftlverify.reports.document.error_tables import describe_cases
from ftlverify.reports.document.folder import write_report
from ftlverify.reports.figures import catalogue
from ftlverify.solver import Density, InputError, load_problem, solve
from ftlverify.solver.model.velocity import LAWS
from ftlverify.verification import convergence_order, verdict
from ftlverify.verification.cases.selection import CASE_FILES, built_in_case
from ftlverify.verification.harness.diagnosis.causes import CAUSES
from ftlverify.verification.harness.planning import plan
from ftlverify.verification.harness.studies.registry import CHECKS
from ftlverify.verification.harness.verifying import run_studies
from ftlverify.verification.selftest.scoring import RandomTrials

PUBLIC = tomllib.loads(Path(__file__).with_name("public.toml").read_text(encoding="utf-8"))
PROBLEM = EXAMPLES / "figure1_left.toml"
RUSANOV = "--scheme", f"{EXAMPLES / 'solver.py'}:rusanov"
STUDIES = (  # that between them give every table
    "figure1_left-theta0.5-alpha0.5-N3200",
    "figure1_left-theta0-courant0.5",
    "figure1_left-theta0-figure",
    "figure1_left-theta0-time_order",
    "figure1_left-theta1-cfl_search",
    "figure1_left-mass_leak-fault",
)
OF_SYSTEMS = {"states", "waves"}
EXACT_COMMANDS = {
    "exact_averages": "burgers_sine --values averages",
    "exact_points": "burgers_sine --values points",
    "exact_gas": "euler_sod --variables conserved",
    "exact_gas_primitive": "euler_sod --variables primitive",
    "exact_water": "water_wet_dam_break",
    "exact_water_primitive": "water_wet_dam_break --variables primitive",
}
OF_OTHER_COMMANDS = {"densities", "trajectories", "norms", *EXACT_COMMANDS}


def lost(section, key, found):
    return sorted(set(PUBLIC[section][key].split()) - set(found))


def fields(data, prefix=""):
    if isinstance(data, list):
        return {field for row in data for field in fields(row, prefix)}
    found = set()
    for key, value in data.items() if isinstance(data, dict) else ():
        found |= {prefix + key, *fields(value, f"{prefix}{key}.")}
    return found


def command(*words, status=0):
    done = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert done.exit_code == status, done.output
    return json.loads(done.stdout) if "--json" in words else None


@pytest.fixture(autouse=True)
def _no_figures(monkeypatch):
    monkeypatch.setattr(catalogue, "overview", lambda *_: [])
    monkeypatch.setattr(catalogue, "scalar_case_figures", lambda *_: [])


@pytest.mark.parametrize("package", PUBLIC["names"])
def test_names(package):
    module = importlib.import_module(f"ftlverify.{package}")
    assert lost("names", package, module.__all__) == []
    assert all(callable(getattr(module, name)) for name in module.__all__)


def test_the_top_package_offers_every_public_name():
    packages = [importlib.import_module(f"ftlverify.{name}") for name in PUBLIC["names"]]
    public = {name: getattr(package, name) for package in packages for name in package.__all__}
    assert {name: getattr(ftl, name) for name in ftl.__all__} == public
    assert set(public) <= set(dir(ftl))
    assert not hasattr(ftl, "no_such_name")


def test_the_top_package_imports_nothing_before_a_name_is_used():
    code = "import sys, ftlverify as ftl; print('numpy' in sys.modules, ftl.solve.__name__)"
    assert (
        subprocess.check_output([sys.executable, "-c", code], encoding="utf-8") == "False solve\n"
    )


@pytest.mark.parametrize("name", PUBLIC["signatures"])
def test_every_call_that_worked_still_does(name):
    """Parameters keep their names, places and defaults, and a new one has a default."""
    package, _, path = name.partition(".")
    function = operator.attrgetter(path)(importlib.import_module(f"ftlverify.{package}"))
    now = inspect.signature(function).parameters
    now = {key: parameter for key, parameter in now.items() if key != "self"}
    then = inspect.signature(eval(f"lambda {PUBLIC['signatures'][name][1:-1]}: None")).parameters
    for place, old in enumerate(then.values()):
        new = now[old.name]
        assert old.default in (old.empty, new.default)
        if old.kind == old.POSITIONAL_OR_KEYWORD:
            assert (list(now)[place], new.kind) == (old.name, old.kind)
    assert all(now[key].default is not inspect.Parameter.empty for key in now.keys() - then.keys())


def test_attributes():
    problem = load_problem(PROBLEM)
    run, fan = solve(problem, 10, monitor=True), riemann(problem.velocity, 0.8, 0.4)
    scalar, stated = load_problem("burgers_shock"), load_problem("viscous_front")
    sod, lake = load_problem("euler_sod"), load_problem("water_lake_at_rest")
    objects = {
        "system_problem": sod,
        "system": sod.system,
        "water": lake.system,
        "bed": lake.bed,
        "state_profile": sod.initial,
        "system_solution": entropy_solution(sod, 0.1),
        "system_wave": entropy_solution(sod, 0.1).waves[0],
        "scalar_problem": scalar,
        "stated_problem": stated,
        "exact": stated.exact,
        "flux": scalar.flux,
        "profile": scalar.initial,
        "law": problem.velocity,
        "density": problem.initial,
        "problem": problem,
        "run": run,
        "verdict": verdict([]),
        "monitor": run.monitor,
        "solution": entropy_solution(problem, 0.5),
        "riemann": fan,
        "wave": fan.waves[0],
        "convergence": convergence_order([4, 2, 1], [4, 2, 1]),
    }
    for key, names in PUBLIC["attributes"].items():
        assert [name for name in names.split() if not hasattr(objects[key], name)] == []
    assert all(callable(objects[key]) for key in ("law", "density", "solution", "riemann"))
    assert all(callable(objects[key]) for key in ("flux", "profile", "state_profile", "bed"))
    assert isinstance(objects["solution"], Solution)
    assert isinstance(objects["solution"], Density)
    assert issubclass(InputError, ValueError)


def test_flags():
    group, options = typer.main.get_command(app), []
    flags = {name: [o for p in c.params for o in p.opts] for name, c in group.commands.items()}
    listing = SimpleNamespace(addoption=lambda name, **_: options.append(name))
    plugin.pytest_addoption(SimpleNamespace(getgroup=lambda _: listing))
    for name in PUBLIC["flags"]:
        assert lost("flags", name, (flags | {"pytest": options})[name]) == []
    command("--version")
    command("-h")


def test_check_names_and_fingerprints():
    assert lost("checks", "verify", CHECKS) == []
    assert lost("checks", "causes", CAUSES) == []
    assert lost("choices", "laws", LAWS) == []
    found = {name: built_in_case(name).problem.fingerprint for name in CASE_FILES}
    assert found.items() >= PUBLIC["fingerprints"].items()


def test_the_columns_of_a_report(tmp_path):
    planned = {study.id: study for study in plan()}
    studies = [planned[name] for name in STUDIES]
    studies.append(RandomTrials(studies[0].case, studies[0].scheme, False, 1, 1, in_files=True))
    write_report(run_studies(studies), describe_cases(studies), tmp_path)
    assert lost("json", "report", fields(json.loads((tmp_path / "run.json").read_bytes()))) == []
    for name in PUBLIC["columns"].keys() - OF_OTHER_COMMANDS - OF_SYSTEMS:
        assert lost("columns", name, pd.read_csv(tmp_path / "tables" / f"{name}.csv")) == []


def test_the_columns_of_a_system():
    tables = run_studies(plan(finite_volumes(), "water_wet_dam_break", "quick")).tables
    for name in OF_SYSTEMS:
        assert lost("columns", name, tables[name]) == []


def test_cases_and_exact():
    assert lost("json", "cases", fields(command("cases", "--json"))) == []
    for name, arguments in EXACT_COMMANDS.items():
        done = CliRunner().invoke(app, f"exact {arguments} --cells 4")
        table = pd.read_csv(io.StringIO(done.stdout), comment="#")
        assert list(table) == PUBLIC["columns"][name].split()


def test_the_groups_of_cases_and_the_languages():
    groups = [case["group"] for case in command("cases", "--json")["cases"]]
    assert lost("choices", "groups", groups) == []
    for language in PUBLIC["choices"]["languages"].split():
        command("source", "forced_burgers", "--language", language)


def test_compare():
    compared = command("compare", PROBLEM, "--cells", 20, "--jobs", 1, "--json")
    assert lost("json", "compare", fields(compared)) == []


def test_converge(tmp_path):
    for n in 10, 20, 40:
        (tmp_path / f"{n}.csv").write_text("\n".join(f"{(i + 2) / n}" for i in range(n)), "utf-8")
    found = command("converge", *tmp_path.iterdir(), "--json")
    assert lost("json", "converge", fields(found)) == []


def test_the_fields_of_the_benchmark():
    """Read from the types that it prints, since a run would take a minute."""
    of_a_measure = [f"measures.{name}" for name in dir(timings.Measure)]
    assert lost("json", "bench", [*timings.Results._fields, *of_a_measure]) == []


def test_solve_and_grade(tmp_path):
    files = [tmp_path / f"n{cells}" / "densities.csv" for cells in (100, 200, 400)]
    for file in files:
        cells = file.parent.name[1:]
        solved = command("solve", PROBLEM, "--cells", cells, "--out", file.parent, "--json")
    assert lost("json", "solve", fields(solved)) == []
    for name in ("densities", "trajectories"):
        assert lost("columns", name, pd.read_csv(file.with_stem(name))) == []
    past_cfl = "--cells", 200, "--theta", 1, "--steps", 99, "--cfl", "off"
    command(
        "solve", EXAMPLES / "at_the_cfl_limit.toml", *past_cfl, "--out", tmp_path / "x", status=1
    )

    graded = command("grade", PROBLEM, *files, "--json", "--out", tmp_path / "page")
    assert lost("columns", "norms", pd.read_csv(tmp_path / "page" / "tables" / "norms.csv")) == []
    assert graded["verdict"] == "pass"
    assert lost("json", "grade", fields(graded)) == []
    assert lost("checks", "grade", [row["check"] for row in graded["checks"]]) == []
    assert command("grade", PROBLEM, file, "--json", status=2)["verdict"] == "inconclusive"
    table = pd.read_csv(file)
    table.assign(density=1.1 * table["density"]).to_csv(file, index=False)
    assert command("grade", PROBLEM, *files, "--json", status=1)["verdict"] == "fail"


@pytest.mark.parametrize("name", ["verify", "report", "nightly"])
def test_the_commands_that_run_studies(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    quick = ("--quick", "--history", "history") if name == "nightly" else ("--depth", "quick")
    words = name, PROBLEM, *quick, "--jobs", 1
    missing = lost("json", name, fields(command(*words, *RUSANOV, "--json")))
    assert [field for field in missing if not field.startswith("findings.")] == []  # it has none
    command(*words, "--scheme", write_solver(tmp_path / "broken", "raise KeyError"), status=1)


@pytest.mark.parametrize("name", ["verify", "report"])
def test_the_json_names_the_folder_that_was_written(name, tmp_path):
    words = name, "burgers_shock", *RUSANOV, "--depth", "quick", "--jobs", 1
    assert lost("json", "with_out", command(*words, "--out", tmp_path / "page", "--json")) == []


def test_the_fields_of_a_nightly_regression(tmp_path):
    broken = write_solver(tmp_path / "broken", "raise KeyError")
    words = "nightly", PROBLEM, "--quick", "--history", tmp_path / "history", "--jobs", 1
    found = command(*words, "--scheme", broken, "--json", status=1)
    assert lost("json", "nightly_regression", fields(found)) == []


@pytest.mark.parametrize(
    "words",
    [
        "solve missing.toml",
        "verify missing.toml --jobs 1",
        "report missing.toml --jobs 1",
        "nightly missing.toml --history history --jobs 1",
        "grade missing.toml u.csv",
        "bench --out ..",
        "solve",  # a missing argument, which typer and click must agree on
        "nightly",
    ],
)
def test_bad_input_has_status_2(words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command(*words.split(), status=2)
