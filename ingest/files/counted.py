"""Tables without times, whose rows are counted. There a line that is wrongly counted moves all readings after it."""

import re

import numpy as np

from ingest.files.cells import Rows, filled, split_line
from ingest.files.layout import Layout
from ingest.files.model import FileError, FileOptions
from ingest.files.numbers import is_no_value, is_number
from ingest.files.stamps import is_date, is_time_of_day

# A spreadsheet's error, such as #DIV/0!, is no comment.
COMMENT = re.compile(r"\s*#(?![A-Z/0]+[!?]|N/?[AV]\b)")


def first_counted_line(lines: list[str], layout: Layout, options: FileOptions) -> int:
    """The first row of the table, past the numbers of a preamble such as calibration constants."""
    above = layout.first_line - 1
    rows = [split_line(line, layout.separator) for line in lines[above:]]
    first = next((at for at, row in enumerate(rows) if _is_whole(row, layout)), 0)
    lead = first
    while lead and (_starts_with_a_value(rows[lead - 1]) or _resembles(rows[lead - 1], rows[first : first + 5])):
        lead -= 1
    if layout.header and lead == 0 and first <= 1:
        return layout.first_line
    doubtful = next((at for at in range(lead, first) if _resembles(rows[at], rows[first : first + 5])), None)
    if doubtful is not None and not options.accept_loss:
        raise _doubt(above + doubtful + 1, lines[above + doubtful])
    return above + 1 + (first if doubtful is None else doubtful)


def without_notes(rows: Rows, layout: Layout) -> Rows:
    """Comments and repeated headings take no step."""
    headings = {line for line in layout.preamble if re.search(r"[^\W\d_]", line)}
    content = rows.block.content
    if b"#" not in content and not any(line.encode() in content for line in list(headings)[:50]):
        return rows

    def is_note(text: str) -> bool:
        # A row that has been commented out keeps its step.
        comment = COMMENT.match(text) and not _is_whole(split_line(text.lstrip("# "), layout.separator), layout)
        return bool(comment) or text.strip() in headings

    return rows.where(np.array([not is_note(rows.text(line)) for line in rows.lines.tolist()], dtype=bool))


class StepCheck:
    """Refuses a table with a line among its rows that may or may not stand for one."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._doubtful: tuple[int, str] | None = None
        self._last_odd = -1

    def observe(self, rows: Rows) -> None:
        layout = self._layout
        whole = layout.fits(rows.widths) & np.logical_or.reduce([filled(cells) for cells in rows.cells.values()])
        for at in np.flatnonzero(~whole).tolist() if layout.width > 1 else ():
            text = rows.text(line := int(rows.lines[at]))
            if self._doubtful or (text.strip(" ") and layout.fits(rows.widths[at])):
                continue
            # A lone row that is cut short is still one row. Two may be its halves, and so may a single cell.
            cut = 1 < rows.widths[at] <= layout.width and _starts_with_a_value(split_line(text, layout.separator))
            if not cut or line == self._last_odd + 1:
                self._doubtful = line, text
            self._last_odd = line
        if self._doubtful and (rows.lines[whole] > self._doubtful[0]).any():
            raise _doubt(*self._doubtful)


def _doubt(line: int, text: str) -> FileError:
    return FileError(
        f"The times are counted from the rows, and line {line} ({text.strip()[:40]!r}) may or may not stand for one."
        f" If it is above the table, give --skip-lines {line}. If it is no row, remove it or start it with #."
        " If each such line is a lost row, give --accept-loss."
    )


def _is_value(cell: str) -> bool:
    return bool(is_number(cell) or is_date(cell) or is_time_of_day(cell))


def _starts_with_a_value(row: list[str]) -> bool:
    return _is_value(next(filter(None, row), ""))


def _is_whole(row: list[str], layout: Layout) -> bool:
    cells = [cell for at, cell in enumerate(row[: layout.width]) if at not in layout.remark_columns]
    values = sum(_is_value(cell) or bool(is_no_value(cell)) for cell in cells)
    fits = layout.fits(np.array(min(len(row), layout.width))) and not any(row[layout.width :])
    return bool(fits and 2 * values > len(cells) and (len(row) > 1 or row[0] or layout.header))


def _resembles(row: list[str], others: list[list[str]]) -> bool:
    """Whether a number in the row is written like those below it."""

    def shapes(cells: list[str]) -> set[str]:
        return {re.sub(r"\d", "0", cell.lstrip("+-")) for cell in cells if _is_value(cell)}

    return any(shapes(row) & shapes(other) for other in others)
