"""A SQLite file that threads and processes share, and whose commits survive a power cut."""

import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from filelock import FileLock

from shm.store.errors import StoreAway, StoreError, written_by_newer_version

BUSY_SECONDS = 60

# Otherwise a numpy integer is bound as a blob, which compares as greater than every number without an error.
sqlite3.register_adapter(np.int64, int)


def connect(path: Path) -> sqlite3.Connection:
    """A connection that opens no transaction by itself."""
    connection = sqlite3.connect(path, timeout=BUSY_SECONDS, isolation_level=None, check_same_thread=False)
    try:
        if connection.execute("PRAGMA journal_mode").fetchone()[0] != "wal":
            # SQLite does not wait for a busy file when it changes this mode.
            with FileLock(path.with_suffix(".lock")):
                connection.execute("PRAGMA journal_mode=WAL")
        connection.execute("PRAGMA synchronous=FULL")
        connection.execute("PRAGMA foreign_keys=ON")
        # Debian's default writes zeros over all that the journal drops, which doubles its writing.
        connection.execute("PRAGMA secure_delete=FAST")
        connection.execute(f"PRAGMA journal_size_limit={64 * 2**20}")
    except sqlite3.DatabaseError as error:
        connection.close()
        raise StoreError(f"Cannot open {path}: {error}. Check the file and its permissions.") from error
    return connection


class SqliteFile:
    """`migrations[n]` holds the statements that take the file from version n to n + 1."""

    def __init__(self, path: Path, migrations: Sequence[Sequence[str]]) -> None:
        self.path = path
        self._idle: list[sqlite3.Connection] = []
        # Threads queue here: SQLite's own wait is a sleep that can starve one of them.
        self._writing = threading.Lock()
        self._migrate(migrations)

    @contextmanager
    def read(self) -> Iterator[sqlite3.Connection]:
        with self._transaction("BEGIN") as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[sqlite3.Connection]:
        with self._writing, self._transaction("BEGIN IMMEDIATE") as connection:
            yield connection

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[sqlite3.Connection]:
        try:
            connection = self._idle.pop()
        except IndexError:
            connection = connect(self.path)
        try:
            connection.execute(begin)
            yield connection
            connection.commit()
        except sqlite3.DatabaseError as error:
            raise StoreAway(f"Cannot use {self.path}: {error}. Check the disk and the file's permissions.") from error
        finally:
            connection.rollback()
            self._idle.append(connection)

    def _migrate(self, migrations: Sequence[Sequence[str]]) -> None:
        with self.read() as connection:
            if self._version(connection, migrations) == len(migrations):
                return
        with self.write() as connection:
            for statements in migrations[self._version(connection, migrations) :]:
                for statement in statements:
                    connection.execute(statement)
            connection.execute(f"PRAGMA user_version={len(migrations)}")

    def _version(self, connection: sqlite3.Connection, migrations: Sequence[object]) -> int:
        version: int = connection.execute("PRAGMA user_version").fetchone()[0]
        if version > len(migrations):
            raise written_by_newer_version(self.path)
        return version
