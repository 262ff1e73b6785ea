"""Who changed what, and when. An entry is added, never changed."""

from dataclasses import dataclass

import sqlalchemy as sa

from shm.store.tables import Serial, metadata, storable

_KEPT_CHARACTERS = 2_000

audit = sa.Table(
    "audit",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("at", sa.BigInteger, nullable=False),
    sa.Column("who", sa.Text, nullable=False),
    sa.Column("action", sa.Text, nullable=False),
    # Null for what concerns the whole installation.
    sa.Column("structure", sa.Text),
    sa.Column("detail", sa.Text, nullable=False),
    sa.Index(None, "structure", "id"),
    sqlite_autoincrement=True,
)


@dataclass(frozen=True)
class Entry:
    id: int
    at: int
    who: str
    action: str
    structure: str | None
    detail: str


def add(connection: sa.Connection, at: int, who: str, action: str, structure: str | None, detail: str) -> None:
    detail = storable(detail, _KEPT_CHARACTERS)
    connection.execute(audit.insert().values(at=at, who=who, action=action, structure=structure, detail=detail))


def newest(connection: sa.Connection, structure: str | None, limit: int, offset: int) -> tuple[list[Entry], int]:
    """A page of the entries of one structure, or with None of all, and how many there are."""
    where = [] if structure is None else [audit.c.structure == structure]
    rows = connection.execute(audit.select().where(*where).order_by(audit.c.id.desc()).limit(limit).offset(offset))
    entries = [Entry(*row) for row in rows]
    return entries, connection.execute(sa.select(sa.func.count()).select_from(audit).where(*where)).scalar_one()
