"""Rows without a header whose time stands in parts: Campbell's mixed arrays, and Geokon's LC-2 loggers.

A row holds an optional ID, the year, the date, the time and then the values (LoggerNet manual, "Comma Separated" and
"Array Compatible CSV"; Geokon's LC-2x4 manual, section 1). Each ID has columns of its own, so the rows of each are
spread side by side, as if they were groups of channels in one wide table.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ingest.batches import CAMPBELL_NO_VALUE, Times, Values
from ingest.files.cells import SEPARATORS, Mask, Rows, as_mask, split_block, split_line, trimmed
from ingest.files.layout import Field, Layout
from ingest.files.model import Column, FileError, FileOptions, check_column_count
from ingest.files.numbers import is_no_value, is_number, read_numbers
from ingest.files.part_clocks import PartsClock, times_from_parts
from ingest.files.text import Block, Text

TIME_FORMATS = {
    "day-hhmm": ("day of year", "hhmm"),
    "day-hour-minute": ("day of year", "hour", "minute"),
    "month-day-hhmm": ("month", "day", "hhmm"),
    "month-day-hour-minute": ("month", "day", "hour", "minute"),
}
MAX_ARRAYS = 100

_MISSING_CODES = (-6999.0, -99999.0, -999999.0, *CAMPBELL_NO_VALUE)
_YEAR = re.compile(r"(19[89]|20\d)\d")
_SAMPLED_ROWS = 1000


@dataclass
class _Array:
    id: str
    widths: Counter[int] = field(default_factory=Counter)
    sample: list[list[str]] = field(default_factory=list)
    offset: int = 0  # Of its columns in the wide table.

    @property
    def width(self) -> int:
        return max(self.widths, key=lambda width: (self.widths[width], width))

    def cells(self, at: int) -> list[str]:
        return [row[at] for row in self.sample if len(row) == self.width > at]

    def numbers(self, at: int) -> Values:
        return read_numbers(pa.array(self.cells(at), pa.string()), ".")[0]

    def times(self, parts: dict[str, int]) -> tuple[Times, Mask]:
        """A leap year stands in where the rows give none."""
        columns = {name: self.numbers(at) for name, at in parts.items()}
        return times_from_parts({"year": np.full(len(self.cells(0)), 2000.0)} | columns)

    def has_time(self, parts: dict[str, int]) -> bool:
        return max(parts.values()) < self.width - 1 and _most(self.times(parts)[1])


def arrays_layout(text: Text, lines: list[str], options: FileOptions) -> Layout | None:
    """None for a file of another kind."""
    if options.interval or (options.time_columns and options.time_format not in ("year", *TIME_FORMATS)):
        return None
    body = [line for line in lines if line.strip(" \t,;") and not line.startswith("#")]
    separator = SEPARATORS.get(options.separator or "") or max(",;\t", key="".join(body[:20]).count)
    # Spares other files the look at every cell.
    starts = re.compile(rf'(?:[^{separator}]*{separator})? *"?\d{{1,4}}"? *{separator} *"?\d{{1,4}}"? *{separator}')
    if 2 * sum(bool(starts.match(line)) for line in body) < len(body):
        return None
    rows = [_cells(line, separator) for line in body[:_SAMPLED_ROWS]]
    data = [row for row in rows if len(row) > 3 and sum(map(_is_value, row[1:])) >= len(row) - 2]
    # A line as wide as the rows names their columns.
    if (
        not data
        or len(data) < 0.6 * len(rows)
        or any(len(row) > 3 for row in rows[: rows.index(data[0])] if _named(row))
    ):
        return None
    year = next((at for at in (1, 0) if 2 * sum(bool(_YEAR.fullmatch(row[at])) for row in data) > len(data)), None)
    if year is None and not _is_without_year(data, options):
        return None
    with_id = year != 0
    if year is None and not (options.start or options.usual_start):
        raise FileError("These arrays give a day and a time, but no year. Give their first day with --start.")
    main = max(_gathered(iter(data), with_id), key=lambda array: array.widths.total())
    if (parts := _time_parts(main, year, options)) is None:
        return None

    # A damaged first row is reported, and does not pass for a title.
    first_line = next(
        at for at, line in enumerate(lines, 1) if starts.match(line) or re.search(rf"\d{separator}", line)
    )
    whole = (_cells(line.decode(), separator) for block in text.blocks(first_line) for line in block.each_line)
    arrays = _gathered((row for row in whole if len(row) > 1 and _is_value(row[1])), with_id)
    timed = [array for array in arrays if array.has_time(parts)]
    fields, width = [], 0
    for array in timed:
        own = parts | _seconds(array, parts)
        array.offset, width = width, width + array.width
        check_column_count(width)
        clock = PartsClock({name: array.offset + at for name, at in own.items()}, "", options)
        for at in range(max(own.values()) + 1, array.width):
            label = f"{array.id}.column {at + 1}" if with_id else f"column {at + 1}"
            fields.append(Field(array.offset + at, Column(label, label, None, at + 1 if len(timed) == 1 else 0), clock))
    untimed = [array for array in arrays if array not in timed]
    return Layout(
        "Campbell mixed arrays" if main.id.isdecimal() else "times in parts",
        separator,
        first_line,
        width,
        width,
        fields,
        split=partial(_spread, separator, timed, [one.id for one in untimed if one.widths.total() > 1], with_id),
        usual_mark="." if separator == "," else None,
        missing_codes=_MISSING_CODES,
        warnings=[
            f"The {array.widths.total():,} rows of the array {array.id[:40]!r} have no time, and were not read."
            for array in untimed
            if array.widths.total() > 1
        ],
    )


def _cells(line: str, separator: str) -> list[str]:
    return split_line(line.rstrip(f"{separator} "), separator)


def _is_value(cell: str) -> bool:
    return bool(is_number(cell) or is_no_value(cell))


def _named(row: list[str]) -> bool:
    return 2 * sum(map(_is_value, row)) < len(row)


def _most(chosen: Mask) -> bool:
    return bool(len(chosen)) and chosen.sum() >= max(0.6 * len(chosen), min(0.9 * len(chosen), len(chosen) - 1))


def _is_without_year(rows: list[list[str]], options: FileOptions) -> bool:
    """An ID, a day and hhmm could be any three counts, unless the rows pass a full hour."""
    if not all(re.fullmatch(r"\d{1,4}", cell) for row in rows[:3] for cell in row[:3]):
        return False
    clocks = [int(row[2]) for row in rows if row[:2] == rows[0][:2] and re.fullmatch(r"\d{1,4}", row[2])]
    minutes = np.diff([clock // 100 * 60 + clock % 100 for clock in clocks])
    even = len(minutes) > 1 and minutes[0] > 0 and _most(minutes == minutes[0]) and clocks[-1] // 100 > clocks[0] // 100
    return bool(even) or options.time_format == "day-hhmm"


def _gathered(rows: Iterator[list[str]], with_id: bool) -> list[_Array]:
    arrays: dict[str, _Array] = {}
    for row in rows:
        if (array := arrays.get(key := row[0] if with_id else "")) is None:
            array = arrays[key] = _Array(key)
            if len(arrays) > MAX_ARRAYS:
                raise FileError(f"The rows start with more than {MAX_ARRAYS} different IDs, which is the limit.")
        array.widths[len(row)] += 1
        if len(array.sample) * len(row) < 20 * _SAMPLED_ROWS and len(array.sample) < _SAMPLED_ROWS:
            array.sample.append(row)
    return list(arrays.values())


def _time_parts(array: _Array, year: int | None, options: FileOptions) -> dict[str, int] | None:
    """The columns of date and time, in the one form that the rows bear out."""
    start = {} if year is None else {"year": year}
    forms = {
        name: start | {part: (year or 0) + 1 + number for number, part in enumerate(form)}
        for name, form in TIME_FORMATS.items()
        if name == options.time_format or (options.time_format not in TIME_FORMATS and (start or name == "day-hhmm"))
    }
    fitting = {name: parts for name, parts in forms.items() if array.has_time(parts)}
    whole = (year or 0) + 1
    while whole < array.width and _most(np.array([cell.isdecimal() for cell in array.cells(whole)])):
        whole += 1
    fitting = {name: parts for name, parts in fitting.items() if max(parts.values()) < whole}

    def advances(parts: dict[str, int]) -> bool:
        times, valid = array.times(parts | _seconds(array, parts))
        return _most(np.diff(times[valid]) != 0)

    def explains_whole_numbers(parts: dict[str, int]) -> bool:
        """Geokon's first value, the battery's, has decimals. Campbell's may have none."""
        return not array.id.isdecimal() and max((parts | _seconds(array, parts)).values()) + 1 == whole

    def has_padded_hhmm(parts: dict[str, int]) -> bool:
        return "hhmm" in parts and all(len(cell) == 4 for cell in array.cells(parts["hhmm"]))

    if len(array.cells(0)) > 2:
        fitting = {name: parts for name, parts in fitting.items() if advances(parts) or name == options.time_format}
    for test in (advances, has_padded_hhmm, explains_whole_numbers):
        fitting = {name: parts for name, parts in fitting.items() if test(parts)} or fitting
    if len(fitting) > 1:
        choices = " or ".join(f"--time-format {name}" for name in fitting)
        raise FileError(f"The numbers after the year can be a date and time in more than one way. Give {choices}.")
    return next(iter(fitting.values()), None)


