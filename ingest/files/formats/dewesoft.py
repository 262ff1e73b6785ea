"""Dewesoft's text export: "Data info" with the start, a table of events, and the data with seconds from that start."""

import re
from dataclasses import replace
from datetime import datetime

from ingest.files.clocks import header_time, start_contradiction
from ingest.files.delimited import delimited_layout
from ingest.files.layout import Layout
from ingest.files.model import FileError, FileOptions
from ingest.files.number_clocks import NumberClock
from ingest.files.zones import choose_zone
from ingest.instants import iso

_SECTION = re.compile(r'"?Data ?\d*"?[\s,;]*')
_START = re.compile(r'"?Start time:["\s,;]*(.*?)["\s,;]*')
_MOST_SECTIONS = 1000


def is_dewesoft(first_line: str) -> bool:
    return first_line.strip('" \t,;') == "Data info"


def dewesoft_layout(lines: list[str], options: FileOptions) -> Layout:
    top = next((at + 1 for at, line in enumerate(lines) if _SECTION.fullmatch(line)), 0)
    table = [""] * top + lines[top:]
    layout = delimited_layout(table, options)
    starts = [(found[1], at) for at, line in enumerate(lines[:50], 1) if (found := _START.fullmatch(line[:200]))]
    written, line = starts[0] if starts else ("", 0)
    facts = {}
    if layout.counted or any(isinstance(one.clock, NumberClock) for one in layout.fields):
        if options.start is None and written:
            start = datetime.fromisoformat(iso(header_time(written, line, options)))
            layout = delimited_layout(
                table, replace(options, start=start, time_format=options.time_format or "elapsed")
            )
            facts["time zone"] = str(choose_zone(options))
        elif options.start is None and options.usual_start is None:
            raise FileError("The Dewesoft header has no line 'Start time'. Give the start with --start.")
    return replace(
        layout,
        format="Dewesoft text",
        preamble=layout.preamble | {f"Data{number}" for number in range(1, _MOST_SECTIONS)},
        grouping=False,
        facts=facts,
        warnings=[*layout.warnings, *start_contradiction(written, options)],
    )
