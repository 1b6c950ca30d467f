"""Solutions as arrays: from Python, NumPy's files and MATLAB's."""

import bz2
import io
import struct
import zipfile

import numpy as np
import pytest
from scipy.io import loadmat, savemat
from solution_files import EDGES, OPEN, OTHER, TRAFFIC, U, X, assert_is_the_solution

from ftlverify.solver import InputError
from ftlverify.verification.readers.binary.array_groups import MAX_NUMBERS
from ftlverify.verification.readers.solutions.solution_file import (
    read_solution,
    solution_from_arrays,
)

SAVERS = {
    "a.npz": lambda path, arrays: np.savez(path, **arrays),
    "small.npz": lambda path, arrays: np.savez_compressed(path, **arrays),
    "a.mat": savemat,
    "small.mat": lambda path, arrays: savemat(path, arrays, do_compression=True, oned_as="column"),
}


@pytest.fixture(params=SAVERS)
def read(request, tmp_path):
    def solution(arrays, **options):
        SAVERS[request.param](tmp_path / request.param, arrays)
        return read_solution(tmp_path / request.param, OPEN, **options)

    return solution


@pytest.mark.parametrize(
    "arrays",
    [
        {"x": X, "u": U},
        {"x": EDGES, "q": U[None]},
        {"edges": EDGES[::-1], "averages": U[::-1]},
        {"xe": EDGES, "xc": X, "u": U},
        {"u_exact": OTHER, "u0": OTHER, "x": X, "u": U, "t": 0.5, "cfl": 0.9, "name": "weno"},
        {"x": X, "u": [OTHER, U, OTHER], "t": [0, 0.5, 1]},
        {"x": EDGES, "u": np.c_[OTHER, U], "time": [0, 0.5]},
        {"x": X, "u": U, "t": np.linspace(0, 0.5, 8)},
        {"x": np.r_[X, X], "u": np.r_[OTHER, U], "t": np.repeat([0, 0.5], 8)},
        {"x": X, "T": U, "settings": {"cfl": 0.9}},
        {"table": np.c_[X, U], "T": 0.5},
        {"u": U},
        {"history": [X, U], "t": [0, 0.5]},
    ],
    ids=" ".join,
)
def test_named_arrays(read, arrays):
    solution = read(arrays)
    assert_is_the_solution(solution)
    assert not np.any(solution.snapshot.value_uncertainty)
    assert not np.any(solution.snapshot.edge_uncertainty)


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"x": X, "u": U, "t": 0.4, "T": 0.5}, "the variable t: .* is 0.4"),
        ({"x": X, "u": [U, U], "t": [0, 0.4]}, "is 0.4: end the run"),
        ({"x": X, "u": [U, U]}, "which axis"),
        ({"x": X, "u": [U] * 8, "t": np.linspace(0, 0.5, 8)}, "which axis"),
        ({"u": [X, U]}, "which axis"),
        ({"x": X, "u": U, "w": U}, r"'u' \(2\), 'w' \(3\) could each be u: .*--u-column"),
        ({"x": X, "u_exact": U}, "never graded"),
        ({"x": X[2:], "u": U}, "x has 6 entries and the solution 8"),
        ({"x": X, "u": U * np.nan}, "entry 1: u is 'nan' at x = 1.125: .* blown up"),
        ({"x": X, "u": U + 1j}, "'u' holds complex"),
        ({"x": X, "u": U.astype(object)}, "never loaded"),
        ({"x": X[[0, 2, 1, 3]], "u": U[:4]}, "entry 3: .* sort"),
        ({"cfl": 0.9}, "no array of numbers"),
    ],
)
def test_refusals(read, arrays, message):
    with pytest.raises(InputError, match=message):
        read(arrays)


def test_a_variable_can_be_chosen(read):
    assert_is_the_solution(read({"r": X, "a": OTHER, "b": U}, x_column="r", u_column="b"))


def test_single_precision_is_kept_and_its_mesh_is_even(read):
    edges = np.linspace(1, 3, 301)
    x, u = ((edges[1:] + edges[:-1]) / 2).astype("f4"), np.sin(edges[1:]).astype("f4")
    snapshot = read({"x": x, "u": u}).snapshot
    assert snapshot.values.tolist() == u.tolist()
    assert snapshot.edges.tolist() == edges.tolist()
    assert not np.any(snapshot.value_uncertainty)


