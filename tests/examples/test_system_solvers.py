"""The examples for gas and water, by plain comparison with the exact solution and by `verify`."""

import importlib.util
import runpy

import numpy as np
import pytest
from own_solvers import EXAMPLES

from ftlverify.reference import entropy_solution
from ftlverify.verification import Unsupported, verify
from ftlverify.verification.cases.selection import load_problem
from ftlverify.verification.cases.system_cases import SYSTEM_FILES


def example(name):
    if name != "hllc" and not importlib.util.find_spec("clawpack"):
        pytest.skip("needs the extra [clawpack]")
    return runpy.run_path(str(EXAMPLES / ("hllc.py" if name == "hllc" else "pyclaw_adapter.py")))[
        name
    ]


def errors(solver, problem, n_cells):
    """Of each component, in a run that stays positive."""
    for edges, q in solver(problem, n_cells, np.linspace(0, problem.final_time, 5)):
        assert q.shape[1] == edges.size - 1
        assert problem.system.primitive(q)[::2].min() > 0
    return np.abs(q - entropy_solution(problem, problem.final_time).averages(edges)).mean(axis=1)


@pytest.mark.parametrize(
    ("name", "case"),
    [
        *(("hllc", case) for case in SYSTEM_FILES["euler"]),
        ("gas", "euler_sod"),
        ("gas", "wall_euler_stream"),
        ("water", "wall_water_stream"),
        ("gas", "euler_sonic_sod"),
        ("water", "water_wet_dam_break"),
        ("water", "water_transcritical_dam_break"),
    ],
)
def test_the_errors_fall(name, case):
    solver, problem = example(name), load_problem(case)
    assert (errors(solver, problem, 400) <= 0.6 * errors(solver, problem, 100) + 1e-14).all()


@pytest.mark.parametrize(
    ("name", "case"),
    [("hllc", "euler_simple_wave"), ("gas", "euler_simple_wave"), ("water", "water_smooth_wave")],
)
def test_a_simple_wave_shows_order_2(name, case):
    solver, problem = example(name), load_problem(case)
    orders = np.log2(errors(solver, problem, 200) / errors(solver, problem, 400))
    assert orders == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize(
    ("name", "case", "reason"),
    [
        ("gas", "euler_vacuum", "vacuum"),
        ("water", "water_dry_dam_break", "dry bed"),
        ("water", "water_lake_at_rest", "no bed"),
    ],
)
def test_pyclaw_declines_what_its_riemann_solver_cannot_do(name, case, reason):
    with pytest.raises(Unsupported, match=reason):
        list(example(name)(load_problem(case), 50, [0.0]))


@pytest.mark.parametrize(
    ("name", "tube", "wave"),
    [
        ("hllc", "euler_sonic_sod", "euler_simple_wave"),
        ("gas", "euler_sod", "euler_simple_wave_leftward"),
        ("water", "water_transcritical_dam_break", "water_smooth_wave"),
    ],
)
def test_verify_passes_a_jump_and_a_smooth_wave(name, tube, wave):
    checks = verify(example(name), [tube, wave], depth="quick")
    assert set(checks["status"]) <= {"pass", "skip"}
    passed = checks[checks["status"] == "pass"]
    assert set(passed["check"][passed["case"] == tube]) >= {"convergence", "mass", "balance"}
    assert set(passed["check"][passed["case"] == wave]) >= {"convergence", "mass", "declared_order"}
