"""The arrays in NumPy's .npy and .npz and in MATLAB's .mat files. Nothing is ever unpickled."""

import io
import math
import struct
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....solver.files.decoding import MAX_FILE_BYTES
from ....solver.problems.errors import InputError

Arrays = dict[str, NDArray[Any]]

MAX_NUMBERS = MAX_FILE_BYTES // 8
_NPY, _ZIP, _MAT = b"\x93NUMPY", b"PK\x03\x04", b"MATLAB "
_MAT_HEADER, _MAT_COMPRESSED = 128, 15  # its length; the type of a deflated variable
_MAT_NUMBERS = ("double", "single", "int", "uint")


def read_arrays(path: Path, data: bytes) -> Arrays | None:
    """By name, which is "" in a .npy file; None if the file is of none of these kinds.

    An array of Python objects, or a MATLAB cell or struct, is there as an unread stand-in of the
    same shape, so that another is not taken in its place.
    """
    try:
        if data.startswith(_NPY):
            arrays = {"": _npy(data)}
        elif data.startswith(_ZIP) and b".npy" in data[:1000]:
            arrays = _npz(data)
        elif data.startswith(_MAT) and b"MAT-file" in data[:_MAT_HEADER]:
            arrays = _mat(data)
        else:
            return None
        _require_few(sum(array.size for array in arrays.values()))
    except InputError as error:
        raise InputError(f"{path} {error}") from None
    except Exception as error:  # the three libraries raise a dozen kinds for a damaged file
        raise InputError(f"{path} is damaged or cut short ({error}): save it again") from None
    return arrays


def _npy(data: bytes) -> NDArray[Any]:
    file, formats = io.BytesIO(data), np.lib.format
    is_first_version = formats.read_magic(file) == (1, 0)
    read = formats.read_array_header_1_0 if is_first_version else formats.read_array_header_2_0
    shape, is_fortran, dtype = read(file)
    _require_few(math.prod(shape))
    if dtype.hasobject:
        return _unread(shape)
    flat = np.frombuffer(data, dtype, math.prod(shape), file.tell())
    return flat.reshape(shape, order="F" if is_fortran else "C")


def _npz(data: bytes) -> Arrays:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        _require_small(sum(member.file_size for member in members))
        if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
            raise InputError("is not compressed as NumPy does it: save it with numpy.savez")
        arrays = {}
        for member in members:
            with archive.open(member) as file:  # no more is unpacked than was declared
                arrays[member.filename.removesuffix(".npy")] = _npy(file.read(member.file_size))
    return arrays


def _mat(data: bytes) -> Arrays:
    from scipy.io import loadmat, whosmat  # slow to import, and seldom needed

    if data.startswith(b"MATLAB 7.3"):
        raise InputError("is in MATLAB's HDF5 format: save it with the option -v7")
    _require_small(_unpacked_size(data))
    listed = whosmat(io.BytesIO(data))
    _require_few(sum(math.prod(shape) for _, shape, _ in listed))
    numeric = [name for name, _, kind in listed if kind.startswith(_MAT_NUMBERS)]
    loaded = loadmat(io.BytesIO(data), variable_names=numeric)
    return {
        name: loaded[name] if name in numeric else _unread(shape)
        for name, shape, kind in listed
        if kind not in ("char", "logical") and not name.startswith("__")
    }


def _unpacked_size(data: bytes) -> int:
    """Of a .mat file's variables, each of which follows its type and its length in bytes."""
    order = "<" if data[_MAT_HEADER - 2 : _MAT_HEADER] == b"IM" else ">"
    position, size = _MAT_HEADER, 0
    while position < len(data) and size <= MAX_FILE_BYTES:
        kind, length = struct.unpack_from(f"{order}II", data, position)
        content = data[position + 8 : position + 8 + length]
        if kind == _MAT_COMPRESSED:
            content = zlib.decompressobj().decompress(content, MAX_FILE_BYTES + 1 - size)
        position, size = position + 8 + length, size + len(content)
    return size


def _unread(shape: tuple[int, ...]) -> NDArray[Any]:
    return np.broadcast_to(np.array(None), shape)


def _require_small(n_bytes: int) -> None:
    if n_bytes > MAX_FILE_BYTES:
        limit = f"the limit of {MAX_FILE_BYTES / 2**20:g} MiB"
        raise InputError(f"unpacks to more than {limit}: save only x and the solution at the end")


def _require_few(n_numbers: int) -> None:
    if n_numbers > MAX_NUMBERS:
        limit = f"the limit of {MAX_NUMBERS:,} numbers"
        raise InputError(f"holds more than {limit}: save only x and the solution at the end")
