"""Who may write each structure's alerts and summaries."""

from dataclasses import dataclass

import sqlalchemy as sa

from shm.store.tables import metadata, put

holders = sa.Table(
    "lease_holders",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("description", sa.Text, nullable=False),
    sa.Column("seen_at", sa.BigInteger, nullable=False),
)

leases = sa.Table(
    "leases",
    metadata,
    sa.Column("structure", sa.Text, primary_key=True),
    sa.Column("holder", sa.Text, sa.ForeignKey("lease_holders.id", ondelete="CASCADE"), nullable=False, index=True),
)


@dataclass(frozen=True)
class Holder:
    id: str
    description: str
    seen_at: int


def holder_of(connection: sa.Connection, structure: str) -> Holder | None:
    row = connection.execute(holders.select().join(leases).where(leases.c.structure == structure)).first()
    return None if row is None else Holder(*row)


def renew(connection: sa.Connection, holder: Holder) -> None:
    put(connection, holders, {"id": holder.id}, description=holder.description, seen_at=holder.seen_at)


def grant(connection: sa.Connection, structure: str, holder: Holder) -> None:
    renew(connection, holder)
    connection.execute(leases.insert().values(structure=structure, holder=holder.id))


def release_all(connection: sa.Connection, holder: str) -> None:
    connection.execute(holders.delete().where(holders.c.id == holder))
