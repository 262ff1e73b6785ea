"""The UTC days of each series whose summaries are frozen, and of these the days whose readings have been deleted."""

from dataclasses import dataclass, field

import sqlalchemy as sa

from shm.signals.spans import Span
from shm.store.tables import metadata, put

expiries = sa.Table(
    "expiries",
    metadata,
    sa.Column("series", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("structure", sa.Text, nullable=False, index=True),
    sa.Column("frozen", sa.JSON, nullable=False),
    sa.Column("deleted", sa.JSON, nullable=False),
)


@dataclass(frozen=True)
class Expiry:
    frozen: list[Span] = field(default_factory=list)
    deleted: list[Span] = field(default_factory=list)


_OF_STRUCTURE = expiries.select().where(expiries.c.structure == sa.bindparam("of"))


def of_structure(connection: sa.Connection, structure: str) -> dict[int, Expiry]:
    """By series; empty unless readings have expired."""
    return {
        row.series: Expiry([(a, b) for a, b in row.frozen], [(a, b) for a, b in row.deleted])
        for row in connection.execute(_OF_STRUCTURE, {"of": structure})
    }


def save(connection: sa.Connection, structure: str, series: int, expiry: Expiry) -> None:
    put(connection, expiries, {"series": series}, structure=structure, frozen=expiry.frozen, deleted=expiry.deleted)
