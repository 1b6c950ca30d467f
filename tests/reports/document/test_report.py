"""`ftlverify report`, and the folder that it shares with the suite."""

import json
import re
import shlex
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from made_up_results import norms, results, row
from own_solvers import COMMAND, EXAMPLES
from typer.testing import CliRunner

from ftlverify.reference import entropy_solution, godunov, l1_distance
from ftlverify.reports.cli import app
from ftlverify.reports.document.claim_tables import claim_tables
from ftlverify.reports.document.error_tables import describe_cases, norm_table
from ftlverify.reports.document.folder import write_report
from ftlverify.reports.document.markup import markdown
from ftlverify.reports.document.phrases import describe_measurement
from ftlverify.reports.document.summaries import GROUPS, applicable_checks
from ftlverify.reports.figures import catalogue as figures
from ftlverify.reports.figures import solver_plots
from ftlverify.solver import load_problem
from ftlverify.verification.cases.case import Case
from ftlverify.verification.harness.adapters.adapter import Declaration
from ftlverify.verification.harness.planning import plan
from ftlverify.verification.harness.results import FORMAT_VERSION
from ftlverify.verification.harness.studies.of_programs import files_study
from ftlverify.verification.harness.studies.plot_data import plot_data
from ftlverify.verification.harness.verifying import run_studies
from ftlverify.verification.selftest.draws import make_solver

PROBLEM = load_problem(EXAMPLES / "figure1_left.toml")
MARKUP, FORMULA = "<b>&_%$^$", "=1+1"
REFINEMENT_STUDY = "figure1_left-theta0.5-*-N800"


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.tags, self.links, self.ids, self.text = set(), [], set(), ""
        self.source = (folder / "index.html").read_text(encoding="utf-8")
        self.feed(self.source)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("href", "src", "srcset")]
        self.ids |= {value for name, value in attrs if name == "id"}

    def handle_data(self, data):
        self.text += data


def write(folder, studies, full=False):
    return write_report(run_studies(studies), describe_cases(studies), folder, full)


def table(folder, name):
    return pd.read_csv(folder / "tables" / f"{name}.csv")


def invoke(*words):
    return CliRunner().invoke(app, list(map(str, words)))


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    """One study or more of each kind that has a table."""
    patterns = (
        *(REFINEMENT_STUDY, "figure1_*-figure", "figure1_left-theta0-courant0.5"),
        *("figure1_left-theta0.5-time_order", "*-mass_leak-fault", "contact-theta1-cfl_search"),
        *("figure1_left-theta[01]-cfl_search", "triangular-theta1-courant0.5"),
    )
    folder = tmp_path_factory.mktemp("paper")
    write(folder, [s for only in patterns for s in plan(depth="quick", only=only)], full=True)
    return folder


@pytest.fixture(scope="module")
def named(tmp_path_factory):
    folder = tmp_path_factory.mktemp("named")
    problems = {MARKUP: PROBLEM, FORMULA: PROBLEM}
    write(folder, plan(None, problems, "quick", "*-theta0.5-*-N800"))
    return folder


@pytest.fixture(scope="module")
def diagnosed(tmp_path_factory):
    """A solver without an entropy fix, on a case that shows it and on a smooth one."""
    folder, solver = (
        tmp_path_factory.mktemp("own"),
        make_solver("godunov", mistake="no_entropy_fix"),
    )
    write(folder, plan(solver, ["burgers_sine", "burgers_transonic_fan"], "quick"))
    return folder


def test_the_papers_page_keeps_the_tests_of_the_harness_apart(tmp_path):
    patterns = "figure1_left-theta0-courant0.5", "euler_sod-theta0-reference"
    write(tmp_path, [study for only in patterns for study in plan(only=only)])
    of_the_paper, _, of_the_harness = Page(tmp_path).source.partition('<h2 id="harness">')
    assert "euler_sod" not in of_the_paper
    assert "euler_sod" in of_the_harness
    claims = of_the_paper.partition('<h2 id="claims">')[2]
    sources = re.findall(r"(?:Proposition|Theorem|Lemma) [\dA]\.\d", claims)
    assert sources[:3] == ["Proposition 3.3", "Proposition 3.4", "Theorem 2.2"]


