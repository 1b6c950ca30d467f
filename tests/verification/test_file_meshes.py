"""`grade` on one mesh alone, and on meshes that are wider or shorter than the domain."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from gas_solvers import at_the_end, finite_volumes
from typer.testing import CliRunner

import ftlverify as ftl
from ftlverify.reports.cli import app

SOD, BURGERS = ftl.load_problem("euler_sod"), ftl.load_problem("burgers_shock")
CELLS = (100, 190, 400)
# One shock of Mach number 2.95. The left end of a Lagrangian mesh passes the initial jump.
SHOCKED = [0.4765625, 2.304663838792128, 1]
SHOCK = ftl.SystemProblem.from_steps(ftl.Euler(), [0, 0.2, 1.5], [SHOCKED, [0.125, 0, 0.1]], 0.2)


def exact_on(problem, left, right, cells=CELLS):
    solution = ftl.entropy_solution(problem, problem.final_time)
    meshes = [np.linspace(left, right, n + 1) for n in cells]
    return [(edges, solution.averages(edges)) for edges in meshes]


def word(problem, solutions):
    return ftl.verdict(ftl.grade(problem, solutions)).word


def command(*words):
    result = CliRunner().invoke(app, ["grade", *map(str, words)])
    return result.exit_code, " ".join(result.output.split())


def saved(folder, solutions):
    for edges, q in solutions:
        table = np.c_[edges[:-1], edges[1:], q.T]
        np.savetxt(folder / f"{len(table)}.txt", table, header="x_left x_right rho mom E")
    return sorted(folder.iterdir())


def lagrangian(n_cells, gamma=1.4):
    """Godunov's scheme in mass coordinates, with acoustic fluxes, on SHOCK."""
    x = np.linspace(*SHOCK.domain, n_cells + 1)
    rho, u, p = SHOCK.system.primitive(SHOCK.initial.averages(x))
    mass, energy, t = rho * np.diff(x), p / rho / (gamma - 1) + u**2 / 2, 0.0
    while t < SHOCK.final_time:
        z, v, q = (np.pad(each, 1, "edge") for each in (np.sqrt(gamma * p * rho), u, p))
        z = np.maximum(z[:-1], z[1:])
        speed = (v[:-1] + v[1:] - np.diff(q) / z) / 2
        push = (q[:-1] + q[1:] - np.diff(v) * z) / 2
        tau = min(0.4 * (mass / np.maximum(z[:-1], z[1:])).min(), SHOCK.final_time - t)
        x, u, t = x + tau * speed, u - tau * np.diff(push) / mass, t + tau
        energy, rho = energy - tau * np.diff(push * speed) / mass, mass / np.diff(x)
        p = (gamma - 1) * rho * (energy - u**2 / 2)
    return x, rho * np.array([np.ones_like(u), u, energy])


def test_the_run_of_another_interval_is_inconclusive_and_both_are_given(tmp_path):
    other = replace(SOD, edges=[-5, 0, 5], final_time=1.7)
    status, text = command("euler_sod", *saved(tmp_path, exact_on(other, -5, 5)))
    assert status == 2
    assert "the mesh is [-5, 5] and the domain [0, 1]: 360 of its 400 values lie outside" in text
    assert "give the run's own [domain]" in text
    assert "fail:" not in text


def test_a_wider_mesh_that_is_right_passes_and_says_what_was_cropped(tmp_path):
    files, out = saved(tmp_path, exact_on(SOD, -0.5, 1.5)), tmp_path / "out"
    status, text = command("euler_sod", *files, "--out", out)
    assert status == 0
    for said in text, (out / "index.html").read_text(encoding="utf-8"):
        assert "200 of its 400 values lie outside, and are cropped" in said


def with_ghost_cells(solutions, **padding):
    return [
        (np.pad(edges, 3, "reflect", reflect_type="odd"), np.pad(u, 3, **padding))
        for edges, u in solutions
    ]


