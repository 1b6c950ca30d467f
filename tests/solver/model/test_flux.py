import math
import pickle

import numpy as np
import pytest

from ftlverify.solver import Density, Flux, InputError, Problem, Velocity
from ftlverify.solver.model.flux import LawFlux
from ftlverify.solver.model.velocity import LAWS, named_law

U = np.linspace(-0.5, 1.5, 42)  # misses the kinks below
KINDS = {
    "formula": Flux.from_formula("u^3/3"),
    "rho": Flux.from_formula("rho*ρ^2/3"),
    "vectorised": Flux.from_function(lambda u: u**3 / 3),
    "scalar": Flux.from_function(lambda u: math.pow(u, 3) / 3),
}


@pytest.mark.parametrize("kind", KINDS)
def test_values_and_speeds_in_any_shape_and_beyond_the_data(kind):
    u = U.reshape(2, 3, 7)
    for flux in KINDS[kind], KINDS[kind].for_states(0, 1):
        assert flux(u) == pytest.approx(u**3 / 3, rel=1e-15)
        assert flux.speed(u) == pytest.approx(u**2, abs=1e-9)
        assert isinstance(flux(2), float)
        assert isinstance(flux.speed(2), float)
        assert flux([]).shape == flux.speed([]).shape == (0,)


@pytest.mark.parametrize(
    "flux",
    [
        *map(Flux.from_formula, ["u", "0", "u if u < 1 else 1", "max(u, 0)"]),
        Flux.from_function(lambda u: 1.0 if u > 0 else 2.0),
        LawFlux(Velocity.from_formula("1")),
        LawFlux(Velocity.from_formula("1 - rho")),
    ],
    ids=repr,
)
def test_a_nan_passes_through_and_the_argument_is_left_alone(flux):
    u = np.array([0.5, np.nan])
    for function in flux, flux.speed:
        assert np.isnan(function(u)).tolist() == [False, True]
        assert not np.shares_memory(function(u), u)


@pytest.mark.parametrize(
    ("formula", "max_speed"),
    [
        ("u^2/2", 1.5),
        ("0", 0),
        ("abs(u)", 1),
        ("max(u, 0) + abs(u - 0.3)", 2),
        ("sin(3*u)", 3),
        ("abs(u)^1.1", 1.1 * 1.5**0.1),
        ("tanh(1e4*u)", 1e4),
        ("u*(1 - u)/4 if u < 0.5 else u^2/2 - u/2 + 3/16", 1),
        ("u if u < 1.5 else 9*u - 12", 9),
    ],
)
def test_a_lipschitz_flux_is_resolved(formula, max_speed):
    flux = Flux.from_formula(formula)
    pieces, error = flux.pieces_on(-0.5, 1.5)
    assert (pieces.x[0], pieces.x[-1]) == (-0.5, 1.5)
    assert np.abs(pieces(U) - flux(U)).max() <= 4 * error < 1e-12
    assert flux.max_speed_on(-0.5, 1.5) == pytest.approx(max_speed, rel=1e-9)


@pytest.mark.parametrize(
    "formula",
    ["sign(u)", "sqrt(abs(u))", "abs(u - 0.3)^0.9", "u*log(abs(u) + 1e-300)", "sqrt(1.5 - u)"],
)
@pytest.mark.parametrize("as_function", [False, True])
def test_a_flux_that_is_not_lipschitz_is_refused_only_where_it_matters(formula, as_function):
    flux = Flux.from_formula(formula)
    flux = Flux.from_function(flux) if as_function else flux
    with pytest.raises(InputError, match=r"Lipschitz on the range of the data, \[-0.5, 1.5\]"):
        flux.for_states(-0.5, 1.5)
    assert flux.for_states(0.5, 1).max_speed_on(0.5, 1) < 2


def test_the_flux_of_a_law_continues_along_its_tangents():
    law = Velocity.from_formula("max(0, 3 - 1.5*rho)", 2)
    flux = pickle.loads(pickle.dumps(Problem(law, Density.piecewise_constant([0, 1], [1]), 1))).flux
    u = np.array([-1, 0, 1, 2, 3.0])
    assert flux(u) == pytest.approx([-3, 0, 1.5, 0, -3])
    assert flux.speed(u) == pytest.approx([3, 3, 0, -3, -3])
    assert flux.pieces_on(-1, 3)[0](u) == pytest.approx(flux(u), abs=1e-14)


@pytest.mark.parametrize("name", LAWS)
def test_every_law_takes_negative_zero_and_tiny_densities(name):
    parameters = {"v_max": 2, "rho_max": 1, "exponent": 2, "rho_critical": 0.3, "wave_speed": 0.5}
    law = named_law(name, parameters)
    tiny = np.array([-0.0, 0.0, 5e-324, -5e-324, 1e-310, 1e-200, 1e-155, -1e-17])
    for rho in tiny, tiny[:2], *tiny:
        for speed in law, law.wave_speed, LawFlux(law).speed:
            assert speed(rho) == pytest.approx(2, rel=1e-12)
        assert np.abs([law.flux(rho), LawFlux(law)(rho)]).max() <= 2e-17
        assert np.isfinite(law.derivative(rho)).all()


def test_negative_zero_is_zero_for_formulas_and_functions_too():
    assert Velocity.from_function(lambda rho: min(1, 0.5 * (1 / rho - 1)))(-0.0) == 1
    assert Flux.from_formula("u*min(1, 0.5*(1/u - 1))")(-0.0) == 0


def test_a_function_may_overwrite_its_argument():
    def flux(u):
        u *= 2
        return u

    u = np.ones(3)
    assert Flux.from_function(flux)(u).tolist() == [2, 2, 2]
    assert u.tolist() == [1, 1, 1]
