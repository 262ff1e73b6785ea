"""The embedded readings store: compressed blocks in SQLite.

A block holds readings of one series, source and rank within one UTC day. The rank counts the readings that were stored
at the same time before, so it keeps the order of arrival while blocks are merged.
"""

import sqlite3
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from shm.store import codec
from shm.store.journal import Run
from shm.store.merging import Readings, Times, Values, compare, joined, merged, winners, within
from shm.store.sqlite_file import SqliteFile
from shm.times import DAY

READINGS_PER_BLOCK = 8_192

_MIGRATIONS = [
    [
        """CREATE TABLE blocks (
            id INTEGER PRIMARY KEY, series INTEGER NOT NULL, source INTEGER NOT NULL, rank INTEGER NOT NULL,
            first INTEGER NOT NULL, last INTEGER NOT NULL, count INTEGER NOT NULL, content BLOB NOT NULL)""",
        "CREATE INDEX blocks_by_time ON blocks (series, first, last, source, rank, count)",
    ]
]


@dataclass(frozen=True)
class Conflicts:
    """Readings that lost to another value at the same time."""

    series: int
    source: int
    times: Times
    kept: Values
    refused: Values


@dataclass(frozen=True)
class _Block:
    id: int
    source: int
    rank: int
    readings: Readings


