"""A table of any format: one pass over the whole to settle how it is meant, and one to read it."""

from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from ingest.files.cells import SPACES, Rows, as_mask, split_block, split_line, trimmed
from ingest.files.clocks import Survey
from ingest.files.layout import Field, Layout, column_of
from ingest.files.model import Chunk, Column, FileError, FileOptions, LoggerFile, check_column_count
from ingest.files.numbers import MARK_NAMES, DecimalMark
from ingest.files.rows import RowReader, Share
from ingest.files.text import Text

SEPARATORS = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|", "space": SPACES}
_VALUE_NAMES = {"value", "val", "v", "_value", "wert", "messwert", "reading", "measurement", "result", "data", "valeur"}
_FEWEST_ROWS_TO_BE_SPARSE = 20


def is_value_name(name: str) -> bool:
    return name.lower() in _VALUE_NAMES


class Table:
    def __init__(self, text: Text, layout: Layout, options: FileOptions) -> None:
        check_column_count(layout.width)
        self._text, self._layout, self._options = text, layout, options
        self._long = layout.name_column is not None
        self._fields = [field for field in layout.fields if self._long or options.reads(field.column)]
        self._clocks = list(dict.fromkeys(field.clock for field in self._fields))
        self._time_columns = {index for clock in self._clocks for index in clock.columns}
        self._name_columns = {index for index in (layout.name_column, layout.unit_column) if index is not None}
        self._columns: dict[Column, bool] = {} if self._long else dict.fromkeys((f.column for f in layout.fields), True)
        self._devices: dict[int, str] = {}

    def survey(self) -> LoggerFile:
        layout = self._layout
        decimal = DecimalMark(layout.decimal or self._options.decimal, layout.usual_mark, layout.grouping)
        empty: Counter[Column] = Counter()
        count = 0
        for every_row in self._rows(*layout.device_columns, *(field.index for field in self._fields)):
            self._check_header(every_row)
            rows = self._regular(every_row)
            for clock in self._clocks:
                timed = rows.where(clock.observe(rows))
                self._check_devices(timed)
                for index in clock.columns if clock.numeric else ():
                    decimal.observe(timed.cells[index], timed.lines)
                for field, _, own in self._shares(timed, [one for one in self._fields if one.clock is clock]):
                    cells = own.cells[field.index]
                    decimal.observe(cells, own.lines)
                    empty[field.column] += cells.null_count
            count += len(rows)

        mark = decimal.decide()
        facts = {"encoding": self._text.encoding}
        facts["separator"] = next((name for name, one in SEPARATORS.items() if one == layout.separator), "other")
        facts["decimal mark"] = MARK_NAMES[mark]
        survey = Survey(mark, lambda: map(self._regular, self._rows()), self._names_of)
        for clock in self._clocks:
            for key, fact in clock.settle(survey).items():
                facts[key] = fact if fact in facts.get(key, fact) else f"{facts[key]}; {fact}"
        sparse = {column for column, cells in empty.items() if count > cells >= count / 2 - 1}
        return LoggerFile(
            layout.format,
            facts | layout.facts,
            list(self._columns),
            lambda: self._chunks(mark),
            layout.missing_codes,
            frozenset(sparse if count >= _FEWEST_ROWS_TO_BE_SPARSE else ()),
        )

    def _chunks(self, mark: str) -> Iterator[Chunk]:
        reader = RowReader(self._layout, self._fields, mark, self._shares, self._options)
        for rows in self._rows(*(field.index for field in self._fields)):
            yield reader.read(rows)

    def _rows(self, *more: int) -> Iterator[Rows]:
        layout = self._layout
        needed = {*self._time_columns, *self._name_columns, *more}
        blocks = self._text.blocks(layout.first_line) if self._fields else ()
        split = (split_block(block, layout.separator, layout.width, needed) for block in blocks)
        # The next block is split while the caller works on this one.
        with ThreadPoolExecutor(1, "split") as ahead:
            coming = ahead.submit(next, split, None)
            while (rows := coming.result()) is not None:
                coming = ahead.submit(next, split, None)
                yield rows

    def _regular(self, rows: Rows) -> Rows:
        return rows.where((rows.widths >= self._layout.least_width) & (rows.widths <= self._layout.width))

    def _names_of(self, rows: Rows) -> np.ndarray | None:
        if self._layout.name_column is None:
            return None
        return trimmed(rows.cells[self._layout.name_column]).fill_null("").to_numpy(zero_copy_only=False)

    def _shares(self, rows: Rows, fields: list[Field]) -> Iterator[Share]:
        """Each wanted column with its rows."""
        if self._layout.name_column is None:
            yield from (Share(field, slice(None), rows) for field in fields)
            return
        names, *units = (
            trimmed(rows.cells[index]).fill_null("")
            for index in (self._layout.name_column, self._layout.unit_column)
            if index is not None
        )
        keys = pc.binary_join_element_wise(names, units[0] if units else "", "\n").dictionary_encode()
        check_column_count(len(keys.dictionary))
        kinds = keys.indices.to_numpy()
        for kind, key in enumerate(keys.dictionary.to_pylist()):
            name, _, unit = key.rpartition("\n")
            for field in fields:
                plain = len(self._fields) == 1 and (is_value_name(field.column.name) or not self._options.name_column)
                label = (name or "(no name)") if plain else f"{name}.{field.column.name}"
                column = column_of(label, unit or field.column.unit)
                if column not in self._columns:
                    self._columns[column] = self._options.reads(column)
                    check_column_count(len(self._columns))
                if self._columns[column]:
                    chosen = kinds == kind
                    yield Share(replace(field, column=column), chosen, rows.where(chosen))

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
                    raise FileError(
                        f"Line {line} starts a new header with other columns or units. Split the file there."
                    )

    def _check_devices(self, rows: Rows) -> None:
        for index, heading in self._layout.device_columns.items():
            for name in filter(None, trimmed(rows.cells[index]).unique().to_pylist()):
                if (other := self._devices.setdefault(index, name)) != name:
                    raise FileError(
                        f"The rows come from several sources: the column {heading!r} holds {other[:40]!r} and"
                        f" {name[:40]!r}. Give --name-column {heading!r} to keep them apart, or --name-column none."
                    )
