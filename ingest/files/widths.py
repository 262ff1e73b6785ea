"""Rows and headings of other widths than the table's: which are the logger's habit, and which are damage."""

import re
from collections import Counter

import numpy as np

from ingest.files.cells import SPACES, Rows, split_line
from ingest.files.header import DATE, NUMBER, TIME_OF_DAY, WORDS, Header, is_time_name, kind_of
from ingest.files.layout import Layout, stated_unit
from ingest.files.model import Column, FileError, FileOptions
from ingest.files.numbers import is_number

_HABITUAL_SHARE = 0.2


def table_width(header: Header) -> int:
    if not header.names:
        return Counter(map(len, header.sample)).most_common(1)[0][0]
    named = len(header.names)
    widths = Counter(max((at + 1 for at, cell in enumerate(row) if cell), default=0) for row in header.sample)
    usual = widths.most_common(1)[0][0] if widths else 0
    # HOBOware writes the plot's details beside the first rows, and in a short file beside all.
    details = any(cell.lower() == "details" for row in header.sample[:2] for cell in row[named:])
    if usual > named and not details:
        advice = "If its numbers have decimal commas, save it with semicolons." if header.separator == "," else ""
        raise FileError(
            f"The rows from line {header.first_line} have {usual} cells, but the header names"
            f" {named} columns. {advice or 'Name every column, or give --separator.'}"
        )
    return named


def check_headings(header: Header, columns: list[Column], kinds: list[str], options: FileOptions) -> None:
    """Refuse headings that may have slipped sideways, so that a column would get its neighbour's name or unit."""
    if not header.names or not header.sample:
        return
    for column, kind in zip(columns, kinds, strict=True):
        if kind in (DATE, TIME_OF_DAY) and options.knows(column) and not is_time_name(column.label):
            raise FileError(
                f"The sensor's column {column.label!r} holds times. Check the header, or leave the column out with"
                f" --map {column.label + '='!r}."
            )
    reached = Counter(map(len, header.sample))
    widest = max((width for width, rows in reached.items() if rows > 1 or len(header.sample) <= 3), default=0)
    unreached = any(_needs_cells(column, options) for column in columns[widest:])
    # A program that writes empty cells at the end of a row leaves none out.
    padded = header.separator != SPACES and all(not row[-1] for row in header.sample if len(row) == widest)
    surplus = len(header.written[0]) - widest
    # Where two headings have run together, their quotes are left in the middle.
    slipped = padded and (surplus > 0 or (surplus < 0 and any('"' in name for name in header.names)))
    if widest and (unreached or slipped) and not options.ragged:
        raise FileError(
            f"The header has {len(header.written[0])} cells, but the rows have {widest}. Check the header. If the"
            " last cells are just left out, give --ragged."
        )
    if header.units and header.separator != SPACES:
        if len(header.units) > max(len(header.written[0]), *reached):
            raise FileError("The row of units has more cells than the names and the rows. Check the header.")
        check_units_row(header.units, [at for at, kind in enumerate(kinds) if kind == NUMBER], len(columns), options)


def _needs_cells(column: Column, options: FileOptions) -> bool:
    """Unlike a column of remarks, which a file may never use."""
    unit = column.unit or (stated_unit(column.label) if column.label.startswith(("[", "(")) else None)
    return options.knows(column) or bool(unit and options.is_unit(unit)) or column.name.lower() in ("unit", "value")


def check_units_row(units: list[str], numeric: list[int], width: int, options: FileOptions) -> None:
    if any(units[width:]) or (len(units) <= max(numeric, default=-1) and not options.ragged):
        advice = "" if any(units[width:]) else " If the last ones are just left out, give --ragged."
        raise FileError(f"The row of units has {len(units)} cells for {width} columns. Check the header.{advice}")


def habitual_widths(header: Header, kinds: list[str], least: int, first_value: int) -> frozenset[int]:
    """The widths of rows that regularly leave out their last cells, as where a battery is read now and then.

    They must not look cut off, and each of their numbers must be much nearer to its own column than to a later one.
    """
    whole = [row for row in header.sample if len(row) >= least]
    found = set()
    for width, count in Counter(map(len, header.sample)).items():
        rows = [row for row in header.sample if len(row) == width]
        if (
            header.separator != SPACES
            and whole
            and first_value < width < least
            and count >= max(2, _HABITUAL_SHARE * len(header.sample))
            and _usual_decimals(rows, width - 1) == _usual_decimals(whole, width - 1)
            and all(
                _in_its_place(header.sample, width, at, least)
                for at in range(first_value, width)
                if kinds[at] == NUMBER
            )
        ):
            found.add(width)
    return frozenset(found)


def _usual_decimals(rows: list[list[str]], at: int) -> int | None:
    counts = Counter(len(re.sub(r"^[^.,]*", "", row[at])) for row in rows if is_number(row[at]))
    return max(counts, key=lambda places: (counts[places], places), default=None)


def _in_its_place(sample: list[list[str]], short: int, at: int, whole: int) -> bool:
    """Each short row is compared with the last whole row before it."""

    def number(cell: str) -> float:
        return float(cell.replace(",", ".")) if re.fullmatch(r"-?[0-9]{1,20}[.,]?[0-9]*", cell) else np.nan

    distances, last = [], next(row for row in sample if len(row) >= whole)
    for row in sample:
        if len(row) >= whole:
            last = row
        elif len(row) == short and not np.isnan(number(row[at]) + number(last[at])):
            distances.append([abs(number(row[at]) - number(cell)) for cell in last[at : at + 1 + whole - short]])
    own, *others = np.median(distances, axis=0) if distances else [np.inf, 0]
    return not any(other <= 3 * own for other in others)


def without_side_notes(rows: Rows, layout: Layout) -> Rows:
    """Words to the right of the table, such as HOBOware's details, do not make a row too wide."""
    if not layout.side_notes or not len(wide := np.flatnonzero(rows.widths > layout.width)):
        return rows
    for at in wide.tolist():
        cells = split_line(rows.text(int(rows.lines[at])), layout.separator)
        note = next(filter(None, cells[layout.width :]), "")
        # A separator too many pushes a number into the column of remarks, and the remark out of the table.
        pushed = any(is_number(cells[index]) for index in layout.remark_columns if index < len(cells))
        if re.match(r"\W*[^\W\d_]{2}", note) and kind_of(note) == WORDS and not pushed:
            rows.widths[at] = layout.width
    return rows