class SqliteBlocks:
    def __init__(self, path: Path) -> None:
        self._file = SqliteFile(path, _MIGRATIONS)

    def write(self, runs: Iterable[Run], withdrawn: Collection[int]) -> list[Conflicts]:
        """Store the runs in the given order, all or none. Writing one again changes nothing."""
        conflicts = []
        with self._file.write() as connection:
            for run in runs:
                order = np.argsort(run.times, kind="stable")
                times, values = run.times[order], run.values[order]
                midnights = np.flatnonzero(np.diff(times // DAY)) + 1
                for day in zip(np.split(times, midnights), np.split(values, midnights), strict=True):
                    conflicts.append(_write_day(connection, run.series, run.source, day, withdrawn))
        return [found for found in conflicts if len(found.times)]

    def read(self, series: int, start: int, end: int, withdrawn: Collection[int]) -> Readings:
        with self._file.read() as connection:
            blocks = _overlapping(connection, series, start, end)
        return merged([within(block.readings, start, end) for block in blocks if block.source not in withdrawn])

    def stretch(self, series: int, start: int, end: int, readings: int, withdrawn: Collection[int]) -> int:
        """How far from `start` a read can go, up to `end`, and find about this many readings."""
        with self._file.read() as connection:
            rows = connection.execute(
                "SELECT first, source, count FROM blocks WHERE series = ? AND first > ? AND first < ? ORDER BY first",
                (series, start, end),
            )
            for first, source, count in rows:
                if readings <= 0:
                    end = first
                    break
                readings -= 0 if source in withdrawn else count
            rows.close()
        return end

    def beyond(self, series: int, time: int, limit: int, readings: int, withdrawn: Collection[int]) -> int:
        """A time on the way from `time` to `limit`, earlier or later, by which at least so many readings are passed."""
        if limit < time:
            query = "SELECT first, source, count FROM blocks WHERE series = ? AND rank = 0 AND last < ?2"
            query += " AND first < ?2 AND first >= ? ORDER BY first DESC"
        else:
            query = "SELECT last + 1, source, count FROM blocks WHERE series = ? AND rank = 0"
            query += " AND first >= ? AND first < ? ORDER BY first"
        farthest = time
        with self._file.read() as connection:
            rows = connection.execute(query, (series, time, limit))
            for edge, source, count in rows:
                farthest = edge if limit < time else min(max(farthest, edge), limit)
                readings -= 0 if source in withdrawn else count
                if readings <= 0:
                    break
            rows.close()
        return farthest if readings <= 0 else limit

    def span(self, series: int, withdrawn: Collection[int]) -> tuple[int, int] | None:
        """The times of the first and the last reading."""
        kept = f"series = :series AND source NOT IN ({','.join(str(int(source)) for source in withdrawn)})"
        with self._file.read() as connection:
            first, last = connection.execute(
                f"SELECT (SELECT min(first) FROM blocks WHERE {kept}), max(last) FROM blocks"
                f" WHERE {kept} AND first > (SELECT max(first) FROM blocks WHERE {kept}) - :day",
                {"series": series, "day": DAY},
            ).fetchone()
        return None if first is None else (first, last)

    def spans_of_source(self, series: int, source: int) -> list[tuple[int, int]]:
        with self._file.read() as connection:
            query = "SELECT first, last FROM blocks WHERE series = ? AND source = ? ORDER BY first"
            return connection.execute(query, (series, source)).fetchall()

    def close(self) -> None:
        self._file.close()


def _overlapping(connection: sqlite3.Connection, series: int, start: int, end: int) -> list[_Block]:
    rows = connection.execute(
        "SELECT id, source, rank, content FROM blocks WHERE series = ? AND first >= ? AND first < ? AND last >= ?",
        (series, start // DAY * DAY, end, start),
    )
    blocks = [_Block(number, source, rank, codec.decode(content)) for number, source, rank, content in rows]
    return sorted(blocks, key=lambda block: block.rank)


def _write_day(
    connection: sqlite3.Connection, series: int, source: int, incoming: Readings, withdrawn: Collection[int]
) -> Conflicts:
    times, values = incoming
    blocks = _overlapping(connection, series, int(times[0]), int(times[-1]) + 1)
    if not blocks and (times[1:] > times[:-1]).all():
        _insert(connection, (series, source, 0), incoming, [])
        return Conflicts(series, source, times[:0], values[:0], values[:0])
    against_all = compare(merged([block.readings for block in blocks if block.source not in withdrawn]), incoming)
    # What another source holds already is stored all the same: that source may be withdrawn.
    against_own = compare(merged([block.readings for block in blocks if block.source == source]), incoming)
    repeated = ~against_own.new & ~against_own.conflict
    lost = against_all.conflict & ~repeated

    fresh = times[against_own.new], values[against_own.new]
    taken = np.sort(joined([block.readings for block in blocks])[0])
    ranks = np.searchsorted(taken, fresh[0], "right") - np.searchsorted(taken, fresh[0], "left")
    for rank in np.flatnonzero(np.bincount(ranks)).tolist():
        own = [block for block in blocks if (block.source, block.rank) == (source, rank)]
        _insert(connection, (series, source, rank), (fresh[0][ranks == rank], fresh[1][ranks == rank]), own)
    return Conflicts(series, source, times[lost], against_all.standing[lost], values[lost])


def _insert(connection: sqlite3.Connection, key: tuple[int, int, int], fresh: Readings, own: list[_Block]) -> None:
    """Rewrite the blocks that the fresh readings fall into or follow, so that blocks fill up."""
    replaced = {block.id: block.readings for block in own}
    start = int(fresh[0][0])
    before = connection.execute(
        "SELECT id, count, content FROM blocks WHERE series = ? AND source = ? AND rank = ?"
        " AND first >= ? AND first < ? ORDER BY first DESC LIMIT 1",
        (*key, start // DAY * DAY, start),
    ).fetchone()
    if before and before[1] < READINGS_PER_BLOCK:
        replaced[before[0]] = codec.decode(before[2])
    connection.executemany("DELETE FROM blocks WHERE id = ?", [(number,) for number in replaced])

    times, values = joined([*replaced.values(), fresh])
    order = winners(times, values)
    for at in range(0, len(order), READINGS_PER_BLOCK):
        part = order[at : at + READINGS_PER_BLOCK]
        connection.execute(
            "INSERT INTO blocks VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)",
            (*key, int(times[part[0]]), int(times[part[-1]]), len(part), codec.encode(times[part], values[part])),
        )
