"""Dates and times in cells, in their many spellings.

Cells with their digits blanked out fall into a few shapes. Each shape is matched once, and its digits are then read
for all its cells at a time.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ingest.batches import Times
from ingest.files.cells import Cells, Mask, characters
from ingest.instants import DAY, HOUR, SECOND

UNREADABLE, YEAR_FIRST, NAMED_MONTH, YEAR_LAST, SHORT_YEAR = range(5)
ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3}

_MONTH_NAMES = (
    "january januar jänner",
    "february februar",
    "march märz mrz",
    "april",
    "may mai",
    "june juni",
    "july juli",
    "august",
    "september sept",
    "october oktober",
    "november",
    "december dezember",
)
# Shapes are matched as bytes, so that a position in the match is a position in the cell.
_MONTHS = {
    spelling.encode(): number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for spelling in (name, name[:3])
}
_NAME = r"(?P<name>[a-z\x80-\xff]{3,10})\.?"
_WEEKDAY = r"(?:(?:mo|tu|di|we|mi|th|do|fr|sa|su|so)[a-z]*\.?,? +)?"
_CLOCK = r"(?P<h>00?)[:.h-](?P<m>00?)(?:[:.-](?P<s>00?)(?:(?:[.,]|:(?=000\b))(?P<f>0+))?)?(?: *(?P<half>[ap])\.?m\.?)?"
_PACKED_CLOCK = r"(?P<h>00)(?:(?P<m>00)(?:(?P<s>00)(?:[.,](?P<f>0+))?)?)?"
_ZONE = rf" *(?P<zone>{'|'.join(ZONE_HOURS)})?(?: ?(?P<sign>[+-])(?P<zh>00?)(?::?(?P<zm>00))?)?(?: utc)?"
_TIME = rf"(?:(?:t|[ ,_:-]+){_CLOCK}{_ZONE})?"
_FORMS = [
    (form, re.compile(rf"[\s']*{_WEEKDAY}{pattern}[\s']*".encode()))
    for form, pattern in (
        (YEAR_FIRST, rf"(?P<a>0000)[-/._](?P<b>00?)[-/._](?P<c>00?){_TIME}"),
        (YEAR_FIRST, rf"(?P<a>0000)-?(?P<b>00)-?(?P<c>00)(?:[t_ -]?{_PACKED_CLOCK}{_ZONE})?"),
        (YEAR_FIRST, rf"(?P<a>0000)(?P<b>00)(?P<c>00){_TIME}"),
        (YEAR_LAST, rf"(?P<a>00?)(?P<mark>[-/.]) ?(?P<b>00?)[-/.] ?(?P<c>0000){_TIME}"),
        (SHORT_YEAR, rf"(?P<a>00?)(?P<mark>[-/.])(?P<b>00?)[-/.](?P<c>00){_TIME}"),
        (NAMED_MONTH, rf"(?P<c>00?)(?:st|nd|rd|th|\.)?[-/ ]?{_NAME}[-/, ]*(?P<a>0000|00){_TIME}"),
        (NAMED_MONTH, rf"{_NAME}[-/ ](?P<c>00?)(?:st|nd|rd|th)?[-/, ]+(?P<a>0000){_TIME}"),
        (NAMED_MONTH, rf"(?P<a>0000)[-/ ]{_NAME}[-/ ](?P<c>00?){_TIME}"),
        (NAMED_MONTH, rf"{_NAME} +(?P<c>00?) {_CLOCK}{_ZONE} (?P<a>0000)"),
    )
]
_TIME_OF_DAY = re.compile(rf"(?=00?:){_CLOCK}{_ZONE}".encode())
_TO_SHAPE = bytes.maketrans(b"123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ", b"000000000abcdefghijklmnopqrstuvwxyz")
_LONGEST = 64
_FIRST_YEAR, _END_YEAR = 1600, 2400
_MONTH_STARTS = np.arange(f"{_FIRST_YEAR}-01", f"{_END_YEAR}-02", dtype="M8[M]").astype("M8[D]").astype(np.int64)


@dataclass
class Stamps:
    """`date` holds each cell's three numbers: as written, or as year, month and day where the month has a name."""

    form: NDArray[np.int8]
    date: NDArray[np.int32]
    clock: Times  # Since midnight, less the offset where there is one.
    zoned: Mask
    only_dots: bool = True
    with_time: bool = False

    def times(self, order: str) -> tuple[Times, Mask]:
        """As the wall clock shows them, or in UTC where `zoned`; and which of them exist."""
        first, second, third = self.date
        year, month, day = first, second, third
        valid = self.form != UNREADABLE
        if order == "ydm":
            named = self.form == NAMED_MONTH
            month, day = np.where(named, second, third), np.where(named, third, second)
        if order.startswith("y"):
            valid &= self.form != YEAR_LAST
        else:
            turned = self.form >= YEAR_LAST
            year = np.where(turned, third, first)
            month = np.where(turned & (order == "mdy"), first, second)
            day = np.where(turned, second if order == "mdy" else first, third)
        year = np.where((year < 100) & (self.form != YEAR_FIRST), (year + 31) % 100 + 1969, year)
        valid &= (year >= _FIRST_YEAR) & (year < _END_YEAR) & (month >= 1) & (month <= 12) & (day >= 1)
        index = np.where(valid, (year - _FIRST_YEAR) * 12 + month - 1, 0)
        days = _MONTH_STARTS[index] + day - 1
        return days * DAY + self.clock, valid & (days < _MONTH_STARTS[index + 1])


