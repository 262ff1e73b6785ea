"""Delimited text of no known make: which columns give the time, which name a sensor, and which hold values."""

import re
from collections import Counter

import pyarrow as pa

from ingest.files.cells import SPACES
from ingest.files.clocks import Clock, DateClock, RowClock
from ingest.files.header import DATE, EMPTY, NUMBER, TIME_OF_DAY, WORDS, Header, find_header, is_time_name, kind_of
from ingest.files.layout import Field, Layout, column_of
from ingest.files.model import Column, FileError, FileOptions, NoReadings
from ingest.files.number_clocks import NumberClock
from ingest.files.stamps import has_time_of_day, read_stamps
from ingest.files.table import is_value_name
from ingest.files.zones import given_start, zone_named_in

_SENSOR_COLUMN = re.compile(
    r"(sensor|channel|kanal|signal|tag|variable|parameter|metric|series|point|gauge|messstelle|_field)"
    r"([ _-]?(id|name|no|nr))?|name|id|key"
)
_DEVICE_COLUMN = re.compile(r"(sensor|channel|kanal|device|node|station|logger|gauge|messstelle)([ _-]?(id|name))?")
_UNIT_COLUMN = re.compile(r"units?|einheit|uom")
_DATE_PARTS = ("year|jahr|yyyy", "month|monat", "day|tag", "hours?|stunde", "min(utes?)?", "sec(onds?)?|sekunde")


def delimited_layout(lines: list[str], options: FileOptions) -> Layout:
    header = find_header(lines, options)
    width = _width(header)
    names, units = ([*row, *[""] * width][:width] for row in (header.names, header.units))
    columns = [column_of(name or f"column {at + 1}", units[at], at + 1) for at, name in enumerate(names)]
    cells = [[row[at] for row in header.sample if at < len(row) and row[at]] for at in range(width)]
    kinds = [_usual_kind(column) for column in cells]
    clocks = _Times(columns, cells, kinds, options).clocks()
    used = {index for clock in clocks for index in clock.columns}
    others = [at for at in range(width) if at not in used and kinds[at] not in (DATE, TIME_OF_DAY)]
    name_column, unit_column, values = _roles(columns, kinds, others, options)
    values = [at for at in values if names[at] or kinds[at] != EMPTY]

    def clock_of(index: int) -> Clock:
        return next((clock for clock in reversed(clocks) if min(clock.columns, default=0) < index), clocks[0])

    # A remark at the end of a row is often left out. A number there may have been cut off.
    last_number = max((at for at in range(width) if kinds[at] != WORDS and cells[at]), default=0)
    least = max(used, default=0) if options.ragged and header.separator != SPACES else last_number
    devices = [at for at in others if _DEVICE_COLUMN.fullmatch(names[at].lower()) and not options.knows(columns[at])]
    return Layout(
        "delimited text",
        header.separator,
        header.first_line,
        width,
        least + 1,
        [Field(at, columns[at], clock_of(at)) for at in values],
        header.written,
        frozenset(line.strip() for line in lines[: header.first_line - 1]),
        name_column,
        unit_column,
        {at: names[at] for at in devices if name_column is None and not options.name_column},
        usual_mark="." if header.separator == "," else None,
    )


def _width(header: Header) -> int:
    widths = Counter(max((at + 1 for at, cell in enumerate(row) if cell), default=0) for row in header.sample)
    usual = widths.most_common(1)[0][0] if widths else 0
    if not header.names:
        return Counter(map(len, header.sample)).most_common(1)[0][0]
    if usual > len(header.names):
        advice = "If its numbers have decimal commas, save it with semicolons." if header.separator == "," else ""
        raise FileError(
            f"The rows from line {header.first_line} have {usual} cells, but the header names"
            f" {len(header.names)} columns. {advice or 'Name every column, or give --separator.'}"
        )
    return len(header.names)


def _usual_kind(cells: list[str]) -> str:
    kinds = Counter(kind for cell in cells[:200] if (kind := kind_of(cell)) != EMPTY)
    return kinds.most_common(1)[0][0] if kinds else EMPTY


