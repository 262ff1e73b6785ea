"""The ASCII export of HBM catman: a header with a column for each channel, an empty line, then the rows."""

import re
from functools import cache

from ingest.files.cells import split_line
from ingest.files.clocks import Clock, RowClock, header_time, start_contradiction
from ingest.files.layout import Field, Layout, stated_unit
from ingest.files.model import Column, FileError, FileOptions
from ingest.files.number_clocks import SECONDS_IN, ElapsedClock
from ingest.files.numbers import is_no_value, is_number
from ingest.files.zones import choose_zone, given_start

_NO_VALUE = -1_000_000.0
# A computed channel adds up the codes of the channels that it is made of.
_MISSING_CODES = tuple(count * _NO_VALUE for count in range(1, 9))
_TIME_CHANNEL = re.compile(r"(zeit|time|temps|tiempo|tempo|czas)(?![a-z])", re.IGNORECASE)


def is_catman(first_line: str) -> bool:
    return first_line.lstrip('" ').startswith("HBM_CATMAN_DATAFILE")


def catman_layout(lines: list[str], options: FileOptions) -> Layout:
    settings = {
        found[1]: (at, int(found[2]))
        for at, line in enumerate(lines[:20])
        if (found := re.match(r'"?(CHANNELS|SEPARATOR|MAXLINES): *(\d{1,9})', line))
    }
    code = settings.get("SEPARATOR", (0, 9))[1]
    separator = chr(code) if chr(code % 128) in "\t;, |" and code < 128 else "\t"
    rows = [split_line(line, separator) for line in lines[:200]]
    after_settings = max((at for at, _ in settings.values()), default=0) + 1
    top = next((at for at in range(after_settings, len(rows) - 1) if any(rows[at])), None)
    if "CHANNELS" not in settings or top is None:
        raise FileError("The catman header is incomplete. The file may be cut short.")
    width = settings["CHANNELS"][1]
    if len(rows[top]) < width or any(rows[top][width:]):
        raise FileError(f"The catman header announces {width} channels, but line {top + 1} names another number.")
    names, units = rows[top][:width], [*rows[top + 1], *[""] * width]
    first = next((at for at in range(top + 2, len(rows)) if _is_data(rows[at], rows[at - 1])), len(rows))
    starts, starts_line = _tagged(rows[:first], "T0", width)
    steps = [_seconds(text) for text in _tagged(rows[:first], "dt", width)[0]]
    times = [at for at in range(width) if _TIME_CHANNEL.match(names[at]) and units[at] in SECONDS_IN]

    @cache
    def clock(time: int | None, start_text: str, step: float | None) -> Clock:
        start = given_start(options)
        if start is None and not start_text:
            raise FileError("The catman header gives no start T0. Give it with --start.")
        start = header_time(start_text, starts_line, options) if start is None else start
        if time is not None and options.interval is None:
            return ElapsedClock(time, start, SECONDS_IN[units[time]], step, _NO_VALUE)
        if not (step := options.interval or step):
            raise FileError("The file has neither a time channel nor a step dt. Give the step with --interval.")
        return RowClock(start, step)

    warnings = start_contradiction(next(filter(None, starts), ""), options)
    stated = next(filter(None, steps), None)
    if options.interval and stated and abs(options.interval / stated - 1) > 0.01:
        warnings.append(f"The header gives a step of {stated:g} s, but --interval gives {options.interval:g} s.")
    fields = []
    for at in (at for at in range(width) if at not in times):
        # A time channel stands before its group; if the channels were reordered, the step shows which is whose.
        near = [*(time for time in reversed(times) if time < at), *(time for time in times if time > at)]
        time = next((time for time in near if steps[at] in (None, steps[time]) or steps[time] is None), None)
        own = at if time is None else time
        column = Column(names[at], re.sub(r"\s+CH\s?=\s?\d+$", "", names[at]), stated_unit(units[at]), at + 1)
        fields.append(Field(at, column, clock(time, starts[own] or starts[at], steps[own])))
    return Layout(
        "HBM catman",
        separator,
        first + 1,
        width,
        1 if options.ragged else width,
        fields,
        [names],
        frozenset(line.strip() for line in lines[:first]),
        grouping=False,
        missing_codes=_MISSING_CODES,
        facts={} if options.start and options.start.tzinfo else {"time zone": str(choose_zone(options))},
        warnings=warnings,
    )


def _is_data(row: list[str], previous: list[str]) -> bool:
    numbers = sum(bool(is_number(cell)) for cell in row)
    return numbers > 0 and (not any(previous) or all(is_number(cell) or is_no_value(cell) for cell in row))


def _tagged(rows: list[list[str]], tag: str, width: int) -> tuple[list[str], int]:
    """The values of the header's row of "TAG =value", and its line."""
    for line, row in enumerate(rows, 1):
        found = [re.fullmatch(rf"{tag} *= *(.*)", cell) for cell in [*row, *[""] * width][:width]]
        if any(found):
            return [one[1] if one else "" for one in found], line
    return [""] * width, 0


def _seconds(text: str) -> float | None:
    found = re.fullmatch(r"(\d+(?:[.,]\d*)?(?:[eE][+-]?\d\d?)?) *(\S+)", text)
    if not found or found[2] not in SECONDS_IN:
        return None
    return float(found[1].replace(",", ".")) * SECONDS_IN[found[2]] or None
