"""`grade` passes correct solvers, and fails wrong ones whatever their files look like."""

import json
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from ftlverify.reports.cli import app
from ftlverify.solver import (
    Density,
    InputError,
    Problem,
    Profile,
    ScalarProblem,
    Velocity,
    load_problem,
    solve,
)
from ftlverify.verification import grade, verify
from ftlverify.verification.selftest.draws import make_solver

TOML = Path(__file__).parents[2] / "examples" / "figure1_left.toml"
PROBLEM = load_problem(TOML)
CELLS = (200, 400, 800)


def even(n):
    return np.linspace(-2.03, 1.9, n + 1)


def stretched(n):
    return np.sinh(np.linspace(-1.45, 1.4, n + 1))


def refined(n):
    return np.r_[np.linspace(-2.03, 0.1, n // 4, endpoint=False), np.linspace(0.1, 1.9, n)]


def volumes(n, mesh=even, *, sample=False, speed=1.0, end=0.5, roe=False, leak=0.0):
    """Godunov's scheme for f = ρ (½ − ρ), with a choice of mistakes."""
    edges, data = mesh(n), PROBLEM.initial
    h = np.diff(edges)
    rho = data(edges[1:] - h / 2) if sample else np.diff(data.cumulative(edges)) / h
    steps = int(1.3 * end / h.min()) + 1

    def f(u):
        return speed * u * (0.5 - u)

    for _ in range(steps):
        a, b = np.r_[0, rho], np.r_[rho, 0]
        flux = np.minimum(f(np.minimum(a, 0.25)), f(np.maximum(b, 0.25)))
        if roe:
            flux = np.where(a + b < 0.5, f(a), f(b))
        rho = rho - end / steps / h * np.diff(flux)
    return edges, rho * (1 - leak)


def particles(n):
    density = solve(PROBLEM, n).density(0.5)
    return density.edges, density.values


@pytest.fixture
def write(tmp_path):
    def files(solver=volumes, cells=CELLS, fmt="%.17g", as_cells=False, **options):
        paths = [tmp_path / f"{i}-{n}.csv" for i, n in enumerate(cells)]
        for path, n in zip(paths, cells, strict=True):
            x, rho = solver(n, **options)
            columns = [x[:-1], x[1:]] if as_cells else [(x[1:] + x[:-1]) / 2]
            np.savetxt(path, np.column_stack([*columns, rho]), fmt, ",")
        return paths

    return files


def outcome(checks):
    """The checks that apply and did not pass: each with "fail", or with the kind of its skip."""
    rows = checks[(checks["status"] != "pass") & (checks["skip_kind"] != "not applicable")]
    return {(row.check, row.skip_kind or row.status) for row in rows.itertuples()}


def not_passed(paths, tolerance=0.0, **declaration):
    return outcome(grade(PROBLEM, paths, tolerance=tolerance, **declaration))


def causes(checks):
    return set(checks["cause"]) - {""}


def finals(solver, case, cells=CELLS):
    problem = load_problem(case)
    return [list(solver(problem, n, [0, problem.final_time]))[-1] for n in cells]


@pytest.mark.parametrize("fmt", ["%.17g", "%.6g", "%.5f"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"as_cells": True},
        {"sample": True},
        {"mesh": stretched},
        {"mesh": refined, "sample": True},
        {"mesh": lambda n: (np.arange(n + 1) - n / 2 - 0.5) * 4 / n, "sample": True},
        {"solver": particles, "as_cells": True},
        {"cells": (730, 150, 333)},
    ],
    ids=["centres", "cells", "sampled", "stretched", "refined", "on jumps", "particles", "ratios"],
)
def test_correct_solvers_pass(write, options, fmt):
    assert not_passed(write(fmt=fmt, **options)) == set()


@pytest.mark.parametrize(("sample", "fmt"), [(False, "%.6g"), (True, "%.17g")])
@pytest.mark.parametrize(
    ("fault", "check"),
    [
        ({"speed": 1.02}, "transport"),
        ({"speed": 0.98}, "transport"),
        ({"end": 0.55}, "transport"),
        ({"roe": True, "mesh": lambda n: np.linspace(-2, 2, n + 1)}, "convergence"),
        ({"leak": 1e-4}, "mass"),
        ({"leak": 1.0}, "mass"),
        ({"leak": -0.01}, "bounds"),
    ],
    ids=["fast", "slow", "late", "expansion shock", "leak", "all zero", "gain"],
)
def test_wrong_solvers_fail(write, fault, check, sample, fmt):
    assert (check, "fail") in not_passed(write(fmt=fmt, sample=sample, **fault))


@pytest.mark.parametrize("fmt", ["%.1f", "%.2f", "%.2g"])
@pytest.mark.parametrize("fault", [{"leak": 0.003}, {"speed": 1.02}, {"end": 0}])
def test_few_digits_excuse_nothing(write, fault, fmt):
    paths = write(fmt=["%.17g", fmt], **fault)
    assert not_passed(paths)


def test_few_digits_do_not_fail_a_correct_solver(write):
    assert {status for _, status in not_passed(write(fmt=["%.17g", "%.2f"]))} == {"undecided"}


def test_short_but_exact_positions_excuse_no_leak(write):
    paths = write(
        cells=(100, 400), fmt="%.12g", mesh=lambda n: np.linspace(-2, 2, n + 1), leak=1e-6
    )
    assert not_passed(paths) == {("mass", "fail")}


def wiggling(n):
    edges, rho = volumes(n)
    return edges, rho + np.r_[0, -1e-3, 1e-3, np.zeros(n - 3)]


def test_what_is_not_promised_is_shown(write):
    paths = write(wiggling)
    assert not_passed(paths) == {("bounds", "fail"), ("total_variation", "fail")}
    assert not_passed(paths, bounds=False, tv=False) == {
        ("bounds", "not promised"),
        ("total_variation", "not promised"),
    }


def test_tolerance(write):
    paths = write(leak=1e-6)
    assert not_passed(paths, tolerance=2e-6) == set()
    assert not_passed(paths, tolerance=5e-7) == {("mass", "fail")}


@pytest.mark.parametrize("cells", [(400,), (400, 400), (400, 440)])
def test_one_mesh_size_shows_no_convergence(write, cells):
    assert not_passed(write(cells=cells)) == {("convergence", "undecided")}


def test_a_file_that_the_fit_leaves_out_must_be_right_too(write):
    paths = write(lambda n: volumes(n, end=0.25 if n == 300 else 0.5), cells=(200, 300, 400))
    assert not_passed(paths) == {("convergence", "fail")}
    assert not_passed(write(cells=(200, 300, 400))) == set()


@pytest.mark.parametrize(
    ("leak", "expected"), [(0, set()), (1e-3, {"undecided"}), (1e-2, {"fail"})]
)
def test_a_tail_that_leaves_the_mesh_is_told_from_a_leak(write, leak, expected):
    """The jumps lie inside cells, where some quadrature of the data loses 1e-3 of the mass."""
    paths = write(cells=(200, 400), mesh=lambda n: np.linspace(-1.3, 1.4, n + 1), leak=leak)
    assert {status for check, status in not_passed(paths) if check == "mass"} == expected


def test_an_exact_solver_passes(write):
    drift = Problem(Velocity.from_formula("1"), Density.piecewise_constant([0, 1], [0.5]), 2)
    paths = write(lambda n: (np.linspace(2, 3, n + 1), np.full(n, 0.5)), as_cells=True)
    assert not outcome(grade(drift, paths))


def test_files_are_judged_by_the_checks_of_verify_into_its_table(write):
    graded, verified = grade(TOML, write()), verify(make_solver("rusanov"), TOML, depth="quick")
    assert list(graded) == list(verified)
    assert set(graded["check"]) < set(verified["check"])


@pytest.mark.parametrize(
    ("case", "cut"), [("figure1_left", (-0.5, 2)), ("burgers_shock", (-0.2, 0.4))]
)
def test_a_mesh_that_does_not_cover_the_solution_is_told_so(case, cut):
    def within(edges, u):
        kept = np.flatnonzero((edges >= cut[0]) & (edges <= cut[1]))
        return edges[kept], u[kept[:-1]]

    checks = grade(case, [within(*final) for final in finals(make_solver("rusanov"), case)])
    assert {kind for _, kind in outcome(checks)} == {"undecided"}
    assert checks.set_index("check").loc["convergence", "detail"].count("[domain]") == 1


@pytest.mark.parametrize("boundary", ["periodic", "open"])
def test_a_run_with_other_ends_is_not_blamed_on_the_wave_speeds(boundary):
    meant = ScalarProblem(
        PROBLEM.flux,
        PROBLEM.initial,
        0.5,
        boundary,
        **{"far_states": (0.8, 0.4)} if boundary == "open" else {},
    )
    runs = [list(make_solver("godunov")(meant, n, [0, 0.5]))[-1] for n in CELLS]
    assert not outcome(grade(meant, runs))
    checks = grade(PROBLEM, runs)
    words = " ".join(checks["detail"])
    assert {kind for _, kind in outcome(checks)} == {"undecided"}
    assert "[domain]" in words
    assert "nan" not in words
    assert not causes(checks)


@pytest.mark.parametrize("mistake", ["overshoots", "stops_short"])
def test_a_run_that_misses_the_time_by_under_a_step_never_fails(mistake):
    named = 0
    for courant in np.linspace(0.5, 0.95, 10):
        solver = make_solver("godunov", mistake=mistake, courant=courant)
        checks = grade(PROBLEM, finals(solver, "figure1_left"))
        assert "fail" not in set(checks["status"])
        assert causes(checks) <= {"final-time"}
        named += bool(causes(checks))
    assert named >= 6


@pytest.mark.parametrize(("cells", "kind"), [(CELLS, "undecided"), ((231, 470, 900), "fail")])
def test_a_small_factor_is_told_from_a_last_step_by_meshes_that_are_not_nested(cells, kind):
    solver = make_solver("godunov", mistake="flux_factor", size=2e-3)
    assert outcome(grade(PROBLEM, finals(solver, "figure1_left", cells))) == {("balance", kind)}


@pytest.mark.parametrize(
    ("family", "mistake", "case", "cause"),
    [
        ("rusanov", "half_cell_shift", "figure1_left", "shift"),
        ("godunov", "half_cell_shift", "burgers_shock", "shift"),
        ("muscl", "half_cell_shift", "burgers_sine", "shift"),
        ("rusanov", "dx_between_points", "figure1_left", "speed"),
        ("muscl", "flux_factor", "advection_sine", "speed"),
        ("godunov", "no_entropy_fix", "burgers_transonic_fan", "entropy"),
        ("godunov", "non_conservative", "burgers_sine_broken", "conservation"),
    ],
)
def test_one_time_shows_the_cause(family, mistake, case, cause):
    assert causes(grade(case, finals(make_solver(family, mistake=mistake), case))) == {cause}


@pytest.mark.parametrize(
    ("family", "mistake", "values", "expected"),
    [
        ("weno", None, None, (set(), set())),
        ("weno_points", None, None, (set(), set())),
        ("weno", "swapped_weights", None, ({("declared_order", "fail")}, set())),
        ("weno_points", None, "averages", ({("declared_order", "fail")}, {"sampling"})),
    ],
)
def test_a_high_order_is_judged_on_the_values_own_kind(family, mistake, values, expected):
    runs = finals(make_solver(family, mistake=mistake), "burgers_sine", (50, 100, 200))
    checks = grade("burgers_sine", runs, order=5, bounds=False, tv=False, values=values)
    assert (
        {pair for pair in outcome(checks) if pair[1] != "not promised"},
        causes(checks),
    ) == expected


@pytest.mark.parametrize("courant", [0.3, 0.31, 0.32, 0.33])
def test_a_staggered_scheme_may_start_from_samples_on_the_other_mesh(courant):
    runs = finals(
        make_solver("central", sampled=True, courant=courant), "figure1_left", (110, 230, 470)
    )
    checks = grade(PROBLEM, runs, bounds=False, tv=False)
    assert "fail" not in set(checks["status"])
    assert not causes(checks)


def test_a_tolerance_does_not_make_a_staggered_scheme_lose_mass():
    problem, runs = load_problem("bump_smooth"), []
    for n_cells in (101, 202, 404):
        edges, h = np.linspace(*problem.domain, n_cells + 1, retstep=True)
        u = problem.initial(edges[:-1] + h / 2)
        n_steps = int(problem.final_time * problem.max_speed / (0.4 * h)) | 1
        for step in range(n_steps):  # Lax–Friedrichs, to the right and back
            u = np.pad(u, (step % 2, 1 - step % 2))
            u = (u[1:] + u[:-1]) / 2 - problem.final_time / n_steps / h * np.diff(problem.flux(u))
        runs.append((edges + h / 2, u))
    checks = grade(problem, runs, tolerance=1e-3).set_index("check")
    assert checks.loc["mass", "measured"] < 1e-14


def test_the_wide_cells_at_the_tip_of_a_fan_are_no_wrong_jump():
    assert not outcome(grade(PROBLEM, map(particles, (50, 100, 200))))


@pytest.mark.parametrize(
    ("family", "mistake", "size", "case", "cells"),
    [
        ("muscl", "flux_factor", 5e-3, "advection_sine", (100, 200, 400)),
        ("muscl", "flux_factor", 5e-2, "burgers_sine", (25, 50, 100)),
        ("godunov", "flux_factor", 5e-3, "advection_square", (130, 300, 410)),
        ("godunov", "flux_factor", 1e-8, "burgers_shock", CELLS),
        ("godunov", "interior_leak", 1e-3, "burgers_shock", CELLS),
        ("godunov", "interior_leak", 1e-6, "burgers_shock", CELLS),
    ],
)
def test_a_defect_that_stays_does_not_pass_for_being_under_a_cell(
    family, mistake, size, case, cells
):
    checks = grade(case, finals(make_solver(family, mistake=mistake, size=size), case, cells))
    assert outcome(checks)
    assert "final-time" not in causes(checks)


def test_an_overshoot_that_reads_the_same_on_round_numbers_of_cells_does_not_fail():
    def overshooting(n):
        problem = load_problem("burgers_shock")
        return list(make_solver("godunov")(problem, n, [0, 1.0025 * problem.final_time]))[-1]

    assert {
        kind for _, kind in outcome(grade("burgers_shock", map(overshooting, (100, 150, 250))))
    } == {"undecided"}


def test_single_precision_is_recognised_from_the_digits(write):
    def single(n):
        edges, rho = volumes(n, leak=3e-7)
        return edges, rho.astype(np.float32)

    assert not_passed(write(single)) == not_passed(write(single, fmt=["%.17g", "%.9g"])) == set()
    assert not_passed(write(fmt=["%.17g", "%.9g"], leak=3e-7)) == {("mass", "fail")}


@pytest.mark.parametrize(
    ("solutions", "options", "words"),
    [
        ([], {}, "no solutions"),
        ([1.0], {}, "a path, or a pair"),
        ([], {"tolerance": 2}, "relative"),
    ],
)
def test_bad_input(solutions, options, words):
    with pytest.raises(InputError, match=words):
        grade(PROBLEM, solutions, **options)


def test_the_page_is_written_and_an_order_that_cannot_be_shown_is_no_pass(write, tmp_path):
    words = [
        "grade",
        "figure1_left",
        *map(str, write()),
        "--order",
        "2",
        "--out",
        str(tmp_path / "out"),
    ]
    done = CliRunner().invoke(app, words)
    assert done.exit_code == 2
    assert "smooth solution" in done.stdout
    assert "<img" in (tmp_path / "out" / "index.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "status", "verdict"),
    [({}, 0, "pass"), ({"leak": 0.01}, 1, "fail"), ({"cells": [100]}, 2, "inconclusive")],
)
def test_the_command(write, options, status, verdict):
    arguments = ["grade", str(TOML), *map(str, write(**options))]
    text, data = (CliRunner().invoke(app, arguments + flags) for flags in ([], ["--json"]))
    assert text.exit_code == data.exit_code == status
    assert text.stdout.endswith(f"Verdict: {verdict}\n")
    result = json.loads(data.stdout, parse_constant=pytest.fail)
    assert result["verdict"] == verdict
    assert f"{result['files'][-1]['l1_error']:.4e}" in text.stdout


def test_a_weak_expansion_shock_does_not_pass_for_its_small_error():
    case = load_problem("burgers_shock")
    data = Profile.piecewise_constant([-1, 0, 1], [-0.1, 1])
    problem = ScalarProblem(case.flux, data, 0.5, "open")
    for mistake, expected in ((None, set()), ("no_entropy_fix", {"entropy"})):
        solver = make_solver("godunov", mistake=mistake)
        checks = grade(problem, [list(solver(problem, n, [0, 0.5]))[-1] for n in CELLS])
        assert causes(checks) == expected
        assert bool(outcome(checks)) == bool(mistake)


def test_data_that_start_half_a_cell_off_are_not_blamed_on_the_last_step():
    problem, runs = load_problem("buckley_leverett"), []
    for n_cells in (400, 750, 1600):
        edges, h = np.linspace(*problem.domain, n_cells + 1, retstep=True)
        u = problem.initial.averages(edges + h / 2)
        n_steps = int(problem.final_time * problem.max_speed / (0.9 * h)) + 1
        for _ in range(n_steps):
            u = u - problem.final_time / n_steps / h * np.diff(problem.flux(np.r_[u[0], u]))
        runs.append((edges, u))
    assert causes(grade(problem, runs)) <= {"shift"}
