"""Where readings came from: the live stream, with or without their own times, or one import."""

from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from shm.store.tables import Serial, metadata

LIVE = "live"
STAMPED = "stamped"
IMPORT = "import"

sources = sa.Table(
    "sources",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("structure", sa.Text, sa.ForeignKey("structures.id"), nullable=False, index=True),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("name", sa.Text, nullable=False),
    # Tells that an import is one that was made before, so that its readings are not stored twice.
    sa.Column("fingerprint", sa.Text, nullable=False),
    sa.Column("created_at", sa.BigInteger, nullable=False),
    sa.Column("details", sa.JSON, nullable=False),
    sa.Column("withdrawn_at", sa.BigInteger),
    sa.Column("withdrawn_by", sa.Text),
    sa.Column("withdrawn_because", sa.Text),
    sqlite_autoincrement=True,
)


@dataclass(frozen=True)
class Source:
    id: int
    structure: str
    kind: str
    name: str
    fingerprint: str
    created_at: int
    details: dict[str, Any]
    withdrawn_at: int | None
    withdrawn_by: str | None
    withdrawn_because: str | None


def find_or_add(
    connection: sa.Connection, structure: str, kind: str, at: int, name: str = "", fingerprint: str = ""
) -> int:
    """The source of this kind and fingerprint that is not withdrawn."""
    key = {"structure": structure, "kind": kind, "fingerprint": fingerprint}
    found = connection.scalar(sa.select(sources.c.id).filter_by(**key, withdrawn_at=None))
    if found is not None:
        return found
    new = sources.insert().values(**key, name=name, created_at=at, details={})
    return connection.execute(new.returning(sources.c.id)).scalar_one()


def details(connection: sa.Connection, source: int) -> dict[str, Any]:
    return connection.execute(sa.select(sources.c.details).where(sources.c.id == source)).scalar_one()


def set_details(connection: sa.Connection, source: int, details: dict[str, Any]) -> None:
    connection.execute(sources.update().where(sources.c.id == source).values(details=details))


def of_structure(connection: sa.Connection, structure: str) -> list[Source]:
    rows = connection.execute(sources.select().where(sources.c.structure == structure).order_by(sources.c.id))
    return [Source(*row) for row in rows]


_WITHDRAWN = sa.select(sources.c.id).where(
    sources.c.structure == sa.bindparam("structure"), sources.c.withdrawn_at.is_not(None)
)


def withdrawn(connection: sa.Connection, structure: str) -> frozenset[int]:
    return frozenset(connection.scalars(_WITHDRAWN, {"structure": structure}))


def withdraw(connection: sa.Connection, source: int, at: int, by: str, reason: str) -> None:
    standing = sources.update().where(sources.c.id == source, sources.c.withdrawn_at.is_(None))
    connection.execute(standing.values(withdrawn_at=at, withdrawn_by=by, withdrawn_because=reason))
