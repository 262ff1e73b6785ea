"""Where the times of a table's rows come from: written dates, or the count of rows."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ingest.batches import Times
from ingest.files.cells import Cells, Integers, Mask, Rows, trimmed
from ingest.files.date_orders import ORDER_WORDS, DateOrders
from ingest.files.model import FileError, FileOptions
from ingest.files.neighbours import Steps
from ingest.files.numbers import read_numbers
from ingest.files.stamps import read_stamps
from ingest.files.text import Block
from ingest.files.zones import WallClock, choose_zone, given_start, zone_contradiction
from ingest.instants import END_OF_TIME, SECOND, iso


@dataclass(frozen=True)
class Survey:
    """What the first pass over a table found. `again` starts another pass."""

    mark: str
    again: Callable[[], Iterator[Rows]]
    names_of: Callable[[Rows], np.ndarray | None]


class Clock:
    """`observe` sees every row, then `settle` decides or refuses, and from then on `times` may be called."""

    columns: tuple[int, ...] = ()
    numeric = False
    may_be_reset = False  # The times are a logger's own, which starts anew when its battery fails.
    # These three are set by `settle`.
    steps: Steps | None = None  # Where the clock has followed the order of its times.
    unread = 0  # Rows that seemed to have a time, and have none.
    warnings: tuple[str, ...] = ()

    def observe(self, rows: Rows) -> Mask:
        """Which rows seem to have a time."""
        raise NotImplementedError

    def settle(self, survey: Survey) -> dict[str, str]:
        """Returns how the times are understood, in words."""
        raise NotImplementedError

    def times(self, rows: Rows, counted: int) -> tuple[Times, Mask]:
        """The times in UTC, and which rows have one. `counted` rows came before these."""
        raise NotImplementedError


class RowClock(Clock):
    """Rows at even steps from a start."""

    def __init__(self, start: int, seconds: float) -> None:
        if not 1e-6 <= seconds < 1e9:
            raise FileError(f"The rows are {seconds:g} s apart, but a microsecond is the finest step that is stored.")
        self._start, self._seconds = start, seconds

    def observe(self, rows: Rows) -> Mask:
        return np.ones(len(rows), dtype=bool)

    def settle(self, survey: Survey) -> dict[str, str]:
        return {"time": f"a row every {self._seconds:g} s from {iso(self._start)}"}

    def times(self, rows: Rows, counted: int) -> tuple[Times, Mask]:
        return after(self._start, (counted + np.arange(len(rows))) * self._seconds)


def after(start: int, seconds: np.ndarray) -> tuple[Times, Mask]:
    """Each offset is rounded, not the step: at 256 Hz a rounded step would drift."""
    valid = np.abs(seconds) < END_OF_TIME / SECOND / 10
    return start + np.floor(np.where(valid, seconds, 0) * SECOND + 0.5).astype(np.int64), valid


class LocalClock(Clock):
    """A clock whose times may lack a zone."""

    def __init__(self, columns: Sequence[int], heading: str, options: FileOptions) -> None:
        self.columns = tuple(columns)
        self._heading, self._options = heading, options
        self._wall_clock: WallClock | None = None

    def _read(self, rows: Rows) -> tuple[Times, Mask, Mask]:
        """The times as written, which rows have one, and which of these are still local."""
        raise NotImplementedError

    def _settle_zone(self, survey: Survey, earliest: int, latest: int) -> str:
        self._names_of = survey.names_of
        clock = self._wall_clock = WallClock(choose_zone(self._options, self._heading), self._options.repeated_hour)
        if clock.changes_between(earliest, latest):
            trend = 0
            for rows in survey.again():
                times, valid, local = self._read(rows)
                trend += int(np.sign(np.diff(times[valid])).sum())
                chosen = rows.where(local)
                clock.observe(times[local], chosen.lines, survey.names_of(chosen))
            clock.decide(ascending=trend >= 0)
        self.warnings += tuple(filter(None, [zone_contradiction(self._options, self._heading, earliest, latest)]))
        return str(clock.zone)

    def times(self, rows: Rows, counted: int) -> tuple[Times, Mask]:
        times, valid, local = self._read(rows)
        if self._wall_clock:
            names = self._names_of(rows)
            times[local] = self._wall_clock.to_utc(
                times[local], rows.lines[local], None if names is None else names[local]
            )
        return times, valid


class DateClock(LocalClock):
    """Written dates. `joints` go between the cells of several columns; the usual one is a space.

    `finer` has the columns of whole numbers that add to the time, each with the microseconds in its unit.
    """

    def __init__(
        self,
        columns: Sequence[int],
        heading: str,
        options: FileOptions,
        joints: str = "",
        finer: Mapping[int, int] | None = None,
    ) -> None:
        self._finer = finer or {}
        super().__init__([*columns, *self._finer], heading, options)
        self._joints = joints.ljust(len(columns) - 1)[: len(columns) - 1]
        self._orders = DateOrders(options.date_order, options.stated_order)
        self._order = "dmy"

    def _cells(self, rows: Rows) -> Cells:
        cells = rows.cells[self.columns[0]]
        for joint, index in zip(self._joints, self.columns[1:], strict=False):
            if joint == " ":
                # A spreadsheet shows a date as its midnight.
                cells = pc.replace_substring_regex(cells, "[ T]00:00:00$", "")
            cells = pc.binary_join_element_wise(trimmed(cells), trimmed(rows.cells[index]), joint)
        return cells

    def observe(self, rows: Rows) -> Mask:
        cells = self._cells(rows)
        stamps = read_stamps(cells)
        self.may_be_reset |= stamps.with_time and bool(stamps.clock.any())
        return self._orders.observe(stamps, cells, rows.lines)

    def settle(self, survey: Survey) -> dict[str, str]:
        def times_in(order: str) -> Iterator[tuple[Times, Integers]]:
            for rows in survey.again():
                times, valid = read_stamps(self._cells(rows)).times(order)
                yield times[valid], rows.lines[valid]

        self._order = self._orders.decide(times_in)
        found = self._orders.orders[self._order]
        self.steps, self.unread = None if self._finer else found.steps, found.failures
        self.warnings = tuple(self._orders.warnings)
        zone = "given with each time"
        if found.earliest <= found.latest:
            zone = self._settle_zone(survey, found.earliest, found.latest)
        order = ORDER_WORDS[self._order] if self._orders.open else "as written"
        return {"time": f"{self._heading}: dates, {order}", "time zone": zone}

    def _read(self, rows: Rows) -> tuple[Times, Mask, Mask]:
        stamps = read_stamps(self._cells(rows))
        times, valid = stamps.times(self._order)
        for index, unit in self._finer.items():
            count = read_numbers(rows.cells[index], ".")[0]
            valid = valid & (count >= 0) & (count < (60 if unit == SECOND else SECOND // unit))
            times = times + np.round(np.where(valid, count, 0) * unit).astype(np.int64)
        return times, valid, valid & ~stamps.zoned


class ShortPackedClock(DateClock):
    """Twelve digits, such as 250516083000, whose year of two digits may stand first or third."""

    def _cells(self, rows: Rows) -> Cells:
        return unpacked(super()._cells(rows))


def unpacked(cells: Cells) -> Cells:
    return pc.replace_substring_regex(trimmed(cells), "^" + r"(\d\d)" * 6 + r"\b", r"\1-\2-\3 \4:\5:\6")


def start_contradiction(written: str, options: FileOptions) -> list[str]:
    """A warning if --start overrides another start in the file's header."""
    if (given := given_start(options)) is None or not written.strip():
        return []
    try:
        zone = options.timezone or options.usual_timezone or (options.start.tzinfo if options.start else None)
        if abs(header_time(written, 0, replace(options, timezone=zone)) - given) < SECOND:
            return []
    except FileError:
        # Then --start has settled what the header left open.
        return []
    return [f"The header gives the start {written.strip()[:40]}, but --start gives {iso(given)}, which was taken."]


def header_time(text: str, line: int, options: FileOptions) -> int:
    """A time that a header gives, in UTC."""
    rows = Rows({0: pa.array([text], pa.string())}, np.array([line]), np.array([1]), Block(b"", line, 1, 0))
    clock = DateClock([0], "", options)
    if not clock.observe(rows).all():
        raise FileError(f"{text[:60]!r} in line {line} is not a date and time. Give the start with --start.")
    clock.settle(Survey(".", lambda: iter([rows]), lambda _: None))
    return int(clock.times(rows, 0)[0][0])
