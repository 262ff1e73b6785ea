"""Delimited text of no known make: which columns give the time, which name a sensor, and which hold values."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from zoneinfo import ZoneInfo

from ingest.files.cells import SPACES
from ingest.files.clocks import Clock
from ingest.files.counted import first_counted_line
from ingest.files.header import DATE, EMPTY, NUMBER, TIME_OF_DAY, WORDS, Header, find_header, is_remark_name, kind_of
from ingest.files.layout import Field, Layout, column_of
from ingest.files.model import Column, FileError, FileOptions, numbered
from ingest.files.sources import names_a_device, names_a_source, take_turns
from ingest.files.table import is_value_name
from ingest.files.time_columns import TimeColumns, find_column
from ingest.files.widths import check_headings, habitual_widths, table_width
from ingest.files.zones import zone_named_in

_SENSOR_COLUMN = re.compile(
    r"(sensor|channel|kanal|signal|tag|variable|parameter|metric|series|point|gauge|messstelle|_field)"
    r"([ _-]?(id|name|no|nr))?|name|id|key"
)
_UNIT_COLUMN = re.compile(r"units?|einheit|uom")
_ZONE_LINE = re.compile(r"""\W*(?:time ?zone|zeitzone)[\s"':;,=]+([\w/+:-]+)[\s"';,]*""", re.IGNORECASE)
# Programs on .NET name the locale in which they wrote.
_CULTURE_LINE = re.compile(
    r"Culture: *(?:(en-US)|(?:de|fr|es|it|nl|pt|pl|da|fi|nb|ru)-(?!US|CA)\w+|en-(?:GB|AU|IE|NZ))\s*"
)
_MOST_SOURCE_COLUMNS = 5


def delimited_layout(lines: list[str], options: FileOptions) -> Layout:
    header = find_header(lines, options)
    width = table_width(header)
    names, units = ([*row, *[""] * width][:width] for row in (header.names, header.units))
    columns = numbered([column_of(name or f"column {at + 1}", units[at], at + 1) for at, name in enumerate(names)])
    cells = [[row[at] for row in header.sample if at < len(row) and row[at]] for at in range(width)]
    kinds = [_usual_kind(column) for column in cells]
    times = TimeColumns(columns, cells, kinds, as_stated(lines[: header.first_line - 1], options))
    clocks = times.clocks()
    check_headings(header, columns, kinds, options)
    used = {index for clock in clocks for index in clock.columns}
    others = [at for at in range(width) if at not in used and kinds[at] not in (DATE, TIME_OF_DAY)]
    if options.name_column is None:
        options = replace(options, name_column=_known_device_column(columns, cells, others, options))
    name_column, unit_column, values = _roles(columns, cells, kinds, others, options)
    values = [at for at in values if names[at] or kinds[at] != EMPTY]

    def clock_of(index: int) -> Clock:
        return next((clock for clock in reversed(clocks) if min(clock.columns, default=0) < index), clocks[0])

    # A remark at the end of a row is often left out. A number there may have been cut off.
    last_number = max((at for at in range(width) if kinds[at] != WORDS and cells[at]), default=0)
    least = 1 + (max(used, default=0) if options.ragged and header.separator != SPACES else last_number)
    unknown = [at for at in others if at not in (name_column, unit_column) and not options.knows(columns[at])]
    unknown = [] if options.name_column else unknown
    layout = Layout(
        "delimited text",
        header.separator,
        header.first_line,
        width,
        least,
        [Field(at, columns[at], clock_of(at)) for at in values],
        header.written,
        frozenset(line.strip() for line in lines[: header.first_line - 1]),
        name_column=name_column,
        by_device=bool(options.name_column),
        unit_column=unit_column,
        device_columns={at: names[at] for at in unknown if name_column is None and names_a_device(names[at])},
        source_columns=_source_columns(header, columns, cells, kinds, unknown, name_column is not None),
        remark_columns=frozenset(at for at in others if kinds[at] in (WORDS, EMPTY) and not options.knows(columns[at])),
        short_widths=habitual_widths(header, kinds, least, max(used) + 1) if used else frozenset(),
        counted=not used,
        side_notes=header.separator != SPACES and bool(header.names),
        usual_mark="." if header.separator == "," else None,
        warnings=times.warnings,
    )
    if options.name_column and name_column is not None and not _SENSOR_COLUMN.fullmatch(names[name_column].lower()):
        # Each row names both its device and its sensor.
        sensors = [at for at in others if _SENSOR_COLUMN.fullmatch(names[at].lower()) and len(names[at]) > 4]
        if len(sensors) == len(values) == 1 and names_a_source(names[name_column]):
            layout = replace(layout, prefix_column=name_column, name_column=sensors[0])
    return replace(layout, first_line=first_counted_line(lines, layout, options)) if layout.counted else layout


def as_stated(preamble: list[str], options: FileOptions) -> FileOptions:
    """A line such as "Timezone: Europe/Madrid" says more about this file than the structure's zone does."""
    for culture in filter(None, (_CULTURE_LINE.fullmatch(line[:200]) for line in preamble)):
        options = replace(options, stated_order="mdy" if culture[1] else "dmy")
    for name in (found[1] for line in preamble if (found := _ZONE_LINE.fullmatch(line[:200]))):
        with suppress(KeyError, ValueError, OSError):
            zone = ZoneInfo(name) if "/" in name else zone_named_in(f"utc{name}" if name[0] in "+-" else name)
            return replace(options, usual_timezone=zone, stated_timezone=zone)
        return replace(options, usual_timezone=None)
    return options


def _known_device_column(
    columns: list[Column], cells: list[list[str]], others: list[int], options: FileOptions
) -> str | None:
    """The column of devices, where the sensors go by DEVICE.COLUMN and none by a column alone."""
    if options.wanted is None or any(options.knows(columns[at]) for at in others):
        return None
    for at in others[:_MOST_SOURCE_COLUMNS]:
        names = [columns[other].name for other in others[:50] if other != at]
        names += [name for other in others[:_MOST_SOURCE_COLUMNS] if other != at for name in cells[other][:5]]
        devices = list(dict.fromkeys(cells[at]))[:5]
        if any(options.knows(column_of(f"{device}.{name}")) for device in devices for name in names):
            return str(at + 1)
    return None


def _source_columns(
    header: Header, columns: list[Column], cells: list[list[str]], kinds: list[str], unknown: list[int], long: bool
) -> dict[int, tuple[str, bool]]:
    """The columns of labels that may tell piers or loggers apart, and whether that is likely from the start."""
    found = {}
    # Loggers put a number that names a source before the measured values.
    measured = next(
        (at for at, own in enumerate(cells) if kinds[at] == NUMBER and not all(map(str.isdecimal, own))), None
    )
    for at in unknown:
        named = names_a_source(columns[at].label) and not columns[at].unit
        whole = all(map(str.isdecimal, cells[at])) and (named or (measured is not None and at < measured))
        if (kinds[at] == WORDS or whole) and len(cells[at]) >= max(0.9 * len(header.sample), 1):
            found[at] = columns[at].label, not long and (named or take_turns(cells[at]))
    return dict(sorted(found.items(), key=lambda item: not item[1][1])[:_MOST_SOURCE_COLUMNS])


def _usual_kind(cells: list[str]) -> str:
    kinds = Counter(kind for cell in cells[:200] if (kind := kind_of(cell)) != EMPTY)
    return kinds.most_common(1)[0][0] if kinds else EMPTY


def _holds_units(column: Column, cells: list[str], options: FileOptions) -> bool:
    """Sensors and marks of quality may be called a, N or V, so one unit must be longer than a letter."""
    words = set(cells)
    if len(words) > 20 or _SENSOR_COLUMN.fullmatch(column.name.lower()) or all(len(word) == 1 for word in words):
        return False
    return all(
        options.is_unit(word) and word.lower() != "strain" and not options.knows(column_of(word)) for word in words
    )


def _roles(
    columns: list[Column], cells: list[list[str]], kinds: list[str], others: list[int], options: FileOptions
) -> tuple[int | None, int | None, list[int]]:
    """The column of names and that of units, where each row is one reading, and the columns of values."""
    unit = next((at for at in others if _UNIT_COLUMN.fullmatch(columns[at].name.lower())), None)
    if unit is None:
        unit = next((at for at in others if kinds[at] == WORDS and _holds_units(columns[at], cells[at], options)), None)
    named = [at for at in others if _SENSOR_COLUMN.fullmatch(columns[at].name.lower())]
    words = [at for at in others if kinds[at] == WORDS and at != unit]
    values = [at for at in others if is_value_name(columns[at].name)]
    values = [at for at in values if kinds[at] == NUMBER] or values
    numbers = [at for at in others if kinds[at] != WORDS and at != unit]
    # A remark or a state names no sensor, and most rows lack one.
    rows = max(map(len, cells), default=0)
    words = [at for at in words if 2 * len(cells[at]) > rows and not is_remark_name(columns[at].name)]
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
        # Where no sensor is known yet, the column itself must show that it holds names.
        shown = named or names_a_source(columns[words[0]].name) or take_turns(cells[words[0]])
        if options.wanted or shown:
            return words[0], unit, numbers
    if unit is not None and kinds[unit] == WORDS and len(numbers) == 1:
        return None, unit, numbers
    return None, None, others
