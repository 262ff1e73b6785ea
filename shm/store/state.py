"""The state store: definitions, summaries, results, alerts and everything else that is not a reading."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa

from shm.store import sqlite_file
from shm.store.errors import StoreError, written_by_newer_version

MIGRATIONS = Path(__file__).parent / "migrations"


class State:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._engine = sa.create_engine(
            "sqlite://", creator=lambda: sqlite_file.connect(path), poolclass=sa.QueuePool, max_overflow=-1
        )
        # Threads queue here: SQLite's own wait is a sleep that can starve one of them.
        self._writing = threading.Lock()
        self._migrate()

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        """One consistent view of the state."""
        with self._transaction("BEGIN") as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """One transaction. It holds up every other writer, so keep it short, and never open one inside another."""
        with self._writing, self._transaction("BEGIN IMMEDIATE") as connection:
            yield connection

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[sa.Connection]:
        try:
            with self._engine.begin() as connection:
                connection.exec_driver_sql(begin)
                yield connection
        except sa.exc.OperationalError as error:
            raise StoreError(f"Cannot use {self._path}: {error.orig}. Check the disk and its permissions.") from error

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
            raise written_by_newer_version(self._path)

        from alembic import command
        from alembic.config import Config

        with self.write() as connection:
            config = Config(attributes={"connection": connection})
            config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
            command.upgrade(config, "head")
