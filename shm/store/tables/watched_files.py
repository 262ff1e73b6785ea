"""How far each file in a watched folder has been read."""

from typing import Any

import sqlalchemy as sa

from shm.store.tables import metadata, put

watched_files = sa.Table(
    "watched_files",
    metadata,
    sa.Column("structure", sa.Text, primary_key=True),
    sa.Column("path", sa.Text, primary_key=True),
    sa.Column("seen", sa.JSON, nullable=False),
)


def of_structure(connection: sa.Connection, structure: str) -> dict[str, dict[str, Any]]:
    return {row.path: row.seen for row in connection.execute(watched_files.select().filter_by(structure=structure))}


def note(connection: sa.Connection, structure: str, path: str, seen: dict[str, Any]) -> None:
    put(connection, watched_files, {"structure": structure, "path": path}, seen=seen)
