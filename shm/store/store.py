"""One data directory: the journal, the readings and the state, and the readings as all three together give them."""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from itertools import groupby
from pathlib import Path

from sqlalchemy import Connection

from shm.signals.spans import Span, clipped
from shm.store import belonging
from shm.store.blocks import SqliteBlocks
from shm.store.errors import StoreError
from shm.store.influxdb import InfluxReadings
from shm.store.journal import Entry, Journal, Run
from shm.store.layers import ReadingsStore
from shm.store.merging import Readings, joined, merged, within
from shm.store.postgresql import PostgresState
from shm.store.state import SqliteState, State
from shm.store.tables import arrivals, changes, conditions, conflicts, cursors, expiries, sources
from shm.store.tables.structures import Series
from shm.times import EARLIEST, LATEST, now

READINGS_PER_CHUNK = 500_000


class Store:
    """`readings` and `state` are the URLs of InfluxDB and PostgreSQL; without one, that store is in the directory."""

    def __init__(
        self, directory: Path, journal_limit: int = 2**32, readings: str | None = None, state: str | None = None
    ) -> None:
        self.directory = directory
        with ExitStack() as opened:
            opened.enter_context(belonging.use(directory))
            self.state: State = PostgresState(state) if state else SqliteState(directory / belonging.STATE_FILE)
            opened.callback(self.state.close)
            self.journal = opened.enter_context(closing(Journal(directory / belonging.JOURNAL_FILE, journal_limit)))
            installation = belonging.join(directory, self.journal, self.state, influxdb=bool(readings))
            self.readings: ReadingsStore = (
                InfluxReadings(readings, self.state, installation)
                if readings
                else SqliteBlocks(directory / belonging.READINGS_FILE)
            )
            opened.callback(self.readings.close)
            self._opened = opened.pop_all()

    def read(self, series: Series, start: int = EARLIEST, end: int = LATEST, *, best_effort: bool = False) -> Readings:
        """The raw readings in a span, sorted by time.

        With `best_effort`, a readings store that is away gives what the journal holds instead of an error.
        """
        withdrawn = self._withdrawn(series.structure)
        # The journal first: an entry leaves it only once it is in the readings store.
        recent = self._unstored(series, start, end, withdrawn)
        try:
            stored = self.readings.read(series.id, start, end, withdrawn)
        except StoreError:
            if not best_effort:
                raise
            return merged(recent)
        return merged([stored, *recent]) if recent else stored

    def chunks(self, series: Series, start: int = EARLIEST, end: int = LATEST) -> Iterator[Readings]:
        """As `read`, in pieces of bounded size, none empty."""
        withdrawn = self._withdrawn(series.structure)
        while start < end:
            stop = self.readings.stretch(series.id, start, end, READINGS_PER_CHUNK, withdrawn)
            chunk = self.read(series, start, stop)
            if len(chunk[0]):
                yield chunk
            start = stop

    def stretch(self, series: Series, start: int, end: int, readings: int = READINGS_PER_CHUNK) -> int:
        """How far from `start` a read can go, up to `end`, and find about this many readings."""
        return self.readings.stretch(series.id, start, end, readings, self._withdrawn(series.structure))

    def around(self, series: Series, start: int, end: int, readings: int, farthest: int) -> tuple[int, int]:
        """The span, widened on each side to hold so many more readings, or all that lie within `farthest` of it."""
        withdrawn = self._withdrawn(series.structure)
        earliest = self.readings.beyond(series.id, start, start - farthest, readings, withdrawn)
        latest = self.readings.beyond(series.id, end, end + farthest, readings, withdrawn)
        before, after = self.read(series, earliest, start)[0][-readings:], self.read(series, end, latest)[0][:readings]
        return int(before[0]) if len(before) else start, int(after[-1]) + 1 if len(after) else end

    def span(self, series: Series) -> tuple[int, int] | None:
        """The times of the first and the last reading, or None where there is none."""
        withdrawn = self._withdrawn(series.structure)
        ends = [
            end
            for times, _ in self._unstored(series, EARLIEST, LATEST, withdrawn)
            for end in (times.min(), times.max())
        ]
        ends += self.readings.span(series.id, withdrawn) or ()
        return (int(min(ends)), int(max(ends))) if ends else None

    def store_journalled(self, structure: str) -> None:
        """Move what the journal now holds for a structure to the readings store. Any process may do this."""
        goal = self.journal.progress(structure).appended
        while self.store_slice(structure) < goal:
            pass

    def store_slice(self, structure: str) -> int:
        """Move the next entries, and return the last one that is stored."""
        stored = self.journal.progress(structure).stored
        # Another process may have stored and trimmed the entries that these follow, but never skips one.
        if not (entries := self.journal.entries(structure, stored)):
            return self.journal.progress(structure).stored
        if lost := self.readings.write(_runs(structure, entries), self._withdrawn(structure)):
            with self.state.write(structure) as connection:
                conflicts.record(connection, structure, lost, now())
        self.journal.set_stored(structure, entries[-1].seq)
        return entries[-1].seq

    def mark_journalled(self, structure: str) -> None:
        """Record which spans the stored entries change, for the summaries. Any process may do this.

        Not before they are stored: a summariser on another machine would drop the mark without having seen them.
        """
        goal = self.journal.progress(structure).stored
        while True:
            with self.state.read() as connection:
                marked = cursors.position(connection, self.journal.id, structure, cursors.MARKING)
            if marked >= goal:
                return
            if not (entries := [entry for entry in self.journal.entries(structure, marked) if entry.seq <= goal]):
                return
            spans = [(run.series, changes.spans_of(run.times)) for run in _runs(structure, entries)]
            with self.state.write(structure) as connection:
                changes.record_spans(connection, structure, spans)
                arrivals.note(connection, structure, max(own[-1][1] for _, own in spans) - 1)
                cursors.advance(connection, self.journal.id, structure, cursors.MARKING, entries[-1].seq)

    def pass_on(self, structure: str) -> None:
        """Store and mark what the journal holds, so that every process finds it."""
        self.store_journalled(structure)
        self.mark_journalled(structure)

    def newest_readings(self) -> dict[str, int]:
        """For each structure that has any, the time of the latest reading that any process took, usable or not."""
        with self.state.read() as connection:
            marked = arrivals.newest_of_each(connection)
        return marked | {name: max(at, marked.get(name, at)) for name, at in self.journal.newest_readings().items()}

    def trim_journal(self) -> None:
        """Drop the entries that every follower has passed."""
        waiting = self.journal.waiting()
        with self.state.read() as connection:
            followed = cursors.passed_by_all(connection, self.journal.id)
        due = {
            name: followed[name] for name, at in waiting.items() if min(followed.get(name, 0), at.stored) > at.trimmed
        }
        if due:
            self.journal.trim(due)

    def withdraw(self, structure: str, source: int, series: list[Series], by: str, reason: str) -> None:
        """Stop a source's readings from counting, in all the given series. Nothing is deleted."""
        spans = self.spans_of(structure, source, series)
        with self.state.write(structure) as connection:
            withdraw_source(connection, structure, source, spans, by, reason)

    def spans_of(self, structure: str, source: int, series: list[Series]) -> dict[int, list[Span]]:
        """For the id of each series, the spans in which a source has readings. Call it outside a transaction."""
        self.store_journalled(structure)
        return {one.id: self.readings.spans(one.id, source) for one in series}

    def close(self) -> None:
        self._opened.close()

    def _withdrawn(self, structure: str) -> frozenset[int]:
        with self.state.read() as connection:
            return sources.withdrawn(connection, structure)

    def _unstored(self, series: Series, start: int, end: int, withdrawn: frozenset[int]) -> list[Readings]:
        entries = self.journal.overlapping(series.id, start, end, self.journal.progress(series.structure).stored)
        return [within((entry.times, entry.values), start, end) for entry in entries if entry.source not in withdrawn]


def withdraw_source(
    connection: Connection, structure: str, source: int, spans: dict[int, list[Span]], by: str, reason: str
) -> None:
    """As `Store.withdraw`, in the caller's transaction. `spans` are those of `Store.spans_of`."""
    sources.withdraw(connection, source, now(), by, reason)
    conditions.reset_last_values(connection, structure)
    expired, details = expiries.of_structure(connection, structure), sources.details(connection, source)
    for number, covered in spans.items():
        # Its readings may have expired, and live on in frozen summaries.
        if number in expired and details.get("first") is not None:
            covered = [*covered, *clipped(expired[number].deleted, (details["first"], details["last"] + 1))]
        for start, end in covered:
            changes.record(connection, structure, number, start, end)


def _runs(structure: str, entries: list[Entry]) -> Iterator[Run]:
    """Entries joined into long runs, each series' in the order of arrival."""
    by_series = sorted(entries, key=lambda entry: entry.series)
    for (series, source), group in groupby(by_series, lambda entry: (entry.series, entry.source)):
        yield Run(structure, series, source, *joined([(entry.times, entry.values) for entry in group]))
