"""A solution that is not finite fails, with its place. Only a file at fault is bad input."""

import sys

import numpy as np
import pytest
from scipy.io import netcdf_file, savemat
from solution_files import EDGES, OPEN, U, X, assert_is_the_solution, csv, rows
from typer.testing import CliRunner

import ftlverify as ftl
from ftlverify.reports.cli import app
from ftlverify.verification.readers.solutions.solution_file import read_solution
from ftlverify.verification.readers.solutions.system_file import read_states
from ftlverify.verification.readers.tables.failed_runs import FailedRun

BROKEN = np.r_[U[:2], np.nan, U[3:]]
WATER = ftl.SystemProblem.from_steps(ftl.ShallowWater(1), [1, 2, 3], [[1, 0], [0, 0]], 0.5)


@pytest.fixture
def write(tmp_path):
    def written(text):
        (tmp_path / "out").write_text(text, encoding="utf-8")
        return tmp_path / "out"

    return written


@pytest.mark.parametrize(
    "spelling",
    [
        "nan",
        "NaN",
        "-nan",
        "NaNQ",
        "-nan(ind)",
        "nan(snan)",
        "-1.#IND",
        "1.#QNAN0",
        "-1.#IND00e+000",
        "1.#INF00",
        "-1.#J",
        "inf",
        "-Infinity",
        "+Inf",
        "∞",
        "1e999",
        "0.15+203",
        "-3e150",
    ],
)
@pytest.mark.parametrize("row", [0, 2, 7])
@pytest.mark.parametrize("header", ["", "x u\n"])
def test_every_spelling_fails_in_any_row(write, spelling, row, header):
    text = header + rows(X, np.where(np.arange(8) == row, 77, U)).replace("77.0", spelling)
    with pytest.raises(FailedRun) as error:
        read_solution(write(text), OPEN)
    line = row + 1 + bool(header)
    assert f"line {line}: u is '{spelling}' at x = {X[row]}" in str(error.value)


@pytest.mark.parametrize(
    "text",
    [
        rows(BROKEN),
        rows(X, np.nan),
        "0.5 8\n" + rows(X, BROKEN),
        rows(EDGES[:-1], EDGES[1:], BROKEN),
        rows(np.repeat(EDGES, 2)[1:-1], np.repeat(BROKEN, 2)),
        'VARIABLES = "x", "u"\nZONE I=8\n' + rows(X, BROKEN),
        "1 patch_number\n1 AMR_level\n8 mx\n1.0 xlow\n0.25 dx\n" + rows(BROKEN),
        csv("x,u", np.where(X > 2, np.nan, X), np.where(X > 2, np.nan, U)),
        "# t = 0.125\n" + rows(X, BROKEN),
        csv("t,x,u", np.nan, X, BROKEN),
    ],
    ids=[
        "alone",
        "all",
        "count",
        "cells",
        "steps",
        "Tecplot",
        "Clawpack",
        "moving",
        "early",
        "no_time",
    ],
)
def test_every_layout_fails(write, text):
    with pytest.raises(FailedRun, match=r"line \d+: . is 'nan'"):
        read_solution(write(text), OPEN)


def save_netcdf(path, arrays):
    with netcdf_file(path, "w") as file:
        file.createDimension("n", 8)
        for name, values in arrays.items():
            file.createVariable(name, "f", ["n"])[:] = values
        file.variables["u"]._FillValue = np.float32("nan")  # as xarray writes it


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("a.npy", lambda path, arrays: np.save(path, np.column_stack(list(arrays.values())))),
        ("a.npz", lambda path, arrays: np.savez(path, **arrays)),
        ("a.mat", savemat),
        ("a.nc", save_netcdf),
    ],
)
def test_every_binary_format_fails(tmp_path, name, save):
    save(tmp_path / name, {"x": X, "u": BROKEN})
    with pytest.raises(FailedRun, match=r"entry 3: u is 'nan' at x = 1\.625"):
        read_solution(tmp_path / name, OPEN)


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        (rows(np.r_[0.875, X], np.r_[np.nan, U]), r"outside the domain \[1, 3\]"),
        (rows(np.r_[X, np.nan], np.r_[U, np.nan]), "put # before"),
        (rows(X[[0, 1, 2, 4, 3, 5, 6, 7]], BROKEN), "sort the rows"),
        ("# t = 0.75\n" + rows(X, BROKEN), "end the run exactly there"),
        (rows(X, BROKEN).replace("nan", "******"), "too large for its Fortran format"),
    ],
    ids=["ghost_cell", "separator", "unsorted", "later", "overflow"],
)
def test_a_file_at_fault_does_not_fail_the_solver(write, text, remedy):
    with pytest.raises(ftl.InputError, match=remedy) as error:
        read_solution(write(text), OPEN)
    assert error.type is not FailedRun


def test_the_velocity_of_a_dry_cell_does_not_fail_the_solver(write):
    with pytest.raises(ftl.InputError, match="the depth is 0 there, so print 0") as error:
        read_states(write(csv("x,h,u", X, np.nan_to_num(BROKEN), BROKEN)), WATER)
    assert error.type is not FailedRun


def test_rows_after_the_final_time_are_not_judged(write):
    text = csv("t,x,u", np.repeat([0.5, 1], 8), np.tile(X, 2), np.r_[U, BROKEN])
    assert_is_the_solution(read_solution(write(text), OPEN))


def test_one_failed_run_among_arrays_fails_the_verdict():
    checks = ftl.grade(OPEN, [(EDGES, U), (EDGES, BROKEN.tolist())])
    assert ftl.verdict(checks).word == "FAIL"
    assert all(detail.startswith("solution 2, entry 3: u is 'nan'") for detail in checks["detail"])


@pytest.mark.parametrize("is_run", [False, True])
def test_the_command_ends_with_status_1_and_the_place(write, is_run):
    path = write("x,rho,u,p\n0.25,1,0,1\n0.75,1,-nan(ind),1\n")
    program = f"'{sys.executable}' -c 'print(open(r\"{path}\").read())' {{cells}}"
    given = ["--run", program] if is_run else [str(path)]
    result = CliRunner().invoke(app, ["grade", "euler_sod", *given])
    assert result.exit_code == 1
    assert "line 3: velocity is '-nan(ind)' at x = 0.75" in " ".join(result.output.split())
    assert "put #" not in result.output
