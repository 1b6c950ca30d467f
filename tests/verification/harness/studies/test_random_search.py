import re
import subprocess
import sys

import numpy as np

from ftlverify.solver import load_problem, solve
from ftlverify.verification.cases.selection import cases_of_the_paper
from ftlverify.verification.harness.adapters.particles import Particles
from ftlverify.verification.harness.planning import plan
from ftlverify.verification.harness.studies.random_search import SHAPES, Example, RandomSearch


def draws(seed, count):
    random = np.random.default_rng(seed)
    return [Example.draw(random) for _ in range(count)]


def test_the_seed_alone_decides_the_examples():
    assert draws(0, 20) == draws(0, 20) != draws(1, 20)


def test_a_hundred_examples_reach_every_law_and_the_ends_of_the_ranges():
    examples = draws(0, 100)
    assert {example.shape for example in examples} == set(SHAPES)
    assert {0, 0.5, 1} < {example.theta for example in examples}
    assert {0, 1} < {share for example in examples for _, share in example.pieces}
    assert 1 in {example.n_cells for example in examples}
    assert max(example.n_cells for example in examples) > 30


def test_a_counterexample_is_made_small_and_can_be_run_again(tmp_path):
    def wrong_from_five_cells(problem, n_cells, n_steps, theta, *more, **options):
        run = solve(problem, n_cells, n_steps, theta, *more, **options)
        if n_cells >= 5:
            run.positions.setflags(write=True)
            run.positions[1:, -1] += 0.1 * np.ptp(run.positions)
        return run

    search = RandomSearch(
        cases_of_the_paper()["contact"], Particles(0, wrong_from_five_cells), 0, 20
    )
    [row] = search.rows()
    assert row["status"] == "fail"
    assert re.search(r"--cells 5 --steps 1 --theta (0|0\.5|1)\.?0? on", row["detail"])
    (tmp_path / "found.toml").write_text(
        row["detail"].partition("this problem:\n")[2], encoding="utf-8"
    )
    assert load_problem(tmp_path / "found.toml").initial.values.tolist() == [1]


def test_the_search_needs_no_hypothesis_and_leaves_no_file(tmp_path):
    [study] = plan(depth="quick", only="random-seed0-runs20")
    script = (
        "import sys; sys.modules['hypothesis'] = None\n"
        "from ftlverify.verification import verify\n"
        f"assert verify(depth='quick', only={study.id!r})['status'].tolist() == ['pass']"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert list(tmp_path.iterdir()) == []
