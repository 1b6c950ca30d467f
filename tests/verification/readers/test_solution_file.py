"""Text files of solutions: the right column at the right time, or a refusal that says why."""

import gzip
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from solution_files import EDGES, OPEN, OTHER, TRAFFIC, U, X, assert_is_the_solution, csv, rows

from ftlverify.solver import InputError
from ftlverify.verification.readers.solutions.solution_file import read_solution

both_kinds = pytest.mark.parametrize("problem", [TRAFFIC, OPEN], ids=["traffic", "scalar"])


@pytest.fixture
def read(tmp_path):
    def solution(text, problem=OPEN, name="out.dat", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read_solution(tmp_path / name, problem, **options)

    return solution


NOT_THE_SOLUTION = [
    *("rho_exact", "rho (exact)", "density [exact]", "u_exact", "uexact", "ExactSolution", "uex"),
    *("u_e", "rho_ref", "reference", "analytical", "u_true", "error", "abs_err", "u-u_exact"),
    *("rho0", "rho_0", "u0", "initial density", "u_init", "rho(t=0)", "rho_t0", "ρ₀"),
]


@both_kinds
@pytest.mark.parametrize("other", NOT_THE_SOLUTION)
def test_an_exact_or_initial_column_is_never_the_solution(read, problem, other):
    for name in ("u", "rho_num", "rho_T"):
        assert_is_the_solution(read(csv(f"x,{name},{other}", X, U, OTHER), problem))
        assert_is_the_solution(read(csv(f"x,{other},{name}", X, OTHER, U), problem))
    with pytest.raises(InputError, match=r"line 1: .*never graded.*--u-column"):
        read(csv(f"x,{other}", X, U), problem)


@both_kinds
@pytest.mark.parametrize(
    "names",
    [
        *("rho,rho_weno", "u,u_h", "u,weno", "rho,numerical", "k,u", "q1,q2"),
        *("U_0,U_1", "q0,q1", "rho0,rho1", "var00,var01"),
    ],
)
def test_two_candidates_are_listed_and_can_be_chosen(read, problem, names):
    text, (first, second) = csv(f"x,{names}", X, OTHER, U), names.split(",")
    with pytest.raises(InputError, match=r"could each be .*--x-column and --u-column") as refusal:
        read(text, problem)
    assert f"'{first}' (2), '{second}' (3)" in str(refusal.value)
    for choice in (second, second.upper(), 3, "3"):
        assert_is_the_solution(read(text, problem, u_column=choice))


def test_beside_a_density_u_is_the_speed_only_in_traffic(read):
    text = csv("x,rho,u", X, U, OTHER)
    assert_is_the_solution(read(text, TRAFFIC))
    with pytest.raises(InputError, match="could each be u"):
        read(text, OPEN)
    assert_is_the_solution(read(csv("x,v", X, U), OPEN))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (rows(OTHER, X, 7, U), {"x_column": 2, "u_column": 4}),
        (rows(U, X), {"x_column": 2}),
        (csv("Wert,Ort", U, X), {"x_column": "Ort", "u_column": "Wert"}),
        (csv("Wert,Ort", U, X), {"x_column": 2, "u_column": 1}),
        (csv("r (m),u,u_exact", X, U, OTHER), {"x_column": "r"}),
        (csv("x,q0", X, U), {"u_column": "q0"}),
        (csv("x_left,x_right,a,b", EDGES[:-1], EDGES[1:], U, OTHER), {"u_column": "a"}),
        (
            csv("t,r,a", 0, X, OTHER) + rows(0.5, X, U, separator=","),
            {"x_column": 2, "u_column": 3},
        ),
    ],
)
def test_chosen_columns(read, text, options):
    assert_is_the_solution(read(text, **options))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"u_column": "w"}, r"--u-column is 'w', the name of no columns: .*'x' \(1\), 'u' \(2\)"),
        ({"u_column": 3}, "--u-column is 3, but must be a name, or a number from 1 to 2"),
        ({"x_column": "0"}, "--x-column is 0, but"),
        ({"x_column": True}, "--x-column is 'True', but"),
        ({"x_column": 2, "u_column": "u"}, "name the same column"),
        ({"values": "means"}, 'must be "averages" or "points"'),
    ],
)
def test_a_wrong_choice_is_refused(read, options, message):
    with pytest.raises(InputError, match=message):
        read(csv("x,u", X, U), **options)


