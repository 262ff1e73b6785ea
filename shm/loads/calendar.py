"""Calendar blocks in a time zone: parts of a day, days, weeks from Monday, months and years."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from shm.times import DAY, HOUR, MINUTE, WEEK, YEAR, from_datetime, to_datetime

MONTH = YEAR // 12

_SHORTEST = 10 * MINUTE  # a signal's summaries are no finer


@dataclass(frozen=True)
class Calendar:
    """How time is cut into blocks of a nominal `length` in microseconds. With `weekdays`, weekends do not count."""

    length: int = DAY
    zone: tzinfo = UTC
    weekdays: bool = False

    def __post_init__(self) -> None:
        part_of_day = self.length > 0 and self.length % _SHORTEST == 0 and DAY % self.length == 0
        if not (part_of_day or self._months or (self.length > 0 and self.length % DAY == 0)):
            raise ValueError(
                "A block is a whole number of days, weeks, months or years, "
                'or a multiple of 10 minutes that divides a day, such as "30 min" or "6 h".'
            )
        if self.weekdays and not (part_of_day or self._months or self.length % WEEK == 0):
            raise ValueError(
                "Blocks of this length would hold different numbers of weekdays. "
                "Use a day or less, or whole weeks or months."
            )

    @property
    def period(self) -> float:
        """The calendar time, in microseconds, that passes on average for each block."""
        return self.length * 7 / 5 if self.weekdays and self.length <= DAY else float(self.length)

    def __str__(self) -> str:
        units = [(YEAR, "year"), (MONTH, "month"), (WEEK, "week"), (DAY, "day"), (HOUR, "hour"), (MINUTE, "minute")]
        count, unit = next((self.length // size, name) for size, name in units if self.length % size == 0)
        return f"{count} {unit}{'s' if count > 1 else ''}"

    def cut(self, first: int, last: int) -> "Slots":
        """Cut whole blocks, from the one that holds `first` to the one that holds `last`, at blocks and midnights."""
        dates = self._dates(to_datetime(first, self.zone).date(), to_datetime(last, self.zone).date())
        midnights = np.array([_midnight(day, self.zone) for day in dates])
        counted = np.array([day.weekday() < 5 or not self.weekdays for day in dates[:-1]])
        if self.length >= DAY:
            blocks = np.arange(len(dates) - 1) if self.length == DAY else np.array([*map(self._number, dates[:-1])])
            return Slots(midnights, blocks - blocks[0], counted)

        # Counted from each midnight, so that a change of the clocks gives a block more or fewer, or a longer last one.
        per_day = np.maximum(np.rint(np.diff(midnights) / self.length).astype(np.int64), 1)
        blocks = np.arange(per_day.sum())
        of_day = blocks - np.repeat(np.cumsum(per_day) - per_day, per_day)
        starts = np.repeat(midnights[:-1], per_day) + of_day * self.length
        return Slots(np.append(starts, midnights[-1]), blocks, np.repeat(counted, per_day))

    @property
    def _months(self) -> int:
        return self.length // MONTH if self.length > 0 and self.length % MONTH == 0 else 0

    def _number(self, day: date) -> int:
        if self._months:
            return (12 * day.year + day.month - 1) // self._months
        # Day 1 of the calendar was a Monday.
        return (day.toordinal() - 1) // max(self.length // DAY, 1)

    def _dates(self, first: date, last: date) -> list[date]:
        """All the days of the blocks, and the day after them."""
        one_day = timedelta(days=1)
        start, end = first, last + one_day
        while self._number(start - one_day) == self._number(first):
            start -= one_day
        while self._number(end) == self._number(last):
            end += one_day
        return list(map(date.fromordinal, range(start.toordinal(), end.toordinal() + 1)))


@lru_cache(maxsize=20_000)
def _midnight(day: date, zone: tzinfo) -> int:
    """Kept, since one assessment cuts the same years several times."""
    return from_datetime(datetime.combine(day, time(), zone))


@dataclass(frozen=True, eq=False)
class Slots:
    """Consecutive spans of time, each within one block and one day."""

    edges: NDArray[np.int64]
    blocks: NDArray[np.int64]
    """The block of each slot, counted from 0."""
    counted: NDArray[np.bool_]
    """False for a slot on a weekend that does not count."""
