"""Files of systems give the solver's conserved variables, or a refusal that names the option."""

import gzip
import re

import numpy as np
import pytest
from scipy.io import netcdf_file, savemat
from solution_files import EDGES, OTHER, U, X, csv, rows

from ftlverify import entropy_solution
from ftlverify.solver import Euler, InputError, ShallowWater, SystemProblem
from ftlverify.verification.readers.solutions.system_file import read_states, states_from_arrays

GAS = SystemProblem.from_steps(Euler(1.4), [1, 2, 3], [[1, 0, 1], [0.125, 0, 0.1]], 0.5)
WATER = SystemProblem.from_steps(ShallowWater(1), [1, 2, 3], [[1, 0], [0.5, 0]], 0.5)
RHO, V, P = U, OTHER - 0.5, 1 + X / 7
M, E = RHO * V, P / 0.4 + RHO * V**2 / 2
Q = np.array([RHO, M, E])
JUNK = X + 5


@pytest.fixture
def read(tmp_path):
    def states(text, problem=GAS, **options):
        (tmp_path / "out").write_text(text, encoding="utf-8")
        return read_states(tmp_path / "out", problem, **options)

    return states


def assert_has_states(file, q=Q, problem=GAS):
    assert tuple(file.parts) == problem.system.components[: len(q)]
    for part, expected in zip(file.parts.values(), q, strict=True):
        np.testing.assert_allclose(part.snapshot.values, expected, rtol=1e-14)
        np.testing.assert_allclose(part.snapshot.edges, EDGES, rtol=1e-14)
        assert part.snapshot.points is None


@pytest.mark.parametrize(
    ("header", "columns", "converted"),
    [
        ("rho,mom,E", Q, ""),
        ("dens,Etot,mom1,mom2", [RHO, E, M, 0], ""),
        ("ρ,ρu,ρE", Q, ""),
        ("d,m,ener", Q, ""),
        ("RHO,RHO*U,E", Q, ""),
        ("rho,u,p,rhou,rhoE", [RHO, V, JUNK, M, E], ""),
        ("rho,v,m,E", [RHO, V, M, E], ""),
        ("rho,rhou,v,E", [RHO, M, 0, E], ""),
        ("rho,u,p", [RHO, V, P], "momentum energy"),
        ("rho,press,vel1,vel2", [RHO, P, V, 0], "momentum energy"),
        ("Density (kg/m3),Velocity [m/s],Pressure,Energy", [RHO, V, P, JUNK], "momentum energy"),
        ("rho,u,v,p,e,M,m", [RHO, V, 0, P, JUNK, JUNK, JUNK], "momentum energy"),
        ("rho_exact,rho (exact),rho_num,v,p0,p", [JUNK, JUNK, RHO, V, JUNK, P], "momentum energy"),
        ("rho,U:0,U:1,U:2,p", [RHO, V, 0, 0, P], "momentum energy"),
        ("p,rho,U_0,U_1,U_2,U_Magnitude", [P, RHO, V, 0, 0, JUNK], "momentum energy"),
        ("rho,u=m/rho,p=(gamma-1)*rho*e,rho=exact", [RHO, V, P, JUNK], "momentum energy"),
        ("rho(t=0.2),rho(t=0.5),m(t=0.2),m(t=0.5),E(t=0.5)", [JUNK, RHO, JUNK, M, E], ""),
        ("rho t=0,rho t=0.5,mom t=0.5,E t=0.5", [JUNK, *Q], ""),
        ("rho,u,p,T", [RHO, V, P, JUNK], "momentum energy"),
        ("rho,momentum,p", [RHO, M, P], "energy"),
        ("rho,vx,rhoE", [RHO, V, E], "momentum"),
    ],
)
def test_usual_names(read, header, columns, converted):
    file = read(csv(f"x,{header}", X, *columns))
    assert_has_states(file)
    assert file.converted == tuple(converted.split())
    assert file.from_pressure == ("energy" in converted)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("x,h,hu", [RHO, M]),
        ("x,depth,q", [RHO, M]),
        ("X,H,U", [RHO, V]),
        ("x,H,h,eta,u,q", [JUNK, RHO, JUNK, V, JUNK]),
    ],
)
def test_water(read, header, columns):
    file = read(csv(header, X, *columns), WATER)
    assert_has_states(file, Q[:2], WATER)
    assert not file.from_pressure


