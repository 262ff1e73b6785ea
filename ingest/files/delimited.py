"""Delimited text of no known make: which columns give the time, which name a sensor, and which hold values."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from zoneinfo import ZoneInfo

from ingest.files.cells import SPACES
from ingest.files.clocks import Clock
from ingest.files.header import DATE, EMPTY, NUMBER, TIME_OF_DAY, WORDS, Header, find_header, kind_of
from ingest.files.layout import Field, Layout, column_of
from ingest.files.model import Column, FileError, FileOptions
from ingest.files.table import is_value_name
from ingest.files.time_columns import TimeColumns, find_column
from ingest.files.zones import zone_named_in

_SENSOR_COLUMN = re.compile(
    r"(sensor|channel|kanal|signal|tag|variable|parameter|metric|series|point|gauge|messstelle|_field)"
    r"([ _-]?(id|name|no|nr))?|name|id|key"
)
_DEVICE_COLUMN = re.compile(r"(sensor|channel|kanal|device|node|station|logger|gauge|messstelle)([ _-]?(id|name))?")
_UNIT_COLUMN = re.compile(r"units?|einheit|uom")
_ZONE_LINE = re.compile(r"""\W*(?:time ?zone|zeitzone)[\s"':;,=]+([\w/+:-]+)[\s"';,]*""", re.IGNORECASE)


def delimited_layout(lines: list[str], options: FileOptions) -> Layout:
    header = find_header(lines, options)
    width = _width(header)
    names, units = ([*row, *[""] * width][:width] for row in (header.names, header.units))
    columns = [column_of(name or f"column {at + 1}", units[at], at + 1) for at, name in enumerate(names)]
    cells = [[row[at] for row in header.sample if at < len(row) and row[at]] for at in range(width)]
    kinds = [_usual_kind(column) for column in cells]
    clocks = TimeColumns(columns, cells, kinds, _with_stated_zone(lines[: header.first_line - 1], options)).clocks()
    used = {index for clock in clocks for index in clock.columns}
    others = [at for at in range(width) if at not in used and kinds[at] not in (DATE, TIME_OF_DAY)]
    name_column, unit_column, values = _roles(columns, kinds, others, options)
    values = [at for at in values if names[at] or kinds[at] != EMPTY]

    def clock_of(index: int) -> Clock:
        return next((clock for clock in reversed(clocks) if min(clock.columns, default=0) < index), clocks[0])

    # A remark at the end of a row is often left out. A number there may have been cut off.
    last_number = max((at for at in range(width) if kinds[at] != WORDS and cells[at]), default=0)
    least = max(used, default=0) if options.ragged and header.separator != SPACES else last_number
    devices = [at for at in others if _DEVICE_COLUMN.fullmatch(names[at].lower()) and not options.knows(columns[at])]
    return Layout(
        "delimited text",
        header.separator,
        header.first_line,
        width,
        least + 1,
        [Field(at, columns[at], clock_of(at)) for at in values],
        header.written,
        frozenset(line.strip() for line in lines[: header.first_line - 1]),
        name_column,
        unit_column,
        {at: names[at] for at in devices if name_column is None and not options.name_column},
        usual_mark="." if header.separator == "," else None,
    )


def _with_stated_zone(preamble: list[str], options: FileOptions) -> FileOptions:
    """A line such as "Timezone: Europe/Madrid" says more about this file than the structure's zone does."""
    for name in (found[1] for line in preamble if (found := _ZONE_LINE.fullmatch(line[:200]))):
        with suppress(KeyError, ValueError, OSError):
            zone = ZoneInfo(name) if "/" in name else zone_named_in(f"utc{name}" if name[0] in "+-" else name)
            return replace(options, usual_timezone=zone)
        return replace(options, usual_timezone=None)
    return options


def _width(header: Header) -> int:
    widths = Counter(max((at + 1 for at, cell in enumerate(row) if cell), default=0) for row in header.sample)
    usual = widths.most_common(1)[0][0] if widths else 0
    if not header.names:
        return Counter(map(len, header.sample)).most_common(1)[0][0]
    if usual > len(header.names):
        advice = "If its numbers have decimal commas, save it with semicolons." if header.separator == "," else ""
        raise FileError(
            f"The rows from line {header.first_line} have {usual} cells, but the header names"
            f" {len(header.names)} columns. {advice or 'Name every column, or give --separator.'}"
        )
    return len(header.names)


def _usual_kind(cells: list[str]) -> str:
    kinds = Counter(kind for cell in cells[:200] if (kind := kind_of(cell)) != EMPTY)
    return kinds.most_common(1)[0][0] if kinds else EMPTY


def _roles(
    columns: list[Column], kinds: list[str], others: list[int], options: FileOptions
) -> tuple[int | None, int | None, list[int]]:
    """The column of names and that of units, where each row is one reading, and the columns of values."""
    unit = next((at for at in others if _UNIT_COLUMN.fullmatch(columns[at].name.lower())), None)
    named = [at for at in others if _SENSOR_COLUMN.fullmatch(columns[at].name.lower())]
    words = [at for at in others if kinds[at] == WORDS and at != unit]
    values = [at for at in others if is_value_name(columns[at].name)]
    values = [at for at in values if kinds[at] == NUMBER] or values
    numbers = [at for at in others if kinds[at] != WORDS and at != unit]
    if options.name_column and options.name_column != "none":
        name = find_column(options.name_column, columns, "--name-column")[0]
        return name, unit, [at for at in values or numbers if at != name]
    if options.name_column is None and len(values) == 1:
        # A column "id" or "name" beside a column "sensor" is about the row or the site.
        choices = [at for at in named if len(columns[at].name) > 4] or [at for at in named if at in words] or words
        if len(choices) > 1 and not options.knows(columns[values[0]]):
            choice = " or ".join(repr(columns[at].label) for at in choices)
            raise FileError(f"Each row seems to name its sensor. Say in which column, with --name-column {choice}.")
        if len(choices) == 1 and (named or not options.knows(columns[values[0]])):
            return choices[0], unit, values
    if options.name_column is None and len(words) == len(numbers) == 1 and not options.knows(columns[numbers[0]]):
        return words[0], unit, numbers
    if unit is not None and kinds[unit] == WORDS and len(numbers) == 1:
        return None, unit, numbers
    return None, None, others