def _find_column(wanted: str, columns: list[Column], option: str) -> list[int]:
    def folded(text: str) -> str:
        return "".join(text.split()).casefold()

    found = [at for at, one in enumerate(columns) if folded(wanted) in map(folded, (one.label, one.name, str(at + 1)))]
    if not found:
        known = ", ".join(column.label for column in columns[:20])
        raise FileError(f"{option} names {wanted!r}, but the columns are {known}.")
    return found


def _roles(
    columns: list[Column], kinds: list[str], others: list[int], options: FileOptions
) -> tuple[int | None, int | None, list[int]]:
    """The column of names and that of units, where each row is one reading, and the columns of values."""
    unit = next((at for at in others if _UNIT_COLUMN.fullmatch(columns[at].name.lower())), None)
    named = [at for at in others if _SENSOR_COLUMN.fullmatch(columns[at].name.lower())]
    words = [at for at in others if kinds[at] == WORDS and at != unit]
    values = [at for at in others if is_value_name(columns[at].name)]
    numbers = [at for at in others if kinds[at] != WORDS and at != unit]
    if options.name_column and options.name_column != "none":
        name = _find_column(options.name_column, columns, "--name-column")[0]
        return name, unit, [at for at in values or numbers if at != name]
    if options.name_column is None and len(values) == 1:
        # A column "id" or "name" beside a column "sensor" is about the row or the site.
        choices = [at for at in named if len(columns[at].name) > 4] or [at for at in named if at in words] or words
        if len(choices) > 1 and not options.knows(columns[values[0]]):
            choice = " or ".join(repr(columns[at].label) for at in choices)
            raise FileError(f"Each row seems to name its sensor. Say in which column, with --name-column {choice}.")
        if len(choices) == 1 and (named or not options.knows(columns[values[0]])):
            return choices[0], unit, values
    if options.name_column is None and len(words) == len(numbers) == 1 and not options.knows(columns[numbers[0]]):
        return words[0], unit, numbers
    if unit is not None and kinds[unit] == WORDS and len(numbers) == 1:
        return None, unit, numbers
    return None, None, others


