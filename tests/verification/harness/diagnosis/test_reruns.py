"""A cause is named only if a controlled rerun that undoes it removes the failure."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from plain_solvers import centred, explicit, final, glimm, minmod
from slips import in_place, muscl, staggered

from ftlverify.reference import entropy_solution
from ftlverify.verification import grade, verdict, verify
from ftlverify.verification.cases.selection import load_problem
from ftlverify.verification.harness.adapters.schemes import as_solver
from ftlverify.verification.harness.diagnosis.changes import (
    Mirrored,
    ShorterSteps,
    WiderDomain,
    mirror_of,
)
from ftlverify.verification.selftest.draws import make_solver


def judged(solver, *cases):
    checks = verify(solver, cases, depth="quick")
    assert not checks["observed"].str.contains("broke off").any()
    return verdict(checks).word, set(checks["cause"]) - {""}


def stuck(cell):
    def change(du):
        du[cell] = 0
        return du

    return change


def fixed_outflow(flux, problem):
    if problem.far_states:
        flux[-1] = problem.flux(problem.far_states[1])
    return flux


def guarded_van_leer(behind, ahead, speeds):
    ratio = (behind + 1e-6) / (ahead + 1e-6)
    return (ratio + abs(ratio)) / (1 + abs(ratio)) * ahead


def only_rightward(behind, ahead, speeds):
    return minmod(behind, ahead) * (speeds > 0)


def downwind(f, left, right, ratio):
    return f(right)


def test_the_solver_without_a_mistake_passes():
    cases = "advection_leftward", "burgers_leftward", "burgers_outflow", "burgers_transonic_fan"
    assert judged(muscl(), *cases) == ("PASS", set())


@pytest.mark.parametrize("change", [partial(ShorterSteps, courant=0.2), WiderDomain, Mirrored])
@pytest.mark.parametrize(
    "case", ["advection_square", "burgers_sine", "burgers_outflow", "red_light"]
)
@pytest.mark.parametrize("points", [False, True])
def test_no_change_alters_an_exact_solver(change, case, points):
    def exact(problem, n_cells, times):
        edges = np.linspace(*problem.domain, n_cells + 1)
        x = (edges[1:] + edges[:-1]) / 2
        for solution in (entropy_solution(problem, t) for t in times):
            yield (x, solution(x)) if points else (edges, solution.averages(edges))

    problem, solver = load_problem(case), as_solver(exact)
    times = np.linspace(0, problem.final_time, 3)
    plain, changed = (one.level(problem, 37, times) for one in (solver, change(solver)))
    for before, after in zip(plain.snapshots, changed.snapshots, strict=True):
        assert after.kind == before.kind
        np.testing.assert_allclose(after.edges, before.edges, atol=1e-12)
        np.testing.assert_allclose(after.values, before.values, atol=1e-9)


@pytest.mark.parametrize("case", ["burgers_shock", "red_light"])
def test_a_mirror_keeps_a_flux_that_allows_it(case):
    problem = load_problem(case)
    assert mirror_of(problem).image.flux.description == problem.flux.description
    assert mirror_of(load_problem("buckley_leverett")) is None


@pytest.mark.parametrize(
    ("solver", "case", "cause"),
    [
        (muscl(courant=1.6), "advection_square", "time-step"),
        (muscl(courant=1.6), "advection_sine", "time-step"),
        (muscl(slope=only_rightward), "advection_leftward", "direction"),
        (muscl(slope=only_rightward), "burgers_leftward", "direction"),
        (muscl(wave_speed=np.maximum), "burgers_leftward", "direction"),
        (muscl(wave_speed=np.maximum), "advection_outflow", "direction"),
        (muscl(faces=fixed_outflow), "burgers_outflow", "boundary"),
        (muscl(ghosts=lambda problem, u, width: np.pad(u, width)), "advection_sine", "boundary"),
        (muscl(change=stuck(-2)), "advection_sine", "boundary"),
        (
            muscl(stages=lambda u, euler: 0.5 * u + 0.499 * euler(euler(u))),
            "burgers_shock",
            "conservation",
        ),
        (muscl(change=lambda du: du / 2), "burgers_shock", "speed"),
    ],
)
def test_a_controlled_rerun_names_its_cause(solver, case, cause):
    assert judged(solver, case) == ("FAIL", {cause})


def test_within_the_cfl_limit_shorter_steps_are_only_an_observation():
    """A wrong limiter or viscosity would need shorter steps too."""
    checks = verify(muscl(courant=0.95), "advection_square", depth="quick")
    failed = checks[checks["status"] == "fail"]
    assert set(failed["cause"]) == {""}
    assert failed["observed"].str.contains("Courant number").all()


@pytest.mark.parametrize("cell", [-1, -2])
def test_a_cell_that_is_never_updated_is_reported_beside_a_pass(cell):
    def upwind(problem, n_cells, times):
        edges, h = np.linspace(*problem.domain, n_cells + 1, retstep=True)
        u = problem.initial.averages(edges)
        for interval in np.diff(times, prepend=0):
            n_steps = int(np.ceil(interval * problem.max_speed / (0.9 * h)))
            for _ in range(n_steps):
                u[1:cell] -= interval / n_steps / h * np.diff(problem.flux(u[:cell]))
                u[-1] = u[-2] if cell == -2 else u[-1]
            yield edges, u.copy()

    assert judged(upwind, "burgers_outflow") == ("PASS", {"boundary"})
    checks = grade(
        "burgers_outflow", final(upwind, load_problem("burgers_outflow"), (400, 750, 1600))
    )
    assert set(checks["cause"]) == {"", "boundary"}


def test_ghost_cells_that_hold_the_far_state_are_no_mistake():
    assert judged(make_solver("rusanov"), "burgers_outflow", "advection_outflow") == ("PASS", set())


FANS = "burgers_transonic_fan", "green_light"


@pytest.mark.parametrize(
    ("solver", "cases"),
    [
        (muscl(slope=lambda behind, ahead, _: 3 * minmod(behind, ahead)), FANS),
        (muscl(slope=lambda behind, ahead, _: behind + ahead, bounds=False, tv=False), FANS),
        (muscl(stages=lambda u, euler: 2 * euler(u) - euler(euler(u)) / 2 - u / 2), FANS),
        (muscl(wave_speed=np.maximum), FANS),
        (muscl(slope=guarded_van_leer), ("advection_outflow", "burgers_shock", "advection_square")),
        (explicit(downwind, 0.5), ("advection_sine", "burgers_shock")),
        (explicit(centred, 0.9, bounds=False, tv=False), ("advection_sine", "advection_square")),
    ],
    ids=["steep", "sum", "stage", "no abs", "guard", "downwind", "centred"],
)
def test_an_interior_mistake_that_no_rerun_removes_gets_no_cause(solver, cases):
    word, causes = judged(solver, *cases)
    assert word == "FAIL"
    assert causes <= {"direction"}


def test_a_fault_on_one_mesh_is_not_blamed_on_the_boundaries():
    def solver(problem, n_cells, times):
        for edges, u in make_solver("rusanov")(problem, n_cells, times):
            yield edges, u * (np.nan if n_cells == 200 else 1)

    assert judged(solver, "burgers_shock", "advection_sine") == ("FAIL", set())


def test_a_wrong_flux_that_keeps_the_mass_is_not_blamed_on_conservation():
    solver = muscl(faces=lambda flux, problem: flux + 0.1 * flux**2)
    assert judged(solver, "burgers_shock", "burgers_outflow", "burgers_sine") == ("FAIL", set())
    problem = replace(load_problem("burgers_collision"), final_time=0.2)
    checks = grade(problem, final(solver, problem, (200, 370, 800)))
    assert (verdict(checks).word, set(checks["cause"])) == ("FAIL", {""})


@pytest.mark.parametrize(
    ("solver", "cases"),
    [
        (in_place, ("advection_sine", "advection_square")),
        (staggered, ("advection_square", "advection_sine", "burgers_shock", "red_light")),
        (glimm, ("burgers_shock", "burgers_collision", "burgers_outflow", "burgers_leftward")),
    ],
    ids=["in place", "staggered", "Glimm"],
)
def test_an_offset_that_no_last_step_made_is_not_blamed_on_it(solver, cases):
    assert "final-time" not in judged(solver, *cases)[1]


def test_a_leak_at_the_periodic_boundary_of_files_is_not_blamed_on_conservation():
    problem = replace(load_problem("burgers_sine"), final_time=0.3)
    solver = muscl(ghosts=lambda problem, u, width: np.r_[0.9 * u[-width:], u, u[:width]])
    checks = grade(problem, final(solver, problem, (100, 190, 400)))
    assert verdict(checks).word == "FAIL"
    assert set(checks["cause"]) <= {"", "boundary"}
