"""Reading HDF5, which includes netCDF 4 and MATLAB's -v7.3. No linked file is ever opened."""

import functools
import io
import itertools
import math
import posixpath
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ....solver.model.errors import InputError
from ..decoding import quote
from .array_groups import (
    StoredArray,
    Variables,
    check_byte_limit,
    check_number_limit,
    unread_placeholder,
)
from .matlab import NUMERIC_CLASSES, is_mat
from .netcdf import as_text, decode_variable, time_attributes

if TYPE_CHECKING:  # h5py is an optional dependency
    from h5py import Dataset

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_OFFSETS = (0, *(512 * 2**j for j in range(17)))  # a user block may precede the signature
_MAX_LINKS = 16  # soft links in one path, as in the HDF5 library; more may be a cycle
_CHUNKS_AT_ONCE = 1024  # the library takes some 4 kB for each chunk in one read, however small
_EXTERNAL_LINK = "a link to other files, which is never followed"
_DIMENSION_ONLY = "This is a netCDF dimension but not a netCDF variable"


def is_hdf5(data: bytes) -> bool:
    return any(data.startswith(_SIGNATURE, offset) for offset in _OFFSETS)


def read_hdf5(data: bytes) -> Variables:
    """Return the datasets and the time attributes of a file by their paths, as "fields/u".

    The values of a dataset are read only when they are asked for.
    """
    try:
        import h5py
    except ImportError:
        raise InputError(
            "is an HDF5 file, as those of netCDF 4 and MATLAB's -v7.3 are: install h5py, which is "
            "ftlverify's extra hdf5, with `pip install h5py`"
        ) from None

    file = h5py.File(io.BytesIO(data), "r")  # in memory, and freed with the last of its datasets
    links: dict[str, object] = {}
    file.visititems_links(links.__setitem__)
    if is_mat(data):  # MATLAB's groups hold structs, cells and objects, which are not read
        links = {path: link for path, link in links.items() if "/" not in path}
    items = {path: file[path] for path in links if isinstance(links[path], h5py.HardLink)}
    if any("pandas_type" in item.attrs for item in items.values()):
        raise InputError("is in pandas' own layout of HDF5: write the table with to_csv")

    stored: dict[str, StoredArray] = {}
    arrays: Variables = {**time_attributes("", file.attrs)}
    for path, link in links.items():
        if isinstance(link, h5py.ExternalLink):
            stored[path] = StoredArray((2,), lambda: unread_placeholder((2,), _EXTERNAL_LINK))
        elif path in items:
            arrays |= time_attributes(path, items[path].attrs)
            if isinstance(items[path], h5py.Dataset) and _is_a_variable(items[path]):
                stored[path] = _stored(items[path], is_transposed=is_mat(data))
    soft = {path: link.path for path, link in links.items() if isinstance(link, h5py.SoftLink)}
    return arrays | stored | _linked_arrays(stored, soft)


def _linked_arrays(stored: dict[str, StoredArray], soft: dict[str, str]) -> dict[str, StoredArray]:
    """Return the arrays that the soft links lead to, directly or through a group, by those paths.

    `soft` has the target of each link. The library is not asked to follow one, since it would go on
    through a link to another file.
    """
    linked = {}
    for link in soft:
        target = _without_links(link, soft)
        within = [target] if target in stored else [p for p in stored if p.startswith(f"{target}/")]
        for path in within:
            linked[link + path.removeprefix(target)] = replace(stored[path], link_to=path)
    return linked


def _without_links(path: str, soft: dict[str, str]) -> str:
    """Return the path with each soft link in it replaced by its target."""
    for _ in range(_MAX_LINKS):
        prefixes = itertools.accumulate(path.split("/"), posixpath.join)
        if (link := next((prefix for prefix in prefixes if prefix in soft), None)) is None:
            break
        target = posixpath.join("/", posixpath.dirname(link), soft[link])
        path = posixpath.normpath(target + path.removeprefix(link)).lstrip("/")
    return path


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
    return as_text(dataset.attrs.get(attribute, ""))


def _stored(dataset: "Dataset", is_transposed: bool) -> StoredArray:
    """Return a dataset that is read at most once. MATLAB stores its arrays transposed."""

    @functools.cache
    def read() -> NDArray[Any]:
        return _read_dataset(dataset).T if is_transposed else _read_dataset(dataset)

    return StoredArray(dataset.shape[::-1] if is_transposed else dataset.shape, read)


def _read_dataset(dataset: "Dataset") -> NDArray[Any]:
    """Return a dataset's values, or a placeholder if they are external, objects or unreadable."""
    try:
        check_number_limit(dataset.size)
        # A compressed chunk is unpacked whole, and may be larger than its dataset.
        chunk = math.prod(dataset.chunks) if dataset.compression else 0
        check_byte_limit(max(dataset.size, chunk) * dataset.dtype.itemsize)
    except InputError as error:
        raise InputError(f"{quote(dataset.name.lstrip('/'))} {error}") from None
    if dataset.is_virtual or dataset.external:
        return unread_placeholder(dataset.shape, _EXTERNAL_LINK)
    if dataset.dtype.hasobject:
        return unread_placeholder(dataset.shape)
    try:
        return decode_variable(_read_in_slabs(dataset), dataset.attrs)
    except Exception:  # the library raises a dozen kinds for a damaged file
        return unread_placeholder(
            dataset.shape, "data that are damaged, or packed by a filter that h5py lacks"
        )


def _read_in_slabs(dataset: "Dataset") -> NDArray[Any]:
    """Return a dataset's values, of which a few chunks are read at a time."""
    if not dataset.chunks:
        return np.asarray(dataset[()])
    counts = np.ceil(np.divide(dataset.shape, dataset.chunks)).astype(int)
    axis = int(counts.argmax())
    step = dataset.chunks[axis] * max(_CHUNKS_AT_ONCE * counts[axis] // counts.prod(), 1)
    before = (slice(None),) * axis
    starts = range(0, dataset.shape[axis], step)
    return np.concatenate([dataset[*before, start : start + step] for start in starts], axis)
