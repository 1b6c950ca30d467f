"""Reading netCDF 3, and the attribute conventions that it shares with netCDF 4 (HDF5)."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .array_groups import TIME_NAME, Arrays, check_byte_limit, unread_placeholder

_DEFAULT_FILL_VALUE = 9.969209968386869e36  # the same in single and double precision


def is_netcdf3(data: bytes) -> bool:
    return data.startswith((b"CDF\x01", b"CDF\x02"))


def read_netcdf3(data: bytes) -> Arrays:
    """Return the numeric variables and the time attributes of a file by name."""
    from scipy.io import netcdf_file  # slow to import, and seldom needed

    with netcdf_file(_LimitedReader(data), mmap=False) as file:
        arrays = time_attributes("", _attributes(file))
        for name, variable in file.variables.items():
            if variable.data.dtype.kind != "S":
                arrays[name] = decode_variable(variable.data, _attributes(variable))
                arrays |= time_attributes(name, _attributes(variable))
    return arrays


def decode_variable(array: NDArray[Any], attributes: Mapping[str, Any]) -> NDArray[Any]:
    """Return a variable with a mask on each value that its attributes mark as missing.

    A variable that is packed by scale_factor or add_offset is replaced by a placeholder.
    """
    if np.any(attributes.get("scale_factor", 1) != 1) or np.any(attributes.get("add_offset", 0)):
        return unread_placeholder(array.shape, "numbers packed by scale_factor or add_offset")
    if array.dtype.kind not in "fiu":
        return array
    marks = [
        np.ravel(attributes.get(name, _DEFAULT_FILL_VALUE))
        for name in ("_FillValue", "missing_value")
    ]
    is_missing = np.isin(
        array, np.concatenate([mark for mark in marks if mark.dtype.kind in "fiu"])
    )
    return np.ma.masked_array(array, is_missing) if is_missing.any() else array


def time_attributes(owner: str, attributes: Mapping[str, Any]) -> Arrays:
    """Return the attributes that state a time, as arrays with paths such as "step2/time".

    `owner` is the path of the group or variable that has the attributes, or "" for the file.
    """
    found = {name: np.asarray(attributes[name]) for name in attributes if TIME_NAME.fullmatch(name)}
    return {
        f"{owner}/{name}".lstrip("/"): value
        for name, value in found.items()
        if value.size == 1 and value.dtype.kind in "fiu"
    }


def _attributes(item: object) -> dict[str, Any]:
    """Return the netCDF attributes of a file or variable, which SciPy stores on the object."""
    return vars(item)


class _LimitedReader(io.BytesIO):
    """A stream that enforces the size limit, since SciPy reads every variable on opening a file."""

    bytes_requested = 0

    def read(self, size: int | None = -1, /) -> bytes:
        self.bytes_requested += max(size or 0, 0)
        check_byte_limit(self.bytes_requested)
        return super().read(size)
