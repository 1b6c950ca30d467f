"""The judge on systems: functions, files, programs, the page and the nightly history."""

import json
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from gas_solvers import at_the_end, finite_volumes, roe_without_a_fix, without_pressure_work
from typer.testing import CliRunner

from ftlverify.reference import entropy_solution
from ftlverify.reports.cli import app
from ftlverify.reports.nightly.compare import compare, extended
from ftlverify.reports.nightly.night import record_of
from ftlverify.solver import InputError
from ftlverify.verification import declare, grade, verdict, verify
from ftlverify.verification.cases.selection import load_problem
from ftlverify.verification.harness.measures.components import solutions_of
from ftlverify.verification.harness.planning import plan
from ftlverify.verification.harness.pytest_support import parametrize_with_checks
from ftlverify.verification.selftest import scoring, system_pairs
from ftlverify.verification.selftest import test_measuring_tools as tools

SOD, CELLS = load_problem("euler_sod"), (200, 370, 800)
HLL = finite_volumes()
EXAMPLE = Path(__file__).parents[2] / "examples/hllc.py"


def quick(solver, case):
    return verify(solver, case, depth="quick")


def failures(checks):
    failed = checks[checks["status"] == "fail"]
    return set(zip(failed["check"], failed["component"], strict=True))


def details(checks):
    return "\n".join(checks["detail"])


@cache
def solutions(problem=SOD, solver=HLL):
    return [at_the_end(solver, problem, n_cells) for n_cells in CELLS]


def written(folder, problem=SOD, header="x,rho,u,p"):
    paths = []
    for edges, q in solutions(problem):
        columns = [(edges[1:] + edges[:-1]) / 2, *problem.system.primitive(q)]
        paths.append(str(folder / f"{q.shape[1]}.csv"))
        table = np.transpose(columns[: header.count(",") + 1])
        np.savetxt(paths[-1], table, "%.10g", ",", header=header, comments="")
    return paths


def with_gamma(gamma):
    return replace(SOD, system=replace(SOD.system, gamma=gamma))


@pytest.mark.parametrize(
    "case",
    ["euler_sonic_sod", "euler_standing_contact", "euler_vacuum", "water_dry_dam_break"],
)
def test_a_correct_solver_passes_in_each_component(case):
    checks = quick(HLL, case)
    assert verdict(checks).heading == "PASS"
    passed = checks[checks["status"] == "pass"].groupby("check")["component"].agg(tuple)
    components = load_problem(case).system.components
    assert passed["convergence"] == passed["mass"] == passed["declared_order"] == components
    assert "total_variation" not in set(checks["check"])


@pytest.mark.parametrize(
    ("solver", "case", "cause", "words"),
    [
        (finite_volumes(roe_without_a_fix), "euler_sonic_sod", "entropy", "in the left fan"),
        (finite_volumes(without_pressure_work), "euler_lax", "flux", "the energy flux is off"),
        (finite_volumes(parameter=1.401 / 1.4), "euler_sod", "flux", "γ = 1.401 would explain"),
        (finite_volumes(parameter=9.8 / 9.81), "water_wet_dam_break", "flux", "g = 9.8 would"),
        (finite_volumes(clock=1.01), "euler_sod", "speed", "too fast by 1 %"),
        (finite_volumes(leak=0.01), "euler_sod", "conservation", "it makes or loses"),
    ],
    ids=["entropy", "pressure work", "gamma", "gravity", "clock", "leak"],
)
def test_a_mistake_fails_with_its_cause(solver, case, cause, words):
    checks = quick(solver, case)
    assert (verdict(checks).word, verdict(checks).mistakes) == ("FAIL", [cause])
    assert words in details(checks)
    assert checks["observed"][checks["status"] == "fail"].all()


def test_an_expansion_shock_that_the_case_hides_shows_on_a_probe():
    checks = verify((pair := system_pairs.faulty_pair(45)).solver, pair.problem)
    assert verdict(checks).mistakes == ["entropy"]
    assert "on a probe" in details(checks[checks["status"] == "fail"])


def test_a_flux_that_the_case_hides_fails_on_a_probe():
    checks = quick(finite_volumes(without_pressure_work), "euler_density_wave")
    assert failures(checks) == {("balance", "energy")}
    assert verdict(checks).mistakes == ["flux"]


def test_a_solver_that_never_steps_has_no_wrong_flux():
    found = verdict(grade(SOD, [(x, SOD.initial.averages(x)) for x, _ in solutions()]))
    assert (found.word, found.mistakes) == ("FAIL", [])