PARAVIEW = '"TimeStep","Time","u","vtkValidPointMask","arc_length","Points:0","Points:1","Points:2"'
TECPLOT = 'TITLE = "a run"\nVARIABLES = "X", "U"\n'
LAYOUTS = {
    "t,x,u": csv("t,x,u", 0, X, OTHER) + rows(0.5, X, U, separator=","),
    "t x u without a header": rows(0.25, X, OTHER) + "\n" + rows(0.5, X, U),
    "# x T": "# x T\n" + rows(X, U),
    "t,x,T": csv("t,x,T,T_exact", 0.5, X, U, OTHER),
    "a column for each time": csv("x,u(t=0),u(t=0.25),u(t=0.50),u(t=1.0)", X, X, OTHER, U, X),
    "columns named by their times": csv("x,t=0,t=0.5,t=1", X, OTHER, U, X),
    "a range for a unit": csv("x,rho [0-1]", X, U),
    "settings in a comment": "# 200 8\n# x u t=0.5\n" + rows(EDGES[:-1], EDGES[1:], U),
    "# u x": "# u x\n" + rows(U, X),
    "x,y": csv("x,y", X, U),
    "a component": csv("x,q[0]", X, U),
    "counters": csv("i,cell,x,dx,u,flux", range(8), range(8), X, 0.25, U, OTHER),
    "brackets and spaces": "# x u (exact) u (WENO)\n" + rows(X, OTHER, U),
    "a lead-in": "# columns: x u_exact u\n" + rows(X, OTHER, U),
    "ParaView": csv(PARAVIEW, 7, 0.5, U, 1, X - 1, X, 0, 0),
    "Tecplot": TECPLOT + 'ZONE T="fine", I=8, F=POINT\n' + rows(X, U),
    "Tecplot below a title": "Results\n" + TECPLOT + rows(X, U),
    "Tecplot, unquoted": "variables=x,exact,u\nzone i=8\n" + rows(X, OTHER, U, separator=", "),
    "Tecplot, zones": TECPLOT
    + "".join(
        f"ZONE I=8, DATAPACKING=POINT, SOLUTIONTIME={t}\n{rows(X, u)}"
        for t, u in [(0, OTHER), (0.5, U), (1, OTHER)]
    ),
    "Tecplot, titles": TECPLOT + f'ZONE T="t=0"\n{rows(X, OTHER)}ZONE T="t=0.5"\n{rows(X, U)}',
    "Tecplot, a line for each": 'VARIABLES = "u"\n"CoordinateX"\nZONE T="Zone 1"\n'
    " STRANDID=0, SOLUTIONTIME=0\n I=8, J=1, K=1, ZONETYPE=Ordered\n DATAPACKING=POINT\n"
    " DT=(SINGLE SINGLE )\n" + rows(U, X, form="{:.9E}"),
    "gnuplot": "\n\n".join(f"# t = {t}\n{rows(X, u)}" for t, u in [(0, OTHER), (0.5, U), (1, X)]),
    "gnuplot, titles": "\n\n".join(f'"t={t}"\n{rows(X, u)}' for t, u in [(0, OTHER), (0.5, U)]),
    "a header on each block": "".join(
        f"# time {t}\nx u\n{rows(X, u)}" for t, u in [(0, X), (0.5, U)]
    ),
    "time and count": "0.5 8\n" + rows(X, U),
    "count and time": "8 0.5\n" + rows(X, U),
    "time and count, commas": "0.5,8\n" + rows(X, U, separator=","),
    "time and count below a title": "Burgers\n 5.0D-01   8\n" + rows(X, U),
    "time and count above a header": "0.5 8\n# x u_exact u\n" + rows(X, OTHER, U),
    "time and count above cells": "0.5 8\n" + rows(EDGES[:-1], EDGES[1:], U),
    "time and count, quoted": '"0.5","8"\n' + rows(X, U, separator=",", form='"{}"'),
    "time and count as a row of savetxt": rows(np.r_[0.5, X], np.r_[8, U], form="{:.18e}"),
    "time and count on each block": f"0 8\n{rows(X, X)}0.5 8\n{rows(X, U)}1 8\n{rows(X, X)}",
    "time and count below a number": "# 2026\n0.5 8\n" + rows(X, U),
    "a count": "8\n" + rows(X, U),
    "stairs": rows(np.repeat(EDGES, 2)[1:-1], np.repeat(U, 2)),
    "descending": rows(X[::-1], U[::-1]),
    "pandas, unnamed": pd.DataFrame(np.c_[X, U]).to_csv(index=False),
    "pandas, unnamed and descending": pd.DataFrame(np.c_[X, U][::-1]).to_csv(index=False, sep=" "),
    "pandas, unnamed cells": pd.DataFrame(np.c_[EDGES[:-1], EDGES[1:], U]).to_csv(index=False),
    "pandas, to_string": pd.DataFrame({"u": U, "x": X, "u_exact": OTHER}).to_string(),
    "R": '"x" "u"\n' + "".join(f'"{i + 1}" {X[i]} {U[i]}\n' for i in range(8)),
    "R, commas": csv("x,u", np.arange(1, 9), X, U).replace(".0,", ","),
    "Athena++": "# Athena++ data at time=5.000000e-01  cycle=9  variables=prim \n"
    "# i       x1v         rho\n" + rows(range(2, 10), X, U, form="{:g}"),
    "numbered times": csv("x,u_t0,u_t1", X, OTHER, U),
    "Tecplot, one line": 'TITLE="ZONE I=3" VARIABLES="U" "X" ZONE I=8\n' + rows(U, X),
    "Tecplot, names after the title": 'TITLE = "a run", VARIABLES = u, x\n' + rows(U, X),
    "Tecplot, AUXDATA": TECPLOT
    + 'DATASETAUXDATA Common.UVar="2"\n'
    + "".join(
        f'ZONE I=8\n AUXDATA J="9" AUXDATA T="t=7"\n, SOLUTIONTIME={t}\n{rows(X, u)}'
        for t, u in [(0.5, U), (1, OTHER)]
    ),
}


