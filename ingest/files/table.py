"""A table of any format: one pass over the whole to settle how it is meant, and one to read it."""

import re
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pyarrow.compute as pc

from ingest.batches import Times
from ingest.files.cells import SEPARATORS, Cells, Integers, Rows, as_mask, characters, split_block, split_line, trimmed
from ingest.files.clocks import Clock, Survey
from ingest.files.counted import StepCheck, without_notes
from ingest.files.header import WORDS, is_plain_time_name, kind_of
from ingest.files.layout import Field, Layout, column_of
from ingest.files.loss import check_loss, is_large
from ingest.files.model import Chunk, Column, FileError, FileOptions, LoggerFile, check_column_count, numbered
from ingest.files.neighbours import find_strays
from ingest.files.numbers import MARK_NAMES, DecimalMark, NumberCensus
from ingest.files.rows import RowReader, Share, may_be_untrue
from ingest.files.sources import check_sources, several_sources
from ingest.files.text import Block, Text
from ingest.files.widths import without_side_notes

_VALUE_NAMES = {"value", "val", "v", "_value", "wert", "messwert", "reading", "measurement", "result", "data", "valeur"}
_FEWEST_ROWS_TO_BE_SPARSE = 20
_MOST_HEADINGS_SOUGHT = 1000
_NEW_HEADER = "Line {} starts a new header with other columns or units. Split the file there."


def is_value_name(name: str) -> bool:
    return name.lower() in _VALUE_NAMES


@dataclass
class _Census:
    """What the first pass counts. It gives a bound on the loss, which spares a sound file a further pass."""

    rows: int = 0  # Of the right width.
    lines: int = 0
    cells: int = 0  # Of wanted columns, in rows that have a time.
    suspects: int = 0  # Cells in rows that may be rejected.
    empty: Counter[Column] = field(default_factory=Counter)
    numbers: NumberCensus = field(default_factory=NumberCensus)
    ends: dict[Clock, list[Rows]] = field(default_factory=dict)  # The first and the last row with a time.


