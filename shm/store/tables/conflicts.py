"""The latest readings that lost to another value at the same time."""

from collections.abc import Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from shm.store.layers import Conflicts
from shm.store.tables import Serial, counters, keep_newest, metadata
from shm.store.tables.structures import series

KEPT_PER_STRUCTURE = 1_000

conflicts = sa.Table(
    "conflicts",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("structure", sa.Text, nullable=False, index=True),
    sa.Column("series", sa.Integer, nullable=False),
    sa.Column("source", sa.BigInteger, nullable=False),
    sa.Column("time", sa.BigInteger, nullable=False),
    sa.Column("kept", sa.Double, nullable=False),
    sa.Column("refused", sa.Double, nullable=False),
    sa.Column("found_at", sa.BigInteger, nullable=False),
    sqlite_autoincrement=True,
)


@dataclass(frozen=True)
class Conflict:
    id: int
    sensor: str
    source: int
    time: int
    kept: float
    refused: float
    found_at: int


def record(connection: sa.Connection, structure: str, found: Sequence[Conflicts], at: int) -> None:
    counters.add(connection, structure, counters.CONFLICTS, sum(len(one.times) for one in found))
    rows: list[dict[str, object]] = []
    for one in found:
        origin = {"structure": structure, "series": one.series, "source": one.source, "found_at": at}
        columns = (column[-KEPT_PER_STRUCTURE:].tolist() for column in (one.times, one.kept, one.refused))
        rows += [
            origin | {"time": t, "kept": kept, "refused": refused} for t, kept, refused in zip(*columns, strict=True)
        ]
        del rows[:-KEPT_PER_STRUCTURE]
    connection.execute(conflicts.insert(), rows)
    keep_newest(connection, conflicts, conflicts.c.structure == structure, KEPT_PER_STRUCTURE)


def latest(connection: sa.Connection, structure: str) -> list[Conflict]:
    """Newest first."""
    c = conflicts.c
    query = sa.select(c.id, series.c.sensor, c.source, c.time, c.kept, c.refused, c.found_at)
    query = query.join_from(conflicts, series, series.c.id == c.series).where(c.structure == structure)
    return [Conflict(*row) for row in connection.execute(query.order_by(c.id.desc()))]
