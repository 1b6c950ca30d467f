"""Each mistake does what its name says, in every family that it is planted in."""

from dataclasses import replace

import numpy as np
import pytest
from solver_errors import case, error, final, order

from ftlverify.verification.cases.selection import classic_cases
from ftlverify.verification.selftest.draws import make_solver
from ftlverify.verification.selftest.scalar_mistakes import MISTAKES
from ftlverify.verification.selftest.scalar_solvers import FAMILIES


def planted(*names):
    pairs = [(name, family) for name in names for family in MISTAKES[name].families]
    return pytest.mark.parametrize(("mistake", "family"), pairs)


def mass(solver, problem, n_cells, t):
    """Within the domain, beyond which a staggered mesh reaches by half a cell on each side."""
    ((_, u),) = solver(problem, n_cells, [t])
    beyond = sum(problem.far_states) / 2 if u.size > n_cells else 0
    return (u.sum() - beyond) * np.ptp(problem.domain) / n_cells


def clock(solver, n_cells, t):
    """The time that the mass shows on a lone shock, which gains 0.64 in a unit of time."""
    problem = case("burgers_shock")
    return (mass(solver, problem, n_cells, t) - mass(solver, problem, n_cells, 0)) / 0.64


def test_each_mistake_is_made_in_three_families():
    assert all(len(set(m.families) & set(FAMILIES)) >= 3 for m in MISTAKES.values())


@planted("flux_factor", "clock_factor")
@pytest.mark.parametrize(("size", "factor"), [(None, 1.005), (-1e-6, 0.999999)])
def test_a_factor_changes_the_speed_by_its_size(mistake, family, size, factor):
    solver = make_solver(family, mistake=mistake, size=size)
    assert clock(solver, 400, 0.1) == pytest.approx(0.1 * factor, rel=1e-10)


@planted("dx_between_points")
def test_too_wide_a_dx_slows_the_waves_by_one_part_in_n(mistake, family):
    assert clock(make_solver(family, mistake=mistake), 400, 0.1) == pytest.approx(0.1 * 399 / 400)


@planted("overshoots", "stops_short")
def test_whole_steps_miss_the_time(mistake, family):
    tau = FAMILIES[family].courants[1] * (2 / 400) / 1.2
    steps = 6 if mistake == "overshoots" else 5
    assert clock(make_solver(family, mistake=mistake), 400, 5.3 * tau) == pytest.approx(steps * tau)


@planted("half_cell_shift")
def test_a_shift_shows_at_the_start(mistake, family):
    problem = case("advection_sine")
    ((edges, u),) = make_solver(family, mistake=mistake)(problem, 100, [0])
    np.testing.assert_allclose(u, problem.initial.averages(edges - 0.01), atol=1e-14)


@planted("points_for_averages", "swapped_weights", "rk2_for_rk3", "slope_factor")
def test_an_order_is_lost(mistake, family):
    solver = make_solver(family, mistake=mistake)
    left = {"swapped_weights": 3, "slope_factor": 1}.get(mistake, 2)
    assert order(solver, case("advection_sine")) == pytest.approx(left, abs=0.1)
    assert solver.ftlverify_promises.order >= left + 1


@planted("no_entropy_fix")
def test_without_an_entropy_fix_the_queue_never_starts(mistake, family):
    edges, u = final(make_solver(family, mistake=mistake), case("green_light"), 100)
    np.testing.assert_array_equal(u, case("green_light").initial.averages(edges))


@planted("non_conservative")
def test_the_non_conservative_form_gives_a_shock_the_wrong_speed_on_every_mesh(mistake, family):
    coarse, fine = (clock(make_solver(family, mistake=mistake), n, 0.5) - 0.5 for n in (200, 800))
    assert abs(fine) > max(1e-3, 0.7 * abs(coarse))


@planted("interior_leak", "boundary_leak")
def test_a_leak_loses_mass_in_proportion_to_its_size(mistake, family):
    problem = case("advection_sine")
    once, twice = (
        mass(make_solver(family, mistake=mistake, size=size), problem, 100, 0.7)
        for size in (1e-5, 2e-5)
    )
    assert once < -1e-6
    assert twice == pytest.approx(2 * once, rel=1e-3)


@planted("boundary_leak", "seam_off_by_one", "zero_ghosts", "periodic_ghosts")
def test_a_boundary_mistake_starts_at_an_end(mistake, family):
    name = "advection_sine" if mistake == "seam_off_by_one" else "burgers_shock"
    problem = replace(case(name), final_time=0.0075)  # 4 steps of the central scheme
    wrong, right = (final(make_solver(family, mistake=m), problem, 400)[1] for m in (mistake, None))
    difference = np.abs(wrong - right)
    assert difference[100:300].max() < 1e-12 < 1e-4 < difference[[0, -1]].max()


@pytest.mark.parametrize("mistake", ["zero_ghosts", "periodic_ghosts", "seam_off_by_one"])
def test_wrong_ghost_cells_change_the_limit_if_they_are_said_to(mistake):
    problem = case("advection_sine" if mistake == "seam_off_by_one" else "burgers_shock")
    converges = order(make_solver("muscl", mistake=mistake), problem) > 0.5
    assert converges != MISTAKES[mistake].changes_limit
    assert error(make_solver("muscl", mistake=mistake), problem, 400) > 1e-3


@pytest.mark.parametrize(
    ("mistake", "applies", "does_not"),
    [
        ("flux_factor", "burgers_shock", "burgers_standing_shock"),
        ("points_for_averages", "burgers_sine", "burgers_sine_broken"),
        ("swapped_weights", "advection_sine", "advection_square"),
        ("no_entropy_fix", "burgers_transonic_fan", "burgers_outflow"),
        ("non_conservative", "red_light", "advection_square"),
        ("non_conservative", "burgers_collision", "burgers_standing_shock"),
        ("boundary_leak", "burgers_shock", "green_light"),
        ("seam_off_by_one", "advection_square", "advection_outflow"),
        ("zero_ghosts", "advection_outflow", "green_light"),
        ("periodic_ghosts", "burgers_shock", "advection_outflow"),
    ],
)
def test_where_a_mistake_applies(mistake, applies, does_not):
    assert MISTAKES[mistake].applies(case(applies))
    assert not MISTAKES[mistake].applies(case(does_not))


@pytest.mark.parametrize("mistake", MISTAKES)
def test_each_mistake_applies_to_a_classic_case(mistake):
    assert any(MISTAKES[mistake].applies(c.problem) for c in classic_cases().values())
