"""A test series: one column of results, as people type it or a spreadsheet saves it."""

import csv
import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa

from ingest.files.counted import COMMENT
from ingest.files.layout import column_of
from ingest.files.model import FileError
from ingest.files.numbers import ANY_NUMBER, DecimalMark, is_no_value, is_number, read_numbers
from ingest.files.text import Text

MAX_LINES = 100_000

_WITH_UNIT = re.compile(rf"({ANY_NUMBER}) *([^\W\d_][\w/²^*]*|%)")
_SUMMARY = re.compile(
    r"(?i)(mean|average|avg|median|std|stdev|sd|cov|sum|total|min|max|mittel(wert)?|summe|stabw|standard ?[da]\w+)\.?:?"
)
_SLIP = re.compile(r"(?i)[-+.,]*\d\S*|\D{0,10}\d+[.,]\d+\W*|[-+]?inf(inity)?|#\S+")
_NUMBERING = re.compile(
    r"(?i)((specimen|sample|core|cube|test|probe|prüfkörper|lfd)s?\.?[ _-]?)?(no|nr|number|id|#)?\.?"
)
_ONE_NUMBER = re.compile(r"\S+|[+−-] +\S+|[+−-]?[1-9]\d{0,2}( \d{3})+([.,]\d*)?")
_RULE_OR_DATE = r"-{3,}|\d+[-./]\d+[-./]\d+"
_Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Results:
    values: list[float]
    unit: str | None
    # Lines whose cell says that the specimen gave no result.
    without_result: list[int]


def read_results(path: Path, column: str | None = None, decimal: str | None = None) -> Results:
    """`column` is a title or a number from 1. It is needed only where several hold results."""
    try:
        return _read(path, column, decimal)
    except FileError as error:
        raise ValueError(f"{path}: {error}") from None


def _read(path: Path, column: str | None, decimal: str | None) -> Results:
    lines: list[tuple[int, str]] = []
    for block in Text(path).blocks():
        if block.first_line + block.lines > MAX_LINES:
            raise FileError(f"A test series has at most {MAX_LINES:,} lines.")
        lines += enumerate((line.decode() for line in block.each_line), block.first_line)
    lines = [(number, line) for number, line in lines if line.strip(' \t;,"') and not COMMENT.match(line)]
    rows = _rows(_one_in_each_line(lines), decimal)
    first = next((index for index, (_, cells) in enumerate(rows) if any(map(_is_result, cells))), None)
    if first is None:
        raise FileError("There are no numbers. Write one result in each line.")
    # A slip in the first result must not pass for a title.
    while first and _is_a_slip(rows[first - 1][1]):
        first -= 1
    titles, rows = rows[first - 1][1] if first else [], rows[first:]
    if len(rows) == 1 and len(rows[0][1]) > 2 and len(titles) < 2:
        rows = [(rows[0][0], [cell]) for cell in rows[0][1]]
    index = _chosen(titles, rows, column)
    return _results(titles[index] if index < len(titles) else "", rows, index, decimal)


