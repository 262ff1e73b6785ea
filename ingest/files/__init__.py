"""Logger files as readings. The format is told from the content, and what a file leaves open is refused."""

import tempfile
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from ingest.files.archives import Member, files_in, members, members_of
from ingest.files.cells import SEPARATORS, split_line
from ingest.files.delimited import delimited_layout
from ingest.files.formats.arrays import arrays_layout
from ingest.files.formats.catman import catman_layout, is_catman
from ingest.files.formats.dewesoft import dewesoft_layout, is_dewesoft
from ingest.files.formats.enlight import enlight_layout, is_enlight_peaks
from ingest.files.formats.lvm import is_lvm, read_lvm
from ingest.files.formats.parquet import is_parquet, parquet_as_text
from ingest.files.formats.tdms import read_tdms
from ingest.files.formats.toa5 import is_toa5, toa5_layout
from ingest.files.formats.tob import is_tob, tob_as_text
from ingest.files.formats.unread import refuse_unread
from ingest.files.formats.workbook import is_workbook, sheets_as_text
from ingest.files.header import HEAD_LINES
from ingest.files.layout import Layout, column_of
from ingest.files.model import BadRow, Chunk, Column, FileError, FileOptions, LoggerFile, NoReadings, Readings
from ingest.files.table import Table
from ingest.files.text import Text

__all__ = [
    "BadRow",
    "Chunk",
    "Column",
    "FileError",
    "FileOptions",
    "LoggerFile",
    "Member",
    "NoReadings",
    "Readings",
    "files_in",
    "members",
    "members_of",
    "survey",
]

# Text formats that say in one of their first lines what they are.
_MAKERS = ((is_toa5, toa5_layout), (is_catman, catman_layout), (is_dewesoft, dewesoft_layout))

Checked = TypeVar("Checked")


def survey(
    path: Path, options: FileOptions, check: Callable[[LoggerFile], Checked]
) -> Iterator[tuple[LoggerFile, Checked]]:
    """The file's table, or one for each sheet that has one. All pass `check` before the first is given."""
    with path.open("rb") as file:
        start = file.read(64)
    refuse_unread(start)
    if start.startswith(b"TDSm"):
        yield (table := read_tdms(path, options)), check(table)
    elif start.startswith(b"PK\x03\x04"):
        with tempfile.TemporaryDirectory(prefix="shm-") as scratch:
            yield from _survey_workbook(path, options, Path(scratch), check)
    elif is_tob(start) or is_parquet(start):
        with tempfile.TemporaryDirectory(prefix="shm-") as scratch:
            yield (table := _survey_binary(path, options, Path(scratch, "text"), is_tob(start))), check(table)
    else:
        text = Text(path, options.encoding, options.growing)
        table = _survey_text(text, options)
        yield replace(table, open_end=text.open_end), check(table)


def _survey_text(text: Text, options: FileOptions) -> LoggerFile:
    skipped = options.skip_lines
    lines = [""] * skipped + text.head(skipped + HEAD_LINES)[skipped:]
    top = [line for line in lines[skipped : skipped + 10] if line.strip()]
    if not any(line.strip() for line in lines):
        raise NoReadings("The file is empty.")
    if any(map(is_lvm, top)):
        return read_lvm(text, options)
    for recognises, layout_of in _MAKERS:
        if any(map(recognises, top)):
            return Table(text, layout_of(lines, options), options).survey()
    if is_enlight_peaks(lines):
        return Table(text, enlight_layout(lines, options), options).survey()
    return Table(text, arrays_layout(text, lines, options) or _any_layout(lines, options), options).survey()


def _any_layout(lines: list[str], options: FileOptions) -> Layout:
    try:
        return delimited_layout(lines, options)
    except FileError as error:
        if not _names_a_sensor(lines, options):
            # Most likely a note or a program that lies among the logger's files.
            raise NoReadings(str(error)) from None
        raise


def _survey_binary(path: Path, options: FileOptions, scratch: Path, tob: bool) -> LoggerFile:
    name, warnings = (tob_as_text if tob else parquet_as_text)(path, scratch)
    options = replace(options, separator="comma", decimal=None if tob else options.decimal, skip_lines=0)
    table = _survey_text(Text(scratch), options)
    facts = {key: fact for key, fact in table.facts.items() if key not in ("encoding", "separator", "decimal mark")}
    return replace(table, format=name, facts=facts, warnings=[*warnings, *table.warnings])


def _names_a_sensor(lines: list[str], options: FileOptions) -> bool:
    cells = {cell for line in lines[:200] for one in SEPARATORS.values() for cell in split_line(line[:20_000], one)}
    return any(options.knows(column_of(cell)) for cell in cells)


def _survey_workbook(
    path: Path, options: FileOptions, scratch: Path, check: Callable[[LoggerFile], Checked]
) -> list[tuple[LoggerFile, Checked]]:
    with zipfile.ZipFile(path) as archive:
        if not is_workbook(archive):
            raise NoReadings("The archive holds no files.")
    tables, reasons = [], []
    for name, sheet in sheets_as_text(path, options.sheet, scratch):
        try:
            table = _survey_text(Text(sheet), replace(options, separator="tab", encoding=None, after_line=0))
            checked = check(table)
        except NoReadings as error:
            reasons.append(f"Sheet {name!r}: {error}")
        except FileError as error:
            raise FileError(f"Sheet {name!r}: {error} --sheet reads one sheet alone.") from None
        else:
            facts = {key: fact for key, fact in table.facts.items() if key not in ("encoding", "separator")}
            tables.append((replace(table, format="xlsx", facts=facts, part=name), checked))
    if not tables:
        raise NoReadings(" ".join(reasons[:5]) or "The workbook has no sheets.")
    return tables
