"""`converge` measures the right orders on any mesh, and fails what does not converge."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hidden_solutions import summary, trial

import ftlverify as ftl

CELLS = (50, 100, 200, 400, 800)
TAU = 2 * np.pi


def wave(edges, error=0.0):
    """The averages of 2 + sin 2πx + error · cos 2πx."""
    primitive = (error * np.sin(TAU * edges) - np.cos(TAU * edges)) / TAU
    return 2 + np.diff(primitive) / np.diff(edges)


def even(n):
    return np.linspace(0, 1, n + 1)


def stretched(n):
    return even(n) + 0.08 * np.sin(TAU * even(n))


def centres(edges):
    return (edges[1:] + edges[:-1]) / 2


def averages(order, mesh=even, cells=CELLS):
    return [(mesh(n), wave(mesh(n), (5 / n) ** order)) for n in cells]


def points(x, error):
    return x, 2 + np.sin(TAU * x) + error * np.cos(TAU * x)


def write(folder, columns, cells=CELLS, header="x,u", fmt="%.17g", above=""):
    paths = [folder / f"{n}.csv" for n in cells]
    for n, path in zip(cells, paths, strict=True):
        text = above.format(n=n) + header
        np.savetxt(path, np.column_stack(columns(n)), fmt, ",", header=text, comments="")
    return paths


def verdict(solutions, **options):
    return ftl.converge(solutions, **options).attrs["verdict"]


def last_order(table):
    return table["order"].dropna().iloc[-1]


@pytest.mark.parametrize("order", [1, 2, 5])
@pytest.mark.parametrize("mesh", [even, stretched])
@pytest.mark.parametrize("cells", [(20, 40, 80, 160), (23, 37, 90, 151)])
@pytest.mark.parametrize("kind", ["averages", "points"])
def test_the_order_and_the_estimate_are_right_on_any_mesh(order, mesh, cells, kind):
    solutions = averages(order, mesh, cells)
    if kind == "points":
        solutions = [points(centres(mesh(n)), (5 / n) ** order) for n in cells]
    table = ftl.converge(solutions[::-1], order=order)
    assert table.attrs["verdict"] == "self-convergent"
    assert list(table["n_cells"]) == list(cells)
    for column in ("order", "order_l2", "order_linf"):
        assert table[column].iloc[-1] == pytest.approx(order, abs=0.05)
    true_error = (5 / cells[-1]) ** order * 2 / np.pi
    assert table["error_estimate"].iloc[-1] == pytest.approx(2.5 * true_error, rel=0.2)


def test_a_missed_order_fails_even_on_three_meshes():
    assert verdict(averages(1), order=2) == "fail"
    assert verdict(averages(1)[-3:], order=2) == "fail"
    assert verdict(averages(2), order=5) == "fail"
    assert verdict(averages(0.5), order=1) == "fail"
    assert verdict(averages(1.7), order=2) == "inconclusive"


def front(edges, at=0.4137):
    return np.diff(np.minimum(edges, at)) / np.diff(edges)


def noise(n):
    return np.random.default_rng(n).normal(size=n)


FAULTS = {
    "drift": lambda n: wave(even(n), 0.01 * np.log2(n)),
    "small drift": lambda n: wave(even(n), 1e-6 * np.log2(n)),
    "alternation": lambda n: wave(even(n), 0.01 * (-1) ** round(np.log2(n / 50))),
    "growth": lambda n: wave(even(n), n / 8000),
    "a larger drift": lambda n: wave(even(n), 0.1 * np.log2(n)),
    "noise": lambda n: wave(even(n)) + 0.01 * noise(n),
    "growing noise": lambda n: wave(even(n)) + 1e-4 * n * noise(n),
    "noise beside a jump": lambda n: front(even(n)) + 0.03 * noise(n),
    "a jump that moves on": lambda n: front(even(n), 0.1 + 0.05 * np.log2(n)),
    "a jump that grows": lambda n: front(even(n)) * (1 + 0.05 * np.log2(n)),
    "a blow-up of the finest": lambda n: wave(even(n)) + 1e30 * (n == 800) * noise(n),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("cells", [CELLS, CELLS[-3:]])
def test_differences_that_stagnate_or_grow_fail(fault, cells):
    table = ftl.converge([(even(n), FAULTS[fault](n)) for n in cells])
    assert table.attrs["verdict"] == "fail", table["detail"].iloc[-1]
    assert table["error_estimate"].isna().all()


def test_a_damped_wave_that_emerges_does_not_fail_but_one_that_keeps_growing_does():
    def solutions(amplitude, cells):
        return [(even(n), amplitude(n) * (wave(even(n)) - 2)) for n in cells]

    for cells in CELLS, CELLS[1:4], CELLS[-3:]:
        assert verdict(solutions(lambda n: np.exp(-800 / n), cells)) == "inconclusive"
    # Beside a part that converges, their orders may even sink, as in the problem of Shu and Osher.
    amplitudes = dict(zip(CELLS, [0.0, 0.21, 0.375, 0.536, 0.707], strict=True))
    assert verdict(solutions(amplitudes.get, CELLS)) == "inconclusive"
    assert verdict(solutions(lambda n: n / 50, CELLS)) == "fail"


def test_unequal_ratios_neither_pass_an_alternation_nor_fail_a_slow_fall():
    cells = (100, 400, 540)
    alternating = [(even(n), wave(even(n), 0.01 * (-1) ** k)) for k, n in enumerate(cells)]
    drifting = [(even(n), FAULTS["drift"](n)) for n in cells]
    assert "self-convergent" not in (verdict(alternating), verdict(drifting))
    assert verdict(averages(0.5, cells=(100, 135, 540))) != "fail"


def test_the_maximum_norm_is_left_out_at_a_shock():
    problem = ftl.load_problem("advection_square")
    table = ftl.converge([ftl.godunov(problem, n) for n in CELLS])
    assert last_order(table) == pytest.approx(0.5, abs=0.05)
    assert table["order_l2"].iloc[-1] == pytest.approx(0.25, abs=0.05)
    assert table["difference_linf"].isna().all()


def test_constants_and_round_off_show_nothing_but_small_units_do():
    def columns(n):
        u = wave(even(n), 1 / n)
        return {"u": u, "one": np.ones(n), "zero": 0 * u, "m": 1e-16 * noise(n), "cgs": 1e-24 * u}

    solutions = [(even(n), columns(n)) for n in CELLS]
    table = ftl.converge(solutions, order=1)
    assert table.attrs["verdict"] == "self-convergent"
    assert set(table.loc[table["status"] == "constant", "variable"]) == {"one", "zero", "m"}
    assert verdict(solutions, columns="one,zero,m") == "inconclusive"
    assert verdict([(even(n), 1e-24 * FAULTS["drift"](n)) for n in CELLS]) == "fail"


def test_an_exact_solver_shows_nothing_and_a_fixed_bed_counts_neither_way():
    table = ftl.converge([(even(n), wave(even(n))) for n in CELLS])
    assert table.attrs["verdict"] == "inconclusive"
    assert table["order"].isna().all()
    assert verdict([(x, {"h": h, "bed": wave(x)}) for x, h in averages(2)], order=2) == (
        "self-convergent"
    )


@pytest.mark.parametrize("most", [50, 200, 400])
def test_a_solver_that_resamples_a_coarser_solution_does_not_pass(most):
    def resampled(n):
        own = min(n, most)
        return even(n), np.repeat(wave(even(own), 5 / own), n // own)

    table = ftl.converge(map(resampled, CELLS))
    assert table.attrs["verdict"] == "inconclusive"
    assert table["error_estimate"].isna().all()
    assert " N" in table.attrs["summary"] or "uses N" in table["detail"].iloc[0]


def test_a_spectral_solver_may_drop_to_round_off_at_once():
    solutions = [(even(n), wave(even(n), np.exp(-((n / 30) ** 2)))) for n in CELLS]
    assert verdict(solutions) == "self-convergent"


def test_an_oscillation_that_cancels_in_the_coarser_cells_does_not_pass():
    *coarser, (x, u) = averages(1)
    table = ftl.converge([*coarser, (x, u + 0.3 * (-1) ** np.arange(u.size))])
    assert table.attrs["verdict"] == "inconclusive"
    assert "oscillates" in table["detail"].iloc[0]


@pytest.mark.parametrize(("offset", "expected"), [(0.03, "inconclusive"), (1, "fail")])
def test_a_mesh_near_the_reference_may_not_move_away_from_it(offset, expected):
    *coarser, (x, u), reference = averages(1, cells=(*CELLS, 1600))
    assert verdict([*coarser, (x, u)], reference=reference) == "self-convergent"
    assert verdict([*coarser, (x, u + offset)], reference=reference) == expected


@pytest.mark.parametrize(("dtype", "size"), [(np.float32, 1e-5), (float, 1e-24)])
def test_a_small_variable_that_grows_is_not_constant(dtype, size):
    solutions = [
        (x, {"E": (1e5 * u).astype(dtype), "By": (size * u.size * u).astype(dtype)})
        for x, u in averages(1)
    ]
    assert verdict(solutions) == "inconclusive"
    assert verdict(solutions, columns="E") == "self-convergent"


def test_a_variable_that_is_uniform_in_x_is_judged_like_any_other():
    assert verdict([(even(n), np.full(n, 1 + 1 / n)) for n in CELLS], order=1) == "self-convergent"
    assert verdict([(even(n), np.full(n, np.log(n))) for n in CELLS]) == "fail"


@pytest.mark.parametrize("fmt", ["%.2f", "%.4f", "%.6f", "%.5g"])
@pytest.mark.parametrize("order", [1, 2, 5])
def test_few_digits_fail_no_correct_solver(tmp_path, fmt, order):
    def columns(n):
        return centres(even(n)), wave(even(n), (5 / n) ** order)

    assert verdict(write(tmp_path, columns, fmt=["%.6f", fmt]), order=order) != "fail"


def test_every_column_has_its_own_name_and_those_of_the_mesh_are_left_out(tmp_path):
    def columns(n):
        u, i = wave(even(n), 1 / n), np.arange(n)
        return i, centres(even(n)), 0 * u + 1 / n, u, u, u, u, u, i + 7, 0 * u + 0.5

    paths = write(tmp_path, columns, header="i,r,dx,By,density,E,T,u_exact,k,time")
    assert list(ftl.converge(paths)["variable"].unique()) == ["By", "density", "E", "T"]
    assert list(ftl.converge(paths, columns="E,4")["variable"].unique()) == ["E", "By"]
    frames = list(map(pd.read_csv, paths))
    assert ftl.converge(frames)["order"].equals(ftl.converge(paths)["order"])


def test_edges_without_a_header_are_no_variable(tmp_path):
    def columns(n):
        return stretched(n)[:-1], stretched(n)[1:], wave(stretched(n), (5 / n) ** 3)

    table = ftl.converge(write(tmp_path, columns, header=""))
    assert set(table["variable"]) == {"column 3"}
    assert last_order(table) == pytest.approx(3, abs=0.01)


def test_ghost_cells_are_cropped(tmp_path):
    def columns(n):
        x = (np.arange(-2, n + 3) + 0.5) / n
        return x, np.r_[9.0 * n, 0, wave(even(n), (5 / n) ** 3), 0, 0, 0]

    table = ftl.converge(write(tmp_path, columns))
    assert list(table["n_cells"]) == list(CELLS)
    assert last_order(table) == pytest.approx(3, abs=0.01)
    assert "ghost cells left out: 2 on the left and 3 on the right" in table.attrs["notes"]


def test_nodes_are_point_values(tmp_path):
    paths = write(tmp_path, lambda n: points(even(n), (5 / n) ** 4))
    assert last_order(ftl.converge(paths)) == pytest.approx(4, abs=0.02)


def test_points_that_are_read_as_averages_do_not_fail_a_high_order(tmp_path):
    paths = write(tmp_path, lambda n: points(centres(even(n)), (5 / n) ** 4))
    table = ftl.converge(paths, order=4)
    assert table.attrs["verdict"] == "inconclusive"
    assert "--values points" in table["detail"].iloc[0]
    assert verdict(paths, order=4, values="points") == "self-convergent"
    assert verdict(paths, order=4, values="averages") == "fail"


def test_a_quotient_of_averages_does_not_fail_a_high_order():
    solutions = [(x, {"rho": rho, "volume": 1 / rho}) for x, rho in averages(4)]
    assert verdict(solutions, order=4) == "inconclusive"
    assert verdict(solutions, order=4, columns="rho") == "self-convergent"


def test_a_periodic_mesh_may_have_moved_anywhere():
    def mesh(n):
        return stretched(n) + 0.37 * np.log2(n)

    assert last_order(ftl.converge(averages(4, mesh))) == pytest.approx(4, abs=0.05)


def test_the_mass_beyond_a_free_end_counts():
    def platoon(n):
        return stretched(n) * (1 + 3 / n), np.r_[np.full(n // 2, 1.0), np.full(n // 2, 2.0)]

    table = ftl.converge(map(platoon, CELLS))
    # The jump of 1 in the middle moves by 1.5 (1/400 − 1/800), and the end by twice that.
    assert table["difference"].iloc[-1] == pytest.approx((1.5 + 2 * 3) / 800, rel=0.2)


def test_files_may_come_twice_but_not_differ_on_one_mesh():
    first, *others = averages(1)
    assert list(ftl.converge([*others, first, first])["n_cells"]) == list(CELLS)
    with pytest.raises(ftl.InputError, match="both have 50 cells, but differ"):
        ftl.converge([*others, first, (first[0], first[1] + 1)])
    with pytest.raises(ftl.InputError, match="3 meshes or more"):
        ftl.converge([first, first, others[0]])
    with pytest.raises(ftl.InputError, match="uses the N"):
        ftl.converge([first] * 3)


@pytest.mark.parametrize("length", [2, 1.1, 0.95])
@pytest.mark.parametrize("odd_one", [0, 2, 4])
def test_different_intervals_are_refused(length, odd_one):
    solutions = averages(1)
    solutions[odd_one] = length * solutions[odd_one][0], solutions[odd_one][1]
    with pytest.raises(ftl.InputError, match=rf"different intervals.*\[0, {length}\]"):
        ftl.converge(solutions)


def test_different_times_are_refused_and_the_last_is_read(tmp_path):
    def columns(n):
        return centres(even(n)), wave(even(n), 1 / n)

    with pytest.raises(ftl.InputError, match=r"different times.*t = 0.5 .*t = 0.8"):
        ftl.converge(write(tmp_path, columns, above="# t = 0.{n}\n"))

    def history(n):
        x, u = columns(n)
        return np.repeat([1, 2], n), np.r_[x, x], np.r_[u, wave(even(n), 1 / n**2)]

    paths = write(tmp_path, history, header="t,x,u")
    assert last_order(ftl.converge(paths)) == pytest.approx(2)
    assert last_order(ftl.converge(paths, time=1)) == pytest.approx(1)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_solution_that_has_blown_up_fails_but_such_a_reference_is_bad_input(bad):
    broken = even(1600), np.full(1600, bad)
    table = ftl.converge([*averages(1), broken])
    assert table.attrs["verdict"] == "fail"
    assert "blown up" in table["detail"].iloc[0]
    with pytest.raises(ftl.InputError, match="the reference cannot be used"):
        ftl.converge(averages(1), reference=broken)


def test_a_mesh_near_the_reference_or_finer_gives_no_order():
    table = ftl.converge(averages(2, cells=(20, 40, 80, 160, 640)), reference=averages(2)[3])
    assert table["difference"].notna().all()
    assert list(table["order"].notna()) == [False, True, True, False, False]
    assert table["error_estimate"].iloc[-1] >= (5 / 640) ** 2 * 2 / np.pi
    assert verdict(averages(2)[2:], reference=averages(2)[0]) == "inconclusive"


def test_exact_point_values_serve_as_the_reference_of_averages(tmp_path):
    (reference,) = write(tmp_path, lambda n: points(even(n), 0), cells=[1000], header="x,u_exact")
    solutions = averages(5, cells=(20, 40, 80))
    assert last_order(ftl.converge(solutions, reference=reference)) == pytest.approx(5, abs=0.02)
    wrong = [(x, 1.01 * u) for x, u in solutions]
    assert verdict(wrong) == "self-convergent"
    assert verdict(wrong, reference=reference) == "fail"


@pytest.mark.parametrize("name", ["burgers_shock", "advection_square", "burgers_sine"])
def test_a_wrong_time_converges_to_itself_but_fails_against_a_reference(name):
    problem = ftl.load_problem(name)
    late = replace(problem, final_time=1.1 * problem.final_time)
    solutions = [ftl.godunov(late, n) for n in (200, 400, 800, 1600)]
    assert verdict(solutions) == "self-convergent"
    assert verdict(solutions, reference=ftl.godunov(problem, 6400)) == "fail"


@pytest.mark.parametrize(
    ("solutions", "options"),
    [
        ("u.csv", {}),
        ([], {}),
        ([1, 2, 3], {}),
        ([(even(9), {})] * 3, {}),
        ([(even(9), [[1, 2], [3]])] * 3, {}),
        ([(even(9), "text")] * 3, {}),
        (averages(1), {"order": -1}),
        (averages(1), {"values": "cells"}),
        (averages(1), {"columns": "rho"}),
        (averages(1), {"domain": (1, 0)}),
        ([*averages(1), (even(9), {"v": wave(even(9))})], {}),
    ],
)
def test_bad_input_is_refused(solutions, options):
    with pytest.raises(ftl.InputError):
        ftl.converge(solutions, **options)


def test_the_estimate_covers_the_hidden_error_on_a_sample_of_the_trials():
    found = summary([row for seed in range(40, 48) for row in trial(seed)])
    assert "fail" not in found
    assert (found["estimates"] >= 8).all()
    assert (found["covered"] >= 0.9).all()
    assert (found["median"] < 5).all()


def test_its_table_is_refused_by_verdict_with_the_remedy():
    problem = ftl.load_problem("advection_sine")
    table = ftl.converge([ftl.godunov(problem, n) for n in (50, 100, 200)])
    with pytest.raises(ftl.InputError, match="attrs"):
        ftl.verdict(table)
