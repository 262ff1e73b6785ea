"""An import: each file is settled as a whole, and only then stored, piece by piece."""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from ingest import Batch, Rejection
from ingest.files import Chunk, Column, FileError, LoggerFile, Member, NoReadings, members, survey
from shm.monitor import work
from shm.monitor.import_options import ImportOptions
from shm.monitor.importing.columns import USUAL_CODES, Match, Matcher, file_options, listed
from shm.monitor.importing.report import LISTED_BAD_ROWS, ColumnReport, FileReport, ImportReport
from shm.monitor.installation import Installation
from shm.monitor.intake import Counts, Intake
from shm.store.tables import sources
from shm.times import iso, now

Progress = Callable[[str, float], None]
"""Called with a file's name and the share of it that has been read."""

# The journal holds 16 bytes a reading until its followers have passed.
_READINGS_BEFORE_RELIEF = 1_000_000


def import_files(
    installation: Installation,
    structure_id: str,
    paths: Iterable[Path],
    options: ImportOptions | None = None,
    *,
    dry_run: bool = False,
    by: str = "",
    shown_as: Callable[[str], str] = str,
    progress: Progress = lambda name, done: None,
) -> ImportReport:
    """Import files, folders and archives, and return once their alerts are recorded.

    A file that is refused is in the report, stores nothing and stops no other. `shown_as` turns a path into the name
    that is kept and reported, as for an upload.
    """
    importer = Importer(installation, structure_id, options or ImportOptions(), dry_run, by, progress)
    report = ImportReport(structure_id, dry_run)
    for member in members(paths):
        report.files += importer.run(replace(member, name=shown_as(member.name)))
    if report.files and (unused := importer.matcher.unused_options) and not report.failures:
        report.files[-1].warnings.append(f"--map or --unit names {listed(unused)}, but no file has such a column.")
    if any(file.source is not None for file in report.files):
        work.settle(installation, structure_id)
    return report


