"""Times that are written as numbers: since an epoch, in days, in years, or since the start of the record."""

import re
import time
from dataclasses import replace
from datetime import UTC

import numpy as np
import pyarrow as pa

from ingest.batches import Times, Values
from ingest.files.cells import Mask, Rows, matching, trimmed
from ingest.files.clocks import Clock, LocalClock, RowClock, Survey, after
from ingest.files.layout import column_of
from ingest.files.model import FileError, FileOptions
from ingest.files.neighbours import Steps
from ingest.files.numbers import ANY_NUMBER, read_numbers
from ingest.files.zones import given_start
from ingest.instants import DAY, END_OF_TIME, SECOND, iso, scale_to_microseconds, unix_unit

LABVIEW_EPOCH = -2_082_844_800  # 1904-01-01, in Unix seconds.
SECONDS_IN = {
    name: seconds
    for seconds, names in {
        1e-9: "ns nanosecond nanoseconds",
        1e-6: "us µs μs usec micros microsecond microseconds mikrosekunden",
        1e-3: "ms msec msecs millis millisec millisecond milliseconds millisekunden",
        1.0: "s sec secs sek second seconds sekunde sekunden",
        60.0: "min mins minute minutes minuten",
        3600.0: "h hr hrs hour hours std stunde stunden",
        86400.0: "d day days tage",
    }.items()
    for name in names.split()
}
_DAY_OF_1970 = {"excel": 25_569, "matlab": 719_529}
_WORDS = {
    "unix": "Unix time",
    "labview": "seconds since 1904",
    "excel": "Excel day numbers",
    "matlab": "MATLAB day numbers",
    "year": "years",
}
_UNIX_1980 = 315_532_800


