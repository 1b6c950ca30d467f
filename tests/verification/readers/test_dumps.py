"""Of the files of one run, those of the last dump are taken, and its blocks are joined."""

from pathlib import Path

import numpy as np
import pytest

from ftlverify.solver import InputError, load_problem
from ftlverify.verification.readers.solutions.dumps import Dumps
from ftlverify.verification.readers.solutions.solution_file import read_solution
from ftlverify.verification.readers.solutions.system_file import read_states

PROBLEM = load_problem("burgers_shock")  # on [−1, 1], up to T = 0.53
N = 24
EDGES = np.linspace(-1, 1, N + 1)
X = (EDGES[1:] + EDGES[:-1]) / 2
U = 0.8 + 0.3 * np.sin(3 * X)
ROWS = np.c_[X, U]
WRONG = np.c_[X, U / 2]


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, rows, time=None, header="x u"):
    Path(name).parent.mkdir(exist_ok=True)
    above = header if time is None else f"# t = {time}\n{header}"
    np.savetxt(name, rows, fmt="%.12e", header=above, comments="", encoding="utf-8")


def dumps():
    return Dumps(tuple(path for path in Path.cwd().rglob("*") if path.is_file()), N)


def assert_reads_as(rows, header="x u"):
    """Assert that the files give what one file with these rows does, and return the notes."""
    found = read_solution(dumps(), PROBLEM)
    write("whole", rows, header=header)
    whole = read_solution("whole", PROBLEM).snapshot
    for part in "edges", "values", "kind", "value_uncertainty", "edge_uncertainty":
        np.testing.assert_array_equal(getattr(found.snapshot, part), getattr(whole, part))
    return "\n".join(found.notes)


def assert_refused(message):
    with pytest.raises(InputError, match=message):
        read_solution(dumps(), PROBLEM)


def test_the_file_that_states_the_final_time_is_taken():
    for number, time in enumerate([0, 0.5, 0.53, 0.6]):
        write(f"out_{number}", ROWS if time == 0.53 else WRONG, time)
    write("out_9", WRONG)
    assert "out_2 is taken, by stated time" in assert_reads_as(ROWS)


@pytest.mark.parametrize(
    "names",
    [
        ["out_2", "out_9", "out_10"],
        ["9/u", "10/u"],
        ["out_0010", "out_final"],
        ["dump_d", "dump_e"],
        ["out.0.9", "out.0.10"],
        ["u_0.0", "u_0.265", "u_0.53"],
        ["cfl0.9_0.265", "cfl0.9_0.53"],
        ["exact_solver_1", "exact_solver_2"],
    ],
)
def test_without_times_the_last_is_taken(names):
    for name in names:
        write(name, ROWS if name == names[-1] else WRONG)
    assert f"{names[-1]} is taken, by natural order" in assert_reads_as(ROWS)


def test_the_frames_of_clawpack_have_their_times_beside_them():
    header = f"1 patch_number\n1 AMR_level\n{N} mx\n-1.0 xlow\n{2 / N!r} dx\n"
    for frame, time in enumerate([0, 0.53, 0.6]):
        write(f"fort.q000{frame}", U if time == 0.53 else U / 2, header=header)
        Path(f"fort.t000{frame}").write_text(f"{time} time\n1 num_eqn\n", encoding="utf-8")
    found = read_solution(dumps(), PROBLEM).snapshot
    np.testing.assert_allclose(found.values, U, rtol=1e-12, atol=0)
    np.testing.assert_array_equal(found.edges, EDGES)


def test_a_setting_in_every_dump_does_not_choose_one():
    write("out_1", WRONG, header="# t_end = 0.53\nx u")
    write("out_2", ROWS, header="# t_end = 0.53\nx u")
    assert_reads_as(ROWS)


@pytest.mark.parametrize("time", [None, 0.53])
@pytest.mark.parametrize("name", ["out_exact", "out_ref", "ref/out_2"])
def test_an_exact_solution_is_not_taken_for_the_numerical_one(name, time):
    write("out_1", ROWS, time)
    write(name, WRONG, time)
    assert_reads_as(ROWS)


def test_two_series_at_the_final_time_must_agree():
    write("out_7", ROWS, 0.53)
    write("restart", WRONG, 0.53)
    assert_refused("out_7 and restart both state the final time, but differ")
    write("restart", ROWS, 0.53)
    assert_reads_as(ROWS)


def test_dumps_of_other_times_are_refused():
    write("out_1", ROWS, 0.25)
    write("out_2", ROWS, 0.5)
    assert_refused("out_2, line 1: the time nearest to final_time = 0.53 is 0.5")


@pytest.mark.parametrize("text", ["", "x u\n0.1 0.5\n0.2 ****\n"])
@pytest.mark.parametrize("header", ["x u", "# t_end = 0.53\nx u"])
def test_an_earlier_dump_does_not_stand_in_for_a_broken_last_one(text, header):
    write("out_1", ROWS, header=header)
    Path("out_2").write_text(text, encoding="utf-8")
    assert_refused("out_2")


def test_a_file_that_is_no_table_is_named():
    write("sod.1", ROWS, 0.53)
    Path("sod.log").write_text("done\n", encoding="utf-8")
    assert "could not be read: sod.log" in assert_reads_as(ROWS)