@pytest.mark.parametrize(
    "text",
    [
        csv("x_left,x_right,rho,u,p", EDGES[:-1], EDGES[1:], RHO, V, P),
        csv("rho,u,p", RHO, V, P),
        "# x rho u p\n" + rows(X[::-1], RHO[::-1], V[::-1], P[::-1]),
        csv("t,x,rho,u,p", 0, X, 1, 1, 1) + rows(0.5, X, RHO, V, P, separator=","),
        "0.5 8\n# x rho u p\n" + rows(X, RHO, V, P),
        'VARIABLES="x" "rho" "u" "p"\nZONE I=8, SOLUTIONTIME=0.5\n' + rows(X, RHO, V, P),
        "# Athena++ data at time=0.5\n# i x1v rho press vel1\n" + rows(range(8), X, RHO, P, V),
        "x rho u p\n" + rows(range(8), X, RHO, V, P, form="{:.17g}"),
    ],
)
def test_layouts(read, text):
    assert_has_states(read(text))


def test_only_what_the_file_determines(read):
    assert_has_states(read(csv("x,rho", X, RHO)), Q[:1])
    assert_has_states(read(csv("x,rho,u", X, RHO, V)), Q[:2])
    file = read(csv("x,RHO,p", X, RHO, P))
    assert_has_states(file, Q[:1])
    assert (file.read_as, file.from_pressure) == ({"density": "RHO"}, False)
    assert "does not determine the momentum or the energy" in file.parts["density"].notes[-2]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (rows(X, RHO, V, P), {"columns": "density,velocity,pressure"}),
        ("0,1,2,3\n" + rows(X, *Q, separator=","), {"columns": "density,momentum,energy"}),
        (
            rows(7, X, P, 7, RHO, M),
            {"columns": ["pressure", "_", "density", "momentum"], "x_column": 2},
        ),
        (rows(X, *Q, JUNK), {"columns": "energy=4, density=2, momentum=3"}),
        (csv("r,a,b,c", X, *Q), {"columns": "density,momentum,energy"}),
        (csv("x,q1,q2,q3", X, *Q), {"columns": "density=Q1,momentum=3,energy=q3"}),
        (csv("x,rho,u,e,p", X, *Q, JUNK), {"columns": "momentum=u,energy=e"}),
        (csv("x,rho,u,p,mom", X, RHO, V, P, JUNK), {"columns": "_=mom"}),
        (csv("r,rho,u,p", X, RHO, V, P), {"x_column": "r"}),
    ],
)
def test_chosen_columns(read, text, options):
    assert_has_states(read(text, **options))


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        (rows(X, *Q), None, "without a header .* --columns density,velocity,pressure"),
        (rows(X, RHO), None, "without a header .* --columns"),
        (csv("x,rho,mom,e", X, *Q), None, "'e' may be the total, .* --columns energy=e"),
        (csv("x,rho,mom,rho_e", X, *Q), None, "'rho_e' may be the total"),
        (csv("x,rho,mom,E (J/kg)", X, *Q), None, "may be the total"),
        (csv("x,rho,u,energy", X, *Q), None, "'energy' may be the total"),
        (csv("x,u1,u2,u3", X, *Q), None, "no column is known to be the density .*--columns"),
        (csv("x,rho,u,vel", X, *Q), None, "'u' .* 'vel' .* could each be velocity"),
        (csv("x,v,rho,u", X, *Q), None, "'v' .* 'u' .* could each be velocity"),
        (csv("r,rho,u,p", X, *Q), None, "which column is x: .*--x-column"),
        ("# t = 0.4\n" + csv("x,rho,u,p", X, *Q), None, "is 0.4: end the run"),
        (csv("x,rho,u,p", X, RHO, V, np.nan), None, "line 2: pressure is 'nan'"),
        (csv("x,rho,u,p", X, RHO, 1e200, P), None, "velocity is .* blown up"),
        (csv("x,rho,u,p", X[[0, 2, 1, 3, 4, 5, 6, 7]], *Q), None, "sort the rows"),
        (rows(X, X, *Q), "density,momentum,energy", "lists 3 column.*but 4 follow x"),
        (rows(X, X, *Q), "density=3", "which column is x"),
        (rows(X, *Q), "density,speed,_", "'speed', which euler lacks: use density, momentum"),
        (rows(X, *Q), "density,density,_", "density twice"),
        (rows(X, *Q), "density=2,momentum", "either a list"),
        (rows(X, *Q), "density=2,momentum=2", "one column twice"),
        (rows(X, *Q), "density=9", "from 1 to 4"),
        (rows(X, *Q), [2, 3], "must be a list"),
    ],
)
def test_what_is_ambiguous_is_refused(read, text, columns, message):
    with pytest.raises(InputError, match=message):
        read(text, columns=columns)


