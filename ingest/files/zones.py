"""From a wall clock to UTC, without a guess where the clocks change."""

import re
from bisect import bisect_left
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone, tzinfo
from functools import lru_cache

import numpy as np

from ingest.batches import Times
from ingest.files.cells import Integers, Mask
from ingest.files.model import FileError, FileOptions
from ingest.files.stamps import ZONE_HOURS
from ingest.instants import DAY, HOUR, SECOND, from_datetime, iso

_SPAN = 365 * DAY
_FIRST_SPAN, _LAST_SPAN = -69, 130
_NAMED_ZONE = re.compile(r"(?<![a-z])(utc|gmt|mez|mesz|cest)(?: ?([+-])(\d\d?)(?::?([0-5]\d))?)?(?![a-z/])")

_USUAL_HOURS = {
    "PST": -8,
    "PDT": -7,
    "MST": -7,
    "MDT": -6,
    "CST": -6,
    "CDT": -5,
    "EST": -5,
    "EDT": -4,
    "AKST": -9,
    "AKDT": -8,
    "BST": 1,
    "CET": 1,
    "EET": 2,
    "EEST": 3,
    "JST": 9,
    "AEST": 10,
    "AEDT": 11,
    "NZST": 12,
    "NZDT": 13,
}


def zone_named_in(heading: str) -> tzinfo | None:
    """The zone of a heading such as "Time (UTC)" or "Date Time, GMT+01:00"."""
    found = _NAMED_ZONE.findall(heading.lower())
    if len(found) != 1 or int(found[0][2] or 0) > 14:
        return None
    name, sign, hours, minutes = found[0]
    offset = timedelta(hours=int(hours), minutes=int(minutes or 0)) if sign else timedelta(hours=ZONE_HOURS[name])
    return timezone(-offset if sign == "-" else offset)


def choose_zone(options: FileOptions, heading: str = "") -> tzinfo:
    zone = options.timezone or zone_named_in(heading) or options.usual_timezone
    if zone is None:
        raise FileError(
            "The times have no time zone. Give the zone of the logger's clock with --timezone, such as UTC,"
            " +01:00 (standard time all year) or Europe/Berlin (with daylight saving)."
        )
    return zone


def zone_contradiction(options: FileOptions, heading: str, earliest: int, latest: int) -> str | None:
    """A warning if the file names a zone, and the times are read in one with another offset."""
    used, stated = choose_zone(options, heading), zone_named_in(heading) or options.stated_timezone
    found = _NAMED_ZONE.search(heading.lower()) if zone_named_in(heading) else None
    says = f"The heading says {found[0].upper()}" if found else f"The file says {stated}"
    if stated is None and (names := [name for name in re.findall("[A-Za-z]+", heading) if name in _USUAL_HOURS]):
        # Some of these have several meanings, or stand for a zone in summer too, so they are not acted on.
        hours = [_USUAL_HOURS[name] * HOUR for name in names]
        agrees = any(_offset(used, _within_reach(t)) in hours for t in (earliest, latest))
        says = f"The heading says {'/'.join(names)}"
    else:
        ends = map(_within_reach, (earliest, latest))
        agrees = stated is None or all(_offset(used, t) == _offset(stated, t) for t in ends)
    source = "--timezone" if options.timezone else "the structure file"
    return None if agrees else f"{says}, but the times were read in {used}, as {source} gives. Check which is right."


def _within_reach(t: int) -> int:
    return min(max(t, _FIRST_SPAN * _SPAN), _LAST_SPAN * _SPAN)


def one_time(wall: int, options: FileOptions, line: int = 0) -> int:
    """A single time of the logger's clock, such as the start of a record."""
    clock = WallClock(choose_zone(options), options.repeated_hour)
    place = np.array([wall]), np.array([line]), None
    clock.observe(*place)
    clock.decide(ascending=True)
    return int(clock.to_utc(*place)[0])