@pytest.mark.parametrize(
    "array",
    [
        U,
        np.c_[X, U],
        np.array([X, U], ">f8"),
        np.asfortranarray(np.c_[EDGES[:-1], EDGES[1:], U]),
        np.rec.fromarrays([OTHER, U, X], names="exact,u,x"),
    ],
)
def test_npy(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    assert_is_the_solution(read_solution(tmp_path / "a.npy", OPEN))


@pytest.mark.filterwarnings("ignore:Stored array in format 3.0")
def test_npy_names_beyond_latin_1(tmp_path):
    np.save(tmp_path / "a.npy", np.rec.fromarrays([OTHER, U, X], names="u,ρ,x"))
    assert_is_the_solution(read_solution(tmp_path / "a.npy", TRAFFIC))


def test_a_matlab_object_beside_the_solution_is_left_out(tmp_path):
    def element(kind, content):
        return struct.pack("=II", kind, len(content)) + content + bytes(-len(content) % 8)

    savemat(file := io.BytesIO(), {"ids": np.ones((6, 1), "u4")})
    texts = b"".join(element(1, text) for text in (b"title", b"MCOS", b"string"))
    an_object = element(14, element(6, struct.pack("=II", 17, 0)) + texts + file.getvalue()[128:])
    savemat(file := io.BytesIO(), {"x": X, "u": U})
    (tmp_path / "a.mat").write_bytes(file.getvalue()[:128] + an_object + file.getvalue()[128:])
    assert loadmat(tmp_path / "a.mat")["u"].tolist() == [U.tolist()]
    assert_is_the_solution(read_solution(tmp_path / "a.mat", OPEN))


def test_unnamed_arrays_come_in_order(tmp_path):
    np.savez(tmp_path / "a.npz", EDGES, U)
    assert_is_the_solution(read_solution(tmp_path / "a.npz", TRAFFIC))


class Opener:
    """Makes a file when it is unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_nothing_is_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", np.array([Opener(tmp_path / "made")] * 2))
    with pytest.raises(InputError, match="never loaded"):
        read_solution(tmp_path / "a.npy", OPEN)
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize("name", ["small.npz", "small.mat"])
def test_the_limit_holds_for_what_is_unpacked(tmp_path, name):
    SAVERS[name](tmp_path / name, {"u": np.zeros(MAX_NUMBERS + 1)})
    assert (tmp_path / name).stat().st_size < 2**20
    with pytest.raises(InputError, match="unpacks to more than the limit of 64 MiB"):
        read_solution(tmp_path / name, OPEN)


def test_a_shape_is_checked_before_memory_is_taken(tmp_path):
    with (tmp_path / "a.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(InputError, match="more than the limit"):
        read_solution(tmp_path / "a.npy", OPEN)


@pytest.mark.parametrize("name", SAVERS)
def test_a_file_that_is_cut_short_is_refused(tmp_path, name):
    SAVERS[name](path := tmp_path / name, {"x": X, "u": U})
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InputError, match="damaged or cut short"):
        read_solution(path, OPEN)


def test_other_binary_files_say_what_to_save(tmp_path):
    with zipfile.ZipFile(workbook := io.BytesIO(), "w") as archive:
        archive.writestr("xl/workbook.xml", "")
    savemat(old := io.BytesIO(), {"x": X, "u": U}, format="4")
    for data, remedy in [
        (workbook.getvalue(), "as CSV"),
        (old.getvalue(), "version 4: .*-v7"),
        (b"PAR1\x15\x04\x00PAR1", "Parquet file: .*to_csv"),
        (b"# vtk DataFile Version 3.0\nu\nASCII\n1 2\n3 4\n", "VTK file: .*ParaView"),
        (b'<?xml version="1.0"?>\n<VTKFile type="RectilinearGrid">', "VTK file"),
        (b"CDF\x05\0\0", "nccopy"),
        (bz2.compress(b"x,u"), "unpack it"),
    ]:
        (tmp_path / "a").write_bytes(data)
        with pytest.raises(InputError, match=remedy):
            read_solution(tmp_path / "a", OPEN)


def test_the_lengths_of_a_pair_tell_averages_from_points():
    assert_is_the_solution(solution_from_arrays(EDGES, U.tolist(), OPEN, name="pair"))
    assert_is_the_solution(solution_from_arrays(X, U, OPEN, values="averages", name="pair"))
    for x, values in [(X, None), (EDGES, "points")]:
        solution = solution_from_arrays(x, U, OPEN, values=values, name="level 1/2")
        assert solution.snapshot.points.tolist() == X.tolist()
        assert [note.split(": read as 8")[0] for note in solution.notes] == ["level 1/2"]


@pytest.mark.parametrize(
    ("x", "u", "message"),
    [
        (X[1:], U, "pair has 7 x and 8 values"),
        (X, U * np.inf, "pair, entry 1: u is 'inf' .* blown up"),
        ("x", U, "pair: x must be a list"),
        (X[[0, 2, 1]], U[:3], "pair, entry 3: .* sort"),
        (EDGES[[0, 2, 1, 3]], U[:3], "pair, entry 2: x_right = 1.25 is not above"),
    ],
)
def test_a_wrong_pair_is_refused(x, u, message):
    with pytest.raises(InputError, match=message):
        solution_from_arrays(x, u, OPEN, name="pair")
