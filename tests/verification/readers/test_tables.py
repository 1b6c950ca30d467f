"""Tables as people save them read like clean ones, and damaged ones name their line."""

import contextlib

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ftlverify.solver import InputError
from ftlverify.verification.readers.decoding import MAX_FILE_BYTES
from ftlverify.verification.readers.numerals import Numerals, parse_numeral, printed_rounding
from ftlverify.verification.readers.profile_file import read_profile
from ftlverify.verification.readers.speed_file import read_speeds
from ftlverify.verification.readers.tables.columns import CELLS, POINTS, ColumnRequest
from ftlverify.verification.readers.tables.lines import MAX_LINES
from ftlverify.verification.readers.text.delimited import read_table

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=200,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
HEADER = "x_left,x_right,density\n"
ROWS = "-1,0,0.8\n0,1.5,0.4\n1.5,2,0.125\n"
CLEAN = HEADER + ROWS
REQUEST = ColumnRequest((CELLS, POINTS), {"x": "x_column", "density": "u_column"})


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


SAME_CELLS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "cp1252": ("Straße 5\n" + CLEAN).encode("cp1252"),
    "cp1251": ("Плотность\n" + CLEAN).encode("cp1251"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "spaces and decimal commas": CLEAN.replace(",", "  ").replace(".", ","),
    "aligning tabs": "x_left\tx_right\tdensity\n-1\t\t0\t\t0.8\n0\t\t1.5\t0.4\n1.5\t2\t\t0.125\n",
    "spaces and units": "x_left (m) x_right (m) rho [veh / m]\n" + ROWS.replace(",", " "),
    "spaces and words": "X Left    X Right    Density\n" + ROWS.replace(",", "   "),
    "unit suffixes": "x_left_m,x_right_m,density_veh_per_m\n" + ROWS,
    "row of units": HEADER + "m,m,1/m\n" + ROWS,
    "no header": ROWS,
    "title, no header": "Lane one\n" + ROWS,
    "title with numbers": "Lane 1 of 5 at t = 0\n" + CLEAN.replace(",", " "),
    "title that names the columns": "# x against density\n" + ROWS.replace(",", " "),
    "settings above": "lane,1\nyear,2005\n\n" + CLEAN,
    "savetxt header": "# density x_left x_right\n0.8 -1 0\n0.4 0 1.5\n0.125 1.5 2\n",
    "comment between rows": CLEAN.replace("0,1.5", "# jam\n0,1.5"),
    "empty rows": "sep=,\n" + CLEAN.replace("\n", ",\n,,,\n  \n"),
    "quotes": '"x_left","x_right","density"\n"-1","0","0,8"\n"0","1,5","0,4"\n"1,5","2","0,125"',
    "extra columns": ",x_left,x_right,rho,note\n0,-1,0,0.8,a b\n1,0,1.5,0.4\n2,1.5,2,0.125,\n",
    "descending": HEADER + "".join(reversed(ROWS.splitlines(keepends=True))),
    "fortran": " -1.0D+00  0.0D+00  8.0d-01\n  0.  1.5D0  .4\n 1.5 2 0.125+000\n",
    "typographic minus": CLEAN.replace("-", "−"),
}


@pytest.mark.parametrize("form", SAME_CELLS)
def test_saved_forms_read_like_the_clean_file(saved, form):
    density, notes = read_profile(saved(SAME_CELLS[form]))
    assert density.edges.tolist() == [-1, 0, 1.5, 2]
    assert density.values.tolist() == [0.8, 0.4, 0.125]
    assert "3 cells" in notes[-1]


@pytest.mark.parametrize(
    "text",
    [
        "x,density\n0,0\n1,1\n3,0",
        "3 0\n1 1\n0 0",
        "X;q\n0;0\n1;1\n3;0",
        "# Density profile\n0 0\n1 1\n3 0",
    ],
)
def test_points_are_joined_by_lines(saved, text):
    density, notes = read_profile(saved(text))
    assert (density(2.0), density.mass) == (0.5, 1.5)
    assert "3 points" in notes[-1]