def test_a_solvers_page_opens_with_the_cause_and_where_it_sits(diagnosed):
    page = Page(diagnosed)
    first_screen, _, rest = page.source.partition("Cases, worst first")
    assert first_screen.count("Fail: ") == first_screen.count("Fail: entropy") == 1
    assert 'src="figures/error-burgers_transonic_fan.png"' in first_screen
    assert 'src="figures/convergence.png"' in first_screen
    assert rest.index("burgers_transonic_fan") < rest.index("burgers_sine")
    assert not re.search("[ρℓθ]|particle|paper|skipped", page.text.partition("Provenance")[0])


def test_the_table_for_a_paper_has_each_norm_that_the_solution_allows(diagnosed):
    stored = table(diagnosed, "norms").groupby("case")
    for case, columns in ("burgers_sine", 7), ("burgers_transonic_fan", 3):
        shown = pd.read_csv(diagnosed / "typeset" / f"norms-{case}.csv").drop(columns="caption")
        assert shown.shape[1] == columns
        assert list(shown["L¹ error"]) == pytest.approx(
            list(stored.get_group(case)["l1"]), rel=1e-3
        )


def test_the_guide_has_the_slope_that_its_label_gives():
    errors = norms(order=1.5).assign(declared_order=5.0)
    [ax] = solver_plots.convergence(errors, {"sine": "sine"}, [], []).axes
    [guide] = [line for line in ax.lines if line.get_label() == "declared order 5"]
    assert np.polyfit(*np.log(guide.get_data()), 1)[0] == pytest.approx(-5)


def test_files_that_decide_nothing_give_a_page_that_says_what_would(tmp_path):
    problem = load_problem("burgers_sine")
    edges = np.linspace(*problem.domain, 101)
    exact = edges, entropy_solution(problem, problem.final_time).averages(edges)
    summary = write(
        tmp_path, [files_study(Case(problem.name, problem), [exact], Declaration(), 0)], full=True
    )
    assert (summary["passed"], summary["warnings"]) == (False, [])
    page = Page(tmp_path)
    assert "<title>UNDECIDED: the solution files" in page.source
    assert "add a mesh" in page.text.partition("The case")[0]
    assert "Repeat" not in page.text


def test_every_figure_is_drawn_as_png_and_pdf(paper):
    names = "figure1 rates convergence orders bounds modulus cfl time_order faults"
    names += " case-figure1_left"
    expected = {f"figures/{name}.{kind}" for name in names.split() for kind in ("png", "pdf")}
    assert {f"figures/{path.name}" for path in paper.glob("figures/*")} == expected
    assert expected <= set(Page(paper).links)
    assert b"/Type3" not in (paper / "figures" / "orders.pdf").read_bytes()


@pytest.mark.parametrize("report", ["paper", "diagnosed"])
def test_the_page_needs_nothing_outside_its_folder(report, request):
    page = Page(folder := request.getfixturevalue(report))
    assert not page.tags & {"script", "iframe", "object", "embed"}
    assert not re.search(r"url\(|@import|https?:", page.source)
    for link in set(page.links) - {"data:,"}:
        assert link[1:] in page.ids if link.startswith("#") else (folder / link).is_file()
    assert {f"tables/{path.name}" for path in folder.glob("tables/*")} <= set(page.links)


def test_the_papers_claims_stand_apart(paper):
    claims, text = table(paper, "claims"), Page(paper).text
    groups = claims.groupby("check")["group"].agg(set)
    assert groups["sqrt_in_time"] == {"paper", "outside"}
    assert groups["linear_in_time"] == {"derived"}
    assert groups["cfl_threshold"] == {"measured"}
    assert groups["fault_caught"] == {"harness"}
    order = ["Maximum principle", "Findings", "sqrt_in_time", GROUPS["derived"], "linear_in_time"]
    assert sorted(order, key=text.index) == order
    assert claims[["passed", "failed", "skipped"]].sum().sum() == len(table(paper, "checks"))


def test_the_worst_ratios_on_the_page_are_those_of_the_checks(tmp_path):
    """On this case a refinement study comes closer to the linear bound than the small run does."""
    patterns = "jam_ahead-theta0-courant0.5", "jam_ahead-theta0-*-N800"
    write(tmp_path, [study for only in patterns for study in plan(depth="quick", only=only)])
    worst = table(tmp_path, "claims").groupby("check")["measured"].max()
    small_run = table(tmp_path, "modulus")
    assert worst["linear_in_time"] > 1.01 * (small_run["l1"] / small_run["linear_bound"]).max()
    answer = Page(tmp_path).text.partition("How loose is the √t bound?")[2].strip().splitlines()[0]
    assert f"reaches {worst['sqrt_in_time']:.3g} times" in answer
    assert f"is {worst['linear_in_time']:.3g}." in answer