def test_states_that_are_not_those_of_the_data_are_observed():
    checks = grade(SOD, [(x, q[:, ::-1]) for x, q in solutions()])
    assert "the density is 0.125 and 1, and in the data 1 and 0.125" in checks["observed"][0]


def test_an_order_that_is_luck_does_not_pass():
    problem, files = load_problem("euler_simple_wave"), []
    for n_cells, lag in (100, 0.2), (200, 0.5), (400, 0.67), (800, 0.15), (1600, 0.05):
        edges = np.linspace(0, 1, n_cells + 1)
        files.append((edges, entropy_solution(problem, 0.18 + lag / n_cells / 2).averages(edges)))
    assert not verdict(grade(problem, files, order=2)).passed


def test_a_row_of_nans_from_a_program_is_a_blow_up():
    program = (
        f"'{sys.executable}' -c 'print(\"x,rho,u,p\\n0.25,1,0,1\\n0.75,-nan,nan,-nan\")' {{cells}}"
    )
    assert CliRunner().invoke(app, ["grade", "euler_sod", "--run", program]).exit_code == 1


def test_a_night_of_a_system_is_recorded_and_compared(tmp_path):
    words = ["nightly", "euler_sod", "--quick", "--jobs", "1", "--history", str(tmp_path)]
    for _ in range(2):
        done = CliRunner().invoke(app, [*words, "--scheme", f"{EXAMPLE}:hllc"])
        assert done.exit_code == 0, done.output
    assert any(
        "N800:energy" in page.read_text(encoding="utf-8") for page in tmp_path.rglob("*.html")
    )


def test_a_leak_beside_a_shock_is_told_while_the_errors_still_fall():
    pair = system_pairs.faulty_pair(19)
    assert verdict(verify(pair.solver, pair.problem)).mistakes == ["conservation"]


def test_a_missed_last_step_is_a_warning():
    found = verdict(quick(finite_volumes(lands=False), "euler_sod"))
    assert (found.heading, found.mistakes) == ("PASS WITH WARNINGS", ["final-time"])


def test_an_order_is_tested_on_a_simple_wave():
    overstated = declare(order=2)(lambda *run: HLL(*run))
    names = SOD.system.components
    assert failures(quick(overstated, SOD)) == {("declared_order", name) for name in names}


def test_a_negative_pressure_breaks_the_bounds():
    def dented(problem, n_cells, times):
        for edges, q in HLL(problem, n_cells, times):
            moved = np.zeros_like(q)
            moved[2, [-9, -8]] = -0.3, 0.3
            yield edges, q + moved

    checks = quick(dented, SOD)
    assert failures(checks) == {("bounds", "energy")}
    assert "pressure" in details(checks)
    assert "-0.02" in details(checks)


def test_a_blow_up_fails_with_a_lead_and_values_of_the_wrong_shape_are_explained():
    checks = quick(finite_volumes(clock=3), SOD)
    assert set(checks["status"]) == {"fail"}
    assert "it does give a result" in checks["observed"][0]
    transposed = quick(lambda *run: [(x, q.T) for x, q in HLL(*run)], SOD)
    assert "density, momentum, energy" in transposed["detail"][0]


def test_no_scheme_must_keep_a_lake_at_rest():
    def still(problem, n_cells, times):
        edges = np.linspace(*problem.domain, n_cells + 1)
        return [(edges, problem.initial.averages(edges)) for _ in times]

    for solver, state in (HLL, ("skip", "not promised")), (still, ("pass", "")):
        checks = quick(solver, "water_lake_at_rest").set_index("check")
        assert tuple(checks.loc["lake_at_rest", ["status", "skip_kind"]]) == state
        assert verdict(checks.reset_index()).heading == "PASS"


def test_the_suite_notices_a_reference_that_breaks_the_jump_conditions(monkeypatch):
    (study,) = plan(only="euler_sod")
    assert study.failures() == []
    monkeypatch.setattr(
        tools, "solutions_of", lambda _, times: solutions_of(with_gamma(1.4001), times)
    )
    assert [row["status"] for row in replace(study).rows()] == ["fail"]


def test_waves_that_an_open_end_reflects_fail_nobody():
    checks = quick(HLL, replace(SOD, final_time=0.6))
    assert failures(checks) == set()


def test_primitive_files_pass_and_name_a_wrong_gamma(tmp_path):
    assert verdict(grade(SOD, written(tmp_path))).heading == "PASS"
    checks = grade(SOD, written(tmp_path, with_gamma(1.401)))
    assert failures(checks) == {("mass", "energy")}
    assert "energy flux" in details(checks)
    assert "γ = 1.401" in details(checks)


