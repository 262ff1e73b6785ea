"""The levels that readings are compared with now. Earlier ones stand in the assessments."""

from typing import Any

import sqlalchemy as sa

from shm.store.tables import metadata, put

thresholds = sa.Table(
    "thresholds",
    metadata,
    sa.Column("structure", sa.Text, sa.ForeignKey("structures.id"), primary_key=True),
    sa.Column("revision", sa.Integer, nullable=False),
    sa.Column("computed_at", sa.BigInteger, nullable=False),
    sa.Column("levels", sa.JSON, nullable=False),
)


def replace(connection: sa.Connection, structure: str, revision: int, at: int, levels: dict[str, Any]) -> None:
    """Store the `thresholds` of an assessment, unless a later revision has its own already."""
    if revision >= (connection.scalar(sa.select(thresholds.c.revision).filter_by(structure=structure)) or 0):
        put(connection, thresholds, {"structure": structure}, revision=revision, computed_at=at, levels=levels)


_VERSION = sa.select(thresholds.c.revision, thresholds.c.computed_at).where(
    thresholds.c.structure == sa.bindparam("of")
)


def version(connection: sa.Connection, structure: str) -> tuple[int, int] | None:
    """The revision and the time of the stored levels, which tell whether a copy of them is current."""
    row = connection.execute(_VERSION, {"of": structure}).first()
    return None if row is None else (row.revision, row.computed_at)


def levels(connection: sa.Connection, structure: str, revision: int | None = None) -> dict[str, Any] | None:
    """By threshold: `warning`, `alarm`, `direction` and so on. None if they are not those of the given revision."""
    row = connection.execute(thresholds.select().filter_by(structure=structure)).first()
    return row.levels if row and revision in (None, row.revision) else None