class NumberClock(LocalClock):
    numeric = True

    def __init__(self, column: int, heading: str, options: FileOptions) -> None:
        super().__init__([column], heading, options)
        self._words = re.findall(r"[^\W\d_]+", heading.lower())
        self._seconds = next((SECONDS_IN[word] for word in reversed(self._words) if word in SECONDS_IN), None)
        self._format = options.time_format
        if self._format not in (None, "elapsed", *_WORDS):
            raise FileError(f"--time-format {self._format} is for rows that start with a time in parts, and no header.")
        self._decimals = 0

    def observe(self, rows: Rows) -> Mask:
        return matching(trimmed(rows.cells[self.columns[0]]), ANY_NUMBER)

    def settle(self, survey: Survey) -> dict[str, str]:
        self._mark = survey.mark
        middles, lowest, highest = [], np.inf, -np.inf
        self.steps = Steps()
        for rows in survey.again():
            numbers = self._numbers(rows)
            self.unread += int(np.count_nonzero(~(np.abs(numbers) < 2.0**63)))
            if len(numbers := numbers[np.abs(numbers) < 2.0**63]):
                self.steps.observe(numbers)
                middles.append(float(np.median(numbers)))
                lowest, highest = min(lowest, numbers.min()), max(highest, numbers.max())
                while self._decimals < 10 and (np.round(numbers, self._decimals) != numbers).any():
                    self._decimals += 1
        # The middle, so that a few rows from a clock gone wrong do not decide.
        self._middle = float(np.median(middles)) if middles else float(_UNIX_1980)
        self._format = self._format or self._recognise(lowest, highest)
        self.may_be_reset = self._format in ("unix", "labview")
        if self._format == "elapsed":
            if (start := given_start(self._options, or_usual=True)) is None:
                raise FileError(
                    f"The column {self._heading!r} holds plain numbers. If they count from the start of the record,"
                    " give that with --start, such as 2025-05-06T08:30:00Z. Otherwise give --time-format."
                )
            unit = column_of(self._heading).unit
            if self._seconds is None and unit and self._options.is_unit(unit):
                raise FileError(
                    f"The column {self._heading!r} counts in {unit}, which is not read as a time. Write it in s, min,"
                    " h or d, or give --interval."
                )
            self._start = start
            return {"time": f"{self._heading}: steps of {self._seconds or 1:g} s from {iso(start)}"}
        zone = "UTC"
        if self._format == "year":
            self.steps = None
            self._options = replace(self._options, usual_timezone=self._options.usual_timezone or UTC)
        if not self.may_be_reset:
            span = np.array([-END_OF_TIME, END_OF_TIME])
            if middles and self._format in _DAY_OF_1970:
                span = np.clip((np.array([lowest - 1, highest + 1]) - _DAY_OF_1970[self._format]) * DAY, *span)
            zone = self._settle_zone(survey, int(span[0]), int(span[1]))
        return {"time": f"{self._heading}: {_WORDS[self._format]}", "time zone": zone}

    def _recognise(self, lowest: float, highest: float) -> str:
        middle, today = self._middle, time.time() / 86_400 + 1
        if _UNIX_1980 <= middle * unix_unit(middle) / 1e9 <= today * 86_400:
            return "unix"
        if {"year", "jahr"} & set(self._words) and lowest >= 1700 and highest <= 2200 and not self._decimals:
            return "year"
        if self._options.start is None and self._seconds in (None, 86_400):
            # Seconds since midnight can be of the same size, but are not called a date and have fewer decimals.
            dated = self._decimals >= 5 or any(re.match("dat[eu]|excel|matlab|serial", word) for word in self._words)
            for name, origin in _DAY_OF_1970.items():
                if dated and origin <= middle <= origin + today and lowest > origin / 2:
                    return name
        return "elapsed"

    def _numbers(self, rows: Rows) -> Values:
        numbers = read_numbers(rows.cells[self.columns[0]], self._mark)[0]
        return np.where(np.abs(numbers) < 1e30, numbers, np.nan)

    def _read(self, rows: Rows) -> tuple[Times, Mask, Mask]:
        numbers = self._numbers(rows)
        never = np.zeros(len(rows), dtype=bool)
        if self._format == "elapsed":
            return *after(self._start, numbers * (self._seconds or 1)), never
        if self._format in ("unix", "labview"):
            return *self._since_epoch(rows, numbers), never
        if self._format == "year":
            valid = (numbers >= 1700) & (numbers <= 2200) & (numbers == np.floor(numbers))
            years = np.where(valid, numbers - 1970, 0).astype(np.int64)
            return years.astype("M8[Y]").astype("M8[us]").astype(np.int64), valid, valid
        exact, valid = after(0, (numbers - _DAY_OF_1970[str(self._format)]) * 86_400)
        times = (exact + 500) // 1000 * 1000
        # A day's fraction is rounded, so the round time that it stands for is taken.
        for step in (SECOND, 60 * SECOND) if self._decimals >= 4 else ():
            nearest = (exact + step // 2) // step * step
            times = np.where(np.abs(nearest - exact) <= DAY / 10**self._decimals / 2 + 20, nearest, times)
        return times, valid, valid

    def _since_epoch(self, rows: Rows, numbers: Values) -> tuple[Times, Mask]:
        unit = unix_unit(self._middle) if self._format == "unix" else 10**9
        valid = (numbers >= 0) & (numbers < min(2.0**63, END_OF_TIME * 1000 / unit))
        times = scale_to_microseconds(np.where(valid, numbers, 0), unit)
        if unit == 1:
            # A float cannot hold nanoseconds since 1970.
            cells = trimmed(rows.cells[self.columns[0]])
            whole = valid & matching(cells, "[0-9]+")
            times[whole] = scale_to_microseconds(cells.filter(whole).cast(pa.int64()).to_numpy(), unit)
        return times + (LABVIEW_EPOCH * SECOND if self._format == "labview" else 0), valid


class ElapsedClock(Clock):
    """Time since a known start, in `unit` seconds. Where rounding has made rows equal, the stated `step` counts."""

    numeric = True

    def __init__(self, column: int, start: int, unit: float, step: float | None, no_value: float) -> None:
        self.columns = (column,)
        self._start, self._unit, self._step, self._no_value = start, unit, step, no_value
        self._even: RowClock | None = None

    def observe(self, rows: Rows) -> Mask:
        return matching(trimmed(rows.cells[self.columns[0]]), ANY_NUMBER)

    def settle(self, survey: Survey) -> dict[str, str]:
        self._mark = survey.mark
        ends: list[float] = []
        count, repeats, widest = 0, 0, 0.0
        self.steps = Steps()
        for rows in survey.again():
            seconds = self._seconds(rows)
            self.unread += int(np.isnan(seconds).sum())
            if len(seconds := seconds[~np.isnan(seconds)]):
                self.steps.observe(seconds)
                steps = np.diff(np.append(ends[1:], seconds))
                repeats, widest = repeats + int((steps == 0).sum()), steps.max(initial=widest)
                ends, count = [ends[0] if ends else seconds[0], seconds[-1]], count + len(seconds)
        if not repeats or not self._step:
            return {"time": f"seconds from {iso(self._start)}"}
        span = ends[1] - ends[0]
        step = self._step if abs(span - (count - 1) * self._step) <= widest else span / (count - 1)
        # The stated step is rounded too, but not by as much as a pause in the record would add.
        if abs(step / self._step - 1) > 0.002:
            raise FileError(
                f"The times in column {self.columns[0] + 1} repeat, and do not agree with the stated step of"
                f" {self._step:g} s. Export the file with more digits, or give --interval."
            )
        self._even, self.steps = RowClock(self._start + round(ends[0] * SECOND), step), Steps()
        return self._even.settle(survey)

    def times(self, rows: Rows, counted: int) -> tuple[Times, Mask]:
        times, valid = after(self._start, self._seconds(rows))
        return self._even.times(rows, counted)[0] if self._even else times, valid

    def _seconds(self, rows: Rows) -> Values:
        numbers = read_numbers(rows.cells[self.columns[0]], self._mark)[0]
        return np.where((numbers == self._no_value) | (np.abs(numbers) > 1e15), np.nan, numbers) * self._unit
