"""How far each follower has come in a journal. A cursor moves in the transaction that holds its follower's work."""

import sqlalchemy as sa

from shm.store.tables import metadata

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


# Built once: the fast path runs these many times a second.
_OF_FOLLOWER = (cursors.c.journal == sa.bindparam("in_journal")) & (cursors.c.follower == sa.bindparam("of_follower"))
_ONE = _OF_FOLLOWER & (cursors.c.structure == sa.bindparam("of_structure"))
_POSITION = sa.select(cursors.c.seq).where(_ONE)
_POSITIONS = sa.select(cursors.c.structure, cursors.c.seq).where(_OF_FOLLOWER)
_FORWARD = cursors.update().where(_ONE, cursors.c.seq < sa.bindparam("to")).values(seq=sa.bindparam("to"))


def position(connection: sa.Connection, journal: str, structure: str, follower: str) -> int:
    return (
        connection.scalar(_POSITION, {"in_journal": journal, "of_structure": structure, "of_follower": follower}) or 0
    )


def positions(connection: sa.Connection, journal: str, follower: str) -> dict[str, int]:
    rows = connection.execute(_POSITIONS, {"in_journal": journal, "of_follower": follower})
    return {row.structure: row.seq for row in rows}


def farthest(connection: sa.Connection, journal: str) -> int:
    return connection.scalar(sa.select(sa.func.max(cursors.c.seq)).filter_by(journal=journal)) or 0


def advance(connection: sa.Connection, journal: str, structure: str, follower: str, seq: int) -> None:
    key = {"in_journal": journal, "of_structure": structure, "of_follower": follower}
    if not connection.execute(_FORWARD, key | {"to": seq}).rowcount and connection.scalar(_POSITION, key) is None:
        connection.execute(cursors.insert().values(journal=journal, structure=structure, follower=follower, seq=seq))


def passed_by_all(connection: sa.Connection, journal: str) -> dict[str, int]:
    """For each structure, the last entry that no follower needs any more."""
    first, *others = (positions(connection, journal, follower) for follower in FOLLOWERS)
    return {structure: min(seq, *(other.get(structure, 0) for other in others)) for structure, seq in first.items()}
