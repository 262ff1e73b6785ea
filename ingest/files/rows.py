"""From rows of cells to readings, and to a report on every row that gives none."""

from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ingest.batches import Times
from ingest.files.cells import SPACES, Mask, Rows, filled, split_line
from ingest.files.clocks import Clock
from ingest.files.layout import Field, Layout
from ingest.files.model import EARLIEST, BadRow, Chunk, FileOptions, Readings
from ingest.files.numbers import is_no_value, is_number, read_numbers
from ingest.files.stamps import is_date
from ingest.instants import DAY

_YEAR = 365 * DAY
_LISTED_CELLS = 100
_IN_THE_FUTURE = "The time is in the future. Check the logger's clock."
_RESET = "The logger's clock had been reset, so the time cannot be true."
# Where clocks start again: spreadsheets and LabVIEW; Unix; and the first days of DOS, Campbell and most clock chips.
_BEFORE_ANY_LOGGER = np.datetime64("1905", "us").astype(np.int64)
_RESTARTS = np.array(["1980", "1990", "2000"], "M8[us]").astype(np.int64)
_RAGGED = "If the last ones are just left out, give --ragged."


def may_be_untrue(times: Times, options: FileOptions) -> Mask:
    """The times that may be rejected for lying in the future, or where a clock starts anew."""
    return (times > options.latest) | (times <= _RESTARTS[-1] + _YEAR)


class Share(NamedTuple):
    """The rows that belong to one column, and their place among all rows."""

    field: Field
    chosen: Mask | slice
    rows: Rows