def _seconds(array: _Array, parts: dict[str, int]) -> dict[str, int]:
    """Geokon always writes seconds. Campbell may, which shows only where several rows share a minute."""
    at = max(parts.values()) + 1
    if at >= array.width - 1 or not array.has_time(parts | {"second": at}):
        return {}
    times, valid = array.times(parts)
    shared = np.diff(times[valid]) == 0
    if 4 * shared.sum() > len(shared) and _most(np.diff(array.numbers(at)[valid])[shared] > 0):
        return {"second": at}
    whole, following = (_most(np.array([cell.isdecimal() for cell in array.cells(one)])) for one in (at, at + 1))
    campbell = array.id.isdecimal() and list(parts)[-2:] == list(TIME_FORMATS["day-hhmm"])
    return {"second": at} if whole and not following and not campbell else {}


def _spread(
    separator: str, arrays: list[_Array], passed_over: list[str], with_id: bool, block: Block, needed: Collection[int]
) -> Rows:
    widest, width = max(array.width for array in arrays), sum(array.width for array in arrays)
    rows = split_block(block, separator, widest, range(widest))
    ids = trimmed(rows.cells[0]).fill_null("")
    lengths = np.where(rows.widths > widest, 0, rows.widths)
    # A separator at the end of a row, as a spreadsheet adds, makes no cell.
    for at in reversed(range(widest)):
        lengths -= (lengths == at + 1) & ~as_mask(rows.cells[at].is_valid())
    whole = as_mask(pc.is_in(ids, pa.array(passed_over, pa.string())))
    cells = {}
    for array in arrays:
        own = (lengths == array.width) & (as_mask(pc.equal(ids, array.id)) | (not with_id))
        whole |= own
        for at in (at for at in range(array.width) if array.offset + at in needed):
            cells[array.offset + at] = pc.if_else(own, rows.cells[at], None)
    return Rows(cells, rows.lines, np.where(whole, width, width + 1), block)
