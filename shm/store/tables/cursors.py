"""How far each follower has come in a journal. A cursor moves in the transaction that holds its follower's work."""

import sqlalchemy as sa

from shm.store.tables import metadata, put

ALERTING = "alerting"
MARKING = "marking"
FOLLOWERS = (ALERTING, MARKING)

cursors = sa.Table(
    "cursors",
    metadata,
    sa.Column("journal", sa.Text, primary_key=True),
    sa.Column("structure", sa.Text, primary_key=True),
    sa.Column("follower", sa.Text, primary_key=True),
    sa.Column("seq", sa.BigInteger, nullable=False),
)


def position(connection: sa.Connection, journal: str, structure: str, follower: str) -> int:
    query = sa.select(cursors.c.seq).filter_by(journal=journal, structure=structure, follower=follower)
    return connection.scalar(query) or 0


def positions(connection: sa.Connection, journal: str, follower: str) -> dict[str, int]:
    query = sa.select(cursors.c.structure, cursors.c.seq).filter_by(journal=journal, follower=follower)
    return {row.structure: row.seq for row in connection.execute(query)}


def advance(connection: sa.Connection, journal: str, structure: str, follower: str, seq: int) -> None:
    if seq > position(connection, journal, structure, follower):
        put(connection, cursors, {"journal": journal, "structure": structure, "follower": follower}, seq=seq)


def passed_by_all(connection: sa.Connection, journal: str) -> dict[str, int]:
    """For each structure, the last entry that no follower needs any more."""
    first, *others = (positions(connection, journal, follower) for follower in FOLLOWERS)
    return {structure: min(seq, *(other.get(structure, 0) for other in others)) for structure, seq in first.items()}