def is_date(cell: str) -> bool:
    return _match(cell.encode().translate(_TO_SHAPE)) is not None


def has_time_of_day(cell: str) -> bool:
    found = _match(cell.encode().translate(_TO_SHAPE))
    return found is not None and found[1]["h"] is not None


def is_time_of_day(cell: str) -> bool:
    return _TIME_OF_DAY.fullmatch(cell.encode().translate(_TO_SHAPE)) is not None


def read_stamps(cells: Cells) -> Stamps:
    count, content = len(cells), characters(cells)
    stamps = Stamps(
        np.zeros(count, np.int8), np.zeros((3, count), np.int32), np.zeros(count, np.int64), np.zeros(count, bool)
    )
    if not content:
        return stamps
    buffers = [*cells.buffers()[:2], pa.py_buffer(content.translate(_TO_SHAPE))]
    shapes = pa.Array.from_buffers(pa.binary(), count, buffers, offset=cells.offset).dictionary_encode()
    starts = np.frombuffer(buffers[1], np.int32)[cells.offset : cells.offset + count]
    digits = np.frombuffer(content, np.uint8) - np.uint8(ord("0"))
    if len(shapes.dictionary) == 1 and not cells.null_count:
        # As nearly always: the cells are then a rectangle of digits, whose columns need no gathering.
        if found := _match(shape := shapes.dictionary[0].as_py()):
            rectangle = digits[starts[0] : starts[0] + count * len(shape)].reshape(count, -1)
            _read_shape(*found, np.ascontiguousarray(rectangle.T).__getitem__, slice(None), count, stamps)
        return stamps
    kinds = shapes.indices.fill_null(-1).to_numpy()
    order = np.argsort(kinds, kind="stable")
    bounds = np.searchsorted(kinds[order], np.arange(len(shapes.dictionary) + 1))
    for kind, shape in enumerate(shapes.dictionary.to_pylist()):
        if found := _match(shape):
            rows = order[bounds[kind] : bounds[kind + 1]]
            _read_shape(*found, partial(_gathered, digits, starts[rows].astype(np.intp)), rows, len(rows), stamps)
    return stamps


def _gathered(digits: NDArray[np.uint8], starts: NDArray[np.intp], position: int) -> NDArray[np.uint8]:
    return digits[position:][starts]


def _match(shape: bytes) -> tuple[int, re.Match[bytes]] | None:
    return _match_short(shape) if len(shape) <= _LONGEST else None


@lru_cache(maxsize=4096)
def _match_short(shape: bytes) -> tuple[int, re.Match[bytes]] | None:
    for form, pattern in _FORMS:
        if (found := pattern.fullmatch(shape)) and (form != NAMED_MONTH or found["name"] in _MONTHS):
            return form, found
    return None


def _read_shape(
    form: int,
    found: re.Match[bytes],
    digits_at: Callable[[int], NDArray[np.uint8]],
    rows: NDArray[np.intp] | slice,
    count: int,
    stamps: Stamps,
) -> None:
    parts = found.groupdict()

    def number(name: str) -> Times:
        total = np.zeros(count, np.int32)
        for position in range(*found.span(name))[:7] if parts.get(name) else ():
            total *= 10
            total += digits_at(position)
        return total.astype(np.int64)

    hour, minute, second = number("h"), number("m"), number("s")
    valid = (minute < 60) & (second <= 60)
    if parts.get("half"):
        valid &= hour <= 12
        hour = hour % 12 + 12 * (parts["half"] == b"p")
    fraction = (number("f") * 10 ** max(7 - len(parts["f"] or b""), 0) + 5) // 10
    clock = hour * HOUR + (minute * 60 + second) * SECOND + fraction
    valid &= (hour < 24) | (clock == DAY)
    if parts["sign"]:
        hours, minutes = number("zh"), number("zm")
        valid &= (hours <= 14) & (minutes < 60)
        clock -= (1 if parts["sign"] == b"+" else -1) * (hours * 60 + minutes) * 60 * SECOND
    elif parts["zone"]:
        clock -= ZONE_HOURS[parts["zone"].decode()] * HOUR
    stamps.form[rows] = np.where(valid, form, UNREADABLE)
    stamps.date[0, rows], stamps.date[2, rows] = number("a"), number("c")
    stamps.date[1, rows] = _MONTHS[parts["name"]] if form == NAMED_MONTH else number("b")
    stamps.clock[rows] = clock
    stamps.zoned[rows] = bool(parts["sign"] or parts["zone"])
    stamps.only_dots &= parts.get("mark", b".") == b"."
    stamps.with_time |= parts["h"] is not None