def _one_in_each_line(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """A series that was typed in a single line, with spaces."""
    typed = [line for _, line in lines if all(map(is_number, line.split()))]
    if len(typed) != 1 or typed[0] != lines[-1][1] or _ONE_NUMBER.fullmatch(typed[0].strip()):
        return lines
    return [*lines[:-1], *((lines[-1][0], word) for word in typed[0].split())]


def _rows(lines: list[tuple[int, str]], decimal: str | None) -> list[_Row]:
    data = [line for _, line in lines if any(map(_is_result, re.split(r'[\t;,"]', line)))]
    separator = next((one for one in "\t;" if 2 * sum(one in line for line in data) > len(data)), None)
    if separator is None and not _commas_are_in_numbers(lines, data, decimal):
        separator = ","
    try:
        return [
            (
                number,
                [cell.strip() for cell in next(csv.reader([line], delimiter=separator or "\t", skipinitialspace=True))],
            )
            for number, line in lines
        ]
    except csv.Error as error:
        raise FileError(f"This is no table: {error}.") from None


def _commas_are_in_numbers(lines: list[tuple[int, str]], data: list[str], decimal: str | None) -> bool:
    cells = [line.strip(' \t;"') for line in data]
    if not all(map(_is_result, cells)):
        return False
    if decimal is not None:
        return decimal == "comma" or all(re.search(r",[0-9]{3}\b", cell) for cell in cells if "," in cell)
    pairs = [cell.split(",") for cell in cells]
    if (
        len(cells) > 1
        and all(len(pair) == 2 for pair in pairs)
        and not any(line.lstrip().startswith('"') for line in data)
    ):
        above = [line for _, line in lines[: [line for _, line in lines].index(data[0])]]
        if _counts_up([first for first, _ in pairs]) or (above and re.fullmatch(r"[^,]*[^, ],[^, ][^,]*", above[-1])):
            raise FileError(f"{cells[0]} may be one number or two. Give --decimal comma for one, or --decimal point.")
    return True


def _is_result(cell: str) -> bool:
    return bool(is_number(cell.strip()) or _WITH_UNIT.fullmatch(cell.strip()))


def _is_a_slip(cells: list[str]) -> bool:
    return all(_SLIP.fullmatch(cell) or is_no_value(cell) for cell in cells) and not re.fullmatch(
        _RULE_OR_DATE, cells[0]
    )


def _counts_up(cells: list[str]) -> bool:
    """Whether these look like the numbers of the specimens."""
    return (
        len(cells) > 1
        and all(cell.isdecimal() for cell in cells)
        and all(int(b) - int(a) == 1 for a, b in pairwise(cells))
    )


def _numbers_specimens(title: str, cells: list[str]) -> bool:
    """Results may count up by chance, but not from 1, not for long, and not under such a title."""
    cells = [cell.removesuffix(".") for cell in cells if cell]
    rising = all(cell.isdecimal() for cell in cells) and all(int(a) < int(b) for a, b in pairwise(cells))
    titled = bool(title and _NUMBERING.fullmatch(title))
    return len(cells) > 1 and rising and (titled or (_counts_up(cells) and (int(cells[0]) <= 1 or len(cells) > 5)))


def _chosen(titles: list[str], rows: list[_Row], column: str | None) -> int:
    width = max(len(cells) for _, cells in rows)
    columns = [[cells[index] if index < len(cells) else "" for _, cells in rows] for index in range(width)]
    numeric = [
        index for index, cells in enumerate(columns) if 2 * sum(map(_is_result, cells)) >= sum(map(bool, cells)) > 0
    ]
    names = ", ".join(titles[index] if index < len(titles) and titles[index] else str(index + 1) for index in numeric)
    if column is not None:
        for index, title in enumerate(titles[:width]):
            if column.casefold() in (title.casefold(), column_of(title).name.casefold()):
                return index
        if column.isdecimal() and 1 <= int(column) <= width:
            return int(column) - 1
        raise FileError(f"There is no column {column!r}. Those with numbers are {names}.")
    if len(numeric) > 1:
        numeric = [index for index in numeric if not _counts_up(columns[index])]
    if len(numeric) == 1 and _numbers_specimens("".join(titles[numeric[0] : numeric[0] + 1]), columns[numeric[0]]):
        raise FileError(
            "These are running numbers of the specimens, and no column holds results. If they are results after all,"
            f" give --column {numeric[0] + 1}."
        )
    if len(numeric) != 1:
        raise FileError(f"Say with --column which column holds the results: {names or 'none has only numbers'}.")
    return numeric[0]


def _results(title: str, rows: list[_Row], index: int, decimal: str | None) -> Results:
    numbers: list[tuple[int, str]] = []
    units, without_result = {column_of(title).unit or None} - {None}, []
    for line, cells in rows:
        cell = cells[index] if index < len(cells) else ""
        if any(map(_SUMMARY.fullmatch, cells)):
            raise FileError(f"Line {line} sums up the series, and is no result. Remove it.")
        if is_no_value(cell):
            without_result.append(line)
        elif is_number(cell):
            numbers.append((line, cell))
        elif match := _WITH_UNIT.fullmatch(cell):
            numbers.append((line, match[1]))
            units.add(match[2])
        else:
            raise FileError(f"{cell[:40]!r} in line {line} is not a number. Remove the line, or start it with #.")
    if len(units) > 1:
        raise FileError(f"The results are in {' and '.join(sorted(map(str, units)))}. Write them all in one unit.")
    cells_of_numbers, mark = pa.array([cell for _, cell in numbers], pa.string()), DecimalMark(decimal, usual=".")
    mark.observe(cells_of_numbers, np.array([line for line, _ in numbers]))
    values, bad = read_numbers(cells_of_numbers, mark.decide(), other_signs=False)
    if bad.any():
        line, cell = numbers[int(bad.argmax())]
        raise FileError(f"{cell!r} in line {line} is not a finite number with this decimal mark.")
    return Results(values.tolist(), next(iter(units), None), without_result)
