"""The declaration that a scheme is well balanced, on smooth beds and on beds with kinks."""

import numpy as np
import pytest
from gas_solvers import at_the_end, hll
from typer.testing import CliRunner

import ftlverify as ftl
from ftlverify.reports.cli import app

BUMP = """
final_time = 2

[system]
name = "shallow_water"
gravity = 9.81
bed = "max(0, 0.2 - 0.05*(x - 10)^2)"

[domain]
ends = [0, 25]
boundary = "wall"

[exact]
depth = "0.5 - max(0, 0.2 - 0.05*(x - 10)^2)"
velocity = "0"
"""


@pytest.fixture
def bump(tmp_path):
    (tmp_path / "bump.toml").write_text(BUMP, encoding="utf-8")
    return str(tmp_path / "bump.toml")


def over_a_bed(hydrostatic):
    """HLL with the hydrostatic reconstruction, which is well balanced, or a pointwise source."""

    def solver(problem, n_cells, times):
        system, (edges, h) = problem.system, np.linspace(*problem.domain, n_cells + 1, retstep=True)
        q, bed = problem.initial.averages(edges), problem.bed.averages(edges)
        mode, sign = ("wrap", 1) if problem.boundary == "periodic" else ("edge", -1)
        bed = np.pad(bed, 1, mode) * hydrostatic
        top = np.maximum(bed[:-1], bed[1:])

        def rate(q):
            depth, u = np.pad(system.primitive(q), [(0, 0), (1, 1)], mode)
            u[[0, -1]] *= sign
            left, right = (depth + bed)[:-1] - top, (depth + bed)[1:] - top
            flux = hll(system, system.conserved([left, u[:-1]]), system.conserved([right, u[1:]]))
            if not hydrostatic:
                return problem.source(q, edges[1:] - h / 2) - np.diff(flux) / h
            force = system.gravity / 2 * (left[1:] ** 2 - right[:-1] ** 2)
            return (np.array([0 * force, force]) - np.diff(flux)) / h

        for interval in np.diff(times, prepend=0):
            n_steps = int(np.ceil(interval * problem.max_speed / (0.8 * h)))
            for _ in range(n_steps):
                q = q + interval / n_steps * rate(q)
            yield edges, q

    return solver


@pytest.mark.parametrize(
    ("hydrostatic", "declared", "status", "word"),
    [(True, True, "pass", "PASS"), (False, True, "fail", "FAIL"), (False, False, "skip", "PASS")],
)
def test_a_function_is_held_to_its_declaration(bump, hydrostatic, declared, status, word):
    solver = ftl.declare(well_balanced=declared)(over_a_bed(hydrostatic))
    checks = ftl.verify(solver, [bump, "water_lake_at_rest"], depth="quick", jobs=1)
    assert list(checks["status"][checks["check"] == "lake_at_rest"]) == [status, status]
    assert ftl.verdict(checks).heading == word


@pytest.mark.parametrize(
    ("hydrostatic", "flags", "status"),
    [(True, ["--well-balanced"], 0), (False, ["--well-balanced"], 1), (False, [], 0)],
)
def test_files_are_held_to_the_flag(bump, tmp_path, hydrostatic, flags, status):
    paths = [str(tmp_path / f"{n}.dat") for n in (100, 193, 400)]
    for n_cells, path in zip((100, 193, 400), paths, strict=True):
        edges, q = at_the_end(over_a_bed(hydrostatic), ftl.load_problem(bump), n_cells)
        np.savetxt(path, np.c_[(edges[1:] + edges[:-1]) / 2, q.T], header="x depth discharge")
    result = CliRunner().invoke(app, ["grade", bump, *paths, *flags])
    assert result.exit_code == status
    assert ftl.verdict(ftl.grade(bump, paths, well_balanced=bool(flags))).passed == (not status)


def test_a_declaration_that_meets_no_lake_is_a_warning(bump):
    def solver(problem, n_cells, times):
        if problem.bed is not None:
            yield from over_a_bed(hydrostatic=True)(problem, n_cells, times)
            return
        edges = np.linspace(*problem.domain, n_cells + 1)
        for time in times:
            yield edges, ftl.entropy_solution(problem, time).averages(edges)

    declared = ftl.declare(well_balanced=True)(solver)
    checks = ftl.verify(declared, [bump, "water_two_fans"], depth="quick", jobs=1)
    assert ftl.verdict(checks).heading == "PASS"
    without_lake = checks[checks["case"] == "water_two_fans"]
    assert ftl.verdict(without_lake).heading == "PASS WITH WARNINGS"
    assert ftl.verdict(without_lake, strict=True).word == "FAIL"


@pytest.mark.parametrize("case", ["burgers_shock", "euler_sod", "water_lake_at_rest"])
def test_the_flag_is_untested_without_the_discharge_of_a_lake(tmp_path, case):
    problem = ftl.load_problem(case)
    exact = ftl.entropy_solution(problem, problem.final_time)
    paths = [str(tmp_path / f"{n}.dat") for n in (100, 193, 400)]
    for n_cells, path in zip((100, 193, 400), paths, strict=True):
        edges = np.linspace(*problem.domain, n_cells + 1)
        first = np.atleast_2d(exact.averages(edges))[0]
        name = "depth" if case.startswith("water") else "density"
        np.savetxt(path, np.c_[(edges[1:] + edges[:-1]) / 2, first], header=f"x {name}")
    result = CliRunner().invoke(app, ["grade", case, *paths, "--well-balanced"])
    assert result.exit_code == 0
    assert "pass with warnings. Well-balancing was not tested" in result.output
    checks = ftl.grade(case, paths, well_balanced=True, strict=True)
    assert list(checks["check"][checks["status"] == "fail"]) == ["lake_at_rest"]


@pytest.mark.parametrize("column", ["discharge", "velocity"])
@pytest.mark.parametrize(
    ("form", "motion", "word"),
    [("%.4f", 3e-5, "UNDECIDED"), ("%.15f", 0, "PASS"), ("%.9e", 0, "PASS"), ("%.9g", 0, "PASS")],
)
def test_few_decimals_cannot_show_a_lake_at_rest(bump, tmp_path, column, form, motion, word):
    problem = ftl.load_problem(bump)
    paths = [str(tmp_path / f"{n}.dat") for n in (100, 193, 400)]
    for n_cells, path in zip((100, 193, 400), paths, strict=True):
        edges = np.linspace(*problem.domain, n_cells + 1)
        depth, at_rest = problem.initial.averages(edges)
        rows = np.c_[(edges[1:] + edges[:-1]) / 2, depth, at_rest + motion]
        np.savetxt(path, rows, fmt=["%.15e", "%.15e", form], header=f"x depth {column}")
    assert ftl.verdict(ftl.grade(bump, paths, well_balanced=True)).word == word
    assert ftl.verdict(ftl.grade(bump, paths)).word == "PASS"