@pytest.mark.parametrize("name", ["H", "eta", "surface", "height", "h+b"])
def test_a_surface_is_not_taken_for_the_depth(read, name):
    with pytest.raises(InputError, match="--columns depth=NAME"):
        read(csv(f"x,{name},u", X, RHO, V), WATER)


@pytest.mark.parametrize("second", ["u", "mom"])
@pytest.mark.parametrize("form", ["{:.4f}", "{:.5e}"])
def test_the_rounding_is_carried_through_the_conversion(read, second, form):
    rho, u, p = np.random.default_rng(1).uniform([0.1, -9, 0.1], [2, 9, 2], (400, 3)).T
    q, x = GAS.system.conserved([rho, u, p]), 1 + (np.arange(400) + 0.5) / 200
    file = read(f"x rho {second} p\n" + rows(x, rho, u if second == "u" else q[1], p, form=form))
    for part, true in zip(file.parts.values(), q, strict=True):
        assert (
            0.7 < np.max(np.abs(part.snapshot.values - true) / part.snapshot.value_uncertainty) <= 1
        )


def test_a_constant_column_has_the_digits_of_the_others(read):
    file = read(csv("x,rho,u,p", X, P, 0, 1))
    assert max(part.snapshot.value_uncertainty.max() for part in file.parts.values()) < 1e-14


def test_vacuum_and_negative_states_are_not_refused(read):
    file = read("x rho mom p\n" + rows([1.5, 2.5], [0, -1], [0, 1], [0, -2], form="{:.6f}"))
    energy = file.parts["energy"].snapshot
    assert energy.values.tolist() == pytest.approx([0, -5.5])
    assert energy.value_uncertainty.max() < 1e-5


def save_hdf5(path, arrays):
    with pytest.importorskip("h5py").File(path, "w") as file:
        file.update(arrays)


def save_netcdf(path, arrays):
    with netcdf_file(path, "w") as file:
        for name, array in arrays.items():
            axes = [f"{name}{i}" for i in range(np.ndim(array))]
            for axis, size in zip(axes, np.shape(array), strict=True):
                file.createDimension(axis, size)
            file.createVariable(name, "d", axes)[...] = array


def save_npz(path, arrays):
    np.savez(path, **arrays)


