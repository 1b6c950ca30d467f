"""The references for systems, against 60 digits, and as the judge reads them."""

import dataclasses
import pickle
import re
import subprocess
import sys

import numpy as np
import pytest
from precise_systems import riemann_averages, simple_wave_values

from ftlverify.reference import Solution, entropy_solution, godunov, riemann
from ftlverify.reference.entropy import entropy_solutions
from ftlverify.solver import Euler, InputError, ShallowWater, SystemProblem, simple_wave, solve
from ftlverify.verification.cases.selection import load_problem, select_cases
from ftlverify.verification.cases.system_cases import SYSTEM_FILES

pytestmark = pytest.mark.filterwarnings("error")

AIR, WATER = Euler(1.4), ShallowWater(9.81)
SOD = (1, 0, 1), (0.125, 0, 0.1)
CASES = [*SYSTEM_FILES["euler"], *SYSTEM_FILES["water"]]
HARD = {
    "Sod": (AIR, *SOD),
    "pressure ratio 1e10": (AIR, (1, 0, 1e10), (1, 0, 1)),
    "both ratios 1e10": (Euler(5 / 3), (1e-10, 0, 1e-10), (1, 0, 1)),
    "vacuum given": (Euler(1.3), (0, 0, 0), (1, 0.5, 1)),
    "vacuum forms": (Euler(2.5), (1, -4, 0.4), (2, 3, 1)),
    "vacuum nearly forms": (AIR, (1, -3.7416573, 0.4), (1, 3.7416573, 0.4)),
    "nearly isothermal": (Euler(1.0001), *SOD),
    "a middle pressure that underflows": (Euler(1.001), (1, -1000, 1), (1, 1000, 1)),
    "cold streams": (AIR, (1, 1, 0), (3, -2, 1e-30)),
    "a fast frame": (AIR, (1, 1e4, 1), (0.125, 1e4, 0.1)),
    "a weak wave": (AIR, (1, 0, 1 + 1e-12), (1, 0, 1)),
    "dry bed": (WATER, (1, 0), (0, 0)),
    "the bed falls dry": (WATER, (1, -8), (0.5, 7)),
    "depth ratio 1e10": (WATER, (1e-10, 0), (1, 0)),
    "two bores": (WATER, (1, 30), (0.1, -5)),
}


def random_jump(seed):
    rng = np.random.default_rng(seed)
    system = Euler(1 + 10 ** rng.uniform(-2, 0.7)) if seed % 3 else ShallowWater(rng.uniform(1, 10))
    states = 10 ** rng.uniform(-5, 5, (2, len(system.variables)))
    states[:, 1] = rng.normal(size=2) * system.sound_speed(states.T) * 10 ** rng.uniform(-2, 1.5)
    return system, *states


def errors_and_bounds(system, left, right):
    """In L¹, for each component, when the fastest wave has nearly reached an end."""
    problem = SystemProblem.from_steps(system, [-1, 0, 1], [left, right], 1)
    exact = entropy_solution(problem, 0.9 / problem.max_speed)
    inside = [np.linspace(wave.left, wave.right, 12)[1:-1] for wave in exact.waves]
    edges = np.unique(np.concatenate([np.linspace(-1, 1, 30), *inside]))
    errors = exact.averages(edges) - riemann_averages(system, left, right, edges, exact.time)
    bounds = np.array([profile.error_bound for profile in exact.profiles])
    return np.abs(errors) @ np.diff(edges), bounds, exact


@pytest.mark.parametrize("jump", [*HARD.values(), *map(random_jump, range(24))])
def test_riemann_averages_are_within_their_bound_which_is_round_off(jump):
    errors, bounds, exact = errors_and_bounds(*jump)
    assert (errors <= bounds).all()
    assert exact.error_bound == bounds.max()
    assert bounds[0] < 2e-13 * exact.profiles[0].maximum


@pytest.mark.parametrize("name", ["Sod", "vacuum given", "dry bed"])
def test_no_digit_is_lost_on_a_million_cells(name):
    system, left, right = HARD[name]
    edges = np.linspace(-1, 1, 1_000_001)
    problem = SystemProblem.from_steps(system, [-1, 0, 1], [left, right], 0.1)
    means = entropy_solution(problem, 0.1).averages(edges)
    for i in (0, 2**14 * 28 - 1, 2**14 * 28, 470_001, 499_999, 540_000, 999_999):
        precise = riemann_averages(system, left, right, edges[i : i + 2], 0.1)
        assert means[:, [i]] == pytest.approx(precise, abs=2e-14)
    assert means[0].min() >= 0


def test_the_velocity_keeps_its_digits_up_to_a_dry_front():
    exact = entropy_solution(load_problem("water_dry_dam_break"), 0.07)
    x, c = exact.waves[0].right - np.geomspace(1e-10, 0.1, 30), np.sqrt(9.81)
    assert WATER.primitive(exact(x))[1] == pytest.approx(2 / 3 * (c + (x - 0.4) / 0.07), rel=1e-12)