@both_kinds
@pytest.mark.parametrize("layout", LAYOUTS)
def test_ordinary_layouts(read, problem, layout):
    assert_is_the_solution(read(LAYOUTS[layout], problem))


@pytest.mark.parametrize(
    "above", ["", "0\n", "u\n", "# u\n", "# t = 0.5\n", "8\n", "0.5 8\n", "A run\n"]
)
def test_a_single_column_lies_on_the_domain(read, above):
    solution = read(above + rows(U))
    assert_is_the_solution(solution)
    assert solution.notes[-1].endswith("8 equal cells on the problem's domain, [1, 3]")
    assert read(above + rows(U), values="points").snapshot.points.tolist() == X.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "# t = 0.4\n" + rows(X, U),
        "# T = 0.5\n# step 20, t=4.0e-1\n" + rows(X, U),
        "# t = 0.4, T = 0.5\n" + rows(X, U),
        "Solution at time 0.4\n" + csv("x,u", X, U),
        "time,0.4\n" + csv("x,u", X, U),
        "% Time (s): 0,4\n" + rows(X, U),
        rows(X, U) + "# final time = 0.4\n",
        "0.4 8\n" + rows(X, U),
        "# 0.4 8\n" + rows(X, U),
        "0.4 8\n" + csv("x,u", X, U),
        csv("x,u(t=0.2),u(t=0.4)", X, U, U),
        csv("t,x,u", 0.4, X, U),
        rows(0.4, X, U),
        csv(PARAVIEW, 7, 0.4, U, 1, X - 1, X, 0, 0),
        TECPLOT + "ZONE I=8, SOLUTIONTIME=0.4\n" + rows(X, U),
        TECPLOT + 'ZONE I=8\nAUXDATA cfl="0.9"\nSOLUTIONTIME=0.4\n' + rows(X, U),
        'TITLE="t = 0.4" VARIABLES="x" "u"\n' + rows(X, U),
        "# Athena++ data at time=4.0e-01  cycle=9\n# i x1v rho\n" + rows(range(8), X, U),
        f"# t = 0\n{rows(X, U)}\n\n# t = 0.4\n{rows(X, U)}",
    ],
)
def test_another_time_is_refused(read, text):
    with pytest.raises(InputError, match=r"line \d+: .*final_time = 0.5 is 0.4: end the run"):
        read(text)


@pytest.mark.parametrize(
    "remark",
    [
        *("dt = 0.01", "Δt = 0.01", "delta t = 0.01", "time step = 0.01", "CPU time: 3.2 s"),
        *("run time = 3.2", "time: 12:30:05", "time 2026-01-05", "u(x, t=0) = sin x", "T = 300 K"),
        *("initial data at t = 0", "from t = 0 to 0.5", "t = 1/2", "limit = 3", "t_start = 0"),
    ],
)
def test_other_remarks_are_not_the_time(read, remark):
    assert_is_the_solution(read(f"# {remark}\n{rows(X, U)}"))