@pytest.mark.parametrize("save", [save_npz, savemat, save_hdf5, save_netcdf])
@pytest.mark.parametrize(
    ("arrays", "columns"),
    [
        ({"x": X, "rho": RHO, "u": V, "p": P, "t": [0.5]}, None),
        ({"edges": EDGES, "rho": [X, RHO], "mom": [X, M], "E": [X, E], "t": [0, 0.5]}, None),
        ({"q": Q, "x": X}, None),
        ({"q": Q.T, "edges": EDGES}, None),
        ({"x": X, "q": [Q + 1, Q], "t": [0, 0.5]}, None),
        ({"w": [RHO, V, P], "x": X}, "density,velocity,pressure"),
        ({"x": X, "a": RHO, "b": M, "p": P}, "density=a,momentum=b"),
    ],
)
def test_arrays(tmp_path, save, arrays, columns):
    save(tmp_path / "a.npz", arrays)
    assert_has_states(read_states(tmp_path / "a.npz", GAS, columns=columns))


@pytest.mark.parametrize(
    ("arrays", "columns", "message"),
    [
        ({"x": X, "w": Q}, None, "no column is known to be the density"),
        ({"x": X, "q": Q, "t": [0, 0.25, 0.5]}, None, "no column is known to be the density"),
        ({"x": X, "rho": RHO, "u": EDGES}, None, "differ in shape"),
        ({"x": X, "a": RHO, "b": V}, "density,velocity", "no fixed order: .* pairs"),
    ],
)
def test_arrays_that_are_refused(tmp_path, arrays, columns, message):
    save_npz(tmp_path / "a.npz", arrays)
    with pytest.raises(InputError, match=message):
        read_states(tmp_path / "a.npz", GAS, columns=columns)


def test_a_matrix_and_gzip(tmp_path):
    np.save(tmp_path / "a.npy", np.c_[X, RHO, V, P])
    (tmp_path / "a.gz").write_bytes(gzip.compress(rows(X, RHO, V, P).encode()))
    for name in ("a.npy", "a.gz"):
        file = read_states(tmp_path / name, GAS, columns="density,velocity,pressure")
        assert_has_states(file)
        assert file.read_as["pressure"] == "column 4"


@pytest.mark.parametrize("kind", ["f4", "f8"])
def test_single_precision_is_remembered(tmp_path, read, kind):
    rho, u, p = np.sin([P, V, X]).astype(kind)
    save_npz(tmp_path / "a.npz", {"x": X, "rho": rho, "u": u, "p": p})
    for file in (
        read_states(tmp_path / "a.npz", GAS),
        states_from_arrays(EDGES, np.array([rho, u, p]), GAS),
    ):
        assert [part.snapshot.single_type for part in file.parts.values()] == [kind == "f4"] * 3
    printed = read(csv("x,rho,u,p", X, rho, u, p))
    assert printed.parts["energy"].snapshot.fits_single_precision == (kind == "f4")


@pytest.mark.parametrize(("problem", "q"), [(GAS, Q), (WATER, Q[:2])])
def test_the_files_of_pyclaw(tmp_path, problem, q):
    pyclaw = pytest.importorskip("clawpack.pyclaw")
    domain = pyclaw.Domain(pyclaw.Dimension(1, 3, 8, name="x"))
    state = pyclaw.State(domain, len(q))
    state.q[:], state.t = q.round(6), 0.5
    pyclaw.Solution(state, domain).write(1, str(tmp_path))
    assert_has_states(read_states(tmp_path / "fort.q0001", problem), q.round(6), problem)
    with pytest.raises(InputError, match=f"holds {len(q)} equations, .* --columns"):
        read_states(tmp_path / "fort.q0001", WATER if problem is GAS else GAS)


def test_states_from_arrays():
    file = states_from_arrays(EDGES, Q.tolist(), GAS, name="level")
    assert_has_states(file)
    assert (file.name, file.converted) == ("level", ())
    assert states_from_arrays(X, Q, GAS).parts["energy"].snapshot.points.tolist() == X.tolist()
    assert_has_states(states_from_arrays(X, Q[:2], WATER, values="averages"), Q[:2], WATER)
    for wrong, message in [(Q.T, r"shape \(3, cells\)"), (Q * np.inf, "density is 'inf'")]:
        with pytest.raises(InputError, match=message):
            states_from_arrays(X, wrong, GAS)


