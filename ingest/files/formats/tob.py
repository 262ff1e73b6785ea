"""Campbell's binary TOB1 and TOB3, written out as TOA5 so that all three are read and checked alike.

The headers, records and frames are those of the LoggerNet manual, appendix B. It does not give the bits of a frame's
footer; those follow camp2ascii, and a frame whose parts do not add up is taken for damaged.
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv

from ingest.batches import Times
from ingest.files.cells import split_line
from ingest.files.model import FileError, check_column_count
from ingest.files.text import BLOCK_BYTES, MAX_LINE_BYTES
from ingest.instants import SECOND

_EPOCH = 631_152_000 * SECOND  # 1990-01-01
_NUMBERS = {
    "IEEE4": "<f4",
    "IEEE4L": "<f4",
    "IEEE4B": ">f4",
    "IEEE8": "<f8",
    "IEEE8L": "<f8",
    "IEEE8B": ">f8",
    "ULONG": "<u4",
    "LONG": "<i4",
    "USHORT": "<u2",
    "SHORT": "<i2",
    "FP2": ">u2",
    "UINT4": ">u4",
    "INT4": ">i4",
    "UINT2": ">u2",
    "INT2": ">i2",
    "BOOL": "u1",
    "BOOL2": "u2",
    "BOOL4": "u4",
}
# Times, such as that of a maximum, and eight flags in a byte are no readings.
_OTHER_SIZES = {"SECNANO": 8, "NSEC": 8, "BOOL8": 1}
_MICROSECONDS = {
    "NSEC": 1e-3,
    "USEC": 1,
    "MSEC": 1e3,
    "SEC": 1e6,
    "MIN": 6e7,
    "HR": 3.6e9,
    "HOUR": 3.6e9,
    "DAY": 8.64e10,
}
_TICKS = {"SECMSEC": 1000, "SEC100USEC": 100, "SEC10USEC": 10, "SECUSEC": 1}
_FRAME_HEADER, _FRAME_FOOTER = 12, 4
_SPLIT, _LAST_PART_EMPTY = 0xC000, 0x4000


class _Records(NamedTuple):
    """Or, with `lost`, the number of records in damaged frames."""

    times: Times
    content: bytes
    lost: int = 0


@dataclass(frozen=True)
class _Header:
    environment: list[str]
    table: list[str]  # Only TOB3 has this line.
    names: list[str]
    units: list[str]
    processing: list[str]
    types: list[str]

    @property
    def record(self) -> np.dtype:
        return np.dtype([(str(at), _layout_of(kind)) for at, kind in enumerate(self.types)])


def is_tob(start: bytes) -> bool:
    return start.startswith((b'"TOB1"', b'"TOB3"'))


def tob_as_text(path: Path, target: Path) -> tuple[str, list[str]]:
    """Returns the name of the format, and warnings."""
    with path.open("rb") as file, target.open("wb") as text:
        header = _read_header(file)
        record, framed = header.record, bool(header.table)
        size = _whole_number(header.table, 2) if framed else record.itemsize
        cut = (path.stat().st_size - file.tell()) % max(size, 1)
        skipped = () if framed else ("SECONDS", "NANOSECONDS")
        kept = [at for at, kind in enumerate(header.types) if kind in _NUMBERS and header.names[at] not in skipped]
        station = ["TOA5", *header.environment[1:7], *(header.table[:1] or header.environment[7:8])]
        rows = zip(("TIMESTAMP", "TS", ""), (header.names, header.units, header.processing), strict=True)
        for row in (station, *([first, *(cells[at] for at in kept)] for first, cells in rows)):
            text.write(",".join('"' + cell.replace('"', '""') + '"' for cell in row).encode() + b"\n")
        for times, content, lost in _frames(file, header) if framed else _records(file, header):
            for _ in range(lost):
                text.write(b"damaged frame" + b",0" * len(kept) + b"\n")
            values = np.frombuffer(content, record)
            columns = [pa.array(times.astype("M8[us]")), *(_values(values[str(at)], header.types[at]) for at in kept)]
            table = pa.table(columns, names=[str(at) for at in range(len(columns))])
            csv.write_csv(table, text, csv.WriteOptions(include_header=False, quoting_style="none"))
    warnings = [f"The file ends in the middle of a {'frame' if framed else 'record'}, which was not read."]
    return f"Campbell {header.environment[0]}", warnings if cut else []


def _read_header(file: BinaryIO) -> _Header:
    def line() -> list[str]:
        if not (content := file.readline(MAX_LINE_BYTES)).endswith(b"\n"):
            raise FileError("The TOB header is incomplete. The file may be cut short.")
        try:
            written = content.decode()
        except UnicodeDecodeError:
            written = content.decode("cp1252", errors="replace")
        return split_line(" ".join(written.splitlines()).strip(), ",")

    environment = line()
    table = line() if environment[0] == "TOB3" else []
    names, units, processing, types = (line() for _ in range(4))
    check_column_count(len(names))
    if len(types) != len(names) or max(len(units), len(processing)) > len(names):
        raise FileError(f"The TOB header names {len(names)} fields, but its other lines do not. It is damaged.")
    # The manual's own example leaves out the unit and the processing of text at the end.
    if any(kind.upper() in _NUMBERS for kind in types[min(len(units), len(processing)) :]):
        raise FileError("The TOB header lacks the unit or the processing of a field. It is damaged.")
    header = _Header(environment, table, names, units, processing, [kind.upper() for kind in types])
    if sum(np.dtype(_layout_of(kind)).itemsize for kind in header.types) > MAX_LINE_BYTES:
        raise FileError(f"A record is longer than {MAX_LINE_BYTES:,} bytes, which is the limit.")
    return header


def _layout_of(kind: str) -> str:
    if text := re.fullmatch(r"ASCII\(([1-9][0-9]{0,5})\)", kind):
        return f"V{text[1]}"
    if kind not in _NUMBERS and kind not in _OTHER_SIZES:
        raise FileError(f"The data type {kind[:40]!r} is not known. Convert the file to TOA5 with CardConvert.")
    return _NUMBERS.get(kind) or f"V{_OTHER_SIZES[kind]}"


def _values(raw: NDArray[np.generic], kind: str) -> NDArray[np.generic]:
    if kind.startswith("BOOL"):
        return np.where(raw != 0, -1, 0)
    if kind != "FP2":
        return raw.astype(raw.dtype.newbyteorder("="))
    # A sign, two bits of a negative decimal exponent, and 13 of mantissa, of which those over 7999 are codes.
    bits = raw.astype(np.int64)
    sign, mantissa = np.where(bits >> 15, -1.0, 1.0), bits & 0x1FFF
    size = np.where(mantissa <= 7999, mantissa / 10.0 ** (bits >> 13 & 3), np.where(mantissa == 0x1FFF, np.inf, np.nan))
    return sign * size


def _records(file: BinaryIO, header: _Header) -> Iterator[_Records]:
    if header.names[:2] != ["SECONDS", "NANOSECONDS"] or not {"ULONG", "LONG"}.issuperset(header.types[:2]):
        raise FileError("This TOB1 file has no times. Collect it again with time stamps.")
    record = header.record
    while content := file.read(max(BLOCK_BYTES // 4 // record.itemsize, 1) * record.itemsize):
        content = content[: len(content) - len(content) % record.itemsize]
        seconds, nanoseconds = (np.frombuffer(content, record)[name].astype(np.int64) for name in "01")
        yield _Records(_EPOCH + seconds * SECOND + (nanoseconds + 500) // 1000, content)


def _frames(file: BinaryIO, header: _Header) -> Iterator[_Records]:
    """The file is made at its full size, and only frames with its validation stamp, or the complement, are its own."""
    size, stamp, length = _whole_number(header.table, 2), _whole_number(header.table, 4), header.record.itemsize
    interval = re.fullmatch(r"([0-9]{1,9}) *([A-Z]+?)S?", header.table[1].upper())
    tick = _TICKS.get("".join(header.table[5:6]).upper())
    most = (size - _FRAME_HEADER - _FRAME_FOOTER) // length
    if not interval or interval[2] not in _MICROSECONDS or not tick or most < 1 or size > MAX_LINE_BYTES:
        raise FileError("The second line of the TOB3 header is not understood. Convert the file with CardConvert.")
    step = int(interval[1]) * _MICROSECONDS[interval[2]]
    if step * most > 1e15:
        raise FileError("The interval in the TOB3 header cannot be true. The file is damaged.")
    sequence = _Sequence(most)
    while block := file.read(max(BLOCK_BYTES // 4 // size, 1) * size):
        starts, pieces, lost = [], [], 0
        for frame in (block[at : at + size] for at in range(0, len(block) - size + 1, size)):
            stamped = int.from_bytes(frame[-2:], "little") in (stamp, stamp ^ 0xFFFF)
            if (damaged := sequence.damaged_before(frame, stamped)) is None:
                continue
            parts = _parts(frame, length)
            lost += most * (damaged + (parts is None))
            for part in parts or ():
                seconds, ticks = struct.unpack_from("<II", part)
                starts.append(_EPOCH + seconds * SECOND + ticks * tick)
                pieces.append(part[_FRAME_HEADER:][: (len(part) - _FRAME_HEADER - _FRAME_FOOTER) // length * length])
        counts = np.array([len(piece) // length for piece in pieces], np.int64)
        if not step and (counts > 1).any():
            raise FileError(
                "The TOB3 table has no interval, so its records have no times. Convert it with CardConvert."
            )
        within = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        times = np.repeat(np.array(starts, np.int64), counts) + np.round(within * step).astype(np.int64)
        yield _Records(times, b"".join(pieces), lost)


@dataclass
class _Sequence:
    """Tells damaged frames from unused space, whose old contents may end in the stamp by chance."""

    most: int  # Records in a frame.
    record: int | None = None  # The number of the first in the latest frame.
    foreign: int = 0  # Frames since then.
    doubted: bool = False  # The last of these had the stamp.

    def damaged_before(self, frame: bytes, stamped: bool) -> int | None:
        """How many frames were lost since the latest one, or None if this is not the file's own."""
        record, foreign = int.from_bytes(frame[8:12], "little"), 0 if self.record is None else self.foreign
        follows = foreign <= 2 or 0 <= record - (self.record or 0) <= (foreign + 1) * self.most
        if not stamped or not (follows or self.doubted):
            self.foreign, self.doubted = self.foreign + 1, stamped
            return None
        self.record, self.foreign, self.doubted = record, 0, False
        return foreign if follows else 1


def _parts(frame: bytes, length: int) -> list[bytes] | None:
    """The frame itself, or the minor frames into which a pause has split it. None if they do not add up.

    Each minor frame has a header and a footer of its own, and that footer gives its size.
    """
    flags = int.from_bytes(frame[-4:-2], "little")
    mask = 0x7FF if len(frame) <= 0x800 else 0xFFF
    if not flags & _SPLIT:
        return [frame]
    end = len(frame)
    if flags & _LAST_PART_EMPTY:
        end -= flags & mask or end
    parts = []
    while end > 0:
        size = int.from_bytes(frame[max(end - 4, 0) : end - 2], "little") & mask
        body = size - _FRAME_HEADER - _FRAME_FOOTER
        if body < 0 or size > end or (body % length and end < len(frame)):
            return None
        parts.append(frame[end - size : end])
        end -= size
    return parts[::-1] if end == 0 else None


def _whole_number(cells: list[str], at: int) -> int:
    if not re.fullmatch("[0-9]{1,10}", "".join(cells[at : at + 1])):
        raise FileError("The second line of the TOB3 header is damaged.")
    return int(cells[at])
