"""The latest input that could not be stored, with the reason."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from shm.store.tables import Serial, counters, keep_newest, metadata, storable

# Each structure has its own list, so one noisy gateway cannot push out the others' entries.
KEPT_PER_STRUCTURE = 1_000
KEPT_PAYLOAD_BYTES = 65_536
_KEPT_CHARACTERS = 1_000

rejections = sa.Table(
    "rejections",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    # Null where the input names no structure that is known.
    sa.Column("structure", sa.Text, index=True),
    sa.Column("received_at", sa.BigInteger, nullable=False),
    sa.Column("origin", sa.Text, nullable=False),
    sa.Column("reason", sa.Text, nullable=False),
    sa.Column("readings", sa.BigInteger, nullable=False),
    sa.Column("payload", sa.LargeBinary, nullable=False),
    sa.Column("truncated", sa.Boolean, nullable=False),
    # A message can be run again; a row of a file cannot.
    sa.Column("is_message", sa.Boolean, nullable=False),
    sa.Column("retained", sa.Boolean, nullable=False),
    sqlite_autoincrement=True,
)


@dataclass(frozen=True)
class Rejected:
    structure: str | None
    received_at: int
    origin: str
    reason: str
    readings: int
    payload: bytes
    is_message: bool = True
    retained: bool = False
    truncated: bool = False
    id: int | None = None


def record(connection: sa.Connection, rejected: Sequence[Rejected]) -> None:
    for structure in {one.structure for one in rejected}:
        own = [one for one in rejected if one.structure == structure]
        counters.add(connection, structure, counters.REJECTED, sum(one.readings for one in own))
        connection.execute(rejections.insert(), [_row(one) for one in own[-KEPT_PER_STRUCTURE:]])
        keep_newest(connection, rejections, rejections.c.structure == structure, KEPT_PER_STRUCTURE)


def latest(connection: sa.Connection, structure: str | None) -> list[Rejected]:
    """Newest first; for None, those that name no known structure."""
    query = rejections.select().filter_by(structure=structure).order_by(rejections.c.id.desc())
    return [Rejected(**row._asdict()) for row in connection.execute(query)]


def page(connection: sa.Connection, only: str | None, limit: int | None, offset: int) -> list[Rejected]:
    """Newest first, of one structure or of all input."""
    query = rejections.select().where(*_of(only)).order_by(rejections.c.id.desc()).limit(limit).offset(offset)
    return [Rejected(**row._asdict()) for row in connection.execute(query)]


def count(connection: sa.Connection, only: str | None) -> int:
    return connection.execute(sa.select(sa.func.count()).select_from(rejections).where(*_of(only))).scalar_one()


def _of(only: str | None) -> list[sa.ColumnElement[bool]]:
    return [] if only is None else [rejections.c.structure == only]


def set_reason(connection: sa.Connection, number: int, reason: str) -> None:
    connection.execute(
        rejections.update().where(rejections.c.id == number).values(reason=storable(reason, _KEPT_CHARACTERS))
    )


def remove(connection: sa.Connection, ids: Collection[int]) -> None:
    connection.execute(rejections.delete().where(rejections.c.id.in_(ids)))


def _row(one: Rejected) -> dict[str, object]:
    return {
        "structure": one.structure,
        "received_at": one.received_at,
        "origin": storable(one.origin, _KEPT_CHARACTERS),
        "reason": storable(one.reason, _KEPT_CHARACTERS),
        "readings": one.readings,
        "payload": one.payload[:KEPT_PAYLOAD_BYTES],
        "is_message": one.is_message,
        "retained": one.retained,
        "truncated": len(one.payload) > KEPT_PAYLOAD_BYTES,
    }
