"""`ftlverify compare`: its output, and the page, tables and figures of its folder."""

import json
import re
import shutil
import subprocess

import matplotlib.image
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import ftlverify as ftl
from ftlverify.reports.cli import app
from ftlverify.reports.document.comparison_folder import write_comparisons
from ftlverify.reports.document.comparison_tables import missing_runs, side_by_side, stacked_latex
from ftlverify.reports.document.markup import markdown
from ftlverify.reports.figures import comparison_plots
from ftlverify.verification.harness.comparing import comparisons, plan_comparison
from ftlverify.verification.harness.verifying import run_studies

EIGHT = "figure1_left --theta 0,0.5 --theta 1 --alpha 0,0.5 --cells 50,100 --cells 200"


def command(words, status=0):
    done = CliRunner().invoke(app, f"compare --jobs 1 {words}", catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


def compared(problem, schemes, *, theta=None, alpha=None, cells=(20, 40)):
    runs = plan_comparison(problem, schemes, theta, alpha, None, cells, None)
    return comparisons(runs, run_studies(runs))


def exact_averages(problem, n_cells, times):
    edges = np.linspace(*problem.domain, n_cells + 1)
    return [(edges, ftl.entropy_solution(problem, t).averages(edges)) for t in times]


def at_points(problem, n_cells, times):
    return [((x[1:] + x[:-1]) / 2, u) for x, u in exact_averages(problem, n_cells, times)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("compare") / "out"
    printed = json.loads(command(f"{EIGHT} --json --out '{out}'").stdout)
    assert printed["folder"] == str(out)
    assert printed["levels"] == json.loads((out / "run.json").read_bytes())["levels"]
    return out


def test_the_folder_stores_the_table_of_the_function(folder):
    assert json.loads((folder / "run.json").read_bytes())["format_version"] == 1
    stored = pd.read_csv(folder / "tables" / "levels.csv")
    table = ftl.compare("figure1_left", theta=[0, 0.5, 1], alpha=[0, 0.5], cells=[50, 100, 200])
    assert list(stored) == list(table)
    kept = ["label", "n_cells", "error", "average_error", "order"]
    pd.testing.assert_frame_equal(stored[kept], table[kept], rtol=1e-12)

    typeset = pd.read_csv(folder / "typeset" / "average_error-figure1_left.csv", dtype=str)
    for label, rows in table.groupby("label"):
        assert list(typeset[f"{label}: error"]) == [f"{e:.2e}" for e in rows["average_error"]]
    assert "L¹ error of the cell averages" in typeset["caption"][0]


def test_the_page_links_every_file_and_each_exists(folder):
    page = (folder / "index.html").read_text(encoding="utf-8")
    linked = set(re.findall(r'(?:href|src)="([^"#:]+)"', page))
    files = {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}
    assert linked == files - {"index.html"}
    assert len([name for name in files if name.startswith("figures/")]) == 10


def test_figures_have_the_width_of_a_column(folder):
    for path in (folder / "figures").glob("*.pdf"):
        points = float(re.findall(rb"/MediaBox \[ 0 0 ([\d.]+)", path.read_bytes())[0])
        assert 80 <= points / 72 * 25.4 <= 90
        assert matplotlib.image.imread(path.with_suffix(".png")).shape[1] / points * 72 >= 299


def test_schemes_differ_in_more_than_colour():
    styles = [comparison_plots.scheme_style(index) for index in range(72)]
    markers = [(style["marker"], style["markerfacecolor"] == "none") for style in styles]
    dashes = [style["linestyle"] for style in styles]
    assert len(set(markers[:8])) == len(set(dashes[:8])) == 8
    assert len(set(zip(markers, dashes, strict=True))) == 72


@pytest.mark.parametrize("place", [0.0, 0.31, 0.99])
def test_the_zoom_holds_the_largest_difference_and_not_a_thin_spike(place):
    exact = ftl.Profile.piecewise_constant([0, 1], [0])
    spike = ftl.Profile.piecewise_constant([0, 0.6, 0.6 + 1e-12, 1], [0, 1, 0])
    bump = ftl.Profile.piecewise_constant([-1, place, place + 0.01, 2], [0, 0.1, 0])
    left, right = comparison_plots.zoom_interval([spike, bump], exact, (0, 1), 100)
    assert 0 <= left <= place < place + 0.01 <= right + 1e-12 <= 1 + 1e-12
    assert right - left == pytest.approx(0.1)


def test_a_periodic_mesh_that_has_moved_is_drawn_within_the_domain():
    def moved(problem, n_cells, times):
        edges = np.linspace(*problem.domain, n_cells + 1) + 0.37 * np.ptp(problem.domain)
        return [(edges, ftl.entropy_solution(problem, t).averages(edges)) for t in times]

    (found,) = compared("advection_sine", moved, cells=200)
    for ax in comparison_plots.solution_figure(found).axes:
        exact, scheme = (line.get_ydata() for line in ax.lines)
        assert 0 < np.abs(scheme - exact).max() < found.reference.total_variation / 200


def test_the_terminal_shows_every_scheme_within_its_width():
    shown = command(EIGHT).stdout
    assert max(map(len, shown.splitlines())) <= 80
    for words in "ftl, θ = 0.5, α = 0.5", "ftl, θ = 1, α = 0 ", "godunov":
        assert shown.count(words) == 2
    for words in "L¹ error of the step function", "L¹ error of the cell averages", "C = 0.25":
        assert words in " ".join(shown.split())


def test_a_table_says_what_is_missing_and_marks_point_values():
    def fragile(problem, n_cells, times):
        return exact_averages(problem, n_cells, times) if n_cells < 40 else 1 / 0

    (found,) = compared("burgers_sine", ["ftl", fragile, at_points])
    steps, averages = (side_by_side(found, column) for column in ("error", "average_error"))
    assert [title for title, _ in steps.spans] == ["", "fragile", "at_points"]
    assert [title for title, _ in averages.spans] == ["", "fragile", "at_points*"]
    assert "* Point values" in averages.caption
    assert "No solution from ftl (declined)." in steps.caption
    assert steps.rows[1][1:3] == ["failed", "–"]
    declined, failed = missing_runs(found)
    assert declined.startswith("ftl declined. The reason: the θ-scheme cannot solve")
    assert failed.startswith("fragile at N = 40 failed. The reason: ZeroDivisionError")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_tables_fit_the_page_of_an_article(tmp_path):
    names = {"50% & $more_#1": "godunov", "a_very_long_name_" * 5: "godunov", "ftl": "ftl"}
    few, many = (
        side_by_side(compared("figure1_left", names, theta=theta, alpha=[0, 0.5])[0], "error")
        for theta in ([0, 0.5, 1], np.linspace(0, 1, 17))
    )
    text = stacked_latex(few, "few") + stacked_latex(many, "many")
    assert re.findall(r"\\label\{(.*?)\}", text)[:3] == ["tab:few", "tab:many", "tab:many:2"]
    assert text.count(r"\multicolumn{2}") == 8 + 36
    assert markdown(few).count(": order") == 8
    document = f"\\documentclass{{article}}\\usepackage{{booktabs}}\\begin{{document}}\n{text}"
    (tmp_path / "a.tex").write_text(document + "\\end{document}\n", encoding="ascii")
    done = subprocess.run(["pdflatex", "-halt-on-error", "a"], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout
    assert not re.findall(rb"Overfull|too large|multiply", done.stdout)


def test_a_system_has_figures_for_each_component_and_names_stay_text(tmp_path):
    name = "_<b>$x^$"
    write_comparisons(compared({name: "water_wet_dam_break"}, {name: exact_averages}), tmp_path)
    assert json.loads((tmp_path / "run.json").read_bytes())["warnings"] == []
    solutions = sorted(path.suffixes[0] for path in tmp_path.glob("figures/solutions*.png"))
    assert solutions == [".depth", ".discharge"]
    assert name not in (tmp_path / "index.html").read_text(encoding="utf-8")


def test_without_any_solution_the_rows_are_shown_and_the_status_is_2(tmp_path):
    done = command(f"euler_sod --cells 20 --json --out '{tmp_path}'", status=2)
    assert {row["status"] for row in json.loads(done.stdout)["levels"]} == {"declined"}
    assert "godunov declined" in (tmp_path / "index.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("figure1_left --cells 100;200", "--cells takes numbers with commas"),
        ("figure1_left --theta 2", "between 0 and 1"),
        ("figure1_left --scheme mine.py", "FILE.py:FUNCTION"),
        ("figure1_lef", "did you mean"),
    ],
)
def test_bad_input_leaves_no_folder(words, message, tmp_path):
    assert message in command(f"{words} --out '{tmp_path / 'out'}'", status=2).output
    assert not list(tmp_path.iterdir())
