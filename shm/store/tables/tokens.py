"""Access tokens and the browser sessions made from them. Only digests of their secrets are stored."""

from dataclasses import dataclass

import sqlalchemy as sa

from shm.store.tables import Serial, keep_newest, metadata

SESSIONS_PER_TOKEN = 100

tokens = sa.Table(
    "tokens",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("digest", sa.Text, nullable=False, unique=True),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("role", sa.Text, nullable=False),
    # Null for all structures. No foreign key: an owner's token may come before the structure's first file.
    sa.Column("structure", sa.Text),
    sa.Column("created_at", sa.BigInteger, nullable=False),
    sa.Column("expires_at", sa.BigInteger),
    sa.Column("revoked_at", sa.BigInteger),
    sqlite_autoincrement=True,
)

sessions = sa.Table(
    "sessions",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("digest", sa.Text, nullable=False, unique=True),
    sa.Column("token", sa.Integer, sa.ForeignKey("tokens.id"), nullable=False, index=True),
    sa.Column("expires_at", sa.BigInteger, nullable=False),
)


@dataclass(frozen=True)
class Token:
    id: int
    name: str
    role: str
    structure: str | None
    created_at: int
    expires_at: int | None
    revoked_at: int | None

    def state_at(self, at: int) -> str:
        if self.revoked_at is not None:
            return "revoked"
        return "expired" if self.expires_at is not None and self.expires_at <= at else "valid"

    @property
    def label(self) -> str:
        """Who acted, for the record. Names need not be unique, so the number is part of it."""
        return f"{self.name or self.role} (token {self.id})"


_TOKENS = sa.select(*(column for column in tokens.c if column.name != "digest"))


def add(
    connection: sa.Connection, digest: str, name: str, role: str, structure: str | None, at: int, until: int | None
) -> Token:
    row = {"digest": digest, "name": name, "role": role, "structure": structure, "created_at": at, "expires_at": until}
    return Token(*connection.execute(tokens.insert().values(row).returning(*_TOKENS.selected_columns)).one())


def every(connection: sa.Connection) -> list[Token]:
    return [Token(*row) for row in connection.execute(_TOKENS.order_by(tokens.c.id))]


def with_digest(connection: sa.Connection, digest: str) -> Token | None:
    row = connection.execute(_TOKENS.where(tokens.c.digest == digest)).first()
    return None if row is None else Token(*row)


def revoke(connection: sa.Connection, number: int, at: int) -> bool:
    """False if there is no such token."""
    change = tokens.update().filter_by(id=number).values(revoked_at=sa.func.coalesce(tokens.c.revoked_at, at))
    return bool(connection.execute(change).rowcount)


def add_session(connection: sa.Connection, digest: str, token: int, until: int) -> None:
    connection.execute(sessions.insert().values(digest=digest, token=token, expires_at=until))
    keep_newest(connection, sessions, sessions.c.token == token, SESSIONS_PER_TOKEN)


def of_session(connection: sa.Connection, digest: str, at: int) -> Token | None:
    query = _TOKENS.join_from(tokens, sessions).where(sessions.c.digest == digest, sessions.c.expires_at > at)
    row = connection.execute(query).first()
    return None if row is None else Token(*row)


def remove_session(connection: sa.Connection, digest: str) -> None:
    connection.execute(sessions.delete().filter_by(digest=digest))