class RowReader:
    def __init__(
        self,
        layout: Layout,
        fields: list[Field],
        mark: str,
        shares: Callable[[Rows, list[Field]], Iterator[Share]],
        options: FileOptions,
        strays: Mapping[Clock, Mapping[int, str]] | None = None,
        leading_minus: Collection[int] = (),
    ) -> None:
        """`strays` has the lines whose times are misplaced, and `leading_minus` the columns that write -1.5."""
        self._options, self._strays, self._leading_minus = options, strays or {}, leading_minus
        self._layout, self._fields, self._mark, self._shares = layout, fields, mark, shares
        self._counted = 0
        self._latest = 0

    def read(self, rows: Rows) -> Chunk:
        layout = self._layout
        chunk = Chunk([], [], rows.block.done, int(rows.lines.max(initial=0)))
        fresh = rows.lines > self._options.after_line
        self._counted += len(rows) - int(fresh.sum())
        if not len(rows := rows.where(fresh)):
            return chunk
        regular = layout.fits(rows.widths)
        for line, width in zip(rows.lines[~regular].tolist(), rows.widths[~regular].tolist(), strict=True):
            reason = self._wrong_width(width)
            self._report(rows, line, reason, len(self._fields), chunk, _RAGGED if _RAGGED in reason else "")
        for clock in dict.fromkeys(field.clock for field in self._fields):
            fields = [field for field in self._fields if field.clock is clock]
            times, valid = clock.times(rows, self._counted)
            if not clock.columns:
                # Where times are counted, an empty row keeps its place but is no reading.
                valid &= np.logical_or.reduce([filled(cells) for cells in rows.cells.values()])
            self._report_untimed(rows.where(regular & ~valid), clock, fields, chunk)
            valid &= regular
            self._reject(rows, valid, times > self._options.latest, _IN_THE_FUTURE, len(fields), chunk)
            self._reject(rows, valid, times < EARLIEST, "The time is too long ago to be true.", len(fields), chunk)
            if clock.may_be_reset:
                self._reject(rows, valid, self._reset(times, valid), _RESET, len(fields), chunk)
            if strays := self._strays.get(clock):
                misplaced = np.isin(rows.lines, list(strays))
                for line in rows.lines[valid & misplaced].tolist():
                    self._report(rows, line, strays[line], len(fields), chunk)
                valid &= ~misplaced
            times = times[valid]
            for share in self._shares(rows.where(valid), fields):
                self._read_values(share, times[share.chosen], chunk)
        self._counted += len(rows)
        chunk.bad.sort(key=lambda row: row.line)
        return chunk

    def _reject(self, rows: Rows, valid: Mask, faulty: Mask, reason: str, readings: int, chunk: Chunk) -> None:
        for line in rows.lines[valid & faulty].tolist():
            self._report(rows, line, reason, readings, chunk)
        valid &= ~faulty

    def _read_values(self, share: Share, times: Times, chunk: Chunk) -> None:
        field, _, rows = share
        cells = rows.cells[field.index]
        values, bad = read_numbers(cells, self._mark, field.index not in self._leading_minus)
        if bad.any():
            places = np.flatnonzero(bad)
            for number, place in enumerate(places[:_LISTED_CELLS].tolist(), 1):
                line = int(rows.lines[place])
                more = len(places) - number if number == _LISTED_CELLS else 0
                cell = cells[place].as_py().strip()
                reason = f"{field.column.label}: {cell[:40]!r} is not a finite number."
                reason += f" Nor are {more:,} cells below it." if more else ""
                remedy = f"To leave the column out, give --map {field.column.unique_label + '='!r}."
                if is_number(cell) and not cell.endswith(("-", "−", ")")):
                    remedy = "If it has another decimal mark, give that with --decimal."
                chunk.bad.append(BadRow(line, reason, 1 + more, rows.text(line)[:1000], remedy, field.column))
            times, values = times[~bad], values[~bad]
        chunk.readings.append(Readings(field.column, times, values))

    def _report_untimed(self, rows: Rows, clock: Clock, fields: list[Field], chunk: Chunk) -> None:
        if not len(rows) or not clock.columns:
            return
        # A group of channels may end before the others.
        ended = ~np.logical_or.reduce([filled(rows.cells[index]) for index in clock.columns])
        if clock.numeric:
            ended |= np.isin(read_numbers(rows.cells[clock.columns[0]], self._mark)[0], self._layout.missing_codes)
        for field in fields:
            values, bad = read_numbers(rows.cells[field.index], self._mark)
            ended &= ~bad & (np.isnan(values) | np.isin(values, self._layout.missing_codes))
        rows = rows.where(~ended)
        written = zip(*(rows.cells[index].fill_null("").to_pylist() for index in clock.columns), strict=True)
        for line, cells in zip(rows.lines.tolist(), written, strict=True):
            time = " ".join(cells).strip()[:60]
            remedy = "If the date is in another order, give that with --date-order." if is_date(time) else ""
            self._report(rows, line, f"{time!r} is not a time.", len(fields), chunk, remedy)

    def _report(self, rows: Rows, line: int, reason: str, readings: int, chunk: Chunk, remedy: str = "") -> None:
        text = rows.text(line)
        cells = split_line(text, self._layout.separator)
        if text.strip() in self._layout.preamble or cells[0].startswith("#") or all(map(is_no_value, cells)):
            return
        if not any(map(is_number, cells)):
            reason, readings, remedy = f"The line holds no readings: {text.strip()[:60]!r}.", 1, ""
        chunk.bad.append(BadRow(line, reason, readings, text[:1000], remedy))

    def _wrong_width(self, width: int) -> str:
        if self._layout.split:
            return "The row does not have as many cells as its first ones announce."
        if width > self._layout.width:
            return f"The row has more cells than the table's {self._layout.width} columns."
        advice = "" if self._layout.separator == SPACES else f" {_RAGGED}"
        return f"The row has {width} cells, not {self._layout.width}, and may be cut short.{advice}"

    def _reset(self, times: Times, valid: Mask) -> Mask:
        if not valid.any() or times[valid].min() > _RESTARTS[-1] + _YEAR:
            self._latest = int(times[valid].max(initial=self._latest))
            return np.zeros(len(times), dtype=bool)
        reset = (times < _BEFORE_ANY_LOGGER) | ((times > -2 * DAY) & (times < _YEAR))
        # The later starts are also true dates, so only a jump back to one of them tells.
        before = np.maximum.accumulate(np.where(valid, times, self._latest)).clip(self._latest)
        for restart in _RESTARTS:
            reset |= (times > restart - DAY) & (times < restart + 30 * DAY) & (before > restart + 5 * _YEAR)
        self._latest = int(before[-1])
        return reset
