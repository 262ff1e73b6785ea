"""LabVIEW measurement files (NI, "Specification for the LabVIEW Measurement File"): a header, then segments."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC

import numpy as np

from ingest.batches import Times
from ingest.files.cells import Mask, Rows, split_block, split_line
from ingest.files.clocks import Clock, RowClock, after, header_time, start_contradiction
from ingest.files.layout import Field, Layout, column_of
from ingest.files.loss import check_loss
from ingest.files.model import Chunk, Column, FileError, FileOptions, LoggerFile, check_column_count, numbered
from ingest.files.number_clocks import LABVIEW_EPOCH
from ingest.files.numbers import MARK_NAMES, DecimalMark, is_number, read_numbers
from ingest.files.rows import RowReader, Share
from ingest.files.text import Block, Text
from ingest.files.zones import choose_zone, given_start
from ingest.instants import SECOND

_TAGGED_LINE = re.compile(rb'^"?(?!(?i:nan|inf)\b)[A-Za-z*].*\n', re.MULTILINE)
_ESCAPE = re.compile(r"\\([0-9A-Fa-f]{2})")
_TAGS = {"Channels", "Samples", "Date", "Time", "Y_Unit_Label", "X_Dimension", "X0", "Delta_X", "X_Columns"}
_YEAR_1980 = 315_532_800 - LABVIEW_EPOCH


def is_lvm(first_line: str) -> bool:
    return first_line.lstrip('" ').startswith("LabVIEW Measurement")


class _XClock(Clock):
    """A column of X values: seconds since 1904, or seconds of which `origin` falls on `start`."""

    numeric = True

    def __init__(self, column: int, start: int, origin: float, mark: str) -> None:
        self.columns = (column,)
        self._start, self._origin, self._mark = start, origin, mark

    def times(self, rows: Rows, counted: int) -> tuple[Times, Mask]:
        x = read_numbers(rows.cells[self.columns[0]], self._mark)[0]
        relative, valid = after(self._start, x - self._origin)
        return np.where(x > _YEAR_1980, after(LABVIEW_EPOCH * SECOND, x)[0], relative), valid


@dataclass
class _Segment:
    tags: dict[str, list[str]]
    names: list[str]
    line: int
    rows: int = 0
    origins: dict[int, float] = field(default_factory=dict)


class _Lvm:
    def __init__(self, text: Text, options: FileOptions) -> None:
        self._text, self._options = text, options
        declared = next((line for line in text.head(30) if line.startswith("Separator")), "Separator\t")
        self._separator = declared[9:10] if declared[9:10] in (",", ";") else "\t"
        self._mark = "."
        self._starts: dict[str, int] = {}

    def survey(self) -> LoggerFile:
        decimal = DecimalMark(self._options.decimal, grouping=False)
        columns: dict[Column, None] = {}
        for segment, block in self._segments():
            segment.rows += len(re.findall(rb"^.*\d", block.content, re.MULTILINE))
            layout = self._layout(segment)
            columns |= dict.fromkeys(one.column for one in layout.fields)
            check_column_count(len(columns))
            rows = split_block(block, self._separator, layout.width, _needed(layout.fields))
            for cells in rows.cells.values():
                decimal.observe(cells, rows.lines)
        self._mark = decimal.decide()
        facts = {"encoding": self._text.encoding, "decimal mark": MARK_NAMES[self._mark]}
        facts["time"] = "from each segment's date and time"
        if self._starts and not self._options.start:
            facts["time zone"] = str(choose_zone(self._options))
        if not self._options.accept_loss:
            check_loss(self._chunks(replace(self._options, after_line=0)))
        warnings = [*decimal.warnings, *start_contradiction(next(iter(self._starts), ""), self._options)]
        return LoggerFile("LabVIEW LVM", facts, list(columns), lambda: self._chunks(self._options), warnings=warnings)

    def _chunks(self, options: FileOptions) -> Iterator[Chunk]:
        current, gathered, size, last_line = None, Chunk([], [], 0), 0, 0
        for segment, block in self._segments():
            last_line = block.first_line + block.lines - 1
            if segment is not current:
                current, layout = segment, self._layout(segment)
                fields = [one for one in layout.fields if self._options.reads(one.column)]
                reader = RowReader(layout, fields, self._mark, _whole_columns, options)
            if fields:
                chunk = reader.read(split_block(block, self._separator, layout.width, _needed(fields)))
                gathered.readings.extend(chunk.readings)
                gathered.bad.extend(chunk.bad)
            # Segments may be as short as one row.
            if (size := size + len(block.content) + 1000) > 2**21:
                yield gathered._replace(done=block.done, last_line=last_line)
                gathered, size = Chunk([], [], 0), 0
        yield gathered._replace(done=1, last_line=last_line)

    def _segments(self) -> Iterator[tuple[_Segment, Block]]:
        """Each run of rows, with the header in force. A tag holds until it is given anew."""
        tags: dict[str, list[str]] = {}
        origins: dict[int, float] = {}
        segment, special = None, False
        for block in self._text.blocks():
            position, line = 0, block.first_line
            for found in [*_TAGGED_LINE.finditer(block.content), None]:
                content = block.content[position : found.start() if found else None]
                count = content.count(b"\n")
                if content.strip(b' \t\n,;"') and not special:
                    if segment is None:
                        raise FileError(f"Line {line} holds values, but no line of names stands above them.")
                    yield segment, Block(content, line, count, block.done)
                if found is None:
                    break
                position, line = found.end(), line + count + 1
                tag, *cells = split_line(found[0].decode().rstrip("\n"), self._separator)
                if tag.endswith("_Special***"):
                    special = tag == "***Start_Special***"
                elif tag == "X_Value" and not special:
                    segment = _Segment(dict(tags), [tag, *cells], line - 1, origins=origins)
                elif tag in _TAGS and not special:
                    tags[tag], segment = cells, None
                elif segment and not special:
                    yield segment, Block(found[0], line - 1, 1, block.done)
        if "Channels" not in tags and not origins and segment is None:
            raise FileError("The LVM file has no segment with channels. It may be cut short.")

    def _layout(self, segment: _Segment) -> Layout:
        names = [_ESCAPE.sub(lambda code: chr(int(code[1], 16)), name) for name in segment.names]
        while not names[-1]:
            names.pop()
        check_column_count(len(names))
        values = [at for at, name in enumerate(names) if name not in ("X_Value", "Comment")]
        fields = []
        clocks: dict[tuple[object, ...], Clock] = {}
        for at in values:
            unit = self._tag(segment, "Y_Unit_Label", at, values)
            x = max(index for index in range(at) if names[index] == "X_Value")
            key = (x, *(self._tag(segment, tag, at, values) for tag in ("Date", "Time", "X0", "Delta_X")))
            clocks[key] = clocks.get(key) or self._clock(segment, at, x, values)
            fields.append(Field(at, column_of(names[at], unit, at + 1), clocks[key]))
        columns = numbered([one.column for one in fields])
        fields = [replace(one, column=column) for one, column in zip(fields, columns, strict=True)]
        # Channels may differ in length, and a comment may be absent.
        uneven = len(set(filter(None, segment.tags.get("Samples", [])))) > 1
        least = 1 if uneven or self._options.ragged else max(values, default=0) + 1
        return Layout("", self._separator, 0, len(names) + ("Comment" not in names), least, fields)

    def _tag(self, segment: _Segment, tag: str, at: int, values: list[int]) -> str:
        """A channel's cell stands above its values. The file's own header has one cell for all."""
        cells = segment.tags.get(tag, [])
        if len(given := list(filter(None, cells))) == len(values):
            return given[values.index(at)]
        if tag != "Y_Unit_Label" and len(given) == 1:
            return given[0]
        return cells[at - 1] if at <= len(cells) else ""

    def _clock(self, segment: _Segment, at: int, x: int, values: list[int]) -> Clock:
        def tag(name: str) -> str:
            return self._tag(segment, name, at, values)

        def number(name: str) -> float:
            written = tag(name).replace(",", ".")
            return float(written) if is_number(written) and re.fullmatch(r"[\d+-]*\.?[\deE+-]*", written) else 0.0

        options = self._options
        if tag("X_Dimension") not in ("", "Time"):
            raise FileError(f"The segment at line {segment.line} runs over {tag('X_Dimension')[:40]}, not over time.")
        written = f"{tag('Date')} {tag('Time')}"
        start = self._start(written, segment.line)
        # X may run on from segment to segment, whether or not their times do.
        origin = segment.origins.setdefault(start, number("X0"))
        if segment.tags.get("X_Columns", ["One"])[:1] != ["No"] and options.interval is None:
            return _XClock(x, start, origin, self._mark)
        single = tag("Samples") == "1" and number("Delta_X") == 1 and segment.rows > 1
        if options.interval is None and (single or not number("Delta_X")):
            raise FileError("The file does not say how far apart its rows are. Give the step with --interval.")
        shift = int(after(0, np.array([number("X0") - origin]))[0][0])
        return RowClock(start + shift, options.interval or number("Delta_X"))

    def _start(self, written: str, line: int) -> int:
        """A given start moves the first segment there, and the others with it."""
        given = given_start(self._options)
        if written not in self._starts:
            options = self._options if given is None else replace(self._options, timezone=UTC)
            self._starts[written] = given if given and not written.strip() else header_time(written, line, options)
        return self._starts[written] + (0 if given is None else given - next(iter(self._starts.values())))


def _needed(fields: list[Field]) -> set[int]:
    return {index for one in fields for index in (one.index, *one.clock.columns)}


def _whole_columns(rows: Rows, fields: list[Field]) -> Iterator[Share]:
    return (Share(one, slice(None), rows) for one in fields)


def read_lvm(text: Text, options: FileOptions) -> LoggerFile:
    return _Lvm(text, options).survey()
