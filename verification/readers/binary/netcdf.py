"""Reading netCDF 3, and the attribute conventions that it shares with netCDF 4 (HDF5)."""

import io
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..numerals import parse_numeral
from .array_groups import TIME_NAME, Arrays, check_byte_limit, unread_placeholder

_DEFAULT_FILL_VALUE = 9.969209968386869e36  # the same in single and double precision
_TIME_AS_TEXT = re.compile(
    r"\s*(?:t(?:ime)?\s*[=:]\s*)?(?P<numeral>[-+.,\ded]*\d\.?)\s*[^\W\d]*\s*", re.IGNORECASE
)
_PREFIX = "attribute:"


def is_netcdf3(data: bytes) -> bool:
    return data.startswith((b"CDF\x01", b"CDF\x02"))


def read_netcdf3(data: bytes) -> Arrays:
    """Return the numeric variables and the time attributes of a file by name."""
    from scipy.io import netcdf_file  # slow to import, and seldom needed

    class File(netcdf_file):
        """SciPy puts attributes on its objects, where one called mode would replace its own."""

        def _read_att_array(self) -> dict[str, object]:
            return {_PREFIX + name: value for name, value in super()._read_att_array().items()}

    with File(_LimitedReader(data), mmap=False) as file:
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
    low, high = _valid_range(attributes)
    is_missing |= (array < low) | (array > high)
    return np.ma.masked_array(array, is_missing) if is_missing.any() else array


def _valid_range(attributes: Mapping[str, Any]) -> tuple[float, float]:
    """Return the least and the greatest value that the attributes allow."""
    one_sided = [attributes.get("valid_min", -np.inf), attributes.get("valid_max", np.inf)]
    ends = np.ravel(attributes.get("valid_range", one_sided))
    return (ends[0], ends[1]) if ends.size == 2 and ends.dtype.kind in "fiu" else (-np.inf, np.inf)


def time_attributes(owner: str, attributes: Mapping[str, Any]) -> Arrays:
    """Return the attributes that state a time, as arrays with paths such as "step2/time".

    `owner` is the path of the group or variable that has the attributes, or "" for the file. Of a
    text such as "0.5 s" the numeral is kept, which shows its rounding. Other text, such as a date,
    states no time.
    """
    times = {}
    for name in filter(TIME_NAME.fullmatch, attributes):
        value, path = np.asarray(attributes[name]), f"{owner}/{name}".lstrip("/")
        if value.size != 1:
            continue
        if value.dtype.kind in "fiu":
            times[path] = value
        elif (found := _TIME_AS_TEXT.fullmatch(as_text(value.item()))) and parse_numeral(
            found["numeral"]
        ):
            times[path] = np.array(found["numeral"])
    return times


def as_text(value: object) -> str:
    """Return the value of an attribute as text."""
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def _attributes(item: object) -> dict[str, Any]:
    """Return the netCDF attributes of a file or variable, as `read_netcdf3` stores them."""
    stored = vars(item).items()
    return {name.removeprefix(_PREFIX): value for name, value in stored if name.startswith(_PREFIX)}


class _LimitedReader(io.BytesIO):
    """A stream that enforces the size limit, since SciPy reads every variable on opening a file."""

    bytes_requested = 0

    def read(self, size: int | None = -1, /) -> bytes:
        self.bytes_requested += max(size or 0, 0)
        check_byte_limit(self.bytes_requested)
        return super().read(size)
