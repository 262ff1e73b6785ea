"""The journal: where a reading is safe before it is acknowledged, and until all its followers have seen it."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from shm.store.errors import JournalFull
from shm.store.merging import Times, Values
from shm.store.sqlite_file import SqliteFile

# Bounds the memory and the delay of one step of a follower.
READINGS_PER_ENTRY = 65_536
READINGS_PER_SLICE = 500_000

_MIGRATIONS = [
    [
        # AUTOINCREMENT: a number is never used again once its entry has been trimmed.
        """CREATE TABLE entries (
            seq INTEGER PRIMARY KEY AUTOINCREMENT, structure TEXT NOT NULL, series INTEGER NOT NULL,
            source INTEGER NOT NULL, received_at INTEGER NOT NULL, first INTEGER NOT NULL, last INTEGER NOT NULL,
            times BLOB NOT NULL, readings BLOB NOT NULL)""",
        "CREATE INDEX entries_of_structure ON entries (structure, seq)",
        "CREATE INDEX entries_of_series ON entries (series, last, first)",
        """CREATE TABLE progress (
            structure TEXT PRIMARY KEY, appended INTEGER NOT NULL, stored INTEGER NOT NULL DEFAULT 0,
            trimmed INTEGER NOT NULL DEFAULT 0, newest INTEGER NOT NULL) WITHOUT ROWID""",
        # Cursors kept in the state store name their journal, so a new one starts them anew.
        "CREATE TABLE identity (id TEXT NOT NULL, installation TEXT)",
        "INSERT INTO identity VALUES (lower(hex(randomblob(16))), NULL)",
    ]
]
_ENTRY = "SELECT seq, series, source, received_at, times, readings FROM entries"


@dataclass(frozen=True)
class Run:
    """Raw readings of one series from one source, in the order of their arrival."""

    structure: str
    series: int
    source: int
    times: Times
    values: Values


@dataclass(frozen=True)
class Entry:
    """A run as journalled. Its times need be neither sorted nor distinct."""

    seq: int
    series: int
    source: int
    received_at: int
    times: Times
    values: Values


@dataclass(frozen=True)
class Progress:
    """The last entry of a structure that was appended, moved to the readings store, and trimmed."""

    appended: int = 0
    stored: int = 0
    trimmed: int = 0


class Journal:
    def __init__(self, path: Path, limit_bytes: int) -> None:
        self._file = SqliteFile(path, _MIGRATIONS)
        self._limit_bytes = limit_bytes
        with self._file.read() as connection:
            self.id: str = connection.execute("SELECT id FROM identity").fetchone()[0]

    def installation(self) -> str | None:
        """The id of the state whose numbers the entries use."""
        with self._file.read() as connection:
            return connection.execute("SELECT installation FROM identity").fetchone()[0]

    def set_installation(self, installation: str) -> None:
        with self._file.write() as connection:
            connection.execute("UPDATE identity SET installation = ?", (installation,))

    def number_after(self, seq: int) -> None:
        """Give later entries higher numbers than this."""
        with self._file.read() as connection:
            if connection.execute("SELECT coalesce(max(seq), 0) FROM sqlite_sequence").fetchone()[0] >= seq:
                return
        with self._file.write() as connection:
            if not connection.execute("UPDATE sqlite_sequence SET seq = max(seq, ?)", (seq,)).rowcount:
                connection.execute("INSERT INTO sqlite_sequence VALUES ('entries', ?)", (seq,))

    def append(self, runs: Iterable[Run], received_at: int) -> None:
        """Add the runs, all or none. They are on disk when this returns."""
        with self._file.write() as connection:
            used = connection.execute(
                "SELECT (page_count - freelist_count) * page_size"
                " FROM pragma_page_count, pragma_freelist_count, pragma_page_size"
            ).fetchone()[0]
            if used > self._limit_bytes:
                raise JournalFull(
                    f"The journal {self._file.path} is full, so no readings are accepted."
                    " See `shm alerts list` for what holds it up, or raise journal_limit in the settings."
                ) from None
            appended: dict[str, int | None] = {}
            newest: dict[str, int] = {}
            for run in runs:
                for at in range(0, len(run.times), READINGS_PER_ENTRY):
                    times = run.times[at : at + READINGS_PER_ENTRY].astype("<i8", copy=False)
                    values = run.values[at : at + READINGS_PER_ENTRY].astype("<f8", copy=False)
                    place = (run.structure, run.series, run.source, received_at, int(times.min()), int(times.max()))
                    appended[run.structure] = connection.execute(
                        "INSERT INTO entries VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)",
                        (*place, times.tobytes(), values.tobytes()),
                    ).lastrowid
                    newest[run.structure] = max(newest.get(run.structure, place[-1]), place[-1])
            connection.executemany(
                "INSERT INTO progress (structure, appended, newest) VALUES (?, ?, ?) ON CONFLICT (structure)"
                " DO UPDATE SET appended = excluded.appended, newest = max(newest, excluded.newest)",
                [(structure, seq, newest[structure]) for structure, seq in appended.items()],
            )

    def entries(self, structure: str, after: int, limit: int = 5_000) -> list[Entry]:
        """The next entries of a structure: at most `limit`, and fewer where they are large."""
        found: list[Entry] = []
        readings = 0
        with self._file.read() as connection:
            rows = connection.execute(
                f"{_ENTRY} WHERE structure = ? AND seq > ? ORDER BY seq LIMIT ?", (structure, after, limit)
            )
            for row in rows:
                found.append(_entry(row))
                readings += len(found[-1].times)
                if readings >= READINGS_PER_SLICE:
                    break
            rows.close()
        return found

    def overlapping(self, series: int, start: int, end: int, after: int) -> list[Entry]:
        """The entries of a series that reach into the span, oldest first."""
        with self._file.read() as connection:
            rows = connection.execute(
                f"{_ENTRY} WHERE series = ? AND last >= ? AND first < ? AND seq > ?", (series, start, end, after)
            ).fetchall()
        return sorted(map(_entry, rows), key=lambda entry: entry.seq)

    def span_after(self, series: int, after: int) -> tuple[int, int] | None:
        """The span that holds a series' readings in the entries after the given one."""
        with self._file.read() as connection:
            query = "SELECT min(first), max(last) + 1 FROM entries WHERE series = ? AND seq > ?"
            start, end = connection.execute(query, (series, after)).fetchone()
        return None if start is None else (start, end)

    def newest_readings(self) -> dict[str, int]:
        """For each structure that has any, the time of its latest reading."""
        with self._file.read() as connection:
            return dict(connection.execute("SELECT structure, newest FROM progress").fetchall())

    def received_at(self, structure: str, after: int) -> int | None:
        """When the next entry of a structure came."""
        with self._file.read() as connection:
            query = "SELECT received_at FROM entries WHERE structure = ? AND seq > ? ORDER BY seq LIMIT 1"
            return (connection.execute(query, (structure, after)).fetchone() or (None,))[0]

    def progress(self, structure: str) -> Progress:
        with self._file.read() as connection:
            query = "SELECT appended, stored, trimmed FROM progress WHERE structure = ?"
            return Progress(*connection.execute(query, (structure,)).fetchone() or ())

    def waiting(self) -> dict[str, Progress]:
        """The structures that have entries."""
        with self._file.read() as connection:
            rows = connection.execute(
                "SELECT structure, appended, stored, trimmed FROM progress WHERE appended > trimmed"
            ).fetchall()
        return {structure: Progress(*numbers) for structure, *numbers in rows}

    def set_stored(self, structure: str, seq: int) -> None:
        with self._file.write() as connection:
            connection.execute("UPDATE progress SET stored = max(stored, ?) WHERE structure = ?", (seq, structure))

    def trim(self, followed: dict[str, int]) -> None:
        """Drop each structure's entries up to the given one, but none that is not in the readings store."""
        with self._file.write() as connection:
            for structure, seq in followed.items():
                connection.execute(
                    "UPDATE progress SET trimmed = max(trimmed, min(stored, ?)) WHERE structure = ?", (seq, structure)
                )
                connection.execute(
                    "DELETE FROM entries WHERE structure = ?1"
                    " AND seq <= (SELECT trimmed FROM progress WHERE structure = ?1)",
                    (structure,),
                )

    def close(self) -> None:
        self._file.close()


def _entry(row: tuple[Any, ...]) -> Entry:
    seq, series, source, received_at, times, values = row
    return Entry(seq, series, source, received_at, np.frombuffer(times, "<i8"), np.frombuffer(values, "<f8"))