class _Times:
    """Finds the columns that give the time."""

    def __init__(self, columns: list[Column], cells: list[list[str]], kinds: list[str], options: FileOptions) -> None:
        self._columns, self._cells, self._kinds, self._options = columns, cells, kinds, options

    def clocks(self) -> list[Clock]:
        options, columns, kinds = self._options, self._columns, self._kinds
        if options.interval is not None and (start := given_start(options, or_usual=True)) is not None:
            return [RowClock(start, options.interval)]
        if options.time_columns:
            chosen = sorted(
                {at for name in options.time_columns for at in _find_column(name, columns, "--time-column")}
            )
            return [self._clock(at) for at in chosen if kinds[at] != TIME_OF_DAY or len(chosen) == 1]
        named = [at for at, column in enumerate(columns) if is_time_name(column.label)]
        dates = [at for at, kind in enumerate(kinds) if kind == DATE or (at in named and self._packed_dates(at))]
        if not dates and (parts := self._date_parts()):
            return [DateClock(parts, ", ".join(columns[at].label for at in parts), options, "-- ::")]
        numbers = [at for at in named if kinds[at] in (NUMBER, EMPTY)]
        # A sensor may be called t, or "time of flight".
        numbers = [at for at in numbers if not options.knows(columns[at])] or numbers[:1]
        if not dates and not numbers and TIME_OF_DAY not in kinds and kinds[0] == NUMBER and self._unnamed_epoch():
            numbers = [0]
        if found := dates or numbers:
            return [self._clock(at) for at in self._in_use(found)]
        if TIME_OF_DAY in kinds:
            return [self._clock(kinds.index(TIME_OF_DAY))]
        unread = next((at for at in named if self._cells[at]), None)
        if unread is not None:
            raise FileError(
                f"{self._cells[unread][0][:60]!r} in the column {columns[unread].label!r} is not a time in any known"
                " spelling. Write times as 2025-05-06 08:30:00."
            )
        raise (FileError if any(map(options.reads, columns)) and NUMBER in kinds else NoReadings)(
            "No column holds the time. Name it with --time-column, or give --start and --interval."
        )

    def _in_use(self, found: list[int]) -> list[int]:
        """Several times in a row are either one for each group of channels, or one time in several spellings."""
        between = [
            NUMBER in self._kinds[left + 1 : right] for left, right in zip(found, [*found[1:], None], strict=True)
        ]
        stems = {re.sub(r"[\d\W_]+", "", self._columns[at].label.lower()) for at in found}
        if len(found) == 1 or (all(between) and len(stems) == 1):
            return found
        if sum(between) <= 1:
            exact = [at for at in found if self._kinds[at] == DATE and self._has_zone(at)]
            timed = [at for at in found if self._cells[at] and has_time_of_day(self._cells[at][0])]
            leading = [at for at in found if at <= found[between.index(True)]] if any(between) else found
            return [next(at for at in [*exact, *timed, *found] if at in leading or at == found[0])]
        labels = " and ".join(repr(self._columns[at].label) for at in found[:5])
        raise FileError(
            f"The columns {labels} all hold times. Name the right one with --time-column, or give that option once"
            " for each, if each belongs to the columns on its right."
        )

    def _clock(self, at: int) -> Clock:
        kinds, options = self._kinds, self._options
        heading = self._heading(at)
        if kinds[at] == TIME_OF_DAY:
            raise FileError(f"The column {heading!r} holds times of day, but no column holds the date. Add one.")
        if kinds[at] != DATE and not self._packed_dates(at):
            if TIME_OF_DAY in kinds[at + 1 : at + 2]:
                raise FileError(f"The column {heading!r} does not hold dates. Write them as 2025-05-06.")
            return NumberClock(at, heading, options)
        parts = [at]
        if not any(has_time_of_day(cell) and not cell.endswith("00:00:00") for cell in self._cells[at]):
            times = [index for index, kind in enumerate(kinds) if kind == TIME_OF_DAY]
            parts += sorted(times, key=lambda index: abs(index - at - 0.5))[:1]
            beside = self._columns[at + 1 : at + 2]
            if not times and beside and re.fullmatch("time|zeit|uhrzeit|hour|stunde|hhmm(ss)?", beside[0].name.lower()):
                raise FileError(f"The column {beside[0].label!r} does not hold times of day. Write them as 08:30:00.")
        following = {cell.upper() for cells in self._cells[parts[-1] + 1 : parts[-1] + 2] for cell in cells}
        if following and following <= {"AM", "PM"}:
            parts.append(parts[-1] + 1)
        return DateClock(parts, " ".join(dict.fromkeys(map(self._heading, parts))), options)

    def _heading(self, at: int) -> str:
        column = self._columns[at]
        return f"{column.label} [{column.unit}]" if column.unit and not column.unit_from_label else column.label

    def _has_zone(self, at: int) -> bool:
        stamps = read_stamps(pa.array(self._cells[at][:5], pa.string()))
        return bool(stamps.zoned.all()) or zone_named_in(self._heading(at)) is not None

    def _packed_dates(self, at: int) -> bool:
        """As 20250506083000. As a Unix time, none of these lies between 1977 and 2030."""
        cells = self._cells[at]
        if self._options.time_format or not cells:
            return False
        packed = [cell for cell in cells if re.fullmatch(r"(19|20)\d{6}(\d\d){0,3}", cell)]
        return read_stamps(pa.array(packed, pa.string())).times("ymd")[1].sum() > 0.9 * len(cells)

    def _date_parts(self) -> list[int]:
        parts = []
        for pattern in _DATE_PARTS:
            found = [at for at, column in enumerate(self._columns) if re.fullmatch(pattern, column.name.lower())]
            if not found:
                break
            parts.append(found[0])
        if len(parts) in (3, 5, 6):
            return parts
        finer = "month|monat|day|tag|doy|j?day.?of.?year|jday|julian.*"
        if parts and any(re.fullmatch(finer, column.name.lower()) for column in self._columns):
            raise FileError(
                "A date in parts needs year, month and day, and a time hour and minute. Add what is absent."
            )
        return []

    def _unnamed_epoch(self) -> bool:
        return all(re.fullmatch(r"1\d{9}(\d{3}){0,3}([.,]\d*)?", cell) for cell in self._cells[0][:20])
