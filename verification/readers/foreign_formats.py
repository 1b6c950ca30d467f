"""Formats that are no tables of text, by their first bytes, and how to get a table from each."""

import re

_AS_CSV = "save it as CSV"
_FOR_SOLUTIONS = "give initial data and speed laws as CSV"
_SMALL = rb"(?:[\0-\x40]\0\0\0|\0\0\0[\0-\x40])"  # an int32 below 65, in either byte order
_FORMATS = [
    (rb"PK\x03\x04|\xd0\xcf\x11\xe0", "a workbook or an archive, not text", _AS_CSV),
    (rb"PAR1[\0-\x1f]", "a Parquet file", "convert it with pandas.read_parquet(…).to_csv(…)"),
    (rb"ARROW1\0", "an Arrow file", "convert it with pandas.read_feather(…).to_csv(…)"),
    (
        rb"# vtk DataFile|\s*(?:<\?xml[^>]*>\s*)?(?:<!--.*?-->\s*)?<VTKFile",
        "a VTK file",
        "open it in ParaView, and write CSV with Save Data",
    ),
    (rb"#!TDV|#!SZPLT", "in Tecplot's binary format", "write ASCII, with DATAPACKING=POINT"),
    (rb"CDF\x05", "in netCDF's CDF-5 format", "convert it with nccopy -k nc4"),
    (rb"CDF[\x01\x02]", "a netCDF file, which is read only as a solution", _FOR_SOLUTIONS),
    (rb"\x89HDF\r\n", "an HDF5 file, which is read only as a solution", _FOR_SOLUTIONS),
    (
        rb"BZh\d1AY&SY|\xfd7zXZ\0|\x28\xb5\x2f\xfd",
        "compressed with bzip2, xz or zstd",
        "unpack it, or use gzip",
    ),
    (  # the type, the rows and columns, whether it is complex, the name's length, and the name
        rb"(?:[\0-\x34]\0\0\0|\0\0[\x03\x04].).{8}%b{2}[A-Za-z]\w*\0" % _SMALL,
        "a .mat file of version 4",
        "save it with the option -v7, or with scipy.io.savemat(…, format='5')",
    ),
]


def foreign_format(data: bytes) -> str | None:
    """What the file is and what to do about it, if it is of such a format."""
    for start, name, remedy in _FORMATS:
        if re.match(start, data[:1000], re.DOTALL):
            return f"{name}: {remedy}"
    return None