def test_ghost_cells_neither_fail_a_solver_nor_excuse_it():
    ring = ftl.load_problem("advection_sine")
    assert word(ring, with_ghost_cells(exact_on(ring, *ring.domain), mode="wrap")) == "PASS"
    right = exact_on(BURGERS, *BURGERS.domain)
    assert word(BURGERS, with_ghost_cells(right, constant_values=0)) == "PASS"
    late = exact_on(replace(BURGERS, final_time=1.2 * BURGERS.final_time), *BURGERS.domain)
    assert word(BURGERS, with_ghost_cells(late, mode="edge")) == "FAIL"


def test_an_index_is_not_taken_for_a_mesh_that_does_not_shrink():
    program = f"'{sys.executable}' -c 'for i in range({{cells}}): print(i + 1, 0.4)'"
    status, text = command("burgers_shock", "--run", program)
    assert status == 2
    assert "[0.5, 100.5]" in text
    assert "x is an index of the rows" in text


def test_a_lagrangian_mesh_is_judged_on_the_part_that_it_covers():
    assert word(SHOCK, exact_on(SHOCK, 0.2 * SHOCKED[1], 1.5)) == "PASS"
    assert word(SHOCK, [lagrangian(n) for n in (150, 300, 600)]) == "PASS"
    wrong = [(edges, q * [[1], [1], [1.05]]) for edges, q in map(lagrangian, (150, 300, 600))]
    assert word(SHOCK, wrong) == "FAIL"


@pytest.mark.parametrize("ends", [(0.3, 1), (0, 0.8), (0.9, 1), (2, 3)])
def test_a_mesh_that_lacks_a_wave_does_not_pass(ends):
    checks = ftl.grade(SOD, exact_on(SOD, *ends))
    assert ftl.verdict(checks).word == "UNDECIDED"
    assert checks["detail"].str.contains("does not cover the domain").all()


def test_an_end_that_has_passed_the_jump_at_another_speed_passes_but_does_not_fail():
    assert word(BURGERS, exact_on(BURGERS, 0, 1)) == "PASS"
    assert word(BURGERS, exact_on(replace(BURGERS, final_time=0.7), 0, 1)) == "UNDECIDED"


@pytest.mark.parametrize("problem", [SOD, BURGERS], ids=["Sod", "Burgers"])
def test_one_mesh_fails_if_it_lacks_a_fifth_of_its_mass(problem):
    ((edges, q),) = exact_on(problem, *problem.domain, cells=[800])
    assert word(problem, [(edges, q)]) == "UNDECIDED"
    checks = ftl.grade(problem, [(edges, 0.8 * q)])
    assert "fail" in set(checks["status"][checks["check"] == "mass"])


@pytest.mark.parametrize("case", ["euler_sod", "euler_lax", "water_two_fans"])
@pytest.mark.parametrize("n_cells", [10, 40, 200])
def test_one_mesh_of_a_correct_solver_does_not_fail(case, n_cells):
    problem = ftl.load_problem(case)
    assert word(problem, [at_the_end(finite_volumes(), problem, n_cells)]) == "UNDECIDED"


def test_one_mesh_fails_if_it_has_blown_up_where_no_mass_is_conserved():
    formulas = ["2 + sin(2*pi*(x - t))", "1 + t", "1"]
    problem = ftl.SystemProblem.from_formulas(ftl.Euler(), formulas, (0, 1), 1, manufactured=True)
    ((edges, q),) = exact_on(problem, 0, 1, cells=[100])
    assert word(problem, [(edges, q)]) == "UNDECIDED"
    assert word(problem, [(edges, 1e30 * q)]) == "FAIL"


def test_rounding_that_exceeds_the_waves_is_no_blow_up(tmp_path):
    data = ftl.Profile.piecewise_constant([0, 0.5, 1], [1.0041, 1.004])
    problem = ftl.ScalarProblem(BURGERS.flux, data, 0.1, "open")
    ((edges, u),) = exact_on(problem, 0, 1, cells=[50])
    np.savetxt(tmp_path / "u", np.c_[edges[:-1], edges[1:], u], "%.2f")
    assert word(problem, [tmp_path / "u"]) == "UNDECIDED"
