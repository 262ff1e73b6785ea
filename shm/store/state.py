"""The state store: definitions, summaries, results, alerts and everything else that is not a reading."""

import hashlib
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

import sqlalchemy as sa
from filelock import FileLock, Timeout

from shm.store import sqlite_file
from shm.store.errors import StoreAway, written_by_newer_version
from shm.times import now

MIGRATIONS = Path(__file__).parent / "migrations"


class State(ABC):
    """Safe to share between threads. As text, it says where it is."""

    _engine: sa.Engine

    @abstractmethod
    def read(self) -> AbstractContextManager[sa.Connection]:
        """One consistent view of the state."""

    @abstractmethod
    def write(self, structure: str | None = None) -> AbstractContextManager[sa.Connection]:
        """One transaction. It holds up every other writer, so keep it short, and never open one inside another.

        One that names a structure touches that structure's rows alone, and may run beside those of other structures.
        """

    @abstractmethod
    def exclusive(self, work: str) -> AbstractContextManager[None]:
        """Wait until no other thread or process does this work. Transactions can be opened inside."""

    @abstractmethod
    def clock(self, connection: sa.Connection) -> int:
        """A time on which all who share the store agree."""

    def close(self) -> None:
        self._engine.dispose()

    def _migrate(self) -> None:
        # A migration's file is named for its revision, so Alembic is imported only when it has work.
        revisions = sorted(path.name.split("_")[0] for path in (MIGRATIONS / "versions").glob("[0-9]*.py"))
        with self.read() as connection:
            present = None
            if sa.inspect(connection).has_table("alembic_version"):
                present = connection.scalar(sa.text("SELECT version_num FROM alembic_version"))
        if present == revisions[-1]:
            return
        if present is not None and present not in revisions:
            raise written_by_newer_version(self)

        from alembic import command
        from alembic.config import Config

        with self.write() as connection:
            config = Config(attributes={"connection": connection})
            config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
            command.upgrade(config, "head")


class SqliteState(State):
    def __init__(self, path: Path) -> None:
        self._path = path
        self._engine = sa.create_engine(
            "sqlite://", creator=lambda: sqlite_file.connect(path), poolclass=sa.QueuePool, max_overflow=-1
        )
        # Threads queue here: SQLite's own wait is a sleep that can starve one of them.
        self._writing = threading.Lock()
        self._migrate()

    def __str__(self) -> str:
        return str(self._path)

    def read(self) -> AbstractContextManager[sa.Connection]:
        return self._transaction("BEGIN")

    @contextmanager
    def write(self, structure: str | None = None) -> Iterator[sa.Connection]:
        with self._writing, self._transaction("BEGIN IMMEDIATE") as connection:
            yield connection

    @contextmanager
    def exclusive(self, work: str) -> Iterator[None]:
        lock = FileLock(self._path.parent / "locks" / f"work-{lock_key(work) % 2**64:x}.lock")
        try:
            lock.acquire(sqlite_file.BUSY_SECONDS, poll_interval=0.01)
        except Timeout:
            raise StoreAway(f"Another process has been busy with {work} for a minute. Try again.") from None
        try:
            yield
        finally:
            lock.release()

    def clock(self, connection: sa.Connection) -> int:
        return now()

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[sa.Connection]:
        try:
            with self._engine.begin() as connection:
                connection.exec_driver_sql(begin)
                yield connection
        except sa.exc.OperationalError as error:
            raise StoreAway(f"Cannot use {self._path}: {error.orig}. Check the disk and its permissions.") from error


def lock_key(name: str) -> int:
    """A signed number of 64 bits."""
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:8], signed=True)
