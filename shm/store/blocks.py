"""The embedded readings store: layers cut into compressed blocks in SQLite."""

import sqlite3
from collections.abc import Collection, Iterable, Sequence
from contextlib import closing
from pathlib import Path

from shm.signals.spans import Span
from shm.store import codec
from shm.store.journal import Run
from shm.store.layers import Conflicts, Layer, beyond_over, by_day, counting, parts_within, placed, stretch_over
from shm.store.merging import Readings, joined, winners
from shm.store.sqlite_file import SqliteFile
from shm.times import DAY, LATEST

READINGS_PER_BLOCK = 8_192

_MIGRATIONS = [
    [
        """CREATE TABLE blocks (
            id INTEGER PRIMARY KEY, series INTEGER NOT NULL, source INTEGER NOT NULL, rank INTEGER NOT NULL,
            first INTEGER NOT NULL, last INTEGER NOT NULL, count INTEGER NOT NULL, content BLOB NOT NULL)""",
        "CREATE INDEX blocks_by_time ON blocks (series, first, last, source, rank, count)",
    ]
]


class SqliteBlocks:
    """A `ReadingsStore`."""

    def __init__(self, path: Path) -> None:
        self._file = SqliteFile(path, _MIGRATIONS)

    def write(self, runs: Iterable[Run], withdrawn: Collection[int]) -> list[Conflicts]:
        conflicts = []
        with self._file.write() as connection:
            for run in runs:
                for day in by_day(run):
                    blocks = _overlapping(connection, run.series, int(day[0][0]), int(day[0][-1]) + 1)
                    added, lost = placed(run, day, list(blocks.values()), withdrawn)
                    for layer in added:
                        _insert(connection, run.series, layer, blocks)
                    conflicts.append(lost)
        return [found for found in conflicts if len(found.times)]

    def read(self, series: int, start: int, end: int, withdrawn: Collection[int]) -> Readings:
        return counting(self.layers(series, start, end), withdrawn)

    def layers(self, series: int, start: int, end: int) -> list[Layer]:
        """All that is stored in a span, whether it counts or not."""
        with self._file.read() as connection:
            blocks = _overlapping(connection, series, start, end)
        return parts_within(blocks.values(), [(start, end)])

    def stretch(self, series: int, start: int, end: int, readings: int, withdrawn: Collection[int]) -> int:
        query = "SELECT first, source, count FROM blocks WHERE series = ? AND first > ? AND first < ? ORDER BY first"
        with self._file.read() as connection, closing(connection.execute(query, (series, start, end))) as rows:
            return stretch_over(rows, end, readings, withdrawn)

    def beyond(self, series: int, time: int, limit: int, readings: int, withdrawn: Collection[int]) -> int:
        if limit < time:
            query = "SELECT first, source, count FROM blocks WHERE series = ? AND rank = 0 AND last < ?2"
            query += " AND first < ?2 AND first >= ? ORDER BY first DESC"
        else:
            query = "SELECT last + 1, source, count FROM blocks WHERE series = ? AND rank = 0"
            query += " AND first >= ? AND first < ? ORDER BY first"
        with self._file.read() as connection, closing(connection.execute(query, (series, time, limit))) as rows:
            return beyond_over(rows, time, limit, readings, withdrawn)

    def span(self, series: int, withdrawn: Collection[int]) -> tuple[int, int] | None:
        kept = f"series = :series AND source NOT IN ({','.join(str(int(source)) for source in withdrawn)})"
        with self._file.read() as connection:
            first, last = connection.execute(
                f"SELECT (SELECT min(first) FROM blocks WHERE {kept}), max(last) FROM blocks"
                f" WHERE {kept} AND first > (SELECT max(first) FROM blocks WHERE {kept}) - :day",
                {"series": series, "day": DAY},
            ).fetchone()
        return None if first is None else (first, last)

    def spans(self, series: int, source: int | None = None, before: int = LATEST) -> list[Span]:
        query = "SELECT first, last + 1 FROM blocks WHERE series = ? AND first < ? AND source = coalesce(?, source)"
        with self._file.read() as connection:
            return connection.execute(f"{query} ORDER BY first", (series, before, source)).fetchall()

    def expire(self, structure: str, series: int, day: int, kept: Sequence[Span]) -> None:
        with self._file.write() as connection:
            remains = [
                part for span in kept for part in parts_within(_overlapping(connection, series, *span).values(), [span])
            ]
            query = "DELETE FROM blocks WHERE series = ? AND first >= ? AND first < ?"
            connection.execute(query, (series, day, day + DAY))
            for layer in sorted(remains, key=lambda layer: int(layer.readings[0][0])):
                _insert(connection, series, layer, {})

    def check(self) -> None:
        with self._file.read() as connection:
            connection.execute("SELECT id FROM blocks LIMIT 1").fetchall()

    def close(self) -> None:
        self._file.close()


def _overlapping(connection: sqlite3.Connection, series: int, start: int, end: int) -> dict[int, Layer]:
    rows = connection.execute(
        "SELECT id, source, rank, content FROM blocks WHERE series = ? AND first >= ? AND first < ? AND last >= ?",
        (series, start // DAY * DAY, end, start),
    )
    return {number: Layer(source, rank, codec.decode(content)) for number, source, rank, content in rows}


def _insert(connection: sqlite3.Connection, series: int, fresh: Layer, around: dict[int, Layer]) -> None:
    """Rewrite the blocks that the fresh readings fall into or follow, so that blocks fill up."""
    key = series, fresh.source, fresh.rank
    replaced = {number: one.readings for number, one in around.items() if (one.source, one.rank) == key[1:]}
    start = int(fresh.readings[0][0])
    before = connection.execute(
        "SELECT id, count, content FROM blocks WHERE series = ? AND source = ? AND rank = ?"
        " AND first >= ? AND first < ? ORDER BY first DESC LIMIT 1",
        (*key, start // DAY * DAY, start),
    ).fetchone()
    if before and before[1] < READINGS_PER_BLOCK:
        replaced[before[0]] = codec.decode(before[2])
    connection.executemany("DELETE FROM blocks WHERE id = ?", [(number,) for number in replaced])

    times, values = joined([*replaced.values(), fresh.readings])
    order = winners(times, values)
    for at in range(0, len(order), READINGS_PER_BLOCK):
        part = order[at : at + READINGS_PER_BLOCK]
        connection.execute(
            "INSERT INTO blocks VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)",
            (*key, int(times[part[0]]), int(times[part[-1]]), len(part), codec.encode(times[part], values[part])),
        )