def test_files_name_nothing_that_another_mistake_would_explain():
    """A jump at another place, and a run that stops 0.6 % late from rest."""
    moved = replace(SOD, edges=[0, 0.52, 1])
    for problem in (moved, replace(SOD, final_time=0.2012)):
        found = verdict(grade(SOD, solutions(problem)))
        assert found.word == "FAIL"
        assert set(found.mistakes) <= ({"speed"} if problem is not moved else set())


def test_averages_of_primitive_variables_are_not_failed_for_a_high_order(tmp_path):
    problem, paths = load_problem("euler_simple_wave"), []
    exact, (nodes, weights) = entropy_solution(problem, 0.18), np.polynomial.legendre.leggauss(3)
    for n_cells in (40, 80, 160):
        x = (np.arange(n_cells) + 0.5) / n_cells
        w = problem.system.primitive(exact(x[:, None] + nodes / n_cells / 2)) @ weights / 2
        w[0] += np.sin(2 * np.pi * x) / n_cells**4
        paths.append(tmp_path / f"{n_cells}.csv")
        np.savetxt(paths[-1], np.c_[x, w.T], "%.17g", ",", header="x,rho,u,p", comments="")
    checks = grade(problem, paths, order=4, values="averages")
    orders = checks[checks["check"] == "declared_order"]
    assert orders["status"].tolist() == ["pass", "skip", "skip"]
    assert "conserved" in orders["detail"].iloc[-1]


def test_the_density_alone_is_judged_and_the_page_is_drawn(tmp_path):
    words = ["grade", "euler_sod", *written(tmp_path, header="x,rho"), "--out", tmp_path / "out"]
    done = CliRunner().invoke(app, list(map(str, words)))
    assert done.exit_code == 0, done.output
    assert "not judged: the momentum and the energy" in done.output
    assert json.loads((tmp_path / "out/run.json").read_text(encoding="utf-8"))["warnings"] == []
    assert "figures/tube-euler_sod.png" in (tmp_path / "out/index.html").read_text(encoding="utf-8")


def test_the_option_of_the_other_kind_of_problem_is_refused(tmp_path):
    with pytest.raises(InputError, match="give --columns density,velocity,pressure"):
        grade(SOD, written(tmp_path), u_column=2)
    with pytest.raises(InputError, match="give --u-column"):
        grade("burgers_shock", written(tmp_path), columns="density")


def test_a_program_is_run_once_for_each_mesh(tmp_path):
    for n_cells in (100, 193, 387, 800):
        edges, q = at_the_end(HLL, SOD, n_cells)
        np.savetxt(tmp_path / f"{n_cells}", np.c_[np.convolve(edges, [0.5, 0.5], "valid"), q.T])
    script = tmp_path / "program.py"
    script.write_text(
        "import sys, pathlib\nhere = pathlib.Path(__file__).parent\n"
        "print((here / sys.argv[1]).read_text())\nopen(here / 'log', 'a').write(sys.argv[1] + ' ')",
        encoding="utf-8",
    )
    words = ["grade", "euler_sod", "--run", f"'{sys.executable}' '{script}' {{cells}}", "--json"]
    words += ["--depth", "quick", "--columns", "density,momentum,energy"]
    result = json.loads(CliRunner().invoke(app, words).stdout)
    assert result["verdict"] == "pass"
    assert (tmp_path / "log").read_text(encoding="utf-8").split() == ["100", "193", "387", "800"]
    assert {row["component"] for row in result["files"]} == set(SOD.system.components)


def test_nightly_follows_each_component():
    (study,) = plan(HLL, "euler_sod", "quick")
    record = record_of(study, study.run())
    baseline = extended([], [record])
    assert list(record.components) == list(SOD.system.components)
    assert compare(baseline, [record], {}).regressions == []
    worse = {n: 1.1 * error for n, error in record.values["error:energy"].items()}
    now = replace(record, values=record.values | {"error:energy": worse})
    (finding,) = compare(baseline, [now], {}).regressions
    assert "L¹ error" in finding.text
    assert "energy" in finding.text


@parametrize_with_checks(HLL, "water_wet_dam_break", depth="quick")
def test_each_check_of_each_component_is_a_test(check):
    check()


@pytest.mark.parametrize("seed", [2, 8, 86, 5_000_132, 5_000_941])
def test_a_correct_pair_gets_no_alarm(seed):
    pair = system_pairs.correct_pair(seed)
    for row in (scoring.verdict_on(pair), *scoring.verdicts_on_files(pair)):
        assert not row["failed"], row
        assert not row["causes"], row