@pytest.mark.parametrize("share", [0, 0.3, 0.99])
@pytest.mark.parametrize(
    ("system", "state", "amplitude", "side"),
    [(AIR, (1, 0.3, 1), 0.25, 1), (Euler(1.1), (2, -5, 9), 3, -1), (WATER, (2, 1), 2.9, -1)],
)
def test_simple_waves_follow_their_characteristics(system, state, amplitude, side, share):
    problem = simple_wave(system, state, amplitude, 0 if side < 0 else -1)
    t = share * 3 * problem.final_time
    x, values = simple_wave_values(system, state, amplitude, side, np.linspace(0, 1, 41), t)
    steepening, size = 1 / (1 - share), np.abs(values).max(axis=1, keepdims=True)
    exact = entropy_solution(problem, t)
    assert (np.abs(exact(x) - values) <= 3e-14 * steepening * size).all()
    assert exact.waves == ()
    assert exact.error_bound < 2e-13 * size.max()


@pytest.mark.parametrize("name", CASES)
def test_each_case_starts_from_its_data_and_keeps_its_balance(name):
    problem = pickle.loads(pickle.dumps(load_problem(name)))
    edges, times = np.linspace(0, 1, 101), np.linspace(0, problem.final_time, 3)
    first, _, last = entropy_solutions(problem, times)
    data = problem.initial.averages(edges)
    round_off = 1e-14 * np.abs(last.averages(edges)).max()
    assert first.averages(edges) == pytest.approx(data, abs=round_off)
    left, right = map(problem.flux, problem.far_states or data.T[[0, 0]])
    gain = (last.averages(edges) - data).mean(axis=1)
    assert gain == pytest.approx(last.time * (left - right), abs=round_off)
    assert problem.is_smooth == (not last.waves)
    assert all(0.08 < wave.left <= wave.right < 0.92 for wave in last.waves)
    sampled = np.abs(problem.system.speeds(last(np.linspace(0, 1, 4001)))).max()
    assert sampled <= problem.max_speed * (1 + 1e-12) < 1.001 * sampled
    for profile in (*first.profiles, *last.profiles):
        assert isinstance(profile, Solution)
        assert (profile.window, profile.periodic) == ((0, 1), problem.boundary == "periodic")
        assert (profile.edges[0], profile.edges[-1]) == (0, 1)


def test_only_their_groups_select_the_cases():
    assert list(select_cases(["euler", "water_*"])) == CASES
    assert not set(select_cases(["all", "*"])) & set(CASES)


def test_waves_have_names_and_constant_states_are_exact():
    problem = load_problem("euler_sonic_sod")
    exact = pickle.loads(pickle.dumps(entropy_solution(problem, 0.2)))
    assert [(w.name, w.kind, w.family, w.is_sonic) for w in exact.waves] == [
        ("the left fan", "fan", 0, True),
        ("the contact", "contact", 1, False),
        ("the right shock", "shock", 2, False),
    ]
    fan, contact, _ = exact.waves
    assert fan.left == pytest.approx(0.3 + 0.2 * (0.75 - 1.4**0.5), rel=1e-15)
    assert not np.ptp(exact.averages(np.linspace(fan.right, contact.left, 50)), axis=1).any()
    assert (
        exact.averages([-9, 0.1, 0.9, 9]).T[::2].tolist() == np.array(problem.far_states).tolist()
    )


def test_waves_may_leave_through_an_open_end():
    problem, edges = SystemProblem.from_steps(AIR, [-1, 0, 1], SOD, 3), np.linspace(-1, 1, 9)
    precise = riemann_averages(AIR, *SOD, edges, 3)
    assert entropy_solution(problem, 3).averages(edges) == pytest.approx(precise, abs=1e-14)


@pytest.mark.parametrize("drift", [0, 3, -37])
def test_a_ring_is_the_line_with_its_data_repeated(drift):
    states = np.add(SOD, [0, drift, 0])
    ring = SystemProblem.from_steps(AIR, [0, 0.5, 1], states, 0.1, "periodic")
    line = SystemProblem.from_steps(AIR, np.arange(-6, 6.1, 0.5), [*states] * 12, 0.1)
    edges, exact = np.linspace(-0.5, 1.5, 58), entropy_solution(ring, 0.1)
    expected = entropy_solution(line, 0.1).averages(edges)
    assert exact.averages(edges) == pytest.approx(expected, abs=1e-13 * np.abs(expected).max())
    places = [wave.left for wave in exact.waves]
    assert (len(places), places) == (6, sorted(np.mod(places, 1)))
    assert "the left fan from x = 0.5" in [wave.name for wave in exact.waves]


@pytest.mark.parametrize("boundary", ["open", "periodic"])
def test_constant_data_stay(boundary):
    problem = SystemProblem.from_steps(WATER, [0, 1, 2], [(2, 3), (2, 3)], 5, boundary)
    assert entropy_solution(problem, 5).averages([0, 0.3, 2]).tolist() == [[2, 2], [6, 6]]