@pytest.mark.parametrize("separator", [" ", " \t "])
@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("# x H=h+z h u q Fr=u/c", [JUNK, RHO, V, M, JUNK]),
        ("x H=h+z h u q Fr=u/c", [JUNK, RHO, V, M, JUNK]),
        ("#(i-0.5)*dx h[i] u[i] z[i] z[i]+h[i] Fr[i]=Froude", [RHO, V, 0, JUNK, JUNK]),
    ],
)
def test_a_header_may_hold_formulas(read, header, columns, separator):
    text = f"{header}\n{rows(X, *columns)}".replace(" ", separator)
    assert_has_states(read(text, WATER), Q[:2], WATER)


@pytest.mark.parametrize("header", ["x,rho(t=0.2),u(t=0.2)", "x,rho,u(t=0.2)"])
def test_a_quantity_of_another_time_is_refused(read, header):
    with pytest.raises(InputError, match=r"is 0\.2: end the run"):
        read(csv(header, X, RHO, V))


def sod(n_cells=200):
    """Return the centres, and the exact averages of density, velocity and pressure."""
    edges = np.linspace(1, 3, n_cells + 1)
    q = entropy_solution(GAS, GAS.final_time).averages(edges)
    return (edges[1:] + edges[:-1]) / 2, *GAS.system.primitive(q)


@pytest.mark.parametrize(
    ("header", "other", "problem"),
    [
        ("X,RHO,V,P,M", lambda rho, u, p: u / np.sqrt(1.4 * p / rho), GAS),
        ("x,rho,v,p,m", lambda rho, u, p: 0.001, GAS),
        ("x,rho,u,p,mom", lambda rho, u, p: rho * u / 100, GAS),
        ("x (m),h (m),V (m/s),z,Q (m3/s)", lambda h, u, z: 1.02 * h * u, WATER),
    ],
    ids=["Mach number", "mass of a particle", "momentum of a cell", "discharge of a channel"],
)
def test_a_momentum_that_is_not_rho_u_is_asked_about(read, header, other, problem):
    x, rho, u, p = sod()
    text = csv(header, x, rho, u, p, other(rho, u, p))
    with pytest.raises(InputError, match="not both the") as error:
        read(text, problem)
    advice = re.search(r"--columns (velocity=\S+) or --columns", str(error.value))[1]
    flow = read(text, problem, columns=advice).parts[problem.system.components[1]]
    np.testing.assert_allclose(flow.snapshot.values, rho * u, rtol=1e-14)


@pytest.mark.parametrize("velocity", ["rounded", "staggered", "nan", "", "*****"])
def test_a_velocity_that_is_rough_or_has_gaps_leaves_the_momentum_as_it_is(read, velocity):
    x, rho, u, p = sod(50)
    printed = {"rounded": u.round(2), "staggered": (u + np.r_[u[1:], 0]) / 2}
    column = printed.get(velocity, np.where(x > 2.5, 77, u))
    file = read(csv("x,rho,v,m,p", x, rho, column, rho * u, p).replace(",77.0,", f",{velocity},"))
    assert file.parts["momentum"].snapshot.values.tolist() == (rho * u).tolist()


def test_arrays_are_compared_too_unless_the_velocity_is_on_the_edges(tmp_path):
    np.savez(tmp_path / "a.npz", x=X, rho=RHO, v=EDGES, m=M, p=P)
    assert_has_states(read_states(tmp_path / "a.npz", GAS))
    np.savez(tmp_path / "a.npz", x=X, rho=RHO, v=V, m=JUNK, p=P)
    with pytest.raises(InputError, match="velocity=v or --columns momentum=m"):
        read_states(tmp_path / "a.npz", GAS)