class Table:
    def __init__(self, text: Text, layout: Layout, options: FileOptions) -> None:
        check_column_count(layout.width)
        columns = numbered([one.column for one in layout.fields])
        fields = [replace(one, column=column) for one, column in zip(layout.fields, columns, strict=True)]
        self._text, self._layout, self._options = text, layout, options
        self._long = layout.name_column is not None
        self._fields = [one for one in fields if self._long or options.reads(one.column)]
        self._clocks = list(dict.fromkeys(one.clock for one in self._fields))
        self._time_columns = {index for clock in self._clocks for index in clock.columns}
        naming = layout.prefix_column, layout.name_column, layout.unit_column
        self._name_columns = {index for index in naming if index is not None}
        self._columns: dict[Column, bool] = {} if self._long else dict.fromkeys(columns, True)
        self._devices: dict[int, str] = {}
        self._strays: dict[Clock, dict[int, str]] = {}
        self._other_heading: int | None = None

    def survey(self) -> LoggerFile:
        layout = self._layout
        decimal = DecimalMark(layout.decimal or self._options.decimal, layout.usual_mark, layout.grouping)
        census = self._first_pass(decimal)
        mark = decimal.decide()
        facts = {"encoding": self._text.encoding}
        facts["separator"] = next((name for name, one in SEPARATORS.items() if one == layout.separator), "other")
        facts["decimal mark"] = MARK_NAMES[mark]
        warnings = [*layout.warnings, *decimal.warnings]
        survey = Survey(mark, lambda: map(self._regular, self._rows()), self._names_of)
        for clock in self._clocks:
            for key, fact in clock.settle(survey).items():
                facts[key] = fact if fact in facts.get(key, fact) else f"{facts[key]}; {fact}"
            warnings += [*clock.warnings, *self._check_times(clock, census)]

        chunks = partial(self._chunks, mark, census.numbers.with_leading_minus)
        suspects = census.suspects + census.numbers.suspects[mark]
        if not self._options.accept_loss and is_large(suspects, census.cells):
            # Of the whole file, also where it has grown and only its new rows are read.
            check_loss(chunks(replace(self._options, after_line=0)))
        sparse = {column for column, cells in census.empty.items() if census.rows > cells >= census.rows / 2 - 1}
        return LoggerFile(
            layout.format,
            facts | layout.facts,
            list(self._columns),
            partial(chunks, self._options),
            layout.missing_codes,
            frozenset(sparse if census.rows >= _FEWEST_ROWS_TO_BE_SPARSE else ()),
            list(dict.fromkeys(warnings)),
        )

    def _first_pass(self, decimal: DecimalMark) -> _Census:
        layout, census = self._layout, _Census()
        steps = StepCheck(layout) if layout.counted and not self._options.accept_loss else None
        for every_row in self._rows(*layout.device_columns, *(one.index for one in self._fields)):
            self._check_header(every_row)
            if steps:
                steps.observe(every_row)
            rows = self._regular(every_row)
            for clock in self._clocks:
                fields = [one for one in self._fields if one.clock is clock]
                timed = rows.where(clock.observe(rows))
                self._check_devices(timed)
                for index in clock.columns if clock.numeric else ():
                    decimal.observe(timed.cells[index], timed.lines)
                for one, _, own in self._shares(timed, fields):
                    cells = own.cells[one.index]
                    decimal.observe(cells, own.lines, content := characters(cells))
                    census.numbers.observe(one.index, cells, content)
                    census.empty[one.column] += cells.null_count
                    census.cells += len(cells)
                census.suspects += (len(every_row) - len(timed)) * len(fields)
                if len(timed):
                    first, last = (_only(timed, at) for at in (0, len(timed) - 1))
                    census.ends[clock] = [census.ends.get(clock, [first])[0], last]
                if clock is self._clocks[0]:
                    self._check_second_table(every_row, timed)
            census.rows, census.lines = census.rows + len(rows), census.lines + len(every_row)
        return census

    def _check_times(self, clock: Clock, census: _Census) -> list[str]:
        """Hold the settled times against one another. Returns warnings."""
        steady = not clock.columns or bool(clock.steps and clock.steps.steady)
        for index, (heading, by_heading) in self._layout.source_columns.items():
            if clock is self._clocks[0] and (by_heading or not steady):
                pieces = ((name, times, rows.cells[index]) for name, times, rows in self._series(clock, index))
                check_sources(heading, pieces, by_heading)
        if steady:
            # Then the first and the last time speak for all.
            ends = [
                clock.times(row, at) for row, at in zip(census.ends.get(clock, ()), (0, census.lines), strict=False)
            ]
            untrue = any((may_be_untrue(times, self._options) | ~valid).any() for times, valid in ends)
            census.suspects += len(self._fields) * (census.rows if untrue else clock.unread)
            return []
        credible = 0

        def passes() -> Iterator[tuple[str, Times, Integers]]:
            nonlocal credible
            credible = 0
            for name, times, rows in self._series(clock):
                credible += int(np.count_nonzero(~may_be_untrue(times, self._options)))
                yield name, times, rows.lines

        strays = find_strays(passes)
        self._strays[clock] = strays.reasons
        census.suspects += len(self._fields) * (census.rows - credible + len(strays.reasons))
        return strays.warnings

    def _series(self, clock: Clock, *more: int) -> Iterator[tuple[str, Times, Rows]]:
        """A pass over the times of each sensor, or of all where they share their rows."""
        counted = 0
        for every_row in self._rows(*more):
            times, valid = clock.times(every_row, counted)
            counted += len(every_row)
            valid = valid & self._layout.fits(every_row.widths) & (times <= self._options.latest)
            rows, times = every_row.where(valid), times[valid]
            if not self._long:
                yield from [("", times, rows)] if len(rows) else []
                continue
            names = self._names(rows).dictionary_encode()
            kinds = names.indices.to_numpy()
            for kind, name in enumerate(names.dictionary.to_pylist()):
                yield name, times[kinds == kind], rows.where(kinds == kind)

    def _chunks(self, mark: str, leading_minus: frozenset[int], options: FileOptions) -> Iterator[Chunk]:
        reader = RowReader(self._layout, self._fields, mark, self._shares, options, self._strays, leading_minus)
        for rows in self._rows(*(one.index for one in self._fields)):
            yield reader.read(rows)

    def _rows(self, *more: int) -> Iterator[Rows]:
        needed = {*self._time_columns, *self._name_columns, *more}
        blocks = self._text.blocks(self._layout.first_line) if self._fields else ()
        split = (self._split(block, needed) for block in blocks)
        # The next block is split while the caller works on this one.
        with ThreadPoolExecutor(1, "split") as ahead:
            coming = ahead.submit(next, split, None)
            while (rows := coming.result()) is not None:
                coming = ahead.submit(next, split, None)
                yield rows

    def _split(self, block: Block, needed: set[int]) -> Rows:
        layout = self._layout
        if layout.split:
            return layout.split(block, needed)
        rows = without_side_notes(split_block(block, layout.separator, layout.width, needed), layout)
        return without_notes(rows, layout) if layout.counted else rows

    def _regular(self, rows: Rows) -> Rows:
        return rows.where(self._layout.fits(rows.widths))

    def _names(self, rows: Rows) -> Cells:
        columns = self._layout.prefix_column, self._layout.name_column
        parts = [trimmed(rows.cells[index]).fill_null("") for index in columns if index is not None]
        return pc.binary_join_element_wise(*parts, ".") if len(parts) > 1 else parts[0]

    def _names_of(self, rows: Rows) -> np.ndarray | None:
        return self._names(rows).to_numpy(zero_copy_only=False) if self._long else None

    def _shares(self, rows: Rows, fields: list[Field]) -> Iterator[Share]:
        """Each wanted column with its rows."""
        if self._layout.name_column is None:
            yield from (Share(one, slice(None), rows) for one in fields)
            return
        at = self._layout.unit_column
        units = "" if at is None else trimmed(rows.cells[at]).fill_null("")
        keys = pc.binary_join_element_wise(self._names(rows), units, "\n").dictionary_encode()
        check_column_count(len(keys.dictionary))
        kinds = keys.indices.to_numpy()
        for kind, key in enumerate(keys.dictionary.to_pylist()):
            name, _, unit = key.rpartition("\n")
            for one in fields:
                plain = len(self._fields) == 1 and (is_value_name(one.column.name) or not self._layout.by_device)
                label = (name or "(no name)") if plain else f"{name}.{one.column.name}"
                column = replace(column_of(label, unit or one.column.unit), repeat=one.column.repeat)
                if column not in self._columns:
                    self._columns[column] = self._options.reads(column)
                    check_column_count(len(self._columns))
                if self._columns[column]:
                    chosen = kinds == kind
                    yield Share(replace(one, column=column), chosen, rows.where(chosen))

    def _check_header(self, rows: Rows) -> None:
        """Where files were joined the header returns, and the rows after it must mean the same."""
        header, separator = self._layout.header, self._layout.separator
        index = min(self._time_columns, default=self._layout.width)
        if not header or index >= len(header[0]) or not header[0][index]:
            return
        for line in rows.lines[as_mask(pc.equal(trimmed(rows.cells[index]), header[0][index]))].tolist():
            for number, expected in zip(range(line, int(rows.lines[-1]) + 1), header, strict=False):
                found = split_line(rows.text(number), separator)
                if "\n".join(found).rstrip() != "\n".join(expected).rstrip():
                    raise FileError(_NEW_HEADER.format(line))

    def _check_second_table(self, every_row: Rows, timed: Rows) -> None:
        """Rows under another heading for their time belong to other columns."""
        layout = self._layout
        if self._other_heading is None and len(timed) < len(every_row) and not layout.split:
            for line in np.setdiff1d(every_row.lines, timed.lines)[:_MOST_HEADINGS_SOUGHT].tolist():
                text = every_row.text(line)
                if re.search(r"[^\W\d_]", text) and text.strip() not in layout.preamble:
                    cells = list(filter(None, split_line(text, layout.separator)))
                    words = len(cells) == layout.width > 1 and all(kind_of(cell) == WORDS for cell in cells)
                    if (
                        words
                        and any(is_plain_time_name(cells[at]) for at in self._time_columns)
                        and (cells not in layout.header)
                    ):
                        self._other_heading = line
                        break
        if self._other_heading is not None and timed.lines.max(initial=0) > self._other_heading:
            raise FileError(_NEW_HEADER.format(self._other_heading))

    def _check_devices(self, rows: Rows) -> None:
        for index, heading in self._layout.device_columns.items():
            for name in filter(None, trimmed(rows.cells[index]).unique().to_pylist()):
                if (other := self._devices.setdefault(index, name)) != name:
                    raise several_sources(heading, other, name)


def _only(rows: Rows, at: int) -> Rows:
    """One row, which does not keep its block in memory."""
    cells = {index: column.take([at]) for index, column in rows.cells.items()}
    return Rows(cells, rows.lines[[at]], rows.widths[[at]], Block(b"", 0, 0, 0))