@pytest.mark.parametrize(
    "problem",
    [
        SystemProblem.from_steps(AIR, [0, 0.4, 0.6, 1], [*SOD, SOD[0]], 0.01),
        SystemProblem.from_steps(AIR, [0, 0.9, 1], SOD, 0.01, "periodic"),
        simple_wave(WATER, (1, 0)),
    ],
)
def test_a_time_after_waves_meet_is_refused_with_the_latest_that_would_do(problem):
    with pytest.raises(InputError, match=r"meet|breaks") as refusal:
        entropy_solution(problem, 1)
    latest = float(re.search(r"(?:would do is|stop before) (\d\.\d+)", str(refusal.value))[1])
    assert entropy_solution(problem, latest).error_bound < 1e-12
    with pytest.raises(InputError, match="no exact solution is known"):
        dataclasses.replace(problem, final_time=1.001 * latest)


@pytest.mark.parametrize(
    ("system", "formulas", "bed"),
    [
        (Euler(5 / 3), ["2 + sin(x - t)", "cos(2*x + t)", "3 + x*t"], None),
        (WATER, ["2 + sin(x - t)", "cos(2*x + t)"], "x^2/3"),
    ],
)
def test_a_manufactured_source_closes_the_balance_of_every_cell(system, formulas, bed):
    stated = {"bed": bed, "manufactured": True}
    problem = SystemProblem.from_formulas(system, formulas, (0, 1), 0.5, "given", **stated)
    problem = pickle.loads(pickle.dumps(problem))
    nodes, weights = np.polynomial.legendre.leggauss(12)
    x, t, weights = 0.4 + 0.1 * nodes, 0.25 * (1 + nodes[:, None]), weights / 2
    source = problem.source(problem.exact(x, t), x, t) @ weights @ weights
    outflow = np.diff(problem.flux(problem.exact([0.3, 0.5], t)))[..., 0] @ weights
    gain = entropy_solution(problem, 0.5).averages([0.3, 0.5]) - problem.initial.averages(
        [0.3, 0.5]
    )
    assert gain.ravel() / 0.5 + outflow / 0.2 == pytest.approx(source, abs=5e-13)
    assert problem.has_a_source
    ghosts = entropy_solution(problem, 0.5).averages([-0.1, 0, 1, 1.1])
    assert ghosts == pytest.approx(problem.exact.averages([-0.1, 0, 1, 1.1], 0.5), rel=1e-14)


def test_the_lake_is_level_and_its_source_reads_the_solver_s_depth():
    lake, edges = load_problem("water_lake_at_rest"), np.linspace(0, 1, 26)
    depth, discharge = entropy_solution(lake, 0.1).averages(edges)
    assert depth + lake.bed.averages(edges) == pytest.approx(np.ones(25), abs=2e-15)
    assert not discharge.any()
    assert lake.source([3, 7], 0.25, 0) == pytest.approx([0, -9.81 * 3 * np.pi / 4], rel=1e-14)
    for name in ("euler_density_wave", "euler_sod"):
        assert not load_problem(name).has_a_source
        assert load_problem(name).source(np.ones((3, 2)), [0, 1], 0).tolist() == [[0, 0]] * 3


def test_another_gamma_gives_another_solution_and_fingerprint():
    sod = load_problem("euler_sod")
    other = dataclasses.replace(sod, system=dataclasses.replace(sod.system, gamma=2))
    assert other.far_states[0].tolist() == [1, 0, 1]
    assert entropy_solution(other, 0.1).waves[0].left == pytest.approx(0.5 - 0.1 * 2**0.5)
    assert other.fingerprint != sod.fingerprint == dataclasses.replace(sod, name="x").fingerprint


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda sod: solve(sod, 10), "a system: .* `ftlverify exact`"),
        (lambda sod: godunov(sod, 10), "system.*entropy_solution"),
        (lambda sod: riemann(sod.system, *SOD), r"call system.riemann\(left, right\)"),
        (lambda sod: entropy_solution(sod, 0.1, tolerance=1e-20), "out of reach"),
        (lambda sod: simple_wave(sod.system, SOD[0], family=1), "family must be 0 for u − c, or 2"),
        (lambda sod: entropy_solution(sod, 1e30), "polynomials overflow .* choose units"),
        (lambda sod: simple_wave(AIR, SOD[0], domain=(0, 1e-40)).initial, "polynomials overflow"),
        (lambda sod: simple_wave(Euler(1.001), SOD[0], 1900), "amplitude = 1900 overflows"),
        (lambda sod: simple_wave("euler", SOD[0]), r"a system is Euler\(gamma\) or"),
        (lambda sod: SystemProblem.from_steps(AIR, [0, 1], SOD, 1), "2 edges need 1 states"),
        (lambda sod: SystemProblem.from_formulas(AIR, "111", (0, 1), 1), "a formula for each"),
        (lambda sod: SystemProblem.from_formulas(AIR, [*"111"], (0, 1), 1, bed="0"), "has no bed"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call(load_problem("euler_sod"))


def test_jumps_and_simple_waves_do_not_import_sympy():
    code = """
import sys
from ftlverify.reference import entropy_solution
from ftlverify.solver import load_problem
for name in ("euler_sod", "water_smooth_wave"):
    entropy_solution(load_problem(name), 0.05), load_problem(name).fingerprint
assert "sympy" not in sys.modules
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
