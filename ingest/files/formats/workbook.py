"""The sheets of an xlsx workbook, written out as text so that they are read like any other table."""

import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from ingest.files.model import FileError

MAX_CELLS = 10_000_000
_MAX_XML_BYTES = 2**30
_MAX_STRINGS_BYTES = 2**27
_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]{0,200}?\br=["']([A-Za-z]{1,3})(\d{1,9})""")


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def sheets_as_text(path: Path, chosen: str | None, scratch: Path) -> Iterator[tuple[str, Path]]:
    from python_calamine import CalamineWorkbook

    try:
        _check_size(path)
        with path.open("rb") as file:
            workbook = CalamineWorkbook.from_filelike(file)
        names = [sheet.name for sheet in workbook.sheets_metadata if "WorkSheet" in str(sheet.typ)]
        if chosen is not None and chosen not in names:
            raise FileError(f"--sheet names {chosen!r}, but the sheets are {', '.join(names)}.")
        for number, name in enumerate(names if chosen is None else [chosen]):
            sheet, target = workbook.get_sheet_by_name(name), scratch / f"sheet-{number}"
            with target.open("w", encoding="utf-8", errors="replace") as text:
                # The rows start with the sheet's first, so a line's number is the row's.
                for row in sheet.iter_rows() if sheet.start else ():
                    text.write("\t".join(map(_as_text, row)) + "\n")
            yield name, target
    except (FileError, OSError, KeyboardInterrupt, GeneratorExit):
        raise
    except BaseException as error:
        # A panic of the compiled reader is not an Exception.
        raise FileError(f"The workbook is damaged ({str(error)[:100]}).") from None


def _check_size(path: Path) -> None:
    """The reader holds a sheet's whole rectangle in memory, however few of its cells are filled."""
    too_large = FileError(f"A sheet spans more than {MAX_CELLS:,} cells, which is the limit. Save it as CSV.")
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            is_sheet = "worksheets/" in member.filename
            if member.file_size > (_MAX_XML_BYTES if is_sheet else _MAX_STRINGS_BYTES):
                raise too_large
            rows = columns = 0
            with archive.open(member) as content:
                rest = b""
                while is_sheet and (piece := content.read(2**22)):
                    places = _CELL.findall(rest + piece)
                    rows = max([rows, *map(int, {row for _, row in places})])
                    columns = max([columns, *map(_column_number, {letters for letters, _ in places})])
                    rest = piece[-300:]
                    if rows * columns > MAX_CELLS:
                        raise too_large


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters.upper())))


def _as_text(cell: Any) -> str:
    if isinstance(cell, float):
        # With no decimal mark at all, since the cells that hold text may have either.
        digits, _, exponent = repr(cell).removesuffix(".0").partition("e")
        whole, _, fraction = digits.partition(".")
        return f"{whole}{fraction}e{int(exponent or 0) - len(fraction)}" if fraction or exponent else whole
    if isinstance(cell, datetime | time):
        # A spreadsheet keeps a time as a fraction of a day, good to a millisecond.
        moment = cell if isinstance(cell, datetime) else datetime.combine(date(2000, 1, 1), cell)
        written = (moment + timedelta(microseconds=500)).isoformat(" ", "milliseconds").removesuffix(".000")
        return written if isinstance(cell, datetime) else written[11:]
    return " ".join(str(cell).replace('"', "'").split())
