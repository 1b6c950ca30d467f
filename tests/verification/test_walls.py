"""Verdicts between reflecting walls, for functions, files and programs."""

import json
import runpy
import sys

import numpy as np
import pytest
from gas_solvers import at_the_end, hll
from own_solvers import EXAMPLES
from typer.testing import CliRunner
from wall_solvers import between_walls, rusanov

import ftlverify as ftl
from ftlverify.reports.cli import app
from ftlverify.verification.cases.selection import select_cases
from ftlverify.verification.selftest.system_solvers import SystemRecipe, system_solver

WALL_CASES = list(select_cases(["wall_euler", "wall_water"]))
GAS, NOH, WATER = "wall_euler_stream", "wall_euler_noh", "wall_water_stream_leftward"
AIR = ftl.Euler()
TWO_STREAMS = ftl.SystemProblem.from_steps(
    ftl.ShallowWater(1), [0, 0.503, 1], [(2, 0.3), (1, 0.5)], 0.08, "wall"
)
SOD_IN_A_BOX = ftl.SystemProblem.from_steps(
    AIR, [0, 0.5, 1], [(1, 0, 1), (0.125, 0, 0.1)], 0.05, "wall"
)


def as_a_function(solver, problem):
    return ftl.verify(solver, [problem], depth="quick", jobs=1)


def in_files(solver, problem):
    posed = ftl.load_problem(problem) if isinstance(problem, str) else problem
    return ftl.grade(problem, [at_the_end(solver, posed, n) for n in (100, 193, 400)])


def walls_blamed(checks):
    text = " ".join(checks["detail"])
    phrases = ("at the {} wall is", "on the side of the {} wall")
    return [side for side in ("left", "right") if any(p.format(side) in text for p in phrases)]


def test_only_their_own_groups_select_the_walls():
    assert len(WALL_CASES) == 5
    assert not set(WALL_CASES) & set(
        select_cases(["all", "*", "euler", "water", "water*", "euler*"])
    )


@pytest.mark.parametrize("case", WALL_CASES)
@pytest.mark.parametrize("family", ["roe_constant", "hll_muscl"])
def test_correct_solvers_pass_with_every_component_conserved(family, case):
    checks = as_a_function(system_solver(SystemRecipe(family, 0.45, in_primitives=True)), case)
    assert ftl.verdict(checks, strict=True).passed
    assert set(checks["status"][checks["check"] == "mass"]) == {"pass"}


def test_wall_heating_is_there_and_passes():
    solver = between_walls(hll)
    assert at_the_end(solver, ftl.load_problem(NOH), 400)[1][0, 0] < 3.95
    assert ftl.verdict(in_files(solver, NOH)).heading == "PASS"


@pytest.mark.parametrize("judge", [as_a_function, in_files])
def test_a_wall_needs_no_ghost_cells(judge):
    assert ftl.verdict(judge(between_walls(rusanov, wall_flux=True), WATER)).heading == "PASS"


def nodes_on_the_walls(problem, n_cells, times):
    """Rusanov's scheme in point values, which starts with u = 0 on the walls."""
    system, (x, h) = problem.system, np.linspace(*problem.domain, n_cells + 1, retstep=True)
    w = system.primitive(problem.initial(x))
    w[1, [0, -1]] = 0
    q = system.conserved(w)
    for interval in np.diff(times, prepend=0):
        n_steps = int(np.ceil(interval * problem.max_speed / (0.8 * h)))
        for _ in range(n_steps):
            padded = np.pad(q, [(0, 0), (1, 1)], "reflect")
            padded[1, [0, -1]] *= -1
            q = q - interval / n_steps / h * np.diff(rusanov(system, padded[:, :-1], padded[:, 1:]))
        yield x, q


