"""Reading a user's file as bytes or as text, whatever its encoding, and citing it in messages."""

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path

from ...solver.model.errors import InputError

MAX_FILE_BYTES = 64 * 2**20  # a million rows of three numbers in full precision

# UTF-32 is tested first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_GZIP_SIGNATURE = b"\x1f\x8b"


def read_bytes(path: Path, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    """Return a file's content, decompressed if it is gzip. Refuse more than `max_bytes`."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except (OSError, ValueError) as error:  # ValueError: a name that the system cannot hold
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if len(data) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes / 2**20:g} MiB")
    return _decompress(path, data, max_bytes) if data.startswith(_GZIP_SIGNATURE) else data


def _decompress(path: Path, packed: bytes, max_bytes: int) -> bytes:
    """Decompress gzip data, stopping as soon as they exceed `max_bytes`."""
    try:
        with gzip.open(io.BytesIO(packed)) as file:
            data = file.read(max_bytes + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} is damaged or cut short ({error}): save it again") from None
    if len(data) > max_bytes:
        raise InputError(f"{path} unpacks to more than the limit of {max_bytes / 2**20:g} MiB")
    return data


def read_text(path: Path, max_bytes: int = MAX_FILE_BYTES) -> tuple[str, bool]:
    """Return a file's text and whether its encoding was guessed, as `decode` does."""
    return decode(path, read_bytes(path, max_bytes))


def decode(path: Path, data: bytes) -> tuple[str, bool]:
    """Return the text in `data`, and whether its encoding had to be guessed as Windows-1252.

    Line endings become line feeds, and no-break spaces become spaces. Binary data are refused.
    """
    if foreign := describe_unsupported_format(data):
        raise InputError(f"{path} is {foreign}")
    encoding = _detect_encoding(data)
    text = data.removeprefix(codecs.BOM_UTF8).decode(encoding, "replace").replace("\ufeff", "")
    if "\0" in text:
        raise InputError(f"{path} is not a text file: save it as UTF-8 text")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\xa0", " ").replace("\u202f", " "), encoding == "cp1252"


def _detect_encoding(data: bytes) -> str:
    """Return the encoding that a byte-order mark states, or else that the bytes suggest."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:200]
    if head.count(0) > len(head) // 3:  # UTF-16 without a mark: every other byte is zero
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if data.isascii():
        return "utf-8"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        # Windows code pages agree on digits, signs and separators, so a wrong guess can garble
        # a title or a unit but not a number.
        return "cp1252"
    return "utf-8"


def line_error(path: Path, line: int, cause: str) -> InputError:
    """Return an error whose message begins with the file and the line number."""
    return InputError(f"{path}, line {line}: {cause}")


def quote(text: str) -> str:
    """Return text in quotes for a message, shortened to 60 characters."""
    return repr(text if len(text) <= 60 else text[:60] + "…")


def short_list(items: list[str]) -> str:
    """Join the first eight items with commas for a message, and count the rest."""
    return ", ".join(items[:8]) + (f" and {len(items) - 8} more" if len(items) > 8 else "")


_AS_CSV = "save it as CSV"
_DATA_AS_CSV = "give initial data and speed laws as CSV"
_SMALL_INT32 = rb"(?:[\0-\x40]\0\0\0|\0\0\0[\0-\x40])"  # an int32 below 65, in either byte order
# For each format: a pattern for its first bytes, its description, and the remedy.
_UNSUPPORTED_FORMATS = [
    (rb"PK\x03\x04|\xd0\xcf\x11\xe0", "a workbook or an archive, not text", _AS_CSV),
    (rb"PAR1[\0-\x1f]", "a Parquet file", "convert it with pandas.read_parquet(…).to_csv(…)"),
    (rb"ARROW1\0", "an Arrow file", "convert it with pandas.read_feather(…).to_csv(…)"),
    (
        rb"# vtk DataFile|\s*(?:<\?xml[^>]*>\s*)?(?:<!--.*?-->\s*)?<VTKFile",
        "a VTK file",
        "open it in ParaView, and write CSV with Save Data",
    ),
    (rb"Octave-1-[LB]", "in Octave's own binary format", "save it with the option -v7"),
    (rb"#!TDV|#!SZPLT", "in Tecplot's binary format", "write ASCII, with DATAPACKING=POINT"),
    (rb"CDF\x05", "in netCDF's CDF-5 format", "convert it with nccopy -k nc4"),
    (rb"CDF[\x01\x02]", "a netCDF file, which is read only as a solution", _DATA_AS_CSV),
    (rb"\x89HDF\r\n", "an HDF5 file, which is read only as a solution", _DATA_AS_CSV),
    (
        rb"BZh\d1AY&SY|\xfd7zXZ\0|\x28\xb5\x2f\xfd",
        "compressed with bzip2, xz or zstd",
        "unpack it, or use gzip",
    ),
    (  # no signature, so match the header: type, shape, complex flag, name length and name
        rb"(?:[\0-\x34]\0\0\0|\0\0[\x03\x04].).{8}%b{2}[A-Za-z]\w*\0" % _SMALL_INT32,
        "a .mat file of version 4",
        "save it with the option -v7, or with scipy.io.savemat(…, format='5')",
    ),
]


def describe_unsupported_format(data: bytes) -> str | None:
    """Return "format: remedy" if the data are in a known format that is not a plain table."""
    for signature, name, remedy in _UNSUPPORTED_FORMATS:
        if re.match(signature, data[:1000], re.DOTALL):
            return f"{name}: {remedy}"
    return None
