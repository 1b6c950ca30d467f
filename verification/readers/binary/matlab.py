"""Reading MATLAB's .mat files from version 5 up to -v7. Those of -v7.3 are HDF5."""

import io
import math
import struct
import zlib
from collections.abc import Iterator

from ..decoding import MAX_FILE_BYTES
from .array_groups import Arrays, check_byte_limit, check_number_limit, unread_placeholder

NUMERIC_CLASSES = ("double", "single", "int", "uint")  # how the names of the numeric classes begin
_HEADER_BYTES = 128  # bytes
_COMPRESSED = 15  # the type of a deflated variable
_OBJECT = 17  # the class of a string, a table, a datetime and the like


def is_mat(data: bytes) -> bool:
    return data.startswith(b"MATLAB ") and b"MAT-file" in data[:_HEADER_BYTES]


def read_mat(data: bytes) -> Arrays:
    """Return the numeric variables by name, with placeholders for cells and structs.

    Text, logical arrays and objects are left out.
    """
    from scipy.io import loadmat, whosmat  # slow to import, and seldom needed

    plain = b"".join([data[:_HEADER_BYTES], *_variables_without_objects(data)])
    listed = whosmat(io.BytesIO(plain))
    check_number_limit(sum(math.prod(shape) for _, shape, _ in listed))
    numeric = [name for name, _, kind in listed if kind.startswith(NUMERIC_CLASSES)]
    loaded = loadmat(io.BytesIO(plain), variable_names=numeric)
    return {
        name: loaded[name] if name in numeric else unread_placeholder(shape)
        for name, shape, kind in listed
        if kind not in ("char", "logical") and not name.startswith("__")
    }


def _variables_without_objects(data: bytes) -> Iterator[bytes]:
    """Yield each variable that is not an object as an uncompressed data element.

    An element consists of its type, its length in bytes, and its content. Objects are removed
    because they have no shape, and SciPy cannot list a file that holds one.
    """
    order = "<" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    position, size = _HEADER_BYTES, 0
    while position < len(data):
        kind, length = struct.unpack_from(f"{order}II", data, position)
        variable = data[position : position + 8 + length]
        if kind == _COMPRESSED:
            variable = zlib.decompressobj().decompress(variable[8:], MAX_FILE_BYTES + 1 - size)
        position, size = position + 8 + length, size + len(variable)
        check_byte_limit(size)
        (flags,) = struct.unpack_from(f"{order}I", variable, 16)
        if flags % 256 != _OBJECT:
            yield variable
