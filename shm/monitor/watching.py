"""Watched folders, into which loggers deliver files that grow, and that may be half written at any moment."""

import hashlib
import logging
from collections.abc import Callable, Container
from dataclasses import asdict, dataclass, replace
from fnmatch import fnmatch
from pathlib import Path

from ingest import Rejection
from ingest.files import Member, files_in, members_of
from shm.errors import explain
from shm.monitor import work
from shm.monitor.errors import ServiceError
from shm.monitor.import_options import WatchSettings
from shm.monitor.importing.importer import Importer
from shm.monitor.importing.report import FileReport
from shm.monitor.installation import Installation
from shm.monitor.intake import Intake
from shm.store.tables import watched_files
from shm.times import now

# What transfer programs call a file until it is whole.
_UNFINISHED = (".part", ".partial", ".filepart", ".tmp", ".temp", ".crdownload", ".lock")
_WHO = "the watched folder"

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Seen:
    """What has been read of a file."""

    size: int = 0
    modified: int = 0
    digest: str = ""  # Of its first `size` bytes.
    grounds: str = ""  # The sensors and the options with which it was read.
    identity: str = ""  # Stays the same while the file only grows.
    lines: int = 0
    at_rest: bool = False  # It was read to its very end.
    open_end: tuple[int, str, int] | None = None  # Size, digest and import of a last line that had no line end.
    failing_since: int | None = None
    problem: str | None = None


class _Stopped(Exception):
    """The service is ending. The next start reads the file again."""


def scan_folders(
    installation: Installation, stopping: Callable[[], bool] = lambda: False, share: Container[str] | None = None
) -> list[FileReport]:
    """Import what is new in each folder. Then raise a `ServiceError` if a folder or a file cannot be read."""
    reports: list[FileReport] = []
    problems: list[str] = []
    for watch in installation.settings.watch:
        if share is not None and watch.structure not in share:
            continue
        try:
            folder = _Folder(installation, watch, stopping)
            folder.scan()
            reports += folder.reports
            problems += folder.problems
        except _Stopped:
            return reports
        except (LookupError, ValueError, OSError) as error:
            problems.append(f"{watch.folder}: {explain(error)}")
    if problems:
        more = f" ({len(problems) - 1:,} more; see `shm rejections list`.)" if problems[1:] else ""
        raise ServiceError(problems[0] + more)
    return reports


class _Folder:
    def __init__(self, installation: Installation, watch: WatchSettings, stopping: Callable[[], bool]) -> None:
        self._installation, self._watch, self._stopping = installation, watch, stopping
        self._path = installation.directory / watch.folder
        self._applied = installation.structure(watch.structure)
        # Edits that change neither sensors nor zone need not read ten years of files again.
        structure = self._applied.structure
        names = [(one.name, one.aliases, one.unit, one.raw_unit) for one in structure.sensors.values()]
        # Nor need an option that was added later, while it is unused.
        unused = {name for name in ("skip_lines", "accept_loss") if not getattr(watch, name)}
        options = watch.model_dump_json(exclude={"folder", "pattern", "at_rest", *unused})
        self._grounds = hashlib.sha256(f"{names}{structure.logger_timezone}{options}".encode()).hexdigest()
        self.problems: list[str] = []
        self.reports: list[FileReport] = []

    def scan(self) -> None:
        if not self._path.is_dir():
            raise ValueError("The watched folder does not exist.")
        with self._installation.store.state.read() as connection:
            known = watched_files.of_structure(connection, self._applied.id)
        for path in files_in(self._path):
            if path.suffix.lower() in _UNFINISHED or not fnmatch(path.name.lower(), self._watch.pattern.lower()):
                continue
            name = str(path).encode(errors="backslashreplace").decode()
            try:
                seen = self._look_at(path, name, _Seen(**known.get(name, {})))
            except FileNotFoundError:
                continue
            except OSError as error:
                seen = _Seen(problem=f"{error.strerror or error}.")
            if seen.problem:
                self.problems.append(f"{name}: {seen.problem}")
        if stored := sum(report.counts.stored for report in self.reports):
            log.info("Imported %s readings from %s", f"{stored:,}", self._path)
            work.relieve_journal(self._installation, self._applied.id)

    def _look_at(self, path: Path, name: str, before: _Seen) -> _Seen:
        status = path.stat()
        # Not the time of modification, which a transfer may set to that of the original.
        at_rest = abs(now() - status.st_ctime_ns // 1000) >= self._watch.at_rest
        same = (before.size, before.modified, before.grounds) == (status.st_size, status.st_mtime_ns, self._grounds)
        if same and (before.at_rest or not at_rest):
            return before

        digest = _digest(path, status.st_size)
        grown = before.size <= status.st_size and _digest(path, before.size) == before.digest
        identity = before.identity if grown else f"{name} {digest}"
        lines = before.lines if grown and before.grounds == self._grounds else 0
        open_end = self._unless_continued(before.open_end, path, status.st_size)
        found = self._import(path, name, identity, lines, growing=True)
        refusal = next((report.refused for report in found if report.refused), None)
        if refusal is None:
            lines = max([lines, *(report.last_line for report in found)])
            if at_rest and any(report.open_end for report in found):
                # An import of its own, so that it can be taken back if the line goes on after all.
                last = self._import(path, name, f"{identity} {digest}", lines, growing=False)
                open_end = next(((status.st_size, digest, one.source) for one in last if one.source), open_end)

        # At first, the fault may just be that the rest of the file has not come.
        since = None if refusal is None else before.failing_since or now()
        problem = refusal if since and (at_rest or now() - since >= self._watch.at_rest) else None
        skipped = next((report.skipped for report in found if at_rest and report.skipped), None)
        if (reason := problem or skipped) and reason != before.problem:
            Intake(self._installation).accept([], [Rejection(self._applied.id, name, reason, is_message=False)])
        place = status.st_size, status.st_mtime_ns, digest, self._grounds, identity
        return self._keep(name, _Seen(*place, lines, at_rest, open_end, since, problem))

    def _unless_continued(
        self, open_end: tuple[int, str, int] | None, path: Path, size: int
    ) -> tuple[int, str, int] | None:
        if open_end is None or size <= open_end[0] or _digest(path, open_end[0]) != open_end[1]:
            return open_end
        series = list(self._applied.series.values())
        self._installation.store.withdraw(self._applied.id, open_end[2], series, _WHO, "The file's last line went on.")
        return None

    def _import(self, path: Path, name: str, identity: str, lines: int, *, growing: bool) -> list[FileReport]:
        importer = Importer(self._installation, self._applied.id, self._watch, by=_WHO, progress=self._check_stopping)
        whole = importer.file_options
        found: list[FileReport] = []
        for member in members_of(Member(name, path, named=False)):
            packed = member.path != path
            importer.file_options = whole if packed else replace(whole, growing=growing, after_line=lines)
            found += importer.run(member, None if packed else identity)
        for report in found:
            for warning in report.warnings:
                log.warning("%s: %s", report.name, warning)
        self.reports += found
        return found

    def _check_stopping(self, *_: object) -> None:
        if self._stopping():
            raise _Stopped

    def _keep(self, name: str, seen: _Seen) -> _Seen:
        with self._installation.store.state.write() as connection:
            watched_files.note(connection, self._applied.id, name, asdict(seen))
        return seen


def _digest(path: Path, size: int) -> str:
    digest = hashlib.sha1()
    with path.open("rb") as file:
        while size > 0 and (piece := file.read(min(size, 2**20))):
            digest.update(piece)
            size -= len(piece)
    return digest.hexdigest()
