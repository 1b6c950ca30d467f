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