@pytest.mark.parametrize("judge", [as_a_function, in_files])
def test_nodes_on_the_walls_may_start_at_rest(judge):
    assert ftl.verdict(judge(nodes_on_the_walls, GAS)).heading == "PASS"


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize("fault", ["not_reflected", "one_cell_off"])
@pytest.mark.parametrize(
    ("judge", "problem", "causes"),
    [(as_a_function, WATER, ["boundary"]), (in_files, GAS, []), (in_files, TWO_STREAMS, [])],
)
def test_a_wrong_wall_fails_and_is_named(judge, problem, causes, fault, side):
    checks = judge(between_walls(**{side: fault}), problem)
    verdict = ftl.verdict(checks)
    assert (verdict.word, verdict.mistakes, walls_blamed(checks)) == ("FAIL", causes, [side])


def test_two_open_ends_keep_the_mass_and_still_fail():
    checks = in_files(between_walls(left="not_reflected", right="not_reflected"), GAS)
    assert (ftl.verdict(checks).word, walls_blamed(checks)) == ("FAIL", ["left", "right"])
    mass = checks[checks["check"] == "mass"].set_index("component")["status"]
    assert mass.to_dict() == {"density": "pass", "momentum": "fail", "energy": "pass"}


def test_a_leak_in_noh_s_problem_is_located():
    assert walls_blamed(in_files(between_walls(left="one_cell_off"), NOH)) == ["left"]


@pytest.mark.parametrize(
    ("solver", "problem"),
    [
        (between_walls(right="one_cell_off", points=True), WATER),
        (between_walls(right="not_reflected"), SOD_IN_A_BOX),
    ],
)
def test_a_wrong_wall_that_no_check_sees_is_a_warning(solver, problem):
    checks = as_a_function(solver, problem)
    verdict = ftl.verdict(checks)
    assert (verdict.heading, verdict.mistakes) == ("PASS WITH WARNINGS", ["boundary"])
    assert walls_blamed(checks) == ["right"]


@pytest.mark.parametrize(("judge", "causes"), [(as_a_function, ["speed"]), (in_files, [])])
def test_a_wrong_clock_is_not_blamed_on_a_wall(judge, causes):
    checks = judge(between_walls(clock=1.1), WATER)
    verdict = ftl.verdict(checks)
    assert (verdict.word, verdict.mistakes, walls_blamed(checks)) == ("FAIL", causes, [])


def test_the_hllc_example_passes_between_walls():
    hllc = runpy.run_path(str(EXAMPLES / "hllc.py"))["hllc"]
    assert ftl.verdict(as_a_function(hllc, NOH)).heading == "PASS"


PROGRAM = """
import sys
import numpy as np

n, mirrored = int(sys.argv[1]), int(sys.argv[3])
q, steps = np.array([[1.0], [-1.5]]).repeat(n, axis=1), n // 2
for _ in range(steps):
    h, m = u = np.c_[q[:, 0] * [1, -1], q, q[:, mirrored] * [1, -1]]
    f = np.array([m, m**2 / h + 9.81 * h**2 / 2])
    q -= 0.09 / steps * n * np.diff(f[:, 1:] + f[:, :-1] - 5 * np.diff(u)) / 2
np.savetxt(sys.argv[2], np.c_[(np.arange(n) + 0.5) / n, q.T], "%.10g", header="x depth discharge")
"""


@pytest.mark.parametrize(("mirrored", "status"), [(-1, 0), (-2, 1)])
def test_a_program_between_walls(tmp_path, mirrored, status):
    (tmp_path / "tank.py").write_text(PROGRAM, encoding="utf-8")
    command = f"{sys.executable} {tmp_path / 'tank.py'} {{cells}} {{out}} {mirrored}"
    result = CliRunner().invoke(
        app, ["grade", WATER, "--run", command, "--depth", "quick", "--json"]
    )
    assert result.exit_code == status
    details = " ".join(check["detail"] for check in json.loads(result.stdout)["checks"])
    assert ("on the side of the right wall" in details) == bool(status)
