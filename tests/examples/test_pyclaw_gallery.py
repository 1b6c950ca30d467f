"""PyClaw's own examples, unchanged but for their number of cells, pass `ftlverify grade`."""

import importlib.util
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from ftlverify.reports.cli import app

PROBLEM = """\
final_time = {}
[flux]
formula = "{}"
[domain]
ends = {}
boundary = "{}"
[initial]
{}
"""
GALLERY = {
    "burgers_1d": (0.5, "u^2/2", [0, 1], "periodic", 'formula = "sin(2*pi*x) + 0.5"'),
    "advection_1d": (1, "u", [0, 1], "periodic", 'formula = "exp(-100*(x - 0.75)^2)"'),
    "traffic": (2, "u*(1 - u)", [-1, 1], "open", "edges = [-1, 0, 1]\nvalues = [0.75, 0.1]"),
}
SHOCK_TUBE = """\
final_time = 0.4
[system]
name = "euler"
gamma = {}
[domain]
ends = [-1, 1]
boundary = "open"
[initial]
edges = [-1, 0, 1]
density = [1, 0.125]
velocity = [0, 0]
pressure = [1, 0.1]
"""
DAM_BREAK = """\
final_time = 2
[system]
name = "shallow_water"
gravity = {}
[domain]
ends = [-5, 5]
boundary = "open"
[initial]
edges = [-5, 0, 5]
depth = [3, 1]
velocity = [0, 0]
"""
SYSTEMS = {"euler_1d.shocktube": (SHOCK_TUBE, 1.4), "shallow_1d.dam_break": (DAM_BREAK, 1.0)}
# In a process of its own, since PyClaw takes over logging.
RUN = """\
from clawpack import pyclaw
from clawpack.pyclaw.examples.{module} import setup

dimension = pyclaw.Dimension
for n_cells in (250, 500, 1000):
    pyclaw.Dimension = lambda lower, upper, _, name: dimension(lower, upper, n_cells, name=name)
    setup(outdir=str(n_cells)).run()
"""

pytestmark = pytest.mark.skipif(
    not importlib.util.find_spec("clawpack"), reason="needs the extra [clawpack]"
)


def last_frames(module, folder):
    command = [sys.executable, "-c", RUN.format(module=module)]
    subprocess.run(command, check=True, capture_output=True, cwd=folder)
    files = [str(path) for path in folder.glob("*/fort.q0010")]  # the last of ten frames
    assert len(files) == 3
    return files


def grade(problem, files, folder):
    (folder / "problem.toml").write_text(problem, encoding="utf-8")
    return CliRunner().invoke(app, ["grade", str(folder / "problem.toml"), *files])


@pytest.mark.parametrize("name", GALLERY)
def test_an_example_of_pyclaw_passes(name, tmp_path):
    files = last_frames(f"{name}.{name}", tmp_path)
    result = grade(PROBLEM.format(*GALLERY[name]), files, tmp_path)
    assert result.exit_code == 0, result.output


@pytest.fixture(scope="module", params=SYSTEMS)
def system(request, tmp_path_factory):
    """The problem with a gap for γ or g, the example's own value, and its files."""
    return *SYSTEMS[request.param], last_frames(request.param, tmp_path_factory.mktemp("frames"))


def test_an_example_of_a_system_passes(system, tmp_path):
    problem, constant, files = system
    result = grade(problem.format(constant), files, tmp_path)
    assert result.exit_code == 0, result.output
    assert "Verdict: pass" in result.output.splitlines()


@pytest.mark.parametrize("factor", [0.98, 1.02])
def test_it_fails_with_gamma_or_gravity_2_percent_off(system, factor, tmp_path):
    problem, constant, files = system
    result = grade(problem.format(factor * constant), files, tmp_path)
    assert result.exit_code == 1, result.output
    assert f" = {constant:g} would explain it" in result.output
