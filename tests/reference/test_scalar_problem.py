import pickle
from dataclasses import replace

import numpy as np
import pytest

from ftlverify.solver import Density, Flux, InputError, Problem, Profile, ScalarProblem, Velocity

BURGERS = Flux.from_formula("u^2/2")
STEP = Profile.piecewise_constant([-1, 0, 2], [1, -0.5])
OPEN = ScalarProblem(BURGERS, STEP, 0.5, "open")


def test_far_states_are_the_end_values_unless_given():
    assert (OPEN.domain, OPEN.far_states, OPEN.max_speed, OPEN.size) == ((-1, 2), (1, -0.5), 1, 4.5)
    inflow = ScalarProblem(BURGERS, STEP, 0.5, "open", far_states=(3, 0))
    assert (inflow.state_range, inflow.max_speed) == ((-0.5, 3), 3)
    assert inflow.initial.averages([-3, -1, 0, 2, 4]).tolist() == [3, 1, -0.5, 0]
    density = Density.piecewise_constant([0, 1, 2], [1, 2])
    assert ScalarProblem(BURGERS, density, 1, "open").far_states == (1, 2)


def test_replace_keeps_far_states_with_their_data():
    inflow = replace(OPEN, far_states=(3, 0))
    assert replace(inflow, final_time=2).far_states == (3, 0)
    assert replace(inflow, boundary="periodic").far_states is None
    assert replace(inflow, initial=Profile.piecewise_constant([0, 1], [7])).far_states == (7, 7)
    assert STEP.far_states == (1, -0.5)


@pytest.mark.parametrize("value", [0, -2, 1e9])
@pytest.mark.parametrize("flux", [BURGERS, Flux.from_function(lambda u: u * u / 2)], ids=repr)
def test_constant_data_are_valid(flux, value):
    problem = ScalarProblem(flux, Profile.from_function(lambda x: value, (0, 3)), 1)
    assert problem.max_speed == pytest.approx(abs(value), rel=1e-9, abs=1e-12)
    assert problem.size == 3 * (abs(value) or 1)


def test_the_fingerprint_follows_the_definition_and_nothing_else():
    same = [
        pickle.loads(pickle.dumps(OPEN)),
        replace(OPEN, name="other", flux=Flux.from_function(lambda u: 0.5 * u * u)),
        replace(OPEN, initial=Profile.from_function(lambda x: 1 if x < 0 else -0.5, (-1, 2))),
    ]
    assert {problem.fingerprint for problem in same} == {OPEN.fingerprint}
    others = [
        OPEN,
        replace(OPEN, final_time=0.501),
        replace(OPEN, boundary="periodic"),
        replace(OPEN, far_states=(0.9, -0.5)),
        replace(OPEN, flux=Flux.from_formula("-u^2/2")),
        replace(OPEN, initial=Profile.piecewise_constant([-1, 1e-5, 2], [1, -0.5])),
        replace(OPEN, initial=Profile.piecewise_constant([0, 1, 3], [1, -0.5])),
    ]
    assert len({problem.fingerprint for problem in others}) == len(others)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"flux": lambda u: u}, "a Flux and a Profile"),
        ({"flux": Flux.from_formula("sqrt(u)")}, "the flux must be finite"),
        ({"final_time": 0}, "final_time"),
        ({"boundary": "wall"}, '"periodic" or "open"'),
        ({"boundary": "periodic", "far_states": (0, 0)}, "no far states"),
        ({"far_states": (1, 2, 3)}, "two numbers"),
        ({"far_states": (1, np.nan)}, "finite"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(InputError, match=message):
        replace(OPEN, **change)


@pytest.mark.parametrize(
    ("law", "final_time"),
    [("0.5 - rho", 0.5), ("1 - rho", 1e-4), ("1 - rho", 30), ("-0.2 - rho", 2), ("1", 5)],
)
def test_lax_friedrichs_hardly_leaves_the_domain_of_the_paper_s_problem(law, final_time):
    data = Density.piecewise_constant([-1, 0, 1], [0.8, 0.4])
    problem = Problem(Velocity.from_formula(law), data, final_time)

    def share_outside(n_cells, shrink=0.0):
        a, b = problem.domain
        h = (b - a) / n_cells
        edges = a + h * np.arange(-n_cells, 2 * n_cells + 1)
        u, interval = problem.initial.averages(edges), final_time / 64
        steps = int(np.ceil(interval * problem.max_speed / (0.9 * h)))
        for _ in range(64 * steps):
            f = problem.flux(u)
            u[1:-1] = (u[2:] + u[:-2]) / 2 - interval / steps / h * (f[2:] - f[:-2]) / 2
        cut = int(shrink * n_cells)
        return (u[: n_cells + cut].sum() + u[2 * n_cells - cut :].sum()) / u.sum()

    assert share_outside(100) < 1e-5
    assert share_outside(400) < 1e-12
    assert share_outside(100, shrink=0.2) > 1e-4  # nor could it be much smaller
