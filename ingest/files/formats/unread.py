"""Formats that are known and not read, each with the way to convert it."""

import re

from ingest.files.model import FileError, NoReadings

# NoReadings for those that programs keep beside their exports, so that they do not fail the import of a folder.
_KNOWN: dict[bytes, tuple[type[FileError], str]] = {
    rb"\xd0\xcf\x11\xe0": (FileError, "This is an old or encrypted Excel file. Save it as xlsx or CSV."),
    rb'"TOB(?![13]")': (FileError, "This is a binary Campbell file, TOB2. Convert it to TOA5 with CardConvert."),
    rb"MATLAB \d\.\d MAT-file": (
        NoReadings,
        "This is a MATLAB file. In MATLAB, save its table with writetimetable as CSV, or with parquetwrite.",
    ),
    rb"\x89HDF\r\n\x1a\n": (
        NoReadings,
        "This is an HDF5 file. Write its table as CSV or Parquet, for instance with h5py or pandas.",
    ),
    rb"CDF[\x01\x02\x05]": (NoReadings, "This is a NetCDF file. Write it as CSV or Parquet, for instance with xarray."),
    # It starts with its version, 5009 or a little over, and the place of its data.
    rb"[\x91-\x99]\x13(?s:...)\x00": (
        NoReadings,
        "This is a binary HBM catman file. Open it in catman, and export it as ASCII with channel information.",
    ),
}


def refuse_unread(start: bytes) -> None:
    for pattern, (error, message) in _KNOWN.items():
        if re.match(pattern, start):
            raise error(message)