def test_notes_list_all_that_is_left_out(saved):
    _, notes = read_profile(saved("Title\nx;rho_0 smoothed;lane\nm;1/m\n0;0,5;1\n# 1;1;1\n2;1;1"))
    for part in ("decimal marks", "'rho_0 smoothed' is taken as density", "'lane'", "1, 3, 5"):
        assert part in "\n".join(notes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("0.4", ""), "line 3: density is empty"),
        (CLEAN.replace("0.4", "NaN"), "line 3: density is 'NaN'"),
        (CLEAN.replace("0.4", "1e999"), "line 3: density is '1e999'"),
        (CLEAN.replace("0.4", "-0.4"), "line 3: the density -0.4 is negative"),
        (CLEAN.replace("0.4", "0,4"), "line 3: 4 fields"),
        (CLEAN.replace("-1,", "#N/A,"), "line 2: x_left is '#N/A'"),
        (HEADER + "n/a,n/a,n/a\n" + ROWS, "line 2: x_left is 'n/a'"),
        (ROWS.replace("-1,0,", "?,?,"), "line 1: x_left is '\\?'"),
        (ROWS.replace("-1,0,0.8", "-1,,"), "line 1: x_right is empty"),
        (CLEAN + "Total,,1.3\n", "line 5: x_left is 'Total'"),
        (CLEAN.replace("0,1.5,0.4\n", ""), "line 3: .* add the missing cell"),
        (CLEAN + "1.5,2,0.1\n", "line 5: .* remove the overlap"),
        (CLEAN.replace("0,1.5", "1.5,0"), "line 3: x_right = 0 is not above"),
        ("x rho v\n0 1 5\n1 5\n2 1 5\n", "line 3: 2 fields"),
        ("x\trho\tv\n0\t1\t5\n1\t\t5\n2\t1\t5\n", "line 3: density is empty"),
        ("x,rho\n0,1\n2,1\n1,1\n3,1\n", "line 4: x = 1 comes after x = 2"),
        ("x,rho\n0,1\n1,1\n1,0\n3,0\n", "line 4: .* for a jump"),
        ("x\trho\n900\t1\n1,200\t1\n", "line 3: .* decimals or thousands"),
        ("x;rho\n900;0,5\n1.200;0,5\n", "line 2: .* one decimal mark"),
        ('x,rho\n900,1\n"1,200.5",1\n', "line 3: .* thousands separators"),
        ("x,rho_exact,rho_new\n0,1,1\n1,1,1\n", "line 1: .* could each be density"),
        ("x,speed\n0,1\n1,1\n", "line 1: cannot tell the columns"),
        ("Dichte;Ort\n0;1\n1;1\n", "line 1: cannot tell the columns"),
        ("Dichte Ort\n0 1\n1 1\n", "line 1: cannot tell the columns"),
        ("0,1,2,3\n1,2,3,4\n", "line 1: .* add a header"),
        ("t,x,rho\n0,0,1\n0,1,1\n1,0,1\n", "line 4: a second time"),
        ("x,rho\n0,1\n", "one point"),
        (HEADER, "no rows of numbers"),
        ("", "no rows of numbers"),
        (b"PK\x03\x04\x14\x00", "save it as CSV"),
        (b"\x93NUMPY\x01\x00v", "not a text file"),
        pytest.param("0.5," * 5000, "line 1: longer than the limit", id="long line"),
        pytest.param("\n" * (MAX_LINES + 1), "more than the limit", id="many lines"),
    ],
)
def test_damage_is_named(saved, content, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        read_profile(saved(content))


def test_size_limit(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 64 MiB"):
        read_profile(tmp_path / "big.csv")


def test_edges_that_differ_by_rounding_are_joined(saved):
    density, notes = read_profile(saved(HEADER + "0,0.3333,1\n0.3334,1,0.5\n"))
    assert density.edges.tolist() == [0, 0.3334, 1]
    assert "joined" in notes[0]


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["0.4", "0.412345", "0"], [5e-7, 5e-7, 5e-7]),
        (["12.3400", "0.0012"], [5e-5, 5e-5]),
        (["1.23e+02", "4.5e-03"], [0.5, 5e-5]),
        (["0.123D-01", "0.456-101"], [5e-5, 5e-105]),
    ],
)
def test_printed_rounding(texts, expected):
    values, places, _ = Numerals.from_parsed([parse_numeral(text) for text in texts])
    np.testing.assert_allclose(printed_rounding(values, places), expected, rtol=1e-12)


numbers = st.floats(-1e9, 1e9)
points = st.lists(st.tuples(numbers, numbers), min_size=2, max_size=6)


