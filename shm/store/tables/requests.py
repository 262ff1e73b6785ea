"""Work that a command or the API asks of whoever holds a structure's lease."""

from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from shm.store.tables import Serial, metadata
from shm.times import DAY

requests = sa.Table(
    "requests",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("structure", sa.Text, nullable=False),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("arguments", sa.JSON, nullable=False),
    sa.Column("finished_at", sa.BigInteger),
    sa.Column("assessment", sa.BigInteger),
    sa.Column("error", sa.Text),
    sqlite_autoincrement=True,
)


@dataclass(frozen=True)
class Request:
    id: int
    structure: str
    kind: str
    arguments: dict[str, Any]
    finished_at: int | None
    assessment: int | None
    error: str | None


def add(connection: sa.Connection, structure: str, kind: str, arguments: dict[str, Any]) -> int:
    new = requests.insert().values(structure=structure, kind=kind, arguments=arguments)
    return connection.execute(new.returning(requests.c.id)).scalar_one()


def get(connection: sa.Connection, number: int) -> Request:
    return Request(*connection.execute(requests.select().filter_by(id=number)).one())


_OPEN = requests.select().where(requests.c.finished_at.is_(None)).order_by(requests.c.id)


def unfinished(connection: sa.Connection) -> list[Request]:
    return [Request(*row) for row in connection.execute(_OPEN)]


def finish(
    connection: sa.Connection, number: int, at: int, assessment: int | None = None, error: str | None = None
) -> None:
    connection.execute(
        requests.update().filter_by(id=number).values(finished_at=at, assessment=assessment, error=error)
    )
    # The answers of those who did not wait for them.
    connection.execute(requests.delete().where(requests.c.finished_at < at - DAY))


def remove(connection: sa.Connection, number: int) -> None:
    connection.execute(requests.delete().filter_by(id=number))
