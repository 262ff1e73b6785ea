"""Spans of a series whose readings have changed since they were summarised."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
import sqlalchemy as sa

from shm.store.merging import Times
from shm.store.tables import Serial, metadata
from shm.times import HOUR

changes = sa.Table(
    "changes",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("structure", sa.Text, nullable=False),
    sa.Column("series", sa.Integer, nullable=False),
    sa.Column("start", sa.BigInteger, nullable=False),
    sa.Column("end", sa.BigInteger, nullable=False),
    sa.Index(None, "structure", "series", "id"),
    sqlite_autoincrement=True,
)


@dataclass(frozen=True)
class Change:
    id: int
    structure: str
    series: int
    start: int
    end: int


def record(connection: sa.Connection, structure: str, series: int, start: int, end: int) -> None:
    connection.execute(changes.insert(), {"structure": structure, "series": series, "start": start, "end": end})


def spans_of(times: Times) -> list[tuple[int, int]]:
    """The spans that hold these times, without the long gaps between them."""
    times = np.sort(times)
    gaps = np.flatnonzero(np.diff(times) > HOUR)
    return list(zip(times[np.append(0, gaps + 1)].tolist(), (times[np.append(gaps, -1)] + 1).tolist(), strict=True))


def record_spans(connection: sa.Connection, structure: str, spans: Iterable[tuple[int, list[tuple[int, int]]]]) -> None:
    """Mark the spans of many series in three statements, since alerts wait for this transaction."""
    newest = sa.select(sa.func.max(changes.c.id)).filter_by(structure=structure).group_by(changes.c.series)
    latest = {row.series: row for row in connection.execute(changes.select().where(changes.c.id.in_(newest)))}
    rows, replaced = [], []
    for series, ((start, end), *others) in spans:
        # A live stream extends its latest short span. The row is replaced, not updated, so that a summariser
        # that has read the old one does not delete the new readings' mark with it.
        if (row := latest.pop(series, None)) and row.start <= start < row.start + HOUR:
            start, end = row.start, max(end, row.end)
            replaced.append(row.id)
        rows += [{"structure": structure, "series": series, "start": a, "end": b} for a, b in [(start, end), *others]]
    remove(connection, replaced)
    connection.execute(changes.insert(), rows)


def pending(connection: sa.Connection, structure: str) -> list[Change]:
    return [Change(*row) for row in connection.execute(changes.select().filter_by(structure=structure))]


def remove(connection: sa.Connection, ids: Collection[int]) -> None:
    if ids:
        connection.execute(changes.delete().where(changes.c.id == sa.bindparam("done")), [{"done": one} for one in ids])
