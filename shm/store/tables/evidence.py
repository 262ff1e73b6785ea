"""Evidence that was recorded apart from the structure file. An entry may be withdrawn, and is never deleted."""

from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from shm.store.tables import Serial, metadata
from shm.store.tables.structures import revisions

evidence = sa.Table(
    "evidence",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("structure", sa.Text, sa.ForeignKey("structures.id"), nullable=False, index=True),
    # The revision whose names the entry uses.
    sa.Column("revision", sa.Integer, nullable=False),
    # The keys of `[[evidence]]`, with every unit written out.
    sa.Column("entry", sa.JSON, nullable=False),
    sa.Column("recorded_at", sa.BigInteger, nullable=False),
    sa.Column("recorded_by", sa.Text, nullable=False),
    sa.Column("warnings", sa.JSON, nullable=False),
    # Beta and the variables before and after; null until the structure has been assessed with the change.
    sa.Column("effect", sa.JSON(none_as_null=True)),
    sa.Column("withdrawn_at", sa.BigInteger),
    sa.Column("withdrawn_by", sa.Text),
    sa.Column("withdrawal_reason", sa.Text),
    sa.Column("withdrawal_effect", sa.JSON(none_as_null=True)),
    sqlite_autoincrement=True,
)


@dataclass(frozen=True)
class Record:
    id: int
    structure: str
    revision: int
    entry: dict[str, Any]
    recorded_at: int
    recorded_by: str
    warnings: list[str]
    effect: dict[str, Any] | None
    withdrawn_at: int | None
    withdrawn_by: str | None
    withdrawal_reason: str | None
    withdrawal_effect: dict[str, Any] | None


def add(
    connection: sa.Connection,
    structure: str,
    revision: int,
    entry: dict[str, Any],
    at: int,
    by: str,
    warnings: list[str],
) -> int:
    new = evidence.insert().values(
        structure=structure, revision=revision, entry=entry, recorded_at=at, recorded_by=by, warnings=warnings
    )
    return connection.execute(new.returning(evidence.c.id)).scalar_one()


def records(connection: sa.Connection, structure: str) -> list[Record]:
    """Oldest first, the withdrawn included."""
    rows = connection.execute(evidence.select().filter_by(structure=structure).order_by(evidence.c.id))
    return [Record(*row) for row in rows]


def withdraw(connection: sa.Connection, number: int, at: int, by: str, reason: str) -> bool:
    """False if it had been withdrawn already."""
    change = evidence.update().where(evidence.c.id == number, evidence.c.withdrawn_at.is_(None))
    return bool(connection.execute(change.values(withdrawn_at=at, withdrawn_by=by, withdrawal_reason=reason)).rowcount)


def set_effect(connection: sa.Connection, number: int, effect: dict[str, Any], *, of_withdrawal: bool) -> Record:
    column = "withdrawal_effect" if of_withdrawal else "effect"
    change = evidence.update().filter_by(id=number).values({column: effect})
    return Record(*connection.execute(change.returning(*evidence.c)).one())


def renaming_revisions(connection: sa.Connection, structure: str, after: int) -> dict[int, str]:
    """The text of each later revision that may rename a variable, oldest first."""
    query = sa.select(revisions.c.revision, revisions.c.text).filter_by(structure=structure)
    query = query.where(revisions.c.revision > after, revisions.c.text.contains("renamed_from"))
    return {row.revision: row.text for row in connection.execute(query.order_by(revisions.c.revision))}
