"""HDF5, netCDF and MATLAB's -v7.3 are read as named arrays, and nothing outside them is."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.io import netcdf_file
from solution_files import EDGES, OPEN, OTHER, U, X, assert_is_the_solution

from ftlverify.solver import Euler, InputError, SystemProblem
from ftlverify.verification.readers.solutions.solution_file import read_solution
from ftlverify.verification.readers.solutions.system_file import read_states

h5py = pytest.importorskip("h5py")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "out"


def write_hdf5(path, items, **options):
    """A name such as "u@time" is that of an attribute."""
    with h5py.File(path, "w", **options) as file:
        for name, value in items.items():
            owner, _, attribute = name.partition("@")
            if attribute:
                file[owner or "/"].attrs[attribute] = value
            else:
                file[name] = value
    return path


def write_netcdf(path, items):
    with netcdf_file(path, "w") as file:
        for name, value in items.items():
            owner, _, attribute = name.partition("@")
            if attribute:
                setattr(file.variables[owner] if owner else file, attribute, value)
                continue
            for size in np.shape(value):
                if f"n{size}" not in file.dimensions:
                    file.createDimension(f"n{size}", size)
            file.createVariable(name, "d", [f"n{size}" for size in np.shape(value)])[...] = value
    return path


both_formats = pytest.mark.parametrize("write", [write_hdf5, write_netcdf])


@both_formats
@pytest.mark.parametrize(
    "items",
    [
        {"x": X, "u": U, "u_exact": OTHER, "@time": 0.5, "@title": "a run"},
        {"x": EDGES, "u": [OTHER, U], "time": [0, 0.5]},
        {"x": X, "u": U, "u@_FillValue": np.nan, "u@scale_factor": 1.0},
        {"x": X, "u": U, "u@valid_range": np.array([0.0625, 0.75])},
        {"x": X, "u": U, "@time": "5.0e-01 s"},
        {"x": X, "u": U, "@time": "2024-03-01 12:30", "u@t": "mean"},
        {"x": X, "u": [OTHER, U], "t": [0, 0.5], "@time": "1200"},
    ],
    ids=" ".join,
)
def test_named_arrays(path, write, items):
    assert_is_the_solution(read_solution(write(path, items), OPEN))


@both_formats
@pytest.mark.parametrize(
    ("items", "message"),
    [
        ({"@time": 0.25}, "is 0.25: end the run"),
        ({"@time": "0.25"}, "is 0.25: end the run"),
        ({"@Time": b"t = 2.5D-01 s"}, "is 0.25: end the run"),
        ({"u@valid_range": np.array([0, 0.7])}, "entry 3 of 'u' is 0.75, .* marks as missing"),
        ({"u@valid_min": 0.1}, "entry 8 of 'u' is 0.0625, .* marks as missing"),
        ({"u@t": 0.25}, "is 0.25: end the run"),
        ({"u@_FillValue": 0.75}, "entry 3 of 'u' is 0.75, .* marks as missing"),
        ({"u": np.r_[U[:7], 9.969209968386869e36]}, "entry 8 of 'u' .* marks as missing"),
        ({"u@scale_factor": 0.5}, "'u' holds numbers packed by scale_factor"),
    ],
)
def test_attributes_are_heeded(path, write, items, message):
    with pytest.raises(InputError, match=message):
        read_solution(write(path, {"x": X, "u": U} | items), OPEN)


@both_formats
def test_a_file_that_is_cut_short_is_refused(path, write):
    path.write_bytes(write(path, {"x": X, "u": U}).read_bytes()[:-30])
    with pytest.raises(InputError, match="damaged or cut short"):
        read_solution(path, OPEN)


@pytest.mark.parametrize(
    "items",
    [
        {"grid/x": X, "fields/u": U, "name": "weno"},
        {"x": X, "exact/u": OTHER, "initial/u": OTHER, "weno/u": U},
        {"x": X, "a/u": OTHER, "a@time": 0.25, "b/u": U, "b@time": 0.5},
        {"a/x": X, "a/u": U, "a/t": 0.5, "b/x": X, "b/u": OTHER, "b/t": 1},
        {"x": X, "u": U, "again": h5py.SoftLink("/u")},
        {"raw/c1": X, "u": U, "x": h5py.SoftLink("raw/c1"), "lost": h5py.SoftLink("/nowhere")},
        {"x": X, "u": U, "plot/data": h5py.SoftLink("/u"), "loop": h5py.SoftLink("/loop")},
        {"initial/x": X, "initial/u": OTHER, "end/u": U, "end/x": h5py.SoftLink("/initial/x")},
        {"a/x": X, "a/u": OTHER, "a/t": 0, "b/u": U, "b/t": 0.5, "b/x": h5py.SoftLink("/a/x")},
        {"x": X, "a/u": U, "a@t": "0.5", "b/u": OTHER, "b@t": "1", "u": h5py.SoftLink("/b/u")},
        {"table": np.rec.fromarrays([U, X], names="u,x")},
        {
            "u": U,
            "x": np.zeros(8),
            "x@NAME": "This is a netCDF dimension but not a netCDF variable",
        },
    ],
    ids=" ".join,
)
def test_groups_and_links_within_the_file(path, items):
    assert_is_the_solution(read_solution(write_hdf5(path, items), OPEN))


def test_a_group_is_never_guessed(path):
    with pytest.raises(InputError, match="never graded"):
        read_solution(write_hdf5(path, {"x": X, "exact/u": U}), OPEN)
    write_hdf5(path, {"grid/x": X, "step0/u": U, "step1/u": OTHER})
    with pytest.raises(InputError, match=r"'step0/u' .* 'step1/u' .* could each be u"):
        read_solution(path, OPEN)
    assert_is_the_solution(read_solution(path, OPEN, x_column="grid/x", u_column="/step0/u"))


def test_matlab_7_3(path):
    items = {"x": X[:, None], "u": np.c_[OTHER, U], "t": [[0], [0.5]], "u@MATLAB_class": b"double"}
    items |= {"name": np.ones(4, "u2"), "name@MATLAB_class": b"char", "#refs#/a": OTHER}
    write_hdf5(path, items, userblock_size=512)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert_is_the_solution(read_solution(path, OPEN))


@pytest.mark.parametrize("kind", ["link", "soft link", "virtual", "storage"])
def test_no_other_file_is_read(path, tmp_path, kind):
    other = str(write_hdf5(tmp_path / "other.h5", {"u": U}))
    with h5py.File(write_hdf5(path, {"x": X}), "a") as file:
        if kind == "link":
            file["u"] = h5py.ExternalLink(other, "u")
        elif kind == "soft link":
            file["u"], file["alias"] = h5py.ExternalLink(other, "/"), h5py.SoftLink("/u/u")
        elif kind == "virtual":
            layout = h5py.VirtualLayout((8,), "f8")
            layout[:] = h5py.VirtualSource(other, "u", (8,))
            file.create_virtual_dataset("u", layout)
        else:
            file.create_dataset("u", (8,), "f8", external=[(other, 0, 64)])
    with pytest.raises(InputError, match="'u' holds a link to other files"):
        read_solution(path, OPEN)


def test_sizes_are_checked_before_reading(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("u", (10**12,), "f8", chunks=(8,))
    with pytest.raises(InputError, match="more than the limit"):
        read_solution(path, OPEN)


def test_without_h5py_the_extra_is_named(path, monkeypatch):
    write_hdf5(path, {"x": X, "u": U})
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match=r"HDF5 file.* extra hdf5"):
        read_solution(path, OPEN)


@both_formats
def test_a_time_in_text_may_be_rounded(path, write):
    write(path, {"x": X, "u": U, "@time": "0.318"})
    assert_is_the_solution(read_solution(path, replace(OPEN, final_time=1 / np.pi)))


@pytest.mark.parametrize("name", ["mode", "fp", "variables", "data"])
def test_a_netcdf_attribute_may_have_any_name(path, name):
    stand_in = "Z" * len(name)  # SciPy cannot write these names either
    write_netcdf(path, {"x": X, "u": U, f"@{stand_in}": "w", f"u@{stand_in}": "w"})
    path.write_bytes(path.read_bytes().replace(stand_in.encode(), name.encode()))
    assert_is_the_solution(read_solution(path, OPEN))


def test_soft_links_name_the_quantities_of_a_system(path):
    gas = SystemProblem.from_steps(Euler(), [1, 2, 3], [[1, 0, 1], [0.125, 0, 0.1]], 0.5)
    links = {"last": "/s1", "rho": "/last/v1", "m": "last/b"}
    items = {"x": X, "s1/v1": U, "s1/b": OTHER} | {k: h5py.SoftLink(v) for k, v in links.items()}
    parts = read_states(write_hdf5(path, items), gas).parts
    assert [part.snapshot.values.tolist() for part in parts.values()] == [list(U), list(OTHER)]


def test_a_link_to_a_group_can_be_chosen(path):
    write_hdf5(path, {"x": X, "s0/u": OTHER, "s1/u": U, "last": h5py.SoftLink("/s1")})
    assert_is_the_solution(read_solution(path, OPEN, u_column="last/u"))


def test_only_the_arrays_that_are_needed_are_read(path):
    with h5py.File(write_hdf5(path, {"x": X, "u": U}), "a") as file:
        file.create_dataset("history/dt", (10**12,), "f8", chunks=(1,))
    assert_is_the_solution(read_solution(path, OPEN))


def test_an_array_of_many_chunks_is_read_whole(path):
    history = np.outer(np.linspace(0, 1, 300), U)
    with h5py.File(write_hdf5(path, {"x": X, "t": np.linspace(0, 0.5, 300)}), "a") as file:
        file.create_dataset("u", data=history.T, chunks=(1, 1))
    assert_is_the_solution(read_solution(path, OPEN))
