"""A user's own claims: in `verify`, under pytest, on the page and in a nightly history."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from particle_steps import euler, speeds
from typer.testing import CliRunner

import ftlverify as ftl
from ftlverify.reports.cli import app
from ftlverify.reports.document.markup import latex_text

HEAD = "import numpy as np\nimport ftlverify as ftl\n"
LOW = '''
@ftl.claim("Lemma <b>1")
def test_low(run):
    """The density x_i stays under 100% of {bound}."""
    ftl.assert_at_most(run.densities, {bound}, at=["step", "cell"])
'''


def tried(*tests, scheme=None):
    claims = [ftl.claim("mine")(test) for test in tests]
    return ftl.verify(scheme, "figure1_left", claims=claims, only="*-claims")


def test_a_claim_gets_every_step_for_each_theta_and_courant_number():
    seen = []

    def test_seen(run):
        """First line
        and second.

        Not this.
        """
        seen.append((run.theta, round(run.courant, 3)))
        assert type(run) is ftl.Run
        assert run.steps.tolist() == list(range(run.n_steps + 1))

    checks = tried(test_seen)
    assert {(0, 0.5), (0.5, 0.5), (1, 0.999), (0, 1000)} < set(seen)
    assert len(seen) == len(checks) == 9
    found = checks[["check", "status", "origin", "source", "statement"]].drop_duplicates()
    assert found.to_numpy().tolist() == [["seen", "pass", "user", "mine", "First line and second."]]


def test_the_worst_value_its_bound_and_its_place_are_recorded():
    def test_low(run):
        ftl.assert_at_most(run.densities, 0.75, allowance=0.01, at=["step", "cell"])

    row = tried(test_low).iloc[0]
    assert (row["status"], row["bound"], row["place"]) == ("fail", 0.76, "at step 0, cell 0")
    assert row["measured"] == pytest.approx(0.8)


def test_a_plain_assert_that_fails_is_a_violation_without_a_number():
    def test_low(run):
        assert run.densities.max() < 0.5, "too dense"

    checks = tried(test_low)
    assert checks["measured"].isna().all()
    assert checks["detail"].str.contains("too dense").all()
    assert ftl.verdict(checks).outcomes == {"fail": 9}


def holds_in_a_helper(run):
    assert run.n_cells == 64


@pytest.mark.parametrize(
    "test",
    [
        lambda run: holds_in_a_helper(run),
        lambda run: np.testing.assert_array_less(run.densities, 1),
        lambda run: ftl.assert_at_most(0, 1) if run.theta == 1 else None,
    ],
)
def test_an_assertion_on_some_run_is_enough(test):
    assert ftl.verdict(tried(test)).heading == "PASS"


def empty_loop(run):
    for density in run.densities[run.densities > 2]:
        assert density < 1


@pytest.mark.parametrize("test", [empty_loop, lambda run: None, lambda run: pytest.skip("no")])
def test_a_claim_that_never_asserts_keeps_the_whole_run_from_passing(test):
    checks = ftl.verify(None, "figure1_left", claims=ftl.claim("mine")(test), only="*1-courant0.5*")
    assert "pass" in set(checks["status"])
    assert ftl.verdict(checks).word == "NOT VERIFIED"
    assert "No run reached an assertion" in str(ftl.verdict(checks))


@pytest.mark.parametrize(
    ("test", "words"),
    [
        (lambda run: run.densitys, "raised AttributeError in line"),
        (lambda run: run.densities.max() < 1, "where it should assert"),
        (lambda run: sys.exit(0), "raised SystemExit"),
        (lambda run: ftl.assert_at_most(np.emath.sqrt(-99 * run.densities), 1), "is complex"),
        (lambda run: ftl.assert_at_most(np.ma.masked_greater(run.densities, 0.5), 0.5), "masked"),
    ],
)
def test_a_claim_that_raises_fails_alone_and_blames_neither_the_scheme_nor_us(test, words):
    checks = tried(test, holds_in_a_helper).set_index("check")
    assert set(checks["status"]["holds_in_a_helper"]) == {"pass"}
    assert checks["detail"]["<lambda>"].str.contains(words).all()
    assert ftl.verdict(checks.reset_index()).word == "FAIL"
    assert "solver" not in str(ftl.verdict(checks.reset_index()))


def test_a_claim_cannot_change_the_run_of_another():
    def test_first(run):
        run.densities[:] = 9
        assert run.densities.any()

    def test_second(run):
        ftl.assert_at_most(run.densities, 1)

    assert set(tried(test_first, test_second)["status"]) == {"pass"}


def test_a_claim_runs_on_a_users_step_and_is_refused_for_a_solver_on_a_mesh():
    step = ftl.particle_scheme(courant=0.5)(euler(speeds))
    settings = tried(holds_in_a_helper, scheme=step)["setting"].tolist()
    assert settings == ["courant0.25-claims", "courant0.4995-claims"]
    with pytest.raises(ftl.InputError, match="needs the particles at every step"):
        tried(holds_in_a_helper, scheme=lambda problem, n_cells, times: None)


def test_a_selection_that_leaves_out_the_claims_is_refused():
    with pytest.raises(ftl.InputError, match="selects no study of your claims"):
        ftl.verify(claims=ftl.claim("mine")(holds_in_a_helper), only="*-courant0.5")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def write(folder, name, text):
    (folder / name).write_text(HEAD + text, encoding="utf-8")
    return name


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        ([LOW, LOW], "two claims are named low"),
        ([LOW + LOW], "two claims in test_0.py are named test_low"),
        ([LOW.replace("test_low", "test_tv_monotone")], "yours and one of ftlverify's"),
        (["def test_low(run): pass"], "holds no claim"),
        (["@ftl.claim\ndef test_low(run): pass"], "line 3.*needs the place"),
        (["@ftl.claim('a')\ndef test_low(run, other): pass"], "one parameter"),
    ],
)
def test_files_that_cannot_be_meant_are_refused(folder, texts, words):
    files = [write(folder, f"test_{i}.py", text.format(bound=1)) for i, text in enumerate(texts)]
    with pytest.raises(ftl.InputError, match=words):
        ftl.verify(claims=files, only="*-claims")


@pytest.mark.parametrize(
    ("call", "word"), [("check(run)", "PASS"), ("statistics.mean([1, 2])", "NOT VERIFIED")]
)
def test_a_plain_assert_counts_in_any_file_of_the_users_and_in_no_library(folder, call, word):
    (folder / "lemmas").mkdir()
    write(folder, "lemmas/helper.py", "def check(run):\n    assert run.n_cells == 64\n")
    imports = "import statistics\nfrom lemmas.helper import check\n"
    file = write(folder, "mine.py", f"{imports}@ftl.claim('a')\ndef test_it(run):\n    {call}\n")
    checks = ftl.verify(None, "figure1_left", claims=file, only="*1-courant0.5*")
    assert ftl.verdict(checks).word == word


def test_the_symbols_of_a_statement_are_typeset():
    statement = "∀ t ∈ ℝ: ∑ᵢ |Δρᵢⁿ⁺¹| ≈ ∫ ∂ₓv · Φ × 3, and Σ ≠ ±Γ"
    assert "U+" not in latex_text(statement)
    assert latex_text("Δρᵢⁿ") == r"$\Delta$$\rho$$_{i}$$^{n}$"


def command(words):
    done = CliRunner().invoke(app, [*words.split(), "--jobs", "1"], catch_exceptions=False)
    return done.exit_code, done.stdout


def test_the_page_and_the_tables_keep_the_claims_apart_and_their_text_as_text(folder):
    write(folder, "mine.py", LOW.format(bound=0.5))
    status, said = command("verify figure1_left --claims mine.py --only *1-courant0.5* --out out")
    assert status == 1
    assert "--claims mine.py --only figure1_left-theta1-courant0.5-claims" in said
    page = (folder / "out" / "index.html").read_text(encoding="utf-8")
    assert "Your own claims" in page
    assert "x_i stays under 100% of 0.5" in page
    assert "Lemma &lt;b&gt;1" in page
    claims = pd.read_csv(folder / "out" / "tables" / "claims.csv").set_index("check")
    assert claims["group"][["low", "tv_monotone"]].tolist() == ["user", "paper"]
    assert r"x\_i stays under 100\%" in (folder / "out/typeset/claims.tex").read_text("utf-8")


def test_a_nightly_history_records_the_claims_and_misses_them(folder):
    night = "nightly figure1_left --quick --history history"
    write(folder, "mine.py", LOW.format(bound=1))
    status, said = command(f"{night} --claims mine.py")
    assert (status, "low: 9 passed, 0 failed" in said) == (0, True)
    assert "Your own claims" in (folder / "history" / "index.html").read_text(encoding="utf-8")
    write(folder, "mine.py", LOW.format(bound=0.5))
    status, said = command(f"{night} --claims mine.py")
    assert (status, "your claim low fails" in said) == (1, True)
    assert json.loads(command(f"{night} --json")[1])["findings"][0]["text"] == "the study vanished"


def run_pytest(*words):
    command = [sys.executable, "-m", "pytest", "--ftl-problem", "figure1_left", *words]
    return subprocess.run(command, capture_output=True, encoding="utf-8")


def test_pytest_runs_a_file_of_claims_beside_other_tests(folder):
    skipped = "import pytest\n@pytest.mark.skip\n@ftl.claim('a')\ndef test_later(run): pass\n"
    write(folder, "test_mine.py", LOW.format(bound=1) + skipped + "def test_other(): assert np\n")
    done = run_pytest("test_mine.py", "-n", "2")
    assert done.returncode == 0, done.stdout
    assert "10 passed, 9 skipped" in done.stdout
    assert "Your own claims" in done.stdout


def test_pytest_runs_a_claim_whose_name_does_not_begin_with_test(folder):
    false = LOW.format(bound=0.5).replace("test_low", "lower")
    done = run_pytest(write(folder, "test_mine.py", LOW.format(bound=1) + false))
    assert "9 failed, 9 passed" in done.stdout


def test_pytest_shows_a_failure_at_its_line_on_a_users_step(folder):
    step = "@ftl.particle_scheme()\ndef step(v, x, ell, tau): return x + tau\n"
    write(folder, "mine.py", step)
    write(folder, "test_mine.py", LOW.format(bound=0.5))
    done = run_pytest("test_mine.py", "--ftl-scheme", "mine.py:step")
    assert "2 failed" in done.stdout
    assert "test_mine.py:7: AssertionError" in done.stdout


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("@ftl.claim('a')\ndef test_low(run): pass", "No run reached an assertion in low"),
        (2 * LOW.format(bound=1), "two claims in test_mine are named test_low"),
    ],
)
def test_pytest_does_not_pass_a_claim_that_is_empty_or_hidden(folder, text, words):
    done = run_pytest(write(folder, "test_mine.py", text))
    assert done.returncode != 0
    assert words in done.stdout