@pytest.mark.parametrize("shift", [0.1, 1.5, 5])
def test_the_dumps_of_a_moving_mesh_are_not_blocks(shift):
    write("out_1", np.c_[X - shift, U / 2])
    write("out_2", ROWS)
    assert_reads_as(ROWS)


GAUSS = (X[:, None] + np.array([-1, 1]) / N / np.sqrt(3)).ravel()
REFINED = np.r_[X[:8], np.linspace(EDGES[8], 1, 129)[1::2]]
LAYOUTS = {
    "centres": ("x u", ROWS),
    "descending": ("x u", ROWS[::-1]),
    "cells": ("x_left x_right u", np.c_[EDGES[:-1], EDGES[1:], U]),
    "refined by 4": ("x u", np.c_[REFINED, np.cos(REFINED)]),
    "Gauss nodes": ("x u", np.c_[GAUSS, np.cos(GAUSS)]),
    "joined elements": ("x u", np.c_[np.repeat(EDGES, 2)[1:-1], np.cos(GAUSS)]),
    "step plot": ("x u", np.c_[np.repeat(EDGES, 2)[1:-1], np.repeat(U, 2)]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_blocks_read_as_the_whole_does_whatever_their_names(layout):
    header, rows = LAYOUTS[layout]
    for rank, block in zip("201", np.split(rows, [8, 14]), strict=True):
        write(f"rank{rank}", block, header=header)
    assert "are joined" in assert_reads_as(rows, header)


@pytest.mark.parametrize("name", ["out_{dump}.{rank}", "rank{rank}/out_{dump}"])
@pytest.mark.parametrize("times", [(None, None), (0.2, 0.53)])
def test_the_blocks_of_the_last_dump_are_joined(name, times):
    for dump, time, rows in zip((9, 10), times, (WRONG, ROWS), strict=True):
        for rank, block in enumerate(np.split(rows, 3)):
            write(name.format(dump=dump, rank=rank), block, time)
    assert_reads_as(ROWS)


def test_blocks_may_each_hold_several_times():
    for rank, (early, late) in enumerate(zip(np.split(WRONG, 2), np.split(ROWS, 2), strict=True)):
        times = np.repeat([0.2, 0.53 + rank * 1e-11], N // 2)
        write(f"rank{rank}", np.c_[times, np.r_[early, late]], header="t x u")
    assert_reads_as(ROWS)


def test_binary_blocks_of_a_system_keep_their_precision():
    x = ((X + 1) / 2).astype(np.float32)
    for rank, part in enumerate(np.split(x, 2)):
        np.savez(f"rank{rank}", x=part, rho=1 + part, u=0 * part, p=2 - part, t=0.2)
    density = read_states(dumps(), load_problem("euler_sod")).parts["density"].snapshot
    np.testing.assert_array_equal(density.values, 1 + x)
    assert density.single_type


@pytest.mark.parametrize("shared", [1, 4])
@pytest.mark.parametrize("layout", ["centres", "cells"])
def test_rows_in_two_blocks_count_once_if_they_agree(layout, shared):
    header, rows = LAYOUTS[layout]
    write("rank0", rows[: 10 + shared], header=header)
    stale = rows[10:].copy()
    stale[0, -1] += 1e-9
    write("rank1", stale, header=header)
    assert_refused("rank0 and rank1 overlap between .* but differ there")
    write("rank1", rows[10:], header=header)
    assert_reads_as(rows, header)


@pytest.mark.parametrize("missing", [1, 8])
@pytest.mark.parametrize(("layout", "message"), [("centres", "a gap"), ("cells", "missing cell")])
def test_a_missing_block_is_refused(layout, message, missing):
    header, rows = LAYOUTS[layout]
    write("rank0", rows[:8], header=header)
    write("rank2", rows[8 + missing :], header=header)
    assert_refused(message)


def test_a_gap_among_fine_cells_is_not_hidden_by_coarse_ones():
    rows = LAYOUTS["refined by 4"][1]
    write("rank0", rows[:40])
    write("rank2", rows[42:])
    assert_refused("a gap")


@pytest.mark.parametrize("broken", [0, 1, 2])
def test_a_broken_block_is_reported_with_its_place(broken):
    for rank, block in enumerate(np.split(ROWS.copy(), 3)):
        block[3, 1] = np.nan if rank == broken else 1
        write(f"rank{rank}", block, 0.53)
    assert_refused(f"rank{broken}, line 6")


def test_a_blow_up_is_located_in_its_own_file():
    write("rank0", ROWS[:12])
    write("rank1", ROWS[12:] * np.c_[np.ones(12), 1 + 1e200 * (np.arange(12) == 2)])
    assert_refused(r"rank1, line 4: .*e\+199")


def test_blocks_of_different_dumps_are_not_joined():
    write("out_1.0", WRONG[:12])
    write("out_1.1", WRONG[12:])
    write("out_2.0", ROWS[:12])
    assert_refused("the last dump is unclear")


def test_blocks_without_x_are_not_taken_for_dumps():
    write("rank0", U[:12], header="u")
    write("rank1", U[12:], header="u")
    assert_refused("only 12 values, and no x")
