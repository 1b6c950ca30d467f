"""Reading HDF5, which includes netCDF 4 and MATLAB's -v7.3. No linked file is ever opened."""

import io
import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ....solver.model.errors import InputError
from .array_groups import Arrays, check_byte_limit, check_number_limit, unread_placeholder
from .matlab import NUMERIC_CLASSES, is_mat
from .netcdf import decode_variable, time_attributes

if TYPE_CHECKING:  # h5py is an optional dependency
    from h5py import Dataset

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_OFFSETS = (0, *(512 * 2**j for j in range(17)))  # a user block may precede the signature
_EXTERNAL_LINK = "a link to other files, which is never followed"
_DIMENSION_ONLY = "This is a netCDF dimension but not a netCDF variable"


def is_hdf5(data: bytes) -> bool:
    return any(data.startswith(_SIGNATURE, offset) for offset in _OFFSETS)


def read_hdf5(data: bytes) -> Arrays:
    """Return the datasets and the time attributes of a file by their paths, as "fields/u"."""
    try:
        import h5py
    except ImportError:
        raise InputError(
            "is an HDF5 file, as those of netCDF 4 and MATLAB's -v7.3 are: install h5py, which is "
            "ftlverify's extra hdf5, with `pip install h5py`"
        ) from None

    with h5py.File(io.BytesIO(data), "r") as file:
        links: dict[str, object] = {}
        file.visititems_links(links.__setitem__)
        if is_mat(data):  # MATLAB's groups hold structs, cells and objects, which are not read
            links = {path: link for path, link in links.items() if "/" not in path}
        items = {path: file[path] for path in links if isinstance(links[path], h5py.HardLink)}
        if any("pandas_type" in item.attrs for item in items.values()):
            raise InputError("is in pandas' own layout of HDF5: write the table with to_csv")
        datasets = {
            path: item
            for path, item in items.items()
            if isinstance(item, h5py.Dataset) and _is_a_variable(item)
        }
        _require_within_limits(list(datasets.values()))

        arrays = time_attributes("", file.attrs)
        for path, link in links.items():
            if isinstance(link, h5py.ExternalLink):
                arrays[path] = unread_placeholder((2,), _EXTERNAL_LINK)
            elif path in items:
                arrays |= time_attributes(path, items[path].attrs)
        for path, dataset in datasets.items():
            arrays[path] = _read_dataset(dataset).T if is_mat(data) else _read_dataset(dataset)
    return arrays


def _is_a_variable(dataset: "Dataset") -> bool:
    """Return whether a dataset is data, and not text, booleans or netCDF's or MATLAB's metadata."""
    import h5py

    if not dataset.size or dataset.dtype.kind == "b" or h5py.check_string_dtype(dataset.dtype):
        return False
    if (
        _text_attribute(dataset, "NAME").startswith(_DIMENSION_ONLY)
        or "MATLAB_empty" in dataset.attrs
    ):
        return False
    return (_text_attribute(dataset, "MATLAB_class") or "double").startswith(
        (*NUMERIC_CLASSES, "cell")
    )


def _text_attribute(dataset: "Dataset", attribute: str) -> str:
    """Return an attribute of a dataset as text, or "" if it is absent."""
    value = dataset.attrs.get(attribute, "")
    return value.decode("ascii", "replace") if isinstance(value, bytes) else str(value)


def _require_within_limits(datasets: list["Dataset"]) -> None:
    """Refuse datasets that are too large, before any of them is read."""
    check_number_limit(sum(dataset.size for dataset in datasets))
    check_byte_limit(sum(dataset.size * dataset.dtype.itemsize for dataset in datasets))
    for dataset in datasets:  # a chunk is unpacked whole, and may be larger than its dataset
        if dataset.compression:
            check_byte_limit(math.prod(dataset.chunks) * dataset.dtype.itemsize)


def _read_dataset(dataset: "Dataset") -> NDArray[Any]:
    """Return a dataset's values, or a placeholder if they are external, objects or unreadable."""
    if dataset.is_virtual or dataset.external:
        return unread_placeholder(dataset.shape, _EXTERNAL_LINK)
    if dataset.dtype.hasobject:
        return unread_placeholder(dataset.shape)
    try:
        return decode_variable(np.asarray(dataset[()]), dataset.attrs)
    except OSError:
        return unread_placeholder(
            dataset.shape, "data that are damaged, or packed by a filter that h5py lacks"
        )
