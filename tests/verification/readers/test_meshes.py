"""Point values get cells whose widths are quadrature weights, and centres get their cells."""

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from solution_files import EDGES, OPEN, PERIODIC, TRAFFIC, U, X, rows

from ftlverify.solver import InputError
from ftlverify.verification.readers.solutions.meshes import snapshot_of_points
from ftlverify.verification.readers.solutions.solution_file import read_solution

NODES = {
    "linear": [-1, 1],
    "Lobatto 3": [-1, 0, 1],
    "Lobatto 5": [-1, -np.sqrt(3 / 7), 0, np.sqrt(3 / 7), 1],
    "equally spaced": np.linspace(-1, 1, 4),
    "Chebyshev": -np.cos(np.pi * np.arange(5) / 4),
    "Gauss 2": [-np.sqrt(1 / 3), np.sqrt(1 / 3)],
    "Gauss 3": [-np.sqrt(0.6), 0, np.sqrt(0.6)],
}
MESHES = {"even": np.linspace(1, 3, 8), "graded": 1 + 2 * np.linspace(0, 1, 8) ** 1.5}


@pytest.fixture
def read(tmp_path):
    def solution(x, u, problem, form="{}", **options):
        (tmp_path / "u.dat").write_text(rows(x, u, form=form), encoding="utf-8")
        return read_solution(tmp_path / "u.dat", problem, **options)

    return solution


def elements(edges, nodes):
    """x, the values of another polynomial in each element, and the integral of them all."""
    centres, halves = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
    random = np.random.default_rng(1)
    pieces = [Polynomial(random.uniform(-1, 1, len(nodes))) for _ in centres]
    mass = sum(half * piece.integ(lbnd=-1)(1) for half, piece in zip(halves, pieces, strict=True))
    x = centres[:, None] + halves[:, None] * np.array(nodes)
    return x.ravel(), np.concatenate([piece(np.array(nodes)) for piece in pieces]), mass


@pytest.mark.parametrize("problem", [PERIODIC, TRAFFIC], ids=["periodic", "traffic"])
@pytest.mark.parametrize("mesh", MESHES)
@pytest.mark.parametrize("family", NODES)
def test_elements_are_tiled_and_have_their_exact_mass(read, family, mesh, problem):
    x, u, mass = elements(MESHES[mesh], NODES[family])
    for snapshot, tolerance in [
        (snapshot_of_points(x, u, problem), 1e-13),
        (read(x, u, problem).snapshot, 1e-13),
        (read(x[::-1], u[::-1], problem).snapshot, 1e-13),
        (read(x, u, problem, "{:.7g}").snapshot, 1e-5),
    ]:
        assert snapshot.steps.mass == pytest.approx(mass, abs=tolerance)
        assert snapshot.points == pytest.approx(x, abs=tolerance)
        assert snapshot.edges[:: len(NODES[family])] == pytest.approx(MESHES[mesh], abs=tolerance)


def test_nodes_with_a_negative_weight_get_edges_halfway():
    x, u, _ = elements(np.array([1.0, 2, 3]), np.linspace(-1, 1, 9))
    widths = np.diff(snapshot_of_points(x, u, OPEN).edges)
    assert widths == pytest.approx(np.tile([0.5, *[1] * 7, 0.5], 2) / 8)


def test_elements_of_different_degrees_need_to_be_called_points(read):
    x = np.array([1, 2, 2, 2.5, 3])
    with pytest.raises(InputError, match=r"line 3: .*--values points"):
        read(x, x**2, TRAFFIC)
    assert read(x, x**2, TRAFFIC, values="points").snapshot.steps.mass == pytest.approx(
        2.5 + 19 / 3
    )


def test_x_that_repeats_for_lack_of_digits_is_not_taken_for_elements(read):
    x = (np.arange(30) + 0.5) / 150  # printed as 0.00 0.01 0.02 0.02 0.03 0.04 0.04
    with pytest.raises(InputError, match="print more digits"):
        read(x, x, TRAFFIC, "{:.2f}")
    x, u, _ = elements(np.linspace(1, 3, 101), NODES["Lobatto 3"])
    assert "nodes of 100 elements" in read(x, u, OPEN, "{:.10g}").notes[-1]


def test_a_repeated_end_of_a_period_is_dropped(read):
    for shift in (0, 0.125):
        x, u = EDGES + shift, np.r_[U, U[0]]
        for snapshot in (snapshot_of_points(x, u, PERIODIC), read(x, u, PERIODIC).snapshot):
            assert snapshot.values.tolist() == U.tolist()
            assert snapshot.points == pytest.approx(x[:-1], abs=1e-15)
            assert snapshot.edges == pytest.approx(x - 0.125, abs=1e-15)


def test_a_repeated_end_is_dropped_from_averages_too_and_a_difference_is_noted(read):
    solution = read(EDGES, np.r_[U, U[0] + 0.5], PERIODIC, values="averages")
    assert (solution.snapshot.values.tolist(), solution.snapshot.points) == (U.tolist(), None)
    assert "differs by 0.5" in solution.notes[-2]


def test_the_cells_of_uneven_points_fill_one_period():
    x = MESHES["graded"]
    assert np.ptp(snapshot_of_points(x, x, PERIODIC).edges) == pytest.approx(2, abs=1e-15)


def test_nodes_on_both_ends_are_points_unless_told_otherwise(read):
    snapshot = read(EDGES, EDGES, OPEN).snapshot
    assert snapshot.points == pytest.approx(EDGES, abs=1e-15)
    assert snapshot.edges == pytest.approx(np.r_[EDGES, 3.25] - 0.125, abs=1e-15)
    assert read(EDGES, EDGES, OPEN, values="averages").snapshot.points is None
    assert read(EDGES, EDGES, TRAFFIC).snapshot.points is None
    summed = np.cumsum(np.r_[1, np.full(2000, 0.001)])
    assert read(summed, summed, OPEN).snapshot.points is not None


def test_centres_are_points_only_when_told(read):
    assert read(X, U, PERIODIC).snapshot.points is None
    snapshot = read(X, U, PERIODIC, values="points").snapshot
    assert (snapshot.points.tolist(), snapshot.edges.tolist()) == (X.tolist(), EDGES.tolist())


def test_edges_are_recovered_from_unequal_centres(read):
    edges = np.r_[np.linspace(-2.03, 0.1, 10, endpoint=False), np.linspace(0.1, 1.9, 40)]
    x = (edges[1:] + edges[:-1]) / 2
    assert read(x, x, TRAFFIC).snapshot.edges == pytest.approx(edges, abs=1e-13)


@pytest.mark.parametrize(
    ("x", "message"),
    [([1, 3, 2, 4], "sort the points"), ([1, 2, 2, 2], "repeated"), ([1, 2, 3], "as many x")],
)
def test_points_that_are_no_mesh(x, message):
    with pytest.raises(InputError, match=message):
        snapshot_of_points(x, U[:4], OPEN)