def given_start(options: FileOptions, *, or_usual: bool = False) -> int | None:
    if options.start is None:
        return from_datetime(options.usual_start) if or_usual and options.usual_start else None
    if options.start.tzinfo:
        return from_datetime(options.start)
    return one_time((options.start - datetime(1970, 1, 1)) // timedelta(microseconds=1), options)  # noqa: DTZ001


@dataclass
class _RepeatedHour:
    """The rows of one sensor in an hour that the clock shows twice, and where their times step up or back."""

    first_line: int
    last: int
    rows: int = 0
    steps: tuple[int, int] = (0, 0)  # Back, and forward.
    turns: tuple[int, int] = (0, 0)  # The line of the last step of each kind.
    last_line: int = 0


class WallClock:
    """`names` tell apart the sensors of a file that has one row for each reading."""

    def __init__(self, zone: tzinfo, repeated_hour: str | None) -> None:
        self.zone = zone
        self._choice = repeated_hour
        self._repeated: dict[tuple[int, str], _RepeatedHour] = {}
        self._turns: dict[tuple[int, str], int] = {}
        self._ascending = True

    def changes_between(self, first: int, last: int) -> bool:
        starts = _changes(self.zone, first, last)[0]
        return bool(((starts >= first - DAY) & (starts <= last)).any())

    def observe(self, wall: Times, lines: Integers, names: np.ndarray | None) -> None:
        for key, rows, skipped in self._unclear(wall, names)[1]:
            times, places = wall[rows], lines[rows]
            if skipped:
                raise FileError(
                    f"{_place(times[0], places[0])} does not exist in {self.zone}, where daylight saving skips it."
                    f" {self._standard_time(key[0])}"
                )
            hour = self._repeated.setdefault(key, _RepeatedHour(int(places[0]), int(times[0])))
            steps = np.diff(times, prepend=hour.last)
            back, forward = places[steps < 0], places[steps > 0]
            hour.steps = hour.steps[0] + len(back), hour.steps[1] + len(forward)
            hour.turns = int(back.max(initial=hour.turns[0])), int(forward.max(initial=hour.turns[1]))
            hour.rows, hour.last, hour.last_line = hour.rows + len(times), int(times[-1]), int(places[-1])

    def decide(self, ascending: bool) -> None:
        """Only a file that goes through the hour twice, in order, shows which rows belong to which."""
        self._ascending = ascending
        against = 0 if ascending else 1
        for key, hour in self._repeated.items():
            if hour.steps[against] == 1:
                self._turns[key] = hour.turns[against]
            elif hour.rows == 2 and hour.steps == (0, 0):
                self._turns[key] = hour.last_line
            elif self._choice is None:
                raise FileError(
                    f"{_place(hour.last, hour.last_line)} is ambiguous: it lies in the repeated hour at the end of"
                    f" daylight saving in {self.zone}. {self._standard_time(key[0])}"
                    " Otherwise give --repeated-hour first or --repeated-hour second."
                )

    def to_utc(self, wall: Times, lines: Integers, names: np.ndarray | None) -> Times:
        (offsets, before), unclear = self._unclear(wall, names)
        for key, rows, _ in unclear:
            turn = self._turns.get(key)
            first = self._choice == "first" if turn is None else (lines[rows] < turn) == self._ascending
            offsets[rows] = np.where(first, before[rows], offsets[rows])
        return wall - offsets

    def _unclear(
        self, wall: Times, names: np.ndarray | None
    ) -> tuple[tuple[Times, Times], list[tuple[tuple[int, str], Mask, bool]]]:
        """Each time's offset after and before the last change, and the groups of times that fall into a change."""
        if not len(wall):
            return (wall, wall), []
        starts, before, after = _changes(self.zone, int(wall.min()), int(wall.max()))
        change = np.searchsorted(starts, wall, "right") - 1
        inside = wall < (starts + np.abs(after - before))[change]
        groups = []
        for index in np.unique(change[inside]):
            rows = inside & (change == index)
            for name in [""] if names is None else np.unique(names[rows]):
                own = rows if names is None else rows & (names == name)
                groups.append(((int(starts[index]), name), own, bool(after[index] > before[index])))
        return (after[change], before[change]), groups

    def _standard_time(self, wall: int) -> str:
        minutes = min(_offset(self.zone, wall + shift) for shift in (-2 * DAY, 2 * DAY)) // (60 * SECOND)
        offset = f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"
        return f"If the logger stays on standard time all year, give --timezone {offset}."


def _place(wall: int, line: int) -> str:
    return f"The time {iso(wall)[:-1].replace('T', ' ')}" + (f" in line {line}" if line else "")


def _offset(zone: tzinfo, t: int) -> int:
    return (datetime.fromtimestamp(t // SECOND, zone).utcoffset() or timedelta()) // timedelta(microseconds=1)


def _changes(zone: tzinfo, first: int, last: int) -> tuple[Times, Times, Times]:
    """For each change: the first wall time that it touches, and the offsets before and after it."""
    low, high = (min(max(t // _SPAN, _FIRST_SPAN), _LAST_SPAN) for t in (first - 2 * DAY, last + 2 * DAY))
    initial = _offset(zone, low * _SPAN)
    found = [(-(2**62), initial, initial)]
    for span in range(low, high + 1):
        found += _changes_in(zone, span)
    starts, before, after = np.array(found, np.int64).T
    return starts, before, after


@lru_cache(maxsize=1024)
def _changes_in(zone: tzinfo, span: int) -> list[tuple[int, int, int]]:
    found = []
    for day in range(span * _SPAN, (span + 1) * _SPAN, DAY):
        before, after = _offset(zone, day), _offset(zone, day + DAY)
        if before != after:
            seconds = range(day, day + DAY + 1, SECOND)
            moment = seconds[bisect_left(seconds, True, key=lambda t: _offset(zone, t) == after)]
            found.append((moment + min(before, after), before, after))
    return found
