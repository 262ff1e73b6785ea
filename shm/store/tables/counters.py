"""Totals that outlive the bounded lists whose entries they count."""

import sqlalchemy as sa

from shm.store.tables import metadata, put

REJECTED = "rejected"
CONFLICTS = "conflicts"

counters = sa.Table(
    "counters",
    metadata,
    # Empty for what belongs to no known structure.
    sa.Column("structure", sa.Text, primary_key=True),
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("total", sa.BigInteger, nullable=False),
)


def add(connection: sa.Connection, structure: str | None, name: str, count: int) -> None:
    key: dict[str, object] = {"structure": structure or "", "name": name}
    before = connection.scalar(sa.select(counters.c.total).filter_by(**key)) or 0
    put(connection, counters, key, total=before + count)


def totals(connection: sa.Connection, name: str) -> dict[str | None, int]:
    return {row.structure or None: row.total for row in connection.execute(counters.select().filter_by(name=name))}
