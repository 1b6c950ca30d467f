"""The case `euler_thin_stream`, which shows a wrong shock speed in HLLC that floors hide."""

import numpy as np
import pytest

import ftlverify as ftl
from ftlverify.verification.selftest.system_solvers import (
    SYSTEM_FAMILIES,
    SystemRecipe,
    system_solver,
)

CASE, FLOOR = "euler_thin_stream", 1e-12


def shock_mach_number(gamma, pressure_ratio):
    return np.sqrt(1 + (gamma + 1) / (2 * gamma) * (pressure_ratio - 1))


def with_a_misplaced_root(gamma, pressure_ratio):
    return 1 + (gamma + 1) / np.sqrt(2 * gamma) * (pressure_ratio - 1)


def hllc_with_floors(mach_number):
    """Of first order, with the wave speeds from a linearised estimate of the middle pressure."""

    def flux(gas, left, right):
        (rho_l, u_l, p_l), (rho_r, u_r, p_r) = left, right
        c_l, c_r = gas.sound_speed(left), gas.sound_speed(right)
        middle = (p_l + p_r) / 2 + (u_l - u_r) * (rho_l + rho_r) * (c_l + c_r) / 8
        slow = u_l - c_l * mach_number(gas.gamma, np.maximum(middle / p_l, 1))
        fast = u_r + c_r * mach_number(gas.gamma, np.maximum(middle / p_r, 1))
        mass_l, mass_r = rho_l * (slow - u_l), rho_r * (fast - u_r)
        contact = (p_r - p_l + mass_l * u_l - mass_r * u_r) / (mass_l - mass_r)
        rho, u, p = upwind = np.where(contact >= 0, left, right)
        wave, q = np.where(contact >= 0, slow, fast), gas.conserved(upwind)
        energy = q[2] + (contact - u) * (rho * contact + p / (wave - u))
        star = (wave - u) / (wave - contact) * np.array([rho, rho * contact, energy])
        return gas.flux(q) + np.where((slow < 0) & (fast > 0), wave * (star - q), 0)

    def solver(problem, n_cells, times):
        edges, h = np.linspace(*problem.domain, n_cells + 1, retstep=True)
        gas, q, t = problem.system, problem.initial.averages(edges), 0.0
        for time in times:
            while t < time:
                speed = np.abs(gas.speeds(q)).max()
                if not speed < 1000 * problem.max_speed:
                    raise FloatingPointError("the time step has collapsed")
                tau = min(0.8 * h / speed, time - t)
                w = np.pad(gas.primitive(q), [(0, 0), (1, 1)], "edge")
                w = gas.primitive(q - tau / h * np.diff(flux(gas, w[:, :-1], w[:, 1:])))
                w[::2] = np.maximum(w[::2], FLOOR)
                q, t = gas.conserved(w), t + tau
            yield edges, q

    return solver


@pytest.mark.parametrize(
    ("mach_number", "case", "word"),
    [
        (with_a_misplaced_root, "euler_sod", "PASS"),
        (with_a_misplaced_root, CASE, "FAIL"),
        (shock_mach_number, CASE, "PASS"),
    ],
)
def test_a_wrong_shock_speed_fails_it(mach_number, case, word):
    with np.errstate(all="ignore"):
        checks = ftl.verify(hllc_with_floors(mach_number), case, depth="quick", jobs=1)
    assert ftl.verdict(checks).word == word


@pytest.mark.parametrize("family", SYSTEM_FAMILIES[::2])
def test_the_correct_trial_solvers_pass_it(family):
    solver = system_solver(SystemRecipe(family, 0.45, in_primitives="muscl" in family))
    problem = ftl.load_problem(CASE)
    runs = [list(solver(problem, n, [problem.final_time]))[-1] for n in (100, 193, 400)]
    assert ftl.verdict(ftl.grade(problem, runs), strict=True).passed