@seeded
@given(
    rows=points,
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    title=st.sampled_from(["", "# run 1, 2\n", "Résumé of the run\n\n"]),
    header=st.sampled_from([(), ("x", "rho"), ("X[m]", "DENSITY")]),
    letter=st.sampled_from("eED"),
    end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_dialect_gives_the_numbers(saved, rows, marks, title, header, letter, end, encoding):
    cells = [[f"{x:.17e}".replace(".", marks[1]).replace("e", letter) for x in row] for row in rows]
    text = title + end.join(marks[0].join(line) for line in [header, *cells])
    table = read_table(saved(text.encode(encoding)), REQUEST)
    assert list(zip(table.columns["x"], table.columns["density"], strict=True)) == rows


@seeded
@given(rows=points, data=st.data(), separator=st.sampled_from(",;\t "), header=st.booleans())
def test_a_damaged_number_is_never_dropped(saved, rows, data, separator, header):
    cells = [[repr(x) for x in row] for row in [*rows, (1.0, 2.0)]]
    row, column = data.draw(st.tuples(st.integers(0, len(rows)), st.integers(0, 1)))
    cells[row][column] = data.draw(st.sampled_from(["", "nan", "-", "#REF!", "1.2.3", "1O", "***"]))
    text = "\n".join(separator.join(line) for line in [["x", "rho"]] * header + cells)
    with pytest.raises(InputError, match=r"line \d"):
        read_table(saved(text), REQUEST)


scraps = st.sampled_from(
    [*'0123-.,,;;\t  \n\n\n"#%e(=', "x", "rho", "x_left", "x_right", "t", "1e308", "1e-320", "nan"]
)


@settings(seeded, max_examples=500)
@given(st.binary(max_size=40) | st.lists(scraps, max_size=30).map("".join), st.booleans())
def test_any_file_is_read_or_refused(saved, content, after_rows):
    if after_rows and isinstance(content, str):
        content = "x,rho\n-9,1\n" + content
    with contextlib.suppress(InputError), np.errstate(all="ignore"):
        density, notes = read_profile(saved(content))
        assert np.all(np.diff(density.edges) > 0)
        assert "read as" in notes[-1]


def test_signed_data_and_their_columns(saved):
    path = saved("x,u_exact,u,w\n0,9,-1,5\n2,9,1,5\n")
    with pytest.raises(InputError, match=r"'u' \(3\), 'w' \(4\) could .* x_column and u_column"):
        read_profile(path, signed=True)
    profile, _ = read_profile(path, signed=True, u_column="u")
    assert (profile(0.5), profile.mass) == (-0.5, 0)
    with pytest.raises(InputError, match="line 2: the density -1 is negative"):
        read_profile(path, u_column=3)


def test_initial_data_are_the_column_that_says_so(saved):
    assert read_profile(saved("x,rho_T,rho0\n0,9,1\n2,9,1\n"))[0].mass == 2


def test_a_time_and_a_count_are_not_initial_data(saved):
    density, notes = read_profile(saved("0.5 5\n1 1\n2 1\n3 1\n4 1\n5 1\n"))
    assert density.support == (1, 5)
    assert "0.5" in notes[-2]
    assert "t = 0" in notes[-2]


@pytest.mark.parametrize("first", ["0,1\n", "0,1\n0.0,1.0\n"], ids=["a row", "pandas' header"])
def test_a_speed_law_may_begin_with_0_and_1(saved, first):
    path = saved(first + "0.2,0.9\n0.4,0.5\n0.6,0.3\n0.8,0.1\n")
    assert read_speeds(path, None, False)[0](0.0) == 1


def test_numbered_columns_are_not_initial_data(saved):
    density, _ = read_profile(saved("0,1\n2.0,0.5\n3.0,0.5\n4.0,0.5\n5.0,0.5\n"))
    assert (density.support, density.mass) == ((2, 5), 1.5)


def test_a_title_above_numbered_cells_is_no_header(saved):
    assert read_profile(saved("Initial density\n0 1 0.5\n1 2 0.25\n2 3 1\n"))[0].mass == 1.75


def test_speeds_from_three_columns_without_a_header(saved):
    path = saved("0,60,0\n1500,30,50\n0,0,100\n")
    with pytest.raises(InputError, match=r"3 column.* density_column and speed_column"):
        read_speeds(path, None, False)
    velocity, notes = read_speeds(path, None, False, density_column=3, speed_column="2")
    assert velocity(25.0) == pytest.approx(45)
    assert notes[:2] == (
        "data.csv: column 3 is taken as density",
        "data.csv: column 2 is taken as speed",
    )
