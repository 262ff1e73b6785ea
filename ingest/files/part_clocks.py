"""Times that are spread over columns of whole numbers, such as year, day of the year and hhmm."""

from collections.abc import Mapping

import numpy as np

from ingest.batches import Times, Values
from ingest.files.cells import Mask, Rows
from ingest.files.clocks import LocalClock, Survey
from ingest.files.model import FileOptions
from ingest.files.neighbours import Steps
from ingest.files.numbers import read_numbers
from ingest.instants import DAY, END_OF_TIME, SECOND


def times_from_parts(parts: Mapping[str, Values]) -> tuple[Times, Mask]:
    """The times on the wall clock, and which exist. 24:00 is the end of its day.

    The parts are year; "day of year", or month and day; and any of hhmm, hour, minute and second.
    """
    valid = np.logical_and.reduce([(values >= 0) & (values < 10_000) for values in parts.values()])
    valid &= np.logical_and.reduce([values == np.floor(values) for name, values in parts.items() if name != "second"])

    def part(name: str, usual: int = 0) -> Times:
        return np.where(valid, parts.get(name, usual), usual).astype(np.int64)

    year, month, day = part("year", 1970), part("month", 1), part("day of year" if "day of year" in parts else "day")
    months = (year - 1970) * 12 + month - 1
    first, end = (
        at.astype("M8[M]").astype("M8[D]").astype(np.int64) for at in (months, months + (1 if "month" in parts else 12))
    )
    hour, minute = divmod(part("hhmm"), 100) if "hhmm" in parts else (part("hour"), part("minute"))
    second = np.where(valid, parts.get("second", 0), 0)
    clock = (hour * 60 + minute) * 60 * SECOND + np.round(second * SECOND).astype(np.int64)
    valid &= (year >= 1900) & (year <= 2200) & (month >= 1) & (month <= 12) & (day >= 1) & (first + day <= end)
    # A Campbell logger that is set to write 2400 does so for the whole first minute.
    valid &= (minute < 60) & (second < 61) & (hour * 60 + minute <= 24 * 60)
    return (first + day - 1) * DAY + clock, valid


class PartsClock(LocalClock):
    """`parts` has the column of each part. Without a year, the record lies within a year from the day of --start."""

    may_be_reset = True

    def __init__(self, parts: Mapping[str, int], heading: str, options: FileOptions) -> None:
        super().__init__(list(parts.values()), heading, options)
        self._parts = parts
        self._earliest, self._latest = END_OF_TIME, -END_OF_TIME
        self.steps: Steps = Steps()

    def observe(self, rows: Rows) -> Mask:
        times, valid, _ = self._read(rows)
        self.steps.observe(times := times[valid])
        self._earliest, self._latest = int(times.min(initial=self._earliest)), int(times.max(initial=self._latest))
        return valid

    def settle(self, survey: Survey) -> dict[str, str]:
        facts = {"time": f"in parts: {', '.join(self._parts)}"}
        if self._earliest <= self._latest:
            facts["time zone"] = self._settle_zone(survey, self._earliest, self._latest)
        return facts

    def _read(self, rows: Rows) -> tuple[Times, Mask, Mask]:
        parts = {name: read_numbers(rows.cells[at], ".", other_signs=False)[0] for name, at in self._parts.items()}
        if "year" not in parts and (start := self._options.start or self._options.usual_start):
            parts["year"] = np.where(parts["day of year"] < start.timetuple().tm_yday, 1.0, 0.0) + start.year
        times, valid = times_from_parts(parts)
        return times, valid, valid
