"""Spans of a series whose readings have changed since they were summarised."""

from collections.abc import Collection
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


def record_readings(connection: sa.Connection, structure: str, series: int, times: Times) -> None:
    """Mark the spans that hold these times, without the long gaps between them."""
    times = np.sort(times)
    gaps = np.flatnonzero(np.diff(times) > HOUR)
    starts, ends = times[np.append(0, gaps + 1)].tolist(), (times[np.append(gaps, -1)] + 1).tolist()

    # A live stream extends its latest short span. The row is replaced, not updated, so that a summariser
    # that has read the old one does not delete the new readings' mark with it.
    latest = connection.execute(
        changes.select().filter_by(structure=structure, series=series).order_by(changes.c.id.desc()).limit(1)
    ).first()
    if latest and latest.start <= starts[0] < latest.start + HOUR:
        starts[0], ends[0] = latest.start, max(ends[0], latest.end)
        remove(connection, [latest.id])
    rows = [
        {"structure": structure, "series": series, "start": start, "end": end}
        for start, end in zip(starts, ends, strict=True)
    ]
    connection.execute(changes.insert(), rows)


def pending(connection: sa.Connection, structure: str) -> list[Change]:
    return [Change(*row) for row in connection.execute(changes.select().filter_by(structure=structure))]


def remove(connection: sa.Connection, ids: Collection[int]) -> None:
    if ids:
        connection.execute(changes.delete().where(changes.c.id == sa.bindparam("done")), [{"done": one} for one in ids])