def test_a_partial_run_names_the_claims_that_it_left_out(paper):
    [line] = re.findall("did not check: (.*)", Page(paper).text)
    assert "implicit_any_step" in line
    assert "maximum_principle" not in line


def test_godunovs_errors_stand_beside_the_particles(paper):
    exact = entropy_solution(PROBLEM, PROBLEM.final_time)
    errors = [l1_distance(godunov(PROBLEM, n_cells), exact) for n_cells in (100, 200, 400, 800)]
    shown = pd.read_csv(paper / "typeset" / "case-figure1_left.csv")
    assert list(shown["Godunov: error"]) == pytest.approx(errors, rel=1e-3)
    assert float(shown["Godunov: order"][3]) == round(np.log2(errors[2] / errors[3]), 2)
    finest = pd.read_csv(paper / "typeset" / "orders.csv")
    assert list(finest["Godunov: error"]) == pytest.approx(errors[-1:], rel=1e-2)
    levels, rows = table(paper, "levels"), table(paper, "godunov")
    [ax] = figures.error_plots.convergence(levels, {"figure1_left": "a"}, rows).axes
    [curve] = [line for line in ax.lines if line.get_label() == "Godunov"]
    assert list(curve.get_ydata()) == pytest.approx(errors)


def test_a_spike_that_is_round_off_in_x_is_left_out_and_a_real_one_stays(paper):
    error = table(paper, "profiles").query("curve == 'error'")
    assert error["x"][error["density"].abs().idxmax()] == pytest.approx(1.25)
    [study] = plan(None, ["standing_shock"], "quick", "*-theta0.5-*-N800")
    profiles = plot_data(study.exact, study.levels[0])["profiles"]
    assert profiles.query("curve == 'error'")["density"].abs().max() > 0.3


def test_the_referees_table_has_each_claim_of_the_run_and_none_of_the_harness(paper):
    shown, claims = pd.read_csv(paper / "typeset" / "claims.csv"), table(paper, "claims")
    judged = claims[(claims["group"] != "harness") & (claims["status"] == "pass")]
    assert sorted(shown["statement"][shown["result"] == "pass"]) == sorted(judged["statement"])
    assert list(shown["source"][:3]) == ["Proposition 3.3", "Proposition 3.4", "Theorem 2.2"]
    assert "Not checked: implicit_any_step" in shown["caption"][0]
    assert r"0 $<$ R\textsubscript{i} $\le$ R" in (paper / "typeset/claims.tex").read_text("ascii")
    assert "misprint in Definition 2.4" in Page(paper).text


def test_a_failed_claim_fails_in_the_referees_table():
    found = results(row("tv_monotone", "fail", theta=1.0), row("tv_monotone", theta=0.0))
    [shown] = claim_tables(applicable_checks(found))
    assert shown.rows[0][2:] == ["fail", "rises by 0.0004; 1e-11 is allowed", "1 of 2 studies"]


@pytest.mark.parametrize("report", ["paper", "named", "diagnosed"])
def test_every_latex_table_has_a_label_of_its_own(report, request):
    files = request.getfixturevalue(report).glob("typeset/*.tex")
    text = "".join(path.read_text("ascii") for path in files)
    assert len(set(re.findall(r"\\label\{tab:[\w:-]+\}", text))) == text.count(r"\begin{table}") > 0


def test_each_table_names_the_error_that_it_shows(tmp_path):
    """On the paper's problems a solver has both errors, and on the others that of the averages."""
    write(tmp_path, plan(make_solver("godunov"), ["figure1_left", "burgers_shock"], "quick"))

    def errors_named(name):
        captions = pd.read_csv(tmp_path / "typeset" / f"{name}.csv")["caption"]
        return [re.search("L¹ error of the (\\w+ \\w+)", text)[1] for text in captions.unique()]

    assert errors_named("case-figure1_left") == ["step function"]
    assert errors_named("norms-figure1_left") == ["cell averages"]
    assert errors_named("case-burgers_shock") == ["cell averages"]
    assert errors_named("orders") == ["cell averages", "step function"]
    details = table(tmp_path, "checks").query("check == 'convergence'").set_index("case")["detail"]
    assert "of the step function" in details["figure1_left"]
    assert "of the cell averages" in details["burgers_shock"]


