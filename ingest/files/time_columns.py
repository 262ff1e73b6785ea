"""Which columns of a table of no known make give the time."""

import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa

from ingest.files.clocks import Clock, DateClock, RowClock, ShortPackedClock, unpacked
from ingest.files.header import DATE, EMPTY, NUMBER, TIME_OF_DAY, WORDS, is_time_name
from ingest.files.model import Column, FileError, FileOptions, NoReadings
from ingest.files.number_clocks import SECONDS_IN, NumberClock
from ingest.files.numbers import read_numbers
from ingest.files.part_clocks import PartsClock
from ingest.files.stamps import has_time_of_day, is_date, read_stamps
from ingest.files.zones import given_start, zone_named_in
from ingest.instants import HOUR, SECOND, iso

_DATE_PARTS = (
    "year|jahr|yy(yy)?|yr",
    "month|monat|mm|mo",
    "day|tag|dd",
    "hours?|stunde|hh|hr",
    "min(utes?)?|mm|mi",
    "sec(onds?)?|sekunde|ss",
)
_PARTS = {
    "year": _DATE_PARTS[0],
    "month": _DATE_PARTS[1],
    "day of year": "doy|j(ulian)?(day)?|day(of)?year",
    "day": _DATE_PARTS[2],
    "hour": _DATE_PARTS[3],
    "hhmm": "hhmm|hourminutes?|hrmin|time|zeit",
    "minute": _DATE_PARTS[4],
    "second": _DATE_PARTS[5],
}
# The name of a column that refines the time, the microseconds in its unit, and its most digits.
_FINER = (
    ("sec(onds?)?|sekunden?", SECOND, 2),
    ("ms|msecs?|milli(s|seconds?|sekunden?)", 1000, 3),
    ("[uµμ]s|microseconds?", 1, 6),
)
_ZONE_COLUMN = re.compile(r"tz(_cd)?|time[ _]?zone|zeitzone|(utc|gmt)[ _]?offset")


def find_column(wanted: str, columns: list[Column], option: str) -> list[int]:
    def folded(text: str) -> str:
        return "".join(text.split()).casefold()

    found = [at for at, one in enumerate(columns) if folded(wanted) in map(folded, (one.label, one.name, str(at + 1)))]
    if not found:
        known = ", ".join(column.label for column in columns[:20])
        raise FileError(f"{option} names {wanted!r}, but the columns are {known}.")
    return found


