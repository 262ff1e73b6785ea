"""The state store on PostgreSQL. Advisory locks give writers the order that they have on SQLite."""

import json
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any

import sqlalchemy as sa

from shm.store.errors import StoreAway, StoreError
from shm.store.state import State, lock_key

_WRITERS = lock_key("bridge-shm writers")
# A server that has gone without a word is noticed within half a minute. The URL can set each of these otherwise.
_DEFAULTS = {
    "application_name": "bridge-shm",
    "client_encoding": "utf8",
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "keepalives_count": "3",
    "tcp_user_timeout": "25000",
}
# And the server frees the locks of a machine that has gone. Nothing is acknowledged before it is on the server's disk.
_SESSION = (
    "SET lock_timeout = '60s'; SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5;"
    " SET tcp_keepalives_count = 3; SET jit = off;"
    " SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'"
)
_WRITE = "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = '60s'"
_WRAPPED = "json with numbers that are not finite"


class PostgresState(State):
    def __init__(self, url: str) -> None:
        try:
            import psycopg
            from psycopg.conninfo import conninfo_to_dict
        except ImportError:
            raise StoreError("The setting state needs a driver. In the project: pip install '.[postgres]'") from None
        try:
            self._parameters = _DEFAULTS | conninfo_to_dict(url.strip())
        except psycopg.Error:
            # Its own message may quote the password.
            raise StoreError("Write the setting state as postgresql://USER:PASSWORD@HOST:PORT/DATABASE.") from None
        self._engine = sa.create_engine(
            "postgresql+psycopg://",
            connect_args=self._parameters,
            isolation_level="AUTOCOMMIT",
            pool_size=12,
            max_overflow=-1,
            pool_use_lifo=True,
            use_native_hstore=False,
            json_serializer=_to_json,
            json_deserializer=_from_json,
            hide_parameters=True,
        )
        sa.event.listen(self._engine, "connect", lambda connection, _: connection.execute(_SESSION))
        self._migrate()

    def __str__(self) -> str:
        place = ":".join(str(self._parameters[key]) for key in ("host", "port") if self._parameters.get(key))
        return f"PostgreSQL at {place or 'its local socket'}"

    def read(self) -> AbstractContextManager[sa.Connection]:
        return self._transaction("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")

    def write(self, structure: str | None = None) -> AbstractContextManager[sa.Connection]:
        if structure is None:
            return self._transaction(f"{_WRITE}; SELECT pg_advisory_xact_lock({_WRITERS})")
        locks = f"SELECT pg_advisory_xact_lock_shared({_WRITERS}); SELECT pg_advisory_xact_lock({lock_key(structure)})"
        return self._transaction(f"{_WRITE}; {locks}")

    @contextmanager
    def exclusive(self, work: str) -> Iterator[None]:
        with self._explained():
            connection = self._opened(f"SELECT pg_advisory_lock({lock_key(work)})")
        try:
            yield
        finally:
            # A connection that is lost has no lock left.
            with suppress(sa.exc.DBAPIError), connection:
                connection.exec_driver_sql(f"SELECT pg_advisory_unlock({lock_key(work)})")

    def clock(self, connection: sa.Connection) -> int:
        query = "SELECT (extract(epoch FROM clock_timestamp()) * 1000000)::bigint"
        return connection.exec_driver_sql(query).scalar_one()

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[sa.Connection]:
        with self._explained(), self._opened(begin) as connection:
            yield connection
            connection.commit()

    def _opened(self, statement: str, again: bool = True) -> sa.Connection:
        connection = self._engine.connect()
        try:
            connection.exec_driver_sql(statement)
        except BaseException as error:
            connection.close()
            # The pool learns only now that the server has been restarted.
            if again and isinstance(error, sa.exc.DBAPIError) and error.connection_invalidated:
                return self._opened(statement, again=False)
            raise
        return connection

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sa.exc.DataError as error:
            raise ValueError(f"A value is not fit to be stored or looked for: {_first_line(error)}.") from error
        except sa.exc.DBAPIError as error:
            code = getattr(error.orig, "sqlstate", None)
            if code == "42501":
                raise StoreError(f"{self}: {_first_line(error)}. Make the user the database's owner.") from error
            # 25006: it has become a standby.
            if isinstance(error, sa.exc.OperationalError) or error.connection_invalidated or code == "25006":
                raise self._away(_first_line(error), code) from error
            raise

    def _away(self, said: str, code: str | None) -> StoreAway:
        name, user = self._parameters.get("dbname", "shm"), self._parameters.get("user", "shm")
        if f'database "{name}" does not exist' in said:
            return StoreAway(f"{self} has no database {name}. Run: sudo -u postgres createdb --owner {user} {name}")
        if "password" in said or "pg_hba" in said or f'role "{user}"' in said:
            return StoreAway(
                f"{self} refuses the user {user}. Check the password in the setting state, and pg_hba.conf."
            )
        if code is None or code.startswith(("08", "57P")):
            return StoreAway(f"{self} does not answer. Check that it runs there.")
        return StoreAway(f"{self} reports: {said}. Look at its log.")


def _first_line(error: sa.exc.DBAPIError) -> str:
    return str(error.orig).partition("\n")[0].rstrip(".")


def _to_json(value: Any) -> str:
    """PostgreSQL refuses the NaN and Infinity that SQLite takes, so a document with one is stored as text."""
    try:
        return json.dumps(value, allow_nan=False)
    except ValueError:
        return json.dumps({_WRAPPED: json.dumps(value)})


def _from_json(text: str | bytes) -> Any:
    value = json.loads(text)
    return json.loads(value[_WRAPPED]) if isinstance(value, dict) and _WRAPPED in value else value
