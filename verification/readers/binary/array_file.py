"""Recognising a binary file and loading its arrays, with the readers of .npy and .npz.

Nothing is ever unpickled, and sizes are checked before memory is allocated.
"""

import io
import math
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....solver.model.errors import InputError
from .array_groups import Arrays, Variable, check_byte_limit, check_number_limit, unread_placeholder
from .hdf5 import is_hdf5, read_hdf5
from .matlab import is_mat, read_mat
from .netcdf import is_netcdf3, read_netcdf3

_NPY_SIGNATURE, _ZIP_SIGNATURE = b"\x93NUMPY", b"PK\x03\x04"


def read_arrays(path: Path, data: bytes) -> Mapping[str, Variable] | None:
    """Return the arrays in a file's `data` by name, or None if it has no supported binary format.

    The single array of a .npy file has the name "".
    """
    try:
        if data.startswith(_NPY_SIGNATURE):
            arrays = {"": _read_npy(data)}
        elif data.startswith(_ZIP_SIGNATURE) and b".npy" in data[:1000]:
            arrays = _read_npz(data)
        elif is_hdf5(data):
            return read_hdf5(data)  # whose limits hold for each array that is read
        elif is_mat(data):
            arrays = read_mat(data)
        elif is_netcdf3(data):
            arrays = read_netcdf3(data)
        else:
            return None
        check_number_limit(sum(array.size for array in arrays.values()))
    except InputError as error:
        raise InputError(f"{path} {error}") from None
    except Exception as error:  # the libraries raise a dozen kinds for a damaged file
        raise InputError(f"{path} is damaged or cut short ({error}): save it again") from None
    return arrays


def _read_npy(data: bytes) -> NDArray[Any]:
    """Return the array in a .npy file, or a placeholder if it holds Python objects."""
    file, formats = io.BytesIO(data), np.lib.format
    is_first_version = formats.read_magic(file) == (1, 0)
    read = formats.read_array_header_1_0 if is_first_version else formats.read_array_header_2_0
    shape, _, dtype = read(file)  # this also gives the sizes of version 3, which is enough
    check_number_limit(math.prod(shape))
    if dtype.hasobject:
        return unread_placeholder(shape)
    check_byte_limit(math.prod(shape) * dtype.itemsize)
    return formats.read_array(io.BytesIO(data), allow_pickle=False)


def _read_npz(data: bytes) -> Arrays:
    """Return the arrays in a .npz archive by name."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        check_byte_limit(sum(member.file_size for member in members))
        if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
            raise InputError("is not compressed as NumPy does it: save it with numpy.savez")
        arrays = {}
        for member in members:
            with archive.open(member) as file:  # no more is unpacked than was declared
                arrays[member.filename.removesuffix(".npy")] = _read_npy(
                    file.read(member.file_size)
                )
    return arrays