def test_an_order_that_rounds_to_zero_has_no_sign():
    assert "-0.00" not in markdown(norm_table("sine", norms(order=-1e-4)))
    assert describe_measurement(row(state="fail", measured=-1e-4)) == "order 0.00; 0.35 is needed"


def test_the_stored_format_is_versioned_and_is_the_manuals(paper, diagnosed):
    summary = json.loads((paper / "run.json").read_text(encoding="utf-8"))
    assert summary["format_version"] == FORMAT_VERSION
    assert set(summary["provenance"]) == {"version", "commit", "libraries", "machine", "command"}
    manual = (Path(__file__).parents[3] / "docs" / "reports.md").read_text(encoding="utf-8")
    assert f"format version {FORMAT_VERSION}" in manual
    assert [key for key in summary if f"`{key}`" not in manual] == []
    rows = dict(re.findall(r"^\| `(\w+)\.csv` \|.*\| (.*) \|$", manual, re.MULTILINE))
    holders = {
        path.stem: folder for folder in (diagnosed, paper) for path in folder.glob("tables/*")
    }
    # The random trials take too long for this, and test_particle_schemes.py has a user's step.
    assert set(rows) - {"trials", "courant_limit"} == set(holders)
    for name, folder in holders.items():
        shared = set() if name in ("cases", "claims") else {"case", "scheme", "theta", "setting"}
        columns = (
            set(re.findall(r"`(\w+)`", rows[name])) | shared | ({"study"} if shared else set())
        )
        assert set(table(folder, name)) == columns, name


