"""Real nights: a solver that gains and loses again, and a program whose output cannot be read."""

import json
import shlex
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from ftlverify.reports.cli import app
from ftlverify.reports.nightly import publish

# Particles that see a density reconstructed with this share of the minmod slope.
SLOPES = """import numpy as np
import ftlverify as ftl

def run(problem, n_cells, times):
    start, v = ftl.solve(problem, n_cells, times=[0]), problem.velocity
    x, ell = start.positions[0], start.ell
    for span in np.diff(times, prepend=0):
        n_steps = int(np.ceil(2 * span * v.lipschitz * v.rho_max**2 / ell))
        for _ in range(n_steps):
            rho = ell / np.diff(x)
            jumps = np.diff(rho, prepend=rho[0], append=0)
            slope = np.median([jumps[:-1], jumps[1:], 0 * rho], axis=0)
            x = x + span / n_steps * np.append(v(rho - {share} * slope / 2), v(0.0))
        yield x, ell / np.diff(x)
"""
PROGRAM = """import sys
n = int(sys.argv[1])
print("x u")
for i in range(n):
    print((i + 0.5) / n, 1.0)
print("Done soon")
"""


@pytest.fixture
def nightly(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(publish, "trend_figure", lambda *_: b"")
    common = ["nightly", "--history", "history", "--quick", "--jobs", "1", "--json"]
    return lambda *words: json.loads(CliRunner().invoke(app, [*common, *words]).stdout)


def test_a_gain_that_lowers_the_order_passes_and_its_loss_is_told(nightly):
    nights = []
    for folder, share in ("first", 0.5), ("second", 1), ("third", 0.5):
        Path(folder).mkdir()
        Path(folder, "slopes.py").write_text(SLOPES.format(share=share), encoding="utf-8")
        nights.append(nightly("jam_ahead", "--scheme", f"{folder}/slopes.py:run"))
    _, gain, loss = nights
    assert [(night["exit_status"], night["episodes"]) for night in nights] == [(0, [])] * 3
    assert 0.4 < max(1 - one["now"] / one["before"] for one in gain["gains"]) < 0.6
    assert "Gains over the baseline: the L¹ error of the step function fell" in gain["notes"][1]
    assert "--accept" in gain["notes"][2]
    assert loss["gains"] == []
    assert [one["now"] for one in loss["since_previous_run"]] == [
        one["before"] for one in gain["gains"]
    ]
    assert "Since run 2, the L¹ error of the step function rose" in loss["notes"][1]


def test_an_undecided_night_says_why_in_every_output(nightly):
    Path("program.py").write_text(PROGRAM, encoding="utf-8")
    command = shlex.join([Path(sys.executable).as_posix(), "program.py"]) + " {cells}"
    found = nightly("burgers_shock", "--run", command.replace("'", '"'))
    assert found["verdict"] == "not verified"
    assert "line 102" in found["findings"][0]["text"]
    for name in "summary.md", "index.html", "junit.xml":
        assert "line 102" in Path("history", name).read_text(encoding="utf-8")
    assert Path("history/summary.md").read_text(encoding="utf-8").count("line 102") == 1