def test_a_time_in_a_title_may_be_rounded(read):
    problem = replace(OPEN, final_time=1 / np.pi)
    assert "0.318, is taken as 0.318309886" in read("# t = 0.318\n" + rows(X, U), problem).notes[-2]
    for wrong in ("0.3", "0.317", "0"):
        with pytest.raises(InputError, match="the time nearest"):
            read(f"# t = {wrong}\n" + rows(X, U), problem)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rows(X, U, OTHER), "With no header .* --x-column and --u-column"),
        (rows(X, U, OTHER, OTHER), "4 column.* --x-column and --u-column"),
        (f"{rows(X, OTHER)}\n\n{rows(X, U)}", "line 11: .* starts again: .* # t = "),
        (f"{rows(X, U)}# t = 0\n{rows(X, OTHER)}# t = 0.5\n", "starts again"),
        (f"# t = 0\n{rows(X, U)}# t = 0.5\n", "is 0: end the run"),
        (f"{rows(X)}\n{rows(U)}", "line 10: a second block"),
        ("0.5\n" + rows(U / 100), "line 1: 0.5 may be the time"),
        ("0.5\n" + rows(U), "line 1: 0.5 may be the time"),
        ("0.49999999\n" + rows(U), "line 1: 0.49999999 may be the time"),
        ("0.4\n" + rows(U / 100), "line 1: 0.4 may be the time"),
        ("0.01 0.9\n" + rows(X, U), "line 1: '0.01 0.9' does not fit the even mesh"),
        ("0,1\n" + rows(X - 0.875, U / 9, separator=",", form="{:.4f}"), "may number the columns"),
        (pd.DataFrame(np.c_[X, U]).to_csv(), "line 1: ',0,1' numbers the columns"),
        (pd.DataFrame(np.c_[X, U]).to_string(), "line 1: .* numbers the columns"),
        (pd.Series(U, X).to_csv(), "line 1: ',0' numbers the columns"),
        ('"V1" "V2"\n' + rows(range(8), X, U, form="{:g}"), "line 1: .* 'V1' .*--u-column"),
        (csv("x", X), "line 1: cannot tell"),
        (csv("u_exact", U), "never graded"),
        ("0.5 100\n" + rows(X, U), "line 1: '0.5 100' may be a time and a count"),
        ("0.5 8\n" + rows(X - 0.375, 8 + U), "line 1: '0.5 8' may be a time and a count"),
        (f"# T = 0.5\n{rows(X, U)}# t = 0\n{rows(X, OTHER)}# t = 0.5\n", "starts again"),
        (csv(PARAVIEW, 7, 0.5, U, X < 2.5, X - 1, X, 0, 0), "line 8: vtkValidPointMask is 0"),
        (TECPLOT + "ZONE I=8, DATAPACKING=BLOCK\n" + rows(X) + rows(U), "line 3: .*=POINT"),
        (TECPLOT + "ZONE I=4, J=2\n" + rows(X, U), "line 3: .*more than one dimension"),
        (TECPLOT + f"ZONE SOLUTIONTIME=0.5\nZONE SOLUTIONTIME=1\n{rows(X, U)}", "no rows follow"),
        (TECPLOT + "ZONE I=9\n" + rows(X, U), "line 3: the zone has I=9, but 8 rows"),
        (TECPLOT + "ZONE\n" + rows(X, U).replace("1.375", "NaN"), "line 5: x is 'NaN'"),
        (rows(X, U * 1e101), "line 1: u is .* blown up"),
        (rows(np.round(X / 3, 1), U), "print more digits"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("header", ["", "u\n"])
@pytest.mark.parametrize("damaged", ['""', "n/a", "#DIV/0!", "*****", "-nan(ind)", "1.2.3", "-"])
def test_a_damaged_value_at_either_end_of_a_single_column_is_not_dropped(read, header, damaged):
    for text in (f"{header}{damaged}\n{rows(U)}", f"{header}{rows(U)}{damaged}\n"):
        with pytest.raises(InputError, match=r"line \d+: u is"):
            read(text)


def test_a_first_row_that_equals_the_count_is_data_if_it_is_like_the_others(read):
    assert read("x u\n0.5 100\n" + rows(X, U)).snapshot.values[0] == 100
    u = np.r_[8, 8, 8 - U[1:]]
    assert read(rows(np.arange(9) / 2, u, form="{:g}")).snapshot.values.tolist() == u.tolist()


@pytest.mark.parametrize("u", [[1, 1, 1, 0.5, 0, 0], [1, 0.9, 0.75, 0.5, 0.25, 0.125]])
def test_a_first_row_of_0_and_1_is_data_if_it_continues_the_others(read, u):
    text = rows(np.arange(6) / 8, u, separator=",", form="{:g}")
    assert read(text).snapshot.values.tolist() == u


def test_a_first_value_of_0_is_data_among_other_whole_numbers(read):
    assert read("0\n0\n0.25\n0.5\n0.75\n1\n").snapshot.values.size == 6


def test_the_uncertainty_is_the_rounding_of_the_printed_digits(read):
    x = np.linspace(1, 3, 13)[1::2]
    snapshot = read(rows(x, U[:6], form="{:.4f}")).snapshot
    assert snapshot.value_uncertainty == pytest.approx(5e-5)
    assert snapshot.edges.tolist() == np.linspace(1, 3, 7).tolist()
    assert 0 < snapshot.edge_uncertainty.max() < 5e-5


def test_notes_and_name_have_the_path_as_given(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text(csv("x,u,u_exact", X, U, OTHER), encoding="utf-8")
    solution = read_solution("./a.csv", OPEN)
    assert solution.name == "./a.csv"
    assert solution.notes == (
        "./a.csv: columns ignored: 'u_exact'",
        "./a.csv: read as 8 centres of equal cells",
    )


def fort_q(u=U, mx=8, patch="grid_number"):
    """As the Fortran programs write it."""
    header = f"    1     {patch}\n    1     AMR_level\n{mx:5}     mx\n"
    return (
        f"{header}    0.10000000E+01    xlow\n    0.25000000E+00    dx\n\n{rows(*np.atleast_2d(u))}"
    )


def test_the_files_of_pyclaw(tmp_path):
    pyclaw = pytest.importorskip("clawpack.pyclaw")
    domain = pyclaw.Domain(pyclaw.Dimension(1, 3, 8, name="x"))
    state = pyclaw.State(domain, 1)
    state.q[0] = U
    for frame, state.t in enumerate((0.25, 0.5)):
        pyclaw.Solution(state, domain).write(frame, str(tmp_path))
    assert_is_the_solution(read_solution(tmp_path / "fort.q0001", OPEN))
    with pytest.raises(InputError, match=r"fort.t0000: .*final_time = 0.5 is 0.25"):
        read_solution(tmp_path / "fort.q0000", OPEN)
    with pytest.raises(InputError, match=r"give its fort\.q"):
        read_solution(tmp_path / "fort.t0001", OPEN)


def test_gzip_is_unpacked_within_the_limit(tmp_path):
    def packed(name, data):
        (tmp_path / name).write_bytes(gzip.compress(data, 1))
        return tmp_path / name

    assert_is_the_solution(read_solution(path := packed("a.gz", rows(X, U).encode()), OPEN))
    path.write_bytes(path.read_bytes()[:-12])
    with pytest.raises(InputError, match="damaged or cut short"):
        read_solution(path, OPEN)
    with pytest.raises(InputError, match="unpacks to more than the limit of 64 MiB"):
        read_solution(packed("large.gz", bytes(2**26 + 1)), OPEN)
    packed("fort.t0001.gz", b"0.4 time\n1 meqn\n")
    with pytest.raises(InputError, match=r"is 0\.4: end the run"):
        read_solution(packed("fort.q0001.gz", fort_q().encode()), OPEN)


def test_clawpack_without_its_time_and_with_two_equations(read):
    solution = read(fort_q([OTHER, U]), name="fort.q0003", u_column=2)
    assert_is_the_solution(solution)
    assert "its time is not checked" in solution.notes[-2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (fort_q([U, U]), "2 equations: .*--u-column"),
        (fort_q(mx=9), "line 3: mx is 9, but 8 rows"),
        (fort_q() * 2, "2 patches"),
        (fort_q().replace("mx\n", "mx\n 4 my\n"), "more than one dimension"),
        (fort_q().split("\n\n")[0], "output format to ascii"),
    ],
)
def test_clawpack_files_that_cannot_be_graded(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, name="fort.q0001")


def octave(**variables):
    """The text that Octave's `save` writes for these matrices."""
    text = "# Created by Octave 8.4.0, Mon Mar 04 10:00:00 2024 UTC <me@here>\n"
    for name, matrix in variables.items():
        text += f"# name: {name}\n# type: matrix\n"
        text += f"# rows: {len(matrix)}\n# columns: {len(matrix.T)}\n{rows(*matrix.T)}\n\n"
    return text


def test_octaves_text_format_is_named_unless_it_is_one_table(read):
    assert_is_the_solution(read(octave(table=np.c_[X, U])))
    for text in (
        octave(x=X[None], u=U[None]),
        octave(x=X[:, None], u=U[:, None]),
        octave(u=U[None]),
    ):
        with pytest.raises(InputError, match=r"Octave's text format: .*-v7"):
            read(text)