def test_counterexamples_fail_when_rerun_and_hold_with_shorter_steps(paper, monkeypatch, tmp_path):
    files = sorted(paper.glob("counterexamples/*"))
    assert [path.name for path in files] == ["contact-theta1.toml", "figure1_left-theta1.toml"]
    monkeypatch.chdir(shutil.copytree(paper / "counterexamples", tmp_path / "copy"))
    for path in files:
        [command] = re.findall("^# ftlverify (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
        done = invoke(*shlex.split(command))
        assert done.exit_code == 1
        assert "BROKEN" in done.stdout
    assert invoke(*shlex.split(command.replace("--steps 10", "--steps 11"))).exit_code == 0


def test_names_stay_text_in_html_and_csv(named):
    page = Page(named)
    assert MARKUP not in page.source
    assert MARKUP in page.text
    assert "could not be drawn" not in page.text
    assert set(table(named, "checks")["case"]) == {MARKUP, f"'{FORMULA}"}
    for path in named.glob("*/*.csv"):
        cells = pd.read_csv(path, header=None, dtype=str, keep_default_na=False)
        assert not cells.stack().str.startswith("=").any()
    assert all(re.fullmatch(r"[\w.-]+", path.name) for path in named.rglob("*"))


def test_names_stay_text_in_markdown_and_latex(named):
    assert r"| \<b\>\&\_%\$^\$ |" in (named / "typeset" / "orders.md").read_text(encoding="utf-8")
    assert r"$<$b$>$\&\_\%\$\^{}\$ &" in (named / "typeset" / "orders.tex").read_text("ascii")


def test_latex_knows_every_symbol_of_our_own(paper, diagnosed):
    files = [*paper.glob("typeset/*.tex"), *diagnosed.glob("typeset/*.tex")]
    assert [path.name for path in files if "U+" in path.read_text(encoding="utf-8")] == []


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("report", ["paper", "named", "diagnosed"])
def test_latex_compiles(report, request, tmp_path):
    folder = shutil.copytree(request.getfixturevalue(report) / "typeset", tmp_path / "typeset")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    done = subprocess.run(
        command, cwd=folder, capture_output=True, errors="replace", timeout=300, encoding="utf-8"
    )
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout


def test_two_runs_write_the_same_files(tmp_path, monkeypatch):
    """One in this process and one in another, which hashes strings differently."""
    words = ["report", "--depth", "quick", "--only", "figure1_left-theta1-*N800", "--json"]
    monkeypatch.chdir(tmp_path)
    first = invoke(*words)
    second = subprocess.run([*COMMAND, *words], capture_output=True, timeout=300)
    assert (first.exit_code, second.returncode) == (0, 0)
    summaries = [json.loads(done.stdout) for done in (first, second)]
    files = [
        {path.relative_to(folder): path.read_bytes() for path in folder.glob("*/*")}
        for folder in (Path(summary.pop("folder")) for summary in summaries)
    ]
    assert Path("figures/convergence.pdf") in files[0]
    assert files[0] == files[1]
    assert summaries[0] | {"provenance": None} == summaries[1] | {"provenance": None}


def test_a_solver_that_raises_gives_a_failing_page_and_status(tmp_path):
    (tmp_path / "own.py").write_text(
        "def run(*_):\n    raise KeyError('<i>mesh</i>')\n", encoding="utf-8"
    )
    words = "--scheme", f"{tmp_path / 'own.py'}:run", "--only", "figure1_left", "--jobs", 1
    assert invoke("report", *words, "--out", tmp_path / "out").exit_code == 1
    page = Page(tmp_path / "out")
    assert "<title>FAIL" in page.source
    assert "<i>mesh</i>" in page.text
    assert "no usable result on figure1_left" in page.text
    assert '<td class="fail">not measured</td>' in page.source
    assert '<td class="fail">fail</td>' not in page.source
    assert not re.search("particle|paper", page.text.partition("Provenance")[0], re.IGNORECASE)


def test_failures_come_first_and_a_case_without_a_result_is_named(tmp_path):
    def frozen(problem, n_cells, times):
        if problem.final_time > PROBLEM.final_time:
            raise RuntimeError("too long")
        return [(problem.initial.edges, problem.initial.values) for _ in times]

    problems = {"short": PROBLEM, "long": replace(PROBLEM, final_time=1.0)}
    studies = plan(frozen, problems, "quick")
    write(tmp_path, [study for study in studies if study.case.name == "short"])
    claims = table(tmp_path, "claims")
    assert claims["check"][0] == "convergence"
    assert "pass" in set(claims["status"])
    assert (claims["status"] == "fail").is_monotonic_decreasing
    assert "stalled" in (tmp_path / "typeset" / "orders.md").read_text(encoding="utf-8")

    (both := tmp_path / "both").mkdir()
    assert not write(both, studies)["passed"]
    first_screen = Page(both).text.partition("Cases, worst first")[0]
    assert re.search(r"no result.*On long: RuntimeError .*: too long", first_screen, re.DOTALL)


def test_a_figure_that_cannot_be_drawn_costs_only_itself(tmp_path, monkeypatch):
    def overflow(table):
        raise OverflowError("too large")

    monkeypatch.setattr(figures.error_plots, "figure_one", overflow)
    summary = write(tmp_path, plan(depth="quick", only="figure1_right-*-figure"))
    assert summary["warnings"] == ["The figure figure1 could not be drawn: too large"]
    assert summary["warnings"][0] in Page(tmp_path).text
    assert "figures/figure1.png" not in Page(tmp_path).links


@pytest.mark.parametrize("command", ["verify", "report", "grade"])
def test_each_command_tells_of_a_missing_figure(command, tmp_path, monkeypatch):
    def overflow(figure, *paths):
        raise OverflowError("too large")

    monkeypatch.setattr("ftlverify.reports.document.folder.save", overflow)
    words = ["--depth", "quick", "--only", "figure1_right-*-figure", "--jobs", 1]
    if command == "grade":
        words = ["figure1_left", tmp_path / "100.dat", tmp_path / "200.dat"]
        for path in words[1:]:
            edges = np.linspace(*PROBLEM.domain, int(path.stem) + 1)
            u = entropy_solution(PROBLEM, PROBLEM.final_time).averages(edges)
            np.savetxt(path, np.c_[(edges[1:] + edges[:-1]) / 2, u])
    done = invoke(command, *words, "--out", tmp_path / "out")
    assert "could not be drawn: too large" in " ".join(done.stderr.split())


@pytest.mark.parametrize("words", [("--only", "no_such_case"), ("--depth", "shallow")])
def test_bad_input_leaves_no_folder(words, tmp_path):
    assert invoke("report", *words, "--out", tmp_path / "out").exit_code == 2
    assert not list(tmp_path.iterdir())
