"""Campbell Scientific's TOA5: a line on the logger, then names, units and processing, then the records."""

from ingest.batches import CAMPBELL_NO_VALUE
from ingest.files.cells import split_line
from ingest.files.clocks import DateClock
from ingest.files.layout import Field, Layout, stated_unit
from ingest.files.model import Column, FileError, FileOptions
from ingest.files.stamps import is_date
from ingest.files.widths import check_units_row


def is_toa5(first_line: str) -> bool:
    return first_line.lstrip('" ').startswith("TOA5")


def toa5_layout(lines: list[str], options: FileOptions) -> Layout:
    top = next(at for at, line in enumerate(lines) if is_toa5(line))
    # A spreadsheet may have saved it with its own separator.
    separator = next((mark for mark in lines[top] if mark in ",;\t"), ",")
    # Units and processing may be rows of empty cells, but the names may not.
    first = next((at for at in range(top + 1, len(lines)) if lines[at].strip(' \t,;"')), len(lines))
    header = [at for at in range(first, len(lines)) if lines[at].strip(" ")][:3]
    if len(header) < 3:
        raise FileError("The TOA5 header has fewer than its four lines. The file may be cut short.")
    station, names, units, processing = (split_line(lines[at], separator) for at in (top, *header))
    last = header[-1]
    while names and not names[-1]:
        names.pop()
    headings = [name.upper() for name in names]
    if "TIMESTAMP" not in headings and "TS" not in units[: len(names)]:
        raise FileError("This TOA5 file has no TIMESTAMP column. Convert it again with time stamps.")
    time = headings.index("TIMESTAMP") if "TIMESTAMP" in headings else units.index("TS")
    clock = DateClock([time], names[time], options)
    numeric = [at for at, name in enumerate(names) if options.reads(Column(name, name, position=at + 1))]
    check_units_row(units, numeric, len(names), options)
    if any(processing[len(names) :]) or any(map(is_date, processing)):
        raise FileError(f"Line {last + 1} does not fit the {len(names)} names of the TOA5 header. Check the header.")
    units += [""] * len(names)
    processing += [""] * len(names)
    fields = [
        Field(at, Column(name, name, stated_unit(units[at]), at + 1, process=processing[at] or None), clock)
        for at, name in enumerate(names)
        if at != time and units[at] not in ("TS", "RN")
    ]
    facts = {"logger": " ".join(filter(None, [*station[1:3], *station[7:8]]))}
    if kinds := sorted(set(processing) - {"", "Smp"}):
        facts["not single samples"] = ", ".join(kinds)
    return Layout(
        "Campbell TOA5",
        separator,
        last + 2,
        len(names),
        time + 1 if options.ragged else len(names),
        fields,
        [names, units],
        frozenset(line.strip() for line in lines[: last + 1]),
        usual_mark="." if separator == "," else None,
        missing_codes=CAMPBELL_NO_VALUE,
        facts=facts,
    )
