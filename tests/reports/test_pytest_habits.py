"""The suite selects, lists and fails as any pytest suite does."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from own_solvers import EXAMPLES, write_solver

from ftlverify.reports.whole_studies import batches
from ftlverify.verification.harness.planning import plan

SUITE = Path(__file__).parents[2] / "verification"
ONE_STUDY = "figure1_left-theta0-courant0.5"
# A plugin under which the θ-scheme's densities are too high by half from the second step on.
TOO_DENSE = """
from ftlverify.verification.harness.adapters.particles import Particles
right = Particles.run
def wrong(*arguments):
    run = right(*arguments)
    run.densities[2:] *= 1.5
    return run
Particles.run = wrong
"""


def run_pytest(folder, *words):
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", *map(str, words)]
    return subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", timeout=600)


def listed(folder, *words):
    done = run_pytest(folder, "--collect-only", "-q", *words)
    return [line for line in done.stdout.splitlines() if "::" in line]


def claim_of(test_id):
    return re.search(r"::test_(\w+)", test_id)[1]


@pytest.fixture(scope="module")
def whole_listing():
    return listed(SUITE.parent, "verification")


def test_each_row_is_one_test(whole_listing):
    rows = [f"test_{key}[{study.id}]" for study in plan() for key in study.keys]
    assert sorted(test_id.partition("::")[2] for test_id in whole_listing) == sorted(rows)


def test_the_main_claims_come_first_and_the_harness_last(whole_listing):
    claims = list(dict.fromkeys(map(claim_of, whole_listing)))
    assert claims[:4] == ["maximum_principle", "tv_monotone", "sqrt_in_time", "convergence"]
    of_the_harness = ["/selftest/" in test_id for test_id in whole_listing]
    assert any(of_the_harness)
    assert of_the_harness == sorted(of_the_harness)


def test_xdist_keeps_the_tests_of_a_study_together(whole_listing):
    studies = [test_id.partition("[")[2] for test_id in whole_listing]
    found = batches(whole_listing)
    assert len(set(zip(studies, found, strict=True))) == len(set(studies)) == len(set(found))
    of_a_system = "test_mass[a:density] test_mass[b:density] test_bounds[a:energy] test_other[a]"
    ids = [f"file.py::{name}" for name in [*of_a_system.split(), "test_any_case[any_case]"]]
    assert batches(ids) == [0, 1, 0, 3, 1]


def test_one_file_is_one_claim(whole_listing):
    found = listed(SUITE.parent, "verification/test_total_variation.py")
    assert found == [test_id for test_id in whole_listing if claim_of(test_id) == "tv_monotone"]


def test_k_selects_by_case_by_check_and_by_both(whole_listing):
    def is_chosen(test_id):
        by_both = "[contact-" in test_id and claim_of(test_id) == "maximum_principle"
        return by_both or test_id.endswith(f"::test_cell_mass[{ONE_STUDY}]")

    expression = f"(contact and maximum_principle) or {ONE_STUDY}-cell_mass"
    found = listed(SUITE.parent, "verification", "-k", expression)
    assert found == list(filter(is_chosen, whole_listing))
    assert len(found) > 10


@pytest.mark.parametrize("start", [(SUITE,), ("--pyargs", "ftlverify.verification")])
def test_a_failure_shows_its_line_and_its_id_can_be_pasted_back(start, tmp_path):
    (tmp_path / "too_dense.py").write_text(TOO_DENSE, encoding="utf-8")
    options = "-p", "too_dense", "--ftl-depth=quick"
    done = run_pytest(tmp_path, *start, *options, "-k", f"{ONE_STUDY}-maximum_principle")
    assert re.search(r"^>\s+assert_at_most\($", done.stdout, re.MULTILINE), done.stdout
    assert "0 < R_i^m ≤ R" in done.stdout
    assert f"repeat with: ftlverify verify --only {ONE_STUDY}" in done.stdout
    assert "conftest.py" not in done.stdout

    (test_id,) = re.findall(r"^FAILED (\S+)", done.stdout, re.MULTILINE)
    again = run_pytest(tmp_path, *start[:-1], test_id, *options, "--showlocals")
    assert "1 failed in" in again.stdout, again.stdout + again.stderr
    assert re.search(r"^R += 1.0$", again.stdout, re.MULTILINE)


def test_a_failure_of_a_users_solver_shows_its_line_too(tmp_path):
    body = "return ((edges, 1.1 * values) for edges, values in rusanov(problem, n_cells, times))"
    options = (
        f"--ftl-scheme={write_solver(tmp_path, body)}",
        f"--ftl-problem={EXAMPLES / 'figure1_left.toml'}",
    )
    done = run_pytest(tmp_path, f"{SUITE / 'test_any_solver.py'}::test_mass", *options)
    assert re.search(r"^>\s+assert_holds\(conserves_mass\(study\)\)", done.stdout, re.MULTILINE)


def test_an_edited_copy_of_the_suite_is_not_passed_by_the_installed_one(tmp_path):
    copy = shutil.copytree(SUITE, tmp_path / "verification") / "test_time_estimates.py"
    copy.write_text(copy.read_text("utf-8").replace("= 4 * np", "= 0.004 * np"), "utf-8")
    done = run_pytest(tmp_path, copy, "--ftl-depth=quick")
    assert done.returncode != 0
    assert "pip install -e ." in done.stdout
