"""The time of each structure's newest reading, for processes that do not see the journal that it came through."""

import sqlalchemy as sa

from shm.store.tables import metadata

arrivals = sa.Table(
    "arrivals",
    metadata,
    sa.Column("structure", sa.Text, primary_key=True),
    sa.Column("newest", sa.BigInteger, nullable=False),
)

_OWN = arrivals.c.structure == sa.bindparam("of")
_NEWEST = sa.select(arrivals.c.newest).where(_OWN)
_RAISE = arrivals.update().where(_OWN, arrivals.c.newest < sa.bindparam("to")).values(newest=sa.bindparam("to"))


def note(connection: sa.Connection, structure: str, time: int) -> None:
    if not connection.execute(_RAISE, {"of": structure, "to": time}).rowcount and newest(connection, structure) is None:
        connection.execute(arrivals.insert().values(structure=structure, newest=time))


def newest(connection: sa.Connection, structure: str) -> int | None:
    return connection.scalar(_NEWEST, {"of": structure})


def newest_of_each(connection: sa.Connection) -> dict[str, int]:
    return {row.structure: row.newest for row in connection.execute(arrivals.select())}
