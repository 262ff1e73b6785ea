"""Who does each kind of work for each structure."""

from collections.abc import Iterable
from dataclasses import dataclass

import sqlalchemy as sa

from shm.store.tables import metadata

holders = sa.Table(
    "lease_holders",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("description", sa.Text, nullable=False),
    # Names its data directory, in which it keeps a lock while it lives.
    sa.Column("journal", sa.Text, nullable=False),
    sa.Column("is_service", sa.Boolean, nullable=False),
    sa.Column("seen_at", sa.BigInteger, nullable=False),
)

leases = sa.Table(
    "leases",
    metadata,
    sa.Column("work", sa.Text, primary_key=True),
    sa.Column("structure", sa.Text, primary_key=True),
    sa.Column("holder", sa.Text, sa.ForeignKey("lease_holders.id", ondelete="CASCADE"), nullable=False, index=True),
)


@dataclass(frozen=True)
class Holder:
    id: str
    description: str
    journal: str
    is_service: bool
    seen_at: int


def holders_of(connection: sa.Connection, work: str, only: str | None = None) -> dict[str, Holder]:
    """By structure."""
    known = {row.id: Holder(*row) for row in connection.execute(holders.select())}
    query = leases.select().filter_by(work=work)
    rows = connection.execute(query if only is None else query.filter_by(structure=only))
    return {row.structure: known[row.holder] for row in rows}


def served(connection: sa.Connection, kind: str, since: int) -> set[str]:
    """The structures for which a service that was heard since then does work whose name starts so."""
    query = sa.select(leases.c.structure).join(holders).where(holders.c.is_service, holders.c.seen_at >= since)
    return set(connection.scalars(query.where(leases.c.work.startswith(kind))))


def enrol(connection: sa.Connection, holder: Holder) -> None:
    connection.execute(holders.insert().values(vars(holder)))


def renew(connection: sa.Connection, holder: str, at: int) -> bool:
    """False if it has been taken for dead, and so holds nothing."""
    return bool(connection.execute(holders.update().filter_by(id=holder).values(seen_at=at)).rowcount)


def grant(connection: sa.Connection, work: str, structures: Iterable[str], holder: str) -> None:
    connection.execute(leases.insert(), [{"work": work, "structure": one, "holder": holder} for one in structures])


def release_all(connection: sa.Connection, holder: str) -> None:
    connection.execute(holders.delete().where(holders.c.id == holder))


def release_elsewhere(connection: sa.Connection, journal: str) -> None:
    """Forget the holders of all other data directories. One that lives takes its leases again."""
    connection.execute(holders.delete().where(holders.c.journal != journal))