class Importer:
    def __init__(
        self,
        installation: Installation,
        structure_id: str,
        options: ImportOptions,
        dry_run: bool = False,
        by: str = "",
        progress: Progress = lambda name, done: None,
    ) -> None:
        applied = installation.structure(structure_id)
        self.matcher = Matcher(applied.structure, options, applied.series)
        self.file_options = file_options(options, self.matcher)
        self._installation, self._structure_id, self._options = installation, structure_id, options
        self._dry_run, self._by, self._progress = dry_run, by, progress
        self._intake = Intake(installation, dry_run=dry_run)
        self._journalled = 0

    def run(self, member: Member, identity: str | None = None) -> Iterator[FileReport]:
        """A report for each table of a file. `identity` stands in for the content of one that grows."""
        if member.problem:
            yield FileReport(member.name, refused=member.problem)
            return
        report = FileReport(member.name)
        self._progress(member.name, 0)
        try:
            for table, matches in survey(member.path, self.file_options, self.matcher.match):
                report = _describe(f"{member.name}, sheet {table.part}" if table.part else member.name, table, matches)
                with _Background() as relief:
                    self._store(table, matches, report, identity or _digest(member.path), relief)
                yield report
        except NoReadings as error:
            yield replace(report, refused=str(error)) if member.named else replace(report, skipped=str(error))
        except FileError as error:
            yield replace(report, refused=str(error))
        except OSError as error:
            yield replace(report, refused=f"{error.strerror or error}.")

    def _store(
        self, table: LoggerFile, matches: dict[Column, Match], report: FileReport, identity: str, relief: "_Background"
    ) -> None:
        columns = dict(zip(table.columns, report.columns, strict=True))
        for chunk in table.chunks():
            batches, left_out = batches_of(self._structure_id, table, chunk, matches)
            for column, batch in batches:
                columns[column].add(batch)
            if report.source is None and not self._dry_run and (batches or chunk.bad):
                report.source = self._source(table, matches, report.name, identity)
            outcome = self._intake.accept_imported(
                [batch for _, batch in batches], self._bad_rows(chunk, report), report.source, report.name
            )
            report.counts += outcome.counts + Counts(missing=left_out)
            report.bad_rows += [(None, one.reason) for one in outcome.refused][: LISTED_BAD_ROWS - len(report.bad_rows)]
            report.last_line = max(report.last_line, chunk.last_line)
            self._journalled += sum(len(batch.times) for _, batch in batches)
            if self._journalled >= _READINGS_BEFORE_RELIEF and not self._dry_run:
                relief.start(lambda: work.relieve_journal(self._installation, self._structure_id))
                self._journalled = 0
            self._progress(report.name, chunk.done)
        report.warnings += [
            f"{column.label} holds {code:.10g}. If that stands for no value, give the sensor missing = [{code:.10g}]."
            for column in report.columns
            for code in {column.lowest, column.highest}.intersection(USUAL_CODES)
        ]
        if report.source is not None:
            self._note(report)

    def _bad_rows(self, chunk: Chunk, report: FileReport) -> list[Rejection]:
        """Only the first are listed, so that one file cannot push all else out of the list of rejections."""
        room = max(LISTED_BAD_ROWS - len(report.bad_rows), 0)
        report.bad_rows += [(row.line or None, row.reason) for row in chunk.bad[:room]]
        rows = chunk.bad[:room]
        if rest := chunk.bad[room:]:
            reason = f"{len(rest):,} more rows are bad. The first: {rest[0].reason}"
            rows.append(rest[0]._replace(reason=reason, readings=sum(row.readings for row in rest)))
        return [
            Rejection(
                self._structure_id,
                f"{report.name}, line {row.line}" if row.line else report.name,
                row.reason,
                row.text.encode(),
                row.readings,
                is_message=False,
            )
            for row in rows
        ]

    def _source(self, table: LoggerFile, matches: dict[Column, Match], name: str, identity: str) -> int:
        """The same content, understood in the same way, is the same import. So one that was cut off is completed."""
        mapping = sorted((column.label, match.sensor.name, match.unit or "") for column, match in matches.items())
        understood = [table.facts.get(key) for key in ("time", "time zone", "decimal mark")]
        grounds = [identity, table.part, understood, mapping, self._options.repeated_hour, str(self._options.start)]
        fingerprint = hashlib.sha256(json.dumps(grounds).encode()).hexdigest()
        storable = name.encode(errors="backslashreplace").decode()
        with self._installation.store.state.write() as connection:
            return sources.find_or_add(connection, self._structure_id, sources.IMPORT, now(), storable, fingerprint)

    def _note(self, report: FileReport) -> None:
        assert report.source is not None
        with self._installation.change(self._by, self._structure_id) as change:
            before = sources.details(change.connection, report.source)
            grown = self.file_options.after_line > 0 and before
            known = [*([before["first"], before["last"]] if grown else []), report.first, report.last]
            ends = [end for end in known if end is not None]
            details = {
                "by": self._by,
                "format": report.format,
                "understood": report.facts,
                "sensors": {column.label: column.sensor for column in report.columns if column.sensor},
                "readings": sum(asdict(report.counts).values()) + (before["readings"] if grown else 0),
                "first": min(ends, default=None),
                "last": max(ends, default=None),
                "finished_at": iso(now()),
            }
            sources.set_details(change.connection, report.source, details)
            if report.counts.stored or not before:
                change.audit("readings.import", f"{report.counts.stored:,} readings from {listed([report.name])}")


class _Background(AbstractContextManager["_Background"]):
    """One task at a time beside the caller, so that storing takes a second core but never falls far behind."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "import")
        self._running: Future[None] | None = None

    def start(self, task: Callable[[], None]) -> None:
        if self._running:
            self._running.result()
        self._running = self._thread.submit(task)

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._thread.shutdown()
        if self._running and kind is None:
            self._running.result()


def batches_of(
    structure_id: str, table: LoggerFile, chunk: Chunk, matches: dict[Column, Match]
) -> tuple[list[tuple[Column, Batch]], int]:
    """And the number of empty cells that were left out, since their sensor is merely slower than the rows."""
    batches, left_out = [], 0
    for column, times, values in chunk.readings:
        match = matches[column]
        if column in table.sparse:
            present = ~np.isnan(values)
            left_out += len(values) - int(present.sum())
            times, values = times[present], values[present]
        if len(times):
            codes = (*table.missing_codes, *(code for code in match.sensor.missing if code not in table.missing_codes))
            batches.append((column, Batch(structure_id, match.sensor.name, times, values, match.unit, False, codes)))
    return batches, left_out


def _describe(name: str, table: LoggerFile, matches: dict[Column, Match]) -> FileReport:
    report = FileReport(name, table.format, table.facts, warnings=list(table.warnings), open_end=table.open_end)
    for column in table.columns:
        if match := matches.get(column):
            report.columns.append(ColumnReport(column.unique_label, match.sensor.name, match.unit, match.stored_unit))
            report.warnings += match.warnings
        else:
            report.columns.append(ColumnReport(column.unique_label, None, column.unit))
    return report


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha1").hexdigest()