class TimeColumns:
    def __init__(self, columns: list[Column], cells: list[list[str]], kinds: list[str], options: FileOptions) -> None:
        self._columns, self._cells, self._kinds, self._options = columns, cells, kinds, options
        self.warnings: list[str] = []

    def clocks(self) -> list[Clock]:
        options, columns, kinds = self._options, self._columns, self._kinds
        if options.interval is not None and (start := given_start(options, or_usual=True)) is not None:
            self.warnings += self._against_count(start, options.interval)
            return [RowClock(start, options.interval)]
        if options.time_columns:
            chosen = sorted({at for name in options.time_columns for at in find_column(name, columns, "--time-column")})
            return [self._clock(at) for at in chosen if kinds[at] != TIME_OF_DAY or len(chosen) == 1]
        named = [at for at, column in enumerate(columns) if is_time_name(column.label)]
        dates = [at for at, kind in enumerate(kinds) if kind == DATE or (at in named and self._packed_dates(at))]
        if not dates and (clock := self._parts_clock()):
            return [clock]
        if not dates and (parts := self._date_parts()):
            heading = ", ".join(columns[at].label for at in parts)
            return [DateClock(parts, heading, options, "-- ::", self._finer(parts))]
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

    def _against_count(self, start: int, interval: float) -> list[str]:
        """Warnings where the times in the first rows contradict --start or --interval, which override them."""
        for at, column in enumerate(self._columns):
            cells, dated = pa.array(self._cells[at], pa.string()), self._kinds[at] == DATE
            readings: list[np.ndarray]
            if dated and any(map(has_time_of_day, self._cells[at][:5])):
                readings = [times for times, valid in map(read_stamps(cells).times, ("dmy", "mdy")) if valid.all()]
            elif self._kinds[at] == NUMBER and is_time_name(column.label) and column.unit in SECONDS_IN:
                numbers = read_numbers(cells, "," if "," in "".join(self._cells[at]) else ".")[0]
                readings = [numbers * SECONDS_IN[column.unit] * SECOND] if (np.abs(numbers) < 1e12).all() else []
            else:
                continue
            if not readings or len(cells) < 2:
                continue
            counted = (len(cells) - 1) * interval * SECOND
            steps = np.diff(readings[0])
            # Where rows share a time, its last digit is coarser than their step.
            slack = 0.01 * counted + (max(steps.max(), SECOND) if (steps == 0).any() else 0)
            if all(abs(times[-1] - times[0] - counted) > slack for times in readings):
                pace = (readings[0][-1] - readings[0][0]) / (len(cells) - 1) / SECOND
                return [
                    f"The column {column.label!r} has a row every {pace:.4g} s, but --interval gives {interval:g} s."
                ]
            if dated and self._options.start and all(abs(times[0] - start) > 15 * HOUR for times in readings):
                return [f"The column {column.label!r} starts at {self._cells[at][0]}, but --start gives {iso(start)}."]
        return []

    def _parts_clock(self) -> Clock | None:
        """A time in parts with a day of the year, with hour and minute in one number, or with hours alone."""
        names = [re.sub(r"_rtm$|[\s_./-]", "", column.name.lower()) for column in self._columns]
        parts: dict[str, int] = {}
        for part, pattern in _PARTS.items():
            found = (at for at, name in enumerate(names) if re.fullmatch(pattern, name) and at not in parts.values())
            if (at := next((at for at in found if self._kinds[at] == NUMBER), None)) is not None:
                parts[part] = at
        if "hhmm" in parts and (
            "hour" in parts or not all(re.fullmatch(r"\d{1,4}", one) for one in self._cells[parts["hhmm"]][:3])
        ):
            del parts["hhmm"]
        if "month" not in parts and "day" in parts:
            parts.setdefault("day of year", parts.pop("day"))
        if "day" in parts:
            parts.pop("day of year", None)
        timed = "hhmm" in parts or "hour" in parts
        usual = "day" in parts and "hhmm" not in parts and ("minute" in parts or not timed)
        if usual or "year" not in parts or not ("day" in parts or "day of year" in parts):
            return None
        if not timed and (TIME_OF_DAY in self._kinds or not re.search("j|y.*y|doy", names[parts["day of year"]])):
            return None
        if "hhmm" in parts or "hour" not in parts:
            parts.pop("minute", None)
        if "minute" not in parts and "hhmm" not in parts:
            parts.pop("second", None)
        if "day of year" in parts:
            parts.pop("month", None)
        return PartsClock(parts, ", ".join(self._columns[at].label for at in parts.values()), self._options)

    def _in_use(self, found: list[int]) -> list[int]:
        """Several times in a row are either one for each group of channels, or one time in several spellings."""
        between = [
            NUMBER in self._kinds[left + 1 : right] for left, right in zip(found, [*found[1:], None], strict=True)
        ]
        stems = {re.sub(r"[\d\W_]+", "", self._columns[at].label.lower()) for at in found}
        if len(found) == 1 or (all(between) and len(stems) == 1):
            return found
        if sum(between) <= 1 and (chosen := self._one_of(found)) is not None:
            return [chosen]
        labels = " and ".join(repr(self._columns[at].label) for at in found[:5])
        raise FileError(
            f"The columns {labels} all hold times. Name the right one with --time-column, or give that option once"
            " for each, if each belongs to the columns on its right."
        )

    def _one_of(self, found: list[int]) -> int | None:
        """None where the columns may mean different moments, such as those of measurement and of receipt."""
        cells = self._cells
        if self._kinds[found[0]] != DATE:
            return found[0]
        tests: list[Callable[[int], bool]] = [
            lambda at: any(has_time_of_day(cell) and not cell.endswith("00:00:00") for cell in cells[at]),
            lambda at: len(set(cells[at])) > 1,
            lambda at: is_time_name(self._columns[at].label),
            self._has_zone,
        ]
        for test in tests:
            found = [at for at in found if test(at)] or found
        same = all(cells[at] == cells[found[0]] or not any(map(has_time_of_day, cells[at])) for at in found)
        return found[0] if same else None

    def _clock(self, at: int) -> Clock:
        kinds, options = self._kinds, self._options
        heading = self._heading(at)
        if kinds[at] == TIME_OF_DAY:
            raise FileError(
                f"The column {heading!r} holds times of day, but no column holds the date."
                " Add one, or give --start and --interval."
            )
        if kinds[at] == NUMBER and not self._packed_dates(at) and self._short_packed_dates(at):
            return ShortPackedClock([at], heading, options)
        if kinds[at] != DATE and not self._packed_dates(at):
            if TIME_OF_DAY in kinds[at + 1 : at + 2]:
                raise FileError(f"The column {heading!r} does not hold dates. Write them as 2025-05-06.")
            years = self._cells[at] if all(re.fullmatch(r"(19|20)\d\d", cell) for cell in self._cells[at]) else []
            if 2 * len(set(years)) < len(years) and WORDS not in kinds and options.time_format in (None, "year"):
                raise FileError(
                    f"The column {heading!r} holds only the year, which the rows share. Head the other parts of the"
                    " time month, day, hour and minute, or day and hhmm."
                )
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
        finer = self._finer(parts)
        heading = " ".join(dict.fromkeys(map(self._heading, [*parts, *finer])))
        return DateClock([*parts, *self._zone_column(at)], heading, options, finer=finer)

    def _finer(self, parts: list[int]) -> dict[int, int]:
        """Columns of seconds or their fractions that follow a time which lacks them."""
        finer: dict[int, int] = {}
        written = [cell for at in parts for cell in self._cells[at]]
        for pattern, unit, digits in _FINER:
            at = max(parts) + 1 + len(finer)
            present = r":\d\d:\d\d" if unit == SECOND else r":\d\d:\d\d[.,:]\d"
            if (
                self._kinds[at : at + 1] == [NUMBER]
                and re.fullmatch(pattern, self._columns[at].name.lower())
                and not self._options.knows(self._columns[at])
                and not any(re.search(present, cell) for cell in written)
                # A count since the logger started is no part of the time.
                and all(len(cell) <= digits for cell in self._cells[at] if cell.isdecimal())
            ):
                finer[at] = unit
        return finer

    def _zone_column(self, time: int) -> list[int]:
        names = (column.name.lower() for column in self._columns)
        at = next((at for at, name in enumerate(names) if _ZONE_COLUMN.fullmatch(name) and self._cells[at]), None)
        if at is None or self._has_zone(time):
            return []
        unread = [cell for cell in self._cells[at] if not is_date(f"2000-01-01 00:00 {cell}")]
        if unread and not self._options.timezone:
            label = self._columns[at].label
            raise FileError(f"The column {label!r} names the zone {unread[0][:40]!r}. Give it with --timezone.")
        return [] if unread else [at]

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

    def _short_packed_dates(self, at: int) -> bool:
        """As 250506083000. As a Unix time in milliseconds, that is in 1977."""
        cells = self._cells[at]
        packed = [cell for cell in cells if re.fullmatch(r"[0-6]\d{11}", cell)]
        stamps = read_stamps(unpacked(pa.array(packed, pa.string())))
        dates = max(stamps.times(order)[1].sum() for order in ("ymd", "dmy", "mdy"))
        return not self._options.time_format and bool(dates > 0.6 * len(cells))

    def _date_parts(self) -> list[int]:
        parts: list[int] = []
        for pattern in _DATE_PARTS:
            found = [at for at, column in enumerate(self._columns) if re.fullmatch(pattern, column.name.lower())]
            if not (found := [at for at in found if at not in parts]):
                break
            parts.append(found[0])
        if len(parts) == 3 and TIME_OF_DAY in self._kinds:
            return [*parts, self._kinds.index(TIME_OF_DAY)]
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
