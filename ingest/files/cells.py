"""A block of lines as columns of text."""

import csv
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyarrow import csv as arrow_csv

from ingest.files.model import MAX_COLUMNS
from ingest.files.text import Block

Cells = Any
"""A pyarrow array of strings, in which an empty cell is null."""
Mask = NDArray[np.bool_]
Integers = NDArray[np.int64]

SPACES = " "
SEPARATORS = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|", "space": SPACES}
_BLANKS = re.compile(rb"[ \t]{2,}|\t")


@dataclass(frozen=True)
class Rows:
    """`widths` counts each row's cells, without the empty ones that lie beyond the table."""

    cells: dict[int, Cells]
    lines: Integers
    widths: Integers
    block: Block

    def __len__(self) -> int:
        return len(self.lines)

    def where(self, chosen: Mask) -> "Rows":
        if chosen.all():
            return self
        cells = {index: column.filter(chosen) for index, column in self.cells.items()}
        return replace(self, cells=cells, lines=self.lines[chosen], widths=self.widths[chosen])

    def text(self, line: int) -> str:
        return self.block.each_line[line - self.block.first_line].decode()


def split_line(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        line = " ".join(re.split("[ \t]+", line.strip()))
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if '"' in line else None
    except csv.Error:
        cells = None
    return [cell.strip() for cell in cells or line.split(separator)]


def split_block(block: Block, separator: str, width: int, needed: Collection[int]) -> Rows:
    """One row for each line, with the `needed` ones of `width` columns."""
    content = block.content
    if separator == SPACES:
        content = _BLANKS.sub(b" ", content).replace(b"\n ", b"\n").replace(b" \n", b"\n").lstrip(b" ")
    elif b'"' in content and (padded := f'{separator} "'.encode()) in content:
        content = content.replace(padded, f'{separator}"'.encode())
    sample = content[: 2**16].decode(errors="ignore").split("\n")[:50]
    usual = min(Counter(len(split_line(line, separator)) for line in sample).most_common(1)[0][0], MAX_COLUMNS + 1)
    table, odd = _read_usual_rows(content, separator, usual, {*needed, *range(width, usual)})
    if table is None or table.num_rows + len(odd) != block.lines:
        # An open quote has swallowed the lines after it.
        table, odd = None, dict(enumerate(content.decode().split("\n")[:-1]))

    count = block.lines - len(odd)
    widths = np.full(count, min(usual, width))
    cells = {index: pa.nulls(count, pa.string()) for index in needed}
    for name in table.column_names if table is not None else ():
        column = table[name].combine_chunks()
        if int(name) < width:
            cells[int(name)] = column
        elif column.null_count < count:
            widths[filled(column)] = width + 1
    if odd:
        rows = [split_line(line, separator) for line in odd.values()]
        order = np.argsort(np.concatenate([np.delete(np.arange(block.lines), list(odd)), list(odd)]))
        widths = np.append(widths, [width + 1 if any(row[width:]) else min(len(row), width) for row in rows])[order]
        for index in needed:
            more = pa.array([row[index] or None if index < len(row) else None for row in rows], pa.string())
            cells[index] = pa.concat_arrays([cells[index], more]).take(order)
    return Rows(cells, block.first_line + np.arange(block.lines), widths, block)


def _read_usual_rows(content: bytes, separator: str, width: int, needed: set[int]) -> tuple[Any, dict[int, str]]:
    odd: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        odd[row.number - 1] = row.text
        return "skip"

    names = [str(index) for index in range(width)]
    included = [name for name in names if int(name) in needed]
    if not included:
        return None, odd
    try:
        return arrow_csv.read_csv(
            pa.BufferReader(content),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(content) + 1),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False, invalid_row_handler=set_aside),
            arrow_csv.ConvertOptions(
                check_utf8=False,
                column_types=dict.fromkeys(included, pa.string()),
                null_values=[""],
                strings_can_be_null=True,
                include_columns=included,
            ),
        ), odd
    except pa.ArrowInvalid:
        return None, odd


def as_mask(flags: Any) -> Mask:
    return flags.fill_null(False).to_numpy(zero_copy_only=False)


def matching(cells: Cells, pattern: str) -> Mask:
    return as_mask(pc.match_substring_regex(cells, f"^(?:{pattern})$"))


def trimmed(cells: Cells) -> Cells:
    return pc.utf8_trim_whitespace(cells)


def filled(cells: Cells) -> Mask:
    return as_mask(pc.not_equal(trimmed(cells), ""))


def characters(cells: Cells) -> bytes:
    """All the cells' text in one piece, for a quick look at what does not occur."""
    content = cells.buffers()[2]
    return content.to_pybytes() if content else b""
